"""Frequencies as shares of the year, and the part of the year that is calm."""

import numpy as np

from layoutbench.errors import InputError, warn
from layoutbench.farm.wind import SUM_TOLERANCE, WindTable
from layoutbench.formats.climate.options import Climate, WindOptions
from layoutbench.formats.source import setting
from layoutbench.spec import Floats

ROUNDING = 0.005  # a sum that is further from its whole than this has more amiss than rounding


def nearest_whole(total: float, wholes: tuple[float, ...]) -> float | None:
    """Which of `wholes` some frequencies add up to, if any."""
    return next((whole for whole in wholes if abs(total / whole - 1) <= SUM_TOLERANCE), None)


def whole(
    where: object, total: float, options: WindOptions, wholes: tuple[float, ...] = (1, 100)
) -> float:
    """The sum that stands for all the wind in a file whose frequencies add up to `total`."""
    if total <= 0:
        raise InputError(f"{where}: the frequencies sum to {total:g}; give the share of each")
    if options.rescale:
        return total
    if options.calm and nearest_whole(total / (1 - options.calm), wholes):
        return total
    if found := nearest_whole(total, wholes):
        return found
    cure = "Look for missing or repeated rows"
    if options.settable:
        cure += (
            f". If there are none, {setting('wind', 'rescale', 'true')} to scale them to a whole"
            " year"
        )
        for short_of in (each for each in wholes if each / 2 < total < each):
            cure += (
                "; if the rest of the year is calm,"
                f" {setting('wind', 'calm', f'{1 - total / short_of:.4g}')}"
            )
    expected = " or ".join(f"{each:g}" for each in wholes)
    raise InputError(
        f"{where}: the frequencies sum to {total:.6g}, not to about {expected}. {cure}"
    )


def as_shares(
    where: object, values: Floats, options: WindOptions, wholes: tuple[float, ...] = (1, 100)
) -> Floats:
    """The frequencies, scaled to sum to exactly 1."""
    total = float(values.sum())
    expected = whole(where, total, options, wholes)
    if abs(total / expected - 1) > ROUNDING:
        cure = (
            f". If the rest of the year is calm, {setting('wind', 'calm')}"
            if total < expected
            else ""
        )
        warn(f"{where}: the frequencies sum to {total:.6g} and were scaled to {expected:g}{cure}")
    return values / total


def with_calm(wind: Climate, calm: float | None) -> Climate:
    """The wind of a year of which the share `calm` has none, and the rest is like `wind`."""
    if not calm:
        return wind
    frequency = wind.frequency * (1 - calm)
    if not isinstance(wind, WindTable):
        return wind.model_copy(
            update={"frequency": frequency, "calm": calm + (wind.calm or 0) * (1 - calm)}
        )
    return table_with_calm(wind, calm)


def table_with_calm(table: WindTable, calm: float) -> WindTable:
    """As `with_calm`.

    A table holds its calms at 0 m/s, shared among the directions as the wind is.
    """
    if not calm:
        return table
    speeds, frequency = table.speeds_ms, table.frequency * (1 - calm)
    if speeds.min() > 0:
        speeds = np.append(0.0, speeds)
        frequency = np.column_stack([np.zeros(len(frequency)), frequency])
    frequency[:, speeds.argmin()] += calm * table.sector_frequency()
    return table.model_copy(update={"speeds_ms": speeds, "frequency": frequency})
