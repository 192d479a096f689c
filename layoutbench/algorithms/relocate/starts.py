"""The layouts from which `relocate` starts, for one objective: a user's, lattices and the table's."""

import math
from collections.abc import Generator
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from layoutbench.algorithms.descent import Found, descend
from layoutbench.algorithms.lattice.search import EXPLORING, LatticeSearch, suits_lattices
from layoutbench.algorithms.relocate.anneal import COOL, HOT
from layoutbench.algorithms.relocate.budget import Budget, Stage
from layoutbench.algorithms.relocate.recipes import Recipes, Settings, affordable_starts
from layoutbench.compiled.rng import stream
from layoutbench.metering.loop_runner import LoopRunner
from layoutbench.problems.pymoo_rows import fitness, measure

SHARE_OF_GRADIENT = 0.5  # of the budget for descents, what the starts get
_SHARE_WITHOUT_GRADIENT = 0.3  # of the whole budget, the most that the table's starts then get
# The share of its full size that their stage keeps on a fine rose. They find dense rows there, which
# the table misjudges, since it adds wakes up.
_FEWEST_LATTICES = 0.45
_TABLED_FOR_A_LATTICE = 3  # as the table gives more starts, more lattices get a descent too
_STEPS, _FEWEST_STEPS, _FIRST_STEP_D = 25, 3, 0.15


class Start(NamedTuple):
    """`heat` is what an anneal from it begins with. `f` is infinite unless it has been scored."""

    x: np.ndarray
    heat: float
    f: float = math.inf
    parent: int | None = None  # its place among a search's results, if it is one of them


class StartSearch:
    """Finds starts of each kind, and puts them in order.

    Attributes:
        turbines: The count, or a guess at it where it is free.
        recipes: What has drawn the table's starts, if there are any.
    """

    def __init__(self, runner: LoopRunner, budget: Budget, rng: np.random.Generator) -> None:
        self._runner, self._budget, self._rng = runner, budget, rng
        self._problem, self._space = runner.meter.view, runner.meter.problem.space
        self.turbines = self._space.turbines or max(1, self._space.most_turbines // 2)
        self.recipes: Recipes | None = None
        self._for_table = SHARE_OF_GRADIENT * budget.for_gradient
        self._steps = min(_STEPS, int(self._for_table / budget.costs.gradient))
        if self._steps < _FEWEST_STEPS:
            self._for_table, self._steps = _SHARE_WITHOUT_GRADIENT * budget.total, 0

    def run(self, own: np.ndarray, use_lattices: bool) -> Generator[None, None, list[Start]]:
        """The kinds take turns, and the kind with the best start comes first."""
        given = [self._scored(x) for x in own]
        if self._space.turbines and not self._space.chooses_types:
            # The table goes first, because its very first layout is a good one.
            tabled = yield from self._from_table([*own])
            lattices = yield from self._lattices(use_lattices)
        else:
            lattices = yield from self._lattices(use_lattices)
            tabled = yield from self._from_table([*own, *lattices])
        # A lattice is worth keeping cool only if it stands in gaps, or has found the count.
        heat = COOL * (HOT / COOL) ** (1 - self._budget.room) if self._space.turbines else COOL
        regular = [Start(x, heat) for x in lattices]
        if lattices and (rivals := given + tabled):
            to_beat = min(start.f for start in rivals)
            count = 1 + len(tabled) // _TABLED_FOR_A_LATTICE if self._steps else 1
            scored = [self._scored(x, to_beat) for x in lattices[:count]]
            if (best := min(scored, key=lambda start: start.f)).f < to_beat:
                regular[0] = best
        kinds = sorted(filter(None, [given, tabled, regular]), key=lambda kind: kind[0].f)
        return [start for turn in zip_longest(*kinds) for start in turn if start]

    def _scored(self, x: np.ndarray, to_beat: float = math.inf) -> Start:
        """A start with its value, after a short descent if there is a gradient."""
        if self._steps:
            meter, state = self._runner.meter, stream(self._rng)
            found = descend(meter, x, _FIRST_STEP_D, self._steps, state, to_beat)
        else:
            found = Found(float(fitness(*measure(self._problem, x[None]))[0]), x)
        return Start(found.x, COOL, found.f)

    def _lattices(self, is_wanted: bool) -> Generator[None, None, list[np.ndarray]]:
        """The best lattices, best first.

        With a fixed count, a lattice gains by slipping between the wind's directions. With a free
        count it also finds the count.
        """
        began, total = self._problem.evaluations, self._budget.total
        if not (is_wanted and suits_lattices(self._space) and total >= 100):
            return []
        budget = total / self._budget.costs.lattice
        search = LatticeSearch(self._problem, self._rng, overhangs=True)
        if self._space.turbines:
            share = np.clip(self._share_of_lattices(self.turbines), 0.25, 0.6)
            full = min(share * budget, 280 * budget**0.25)
            most = full * max(self._budget.room, _FEWEST_LATTICES)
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
        return [search.thinned(each) for each in search.found[: 1 + total // 50_000]]

    def _share_of_lattices(self, turbines: int) -> float:
        """Moves pay only if there are many for each turbine."""
        return 1 / (1 + self._budget.total / (100 * turbines))

    def _from_table(self, known: list[np.ndarray]) -> Generator[None, None, list[Start]]:
        """The table's starts, best first. They have the count and the types of the first known one."""
        if self._space.binary:
            return []
        like = known[0] if known else self._problem.sample(1, self._rng)[0]
        self.turbines = len(self._problem.decode(like))
        most = affordable_starts(self._problem, self.turbines, self._budget.total)
        if most == 0:
            return []
        self.recipes = recipes = Recipes(self._runner, self._rng)
        stage = Stage(self._budget, max(1, self._for_table))
        recipes.survey(self.turbines, int(min(stage.moves / 3, 4 * most)))
        drawn: list[tuple[Start, Settings]] = []
        while len(drawn) < most and stage.progress < 1:
            settings = recipes.next_settings([settings for _, settings in drawn])
            to_beat = drawn[0][0].f if drawn else math.inf
            drawn.append((self._scored(recipes.draw(settings, like), to_beat), settings))
            drawn.sort(key=lambda each: each[0].f)
            yield
        return [start for start, _ in drawn]
