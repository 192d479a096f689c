"""`relocate`: our own optimizer, for every layout problem."""

import math
from collections.abc import Generator, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from layoutbench.algorithms.lattice.search import EXPLORING, LatticeSearch, suits_lattices
from layoutbench.algorithms.relocate.anneal import Anneal, Found, step_cost
from layoutbench.algorithms.relocate.fronts import FrontSearch
from layoutbench.algorithms.relocate.loops import annealing_loop, move_mix
from layoutbench.algorithms.relocate.worth import Costs, measured_costs, room_between_directions
from layoutbench.algorithms.self_evaluating import SelfEvaluatingAlgorithm
from layoutbench.algorithms.steps import STUCK, cooling, typical_change
from layoutbench.compiled.rng import stream
from layoutbench.farm.constants import INFEASIBLE
from layoutbench.metering.loop_runner import LoopRunner, run_jobs
from layoutbench.metering.meter import UNLIMITED
from layoutbench.metering.metered import MeteredProblem
from layoutbench.spec import Spec

# Temperatures, as shares of what a jump to a random place typically changes in a good layout.
_HOT, _WARM, _COOL, _COLD = 0.2, 0.1, 0.02, 0.003
_ROUND = 8  # anneals that do not depend on each other, and so may run side by side
_FEWEST_LATTICES = 0.05  # the share of its full size that the stage keeps on a fine rose

# The gradient
_LONGEST_STEP_D = 3.0  # in a hot anneal
_PAYS = 1.5  # a step is taken if it moves this many turbines for the cost of one move
_SWEEPS_AT_HALF = 1000  # the moves for each turbine at which an anneal gives the gradient a half
_LEAST_STEPS = 20  # in one anneal
_MOST_STEPS = 700  # in a run, times the fourth root of its budget


class _Start(NamedTuple):
    x: np.ndarray
    heat: float
    parent: int | None = None  # its place among the results, if it is one of them


class Relocate(SelfEvaluatingAlgorithm):
    """Anneals one-turbine moves on the incremental evaluator, from many starts, and polishes the best.

    With several objectives it runs a FrontSearch.
    """

    handles_types = True

    class Options(Spec):
        lattices: bool = True

    def _search(self, problem: MeteredProblem, budget: int) -> Iterator[None]:
        rng, use_lattices = self.random_state, self.options.lattices
        if problem.n_obj > 1:
            yield from FrontSearch(problem, budget, rng, use_lattices).run()
        else:
            yield from _Search(self, problem, budget).run()
        self.stop_reason = STUCK  # it counts only if the budget is not spent


