"""Simulated annealing: as Bilbao and Alba give it, and with temperatures that fit the problem."""

import math

from pydantic import Field

from layoutbench.algorithms.steps import (
    MAX_INFEASIBLE,
    Cooling,
    LoopAlgorithm,
    accepts,
    built_slot,
    change_is_due,
    cooling,
    propose_change,
    propose_jump,
    propose_other_type,
    propose_step,
    typical_change,
)
from layoutbench.compiled.jit import inner, kernel
from layoutbench.compiled.rng import Stream, uniform
from layoutbench.metering.loop_runner import Loop, LoopRunner
from layoutbench.metering.moves import (
    MovingCells,
    MovingSlots,
    keep_flips,
    keep_move,
    may_flip,
    may_try,
    try_flips,
    try_move,
)
from layoutbench.spaces.rules import keeps_apart
from layoutbench.spec import NonNegative, Positive, Spec


@inner
def _add_random_flips(moving: MovingCells, moved: int, log_no_flip: float, state: Stream) -> int:
    """After the `moved` flips of a move, flip each other place at random. Returns the total.

    `log_no_flip` is the logarithm of the probability that a place stays as it is. Where the site
    has room for only a share of its cells, empty ones flip that much less often.
    """
    count = moved
    position = -1.0
    while log_no_flip < 0:
        # Gaps are geometric.
        position += 1 + math.floor(math.log(1 - uniform(state)) / log_no_flip)
        if position >= len(moving.places):
            break
        place = moving.places[int(position)]
        if moving.room_share < 1 and not moving.x[place] and uniform(state) > moving.room_share:
            continue
        if not (moved and (place == moving.flips[0] or place == moving.flips[1])):
            moving.flips[count] = place
            count += 1
    return count


@kernel
def _on_grid(moving: MovingCells, schedule: Cooling, flip: float, state: Stream) -> None:
    idle, log_no_flip = 0, math.log1p(-flip)
    while may_try(moving.tally) and idle < MAX_INFEASIBLE:
        idle += 1
        moved = propose_other_type(moving, state) or propose_jump(moving, state)
        count = _add_random_flips(moving, moved, log_no_flip, state)
        if count and may_flip(moving, count):
            idle = 0
            if accepts(moving.tally, schedule, try_flips(moving, count), state):
                keep_flips(moving)


@kernel
def _off_grid(moving: MovingSlots, schedule: Cooling, state: Stream) -> None:
    idle = 0
    while may_try(moving.tally) and idle < MAX_INFEASIBLE:
        idle += 1
        if change_is_due(moving, state):
            slot, x, y, new_type = propose_change(moving, state)
        else:
            slot = built_slot(moving, state)
            new_type = moving.types[slot]
            x, y = propose_step(
                moving,
                slot,
                moving.diameter_m / 100,
                2 * moving.rules.site.radius_m + moving.diameter_m,
                state,
            )
        if keeps_apart(moving.rules, moving.xy, slot, x, y):
            idle = 0
            if accepts(moving.tally, schedule, try_move(moving, slot, x, y, new_type), state):
                keep_move(moving, slot, x, y, new_type)


class SimulatedAnnealing(LoopAlgorithm):
    """Simulated annealing in which a step moves one turbine.

    On a grid with a free count, each other bit flips with probability `flip`.

    The temperature is in the objective's unit, and decays at each step. Off the grid a move has a
    log-uniform length, from a hundredth of a diameter to the size of the site. Where types are
    chosen, or the count is free off the grid, a fifth of the steps change one of those instead.
    """

    handles_types = True

    class Options(Spec):
        temperature: NonNegative = 100.0
        decay: float = Field(0.99, gt=0, le=1)
        flip: float = Field(0.003, ge=0, lt=1)

    def _with_schedule(
        self, runner: LoopRunner, schedule: Cooling
    ) -> tuple[Loop, tuple[object, ...]]:
        if isinstance(runner.moving, MovingCells):
            return _on_grid, (
                schedule,
                self.options.flip if runner.moving.free_count else 0.0,
                self.stream,
            )
        return _off_grid, (schedule, self.stream)

    def _loop(self, runner: LoopRunner, budget: int) -> tuple[Loop, tuple[object, ...]]:
        decay = self.options.decay
        return self._with_schedule(runner, cooling(self.options.temperature / decay, decay))


class ScaledAnnealing(SimulatedAnnealing):
    """Simulated annealing with temperatures that do not depend on the objective's unit.

    It first measures the median change of F over some steps from its random start. The temperature
    then falls geometrically over the budget, from `start` to `end` times that change.
    """

    class Options(Spec):
        start: Positive = 0.3
        end: Positive = 0.01
        flip: float = Field(0.003, ge=0, lt=1)

    def _loop(self, runner: LoopRunner, budget: int) -> tuple[Loop, tuple[object, ...]]:
        probes = min(budget // 20, 200)
        measuring = cooling(0.0, probes=probes)
        loop, arguments = self._with_schedule(runner, measuring)
        runner.run(loop, probes, *arguments)
        temperature = self.options.start * typical_change(measuring, runner.f)
        factor = (self.options.end / self.options.start) ** (1 / max(1, budget - runner.used))
        return self._with_schedule(runner, cooling(temperature, factor))
