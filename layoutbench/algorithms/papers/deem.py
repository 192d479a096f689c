"""DEEM: differential evolution in which each turbine is an individual."""

import numpy as np
from pydantic import Field

from layoutbench.algorithms.steps import MAX_INFEASIBLE, LoopAlgorithm
from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import Record, inner, kernel, record
from layoutbench.compiled.rng import Stream, below, uniform
from layoutbench.metering.loop_runner import Loop, LoopRunner
from layoutbench.metering.moves import MovingSlots, keep_move, may_try, try_move
from layoutbench.spaces.geometry import contains
from layoutbench.spaces.rules import keeps_apart
from layoutbench.spec import Floats, Positive, Spec

_FEWEST_TURBINES = 3  # a trial is made from one turbine and two others


class _Generation(Bundle):
    """One trial position for each turbine, and how they are made."""

    trials: Floats  # (turbines, 2)
    count: Record  # left: the trials that have not had their turn
    lower: Floats  # (2,): the corners of the box around the site
    upper: Floats
    scale: float
    crossover: float


@inner
def _breed(generation: _Generation, xy: Floats, state: Stream) -> None:
    turbines = len(generation.trials)
    for own in range(turbines):
        first = second = own
        while first == own:
            first = below(state, turbines)
        while second in (own, first):
            second = below(state, turbines)
        always_crossed = below(state, 2)
        for axis in range(2):
            value = xy[own, axis]
            if axis == always_crossed or uniform(state) < generation.crossover:
                value += generation.scale * (xy[first, axis] - xy[second, axis])
                value = min(max(value, generation.lower[axis]), generation.upper[axis])
            generation.trials[own, axis] = value
    generation.count.left = turbines


@kernel
def _search(moving: MovingSlots, generation: _Generation, state: Stream) -> None:
    idle = 0
    while may_try(moving.tally) and idle < MAX_INFEASIBLE:
        idle += 1
        if generation.count.left == 0:
            _breed(generation, moving.xy, state)
        trial = moving.slots - generation.count.left
        generation.count.left -= 1
        x, y = generation.trials[trial, 0], generation.trials[trial, 1]
        turbine = below(state, moving.slots)
        if contains(moving.rules.site, x, y) and keeps_apart(
            moving.rules, moving.xy, turbine, x, y
        ):
            idle = 0
            if try_move(moving, turbine, x, y, moving.types[turbine]) < moving.tally.f.now:
                keep_move(moving, turbine, x, y, moving.types[turbine])


class DEEM(LoopAlgorithm):
    """After Wang et al. (2018). The layout is the population, and each turbine gives one trial.

    Each trial in turn replaces a random turbine, and stays if the layout is then better. An
    infeasible trial is not evaluated.

    Args:
        F: The factor on the difference of two other turbines' positions.
        CR: The rate of binomial crossover between a turbine and its mutant.
    """

    class Options(Spec):
        F: Positive = 0.9
        CR: float = Field(0.9, ge=0, le=1)

    def _unmet_requirement(self, objectives: int) -> str | None:
        if (self.space.turbines or 0) < _FEWEST_TURBINES:
            return f"a fixed count of at least {_FEWEST_TURBINES} turbines"
        return None

    def _loop(self, runner: LoopRunner, budget: int) -> tuple[Loop, tuple[object, ...]]:
        generation = _Generation(
            trials=np.zeros((self.space.turbines, 2)),
            count=record(left=int),
            lower=self.space.lower[:2].copy(),
            upper=self.space.upper[:2].copy(),
            scale=float(self.options.F),
            crossover=float(self.options.CR),
        )
        return _search, (generation, self.stream)
