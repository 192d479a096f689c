"""Frequencies as shares of the year, and the part of the year that is calm."""

import numpy as np

from layoutbench.errors import InputError, warn
from layoutbench.farm.wind import SUM_TOLERANCE, WindTable
from layoutbench.formats.climate.options import Climate, WindOptions
from layoutbench.formats.source import setting
from layoutbench.spec import Floats

ROUNDING = 0.005  # a sum that misses its nominal total by more than this is not merely rounded


def nearest_nominal_total(total: float, nominal_totals: tuple[float, ...]) -> float | None:
    """The nominal total, such as 1 or 100, that a sum of frequencies is close to, if any."""
    return next((each for each in nominal_totals if abs(total / each - 1) <= SUM_TOLERANCE), None)


def nominal_total(
    where: object, total: float, options: WindOptions, nominal_totals: tuple[float, ...] = (1, 100)
) -> float:
    """The divisor, such as 1 or 100, that normalises frequencies which add up to `total`."""
    if total <= 0:
        raise InputError(f"{where}: the frequencies sum to {total:g}; give the share of each")
    if options.rescale:
        return total
    if options.calm and nearest_nominal_total(total / (1 - options.calm), nominal_totals):
        return total
    if found := nearest_nominal_total(total, nominal_totals):
        return found
    cure = "Look for missing or repeated rows"
    if options.settable:
        cure += (
            f". If there are none, {setting('wind', 'rescale', 'true')} to scale them to a whole"
            " year"
        )
        for short_of in (each for each in nominal_totals if each / 2 < total < each):
            cure += (
                "; if the rest of the year is calm,"
                f" {setting('wind', 'calm', f'{1 - total / short_of:.4g}')}"
            )
    expected = " or ".join(f"{each:g}" for each in nominal_totals)
    raise InputError(
        f"{where}: the frequencies sum to {total:.6g}, not to about {expected}. {cure}"
    )


def as_shares(
    where: object,
    values: Floats,
    options: WindOptions,
    nominal_totals: tuple[float, ...] = (1, 100),
) -> Floats:
    """The frequencies, scaled to sum to exactly 1."""
    total = float(values.sum())
    expected = nominal_total(where, total, options, nominal_totals)
    if abs(total / expected - 1) > ROUNDING:
        cure = (
            f". If the rest of the year is calm, {setting('wind', 'calm')}"
            if total < expected
            else ""
        )
        warn(f"{where}: the frequencies sum to {total:.6g} and were scaled to {expected:g}{cure}")
    return values / total


def with_calm(wind: Climate, calm: float | None) -> Climate:
    """The wind with calms added for the share `calm` of the year."""
    if not calm:
        return wind
    frequency = wind.frequency * (1 - calm)
    if not isinstance(wind, WindTable):
        return wind.model_copy(
            update={"frequency": frequency, "calm": calm + (wind.calm or 0) * (1 - calm)}
        )
    return table_with_calm(wind, calm)


def table_with_calm(table: WindTable, calm: float) -> WindTable:
    """A frequency table with calms added for the share `calm` of the year.

    They stand at 0 m/s, shared among the directions as the wind is.
    """
    if not calm:
        return table
    speeds, frequency = table.speeds_ms, table.frequency * (1 - calm)
    if speeds.min() > 0:
        speeds = np.append(0.0, speeds)
        frequency = np.column_stack([np.zeros(len(frequency)), frequency])
    frequency[:, speeds.argmin()] += calm * table.sector_frequency()
    return table.model_copy(update={"speeds_ms": speeds, "frequency": frequency})
