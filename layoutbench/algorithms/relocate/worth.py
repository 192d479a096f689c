"""What each stage of `relocate` gains, and what it costs in the budget's own unit.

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
from layoutbench.metering.meter import GRADIENT_COST
from layoutbench.metering.metered import MeteredProblem

# Between these gaps in the rose, lattices go from gaining nothing to gaining all that they can.
_NARROW_GAP_DEG, _WIDE_GAP_DEG = 5.0, 15.0
_LATTICE_S = 2e-4  # to draw and cut one, beside its evaluation
_TIMED_MOVES, _TIMINGS = 30, 3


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
    gradient_s = seconds(lambda: problem.value_and_gradient(x)) if problem.has_gradient else 0.0
    return Costs(lattice_s / move_s, 1.2 * gradient_s / move_s, move_s)
