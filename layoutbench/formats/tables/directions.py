"""Directions as tables write them: angles in any unit, compass points, ranges, sector numbers."""

import re
from typing import NamedTuple

import numpy as np

from layoutbench.farm.constants import MAX_DIRECTIONS
from layoutbench.formats.climate.options import WindOptions
from layoutbench.formats.columns import Column
from layoutbench.formats.source import quote, say, setting
from layoutbench.formats.spelling import compass, direction_label, span
from layoutbench.formats.tables import units
from layoutbench.formats.tables.table import Table
from layoutbench.spec import Floats, Integers

USUAL_SECTORS = (12, 16, 24, 36, 72)
# The rose of twelve has no NE, SE, SW or NW, and gives the names on either side of them to the
# multiples of 30°.
_BETWEEN = (45.0, 135.0, 225.0, 315.0)
_TOWARDS = re.compile(
    r"(?i)towards?|blowing.?to|going.?to|wind.to.dir|dir(ection)?.to\b|\(to\)|oceanographic"
)


class Cells(NamedTuple):
    """The cells of a direction column, and the number that each spells. A gap is NaN."""

    texts: list[str]
    values: Floats


def in_degrees(
    table: Table, column: Column, cells: Cells, options: WindOptions, *, is_series: bool
) -> Floats:
    """The directions from which the wind comes, in degrees clockwise from north.

    The values are not yet checked for their range.
    """
    unit, factor = units.angle_unit(table, column, options)
    named = {text for text in set(cells.texts) if compass(text) is not None}
    is_name = np.array([text in named for text in cells.texts], dtype=bool)
    numbers = np.where(is_name, np.nan, cells.values)
    if unit == units.SECTOR_NUMBERS or (unit is None and _may_be_sector_numbers(numbers, column)):
        degrees = _from_sector_numbers(table, column, numbers, options, is_series)
    else:
        degrees = numbers * factor
    if unit == "rad":  # 1.571 stands for 90°
        nearest = np.round(degrees * 4) / 4
        is_rounding = ~(np.abs(degrees - nearest) > 0.03)
        degrees = nearest if is_rounding.all() else degrees
    degrees[is_name] = _compass_points(table, cells.values[is_name])
    if _TOWARDS.search(column.title):
        say(
            table.where,
            f"{quote(column.title)} says where the wind blows to, so it was turned by 180°",
        )
        return np.where(
            (degrees >= 0) & (degrees <= 360), (degrees + 180) % 360, _reversed_if_negative(degrees)
        )
    return degrees


def _reversed_if_negative(degrees: Floats) -> Floats:
    return np.where((degrees < 0) & (degrees >= -180), degrees + 180, degrees)


def _compass_points(table: Table, degrees: Floats) -> Floats:
    used = set(degrees.tolist())
    pairs = sum({between - 22.5, between + 22.5} <= used for between in _BETWEEN)
    if pairs < 2 or used & set(_BETWEEN):
        return degrees
    say(
        table.where,
        "its compass points lack NE, SE, SW and NW, so they are read as twelve sectors of 30°",
    )
    return np.round(degrees / 30) * 30


def _sector_numbers(numbers: Floats) -> Floats:
    """The distinct values, less those with which a logger marks a gap."""
    is_fill = np.isin(numbers, (-1, -9, 99)) | ~(np.abs(numbers) <= 360)
    return np.unique(numbers[~is_fill])


def _are_consecutive(codes: Floats) -> bool:
    return len(codes) >= 4 and codes[0] in (0, 1) and bool((np.diff(codes) == 1).all())


def _may_be_sector_numbers(numbers: Floats, column: Column) -> bool:
    codes = _sector_numbers(numbers)
    if not len(codes) or codes[0] < 0 or codes[-1] > USUAL_SECTORS[-1] or (codes % 1).any():
        return False
    return _are_consecutive(codes) or (
        "sector" in column.title.lower() and bool((codes % 15).any())
    )


def _from_sector_numbers(
    table: Table, column: Column, numbers: Floats, options: WindOptions, is_series: bool
) -> Floats:
    codes = _sector_numbers(numbers)
    cure = setting("wind", "direction_unit")
    if not len(codes) or codes[0] < 0 or (codes % 1).any():
        raise table.error(f"does not hold sector numbers; {cure} to its unit", column=column)
    if options.direction_unit is None and "sector" not in column.title.lower():
        raise table.error(
            f"directions run from {codes[0]:g} to {codes[-1]:g}. {cure.capitalize()} to `sector` if"
            " these number the sectors, to `tens` if they are tens of degrees, or to `deg`",
            column=column,
        )
    first = min(codes[0], 1)
    needed = int(codes[-1] - first) + 1
    is_complete = _are_consecutive(codes) and (not is_series or needed in (4, 6, 8, 18, 32))
    usual = next((count for count in USUAL_SECTORS if count >= needed), needed)
    count = options.sectors or (needed if is_complete else usual)
    if count < needed or (
        is_series and first == 0 and codes[-1] in USUAL_SECTORS and not options.sectors
    ):
        raise table.error(
            f"sector numbers run from {first:g} to {codes[-1]:g}, which does not fit"
            f" {min(count, needed - 1)} sectors. Give degrees, or {setting('wind', 'sectors')} to"
            " their number",
            column=column,
        )
    doubt = "" if options.sectors else f". If there are more or fewer, {setting('wind', 'sectors')}"
    say(
        table.where,
        f"{count} numbered sectors, taken clockwise with number {first:g} centred on north{doubt}",
    )
    return np.where(np.isin(numbers, codes), (numbers - first) * 360 / count, np.nan)


class SubSectors(NamedTuple):
    """Even sectors, each with the uneven one of the file that it is a part of."""

    directions_deg: Floats
    sector: Integers
    share: Floats  # of that sector's frequency


def split_uneven_sectors(table: Table, texts: list[str], directions: Floats) -> SubSectors | None:
    """Ranges of different widths, such as 0-30 and 30-40, cut into even sectors.

    `directions` are the sectors' centres. Sectors that are even, or are not ranges of degrees, give
    None.
    """
    ends = {direction_label(text): found for text in set(texts) if (found := span(text))}
    if set(ends) != set(directions.tolist()):
        return None
    quarters = 4 * np.array([ends[centre] for centre in directions.tolist()])
    if (quarters % 1).any():
        return None
    starts = quarters[:, 0].astype(int)
    widths = (quarters[:, 1].astype(int) - starts) % MAX_DIRECTIONS
    if np.ptp(widths) <= 4 or not widths.all():  # 349-11 and 11-34 are even but for rounding
        return None
    step = np.gcd.reduce([*widths, *(starts - starts[0]), MAX_DIRECTIONS])
    sector = np.repeat(np.arange(len(widths)), widths // step)
    lower = np.concatenate(
        [np.arange(start, start + width, step) for start, width in zip(starts, widths, strict=True)]
    )
    centres = (lower + step / 2) / 4 % 360
    if len(np.unique(centres)) < len(centres):
        raise table.error("the ranges of two sectors overlap; correct them")
    say(
        table.where,
        f"its {len(widths)} sectors differ in width, and were cut into {len(sector)} of"
        f" {step / 4:g}°",
    )
    order = np.argsort(centres)
    return SubSectors(centres[order], sector[order], (step / widths[sector])[order])
