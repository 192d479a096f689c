"""FODE: L-SHADE whose mutation remembers each individual's earlier differences."""

from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy.special import binom

from layoutbench.algorithms.base import Members
from layoutbench.algorithms.papers.lshade import LAST_SIZE, LSHADE
from layoutbench.algorithms.sizes import REAL_BYTES, Job, PopulationOptions
from layoutbench.spec import Count, Floats, Integers, NonNegative

_SIZE_AND_VARIABLES = 77  # the first population and the variables add up to this
_REMEMBERED = 5  # generations, with the present one


class FODE(LSHADE):
    """Fractional-order differential evolution, after Tao et al. (2025).

    Each of L-SHADE's two differences is replaced by a weighted sum of that individual's last five.
    Both have the same weights, so only their sum is remembered.

    Args:
        order: The order of the fractional derivative whose series gives the weights. At 1 only the
            newest difference counts, as in L-SHADE.

    The other options are those of L-SHADE.
    """

    class Options(PopulationOptions):
        order: float = Field(0.8, gt=0, le=1)
        archive_rate: NonNegative = 1.4
        memory: Count = 5
        p: float = Field(0.11, gt=0, le=1)
        write_back: bool = True

        cure: ClassVar[str] = "lower memory"

        def members(self, job: Job) -> int:
            """The size of the first population."""
            return max(abs(_SIZE_AND_VARIABLES - job.variables), LAST_SIZE)

        def least_bytes(self, job: Job) -> float:
            return super().least_bytes(job) + 2 * REAL_BYTES * self.memory

    def _first_population(self) -> Floats:
        X = super()._first_population()
        self._weights = np.abs(binom(self.options.order, 1 + np.arange(_REMEMBERED)))
        self._history = np.zeros((_REMEMBERED, *X.shape))  # the newest first
        return X

    def _mutants(self, X: Floats, differences: Floats) -> Floats:
        self._history = np.concatenate([differences[None], self._history[:-1]])
        return super()._mutants(X, (self._weights[:, None, None] * self._history).sum(axis=0))

    def _keep(self, members: Members, rows: Integers) -> None:
        super()._keep(members, rows)
        self._history = self._history[:, rows]
