"""The full form of cascade.py: the power of whole layouts.

The fixed turbines are solved once on their own. With new ones around, a fixed turbine is solved
again only if a changed wake reaches it, and only if it is ours or stands upwind of one of ours.
"""

from dataclasses import replace

import numpy as np

from layoutbench.compiled.jit import inner, kernel, spread
from layoutbench.compiled.simd import LANES, zeros
from layoutbench.farm.layout import ABSENT, Layout, LayoutBatch
from layoutbench.models.kernels.cascade import (
    Background,
    Cascade,
    Work,
    list_wake_partners,
    load_local_climate,
    new_work,
    place_turbine,
    solve_turbine,
)
from layoutbench.spec import Floats, Integers


@inner
def _sort_downwind(work: Work, order: Integers) -> None:
    """An insertion sort, since the last direction's order is nearly right.

    It steps over empty slots.
    """
    for n in range(1, len(order)):
        turbine, place = order[n], n
        while place and not work.down[order[place - 1]] <= work.down[turbine]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = turbine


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
def _merge_fixed(background: Background | None, work: Work, new: int, power: Floats, d: int) -> int:
    """Take the fixed turbines as they are in the background, and merge them with the sorted new ones.

    Returns the length of work.merged, which ends with the last turbine that can matter.
    """
    if background is None:
        return new
    fixed, size = len(background.counted), 2 * len(work.waked)
    for n in range(fixed):
        work.at[new + n] = ~((d * fixed + n) * size)
        work.queued[new + n] = False
        power[d, new + n] = background.power[d, n]
    count = passed = 0
    for n in range(new + 1):
        until_m = work.down[work.order[n]] if n < new else work.horizon_m[d]
        while passed < fixed and work.down[new + background.order[d, passed]] <= until_m:
            work.merged[count] = new + background.order[d, passed]
            count, passed = count + 1, passed + 1
        if n < new:
            work.merged[count] = work.order[n]
            count += 1
    return count


@inner
def _queue_fixed(
    background: Background | None, model: Cascade, work: Work, new: int, i: int
) -> None:
    """Mark the fixed turbines in the wake of turbine i."""
    if background is not None:
        for n in range(list_wake_partners(model.wakes, work, i, -1.0, new - new % LANES)):
            work.queued[work.near[n]] = True


@kernel
def sweep(
    model: Cascade,
    work: Work,
    xy: Floats,
    types: Integers,
    sources: Floats,
    power: Floats,
    first: int,
    last: int,
) -> None:
    """Fill power[d, i] for the directions `first` to `last`. It is 0 for a neighbour's turbine.

    sources is (directions or 1, turbines, 2, S). It is filled for the turbines that are solved.
    """
    background, size = model.background, 2 * len(model.speeds_ms)
    new = _new_slots(background, len(xy))
    order = work.order if background is None else work.merged
    for i in range(len(xy)):
        if _is_ours(background, new, i):
            load_local_climate(model.wind_map, model, work, i, xy[i, 0], xy[i, 1])
    for d in range(first, last):
        for i in range(len(xy)):
            place_turbine(model, work, d, i, xy[i, 0], xy[i, 1])
        _sort_downwind(work, work.order[:new])
        first_source = (d % len(sources)) * len(xy)
        count = _merge_fixed(background, work, new, power, d)
        for i in order[:count]:
            if i >= new and not work.queued[i]:
                continue
            work.at[i] = (first_source + i) * size
            own_kw = solve_turbine(model, work, types, sources, d, i, i)
            power[d, i] = own_kw if _is_ours(background, new, i) else 0.0
            _queue_fixed(background, model, work, new, i)


def _direction_ns(slots: int) -> float:
    return slots * (100.0 + slots)


def _power_by_direction(
    model: Cascade, xy: Floats, types: Integers, direction_ns: float, kept: Floats | None = None
) -> Floats:
    """One layout's power, (directions, turbines). `kept` takes the sources of all directions."""
    power = np.empty((len(model.sin), len(xy)))

    def some_directions(first: int, last: int) -> None:
        sources = zeros(1, len(xy), 2, len(model.speeds_ms)) if kept is None else kept
        sweep(model, new_work(model, len(xy)), xy, types, sources, power, first, last)

    spread(some_directions, len(model.sin), direction_ns)
    return power


def downwind_m(model: Cascade, xy: Floats) -> Floats:
    """The position of each point along the wind, (directions, points)."""
    return -xy[:, 0] * model.sin[:, None] - xy[:, 1] * model.cos[:, None]


def cascade_with_fixed(model: Cascade, fixed: Layout) -> Cascade:
    """The model for layouts that end with these fixed turbines."""
    sources = zeros(len(model.sin), len(fixed), 2, len(model.speeds_ms))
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
