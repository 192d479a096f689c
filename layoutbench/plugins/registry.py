"""The registry of plugins, and the loading of the files and packages that add to it."""

import importlib.metadata
import inspect
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Literal

from layoutbench.corrections import corrections_of_plugin
from layoutbench.errors import InputError, log
from layoutbench.files import backslash_hint
from layoutbench.models.adapters.base import ModelAdapter
from layoutbench.plugins.blame import describe
from layoutbench.plugins.deap_classes import Classes, created_classes, using_classes
from layoutbench.plugins.dependencies import Dependencies
from layoutbench.plugins.importer import classes_of, import_source, source_of
from layoutbench.plugins.imports import Imported, follow
from layoutbench.plugins.source import ModuleSource
from layoutbench.spec import fingerprint

Kind = Literal["algorithm", "problem", "objective", "wake", "model"]
# How many arguments each kind of function gets from us, before its own parameters.
_GIVEN_ARGUMENTS: dict[Kind, int] = {
    "algorithm": 2,
    "problem": 0,
    "objective": 1,
    "wake": 4,
    "model": 1,
}


def _calls(own: ModuleSource | Dependencies, imported: Imported) -> set[str]:
    return own.calls.union(*(source.calls for source in imported.sources))


@dataclass(frozen=True)
class Plugin:
    """A function or a class that a user has registered.

    Attributes:
        settings: What its decorator was given.
        source: The module that registered it, or None if a script or a notebook did.
        classes: What DEAP's creator held when a module registered it.
    """

    kind: Kind
    name: str
    target: Callable[..., Any]
    settings: Mapping[str, Any] = field(default_factory=dict)
    source: ModuleSource | None = None
    classes: Classes = field(default_factory=dict)

    @property
    def title(self) -> str:
        """The first line of its docstring."""
        return (self.target.__doc__ or "").strip().partition("\n")[0]

    @property
    def parameters(self) -> list[inspect.Parameter]:
        """Those that an entry may set."""
        signature = inspect.signature(getattr(self.target, "py_func", self.target))
        given = 2 if self.settings.get("compiled") else _GIVEN_ARGUMENTS[self.kind]
        return list(signature.parameters.values())[given:]

    def imported(self) -> Imported:
        """What it imports beyond its own source, as that stands now."""
        if self.source:
            return follow([], known=[self.source])
        needs = Dependencies(self.target)
        return follow(needs.modules, known=needs.sources)

    def _own_code(self) -> ModuleSource | Dependencies:
        settings = {k: v for k, v in self.settings.items() if k not in ("title", "references")}
        return self.source or Dependencies((self.target, settings))

    @property
    def calls(self) -> set[str]:
        """The names of layoutbench that it, or the user's code that it imports, uses."""
        return _calls(self._own_code(), self.imported())

    @property
    def digest(self) -> str:
        """A hash of all the user's code that it runs. A change makes stored runs stale.

        It is taken anew each time, since a notebook's cell may have redefined a helper.
        """
        own, imported = self._own_code(), self.imported()
        parts = imported.digests + corrections_of_plugin(self.kind, _calls(own, imported))
        return fingerprint([own.digest, parts]) if parts else own.digest

    def activated(self) -> AbstractContextManager[None]:
        """Within this block, DEAP's creator holds the plugin's own classes."""
        return using_classes(classes_of(self.source, self.classes) if self.source else self.classes)


Plugins = dict[tuple[Kind, str], Plugin]
_REGISTER: Plugins = {}
_OWN = "__layoutbench_plugins__"  # where a module keeps the plugins that it registered


def plugins_of(kind: Kind) -> dict[str, Plugin]:
    _load_entry_points()
    return {name: plugin for (its_kind, name), plugin in _REGISTER.items() if its_kind == kind}


def install(plugin: Plugin) -> None:
    """Put it in the registry, in the place of any other of its name."""
    _REGISTER[plugin.kind, plugin.name] = plugin


@contextmanager
def installed(plugin: Plugin) -> Iterator[None]:
    """Within this block it is in the registry. Its name must be free."""
    install(plugin)
    try:
        yield
    finally:
        del _REGISTER[plugin.kind, plugin.name]


def _place(plugin: Plugin) -> str:
    return str(plugin.source.path.resolve()) if plugin.source else "this script or notebook"


