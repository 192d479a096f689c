"""A user's wake function, compiled so that kernels can call it by its address."""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core.errors import NumbaError
from numba.extending import intrinsic

from layoutbench.errors import InputError
from layoutbench.farm.wake import WakeFunction

_PROBES_D = ((2.0, 0.0), (5.0, 0.5), (50.0, 0.0), (5.0, 20.0))  # downwind and across, in diameters


@cache
def _compile(function: Callable[..., float], digest: str, values: tuple[float, ...]) -> Any:
    """Compile a wake function. The cache keeps its code alive, as kernels hold only the address."""
    compiled = numba.njit(error_model="numpy")(getattr(function, "py_func", function))

    def with_values(s: float, c: float, ct: float, diameter_m: float) -> float:
        return compiled(s, c, ct, diameter_m, *values)

    return numba.cfunc("f8(f8, f8, f8, f8)")(with_values)


def address_of(wake: WakeFunction, diameter_m: float) -> int:
    """Compile the function and try it at a few points. Raises InputError if either fails."""
    name = f"the wake model {getattr(wake.function, '__name__', '')!r}"
    try:
        bound = inspect.signature(wake.function).bind(0.0, 0.0, 0.0, 0.0, **wake.parameters)
        bound.apply_defaults()
        compiled = _compile(wake.function, wake.digest, bound.args[4:])
    except (TypeError, NumbaError) as error:
        raise InputError(
            f"{name} cannot be compiled. It must take (downwind_m, crosswind_m, ct, diameter_m), "
            "then its parameters, and use only arithmetic, math and NumPy on numbers. "
            f"{str(error).strip()[:600]}"
        ) from None
    for downwind, across in _PROBES_D:
        value = compiled.ctypes(downwind * diameter_m, across * diameter_m, 0.8, diameter_m)
        if not 0 <= value <= 1:
            raise InputError(
                f"{name} gives {value} at {downwind:g} D downwind, {across:g} D across; a deficit"
                " lies from 0 to 1"
            )
    return int(compiled.address)


@intrinsic
def call_wake(typing: Any, address: Any, s: Any, c: Any, ct: Any, diameter_m: Any) -> Any:
    """Inside a kernel: the deficit that the function at this address gives."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 4)
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), args[1:])

    return types.float64(address, s, c, ct, diameter_m), emit
