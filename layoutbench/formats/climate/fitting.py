"""A Weibull rose fitted to a table or a series.

Calms take no part in the fit, and keep their share of the year.
"""

from collections.abc import Callable

import numpy as np

from layoutbench.errors import InputError
from layoutbench.farm import weibull_fit
from layoutbench.farm.wind import WindTable
from layoutbench.formats.climate import build, shares
from layoutbench.formats.climate.options import Climate
from layoutbench.formats.source import say
from layoutbench.spec import Floats

# Takes a sector's index, or None for all directions together.
FitOfSector = Callable[[int | None], weibull_fit.Fit]


def fit_sectors(where: object, table: WindTable, fit: FitOfSector, calm: float) -> Climate:
    """A Weibull rose, fitted sector by sector.

    `table` gives the sectors and their frequencies, for the part of the year that is not calm.
    """
    frequency = table.sector_frequency()
    fits = [fit(sector) for sector in range(len(frequency))]
    if None in fits:
        overall = fit(None)
        if overall is None:
            raise InputError(
                f"{where}: too few different speeds for a Weibull fit; remove `fit` to keep the"
                " table"
            )
        if thin := sum(
            found is None and share > 0 for found, share in zip(fits, frequency, strict=True)
        ):
            say(
                where,
                f"{thin} sector(s) have too little data for a Weibull fit and take that of all"
                " directions",
            )
        fits = [found or overall for found in fits]
    rose = build.weibull(
        where, table.directions_deg, np.vstack([frequency, np.array(fits).T]), table.height_m
    )
    return shares.with_calm(rose, calm)


def fit_table(
    where: object, table: WindTable, method: str, edges_ms: Floats | None = None
) -> Climate:
    """Without `edges_ms`, the bins meet halfway between the table's speeds."""
    calm = 0.0
    if edges_ms is None:
        speeds, bins = np.unique(table.speeds_ms, return_inverse=True)
        frequency = table.frequency @ np.eye(len(speeds))[bins]
        if _starts_with_calms(speeds, frequency.sum(axis=0)):
            calm = float(frequency[:, 0].sum() / frequency.sum())
            speeds, frequency = speeds[1:], frequency[:, 1:] / (1 - calm)
        table = table.model_copy(update={"speeds_ms": speeds, "frequency": frequency})
        edges_ms = _bin_edges(speeds)
    fit = weibull_fit.binned_likelihood if method == "likelihood" else weibull_fit.least_squares

    def fit_of(sector: int | None) -> weibull_fit.Fit:
        return fit(
            edges_ms, table.frequency.sum(axis=0) if sector is None else table.frequency[sector]
        )

    return fit_sectors(where, table, fit_of, calm)


def _starts_with_calms(speeds: Floats, frequency: Floats) -> bool:
    """Whether a first speed of 0 m/s stands for calms.

    It may also be the centre of an ordinary bin. Then it is in step with the others, and rarer than
    the next.

    Then it is in step with the others, and rarer than the next.
    """
    if len(speeds) < 3 or speeds[0] > 0 or not frequency[1:].any():
        return False
    return bool(frequency[0] > frequency[1] or not np.isclose(speeds[2], 2 * speeds[1], rtol=0.01))


def _bin_edges(speeds: Floats) -> Floats:
    steps = np.diff(speeds) if len(speeds) > 1 else np.ones(1)
    lowest = max(speeds[0] - steps[0] / 2, 0.0)
    highest = speeds[-1] + steps[-1] / 2
    return np.concatenate([[lowest], (speeds[:-1] + speeds[1:]) / 2, [highest]])
