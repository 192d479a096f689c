"""`relocate`: our own optimizer, for every layout problem."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from layoutbench.algorithms.descent import Found
from layoutbench.algorithms.relocate.anneal import COLD, COOL, HOT, WARM, Anneal, cost_of_a_jump
from layoutbench.algorithms.relocate.budget import Budget, Costs, measured_costs
from layoutbench.algorithms.relocate.fronts import FrontSearch
from layoutbench.algorithms.relocate.hopping import RACERS, hop_and_descend
from layoutbench.algorithms.relocate.recipes import is_plain
from layoutbench.algorithms.relocate.starts import SHARE_OF_GRADIENT, Start, StartSearch
from layoutbench.algorithms.self_evaluating import SelfEvaluatingAlgorithm
from layoutbench.algorithms.steps import STUCK
from layoutbench.compiled.rng import stream
from layoutbench.farm.constants import INFEASIBLE
from layoutbench.metering.loop_runner import LoopRunner, run_jobs
from layoutbench.metering.metered import MeteredProblem
from layoutbench.spec import Spec

_ROUND = 8  # anneals that do not depend on each other, and so may run side by side
_SWEEPS_FOR_HEAT = 20  # with fewer moves for each turbine, a good layout is heated less
# A push gains more than another move but takes longer, so long anneals have fewer.
_MOST_PUSHES, _FEWEST_PUSHES, _SWEEPS_AT_HALF = 0.5, 0.03, 100
_GROUPS, _GROUPS_IF_INFEASIBLE = 0.03, 0.15


class Relocate(SelfEvaluatingAlgorithm):
    """Starts from the pair table and from lattices, anneals moves, and follows the gradient.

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

    1. Off the grid it draws layouts from the pair table, and tunes lattices.
    2. It measures what a random jump costs, and sets its temperatures by that.
    3. It anneals the best starts cool, and random layouts hot.
    4. It heats the best results again, ever fewer of them.
    5. Where there is a gradient, the best results hop from basin to basin.
    6. It goes downhill from the best of all.

    The number of anneals and their length both grow with the square root of the budget.
    """

    def __init__(self, algorithm: Relocate, problem: MeteredProblem, evaluations: int) -> None:
        self._problem, self._use_lattices = problem, algorithm.options.lattices
        self._rng, self._stream = algorithm.random_state, algorithm.stream
        self._runner = LoopRunner.on(problem)
        self._own_starts = algorithm.space.take_starts()
        end, costs = problem.evaluations + evaluations, Costs()
        if algorithm.is_timed:
            costs = measured_costs(self._runner, self._random(), self._stream)
        self._budget = Budget(self._runner, end, costs)
        self._starts = StartSearch(self._runner, self._budget, self._rng)
        self._results: list[Found] = []  # the best first

    def _random(self) -> np.ndarray:
        return self._problem.sample(1, self._rng)[0]

    def run(self) -> Iterator[None]:
        """Spend the budget, and yield now and then. It returns early if no turbine can move."""
        budget = self._budget
        starts = yield from self._starts.run(self._own_starts, self._use_lattices)
        self._first_results(starts)
        yield
        polish = min(budget.total // 25, 2000 * self._starts.turbines)
        reserve = polish + int((1 - SHARE_OF_GRADIENT) * budget.for_gradient)
        if budget.left > reserve:
            probes = min((budget.total - int(budget.for_gradient)) // 50, 500)
            jump_cost = cost_of_a_jump(self._runner, self._results[0].x, probes, self._stream)
            yield from self._anneals(starts, jump_cost, reserve)
        best = self._results[0]
        if budget.for_gradient:
            recipes, meter = self._starts.recipes, self._runner.meter
            table, moves = recipes.table if recipes else None, max(0, budget.left - polish)
            best = yield from hop_and_descend(table, meter, self._results, budget, moves, self._rng)
        while (left := budget.left) > 0:
            before = self._problem.evaluations
            best = self._downhill(best.x, left)
            if self._problem.evaluations - before < left:
                return

    # The stages

    def _first_results(self, starts: list[Start]) -> None:
        """Go downhill from the best start, since temperatures can only be measured on a good layout."""
        budget = self._budget
        for_moves = budget.total - int(budget.for_gradient)
        moves = max(1, min(for_moves // 20, 20 * self._starts.turbines, budget.left // 2))
        self._results = [self._downhill(starts[0].x if starts else self._random(), moves)]
        if starts:
            starts[0] = starts[0]._replace(x=self._results[0].x)
        if budget.for_gradient:
            others = sorted(starts[1:], key=lambda start: start.f)[: RACERS - 1]
            self._results += [Found(start.f, start.x) for start in others if start.f < math.inf]

    def _anneals(self, starts: list[Start], jump_cost: float, reserve: int) -> Iterator[None]:
        """Add to the results, until only the reserve is left."""
        budget, results = self._budget, self._results
        spend = max(0, budget.left - reserve)
        anneals = max(1, round(math.sqrt(spend / (200 * self._starts.turbines))))
        fresh, each, done = (anneals + 1) // 2, spend // anneals, 0
        while done < anneals and each > 0:
            last = min(
                done + (1 if budget.is_timed else _ROUND), fresh if done < fresh else anneals
            )
            chosen, jobs = [], []
            for number in range(done, last):
                if number < fresh:
                    start = self._fresh_start(starts, number)
                else:
                    start = self._reheated_start((number + 1 - fresh) / (anneals - fresh))
                plan = self._planned(each, start.heat, jump_cost)
                chosen.append(start)
                jobs.append(partial(plan.run, start.x, stream(self._rng)))
            for start, found in zip(chosen, run_jobs(self._runner, jobs, each), strict=True):
                if start.parent is None:
                    results.append(found)
                elif found.f < results[start.parent].f:
                    results[start.parent] = found
            results.sort(key=lambda found: found.f)
            done = last
            if budget.is_timed and done < anneals:
                each = (budget.left - reserve) // (anneals - done)
            yield

    # One anneal

    def _fresh_start(self, starts_left: list[Start], number: int) -> Start:
        """Two of three are the next best start, while there is one."""
        if starts_left and number % 3 != 1:
            return starts_left.pop(0)
        return Start(self._random(), HOT)

    def _reheated_start(self, progress: float) -> Start:
        """One of the best results: at first of the better half, and at the end the best itself."""
        candidates = 1 + int(len(self._results) / 2 * (1 - progress) ** 2)
        parent = int(self._rng.integers(candidates))
        heat = COOL * (WARM / COOL) ** self._rng.random()
        return Start(self._results[parent].x, heat, parent=parent)

    def _planned(self, moves: int, heat: float, jump_cost: float) -> Anneal:
        sweeps = moves / self._starts.turbines
        if self._starts.recipes and heat < HOT:
            heat *= min(1.0, sweeps / _SWEEPS_FOR_HEAT)
        pushes = max(_MOST_PUSHES / (1 + sweeps / _SWEEPS_AT_HALF), _FEWEST_PUSHES)
        groups = 0.0 if is_plain(self._runner) else _GROUPS
        if self._results and self._results[0].f >= INFEASIBLE:
            groups = _GROUPS_IF_INFEASIBLE
        return Anneal(moves, heat * jump_cost, min(COLD, heat) * jump_cost, pushes, groups)

    def _downhill(self, x: np.ndarray, moves: int) -> Found:
        return self._planned(moves, 0.0, 0.0).run(x, stream(self._rng), self._runner)
