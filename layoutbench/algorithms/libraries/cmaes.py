"""CMA-ES, on Hansen's `cma` package.

pymoo wraps the same package, but ignores seed 0, draws from NumPy's global state, stops early and
swallows exceptions. So it is driven directly.
"""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from layoutbench.algorithms.base import Members
from layoutbench.algorithms.batch import BatchAlgorithm
from layoutbench.algorithms.sizes import REAL_BYTES, Job, PopulationOptions
from layoutbench.problems.pymoo_rows import fitness
from layoutbench.spec import Floats, Positive


class _Normal:
    """`randn` on a generator; unlike a closure it is copied with the algorithm."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng

    def __call__(self, *shape: int) -> Floats:
        return self.rng.standard_normal(shape)


class CMAES(BatchAlgorithm):
    """CMA-ES on repaired samples, which rank worse the further repair has moved them.

    When it has converged it starts again from a random layout, with twice the population (IPOP).
    """

    class Options(PopulationOptions):
        sigma: Positive = 0.05  # of each variable's range
        pop_size: int | None = Field(None, ge=4, le=100_000)
        repair_weight: float = Field(0.01, ge=0)

        cure: ClassVar[str] = 'lower pop_size, or use fewer turbines or encoding = "cells"'

        def members(self, job: Job) -> float:
            return self.pop_size or 0

        def least_bytes(self, job: Job) -> float:
            """With the covariance matrix, and its eigenvectors once it has been updated."""
            matrices = 2 if job.goes_beyond(self.members(job)) else 1
            return super().least_bytes(job) + matrices * REAL_BYTES * job.variables**2

    _strategy: Any = None

    def _propose(self) -> np.ndarray:
        import cma

        space, old = self.space, self._strategy
        self._span = np.where(space.upper > space.lower, space.upper - space.lower, 1.0)
        if old is None or old.stop():
            start = (space.sample(1, self.random_state)[0] - space.lower) / self._span
            settings = {
                "randn": _Normal(self.random_state),
                "seed": np.nan,
                "verbose": -9,
                "signals_filename": "",
            }
            if size := min(2 * old.popsize, 2000) if old else self.options.pop_size:
                settings["popsize"] = size
            self._strategy = cma.CMAEvolutionStrategy(start, self.options.sigma, settings)
        self._asked = self._strategy.ask()
        X = space.lower + np.array(self._asked) * self._span
        space.repair_in_place(X, self.stream)
        return X

    def _absorb(self, X: np.ndarray, F: Floats, violation: Floats) -> None:
        self._last = Members(X, F, violation)
        ranked = np.minimum(fitness(F, violation), 1e100)
        repaired_by = (X - self.space.lower) / self._span - self._asked
        moved = (repaired_by**2).sum(axis=1) / self._strategy.sigma**2
        spread = np.subtract(*np.percentile(ranked, [75, 25]))
        self._strategy.tell(
            self._asked, (ranked + self.options.repair_weight * spread * moved).tolist()
        )

    def _members(self) -> Members:
        return self._last
