"""The incremental form of tabled.py: a move touches only the wakes that it changes.

A spot is one direction at one target, numbered target * directions + direction.
"""

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import Record, inner, kernel, record, small_kernel
from layoutbench.compiled.simd import zeros
from layoutbench.models.kernels.response import column_power
from layoutbench.models.kernels.tabled import unsigned
from layoutbench.models.kernels.tables import Tabled
from layoutbench.spec import Bits, Floats, Indices, Integers


class TabledState(Bundle):
    """A layout whose places change a few at a time.

    Sums are whole multiples of `unit`, so that taking a wake away leaves no rounding behind.
    """

    model: Tabled
    unit: float
    value: Integers  # by_offset.value in units
    background: Integers  # (spots,), in units
    sums: Integers  # (spots,), valid where a turbine stands
    power: Floats  # (spots,); 0 at an empty place
    change: Integers  # (spots,): what the trial adds to the sums
    is_touched: Bits  # (spots,)
    touched: Indices  # the spots that the trial has touched
    new_power: Floats  # their power after the trial
    leaving: Bits  # (targets,)
    farm: Record  # power_kw, trial_kw, and how many spots were touched


def tabled_state(model: Tabled) -> TabledState:
    lists, targets = model.by_offset, len(model.as_target)
    spots = targets * model.directions
    largest_sum = np.bincount(lists.item, lists.value).max() + model.background.max(initial=0.0)
    unit = max(largest_sum, 1e-6) / 2.0**61
    background, sums, change = np.zeros((3, spots), dtype=np.int64)
    background[: model.background.size] = np.round(model.background.ravel() / unit)
    return TabledState(
        model=model,
        unit=unit,
        value=np.round(lists.value / unit).astype(np.int64),
        background=background,
        sums=sums,
        power=zeros(spots),
        change=change,
        is_touched=np.zeros(spots, dtype=np.bool_),
        touched=np.zeros(spots + 1, dtype=np.uint32),
        new_power=zeros(spots),
        leaving=np.zeros(targets, dtype=np.bool_),
        farm=record(power_kw=float, trial_kw=float, touched=int),
    )


@inner
def _mark_changed(state: TabledState, spot: int, count: int) -> int:
    """List the spot among the `count` touched ones, unless it is there.

    Returns their new number.
    """
    state.touched[unsigned(count)] = spot
    count += not state.is_touched[unsigned(spot)]
    state.is_touched[unsigned(spot)] = True
    return count


@inner
def _add_wake(state: TabledState, source: int, target: int, sign: int, count: int) -> int:
    model, lists = state.model, state.model.by_offset
    offset = unsigned(model.as_target[unsigned(target)] - model.as_source[unsigned(source)])
    for entry in range(unsigned(lists.start[offset]), unsigned(lists.stop[offset])):
        spot = target * model.directions + lists.item[entry]
        state.change[unsigned(spot)] += sign * state.value[entry]
        count = _mark_changed(state, spot, count)
    return count


@inner
def _spot_power(state: TabledState, target: int, d: int, summed: int) -> float:
    model = state.model
    column = model.first_column[unsigned(target)] + d
    return column_power(model.response, model.point[unsigned(target)], column, summed * state.unit)


@small_kernel
def tabled_try(state: TabledState, bits: Bits, built: Integers, flips: Integers) -> float:
    """The mean kW of our turbines if the distinct places `flips` changed.

    `bits` and the list `built` both say where new turbines stand now.
    """
    directions = state.model.directions
    for spot in state.touched[: state.farm.touched]:
        state.change[spot] = 0
        state.is_touched[spot] = False
    for place in flips:
        state.leaving[place] = bits[place]

    count = 0
    for place in flips:
        sign = -1 if bits[place] else 1
        for other in built:
            count = _add_wake(state, place, other, sign, count)
        for fixed in range(len(bits), len(state.leaving)):
            count = _add_wake(state, place, fixed, sign, count)
        for d in range(directions):
            count = _mark_changed(state, place * directions + d, count)
        if sign > 0:  # a new turbine collects the wakes of all that will stand
            for spot in range(place * directions, (place + 1) * directions):
                state.sums[unsigned(spot)] = state.background[unsigned(spot)]
            for other in built:
                if not state.leaving[unsigned(other)]:
                    count = _add_wake(state, other, place, 1, count)
            for other in flips:
                if not bits[other]:
                    count = _add_wake(state, other, place, 1, count)

    gain = 0.0
    for n in range(count):
        spot = state.touched[n]
        target = np.int64(spot // np.uint32(directions))
        direction = np.int64(spot) - target * directions
        power = _spot_power(state, target, direction, state.sums[spot] + state.change[spot])
        state.new_power[n] = 0.0 if state.leaving[unsigned(target)] else power
        gain += state.new_power[n] - state.power[spot]
    for place in flips:
        state.leaving[place] = False
    state.farm.touched = count
    state.farm.trial_kw = state.farm.power_kw + gain
    return state.farm.trial_kw


@inner
def _exchange_power(state: TabledState) -> None:
    """Put the trial's powers in the place of the state's, or back again."""
    for n in range(state.farm.touched):
        spot = state.touched[n]
        state.power[spot], state.new_power[n] = state.new_power[n], state.power[spot]


@small_kernel
def tabled_each(state: TabledState, targets: Integers, each_kw: Floats) -> None:
    """The mean power at these targets of `tables.py`, after the change that was tried last."""
    directions = state.model.directions
    _exchange_power(state)
    for n in range(len(targets)):
        power_kw = 0.0
        for spot in range(targets[n] * directions, (targets[n] + 1) * directions):
            power_kw += state.power[unsigned(spot)]
        each_kw[n] = power_kw
    _exchange_power(state)


@small_kernel
def tabled_by_direction(state: TabledState, targets: Integers, direction_kw: Floats) -> None:
    """Each direction's part of the mean power at these targets, after the same change."""
    directions = state.model.directions
    _exchange_power(state)
    for d in range(directions):
        direction_kw[d] = 0.0
    for target in targets:
        for d in range(directions):
            direction_kw[d] += state.power[unsigned(target * directions + d)]
    _exchange_power(state)


@small_kernel
def tabled_keep(state: TabledState) -> None:
    """Keep the change that was tried last."""
    for n in range(state.farm.touched):
        spot = state.touched[n]
        state.sums[spot] += state.change[spot]
        state.power[spot] = state.new_power[n]
    state.farm.power_kw = state.farm.trial_kw


@kernel
def _build(state: TabledState, nowhere: Bits, places: Integers) -> float:
    """Start from the fixed turbines alone, and add the new ones as one change."""
    directions = state.model.directions
    state.farm.power_kw = 0.0
    for fixed in range(len(nowhere), len(state.leaving)):
        for d in range(directions):
            spot = fixed * directions + d
            state.sums[spot] = state.background[spot]
            state.power[spot] = _spot_power(state, fixed, d, state.sums[spot])
            state.farm.power_kw += state.power[spot]
    power_kw = tabled_try(state, nowhere, places[:0], places)
    tabled_keep(state)
    return power_kw


def tabled_reset(state: TabledState, bits: Bits) -> float:
    """Start from a layout. Returns the mean kW of our turbines."""
    state.power.fill(0.0)
    return _build(state, np.zeros_like(bits), np.flatnonzero(bits))
