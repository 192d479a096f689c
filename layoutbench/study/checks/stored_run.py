"""Whether a stored run holds: by itself, under its problem, and against a repeat of it.

Each function yields the faults that it finds, in words.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from layoutbench.errors import InputError
from layoutbench.farm.constants import TIE
from layoutbench.objectives.indicators import hypervolume
from layoutbench.problems.base import LayoutProblem
from layoutbench.spaces.base import space_of
from layoutbench.spec import Floats
from layoutbench.study import old_stores
from layoutbench.study.execute import solution_of_layout, solution_of_vector
from layoutbench.study.records import ProblemInfo, Run, Solution

_FIGURES = ("objective", "turbines", "power_kw", "efficiency", "aep_1deg_mwh")
_IN_A_TRACE = 1e-6  # reference runs keep seven digits of their traces
_SAME_PLACE_M = 1e-3  # another build of a library can move a turbine by micrometres


def agree(stored: ArrayLike | None, found: ArrayLike | None, share: float = TIE) -> bool:
    if stored is None or found is None or np.shape(stored) != np.shape(found):
        return False
    return bool(np.allclose(stored, found, rtol=share, atol=1e-12))


def _faults_of_trace(run: Run, info: ProblemInfo) -> Iterator[str]:
    when, values = run.trace_evaluations, run.trace_values
    if when.ndim != 1 or when.shape != values.shape or bool(len(when)) != run.feasible:
        yield "its trace does not fit its result"
    elif run.feasible:
        gains = np.diff(values) * (1 if info.measure.maximize else -1)
        if when[0] < 1 or when[-1] > run.evaluations or (np.diff(when) <= 0).any():
            yield "its trace is out of order, or goes beyond its evaluations"
        if (gains < -_IN_A_TRACE * np.abs(values[1:])).any():
            yield "its trace gets worse"
        if not agree(values[-1], run.objective):
            yield f"its trace ends at {float(values[-1])!r}, and its objective is {run.objective!r}"
        if not when[0] <= (run.evaluations_to_best or 0) <= when[-1]:
            yield "its evaluations to the best lie outside its trace"


def _faults_of_value(run: Run, info: ProblemInfo) -> Iterator[str]:
    sizes = {len(each.objective) for each in run.solutions}
    if sizes != {len(info.objectives)} or (not info.scaling and len(run.solutions) > 1):
        yield "its layouts do not fit its problem"
        return
    if not run.solutions[0].has_value:
        return
    points = np.array([each.objective for each in run.solutions])
    value = float(points[0, 0])
    if info.scaling:
        front: Floats = points if run.front is None else run.front
        if not set(map(tuple, points.tolist())) <= set(map(tuple, np.atleast_2d(front).tolist())):
            yield "one of its layouts is not on its front"
            return
        scaling = np.array(info.scaling[0]), np.array(info.scaling[1])
        value = hypervolume(front, scaling) if run.feasible else 0.0
    if not agree(run.objective, value):
        yield f"its objective is {run.objective!r}, and its layouts' figures give {value!r}"


def faults_of_failure(run: Run) -> Iterator[str]:
    if run.solutions or run.objective is not None or not run.error:
        yield "it is called failed, but has a result or no error"


def faults_of_record(run: Run, info: ProblemInfo) -> Iterator[str]:
    """What needs no model: the budget, the trace, and that the run's figures fit each other."""
    if run.budget and run.evaluations > run.budget:
        yield f"it spent {run.evaluations:,} evaluations, and its budget is {run.budget:,}"
    if run.evaluations < run.budget and not run.stop_reason:
        yield f"it spent {run.evaluations:,} of {run.budget:,} evaluations, and gives no reason"
    yield from _faults_of_trace(run, info)
    yield from _faults_of_value(run, info)


def _scored_again(problem: Problem, stored: Solution) -> tuple[Solution, list[str]]:
    if not isinstance(problem, LayoutProblem):
        return solution_of_vector(problem, stored.x)
    if stored.y is None or stored.x.shape != stored.y.shape:
        raise InputError("it has not as many y as x")
    return solution_of_layout(problem, problem.assess(stored.xy, stored.turbine_types))


def _is_in_bounds(stored: Solution, problem: Problem) -> bool:
    """Those of a problem that is no layout are constraints too."""
    if isinstance(problem, LayoutProblem):
        return True
    space = space_of(problem)
    return bool(((space.lower <= stored.x) & (stored.x <= space.upper)).all())


def faults_of_layouts(run: Run, problem: Problem) -> Iterator[str]:
    """Each layout is scored again by the full evaluator."""
    for number, stored in enumerate(run.solutions):
        which = f"its layout {number}" if len(run.solutions) > 1 else "its layout"
        try:
            found, broken = _scored_again(problem, stored)
        except ValueError as error:
            yield f"{which} cannot be scored: {error}"
            continue
        if run.feasible and broken:
            yield f"{which} is called feasible, but {broken[0]}"
        if not run.feasible and not broken and found.has_value and _is_in_bounds(stored, problem):
            yield f"{which} is called infeasible, but breaks no rule"
        for key in _FIGURES:
            said, true = getattr(stored, key), getattr(found, key)
            if said is not None and not agree(said, true):
                yield f"{which} has the {key} {true!r}, and not {said!r}"
                break


def _is_same_layout(stored: Solution, found: Solution) -> bool:
    if stored.y is None or found.y is None:  # a decision vector, which has no unit
        return agree(stored.x, found.x)
    if not stored.x.shape == stored.y.shape == found.x.shape:
        return False
    is_in_place = np.abs(stored.xy - found.xy) <= _SAME_PLACE_M
    return bool(is_in_place.all()) and stored.turbine_types == found.turbine_types


def faults_of_repeat(run: Run, again: Run) -> Iterator[str]:
    if again.status != "ok":
        yield f"its replay fails: {again.error.strip().splitlines()[-1]}"
        return
    is_same = run.objective == again.objective or agree(run.objective, again.objective)
    if not is_same or run.evaluations != again.evaluations:
        yield (
            f"its replay ends at {again.objective!r} after {again.evaluations:,} evaluations, and not"
            f" at {run.objective!r} after {run.evaluations:,}"
        )
        return
    for stored in run.solutions:
        if not any(_is_same_layout(stored, each) for each in again.solutions):
            yield "its replay ends with another layout"
            return
    rows = np.searchsorted(again.trace_evaluations, run.trace_evaluations, "right")
    if not agree(run.trace_values, np.append(np.nan, again.trace_values)[rows], _IN_A_TRACE):
        yield "its replay has another trace"
    uses = old_stores.uses_as_recorded(again.uses or [], run.format)
    if run.uses is not None and run.uses != uses:
        yield f"its replay uses {uses}, and not {run.uses}"
