"""The coordinate columns of a table, which all readers of points and polygons share."""

import re

import numpy as np

from layoutbench.errors import warn
from layoutbench.formats import projection
from layoutbench.formats.columns import LENGTH_UNITS, Column, bare_name, words_of
from layoutbench.formats.source import quote, say, suppress_notes
from layoutbench.formats.spelling import angle_label, compass, readings
from layoutbench.formats.tables import units
from layoutbench.formats.tables.rows import Split, is_comment
from layoutbench.formats.tables.table import TOTAL, Body, Table, Tables, roles
from layoutbench.spec import Floats

_FAR_M = 100.0  # no speed, Ct or frequency is so large
_DATE = re.compile(r"\d[-/.]\w+[-/.]\d|\d:\d\d")
_SIDE = r"(lon|long|lat|longitude|latitude)?(hemi|hemisphere|ref|dir|ew|ns|we|sn|e|n|)"
NEEDS = "the columns `x` and `y` (or `easting` and `northing`, or `lon` and `lat`)"


def fits(columns: list[Column]) -> bool:
    return {"x", "y"} <= roles(columns) or {"lon", "lat"} <= roles(columns)


def find(tables: Tables) -> Table | None:
    """The table whose header names coordinates, or else one of name, x and y with no header."""
    if table := tables.find(fits):
        return table
    table = tables.choose(
        table for split in tables.splits if (table := _name_x_y_table(tables, split))
    )
    if table:
        first, second, third = (column.title for column in table.columns)
        say(
            table.where, f"has no header, so its columns were read as {first}, {second} and {third}"
        )
    return table


def _first_rows(split: Split) -> list[list[str]]:
    return [
        cells for _, cells in split.head if not is_comment(cells) and not TOTAL.fullmatch(cells[0])
    ]


def _name_x_y_table(tables: Tables, split: Split) -> Table | None:
    """A table of three columns with no header, of which the first or the last names the rows."""
    rows = _first_rows(split)
    if not rows or any(len(cells) < 3 or any(cells[3:]) for cells in rows):
        return None
    for name, x, y in ((0, 1, 2), (2, 0, 1)):
        names, xs, ys = ([cells[index] for cells in rows] for index in (name, x, y))
        # Split at its decimal commas, `A1 100,5 200,5` would seem to hold 5 200.
        if not all(
            readings(cell) and (split.separator != "," or " " not in cell) for cell in xs + ys
        ):
            continue
        if _are_names(names) or (name == 0 and _are_row_numbers(names, xs, ys)):
            found = {name: ("name", "label"), x: ("x", "x"), y: ("y", "y")}
            titled = [Column(index, *found[index], None) for index in range(3)]
            return Table(tables.source, split, titled, 0, [])
    return None


def _are_names(cells: list[str]) -> bool:
    """Whether these are words, and not the times of a series or the directions of a rose."""
    if sum(compass(cell) is not None for cell in cells) > len(cells) / 2:
        return False
    return all(
        re.search(r"[^\W\d_]|^#", cell) and not readings(cell) and not _DATE.search(cell)
        for cell in cells
    )


def _are_row_numbers(cells: list[str], xs: list[str], ys: list[str]) -> bool:
    """Whether `cells` number the rows, beside values that are too large for a curve or a wind."""
    numbers = [min(readings(cell).values(), default=None) for cell in cells]
    counts = any(numbers == list(range(first, first + len(cells))) for first in (0, 1))
    reach_m = min(
        max(abs(value) for cell in axis for value in readings(cell).values()) for axis in (xs, ys)
    )
    return counts and len(cells) > 1 and reach_m > _FAR_M


def find_bare(tables: Tables) -> Table | None:
    """Two columns of numbers with no header."""

    def under(split: Split) -> Table | None:
        first = [cells for cells in _first_rows(split) if not cells[0].startswith("#")]
        if (
            not first
            or len(first[0]) < 2
            or any(first[0][2:])
            or not all(map(readings, first[0][:2]))
        ):
            return None
        return Table(
            tables.source, split, [Column(0, "x", "x", None), Column(1, "y", "y", None)], 0, []
        )

    table = tables.choose(table for split in tables.splits if (table := under(split)))
    if table:
        say(table.where, "has no header, so its two columns were read as x and y")
    return table


