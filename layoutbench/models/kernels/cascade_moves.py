"""The incremental form of cascade.py: a move solves again only what lies downstream of it."""

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import Record, inner, kernel, record
from layoutbench.compiled.simd import lowest_bit, zeros
from layoutbench.farm.layout import ABSENT
from layoutbench.models.kernels.cascade import Cascade
from layoutbench.models.kernels.cascade_power import downwind_m, sweep
from layoutbench.models.kernels.cascade_reach import (
    WORD,
    load_positions,
    sort_downwind,
    stands_alone,
    turn_to_wind,
    waked_by,
)
from layoutbench.models.kernels.cascade_solver import Solver, new_solver, solve_turbines
from layoutbench.models.kernels.cascade_work import load_local_climate
from layoutbench.spec import Bits, Floats, Indices, Integers

_SLACK_M = 1.0  # far more than a turbine may stand outside the site


class CascadeState(Bundle):
    """A layout whose turbines move one at a time.

    For each direction and slot, `sources` has two rows, one in each half. A trial writes to the row
    that is not in use, so that keeping it only swaps rows.
    """

    model: Cascade
    solver: Solver
    counted: Bits  # (slots,)
    sources: Floats  # (2 * directions, slots, source_size)
    power: Floats  # (directions, slots)
    trial_power: Floats  # the same, for those that the trial solved
    row: Integers  # (directions, slots): the one in use
    solved: Indices  # (directions * slots, 2): the direction and slot of each that the trial solved
    farm: Record  # power_kw, trial_kw, and how many were solved


def cascade_state(model: Cascade, counted: Bits, box: tuple[Floats, Floats]) -> CascadeState:
    """`counted` says for each slot whether its power is ours. No new turbine may leave the box."""
    slots, directions = len(counted), len(model.sin)
    (west, south), (east, north) = box
    corners = np.array([[west, south], [west, north], [east, south], [east, north]])
    solver = new_solver(model, slots)
    work = solver.work
    work.horizon_m[:] = (
        np.maximum(work.horizon_m, downwind_m(model, corners).max(axis=1)) + _SLACK_M
    )
    return CascadeState(
        model=model,
        solver=solver,
        counted=counted,
        sources=zeros(2 * directions, slots, model.source_size),
        power=np.zeros((directions, slots)),
        trial_power=np.zeros((directions, slots)),
        row=np.zeros((directions, slots), dtype=np.int64),
        solved=np.zeros((directions * slots, 2), dtype=np.uint32),
        farm=record(power_kw=float, trial_kw=float, solved=int),
    )


def cascade_reset(state: CascadeState, xy: Floats, types: Integers) -> float:
    """Start from a layout. Returns the mean kW of our turbines."""
    directions, slots = state.row.shape
    state.row[:] = np.arange(state.row.size).reshape(directions, slots)
    state.farm.solved = 0
    if background := state.model.background:
        state.sources[:directions, -len(background.counted) :] = background.sources
    state.power.fill(0.0)
    axes = len(state.model.axes)
    sweep(state.model, state.solver, xy, types, state.sources, True, state.power, 0, axes)
    state.farm.power_kw = (state.power * state.counted).sum()
    return float(state.farm.power_kw)


@inner
def _other_row(state: CascadeState, row: int) -> int:
    """The second row of the sources for the same direction and slot."""
    half = state.row.size
    return row + half if row < half else row - half


@inner
def _queue_waked(state: CascadeState, d: int, i: int, count: int) -> int:
    """Append to work.to_solve[:count] the turbines in turbine i's wake that matter and are not in it.

    Returns its new length.
    """
    work = state.solver.work
    for word in range(len(work.queued)):
        found = waked_by(work.positions, i, word * WORD)
        found &= ~work.queued[word]
        work.queued[word] |= found
        while found:
            waked = np.uint64(word * WORD + lowest_bit(found))
            found &= found - 1
            work.to_solve[np.uint64(count)] = waked
            count += work.positions.down[waked] <= work.horizon_m[d]
    return count


@inner
def _stays_alone(state: CascadeState, d: int, k: int) -> bool:
    """Whether turbine k has no part in any wake, at its old place and at its new one."""
    model, positions, slots = state.model, state.solver.work.positions, len(state.counted)
    for place in (np.uint64(k), np.uint64(len(positions.east) - 1)):
        if not stands_alone(model.wakes, positions, model.sin[d], model.cos[d], place, k, slots):
            return False
    return True


