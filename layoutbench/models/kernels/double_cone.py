"""Kusiak and Song's wake, whose cone begins upwind of the rotor: in full, and by moves.

A turbine at s metres downwind and c across is waked where |c| < r + k s, even if s is negative. Both
turbines of a pair can then wake each other at once, which the signed terms of pairwise.py cannot
hold. The axes, the rows of 2A sums and the power that follows from them are those of pairwise.py.
"""

import math
from dataclasses import replace

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import Record, inner, kernel, record, spread
from layoutbench.compiled.simd import (
    LANES,
    Vec,
    absolute,
    bits,
    fma,
    lane,
    lane_numbers,
    load,
    lowest_bit,
    padded,
    splat,
    store,
    total,
    where,
    zeros,
)
from layoutbench.farm.layout import ABSENT, Layout, LayoutBatch
from layoutbench.models.kernels.pairwise import Pairwise, is_ours, new_slots, store_by_direction
from layoutbench.models.kernels.pairwise_power import pairwise_with_fixed, sum_directions, sum_power
from layoutbench.models.kernels.response import block_power, column_power
from layoutbench.spec import Bits, Floats, Integers

_SLACK_M = 1e-3  # far more than the rounding of a distance


class DoubleCone(Bundle):
    axes: Pairwise  # only its directions, its response and its fixed turbines are used
    sin: Floats  # (A,), with NaN in the padding, which wakes nobody
    cos: Floats
    radius_m: float
    k: float
    strength: float  # the deficit at the rotor


def double_cone_model(axes: Pairwise, radius_m: float, k: float) -> DoubleCone:
    sin, cos = zeros(2, len(axes.sin))
    is_padding = (axes.sin == 0) & (axes.cos == 0)
    sin[:], cos[:] = np.where(is_padding, np.nan, (axes.sin, axes.cos))
    return DoubleCone(axes, sin, cos, radius_m, k, strength=1 - np.sqrt(1 - axes.ct))


@inner
def _terms(model: DoubleCone, sin: Vec, cos: Vec, dx: Vec, dy: Vec) -> tuple[Vec, Vec]:
    """The terms of a turbine on another, from which it lies (dx, dy) away.

    The first is for the axis's forward direction, and the second for the opposite one. A turbine
    takes backward what it gives forward. Either the axis or the offset may be a plain number.
    """
    widening = fma(sin, dx, cos * dy) * model.k
    beyond_rotor = absolute(sin * dy - cos * dx) - model.radius_m
    ratio = model.radius_m / (absolute(widening) + model.radius_m)
    deficit = model.strength * ratio * ratio
    term = deficit if model.axes.response.linear else deficit * deficit
    # Whole multiples of 2^-52 add up exactly, so taking a wake away leaves no rounding behind.
    term = (term + 1.0) - 1.0
    ahead = where(beyond_rotor < widening, term, 0.0)
    return ahead, where(beyond_rotor < 0.0 - widening, term, 0.0)


@kernel
def _sum_terms(model: DoubleCone, xy: Floats, orders: Integers, work: Floats, sums: Floats) -> None:
    """Fill sums, (turbines, 2A). `orders` sorts the turbines across each axis.

    A turbine then need only look at those that follow it, as far across as its cone can reach.
    """
    xs, ys, across, forward, backward = work[0], work[1], work[2], work[3], work[4]
    for axis in range(len(orders)):
        sin, cos, order = model.sin[axis], model.cos[axis], orders[axis]
        first_m, last_m = math.inf, -math.inf  # along the axis
        for n in range(len(xy)):
            xs[n], ys[n] = xy[order[n], 0], xy[order[n], 1]
            across[n], forward[n], backward[n] = sin * ys[n] - cos * xs[n], 0.0, 0.0
            along_m = sin * xs[n] + cos * ys[n]
            first_m, last_m = min(first_m, along_m), max(last_m, along_m)
        for n in range(len(xy)):
            along_m = sin * xs[n] + cos * ys[n]
            farthest_m = max(along_m - first_m, last_m - along_m)
            limit_m = across[n] + model.radius_m + model.k * farthest_m + _SLACK_M
            own_forward = own_backward = splat(0.0)
            at = n - n % LANES
            while across[at] < limit_m:
                # The turbines up to this one have been paired with it already.
                dx = where(lane_numbers() > n - at, xs[n] - load(xs, at), math.nan)
                ahead, behind = _terms(model, sin, cos, dx, ys[n] - load(ys, at))
                store(forward, at, load(forward, at) + ahead)
                store(backward, at, load(backward, at) + behind)
                own_forward, own_backward = own_forward + behind, own_backward + ahead
                at += LANES
            sums[order[n], axis] = forward[n] + total(own_forward)
            sums[order[n], len(model.sin) + axis] = backward[n] + total(own_backward)


