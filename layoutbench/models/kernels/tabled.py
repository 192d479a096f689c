"""Turbines on a grid, with a constant Ct: every wake is looked up in the tables of tables.py.

Most grids go through the pairs of each layout. A small, crowded grid instead goes through all
that can wake each cell, for eight layouts at a time.
"""

from typing import Any

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import inner, kernel, spread
from layoutbench.compiled.simd import LANES, fma, lane, load, splat, store, total
from layoutbench.models.kernels.response import Response, block_power, column_power, layouts_power
from layoutbench.models.kernels.tables import Lists, Tabled, by_cell_ns, by_pairs_ns
from layoutbench.spec import Bits, Floats, Indices

unsigned: Any = np.uint64  # an index of this type is not tested for being negative


@inner
def _target_power(model: Tabled, target: int, sums: Floats) -> float:
    """The mean kW of a turbine with these sums of terms, one for each direction."""
    r, first_column = model.response, model.first_column[target]
    in_vectors = 0 if r.stride else model.directions - model.directions % LANES
    power = 0.0
    if in_vectors:
        lanes = splat(0.0)
        for block in range(0, in_vectors, LANES):
            lanes = lanes + block_power(r, first_column + block, load(sums, block))
        power = total(lanes)
    for d in range(in_vectors, model.directions):
        power += column_power(r, model.point[target], first_column + d, sums[d])
    return power


@kernel
def _by_cells(
    lists: Lists, waked: Indices, r: Response, bits: Bits, built: Floats, power_kw: Floats
) -> None:
    """power = sum_i x_i sum_d R_d(sum_j x_j term_ijd), with a layout in each lane of `built`."""
    for first in range(0, len(bits), LANES):
        count = min(LANES, len(bits) - first)
        for cell in range(len(built) if count < LANES else 0):
            store(built, LANES * cell, splat(0.0))
        for n in range(count):
            row = bits[first + n]
            for cell in range(len(row)):
                built[cell, n] = row[cell]
        power = splat(0.0)
        for n in range(len(waked)):
            summed = splat(0.0)
            for entry in range(unsigned(lists.start[n]), unsigned(lists.stop[n])):
                summed = fma(load(built, LANES * lists.item[entry]), lists.value[entry], summed)
            place, d = np.int64(waked[n, 0]), np.int64(waked[n, 1])
            power = power + layouts_power(r, place, d, summed, load(built, LANES * place) > 0.0)
        for n in range(count):
            power_kw[first + n] = lane(power, n)


@kernel
def _by_pairs(
    model: Tabled,
    bits: Bits,
    targets: Indices,
    sums: Floats,
    each_kw: Floats,
    power_kw: Floats,
    direction_kw: Floats | None,
) -> None:
    """The same sum over the pairs of each layout.

    each_kw is (layouts, targets), or empty if not wanted. Each direction's power is added to
    direction_kw, (layouts, directions).
    """
    lists, places = model.by_offset, bits.shape[1]
    fixed = len(model.as_target) - places
    for layout in range(len(bits)):
        built = 0
        for place in range(places):
            targets[unsigned(built)] = place
            built += bits[layout, place]
        for n in range(fixed):
            targets[built + n] = places + n
        power = 0.0
        for target in targets[: built + fixed]:
            for d in range(len(sums)):
                sums[d] = model.background[target, d] if len(model.background) else 0.0
            as_target = model.as_target[target]
            for source in range(built):
                offset = unsigned(as_target - model.as_source[targets[source]])
                entry = unsigned(lists.start[offset])
                while True:  # two at a time: nearly always once, which the processor then predicts
                    sums[lists.item[entry]] += lists.value[entry]
                    sums[lists.item[entry + unsigned(1)]] += lists.value[entry + unsigned(1)]
                    entry += unsigned(2)
                    if entry >= lists.stop[offset]:
                        break
            own_kw = _target_power(model, target, sums)
            power += own_kw
            if len(each_kw):
                each_kw[layout, target] = own_kw
            if direction_kw is not None:
                point, first_column = model.point[target], model.first_column[target]
                for d in range(len(sums)):
                    part_kw = column_power(model.response, point, first_column + d, sums[d])
                    direction_kw[layout, d] += part_kw
        power_kw[layout] = power


class TabledWork(Bundle):
    """Work arrays. Each thread needs its own."""

    built: Floats  # (places, 8), as in _by_cells
    targets: Indices  # (targets + 1,)
    sums: Floats  # (directions,)
    nothing: Floats  # (0, 0)


def _work_arrays(model: Tabled) -> tuple[Floats, Indices, Floats]:
    built = np.empty((len(model.as_source) if len(model.waked) else 0, LANES))
    return built, np.empty(len(model.as_target) + 1, dtype=np.uint32), np.empty(model.directions)


def tabled_work(model: Tabled) -> TabledWork:
    return TabledWork(*_work_arrays(model), np.empty((0, 0)))


@inner
def fill_power(model: Tabled, work: TabledWork, bits: Bits, power_kw: Floats) -> None:
    """`tabled_power_kw`, for another kernel."""
    if len(model.waked):
        _by_cells(model.by_cell, model.waked, model.response, bits, work.built, power_kw)
    else:
        _by_pairs(model, bits, work.targets, work.sums, work.nothing, power_kw, None)


def _run_by_pairs(
    model: Tabled, bits: Bits, each_kw: Floats, power_kw: Floats, direction_kw: Floats | None = None
) -> None:
    def some_layouts(start: int, stop: int) -> None:
        _, targets, sums = _work_arrays(model)
        rows = slice(start, stop)
        by_direction = None if direction_kw is None else direction_kw[rows]
        _by_pairs(model, bits[rows], targets, sums, each_kw[rows], power_kw[rows], by_direction)

    spread(some_layouts, len(bits), by_pairs_ns(int(np.count_nonzero(bits[:1])), model.directions))


def tabled_power_kw(model: Tabled, bits: Bits) -> Floats:
    """The mean power of our turbines in each layout: (layouts, places) to (layouts,)."""
    power_kw = np.empty(len(bits))
    if not len(model.waked):
        _run_by_pairs(model, bits, np.empty((0, 0)), power_kw)
        return power_kw

    def some_layouts(start: int, stop: int) -> None:
        built, _, _ = _work_arrays(model)
        rows = slice(start, stop)
        _by_cells(model.by_cell, model.waked, model.response, bits[rows], built, power_kw[rows])

    spread(some_layouts, len(bits), by_cell_ns(len(model.by_cell.value), len(model.waked)))
    return power_kw


def tabled_each_kw(model: Tabled, bits: Bits, direction_kw: Floats | None = None) -> Floats:
    """The mean power of each target, (layouts, targets). It is 0 at an empty place."""
    each_kw = np.zeros((len(bits), len(model.as_target)))
    _run_by_pairs(model, bits, each_kw, np.empty(len(bits)), direction_kw)
    return each_kw
