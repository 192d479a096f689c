"""What is known of a problem: its best layout, its bound, and whether a claim on it can be true."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from layoutbench.analysis.audit import Audit, Auditor, audit_published
from layoutbench.api.default_budget import budget_for
from layoutbench.api.lookup import Reference, Resolved, catalog_for, definition_of, resolve
from layoutbench.api.results import Answer
from layoutbench.api.solving import QUICK_NS, run_once
from layoutbench.bounds.objective import Bound
from layoutbench.bounds.search import Effort, Progress, Result, obstacle, search
from layoutbench.catalog.best import Best, best_of, known_best
from layoutbench.catalog.build import build_problem
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.entries import Catalog
from layoutbench.catalog.problems import problem_names
from layoutbench.catalog.published import Published
from layoutbench.catalog.stored_bounds import caps_of, stored_bounds
from layoutbench.catalog.suites.sources import MissingData
from layoutbench.errors import InputError, log
from layoutbench.objectives.indicators import hypervolume
from layoutbench.problems.assessment import Assessment
from layoutbench.problems.grid import GridProblem
from layoutbench.problems.running import refuse_in_run
from layoutbench.problems.scaling import scaling_of
from layoutbench.spec import Positive, Spec

_DEFAULT_EFFORT = Effort(branches=False, work_ns=4e9)  # some seconds on one core
INTERRUPTED = "interrupted"


class _BoundOptions(Spec):
    prove: bool
    seconds: Positive | None


def _bound_in(known: Best, on: Resolved) -> Bound | None:
    if known.bound is None:
        return None
    return Bound(known.bound * on.problem.signs, known.bound_method)


def _with_short_run(on: Resolved, known: Best) -> Best:
    """Add the result of a short run to what is known, unless that is as good."""
    log.warning("No best layout is stored for this definition, so a short search stands in for it.")
    problem = on.problem
    answer = run_once(on, budget=min(budget_for(problem, QUICK_NS), 500_000 // problem.n_obj**3))
    origin = f"a search of {answer.facts['evaluations']:,} evaluations, just now"
    scored = [(layout, known.origin) for layout in known.layouts]
    scored += [(layout, origin) for layout in answer.layouts]
    found = best_of(problem, scored, _bound_in(known, on))
    if not found.layouts:  # none is feasible, so the nearest is shown
        found = replace(found, layouts=answer.layouts, origin=origin)
    return replace(found, bound_note=known.bound_note, was_searched=known.was_searched)


def _search_from(on: Resolved, layouts: list[Assessment], effort: Effort) -> Result:
    problem = on.problem
    assert isinstance(problem, GridProblem)
    X = np.array([problem.space.vector(each.layout) for each in layouts if each.feasible])
    return search(problem, X, effort, caps_of(stored_bounds(on.definition, on.catalog)))


def _tightened(on: Resolved, known: Best, effort: Effort) -> tuple[Best, bool]:
    """Add the bound and the layouts of a search. Also says whether Ctrl-C ended it."""
    problem = on.problem
    result = _search_from(on, known.layouts, effort)
    bound, note = result.bound, result.note
    before = _bound_in(known, on)
    if before and problem.n_obj == 1 and before.F >= bound.F:
        bound, note = before, known.bound_note or note
    scored = [(layout, known.origin) for layout in known.layouts]
    scored += [(problem.assess_vector(x), "the search for a bound, just now") for x in result.X]
    found = best_of(problem, scored, bound)
    if not found.layouts:
        found = replace(found, layouts=known.layouts, origin=known.origin)
    if not (found.proven or effort.branches):
        note = f"{note} --prove would tighten it.".strip()
    return replace(found, bound_note="" if found.proven else note), result.interrupted


def best_answer(
    on: Resolved,
    prove: bool = False,
    seconds: float | None = None,
    progress: Callable[[Progress], None] = Effort.progress,
) -> Answer:
    """The answer of `best`. After Ctrl-C in a search, its `stop_reason` is INTERRUPTED."""
    asked = _BoundOptions.parse({"prove": prove, "seconds": seconds}, "best")
    is_asked = asked.prove or asked.seconds is not None
    problem, interrupted = on.problem, False
    known = known_best(problem, on.catalog)
    if not known.layouts or (on.definition.record is None and not known.proven):
        known = _with_short_run(on, known)
    if not known.proven and (is_asked or (problem.space.binary and not known.was_searched)):
        if reason := obstacle(problem):
            known = replace(known, bound_note=f"The tight bound does not apply: {reason}.")
        else:
            effort = Effort(asked.prove, asked.seconds or np.inf, progress=progress)
            known, interrupted = _tightened(on, known, effort if is_asked else _DEFAULT_EFFORT)
    bound = None
    if known.bound is not None:
        bound = (
            hypervolume(known.bound, scaling_of(problem))
            if problem.n_obj > 1
            else float(known.bound[0, 0])
        )
    facts = {
        "bound": bound,
        "bound_method": known.bound_method,
        "proven_optimal": known.proven,
        "origin": known.origin,
    }
    if known.bound_note:
        facts["bound_note"] = known.bound_note
    if interrupted:
        facts["stop_reason"] = INTERRUPTED
    return Answer(on, known.layouts, problem.n_obj > 1, facts)


def best(
    problem: Any, /, *, prove: bool = False, seconds: float | None = None, **changes: Any
) -> dict[str, Any]:
    """Give the best known layout, scored again, with a bound on the objective.

    Where none is known, as for a changed entry, it is the result of a short search, and `origin`
    says so. On a grid without a stored bound, some seconds go into a tight one.

    Args:
        problem: A catalogue name, a path, or a problem from `get_problem`.
        prove: Whether to branch, on all cores, until no layout can beat the best by more than
            1e-6 of its objective. That may take hours.
        seconds: A limit on the search for the bound. The bound that it has reached is valid.
        **changes: Keys of an entry, as for `get_problem`.

    Returns:
        The keys of `evaluate`, with `bound`, `bound_method`, `proven_optimal` and `origin`, and
        `bound_note` if the bound is stored or weak. For several objectives there are `front` and
        `hypervolume` in place of one layout's keys.

    Raises:
        InputError: If the problem cannot be built, or an algorithm calls this during its run.

    Examples:
        >>> found = best("mosetti-a", turbines=32)
        >>> round(found["power_kw"], 3), found["proven_optimal"]
        (14952.157, True)
    """
    refuse_in_run("layoutbench.best", "the best known layout")
    answer = best_answer(resolve(problem, changes), prove, seconds)
    if answer.facts.get("stop_reason") == INTERRUPTED:
        raise KeyboardInterrupt
    return answer.to_dict()


def _add_short_searches(auditor: Auditor, turbines: int) -> None:
    """Give the auditor the layouts and the bound of short searches for the most power."""
    definition = auditor.definition.changed(
        turbines=turbines, min_turbines=None, max_turbines=None, objective="power", scaling=None
    )
    on = Resolved(build_problem(definition), definition, auditor.catalog)
    auditor.found += run_once(on, budget=budget_for(on.problem, QUICK_NS)).layouts
    if obstacle(on.problem) is None:
        result = _search_from(on, auditor.found, _DEFAULT_EFFORT)
        if result.interrupted:
            raise KeyboardInterrupt
        auditor.found += [on.problem.assess_vector(x) for x in result.X]
        auditor.caps = result.caps


def _verdict(name: str, result: Audit) -> dict[str, Any]:
    keys = {
        key: getattr(result, key)
        for key in ("source", "verdict", "bound_kw", "reasons", "consistent")
    }
    return {
        "problem": name,
        **keys,
        "rescored_kw": result.rescored.power_kw if result.rescored else None,
    }


def _available_problems(catalog: Catalog) -> list[ProblemDefinition]:
    """The catalogue's problems, less those whose data has not been fetched."""
    definitions, causes = [], {}
    for name in problem_names(catalog):
        try:
            definitions.append(definition_of(name, {}, catalog))
        except MissingData as missing:
            causes[str(missing)] = missing
    for cause in causes:
        log.warning("Some problems are left out, because %s.", cause)
    return definitions


