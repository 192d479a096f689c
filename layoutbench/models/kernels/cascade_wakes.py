"""The list of turbines that wait to be solved, with the wakes that fall on each.

An *entry* is one turbine in one direction. Its *level* is 0 if it stands in no wake, and otherwise
one more than the highest level of those that wake it. So entries of one level do not depend on each
other. Its *stage* is twice its level, plus 1 if its own wake is needed. A *group* is the entries of
one stage and type. The list holds several directions, so that the groups are large.

The number of wakes on a turbine is too irregular for a processor to predict. So the loops here run
over all wakes, and not over each turbine's.
"""

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import Record, inner, record
from layoutbench.compiled.simd import LANES, count_bits, lowest_bit, padded, zeros
from layoutbench.models.kernels.cascade_reach import ONE, WORD, Positions, upwind_limits, waking
from layoutbench.spec import Floats, Indices, Integers

# The list is solved when it has so many. More would not stay in the processor's cache.
MOST_ENTRIES = 512
_MOST_WAKES = 4096

_ENTRY = np.dtype(
    [
        ("direction", np.uint32),
        ("turbine", np.uint32),
        ("row", np.uint32),  # of the sources
        ("end", np.uint32),  # where its wakes end, and those of the next entry begin
        ("next", np.uint32),  # in its group, or 0
    ],
    align=True,
)
# The two turbines of a wake.
_ENDS = np.dtype([("source", np.uint32), ("target", np.uint32)], align=True)
# What is noted of a turbine while its direction is listed.
_TURBINE = np.dtype(
    [
        ("level", np.uint32),
        ("wakes", np.uint32),  # not 0 if it casts any; before `reverse_wakes`, their number
        ("next_wake", np.uint64),  # in the opposite direction, where the next one on it is listed
    ],
    align=True,
)
# The turbines from `first` on that may wake the target.
_FOUND = np.dtype([("word", np.int64), ("first", np.uint32), ("target", np.uint32)], align=True)


class WakeList(Bundle):
    """The entries, which are numbered from 1, and their wakes in the same order."""

    # How many entries there are, how many stages up to the last that has any, and how many cones
    # are filled.
    count: Record
    type_count: int
    entries: np.ndarray  # with the fields of _ENTRY
    first_in_group: Indices  # an entry or 0, by stage * type_count + type
    # For each wake.
    ends: np.ndarray  # with the fields of _ENDS
    source_row: Integers
    source_type: Indices  # filled only if there are several types
    target_type: Indices
    down: Floats  # the target's distance from the source along the wind
    across: Floats  # the same across the wind, with either sign
    cone: Floats  # with one cone for all speeds, the term of a wake of strength 1
    # For the direction that is being listed.
    found: np.ndarray  # with the fields of _FOUND
    turbines: np.ndarray  # with the fields of _TURBINE
    # With several types, the cones are worked out for one pair of types at a time.
    waiting: Indices  # the wakes whose pair has not had its turn
    chosen: Indices
    chosen_down: Floats
    chosen_across: Floats
    chosen_cone: Floats


def new_wake_list(turbines: int, types: int) -> WakeList:
    # A list that is nearly full may still take two directions.
    room = padded(3 * _MOST_WAKES + 2 * turbines + LANES)
    source_type, target_type, waiting, chosen = np.zeros((4, room), dtype=np.uint32)
    down, across, cone, chosen_down, chosen_across, chosen_cone = zeros(6, room)
    return WakeList(
        count=record(entries=int, stages=int, cones=int),
        type_count=types,
        entries=np.zeros(3 * MOST_ENTRIES, _ENTRY),
        first_in_group=np.zeros((MOST_ENTRIES + 1) * 2 * types, dtype=np.uint32),
        ends=np.zeros(room, _ENDS),
        source_row=np.zeros(room, dtype=np.int64),
        source_type=source_type,
        target_type=target_type,
        down=down,
        across=across,
        cone=cone,
        found=np.zeros(room, _FOUND),
        turbines=np.zeros(turbines, _TURBINE),
        waiting=waiting,
        chosen=chosen,
        chosen_down=chosen_down,
        chosen_across=chosen_across,
        chosen_cone=chosen_cone,
    )


@inner
def wake_count(listed: WakeList) -> int:
    """The number of wakes on the entries."""
    return int(np.int64(listed.entries[np.uint64(listed.count.entries)].end))


@inner
def is_full(listed: WakeList) -> bool:
    """Whether the list must be solved before more is added."""
    return listed.count.entries >= MOST_ENTRIES or wake_count(listed) >= _MOST_WAKES


