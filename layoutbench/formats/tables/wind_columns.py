"""Finding the columns of a wind table or series, and saying what is amiss when they are not there."""

import re

from layoutbench.errors import InputError, warn
from layoutbench.formats.climate import shares
from layoutbench.formats.climate.options import WindOptions
from layoutbench.formats.columns import Column, bare_name, height_in, number_in, words_of
from layoutbench.formats.source import quote, say
from layoutbench.formats.spelling import number, open_bin
from layoutbench.formats.tables.table import Body, Table, Tables, roles
from layoutbench.spec import Floats

# The eastward (u) or northward (v) part of the wind, as in u100, 100m_u_component_of_wind, U50M or
# eastward_wind.
_COMPONENT = re.compile(
    r"(?:wind)?\d*(u|v|eastward|northward|zonal|meridional)(?:wnd|grd|comp|component|of|wind|at|\d)*"
)
_LOWEST_SENSOR_M, _HIGHEST_SENSOR_M = 10.0, 300.0
_EASTWARD = ("u", "eastward", "zonal")
_NOT_A_MEAN = re.compile(
    r"\b(max|maximum|min|minimum|gusts?|std|sd|stdev|stddev|deviation|sigma)\b"
)
_OF_SPEED = re.compile(r"\b(speed|windspeed|spd|ws|wspd|velocity|gusts?|windgusts?)\b")


def _named(columns: list[Column], name: str | int | None) -> list[Column]:
    """The columns with this title, or else the one with this number, counted from 1."""
    if name is None:
        return []
    wanted = str(name).strip().casefold()
    titled = [column for column in columns if column.title.casefold() == wanted]
    return titled or [
        column for column in columns if column.role and str(column.index + 1) == wanted
    ]


def components(columns: list[Column]) -> dict[float | None, tuple[Column, Column]]:
    """The columns of eastward and northward wind, by their height where the titles give one."""
    east: dict[float | None, Column] = {}
    north: dict[float | None, Column] = {}
    for column in columns:
        if match := _COMPONENT.fullmatch(bare_name(column.title)):
            digits = re.search(r"\d+", re.sub(r"[\[(].*", "", column.title))
            height = height_in(column.title) or (float(digits[0]) if digits else 0) or None
            (east if match[1] in _EASTWARD else north).setdefault(height, column)
    return {height: (east[height], north[height]) for height in east if height in north}


def find(tables: Tables, options: WindOptions) -> Table | None:
    def fits(columns: list[Column]) -> bool:
        found = roles(columns)
        has_direction = "direction" in found or _named(columns, options.direction_column)
        has_speed = found & {"speed", "scale"} or _named(columns, options.speed_column)
        return bool((has_direction and has_speed) or components(columns))

    return tables.find(fits)


def missing_column_error(tables: Tables) -> InputError | None:
    """The error for a header that is plainly of wind, but lacks a mean speed or a direction."""

    def extremes(columns: list[Column]) -> list[Column]:
        return [
            c
            for c in columns
            if _NOT_A_MEAN.search(words_of(c.title)) and _OF_SPEED.search(words_of(c.title))
        ]

    def fits(columns: list[Column]) -> bool:
        found = roles(columns)
        has_one = found & {"speed", "direction"} or extremes(columns)
        return bool(has_one and found & {"time", "frequency", "count"} and "power" not in found)

    table = tables.find(fits)
    if table is None:
        return None
    titles = ", ".join(quote(column.title) for column in table.columns[:20] if column.title)
    if not table.having("speed") and (found := extremes(table.columns)):
        fault = (
            f"{quote(found[0].title)} holds maxima, gusts or the like, and energy needs mean speeds"
        )
        return table.error(
            f"{fault}; export the mean speed of each hour or ten minutes", table.header_line
        )
    role = "direction" if table.having("speed") else "speed"
    cure = f"add it, or {table.source.cure(f'{role}_column')} if it is one of {titles}"
    return table.error(
        f"has no column that is known to hold the wind {role}; {cure}", table.header_line
    )


def pick(table: Table, role: str, name: str | int | None) -> Column:
    """The one column of speed or direction: that which the user names, or the only one."""
    found = table.having(role) if name is None else _named(table.columns, name)
    if len(found) == 1:
        if role == "speed" and _NOT_A_MEAN.search(words_of(found[0].title)):
            warn(
                f"{table.where}: {quote(found[0].title)} seems not to hold mean speeds, so the"
                " energy may be far off"
            )
        return found[0]
    candidates = (table.having(role) or table.columns)[:40]
    choices = ", ".join(map(_shown, names(candidates)))
    fault = f"has {len(found) or 'no'} {role} columns" + (
        "" if name is None else f" named {name!r}"
    )
    raise table.error(
        f"{fault}; {table.source.cure(f'{role}_column')} to one of {choices}", table.header_line
    )


def names(columns: list[Column]) -> list[str | int]:
    """What chooses each of these columns: its title, or its number if titles repeat."""
    if len({column.title.casefold() for column in columns}) == len(columns):
        return [column.title for column in columns]
    return [column.index + 1 for column in columns]


def _shown(name: str | int) -> str:
    return quote(name) if isinstance(name, str) else str(name)


def may_be_duration(column: Column) -> bool:
    """Whether a time column's title leaves room for a length of time."""
    return not re.search(r"date|stamp|utc|datum|^year$|^ts$|^month$", words_of(column.title))


def hours(cell: str) -> float | None:
    """A number that may have its unit of hours after it."""
    return number(re.sub(r" ?(h|hrs?|hours?)$", "", cell))


def frequencies(body: Body, column: Column, options: WindOptions, periods: int = 1) -> Floats:
    """A column of frequencies, counts or durations, scaled to sum to 1."""
    values = body.numbers(column, label=hours)
    body.refuse(values < 0, column, "is a negative frequency; correct it")
    if column.role != "frequency" and values.any():
        return values / values.sum()
    nominal_totals = (1000,) if column.unit == "permille" else (1, 100)
    each_period = tuple(total * periods for total in nominal_totals if periods > 1)
    return shares.as_shares(body.table.where, values, options, nominal_totals + each_period)


def height_of(table: Table, speed: Column, options: WindOptions) -> float | None:
    """The measuring height in the title of the speed column."""
    height = height_in(speed.title) or _bare_height(table, speed)
    if height and not options.height_m:
        say(
            table.where,
            f"took the height of {height:g} m from the column name {quote(speed.title)}",
        )
    return height


def _bare_height(table: Table, speed: Column) -> float | None:
    """The 50 of `WS_50`. A small number, or one of a run such as 11 and 12, counts sensors."""
    found = number_in(speed.title)
    if found is None or not _LOWEST_SENSOR_M <= found <= _HIGHEST_SENSOR_M:
        return None
    others = {number_in(column.title) for column in table.having("speed")}
    return None if others & {found - 1, found + 1} else found


def say_open_bins(table: Table, labels: list[str]) -> None:
    for label in sorted(label for label in set(labels) if open_bin(label) is not None):
        say(
            table.where,
            f"the bin {quote(label)} has no upper end, and is taken to stand at"
            f" {open_bin(label):g}",
        )