def columns(table: Table) -> list[Column]:
    """The two coordinate columns. x and y come before degrees, as they need no projection."""
    planar = table.having("x") and table.having("y")
    return [table.one(role) for role in (("x", "y") if planar else ("lon", "lat"))]


def read(body: Body, pair: list[Column], crs: str | None = None) -> tuple[Floats, str | None]:
    """The points, and their coordinate system if they are degrees or the titles name one.

    `crs` is the system that the user gives for the file. It says whether x and y are degrees, and
    on which datum a longitude lies.
    """
    where = body.table.where
    in_degrees = crs if crs and projection.is_geographic(where, crs) else None
    code = re.search(r"(?i)epsg\W*_?(\d{4,6})", pair[0].title)
    if pair[0].role == "lon" or pair[0].unit == pair[1].unit == "deg":
        longitudes, latitudes = (
            _degrees(body, pair[0], "west", "east"),
            _degrees(body, pair[1], "south", "north"),
        )
        body.refuse(
            np.abs(longitudes) > 360,
            pair[0],
            "is not a longitude; name the column x if it holds metres",
        )
        body.refuse(
            np.abs(latitudes) > 90,
            pair[1],
            "is not a latitude; check that the columns are not swapped",
        )
        return np.column_stack([longitudes, latitudes]), (
            f"EPSG:{code[1]}" if code else in_degrees or projection.DEGREES
        )
    cure = "name the columns `x [m]` and `y [m]`"
    stated = [
        units.stated_unit(body.table, column, LENGTH_UNITS, cure, strict=False) for column in pair
    ]
    xy = np.column_stack([body.numbers(column) for column in pair])
    if code and stated[0] != "km":  # the system has its own unit
        return xy, f"EPSG:{code[1]}"
    if code:
        warn(f"{where}: EPSG:{code[1]} is not used with km, so x and y are taken as the site's own")
    elif crs and stated[0] == "ft" and not in_degrees and not projection.is_metric(where, crs):
        return xy, None  # the system counts in feet too
    if stated[0] is None and not in_degrees and _look_like_degrees(xy):
        raise body.table.error(
            f"x and y span only {np.ptp(xy, axis=0).max():.3g}, so they look like degrees rather"
            " than metres. Name the columns `lon` and `lat` if they are degrees, or `x [m]` and `y"
            " [m]` if they are metres"
        )
    return xy * [LENGTH_UNITS[unit or "m"] for unit in stated], None


def _degrees(body: Body, column: Column, negative: str, positive: str) -> Floats:
    """Degrees east or north. The title may count them the other way, as `Longitude (°W)` does."""
    values = body.numbers(column, label=angle_label)
    if column.unit == "rad":
        values = np.degrees(values)
    # A column of E and W, or of N and S.
    for beside in body.table.columns[column.index + 1 : column.index + 2]:
        with suppress_notes():
            sides = np.array(
                [cell.lower() for cell in body.table.take([beside]).text(beside)], dtype=object
            )
        if (
            len(sides)
            and set(sides) <= {negative[0], positive[0]}
            and re.fullmatch(_SIDE, bare_name(beside.title))
        ):
            return np.where(sides == negative[0], -np.abs(values), values)
    words = set(words_of(f"{column.title} {column.unit_cell}").split())
    named = [bool(words & {side, side[0], f"deg{side[0]}"}) for side in (negative, positive)]
    if named != [True, False]:
        return values
    if (values <= 0).all():
        say(
            body.table.where,
            f"{quote(column.title)} is negative already, and is taken to lie {negative}",
        )
        return values
    return -values


def _look_like_degrees(xy: Floats) -> bool:
    either_order = projection.in_degree_range(xy) or projection.in_degree_range(xy[:, ::-1])
    return bool(
        either_order
        and 0 < np.ptp(xy, axis=0).max() < projection.MAX_SPAN_DEG
        and (xy % 1 != 0).any()
    )
