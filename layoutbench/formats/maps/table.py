"""A map as rows of x, y and a value."""

import re
from dataclasses import replace

import numpy as np

from layoutbench.farm.raster import Raster
from layoutbench.formats import projection
from layoutbench.formats.columns import LENGTH_UNITS, Column, bare_name
from layoutbench.formats.maps import systems, units
from layoutbench.formats.maps.fills import without_fill
from layoutbench.formats.maps.window import MapPart, Window
from layoutbench.formats.source import quote, say, suppress_notes
from layoutbench.formats.spelling import readings
from layoutbench.formats.tables import points
from layoutbench.formats.tables.rows import Split, is_comment
from layoutbench.formats.tables.table import Body, Table, Tables
from layoutbench.spec import Floats

_NUMBERING = re.compile(r"(point|node|object)?(f?id|index|no|nr|number|name)?")
_EPSG_CODE = re.compile(r"(?i)epsg\W*_?(\d{4,6})")
_LEAST_FILLED = 0.25  # the share of a grid's nodes, below which points count as scattered


def _without_header(tables: Tables) -> Table | None:
    """Three columns of numbers with no titles."""

    def under(split: Split) -> Table | None:
        first = next((cells for _, cells in split.head if not is_comment(cells)), [])
        if len(first) < 3 or any(first[3:]) or not all(map(readings, first[:3])):
            return None
        columns = [
            Column(0, "x", "x", None),
            Column(1, "y", "y", None),
            Column(2, "value", None, None),
        ]
        return Table(tables.source, split, columns, 0, [])

    table = tables.choose(table for split in tables.splits if (table := under(split)))
    if table:
        say(table.where, "has no header, so its columns were read as x, y and the value")
    return table


def _is_coordinate(table: Table, column: Column) -> bool:
    """In `depth (LAT)`, which has no longitude beside it, LAT is the lowest astronomical tide."""
    if column.role == "lat" and not column.exact:
        return len(table.having("lat")) == len(table.having("lon"))
    return column.role in ("x", "y", "lon", "lat")


def _has_numbers(table: Table, column: Column) -> bool:
    with suppress_notes():
        return any(map(readings, table.take([column]).text(column)))


def _value_column(table: Table, wanted: str | int | None) -> Column:
    others = [each for each in table.columns if not _is_coordinate(table, each)]
    if wanted is None:
        found = [each for each in others if not _NUMBERING.fullmatch(bare_name(each.title))]
        if len(found) > 1:  # remarks may stand beside the values
            found = [each for each in found if _has_numbers(table, each)]
    else:
        found = [each for each in others if wanted in (each.title, each.index + 1)]
    if len(found) != 1:
        titles = ", ".join(quote(each.title) for each in others[:20])
        cure = f"set `variable` to one of {titles}" if others else "add a column of values"
        raise table.error(f"needs one column of values beside x and y; {cure}")
    return found[0]


def read(window: Window, wanted: str | int | None) -> MapPart:
    tables = Tables(window.source)
    table = tables.find(points.fits) or _without_header(tables)
    if table is None:
        raise tables.missing(f"{points.NEEDS}, and one of values")
    pair, column = points.columns(table), _value_column(table, wanted)
    body = table.take([*pair, column])
    xy, own = _points(window, body, pair)
    values = body.numbers(column, gaps=True)
    _refuse_contradictions(table, xy, values)
    raster = _as_raster(window, xy, values, window.other_system(own))
    unit = (
        units.in_title(column.title)
        or units.named(column.unit_cell.strip("[]() "))
        or systems.height_unit(window, None)
    )
    _check_lines_above(window, table, unit, own)
    return window.result(raster._replace(quantity=column.title), unit, own)


