"""Trying a problem, and so the objective, wake model or farm model that it uses."""

import inspect
import itertools
from collections.abc import Iterator

import numpy as np
from pymoo.core.problem import Problem

from layoutbench.catalog.algorithms import algorithm_definition
from layoutbench.catalog.build import build_problem
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.entries import Catalog
from layoutbench.farm.constants import WORST
from layoutbench.metering.meter import Meter
from layoutbench.objectives.indicators import scaling_fault
from layoutbench.plugins.blame import describe
from layoutbench.plugins.registry import Plugin
from layoutbench.problems.base import LayoutProblem
from layoutbench.problems.pymoo_rows import measure
from layoutbench.problems.scaling import scaling_of, signs_of
from layoutbench.spaces.base import space_of
from layoutbench.study.checks.findings import BUDGET, SECONDS, Verdict
from layoutbench.study.execute import found_layouts, search


def _scored(problem: Problem, X: np.ndarray) -> np.ndarray:
    return np.column_stack(measure(problem, X))


def _order_verdict(problem: LayoutProblem, X: np.ndarray) -> Verdict:
    """Moves list the turbines in another order than batches do."""
    scorer = problem.farm_scorer
    for x in X:
        found, counts = problem.assess_vector(x), problem.space.counts(x[None])
        layout, order = found.layout, np.arange(len(found.waked_kw))
        new = order[: layout.new] = np.roll(np.arange(layout.new), 1)
        turned = layout.fleet.indexed_layout(layout.xy[new], layout.type_index[new])
        direction_kw = problem._direction_kw(layout)
        before = scorer.of_layout(layout, counts, found.waked_kw, direction_kw)
        if not np.allclose(
            scorer.of_layout(turned, counts, found.waked_kw[order], direction_kw), before, rtol=1e-9
        ):
            return Verdict(
                "order",
                "its value depends on the order of the turbines, which may be any. Sort them first.",
            )
    return Verdict("order")


def _a_search_keeps_the_limits(problem: Problem) -> bool:
    """A limit that binds is often broken by every random layout, which is no mistake."""
    if not (isinstance(problem, LayoutProblem) and problem.farm_scorer.limits):
        return False
    meter = Meter(problem, 5 * BUDGET, SECONDS)
    search(algorithm_definition("relocate", Catalog()), meter, seed=1)
    return found_layouts(meter)[0].feasible


def problem_verdicts(definition: ProblemDefinition) -> Iterator[Verdict]:
    problem = build_problem(definition)
    if isinstance(problem, LayoutProblem) and problem.dropped_rules:
        yield Verdict("rules", problem.dropped_rules)
    scaling = scaling_of(problem) if problem.n_obj > 1 else None
    space, rng = space_of(problem), np.random.default_rng(1)
    X = space.sample(7, rng)
    together = _scored(problem, X)
    if not (np.abs(together) < WORST).all():
        yield Verdict(
            "shapes",
            "random layouts get NaN, infinity or no value. Give each a finite number, in F and in"
            " any G.",
        )
        return
    if not np.array_equal(together, _scored(problem, X)):
        yield Verdict(
            "seeding",
            "the same layouts get other values the second time. Use no random numbers, and keep no"
            " state.",
        )
        return
    yield Verdict("seeding")
    alone = np.vstack([_scored(problem, x[None]) for x in X])
    fault = (
        "a layout's value depends on the others in its batch. Give one row a layout: look for a"
        " missing axis=1."
    )
    yield Verdict("shapes", "" if np.allclose(together, alone, rtol=1e-9, atol=0) else fault)

    if isinstance(problem, LayoutProblem) and problem.farm_scorer.needs_turbine_power:
        yield _order_verdict(problem, X)

    meter = Meter(problem, BUDGET // 5, SECONDS)
    meter.watch(lambda metered: [metered.evaluate(space.sample(50, rng)) for _ in range(5)])
    best = found_layouts(meter)[0] if isinstance(problem, LayoutProblem) else None
    feasible = meter.best.violation == 0 and (best is None or best.feasible)
    fault = (
        f"none of {meter.used:,} random layouts is feasible, so most algorithms will find none. G"
        " is at most 0 where a constraint holds: check its sign, or loosen it."
    )
    if not feasible and _a_search_keeps_the_limits(problem):
        yield Verdict(
            "feasibility", remark="Random layouts break its limits, which relocate keeps."
        )
    else:
        yield Verdict("feasibility", "" if feasible else fault)
    if best and best.caveat:
        yield Verdict("figures", remark=best.caveat)
    if scaling and feasible:
        yield Verdict(
            "scaling", scaling_fault(meter.best.F * signs_of(problem), scaling, is_a_result=False)
        )


def wake_verdicts(plugin: Plugin) -> Iterator[Verdict]:
    function, diameter_m = getattr(plugin.target, "py_func", plugin.target), 100.0
    if len(inspect.signature(function).parameters) < 4:
        yield Verdict(
            "deficits",
            "it must take (downwind_m, crosswind_m, ct, diameter_m), and then its own parameters.",
        )
        return
    for downwind, across, ct in itertools.product(
        (0.5, 2, 10, 100), (0, 0.5, 2, 50), (0.05, 0.5, 0.88)
    ):
        place = f"at {downwind:g} D downwind, {across:g} D across and Ct = {ct:g}"
        try:
            value = function(downwind * diameter_m, across * diameter_m, ct, diameter_m)
        except (ArithmeticError, ValueError) as error:
            yield Verdict(
                "deficits",
                f"{place}: {describe(error)}. Guard the near wake, as with max(0.0, ...) under a"
                " root.",
            )
            return
        if not (isinstance(value, int | float | np.floating) and 0 <= value <= 1):
            yield Verdict(
                "deficits",
                f"it gives {value} {place}. Return the share of the speed that is lost, from 0"
                " to 1.",
            )
            return
    yield Verdict("deficits")
