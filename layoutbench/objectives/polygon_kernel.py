"""The kernel of `map` on polygons, with a uniform grid of cells as its spatial index."""

import math
from collections.abc import Sequence

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import inner, kernel
from layoutbench.farm.polygon_map import ValuedPolygon
from layoutbench.objectives.base import Farm, Term
from layoutbench.spec import Floats, Integers

_ON_EDGE_M = 1e-6  # so that rounding does not move a turbine off an edge
_NONE = -1


class _Polygons(Bundle):
    """The polygons by falling value, so that the first one that covers a place is the one taken."""

    values: Floats  # (polygons,)
    edges: Floats  # (edges, 4): x and y of the start, and then of the end
    first_edge: Integers  # (polygons + 1,)
    low: Floats  # the south-west corner of the index
    cell_m: Floats  # the width and the height of a cell
    side: int  # the number of cells each way
    candidates: Integers  # for each cell in turn, the polygons that meet it
    first_candidate: Integers  # (cells + 1,)
    once: bool
    kept_xy: Floats  # (slots, 2): where each slot's turbine last stood
    kept_polygon: Integers  # (slots,): the polygon that it took there
    counted_in: Integers  # (polygons,): the number of the last call that counted it
    calls: Integers  # (1,)


def polygon_term(polygons: Sequence[ValuedPolygon], costs: Floats, once: bool, slots: int) -> Term:
    """A turbine takes a polygon by its value, and adds that polygon's entry of `costs`."""
    import shapely

    ranking = np.argsort([-each.value for each in polygons], kind="stable")
    ranked = [polygons[index] for index in ranking]
    edges = [
        np.vstack([np.hstack([ring, np.roll(ring, -1, axis=0)]) for ring in each.rings])
        for each in ranked
    ]
    lows = np.array([each[:, :2].min(axis=0) for each in edges]) - 2 * _ON_EDGE_M
    highs = np.array([each[:, :2].max(axis=0) for each in edges]) + 2 * _ON_EDGE_M
    low, side = lows.min(axis=0), 2 * math.isqrt(len(ranked))
    cell_m = (highs.max(axis=0) - low) / side
    rows, columns = np.divmod(np.arange(side * side), side)
    corners = low + cell_m * np.column_stack([columns, rows])
    cells = shapely.box(*corners.T, *(corners + cell_m).T)
    cell, polygon = shapely.STRtree(shapely.box(*lows.T, *highs.T)).query(cells)
    order = np.lexsort((polygon, cell))
    data = _Polygons(
        values=costs[ranking],
        edges=np.vstack(edges).astype(float),
        first_edge=np.cumsum([0, *map(len, edges)]),
        low=low,
        cell_m=cell_m,
        side=side,
        candidates=polygon[order],
        first_candidate=np.searchsorted(cell[order], np.arange(side * side + 1)),
        once=once,
        kept_xy=np.full((slots, 2), np.nan),
        kept_polygon=np.full(slots, _NONE),
        counted_in=np.zeros(len(ranked), dtype=np.int64),
        calls=np.zeros(1, dtype=np.int64),
    )
    return Term(_sum_over_polygons, data)


@inner
def _covers(data: _Polygons, polygon: int, x: float, y: float) -> bool:
    """Whether the place is on an edge, or a ray to the east crosses an odd number of edges."""
    is_inside = False
    for n in range(data.first_edge[polygon], data.first_edge[polygon + 1]):
        ax, ay = data.edges[n, 0] - x, data.edges[n, 1] - y
        bx, by = data.edges[n, 2] - x, data.edges[n, 3] - y
        if min(ay, by) > _ON_EDGE_M or max(ay, by) < -_ON_EDGE_M or max(ax, bx) < -_ON_EDGE_M:
            continue
        cross = ax * by - ay * bx
        if min(ax, bx) <= _ON_EDGE_M and abs(cross) <= _ON_EDGE_M * math.hypot(bx - ax, by - ay):
            return True
        if (ay > 0) != (by > 0) and (cross > 0) == (by > ay):
            is_inside = not is_inside
    return is_inside


@inner
def _polygon_at(data: _Polygons, x: float, y: float) -> int:
    column, row = (x - data.low[0]) / data.cell_m[0], (y - data.low[1]) / data.cell_m[1]
    if not (0 <= column < data.side and 0 <= row < data.side):
        return _NONE
    cell = int(row) * data.side + int(column)
    for n in range(data.first_candidate[cell], data.first_candidate[cell + 1]):
        if _covers(data, data.candidates[n], x, y):
            return data.candidates[n]
    return _NONE


@kernel
def _sum_over_polygons(data: _Polygons, farm: Farm) -> float:
    data.calls[0] += 1
    total = 0.0
    for n in range(len(farm.xy)):
        x, y = farm.xy[n, 0], farm.xy[n, 1]
        if n < len(farm.slots):
            slot = farm.slots[n]
            if data.kept_xy[slot, 0] != x or data.kept_xy[slot, 1] != y:
                data.kept_xy[slot, 0], data.kept_xy[slot, 1] = x, y
                data.kept_polygon[slot] = _polygon_at(data, x, y)
            polygon = data.kept_polygon[slot]
        else:
            polygon = _polygon_at(data, x, y)
        if polygon != _NONE and not (data.once and data.counted_in[polygon] == data.calls[0]):
            data.counted_in[polygon] = data.calls[0]
            total += data.values[polygon]
    return total
