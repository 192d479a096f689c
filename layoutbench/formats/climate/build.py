"""Wind climates from the arrays that a reader has found."""

import numpy as np

from layoutbench.errors import InputError, warn
from layoutbench.farm.wind import ResourceMap, WeibullRose, WindTable
from layoutbench.formats.climate.options import Climate, WindOptions
from layoutbench.formats.climate.shares import nominal_total
from layoutbench.spec import Floats

MAX_SPEED_MS = 150.0


def sector_centres(sectors: int, offset_deg: float = 0.0) -> Floats:
    """The centres of equal sectors, of which the first is at `offset_deg`."""
    return (offset_deg + np.arange(sectors) * 360 / sectors) % 360


def binned(
    where: object, directions: Floats, speeds: Floats, frequency: Floats, height_m: float | None
) -> WindTable:
    if speeds.max(initial=0) > MAX_SPEED_MS:
        raise InputError(f"{where}: {speeds.max():g} m/s is not a wind speed; give speeds in m/s")
    keys = {
        "directions_deg": directions,
        "speeds_ms": speeds,
        "frequency": frequency,
        "height_m": height_m,
    }
    return WindTable.parse(keys, str(where))


def weibull(
    where: object,
    directions: Floats,
    values: Floats,
    height_m: float | None,
    xy: Floats | None = None,
) -> WeibullRose | ResourceMap:
    """A Weibull rose, or a resource map if `xy` has several points.

    `values` holds frequency, A and k: (3, directions), or with `xy` (3, points, directions).
    """
    if xy is not None and len(xy) == 1:
        values, xy = values[:, 0], None
    frequency, scale, shape = values
    if scale.max(initial=0) > MAX_SPEED_MS:
        raise InputError(f"{where}: {scale.max():g} m/s is not a Weibull scale; give A in m/s")
    # Programs write 0 for A and k in a sector with no wind. Any valid pair will do there.
    calm = (frequency == 0) & ((scale <= 0) | (shape <= 0))
    keys = {
        "directions_deg": directions,
        "frequency": frequency,
        "scale_ms": np.where(calm, 1.0, scale),
        "shape": np.where(calm, 2.0, shape),
        "height_m": height_m,
    }
    if xy is None:
        return WeibullRose.parse(keys, str(where))
    return ResourceMap.parse(keys | {"x": xy[:, 0], "y": xy[:, 1]}, str(where))


def normalised_map(
    where: object,
    values: Floats,
    xy: Floats,
    options: WindOptions,
    nominal_totals: tuple[float, ...],
) -> tuple[Floats, Floats]:
    """A map's values and points, less the points that have no data.

    The frequencies of each point are scaled to sum to 1.
    """
    known = (
        np.isfinite(values).all(axis=(0, 2))
        & (values[0] > 0).any(axis=1)
        & (values[1] > 0).any(axis=1)
    )
    if not known.any():
        raise InputError(f"{where}: no point has data; export the resource again")
    if not known.all():
        warn(f"{where}: {(~known).sum():,} of {len(known):,} points have no data and were left out")
    values, xy = values[:, known], xy[known]
    totals = values[0].sum(axis=1)
    for point in (totals.argmin(), totals.argmax()):
        unit = nominal_total(
            f"{where}, point ({xy[point, 0]:.10g}, {xy[point, 1]:.10g})",
            totals[point],
            options,
            nominal_totals,
        )
        nominal_totals = (unit,)
    values[0] /= totals[:, None]
    return values, xy


def speed_shares(wind: Climate, speeds_ms: Floats) -> Floats:
    """For each speed, the share of the year in which it is the nearest one to the wind's."""
    if isinstance(wind, WindTable):
        nearest = np.abs(wind.speeds_ms[:, None] - speeds_ms).argmin(axis=1)
        return np.bincount(nearest, wind.frequency.sum(axis=0), len(speeds_ms)).astype(float)
    order = np.argsort(speeds_ms)
    rising = np.maximum(speeds_ms[order], 0)
    edges = np.concatenate([[0], (rising[:-1] + rising[1:]) / 2, [np.inf]])
    above = [
        np.sum(wind.frequency * np.exp(-((edge / wind.scale_ms) ** wind.shape))) for edge in edges
    ]
    points = wind.frequency.size / len(wind.directions_deg)
    return -np.diff(above)[np.argsort(order)] / points
