"""Problem entries: from a name, a path or a table to a definition.

An entry's keys are first merged over those of the entries that it uses. Then its files are read,
and the result is checked once, as a ProblemDefinition.
"""

import fnmatch
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from layoutbench.catalog.definition import PROSE, ProblemDefinition
from layoutbench.catalog.entries import Catalog, Entry, entry_at, is_path, read_toml
from layoutbench.catalog.loaders.system import system_keys
from layoutbench.catalog.merging import Keys, lay_over
from layoutbench.catalog.parts import (
    part_names,
    tables_within,
    with_each_changed,
    with_files_located,
)
from layoutbench.catalog.plausibility import warnings_of
from layoutbench.catalog.spelling import bare_keys, is_key, plain, settings_as_tables, spelt_out
from layoutbench.catalog.suites.readers import suite_keys
from layoutbench.catalog.suites.sources import MissingData
from layoutbench.errors import InputError, log, unknown, warn
from layoutbench.plugins.registry import Kind, Plugin

_FIRST_KEYS = ("objective", "wake", "farm_model")  # they say which bare keys there are


def problem_names(catalog: Catalog) -> list[str]:
    return list(catalog.named("problems"))


def matching_problems(pattern: str, catalog: Catalog) -> list[str]:
    """The names that a pattern such as "ju-d1-*" matches, in the catalogue's order."""
    names = problem_names(catalog)
    if found := [name for name in names if fnmatch.fnmatchcase(name, pattern)]:
        return found
    raise unknown("problem", pattern, names)


def name_for(stem: str) -> str:
    """An allowed name that is near a file's."""
    return (
        "".join(c if c.isalnum() or c in "_+-" else "-" for c in stem).strip("_+-")[:64] or "site"
    )


def _plugin_keys(plugin: Plugin, catalog: Catalog, folder: Path, seen: tuple[str, ...]) -> Keys:
    if plugin.name in seen:
        raise InputError(f"problem {plugin.name!r}: `use` leads back to this entry")
    use = plugin.settings["use"]
    base = _keys_of(use, catalog, folder, (*seen, plugin.name)) if use else {}
    model = {key: value for key, value in base.items() if key not in PROSE | {"record"}}
    return model | {"name": plugin.name, "title": plugin.title, "plugin": plugin.name}


def _keys_of(reference: str | Path, catalog: Catalog, folder: Path, seen: tuple[str, ...]) -> Keys:
    """The merged keys of a name or a path. `seen` holds the entries that led here."""
    if is_path(reference):
        path = folder / reference
        if path.suffix.lower() in (".yaml", ".yml"):
            return system_keys(path) | {"name": name_for(path.stem)}
        entry = entry_at(path)
        return _merge(entry, catalog, seen) | (
            {} if "name" in entry.keys else {"name": name_for(path.stem)}
        )
    found = catalog.find("problems", str(reference))
    if isinstance(found, Plugin):
        return _plugin_keys(found, catalog, folder, seen)
    return {"record": reference} | _merge(found, catalog, seen)


def _load_plugins_for(keys: Keys, catalog: Catalog) -> None:
    """If an entry names a part that is not known, look in the workspace around its folder too."""
    wanted: list[tuple[Kind, object]] = [
        ("objective", table.get("name"))
        for table in tables_within([*keys.get("objective", ()), *keys.get("limits", ())])
    ]
    wanted += [
        ("wake", keys.get("wake", {}).get("model")),
        ("model", keys.get("farm_model", {}).get("name")),
    ]
    if any(isinstance(name, str) and name not in part_names(kind) for kind, name in wanted):
        catalog.load_enclosing_plugins()


