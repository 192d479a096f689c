"""Solving the listed turbines from upwind down, at all speeds.

A solved turbine is a *source* of a wake. It has a row of `model.source_size` values in an array of
sources, from which the turbines behind it read the strength of that wake at each speed.

Each step is taken for a whole batch of entries in turn. One entry alone would leave the processor
waiting for its square roots. The shortest loops are written with `while`, which numba turns into fewer
instructions than a `range` with a step.
"""

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import Record, inner
from layoutbench.compiled.lookup import store_offsets
from layoutbench.compiled.simd import LANES, fma, load, maximum, splat, sqrt, store, total
from layoutbench.models.kernels.cascade import Background, Cascade
from layoutbench.models.kernels.cascade_reach import ONE
from layoutbench.models.kernels.cascade_work import Work
from layoutbench.models.kernels.deficit import jensen_strength, reached, source_terms, wake_term
from layoutbench.models.kernels.turbine_curves import (
    power_tables,
    read_line,
    read_power,
    search_pieces,
)
from layoutbench.models.kernels.wake_table import GAUSSIAN, Deficit, between
from layoutbench.spec import Floats


class WakeShape(Bundle):
    """How a wake depends on the speed. One field is None, so that numba compiles no code for it."""

    one_cone: bool | None  # only its strength does
    by_speed: bool | None


@inner
def _source_row(background: Background | None, sources: Floats, row: int) -> tuple[Floats, int]:
    """The array of sources, and the row in it, that a value of work.row stands for."""
    if background is not None and row < 0:
        return background.sources, ~row
    return sources, row


@inner
def _sum_cones(
    one_cone: bool | None,
    model: Cascade,
    work: Work,
    sources: Floats,
    first_wake: int,
    end: int,
    start: int,
) -> None:
    """Superpose some wakes into the batch from `start` on, if each has one cone for all speeds.

    The sums of three vectors of speeds stay in registers. If fewer are left, the last is repeated.
    """
    if one_cone is None:
        return
    listed, summed, last_block = work.listed, work.batch.speed_ms, len(model.speeds_ms) - LANES
    block = 0
    while block <= last_block:
        second_block, third_block = (
            min(block + LANES, last_block),
            min(block + 2 * LANES, last_block),
        )
        first = second = third = splat(0.0)
        wake = first_wake
        while wake < end:
            held, row = _source_row(model.background, sources, listed.source_row[wake])
            at, cone = row * model.source_size, listed.cone[wake]
            first = fma(load(held, at + block), cone, first)
            second = fma(load(held, at + second_block), cone, second)
            third = fma(load(held, at + third_block), cone, third)
            wake += ONE
        store(summed, start + block, first)
        store(summed, start + second_block, second)
        store(summed, start + third_block, third)
        block += 3 * LANES


@inner
def _add_term(
    model: Cascade,
    work: Work,
    sources: Floats,
    wake: int,
    start: int,
    deficit: Deficit,
    has_one_width: bool,
) -> None:
    """Add a listed wake to the sums in the batch from `start` on."""
    listed, summed, speeds = work.listed, work.batch.speed_ms, len(model.speeds_ms)
    held, row = _source_row(model.background, sources, listed.source_row[wake])
    at = row * model.source_size
    s, c = splat(listed.down[wake]), splat(abs(listed.across[wake]))
    live, first_width = reached(model.wakes, s, c), load(held, at + speeds)
    for block in range(0, speeds, LANES):
        width = first_width if has_one_width else load(held, at + speeds + block)
        term = wake_term(deficit, s, c, load(held, at + block), width, live)
        store(summed, start + block, load(summed, start + block) + term)


@inner
def _sum_terms(
    by_speed: bool | None,
    model: Cascade,
    work: Work,
    sources: Floats,
    first_wake: int,
    end: int,
    start: int,
) -> None:
    """As `_sum_cones`, for wakes whose shape depends on the speed."""
    if by_speed is None:
        return
    listed = work.listed
    for block in range(0, len(model.speeds_ms), LANES):
        store(work.batch.speed_ms, start + block, splat(0.0))
    for wake in range(first_wake, end):
        deficit = between(model.wakes, listed.source_type[wake], listed.target_type[wake])
        # Each call is compiled for its own case. With one width, a Gaussian's exponential is then
        # worked out once for all speeds, and no Gaussian prepares what only other models need.
        if deficit.model != GAUSSIAN:
            _add_term(model, work, sources, wake, start, deficit, False)
        elif deficit.ceps == 0:
            _add_term(model, work, sources, wake, start, deficit, True)
        else:
            _add_term(model, work, sources, wake, start, deficit, False)


@inner
def _find_speeds(
    model: Cascade,
    shape: WakeShape,
    work: Work,
    sources: Floats,
    own_type: int,
    number: int,
    most: int,
) -> tuple[int, int]:
    """Take up to `most` entries of a group into the batch, and work out their waked speeds.

    It begins with the entry `number`. Returns how many it took, and the group's next entry or 0.
    """
    entries, batch, speeds = work.listed.entries, work.batch, len(model.speeds_ms)
    is_linear = between(model.wakes, own_type, own_type).linear
    buckets_per_ms = model.curves.types[own_type].buckets_per_ms
    count = 0
    while number and count < most:
        batch.entries[np.uint64(count)], start = number, count * speeds
        first_wake, end = np.uint64(entries[number - ONE].end), np.uint64(entries[number].end)
        _sum_cones(shape.one_cone, model, work, sources, first_wake, end, start)
        _sum_terms(shape.by_speed, model, work, sources, first_wake, end, start)
        block = 0
        while block < speeds:
            summed = load(batch.speed_ms, start + block)
            loss = summed if is_linear else sqrt(summed)
            speed_ms = load(model.speeds_ms, block) * maximum(1.0 - loss, 0.0)
            store(batch.speed_ms, start + block, speed_ms)
            store_offsets(batch.pieces, start + block, speed_ms * buckets_per_ms)
            block += LANES
        number = entries[number].next
        count += 1
    search_pieces(model.curves, own_type, batch.speed_ms, batch.pieces, count * speeds)
    return count, number


