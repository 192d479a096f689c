"""Trying an algorithm on each kind of problem that it declares."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.problem import Problem

from layoutbench.catalog.algorithm_definition import AlgorithmDefinition
from layoutbench.catalog.build import build_problem
from layoutbench.catalog.entries import Catalog
from layoutbench.catalog.problems import problem_definition
from layoutbench.errors import InputError
from layoutbench.metering.meter import OTHER_OBJECTS, OTHER_PROBLEMS, Meter
from layoutbench.plugins.blame import describe
from layoutbench.study.checks.findings import (
    BUDGET,
    RUNNING,
    SECONDS,
    Finding,
    Verdict,
    findings_of,
)
from layoutbench.study.execute import search


class _Trial(NamedTuple):
    kind: str
    space: str  # the capability that declares its space
    objectives: str  # and that which declares its number of objectives
    keys: Mapping[str, Any]


_ONE, _SEVERAL = "single_objective", "multi_objective"
_FIXED = {"use": "mosetti-a", "turbines": 20}
_PAIR = {"objective": ["power", "efficiency"], "scaling": {"best": [1e5, 1], "worst": [0, 0]}}
_USUAL = [
    _Trial("a grid with a free count", "binary", _ONE, {"use": "mosetti-a"}),
    _Trial("a grid with a fixed count", "fixed_count", _ONE, _FIXED),
    _Trial("continuous positions", "continuous", _ONE, {"use": "iea37-16"}),
    _Trial("two objectives", "binary", _SEVERAL, {"use": "mosetti-a-pareto"}),
]
# These serve only if none of the usual ones is passed.
_FURTHER = [
    _Trial("two objectives with a fixed count", "fixed_count", _SEVERAL, _FIXED | _PAIR),
    _Trial(
        "two objectives with continuous positions",
        "continuous",
        _SEVERAL,
        {"use": "iea37-16", **_PAIR},
    ),
]
_TYPES = {"use": "iea37-16", "types": {"cheap": {"cost": 0.9}}, "choose": ["main", "cheap"]}
# These serve only if their capability is stated.
_STATED = [
    _Trial("a choice of types on a grid", "turbine_types", _ONE, {"use": "two-heights"}),
    _Trial("a choice of types off the grid", "turbine_types", _ONE, _TYPES),
    _Trial(
        "a free count off the grid",
        "free_count",
        _ONE,
        {"use": "iea37-16", "turbines": "free", "max_turbines": 16},
    ),
]


def check_algorithm(algorithm: AlgorithmDefinition, catalog: Catalog) -> list[Finding]:
    algorithm.settings()
    results: list[tuple[_Trial, list[Finding]]] = []

    def try_on(trials: list[_Trial]) -> None:
        for trial in trials:
            problem = build_problem(problem_definition(trial.keys, catalog))
            if not algorithm.unsupported(problem):
                subject = f"algorithm {algorithm.name} on {trial.kind}"
                results.append(
                    (trial, findings_of(subject, partial(_verdicts, algorithm, problem)))
                )

    def working() -> list[_Trial]:
        return [trial for trial, findings in results if findings[-1].check != RUNNING]

    try_on(_USUAL)
    if not working():
        try_on(_FURTHER)
    if algorithm.presumes_objectives and len({trial.objectives for trial, _ in results}) > 1:
        results = _excuse_undeclared_objectives(results)
    try_on([trial for trial in _STATED if getattr(algorithm.supports, trial.space)])
    if not results:
        fault = (
            "as declared it can solve no layout problem; allow binary, or constraints with"
            " fixed_count or continuous"
        )
        return [Finding(f"algorithm {algorithm.name}", "capabilities", False, fault)]
    return [
        _with_cure(finding, trial, working()) for trial, findings in results for finding in findings
    ]


def _excuse_undeclared_objectives(
    results: list[tuple[_Trial, list[Finding]]],
) -> list[tuple[_Trial, list[Finding]]]:
    """The results, with a remark in place of failures that are due to the number of objectives.

    A box algorithm need not say whether it handles one objective or several. Its trials show that.
    """
    passed = {trial.objectives for trial, found in results if all(each.passed for each in found)}
    if len(passed) != 1:
        return results
    (unmeant,) = {_ONE, _SEVERAL} - passed
    kind = "one objective" if unmeant == _ONE else "several objectives"
    remark = f"it does not work with {kind}. Declare {unmeant}=False, so that studies skip those."
    subject = next(found[0].subject for trial, found in results if trial.objectives == unmeant)
    kept = [(trial, found) for trial, found in results if trial.objectives != unmeant]
    return [*kept, (kept[0][0], [Finding(subject, "capabilities", True, remark)])]


def _with_cure(finding: Finding, trial: _Trial, working: list[_Trial]) -> Finding:
    """Name the declaration that would leave out the failed trial, and keep all those that worked."""
    if finding.check != RUNNING:
        return finding
    needed = {capability for each in working for capability in (each.space, each.objectives)}
    spare = [
        capability for capability in (trial.objectives, trial.space) if capability not in needed
    ]
    cure = " Correct that."
    if working and spare:
        kind = {_ONE: "one objective", _SEVERAL: "several objectives"}.get(spare[0], trial.kind)
        cure = f" Correct that; or, if it is not meant for {kind}, declare {spare[0]}=False."
    return replace(finding, explanation=finding.explanation + cure)


class _StopsHalfWay(Meter):
    """Ends the run half way, and counts how often it has to."""

    stops = 0

    def allow(self, count: int) -> int:
        if self.used >= BUDGET // 2:
            self.set_budget(self.used)
            self.stops += 1
        return super().allow(count)


def _run(algorithm: AlgorithmDefinition, meter: Meter, seed: int) -> Meter:
    try:
        search(algorithm, meter, seed)
    except InputError as error:
        if error is not meter.record.last_error:
            raise
    if meter.ended_by:
        raise TimeoutError(f"the run passed its time limit after {meter.used:,} evaluations")
    return meter


def _same(first: Meter, second: Meter) -> bool:
    return first.best.when == second.best.when and np.array_equal(first.best.X, second.best.X)


def _budget_fault(algorithm: AlgorithmDefinition, problem: Problem, first: Meter) -> str:
    if first.used < BUDGET / 2:
        return (
            f"it stopped after {first.used:,} of {BUDGET:,} evaluations, so it would be compared on"
            " less than the others. Loop or restart without end: the meter ends the run at the"
            " budget."
        )
    cut_short = _StopsHalfWay(problem, BUDGET, SECONDS)
    _run(algorithm, cut_short, seed=1)
    if cut_short.stops > 3:
        return (
            "it goes on after the meter has ended the run, which then has to be broken off. Write "
            "`except Exception:` in place of `except:` or `except BaseException:`."
        )
    return ""


def _seeding_fault(algorithm: AlgorithmDefinition, problem: Problem, first: Meter) -> str:
    cure = "Draw every random number from `rng` (in a pymoo Algorithm, self.random_state)"
    if not _same(first, _run(algorithm, Meter(problem, BUDGET, SECONDS), seed=1)):
        return f"two runs with one seed differ. {cure}, and keep no state between runs."
    # The box settles ties by the seed, which would make two runs differ whatever the algorithm did.
    with_same_ties = Meter(problem, BUDGET, SECONDS)
    with_same_ties.begin(first.record.seed)
    if _same(first, _run(algorithm, with_same_ties, seed=2)):
        also = ", the seed of layoutbench.solve too" if OTHER_OBJECTS in first.record.uses else ""
        return (
            "two seeds give the same run, so all its runs in a study would be identical, and count"
            f" as one. {cure}{also}, and set no seed of your own."
        )
    return ""


def _verdicts(algorithm: AlgorithmDefinition, problem: Problem) -> Iterator[Verdict]:
    first = _run(algorithm, Meter(problem, BUDGET, SECONDS), seed=1)
    if first.record.last_error:
        yield Verdict(
            "shapes",
            f"{describe(first.record.last_error)}. problem.sample(count, rng) shows what a valid X is.",
        )
        return
    yield Verdict("shapes")
    remark = ""
    if first.record.uses & {OTHER_OBJECTS, OTHER_PROBLEMS}:
        remark = (
            "it evaluates through layoutbench.solve, evaluate or get_problem, and the budget pays"
            " for all of that."
        )
    yield Verdict("budget", _budget_fault(algorithm, problem, first), remark)
    yield Verdict("seeding", _seeding_fault(algorithm, problem, first))
    fault = (
        f"none of {first.used:,} layouts was feasible. Start from problem.sample(count, rng), and"
        " pass what you change through problem.repair(X, rng)."
    )
    yield Verdict("feasibility", fault if first.best.violation else "")