def audit(
    problem: Reference | None = None,
    /,
    *,
    turbines: int | None = None,
    power_kw: float | None = None,
    **changes: Any,
) -> Any:
    """Check whether a claimed power can be reached, or check a problem's published results.

    Args:
        problem: A catalogue name or a path. Without it, all published results are checked.
        turbines: The claim's number of turbines. It is needed where the count is free.
        power_kw: The claim's mean power. Without it, the published results are checked.
        **changes: Keys of an entry, as for `get_problem`.

    Returns:
        For a claim, a dictionary with `problem`, `source`, `verdict`, `bound_kw`, `reasons`,
        `consistent` and `rescored_kw`. The verdict is "possible", "impossible" or "unknown". For
        published results, a list of such dictionaries.

    Raises:
        InputError: If the claim is not complete, or an algorithm calls this during its run.

    Examples:
        >>> audit("mosetti-a", turbines=32, power_kw=16445)["verdict"]
        'impossible'
    """
    refuse_in_run("layoutbench.audit", "bounds and the power of the best known layouts")
    catalog = catalog_for(problem, changes)
    if power_kw is None:
        if problem is None and (turbines is not None or changes):
            raise InputError("name the problem to audit")
        if problem is None:
            definitions = _available_problems(catalog)
        else:
            definitions = [definition_of(problem, changes | {"turbines": turbines}, catalog)]
        return [
            _verdict(each.name, result)
            for each in definitions
            for result in audit_published(each, catalog)
        ]
    if problem is None:
        raise InputError("name the problem on which the claim is made")
    definition = definition_of(problem, changes, catalog)
    count = definition.turbines if turbines is None else turbines
    claim = Published.parse({"source": "claim", "turbines": count, "power_kw": power_kw}, "audit")
    if claim.turbines is None:
        raise InputError(
            f"{definition.name} has a free count, so the claim needs its number of turbines"
            " (--turbines N)"
        )
    auditor = Auditor(definition, catalog)
    result = auditor.audit(claim)
    if result.verdict == "unknown":
        with suppress(InputError):  # no way was found to fit that many, which settles nothing
            _add_short_searches(auditor, claim.turbines)
        result = auditor.audit(claim)
    return _verdict(definition.name, result)
