"""Receptors, substations and a plugin's own points, from any file of points."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import StrictInt

from layoutbench.errors import InputError, warn
from layoutbench.formats import floris, iea37, safe_yaml
from layoutbench.formats.columns import bare_name
from layoutbench.formats.layout_file import Attribute, Points, in_metres, of_kind, placed
from layoutbench.formats.places import GIS, points_in_gis
from layoutbench.formats.source import YAML, Source, opened, quote, say
from layoutbench.formats.spelling import is_gap, number
from layoutbench.formats.structures import Wanted
from layoutbench.formats.tables import layout as layout_table
from layoutbench.formats.tables import points as point_table
from layoutbench.formats.tables.table import Tables
from layoutbench.formats.windio import farm as windio_farm
from layoutbench.spec import Floats, Spec

# These are patterns over a whole title, with its unit and spaces taken out.
_OF_A_HOUSE = r"(receptor|receiver|house|dwelling|building|point)?"
_OF_A_LIMIT = r"(noise|sound|level|value|day|evening|night|time|laeq|la90|lden|dba?)*"
_MEANINGS = {
    "name": rf"{_OF_A_HOUSE}(name|label|address)?",
    "id": rf"{_OF_A_HOUSE}(id|fid|no|nr|number)",
    "height": rf"{_OF_A_HOUSE}(height|h)m?(agl)?",
    "limit": rf"{_OF_A_LIMIT}(limit|max|maximum|threshold|demand){_OF_A_LIMIT}",
}
_MOST_USUAL_SUBSTATIONS = 4
_LARGEST_HEIGHT_OR_LIMIT = 120  # in metres or in decibels


class _File(Spec):
    """A file of points and its options. `crs` is its own system, if it does not state one."""

    file: Path
    crs: str | None = None
    layer: str | None = None
    sheet: StrictInt | str | None = None
    encoding: str | None = None
    decimal: str | None = None


class Receptors(NamedTuple):
    """The receptors of a file.

    A list is empty if the file has no such column, and holds None for an empty cell.
    """

    xy: Floats
    names: list[str]
    heights_m: list[float | None]
    limits_db: list[float | None]


def _open(key: str, given: str | Path | Mapping[str, Any]) -> tuple[Source, _File]:
    named = _File.parse(dict(given) if isinstance(given, Mapping) else {"file": given}, key)
    return opened(named.file, "", named.sheet, named.encoding, named.decimal), named


def _points(source: Source, named: _File, crs: str | None, wanted: Wanted) -> Points:
    """The points of the wanted kind, in the metres of a site with the coordinate system `crs`."""
    if source.suffix in GIS:
        found = points_in_gis(source, named.layer, wanted)
    elif source.suffix in YAML:
        root = safe_yaml.load(source)
        if iea37.kind(root) or floris.is_layout(root):
            found = iea37.points(root) if iea37.kind(root) else floris.points(root)
        else:
            found = Points(np.asarray(windio_farm.layout(root, crs).xy), None)
    else:
        tables = Tables(source)
        table = point_table.find(tables) or point_table.find_bare(tables)
        if table is None:
            raise tables.missing(point_table.NEEDS)
        found = layout_table.points_of(table, named.crs)
    if not len(found.xy):
        raise source.error("holds no point; add one")
    if named.crs and found.crs and found.crs.upper() != named.crs.upper():
        warn(f"{source}: states its own system, {quote(found.crs)}, so `crs` is not used")
    found = of_kind(source, found._replace(crs=found.crs or named.crs), wanted)
    return Points(placed(source, found, crs), crs, found.attributes)


def read_points(key: str, given: Mapping[str, Any], crs: str | None) -> Floats:
    """All points of the file that `key` names, in the metres of a site with the system `crs`.

    Raises:
        InputError: If the file cannot be read or placed.
    """
    return _points(*_open(key, given), crs, "point").xy


def read_substations(given: str | Path | Mapping[str, Any], crs: str | None) -> Floats:
    """The substations of a file, in the metres of a site with the coordinate system `crs`.

    Raises:
        InputError: If the file cannot be read or placed.
    """
    source, named = _open("substations", given)
    if source.suffix in YAML:
        if named.crs:
            warn(f"{source}: `crs` is not used, since windIO gives it beside the coordinates")
        xy = windio_farm.substations(safe_yaml.load(source), crs)
        if not len(xy):
            raise source.error("has no `electrical_substations`; add them, or name a table")
        return xy
    xy = _points(source, named, crs, "substation").xy
    if len(xy) > _MOST_USUAL_SUBSTATIONS:
        warn(f"{source}: {len(xy):,} points are taken as substations, which is unusually many")
    return xy


def read_receptors(given: str | Path | Mapping[str, Any], crs: str | None) -> Receptors:
    """The receptors of a file, in the metres of a site with the coordinate system `crs`.

    Raises:
        InputError: If the file cannot be read or placed.
    """
    source, named = _open("receptors", given)
    found = _points(source, named, crs, "receptor")
    columns: dict[str, Attribute] = {}
    unused = []
    for attribute in (each for each in found.attributes if any(each.cells)):
        title = bare_name(attribute.title)
        meaning = next((key for key, each in _MEANINGS.items() if re.fullmatch(each, title)), None)
        if meaning in ("height", "limit") and meaning in columns:
            raise source.error(
                f"both {quote(columns[meaning].title)} and {quote(attribute.title)} could be the"
                f" {meaning}; keep one"
            )
        if meaning is None:
            unused.append(attribute)
        else:
            columns.setdefault(meaning, attribute)
    if unused:
        titles = ", ".join(quote(each.title) for each in unused[:30])
        words = f"not used: {titles}. Only place, name, height_m and limit_db are read"
        if not {"height", "limit"} <= columns.keys() and any(map(_may_be_height_or_limit, unused)):
            warn(f"{source}: {words}")
        else:
            say(source, words)
    names = columns.get("name") or columns.get("id")
    return Receptors(
        xy=found.xy,
        names=[_on_one_line(cell) for cell in names.cells] if names else [],
        heights_m=_numbers(source, columns.get("height"), is_length=True),
        limits_db=_numbers(source, columns.get("limit"), is_length=False),
    )


def _may_be_height_or_limit(attribute: Attribute) -> bool:
    values = [number(cell) for cell in attribute.cells if not is_gap(cell)]
    return bool(values) and all(value and 0 < value <= _LARGEST_HEIGHT_OR_LIMIT for value in values)


def _on_one_line(name: str) -> str:
    """The name without line breaks, or control characters on which a terminal would act."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", name).split())


def _numbers(source: Source, column: Attribute | None, is_length: bool) -> list[float | None]:
    if column is None:
        return []
    cells = [re.sub(r"(?i)\s*db\s*\(?a?\)?$", "", cell) for cell in column.cells]
    values = in_metres(column._replace(cells=cells)) if is_length else list(map(number, cells))
    for row, (cell, value) in enumerate(zip(column.cells, values, strict=True)):
        if not is_gap(cell) and (value is None or value < 0):
            raise InputError(
                f"{source}: the {quote(column.title)} of point {row + 1} is {quote(cell)}; give a"
                " number of 0 or more, or leave the cell empty"
            )
    if marks := [cell for cell in cells if cell and is_gap(cell)]:
        warn(
            f"{source}: {len(marks)} cell(s) of {quote(column.title)}, such as {quote(marks[0])},"
            " count as empty, so the objective's own value holds there"
        )
    return [None if is_gap(cell) else value for cell, value in zip(cells, values, strict=True)]
