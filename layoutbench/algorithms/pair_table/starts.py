"""Layouts that the pair table takes to be good."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from layoutbench.algorithms.descent import Descent, step_lengths_m
from layoutbench.algorithms.pair_table.heat_bath import BLOCK, Sums, annealed_choice
from layoutbench.algorithms.pair_table.table import (
    PairTables,
    Singles,
    Wake,
    loss_gradient,
    pair_losses,
    pair_tables,
)
from layoutbench.compiled.rng import stream
from layoutbench.farm.layout import ABSENT, LayoutBatch
from layoutbench.farm.spacing import as_ellipse
from layoutbench.metering.metered import MeteredProblem
from layoutbench.spaces.continuous import ContinuousSpace
from layoutbench.spaces.repair import scatter
from layoutbench.spaces.rules import rules_of
from layoutbench.spec import Floats

_INSIDE_A_TURBINE, _FEWEST_INSIDE = 12, 500
_MOST_CANDIDATES = 4096  # their pairs take 34 MB
MOST_TURBINES = _MOST_CANDIDATES // 3
_EDGE_STEP = 0.25  # in spacings
_EVENNESS = 0.65  # the least distance of inner candidates, over that of a square grid of as many
_SWEEPS, _STEPS, _FIRST_STEP_D = 100, 25, 0.3
_FIXED_AT_ONCE = 1024

PlaceCost = Callable[[Floats], Floats]  # from points to what a turbine loses there, as a deficit


class Recipe(NamedTuple):
    """How one layout is drawn.

    Attributes:
        wake: That of the table.
        softness: The share of the spacing within which two candidates conflict. The repair then
            pushes them apart, and so rows form at the least spacing.
        place_cost: What a turbine loses by its place alone, if anything.
    """

    wake: Wake
    softness: float
    place_cost: PlaceCost | None = None


def start_ns(turbines: int) -> float:
    """A rough time of drawing one layout, on the scale of a farm model's `effort`."""
    candidates = min(1.5 * max(_FEWEST_INSIDE, _INSIDE_A_TURBINE * turbines), _MOST_CANDIDATES)
    return 2e6 + candidates * (1.5 * candidates + 0.2 * _SWEEPS * turbines) + 60 * turbines**2


