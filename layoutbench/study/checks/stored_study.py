"""Whether what a stored study says of its algorithms and of its problems' optima holds."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from pymoo.core.problem import Problem

from layoutbench.bounds.objective import TOLERANCE
from layoutbench.catalog.algorithm_definition import AlgorithmDefinition
from layoutbench.objectives.indicators import hypervolume
from layoutbench.study.checks.stored_run import agree
from layoutbench.study.records import AlgorithmInfo, ProblemInfo


class Objection(NamedTuple):
    """It is no fault if another release or workspace could honestly have stored this."""

    text: str
    is_fault: bool = True


def has_edited_options(info: AlgorithmInfo, stored: AlgorithmDefinition) -> bool:
    """Whether a built-in algorithm's options and settings are not those of its fingerprint."""
    stated = stored.options
    if stored.box is True:
        stated = {"encoding": "keys"} | stated
    differ = any(
        info.settings.get(key) != value
        for key, value in stated.items()
        if isinstance(value, int | float) or isinstance(info.settings.get(key), str)
    )
    settings = {key: value for key, value in info.settings.items() if key not in stated}
    return differ or stored.fingerprint_with(settings) != info.fingerprint


def objections_to_absence(
    problem: Problem, stored: AlgorithmDefinition, ours: Sequence[AlgorithmDefinition], is_new: bool
) -> Iterator[Objection]:
    """For a pair that is declared not applicable.

    Args:
        problem: The pair's problem.
        stored: Its algorithm, as the study has it.
        ours: The algorithms at hand.
        is_new: Whether this release made the study. Since another, algorithms may have come to
            handle more problems, and problems may have gained a gradient.
    """
    text = f"{stored.name} is declared not applicable to {problem.name()}, but it applies"
    namesakes = [
        each.model_copy(update={"options": stored.options, "box": stored.box})
        for each in ours
        if (each.name, each.implementation) == (stored.name, stored.implementation)
    ]
    if not stored.unsupported(problem):
        yield Objection(text, is_new or not stored.supports.needs_gradient)
    elif any(not each.unsupported(problem) for each in namesakes):
        yield Objection(text, is_new and stored.is_built_in)


def _range_of_optimum(info: ProblemInfo) -> tuple[float, float]:
    """The lowest and the highest loss that the optimum can have, by what is known."""
    sign = -1 if info.measure.maximize else 1
    highest = math.inf if info.best_known is None else sign * info.best_known
    lowest = -math.inf if info.bound is None else sign * info.bound
    return max(lowest, highest) if info.proven else lowest, highest


def _is_below(first: float, second: float) -> bool:
    return first < second and not math.isclose(first, second, rel_tol=2 * TOLERANCE)


def _known(info: ProblemInfo) -> str:
    if info.proven:
        return f"the proven optimum {info.best_known!r}"
    return f"the best known value {info.best_known!r} and the bound {info.bound!r}"


def objections_to_optimum(
    stored: ProblemInfo, ours: ProblemInfo, may_know_less: bool, may_know_more: bool
) -> Iterator[Objection]:
    """Compare a problem's best known value, bound and proof with ours.

    Args:
        stored: The problem as the study has it.
        ours: The same problem, described here.
        may_know_less: Whether its author may have lacked a layout or a bound of ours.
        may_know_more: Whether its author may have had a layout or a bound that we lack.
    """
    if [each.maximize for each in stored.objectives] != [each.maximize for each in ours.objectives]:
        yield Objection(f"{stored.name} has other objectives than its definition")
        return
    if stored.scaling and stored.best_front and ours.scaling:
        front, box = np.array(stored.best_front), np.array(ours.scaling)
        is_whole = front.shape[1:] == box.shape[1:]
        if not (is_whole and agree(stored.best_known, hypervolume(front, (box[0], box[1])))):
            yield Objection(f"the best front of {stored.name} has not its best known hypervolume")
    (low, high), (our_low, our_high) = _range_of_optimum(stored), _range_of_optimum(ours)
    text = f"{stored.name} is stored with {_known(stored)}, and here has {_known(ours)}"
    is_tied = math.isclose(high, our_high)
    knows_less = _is_below(low, our_low) or (high > our_high and not is_tied)
    knows_more = _is_below(our_low, low) or (high < our_high and not is_tied)
    if _is_below(min(high, our_high), max(low, our_low)):  # no optimum could fit both
        yield Objection(text)
    elif knows_less or knows_more or stored.proven != ours.proven:
        is_excused = (may_know_less or not knows_less) and (may_know_more or not knows_more)
        yield Objection(text, not is_excused)
