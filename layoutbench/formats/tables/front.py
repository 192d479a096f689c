"""The layouts of a front, from the tables that `--out` and a report write."""

import json
import re
from typing import NamedTuple

import numpy as np

from layoutbench.formats.columns import Column, bare_name
from layoutbench.formats.layout_file import Attribute, LayoutFile, Points, placed, with_attributes
from layoutbench.formats.tables import points
from layoutbench.formats.tables.table import Body, Table, Tables
from layoutbench.spec import Floats

# A layout, or on a grid its rows of digits, which only the problem can turn into turbines.
FrontLayout = LayoutFile | str
_OBJECTIVE = re.compile(r"objective\d.*")


class FrontFile(NamedTuple):
    """What a front's file holds.

    Attributes:
        layouts: Each point's layout by its label, or None if its run did not keep that.
        values: If a layout is None, the objectives as the file lists them, with a row for each point.
    """

    layouts: dict[str, FrontLayout | None]
    values: Floats | None = None


def _titled(columns: list[Column], name: str) -> Column | None:
    return next((column for column in columns if bare_name(column.title) == name), None)


def _objectives(columns: list[Column]) -> list[Column]:
    return [column for column in columns if _OBJECTIVE.fullmatch(bare_name(column.title))]


def _fits(columns: list[Column]) -> bool:
    has_layouts = points.fits(columns) or _titled(columns, "layout")
    return bool(_titled(columns, "point") and _objectives(columns) and has_layouts)


def find(tables: Tables) -> Table | None:
    return tables.find(_fits)


def _rows_by_point(body: Body) -> dict[str, list[int]]:
    """The rows under each point's label, which is RUN/POINT where there are several runs."""
    point, run = (_titled(body.table.columns, name) for name in ("point", "run"))
    assert point is not None
    labels = [f"{number:.0f}" for number in body.numbers(point)]
    if run and len(set(body.text(run))) > 1:
        labels = [f"{each:.0f}/{own}" for each, own in zip(body.numbers(run), labels, strict=True)]
    rows: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        rows.setdefault(label, []).append(row)
    return rows


def read(table: Table, crs: str | None) -> FrontFile:
    """Its layouts are in the metres of a site with the coordinate system `crs`."""
    body = table.take(table.columns)
    if not len(body):
        raise table.error("holds no point of a front")
    rows = _rows_by_point(body)
    if not points.fits(table.columns):
        return _from_report(body, {label: own[0] for label, own in rows.items()})
    xy, stated = points.read(body, points.columns(table))
    others = [
        column
        for column in table.columns
        if column.role not in ("x", "y", "lon", "lat")
        and (name := bare_name(column.title)) != "point"
        and not _OBJECTIVE.fullmatch(name)
    ]

    def layout_of(own: list[int]) -> LayoutFile:
        attributes = [
            Attribute(column.title, [body.text(column)[row] for row in own], column.unit)
            for column in others
        ]
        placed_xy = placed(table.where, Points(xy[own], stated), crs)
        return with_attributes(table.where, placed_xy, attributes)

    return FrontFile({label: layout_of(own) for label, own in rows.items()})


def _from_report(body: Body, rows: dict[str, int]) -> FrontFile:
    layouts = {label: _from_cell(body, row) for label, row in rows.items()}
    if all(each is not None for each in layouts.values()):
        return FrontFile(layouts)
    values = np.column_stack([body.numbers(each) for each in _objectives(body.table.columns)])
    return FrontFile(layouts, values[list(rows.values())])


def _from_cell(body: Body, row: int) -> FrontLayout | None:
    """The layout of a report's row: a list of pairs, rows of digits joined by /, or nothing."""
    layout, types = (_titled(body.table.columns, name) for name in ("layout", "turbinetypes"))
    assert layout is not None
    text = body.text(layout)[row]
    if not text.startswith("["):
        return text or None
    names = tuple(body.text(types)[row].split()) if types else None
    try:
        xy = np.array([(float(x), float(y)) for x, y in json.loads(text)]).reshape(-1, 2)
    except (ValueError, TypeError, RecursionError):
        raise body.error("is no list of pairs [x, y]", row, layout) from None
    return LayoutFile(xy, types=names or None)
