"""How `relocate` shares its budget among its stages.

Costs are counted in moves. Where evaluations are the budget, they are what the meter charges. Where
time is, they are measured.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from layoutbench.algorithms.relocate.loops import annealing_loop, move_mix
from layoutbench.algorithms.steps import cooling
from layoutbench.compiled.rng import Stream
from layoutbench.metering.loop_runner import LoopRunner
from layoutbench.metering.meter import GRADIENT_COST, UNLIMITED
from layoutbench.metering.metered import MeteredProblem

# Between these gaps in the rose, lattices go from gaining nothing to gaining all that they can.
_NARROW_GAP_DEG, _WIDE_GAP_DEG = 5.0, 15.0
_LATTICE_S = 2e-4  # to draw and cut one, beside its evaluation
_TIMED_MOVES, _TIMINGS = 30, 3

# The share of the budget that goes to the gradient on a fine rose, and the part of that which is
# left on a coarse one, where turbines gain most by jumping from one gap to another.
_GRADIENT_SHARE, _TIMED_GRADIENT_SHARE, _ON_A_COARSE_ROSE = 0.93, 0.7, 0.2
_SWEEPS_AT_HALF = 1000  # with so many evaluations for each turbine, the gradient's share is halved
_MOST_STEPS = (
    400  # in a run, times the fourth root of its budget, since a step is slow for its cost
)


def room_between_directions(problem: MeteredProblem) -> float:
    """How coarse the rose is: from 0 to 1, where turbines fit in its gaps. Unknown is a half."""
    facts = problem.facts
    if facts.directions_deg is None or facts.frequency is None:
        return 0.5
    blowing_deg = np.unique(facts.directions_deg[facts.frequency > 0] % 360)
    gap_deg = np.median(np.diff(blowing_deg, append=blowing_deg[0] + 360))
    return float(np.interp(gap_deg, [_NARROW_GAP_DEG, _WIDE_GAP_DEG], [0, 1]))


class Costs(NamedTuple):
    """What a lattice and a gradient cost, in moves. `move_s` is None unless time is the budget."""

    lattice: float = 1.0
    gradient: float = GRADIENT_COST
    move_s: float | None = None


class Budget:
    """What a search for one objective may spend, in moves. `end` is the count at which it stops.

    Attributes:
        total: All that it had at the start.
        room: See `room_between_directions`.
        for_gradient: The part of the total that goes to descents along the gradient.
    """

    def __init__(self, runner: LoopRunner, end: int, costs: Costs) -> None:
        self._meter, problem = runner.meter, runner.meter.view
        self._end, self.costs = end, costs
        self.is_timed = costs.move_s is not None
        self.total = self.left
        self.room = 1.0 if problem.space.binary else room_between_directions(problem)
        self.for_gradient = 0.0
        if problem.has_gradient:
            sweeps = self.total / (problem.turbines or 1)
            share = _GRADIENT_SHARE / (1 + sweeps / _SWEEPS_AT_HALF)
            share = _TIMED_GRADIENT_SHARE if self.is_timed else share
            most = _MOST_STEPS * self.total**0.25 * costs.gradient
            self.for_gradient = max(1 - self.room, _ON_A_COARSE_ROSE) * min(
                share * self.total, most
            )

    @property
    def left(self) -> int:
        if self.costs.move_s is None:
            return self._end - self._meter.used
        return max(0, int(min(self._meter.seconds_left / self.costs.move_s, UNLIMITED)))


class Stage:
    """A part of the budget, which begins now."""

    def __init__(self, budget: Budget, moves: float) -> None:
        self._budget, self._left_before = budget, budget.left
        self.moves = min(moves, self._left_before)

    @property
    def progress(self) -> float:
        """From 0, and 1 or more when it is over."""
        return (self._left_before - self._budget.left) / self.moves if self.moves > 0 else 1.0


def measured_costs(runner: LoopRunner, x: np.ndarray, state: Stream) -> Costs:
    """The costs, from the shortest of some timings on the layout x."""
    meter, problem = runner.meter, runner.meter.view

    def seconds(work: Callable[[], object]) -> float:
        times = []
        for _ in range(_TIMINGS):
            before = meter.seconds_left
            work()
            times.append(before - meter.seconds_left)
        return max(min(times), 1e-7)

    def moves(count: int) -> Callable[[], object]:
        steps = move_mix(0.25, runner.stride_scale_m)
        return lambda: runner.run(annealing_loop(runner), count, cooling(0.0), steps, state)

    runner.start(x)
    few_s = seconds(moves(1))
    if not runner.compiled and not problem.has_gradient:  # then a move is a full evaluation
        return Costs(move_s=few_s)
    many_s = seconds(moves(1 + _TIMED_MOVES))  # the difference leaves out the call itself
    move_s = max(many_s - few_s, many_s / 10) / _TIMED_MOVES
    lattice_s = _LATTICE_S + seconds(lambda: problem.evaluate(x))
    if not problem.has_gradient:
        return Costs(lattice_s / move_s, move_s=move_s)
    gradient_s = seconds(lambda: problem.value_and_gradient(x))
    return Costs(lattice_s / move_s, 1.2 * gradient_s / move_s, move_s)
