"""Moves inside the loops of the built-in algorithms: try one, then keep it or not.

They are the moves of `problem.walk`, in a form that numba can compile. A loop is written once. It
runs compiled if its evaluator is a kernel's state, and as plain Python if it is a Trials object.
Either way the trial, not the loop, counts the evaluation and notes an improvement.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import INLINED, Record, inner, record
from layoutbench.compiled.links import Links, call_linked, is_linked
from layoutbench.farm.layout import ABSENT
from layoutbench.models.moves import (
    directions_at_places,
    directions_at_slots,
    keep_places,
    keep_slot,
    power_at_places,
    power_at_slots,
    shift_slot,
    try_places,
    try_slot,
)
from layoutbench.objectives.base import Farm
from layoutbench.problems.scorer_kernel import (
    FarmArrays,
    KernelScorer,
    farm_of,
    score_farm,
    totals_of,
)
from layoutbench.spaces.footprint import Footprint, flips_keep_spacing
from layoutbench.spaces.grid import allows_flips
from layoutbench.spaces.rules import Rules
from layoutbench.spec import Bits, Floats, Integers

_DRIFT = 1e-13  # the running sum of an incremental evaluator drifts by about this share
FORBIDDEN = -1  # in MovingCells.position


class Tally(Bundle):
    """What a loop has counted since it was last paused."""

    counts: Record  # used, limit, improvements
    f: Record  # now, trial, best
    when: Integers  # for each improvement, how many evaluations were used
    value: Floats  # and F then
    penalty: Record  # the Ranker's


def new_tally(room: int, penalty: Record) -> Tally:
    """`room` is the most moves between two pauses."""
    counts = record(used=int, limit=int, improvements=int)
    return Tally(
        counts,
        record(now=float, trial=float, best=float),
        np.zeros(room, dtype=np.int64),
        np.zeros(room),
        penalty,
    )


class TrialScoring(Bundle):
    """How a compiled loop gets from a trial's power to the one number that it compares."""

    scorer: KernelScorer
    values: Floats  # (terms,)
    G: Floats
    ranker: Links  # one function, which is left out for one objective without limits
    each_kw: Floats  # work: each turbine's power


class Listing(Bundle):
    """Work arrays that list a grid's turbines as slots, with room for those that leave too."""

    centres: Floats  # (cells, 2)
    xy: Floats
    types: Integers
    places: Integers  # after the slots come our fixed turbines, as the evaluator numbers them


class MovingCells(Bundle):
    """A layout on a grid. A place is a cell with one of the types: layer * cells + cell."""

    evaluator: Any  # a GridState, or GridTrials
    scoring: Any  # a TrialScoring, or None beside GridTrials
    listing: Listing
    tally: Tally
    x: Bits  # (places,)
    best_x: Bits
    soft: Bits  # (places,): whether it is penalised
    places: Integers  # the usable places: first the built ones, then the empty ones
    position: Integers  # (places,): where each stands in `places`, or FORBIDDEN
    flips: Integers  # the places that the move on trial changes
    count: Record  # built, penalised, flips
    by_type: Integers  # (types,): the new turbines of each
    choices: Integers  # (layers,): the type of each layer
    cells: int
    columns: int
    free_count: bool
    most: int  # turbines
    fewest: int  # or 0, where only the empty farm's value keeps a loop from it
    any_flips: bool  # whether no flips of usable places can break a rule
    is_fine: bool  # whether the footprint is more than a turbine's own cell
    footprint: Footprint
    room_share: float  # the share of the usable cells that the site has room for


class MovingSlots(Bundle):
    """A layout off the grid. The slots for new turbines come first, and then the fixed turbines."""

    evaluator: Any  # a SlotState, or SlotTrials
    scoring: Any  # a TrialScoring, or None beside SlotTrials
    tally: Tally
    xy: Floats  # NaN in an empty slot
    types: Integers  # ABSENT in an empty slot
    best_xy: Floats
    best_types: Integers
    by_type: Integers  # (types,): the new turbines of each
    choices: Integers  # the types that may be chosen
    slots: int
    free_count: bool
    fewest: int  # turbines
    rules: Rules
    diameter_m: float
    group_xy: Floats  # (slots, 2): the places of a move of several turbines
    unsure: Bits  # (slots,): work for the repair of such a move


def _in_kernels(plain: Callable[..., Any]) -> Callable[[Callable[..., Any]], object]:
    """A decorator for the function that compiled loops call in place of `plain`."""
    return lambda compiled: overload(plain, strict=False, **INLINED)(lambda *types: compiled)


@inner
def may_try(tally: Tally) -> bool:
    return tally.counts.used < tally.counts.limit


@inner
def _count_trial(tally: Tally, f: float) -> bool:
    """Count a trial. Returns whether it is the best so far."""
    counts = tally.counts
    counts.used += 1
    tally.f.trial = f
    if not f < tally.f.best - _DRIFT * abs(f):
        return False
    tally.f.best = f
    tally.when[counts.improvements] = counts.used
    tally.value[counts.improvements] = f
    counts.improvements += 1
    return True