@kernel
def _add_fixed_terms(model: DoubleCone, xy: Floats, sums: Floats) -> None:
    """Add the terms between the new turbines and the fixed ones, and the latter's background."""
    axes, new = len(model.sin), new_slots(model.axes, len(xy))
    for fixed in range(new, len(xy)):
        for block in range(0, axes, LANES):
            sin, cos = load(model.sin, block), load(model.cos, block)
            forward = backward = splat(0.0)
            for n in range(new):
                dx, dy = xy[fixed, 0] - xy[n, 0], xy[fixed, 1] - xy[n, 1]
                ahead, behind = _terms(model, sin, cos, dx, dy)
                at = 2 * axes * n + block
                store(sums, at, load(sums, at) + ahead)
                store(sums, at + axes, load(sums, at + axes) + behind)
                forward, backward = forward + behind, backward + ahead
            if is_ours(model.axes, len(xy), fixed):
                background, at = model.axes.background[fixed - new], 2 * axes * fixed + block
                store(sums, at, forward + load(background, block))
                store(sums, at + axes, backward + load(background, block + axes))


def _sums_of(model: DoubleCone, xy: Floats) -> Floats:
    """Each turbine's row of sums. It is 0 for a neighbour's."""
    new = xy[: new_slots(model.axes, len(xy))]
    axes = np.flatnonzero(~np.isnan(model.sin))[:, None]
    orders = np.argsort(model.sin[axes] * new[:, 1] - model.cos[axes] * new[:, 0], axis=1)
    work = zeros(5, padded(len(new)) + LANES)
    work[:3] = np.nan  # which ends each loop after the last turbine
    sums = zeros(len(xy), 2 * len(model.sin))
    _sum_terms(model, new, orders, work, sums)
    if len(new) < len(xy):
        _add_fixed_terms(model, xy, sums)
    return sums


def double_cone_with_fixed(model: DoubleCone, fixed: Layout) -> DoubleCone:
    """The model for layouts that end with these fixed turbines."""

    def sums_of(axes: Pairwise, xy: Floats, types: Integers) -> Floats:
        return _sums_of(replace(model, axes=axes), xy)

    return replace(model, axes=pairwise_with_fixed(model.axes, fixed, sums_of))


def double_cone_power_kw(
    model: DoubleCone, batch: LayoutBatch, direction_kw: Floats | None = None
) -> Floats:
    """As `pairwise_power_kw`. Threads share the layouts."""
    layouts, slots = batch.type_index.shape
    power_kw = np.zeros((layouts, slots))

    def some_layouts(start: int, stop: int) -> None:
        for n in range(start, stop):
            built = batch.type_index[n] != ABSENT
            xy, types = batch.xy[n, built], batch.type_index[n, built]
            own_kw, sums = np.empty(len(xy)), _sums_of(model, xy)
            sum_power(model.axes, types, sums, own_kw)
            power_kw[n, built] = own_kw
            if direction_kw is not None:
                sum_directions(model.axes, types, sums, direction_kw[n])

    spread(some_layouts, layouts, 20.0 * slots * len(model.sin))
    return power_kw


class DoubleConeState(Bundle):
    """A layout whose turbines move one at a time. A spot is one turbine in one direction."""

    model: DoubleCone
    counted: Bits  # (slots,)
    sums: Floats  # (spots,)
    power: Floats  # (spots,); 0 for an empty slot and for a neighbour's turbine
    touched: Integers  # the spots of other turbines that the trial has changed
    new_sums: Floats  # for each of those
    new_power: Floats
    own: Floats  # (2, 2A): the sums and the power of the turbine on trial
    farm: Record  # power_kw, trial_kw, and how many spots were touched


def double_cone_state(model: DoubleCone, counted: Bits) -> DoubleConeState:
    """`counted` says for each slot whether its power is ours."""
    row = 2 * len(model.sin)
    sums, power, new_sums, new_power = zeros(4, len(counted) * row)
    return DoubleConeState(
        model=model,
        counted=counted,
        sums=sums,
        power=power,
        touched=np.zeros(len(sums), dtype=np.int64),
        new_sums=new_sums,
        new_power=new_power,
        own=zeros(2, row),
        farm=record(power_kw=float, trial_kw=float, touched=int),
    )


@kernel
def _fill_power(state: DoubleConeState, types: Integers) -> float:
    model, row = state.model, 2 * len(state.model.sin)
    farm_kw = splat(0.0)
    for turbine in range(len(types)):
        first_column = model.axes.first_column[types[turbine]]
        for column in range(0, row if state.counted[turbine] else 0, LANES):
            at = row * turbine + column
            power = block_power(model.axes.response, first_column + column, load(state.sums, at))
            store(state.power, at, power)
            farm_kw = farm_kw + power
    state.farm.power_kw = total(farm_kw)
    return state.farm.power_kw


