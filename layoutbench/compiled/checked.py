"""Compiling a user's function, and all helpers that it calls, with their indexes checked.

As the user compiled them, the helpers would read beyond arrays, and keep old global values.
"""

from contextlib import suppress
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
from numba.core.registry import cpu_target
from numba.extending import is_jitted


def with_checked_indexes(function: Any) -> Any:
    """A new numba function for a plain or a compiled one."""
    copier = _Copier()
    copy = copier.function(getattr(function, "py_func", function))
    copier.compile_declared()
    return copy


def with_checked_helpers(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """Arguments for such a function. Its defaults are among them, and may be helpers."""
    copier = _Copier()
    copies = tuple(copier.value(each, set()) for each in arguments)
    copier.compile_declared()
    return copies


def _is_jitable(value: Any) -> bool:
    """Whether it is a user's plain function under `numba.extending.register_jitable`."""
    if not isinstance(value, FunctionType) or str(value.__module__).startswith(("numpy", "numba")):
        return False
    cpu_target.typing_context.refresh()
    with suppress(ValueError, AttributeError):  # numba does not know it, or not as an overload
        template = cpu_target.typing_context.resolve_value_type(value).templates[0]
        return "register_jitable" in template._overload_func.__qualname__
    return False


def _names_in(code: CodeType) -> set[str]:
    """The globals and attributes that some code uses, in the functions inside it too."""
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


class _Copier:
    """Copies functions. It remembers each, since helpers may call each other."""

    def __init__(self) -> None:
        self._made: dict[FunctionType, Any] = {}
        self._signatures: dict[Any, list[Any]] = {}

    def function(self, function: FunctionType) -> Any:
        if function in self._made:
            return self._made[function]
        namespace, old_cells = dict(function.__globals__), function.__closure__ or ()
        cells = tuple(CellType() for _ in old_cells)
        names = _names_in(function.__code__)
        defaults = self.value(function.__defaults__, names)
        twin = FunctionType(function.__code__, namespace, None, defaults, cells)
        twin.__kwdefaults__ = function.__kwdefaults__
        self._made[function] = numba.njit(error_model="numpy", boundscheck=True)(twin)
        for name in names & namespace.keys():
            namespace[name] = self.value(namespace[name], names)
        for cell, old in zip(cells, old_cells, strict=True):
            cell.cell_contents = self.value(old.cell_contents, names)
        return self._made[function]

    def _with_declared_types(self, copy: Any, helper: Any) -> Any:
        """A signature that the user wrote converts numbers, so it is part of what a helper does."""
        copy.locals = helper.locals
        if not helper._can_compile:
            self._signatures[copy] = helper.nopython_signatures
        return copy

    def compile_declared(self) -> None:
        """Compile the copies that have signatures, once all copies are complete."""
        for copy, signatures in self._signatures.items():
            for signature in signatures:
                copy.compile(signature)
            copy.disable_compile()

    def value(self, value: Any, names: set[str]) -> Any:
        """The value, with a copy in place of each helper that these attribute names can reach."""
        if is_jitted(value):
            return self._with_declared_types(self.function(value.py_func), value)
        if _is_jitable(value):
            return self.function(value)
        if isinstance(value, tuple):
            parts = [self.value(each, names) for each in value]
            is_same = all(new is old for new, old in zip(parts, value, strict=True))
            return value if is_same else getattr(value, "_make", tuple)(parts)
        if not isinstance(value, ModuleType):
            return value
        old = {name: vars(value)[name] for name in names & vars(value).keys()}
        new = {name: self.value(each, names - {name}) for name, each in old.items()}
        if all(new[name] is each for name, each in old.items()):
            return value  # numba knows a library such as NumPy by its identity
        module = ModuleType(value.__name__)
        vars(module).update(vars(value) | new)
        return module
