"""Algorithm entries: from a name, a path or a table to a definition."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from layoutbench.catalog.algorithm_definition import RUN_PROGRAM, AlgorithmDefinition
from layoutbench.catalog.entries import Catalog, Entry, entry_at, is_built_in, is_path
from layoutbench.catalog.merging import Keys
from layoutbench.compatibility import YIELDING_ALGORITHM_KEYS
from layoutbench.errors import InputError
from layoutbench.plugins.programs import program_digests
from layoutbench.plugins.registry import Plugin

_KEYS = AlgorithmDefinition.model_fields.keys() - {"label", "program", "presumes_objectives"}
_EVERY_SPACE = dict.fromkeys(
    ("binary", "fixed_count", "continuous", "free_count", "turbine_types"), True
)


def algorithm_names(catalog: Catalog) -> list[str]:
    return list(catalog.named("algorithms"))


def plugin_keys(plugin: Plugin) -> Keys:
    """The keys of the entry that a plugin stands for."""
    keys = {"name": plugin.name, "title": plugin.title, "implementation": plugin.name}
    return keys | {"options": {}, "label": plugin.settings.get("title"), **plugin.settings}


def _keys_of(reference: str | Path, catalog: Catalog, folder: Path, seen: tuple[str, ...]) -> Keys:
    if is_path(reference):
        return _merge(entry_at(folder / reference), catalog, seen)
    found = catalog.find("algorithms", str(reference))
    return plugin_keys(found) if isinstance(found, Plugin) else _merge(found, catalog, seen)


def _option_names(keys: Keys) -> set[str]:
    """Those that the implementation names itself. It has none if it cannot be loaded."""
    with suppress(InputError):
        known = {key: keys[key] for key in ("implementation", "factory") if key in keys}
        bare = AlgorithmDefinition.parse({"name": "bare", "supports": {}, **known}, "")
        return bare.option_names()
    return set()


def _program_keys(command: Any, entry: Entry) -> Keys:
    if not (isinstance(command, list) and command and all(isinstance(w, str) for w in command)):
        raise InputError(
            f'{entry.where}: command must be a list of words, such as ["octave", "gwo.m"]. It is '
            "started with no shell"
        )
    folder = entry.folder.resolve()
    program = {"folder": str(folder), "digests": program_digests(command, folder)}
    return {"implementation": RUN_PROGRAM, "box": True, "program": program}


def _merge(entry: Entry, catalog: Catalog, seen: tuple[str, ...]) -> Keys:
    """Any key that is not one of AlgorithmDefinition's own is an option."""
    if entry.where in seen:
        raise InputError(f"{entry.where}: `use` leads back to this entry")
    given = dict(entry.keys)
    base: Keys = {"options": {}}
    if "use" in given:
        base = _keys_of(str(given.pop("use")), catalog, entry.folder, (*seen, entry.where))
    own_keys = _KEYS | {"vary"}
    if "command" not in base | given:
        own_keys -= {"timeout"}
    if given.keys() & YIELDING_ALGORITHM_KEYS and not is_built_in(entry):
        own_keys -= YIELDING_ALGORITHM_KEYS & _option_names(base | given)
    own = {key: given.pop(key) for key in list(given) if key in own_keys}
    if not isinstance(own.setdefault("options", {}), dict):
        raise InputError(f"{entry.where}: options must be a table")
    if "command" in own:
        if "implementation" in own:
            raise InputError(f"{entry.where}: give command or implementation, not both")
        own |= _program_keys(own["command"], entry)
    if own.get("box") is True and isinstance(stated := own.get("supports", {}), dict):
        own["supports"] = base.get("supports", {}) | _EVERY_SPACE | stated
    options = base["options"] | own["options"] | given
    is_unchanged = entry.name == base.get("name") and not own["options"] and not given
    label = own.get("title", base.get("label") if is_unchanged or "vary" in own else None)
    label = None if is_built_in(entry) else label
    return base | own | {"name": entry.name, "options": options, "label": label}


def algorithm_keys(
    reference: str | Path | Mapping[str, Any], catalog: Catalog, folder: Path = Path()
) -> Keys:
    """The merged keys of a name, a path or a table. They may still hold `vary`."""
    catalog.load_plugins()
    if not isinstance(reference, Mapping):
        return _keys_of(reference, catalog, folder, ())
    used = Path(str(reference.get("use", ""))).name.removesuffix(".toml")
    name, table = str(reference.get("name") or used), dict(reference)
    if not table.keys() & {"use", "implementation", "command"}:
        table["use"] = name
    return _merge(Entry(name, table, folder, f"algorithm {name!r}"), catalog, ())


def algorithm_definition(
    reference: str | Path | Mapping[str, Any], catalog: Catalog, folder: Path = Path()
) -> AlgorithmDefinition:
    """From a name, a path, or a table such as { name = "chc-32", use = "chc", pop_size = 32 }."""
    keys = algorithm_keys(reference, catalog, folder)
    if "vary" in keys:
        raise InputError(f"algorithm {keys['name']!r}: `vary` is for the algorithms of a study")
    return AlgorithmDefinition.parse(keys, f"algorithm {keys['name']!r}")
