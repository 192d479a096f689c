"""Problem entries: from a name, a path or a table, through `use` and changed keys, to a definition."""

import fnmatch
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from layoutbench.catalog.definition import OBJECTIVES, PROSE, WAKES, ProblemDefinition, as_tables
from layoutbench.catalog.entries import Catalog, Entry, entry_at, is_path, merged, read_toml
from layoutbench.catalog.plugins import plugins_of
from layoutbench.errors import InputError, unknown

_MODEL = {"turbine", "wind", "wake", "site", "objective", "options"}
_KEYS = PROSE | _MODEL | {"name", "use", "turbines", "scaling", "system", "boundary"}
# What describes the thing itself in a table. A change that brings one of these replaces the thing, not a detail.
_IDENTITY = {
    "turbine": {"file"},
    "wind": {"file", "kind", "directions_deg"},
    "site": {"file", "circle", "parcels"},
}
_KEPT = {"wind": {"step_deg", "roughness_m"}, "site": {"spacing_m", "spacing_d"}, "turbine": set()}
_RIVALS = {"k": "roughness_m", "roughness_m": "k", "spacing_m": "spacing_d", "spacing_d": "spacing_m"}


def problem_names(catalog: Catalog) -> list[str]:
    entries, plugins = catalog.entries("problems"), plugins_of("problem")
    for name in entries.keys() & plugins.keys():
        raise InputError(f"a plugin registers the problem {name!r}, a name that {entries[name].path} has; rename it")
    return [*entries, *plugins]


def matching_problems(pattern: str, catalog: Catalog) -> list[str]:
    """The names that a pattern such as "ju-d1-*" matches, in the catalogue's order."""
    names = problem_names(catalog)
    if found := [name for name in names if fnmatch.fnmatchcase(name, pattern)]:
        return found
    raise unknown("problem", pattern, names)


