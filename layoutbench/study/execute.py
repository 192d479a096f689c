"""One run: a pure function of problem, algorithm, budget and seed.

`solve`, a study, `check` and a cluster all make their runs through `search`.
"""

import traceback
from collections.abc import Iterable
from contextlib import ExitStack
from itertools import compress
from typing import Any

import moocore
import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.optimize import minimize
from threadpoolctl import threadpool_limits

from layoutbench.algorithms.budget import termination_of
from layoutbench.algorithms.function import seeded_globals
from layoutbench.catalog.algorithm_definition import AlgorithmDefinition
from layoutbench.catalog.fine_rose import fine_energy_mwh
from layoutbench.compiled.jit import threads
from layoutbench.errors import InputError
from layoutbench.farm.constants import TIE, WORST
from layoutbench.metering.meter import OUT_OF_TIME, UNLIMITED, Meter
from layoutbench.metering.metered import MeteredProblem
from layoutbench.objectives.indicators import hypervolume
from layoutbench.problems.assessment import Assessment
from layoutbench.problems.base import LayoutProblem
from layoutbench.problems.pymoo_rows import measure
from layoutbench.problems.running import uncounted
from layoutbench.problems.scaling import scaling_of, signs_of
from layoutbench.study.machine import hardware, versions
from layoutbench.study.records import Run, Solution

Start = np.ndarray | None
_TRACE_STEPS = 1000
_LONGEST_TRIAL_S = 0.25


def _optimise(algorithm: AlgorithmDefinition, meter: Meter, seed: int, start: Start) -> str | None:
    """Returns the algorithm's own reason for stopping, if it gives one."""
    stop_reason = None

    def minimise(problem: MeteredProblem, own_seed: int) -> None:
        nonlocal stop_reason
        built = algorithm.build(problem)
        # An empty one: the meter has the result, and pymoo's takes longer than a small run.
        built.result = Result
        termination = termination_of(problem, meter.budget - meter.used)
        minimize(problem, built, termination, seed=own_seed, copy_algorithm=False)
        stop_reason = getattr(built, "stop_reason", None)

    def optimise(problem: MeteredProblem) -> None:
        if start is not None:
            measure(problem, start[None])
        before = meter.used
        minimise(problem, seed)
        # A pymoo Algorithm may end itself, as CMA-ES does, while the run has time left.
        later_seeds = np.random.default_rng([seed, 1])
        while meter.is_timed and not meter.ended_by and meter.used > before:
            before = meter.used
            minimise(problem, int(later_seeds.integers(2**32)))

    meter.begin(seed, None if start is None else start[None])
    with ExitStack() as surroundings:
        surroundings.enter_context(seeded_globals(seed))
        for plugin in algorithm.plugins():
            surroundings.enter_context(plugin.activated())
        # BLAS rounds differently on several threads, and a study's workers have one.
        if threads() > 1:
            surroundings.enter_context(threadpool_limits(1, user_api="blas"))
        surroundings.enter_context(meter.clock.running())
        meter.watch(optimise)
    return stop_reason


def _measured_rate(
    algorithm: AlgorithmDefinition, problem: Problem, seconds: float, seed: int
) -> float:
    """The evaluations that the algorithm makes in a second, from ever longer trials.

    Their results are thrown away. The first trial only does the imports.
    """
    budget = 50
    while True:
        trial = Meter(problem, budget, seconds=seconds / 20)
        _optimise(algorithm, trial, seed, None)
        is_long_enough = trial.clock.seconds > min(seconds / 50, _LONGEST_TRIAL_S)
        if budget > 50 and (is_long_enough or trial.used < budget):
            return max(1, trial.used) / trial.clock.seconds
        budget *= 4


def search(algorithm: AlgorithmDefinition, meter: Meter, seed: int, start: Start = None) -> str:
    """Let the algorithm spend the meter's budget.

    Args:
        algorithm: What searches.
        meter: It has the problem, and afterwards the result.
        seed: All random numbers follow from it.
        start: A feasible decision vector. It is scored first, and is the algorithm's first sample.

    Returns:
        Why it stopped before its budget was spent, or nothing if it did not.

    Raises:
        InputError: If the algorithm cannot solve the problem, does not fit the memory, or made no
            valid evaluation.
    """
    budget = 0 if meter.is_timed else min(meter.budget, UNLIMITED)
    algorithm.check_memory(meter.problem, budget, meter.may_end_early)
    try:
        if meter.is_timed and meter.seconds:
            meter.expect_rate(_measured_rate(algorithm, meter.problem, meter.seconds, seed))
        stop_reason = _optimise(algorithm, meter, seed, start)
    except MemoryError as error:
        if not algorithm.is_built_in:  # its author needs the traceback
            raise
        raise InputError(
            f"algorithm {algorithm.name!r} ran out of memory on {meter.problem.name()}. Lower the"
            " options that set its sizes, or use fewer turbines or cells"
        ) from error
    if not len(meter.best.X):
        raise meter.record.last_error or InputError(
            "the budget was spent without one finite evaluation; raise it"
            if meter.used == meter.budget or meter.ended_by
            else "the algorithm ended without one finite evaluation; call problem.evaluate"
        )
    if meter.used == meter.budget or (meter.is_timed and meter.ended_by == OUT_OF_TIME):
        return ""
    return meter.ended_by or stop_reason or "the algorithm ended itself"