def double_cone_reset(state: DoubleConeState, xy: Floats, types: Integers) -> float:
    """Start from a layout. Returns the mean kW of our turbines."""
    built = types != ABSENT
    state.sums.fill(0.0)
    state.sums.reshape(len(xy), -1)[built] = _sums_of(state.model, xy[built])
    return _fill_power(state, types)


@inner
def _mark_changed(state: DoubleConeState, first_spot: int, change: Vec, touched: int) -> int:
    """List those of eight spots whose sums change. Returns how many are listed in all."""
    lanes = bits(change != 0.0)
    while lanes:
        n = lowest_bit(lanes)
        lanes &= lanes - 1
        state.touched[touched] = first_spot + n
        state.new_sums[touched] = state.sums[first_spot + n] + lane(change, n)
        touched += 1
    return touched


@kernel
def double_cone_try(
    state: DoubleConeState, xy: Floats, types: Integers, k: int, x: float, y: float, new_type: int
) -> float:
    """The mean kW of our turbines if turbine k stood at (x, y), or with ABSENT if it were gone."""
    model, axes, response = state.model, len(state.model.sin), state.model.axes.response
    old_x, old_y, touched = xy[k, 0], xy[k, 1], 0
    for block in range(0, axes, LANES):
        sin, cos = load(model.sin, block), load(model.cos, block)
        forward = backward = splat(0.0)
        for other in range(len(xy)):
            if other == k or types[other] == ABSENT:
                continue
            other_x, other_y = xy[other, 0], xy[other, 1]
            ahead, behind = _terms(model, sin, cos, x - other_x, y - other_y)
            forward, backward = forward + behind, backward + ahead
            if state.counted[other]:
                old_ahead, old_behind = _terms(model, sin, cos, old_x - other_x, old_y - other_y)
                at = 2 * axes * other + block
                touched = _mark_changed(state, at, ahead - old_ahead, touched)
                touched = _mark_changed(state, at + axes, behind - old_behind, touched)
        store(state.own, block, forward)
        store(state.own, axes + block, backward)

    gain_kw = 0.0
    for n in range(touched):
        spot = state.touched[n]
        direction = int(np.uint32(spot) % np.uint32(2 * axes))
        state.new_power[n] = column_power(response, 0, direction, state.new_sums[n])
        gain_kw += state.new_power[n] - state.power[spot]
    first_column = model.axes.first_column[new_type]
    for column in range(0, 2 * axes, LANES):
        power = block_power(response, first_column + column, load(state.own, column))
        store(state.own, 2 * axes + column, power)
        gain_kw += total(power - load(state.power, 2 * axes * k + column))
    state.farm.touched = touched
    state.farm.trial_kw = state.farm.power_kw + gain_kw
    return state.farm.trial_kw


@inner
def double_cone_each(state: DoubleConeState, k: int, each_kw: Floats) -> None:
    """Each slot's mean power after the move of turbine k that was tried last, if k is not negative."""
    row = 2 * len(state.model.sin)
    for turbine in range(len(each_kw)):
        power = splat(0.0)
        for column in range(0, row, LANES):
            if turbine == k:
                power = power + load(state.own, row + column)
            else:
                power = power + load(state.power, row * turbine + column)
        each_kw[turbine] = total(power)
    for n in range(state.farm.touched if k >= 0 else 0):
        spot = state.touched[n]
        each_kw[spot // row] += state.new_power[n] - state.power[spot]


@inner
def double_cone_by_direction(state: DoubleConeState, k: int, direction_kw: Floats) -> None:
    """Each direction's part of our turbines' mean power, after the same move."""
    axes, row = state.model.axes, 2 * len(state.model.sin)
    for column in range(0, row, LANES):
        power = splat(0.0)
        for turbine in range(len(state.counted)):
            if turbine == k:
                power = power + load(state.own, row + column)
            else:
                power = power + load(state.power, row * turbine + column)
        store_by_direction(axes, column, power, direction_kw)
    for n in range(state.farm.touched if k >= 0 else 0):
        spot = state.touched[n]
        if axes.direction[spot % row] >= 0:
            direction_kw[axes.direction[spot % row]] += state.new_power[n] - state.power[spot]


@kernel
def double_cone_keep(state: DoubleConeState, k: int, x: float, y: float, new_type: int) -> None:
    """Keep the move that was tried last."""
    for n in range(state.farm.touched):
        state.sums[state.touched[n]] = state.new_sums[n]
        state.power[state.touched[n]] = state.new_power[n]
    row = 2 * len(state.model.sin)
    for column in range(0, row, LANES):
        store(state.sums, row * k + column, load(state.own, column))
        store(state.power, row * k + column, load(state.own, row + column))
    state.farm.power_kw = state.farm.trial_kw
