"""The best layouts that a compiled loop has tried, kept until the meter can be told of them."""

import math

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import Record, inner, kernel, record
from layoutbench.farm.layout import ABSENT
from layoutbench.spec import Bits, Floats, Integers

_ROUNDING = 1e-12  # a value must be better by this share to count; running sums drift by less


class Archive(Bundle):
    """Feasible layouts of which none dominates another, or else the least infeasible one.

    When it is full, it drops the layouts that it misses least.
    """

    state: Record  # held, kept (how many stay at a thinning), violation, last_winner
    F: Floats  # (room, objectives)
    xy: Floats  # (room, slots, 2): the new turbines, and then NaN
    types: Integers  # (room, slots)
    is_new: Bits  # (room,): whether the meter has yet to see it
    extent: Floats  # (objectives,): work for thinning
    loss: Floats  # (room,): the same
    substitute: Integers  # (room,): the same


def new_archive(objectives: int, slots: int, kept: int) -> Archive:
    room = kept + kept // 2 + 1
    state = record(held=int, kept=int, violation=float, last_winner=int)
    state.kept, state.violation = kept, math.inf
    return Archive(
        state=state,
        F=np.zeros((room, objectives)),
        xy=np.empty((room, slots, 2)),
        types=np.empty((room, slots), dtype=np.int64),
        is_new=np.zeros(room, dtype=bool),
        extent=np.zeros(objectives),
        loss=np.zeros(room),
        substitute=np.zeros(room, dtype=np.int64),
    )


@inner
def _weakly_dominates(first: Floats, second: Floats) -> bool:
    """Whether the first point is as good as the second in every objective."""
    covers = True
    for n in range(len(first)):
        covers &= first[n] <= second[n] + _ROUNDING * abs(second[n])
    return covers


@inner
def _write(archive: Archive, row: int, F: Floats, xy: Floats, types: Integers) -> None:
    for n in range(len(F)):
        archive.F[row, n] = F[n]
    built = 0
    for slot in range(len(types)):
        if types[slot] != ABSENT:
            archive.xy[row, built, 0], archive.xy[row, built, 1] = xy[slot, 0], xy[slot, 1]
            archive.types[row, built] = types[slot]
            built += 1
    for slot in range(built, archive.types.shape[1]):
        archive.xy[row, slot, 0] = archive.xy[row, slot, 1] = math.nan
        archive.types[row, slot] = ABSENT


@inner
def _remove(archive: Archive, row: int) -> None:
    """Remove a row. The last one takes its place."""
    last = archive.state.held - 1
    _write(archive, row, archive.F[last], archive.xy[last], archive.types[last])
    archive.is_new[row] = archive.is_new[last]
    archive.state.held = last


@inner
def _find_substitute(archive: Archive, row: int) -> None:
    """Note the point that would best stand in for a row, and by how much it falls short.

    A point that is dropped has the substitute ABSENT.
    """
    F = archive.F
    archive.loss[row], archive.substitute[row] = math.inf, row
    for other in range(archive.state.held):
        if other != row and archive.substitute[other] != ABSENT:
            shortfall = 0.0
            for n in range(F.shape[1]):
                shortfall = max(shortfall, (F[other, n] - F[row, n]) / archive.extent[n])
            if shortfall < archive.loss[row]:
                archive.loss[row], archive.substitute[row] = shortfall, other


@kernel
def thin(archive: Archive) -> None:
    """Drop, one by one, the point for which another stands in best. The front's ends stay."""
    F, size = archive.F, archive.state.held
    for n in range(F.shape[1]):
        low, high = math.inf, -math.inf
        for row in range(size):
            low, high = min(low, F[row, n]), max(high, F[row, n])
        archive.extent[n] = high - low if high > low else 1.0
    for row in range(size):
        archive.substitute[row] = row
    for row in range(size):
        _find_substitute(archive, row)
    for n in range(F.shape[1]):
        end = 0
        for row in range(size):
            end = row if F[row, n] < F[end, n] else end
        archive.loss[end], archive.substitute[end] = math.inf, end

    for _ in range(size - archive.state.kept):
        dropped = 0
        for row in range(size):
            dropped = row if archive.loss[row] < archive.loss[dropped] else dropped
        archive.loss[dropped], archive.substitute[dropped] = math.inf, ABSENT
        for row in range(size):
            if archive.substitute[row] == dropped:
                _find_substitute(archive, row)
    for row in range(size - 1, -1, -1):
        if archive.substitute[row] == ABSENT:
            _remove(archive, row)


@kernel
def offer(archive: Archive, F: Floats, violation: float, xy: Floats, types: Integers) -> None:
    """Take the layout in the built slots of xy, unless the archive holds one that is as good."""
    state = archive.state
    if violation < state.violation:
        state.held, state.violation = 0, violation
    elif violation != 0:
        return
    # Moves differ little, so the point that beat the last one most likely beats this one too.
    if state.last_winner < state.held and _weakly_dominates(archive.F[state.last_winner], F):
        return
    for row in range(state.held):
        if _weakly_dominates(archive.F[row], F):
            state.last_winner = row
            return
    for row in range(state.held - 1, -1, -1):
        if _weakly_dominates(F, archive.F[row]):
            _remove(archive, row)
    _write(archive, state.held, F, xy, types)
    archive.is_new[state.held] = True
    state.held += 1
    if state.held == len(archive.F):
        thin(archive)
