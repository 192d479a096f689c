"""Building layouts that keep the spacing on a fine grid. Sampling, repair and the box all do so."""

import math

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import inner, kernel
from layoutbench.compiled.rng import Stream, below, uniform
from layoutbench.spaces.footprint import Footprint, are_too_close, covered_cells
from layoutbench.spec import Bits, Integers

_NO_CELL = -1
_FORBIDDEN = 2  # the cover of a forbidden cell, which is thus never open, nor open to a swap
_SWAPS_A_TURBINE = 100  # that are tried on a full site, to make room for more
_PATIENCE = 100  # times as many, before a site is said to be too small


class _Work(Bundle):
    """A layout that is being built."""

    footprint: Footprint
    layers: int
    usable: Integers  # the allowed cells
    cover: Integers  # (cells,): how many turbines are too close to each. It is open at 0.
    places: Integers  # of the turbines so far
    spare: Integers  # (cells,)


@kernel
def _cover(work: _Work, place: int, change: int) -> int:
    """Add a turbine's footprint to the cover, or take it off."""
    footprint, cover = work.footprint, work.cover
    for line in range(len(footprint.first)):
        start, stop = covered_cells(footprint, place % len(cover), line)
        for cell in range(start, stop):
            cover[cell] += change
    return change


@inner
def _build(work: _Work, count: int, place: int) -> int:
    """Build one more turbine, and return the new count."""
    work.places[count] = place
    return count + _cover(work, place, 1)


@kernel
def _nearest_open(work: _Work, cell: int, farthest: int, state: Stream) -> int:
    """The nearest open cell in a square that grows to `farthest` cells each way, or _NO_CELL."""
    rows, columns = work.footprint.rows, work.footprint.columns
    row, column = divmod(cell, columns)
    y, x = row + 0.1 * (uniform(state) - 0.5), column + 0.1 * (uniform(state) - 0.5)  # for ties
    nearest, least, reach = _NO_CELL, math.inf, 1
    while nearest == _NO_CELL and reach < 2 * farthest:
        for other_row in range(max(0, row - reach), min(rows, row + reach + 1)):
            for other_column in range(max(0, column - reach), min(columns, column + reach + 1)):
                other = other_row * columns + other_column
                if work.cover[other] == 0:
                    squared = (other_row - y) ** 2 + (other_column - x) ** 2
                    if squared < least:
                        nearest, least = other, squared
        reach *= 2
    return nearest


@kernel
def _build_in_order(
    work: _Work, order: Integers, wanted: int, fewest: int, most: int, nudges: bool, state: Stream
) -> int:
    """`Packer.build` on an empty site, until no cell is open. Returns the count."""
    footprint, cells = work.footprint, len(work.cover)
    count = crowded_out = 0
    for n in range(len(order)):
        if count >= (most if n < wanted else fewest):
            return count
        if work.cover[order[n] % cells] == 0:
            count = _build(work, count, order[n])
        elif crowded_out < cells:
            work.spare[crowded_out] = order[n]
            crowded_out += 1
    for place in work.spare[:crowded_out]:
        is_needed = count < fewest
        if not (is_needed or nudges):
            return count
        farthest = max(footprint.rows, footprint.columns) if is_needed else footprint.reach + 1
        cell = _nearest_open(work, place % cells, farthest, state)
        if cell != _NO_CELL:
            count = _build(work, count, place - place % cells + cell)
        elif is_needed:
            return count
    if count < fewest:
        for n in range(len(work.usable)):
            work.spare[n] = work.usable[n]
        left = len(work.usable)
        while count < fewest and left:
            n = below(state, left)
            left -= 1
            cell, work.spare[n] = work.spare[n], work.spare[left]
            if work.cover[cell] == 0:
                count = _build(work, count, below(state, work.layers) * cells + cell)
    return count


@kernel
def _swap(work: _Work, count: int, needed: int, tries: int, state: Stream) -> int:
    """Move turbines to random cells that they alone cover, and fill the room that this makes.

    It ends early if it has raised the count to `needed`. Returns the count.
    """
    footprint, cells = work.footprint, len(work.cover)
    for _ in range(tries):
        cell = work.usable[below(state, len(work.usable))]
        if work.cover[cell] != 1:
            continue
        turbine = 0
        while not are_too_close(footprint, cell, work.places[turbine]):
            turbine += 1
        old = work.places[turbine]
        _cover(work, old, -1)
        _build(work, turbine, old - old % cells + cell)
        for line in range(len(footprint.first) if count < needed else 0):
            start, stop = covered_cells(footprint, old % cells, line)
            for freed in range(start, stop):
                if work.cover[freed] == 0:
                    count = _build(work, count, below(state, work.layers) * cells + freed)
                    if count == needed:
                        return count
    return count


@kernel
def shuffle(values: Integers, state: Stream) -> None:
    for n in range(len(values) - 1, 0, -1):
        other = below(state, n + 1)
        values[n], values[other] = values[other], values[n]


class Packer:
    """Builds one layout after another. Only one thread may use it at a time."""

    def __init__(self, footprint: Footprint, allowed: Bits, layers: int) -> None:
        self._empty_site = np.where(allowed, 0, _FORBIDDEN)
        cover, places, spare = np.empty((3, len(allowed)), dtype=np.int64)
        self._work = _Work(footprint, layers, np.flatnonzero(allowed), cover, places, spare)
        self._count = 0

    @property
    def places(self) -> Integers:
        """A view of the places of the last layout."""
        return self._work.places[: self._count]

    def build(self, order: Integers, wanted: int, fewest: int, most: int, state: Stream) -> None:
        """Start anew, and build each of these allowed places that keeps the spacing, in order.

        The first `wanted` places are built up to `most` turbines, and the others up to `fewest`.
        While there are still too few, a turbine that was crowded out takes the nearest open cell,
        and then new ones take random cells. The site may be full before there are enough.

        Where `order` is all wanted and no more than `most`, it is a layout to be kept whole. A
        turbine that was crowded out then takes an open cell nearby even if there are enough.
        """
        self._work.cover[:] = self._empty_site
        nudges = wanted == len(order) <= most
        self._count = _build_in_order(self._work, order, wanted, fewest, most, nudges, state)

    def shake(self, needed: int, state: Stream, patience: int = 1) -> None:
        """Move turbines a little, for some time or until that has made room for `needed`."""
        tries = patience * _SWAPS_A_TURBINE * needed
        self._count = _swap(self._work, self._count, needed, tries, state)

    def densest(self, needed: int) -> Integers:
        """The cells of the fullest layout that it finds. It tries harder to reach `needed`."""
        cells, state = self._work.usable, np.zeros(1, dtype=np.uint64)
        row, column = np.divmod(cells, self._work.footprint.columns)
        best = cells[:0]
        for first, second in ((row, column), (column, row)):
            for first_sign, second_sign in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
                order = cells[np.lexsort((second_sign * second, first_sign * first))]
                self.build(order, 0, len(order), len(order), state)
                if self._count > len(best):
                    best = self.places.copy()
        if len(best) >= needed:
            return best
        self.build(best, len(best), 0, len(best), state)
        self.shake(needed, state, _PATIENCE)
        return self.places % len(self._empty_site)
