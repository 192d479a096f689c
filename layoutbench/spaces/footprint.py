"""The spacing on a fine grid: which cells are too close to a built one.

That depends only on the offset between two cells. One footprint therefore serves the whole grid,
and no matrix of conflicts is needed. A place is a cell in one layer: layer * cells + cell.
"""

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import inner, kernel
from layoutbench.farm.grid import Grid
from layoutbench.spec import Bits, Floats, Integers


class Footprint(Bundle):
    """The cells around a turbine in which no other may stand, its own included.

    In the row that lies `down` rows further south, they reach from `first[reach + down]` to
    `last[reach + down]` columns further east. Where there are none, `first` is above `last`.
    """

    rows: int  # of the grid
    columns: int
    reach: int
    first: Integers
    last: Integers


def footprint_of(grid: Grid) -> Footprint:
    is_close = grid.close_offsets()
    across = is_close.shape[1] // 2
    first = is_close.argmax(axis=1) - across
    last = first + is_close.sum(axis=1) - 1  # an ellipse is convex, so a row has no gap
    return Footprint(grid.rows, grid.columns, len(is_close) // 2, first, last)


@inner
def are_too_close(footprint: Footprint, place: int, other: int) -> bool:
    columns, cells = footprint.columns, footprint.rows * footprint.columns
    row, column = divmod(place % cells, columns)
    other_row, other_column = divmod(other % cells, columns)
    line = footprint.reach + other_row - row
    if not 0 <= line < len(footprint.first):
        return False
    return footprint.first[line] <= other_column - column <= footprint.last[line]


@inner
def covered_cells(footprint: Footprint, cell: int, line: int) -> tuple[int, int]:
    """The start and the stop of the cells that one line of a turbine's footprint covers."""
    row, column = divmod(cell, footprint.columns)
    row += line - footprint.reach
    west = max(0, column + footprint.first[line])
    east = min(footprint.columns, column + footprint.last[line] + 1)
    if west >= east or not 0 <= row < footprint.rows:
        return 0, 0
    return row * footprint.columns + west, row * footprint.columns + east


@kernel
def count_close_pairs(footprint: Footprint, built: Bits, before: Integers, pairs: Floats) -> None:
    """For each row of built cells, count the pairs that are too close. `before` is work space."""
    cells = built.shape[1]
    for n in range(len(built)):
        before[0] = 0
        for cell in range(cells):
            before[cell + 1] = before[cell] + built[n, cell]
        covered = 0
        for cell in range(cells):
            if built[n, cell]:
                for line in range(len(footprint.first)):
                    start, stop = covered_cells(footprint, cell, line)
                    covered += before[stop] - before[start]
        pairs[n] = (covered - before[cells]) // 2  # each turbine covers itself too


@kernel
def flips_keep_spacing(footprint: Footprint, bits: Bits, built: Integers, flips: Integers) -> bool:
    """Whether a feasible layout, with these built places, keeps the spacing after the flips."""
    for coming in flips:
        if bits[coming]:
            continue
        for other in built:
            if are_too_close(footprint, coming, other):
                leaves = False
                for place in flips:
                    leaves |= place == other
                if not leaves:
                    return False
        for other in flips:
            if other != coming and not bits[other] and are_too_close(footprint, coming, other):
                return False
    return True


def room_on(grid: Grid, allowed: Bits) -> int:
    """A number of turbines that the allowed cells of a fine grid cannot pass."""
    on_grid = allowed.reshape(grid.rows, grid.columns)
    return min(_bound_by_blocks(grid, on_grid), _bound_by_area(grid, on_grid))


def _bound_by_blocks(grid: Grid, allowed: Bits) -> int:
    """The fewest blocks that cover the cells, where a block is too small for two turbines."""
    footprint = footprint_of(grid)
    fewest, width = int(allowed.sum()), grid.columns
    for down in range(footprint.reach + 1):
        line = footprint.reach + down
        width = min(width, 1 - footprint.first[line], 1 + footprint.last[line])
        if width < 1:
            break
        strips = np.logical_or.reduceat(allowed, np.arange(0, grid.rows, down + 1), axis=0)
        blocks = np.logical_or.reduceat(strips, np.arange(0, grid.columns, width), axis=1)
        fewest = min(fewest, int(blocks.sum()))
    return fewest


def _bound_by_area(grid: Grid, allowed: Bits) -> int:
    """The most turbines by area: the cells within half of the spacing of two cannot overlap."""
    disc = grid.close_offsets(share=0.5)
    shape = grid.rows + disc.shape[0] - 1, grid.columns + disc.shape[1] - 1
    spectrum = np.multiply(np.fft.rfft2(allowed, shape), np.fft.rfft2(disc, shape))
    within_a_disc = np.fft.irfft2(spectrum, shape) > 0.5
    return int(within_a_disc.sum() // disc.sum())
