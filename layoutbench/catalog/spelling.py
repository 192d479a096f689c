"""Expanding the short forms of a problem's keys into tables.

Keys:
    name: What commands call it. By default it is the file's name.
    use: The name or the path of an entry to start from. Tables are merged key by key, but a new
        file, model, rose or shape replaces the old one.
    system: A windIO system to start from.
    suite: Data of a fetched suite: its `name`, the `file`, and the `case` if the file has several.
    turbines: The number of new turbines, or `"free"`.
    min_turbines, max_turbines: The limits of a free count. By default they are 1, and as many as
        the site could hold.
    turbine: A file, or a table with `file` or with the turbine's numbers.
    types: A table for each further type, with the keys of [turbine], of which it starts as a copy.
    choose: The types from which the optimizer may pick. That of [turbine] is `main`.
    fixed: Groups of existing turbines, each with `file` or `x` and `y`, and with `type` and
        `counted`.
    wind: A file, or a table with `file` or with `directions_deg` and `frequency`. With `speeds_ms`,
        `frequency` has a row for each direction. A Weibull rose has `scale_ms` and `shape` instead,
        and may have `calm`, and `any_shape` for a shape below 0.2.
    wake: A model's name, or a table with `model` and its keys. By default it is `jensen`.
    farm_model: A plugin in place of wind and wake: its name, or a table with `name` and its
        parameters.
    site: A grid, or a boundary: `file`, `circle` (`x`, `y`, `radius_m`) or `parcels` (`outline`,
        `holes`). Its `substations` serve `cable` and `lcoe`.
    boundary: Short for `site.file`.
    objective: A name, a table with `name` and its keys, or a list of up to five. By default it is
        `energy`.
    limits: Objectives that a layout must keep, each a table with `max` or `min`.
    scaling: The box of the hypervolume: `best` and `worst`, with a value for each objective.
    plugin, options: A registered Problem class, and its parameters if it has no site.
    title, source, description, assumptions, references: Text for `show` and the report.
    published: Published results. Changing the model drops them, and the stored best layout too.
    paper: The `terms` and the `statistic` of the source's own table, in which a report gives ours.
    vary: It makes a family, with an entry for each combination of the tables [vary.AXIS.LABEL].
        `{AXIS}` in `name` and `use` stands for the label.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from layoutbench.catalog.definition import PROSE, as_tables
from layoutbench.catalog.entries import merged
from layoutbench.catalog.merging import MODEL_KEYS, Keys
from layoutbench.catalog.parts import parameter_names
from layoutbench.compatibility import YIELDING_KEYS
from layoutbench.errors import InputError, unknown
from layoutbench.plugins.registry import register_value

KEYS = PROSE | MODEL_KEYS | {"name", "use", "turbines", "scaling", "system", "suite", "boundary"}
# What a name or a path stands for, in place of a table.
_SHORT_FORMS = {
    "turbine": "file",
    "wind": "file",
    "site": "file",
    "options": "file",
    "wake": "model",
    "farm_model": "name",
}


def plain(value: Any) -> Any:
    """The value with its arrays and tuples turned into lists, as TOML has them."""
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [plain(each) for each in value] if isinstance(value, list | tuple) else value


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def with_paths_in(folder: Path, table: Mapping[str, Any]) -> Keys:
    """The table, with its file and those of its exclusions taken as relative to `folder`."""
    keys = dict(table)
    if "file" in keys:
        keys["file"] = str(folder / str(keys["file"]))
    if "exclusions" in keys:
        listed = as_tables(keys["exclusions"], "file")
        keys["exclusions"] = [_table("exclusions", each, "file", folder) for each in listed]
    return keys


def _table(key: str, value: Any, short_form: str, folder: Path) -> Keys:
    table = {short_form: value} if isinstance(value, str | Path) else value
    if not isinstance(table, dict):
        raise InputError(f"{key} must be a table or a name, not {value!r}")
    is_a_plugins_own = key in ("wake", "farm_model", "options")
    return dict(table) if is_a_plugins_own else with_paths_in(folder, table)


def spelt_out(keys: Mapping[str, Any], folder: Path) -> Keys:
    """The keys with every short form written as a table or a list.

    File names are relative to `folder`.
    """
    left_out = ("name", "use", "boundary", "system")
    long = {key: value for key, value in keys.items() if key not in left_out}
    if callable(model := long.get("farm_model")):
        long["farm_model"] = register_value(
            "model", model, getattr(model, "program", "model").lower()
        )
    for key in long.keys() & _SHORT_FORMS.keys():
        long[key] = _table(key, long[key], _SHORT_FORMS[key], folder)
    if "boundary" in keys:
        long["site"] = long.get("site", {}) | with_paths_in(folder, {"file": keys["boundary"]})
    if "types" in long:
        if not isinstance(long["types"], dict):
            raise InputError("types must hold a table for each type, as [types.tall] does")
        long["types"] = {
            name: _table(f"types.{name}", table, "file", folder)
            for name, table in long["types"].items()
        }
    if "fixed" in long:
        long["fixed"] = [
            _table("fixed", group, "file", folder) for group in _as_list(long["fixed"])
        ]
    if "choose" in long:
        long["choose"] = _as_list(long["choose"])
    if "objective" in long:
        long["objective"] = as_tables(long["objective"])
        if not all(isinstance(each, dict) for each in long["objective"]):
            raise InputError("objective must be a name, a table with a name, or a list of those")
    if "limits" in long:
        long["limits"] = _as_list(long["limits"])
        if not all(isinstance(each, dict) for each in long["limits"]):
            raise InputError('limits must be a list of tables, such as { name = "cable", max = 9 }')
    return long


def _objective_parameters(keys: Mapping[str, Any]) -> list[set[str]]:
    return [
        parameter_names("objective", table.get("name")) for table in keys.get("objective", [{}])
    ]


def bare_keys(keys: Mapping[str, Any]) -> dict[str, str]:
    """The table of each key that may be set without its table's name, in an entry with `keys`.

    A plugin's parameter goes before a built-in key of the same name.
    """
    from layoutbench.catalog.keys import TABLES, rules_of

    wake = keys.get("wake", {})
    of_wake = parameter_names("wake", wake.get("model", "jensen")) - {"sum"}
    if "roughness_m" not in wake:
        of_wake -= {"roughness_m"}  # then it is the wind's
    return {
        **{key: table for table in TABLES for key, rule in rules_of(table).items() if rule.bare},
        **dict.fromkeys(set().union(*_objective_parameters(keys)), "objective"),
        **dict.fromkeys(of_wake, "wake"),
        **dict.fromkeys(
            parameter_names("model", keys.get("farm_model", {}).get("name")), "farm_model"
        ),
    }


def _is_plain_plugin(keys: Mapping[str, Any]) -> bool:
    """Whether it is a Problem class with no farm, all of whose settings are its options."""
    return "plugin" in keys and "site" not in keys


def is_key(name: str, keys: Mapping[str, Any]) -> bool:
    """Whether a name is a top-level key of an entry with `keys`, and no bare or dotted setting."""
    if name in YIELDING_KEYS:
        return not _is_plain_plugin(keys) and name not in bare_keys(keys)
    return name in KEYS


def settings_as_tables(settings: Mapping[str, Any], keys: Mapping[str, Any]) -> Keys:
    """Dotted settings as tables, for an entry with these `keys`.

    A bare one, such as `years`, finds its table.

    A parameter of objectives goes to each objective that has it.
    """
    table_of = bare_keys(keys) if settings else {}
    tables: Keys = {}
    for key, value in settings.items():
        path = key.split(".")
        if not is_key(path[0], keys):
            if not _is_plain_plugin(keys) and path[0] not in table_of:
                raise unknown("key", path[0], KEYS | table_of.keys())
            path.insert(0, "options" if _is_plain_plugin(keys) else table_of[path[0]])
        for part in reversed(path):
            value = {part: value}
        tables = merged(tables, value)
    given = tables.get("objective")
    if isinstance(given, dict) and "name" not in given:
        parameters = _objective_parameters(keys)
        # These go to each objective, which takes them as **keywords or refuses them.
        undeclared = set(given).difference(*parameters)
        tables["objective"] = [
            {key: given[key] for key in given.keys() & (own | undeclared)} for own in parameters
        ]
    return tables