@inner
def _list_changed(state: CascadeState, d: int, k: int) -> int:
    """Fill work.to_solve with turbine k and all that lie downstream of its old or its new place.

    Returns their number. The old place is the last of work.positions.
    """
    model, work, positions = state.model, state.solver.work, state.solver.work.positions
    old = len(positions.east) - 1
    turn_to_wind(model.wakes, positions, model.sin[d], model.cos[d], 0, len(state.counted))
    turn_to_wind(model.wakes, positions, model.sin[d], model.cos[d], old, old + 1)
    for word in range(len(work.queued)):
        work.queued[word] = 0
    work.queued[k // WORD] = 1 << (k % WORD)
    work.to_solve[0] = k
    count = _queue_waked(state, d, np.uint32(old), 1)
    followed = 0
    while followed < count:
        count = _queue_waked(state, d, work.to_solve[followed], count)
        followed += 1
    return count


@kernel
def cascade_try(
    state: CascadeState, xy: Floats, types: Integers, k: int, x: float, y: float, new_type: int
) -> float:
    """The mean kW of our turbines if turbine k stood at (x, y) and had this type."""
    model, work, task = state.model, state.solver.work, state.solver.task
    task.opposite, task.keeps_sources = -1, True
    load_positions(model.wakes, work.positions, xy, types)
    trial_climate = len(work.frequency) - 1
    load_local_climate(model.wind_map, model, work, trial_climate, x, y)
    old_climate, work.climate_row[k] = work.climate_row[k], trial_climate
    old_type, types[k] = types[k], new_type
    east, north = work.positions.east, work.positions.north
    east[-1], north[-1] = east[k], north[k]
    east[k], north[k] = (np.nan, np.nan) if new_type == ABSENT else (x, y)
    solved, gain = 0, 0.0
    is_alike = new_type == old_type and model.wind_map is None
    for d in range(len(model.sin)):
        task.direction, task.may_wait = d, d + 1 < len(model.sin)
        # The last direction is not skipped, since the solver then finishes those that wait.
        if is_alike and task.may_wait and _stays_alone(state, d, k):
            continue
        count = _list_changed(state, d, k)
        changed, rows = work.to_solve[:count], state.row[d]
        to_solve = changed[1:] if new_type == ABSENT else changed
        sort_downwind(work.positions.down, to_solve)
        state.trial_power[d, k] = 0.0
        for i in changed:
            rows[i] = _other_row(state, rows[i])
        solve_turbines(state.solver, types, rows, to_solve, state.sources, state.trial_power)
        for i in changed:
            rows[i] = _other_row(state, rows[i])
            state.solved[solved, 0], state.solved[solved, 1] = d, i
            solved += 1
    for n in range(solved):
        d, i = state.solved[n, 0], state.solved[n, 1]
        if state.counted[i]:
            gain += state.trial_power[d, i] - state.power[d, i]
    work.climate_row[k] = old_climate
    types[k] = old_type
    state.farm.solved = solved
    state.farm.trial_kw = state.farm.power_kw + gain
    return state.farm.trial_kw


@inner
def _swap_trial_rows(state: CascadeState) -> None:
    """Use what the trial has solved, or go back to what was there before."""
    for n in range(state.farm.solved):
        d, i = state.solved[n, 0], state.solved[n, 1]
        state.row[d, i] = _other_row(state, state.row[d, i])
        state.power[d, i], state.trial_power[d, i] = state.trial_power[d, i], state.power[d, i]


@inner
def cascade_each(state: CascadeState, k: int, each_kw: Floats) -> None:
    """Each slot's mean power after the move that was tried last, if any was since the reset."""
    _swap_trial_rows(state)
    for turbine in range(len(each_kw)):
        power_kw = 0.0
        for d in range(len(state.row) if state.counted[turbine] else 0):
            power_kw += state.power[d, turbine]
        each_kw[turbine] = power_kw
    _swap_trial_rows(state)


@inner
def cascade_by_direction(state: CascadeState, k: int, direction_kw: Floats) -> None:
    """Each direction's part of our turbines' mean power, after the same move as `cascade_each`."""
    _swap_trial_rows(state)
    for d in range(len(state.row)):
        power_kw = 0.0
        for turbine in range(len(state.counted)):
            if state.counted[turbine]:
                power_kw += state.power[d, turbine]
        direction_kw[d] = power_kw
    _swap_trial_rows(state)


@kernel
def cascade_keep(state: CascadeState, k: int, x: float, y: float, new_type: int) -> None:
    """Keep the move that was tried last."""
    _swap_trial_rows(state)
    load_local_climate(state.model.wind_map, state.model, state.solver.work, k, x, y)
    state.farm.power_kw = state.farm.trial_kw
