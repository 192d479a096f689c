"""Sanity checks of a wind that was read without fault."""

import numpy as np

from layoutbench.errors import warn
from layoutbench.farm.turbine import RampPower, Turbine
from layoutbench.farm.wind import WindTable
from layoutbench.formats.climate.build import speed_shares
from layoutbench.formats.climate.options import Climate, WindFile
from layoutbench.formats.source import setting

LOWEST_MEAN_MS, HIGHEST_MEAN_MS = 2.0, 14.0
# Directions in tens of degrees, sector numbers and radians all end here or before.
HIGHEST_CODE = 36
FIT_TOLERANCE = 0.01
TYPICAL_TURBINE = Turbine(power=RampPower(rated_kw=3000, rated_ms=11, cut_in_ms=3, cut_out_ms=25))


def warn_if_implausible(where: object, found: WindFile, *, is_table: bool = False) -> None:
    """Warn of a mean speed or a rose that no site has.

    Only for a table can the cure be an option.
    """
    wind = found.measured or found.wind
    if not LOWEST_MEAN_MS <= wind.mean_speed_ms <= HIGHEST_MEAN_MS:
        cure = (
            f"If the speeds are in another unit, {setting('wind', 'speed_unit')}"
            if is_table
            else "Check the unit"
        )
        warn(
            f"{where}: the mean speed is {wind.mean_speed_ms:.3g} m/s, where 4 to 12 is usual."
            f" {cure}"
        )
    frequency = wind.sector_frequency()
    low = frequency[wind.directions_deg % 360 <= HIGHEST_CODE + 0.5]
    if np.count_nonzero(low) > 1 and low.sum() > 0.9 * frequency.sum():
        cure = setting("wind", "direction_unit") if is_table else "convert them to degrees"
        warn(
            f"{where}: nearly all wind comes from within {HIGHEST_CODE}° of north. "
            f"If the directions are tens of degrees, sector numbers or radians, {cure}"
        )


def warn_of_poor_fit(
    where: object, measured: WindTable, fitted: Climate, turbine: Turbine | None = None
) -> None:
    """Warn if a Weibull fit changes a lone turbine's energy by more than 1 %."""
    if isinstance(fitted, WindTable):
        return
    power_kw = (turbine or TYPICAL_TURBINE).power_kw
    own_kw = float(measured.frequency.sum(axis=0) @ power_kw(measured.speeds_ms))
    speeds = np.arange(0.025, 50, 0.05)
    fitted_kw = float(speed_shares(fitted, speeds) @ power_kw(speeds))
    if own_kw and abs(change := fitted_kw / own_kw - 1) > FIT_TOLERANCE:
        warn(
            f"{where}: the Weibull fit gives {'the' if turbine else 'a typical'} turbine"
            f" {abs(100 * change):.1f} % {'more' if change > 0 else 'less'} energy than the data"
            " themselves. Remove `fit` to use the data"
        )
