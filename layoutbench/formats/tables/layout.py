"""A layout from a table of coordinates, or from rows of 0 and 1."""

import re

import numpy as np
from numpy.typing import NDArray

from layoutbench.farm.constants import MAX_CELLS, MAX_TURBINES
from layoutbench.formats.layout_file import Attribute, LayoutFile, Points, placed, with_attributes
from layoutbench.formats.source import Source, quote, say, suppress_notes
from layoutbench.formats.spelling import number
from layoutbench.formats.tables import front, points
from layoutbench.formats.tables.rows import HEADER_WITHIN, Split
from layoutbench.formats.tables.table import Table, Tables

NEEDS = f"{points.NEEDS}, nor rows of 0 and 1"
_TOKEN = re.compile(r"[^\s,;|\"'\[\]]+")


def points_of(table: Table, crs: str | None = None) -> Points:
    """The points of a table, with its other columns as their attributes.

    `crs` is the system that the user gives for the file.
    """
    pair = points.columns(table)
    xy, stated = points.read(table.take(pair, MAX_TURBINES), pair, crs)
    others = [column for column in table.columns if column.role not in ("x", "y", "lon", "lat")]
    with suppress_notes():
        body = table.take(others, MAX_TURBINES)
    return Points(
        xy, stated, [Attribute(column.title, body.text(column), column.unit) for column in others]
    )


def read(tables: Tables, crs: str | None) -> LayoutFile:
    if of_front := front.find(tables):
        return _only_layout(of_front, crs)
    table = points.find(tables)
    if table is None and (cells := find_cells(tables)) is not None:
        return LayoutFile(cells=cells)
    table = table or points.find_bare(tables)
    if table is None:
        raise tables.missing(NEEDS)
    found = points_of(table)
    return with_attributes(table.where, placed(table.where, found, crs), found.attributes)


def _only_layout(table: Table, crs: str | None) -> LayoutFile:
    """The layout of a front's file that has just one point."""
    first, *others = front.read(table, crs).layouts.values()
    if others or not isinstance(first, LayoutFile):
        raise table.error(
            f"holds a front of {1 + len(others):,} layout(s), and not one farm. Choose one with"
            " `layoutbench evaluate PROBLEM FILE --point N` or `--point knee`, and save it with --out"
        )
    return first


def find_cells(tables: Tables) -> NDArray[np.bool_] | None:
    sheets = tables.splits if tables.splits[-1].sheet else tables.splits[-1:]
    grids = [cells for split in sheets if (cells := _cells(tables.source, split)) is not None]
    if len(grids) > 1:
        raise tables.source.error(
            f"several sheets hold a grid; keep one, or {tables.source.cure('sheet')}"
        )
    return grids[0] if grids else None


def _bits(text: str) -> list[bool] | None:
    if re.search(r"\d ?[,;] ?[,;][,; ]*\d", text):
        return None  # an empty cell
    tokens = _TOKEN.findall(text)
    if len(tokens) == 1 and not tokens[0].strip("01"):
        tokens = list(tokens[0])
    values = [number(token) for token in tokens]
    return [value == 1 for value in values] if set(values) <= {0, 1} else None


def _is_mostly_bits(text: str) -> bool:
    """Whether a line is mostly 0s and 1s, and so a row with a typo and not a title."""
    tokens = _TOKEN.findall(text)
    if len(tokens) == 1:
        tokens = list(tokens[0])
    return sum(token in ("0", "1") for token in tokens) >= max(2, len(tokens) / 2)


def _cells(source: Source, split: Split) -> NDArray[np.bool_] | None:
    rows: list[list[bool]] = []
    titles = 0
    for line, cells in split.rows():
        text = ("," if split.sheet else " ").join(cells)
        parts = [_bits(part) for part in text.split("/")]
        has_words = None in parts and re.search(r"[^\W\d_eE]", text)
        if has_words and not rows and _is_mostly_bits(text):
            raise source.error(f"{quote(text)} is not a row of 0 and 1; correct it", line)
        if (has_words and not rows) or re.match(r"#(\s|$)", text):
            titles += 1
            if titles > HEADER_WITHIN:
                return None
            continue
        if None in parts and (not rows or len(rows[0]) == 2 or not _is_mostly_bits(text)):
            return None  # these may be coordinates or a curve that start at 0,0
        if None in parts:
            raise source.error(f"{quote(text)} is not a row of 0 and 1; correct it", line)
        for row in filter(None, parts):
            if rows and len(row) != len(rows[0]):
                raise source.error(
                    f"a row has {len(row)} cells and the first has {len(rows[0])}; even them", line
                )
            rows.append(row)
            if len(rows) * len(row) > MAX_CELLS:
                raise source.error(f"has more than {MAX_CELLS:,} cells; use a coarser grid")
    # Two columns under a line of text are more likely coordinates under an unknown header.
    if not rows or (titles and len(rows[0]) <= 2):
        return None
    if titles:
        say(source, f"left out {titles} line(s) of text beside the rows of 0 and 1")
    return np.array(rows)
