"""The turbines of an entry: [turbine], [types.NAME] and [[fixed]]."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import StrictBool

from layoutbench import formats
from layoutbench.catalog.loaders.layout_types import types_in_file
from layoutbench.catalog.loaders.options import reader_options, with_toml_file
from layoutbench.catalog.loaders.system import UnreadSystem
from layoutbench.catalog.merging import turbine_over
from layoutbench.errors import InputError, log
from layoutbench.farm import nearness
from layoutbench.farm.layout import MAIN, FixedTurbines, Fleet
from layoutbench.farm.site import Site
from layoutbench.farm.turbine import Turbine
from layoutbench.spec import Array, Spec

_NOT_IN_FILES = ("name", "power", "cost", "holds_first_value")
_INHERITED = ("diameter_m", "hub_height_m", "ct")


def load_turbine(table: Mapping[str, Any], where: str = "turbine") -> Turbine:
    """From a table's own keys, or from the file that it names with those keys laid over it."""
    keys = with_toml_file(table)
    if isinstance(keys.get("file"), UnreadSystem) and "power" in keys:
        del keys["file"]  # these numbers replace the turbine that the system lacks
    if "file" not in keys:
        return Turbine.parse(keys, where)
    path = Path(keys.pop("file"))
    over: dict[str, Any] = {key: keys.pop(key) for key in _NOT_IN_FILES if key in keys}
    if isinstance(keys.get("ct"), dict):
        over["ct"] = keys.pop("ct")
    turbine = formats.read_turbine(path, **reader_options(formats.read_turbine, keys, where))
    return Turbine.parse(turbine_over(turbine.to_dict(), over), where) if over else turbine


def _load_type(
    name: str, table: Mapping[str, Any], main_table: Mapping[str, Any], main: Turbine
) -> Turbine:
    """A type starts from the main one, but has its own name and cost."""
    where = f"types.{name}"
    if "file" not in table:
        reads_file_again = "file" in main_table and not table.keys() <= Turbine.model_fields.keys()
        base = dict(main_table) if reads_file_again else main.to_dict()
        return load_turbine(turbine_over(base | {"name": name, "cost": 1.0}, table), where)
    turbine = load_turbine(table, where)
    lacking = {
        key: getattr(main, key)
        for key in _INHERITED
        if getattr(turbine, key) is None and getattr(main, key)
    }
    if lacking:
        log.warning(
            "%s: its file does not state %s, so the main type's is taken.",
            where,
            " or ".join(lacking),
        )
    return turbine.model_copy(update=lacking)


def load_types(
    main_table: Mapping[str, Any], tables: Mapping[str, Mapping[str, Any]]
) -> dict[str, Turbine]:
    """Every type by its name, the main one first."""
    if MAIN in tables:
        raise InputError(
            f"types.{MAIN}: the type {MAIN} is the one under [turbine]; give this one another name"
        )
    main = load_turbine(main_table)
    return {MAIN: main} | {
        name: _load_type(name, table, main_table, main) for name, table in tables.items()
    }


class _FixedKeys(Spec):
    file: str | None = None
    x: Array | None = None
    y: Array | None = None
    type: str | list[str] | None = None
    counted: StrictBool | None = None
    layer: str | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None


def _load_group(
    table: Mapping[str, Any], where: str, types: dict[str, Turbine], site: Site | None
) -> tuple[FixedTurbines, dict[str, Turbine]]:
    keys = _FixedKeys.parse(dict(table), where)
    if (keys.file is None) == (keys.x is None and keys.y is None):
        raise InputError(f"{where}: give either file, or x and y")
    x, y, names = keys.x, keys.y, keys.type
    if keys.file is not None:
        found = formats.read_layout(
            keys.file,
            crs=site.boundary.crs if site and site.boundary else None,
            layer=keys.layer,
            sheet=keys.sheet,
            encoding=keys.encoding,
            decimal=keys.decimal,
        )
        if found.xy is None:
            raise InputError(
                f"{keys.file}: fixed turbines need columns x and y, not rows of 0 and 1"
            )
        x, y = found.xy.T
        if names is None:
            names, types = types_in_file(keys.file, found, types, MAIN, is_another_farm=True)
    if names is None or isinstance(names, str):
        names = [names or MAIN] * (0 if x is None else x.size)
    group = FixedTurbines.parse(
        {"x": x, "y": y, "types": names, "counted": bool(keys.counted)}, where
    )
    xy = np.column_stack([group.x, group.y])
    # Numbers from a local origin may be meant, as in a trial of the wakes. They get a warning.
    if site and (keys.file or not nearness.look_local(xy)):
        nearness.check_near(f"{keys.file or where}: the fixed turbines", xy, site.box())
    if len(xy) > 1 and nearness.look_like_degrees(xy):
        raise InputError(
            f"{keys.file or where}: the fixed turbines stand less than 5 m apart, so these look like"
            " degrees. Give metres, or a file with the columns lon and lat"
        )
    if keys.counted is None:
        log.warning(
            "%s: these turbines are taken for a neighbour's, which earn nothing. Set counted = true"
            " if they are ours, or counted = false to confirm it.",
            where,
        )
    try:
        Fleet(types).index_of(group.types)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return group, types


def load_fixed(
    tables: Sequence[Mapping[str, Any]], types: dict[str, Turbine], site: Site | None
) -> tuple[list[FixedTurbines], dict[str, Turbine]]:
    """The groups of fixed turbines, and the types with those that their files add."""
    groups = []
    places: set[tuple[float, float]] = set()
    for number, table in enumerate(tables, 1):
        where = "fixed" if len(tables) == 1 else f"fixed {number}"
        group, types = _load_group(table, where, types, site)
        for place in zip(group.x.tolist(), group.y.tolist(), strict=True):
            if place in places:
                raise InputError(
                    f"{where}: two fixed turbines stand at ({place[0]:.10g}, {place[1]:.10g});"
                    " remove one"
                )
            places.add(place)
        groups.append(group)
    return groups, types