class _Search:
    """The search for one objective.

    1. Off the grid it tunes lattices, the more the wider the gaps in the wind rose are.
    2. It measures what a random jump costs, and sets its temperatures by that.
    3. It anneals the best lattices cool, and random layouts hot.
    4. It heats the best results again, ever fewer of them.
    5. It goes downhill from the best of all.

    The number of anneals and their length both grow with the square root of the budget. On a fine
    rose an anneal first follows the gradient, if a step costs less than moving each turbine does.
    """

    def __init__(self, algorithm: Relocate, problem: MeteredProblem, budget: int) -> None:
        self._problem, self._space = problem, algorithm.space
        self._rng, self._stream = algorithm.random_state, algorithm.stream
        self._use_lattices = algorithm.options.lattices and suits_lattices(self._space)
        self._runner = LoopRunner.on(problem)
        self._end, self._costs = problem.evaluations + budget, Costs()
        self._own_starts = list(self._space.take_starts())
        if algorithm.is_timed:
            self._costs = measured_costs(self._runner, self._random(), self._stream)
        self._budget = self._left
        self._turbines = self._space.turbines or max(1, self._space.most_turbines // 2)
        self._room = 1.0 if self._space.binary else room_between_directions(problem)

    @property
    def _left(self) -> int:
        """The moves that the rest of the budget holds."""
        if self._costs.move_s is None:
            return self._end - self._problem.evaluations
        return max(0, int(min(self._runner.meter.seconds_left / self._costs.move_s, UNLIMITED)))

    def _random(self) -> np.ndarray:
        return self._problem.sample(1, self._rng)[0]

    def _downhill(self, x: np.ndarray, moves: int) -> Found:
        return Anneal(moves).run(x, stream(self._rng), self._runner)

    def run(self) -> Iterator[None]:
        """Spend the budget, and yield now and then. It returns early if no turbine can move."""
        starts = [_Start(x, _COOL) for x in self._own_starts]
        if self._use_lattices and self._budget >= 100:
            # A lattice is worth keeping cool only if it stands in gaps, or has found the count.
            heat = _COOL * (_HOT / _COOL) ** (1 - self._room) if self._space.turbines else _COOL
            lattices = yield from self._lattice_starts()
            starts += [_Start(x, heat) for x in lattices]
        results = [self._first_result(starts[0].x if starts else self._random())]
        yield
        jump_cost = self._jump_cost(results[0].x, min(self._budget // 50, 500))
        yield from self._anneals(starts, results, jump_cost)
        while (left := self._left) > 0:
            before = self._problem.evaluations
            results[0] = self._downhill(results[0].x, left)
            if self._problem.evaluations - before < left:
                return

    # The stages

    def _lattice_starts(self) -> Generator[None, None, list[np.ndarray]]:
        """The best lattices, best first.

        With a fixed count, a lattice gains by slipping between the wind's directions. With a free
        count it also finds the count.
        """
        began, budget = self._problem.evaluations, self._budget / self._costs.lattice
        search = LatticeSearch(self._problem, self._rng, overhangs=True)
        if self._space.turbines:
            share = max(0.25, self._share_of_lattices(self._space.turbines))
            most = min(share * budget, 280 * budget**0.25) * max(self._room, _FEWEST_LATTICES)
            yield from search.explore(int(most / 3))
            yield from search.refine(int(2 * most / 3))
            return [search.thinned(each) for each in search.found]
        most = min(0.95 * budget, 280 * budget**0.25)
        yield from search.explore(int(EXPLORING * most))
        if not search.found:
            return []
        share = self._share_of_lattices(len(search.found[0].xy))
        spent = self._problem.evaluations - began
        yield from search.refine(max(0, int(min(most, share * budget)) - spent))
        starts = [search.thinned(each) for each in search.found[: 1 + self._budget // 50_000]]
        self._turbines = len(self._problem.decode(starts[0]))
        return starts

    def _share_of_lattices(self, turbines: int) -> float:
        """Moves pay only if there are many for each turbine."""
        return 1 / (1 + self._budget / (100 * turbines))

    def _first_result(self, x: np.ndarray) -> Found:
        """Temperatures can only be measured on a good layout that keeps the problem's limits."""
        moves = max(1, min(self._budget // 20, 20 * self._turbines, self._left // 2))
        found = self._downhill(x, moves)
        has_limits = self._runner.meter.problem.farm_scorer.limits
        while has_limits and found.f >= INFEASIBLE and self._left >= self._budget // 2:
            found = self._downhill(found.x, moves)
        return found

    def _jump_cost(self, x: np.ndarray, probes: int) -> float:
        """The median change of F when one turbine of the layout jumps to a random place."""
        if not probes:
            return 0.0
        runner, measuring = self._runner, cooling(0.0, probes=probes)
        runner.start(x)
        jumps = move_mix(1.0, runner.stride_scale_m)
        runner.run(annealing_loop(runner), probes, measuring, jumps, self._stream)
        return typical_change(measuring, runner.f)

    def _anneals(
        self, starts: list[_Start], results: list[Found], jump_cost: float
    ) -> Iterator[None]:
        """Add to `results`, and keep them sorted."""
        polish = min(self._budget // 25, 2000 * self._turbines)
        spend = max(0, self._left - polish)
        anneals = max(1, round(math.sqrt(spend / (200 * self._turbines))))
        fresh, each, done = (anneals + 1) // 2, spend // anneals, 0
        is_timed = self._costs.move_s is not None
        while done < anneals and each > 0:
            last = min(done + (1 if is_timed else _ROUND), fresh if done < fresh else anneals)
            chosen, jobs, longest = [], [], 0
            for number in range(done, last):
                if number < fresh:
                    start = self._fresh_start(starts, number)
                else:
                    start = self._reheated_start(results, (number + 1 - fresh) / (anneals - fresh))
                plan = self._planned(each, anneals, start.heat, jump_cost)
                chosen.append(start)
                jobs.append(partial(plan.run, start.x, stream(self._rng)))
                longest = max(longest, plan.evaluations)
            for start, found in zip(chosen, run_jobs(self._runner, jobs, longest), strict=True):
                if start.parent is None:
                    results.append(found)
                elif found.f < results[start.parent].f:
                    results[start.parent] = found
            results.sort(key=lambda found: found.f)
            done = last
            if is_timed and done < anneals:
                each = (self._left - polish) // (anneals - done)
            yield

    # One anneal

    def _fresh_start(self, starts_left: list[_Start], number: int) -> _Start:
        """Two of three are a user's own or the next best lattice, while there is one."""
        if starts_left and number % 3 != 1:
            return starts_left.pop(0)
        return _Start(self._random(), _HOT)

    def _reheated_start(self, results: list[Found], progress: float) -> _Start:
        """One of the best results: at first of the better half, and at the end the best itself."""
        candidates = 1 + int(len(results) / 2 * (1 - progress) ** 2)
        parent = int(self._rng.integers(candidates))
        heat = _COOL * (_WARM / _COOL) ** self._rng.random()
        return _Start(results[parent].x, heat, parent)

    def _planned(self, moves: int, anneals: int, heat: float, jump_cost: float) -> Anneal:
        """An anneal that costs as much as so many moves.

        The gradient gains most while there are few moves for each turbine. In a rose with gaps, its
        long steps would only lose them.
        """
        cost = step_cost(self._costs.gradient)
        pays = self._problem.has_gradient and self._turbines > _PAYS * self._costs.gradient
        share = (1 - self._room) / (1 + moves / (_SWEEPS_AT_HALF * self._turbines)) if pays else 0.0
        steps = int(min(share * moves / cost, _MOST_STEPS * self._budget**0.25 / anneals))
        if steps < _LEAST_STEPS:
            return Anneal(moves, heat * jump_cost, _COLD * jump_cost)
        longest_d = _LONGEST_STEP_D * math.sqrt(heat / _HOT)
        left = max(1, moves - math.ceil(steps * cost))
        hot = min(heat, _COOL) * min(1.0, left / (100 * self._turbines))
        return Anneal(left, hot * jump_cost, min(_COLD, hot) * jump_cost, steps, longest_d)
