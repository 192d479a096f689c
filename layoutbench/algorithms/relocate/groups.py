"""Moves of several turbines at once, off the grid.

A single turbine cannot get into a row at the least spacing, unless it pushes its neighbours aside.
And a count such as that of the parcels in use changes only when a whole group leaves.
"""

import math

from layoutbench.algorithms.descent import TIGHT
from layoutbench.compiled.jit import inner
from layoutbench.compiled.rng import Stream, uniform
from layoutbench.metering.moves import MovingSlots
from layoutbench.spaces.geometry import project
from layoutbench.spaces.repair import settle

MOST_COMPANIONS = 4
_MOST_MOVED = 8  # each costs the time of two moves
_SWEEPS = 30


@inner
def _nearest_unmarked(moving: MovingSlots, slot: int) -> int:
    """The nearest turbine that `unsure` does not mark, or the slot itself if there is none."""
    xy, nearest, least = moving.xy, slot, math.inf
    for other in range(moving.slots):
        squared = (xy[other, 0] - xy[slot, 0]) ** 2 + (xy[other, 1] - xy[slot, 1]) ** 2
        if squared < least and not moving.unsure[other]:
            nearest, least = other, squared
    return nearest


@inner
def propose_group(
    moving: MovingSlots, slot: int, x: float, y: float, companions: int, state: Stream
) -> tuple[float, float]:
    """Take a turbine to (x, y) with so many of its nearest neighbours, and push others aside.

    The neighbours keep their bearings from it, and may close in. It returns where the turbine ends,
    and leaves the others' places in `group_xy`. The result is NaN if they find no room.
    """
    xy, group_xy, rules = moving.xy, moving.group_xy, moving.rules
    for other in range(moving.slots):
        group_xy[other, 0], group_xy[other, 1] = xy[other, 0], xy[other, 1]
        moving.unsure[other] = False
    scale = min(1.0, 1.5 * uniform(state))
    for _ in range(1 + companions):
        member = _nearest_unmarked(moving, slot)
        east, north = xy[member, 0] - xy[slot, 0], xy[member, 1] - xy[slot, 1]
        place = project(rules.site, x + scale * east, y + scale * north)
        group_xy[member, 0], group_xy[member, 1] = place
        moving.unsure[member] = True
    has_room = settle(rules, group_xy, _SWEEPS, TIGHT, True, state, moving.unsure)
    moved = 0
    for other in range(moving.slots):
        moved += abs(group_xy[other, 0] - xy[other, 0]) > 0
    if not has_room or moved > _MOST_MOVED:
        return math.nan, math.nan
    x, y = group_xy[slot, 0], group_xy[slot, 1]
    group_xy[slot, 0], group_xy[slot, 1] = xy[slot, 0], xy[slot, 1]
    return x, y
