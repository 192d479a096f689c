"""The incremental form of cascade.py: a move solves again only what lies downstream of it."""

import math

import numpy as np
from numpy.typing import NDArray

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import Record, inner, kernel, record
from layoutbench.compiled.simd import zeros
from layoutbench.models.kernels.cascade import (
    Cascade,
    Work,
    list_wake_partners,
    load_local_climate,
    new_work,
    place_turbine,
    solve_turbine,
)
from layoutbench.models.kernels.cascade_power import downwind_m, sweep
from layoutbench.spec import Bits, Floats, Integers

_SLACK_M = 1.0  # far more than a turbine may stand outside the site


class CascadeState(Bundle):
    """A layout whose turbines move one at a time.

    `sources` and `power` have two sides. A trial writes to the side that is not in use, so that
    keeping it only swaps sides.
    """

    model: Cascade
    work: Work
    counted: Bits  # (slots,)
    sources: Floats  # (2 * directions, slots, 2, S)
    power: Floats  # (2 * directions, slots)
    side: NDArray[np.uint8]  # (directions, slots): the one in use
    solved: Integers  # direction * slots + turbine, for each that the trial solved again
    farm: Record  # power_kw, trial_kw, and how many were solved


def cascade_state(model: Cascade, counted: Bits, box: tuple[Floats, Floats]) -> CascadeState:
    """`counted` says for each slot whether its power is ours. No new turbine may leave the box."""
    slots, directions = len(counted), len(model.sin)
    (west, south), (east, north) = box
    corners = np.array([[west, south], [west, north], [east, south], [east, north]])
    work = new_work(model, slots)
    work.horizon_m[:] = (
        np.maximum(work.horizon_m, downwind_m(model, corners).max(axis=1)) + _SLACK_M
    )
    return CascadeState(
        model=model,
        work=work,
        counted=counted,
        sources=zeros(2 * directions, slots, 2, len(model.speeds_ms)),
        power=np.zeros((2 * directions, slots)),
        side=np.zeros((directions, slots), dtype=np.uint8),
        solved=np.zeros(directions * slots, dtype=np.int64),
        farm=record(power_kw=float, trial_kw=float, solved=int),
    )


def cascade_reset(state: CascadeState, xy: Floats, types: Integers) -> float:
    """Start from a layout. Returns the mean kW of our turbines."""
    directions = len(state.side)
    state.side.fill(0)
    state.farm.solved = 0
    if background := state.model.background:
        state.sources[:directions, -len(background.counted) :] = background.sources
    sweep(state.model, state.work, xy, types, state.sources, state.power, 0, directions)
    state.work.queued.fill(False)
    state.farm.power_kw = (state.power[:directions] * state.counted).sum()
    return float(state.farm.power_kw)


@inner
def _queue_waked(state: CascadeState, d: int, i: int, waiting: int) -> int:
    """Add the turbines in the wake of turbine i that matter to the queue work.order[:waiting]."""
    work = state.work
    for n in range(list_wake_partners(state.model.wakes, work, i, -1.0, 0)):
        waked = work.near[n]
        if not work.queued[waked] and work.down[waked] <= work.horizon_m[d]:
            work.queued[waked] = True
            work.order[waiting] = waked
            waiting += 1
    return waiting


@inner
def _take_most_upwind(state: CascadeState, waiting: int) -> int:
    """Take from the queue the turbine that stands furthest upwind."""
    work = state.work
    first, least = 0, math.inf
    for n in range(waiting):
        if work.down[work.order[n]] < least:
            first, least = n, work.down[work.order[n]]
    turbine = work.order[first]
    work.order[first] = work.order[waiting - 1]
    work.queued[turbine] = False
    return turbine


@kernel
def cascade_try(
    state: CascadeState, xy: Floats, types: Integers, k: int, x: float, y: float, new_type: int
) -> float:
    """The mean kW of our turbines if turbine k stood at (x, y) and had this type."""
    model, work, slots = state.model, state.work, len(xy)
    directions, size = len(model.sin), 2 * len(model.speeds_ms)
    trial_row = slots  # of work.frequency, for the climate at the new place
    load_local_climate(model.wind_map, model, work, trial_row, x, y)
    old_type, types[k] = types[k], new_type
    solved, gain = 0, 0.0
    for d in range(directions):
        for i in range(slots):
            place_turbine(model, work, d, i, xy[i, 0], xy[i, 1])
            work.at[i] = ((state.side[d, i] * directions + d) * slots + i) * size
        work.order[0] = k
        work.queued[k] = True
        waiting = _queue_waked(state, d, k, 1)  # those behind its old place
        place_turbine(model, work, d, k, x, y)
        while waiting:
            i = _take_most_upwind(state, waiting)
            used = state.side[d, i] * directions + d
            spare = (1 - state.side[d, i]) * directions + d
            work.at[i] = (spare * slots + i) * size
            power = solve_turbine(
                model, work, types, state.sources, d, i, trial_row if i == k else i
            )
            state.power[spare, i] = power
            if state.counted[i]:
                gain += power - state.power[used, i]
            state.solved[solved] = d * slots + i
            solved += 1
            waiting = _queue_waked(state, d, i, waiting - 1)
    types[k] = old_type
    for i in range(slots):
        work.order[i] = i
    state.farm.solved = solved
    state.farm.trial_kw = state.farm.power_kw + gain
    return state.farm.trial_kw


@inner
def _swap_trial_buffers(state: CascadeState) -> None:
    """Use what the trial has solved, or go back to what was there before."""
    for n in range(state.farm.solved):
        state.side[divmod(state.solved[n], state.side.shape[1])] ^= 1


@inner
def cascade_each(state: CascadeState, k: int, each_kw: Floats) -> None:
    """Each slot's mean power after the move that was tried last, if any was since the reset."""
    directions = len(state.side)
    _swap_trial_buffers(state)
    for turbine in range(len(each_kw)):
        power_kw = 0.0
        for d in range(directions if state.counted[turbine] else 0):
            power_kw += state.power[state.side[d, turbine] * directions + d, turbine]
        each_kw[turbine] = power_kw
    _swap_trial_buffers(state)


@inner
def cascade_by_direction(state: CascadeState, k: int, direction_kw: Floats) -> None:
    """Each direction's part of our turbines' mean power, after the same move as `cascade_each`."""
    directions = len(state.side)
    _swap_trial_buffers(state)
    for d in range(directions):
        power_kw = 0.0
        for turbine in range(len(state.counted)):
            if state.counted[turbine]:
                power_kw += state.power[state.side[d, turbine] * directions + d, turbine]
        direction_kw[d] = power_kw
    _swap_trial_buffers(state)


@kernel
def cascade_keep(state: CascadeState, k: int, x: float, y: float, new_type: int) -> None:
    """Keep the move that was tried last."""
    _swap_trial_buffers(state)
    load_local_climate(state.model.wind_map, state.model, state.work, k, x, y)
    state.farm.power_kw = state.farm.trial_kw