@inner
def _count_flips(moving: MovingCells, sign: int) -> None:
    """Add the flips on trial to the counts by type and of penalised turbines, or take them off."""
    for place in moving.flips[: moving.count.flips]:
        change = -sign if moving.x[place] else sign
        layer = place // moving.cells if len(moving.choices) > 1 else 0
        moving.by_type[moving.choices[layer]] += change
        moving.count.penalised += change * moving.soft[place]


@inner
def _fitness(scoring: TrialScoring, farm: Farm, penalised: int) -> float:
    score_farm(scoring.scorer, farm, penalised, scoring.values, scoring.G)
    return (
        call_linked(scoring.ranker, 0, farm) if is_linked(scoring.ranker, 0) else scoring.values[0]
    )


@inner
def _list_place(moving: MovingCells, slot: int, place: int) -> None:
    listing = moving.listing
    layer, cell = divmod(place, moving.cells)
    listing.xy[slot, 0], listing.xy[slot, 1] = listing.centres[cell, 0], listing.centres[cell, 1]
    listing.types[slot], listing.places[slot] = moving.choices[layer], place


@inner
def _grid_directions(direction_kw: Floats | None, moving: MovingCells, targets: Integers) -> None:
    if direction_kw is not None:
        directions_at_places(moving.evaluator, targets, direction_kw)


@inner
def _flipped_farm(arrays: FarmArrays | None, moving: MovingCells, power_kw: float) -> Farm:
    """The farm with the flips on trial, which the counts must include."""
    if arrays is None:
        return totals_of(moving.scoring.scorer, power_kw, moving.by_type)
    listing, each_kw = moving.listing, moving.scoring.each_kw
    slots = moving.count.built
    for slot in range(slots):
        _list_place(moving, slot, moving.places[slot])
    for place in moving.flips[: moving.count.flips]:
        if moving.x[place]:
            listing.types[moving.position[place]] = ABSENT
        else:
            _list_place(moving, slots, place)
            slots += 1
    if len(arrays.turbine_kw) or len(arrays.direction_kw):
        targets = listing.places[: slots + len(arrays.own_fixed_types)]
        for n in range(len(targets) - slots):
            targets[slots + n] = len(moving.x) + n
        if len(arrays.turbine_kw):
            power_at_places(moving.evaluator, targets, each_kw)
        _grid_directions(moving.scoring.scorer.direction_kw, moving, targets)
    return farm_of(arrays, power_kw, moving.by_type, listing.xy, listing.types[:slots], each_kw)


def _flipped_value(moving: MovingCells) -> float:
    built, flips = moving.places[: moving.count.built], moving.flips[: moving.count.flips]
    return moving.evaluator.try_places(moving.x, built, flips).fitness


@_in_kernels(_flipped_value)
def _flipped_value_in_kernels(moving: MovingCells) -> float:
    built, flips = moving.places[: moving.count.built], moving.flips[: moving.count.flips]
    power_kw = try_places(moving.evaluator, moving.x, built, flips)
    _count_flips(moving, 1)
    farm = _flipped_farm(moving.scoring.scorer.arrays, moving, power_kw)
    f = _fitness(moving.scoring, farm, moving.count.penalised)
    _count_flips(moving, -1)
    return f


def _keep_flipped(moving: MovingCells) -> None:
    moving.evaluator.keep_places()


@_in_kernels(_keep_flipped)
def _keep_flipped_in_kernels(moving: MovingCells) -> None:
    keep_places(moving.evaluator)


@inner
def may_flip(moving: MovingCells, count: int) -> bool:
    """Whether flipping moving.flips[:count] would keep the site's rules."""
    if moving.any_flips:
        return True
    built, flips = moving.count.built, moving.flips[:count]
    if not allows_flips(moving.x, moving.cells, built, moving.fewest, moving.most, flips):
        return False
    return not moving.is_fine or flips_keep_spacing(
        moving.footprint, moving.x, moving.places[:built], flips
    )


@inner
def try_flips(moving: MovingCells, count: int) -> float:
    """F if the distinct usable places moving.flips[:count] changed. It costs one evaluation."""
    moving.count.flips = count
    f = _flipped_value(moving)
    if _count_trial(moving.tally, f):
        for place in range(len(moving.x)):
            moving.best_x[place] = moving.x[place]
        for place in moving.flips[:count]:
            moving.best_x[place] = not moving.x[place]
    return f


@inner
def keep_flips(moving: MovingCells) -> None:
    _keep_flipped(moving)
    _count_flips(moving, 1)
    for place in moving.flips[: moving.count.flips]:
        leaving = moving.x[place]
        border = moving.count.built - leaving  # where the built places end and the empty ones begin
        other = moving.places[border]
        moving.places[moving.position[place]], moving.places[border] = other, place
        moving.position[other], moving.position[place] = moving.position[place], border
        moving.x[place] = not leaving
        moving.count.built += -1 if leaving else 1
    moving.tally.f.now = moving.tally.f.trial


