"""`relocate` for several objectives: anneals that aim at many points of the front."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from layoutbench.algorithms.lattice.search import suits_lattices
from layoutbench.algorithms.relocate.front_lattices import evolve_lattices
from layoutbench.algorithms.relocate.loops import annealing_loop, move_mix
from layoutbench.algorithms.relocate.recipes import Recipes, Settings, affordable_starts, is_plain
from layoutbench.algorithms.relocate.strips import crossed
from layoutbench.algorithms.steps import cooling, typical_change
from layoutbench.compiled.rng import stream
from layoutbench.farm.constants import WORST
from layoutbench.metering.loop_runner import LoopRunner
from layoutbench.metering.metered import MeteredProblem
from layoutbench.problems.pymoo_rows import measure
from layoutbench.spaces.base import LayoutSpace
from layoutbench.spaces.continuous import ContinuousSpace
from layoutbench.spec import Floats, Integers

# Temperatures, as shares of what a jump to a random place typically changes.
_HOT, _COOL, _COLD = 0.2, 0.02, 0.002
# Widths of the aim, in extents of the front. The last makes it a weighted sum.
_NARROW, _WIDE, _FLAT = 0.03, 0.3, 10.0
_ENDS = 0.1  # the share of short anneals that go for one objective alone
_FLIPS, _PUSHES, _GROUPS = 0.1, 0.2, 0.02
_TABLE_SHARE = 0.1
_REPORT_GROWTH = 1.3


class _Plan(NamedTuple):
    """How the budget is split. The first two are shares of what is left when their stage begins."""

    long_anneals: float
    crossings: float
    short_length: float  # a short anneal has this times sqrt(turbines * evaluations) moves
    jumps: float


_ON_GRID = _Plan(long_anneals=0.1, crossings=0.2, short_length=0.08, jumps=0.1)
_ANYWHERE = _Plan(long_anneals=0.35, crossings=0.0, short_length=0.18, jumps=0.15)


class FrontSearch:
    """Every move that an anneal tries is offered to the front, whether the anneal keeps it or not.

    1. It scores random layouts, and off the grid it evolves lattices of all densities and draws
       from the pair table.
    2. While no layout keeps the limits, it goes downhill on their violation.
    3. Long anneals go for each objective alone, and then for weighted sums of them.
    4. Short anneals, ever cooler, each push a point of the front outwards. On a grid, neighbours
       on the front also exchange strips of the site.
    """

    def __init__(
        self, problem: MeteredProblem, budget: int, rng: np.random.Generator, use_lattices: bool
    ) -> None:
        assert isinstance(problem.space, LayoutSpace)
        self._problem, self._budget, self._rng = problem, budget, rng
        self._use_lattices = use_lattices
        self._end = problem.evaluations + budget
        self._plan = _ON_GRID if problem.space.binary else _ANYWHERE
        self._runner = LoopRunner.on(problem)
        self._front = self._runner.ranker
        self._stream = stream(rng)
        self._turbines = problem.turbines or max(1, problem.space.most_turbines // 2)
        self._least_scale = np.ones(problem.n_obj)

    @property
    def _left(self) -> int:
        return self._end - self._problem.evaluations

    def run(self) -> Iterator[None]:
        """Spend the budget, and yield now and then. It returns early if no turbine can move."""
        stages, reported = self._stages(), 0
        while (spent := self._run_and_report(stages, _REPORT_GROWTH * reported)) is not None:
            reported = spent
            yield

    def _run_and_report(self, stages: Iterator[None], beyond: float) -> int | None:
        """Go on until more than `beyond` is spent. Returns how much, or None if the stages end.

        The meter keeps every point that it is shown, so showing it each passing one would swell the
        result to thousands of layouts. This is no generator, since the `finally` of one that is
        dropped may run while Python exits, when no kernel can be loaded.
        """
        try:
            for _ in stages:
                if (spent := self._budget - self._left) > beyond:
                    return spent
            return None
        finally:
            self._runner.report()

    def _stages(self) -> Iterator[None]:
        yield from self._start()
        while self._front.violation > 0:
            if not self._seek_feasible():
                return
            yield
        yield from self._long_anneals(int(self._plan.long_anneals * self._left))
        yield from self._short_anneals()

    # The stages

    def _start(self) -> Iterator[None]:
        space, budget = self._problem.space, self._budget
        best = self._runner.meter.best
        if len(best.X):  # it has run its plan and begins again, as it may where time is the budget
            self._front.add(best.X, best.F, np.full(len(best.X), best.violation))
        F, _ = self._score(self._problem.sample(max(1, min(budget // 50, 50)), self._rng))
        defined = F[(F < WORST).all(axis=1)]
        if len(defined):
            spread = np.maximum(0.1 * np.ptp(defined, axis=0), 1e-3 * np.abs(defined).min(axis=0))
            self._least_scale = np.where(spread > 0, spread, 1.0)
        yield
        if isinstance(space, ContinuousSpace) and self._use_lattices and suits_lattices(space):
            evaluations = int(min(budget / 2, 60 * budget**0.5, 1000 * budget**0.25))
            yield from evolve_lattices(space, self._score, evaluations, self._rng)
        if isinstance(space, ContinuousSpace) and len(self._front.F):
            yield from self._table_starts()

    def _table_starts(self) -> Iterator[None]:
        """Each has the count and the types of a point of the front. Most are drawn together."""
        rng, front, problem = self._rng, self._front, self._problem
        recipes, on_front = Recipes(self._runner, rng), list[Settings]()
        most = int(_TABLE_SHARE * self._left)
        count = min(most, affordable_starts(problem, self._turbines, self._budget))
        recipes.survey(self._turbines, count // 3)
        for number in range(count):
            like = front.vectors(rng.integers(len(front.F), size=1))[0]
            if not affordable_starts(problem, len(problem.decode(like)), self._budget):
                continue
            settings = recipes.next_settings(on_front or [Settings()]) if number else Settings()
            F, _ = self._score(recipes.draw(settings, like)[None])
            if (front.F == F).all(axis=1).any():
                on_front.insert(0, settings)
            yield

    def _seek_feasible(self) -> bool:
        """Go downhill from the least infeasible layout, or now and then from a random one."""
        if len(self._front.F) and self._rng.random() < 0.8:
            x = self._front.vectors([0])[0]
        else:
            x = self._problem.sample(1, self._rng)[0]
        return self._anneal(x, 50 * self._turbines, heat=0.0)

    def _long_anneals(self, evaluations: int) -> Iterator[None]:
        objectives = self._problem.n_obj
        anneals = max(objectives + 1, round(math.sqrt(evaluations / (60 * self._turbines))))
        each = evaluations // anneals
        # Heat would only melt the start of an anneal that is too short to cool it again.
        hottest = _HOT * min(1.0, each / (300 * self._turbines))
        for number in range(anneals if each else 0):
            if number < objectives:
                x = self._aim_at_end(number)
            else:
                x = self._aim_at_sum(self._rng.dirichlet(np.full(objectives, 2.0)))
            self._anneal(x, each, hottest * 0.2 ** self._rng.random())
            yield

    def _short_anneals(self) -> Iterator[None]:
        evaluations, rng = self._left, self._rng
        each = max(10, round(self._plan.short_length * math.sqrt(self._turbines * evaluations)))
        hottest = _COOL * min(1.0, each / (20 * self._turbines))
        crossings = 0
        while self._left > 0:
            if crossings < self._plan.crossings * (evaluations - self._left):
                count = min(self._left, 2 * each, 1000)
                self._cross_neighbours(count)
                crossings += count
                continue
            if rng.random() < _ENDS:
                x = self._aim_at_end(int(rng.integers(self._problem.n_obj)))
            else:
                x = self._aim_at_point()
            if not self._anneal(x, each, hottest * rng.random() * self._left / evaluations):
                return
            yield

    # Aims. Each returns the layout of the front to start from.

    def _scale(self) -> Floats:
        return np.maximum(np.ptp(self._front.F, axis=0), self._least_scale)

    def _distances_from(self, rows: Integers) -> Floats:
        """From these points of the front to each one, (rows, points)."""
        scaled = self._front.F / self._scale()
        return np.abs(scaled[rows, None] - scaled).sum(axis=2)

    def _aim_at_sum(self, weights: Floats) -> np.ndarray:
        F, scale = self._front.F, self._scale()
        row = int(np.argmin((F / scale * weights).sum(axis=1)))
        self._front.aim_at(F[row], scale, weights, _FLAT)
        return self._front.vectors([row])[0]

    def _aim_at_end(self, objective: int) -> np.ndarray:
        """The other objectives weigh just enough to break ties."""
        weights = np.full(self._problem.n_obj, 1e-6 + 0.02 * self._rng.random() ** 2)
        weights[objective] = 1.0
        return self._aim_at_sum(weights)

    def _aim_at_point(self) -> np.ndarray:
        """Of two random points it takes the lonelier, so that gaps in the front close."""
        F = self._front.F
        rows = self._rng.integers(len(F), size=2)
        to_second_nearest = np.sort(self._distances_from(rows), axis=1)[:, min(2, len(F) - 1)]
        row = rows[to_second_nearest.argmax()]
        width = _NARROW * (_WIDE / _NARROW) ** self._rng.random()
        self._front.aim_at(F[row], self._scale(), np.ones(F.shape[1]), width)
        return self._front.vectors([row])[0]

    # Spending evaluations

    def _score(self, X: np.ndarray) -> tuple[Floats, Floats]:
        F, violation = measure(self._problem, X)
        self._front.add(X, F, violation)
        return F, violation

    def _cross_neighbours(self, count: int) -> None:
        """Score so many children of a random point and, on average, its fourth nearest."""
        rng, points = self._rng, len(self._front.F)
        rows = rng.integers(points, size=count)
        by_distance = self._distances_from(rows).argsort(axis=1, kind="stable")
        mates = by_distance[np.arange(count), np.minimum(rng.geometric(1 / 4, count), points - 1)]
        X = self._front.vectors(np.arange(points))
        children = crossed(self._problem.facts, X[rows], X[mates], rng)
        self._score(self._problem.repair(children, rng))

    def _anneal(self, x: np.ndarray, evaluations: int, heat: float) -> bool:
        """Cool from `heat` times what a random jump costs.

        Returns whether any move was possible.
        """
        runner, loop = self._runner, annealing_loop(self._runner)
        diameter_m = runner.stride_scale_m
        moves = min(evaluations, self._left) - 1
        runner.start(x)
        schedule = cooling(0.0)
        probes = min(moves // 15, 100)
        if heat > 0 and probes > 2:
            measuring = cooling(0.0, probes=probes)
            moves -= runner.run(
                loop, probes, measuring, move_mix(1.0, diameter_m, pushes=0.0), self._stream
            )
            hot = heat * typical_change(measuring, 1.0)
            schedule = cooling(hot, min(0.1, _COLD / heat) ** (1 / moves))
        stride_m = diameter_m / 2 * 0.1 ** self._rng.random()
        groups = 0.0 if is_plain(runner) else _GROUPS
        moving = move_mix(self._plan.jumps, stride_m, _FLIPS, _PUSHES, groups)
        return moves == 0 or runner.run(loop, moves, schedule, moving, self._stream) > 0
