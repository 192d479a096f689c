"""The settings with which `relocate` draws from the pair table. It learns which suit the problem."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from layoutbench.algorithms.pair_table.places import learned_cost
from layoutbench.algorithms.pair_table.starts import (
    MOST_TURBINES,
    PlaceCost,
    Recipe,
    TableStarts,
    start_ns,
)
from layoutbench.algorithms.pair_table.table import Wake
from layoutbench.metering.loop_runner import LoopRunner
from layoutbench.metering.meter import UNLIMITED, Meter
from layoutbench.metering.metered import MeteredProblem
from layoutbench.objectives.base import Offer
from layoutbench.problems.base import offers_of
from layoutbench.problems.pymoo_rows import TURBINE_KW, values
from layoutbench.spaces.continuous import ContinuousSpace
from layoutbench.spec import Floats

_EXPANSIONS, _BACKGROUNDS = (0.02, 0.035, 0.055), (0.0, 0.02, 0.05)
_SOFTEST, _HARDEST = 0.8, 0.97
_KEPT = 0.7  # the chance that a setting is taken over from a good start
_WEAKEST_PULL, _STRONGEST_PULL = 0.01, 1.0
_SURVEYED = 400  # places, from which a map is learnt
_PACKED = 0.75  # of the bound on a site's turbines. Above it only lattices fit, and repairs jam.
_FREE_NS, _SHARE_OF_TIME = 1.5e8, 0.25


class Settings(NamedTuple):
    """What makes a recipe.

    Attributes:
        map_weight: How much the map counts that was learnt, if one was.
        pull: What a turbine loses at one radius of the site from the anchor, as a deficit. A short
            cable, a quiet village or few parcels want the farm drawn together.
        anchor: A point in the box around the site, as shares of its sides.
    """

    expansion: float = 0.035
    background: float = 0.0
    softness: float = 0.87
    map_weight: float = 1.0
    pull: float = 0.0
    anchor: tuple[float, float] = (0.5, 0.5)


def is_plain(runner: LoopRunner) -> bool:
    """Whether only the power counts, so that nothing but wakes and the wind decides on places."""
    return Offer.BOUND in offers_of(runner.meter.problem) and not runner.has_limits


def affordable_starts(problem: MeteredProblem, turbines: int, budget: int) -> int:
    """How many starts take little time beside the run. It is 0 where the table does not serve."""
    meter = Meter.of(problem)
    if not isinstance(problem.space, ContinuousSpace) or not 2 <= turbines <= MOST_TURBINES:
        return 0
    if turbines > _PACKED * problem.space.room:
        return 0
    in_time = _SHARE_OF_TIME * 1e9 * max(0.0, meter.seconds_left) / start_ns(turbines)
    if meter.is_timed or in_time < 1:
        return int(min(in_time, UNLIMITED))
    effort = meter.problem.effort()
    run_ns = min(budget, UNLIMITED) * (effort.move_ns or effort.evaluation_ns)
    return max(1, int((_FREE_NS + _SHARE_OF_TIME * run_ns) / start_ns(turbines)))


class Recipes:
    """Draws starts with random settings, or with variations of settings that did well.

    Attributes:
        table: What draws them.
    """

    def __init__(self, runner: LoopRunner, rng: np.random.Generator) -> None:
        self._problem, self._rng = runner.meter.view, rng
        self.table = TableStarts(self._problem, rng)
        self._may_pull, scored = not is_plain(runner), runner.meter.problem
        self._may_have_map = scored.farm.lone_kw is None and not scored.has_own_evaluation
        self._map: PlaceCost | None = None

    def survey(self, turbines: int, most_evaluations: int) -> None:
        """Learn the map of the wind from random layouts, if the model may have one."""
        count = min(most_evaluations, math.ceil(_SURVEYED / turbines))
        if not self._may_have_map or count == 0:
            return
        space, X = self.table.space, self._problem.sample(count, self._rng)
        slots_kw = values(self._problem, X, [TURBINE_KW])[0][TURBINE_KW]
        is_built = space.new_turbines(X).type_index >= 0
        turbine_kw = [kw[built] for kw, built in zip(slots_kw, is_built, strict=True)]
        if np.isfinite(slots_kw).all():
            self._map = learned_cost(self.table, [space.layout(x) for x in X], turbine_kw)

    def _random_settings(self) -> Settings:
        rng = self._rng
        pull = _WEAKEST_PULL * (_STRONGEST_PULL / _WEAKEST_PULL) ** rng.random()
        return Settings(
            expansion=float(rng.choice(_EXPANSIONS)),
            background=float(rng.choice(_BACKGROUNDS)),
            softness=rng.uniform(_SOFTEST, _HARDEST),
            map_weight=float(rng.choice([0.0, 0.5, 1.0, 2.0])),
            pull=pull if self._may_pull and rng.random() < 0.7 else 0.0,
            anchor=(rng.random(), rng.random()),
        )

    def next_settings(self, best_first: Sequence[Settings]) -> Settings:
        """After those that were tried: at first random ones, and then variations of the best."""
        if not best_first:
            return Settings()
        rng, drawn = self._rng, self._random_settings()
        if rng.random() < 3 / (len(best_first) + 2):
            return drawn
        good = best_first[int(rng.exponential()) % len(best_first)]
        pairs = zip(good, drawn, strict=True)
        return Settings._make(old if rng.random() < _KEPT else new for old, new in pairs)

    def draw(self, settings: Settings, like: Floats) -> Floats:
        """A feasible decision vector, with the count and the types of the vector `like`."""
        space = self.table.space
        low, high = space.box()
        anchor = low + np.array(settings.anchor) * (high - low)
        learnt = self._map if settings.map_weight else None

        def place_cost(xy: Floats) -> Floats:
            cost = settings.pull * np.hypot(*(xy - anchor).T) / space.region.radius_m
            return cost + settings.map_weight * learnt(xy) if learnt else cost

        wake = Wake(settings.expansion, settings.background)
        has_cost = learnt or settings.pull
        return self.table.draw(
            Recipe(wake, settings.softness, place_cost if has_cost else None), like
        )
