"""A user's objective that numba compiles, so that it runs inside the loops of moves."""

import inspect
import linecache
import re
import sys
from collections.abc import Callable, Mapping, Sequence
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
from layoutbench.objectives.needs import OF_TYPES, OF_WIND, by_type
from layoutbench.spec import Floats

_WITHOUT_COMPILING = (
    "Or drop `compiled=True`, and write it as a function of `farms`, which may use any Python"
)
# By the function, its digest, parameters and needs. Nothing of a user's is cached on disk.
_KERNELS: dict[tuple[object, str, str, tuple[str, ...]], Any] = {}


class _Given(Bundle):
    """What the needs that do not depend on the layout are read from."""

    by_type: Floats  # (OF_TYPES, types)
    rose: Floats  # (2, directions): the first two of OF_WIND; empty unless the wind is needed


class CompiledObjective(FunctionObjective):
    """A `function(xy, power_kw, **parameters)`, which returns the value of one farm.

    Its needs arrive among the parameters, as arguments of their names.

    `digest` stands for all the code and values that the function uses. numba builds those into the
    machine code, which is therefore made again when they change.
    """

    needs = Need.TURBINE_POWER
    offers = Offer.KERNEL

    def __init__(
        self, function: Callable[..., Any], name: str, digest: str, **settings: Any
    ) -> None:
        super().__init__(function, name, **settings)
        self._digest = digest

    def term(self, setting: Setting) -> Term:
        with np.printoptions(threshold=sys.maxsize, floatmode="unique"):  # every digit of an array
            key = (self.function, self._digest, repr(self.parameters), self.named_needs)
        if key not in _KERNELS:
            with NOTICE.while_compiling():
                _KERNELS[key] = _kernel_of(
                    self.function, self.name, self.parameters, self.named_needs
                )
        needs_wind = any(need in OF_WIND for need in self.named_needs)
        given = _Given(
            by_type=np.array([by_type(setting.fleet, need) for need in OF_TYPES]),
            rose=np.array(setting.wind_rose(), dtype=float) if needs_wind else np.zeros((2, 0)),
        )
        return Term(_KERNELS[key], given)


def _reader_of(need: str) -> Any:
    """A compiled `function(given, farm)` that returns a new array with the need's values."""
    row = OF_TYPES.index(need) if need in OF_TYPES else OF_WIND.index(need)

    def of_types(given: _Given, farm: Farm) -> Floats:
        values = np.empty(len(farm.types))
        for n in range(len(values)):
            values[n] = given.by_type[row, farm.types[n]]
        return values

    if need == "direction_kw":
        return numba.njit(lambda given, farm: farm.direction_kw.copy())
    return numba.njit(of_types if need in OF_TYPES else lambda given, farm: given.rose[row].copy())


def _with_need(call: Any, need: str, place: int) -> Any:
    """From a compiled `call(given, farm, arguments)`, one that inserts a need at that place."""
    read = _reader_of(need)

    def with_need(given: _Given, farm: Farm, arguments: tuple[Any, ...]) -> Any:
        return call(given, farm, arguments[:place] + (read(given, farm),) + arguments[place:])  # noqa: RUF005

    return numba.njit(with_need)


def _kernel_of(
    function: Any, name: str, parameters: Mapping[str, Any], needs: Sequence[str]
) -> Any:
    """Raises InputError if numba cannot compile the function."""
    function = getattr(function, "py_func", function)
    by_name = _values_of(function, name, {**parameters, **dict.fromkeys(needs)})
    values = tuple(value for key, value in by_name.items() if key not in needs)
    try:
        compiled = with_checked_indexes(function)
        row = types.float64[::1]
        own = (row if key in needs else numba.typeof(value) for key, value in by_name.items())
        kinds = (types.float64[:, ::1], row, *own)
        compiled.compile(kinds)
    except Exception as error:  # numba has no one class for what it cannot compile
        raise InputError(
            f"numba cannot compile the objective {name!r}. {_fault_in(function, error)}\nUse only"
            " arithmetic, math, functions under @numba.njit, and NumPy, of whose functions few take"
            f" `axis` there. {_WITHOUT_COMPILING}"
        ) from None
    returned = compiled.overloads[kinds].signature.return_type
    if not isinstance(returned, types.Float | types.Integer | types.Boolean):
        raise InputError(
            f"the compiled objective {name!r} must return one number on every path, and not"
            f" {returned}. {_WITHOUT_COMPILING}"
        )
    failure = (
        f"the compiled objective {name!r} raised an error, as an index beyond an array does. To"
        " see where, call its function in plain Python. A farm may have only one turbine"
    )

    call = numba.njit(inline="always")(lambda given, farm, arguments: compiled(*arguments))
    for place, key in reversed(list(enumerate(by_name, start=2))):
        if key in needs:
            call = _with_need(call, key, place)

    def value(given: _Given, farm: Farm) -> float:
        # It gets copies, since other terms read the same arrays. numba cannot unpack into a tuple.
        arguments = (farm.xy.copy(), farm.turbine_kw.copy()) + values  # noqa: RUF005
        found, has_failed = 0.0, False
        try:
            found = np.float64(call(given, farm, arguments))
        except Exception:
            has_failed = True  # numba cannot raise inside a handler
        if has_failed:
            raise InputError(failure)
        return found

    return numba.njit(value)


def _values_of(function: Any, name: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The values of its own parameters in their order, with arrays for lists."""
    try:
        bound = inspect.signature(function).bind(None, None, **parameters)
    except TypeError as error:
        raise InputError(
            f"the compiled objective {name!r} must take (xy, power_kw) and then its parameters:"
            f" {error}. {_WITHOUT_COMPILING}"
        ) from None
    bound.apply_defaults()
    values = {}
    for key, value in list(bound.arguments.items())[2:]:
        if isinstance(value, list | np.ndarray):
            try:
                value = np.array(value)
            except ValueError:
                raise InputError(f"objective {name!r}: {key} needs rows of equal length") from None
            value.flags.writeable = False
        values[key] = value
    return dict(zip(values, with_checked_helpers(tuple(values.values())), strict=True))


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