def _tidy(keys: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Spell out the short forms, and make file names absolute."""
    for key in keys.keys() - _KEYS:
        raise unknown("key", key, _KEYS)
    tidy = {key: value for key, value in keys.items() if key not in ("name", "use", "boundary", "system")}
    for table in ("turbine", "wind", "site", "wake", "options"):
        if isinstance(tidy.get(table), str | Path):
            tidy[table] = {"model" if table == "wake" else "file": tidy[table]}
        if not isinstance(tidy.get(table, {}), dict):
            raise InputError(f"{table} must be a table, or the name of a file")
    if "boundary" in keys:
        tidy["site"] = tidy.get("site", {}) | {"file": keys["boundary"]}
    for table in _IDENTITY.keys() & tidy.keys():
        own = tidy[table] = dict(tidy[table])
        if "file" in own:
            own["file"] = str(folder / str(own["file"]))
        if "exclusions" in own:
            listed = own["exclusions"] if isinstance(own["exclusions"], list | tuple) else [own["exclusions"]]
            own["exclusions"] = [folder / str(each) for each in listed]
    if "objective" in tidy:
        tidy["objective"] = as_tables(tidy["objective"])
        if not all(isinstance(each, dict) for each in tidy["objective"]):
            raise InputError("objective must be a name, a table with a name, or a list of those")
    return _apply(_system_keys(folder / str(keys["system"])), tidy) if "system" in keys else tidy


def _system_keys(path: Path) -> dict[str, Any]:
    from layoutbench.formats import read_system

    system = read_system(path)
    keys = {
        "title": system.name,
        "turbine": system.turbine.to_dict(),
        "wind": dict(system.wind),
        "wake": system.wake,
        "files": [path],
    }
    keys["site"] = system.boundary.to_dict() | ({"spacing_m": system.spacing_m} if system.spacing_m else {})
    return keys | ({} if system.layout is None else {"turbines": len(system.layout)})


def _apply(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`changes` over `base`. Published results and the stored best layout survive only what leaves them true."""
    old = dict(base)
    for table in ("turbine", "wind", "site", "wake"):
        new, was = changes.get(table, {}), old.get(table, {})
        if table == "wake" and new.get("model", was.get("model")) != was.get("model"):
            was = {}
        elif table != "wake" and new.keys() & _IDENTITY[table]:
            was = {key: was[key] for key in _KEPT[table] & was.keys()}
        if table in old:
            old[table] = {key: value for key, value in was.items() if table == "wind" or _RIVALS.get(key) not in new}
    keys = merged(old, changes)
    if "objective" in changes and "objective" in base:  # a table without a name changes the objective in its place
        before: list[Any] = [*base["objective"], *[{}] * len(changes["objective"])]
        keys["objective"] = [
            new if "name" in new else was | new for new, was in zip(changes["objective"], before, strict=False)
        ]
    if keys.get("turbines") == "free":
        del keys["turbines"]
    if any(keys.get(key) != base.get(key) for key in _MODEL):
        stale = {"published", "record", "paper", "scaling"} - changes.keys()
        return {key: value for key, value in keys.items() if key not in stale}
    if keys.get("turbines") != base.get("turbines"):
        keys.pop("record", None)
        if "published" not in changes and "turbines" in keys:
            keys["published"] = [each for each in keys.get("published", []) if each.get("turbines") == keys["turbines"]]
    return keys


def _keys_of(reference: str | Path, catalog: Catalog, folder: Path, seen: tuple[str, ...]) -> dict[str, Any]:
    if is_path(reference):
        path = folder / reference
        if path.suffix.lower() in (".yaml", ".yml"):
            return _system_keys(path) | {"name": name_for(path.stem)}
        entry = entry_at(path)
        return _resolve(entry, catalog, seen) | ({} if "name" in entry.keys else {"name": name_for(path.stem)})
    names = problem_names(catalog)
    if reference not in names:
        raise unknown("problem", reference, names)
    if plugin := plugins_of("problem").get(str(reference)):
        use = plugin.settings["use"]
        if plugin.name in seen:
            raise InputError(f"problem {plugin.name!r}: `use` leads back to this entry")
        base = _keys_of(use, catalog, folder, (*seen, plugin.name)) if use else {}
        title = (plugin.target.__doc__ or "").strip().partition("\n")[0]
        own = {"name": reference, "title": title, "plugin": reference}
        return {key: value for key, value in base.items() if key not in PROSE | {"record"}} | own
    keys = _resolve(catalog.entries("problems")[str(reference)], catalog, seen)
    return {"record": reference} | keys


def name_for(stem: str) -> str:
    return "".join(c if c.isalnum() or c in "_+-" else "-" for c in stem).strip("_+-")[:64] or "site"


def _resolve(entry: Entry, catalog: Catalog, seen: tuple[str, ...]) -> dict[str, Any]:
    if entry.where in seen:
        raise InputError("`use` leads back to this entry")
    try:
        base = (
            _keys_of(str(entry.keys["use"]), catalog, entry.folder, (*seen, entry.where)) if "use" in entry.keys else {}
        )
        own = {key: value for key, value in entry.keys.items() if key in _KEYS}
        changes = _expand({key: value for key, value in entry.keys.items() if key not in _KEYS}, merged(base, own))
        return _apply(_apply(base, _tidy(own, entry.folder)), _tidy(changes, entry.folder)) | {"name": entry.name}
    except InputError as error:
        raise InputError(f"{entry.where}: {error}") from None


def _expand(settings: Mapping[str, Any], keys: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted keys as tables. A bare key of the wake model, the objective or the site (`years`) finds its table."""
    wake = keys.get("wake", {})
    model = WAKES.get(wake.get("model", "jensen") if isinstance(wake, dict) else str(wake))
    first = next(iter(as_tables(keys.get("objective", "energy"))), None)
    objective = OBJECTIVES.get(str(first.get("name"))) if isinstance(first, dict) else None
    homes = {
        **dict.fromkeys(("diameter_m", "hub_height_m", "ct"), "turbine"),
        **dict.fromkeys(("spacing_m", "spacing_d", "cell_m", "zones"), "site"),
        **dict.fromkeys(("step_deg", "height_m", "speed_column", "direction_column", "roughness_m"), "wind"),
        **dict.fromkeys(objective.model_fields if objective else (), "objective"),
        **dict.fromkeys((model.model_fields.keys() if model else set()) - ({"roughness_m"} - set(wake)), "wake"),
    }
    tables: dict[str, Any] = {}
    for key, value in settings.items():
        path = key.split(".")
        if path[0] not in _KEYS:
            if "plugin" in keys and "site" not in keys:
                path.insert(0, "options")
            elif path[0] in homes:
                path.insert(0, homes[path[0]])
            else:
                raise unknown("key", path[0], _KEYS | homes.keys())
        for part in reversed(path):
            value = {part: value}
        tables = merged(tables, value)
    if isinstance(tables.get("objective"), dict) and "name" not in tables["objective"]:
        tables["objective"] = [tables["objective"], *[{}] * (len(as_tables(keys.get("objective", "energy"))) - 1)]
    return tables


def problem_definition(
    reference: str | Path | Mapping[str, Any], catalog: Catalog, folder: Path = Path(), where: str = "problem"
) -> ProblemDefinition:
    """From a name, a path, or a table such as { name = "a-26", use = "mosetti-a", turbines = 26 }."""
    from layoutbench.catalog.sources import load_site, load_turbine, load_wind

    if isinstance(reference, Mapping):
        table = dict(reference)
        if "name" in table and not table.keys() & {"use", "system", "turbine"}:
            table["use"] = table["name"]
        name = str(table.get("name") or name_for(Path(str(table.get("use", "site"))).name.removesuffix(".toml")))
        if "name" not in table and "use" in table and not is_path(table["use"]):
            name = str(table["use"])
        where = f"{where} {name!r}"
        keys = _resolve(Entry(name, table, folder, where), catalog, ())
    else:
        keys = _keys_of(reference, catalog, folder, ())
        where = str(reference) if is_path(reference) else f"{where} {reference!r}"
    tables = [keys.get(table, {}) for table in _IDENTITY]
    named = [path for table in tables for path in [table.get("file"), *table.get("exclusions", ())] if path]
    keys["files"] = [Path(path).resolve() for path in [*named, *keys.get("files", ())]]
    try:
        turbine = keys["turbine"] = load_turbine(keys["turbine"]) if "turbine" in keys else None
        if "wind" in keys:
            keys["wind"], keys["step_deg"] = load_wind(keys["wind"], turbine.hub_height_m if turbine else None)
        if "site" in keys:
            keys["site"] = load_site(keys["site"], turbine.diameter_m if turbine else None)
        keys["wake"] = {"model": "jensen"} | keys.get("wake", {})
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    definition = ProblemDefinition.parse(keys, where)
    try:
        definition.wake_model(), definition.objectives()
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return definition


def stored_record(definition: ProblemDefinition, catalog: Catalog) -> dict[str, Any] | None:
    """The best known layout of an entry, from the file of the same name in `best` beside it: its `command`, and
    `layout`, or `front` with a list of layouts."""
    entry = catalog.entries("problems").get(definition.record or "")
    if entry is None or entry.path is None or not (path := entry.folder / "best" / entry.path.name).is_file():
        return None
    return read_toml(path).get(entry.name)
