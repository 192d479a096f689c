"""Layouts that span what a problem's objectives can be, made from the problem alone."""

import math
from collections.abc import Iterator

import numpy as np

from layoutbench.farm.layout import Layout
from layoutbench.spaces.base import LayoutSpace
from layoutbench.spaces.continuous import ContinuousSpace
from layoutbench.spaces.fine_grid import FineGridSpace
from layoutbench.spaces.grid import GridSpace
from layoutbench.spec import Floats, Integers

_MOST_POINTS = 40_000
_RANDOM_LAYOUTS = 8
_COUNTS = 5  # where the count is free


def _candidates(space: LayoutSpace) -> Floats:
    """Places of which any may be built together: cells, or a dense hexagonal lattice."""
    if isinstance(space, FineGridSpace):
        return space.centres[space.packed_cells]
    if isinstance(space, GridSpace):
        return space.centres[space.allowed_cells]
    assert isinstance(space, ContinuousSpace)
    (west, south), (east, north) = space.box()
    corners = space.spacing.to_round(
        np.array([[west, south], [west, north], [east, south], [east, north]])
    )
    low, high = corners.min(axis=0), corners.max(axis=0)
    pitch_m = max(space.spacing_m * (1 + 1e-6), math.sqrt(np.prod(high - low) / _MOST_POINTS))
    x, y = np.meshgrid(
        np.arange(low[0], high[0] + pitch_m, pitch_m),
        np.arange(low[1], high[1] + pitch_m, pitch_m * math.sqrt(3) / 2),
    )
    x[1::2] += pitch_m / 2
    points = space.spacing.from_round(np.column_stack([x.ravel(), y.ravel()]))
    points = points[space.signed_distances(points)[:, 0] <= 0]
    for fixed in space.rules.fixed:
        points = points[space.spacing.apart_m(points - fixed) >= space.spacing_m]
    return points


def _spread(points: Floats, count: int) -> Integers:
    """So many of the points, each as far as can be from those before it."""
    order = [0]
    squared = np.full(len(points), np.inf)
    while len(order) < count:
        squared = np.minimum(squared, ((points - points[order[-1]]) ** 2).sum(axis=1))
        order.append(int(squared.argmax()))
    return np.array(order)


def _clusters(points: Floats) -> Iterator[Integers]:
    """The points by their distance from the site's middle, and from each of its eight sides."""
    angles = np.arange(8) * math.tau / 8
    outermost = (points @ np.array([np.cos(angles), np.sin(angles)])).round(3).argmax(axis=0)
    for anchor in (points.mean(axis=0), *points[outermost]):
        yield np.argsort(np.hypot(*(points - anchor).T).round(3), kind="stable")


def probe_families(space: LayoutSpace) -> list[list[Layout]]:
    """Random layouts, and then a family for each type at some counts.

    The first of such a family is spread over the site, and the others are tight clusters.
    """
    random = space.sample(_RANDOM_LAYOUTS, np.random.default_rng(0))
    families = [[space.layout(x) for x in random]]
    points = _candidates(space)
    most = min(space.most_turbines, len(points))
    if most < space.fewest_turbines:
        return families  # the site is so full that all layouts are much alike
    counts = np.unique(np.linspace(space.fewest_turbines, most, _COUNTS).astype(int))
    orders = [_spread(points, most), *_clusters(points)]
    for index in space.fleet.choices:
        for count in counts:
            types = np.full(count, index)
            families.append(
                [space.fleet.indexed_layout(points[order[:count]], types) for order in orders]
            )
    return families
