"""Polygons from a table of corners."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Literal

import numpy as np

from layoutbench.errors import InputError, warn
from layoutbench.farm.constants import MAX_CORNERS
from layoutbench.formats.columns import Column
from layoutbench.formats.gis import marks, shapes
from layoutbench.formats.gis.shapes import Polygon, Shapes
from layoutbench.formats.source import quote, say, suppress_notes
from layoutbench.formats.spelling import number
from layoutbench.formats.tables import points
from layoutbench.formats.tables.table import Body, Table
from layoutbench.spec import Floats

Geometry = Literal["points", "lines", "polygons"]

_ROLES = ("parcel", "type", "hole", "order", "label")
_INCLUSION = re.compile(
    r"|(site )?boundary|site|parcel|outline|outer|exterior|inclu\w*|allowed|area|polygon", re.I
)
_FLAGS = dict.fromkeys(("1", "true", "yes", "y", "x"), True) | dict.fromkeys(
    ("", "0", "false", "no", "n"), False
)


def likely_geometry(table: Table) -> Geometry:
    """A guess at what the rows of an exclusion file with a buffer are.

    They are points, such as houses, unless they are grouped or close a ring.
    """
    pair = points.columns(table)
    with suppress_notes():
        body = table.take([*pair, *table.having("label")], MAX_CORNERS)
    places = list(zip(*map(body.text, pair), strict=True))
    is_ring = len(places) > 3 and places[0] in places[3:]
    is_grouped = table.having("parcel", "hole", "order") or _repeating_labels(body)
    geometry: Geometry = "polygons" if is_ring or is_grouped else "points"
    say(
        table.where,
        f'its rows are read as {geometry}. Otherwise add geometry = "points", "lines" or'
        ' "polygons"',
    )
    return geometry


def _repeating_labels(body: Body) -> list[Column]:
    """The columns of ids or names whose values repeat, and so name polygons and not corners."""
    return [
        column
        for column in body.table.having("label")
        if len(set(body.text(column))) <= len(body) / 2
    ]


def read(table: Table, geometry: Geometry = "polygons") -> Shapes:
    pair = points.columns(table)
    body = table.take([*pair, *table.having(*_ROLES)], MAX_CORNERS)
    if geometry == "polygons" and len(body) < 3:
        raise table.error("a boundary needs at least three corners; add them below the header")
    xy, crs = points.read(body, pair)
    if geometry == "points":
        return Shapes(table.where, crs=crs, polylines=list(xy[:, None]))
    names, ordering = _names_and_ordering(body)
    if geometry == "lines":
        lines: dict[str, list[int]] = {}
        for row, name in enumerate(names):
            lines.setdefault(name, []).append(row)
        return Shapes(
            table.where,
            crs=crs,
            polylines=[xy[_ordered(body, ordering, rows, xy)] for rows in lines.values()],
        )
    polygons = []
    for (name, excluded), rows in _groups(body, names).items():
        for ring in _rings(xy, _ordered(body, ordering, rows, xy)):
            where = (
                f"{table.where}, polygon {quote(name) + ' ' if name else ''}from line"
                f" {body.lines[ring[0]]}"
            )
            # Then the name has nothing to add.
            is_typed = any(_marked(body, row) is not None for row in rows)
            polygons.append(Polygon(where, [xy[ring]], excluded, "" if is_typed else name))
    if len(polygons) > shapes.MAX_POLYGONS:
        raise table.error(f"has more than {shapes.MAX_POLYGONS:,} polygons; simplify it")
    if len(polygons) == 1 and any(b - a > 1 for a, b in pairwise(body.lines[2:-2])):
        warn(
            f"{table.where}: blank rows do not start a new polygon; add a `parcel` column if there"
            " are several"
        )
    return Shapes(table.where, _inner_as_holes(table.where, polygons), crs)


def read_valued(table: Table, column: Column | None) -> Shapes:
    """The polygons of a map, each with its number in the column as a property.

    One inside another is a polygon of its own, unless it has the same name.
    """
    pair = points.columns(table)
    body = table.take([*pair, *table.having(*_ROLES), *filter(None, [column])], MAX_CORNERS)
    xy, crs = points.read(body, pair)
    names, ordering = _names_and_ordering(body)
    values = body.numbers(column, gaps=True) if column else np.ones(len(body))
    groups: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        groups.setdefault(name, []).append(row)
    polygons = []
    for name, rows in groups.items():
        where = f"{table.where}, polygon {quote(name)}"
        stated = np.unique(values[rows][~np.isnan(values[rows])])
        if len(stated) != 1:
            raise InputError(f"{where}: its rows give {len(stated)} values, and must give one")
        properties = {column.title: str(stated[0])} if column else {}
        for is_hole in (False, True):
            own = [row for row in rows if bool(_marked(body, row)) == is_hole]
            for ring in _rings(xy, _ordered(body, ordering, own, xy)) if own else ():
                polygons.append(Polygon(where, [xy[ring]], properties=properties))
    return Shapes(table.where, polygons, crs)


def _names_and_ordering(body: Body) -> tuple[list[str], list[Column]]:
    """The name of each row's polygon, and the columns that order a polygon's corners."""
    table, repeating = body.table, _repeating_labels(body)
    ordering = table.having("order") or [
        column for column in table.having("label") if column not in repeating
    ]
    columns = [_filled_down(body.text(column)) for column in table.having("parcel") + repeating]
    return [" ".join(column[row] for column in columns) for row in range(len(body))], ordering


def _groups(body: Body, names: list[str]) -> dict[tuple[str, bool], list[int]]:
    """The rows by their polygon's name, and by whether it is excluded."""
    groups: dict[tuple[str, bool], list[int]] = {}
    stated: dict[str, bool] = {}
    for row, name in enumerate(names):
        marked = _marked(body, row)
        if marked is None:
            marked = stated.get(name, marks.is_exclusion_name(name))
        elif name:
            stated[name] = marked
        groups.setdefault((name, marked), []).append(row)
    return groups


