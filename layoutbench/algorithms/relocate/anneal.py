"""One anneal: from a layout to a better one, by moves."""

from typing import NamedTuple

import numpy as np

from layoutbench.algorithms.descent import Found
from layoutbench.algorithms.relocate.loops import annealing_loop, move_mix
from layoutbench.algorithms.steps import LEAST_PRICE, cooling, typical_change
from layoutbench.compiled.rng import Stream
from layoutbench.metering.loop_runner import LoopRunner

# Temperatures, as shares of what a jump to a random place typically changes in a good layout.
HOT, WARM, COOL, COLD = 0.2, 0.1, 0.02, 0.003
_JUMPS = 0.25
_PRICE_SWINGS = 300.0  # the logarithm by which a limit's price could rise over a whole anneal


def cost_of_a_jump(runner: LoopRunner, x: np.ndarray, probes: int, state: Stream) -> float:
    """The median change of F when one turbine of a good layout jumps, whatever the limits say."""
    if not probes:
        return 0.0
    measuring = cooling(0.0, probes=probes)
    runner.start(x)
    jumps = move_mix(1.0, runner.stride_scale_m, pushes=0.0)
    with runner.penalising(LEAST_PRICE, 1.0):
        runner.run(annealing_loop(runner), probes, measuring, jumps, state)
    return typical_change(measuring, runner.value)


class Anneal(NamedTuple):
    """The plan of one anneal.

    Attributes:
        moves: Its evaluations, over which it cools from `hot` to `cold`. With `hot` 0 it only goes
            downhill.
        pushes, groups: As for `move_mix`.
    """

    moves: int
    hot: float = 0.0
    cold: float = 0.0
    pushes: float = 0.0
    groups: float = 0.0

    def run(self, x: np.ndarray, state: Stream, runner: LoopRunner) -> Found:
        """The last tenth of the moves only go downhill. Before that, limits are only penalised."""
        loop, scale_m = annealing_loop(runner), runner.stride_scale_m
        runner.start(x)
        left = self.moves - 1
        if self.hot > 0 and left > 10:
            moves = left * 9 // 10
            schedule = cooling(self.hot, (self.cold / self.hot) ** (1 / moves))
            mix = move_mix(_JUMPS, scale_m / 2, pushes=self.pushes, groups=self.groups)
            with runner.penalising(self.hot, 1 + min(0.1, _PRICE_SWINGS / moves)):
                left -= runner.run(loop, moves, schedule, mix, state)
            runner.start(runner.best_x)
            left -= 1
        mix = move_mix(_JUMPS, scale_m / 10, pushes=self.pushes, groups=self.groups)
        runner.run(loop, left, cooling(0.0), mix, state)
        return Found(runner.best_f, runner.best_x)
