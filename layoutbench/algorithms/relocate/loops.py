"""The compiled annealing loops of `relocate`."""

import math

from layoutbench.algorithms.relocate.groups import MOST_COMPANIONS, propose_group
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
    swap_group,
    try_flips,
    try_move,
)
from layoutbench.spaces.geometry import random_edge_point, random_point
from layoutbench.spaces.rules import keeps_apart

_CROWDED = 100  # infeasible proposals in a row, after which only ever shorter steps are proposed


def move_mix(
    jumps: float, stride_m: float, flips: float = 0.2, pushes: float = 0.1, groups: float = 0.0
) -> Record:
    """How turbines move.

    Args:
        jumps: The share of jumps to anywhere.
        stride_m: Off the grid, the typical step.
        flips: On a grid with a free count, the share of moves that build or clear one cell.
        pushes: Off the grid, the share of the moves into a crowd that push it aside. The rest are
            dropped, at no cost.
        groups: Off the grid, the share of moves that take some neighbours elsewhere together.
    """
    names = ("jumps", "stride_m", "flips", "pushes", "most_pushes", "groups")
    chosen = record(**dict.fromkeys(names, float))
    chosen.jumps, chosen.stride_m, chosen.flips = jumps, stride_m, flips
    chosen.pushes, chosen.most_pushes, chosen.groups = pushes, pushes, groups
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

    It may push others aside, or take its neighbours along. Where the count is free, turbines are
    also built and cleared. The typical step adapts so that about a third of the steps are kept.
    """
    idle = 0
    while may_try(moving.tally) and idle < MAX_INFEASIBLE:
        adapts = may_push = False
        companions = 0
        if change_is_due(moving, state):
            slot, x, y, new_type = propose_change(moving, state)
        else:
            slot = built_slot(moving, state)
            new_type = moving.types[slot]
            lot = uniform(state)
            adapts, may_push = lot >= mix.jumps, idle < _CROWDED
            if adapts or not may_push:
                x, y = propose_step(moving, slot, mix.stride_m / 4, mix.stride_m * 4, state)
            elif lot < 0.6 * mix.jumps:
                x, y = random_point(moving.rules.site, state)
            else:
                x, y = random_edge_point(moving.rules.site, state)
            if may_push and not adapts and uniform(state) * mix.jumps < mix.groups:
                companions = 1 + below(state, MOST_COMPANIONS)
        idle += 1
        is_group = companions > 0 or not keeps_apart(moving.rules, moving.xy, slot, x, y)
        if is_group:
            if companions == 0 and not (may_push and uniform(state) < mix.pushes):
                if idle >= _CROWDED:
                    mix.stride_m *= 0.999
                continue
            x, y = propose_group(moving, slot, x, y, companions, state)
            if math.isnan(x):
                mix.pushes *= 0.98  # on a jammed site pushes only take time
                continue
            mix.pushes = min(1.02 * mix.pushes, mix.most_pushes)
            swap_group(moving)
        idle = 0
        kept = accepts(moving.tally, schedule, try_move(moving, slot, x, y, new_type), state)
        if kept:
            keep_move(moving, slot, x, y, new_type)
        elif is_group:
            swap_group(moving)
        if adapts:
            stride_m = mix.stride_m * (1.007 if kept else 0.997)
            mix.stride_m = max(1e-3, min(stride_m, moving.rules.site.radius_m / 4))


def annealing_loop(runner: LoopRunner) -> Loop:
    """The loop for the runner's kind of space."""
    return anneal_on_grid if isinstance(runner.moving, MovingCells) else anneal_off_grid
