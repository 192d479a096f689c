"""One run of one algorithm."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from layoutbench.api.default_budget import budget_for
from layoutbench.api.lookup import Reference, Resolved, is_setting_of, resolve
from layoutbench.api.results import Answer
from layoutbench.api.scoring import layout_for
from layoutbench.catalog.algorithm_definition import AlgorithmDefinition
from layoutbench.catalog.algorithms import algorithm_definition, plugin_keys
from layoutbench.catalog.problems import name_for
from layoutbench.errors import InputError, log
from layoutbench.metering.meter import UNLIMITED, Meter
from layoutbench.metering.metered import NotABox
from layoutbench.plugins.decorators import unregistered_algorithm
from layoutbench.plugins.registry import installed, plugins_of
from layoutbench.problems.base import LayoutProblem
from layoutbench.problems.running import current_meter
from layoutbench.spec import Count, NonNegativeInt, Positive, Spec
from layoutbench.study.execute import found_layouts, search

INTERRUPTED = "it was interrupted"
QUICK_NS = 2e9
_DEFAULT_NS = 10e9
_LARGEST_BUDGET = 10**300  # schedules take it as a float
_DEFAULT_ALGORITHM = "relocate"

AlgorithmLike = Reference | Callable[..., Any] | None


class _Effort(Spec):
    budget: Count | None = None
    seconds: Positive | None = None
    target: float | None = None
    seed: NonNegativeInt


@contextmanager
def _registered(algorithm: AlgorithmLike, on: Resolved) -> Iterator[AlgorithmDefinition]:
    """The algorithm's definition. One that is not registered is so for this block only."""
    if algorithm is None or isinstance(algorithm, Reference):
        yield algorithm_definition(algorithm or _DEFAULT_ALGORITHM, on.catalog)
        return
    for plugin in plugins_of("algorithm").values():
        if plugin.target is algorithm:
            yield algorithm_definition(plugin.name, on.catalog)
            return
    plugin = unregistered_algorithm(algorithm)
    name = name_for(getattr(algorithm, "__name__", type(algorithm).__name__))
    with installed(plugin):
        yield AlgorithmDefinition.parse(plugin_keys(plugin) | {"name": name}, "algorithm")


def start_vector(on: Resolved, start: Any) -> np.ndarray:
    """The decision vector of a start. If it breaks a rule, it is repaired, with a note."""
    own, layout = layout_for(on, start)
    try:
        if own is not on:
            raise InputError("it has types or hub heights that the problem does not")
        x = on.problem.space.vector(layout)
    except InputError as error:
        raise InputError(f"the start cannot be used: {error}") from None
    if faults := on.problem.space.violations(layout):
        log.warning("The start is not feasible (%s), so it is repaired first.", faults[0])
        return on.problem.repair(x)
    return x


def _meter_for(problem: LayoutProblem, algorithm: AlgorithmDefinition, effort: _Effort) -> Meter:
    budget = effort.budget or UNLIMITED
    if not (effort.budget or effort.seconds):
        budget = budget_for(problem, _DEFAULT_NS, in_full=algorithm.name != "relocate")
    target = effort.target
    if target is not None and problem.n_obj == 1:
        target *= problem.signs[0]
    return Meter(problem, min(budget, _LARGEST_BUDGET), effort.seconds, target=target)


def run_once(
    on: Resolved,
    algorithm: AlgorithmLike = None,
    budget: int | None = None,
    seed: int = 1,
    *,
    start: np.ndarray | None = None,
    seconds: float | None = None,
    target: float | None = None,
    survives_interrupt: bool = False,
) -> Answer:
    """As `solve`, with a decision vector as the start.

    With `survives_interrupt`, Ctrl-C gives the best layout so far.
    """
    keys = {"budget": budget, "seconds": seconds, "target": target, "seed": seed}
    effort = _Effort.parse(keys, "solve")
    with _registered(algorithm, on) as definition:
        meter = _meter_for(on.problem, definition, effort)
        try:
            try:
                stop_reason = search(definition, meter, effort.seed, start)
            except NotABox:
                if not definition.implementation.startswith("unregistered-"):
                    raise
                meter = _meter_for(on.problem, definition, effort)
                in_box = definition.model_copy(update={"box": True})
                stop_reason = search(in_box, meter, effort.seed, start)
        except KeyboardInterrupt:
            if not (survives_interrupt and len(meter.best.X)) or current_meter():
                raise
            log.warning("The search was interrupted, so the result is its best layout so far.")
            stop_reason = INTERRUPTED
    facts = {"algorithm": definition.name, "evaluations": meter.used, "seed": effort.seed}
    if meter.encoding:
        facts["encoding"] = meter.encoding
    if stop_reason := stop_reason or meter.ended_by:
        facts["stop_reason"] = stop_reason
    return Answer(on, found_layouts(meter), on.problem.n_obj > 1, facts)


def solve(
    problem: Any = None,
    /,
    *,
    algorithm: AlgorithmLike = None,
    budget: int | None = None,
    seed: int = 1,
    start: Any = None,
    seconds: float | None = None,
    target: float | None = None,
    **changes: Any,
) -> dict[str, Any]:
    """Optimize a problem once.

    Ctrl-C ends the search, and the best layout so far is returned with a `stop_reason`.

    Args:
        problem: A catalogue name, a path, or a problem from `get_problem`.
        algorithm: A name, a path, a pymoo Algorithm or a `function(problem, rng)`. A function that
            is not registered gets the box view if it calls `problem(x)`. By default the algorithm
            is `relocate`.
        budget: The evaluations to spend. By default they take a minute at most. Your own code is
            timed for that, and a note gives the budget if that decides it.
        seed: The same seed gives the same result, unless `seconds` ends the run.
        start: A layout to start from: a path, coordinates, or an earlier result. If it is
            feasible, the result is never worse. It costs one evaluation.
        seconds: The time after which the search ends, compilation left out. Without `budget` the
            search is planned for this time.
        target: The objective, or the hypervolume, at which the search ends.
        **changes: Keys of an entry, as for `get_problem`.

    Returns:
        The keys of `evaluate` for the best layout, with `algorithm`, `evaluations` and `seed`.
        For several objectives there are `front` and `hypervolume` in place of one layout's keys.
        `stop_reason` and `encoding` are there where they apply.

    Raises:
        InputError: If the problem cannot be built, or the algorithm cannot solve it.

    Examples:
        >>> round(solve("mosetti-a", turbines=10, budget=2_000)["power_kw"], 6)
        5184.0
    """
    own: dict[str, Any] = {"start": start, "seconds": seconds, "target": target}
    for key, value in list(own.items()):
        if value is not None and is_setting_of(problem, changes, key):  # a plugin's parameter
            changes[key] = own.pop(key)
    on = resolve(problem, changes, algorithm)
    if own.get("start") is not None:
        own["start"] = start_vector(on, start)
    return run_once(on, algorithm, budget, seed, **own, survives_interrupt=True).to_dict()
