"""A user's objective that numba compiles, so that it runs inside the loops of moves."""

import inspect
import linecache
import re
from collections.abc import Callable, Mapping
from typing import Any

import numba
import numpy as np
from numba import types

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.checked import with_checked_helpers, with_checked_indexes
from layoutbench.compiled.notice import NOTICE
from layoutbench.errors import InputError
from layoutbench.objectives.base import Farm, Need, Offer, Setting, Term
from layoutbench.objectives.function import FunctionObjective

_WITHOUT_COMPILING = (
    "Or drop `compiled=True`, and write it as a function of `farms`, which may use any Python"
)
# By the function, its digest and its parameters. Nothing of a user's is cached on disk.
_KERNELS: dict[tuple[object, str, str], Any] = {}


class _NoData(Bundle):
    unused: int


class CompiledObjective(FunctionObjective):
    """A `function(xy, power_kw, **parameters)`, which returns the value of one farm.

    `digest` stands for all the code and values that the function uses. numba builds those into the
    machine code, which is therefore made again when they change.
    """

    needs = Need.TURBINE_POWER
    offers = Offer.KERNEL

    def __init__(
        self, function: Callable[..., Any], label: str, digest: str, **settings: Any
    ) -> None:
        super().__init__(function, label, **settings)
        self._digest = digest

    def term(self, setting: Setting) -> Term:
        key = (self.function, self._digest, repr(self.parameters))
        if key not in _KERNELS:
            with NOTICE.while_compiling():
                _KERNELS[key] = _kernel_of(self.function, self.label, self.parameters)
        return Term(_KERNELS[key], _NoData(0))


def _kernel_of(function: Any, label: str, parameters: Mapping[str, Any]) -> Any:
    """Raises InputError if numba cannot compile the function."""
    function = getattr(function, "py_func", function)
    values = _values_of(function, label, parameters)
    try:
        compiled = with_checked_indexes(function)
        kinds = (types.float64[:, ::1], types.float64[::1], *map(numba.typeof, values))
        compiled.compile(kinds)
    except Exception as error:  # numba has no one class for what it cannot compile
        raise InputError(
            f"numba cannot compile the objective {label!r}. {_fault_in(function, error)}\nUse only"
            " arithmetic, math, functions under @numba.njit, and NumPy, of whose functions few take"
            f" `axis` there. {_WITHOUT_COMPILING}"
        ) from None
    returned = compiled.overloads[kinds].signature.return_type
    if not isinstance(returned, types.Float | types.Integer | types.Boolean):
        raise InputError(
            f"the compiled objective {label!r} must return one number on every path, and not"
            f" {returned}. {_WITHOUT_COMPILING}"
        )
    failure = (
        f"the compiled objective {label!r} raised an error, as an index beyond an array does. To"
        " see where, call its function in plain Python. A farm may have only one turbine"
    )

    def value(data: _NoData, farm: Farm) -> float:
        # It gets copies, since other terms read the same arrays. numba cannot unpack into a tuple.
        arguments = (farm.xy.copy(), farm.turbine_kw.copy()) + values  # noqa: RUF005
        found, has_failed = 0.0, False
        try:
            found = np.float64(compiled(*arguments))
        except Exception:
            has_failed = True  # numba cannot raise inside a handler
        if has_failed:
            raise InputError(failure)
        return found

    return numba.njit(value)


def _values_of(function: Any, label: str, parameters: Mapping[str, Any]) -> tuple[Any, ...]:
    """The values of its own parameters in their order, with arrays for lists."""
    try:
        bound = inspect.signature(function).bind(None, None, **parameters)
    except TypeError as error:
        raise InputError(
            f"the compiled objective {label!r} must take (xy, power_kw) and then its parameters:"
            f" {error}. {_WITHOUT_COMPILING}"
        ) from None
    bound.apply_defaults()
    values = []
    for name, value in list(bound.arguments.items())[2:]:
        if isinstance(value, list | np.ndarray):
            try:
                value = np.array(value)
            except ValueError:
                raise InputError(
                    f"objective {label!r}: {name} needs rows of equal length"
                ) from None
            value.flags.writeable = False
        values.append(value)
    return with_checked_helpers(tuple(values))


def _fault_in(function: Any, error: Exception) -> str:
    """The user's line that numba stopped at, and the first line of its reason."""
    message = re.sub(r"\x1b\[[\d;]*m", "", str(error))  # without numba's colours
    lines = (line.strip() for line in message.splitlines())
    reasons = [line for line in lines if line and not line.startswith("Failed in")] or [""]
    reason = " ".join(reasons[: 2 if reasons[0].endswith(":") else 1])
    if not inspect.isfunction(function):
        return f"It must be a plain function, not a {type(function).__name__}."
    file = function.__code__.co_filename
    name = re.escape(re.split(r"[\\/]", file)[-1])
    found = re.search(rf'{name}(?:", line | \(|:)(\d+)', message)
    line = int(found[1]) if found else function.__code__.co_firstlineno
    text = linecache.getline(file, line, function.__globals__).strip()
    return f"{file}, line {line}:\n    {text}\n{reason[:300]}"
