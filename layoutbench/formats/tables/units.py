"""The unit of a column.

One that is stated and not known is refused, never taken for the default.
"""

import re
from collections.abc import Mapping

from layoutbench.errors import InputError
from layoutbench.formats.climate.options import WindOptions
from layoutbench.formats.columns import (
    ANGLE_UNITS,
    SPEED_UNITS,
    Column,
    unit_of,
    units_in,
)
from layoutbench.formats.source import quote, say, setting
from layoutbench.formats.tables.table import Table

SECTOR_NUMBERS = "sector"  # in place of an angle's unit

_BRACKETS = re.compile(r"\[([^\][]*)\]|\(([^()]*)\)")
_HEIGHT = re.compile(
    r"(?i)(?:at |@ ?)?\d+(?:[.,]\d+)? ?(?:m|ft|feet)(?![a-z/])(?: ?a\.?[gs]\.?l\.?)?|\d+ ?min\b"
)
# Units that we do not convert, wherever they stand in a title.
_FOREIGN = re.compile(
    r"(?i)(?<![a-z])(bft|beaufort|mach|mils?|[cdm]m|mi|miles?|yd|yards?|nmi?|inch(es)?|furlongs?|chains?"
    r"|hp|gw|p\.?u\.?|[kmg]wh|fpm|arcsec\w*|(m|km|ft)[ _/](per["
    r" _])?(min|minute|day|d|h|hr|hour))(?![a-z])"
)
_MULTIPLE = re.compile(
    r"(?i)((?<![a-z])x|[×*]) ?(10+|0[.,]0*1)(?![\d.])|(?<![\d.])10+ ?[x×*]|/ ?10+(?![\d.]| ?m)"
)
_FRACTIONS = {
    0.1: r"(?<![\d.])(0[.,]1|1/10)(?!\d)|tenths?",
    0.01: r"(?<![\d.])(0[.,]01|1/100)(?!\d)|hundredths?",
}
_LIKE_A_UNIT = re.compile(r"\S{1,4}|[a-z]+|\S+ ?/ ?\S+|.* per .*")
# What people put in brackets, or in the row of units, that is no unit.
_REMARK = re.compile(
    r"(?i)|-+|1|avg|ave?|average|mean|smp|wvc|hub|hh|bins?|cent(er|re)|mid|top|mast|raw|obs|sim|ref|true|from|to"
    r"|[nesw]{1,3}|[a-z]|w[sd]|dir|wind|vane|cup|met|agl|asl|no\.?|nr|#|id|text|name|compass|cardinal|sectors?|units?"
    r"|lidar|sodar|sonic|nacelle|measured|observed|model(l?ed)?|simulated|corrected|filtered|hourly|daily|scalar"
    r"|vector|horizontal|north|south|east|west|upper|lower|centres?|towards?|magnetic|primary|secondary"
    r"|\d+ ?- ?\d+|[a-z]*\d+[a-z]?"
)


def stated_unit(
    table: Table, column: Column, known: Mapping[str, float], cure: str, *, strict: bool
) -> str | None:
    """The column's unit, which is one of `known`, or None if it states none.

    A unit that we know to be another is always refused. With `strict`, so is any word that stands
    where units do.
    """
    texts = [_HEIGHT.sub(" ", text) for text in (column.title, column.unit_cell)]
    found = [unit for text in texts for unit in units_in(text) if unit in known]
    is_compound = bool(found) and (found[0] in SPEED_UNITS or found[0] == "tens")
    strange = _FOREIGN.search(" ".join(texts)) if not is_compound else None
    if found and not strange:
        return found[0]
    suspects = [strange[0]] if strange else []
    for square, rounded in (
        [*_BRACKETS.findall(texts[0]), (texts[1].strip("[]() "), "")] if strict else []
    ):
        word = (square or rounded).strip()
        if _REMARK.fullmatch(word):
            continue
        if square or _LIKE_A_UNIT.fullmatch(word) or unit_of(word):
            suspects.append(word)
        else:
            say(
                table.where,
                f"{quote(word)} in {quote(column.title)} is taken for a remark. If it is a unit,"
                f" {cure}",
            )
    if suspects:
        raise table.error(
            f"the unit {quote(suspects[0])} is not known here. Convert the column to one of"
            f" {', '.join(known)} and say so in its title; or, if it is in one of these already,"
            f" {cure}",
            table.header_line,
            column,
        )
    return None


