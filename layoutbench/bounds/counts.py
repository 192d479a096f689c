"""The counts that a layout may have in each group of places, and what is known of each."""

from threading import Lock

import numpy as np

from layoutbench.bounds.objective import best_rows, lead
from layoutbench.bounds.terms import Terms
from layoutbench.problems.grid import GridProblem
from layoutbench.problems.pymoo_rows import measure
from layoutbench.spaces.base import Counts
from layoutbench.spec import Bits, Floats, Integers

MOST_COUNTS = 200_000


def count_shape(problem: GridProblem, terms: Terms) -> tuple[int, ...]:
    """How many counts each group can have, 0 included."""
    return tuple((np.minimum(np.bincount(terms.group), problem.space.most_turbines) + 1).tolist())


def possible_counts(problem: GridProblem, terms: Terms) -> Integers:
    """Every way to share an allowed number of turbines among the groups, (rows, groups)."""
    counts = np.indices(count_shape(problem, terms)).reshape(terms.groups, -1).T
    turbines, space = counts.sum(axis=1), problem.space
    fits = (turbines >= space.fewest_turbines) & (turbines <= space.most_turbines)
    is_soft = space.soft[terms.bit[terms.first_places]]
    for zone in (is_soft, ~is_soft):  # the groups of one zone share its cells
        fits &= counts[:, zone].sum(axis=1) <= len(np.unique(terms.cell[zone[terms.group]]))
    return counts[fits]


class Incumbents:
    """The best feasible layout that is known, or the front of them.

    Several threads may offer layouts at once.

    Attributes:
        X: The decision vectors.
        F: Their objectives.
    """

    def __init__(self, problem: GridProblem, terms: Terms) -> None:
        self._problem, self._terms = problem, terms
        self.X: Bits = np.zeros((0, problem.n_var), dtype=bool)
        self.F: Floats = np.zeros((0, problem.n_obj))
        self._lock = Lock()
        first_bit = terms.bit[terms.first_places]
        group_type = problem.fleet.choices[first_bit // problem.space.grid.cells]
        self._is_type = (group_type[:, None] == np.arange(len(problem.fleet.types))).astype(int)
        self._is_soft = problem.space.soft[first_bit].astype(int)

    def vectors(self, built: Bits) -> Bits:
        """The decision vectors of layouts that are given by their places."""
        X = np.zeros((len(built), self._problem.n_var), dtype=bool)
        X[:, self._terms.bit] = built
        return X

    def offer(self, X: Bits) -> Floats:
        """Update the incumbents with X. Gives each layout's power, or -inf if infeasible."""
        F, violation = measure(self._problem, X)
        is_feasible = violation <= 0
        with self._lock:
            all_X, all_F = np.vstack([self.X, X[is_feasible]]), np.vstack([self.F, F[is_feasible]])
            if len(all_F):
                best = best_rows(all_F)
                self.X, self.F = all_X[best], all_F[best]
        return np.where(is_feasible, self._problem.grid_model.farm_power_kw(X), -np.inf)

    def objectives(self, power_kw: Floats, counts: Integers) -> Floats:
        """F of farms with this power and these counts by group."""
        return self._problem.farm_scorer.of_totals(
            np.maximum(power_kw, 0.0), Counts(counts @ self._is_type, counts @ self._is_soft)
        )

    def lead(self, power_kw: Floats, counts: Integers) -> Floats:
        """By what share each such farm would beat what is known. A power of -inf beats nothing."""
        F = self.objectives(power_kw, counts)
        return np.where(power_kw > -np.inf, lead(F, self.F), -np.inf)

    def needed_kw(self, counts: Integers, most_kw: float, tolerance: float) -> float:
        """The most power, up to `most_kw`, at which these counts do not lead by over `tolerance`."""
        low, high = 0.0, most_kw
        for _ in range(9):
            power_kw = np.linspace(low, high, 33)
            leads = self.lead(power_kw, np.tile(counts, (len(power_kw), 1))) > tolerance
            if leads[0] or not leads[-1]:
                return -np.inf if leads[0] else high
            low, high = power_kw[leads.argmax() - 1 : leads.argmax() + 1]
        return float(low)
