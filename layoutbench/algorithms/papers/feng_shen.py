"""Feng and Shen's random search."""

import math

from layoutbench.algorithms.steps import MAX_INFEASIBLE, LoopAlgorithm
from layoutbench.compiled.jit import Record, kernel, record
from layoutbench.compiled.rng import Stream, below, uniform
from layoutbench.metering.loop_runner import Loop, LoopRunner
from layoutbench.metering.moves import MovingSlots, keep_move, may_try, try_move
from layoutbench.spaces.geometry import contains
from layoutbench.spaces.rules import keeps_apart


@kernel
def _search(moving: MovingSlots, last: Record, longest_m: float, state: Stream) -> None:
    """`last` holds the last move's turbine and angle, and whether it improved the farm."""
    idle = 0
    while may_try(moving.tally) and idle < MAX_INFEASIBLE:
        idle += 1
        if not last.improved:
            last.turbine = below(state, moving.slots)
            last.angle = math.tau * uniform(state)
        last.improved = False
        turbine, length_m = last.turbine, longest_m * uniform(state)
        x = moving.xy[turbine, 0] + length_m * math.cos(last.angle)
        y = moving.xy[turbine, 1] + length_m * math.sin(last.angle)
        if contains(moving.rules.site, x, y) and keeps_apart(
            moving.rules, moving.xy, turbine, x, y
        ):
            idle = 0
            if try_move(moving, turbine, x, y, moving.types[turbine]) < moving.tally.f.now:
                keep_move(moving, turbine, x, y, moving.types[turbine])
                last.improved = True


class FengShen(LoopAlgorithm):
    """Move a random turbine in a random direction, by up to the site's longer side.

    Keep only improvements.

    After a success the turbine and the direction stay. An infeasible move is drawn again, and is
    not evaluated.
    """

    def _loop(self, runner: LoopRunner, budget: int) -> tuple[Loop, tuple[object, ...]]:
        longest_m = float((self.space.upper - self.space.lower).max())
        return _search, (record(turbine=int, angle=float, improved=bool), longest_m, self.stream)
