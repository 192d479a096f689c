"""Telling whether an algorithm's runs are all one and the same run.

That is so when it sets a seed of its own, or draws no random numbers. Equal results do not show it:
a good algorithm ends on the optimum every time, but gets there by other layouts.
"""

from collections.abc import Sequence

import numpy as np

from layoutbench.farm.constants import TIE
from layoutbench.study.records import ProblemInfo, Run


def _steps_until(run: Run, evaluations: int) -> list[tuple[float, float]]:
    """When it improved, and to what. The last value was scored again, which may round otherwise."""
    steps = zip(run.trace_evaluations.tolist(), run.trace_values.tolist(), strict=True)
    return [(when, value) for when, value in steps if when <= evaluations]


def _have_same_trace(first: Run, second: Run) -> bool:
    """Whether both improved at the same evaluations to the same values, as far as both came."""
    common = min(first.evaluations, second.evaluations)
    steps, others = _steps_until(first, common), _steps_until(second, common)
    return len(steps) == len(others) and np.allclose(steps, others, rtol=TIE, atol=0)


def _are_identical(first: Run, second: Run) -> bool:
    if not _have_same_trace(first, second):
        return False
    # Where time is the budget, the same search is cut off at different points.
    if first.budget_seconds and len(first.trace_values) != len(second.trace_values):
        return min(len(first.trace_values), len(second.trace_values)) > 1
    return [each.to_dict() for each in first.solutions] == [
        each.to_dict() for each in second.solutions
    ]


def _began_on_the_optimum(run: Run, info: ProblemInfo) -> bool:
    """Whether the first layout was optimal. Then no trace can differ, however the runs searched."""
    optimum = info.best_known if info.proven else info.bound
    if optimum is None or run.objective is None or len(run.trace_values) != 1:
        return False
    return abs(run.objective - optimum) <= TIE * abs(optimum)


def are_one_run(runs: Sequence[Run], info: ProblemInfo) -> bool:
    """Whether there are several runs, and all found the same layouts at the same evaluations."""
    if len(runs) < 2 or _began_on_the_optimum(runs[0], info):
        return False
    return all(_are_identical(runs[0], run) for run in runs[1:])
