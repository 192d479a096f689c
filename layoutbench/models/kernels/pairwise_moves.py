"""The incremental form of pairwise.py: a move computes only the pairs of the turbine that moves."""

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import Record, inner, kernel, record
from layoutbench.compiled.simd import LANES, Vec, bits, load, maximum, splat, store, total, zeros
from layoutbench.farm.layout import ABSENT
from layoutbench.models.kernels.pairwise import (
    Pairs,
    Pairwise,
    find_pairs,
    new_slots,
    pair_work,
    store_by_direction,
)
from layoutbench.models.kernels.response import block_power
from layoutbench.spec import Bits, Floats, Integers

_MAX_STORED_PAIRS = 20_000_000  # 160 MB; beyond it, a move computes the old terms again


class Terms(Bundle):
    """The signed terms between one turbine and each other one, (slots, A), as in Pairs."""

    given: Floats
    taken: Floats  # with one type this is `given` itself


class PairwiseState(Bundle):
    """A layout whose turbines move one at a time."""

    model: Pairwise
    counted: Bits  # (slots,)
    first_column: Integers  # (slots,): where each turbine's columns begin in the response
    sums: Floats  # (slots, 2A)
    error: Floats  # what rounding took from `sums`; the root would magnify it once a wake is gone
    power: Floats  # (slots, 2A)
    trial_power: Floats  # (slots, 2A), valid where the move on trial changes a term
    work: Pairs
    # (slots, slots, A): the terms that the first gives the second; empty if too large.
    stored: Floats
    old: Terms  # of the moving turbine where it stands, if nothing is stored
    new: Terms  # of the moving turbine at the place on trial
    own: Floats  # (2A,): its own sums at that place
    farm: Record  # power_kw


def pairwise_state(model: Pairwise, counted: Bits) -> PairwiseState:
    """`counted` says for each slot whether its power is ours. Only their sums are complete."""
    slots, axes = len(counted), len(model.sin)

    def terms() -> Terms:
        given = zeros(slots, axes)
        return Terms(given, given if model.ct_by_type is None else zeros(slots, axes))

    stored_rows = slots if slots**2 * axes <= _MAX_STORED_PAIRS else 0
    sums, error, power, trial_power = zeros(4, slots, 2 * axes)
    return PairwiseState(
        model=model,
        counted=counted,
        first_column=np.zeros(slots, dtype=np.int64),
        sums=sums,
        error=error,
        power=power,
        trial_power=trial_power,
        work=pair_work(model, slots),
        stored=zeros(stored_rows, slots, axes),
        old=terms(),
        new=terms(),
        own=zeros(2 * axes),
        farm=record(power_kw=float),
    )


@kernel
def _terms_at(
    model: Pairwise,
    xy: Floats,
    types: Integers,
    k: int,
    x: float,
    y: float,
    own_type: int,
    pairs: Pairs,
    terms: Terms,
    own: Floats,
) -> None:
    """Fill `terms` and `own` for turbine k, if it stood at (x, y) and had this type."""
    axes = len(model.sin)
    for at in range(0, len(xy) * axes, LANES):
        store(terms.given, at, splat(0.0))
        if model.ct_by_type is not None:
            store(terms.taken, at, splat(0.0))
    for block in range(0, axes, LANES):
        forward = backward = splat(0.0)
        for n in range(find_pairs(model, block, xy, types, k, x, y, own_type, pairs)):
            at = axes * pairs.other[n] + block
            taken = load(pairs.taken, LANES * n)
            store(terms.taken, at, taken)
            if model.ct_by_type is not None:
                store(terms.given, at, load(pairs.given, LANES * n))
            forward = forward + maximum(0.0 - taken, 0.0)
            backward = backward + maximum(taken, 0.0)
        store(own, block, forward)
        store(own, axes + block, backward)


@inner
def _compensated_add(state: PairwiseState, at: int, value: Vec) -> None:
    """Compensated summation (Knuth's two-sum): sums + error is exact, and sums is its rounding."""
    before = load(state.sums, at)
    rough = before + value
    part = rough - before
    error = load(state.error, at) + ((before - (rough - part)) + (value - part))
    after = rough + error
    part = after - rough
    store(state.sums, at, after)
    store(state.error, at, (rough - (after - part)) + (error - part))


@inner
def _update_power(state: PairwiseState, turbine: int, column: int) -> Vec:
    """Bring eight of a turbine's powers up to date with their sums. Returns their change."""
    at = 2 * len(state.model.sin) * turbine + column
    power = block_power(
        state.model.response, state.first_column[turbine] + column, load(state.sums, at)
    )
    change = power - load(state.power, at)
    store(state.power, at, power)
    return change


@kernel
def pairwise_reset(state: PairwiseState, xy: Floats, types: Integers) -> float:
    """Start from a layout. Returns the mean kW of our turbines."""
    model, axes = state.model, len(state.model.sin)
    new = new_slots(model, len(xy))
    power = splat(0.0)
    for k in range(len(xy)):
        state.first_column[k] = model.first_column[types[k] if state.counted[k] else ABSENT]
        if not (state.counted[k] or len(state.stored)):
            continue
        others = xy if k < new else xy[:new]
        _terms_at(
            model, others, types, k, xy[k, 0], xy[k, 1], types[k], state.work, state.old, state.own
        )
        if len(state.stored):
            for at in range(0, len(others) * axes, LANES):
                store(state.stored[k], at, load(state.old.given, at))
        for column in range(0, 2 * axes if state.counted[k] else 0, LANES):
            at = 2 * axes * k + column
            sign = -1.0 if column < axes else 1.0
            store(state.sums, at, splat(0.0))
            store(state.error, at, splat(0.0))
            if k >= new:
                store(state.sums, at, load(model.background, at - 2 * axes * new))
            for other in range(len(others)):
                term = load(state.old.taken, axes * other + column % axes)
                _compensated_add(state, at, maximum(sign * term, 0.0))
            _update_power(state, k, column)
            power = power + load(state.power, at)
    state.farm.power_kw = total(power)
    return state.farm.power_kw


