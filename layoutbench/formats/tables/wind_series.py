"""A series from a table: a mast's speed and direction, a reanalysis's u and v, or SAM's .srw."""

import re
from dataclasses import replace

import numpy as np

from layoutbench.errors import warn
from layoutbench.formats.climate import heights, series, shares
from layoutbench.formats.climate.options import WindFile, WindOptions
from layoutbench.formats.columns import Column, bare_name, height_in
from layoutbench.formats.source import quote, say, setting
from layoutbench.formats.spelling import direction_label, is_calm, number
from layoutbench.formats.tables import directions, units, wind_columns
from layoutbench.formats.tables.table import Body, Table
from layoutbench.spec import Floats

FILL_MS = 9999.0
_PLACE_TITLES = (
    "height",
    "level",
    "station",
    "stationid",
    "site",
    "location",
    "locationid",
    "mast",
)


def read(
    table: Table,
    speed: Column,
    direction: Column,
    options: WindOptions,
    frequency: Column | None = None,
    height_m: float | None = None,
) -> WindFile:
    """The series in two columns.

    `frequency` gives the records their weights, if it sums to a whole.
    """
    body = _take(table, [speed, direction, *([frequency] if frequency else [])])
    speeds, degrees, values = _speeds_and_directions(body, speed, direction, options)
    if height_m is None and not table.having("time") and len(body):
        _check_not_a_table(table, speeds, values)
    records = series.Records(speeds, degrees, _weights(body, frequency))
    return series.summarise(
        table.where, records, height_m or wind_columns.height_of(table, speed, options), options
    )


def read_weighted(
    table: Table, speed: Column, direction: Column, weight: Column, options: WindOptions
) -> WindFile:
    """A series with no time, whose weights follow the rules of a table's frequencies."""
    body = _take(table, [speed, direction, weight])
    speeds, degrees, _ = _speeds_and_directions(body, speed, direction, options)
    records = series.Records(speeds, degrees, wind_columns.frequencies(body, weight, options))
    say(table.where, f"its rows are read as a series, each weighted by {quote(weight.title)}")
    height_m = wind_columns.height_of(table, speed, options)
    return series.summarise(table.where, records, height_m, options)


def _speeds_and_directions(
    body: Body, speed: Column, direction: Column, options: WindOptions
) -> tuple[Floats, Floats, Floats]:
    """The speeds in m/s, the directions in degrees, and the directions in the file's own unit."""
    speeds = _speeds(body, speed, options)
    calm_words = {cell for cell in set(body.text(direction)) if is_calm(cell)}
    says_calm = np.array([cell in calm_words for cell in body.text(direction)], dtype=bool)
    speeds[says_calm & np.isnan(speeds)] = 0.0
    values = body.numbers(direction, label=direction_label, gaps=True)
    is_still = speeds == 0  # whatever stands beside a calm is no direction
    cells = directions.Cells(body.text(direction), np.where(is_still, np.nan, values))
    degrees = directions.in_degrees(body.table, direction, cells, options, is_series=True)
    degrees[is_still & np.isfinite(values)] = 0.0
    return speeds, degrees, values


def _take(table: Table, columns: list[Column]) -> Body:
    """The columns, with a warning if the rows come from several places or heights."""
    places = [
        c for c in table.columns if c.role in ("lon", "lat") or bare_name(c.title) in _PLACE_TITLES
    ]
    body = table.take([*columns, *places])
    for column in places:
        if (count := len(set(body.text(column)) - {""})) > 1:
            warn(
                f"{table.where}: {quote(column.title)} has {count:,} values, and their records are"
                " mixed; keep one"
            )
    return body


def _speeds(body: Body, column: Column, options: WindOptions) -> Floats:
    values = body.numbers(column, label=lambda cell: 0.0 if is_calm(cell) else None, gaps=True)
    factor = units.speed_factor(body.table, column, options.speed_unit)
    # They are told by their spelling, so before any change of unit.
    fills = series.is_speed_fill_value(values, factor)
    body.refuse((values < 0) & ~fills, column, "is a negative speed; correct it or delete the row")
    return np.where(fills, FILL_MS, values * factor)


def _weights(body: Body, column: Column | None) -> Floats:
    if column is None:
        return np.ones(len(body))
    values = np.array([number(cell.rstrip("% ")) for cell in body.text(column)], dtype=float)
    if (
        column.role == "frequency"
        and (values >= 0).all()
        and shares.nearest_nominal_total(float(values.sum()), (1, 100))
    ):
        say(body.table.where, f"each record is weighted by {quote(column.title)}")
        return values
    unused = f"{quote(column.title)} is not used: this is a series, whose records count alike"
    # A logger's count of samples is no weight, but a frequency or a duration may be one.
    may_be_weight = column.role == "frequency" or re.search("(?i)duration|hours|hrs", column.title)
    if may_be_weight and len(set(body.text(column))) > 1:
        warn(
            f"{body.table.where}: {unused}. Weights need the title `weight`, and a sum of 1 or 100"
        )
    else:
        say(body.table.where, unused)
    return np.ones(len(body))


