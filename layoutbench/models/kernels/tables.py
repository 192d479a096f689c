"""The tables in which tabled.py looks up every wake on a grid, for a constant Ct.

A place is a cell with one of the types that may be chosen, so the places form one layer of cells
for each such type. The targets of wakes are the places, and then our own fixed turbines.

A pair's terms depend only on its two layers and its offset. Each pair of layers therefore needs
(2 rows - 1)(2 columns - 1) short lists, however many turbines there are. Each of our fixed
turbines is a layer of its own, with a single cell. The wakes of all fixed turbines never change,
and form the background.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.errors import InputError
from layoutbench.farm.grid import Grid
from layoutbench.farm.layout import Fleet
from layoutbench.models.kernels.deficit import summed_terms, wake_terms
from layoutbench.models.kernels.response import Response
from layoutbench.models.kernels.wake_table import Wakes
from layoutbench.spec import Floats, Indices, Integers

_MAX_ENTRIES = 20_000_000
_MAX_LISTED = 500_000


class Lists(Bundle):
    """List n is item[start[n]:stop[n]], with the terms value[start[n]:stop[n]]."""

    start: Indices
    stop: Indices
    item: Indices
    value: Floats


def _lists(start: np.ndarray, stop: np.ndarray, item: np.ndarray, value: Floats) -> Lists:
    return Lists(start.astype(np.uint32), stop.astype(np.uint32), item.astype(np.uint32), value)


class Tabled(Bundle):
    """The lookup tables of a grid's wakes, as the tabled kernels read them."""

    directions: int
    as_target: Integers  # (targets,): the list for a pair is as_target[target] - as_source[place]
    as_source: Integers  # (places,)
    by_offset: Lists  # of directions; each is padded with zeros to an even length of at least 2
    background: Floats  # (targets, directions); empty without fixed turbines
    point: Integers  # (targets,): each one's point in the response
    first_column: Integers  # (targets,): where each one's columns begin in the response
    by_cell: Lists  # of source cells, for each row of `waked`; empty where going by pairs is faster
    # (cells * directions, 2): cell and direction, from the shortest list to the longest.
    waked: Indices
    response: Response


def by_cell_ns(listed: int, lists: int) -> float:
    """A rough time for one layout, going through the lists by cell."""
    return 0.05 * listed + 0.7 * lists


def by_pairs_ns(turbines: int, directions: int) -> float:
    """A rough time for one layout, going through its pairs."""
    return turbines * (2.0 * turbines + directions)


class _Entries(NamedTuple):
    """The terms that are not 0, sorted by their list."""

    list_index: Integers
    direction: Integers
    value: Floats


def _offsets(grid: Grid) -> tuple[Integers, Integers]:
    """For each offset, how many rows down and how many columns right the target lies."""
    down, right = np.mgrid[1 - grid.rows : grid.rows, 1 - grid.columns : grid.columns]
    return down.ravel(), right.ravel()


class _Targets(NamedTuple):
    """Some targets of one type, as they lie from a source, and the lists of those pairs."""

    own_type: int
    dx: Floats
    dy: Floats
    list_index: Integers  # for a source of the first layer


def _targets(fleet: Fleet, grid: Grid) -> Iterator[_Targets]:
    """Each layer of places at every offset, and then our fixed turbines from every cell."""
    down, right = _offsets(grid)
    layers = len(fleet.choices)
    lists_of_layer = layers * len(down)
    dx, dy = grid.cell_m * np.array([right, -down], dtype=np.float64)
    offset = np.arange(len(down))
    for layer, own_type in enumerate(fleet.choices.tolist()):
        yield _Targets(own_type, dx, dy, layer * lists_of_layer + offset)
    occurs = (down <= 0) & (right <= 0)
    shifts = fleet.fixed.xy[fleet.fixed.counted] - grid.centres()[0]
    types = fleet.fixed.type_index[fleet.fixed.counted]
    for own_type in np.unique(types).tolist():
        own = np.flatnonzero(types == own_type)[:, None]
        yield _Targets(
            own_type,
            (dx[occurs] + shifts[own, 0]).ravel(),
            (dy[occurs] + shifts[own, 1]).ravel(),
            ((layers + own) * lists_of_layer + offset[occurs]).ravel(),
        )


def _check_size(wakes: int, fleet: Fleet) -> None:
    if wakes > _MAX_ENTRIES:
        fewer = ", or count fewer fixed turbines" if fleet.fixed.counted.any() else ""
        raise InputError(
            f"the grid has over {_MAX_ENTRIES:,} wakes to store; use larger cells or"
            f" wind.step_deg{fewer}"
        )


def check_lists(fleet: Fleet, grid: Grid) -> None:
    """Raise InputError if the lists alone are too many, whatever they will hold."""
    layers, own_fixed = len(fleet.choices), int(fleet.fixed.counted.sum())
    _check_size(((layers + own_fixed) * layers - 1) * len(_offsets(grid)[0]), fleet)


