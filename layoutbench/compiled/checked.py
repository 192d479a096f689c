"""Compiling a user's function, and all helpers that it calls, with their indexes checked.

As the user compiled them, the helpers would read beyond arrays, and keep old global values.
"""

from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
from numba.extending import is_jitted


def with_checked_indexes(function: Any) -> Any:
    """A new numba function for a plain or a compiled one."""
    return _Copier().function(getattr(function, "py_func", function))


def _names_in(code: CodeType) -> set[str]:
    """The globals and attributes that some code uses, in the functions inside it too."""
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


class _Copier:
    """Copies functions. It remembers each, since helpers may call each other."""

    def __init__(self) -> None:
        self._made: dict[FunctionType, Any] = {}

    def function(self, function: FunctionType) -> Any:
        if function in self._made:
            return self._made[function]
        namespace, old_cells = dict(function.__globals__), function.__closure__ or ()
        cells = tuple(CellType() for _ in old_cells)
        names = _names_in(function.__code__)
        defaults = self._value(function.__defaults__, names)
        twin = FunctionType(function.__code__, namespace, None, defaults, cells)
        twin.__kwdefaults__ = function.__kwdefaults__
        self._made[function] = numba.njit(error_model="numpy", boundscheck=True)(twin)
        for name in names & namespace.keys():
            namespace[name] = self._value(namespace[name], names)
        for cell, old in zip(cells, old_cells, strict=True):
            cell.cell_contents = self._value(old.cell_contents, names)
        return self._made[function]

    def _value(self, value: Any, names: set[str]) -> Any:
        """The value, with a copy in place of each helper that these attribute names can reach."""
        if is_jitted(value):
            return self.function(value.py_func)
        if type(value) is tuple:
            return tuple(self._value(each, names) for each in value)
        if not isinstance(value, ModuleType):
            return value
        old = {name: vars(value)[name] for name in names & vars(value).keys()}
        new = {name: self._value(each, names - {name}) for name, each in old.items()}
        if all(new[name] is each for name, each in old.items()):
            return value  # numba knows a library such as NumPy by its identity
        module = ModuleType(value.__name__)
        vars(module).update(vars(value) | new)
        return module
