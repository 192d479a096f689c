"""The grey wolf optimizer."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from layoutbench.algorithms.base import ONE_OBJECTIVE, REALS, Members
from layoutbench.algorithms.batch import BatchAlgorithm
from layoutbench.algorithms.sizes import Job, PopulationOptions
from layoutbench.problems.pymoo_rows import fitness
from layoutbench.spec import Floats, NonNegative

_LEADERS = 3


class GreyWolf(BatchAlgorithm):
    """As Mirjalili et al. (2014) give it, for real variables and one objective.

    The leaders are the three best positions so far. Each wolf x goes to the mean of
    leader - A |C leader - x|, with A drawn from -a to a and C from 0 to 2.

    Args:
        wolves: The size of the pack.
        a: The first value of a, which falls linearly to 0.
    """

    class Options(PopulationOptions):
        wolves: int = Field(30, ge=_LEADERS, le=100_000)
        a: NonNegative = 2.0

        cure: ClassVar[str] = "lower wolves"

        def members(self, job: Job) -> float:
            return self.wolves

    _leaders: Members | None = None
    _requires = (REALS, ONE_OBJECTIVE)

    def _propose(self) -> np.ndarray:
        if self._leaders is None:
            return self.space.sample(self.options.wolves, self.random_state)
        pack, leaders = self._pack.X, self._leaders.X[:, None]
        a = self.options.a * (1 - self.progress)
        r1, r2 = self.random_state.random((2, _LEADERS, *pack.shape))
        distance = np.abs(2 * r2 * leaders - pack)
        X = (leaders - a * (2 * r1 - 1) * distance).mean(axis=0)
        self.space.repair_in_place(X, self.stream)
        return X

    def _absorb(self, X: np.ndarray, F: Floats, violation: Floats) -> None:
        self._pack = Members(X, F, violation)
        known = self._leaders.joined(self._pack) if self._leaders else self._pack
        order = np.argsort(fitness(known.F, known.violation), kind="stable")
        self._leaders = known.rows(order[:_LEADERS])

    def _members(self) -> Members:
        return self._pack
