"""The adaptive genetic algorithm of Ju et al., which moves each layout's weakest turbine."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from layoutbench.algorithms.self_evaluating import SelfEvaluatingAlgorithm
from layoutbench.algorithms.sizes import PopulationOptions
from layoutbench.metering.metered import MeteredProblem
from layoutbench.problems.pymoo_rows import TURBINE_KW, fitness, values
from layoutbench.spec import Bits, Integers, Share

_ROUNDS_OF_MATING = 100


class AdaptiveGA(SelfEvaluatingAlgorithm):
    """For a grid with a fixed count. A layout is a row of sorted cell numbers.

    Each generation moves every layout's weakest turbine to a random free cell, selects parents,
    replaces the population by their children, and mutates those. No layout is kept as it is.

    Args:
        pop_size: The number of layouts.
        elite: The best share of the layouts, which are all parents.
        others: The probability that another layout is a parent.
        mutation: The probability that a child has a random turbine moved.
    """

    class Options(PopulationOptions):
        pop_size: int = Field(120, ge=2, le=100_000)
        elite: Share = 0.2
        others: Share = 0.69
        mutation: Share = 0.54

    def _search(self, problem: MeteredProblem, budget: int) -> Iterator[None]:
        options, rng = self.options, self.random_state
        size, turbines = options.pop_size, self.space.turbines
        cells = np.nonzero(problem.sample(size, rng))[1].reshape(size, turbines)
        while True:
            X = self._bits(cells)
            if self.space.repair_offspring(X):
                cells = np.nonzero(X)[1].reshape(size, turbines)
            out, violation = values(problem, X, [TURBINE_KW])
            yield
            weakest = np.take_along_axis(out[TURBINE_KW], cells, axis=1).argmin(axis=1)
            order = np.argsort(fitness(out["F"], violation), kind="stable")
            cells = self._moved(cells, weakest)[order]
            is_elite = np.arange(size) < max(2, int(options.elite * size))
            cells = self._children(cells[is_elite | (rng.random(size) < options.others)])
            mutates = rng.random(size) < options.mutation
            cells[mutates] = self._moved(cells[mutates], rng.integers(turbines, size=mutates.sum()))

    def _bits(self, cells: Integers) -> Bits:
        X = np.zeros((len(cells), self.space.n_var), dtype=bool)
        np.put_along_axis(X, cells, True, axis=1)
        return X

    def _moved(self, cells: Integers, turbine: Integers) -> Integers:
        """Each layout with that turbine in a random free cell, if there is one."""
        if self.space.turbines == self.space.usable:
            return cells
        free = self.space.allowed & ~self._bits(cells)
        lots = np.where(free, self.random_state.random(free.shape), -1.0)
        moved = cells.copy()
        moved[np.arange(len(cells)), turbine] = lots.argmax(axis=1)
        return np.sort(moved, axis=1)

    def _children(self, parents: Integers) -> Integers:
        """One-point crossover of two different parents, where the result is still sorted."""
        rng, size, turbines = self.random_state, self.options.pop_size, parents.shape[1]
        children = parents[:0]
        for _ in range(_ROUNDS_OF_MATING if turbines > 1 else 0):
            first, second = rng.integers(len(parents), size=(2, size))
            cut = rng.integers(1, turbines, size)
            valid = (first != second) & (parents[first, cut - 1] < parents[second, cut])
            crossed = np.where(np.arange(turbines) < cut[:, None], parents[first], parents[second])
            children = np.vstack([children, crossed[valid]])
            if len(children) >= size:
                return children[:size]
        return parents[rng.integers(len(parents), size=size)]  # they cannot be crossed
