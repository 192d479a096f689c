"""Wind from a matrix of frequencies, with directions along one side and speeds along the other."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from layoutbench.farm.constants import HOURS_A_YEAR, MAX_DIRECTIONS
from layoutbench.formats.climate import build, shares
from layoutbench.formats.climate.options import Climate, WindOptions
from layoutbench.formats.columns import (
    ANGLE_UNITS,
    SPEED_UNITS,
    Column,
    column,
    units_in,
    words_of,
)
from layoutbench.formats.source import quote, say
from layoutbench.formats.spelling import (
    compass,
    direction_label,
    is_calm,
    number,
    readings,
    span,
    speed_label,
)
from layoutbench.formats.tables import directions, units, wind_columns
from layoutbench.formats.tables.rows import MAX_COLUMNS, Split
from layoutbench.formats.tables.table import TOTAL, Body, Table, Tables
from layoutbench.spec import Floats

# No speed bin lies this high, and the directions of a rose always reach beyond it.
DIRECTIONS_REACH = 100.0
_COUNTS = re.compile(r"\b(counts?|hours|hrs|records|samples)\b")
_UNIT_AFTER = re.compile(r"(?<=[\d+)\]])\s*[\[(]?((?!to\b)[a-zA-Z°][a-zA-Z°/ ]*)[\])]?$")


def _without_unit(label: str) -> str:
    """A label without the unit that may follow it."""
    return _UNIT_AFTER.sub("", label[:80])


def _is_label(cell: str) -> bool:
    bare = _without_unit(cell)
    return (
        number(bare) is not None
        or direction_label(bare) is not None
        or speed_label(bare) is not None
    )


def find(tables: Tables) -> Table | None:
    return tables.choose(table for split in tables.splits if (table := _matrix_in(tables, split)))


def _matrix_in(tables: Tables, split: Split) -> Table | None:
    for (line, cells), (_, below) in pairwise(split.head):
        start = next((index for index, cell in enumerate(below) if cell), 0)
        labels = [cell for cell in cells[start + 1 :] if cell and not TOTAL.fullmatch(cell)]
        if not 2 <= len(labels) <= MAX_COLUMNS or not all(map(_is_label, labels)):
            continue
        if not readings(cells[start]) and compass(cells[start]) is None and _is_label(below[start]):
            roles = {
                index: "bin"
                for index, cell in enumerate(cells)
                if index > start and _is_label(cell)
            }
            roles[start] = "side"
            columns = [
                Column(index, cell, roles.get(index), None) for index, cell in enumerate(cells)
            ]
            return Table(tables.source, split, columns, line, cells)
    return None


def read(table: Table, options: WindOptions) -> Climate:
    side, bins = table.one("side"), table.having("bin")
    body = table.take([side, *bins], MAX_DIRECTIONS + 1)
    if not len(body):
        raise table.error("has no rows of data; add them below the header")
    down, across = body.text(side), [each.title for each in bins]
    frequency = _frequencies(body, bins)
    if not _has_directions_down(table, down, across):
        down, across, frequency = across, down, frequency.T
    wholes = (1, 100, 1000, HOURS_A_YEAR)
    if _COUNTS.search(words_of(side.title)):
        options = options.model_copy(update={"rescale": True})
    frequency = shares.as_shares(table.where, frequency, options, wholes)
    # Calms belong to no direction, whichever side of the matrix names them.
    windy_rows, windy_columns = (
        [not is_calm(label) for label in labels] for labels in (down, across)
    )
    windy = frequency[windy_rows][:, windy_columns]
    if not windy.any():
        raise table.error("holds nothing but calms; add the rows that have wind")
    calm = 0.0 if windy.size == frequency.size else max(1 - float(windy.sum()), 0.0)
    down, across = ([label for label in labels if not is_calm(label)] for labels in (down, across))
    centres, speeds = _directions(table, down, options), _speeds(table, across, options)
    rows, columns = np.argsort(centres), np.argsort(speeds)
    centres, windy = centres[rows], windy[rows][:, columns] / (1 - calm)
    if pieces := directions.split_uneven_sectors(
        table, [_without_unit(label) for label in down], centres
    ):
        centres, windy = pieces.directions_deg, windy[pieces.sector] * pieces.share[:, None]
    height_m = wind_columns.height_of(table, side, options)
    return shares.with_calm(
        build.binned(table.where, centres, speeds[columns], windy, height_m), calm
    )


def _frequencies(body: Body, bins: list[Column]) -> Floats:
    frequency = np.zeros((len(body), len(bins)))
    blanks = 0
    for index, each in enumerate(bins):
        values = body.numbers(each, gaps=True)
        blank = np.array([cell in ("", "-") for cell in body.text(each)])
        body.refuse(
            ~blank & ~(values >= 0), each, "is not a frequency; put a number of 0 or more there"
        )
        frequency[:, index] = np.nan_to_num(values)
        blanks += blank.sum()
    if blanks:
        say(body.table.where, f"{blanks} empty cell(s) read as a frequency of 0")
    return frequency


def _are_directions(labels: list[str]) -> bool:
    bare = [_without_unit(label) for label in labels]
    ends = [max(span(label) or [number(label) or 0.0]) for label in bare]
    return max(ends) > DIRECTIONS_REACH or any(compass(label) is not None for label in bare)


def _has_directions_down(table: Table, down: list[str], across: list[str]) -> bool:
    if _are_directions(down) != _are_directions(across):
        return _are_directions(down)
    # A corner such as `direction \ speed` names the rows first.
    role = column(0, re.split(r"\\| / ", table.one("side").title)[0]).role
    if role not in ("direction", "sector", "speed"):
        raise table.error(
            "cannot tell directions from speeds; put `direction` or `speed` above the first column",
            table.header_line,
        )
    return role != "speed"


def _axis_column(table: Table, labels: list[str], is_directions: bool) -> Column:
    """One side of the matrix, as if it were a column.

    The corner is its title, and the labels may give its unit.
    """
    side = table.one("side")
    others = ANGLE_UNITS if not is_directions else SPEED_UNITS
    parts = re.split(r"\\| / |(?<=[\])])", side.title)
    other_roles = ("speed",) if is_directions else ("direction", "sector")

    def belongs(part: str) -> bool:
        found = units_in(part)
        if found and found[0] in (SPEED_UNITS if not is_directions else ANGLE_UNITS):
            return True
        if _COUNTS.search(words_of(part)):
            return False
        return (
            not set(found) & {*others, "%", "permille"} and column(0, part).role not in other_roles
        )

    after = {match[1].strip() for label in labels if (match := _UNIT_AFTER.search(label[:80]))}
    if len(after) > 1:
        raise table.error(
            f"its labels are in several units, {quote(sorted(after))}; use one", table.header_line
        )
    return replace(side, title=" ".join(filter(belongs, parts)), unit_cell=next(iter(after), ""))


def _values(table: Table, labels: list[str], what: str) -> Floats:
    values = []
    for label in map(_without_unit, labels):
        value = number(label)
        if value is None:
            value = (direction_label if what == "direction" else speed_label)(label)
        if value is None or (what == "speed" and value < 0):
            raise table.error(f"{quote(label)} is not a {what}; correct that label")
        values.append(value)
    return np.array(values)


def _directions(table: Table, labels: list[str], options: WindOptions) -> Floats:
    cells = directions.Cells(labels, _values(table, labels, "direction"))
    degrees = directions.in_degrees(
        table, _axis_column(table, labels, True), cells, options, is_series=False
    )
    if (outside := ~(np.abs(degrees) <= 360.001)).any():
        raise table.error(
            f"{quote(labels[outside.argmax()])} is not a direction; correct that label"
        )
    if len(set(degrees % 360)) < len(degrees):
        raise table.error("a direction (0 and 360 are the same) comes twice; keep one")
    return degrees % 360


def _speeds(table: Table, labels: list[str], options: WindOptions) -> Floats:
    values = _values(table, labels, "speed")
    if len(set(values)) < len(values):
        raise table.error("a speed comes twice; keep one")
    wind_columns.say_open_bins(table, [_without_unit(label) for label in labels])
    return values * units.speed_factor(
        table, _axis_column(table, labels, False), options.speed_unit
    )
