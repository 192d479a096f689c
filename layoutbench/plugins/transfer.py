"""A user's code, packed for a worker that may be on another machine. It is only sent, never stored.

A plugin from a file or a module travels as source, and is imported again. One from a script or a
notebook is pickled. Either way the user's modules that it imports travel with it.
"""

import copyreg
import io
import pickle
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import cloudpickle

from layoutbench.errors import InputError
from layoutbench.plugins.deap_classes import is_created
from layoutbench.plugins.dependencies import Dependencies, global_generator
from layoutbench.plugins.importer import mount
from layoutbench.plugins.registry import Kind, Plugin, install, load_source
from layoutbench.plugins.source import ModuleSource


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if home := global_generator(value):  # a copy would not be seeded
            return getattr, home
        if is_created(value):  # cloudpickle would look for it in the worker's deap.creator
            return copyreg.dispatch_table[type(value)](value)
        return super().reducer_override(value)


class _Packed(NamedTuple):
    modules: Sequence[ModuleSource]  # those of the user's that it imports
    key: tuple[Kind, str] | None = None  # None if there are only modules
    source: ModuleSource | None = None
    pickled: bytes = b""


def pack_modules(modules: Sequence[ModuleSource]) -> bytes:
    return pickle.dumps(_Packed(modules))


def pack(plugin: Plugin) -> bytes:
    """Pickle plugins for a worker. Raises InputError if one holds what cannot be pickled."""
    key, modules = (plugin.kind, plugin.name), plugin.imported().sources
    if plugin.source:
        return pickle.dumps(_Packed(modules, key, plugin.source))
    needs, pickled = Dependencies(plugin.target), io.BytesIO()
    try:
        _Pickler(pickled).dump(replace(plugin, classes=needs.classes))
    except Exception as error:
        raise InputError(
            f"the {plugin.kind} {plugin.name!r} cannot be sent to a worker process: {error}. "
            "Make that object inside the function, or move the plugin to a file of its own"
        ) from None
    return pickle.dumps(_Packed([*needs.sources, *modules], key, pickled=pickled.getvalue()))


@cache
def _open(data: bytes) -> Plugin | None:
    packed: _Packed = pickle.loads(data)
    for module in packed.modules:
        mount(module)
    if packed.key is None:
        return None
    if packed.source is None:
        return pickle.loads(packed.pickled)
    plugin = load_source(packed.source).get(packed.key)
    if not (plugin and plugin.source) or (
        packed.source.installed and plugin.source.digest != packed.source.digest
    ):
        kind, name = packed.key
        raise InputError(
            f"in this worker, {packed.source.main} does not register the same {kind} {name!r}. "
            "Register it whenever the module is imported, and install one version of it everywhere"
        )
    return plugin


def unpack(data: bytes) -> None:
    """Make what was packed ready to run."""
    if plugin := _open(data):
        install(plugin)