def _merge(entry: Entry, catalog: Catalog, seen: tuple[str, ...]) -> Keys:
    if entry.where in seen:
        raise InputError("`use` leads back to this entry")
    given, folder = plain(entry.keys), entry.folder
    try:
        keys = (
            _keys_of(str(given["use"]), catalog, folder, (*seen, entry.where))
            if "use" in given
            else {}
        )
        if "system" in given:
            keys = lay_over(keys, system_keys(folder / str(given["system"])))
        if "suite" in given and is_key("suite", keys):
            of_suite, given = suite_keys(given)
            keys = lay_over(keys, of_suite)
        first = {key: given[key] for key in _FIRST_KEYS if key in given and is_key(key, keys)}
        parts = lay_over(keys, spelt_out(first, folder))
        _load_plugins_for(parts, catalog)
        tables = {key: value for key, value in given.items() if is_key(key, parts)}
        keys = lay_over(keys, spelt_out(tables, folder))
        settings = settings_as_tables(
            {key: value for key, value in given.items() if key not in tables}, keys
        )
        keys = lay_over(keys, spelt_out(settings, folder))
        _load_plugins_for(keys, catalog)
        for key in keys.keys() & {"objective", "limits"}:
            locate = partial(with_files_located, folder=folder)
            keys[key] = [with_each_changed(table, locate) for table in keys[key]]
    except MissingData:
        raise
    except InputError as error:
        raise InputError(f"{entry.where}: {error}") from None
    if "farm_model" in keys and (
        unused := sorted((tables.keys() | settings.keys()) & {"wind", "wake"})
    ):
        log.warning(
            "%s: %s is not used, since the farm model has its own.",
            entry.where,
            " and ".join(unused),
        )
    return keys | {"name": entry.name}


def _entry_of(table: Mapping[str, Any], folder: Path, where: str) -> Entry:
    """A table with a name and no other source uses the entry of that name."""
    keys = dict(table)
    if "name" in keys and not keys.keys() & {"use", "system", "turbine"}:
        keys["use"] = keys["name"]
    use = str(keys.get("use", "site"))
    name = str(
        keys.get("name")
        or (name_for(Path(use).name.removesuffix(".toml")) if is_path(use) else use)
    )
    return Entry(name, keys, folder, f"{where} {name!r}")


def has_bare_key(table: Mapping[str, Any], catalog: Catalog, key: str) -> bool:
    """Whether a part of the problem has a parameter of this name. No file is read."""
    catalog.load_plugins()
    return key in bare_keys(_merge(_entry_of(table, Path(), "problem"), catalog, ()))


def _note_objectives(definition: ProblemDefinition) -> None:
    """Raises InputError if an objective or a limit is not valid."""
    limited = [limit.objective for limit in definition.objective_limits()]
    for objective in definition.objectives() + limited:
        for note in objective.notes():
            log.warning("%s", note)


def problem_definition(
    reference: str | Path | Mapping[str, Any],
    catalog: Catalog,
    folder: Path = Path(),
    where: str = "problem",
) -> ProblemDefinition:
    """From a name, a path, or a table such as { name = "a-26", use = "mosetti-a", turbines = 26 }.

    File names are relative to `folder`, and errors start with `where`.
    """
    from layoutbench.catalog.loaders.farm import load_values

    catalog.load_plugins()
    if isinstance(reference, Mapping):
        entry = _entry_of(reference, folder, where)
        keys, where = _merge(entry, catalog, ()), entry.where
    else:
        keys = _keys_of(reference, catalog, folder, ())
        where = str(reference) if is_path(reference) else f"{where} {reference!r}"
    try:
        values = load_values(keys)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    definition = ProblemDefinition.parse(values, where)
    try:
        _note_objectives(definition)
        if not definition.farm_model:
            definition.wake_model()
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    for sentence in warnings_of(definition):
        warn(sentence)
    return definition


def stored_record(definition: ProblemDefinition, catalog: Catalog) -> dict[str, Any] | None:
    """An entry's best known layout, from the file of the same name in the folder `best` beside it.

    It has a `command`, and either a `layout` or a `front`, which is a list of layouts.
    """
    entry = catalog.entries("problems").get(definition.record or "")
    if entry is None or entry.path is None:
        return None
    path = entry.folder / "best" / entry.path.name
    return read_toml(path).get(entry.name) if path.is_file() else None