def _check_lines_above(window: Window, table: Table, unit: str, own: str | None) -> None:
    """Warn of a unit or a system in a title or a comment, where it may be about anything."""
    head = table.split.head
    above = [cells for line, cells in head if line < table.header_line or is_comment(cells)]
    text = "\n".join(" ".join(cells) for cells in above)
    word = re.search(r"(?i)\b(feet|foot|ft|fathoms?)\b", text)
    if word and not unit:
        window.warn(
            f"a line above the table says {quote(word[0])}, which is not used. Put the unit of the"
            " values into their column's title."
        )
    codes = [f"EPSG:{code}" for code in _EPSG_CODE.findall(text)]
    if codes and not window.given_crs and (own or window.site_crs) not in codes:
        window.warn(
            f"a line above the table names {codes[0]}, which is not used. If it is the system of"
            " the points, set `crs` in the map's table."
        )


def _points(window: Window, body: Body, pair: list[Column]) -> tuple[Floats, str | None]:
    """The points and their system, which the first column's title may name by its EPSG code."""
    code = _EPSG_CODE.search(pair[0].title)
    stated = projection.parsed(f"EPSG:{code[1]}") if code else None
    if code and not stated:
        systems.warn_unread(window, quote(code[0]))
    in_degrees = pair[0].role == "lon" or pair[0].unit == pair[1].unit == "deg"
    own = systems.choose(window, stated, in_degrees=in_degrees)
    pair = [replace(column, title=_EPSG_CODE.sub("", column.title)) for column in pair]
    if own and not in_degrees and projection.is_geographic(window.source, own):
        pair = [replace(column, unit="deg") for column in pair]
    xy, _ = points.read(body, pair)
    for axis, column in enumerate(pair):
        if column.unit in LENGTH_UNITS:  # `points.read` has made them metres
            unit = units.in_title(column.title) or column.unit
            xy[:, axis] *= systems.axis_scale(window, unit, own) / LENGTH_UNITS[column.unit]
    return xy, own


def _as_raster(window: Window, xy: Floats, values: Floats, system: str | None) -> Raster:
    (x, columns), (y, rows) = (np.unique(axis, return_inverse=True) for axis in xy.T)
    if len(xy) < _LEAST_FILLED * len(x) * len(y) or not (_is_ruled(columns) and _is_ruled(rows)):
        return _from_scattered(window, xy, values, system)
    nodes = np.full((len(y), len(x)), np.nan)
    nodes[rows, columns] = values
    part = window.cut(x, y, system, lambda *spans: nodes[spans])
    window.check_fills(part.values)
    return window.placed(part, system)


def _is_ruled(lines: np.ndarray) -> bool:
    """Whether most points share their line with another, as on a grid."""
    return bool(len(lines) and np.median(np.bincount(lines)) > 1)


def _refuse_contradictions(table: Table, xy: Floats, values: Floats) -> None:
    order = np.lexsort(xy.T)
    differs = (np.diff(xy[order], axis=0) == 0).all(axis=1) & (np.abs(np.diff(values[order])) > 0)
    if differs.any():
        x, y = xy[order[differs.argmax()]]
        raise table.error(f"gives two values at ({x:.10g}, {y:.10g}); keep one")


def _from_scattered(window: Window, xy: Floats, values: Floats, system: str | None) -> Raster:
    """Linear within triangles of points, with no value outside them."""
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import KDTree, QhullError

    if system:
        assert window.site_crs is not None
        xy = projection.transform(window.source, xy, system, window.site_crs)
    try:
        value_at = LinearNDInterpolator(xy - window.box[0], without_fill(values))
    except (QhullError, ValueError):
        raise window.source.error("needs at least three points that are not in line") from None
    corners = np.array([xy.min(axis=0), xy.max(axis=0)])
    window.check_overlap(corners, window.box, None)
    gaps_m = KDTree(xy).query(xy, k=2)[0][:, 1]
    x, y = window.axes(min(float(np.median(gaps_m)) / 3, np.ptp(window.box, axis=0).max() / 200))
    say(
        window.source,
        f"its points are on no grid, so they were interpolated to nodes {x[1] - x[0]:g} m apart",
    )
    nodes = np.stack(np.meshgrid(x, y), axis=-1) - window.box[0]
    triangles = value_at.tri.find_simplex(nodes)
    window.check_fills(values[value_at.tri.simplices[triangles[triangles >= 0]]])
    return Raster(x, y, value_at(nodes))
