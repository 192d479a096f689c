"""Scoring one feasible layout at a time, as most optimizers of other libraries ask for it.

A batch shares the cost of its arrays and checks among many layouts. For one small layout that cost
is ten times the kernel's. These scorers call the same kernels on arrays that they keep, so they give
the same values to the last digit.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from pymoo.core.problem import Problem

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import kernel
from layoutbench.models.kernels.tabled import TabledWork, fill_power, tabled_work
from layoutbench.models.kernels.tables import Tabled
from layoutbench.objectives.base import Offer
from layoutbench.problems.base import offers_of
from layoutbench.problems.continuous import ContinuousProblem
from layoutbench.problems.grid import GridProblem
from layoutbench.problems.scorer_kernel import KernelScorer, score_farm, totals_of
from layoutbench.spaces.grid import count_turbines
from layoutbench.spec import Bits, Floats, Integers


class RowScorer(NamedTuple):
    """Only one thread may use it at a time.

    Attributes:
        row: Where the caller writes a decision vector that keeps the site's rules, (1, n_var).
        value: Gives its F.
    """

    row: np.ndarray
    value: Callable[[], float]


class _GridRow(Bundle):
    bits: Bits  # (1, places)
    tables: Tabled
    work: TabledWork
    scorer: KernelScorer
    choices: Integers
    soft: Bits
    allowed: Bits
    by_type: Integers  # (1, types)
    counts: Integers  # (2, 1): the turbines in penalised cells, and in forbidden ones
    power_kw: Floats  # (1,)
    F: Floats  # (1,)


@kernel
def _grid_value(row: _GridRow) -> float:
    penalised, forbidden = row.counts[0], row.counts[1]
    count_turbines(row.bits, row.choices, row.soft, row.allowed, row.by_type, penalised, forbidden)
    fill_power(row.tables, row.work, row.bits, row.power_kw)
    farm = totals_of(row.scorer, row.power_kw[0], row.by_type[0])
    score_farm(row.scorer, farm, penalised[0], row.F, row.F[:0])
    return row.F[0]


def _on_grid(problem: GridProblem, tables: Tabled) -> RowScorer:
    space = problem.space
    row = _GridRow(
        bits=np.zeros((1, space.n_var), dtype=bool),
        tables=tables,
        work=tabled_work(tables),
        scorer=problem.farm_scorer.for_kernels(0),
        choices=space.fleet.choices,
        soft=space.soft,
        allowed=space.allowed,
        by_type=np.zeros((1, len(space.fleet.types)), dtype=np.int64),
        counts=np.zeros((2, 1), dtype=np.int64),
        power_kw=np.zeros(1),
        F=np.zeros(1),
    )
    return RowScorer(row.bits, _grid_value.bound(row))


def _off_grid(problem: ContinuousProblem) -> RowScorer:
    """For a given number of turbines of one type, with no fixed ones."""
    row, power_kw, F = np.zeros((1, problem.n_var)), np.zeros(1), np.zeros((1, 1))
    batch = problem.space.batch(row)  # its coordinates are a view of the row
    each_kw = problem.farm.repeated_power_kw(batch)
    fill_value = problem.farm_scorer.repeated(power_kw, problem.space.counts(row), F)

    def value() -> float:
        np.add.reduce(each_kw(), axis=1, out=power_kw)
        fill_value()
        return F.item()

    return RowScorer(row, value)


def row_scorer(problem: Problem) -> RowScorer | None:
    """None unless the problem has one objective of the totals, and a space that is simple enough."""
    if not isinstance(problem, GridProblem | ContinuousProblem):
        return None
    if problem.farm.runs_outside_code:  # what that code evaluates must not be charged
        return None
    if problem.n_obj > 1 or Offer.BOUND not in offers_of(problem):
        return None
    if isinstance(problem, GridProblem):
        model = problem.grid_model
        return _on_grid(problem, model.tables) if model.has_tables else None
    has_only_coordinates = problem.n_var == 2 * problem.space.slots
    return _off_grid(problem) if has_only_coordinates and not problem.fleet.fixed else None