def _check_not_a_table(table: Table, speeds: Floats, values: Floats) -> None:
    count = len(speeds)
    if (
        4
        <= count
        == len(set(speeds)) * len(set(values))
        == len(set(zip(speeds, values, strict=True)))
    ):
        raise table.error(
            "lists each direction and speed once, as a table does, but has no `frequency` column. "
            "Add one, or a `time` column if this is a series",
            table.header_line,
        )
    unknown = ", ".join(
        quote(column.title) for column in table.columns[:20] if column.title and not column.role
    )
    cure = f". If one of {unknown} is the frequency, name it so" if unknown else ""
    say(table.where, f"has no frequency column, so its {count:,} rows were read as a series{cure}")


def has_levels(table: Table, options: WindOptions) -> bool:
    """Whether the file gives the height of each of its series, so that none needs to be named."""
    return _uses_components(table, options) or _row_of_heights(table) is not None


def read_levels(table: Table, options: WindOptions) -> WindFile | None:
    """The series nearest the hub, from u and v or from SAM's layout. Any other table gives None."""
    if _uses_components(table, options):
        return _from_components(table, options)
    if found := _row_of_heights(table):
        return _from_sam(replace(table, header_line=found[0]), found[1], options)
    if table.source.suffix == ".srw":
        raise table.error(
            "an .srw file needs a row of units and a row of heights below the names; add them"
        )
    return None


def _uses_components(table: Table, options: WindOptions) -> bool:
    has_direction = table.having("direction") or options.direction_column is not None
    return not has_direction and bool(wind_columns.components(table.columns))


def _from_components(table: Table, options: WindOptions) -> WindFile:
    pairs = wind_columns.components(table.columns)
    levels = list(pairs) if len(pairs) == 1 else [height for height in pairs if height]
    height_m = levels[heights.nearest_level(table.where, np.array(levels), options.wanted_height_m)]
    frequency = table.having("frequency", "count")[:1]
    body = _take(table, [*pairs[height_m], *frequency])
    east, north = (
        body.numbers(column, gaps=True) * units.speed_factor(table, column, options.speed_unit)
        for column in pairs[height_m]
    )
    titles = " and ".join(quote(column.title) for column in pairs[height_m])
    say(
        table.where,
        f"{titles} are read as the eastward and northward wind"
        + (f" at {height_m:g} m" if height_m else ""),
    )
    weights = _weights(body, frequency[0] if frequency else None)
    records = series.Records(*series.from_components(east, north), weights)
    return series.summarise(table.where, records, height_m, options)


def _row_of_heights(table: Table) -> tuple[int, dict[int, float]] | None:
    """SAM's row of heights and its line.

    Under another suffix, it shows by a speed and a direction that are equal.
    """
    line, cells = next((row for row in table.split.head if row[0] > table.header_line), (0, []))
    wind = table.having("speed", "direction")
    found = {
        c.index: value for c in wind if c.index < len(cells) and (value := number(cells[c.index]))
    }
    speeds, vanes = (
        {found.get(column.index) for column in table.having(role)}
        for role in ("speed", "direction")
    )
    if (
        len(found) < len(wind)
        or not speeds
        or not vanes
        or not all(column.unit_cell for column in wind)
    ):
        return None
    is_unmarked = (
        not table.having("time", "frequency", "count")
        and speeds == vanes
        and min(found.values()) >= 10
    )
    return (line, found) if table.source.suffix == ".srw" or is_unmarked else None


def _from_sam(table: Table, height_of: dict[int, float], options: WindOptions) -> WindFile:
    def choose(role: str, name: str | int | None, wanted_m: float | None) -> Column:
        columns = table.having(role)
        if name is not None:
            return wind_columns.pick(table, role, name)
        levels = np.array([height_of[column.index] for column in columns])
        if role == "direction":
            return columns[int(np.abs(levels - (wanted_m or 0)).argmin())]
        if len(set(levels)) < len(levels):
            raise table.error(
                f"has two speeds at one height; {setting('wind', 'speed_column')} to a column's"
                " number"
            )
        return columns[heights.nearest_level(table.where, levels, wanted_m)]

    speed = choose("speed", options.speed_column, options.wanted_height_m)
    height_m = height_of.get(speed.index) or height_in(speed.title)
    return read(
        table,
        speed,
        choose("direction", options.direction_column, height_m),
        options,
        height_m=height_m,
    )
