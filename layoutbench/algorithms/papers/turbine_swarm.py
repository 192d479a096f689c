"""Rahmani's other description of PSO: each turbine is a particle, and the farm is the swarm."""

from typing import NamedTuple

import numpy as np

from layoutbench.algorithms.steps import MAX_INFEASIBLE, LoopAlgorithm
from layoutbench.compiled.jit import kernel
from layoutbench.compiled.rng import Stream, below, uniform
from layoutbench.metering.loop_runner import Loop, LoopRunner
from layoutbench.metering.moves import (
    FORBIDDEN,
    MovingCells,
    keep_flips,
    may_flip,
    may_try,
    try_flips,
)
from layoutbench.spec import Floats, NonNegative, Spec


class _Particles(NamedTuple):
    """Each array but the last is (turbines, 2), in rows and columns."""

    cell: Floats
    velocity: Floats
    own_best: Floats
    farm_best: Floats
    own_best_f: Floats


@kernel
def _move(
    moving: MovingCells, swarm: _Particles, inertia: float, c1: float, c2: float, state: Stream
) -> None:
    sizes = (moving.cells // moving.columns, moving.columns)
    turbines = len(swarm.cell)
    idle = 0
    while may_try(moving.tally) and idle < MAX_INFEASIBLE:
        idle += 1
        k = below(state, turbines)
        old = new = 0
        for axis in range(2):
            at, size = swarm.cell[k, axis], sizes[axis]
            own_pull = c1 * uniform(state) * (swarm.own_best[k, axis] - at)
            farm_pull = c2 * uniform(state) * (swarm.farm_best[k, axis] - at)
            velocity = inertia * swarm.velocity[k, axis] + (own_pull + farm_pull)
            swarm.velocity[k, axis] = max(-size, min(size, velocity))
            old = old * size + int(at)
            new = new * size + max(0, min(size - 1, round(at + swarm.velocity[k, axis])))
        moving.flips[0], moving.flips[1] = old, new
        if moving.x[new] or moving.position[new] == FORBIDDEN or not may_flip(moving, 2):
            # About one resting particle a round, or the farm never settles.
            if below(state, turbines) == 0:
                for axis in range(2):
                    swarm.velocity[k, axis] = sizes[axis] * (2 * uniform(state) - 1)
            continue
        idle = 0
        best_before = moving.tally.f.best
        f = try_flips(moving, 2)
        keep_flips(moving)
        row, column = divmod(new, moving.columns)
        swarm.cell[k, 0], swarm.cell[k, 1] = row, column
        if f < swarm.own_best_f[k]:
            swarm.own_best_f[k] = f
            swarm.own_best[k, 0], swarm.own_best[k, 1] = row, column
        if f < best_before:
            for n in range(turbines):
                swarm.farm_best[n, 0], swarm.farm_best[n, 1] = swarm.cell[n, 0], swarm.cell[n, 1]


class TurbineSwarm(LoopAlgorithm):
    """The paper leaves nearly all of this open.

    In our reading particles move one at a time, and each move is kept.

    A particle's personal best is the cell to which its own move gave the best farm. Its global best
    is its cell in the best farm so far. A particle that stays, or meets a taken cell, gets a random
    velocity with probability 1 / N.
    """

    class Options(Spec):
        inertia: NonNegative = 0.4
        c1: NonNegative = 2.0
        c2: NonNegative = 2.0

    def _loop(self, runner: LoopRunner, budget: int) -> tuple[Loop, tuple[object, ...]]:
        cells = np.column_stack(
            np.divmod(np.flatnonzero(runner.x), self.space.grid.columns)
        ).astype(float)
        swarm = _Particles(
            cells, np.zeros_like(cells), cells.copy(), cells.copy(), np.full(len(cells), runner.f)
        )
        options = self.options
        return _move, (swarm, options.inertia, options.c1, options.c2, self.stream)