@inner
def _recount(by_type: Integers, old_type: int, new_type: int) -> None:
    if old_type != ABSENT:
        by_type[old_type] -= 1
    if new_type != ABSENT:
        by_type[new_type] += 1


@inner
def _slot_directions(direction_kw: Floats | None, moving: MovingSlots, slot: int) -> None:
    if direction_kw is not None:
        directions_at_slots(moving.evaluator, slot, direction_kw)


@inner
def _moved_farm(
    arrays: FarmArrays | None,
    moving: MovingSlots,
    slot: int,
    x: float,
    y: float,
    new_type: int,
    power_kw: float,
) -> Farm:
    """The farm with the move on trial, which the counts must include."""
    if arrays is None:
        return totals_of(moving.scoring.scorer, power_kw, moving.by_type)
    each_kw, xy, types = moving.scoring.each_kw, moving.xy, moving.types
    if len(arrays.turbine_kw):
        power_at_slots(moving.evaluator, slot, each_kw)
    _slot_directions(moving.scoring.scorer.direction_kw, moving, slot)
    before = xy[slot, 0], xy[slot, 1], types[slot]
    xy[slot, 0], xy[slot, 1], types[slot] = x, y, new_type
    farm = farm_of(arrays, power_kw, moving.by_type, xy, types[: moving.slots], each_kw)
    xy[slot, 0], xy[slot, 1], types[slot] = before
    return farm


def _moved_value(moving: MovingSlots, slot: int, x: float, y: float, new_type: int) -> float:
    return moving.evaluator.try_slot(moving.xy, moving.types, slot, x, y, new_type).fitness


@_in_kernels(_moved_value)
def _moved_value_in_kernels(
    moving: MovingSlots, slot: int, x: float, y: float, new_type: int
) -> float:
    power_kw = try_slot(moving.evaluator, moving.xy, moving.types, slot, x, y, new_type)
    _recount(moving.by_type, moving.types[slot], new_type)
    farm = _moved_farm(moving.scoring.scorer.arrays, moving, slot, x, y, new_type, power_kw)
    f = _fitness(moving.scoring, farm, 0)
    _recount(moving.by_type, new_type, moving.types[slot])
    return f


def _keep_moved(moving: MovingSlots, slot: int, x: float, y: float, new_type: int) -> None:
    moving.evaluator.keep_slot(slot, x, y, new_type)


@_in_kernels(_keep_moved)
def _keep_moved_in_kernels(
    moving: MovingSlots, slot: int, x: float, y: float, new_type: int
) -> None:
    keep_slot(moving.evaluator, slot, x, y, new_type)


@inner
def try_move(moving: MovingSlots, slot: int, x: float, y: float, new_type: int) -> float:
    """F if the slot held a turbine of this type at (x, y). It costs one evaluation.

    The loop must have found the place feasible. ABSENT, with NaN for x and y, empties the slot.
    """
    f = _moved_value(moving, slot, x, y, new_type)
    if _count_trial(moving.tally, f):
        for n in range(moving.slots):
            moving.best_xy[n, 0], moving.best_xy[n, 1] = moving.xy[n, 0], moving.xy[n, 1]
            moving.best_types[n] = moving.types[n]
        moving.best_xy[slot, 0], moving.best_xy[slot, 1] = x, y
        moving.best_types[slot] = new_type
    return f


@inner
def keep_move(moving: MovingSlots, slot: int, x: float, y: float, new_type: int) -> None:
    _keep_moved(moving, slot, x, y, new_type)
    _recount(moving.by_type, moving.types[slot], new_type)
    moving.xy[slot, 0], moving.xy[slot, 1] = x, y
    moving.types[slot] = new_type
    moving.tally.f.now = moving.tally.f.trial


def _shift(moving: MovingSlots, slot: int, x: float, y: float) -> None:
    moving.evaluator.shift_slot(moving.xy, moving.types, slot, x, y)


@_in_kernels(_shift)
def _shift_in_kernels(moving: MovingSlots, slot: int, x: float, y: float) -> None:
    shift_slot(moving.evaluator, moving.xy, moving.types, slot, x, y)


@inner
def swap_group(moving: MovingSlots) -> None:
    """Exchange the turbines' places with those in `group_xy`, so that a second call undoes it.

    It gives no value, and costs nothing. A move of several turbines does this for all but one of
    them, and then pays for `try_move` with the last.
    """
    xy, other = moving.xy, moving.group_xy
    for slot in range(moving.slots):
        x, y = other[slot, 0], other[slot, 1]
        if moving.types[slot] != ABSENT and (x != xy[slot, 0] or y != xy[slot, 1]):
            _shift(moving, slot, x, y)
            other[slot, 0], other[slot, 1] = xy[slot, 0], xy[slot, 1]
            xy[slot, 0], xy[slot, 1] = x, y
