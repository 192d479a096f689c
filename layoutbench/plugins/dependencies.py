"""What code in a script or notebook depends on: helpers, their values and the user's modules.

It is read from the objects, as the source may be gone, edited since, or spread over cells. Line
numbers play no part.
"""

import copyreg
import dis
import hashlib
import importlib.util
import pickle
import random
import sys
from collections.abc import Iterator
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from layoutbench.plugins.deap_classes import created_classes, is_created
from layoutbench.plugins.source import ModuleSource, is_installed
from layoutbench.spec import fingerprint

_BOOKKEEPING = {
    "__dict__",
    "__weakref__",
    "__module__",
    "__firstlineno__",
    "__slotnames__",
    "_abc_impl",
}


def global_generator(value: object) -> tuple[ModuleType, str] | None:
    """The module and the name of `value` if it is Python's or NumPy's global generator.

    Functions such as `random.randint` and `numpy.random.rand` are its methods. Its state is no part
    of a plugin, as each run seeds it.
    """
    homes = (random, "_inst"), (np.random.mtrand, "_rand")
    return next((home for home in homes if value is getattr(*home)), None)


def _importable_module(value: Any) -> ModuleType | None:
    """The module that another process would import it from."""
    found: Any = sys.modules.get(getattr(value, "__module__", None) or "")
    if found is None or found.__name__ == "__main__":
        return None
    module, file = found, getattr(found, "__file__", None)
    for part in value.__qualname__.split("."):
        found = getattr(found, part, None)
    library_class = isinstance(value, type) and (
        module.__name__ == "builtins" or (file and is_installed(file))
    )
    return module if found is value or library_class else None


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


class Dependencies:
    """All that a value needs in order to behave as it does.

    Attributes:
        modules: The names of the modules that it draws on.
        sources: Those of them that are the user's own.
        classes: The classes of DEAP's creator that it uses.
        calls: The names of layoutbench that it uses, such as "solve".
        digest: A hash of the value and of those sources.
    """

    def __init__(self, value: object) -> None:
        # It holds the objects, so that no id is used again.
        self._seen: dict[int, tuple[int, object]] = {}
        self.modules: set[str] = set()
        self._attributes: set[str] = set()
        self.classes: dict[str, type] = {}
        self.calls: set[str] = set()
        outline = self._as_json(value)
        self.sources = [
            each for name in sorted(self._with_submodules()) if (each := _own_source(name))
        ]
        self.digest = fingerprint([outline, [each.digest for each in self.sources]])

    def _with_submodules(self) -> set[str]:
        """A module with the submodules that are used. After `import a.b`, a function holds only `a`."""
        return self.modules | {
            name
            for name in list(sys.modules)
            if (parts := name.split("."))[0] in self.modules
            and self._attributes.issuperset(parts[1:])
        }

    def _as_json(self, value: Any) -> Any:
        """The value as plain JSON, for a fingerprint.

        It differs wherever the value's behaviour may, and is the same in every process.
        """
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return repr(value)
        if isinstance(value, tuple):
            return [self._as_json(each) for each in value]
        if isinstance(value, set | frozenset):
            return sorted(fingerprint(self._as_json(each)) for each in sorted(value, key=repr))
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            return value.__name__
        if id(value) in self._seen:
            return self._seen[id(value)][0]
        self._seen[id(value)] = len(self._seen), value
        if type(value) in (list, dict):
            return self._as_json(tuple(value.items() if isinstance(value, dict) else value))
        return self._as_json(self._parts(value))

    def _parts(self, value: Any) -> tuple[Any, ...]:
        if is_created(value):
            return value.reduce_args
        if home := global_generator(value):
            return home
        if isinstance(value, FunctionType | type) and (module := _importable_module(value)):
            if module.__name__.startswith("layoutbench."):
                self.calls.add(value.__name__)
            return module, value.__qualname__
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, CodeType):
            return value.co_code, value.co_consts, value.co_names, value.co_varnames
        if isinstance(value, type):
            return (
                value.__name__,
                value.__bases__,
                {k: v for k, v in vars(value).items() if k not in _BOOKKEEPING},
            )
        if isinstance(value, property):
            return value.fget, value.fset
        if isinstance(value, cached_property):
            return (value.func,)
        # numba, lru_cache.
        if callable(value) and hasattr(type(value), "__get__") and hasattr(value, "__wrapped__"):
            return type(value), value.__wrapped__
        if isinstance(value, classmethod):
            return (value.__func__,)
        try:
            reduced = copyreg.dispatch_table.get(type(value), lambda each: each.__reduce_ex__(4))(
                value
            )
        except (TypeError, AttributeError, RuntimeError, pickle.PicklingError):
            return (type(value),)
        if isinstance(reduced, str):
            return (reduced,)
        return *reduced[:3], *(tuple(items or ()) for items in reduced[3:5])

    def _function(self, function: FunctionType) -> tuple[Any, ...]:
        cells = []
        for cell in function.__closure__ or ():
            try:
                cells.append(cell.cell_contents)
            except ValueError:  # not yet assigned
                cells.append(None)
        file = getattr(sys.modules.get(function.__module__), "__file__", None)
        if function.__module__ != "__main__" and file and is_installed(file):  # a library's wrapper
            return function.__qualname__, *cells
        used, created = {}, created_classes()
        name: Any = None
        for instruction in _instructions(function.__code__):
            owner, name = name, instruction.argval
            if instruction.opname == "IMPORT_NAME" and name:
                self.modules.add(name)
            elif (
                instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME") and name in function.__globals__
            ):
                used[name] = function.__globals__[name]
            elif instruction.opname in ("LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM"):
                self._attributes.add(name)
                owner = (
                    getattr(used.get(owner), "__name__", owner) if isinstance(owner, str) else None
                )
                if owner in ("layoutbench", "lb"):
                    self.calls.add(name)
                if name in created:
                    used[f"creator.{name}"] = self.classes[name] = created[name]
        return function.__code__, function.__defaults__, function.__kwdefaults__, used, *cells


def _own_source(name: str) -> ModuleSource | None:
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return None
    if spec is None or not spec.has_location or not spec.origin or is_installed(spec.origin):
        return None
    return ModuleSource.of_module(name, spec.origin)
