"""Where a turbine may stand off the grid, as kernels: on the site, and apart from the others.

An empty slot has NaN for its coordinates, so it is too close to nothing.
"""

import math

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import inner, kernel, small_kernel
from layoutbench.compiled.simd import (
    LANES,
    Vec,
    alternate,
    bits,
    load,
    load_first,
    minimum,
    splat,
    swap_neighbours,
)
from layoutbench.farm.constants import TOLERANCE_M
from layoutbench.farm.spacing import Ellipse
from layoutbench.spaces.geometry import (
    Region,
    contains,
    nearest_edge,
)
from layoutbench.spec import Floats

NOBODY = -1  # in place of a turbine's index


class Rules(Bundle):
    """Where a new turbine may stand."""

    site: Region
    spacing_m: float  # in the round plane, as are all distances between turbines here
    stretch: float
    axis: tuple[float, float]
    fixed: Floats  # (turbines, 2): the fixed turbines that are near enough to the site to matter


def rules_of(site: Region, spacing: Ellipse, fixed: Floats) -> Rules:
    return Rules(site, spacing.minor, spacing.stretch, spacing.axis, fixed)


@inner
def squared_apart(rules: Rules, dx: float, dy: float) -> float:
    """The square of a step's length in the round plane."""
    east, north = rules.axis
    along, across = (dx * east + dy * north) * (1 / rules.stretch), dx * north - dy * east
    return along * along + across * across


@inner
def _squared_distances(points: Vec, centre: Vec) -> Vec:
    """The squared distances to four points, whose x and y fill a vector. Each comes out twice."""
    squares = (points - centre) * (points - centre)
    return squares + swap_neighbours(squares)


@inner
def _least_squared(xy: Floats, first: int, end: int, centre: Vec, least: Vec) -> Vec:
    """Lower `least` by the turbines from `first` up to `end`."""
    at = 2 * first
    while at + LANES < 2 * end:
        least = minimum(_squared_distances(load(xy, at), centre), least)
        at += LANES
    return minimum(_squared_distances(load_first(xy, at, 2 * end - at), centre), least)


@small_kernel
def is_clear(rules: Rules, xy: Floats, k: int, x: float, y: float, least_m: float) -> bool:
    """Whether (x, y) is at least `least_m` from every turbine but k.

    The circle around the ellipse is tried first, since vectors do that several times as fast.
    """
    centre, reach_m = alternate(x, y), least_m * rules.stretch
    least = _least_squared(xy, k + 1, len(xy), centre, splat(math.inf))
    if k > 0:
        least = _least_squared(xy, 0, min(k, len(xy)), centre, least)
    if bits(least < reach_m * reach_m) == 0:
        return True
    if rules.stretch == 1:
        return False
    for j in range(len(xy)):
        if j != k and squared_apart(rules, x - xy[j, 0], y - xy[j, 1]) < least_m * least_m:
            return False
    return True


@inner
def keeps_apart(rules: Rules, xy: Floats, k: int, x: float, y: float) -> bool:
    """Whether a turbine at (x, y) would keep the spacing from all of xy but k."""
    return is_clear(rules, xy, k, x, y, rules.spacing_m)


@inner
def has_room(rules: Rules, xy: Floats, k: int, least_m: float) -> bool:
    """Whether turbine k keeps its distance from the other new turbines and from the fixed ones."""
    x, y = xy[k, 0], xy[k, 1]
    return is_clear(rules, xy, k, x, y, least_m) and is_clear(
        rules, rules.fixed, NOBODY, x, y, least_m
    )


@inner
def _add_shortfalls(
    rules: Rules, total_m: float, others: Floats, x: float, y: float, least_m: float
) -> float:
    if not is_clear(rules, others, NOBODY, x, y, least_m):
        for j in range(len(others)):
            short_m = least_m - math.sqrt(squared_apart(rules, x - others[j, 0], y - others[j, 1]))
            if short_m > 0:
                total_m += short_m
    return total_m


@kernel
def violations(rules: Rules, xy: Floats, slots: int, close_m: Floats, outside_m: Floats) -> None:
    """For the first `slots` turbines of each layout: metres too close, summed over pairs, and
    metres outside, summed over turbines. Both count only beyond the tolerance."""
    allowed_m = max(0.0, rules.spacing_m - TOLERANCE_M)
    for layout in range(len(xy)):
        points = xy[layout]
        close = outside = 0.0
        for i in range(slots):
            x, y = points[i, 0], points[i, 1]
            if math.isnan(x):
                continue
            if not contains(rules.site, x, y):
                edge_x, edge_y = nearest_edge(rules.site, x, y)
                outside += max(0.0, math.hypot(x - edge_x, y - edge_y) - TOLERANCE_M)
            close = _add_shortfalls(rules, close, points[:i], x, y, allowed_m)
            close = _add_shortfalls(rules, close, rules.fixed, x, y, allowed_m)
        close_m[layout], outside_m[layout] = close, outside
