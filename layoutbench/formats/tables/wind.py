"""Wind from named columns: telling a table's form, and reading a long table or a Weibull rose."""

import numpy as np

from layoutbench.errors import InputError, warn
from layoutbench.farm.constants import HOURS_A_YEAR, MAX_DIRECTIONS, MAX_SPEEDS
from layoutbench.formats.climate import build, series, shares
from layoutbench.formats.climate.options import Climate, WindFile, WindOptions
from layoutbench.formats.columns import Column
from layoutbench.formats.source import quote, say, suppress_notes
from layoutbench.formats.spelling import direction_label, is_calm, number, speed_label
from layoutbench.formats.tables import directions, units, wind_columns, wind_matrix, wind_series
from layoutbench.formats.tables.table import Body, Table, Tables
from layoutbench.spec import Bits, Floats

MOST_PERIODS = 24  # such as the hours of a day
NEEDS = (
    "the columns `direction, speed, frequency` (a table), `direction, frequency, A, k` (a Weibull"
    " rose) or `time, speed, direction` (a series), nor a matrix of directions and speeds"
)


def read(tables: Tables, options: WindOptions) -> WindFile:
    if table := wind_columns.find(tables, options):
        return _read_columns(table, options)
    if table := wind_matrix.find(tables):
        return WindFile(wind_matrix.read(table, options))
    raise wind_columns.missing_column_error(tables) or tables.missing(NEEDS)


def _read_columns(table: Table, options: WindOptions) -> WindFile:
    if found := wind_series.read_levels(table, options):
        return found
    direction = wind_columns.pick(table, "direction", options.direction_column)
    times = table.having("time")
    frequency = _frequency_column(table)
    is_rose = table.having("scale") and (table.having("shape") or not times)
    if is_rose or (frequency and table.having("shape") and not times):
        frequency = frequency or (times[0] if times else table.one("frequency"))
        return WindFile(_weibull_rose(table, direction, frequency, options))
    speed = wind_columns.pick(table, "speed", options.speed_column)
    if times and frequency is None:
        frequency = _duration_column(table, speed, direction)
    elif times and _is_series(table, speed, direction):
        return wind_series.read(table, speed, direction, options, frequency)
    if frequency is None:
        return wind_series.read(table, speed, direction, options)
    if not times and _is_weighted_series(table, speed, direction):
        return wind_series.read_weighted(table, speed, direction, frequency, options)
    return WindFile(_long_table(table, speed, direction, frequency, options))


def _frequency_column(table: Table) -> Column | None:
    role = next((role for role in ("frequency", "count") if table.having(role)), None)
    if role and table.having("time"):  # a logger may have several, such as a count for each sensor
        return min(table.having(role), key=lambda column: not column.exact)
    return table.one(role) if role else None


def _is_series(table: Table, speed: Column, direction: Column) -> bool:
    """Whether a table that has both a time and a frequency is a series.

    In binned data the time only names a period, such as the year.
    """
    times = table.having("time")
    with suppress_notes():
        body = table.take([*times, speed, direction])
    periods = len(set(zip(*map(body.text, times), strict=True)))
    rows = len(set(zip(*map(body.text, [*times, speed, direction]), strict=True)))
    return periods > min(max(len(body) / 2, 1), MOST_PERIODS) or rows < 0.9 * len(body)


def _is_weighted_series(table: Table, speed: Column, direction: Column) -> bool:
    """Whether rows with a frequency and no time are weighted records, as foxes's states are.

    Bins fill most of a grid of directions and speeds, whereas records lie scattered. Records that
    are so few that they make a valid frequency table are read as one.
    """
    with suppress_notes():
        body = table.take([speed, direction])
    speeds, bearings = body.text(speed), body.text(direction)
    speed_count, direction_count = len(set(speeds)), len(set(bearings))
    pair_count = len(set(zip(speeds, bearings, strict=True)))
    is_scattered = pair_count < speed_count * direction_count / 2
    is_too_large = speed_count > MAX_SPEEDS or direction_count > MAX_DIRECTIONS
    repeats_fine_speeds = pair_count < len(body) and speed_count > series.MOST_SPEEDS
    return is_scattered and (is_too_large or repeats_fine_speeds)


def _duration_column(table: Table, speed: Column, direction: Column) -> Column | None:
    """A column such as `Time [h]` that says how long each wind lasts.

    Its rows are bins, and it is no clock.
    """
    times = [column for column in table.having("time") if wind_columns.may_be_duration(column)]
    first_rows = [cells for line, cells in table.split.head if line > table.header_line]
    if not any(
        wind_columns.hours(row[column.index])
        for column in times
        for row in first_rows
        if column.index < len(row)
    ):
        return None  # dates, as in most series, which need not be read twice
    with suppress_notes():
        body = table.take([*times, speed, direction])
    speeds, bearings = body.text(speed), body.text(direction)
    if len(body) < 2 or len(set(zip(speeds, bearings, strict=True))) < len(body):
        return None
    filled = len(body) / (len(set(speeds)) * len(set(bearings)))
    is_full_grid = filled == 1 and min(len(set(speeds)), len(set(bearings))) > 1
    for column in times:
        values = np.array([wind_columns.hours(cell) for cell in body.text(column)], dtype=float)
        if not (values >= 0).all() or not values.any():
            continue
        steps, sorted_steps = np.diff(values), np.diff(np.sort(values))
        ticks_evenly = np.ptp(sorted_steps) < 0.01 * sorted_steps.min()
        runs_one_way = (steps > 0).all() or (steps < 0).all()
        is_a_year = bool(shares.nearest_nominal_total(float(values.sum()), (HOURS_A_YEAR,)))
        # Each of these speaks for bins, and none does so alone.
        signs = [is_a_year, filled >= 0.5, not ticks_evenly and (is_full_grid or not runs_one_way)]
        if sum(signs) >= 2:
            say(
                table.where,
                f"{quote(column.title)} is read as how long each wind lasts, not as a clock",
            )
            return column
        if any(signs[1:]) and len(body) > 3:
            warn(
                f"{table.where}: {quote(column.title)} is read as a clock. If it says how long,"
                " name it `duration`"
            )
    return None


