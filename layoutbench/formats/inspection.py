"""`layoutbench inspect`: telling what kind of file this is, and reading it as that."""

import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from layoutbench.errors import unknown
from layoutbench.formats import floris, iea37, places, projection, read, safe_yaml, summaries
from layoutbench.formats.climate import checks
from layoutbench.formats.climate.options import ShearKeys, WindFileKeys, WindOptions
from layoutbench.formats.layout_file import with_attributes
from layoutbench.formats.source import YAML, Source, opened, say, suppress_notes
from layoutbench.formats.summaries import Facts
from layoutbench.formats.tables import front, points, wind_columns, wind_matrix, wind_series
from layoutbench.formats.tables import layout as layout_table
from layoutbench.formats.tables import turbine as turbine_table
from layoutbench.formats.tables.table import Table, Tables
from layoutbench.formats.windio import system as windio_system

_BOUNDARY_NAME = re.compile(r"bound|border|outline|parcel|polygon|exclu|zone|area|lease|site", re.I)
_LAYOUT_NAME = re.compile(r"layout|turbine|position", re.I)
_OF_TEXT = ("sheet", "encoding", "decimal")

Options = dict[str, Any]


def _keywords(reader: Callable[..., object]) -> set[str]:
    return set(inspect.signature(reader).parameters) - {"path"}


_WIND_KEYS = {*WindFileKeys.model_fields, "hub_height_m"}
_OPTIONS = {
    "turbine": _keywords(read.read_turbine),
    "wind": {*_WIND_KEYS, *_OF_TEXT, *ShearKeys.model_fields},
    "boundary": _keywords(places.read_boundary),
    "layout": _keywords(places.read_layout),
    "system": set(),
}


def inspect_file(path: str | Path, **options: Any) -> Facts:
    """Read a file as what it seems to be, or as `kind`.

    The other options are those of that kind's reader.
    """
    options = {key: value for key, value in options.items() if value is not None}
    known = {"kind"}.union(*_OPTIONS.values())
    for key in options.keys() - known:
        raise unknown("option", key, known)
    source = opened(path, "", *(options.get(key) for key in _OF_TEXT))
    with suppress_notes():
        kind = options.pop("kind", None) or _kind(source, options)
    if kind not in _OPTIONS:
        raise unknown("kind", kind, _OPTIONS)
    if unused := sorted(options.keys() - _OPTIONS[kind]):
        say(source, f"read as a {kind}, which has no use for {', '.join(unused)}")
    options = {key: value for key, value in options.items() if key in _OPTIONS[kind]}
    if kind == "turbine":
        facts = summaries.of_turbine(read.read_turbine(path, **options))
    elif kind == "wind":
        facts = _wind(source, options)
    elif kind == "boundary":
        facts = summaries.of_boundary(places.read_boundary(path, **options))
    elif kind == "layout":
        facts = _layout(source, options)
    else:
        facts = summaries.of_system(read.read_system(path))
    return {"kind": kind} | facts


def _named_columns(options: Options) -> WindOptions:
    return WindOptions(
        speed_column=options.get("speed_column"), direction_column=options.get("direction_column")
    )


def _kind(source: Source, options: Options) -> str:
    if source.is_folder or source.suffix in (*read.WASP_WIND, ".srw"):
        return "wind"
    if source.suffix == ".wtg":
        return "turbine"
    if source.suffix in YAML:
        root = safe_yaml.load(source)
        if floris.is_turbine(root):
            return "turbine"
        if floris.is_layout(root):
            return "layout"
        return iea37.kind(root) or windio_system.kind(root)
    if source.suffix in places.GIS:
        found = places.gis_features(source, options.get("layer"), None)
        return "layout" if all(feature.kind == "point" for feature in found.items) else "boundary"
    return _kind_of_table(Tables(source), _named_columns(options))


def _kind_of_table(tables: Tables, named: WindOptions) -> str:
    if wind_columns.find(tables, named):
        return "wind"
    if tables.find(turbine_table.fits):
        return "turbine"
    if front.find(tables):
        return "layout"
    table = points.find(tables)
    # A faulty series often has a longitude and a latitude too. They do not make it a layout.
    if wind_columns.missing_column_error(tables) and not (table and _has_many_places(table)):
        return "wind"
    if table is None and wind_matrix.find(tables):
        return "wind"
    if table is None and layout_table.find_cells(tables) is not None:
        return "layout"
    if table := table or points.find_bare(tables):
        return "boundary" if _is_boundary(table) else "layout"
    raise tables.missing(
        "the columns of a turbine (`speed, power`), a wind (`direction, speed, frequency`) or a"
        " place (`x, y`)"
    )


def _corners(table: Table) -> list[tuple[str, ...]]:
    pair = points.columns(table)
    return list(zip(*map(table.take(pair).text, pair), strict=True))


def _has_many_places(table: Table) -> bool:
    """Whether this is the header of the wind's own columns, with a different place in each row."""
    if not table.having("speed", "direction"):
        return False
    corners = _corners(table)
    return len(set(corners)) == len(corners) > 1


def _is_boundary(table: Table) -> bool:
    """Whether a table's points are a boundary's corners, and not turbines.

    The file's name, the other columns or a closed ring decide.
    """
    name = table.source.path.stem
    if _LAYOUT_NAME.search(name):
        return False
    if table.having("parcel", "hole", "order") or _BOUNDARY_NAME.search(name):
        return True
    corners = _corners(table)
    return len(corners) > 3 and corners[0] in corners[3:]


def _wind(source: Source, options: Options) -> Facts:
    facts = (
        {}
        if source.is_folder or source.suffix in (*read.WASP_WIND, *YAML)
        else _mast_columns(source, options)
    )
    shear = ShearKeys.pop_from(options, "wind").shear()
    keys = {key: options[key] for key in options.keys() & _WIND_KEYS}
    wind_options = WindOptions.parse(keys | {"shear": shear}, str(source))
    found = read.read_wind_file(
        source.path, wind_options, **{key: options.get(key) for key in _OF_TEXT}
    )
    if found.measured:
        checks.warn_of_poor_fit(source, found.measured, found.wind)
    return facts | summaries.of_wind_file(found)


def _mast_columns(source: Source, options: Options) -> Facts:
    """The columns that could give speed and direction, where a series has several.

    Where the user has named none, choose the first, so that there is something to see.
    """
    with suppress_notes():
        table = wind_columns.find(Tables(source), _named_columns(options))
    if table is None or wind_series.has_levels(table, _named_columns(options)):
        return {}
    facts: Facts = {}
    for role in ("speed", "direction"):
        key, names = f"{role}_column", wind_columns.names(table.having(role))
        if len(names) > 1:
            if key not in options:
                options[key] = names[0]
                say(
                    table.where,
                    f"showing {names[0]!r} of {len(names)} {role} columns; a problem must name"
                    f" `{key}`",
                )
            facts |= {key: options[key], f"{key}s": names}
    return facts


def _layout(source: Source, options: Options) -> Facts:
    """With no site to project them to, places that are not in true metres are shown in degrees."""
    with suppress_notes():
        found = None if "crs" in options else places.layout_points(source, options.get("layer"))
    if found is None or found.crs is None or projection.is_true(source, found.xy, found.crs):
        return summaries.of_layout(places.read_layout(source.path, **options))
    places.layout_points(source, options.get("layer"))  # again, to say what it leaves out
    degrees = projection.transform(source, found.xy, found.crs, projection.DEGREES)
    return summaries.of_layout(with_attributes(source, degrees, found.attributes), ("lon", "lat"))
