"""Grady's island GA and NSGA-II, on a real DEAP toolbox."""

import random
from typing import ClassVar

import numpy as np
from deap import algorithms, base, tools
from pydantic import Field

from layoutbench.algorithms.base import Members
from layoutbench.algorithms.batch import BatchAlgorithm
from layoutbench.algorithms.libraries.deap_bridge import Individual, deap_toolbox, fitness_values
from layoutbench.algorithms.sizes import Job, PopulationOptions
from layoutbench.farm.constants import INFEASIBLE
from layoutbench.spec import Count, Floats, Share


class _OnDeap(BatchAlgorithm):
    """The base of DEAP algorithms. Each generation seeds the global generator that DEAP uses."""

    _groups: list[list[Individual]] | None = None

    def _breed(self, toolbox: base.Toolbox) -> list[list[Individual]]:
        """The next groups, of which those without a fitness will be evaluated."""
        raise NotImplementedError

    def _propose(self) -> np.ndarray:
        toolbox, borrowed = deap_toolbox(self.problem, repair=False), random.getstate()
        random.seed(int(self.random_state.integers(2**63)))
        try:
            self._new: list[Individual] = []
            while not self._new:
                self._groups = self._breed(toolbox)
                self._new = [
                    one for group in self._groups for one in group if not one.fitness.valid
                ]
        finally:
            random.setstate(borrowed)
        return self.space.repair(self._new, self.random_state)

    def _absorb(self, X: np.ndarray, F: Floats, violation: Floats) -> None:
        rows = (X.astype(int) if self.space.binary else X).tolist()
        for one, row, values in zip(self._new, rows, fitness_values(F, violation), strict=True):
            one[:], one.fitness.values = row, values

    def _members(self) -> Members:
        everyone = [one for group in self._groups or () for one in group]
        F = np.array([one.fitness.values for one in everyone])
        return Members(self.space.check(everyone), F, (F[:, 0] >= INFEASIBLE).astype(float))


class _Variation(PopulationOptions):
    crossover: Share = 0.9
    mutation: float = Field(0.5, gt=0, le=1)  # the probability for an individual

    def least_bytes(self, job: Job) -> float:
        # An individual is a list, which takes a pointer even for a bit.
        return super().least_bytes(job._replace(is_binary=False))


class DeapIslandGA(_OnDeap):
    """Islands that each keep their best, and now and then pass their best few on around a ring."""

    class Options(_Variation):
        islands: Count = 20
        island_size: int = Field(30, ge=4, le=100_000)
        migrate_every: Count = 2
        migrants: int = Field(2, ge=0, le=3)

        cure: ClassVar[str] = "lower islands or island_size"

        def members(self, job: Job) -> float:
            return self.islands * self.island_size

    def _breed(self, toolbox: base.Toolbox) -> list[list[Individual]]:
        options, islands = self.options, self._groups
        if islands is None:
            return [toolbox.population(options.island_size) for _ in range(options.islands)]
        if self.n_gen % options.migrate_every == 0 and len(islands) > 1:
            tools.migRing(islands, options.migrants, tools.selBest, replacement=tools.selWorst)
        parents = [toolbox.select(island, len(island) - 1) for island in islands]
        children = [
            algorithms.varAnd(group, toolbox, options.crossover, options.mutation)
            for group in parents
        ]
        return [
            tools.selBest(island, 1) + group
            for island, group in zip(islands, children, strict=True)
        ]


class DeapNSGA2(_OnDeap):
    """DEAP's NSGA-II selection and crowded tournament."""

    class Options(_Variation):
        pop_size: int = Field(100, ge=4, le=100_000, multiple_of=4)
        mutation: float = Field(1.0, gt=0, le=1)

    def _breed(self, toolbox: base.Toolbox) -> list[list[Individual]]:
        options = self.options
        if self._groups is None:
            return [toolbox.population(options.pop_size)]
        parents = tools.selNSGA2(self._groups[0], options.pop_size, nd="log")
        mating = tools.selTournamentDCD(parents, len(parents))
        return [parents + algorithms.varAnd(mating, toolbox, options.crossover, options.mutation)]
