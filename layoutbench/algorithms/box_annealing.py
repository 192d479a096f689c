"""`box-sa`: a short annealer that knows only values and the repair.

It repairs a move that breaks a rule, where `sa-tuned` drops it. So a turbine lands on the edge, or
pushes its neighbours aside.
"""

from collections.abc import Callable

import numpy as np

from layoutbench.farm.constants import WORST
from layoutbench.metering.box import Box
from layoutbench.metering.metered import MeteredProblem
from layoutbench.spec import Floats, Positive, Spec

Proposal = Callable[[Floats, float], Floats]  # from a vector and the share of the budget spent

_JUMPS, _JUMP = 0.25, 0.3  # their share, and their deviation as a share of the bounds' range
_FIRST_STEP, _SHRINKAGE = 0.05, 0.05  # the deviation of the other steps, and its fall over a run
_MEMORY = 0.01  # the weight of the last change in the running mean
_FLIPS = 0.3


class _Options(Spec):
    heat: Positive


def pair_steps(ranges: Floats, rng: np.random.Generator, first_step: float) -> Proposal:
    """A normal step of two variables that follow each other, as a turbine's coordinates do."""

    def propose(x: Floats, progress: float) -> Floats:
        first = 2 * rng.integers((len(x) + 1) // 2)
        pair, moved = slice(first, first + 2), x.copy()
        deviation = _JUMP if rng.random() < _JUMPS else first_step * _SHRINKAGE**progress
        moved[pair] += deviation * ranges[pair] * rng.standard_normal(len(ranges[pair]))
        return moved

    return propose


def _key_swaps(box: Box, rng: np.random.Generator) -> Proposal:
    """Swap a high key with a low one. Unless the repair would undo that, some moves flip one key."""
    lowest, highest = box.repair(np.array([box.xl, box.xu]))
    flips = _FLIPS if (lowest > 0.5).sum() != (highest > 0.5).sum() else 0.0

    def propose(x: Floats, progress: float) -> Floats:
        moved, is_high = x.copy(), x > 0.5
        sides = [side for side in (np.flatnonzero(is_high), np.flatnonzero(~is_high)) if len(side)]
        if rng.random() < flips:
            sides = [sides[rng.integers(len(sides))]]
        for side in sides:
            key = side[rng.integers(len(side))]
            moved[key] = (x[key] + 0.5) % 1
        return moved

    return propose


def anneal(
    problem: Box | MeteredProblem,
    value: Callable[[Floats], float],
    x: Floats,
    propose: Proposal,
    heat: float,
    rng: np.random.Generator,
) -> None:
    """Anneal from x until the meter ends the run.

    The temperature is `heat` times a running mean of the changes in value, and falls with the square
    of the share of the budget that is left.
    """
    began, f, scale = problem.evaluations, value(x), 0.0
    while True:
        progress = (problem.evaluations - began) / (problem.budget - began)
        moved = propose(x, progress)
        moved_f = value(moved)
        if max(f, moved_f) < WORST:  # an infeasible layout's value is on another scale
            scale += (_MEMORY if scale else 1.0) * (abs(moved_f - f) - scale)
        if moved_f - f <= heat * scale * (1 - progress) ** 2 * rng.exponential():
            x, f = problem.repair(moved), moved_f


def box_annealing(box: Box, rng: np.random.Generator, heat: float = 0.1) -> None:
    """Anneal from a random vector of the box."""
    heat = _Options.parse({"heat": heat}, "box-sa").heat
    x, has_keys = box.repair(box.sample(1, rng)[0]), box.encoding == "keys"
    propose = _key_swaps(box, rng) if has_keys else pair_steps(box.xu - box.xl, rng, _FIRST_STEP)
    anneal(box, box, x, propose, heat, rng)