@inner
def pairwise_try(
    state: PairwiseState, xy: Floats, types: Integers, k: int, x: float, y: float, new_type: int
) -> float:
    """The mean kW of our turbines if turbine k stood at (x, y) and had this type."""
    model, axes, r = state.model, len(state.model.sin), state.model.response
    if not len(state.stored):
        _terms_at(
            model, xy, types, k, xy[k, 0], xy[k, 1], types[k], state.work, state.old, state.own
        )
    before = state.stored[k] if len(state.stored) else state.old.given
    _terms_at(model, xy, types, k, x, y, new_type, state.work, state.new, state.own)
    change = splat(0.0)
    for other in range(len(xy)):
        if not state.counted[other]:
            continue
        for block in range(0, axes, LANES):
            old = load(before, axes * other + block)
            new = load(state.new.given, axes * other + block)
            if bits(old != new):
                at = 2 * axes * other + block
                column = state.first_column[other] + block
                ahead = load(state.sums, at) - maximum(old, 0.0) + maximum(new, 0.0)
                behind = (
                    load(state.sums, at + axes) - maximum(0.0 - old, 0.0) + maximum(0.0 - new, 0.0)
                )
                power_ahead = block_power(r, column, ahead)
                power_behind = block_power(r, column + axes, behind)
                store(state.trial_power, at, power_ahead)
                store(state.trial_power, at + axes, power_behind)
                gain_ahead = power_ahead - load(state.power, at)
                gain_behind = power_behind - load(state.power, at + axes)
                change = change + (gain_ahead + gain_behind)
    for block in range(0, 2 * axes, LANES):
        power = block_power(r, model.first_column[new_type] + block, load(state.own, block))
        store(state.trial_power, 2 * axes * k + block, power)
        change = change + (power - load(state.power, 2 * axes * k + block))
    return state.farm.power_kw + total(change)


@inner
def _is_changed(state: PairwiseState, k: int, before: Floats, turbine: int, block: int) -> bool:
    """Whether the move of turbine k has written a turbine's trial power on a block of axes."""
    term = len(state.model.sin) * turbine + block
    differs = bits(load(before, term) != load(state.new.given, term)) != 0
    return turbine == k or (k >= 0 and differs)


@inner
def pairwise_each(state: PairwiseState, k: int, each_kw: Floats) -> None:
    """Each slot's mean power after the move of turbine k that was tried last, if k is not negative."""
    axes = len(state.model.sin)
    before = state.stored[k] if len(state.stored) else state.old.given
    for turbine in range(len(each_kw)):
        power = splat(0.0)
        for block in range(0, axes, LANES):
            is_changed = _is_changed(state, k, before, turbine, block)
            source = state.trial_power if is_changed else state.power
            at = 2 * axes * turbine + block
            power = power + (load(source, at) + load(source, at + axes))
        each_kw[turbine] = total(power)


@inner
def pairwise_by_direction(state: PairwiseState, k: int, direction_kw: Floats) -> None:
    """Each direction's part of our turbines' mean power, after the same move as `pairwise_each`."""
    axes = len(state.model.sin)
    before = state.stored[k] if len(state.stored) else state.old.given
    for block in range(0, axes, LANES):
        forward = backward = splat(0.0)
        for turbine in range(len(state.counted)):
            is_changed = _is_changed(state, k, before, turbine, block)
            source = state.trial_power if is_changed else state.power
            at = 2 * axes * turbine + block
            forward, backward = forward + load(source, at), backward + load(source, at + axes)
        store_by_direction(state.model, block, forward, direction_kw)
        store_by_direction(state.model, axes + block, backward, direction_kw)


@inner
def _replace(state: PairwiseState, turbine: int, column: int, old: Vec, new: Vec) -> None:
    """In a turbine's sums, put the positive part of one term in the place of another's."""
    at = 2 * len(state.model.sin) * turbine + column
    _compensated_add(state, at, 0.0 - maximum(old, 0.0))
    _compensated_add(state, at, maximum(new, 0.0))


@kernel
def pairwise_keep(state: PairwiseState, k: int, x: float, y: float, new_type: int) -> None:
    """Keep the move that was tried last."""
    axes, stored_rows = len(state.model.sin), len(state.stored)
    before = state.stored[k] if stored_rows else state.old.given
    change = splat(0.0)
    for other in range(len(before)):
        for block in range(0, axes, LANES):
            at = axes * other + block
            mirrored_at = axes * (stored_rows * other + k) + block
            old_given = old_taken = load(before, at)
            new_given = new_taken = load(state.new.given, at)
            if state.model.ct_by_type is not None:
                old_taken = (
                    0.0 - load(state.stored, mirrored_at)
                    if stored_rows
                    else load(state.old.taken, at)
                )
                new_taken = load(state.new.taken, at)
            if not (bits(old_given != new_given) or bits(old_taken != new_taken)):
                continue
            for side in range(2):  # the forward directions, then the opposite ones
                sign = 1.0 - 2 * side
                column = side * axes + block
                _replace(state, other, column, sign * old_given, sign * new_given)
                _replace(state, k, column, -sign * old_taken, -sign * new_taken)
                change = change + _update_power(state, other, column)
            if stored_rows:
                store(before, at, new_given)
                store(state.stored, mirrored_at, 0.0 - new_taken)
    state.first_column[k] = state.model.first_column[new_type]
    for column in range(0, 2 * axes, LANES):
        change = change + _update_power(state, k, column)
    state.farm.power_kw += total(change)