@inner
def _find_sources(listed: WakeList, positions: Positions, turbines: int, targets: Indices) -> int:
    """Fill listed.found with the words that are not 0, and set the coming entries' ends.

    Returns the number of targets that it took, which does not depend on what the list holds.
    """
    last, most = np.uint64(listed.count.entries), np.uint64(min(len(targets), MOST_ENTRIES))
    end, done, words = wake_count(listed), np.uint64(0), np.uint64(0)
    enough = end + _MOST_WAKES
    while done < most and end < enough:
        i, first = targets[done], 0
        limits = upwind_limits(positions, i)
        own_first, own_bit = i & -WORD, 1 << (i & (WORD - 1))
        while first < turbines:
            word = waking(positions, limits, first) & ~(own_bit if first == own_first else 0)
            found = listed.found[words]
            found.word, found.first, found.target = word, first, i
            words += np.uint64(word != 0)
            end += count_bits(word)
            first += WORD
        done += ONE
        listed.entries[last + done].end = end
    return int(np.int64(done))


@inner
def find_wakes(
    listed: WakeList,
    positions: Positions,
    types: Integers,
    rows: Integers,
    targets: Indices,
) -> int:
    """List the wakes on the targets, which are sorted from upwind down, or on the first of them.

    Returns the number of those targets, for which `add_entries` must be called next. `rows` has each
    turbine's row of the sources.
    """
    count = _find_sources(listed, positions, len(types), targets)
    for i in targets[:count]:
        listed.turbines[i].wakes = 0
    end, n = listed.entries[listed.count.entries + count].end, np.uint64(0)
    for wake in range(np.uint64(wake_count(listed)), np.uint64(end)):
        found = listed.found[n]
        source, target = np.uint64(found.first + lowest_bit(found.word)), found.target
        found.word &= found.word - 1  # the lowest bit is cleared
        n += np.uint64(found.word == 0)
        listed.ends[wake].source, listed.ends[wake].target = source, target
        listed.source_row[wake] = rows[source]
        listed.down[wake] = positions.down[target] - positions.down[source]
        listed.across[wake] = positions.across[target] - positions.across[source]
        casting, waked = listed.turbines[source], listed.turbines[target]
        waked.level = max(waked.level, np.uint32(casting.level + 1))
        casting.wakes += 1
        if listed.type_count > 1:
            listed.source_type[wake], listed.target_type[wake] = types[source], types[target]
    return count


@inner
def reverse_wakes(
    listed: WakeList, rows: Integers, row_shift: int, targets: Indices, shares_cones: bool
) -> None:
    """List the wakes of the last entries once more, for the opposite direction.

    There a wake's source and target swap roles, so a counting sort orders the wakes by source. The
    targets must be all turbines, and `add_entries` must be called next. With `shares_cones`, the
    cones are filled and are the same both ways.
    """
    last = listed.count.entries
    start, stop = listed.entries[last - len(targets)].end, listed.entries[last].end
    number, end = np.uint64(last), stop
    top = np.uint32(0)
    for i in targets:
        top = max(top, listed.turbines[i].level)
    for i in targets:
        own = listed.turbines[i]
        own.next_wake, end = end, np.uint32(end + own.wakes)
        number += ONE
        listed.entries[number].end = end
        # The levels are turned over. A turbine that wakes none stands in no wake there.
        own.level, own.wakes = (top - own.level) * (own.wakes > 0), own.level
    for wake in range(np.uint64(start), np.uint64(stop)):
        ends = listed.ends[wake]
        reverse = listed.turbines[ends.source].next_wake
        listed.turbines[ends.source].next_wake += 1
        listed.source_row[reverse] = rows[ends.target] + row_shift
        if shares_cones:
            listed.cone[reverse] = listed.cone[wake]
        else:
            listed.down[reverse], listed.across[reverse] = listed.down[wake], listed.across[wake]
            listed.source_type[reverse] = listed.target_type[wake]
            listed.target_type[reverse] = listed.source_type[wake]
    if shares_cones:
        listed.count.cones = end


@inner
def add_entries(
    listed: WakeList,
    types: Integers,
    rows: Integers,
    row_shift: int,
    d: int,
    targets: Indices,
    needs_all: bool,
) -> None:
    """Make entries of the targets whose wakes were listed last, and put each into its group.

    With `needs_all`, a turbine's own wake is needed even if it reaches none of the targets.
    """
    number, stages = np.uint64(listed.count.entries), listed.count.stages
    for n in range(np.uint64(len(targets))):
        i = targets[n]
        number += ONE
        is_needed = listed.turbines[i].wakes + needs_all > 0
        stage = 2 * listed.turbines[i].level + is_needed
        group = np.uint64(stage * listed.type_count + types[i])
        entry = listed.entries[number]
        entry.direction, entry.turbine, entry.row = d, i, rows[i] + row_shift
        entry.next = listed.first_in_group[group]
        listed.first_in_group[group] = number
        stages = max(stages, stage + 1)
    listed.count.entries, listed.count.stages = number, stages


@inner
def clear_levels(listed: WakeList, targets: Indices) -> None:
    """Forget the levels of these turbines, so that the next ones can be listed."""
    for i in targets:
        listed.turbines[i].level = 0