def _entries(
    wakes: Wakes, ct: Floats, fleet: Fleet, grid: Grid, directions_deg: Floats
) -> _Entries:
    check_lists(fleet, grid)
    offsets = len(_offsets(grid)[0])
    found, count = [], 0
    for target, dx, dy, lists in _targets(fleet, grid):
        for layer, source in enumerate(fleet.choices.tolist()):
            for d, direction_deg in enumerate(directions_deg):
                terms = wake_terms(wakes, source, target, ct[source], dx, dy, direction_deg)
                felt = np.flatnonzero(terms)
                found.append((lists[felt] + layer * offsets, np.full(len(felt), d), terms[felt]))
                count += len(felt)
                _check_size(count, fleet)
    list_index, direction, value = (np.concatenate(column) for column in zip(*found, strict=True))
    order = np.argsort(list_index, kind="stable")
    return _Entries(list_index[order], direction[order], value[order])


def _by_offset(entries: _Entries, lists: int, directions: int) -> Lists:
    length = np.bincount(entries.list_index, minlength=lists)
    room = np.maximum(2, length + length % 2)
    start = np.cumsum(room) - room
    first_entry = np.cumsum(length) - length
    slot = (start - first_entry)[entries.list_index] + np.arange(len(entries.value))
    direction = np.arange(room.sum()) % directions
    direction[slot] = entries.direction
    value = np.zeros(room.sum())
    value[slot] = entries.value
    return _lists(start, start + length, direction, value)


def _by_cell(entries: _Entries, grid: Grid, directions: int) -> tuple[Lists, Indices]:
    """For each cell and direction, all cells that can wake it."""
    down, right = _offsets(grid)
    row, column = np.divmod(np.arange(grid.cells), grid.columns)
    from_row = row[:, None] - down[entries.list_index]
    from_column = column[:, None] - right[entries.list_index]
    on_grid = (
        (from_row >= 0) & (from_row < grid.rows) & (from_column >= 0) & (from_column < grid.columns)
    )
    cell, entry = np.nonzero(on_grid)
    source = (from_row * grid.columns + from_column)[cell, entry]
    key = cell * directions + entries.direction[entry]
    length = np.bincount(key, minlength=grid.cells * directions)
    # Lists of one length in a row make the loop predictable.
    keys = np.argsort(length, kind="stable")
    order = np.lexsort((key, length[key]))
    stop = np.cumsum(length[keys])
    lists = _lists(stop - length[keys], stop, source[order], entries.value[entry][order])
    return lists, np.column_stack(np.divmod(keys, directions)).astype(np.uint32)


def _background(
    wakes: Wakes, ct: Floats, fleet: Fleet, xy: Floats, types: Integers, directions_deg: Floats
) -> Floats:
    """The summed terms of the fixed turbines on targets at xy, (targets, directions)."""
    fixed = fleet.fixed
    if not len(fixed):
        return np.zeros((0, len(directions_deg)))
    background = np.zeros((len(xy), len(directions_deg)))
    for target in np.unique(types):
        for source in np.unique(fixed.type_index):
            sources = fixed.xy[fixed.type_index == source]
            background[types == target] += summed_terms(
                wakes, source, target, ct[source], sources, xy[types == target], directions_deg
            )
    return background


def grid_points(fleet: Fleet, grid: Grid) -> Floats:
    """Where a target may stand: the centres of the cells, and then our fixed turbines."""
    return np.vstack([grid.centres(), fleet.fixed.xy[fleet.fixed.counted]])


def tabled_model(
    wakes: Wakes,
    ct: Floats,
    fleet: Fleet,
    grid: Grid,
    directions_deg: Floats,
    response: Response,
    turbines: int,
) -> Tabled:
    """The tables of a grid. `response` has a column for each type and direction.

    On a map it has a point for each of `grid_points`. `turbines` is a typical count, by which the
    faster kernel is chosen.
    """
    directions, layers = len(directions_deg), len(fleet.choices)
    own_types = fleet.fixed.type_index[fleet.fixed.counted]
    down, right = _offsets(grid)
    offsets = len(down)
    row, column = np.divmod(np.arange(grid.cells), grid.columns)
    cell_code = np.tile(row * (2 * grid.columns - 1) + column, layers)
    place_layer = np.repeat(np.arange(layers), grid.cells)
    target_layer = np.append(place_layer, layers + np.arange(len(own_types)))
    target_code = np.append(cell_code, np.zeros(len(own_types), dtype=np.int64))
    target_type = np.append(fleet.choices[place_layer], own_types)
    point = np.append(
        np.tile(np.arange(grid.cells), layers), grid.cells + np.arange(len(own_types))
    )

    entries = _entries(wakes, ct, fleet, grid, directions_deg)
    by_cell, waked = _lists(*np.zeros((4, 0))), np.zeros((0, 2), dtype=np.uint32)
    if fleet.is_plain:
        listed = int(
            ((grid.rows - abs(down)) * (grid.columns - abs(right)))[entries.list_index].sum()
        )
        faster = by_cell_ns(listed, grid.cells * directions) < by_pairs_ns(turbines, directions)
        if faster and listed <= _MAX_LISTED:
            by_cell, waked = _by_cell(entries, grid, directions)
    return Tabled(
        directions=directions,
        as_target=target_layer * layers * offsets + offsets // 2 + target_code,
        as_source=cell_code - place_layer * offsets,
        by_offset=_by_offset(entries, (layers + len(own_types)) * layers * offsets, directions),
        background=_background(
            wakes, ct, fleet, grid_points(fleet, grid)[point], target_type, directions_deg
        ),
        point=point,
        first_column=target_type * directions,
        by_cell=by_cell,
        waked=waked,
        response=response,
    )