def _data_rows(table: Table, columns: list[Column], limit: int) -> Body:
    body = table.take(columns, limit)
    if not len(body):
        raise table.error("has no rows of data; add them below the header")
    return body


def _directions(body: Body, column: Column, options: WindOptions) -> Floats:
    cells = directions.Cells(body.text(column), body.numbers(column, label=direction_label))
    values = directions.in_degrees(body.table, column, cells, options, is_series=False)
    body.refuse(
        ~(np.abs(values) <= 360.001), column, "is not a direction; give degrees from 0 to 360"
    )
    return values % 360


def _without_calms(body: Body, frequency: Floats, calms: Bits) -> tuple[Body, Floats, float]:
    """The rows that have wind, their shares among themselves, and the share of the others."""
    calm = float(frequency[calms].sum())
    if not frequency[~calms].any():
        raise body.table.error("holds nothing but calms; add the rows that have wind")
    return body.rows(~calms), frequency[~calms] / (1 - calm), calm


def _refuse_duplicates(body: Body, keys: list[tuple[float | str, ...]], what: str) -> None:
    seen: dict[tuple[float | str, ...], int] = {}
    for row, key in enumerate(keys):
        if (other := seen.setdefault(key, row)) != row:
            raise body.error(
                f"repeats the {what} of line {body.lines[other]} (0 and 360 are the same);"
                " keep one",
                row,
            )


def _weibull_rose(
    table: Table, direction: Column, frequency: Column, options: WindOptions
) -> Climate:
    scale, shape = table.one("scale"), table.one("shape")
    body = _data_rows(table, [direction, frequency, scale, shape], MAX_DIRECTIONS + 1)
    calms = np.array([is_calm(cell) for cell in body.text(direction)])
    body, share, calm = _without_calms(
        body, wind_columns.frequencies(body, frequency, options), calms
    )
    centres = _directions(body, direction, options)
    _refuse_duplicates(body, list(zip(centres.tolist())), "direction")
    a, k = body.numbers(scale), body.numbers(shape)
    body.refuse((a <= 0) & (share > 0), scale, "is not a Weibull scale; give A in m/s, above 0")
    body.refuse(
        ((k < 0.2) | (k > 50)) & (share > 0), shape, "is not a Weibull shape; k is usually near 2"
    )
    order = np.argsort(centres)
    centres = centres[order]
    values = np.array([share, a * units.speed_factor(table, scale, options.speed_unit), k])[
        :, order
    ]
    if pieces := directions.split_uneven_sectors(table, body.text(direction), centres):
        centres, values = pieces.directions_deg, values[:, pieces.sector]
        values[0] *= pieces.share
    height_m = wind_columns.height_of(table, scale, options)
    return shares.with_calm(build.weibull(table.where, centres, values, height_m), calm)


def _long_table(
    table: Table, speed: Column, direction: Column, frequency: Column, options: WindOptions
) -> Climate:
    times = [column for column in table.having("time") if column != frequency]
    body = _data_rows(table, [speed, direction, frequency, *times], MAX_DIRECTIONS * MAX_SPEEDS)
    periods = len(set(zip(*map(body.text, times), strict=True))) or 1
    if periods > 1:
        say(table.where, f"its {periods} periods under {quote(times[0].title)} are added up")
    calms = np.array(
        [_is_calm_row(*cells) for cells in zip(body.text(direction), body.text(speed), strict=True)]
    )
    body, share, calm = _without_calms(
        body, wind_columns.frequencies(body, frequency, options, periods), calms
    )
    values = body.numbers(speed, label=speed_label) * units.speed_factor(
        table, speed, options.speed_unit
    )
    body.refuse(values < 0, speed, "is a negative speed; correct it or delete the row")
    wind_columns.say_open_bins(table, body.text(speed))
    speeds, across = np.unique(values, return_inverse=True)
    centres, down = np.unique(_directions(body, direction, options), return_inverse=True)
    _check_size(table, len(centres), len(speeds))
    _refuse_duplicates(
        body,
        list(zip(down.tolist(), across.tolist(), *map(body.text, times), strict=True)),
        "direction and speed",
    )
    matrix = np.zeros((len(centres), len(speeds)))
    np.add.at(matrix, (down, across), share)
    if len(body) == len(centres) and len(speeds) > 1:
        warn(
            f"{table.where}: each direction has one speed, taken as constant. If these are means,"
            " give Weibull A and k"
        )
    if pieces := directions.split_uneven_sectors(table, body.text(direction), centres):
        centres, matrix = pieces.directions_deg, matrix[pieces.sector] * pieces.share[:, None]
    height_m = wind_columns.height_of(table, speed, options)
    return shares.with_calm(build.binned(table.where, centres, speeds, matrix, height_m), calm)


def _is_calm_row(direction: str, speed: str) -> bool:
    has_no_direction = number(direction) is None and direction_label(direction) is None
    return is_calm(direction) or (has_no_direction and (is_calm(speed) or number(speed) == 0))


def _check_size(table: Table, direction_count: int, speed_count: int) -> None:
    if direction_count > MAX_DIRECTIONS or speed_count > MAX_SPEEDS:
        raise InputError(
            f"{table.where}: has {direction_count:,} directions and {speed_count:,} speeds; "
            f"the limits are {MAX_DIRECTIONS:,} and {MAX_SPEEDS}. Use wider bins"
        )