def _best_rows(meter: Meter) -> np.ndarray:
    """The best row, or a front in the order of its last objective."""
    X, F = meter.best.X, meter.best.F
    has_values = (F < WORST).all(axis=1)
    if has_values.any() and isinstance(meter.problem, LayoutProblem):
        X, F = X[has_values], F[has_values]
    return X[np.argsort(F[:, -1], kind="stable")]


def found_layouts(meter: Meter) -> list[Assessment]:
    """What a run of a layout problem found, scored and checked again by the full evaluator."""
    with uncounted():
        layouts = [meter.problem.assess_vector(x) for x in _best_rows(meter)]
    if len(layouts) == 1 or "walk" not in meter.record.uses:
        return layouts
    # Moves round differently, so a point may have come onto the front by its last digit alone.
    F = np.array([layout.objective for layout in layouts]) * meter.problem.signs
    return list(compress(layouts, moocore.is_nondominated(F)))


def solution_of_vector(problem: Problem, x: np.ndarray) -> tuple[Solution, list[str]]:
    """For a problem that is no layout: the solution as it is stored, and the rules that it breaks."""
    F, violation = measure(problem, x[None])
    broken = [] if violation[0] <= 0 else ["the problem's constraints are not met"]
    return Solution(objective=F[0].tolist(), x=x), broken


def solution_of_layout(problem: LayoutProblem, found: Assessment) -> tuple[Solution, list[str]]:
    """The layout as it is stored, and the rules that it breaks."""
    keys = {
        key: getattr(found, key)
        for key in ("x", "y", "turbines", "turbine_types", "power_kw", "efficiency")
    }
    fine_mwh = fine_energy_mwh(problem.definition, found.layout) if problem.n_obj == 1 else None
    objective = np.ravel(found.objective).tolist()
    return Solution(objective=objective, aep_1deg_mwh=fine_mwh, **keys), found.violations


def _solutions(problem: Problem, meter: Meter) -> tuple[list[tuple[Solution, list[str]]], str]:
    """Each with the rules that it breaks, and the caveat on their figures."""
    if not isinstance(problem, LayoutProblem):
        return [solution_of_vector(problem, x) for x in _best_rows(meter)], ""
    layouts = found_layouts(meter)
    caveat = next((found.caveat for found in layouts if found.caveat), "")
    return [solution_of_layout(problem, found) for found in layouts], caveat


def _outcome(problem: Problem, meter: Meter) -> dict[str, Any]:
    """The fields of a Run that follow from what the meter saw."""
    best = meter.best
    scored, caveat = _solutions(problem, meter)
    valid = [solution for solution, broken in scored if not broken and best.violation == 0]
    solutions = valid or [scored[0][0]]
    when, trace = np.array(best.when, dtype=float), np.array(best.values)
    if problem.n_obj > 1:
        objective = hypervolume(
            np.array([solution.objective for solution in valid]), scaling_of(problem)
        )
    else:
        objective = solutions[0].objective[0]
        trace = trace * signs_of(problem)
    outcome = {
        "solutions": solutions,
        "feasible": bool(valid),
        "objective": objective,
        "caveat": caveat,
        "warnings": problem.warnings() if isinstance(problem, LayoutProblem) else [],
    }
    if not valid:
        return outcome | {"violations": scored[0][1]}
    ties_the_best = np.abs(trace - trace[-1]) <= TIE * abs(trace[-1])
    to_best = int(when[np.argmax(ties_the_best)])
    trace[-1] = objective
    if len(when) > _TRACE_STEPS:
        step = np.floor(
            np.log(when) / np.log(meter.used if meter.is_timed else meter.budget) * _TRACE_STEPS
        )
        is_last_of_step = np.append(np.diff(step) > 0, True)
        when, trace = when[is_last_of_step], trace[is_last_of_step]
    if meter.is_timed:
        outcome["trace_seconds"] = meter.clock.seconds_at(when, meter.used)
    return outcome | {
        "evaluations_to_best": to_best,
        "trace_evaluations": when,
        "trace_values": trace,
    }


def execute(
    problem: Problem,
    algorithm: AlgorithmDefinition,
    budget: int,
    seed: int,
    *,
    budget_seconds: float | None = None,
    run: int = 0,
    fingerprint: str = "",
    libraries: Iterable[str] = (),
) -> Run:
    """One run as the store keeps it. A run that raises comes back as failed, with its traceback.

    `problem` is what a ProblemDefinition built, and `libraries` are those whose versions count.
    With `budget_seconds` the budget is 0. The run's `seconds` leave out the time that numba spent
    compiling.
    """
    meter = Meter(problem, budget or UNLIMITED, budget_seconds)
    outcome: dict[str, Any]
    try:
        stop_reason = search(algorithm, meter, seed)
        outcome = {"status": "ok", "stop_reason": stop_reason, **_outcome(problem, meter)}
    except (Exception, SystemExit):
        outcome = {"status": "failed", "error": traceback.format_exc()}
    return Run(
        problem=problem.definition.name,
        algorithm=algorithm.name,
        run=run,
        seed=seed,
        budget=budget,
        budget_seconds=budget_seconds,
        hardware=hardware(),
        encoding=meter.encoding,
        fingerprint=fingerprint,
        versions=versions(frozenset(libraries)),
        evaluations=meter.used,
        uses=sorted(meter.record.uses),
        seconds=meter.clock.seconds,
        **outcome,
    )
