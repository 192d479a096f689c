"""The base of algorithms that call the problem themselves, as a loop of moves must."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from layoutbench.algorithms.base import BaseAlgorithm, Members
from layoutbench.algorithms.starts import starts_in
from layoutbench.metering.meter import UNLIMITED, Meter
from layoutbench.metering.metered import MeteredProblem

_PLANNED = 100_000


class SelfEvaluatingAlgorithm(BaseAlgorithm):
    """Runs a subclass's generator `_search`, to its next `yield` in each generation.

    `ask` runs one generation and gives the best layout so far, already evaluated. If the
    termination does not limit the evaluations, the search is planned for 100,000 and begins again
    after those.

    A generator cannot be copied. So a pickled or copied algorithm resumes by repeating its search
    up to where it stood, which gives the same state because the seed decides everything.
    """

    stop_reason: str | None = None
    _meter: Meter | None = None
    _generator: Iterator[None] | None = None

    def _search(self, problem: MeteredProblem, budget: int) -> Iterator[None]:
        """Spend the budget, and yield now and then. The meter ends it if it would spend more."""
        raise NotImplementedError

    def setup(self, problem: Problem, **keys: Any) -> Algorithm:
        super().setup(problem, **keys)
        self._first_random_state = copy.deepcopy((self.random_state, self.stream))
        self._budgets: list[int | None] = []  # the one that held in each generation so far
        self._meter = self._generator = None
        return self

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_meter": None, "_generator": None}

    @property
    def is_timed(self) -> bool:
        """Whether time is the budget."""
        return isinstance(self.problem, MeteredProblem) and Meter.of(self.problem).is_timed

    def _start_or_resume(self) -> Meter:
        meter = Meter(self.problem, UNLIMITED if self.is_timed else 0)
        starts = None if self.sampling is None else starts_in(self.sampling, meter.space)
        meter.begin(self.seed, starts)
        self.space = meter.space
        if self._budgets:
            self.random_state, self.stream = copy.deepcopy(self._first_random_state)
            for budget in self._budgets:
                self._generation(meter, budget)
        return meter

    def _generation(self, meter: Meter, budget: int | None) -> bool:
        """Run the search to its next pause. Returns whether it has ended of its own accord."""
        if meter.is_timed:
            return self._timed_generation(meter)
        if meter.used >= meter.budget:
            meter.set_budget(budget or meter.used + _PLANNED)
            self._generator = None
        elif budget and budget < meter.budget:
            meter.set_budget(budget)
        return self._advance_search(meter, meter.budget - meter.used) and meter.used < meter.budget

    def _advance_search(self, meter: Meter, budget: int) -> bool:
        """Run the search, planned for `budget`, to its next pause. Returns whether it returned."""
        returned = False

        def advance(problem: MeteredProblem) -> None:
            nonlocal returned
            self._generator = self._generator or self._search(problem, budget)
            returned = next(self._generator, True) is True

        meter.watch(advance)
        return returned

    def _timed_generation(self, meter: Meter) -> bool:
        """A generation where time is the budget. A search that returns begins again on its meter.

        It has ended only if it returns without one evaluation.
        """
        if self._generator is None:
            self._plan = meter.used, meter.planned - meter.used
        began, planned = self._plan
        if not self._advance_search(meter, planned):
            return False
        self._generator = None
        return meter.used == began

    def _step(self) -> None:
        meter = self._meter = self._meter or self._start_or_resume()
        before = meter.used
        self._budgets.append(self.budget)
        if self._generation(meter, self.budget):
            self.stop_reason = self.stop_reason or "the algorithm returned"
            self.termination.terminate()
        self.evaluator.n_eval += meter.used - before
        best = meter.best
        self._found = Members(best.X, best.F, np.full(len(best.X), best.violation))

    def _members(self) -> Members:
        return self._found

    def _infill(self) -> Population:
        self._step()
        return self._found.population()
