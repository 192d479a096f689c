"""The area in which a map's bilinear value is above a threshold."""

from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from layoutbench.farm.raster import Raster
from layoutbench.spec import Floats

if TYPE_CHECKING:
    from shapely import Geometry

# A contour is curved inside a cell, so it is traced on cells that are this many times finer. With
# the corners that are then dropped, it is right to within a tenth of a step.
_FINER = 16
_DROPPED_WITHIN = 0.01  # of a step
_TILE = 16  # cells each way, which are refined together so that memory stays small


def area_above(raster: Raster, threshold: float) -> "Geometry":
    """The raster must have a value at every node."""
    import shapely

    parts: list[Geometry] = []
    for row, column in product(*(range(0, nodes - 1, _TILE) for nodes in raster.values.shape)):
        rows, columns = slice(row, row + _TILE + 1), slice(column, column + _TILE + 1)
        tile = Raster(raster.x[columns], raster.y[rows], raster.values[rows, columns])
        if tile.values.min() > threshold:
            parts.append(shapely.box(tile.x[0], tile.y[0], tile.x[-1], tile.y[-1]))
        elif tile.values.max() > threshold:
            parts += _traced(tile, threshold)
    step_m = min(np.diff(raster.x).min(), np.diff(raster.y).min())
    return shapely.union_all(parts).simplify(_DROPPED_WITHIN * step_m)


def _refined(values: Floats) -> Floats:
    """Linear interpolation along the first axis. Equal neighbours give exactly their value."""
    between = np.linspace(values[:-1], values[1:], _FINER, endpoint=False, axis=1)
    return np.concatenate([between.reshape(-1, *values.shape[1:]), values[-1:]])


def _traced(tile: Raster, threshold: float) -> "list[Geometry]":
    import shapely
    from contourpy import contour_generator

    values = _refined(_refined(tile.values).T).T
    tracer = contour_generator(_refined(tile.x), _refined(tile.y), values, fill_type="OuterOffset")
    parts = []
    for corners, offsets in zip(*tracer.filled(threshold, np.inf), strict=True):
        outline, *holes = np.split(corners, offsets[1:-1])
        parts.append(shapely.Polygon(outline, holes).buffer(0))
    return parts