def _fraction(table: Table, column: Column, cure: str) -> float:
    """The factor for a column that counts in steps such as 0.1 m/s, and otherwise 1.

    `x10` is refused, since it is written for either direction.
    """
    text = f"{column.title} {column.unit_cell}"
    for factor, pattern in _FRACTIONS.items():
        if re.search(pattern, text, re.I):
            return factor
    if multiple := _MULTIPLE.search(text):
        message = (
            f"{quote(multiple[0])} may mean that the values were multiplied, or that they should"
            f" be; {cure}"
        )
        raise table.error(message, table.header_line, column)
    return 1.0


def _given(where: str, key: str, text: str, known: Mapping[str, float]) -> tuple[str, float]:
    unit = next((unit for unit in (text.lower(), *units_in(text)) if unit in known), None)
    if unit is None:
        raise InputError(f"{where}: `{key}` must be one of {', '.join(known)}, not {text!r}")
    return unit, next(
        (factor for factor, pattern in _FRACTIONS.items() if re.search(pattern, text)), 1.0
    )


def speed_factor(table: Table, column: Column, given: str | None = None) -> float:
    """What turns the column into m/s.

    `given` is the user's word for its unit, which comes before the file's.
    """
    if given is not None:
        unit, fraction = _given(table.where, "speed_unit", given, SPEED_UNITS)
        return SPEED_UNITS[unit] * fraction
    is_wind = table.source.section != "turbine"
    cure = setting("wind", "speed_unit") if is_wind else "name the column `speed [m/s]`"
    fraction = _fraction(
        table, column, f'{cure}, as "0.1 m/s" for example' if is_wind else "give them in m/s"
    )
    stated = stated_unit(table, column, SPEED_UNITS, cure, strict=True) or _unit_above(table, cure)
    return SPEED_UNITS[stated or "m/s"] * fraction


def _unit_above(table: Table, cure: str) -> str | None:
    """The unit of speed that the lines above the header name, as in `Wind speed in knots`."""
    lines = [
        " ".join(cells).strip() for line, cells in table.split.head if line < table.header_line
    ]
    about_speed = [
        line for line in lines if len(line) < 10 or re.search(r"(?i)speed|wind|unit|veloc", line)
    ]
    found = {unit for line in about_speed for unit in units_in(line) if unit in SPEED_UNITS}
    if not found - {"m/s"}:
        return None
    if len(found) > 1:
        say(
            table.where,
            f"the lines above the table name several units; m/s is taken. Otherwise {cure}",
        )
        return None
    unit = found.pop()
    say(
        table.where,
        f"speeds are taken to be in {unit}, as a line above the table says. Otherwise {cure}",
    )
    return unit


def angle_unit(table: Table, column: Column, options: WindOptions) -> tuple[str | None, float]:
    """The unit of a direction column, if it is known, and what turns the column into degrees."""
    if options.direction_unit is not None:
        known = ANGLE_UNITS | {SECTOR_NUMBERS: 1.0}
        unit, fraction = _given(table.where, "direction_unit", options.direction_unit, known)
        return unit, known[unit] * fraction
    cure = setting("wind", "direction_unit")
    stated = stated_unit(table, column, ANGLE_UNITS, cure, strict=True)
    fraction = (
        1.0 if stated == "tens" else _fraction(table, column, f'{cure} to "tens" or "0.1 deg"')
    )
    return stated, ANGLE_UNITS[stated or "deg"] * fraction
