"""A user's wake function, compiled so that kernels can call it by its address."""

import inspect
import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.errors import NumbaError
from numba.extending import intrinsic

from layoutbench.compiled.checked import with_checked_helpers, with_checked_indexes
from layoutbench.errors import InputError
from layoutbench.farm.wake import WakeFunction
from layoutbench.spec import Floats

_PROBES_D = ((2.0, 0.0), (5.0, 0.5), (50.0, 0.0), (5.0, 20.0))  # downwind and across, in diameters


class _Compiled(NamedTuple):
    """Kernels hold only the address of `function`, and can take no error from it.

    So it notes in `fault` the distances at which it raised or gave no finite number, or else NaN.
    """

    function: Any
    fault: Floats


@cache
def _compile(function: Callable[..., float], digest: str, values: tuple[float, ...]) -> _Compiled:
    """Compile a wake function. The cache keeps its code alive."""
    compiled, fault = with_checked_indexes(function), np.full(2, np.nan)
    address, values = fault.ctypes.data, with_checked_helpers(values)

    @numba.njit
    def guarded(s: float, c: float, ct: float, diameter_m: float) -> float:
        arguments = (s, c, ct, diameter_m) + values  # noqa: RUF005, since numba cannot unpack here
        try:
            return compiled(*arguments)
        except Exception:
            return math.nan

    def noting(s: float, c: float, ct: float, diameter_m: float) -> float:
        deficit = guarded(s, c, ct, diameter_m)
        if not math.isfinite(deficit):
            noted = numba.carray(_doubles_at(address), 2)
            noted[0], noted[1] = s, c
        return deficit

    return _Compiled(numba.cfunc("f8(f8, f8, f8, f8)")(noting), fault)


def _compiled(wake: WakeFunction) -> _Compiled:
    try:
        bound = inspect.signature(wake.function).bind(0.0, 0.0, 0.0, 0.0, **wake.parameters)
        bound.apply_defaults()
        return _compile(wake.function, wake.digest, bound.args[4:])
    except (TypeError, AttributeError, NumbaError) as error:
        raise InputError(
            f"{_name_of(wake)} cannot be compiled. It must take (downwind_m, crosswind_m, ct,"
            " diameter_m), then its parameters, and use only arithmetic, math and NumPy on numbers."
            f" {str(error).strip()[:600]}"
        ) from None


def _name_of(wake: WakeFunction) -> str:
    return f"the wake model {getattr(wake.function, '__name__', '')!r}"


def check_deficits(wake: WakeFunction) -> None:
    """Raise InputError if the function has ever given a kernel no finite number."""
    downwind_m, crosswind_m = _compiled(wake).fault
    if not math.isnan(downwind_m):
        raise InputError(
            f"{_name_of(wake)} raises an error or gives no finite number {downwind_m:.6g} m downwind"
            f" and {crosswind_m:.6g} m across. Guard it there, as with max(0.0, ...) under a root"
        )


def address_of(wake: WakeFunction, diameter_m: float) -> int:
    """Compile the function and try it at a few points. Raises InputError if either fails."""
    name, compiled = _name_of(wake), _compiled(wake).function
    for downwind, across in _PROBES_D:
        value = compiled.ctypes(downwind * diameter_m, across * diameter_m, 0.8, diameter_m)
        if not 0 <= value <= 1:
            raise InputError(
                f"{name} gives {value} at {downwind:g} D downwind, {across:g} D across; a deficit"
                " lies from 0 to 1"
            )
    return int(compiled.address)


@intrinsic
def _doubles_at(typing: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(types.intp), emit


@intrinsic
def call_wake(typing: Any, address: Any, s: Any, c: Any, ct: Any, diameter_m: Any) -> Any:
    """Inside a kernel: the deficit that the function at this address gives."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 4)
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), args[1:])

    return types.float64(address, s, c, ct, diameter_m), emit