def _install_unless_taken(plugin: Plugin) -> None:
    """Install a plugin, unless another file holds its name.

    A name may be registered again by its own file or a copy of it, by a script, or once its file
    has changed.
    """
    old = _REGISTER.get((plugin.kind, plugin.name))
    if old and _place(old) != _place(plugin):
        is_copy = old.source and plugin.source and old.source.digest == plugin.source.digest
        if not is_copy and (old.source is None or old.source.is_on_disk()):
            raise InputError(
                f"{_place(old)} and {_place(plugin)} both register the {plugin.kind}"
                f" {plugin.name!r}; rename one"
            )
    install(plugin)


def _registering_module() -> dict[str, Any]:
    """The globals of the innermost top level that is running.

    Importing that module again registers the same.
    """
    frame = sys._getframe(1)
    while frame.f_code.co_name != "<module>":
        if frame.f_back is None:
            return {}
        frame = frame.f_back
    return frame.f_globals


def register(
    kind: Kind, name: str, target: Callable[..., Any], settings: Mapping[str, Any]
) -> None:
    """Add a plugin, on behalf of the module whose top level is running."""
    if not callable(target):
        raise InputError(
            f"the {kind} {name!r} must be a function or a class, not a {type(target).__name__}"
            " object"
        )
    namespace = _registering_module()
    source = source_of(namespace)
    plugin = Plugin(kind, name, target, settings, source, created_classes() if source else {})
    if source:
        own = namespace.setdefault(_OWN, {})
        if source.package and (kind, name) in own:
            raise InputError(f"the {kind} {name!r} is registered twice in this file; rename one")
        own[kind, name] = plugin
    _install_unless_taken(plugin)


def register_value(kind: Kind, target: Callable[..., Any], stem: str, **settings: Any) -> str:
    """Add a function that was given in place of a name.

    Returns the name, which follows from its content.
    """
    content = target.as_given() if isinstance(target, ModelAdapter) else target
    name = f"{stem}-{Dependencies(content).digest[:8]}"
    install(Plugin(kind, name, target, settings))
    return name


def load_source(source: ModuleSource) -> Plugins:
    """Import it, unless the same text is imported already. Returns what it registers."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "A class named .* has already been created")  # DEAP's
            return vars(import_source(source)).get(_OWN, {})
    except (Exception, SystemExit) as error:
        message = describe(error)
        raise InputError(
            message if str(source.path) in message else f"{source.path}: {message}"
        ) from error


def load_file(path: Path) -> list[Plugin]:
    """Run a plugin file, if it or a module beside it that it imports has changed.

    Returns what it registers.
    """
    if path.suffix != ".py":
        raise InputError(f"{path}: a plugin must be a .py file")
    script = getattr(sys.modules.get("__main__"), "__file__", None)
    if script and Path(script).resolve() == path.resolve():
        return []  # it is running, and registers its plugins itself
    try:
        source = ModuleSource.of_file(path.resolve())
    except OSError as error:
        raise InputError(
            f"{path}: the plugin cannot be read: {error.strerror}{backslash_hint(path)}"
        ) from None
    own: Plugins = {}
    try:
        own = load_source(source)
    finally:
        for key, plugin in list(_REGISTER.items()):
            if plugin.source and plugin.source.path == source.path and key not in own:
                del _REGISTER[key]  # the file has stopped registering it
    for plugin in own.values():
        _install_unless_taken(plugin)
    return list(own.values())


@cache
def _load_entry_points() -> None:
    for entry_point in importlib.metadata.entry_points(group="layoutbench.plugins"):
        try:
            importlib.import_module(entry_point.module)
        except Exception as error:  # one broken package must not stop every command
            log.warning("The plugins of %s are left out: %s", entry_point.module, describe(error))


@contextmanager
def blamed_on(plugins: Sequence[Plugin]) -> Iterator[None]:
    """Within this block, an error is put down to the plugins and becomes an InputError.

    Without plugins an error is ours, and keeps its traceback.
    """
    try:
        yield
    except (Exception, SystemExit) as error:
        if isinstance(error, InputError) or not plugins:
            raise
        names = " or ".join(f"{plugin.kind} {plugin.name!r}" for plugin in plugins)
        raise InputError(f"the {names} failed: {describe(error)}") from error
