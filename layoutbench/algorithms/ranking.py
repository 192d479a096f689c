"""Keeping and ranking the values of a population."""

from typing import NamedTuple

import moocore
import numpy as np

from layoutbench.compiled.jit import inner
from layoutbench.problems.pymoo_rows import fitness
from layoutbench.spec import Floats, Integers


class MemberValues(NamedTuple):
    """The values of each member, under one objective."""

    fitness: Floats  # what ranks it: F if it is feasible
    f: Floats
    violation: Floats

    def copy(self) -> "MemberValues":
        return MemberValues(self.fitness.copy(), self.f.copy(), self.violation.copy())


def member_values(F: Floats, violation: Floats) -> MemberValues:
    """The values as views of F and `violation`, so copy them before they are changed."""
    F = np.ascontiguousarray(F)
    return MemberValues(fitness(F, violation), F[:, 0], violation)


@inner
def replace_member(
    X: np.ndarray, values: MemberValues, member: int, new_x: np.ndarray, new: MemberValues, row: int
) -> None:
    """Put a new row, whose values are `row` of `new`, in the place of a member."""
    x = X[member]
    for column in range(len(x)):
        x[column] = new_x[column]
    values.fitness[member] = new.fitness[row]
    values.f[member] = new.f[row]
    values.violation[member] = new.violation[row]


def by_rank_and_crowding(F: Floats, violation: Floats) -> Integers:
    """Rows from best to worst: feasible first, by Pareto rank, then by crowding distance.

    Repeated points go last.
    """
    repeated = np.ones(len(F), dtype=bool)
    repeated[np.unique(np.column_stack([F, violation]), axis=0, return_index=True)[1]] = False
    rows = np.flatnonzero(~repeated & (violation == 0))
    rank, crowding = np.full(len(F), len(F)), np.zeros(len(F))
    if len(rows):
        rank[rows] = moocore.pareto_rank(F[rows])
        first_front = rows[rank[rows] == rank[rows].min()]
        for column in F.T:
            order = rows[np.lexsort((column[rows], rank[rows]))]
            before, after = order[:-2], order[2:]
            inside_a_front = rank[before] == rank[after]
            span = np.ptp(column[first_front]) or 1.0
            gap = np.full(len(order), np.inf)
            gap[1:-1][inside_a_front] = ((column[after] - column[before]) / span)[inside_a_front]
            crowding[order] += gap
    return np.lexsort((-crowding, rank, violation))
