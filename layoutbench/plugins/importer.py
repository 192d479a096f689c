"""Importing modules from a ModuleSource.

What is imported is the text that was hashed, whatever the disk holds by then, and on any machine.
"""

import builtins
import importlib
import importlib.abc
import importlib.util
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

import platformdirs

from layoutbench.files import write_atomic
from layoutbench.plugins.deap_classes import (
    Classes,
    created_classes,
    names_created_in,
    using_classes,
)
from layoutbench.plugins.source import NEVER_BESIDE, ModuleSource, parents_and_self

_CREATED = "__layoutbench_created__"  # where a module keeps the DEAP classes that importing it made


class _Loader(importlib.abc.SourceLoader):
    running = 0

    def __init__(self, path: Path, text: bytes, package: str) -> None:
        self.path, self.text, self.package = path, text, package

    def get_filename(self, fullname: str | None = None) -> str:
        return str(self.path)

    def get_data(self, path: str) -> bytes:
        return self.text if path == str(self.path) else Path(path).read_bytes()

    def exec_module(self, module: ModuleType) -> None:
        if self.package:
            vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
        before = created_classes()
        _Loader.running += 1
        try:
            super().exec_module(module)
        finally:
            _Loader.running -= 1
        vars(module)[_CREATED] = dict(created_classes().items() - before.items())

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        """A plugin's `import`, which prefers a module beside the plugin.

        It does not if that module is the file itself, or has the name of a part of Python.
        """
        top = name.partition(".")[0]
        beside = _IMPORTER.loaders.get(f"{self.package}.{top}")
        if (
            level
            or top in NEVER_BESIDE
            or beside is None
            or (beside is self and self.path.name != "__init__.py")
        ):
            return builtins.__import__(name, globals, locals, fromlist, level)
        return builtins.__import__(name, {"__package__": self.package}, locals, fromlist, 1)


class _Importer(importlib.abc.MetaPathFinder):
    def __init__(self) -> None:
        self.loaders: dict[str, _Loader] = {}

    def serve(self, source: ModuleSource) -> None:
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)
        root, package = Path(source.root), source.package
        prefix = f"{package}." if package else ""
        texts = {
            prefix + name: (root / file, text) for name, (file, text) in source.modules.items()
        }
        held = {
            name: loader
            for name, loader in self.loaders.items()
            if package and name.startswith(prefix)
        }
        gone = [name for name, loader in held.items() if loader.text and not loader.path.exists()]
        if gone or any(
            name in held and held[name].text != text for name, (_, text) in texts.items()
        ):
            for name in [package, *held]:  # any of them may hold on to the old text's objects
                sys.modules.pop(name, None)
            for name in gone:
                del self.loaders[name]
        for name, (path, text) in texts.items():
            if name not in held or name in gone or held[name].text != text:
                self.loaders[name] = _Loader(path, text, package)
            # A folder without __init__.py is a package too.
            for parent in parents_and_self(name)[:-1]:
                folder = root.joinpath(*parent.removeprefix(package).split("."))
                self.loaders.setdefault(parent, _Loader(folder / "__init__.py", b"", package))

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if loader := self.loaders.get(name):
            folders = [str(loader.path.parent)] if loader.path.name == "__init__.py" else None
            return importlib.util.spec_from_file_location(
                name, loader.path, loader=loader, submodule_search_locations=folders
            )
        return None


_IMPORTER = _Importer()


def mount(source: ModuleSource) -> None:
    """Let `import` find the source's modules in its texts, and not on the disk.

    An installed package is left to Python.
    """
    if source.installed and importlib.util.find_spec(source.main.partition(".")[0]):
        return
    if all(Path(source.root, file).is_file() for file, _ in source.modules.values()):
        _IMPORTER.serve(source)
        return
    # This is another machine, and numba's cache needs a file that exists.
    root = platformdirs.user_cache_path("layoutbench") / "plugins" / source.digest
    for file, text in source.modules.values():
        if not (root / file).exists():
            write_atomic(root / file, text)
    _IMPORTER.serve(replace(source, root=str(root)))


def _full_name(source: ModuleSource, module: str) -> str:
    return f"{source.package}.{module}" if source.package else module


def classes_of(source: ModuleSource, otherwise: Classes) -> Classes:
    """The DEAP classes that the source's own modules make.

    `otherwise` serves for those that Python imported.
    """
    names = names_created_in(text for _, text in source.modules.values())
    classes = {name: otherwise.get(name) for name in names}
    for module in reversed(list(source.modules)):  # the main one has the last word
        classes |= getattr(sys.modules.get(_full_name(source, module)), _CREATED, {})
    return classes


def import_source(source: ModuleSource) -> ModuleType:
    """Import its main module, unless the same text is imported already."""
    mount(source)
    with using_classes(classes_of(source, {})):
        return importlib.import_module(_full_name(source, source.main))


def source_of(namespace: Mapping[str, Any]) -> ModuleSource | None:
    """The source of the module that has these globals.

    None for a script or a notebook, which no other process can import.
    """
    name, file, loader = (
        namespace.get("__name__", ""),
        namespace.get("__file__"),
        namespace.get("__loader__"),
    )
    if isinstance(loader, _Loader) and loader.package:
        if name.count(".") == 1 and loader.path.name != "__init__.py":
            return ModuleSource.of_file(loader.path)
        inner = name.removeprefix(f"{loader.package}.")
        root = loader.path.parents[inner.count(".") + (loader.path.name == "__init__.py")]
        return ModuleSource.below(root, inner, loader.package)
    is_module = name != "__main__" and namespace.get("__spec__") and name in sys.modules
    return ModuleSource.of_module(name, file) if is_module and file else None


def is_loading() -> bool:
    """Whether the top level of a plugin's file is running."""
    return _Loader.running > 0
