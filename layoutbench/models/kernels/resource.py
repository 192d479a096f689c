"""The climate at a point of a resource map: bilinear on a grid, or else the nearest point's."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import inner, kernel
from layoutbench.farm.wind import ResourceMap
from layoutbench.spec import Floats

FREQUENCY, SCALE, SHAPE = 0, 1, 2
_ON_NODE = 1e-7  # of a grid step


class WindMap(Bundle):
    """A resource map, as kernels read it."""

    points: Floats  # (points, 2)
    climate: Floats  # (points, 3, sectors): frequency, Weibull scale and shape
    # (rows from the south, columns): the point there, or -1; empty for scattered points.
    node: NDArray[np.int64]
    frame: Floats  # x and y of the south-west node, and the steps in x and y
    reach_m: float  # how far from a scattered point its climate holds


def wind_map(wind: ResourceMap) -> WindMap:
    """The map as a grid of nodes if its points lie on one, and otherwise as scattered points."""
    points = np.column_stack([wind.x, wind.y])
    climate = np.stack([wind.frequency, wind.scale_ms, wind.shape], axis=1)
    corner, span = points.min(axis=0), np.ptp(points, axis=0)
    if (span > 0).all():
        step = span / np.round(span / [np.diff(np.unique(axis)).min() for axis in points.T])
        place = (points - corner) / step
        index = np.round(place).astype(np.int64)
        if np.abs(place - index).max() < 0.01 and (index.max(axis=0) + 1.0).prod() <= 20 * len(
            points
        ):
            node = np.full(index.max(axis=0)[::-1] + 1, -1)
            node[index[:, 1], index[:, 0]] = np.arange(len(points))
            return WindMap(points, climate, node, np.concatenate([corner, step]), 0.0)
    from scipy.spatial import KDTree

    reach_m = float(KDTree(points).query(points, 2)[0].max())
    return WindMap(points, climate, np.zeros((0, 0), dtype=np.int64), np.zeros(4), reach_m)


def coverage(wind: WindMap) -> Any:
    """Where the map has data, as a shapely geometry."""
    import shapely

    if not wind.node.size:
        return shapely.multipoints(wind.points).buffer(wind.reach_m)
    has = wind.node >= 0
    whole = np.pad(
        has[:-1, :-1] & has[1:, :-1] & has[:-1, 1:] & has[1:, 1:], ((0, 0), (1, 1))
    ).astype(int)
    (row, first), (_, last) = np.nonzero(np.diff(whole) > 0), np.nonzero(np.diff(whole) < 0)
    x, y, dx, dy = wind.frame
    return shapely.union_all(
        shapely.box(x + first * dx, y + row * dy, x + last * dx, y + (row + 1) * dy)
    )


@inner
def _add_weighted(wind: WindMap, point: int, weight: float, out: Floats) -> None:
    for part in range(3):
        for sector in range(out.shape[1]):
            out[part, sector] += weight * wind.climate[point, part, sector]


@kernel
def climate_at(wind: WindMap, x: float, y: float, out: Floats) -> bool:
    """Fill out (3, sectors) and say whether the map covers (x, y).

    If not, it is the nearest point's climate.
    """
    out.fill(0.0)
    rows, columns = wind.node.shape
    if rows:
        u, v = (x - wind.frame[0]) / wind.frame[2], (y - wind.frame[1]) / wind.frame[3]
        if -_ON_NODE <= u <= columns - 1 + _ON_NODE and -_ON_NODE <= v <= rows - 1 + _ON_NODE:
            column, row, found = min(int(u), columns - 2), min(int(v), rows - 2), 0.0
            for corner in range(4):
                east, north = column + corner % 2, row + corner // 2
                weight = max(0.0, 1 - abs(u - east)) * max(0.0, 1 - abs(v - north))
                if wind.node[north, east] >= 0:
                    _add_weighted(wind, wind.node[north, east], weight, out)
                    found += weight
            if found > 1 - 4 * _ON_NODE:
                return True
            out.fill(0.0)
    nearest, least = 0, math.inf
    for point in range(len(wind.points)):
        distance = (wind.points[point, 0] - x) ** 2 + (wind.points[point, 1] - y) ** 2
        if distance < least:
            nearest, least = point, distance
    _add_weighted(wind, nearest, 1.0, out)
    return least <= wind.reach_m**2


def climates(wind: WindMap, xy: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """The climates (points, 3, sectors) at xy, and which points the map covers."""
    out = np.empty((len(xy), *wind.climate.shape[1:]))
    return out, np.array(
        [climate_at(wind, x, y, out[n]) for n, (x, y) in enumerate(xy)], dtype=bool
    )


@kernel
def case_frequencies(
    climate: Floats, speeds_ms: Floats, step_ms: float, are_bins: bool, out: Floats
) -> None:
    """Fill out[sector, s] for a climate (3, sectors) and the speeds of some FlowCases.

    It is the sector's frequency times the Weibull mass of a bin, or times the density and the step.
    """
    for sector in range(climate.shape[1]):
        scale, shape = climate[SCALE, sector], climate[SHAPE, sector]
        above = math.exp(-((max(speeds_ms[0] - step_ms / 2, 0.0) / scale) ** shape))
        for s in range(len(speeds_ms)):
            reduced = ((speeds_ms[s] + (step_ms / 2 if are_bins else 0.0)) / scale) ** shape
            beyond = math.exp(-reduced)
            share = (
                above - beyond if are_bins else step_ms * shape / speeds_ms[s] * reduced * beyond
            )
            out[sector, s] = climate[FREQUENCY, sector] * share
            above = beyond
