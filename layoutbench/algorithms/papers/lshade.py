"""L-SHADE: differential evolution with a success history and a shrinking population."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from layoutbench.algorithms.base import ONE_OBJECTIVE, REALS, Members
from layoutbench.algorithms.batch import BatchAlgorithm
from layoutbench.algorithms.sizes import REAL_BYTES, Job, PopulationOptions
from layoutbench.problems.pymoo_rows import fitness
from layoutbench.spec import Count, Floats, Integers, NonNegative, Positive

LAST_SIZE = 4
_LEAST_CAP = 20
_SPREAD = 0.1  # of a drawn F or CR around its memory
_PAPERS_BUDGET_A_VARIABLE = 10_000


def _lehmer_mean(values: Floats, weights: Floats) -> float:
    return float(weights @ values**2 / (weights @ values))


class LSHADE(BatchAlgorithm):
    """As Tanabe and Fukunaga (2014) give it, for real variables and one objective.

    Args:
        size_rate: The first population, as a multiple of the number of variables.
        size_cap: The largest share of the budget that the first population may take, if that is
            over 20. The paper has no cap, since its budget is 10,000 evaluations a variable.
        archive_rate: The size of the archive of beaten parents, as a multiple of the population.
        memory: How many means of successful F and CR are kept.
        p: The share of the population from which a leader is drawn.
        write_back: Whether a trial is replaced by the vector of the layout that it stands for.
    """

    class Options(PopulationOptions):
        size_rate: Positive = 18.0
        size_cap: float = Field(0.002, gt=0, le=1)
        archive_rate: NonNegative = 2.6
        memory: Count = 6
        p: float = Field(0.11, gt=0, le=1)
        write_back: bool = False

        cure: ClassVar[str] = "lower memory, size_rate or size_cap"

        def members(self, job: Job) -> int:
            """The size of the first population."""
            budget = job.budget or _PAPERS_BUDGET_A_VARIABLE * job.variables
            size = min(self.size_rate * job.variables, max(self.size_cap * budget, _LEAST_CAP))
            return max(round(size), LAST_SIZE)

        def least_bytes(self, job: Job) -> float:
            # A time is not known to hold more evaluations than the smallest population.
            known = job._replace(budget=job.budget or _LEAST_CAP)
            return super().least_bytes(known) + 2 * REAL_BYTES * self.memory

    _population: Members | None = None
    _requires = (REALS, ONE_OBJECTIVE)

    def _propose(self) -> np.ndarray:
        X = self._first_population() if self._population is None else self._trials(self._population)
        return self.problem.repair(X, self.random_state) if self.options.write_back else X

    def _first_population(self) -> Floats:
        options, variables = self.options, self.space.n_var
        self._first_size = options.members(Job(variables, False, self.budget or 0))
        self._archive = np.zeros((0, variables))
        self._mean_scale = np.full(options.memory, 0.5)
        self._mean_crossover = np.full(options.memory, 0.5)  # NaN once CR has settled at 0
        self._next_slot = 0
        return self.space.sample(self._first_size, self.random_state)

    def _draw_parameters(self, size: int) -> None:
        rng = self.random_state
        slot = rng.integers(self.options.memory, size=size)
        crossover = self._mean_crossover[slot] + _SPREAD * rng.standard_normal(size)
        self._crossover = np.clip(np.nan_to_num(crossover), 0, 1)
        scale = np.zeros(size)
        while (again := scale <= 0).any():
            scale[again] = self._mean_scale[slot[again]] + _SPREAD * rng.standard_cauchy(
                again.sum()
            )
        self._scale = np.minimum(scale, 1)

    def _others(self, among: int, *taken: Integers) -> Integers:
        """For each member, a random index that is none of those taken for it."""
        drawn = self.random_state.integers(among, size=len(taken[0]))
        while (again := (drawn == np.array(taken)).any(axis=0)).any():
            drawn[again] = self.random_state.integers(among, size=again.sum())
        return drawn

    def _trials(self, population: Members) -> Floats:
        """Mutation by current-to-pbest/1, and binomial crossover. The population is sorted."""
        rng, X = self.random_state, population.X
        size, own = len(X), np.arange(len(X))
        self._draw_parameters(size)
        leader = rng.integers(max(2, round(self.options.p * size)), size=size)
        with_archive = np.vstack([X, self._archive])
        first = self._others(size, own)
        second = self._others(len(with_archive), own, first)
        mutant = self._mutants(X, X[leader] - X + X[first] - with_archive[second])
        crossed = rng.random(X.shape) < self._crossover[:, None]
        crossed[own, rng.integers(X.shape[1], size=size)] = True
        return np.where(crossed, mutant, X)

    def _mutants(self, X: Floats, differences: Floats) -> Floats:
        """A value that passes a bound goes halfway from its parent to that bound."""
        mutant = X + self._scale[:, None] * differences
        lower, upper = self.space.lower, self.space.upper
        mutant = np.where(mutant < lower, (lower + X) / 2, mutant)
        return np.where(mutant > upper, (upper + X) / 2, mutant)

    def _absorb(self, X: np.ndarray, F: Floats, violation: Floats) -> None:
        members = Members(X, F, violation)
        if (parents := self._population) is not None:
            gain = fitness(parents.F, parents.violation) - fitness(F, violation)
            self._update_history(gain)
            self._archive = np.vstack([self._archive, parents.X[gain > 0]])
            members = parents.joined(members).rows(np.arange(len(X)) + len(X) * (gain >= 0))
        size = round(self._first_size + (LAST_SIZE - self._first_size) * self.progress)
        order = np.argsort(fitness(members.F, members.violation), kind="stable")
        self._keep(members, order[:size])
        kept = self.random_state.permutation(len(self._archive))
        room = min(self.options.archive_rate * size, len(kept))
        self._archive = self._archive[kept[: round(room)]]

    def _keep(self, members: Members, rows: Integers) -> None:
        """Make these rows the population, in this order."""
        self._population = members.rows(rows)

    def _update_history(self, gain: Floats) -> None:
        """Store the means of the F and CR that succeeded, weighted by what they gained."""
        won = gain > 0
        if not won.any():
            return
        weights, slot = np.minimum(gain[won], 1e100), self._next_slot
        self._mean_scale[slot] = _lehmer_mean(self._scale[won], weights)
        if np.isnan(self._mean_crossover[slot]) or not self._crossover[won].any():
            self._mean_crossover[slot] = np.nan
        else:
            self._mean_crossover[slot] = _lehmer_mean(self._crossover[won], weights)
        self._next_slot = (slot + 1) % self.options.memory

    def _members(self) -> Members:
        assert self._population is not None
        return self._population