class TableStarts:
    """Draws layouts for a problem off the grid. It reads only the facts, and evaluates nothing."""

    def __init__(self, problem: MeteredProblem, rng: np.random.Generator) -> None:
        assert isinstance(problem.space, ContinuousSpace)
        self.space, self._facts, self._rng = problem.space, problem.facts, rng
        self._stream = stream(rng)
        self._centre = np.array([self.space.region.x, self.space.region.y])
        fixed = self.space.fleet.fixed
        self._ours = self.points(fixed.xy[fixed.counted])
        self._neighbours = self.points(fixed.xy[~fixed.counted])
        self._tables: dict[Wake, PairTables] = {}

    def tables(self, wake: Wake) -> PairTables:
        if wake not in self._tables:
            self._tables[wake] = pair_tables(self._facts, wake)
        return self._tables[wake]

    def points(self, xy: Floats) -> Singles:
        """The form in which the table takes them."""
        centred = xy - self._centre
        rows = np.hstack([centred, self.space.spacing.to_round(centred)]).T
        return np.ascontiguousarray(rows, dtype=np.float32)

    def _edge_points(self, most: int) -> Floats:
        """The corners of the site, and points at even steps between them."""
        import shapely

        step_m = _EDGE_STEP * self.space.spacing_m * self._rng.uniform(0.8, 1.2)
        step_m = max(step_m, self.space.region.length_m[-1] / most)
        outline = shapely.segmentize(self._facts.boundary.simplify(step_m / 10), step_m)
        return self._rng.permutation(shapely.get_coordinates(outline))[:most]

    def _inner_points(self, count: int) -> Floats:
        """Random points, of which none is very near another."""
        region = self.space.region
        apart = as_ellipse(_EVENNESS * math.sqrt(region.area_m2[-1] / count))
        xy = np.empty((1, count, 2))
        scatter(rules_of(region, apart, np.zeros((0, 2))), xy, self._stream)
        return xy[0]

    def candidates(self, turbines: int) -> Floats:
        """The places among which so many turbines choose. Each call gives new ones."""
        inside = max(_FEWEST_INSIDE, _INSIDE_A_TURBINE * turbines)
        edge = self._edge_points(min(inside, _MOST_CANDIDATES // 4))
        total = min(inside + len(edge), _MOST_CANDIDATES) // BLOCK * BLOCK
        return np.vstack([edge, self._inner_points(total - len(edge))])

    def fixed_losses(self, tables: PairTables, points: Singles, too_close_m: float) -> Sums:
        """Each point's loss with the fixed turbines. What a neighbour loses does not count."""
        sums = np.zeros(points.shape[1], dtype=np.int32)
        for table, fixed in ((tables.mutual, self._ours), (tables.suffered, self._neighbours)):
            for first in range(0, fixed.shape[1], _FIXED_AT_ONCE):
                some = fixed[:, first : first + _FIXED_AT_ONCE].copy()
                sums += pair_losses(table, points, some, too_close_m).sum(axis=0, dtype=np.int32)
        return sums

    def gradient(self, tables: PairTables, xy: Floats) -> Floats:
        """That of the table's loss of the whole farm."""
        points = np.ascontiguousarray((xy - self._centre).T, dtype=np.float32)
        gradient = loss_gradient(tables.mutual, points, points)
        if self._ours.size:
            gradient += loss_gradient(tables.mutual, points, self._ours)
        if self._neighbours.size:
            gradient += loss_gradient(tables.suffered, points, self._neighbours)
        return gradient

    def relaxed(self, tables: PairTables, xy: Floats, bias: Floats | float, steps: int) -> Floats:
        """The layout after a descent on the table, to whose gradient `bias` is added.

        It may still need repair.
        """
        descent = Descent(self.space.rules, xy, self._stream)
        for length_m in step_lengths_m(_FIRST_STEP_D, steps, self._facts.diameter_m):
            if not descent.keeps_rules:
                break
            descent.step(self.gradient(tables, descent.xy) + bias, length_m)
        return descent.xy

    def _slope_of(self, cost: PlaceCost, xy: Floats) -> Floats:
        step_m = self._facts.diameter_m
        return np.column_stack([cost(xy + d) - cost(xy - d) for d in step_m * np.eye(2)]) / (
            2 * step_m
        )

    def draw(self, recipe: Recipe, like: Floats) -> Floats:
        """A feasible decision vector, with the count and the types of the vector `like`."""
        space, tables = self.space, self.tables(recipe.wake)
        types = space.new_turbines(like[None]).type_index
        is_built = types[0] != ABSENT
        turbines = int(is_built.sum())
        candidates = self.candidates(turbines)
        points, too_close_m = self.points(candidates), recipe.softness * space.spacing_m
        own_costs = self.fixed_losses(tables, points, too_close_m)
        if recipe.place_cost:
            costs = recipe.place_cost(candidates) / tables.deficit
            own_costs += (costs - costs.min()).clip(0, 1e8).astype(np.int32)
        losses = pair_losses(tables.mutual, points, points, too_close_m)
        chosen = candidates[annealed_choice(losses, own_costs, turbines, _SWEEPS, self._rng)]
        bias = self._slope_of(recipe.place_cost, chosen) if recipe.place_cost else 0.0
        xy = np.full((1, space.slots, 2), math.nan)
        xy[0, is_built] = self.relaxed(tables, chosen, bias / tables.deficit, _STEPS)
        X = space.vectors(LayoutBatch(xy, types))
        space.repair_in_place(X, self._stream)
        return X[0]
