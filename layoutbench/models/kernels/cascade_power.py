"""The full form of cascade.py: the power of whole layouts.

The fixed turbines are solved once on their own. With new ones around, a fixed turbine is solved
again only if a changed wake reaches it, and only if it is ours or stands upwind of one of ours.
"""

from dataclasses import replace

import numpy as np

from layoutbench.compiled.jit import inner, kernel, spread
from layoutbench.compiled.simd import zeros
from layoutbench.farm.layout import ABSENT, Layout, LayoutBatch
from layoutbench.models.kernels.cascade import Background, Cascade
from layoutbench.models.kernels.cascade_reach import (
    WORD,
    load_positions,
    sort_downwind,
    turn_to_wind,
    waked_by,
)
from layoutbench.models.kernels.cascade_solver import Solver, borrowed_solver, solve_turbines
from layoutbench.models.kernels.cascade_work import Work, load_local_climate
from layoutbench.spec import Floats, Indices, Integers


@inner
def _new_slots(background: Background | None, slots: int) -> int:
    if background is None:
        return slots
    return slots - len(background.counted)


@inner
def _is_ours(background: Background | None, new: int, i: int) -> bool:
    if background is None:
        return True
    return i < new or background.counted[i - new]


@inner
def _list_turbines(
    background: Background | None, work: Work, order: Indices, new: int, power: Floats, d: int
) -> int:
    """Fill work.to_solve with the new turbines, and the fixed ones that a changed wake reaches.

    Returns its length. `order` has the new ones from upwind down. The other fixed turbines are taken
    as they are in the background.
    """
    built = len(order)
    if background is None:
        for n in range(built):
            work.to_solve[n] = order[n]
        return built
    down, fixed = work.positions.down, len(background.counted)
    for n in range(fixed):
        work.row[new + n] = ~(d * fixed + n)
        power[d, new + n] = background.power[d, n]
    for word in range(len(work.queued)):
        work.queued[word] = 0
    count = new_passed = fixed_passed = 0
    while True:
        until_m = down[order[new_passed]] if new_passed < built else work.horizon_m[d]
        if fixed_passed < fixed and down[new + background.order[d, fixed_passed]] <= until_m:
            i = new + background.order[d, fixed_passed]
            fixed_passed += 1
        elif new_passed < built:
            i = np.int64(order[new_passed])
            new_passed += 1
        else:
            return count
        if i < new or (work.queued[i // WORD] >> (i % WORD)) & 1:
            work.to_solve[count] = i
            count += 1
            for start in range(new & -WORD, new + fixed, WORD):
                work.queued[start // WORD] |= waked_by(work.positions, np.uint32(i), start)


@kernel
def sweep(
    model: Cascade,
    solver: Solver,
    xy: Floats,
    types: Integers,
    sources: Floats,
    keeps_sources: bool,
    power: Floats,
    first: int,
    last: int,
) -> None:
    """Fill power[d, i] for the directions of the axes `first` to `last`.

    The power of an empty slot is left as it is, and that of a neighbour's turbine means nothing.
    `sources` is as work.sources, whose parts are used in turn. With `keeps_sources` it has a part for
    each direction, and is filled for each turbine that is solved.
    """
    background, work, task, slots = model.background, solver.work, solver.task, len(xy)
    task.keeps_sources = keeps_sources
    new, built = _new_slots(background, slots), 0
    load_positions(model.wakes, work.positions, xy, types)
    for i in range(slots):
        if i < new and types[i] != ABSENT:
            work.order[0, built] = work.order[1, built] = i
            built += 1
        if _is_ours(background, new, i):
            load_local_climate(model.wind_map, model, work, i, xy[i, 0], xy[i, 1])
    for axis in range(first, last):
        # The list must be solved before the rows of its sources are used again.
        task.may_wait = axis + 1 < last and (keeps_sources or 2 * (axis + 1) % len(sources) > 0)
        for side in range(2):
            d, opposite = model.axes[axis, side], -1 if side else model.axes[axis, 1]
            part = d if keeps_sources else (2 * axis + side) % len(sources)
            order = work.order[side][:built]
            turn_to_wind(model.wakes, work.positions, model.sin[d], model.cos[d], 0, slots)
            sort_downwind(work.positions.down, order)
            to_solve = work.to_solve[: _list_turbines(background, work, order, new, power, d)]
            for i in to_solve:
                work.row[i] = part * slots + i
            # With a background, each direction has other turbines to solve.
            task.direction, task.opposite = d, opposite if new == slots else -1
            task.row_shift = (opposite - d if keeps_sources else 1) * slots
            took_both = solve_turbines(solver, types, work.row, to_solve, sources, power)
            if took_both or opposite < 0:
                break


def _direction_ns(slots: int) -> float:
    return slots * (100.0 + slots)


def _power_by_direction(
    model: Cascade, xy: Floats, types: Integers, direction_ns: float, kept: Floats | None = None
) -> Floats:
    """One layout's power, (directions, turbines). It is 0 for a neighbour's turbine.

    `kept` takes the sources of all directions.
    """
    power = np.empty((len(model.sin), len(xy)))

    def some_axes(first: int, last: int) -> None:
        with borrowed_solver(model, len(xy)) as solver:
            sources = solver.work.sources if kept is None else kept
            sweep(model, solver, xy, types, sources, kept is not None, power, first, last)

    spread(some_axes, len(model.axes), 2 * direction_ns)
    if background := model.background:
        power[:, -len(background.counted) :] *= background.counted
    return power


def downwind_m(model: Cascade, xy: Floats) -> Floats:
    """The position of each point along the wind, (directions, points)."""
    return -xy[:, 0] * model.sin[:, None] - xy[:, 1] * model.cos[:, None]


def cascade_with_fixed(model: Cascade, fixed: Layout) -> Cascade:
    """The model for layouts that end with these fixed turbines."""
    sources = zeros(len(model.sin), len(fixed), model.source_size)
    power = _power_by_direction(
        model, fixed.xy, fixed.type_index, _direction_ns(len(fixed)), sources
    )
    down_m = downwind_m(model, fixed.xy)
    background = Background(
        counted=fixed.counted,
        order=np.argsort(down_m, axis=1),
        sources=sources,
        power=power * fixed.counted,
        horizon_m=down_m[:, fixed.counted].max(axis=1, initial=-np.inf),
    )
    return replace(model, background=background)


def cascade_power_kw(
    model: Cascade, batch: LayoutBatch, direction_kw: Floats | None = None
) -> Floats:
    """The mean power in each slot, (layouts, slots). It also fills `direction_kw`, if given.

    Threads share the layouts, or one's directions.
    """
    layouts, slots = batch.type_index.shape
    direction_ns = _direction_ns(slots)
    power_kw = np.zeros((layouts, slots))

    def some_layouts(start: int, stop: int) -> None:
        for n in range(start, stop):
            built = batch.type_index[n] != ABSENT
            xy, types = batch.xy[n, built], batch.type_index[n, built]
            power = _power_by_direction(model, xy, types, direction_ns if layouts == 1 else 0.0)
            power_kw[n, built] = power.sum(axis=0)
            if direction_kw is not None:
                direction_kw[n] = power.sum(axis=1)

    spread(some_layouts, layouts, direction_ns * len(model.sin))
    return power_kw
