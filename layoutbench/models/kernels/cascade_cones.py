"""The terms of listed wakes that have one cone for all speeds, eight wakes at a time.

That is Jensen's wake from the rotor's radius. Its term is the product of one factor for the source's
strength, and one for the cone at the target. The second holds the costly overlap with the rotor.
"""

import numpy as np

from layoutbench.compiled.jit import inner
from layoutbench.compiled.simd import LANES, absolute, load, splat, store
from layoutbench.models.kernels.cascade_reach import ONE
from layoutbench.models.kernels.cascade_wakes import WakeList, wake_count
from layoutbench.models.kernels.deficit import reached, wake_term
from layoutbench.models.kernels.wake_table import Wakes, between


@inner
def _choose_pair(listed: WakeList, waiting: int, source_type: int, target_type: int) -> int:
    """Move the wakes of one pair of types from `waiting` to `chosen`. Returns their number."""
    chosen = left = np.uint64(0)
    for n in range(np.uint64(waiting)):
        wake = listed.waiting[n]
        is_chosen = np.uint64(
            (listed.source_type[wake] == source_type) & (listed.target_type[wake] == target_type)
        )
        listed.chosen[chosen] = listed.waiting[left] = wake
        chosen += is_chosen
        left += ONE - is_chosen
    for n in range(chosen):
        listed.chosen_down[n] = listed.down[listed.chosen[n]]
        listed.chosen_across[n] = listed.across[listed.chosen[n]]
    return int(np.int64(chosen))


@inner
def fill_cones(
    one_cone: bool | None, several_types: bool | None, wakes: Wakes, listed: WakeList
) -> None:
    """Fill the rest of listed.cone. With one type, no pair's wakes need to be picked out."""
    if one_cone is None:
        return
    start, listed.count.cones = listed.count.cones, wake_count(listed)
    waiting = listed.count.cones - start
    down, across, cone = listed.down, listed.across, listed.cone
    if several_types is not None:
        for n in range(waiting):
            listed.waiting[n] = start + n
        down, across, cone, start = listed.chosen_down, listed.chosen_across, listed.chosen_cone, 0
    while waiting:
        source_type = listed.source_type[listed.waiting[0]]
        target_type = listed.target_type[listed.waiting[0]]
        count = waiting
        if several_types is not None:
            count = _choose_pair(listed, waiting, source_type, target_type)
        deficit = between(wakes, source_type, target_type)
        strength, width = splat(1.0), splat(deficit.diameter_m / 2)
        for first in range(start, start + count, LANES):
            s, c = load(down, first), absolute(load(across, first))
            store(cone, first, wake_term(deficit, s, c, strength, width, reached(wakes, s, c)))
        if several_types is not None:
            for n in range(count):
                listed.cone[listed.chosen[n]] = cone[n]
        waiting -= count