def _filled_down(cells: list[str]) -> list[str]:
    """The cells with gaps filled from above, since a polygon is often named on one row only."""
    filled: list[str] = []
    for cell in cells:
        filled.append(cell.casefold() or (filled[-1] if filled else ""))
    return filled


def _marked(body: Body, row: int) -> bool | None:
    """Whether the row's own cells mark it as excluded, or None if they do not say."""
    for column in body.table.having("hole"):
        flag = _FLAGS.get(body.text(column)[row].lower())
        if flag is None:
            raise body.error("must be 1 or 0, true or false", row, column)
        return flag
    for column in body.table.having("type"):
        kind = body.text(column)[row]
        if marks.is_exclusion_type(kind):
            return True
        if not _INCLUSION.fullmatch(kind):
            raise body.error(
                f"unknown type {quote(kind)}; write `boundary`, `hole` or `exclusion`", row, column
            )
        if kind:
            return False
    return None


def _ordered(body: Body, columns: list[Column], rows: list[int], xy: Floats) -> list[int]:
    """The rows by their corner numbers, if they have them and no number stands for two places."""
    for column in columns:
        cells = [body.text(column)[row] for row in rows]
        ranks = [
            rank
            for cell in cells
            if (rank := number(re.sub(r"^[^\W\d_]+[ _-]?", "", cell))) is not None
        ]
        if len(ranks) == len(rows) and len(set(ranks)) == len(
            set(zip(ranks, map(tuple, xy[rows]), strict=True))
        ):
            ordered = [
                row for _, row in sorted(dict(zip(ranks[::-1], rows[::-1], strict=True)).items())
            ]
            if ordered != sorted(ordered):
                say(
                    body.table.where,
                    f"corners taken in the order of the column {quote(column.title)}",
                )
            return ordered
    return rows


def _rings(xy: Floats, rows: list[int]) -> Iterator[list[int]]:
    """The rows of each ring. A ring ends where it comes back to its first corner."""
    ring: list[int] = []
    for previous, row in zip([None, *rows], rows, strict=False):
        if previous is not None and (xy[row] == xy[previous]).all():
            continue
        if len(ring) >= 3 and (xy[row] == xy[ring[0]]).all():
            yield ring
            ring = []
        else:
            ring.append(row)
    if ring:
        yield ring


def _inner_as_holes(where: str, polygons: list[Polygon]) -> list[Polygon]:
    """The polygons, with each parcel that lies inside another taken as a hole.

    As a parcel it would add nothing. A parcel inside a hole is an island.
    """
    import shapely

    parcels = [polygon for polygon in polygons if not polygon.excluded]
    if len(parcels) < 2:
        return polygons
    outlines = [shapes.parcel(polygon.where, polygon.rings).to_shapely() for polygon in parcels]
    outer, inner = shapely.STRtree(outlines).query(outlines, predicate="contains_properly")
    depth = np.bincount(inner, minlength=len(parcels))
    if holes := int((depth % 2).sum()):
        say(where, f"{holes} polygon(s) lie inside another and were read as holes")
    kept = []
    for index in np.flatnonzero(depth % 2 == 0):
        own = sorted(inner[(outer == index) & (depth[inner] == depth[index] + 1)])
        kept.append(
            replace(parcels[index], rings=[parcels[each].rings[0] for each in (index, *own)])
        )
    return kept + [polygon for polygon in polygons if polygon.excluded]
