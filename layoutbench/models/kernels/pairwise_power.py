"""The full form of pairwise.py: the wake superposition and the power of whole layouts."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from layoutbench.compiled.jit import inner, kernel, spread
from layoutbench.compiled.packing import load_packed
from layoutbench.compiled.simd import (
    LANES,
    Vec,
    count_bits,
    load,
    maximum,
    splat,
    store,
    total,
    zeros,
)
from layoutbench.farm.layout import Layout, LayoutBatch
from layoutbench.models.kernels.pairwise import (
    Pairs,
    Pairwise,
    find_pairs,
    is_ours,
    new_slots,
    pack,
    packed_terms,
    pair_work,
    store_by_direction,
)
from layoutbench.models.kernels.response import block_power
from layoutbench.spec import Floats, Integers


@inner
def _split_by_sign(term: Vec) -> tuple[Vec, Vec]:
    """A signed term as its positive part and the size of its negative part."""
    positive = maximum(term, 0.0)
    return positive, positive - term


@inner
def _taken(model: Pairwise, pairs: Pairs, at: int, given: Vec) -> Vec:
    return given if model.ct_by_type is None else load(pairs.taken, at)


@inner
def _add_by_direction(sums: Floats, at: int, axes: int, given: Vec) -> None:
    ahead, behind = _split_by_sign(given)
    store(sums, at, load(sums, at) + ahead)
    store(sums, at + axes, load(sums, at + axes) + behind)


@inner
def _begin_sums(
    model: Pairwise, sums: Floats, turbine: int, block: int, forward: Vec, backward: Vec
) -> None:
    """Store what a turbine takes from the new ones before it, and a fixed one from the fixed too."""
    if not is_ours(model, len(sums), turbine):
        return
    axes, new = len(model.sin), new_slots(model, len(sums))
    if turbine >= new:
        at = 2 * axes * (turbine - new) + block
        forward = forward + load(model.background, at)
        backward = backward + load(model.background, at + axes)
    store(sums, 2 * axes * turbine + block, forward)
    store(sums, 2 * axes * turbine + block + axes, backward)


@inner
def _sum_packed(
    packs: bool | None, model: Pairwise, block: int, xy: Floats, pairs: Pairs, sums: Floats
) -> None:
    """The pairs of several turbines are packed together, so that the loops are long."""
    if packs is None:
        return
    axes, new, first = len(model.sin), new_slots(model, len(xy)), 0
    while first < len(xy):
        last, pair, values = first, 0, 0
        while last < len(xy) and pair + min(last, new) < len(pairs.lanes):
            others = xy[: min(last, new)]
            values = pack(model, block, others, xy[last, 0], xy[last, 1], pairs, pair, values)
            pair += len(others)
            last += 1
        packed_terms(model, pairs, values)
        pair = values = 0
        for j in range(first, last):
            forward = backward = splat(0.0)
            for other in range(min(j, new)):
                lanes = pairs.lanes[np.uint64(pair + other)]
                given = load_packed(pairs.packed, values, lanes)
                values += count_bits(lanes)
                _add_by_direction(sums, 2 * axes * other + block, axes, given)
                ahead, behind = _split_by_sign(given)
                forward, backward = forward + behind, backward + ahead
            _begin_sums(model, sums, j, block, forward, backward)
            pair += min(j, new)
        first = last


@kernel
def sum_terms(
    model: Pairwise, xy: Floats, types: Integers, pairs: Pairs, sums: Floats, first: int, last: int
) -> None:
    """sums[i, d] = sum_j term_ijd for the blocks of axes `first` to `last`.

    sums is (turbines, 2A). Each turbine is paired with the new ones before it. The rows of a
    neighbour's turbines are left as they are.
    """
    axes, new = len(model.sin), new_slots(model, len(xy))
    for block in range(first * LANES, last * LANES, LANES):
        if model.packs_layouts is not None:
            _sum_packed(model.packs_layouts, model, block, xy, pairs, sums)
            continue
        for j in range(len(xy)):
            forward = backward = splat(0.0)
            others = xy[: min(j, new)]
            count = find_pairs(model, block, others, types, j, xy[j, 0], xy[j, 1], types[j], pairs)
            for n in range(count):
                given = load(pairs.given, LANES * n)
                _add_by_direction(sums, 2 * axes * pairs.other[n] + block, axes, given)
                ahead, behind = _split_by_sign(_taken(model, pairs, LANES * n, given))
                forward, backward = forward + behind, backward + ahead
            _begin_sums(model, sums, j, block, forward, backward)


@kernel
def sum_power(model: Pairwise, types: Integers, sums: Floats, power_kw: Floats) -> None:
    """Each turbine's mean kW, from its sums. It is 0 for a neighbour's."""
    row = 2 * len(model.sin)
    for i in range(len(power_kw)):
        first_column = model.first_column[types[i]]
        power = splat(0.0)
        for block in range(0, row if is_ours(model, len(power_kw), i) else 0, LANES):
            power = power + block_power(
                model.response, first_column + block, load(sums, row * i + block)
            )
        power_kw[i] = total(power)


@kernel
def sum_directions(model: Pairwise, types: Integers, sums: Floats, direction_kw: Floats) -> None:
    """Each direction's part of our turbines' mean kW, from their sums."""
    row = 2 * len(model.sin)
    for block in range(0, row, LANES):
        power = splat(0.0)
        for i in range(len(types)):
            if is_ours(model, len(types), i):
                column = model.first_column[types[i]] + block
                power = power + block_power(model.response, column, load(sums, row * i + block))
        store_by_direction(model, block, power, direction_kw)


@kernel
def _batch(
    model: Pairwise,
    xy: Floats,
    types: Integers,
    pairs: Pairs,
    sums: Floats,
    power_kw: Floats,
    direction_kw: Floats | None,
) -> None:
    for layout in range(len(xy)):
        sum_terms(model, xy[layout], types[layout], pairs, sums, 0, len(model.sin) // LANES)
        sum_power(model, types[layout], sums, power_kw[layout])
        if direction_kw is not None:
            sum_directions(model, types[layout], sums, direction_kw[layout])


def _block_ns(model: Pairwise, slots: int) -> float:
    """A rough time for one layout on eight axes."""
    return 4.0 * (slots**2 - len(model.fixed_counted) ** 2)


def pairwise_sums(model: Pairwise, xy: Floats, types: Integers) -> Floats:
    """The sums of one layout, (turbines, 2A). Threads share the axes."""
    sums = zeros(len(xy), 2 * len(model.sin))

    def some_axes(first: int, last: int) -> None:
        sum_terms(model, xy, types, pair_work(model, len(xy)), sums, first, last)

    spread(some_axes, len(model.sin) // LANES, _block_ns(model, len(xy)))
    return sums


def pairwise_with_fixed(
    model: Pairwise,
    fixed: Layout,
    sums_of: Callable[[Pairwise, Floats, Integers], Floats] = pairwise_sums,
) -> Pairwise:
    """The model for layouts that end with these fixed turbines."""
    counted = fixed.counted
    background = zeros(len(fixed), 2 * len(model.sin))
    if ours := int(counted.sum()):
        # Our fixed turbines are summed as if they were new, beside the neighbours.
        order = np.argsort(~counted, kind="stable")
        neighbours = replace(model, fixed_counted=counted[~counted], background=background[ours:])
        background[counted] = sums_of(neighbours, fixed.xy[order], fixed.type_index[order])[:ours]
    return replace(model, fixed_counted=counted, background=background)


def pairwise_power_kw(
    model: Pairwise, batch: LayoutBatch, direction_kw: Floats | None = None
) -> Floats:
    """The mean power in each slot, (layouts, slots). It also fills `direction_kw`, if given.

    Threads share the layouts, or one layout's axes.
    """
    xy, types = batch
    layouts, slots = types.shape
    blocks = len(model.sin) // LANES
    power_kw = np.empty((layouts, slots))

    if layouts == 1 and blocks > 1:
        sums = pairwise_sums(model, xy[0], types[0])
        sum_power(model, types[0], sums, power_kw[0])
        if direction_kw is not None:
            sum_directions(model, types[0], sums, direction_kw[0])
        return power_kw

    def some_layouts(start: int, stop: int) -> None:
        own_sums = zeros(slots, 2 * len(model.sin))
        rows = slice(start, stop)
        pairs = pair_work(model, slots)
        by_direction = None if direction_kw is None else direction_kw[rows]
        _batch(model, xy[rows], types[rows], pairs, own_sums, power_kw[rows], by_direction)

    spread(some_layouts, layouts, _block_ns(model, slots) * blocks)
    return power_kw


def pairwise_repeated_power_kw(model: Pairwise, batch: LayoutBatch) -> Callable[[], Floats] | None:
    """`pairwise_power_kw` on work arrays that are kept. None for a layout that threads would share."""
    slots, axes = batch.type_index.shape[1], len(model.sin)
    if slots**2 * axes > 1_000_000:
        return None
    pairs, sums, power_kw = pair_work(model, slots), zeros(slots, 2 * axes), np.empty((1, slots))

    fill = _batch.bound(model, batch.xy, batch.type_index, pairs, sums, power_kw, None)

    def each_kw() -> Floats:
        fill()
        return power_kw

    return each_kw
