"""One anneal: from a layout to a better one, first along the gradient if that pays, then by moves."""

from typing import NamedTuple

import numpy as np

from layoutbench.algorithms.relocate.loops import annealing_loop, move_mix
from layoutbench.algorithms.steps import cooling
from layoutbench.compiled.rng import Stream
from layoutbench.metering.loop_runner import LoopRunner
from layoutbench.metering.meter import GRADIENT_COST

_JUMPS = 0.25
_STEPS_A_ROUND, _JUMPS_A_ROUND = 8, 16
_SHORTEST_D, _SETTLED_D = 0.6, 0.01  # the first step of the last round, and the very last step
_WITHIN_A_ROUND = 0.3  # a round's last step, over its first
_SETTLING = 0.1  # the share of the steps that come after the last round
_MEAN_MEMORY, _SQUARE_MEMORY = 0.3, 0.5


class Found(NamedTuple):
    f: float
    x: np.ndarray


class Anneal(NamedTuple):
    """The plan of one anneal.

    Attributes:
        moves: The evaluations of its moves, which cool from `hot` to `cold`. With `hot` 0 they
            only go downhill.
        steps: Its steps along the gradient, which come before the moves.
        longest_d: The first of those steps, in rotor diameters.
    """

    moves: int
    hot: float = 0.0
    cold: float = 0.0
    steps: int = 0
    longest_d: float = 0.0

    @property
    def rounds(self) -> int:
        return int((1 - _SETTLING) * self.steps / _STEPS_A_ROUND)

    @property
    def evaluations(self) -> int:
        return self.moves + GRADIENT_COST * self.steps + (1 + _JUMPS_A_ROUND) * self.rounds

    def run(self, x: np.ndarray, state: Stream, runner: LoopRunner) -> Found:
        if self.steps:
            x = self._follow_gradient(x, state, runner)
        return self._move(x, state, runner)

    def _move(self, x: np.ndarray, state: Stream, runner: LoopRunner) -> Found:
        """Anneal by moves of one turbine. The last tenth of them only go downhill."""
        loop, scale_m = annealing_loop(runner), runner.stride_scale_m
        runner.start(x)
        left = self.moves - 1
        if self.hot > 0 and left > 10:
            moves = left * 9 // 10
            schedule = cooling(self.hot, (self.cold / self.hot) ** (1 / moves))
            left -= runner.run(loop, moves, schedule, move_mix(_JUMPS, scale_m / 2), state)
            runner.start(runner.best_x)
            left -= 1
        runner.run(loop, left, cooling(0.0), move_mix(_JUMPS, scale_m / 10), state)
        return Found(runner.best_f, runner.best_x)

    def _follow_gradient(self, x: np.ndarray, state: Stream, runner: LoopRunner) -> np.ndarray:
        """Rounds of ever shorter steps, in which all turbines move at once.

        Long steps overshoot, which shakes the farm as heat does. No step crosses a gap in the site or
        takes a turbine through a row, so some jumps are tried after each round.
        """
        descent, downhill = _GradientSteps(x, state, runner), cooling(0.0)
        shortest_d = min(_SHORTEST_D, self.longest_d)
        within_round = np.geomspace(1, _WITHIN_A_ROUND, _STEPS_A_ROUND)
        for first_d in np.geomspace(self.longest_d, shortest_d, self.rounds):
            descent.take(first_d * within_round)
            runner.start(descent.x)
            jumps = move_mix(1.0, runner.stride_scale_m)
            runner.run(annealing_loop(runner), _JUMPS_A_ROUND, downhill, jumps, state)
            descent.x = runner.x
        settling = self.steps - self.rounds * _STEPS_A_ROUND
        descent.take(np.geomspace(shortest_d / 2, _SETTLED_D, settling))
        return descent.x


def step_cost(gradient: float) -> float:
    """The moves that a step along the gradient costs, with its share of the jumps."""
    return gradient + (1 - _SETTLING) * (1 + _JUMPS_A_ROUND) / _STEPS_A_ROUND


class _GradientSteps:
    """As Adam, but with one scale for each turbine, so that a step keeps its gradient's direction."""

    def __init__(self, x: np.ndarray, state: Stream, runner: LoopRunner) -> None:
        self.x, self._state, self._runner = x.copy(), state, runner
        self._mean, self._square = np.zeros((len(x) // 2, 2)), np.zeros((len(x) // 2, 1))

    def take(self, lengths_d: np.ndarray) -> None:
        meter = self._runner.meter
        for length_m in lengths_d * self._runner.stride_scale_m:
            gradient = meter.value_and_gradient(self.x)[1].reshape(-1, 2)
            square = (gradient * gradient).sum(axis=1, keepdims=True)
            self._mean += (1 - _MEAN_MEMORY) * (gradient - self._mean)
            self._square += (1 - _SQUARE_MEMORY) * (square - self._square)
            self.x -= (length_m * self._mean / np.sqrt(self._square + 1e-300)).ravel()
            meter.space.repair_in_place(self.x[None], self._state)
