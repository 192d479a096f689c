"""Projected gradient descent with momentum, in which all turbines move at once."""

import math
from typing import NamedTuple

import numpy as np

from layoutbench.compiled.rng import Stream
from layoutbench.metering.meter import Meter
from layoutbench.spaces.repair import push_apart
from layoutbench.spaces.rules import Rules
from layoutbench.spec import Floats

TIGHT = 0.07  # the repair's overshoot. The usual one leaves slack in rows, which costs energy.
_SWEEPS = 100
_MOMENTUM = 0.8
_LONGEST = 4.0  # a turbine's own step, over the typical one
_LAST_STEP_D = 0.02
_MOST_JAMS = 12  # repairs in a row that may fail
_HOPE = 3.0  # a descent is expected to gain at most this times what its last two steps did


class Found(NamedTuple):
    f: float
    x: np.ndarray


class Descent:
    """A layout on its way downhill.

    All turbines share one scale of steps, so that the forces within a row balance as they do at the
    optimum. The momentum is taken after the repair, and so follows edges and rows.

    Attributes:
        xy: The coordinates. Each step makes a new array.
        keeps_rules: Whether the last step's repair has succeeded.
    """

    def __init__(self, rules: Rules, xy: Floats, state: Stream) -> None:
        self._rules, self._state = rules, state
        self._velocity, self._unsure = np.zeros_like(xy), np.empty(len(xy), dtype=bool)
        self._move_to(xy.copy())

    def _move_to(self, xy: Floats) -> None:
        self.keeps_rules = push_apart(self._rules, xy, _SWEEPS, TIGHT, self._state, self._unsure)
        self.xy = xy

    def step(self, gradient: Floats, length_m: float) -> None:
        """`length_m` is the root mean square of the steps that the gradient alone would give."""
        size = math.sqrt(float(np.square(gradient).sum()) / len(gradient)) or 1.0
        downhill = (gradient * (-1 / size)).clip(-_LONGEST, _LONGEST)
        before = self.xy
        self._move_to(before + _MOMENTUM * self._velocity + length_m * downhill)
        self._velocity = self.xy - before


def step_lengths_m(first_d: float, steps: int, diameter_m: float) -> Floats:
    """Ever shorter steps, from so many rotor diameters. A long descent ends with shorter ones."""
    last_d = _LAST_STEP_D * min(1.0, 30 / steps)
    return diameter_m * first_d * (last_d / first_d) ** (np.arange(steps) / steps)


def descend(
    meter: Meter, x: Floats, first_d: float, steps: int, state: Stream, to_beat: float = math.inf
) -> Found:
    """The best layout on a descent along the problem's gradient, or x with F infinite if none is feasible.

    It gives up once it is unlikely to get below `to_beat`, or if the site is so packed that it jams.
    """
    descent = Descent(meter.problem.space.rules, x.reshape(-1, 2), state)
    best, history, jams = Found(math.inf, x), [], 0
    for length_m in step_lengths_m(first_d, steps, meter.problem.farm.diameter_m):
        x = descent.xy.ravel()
        f, gradient = meter.value_and_gradient(x)
        if descent.keeps_rules and f < best.f:
            best = Found(f, x)
        history.append(best.f)
        if len(history) > 3 and best.f - _HOPE * (history[-3] - best.f) > to_beat:
            break
        descent.step(gradient.reshape(-1, 2), length_m)
        jams = 0 if descent.keeps_rules else jams + 1
        if jams == _MOST_JAMS:
            break
    return best
