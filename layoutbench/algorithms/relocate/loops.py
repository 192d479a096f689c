"""The compiled annealing loops of `relocate`."""

from layoutbench.algorithms.steps import (
    MAX_INFEASIBLE,
    Cooling,
    accepts,
    built_slot,
    change_is_due,
    propose_change,
    propose_jump,
    propose_other_type,
    propose_step,
)
from layoutbench.compiled.jit import Record, inner, kernel, record
from layoutbench.compiled.rng import Stream, below, uniform
from layoutbench.metering.loop_runner import Loop, LoopRunner
from layoutbench.metering.moves import (
    FORBIDDEN,
    MovingCells,
    MovingSlots,
    keep_flips,
    keep_move,
    may_flip,
    may_try,
    try_flips,
    try_move,
)
from layoutbench.spaces.geometry import random_edge_point, random_point
from layoutbench.spaces.rules import keeps_apart

_CROWDED = 100  # infeasible proposals in a row, after which only ever shorter steps are proposed


def move_mix(jumps: float, stride_m: float, flips: float = 0.2) -> Record:
    """How turbines move: the share of jumps to anywhere, and off the grid the typical step.

    `flips` is the share of moves that build or clear one cell, on a grid with a free count.
    """
    chosen = record(jumps=float, stride_m=float, flips=float)
    chosen.jumps, chosen.stride_m, chosen.flips = jumps, stride_m, flips
    return chosen


@inner
def _propose_on_grid(moving: MovingCells, mix: Record, state: Stream) -> int:
    """Fill moving.flips, and return their number. It is 0 if the proposal came to nothing."""
    count = propose_jump(moving, state)
    lot = uniform(state)
    # Half of the jump: clear a place, or build one.
    if moving.free_count and (count == 0 or lot > 1 - mix.flips):
        moving.flips[0] = (
            moving.flips[below(state, 2)]
            if count
            else moving.places[below(state, len(moving.places))]
        )
        return 1
    if count == 0 or lot <= mix.jumps:
        return count
    layer, cell = divmod(moving.flips[0], moving.cells)
    reach = 1 + below(state, 2)
    row = cell // moving.columns + below(state, 2 * reach + 1) - reach
    column = cell % moving.columns + below(state, 2 * reach + 1) - reach
    if not (0 <= row < moving.cells // moving.columns and 0 <= column < moving.columns):
        return 0
    place = moving.flips[1] = layer * moving.cells + row * moving.columns + column
    return 0 if moving.x[place] or moving.position[place] == FORBIDDEN else 2


@kernel
def anneal_on_grid(moving: MovingCells, schedule: Cooling, mix: Record, state: Stream) -> None:
    """A turbine jumps to any empty cell, steps to a near one, or changes its type.

    Where the count is free, turbines are also built and cleared.
    """
    idle = 0
    while may_try(moving.tally) and idle < MAX_INFEASIBLE:
        idle += 1
        count = propose_other_type(moving, state) or _propose_on_grid(moving, mix, state)
        if count and may_flip(moving, count):
            idle = 0
            if accepts(moving.tally, schedule, try_flips(moving, count), state):
                keep_flips(moving)


@kernel
def anneal_off_grid(moving: MovingSlots, schedule: Cooling, mix: Record, state: Stream) -> None:
    """A turbine jumps to any place or to the edge, takes a step, or changes its type.

    Where the count is free, turbines are also built and cleared. The typical step adapts so that
    about a third of the steps are kept.
    """
    idle = 0
    while may_try(moving.tally) and idle < MAX_INFEASIBLE:
        adapts = False
        if change_is_due(moving, state):
            slot, x, y, new_type = propose_change(moving, state)
        else:
            slot = built_slot(moving, state)
            new_type = moving.types[slot]
            lot = uniform(state)
            adapts = lot >= mix.jumps
            if adapts or idle >= _CROWDED:
                x, y = propose_step(moving, slot, mix.stride_m / 4, mix.stride_m * 4, state)
            elif lot < 0.6 * mix.jumps:
                x, y = random_point(moving.rules.site, state)
            else:
                x, y = random_edge_point(moving.rules.site, state)
        idle += 1
        if not keeps_apart(moving.rules, moving.xy, slot, x, y):
            if idle >= _CROWDED:
                mix.stride_m *= 0.999
            continue
        idle = 0
        kept = accepts(moving.tally, schedule, try_move(moving, slot, x, y, new_type), state)
        if kept:
            keep_move(moving, slot, x, y, new_type)
        if adapts:
            stride_m = mix.stride_m * (1.007 if kept else 0.997)
            mix.stride_m = max(1e-3, min(stride_m, moving.rules.site.radius_m / 4))


def annealing_loop(runner: LoopRunner) -> Loop:
    """The loop for the runner's kind of space."""
    return anneal_on_grid if isinstance(runner.moving, MovingCells) else anneal_off_grid