@inner
def _store_sources(
    by_speed: bool | None, model: Cascade, work: Work, sources: Floats, own_type: int, count: int
) -> None:
    """Work out the wakes of the first `count` entries of the batch."""
    batch, speeds = work.batch, len(model.speeds_ms)
    own_wake = between(model.wakes, own_type, own_type)
    ct_line = model.curves.types[own_type].ct_line
    for n in range(count):
        at = work.listed.entries[batch.entries[n]].row * model.source_size
        for block in range(0, speeds, LANES):
            ct = read_line(model.curves, ct_line, batch.speed_ms, batch.pieces, n * speeds + block)
            ct = maximum(ct, 0.0)
            if by_speed is None:
                strength = jensen_strength(ct)
                store(sources, at + block, strength if own_wake.linear else strength * strength)
            else:
                strength, width = source_terms(own_wake, ct)
                store(sources, at + block, strength)
                store(sources, at + speeds + block, width)


@inner
def _weights_at(model: Cascade, work: Work, own_type: int, entry: Record) -> int:
    """Where work.frequency has an entry's frequency of each speed."""
    sector = model.first_sector[own_type] + model.sector[entry.direction]
    row = work.climate_row[entry.turbine] * work.frequency.shape[1] + sector
    return row * len(model.speeds_ms)


@inner
def _store_power(model: Cascade, work: Work, own_type: int, count: int, power: Floats) -> None:
    """Work out the mean power of the first `count` entries of the batch."""
    batch, speeds = work.batch, len(model.speeds_ms)
    tables = power_tables(model.curves, own_type)
    for n in range(count):
        entry = work.listed.entries[batch.entries[n]]
        weights, mean_kw = _weights_at(model, work, own_type, entry), splat(0.0)
        block = 0
        while block < speeds:
            at = n * speeds + block
            power_kw = read_power(model.curves, tables, batch.speed_ms, batch.pieces, at)
            store(batch.power_kw, block, power_kw)
            mean_kw = fma(power_kw, load(work.frequency, weights + block), mean_kw)
            block += LANES
        power[entry.direction, entry.turbine] = model.share[entry.direction] * total(mean_kw)


@inner
def _copy_solution(
    model: Cascade,
    work: Work,
    own_type: int,
    number: int,
    size: int,
    sources: Floats,
    power: Floats,
) -> None:
    """Give the rest of a group, from the entry `number` on, the solution of the batch's only entry.

    Of its source, `size` values are copied.
    """
    entries, batch = work.listed.entries, work.batch
    solved = entries[batch.entries[0]].row * size
    weights, mean_kw = -1, 0.0
    while number:
        entry = entries[number]
        block, at = 0, entry.row * size
        while block < size:
            store(sources, at + block, load(sources, solved + block))
            block += LANES
        last_weights, weights = weights, _weights_at(model, work, own_type, entry)
        if weights != last_weights:
            summed_kw = splat(0.0)
            for first in range(0, len(model.speeds_ms), LANES):
                frequency = load(work.frequency, weights + first)
                summed_kw = fma(load(batch.power_kw, first), frequency, summed_kw)
            mean_kw = total(summed_kw)
        power[entry.direction, entry.turbine] = model.share[entry.direction] * mean_kw
        number = entry.next


@inner
def _solve_group(
    model: Cascade,
    shape: WakeShape,
    work: Work,
    stage: int,
    own_type: int,
    sources: Floats,
    power: Floats,
) -> None:
    """Solve the entries of a group, batch by batch, and leave it empty."""
    group = np.uint64(stage * work.listed.type_count + own_type)
    number, work.listed.first_in_group[group] = work.listed.first_in_group[group], 0
    are_waked, is_wake_needed = stage > 1, stage & 1
    # All turbines of a type that stand in no wake are alike, so only one of them is solved.
    most = len(work.batch.entries) if are_waked else 1
    while number:
        count, number = _find_speeds(model, shape, work, sources, own_type, number, most)
        if is_wake_needed:
            _store_sources(shape.by_speed, model, work, sources, own_type, count)
        _store_power(model, work, own_type, count, power)
        if not are_waked:
            size = model.source_size if is_wake_needed else 0
            _copy_solution(model, work, own_type, number, size, sources, power)
            return


@inner
def solve_groups(
    model: Cascade, shape: WakeShape, work: Work, sources: Floats, power: Floats
) -> None:
    """Solve all listed entries, stage by stage, and leave the list empty."""
    count = work.listed.count
    for stage in range(count.stages):
        for own_type in range(work.listed.type_count):
            _solve_group(model, shape, work, stage, np.uint32(own_type), sources, power)
    count.entries = count.stages = count.cones = 0
