"""The space of a grid problem: which cells are built, and with which type."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from layoutbench.compiled.jit import inner, kernel
from layoutbench.compiled.rng import Stream, below, fill_uniform, stream, stream_of
from layoutbench.errors import InputError
from layoutbench.farm.constants import MAX_TURBINES, TOLERANCE_M
from layoutbench.farm.grid import HARD, SOFT, Grid
from layoutbench.farm.layout import ABSENT, Fleet, Layout, LayoutBatch
from layoutbench.farm.spacing import as_ellipse, in_words
from layoutbench.spaces.base import NO_SALT, BitSpace, Counts, LayoutSpace, abridged, check_count
from layoutbench.spaces.footprint import Footprint, footprint_of
from layoutbench.spec import Bits, Floats, Integers


@kernel
def _repair_count(
    X: Bits, allowed: Bits, least: int, most: int, state: Stream, cells: Integers
) -> None:
    """Clear forbidden cells, then build or clear random ones until a row has `least` to `most`."""
    for row in X:
        count = 0
        for cell in range(len(row)):
            row[cell] &= allowed[cell]
            count += row[cell]
        if least <= count <= most:
            continue
        surplus = count > most
        changes = count - most if surplus else least - count
        choices = 0
        for cell in range(len(row)):
            cells[choices] = cell
            choices += allowed[cell] & (row[cell] == surplus)
        for left in range(choices, choices - changes, -1):
            n = below(state, left)
            row[cells[n]] = not surplus
            cells[n] = cells[left - 1]


@kernel
def count_turbines(
    X: Bits,
    choices: Integers,
    soft: Bits,
    allowed: Bits,
    by_type: Integers,
    penalised: Integers,
    forbidden: Integers,
) -> None:
    """Count each layout's turbines: by type, in penalised cells and in forbidden ones."""
    cells = X.shape[1] // len(choices)
    for n in range(len(X)):
        penalised[n] = forbidden[n] = 0
        for layer in range(len(choices)):
            row = X[n, layer * cells : (layer + 1) * cells]
            built = in_soft = in_forbidden = np.uint32(0)
            for cell in range(cells):
                built = np.uint32(built + row[cell])
                in_soft = np.uint32(in_soft + (row[cell] & soft[cell]))
                in_forbidden = np.uint32(in_forbidden + (row[cell] > allowed[cell]))
            by_type[n, choices[layer]] = built
            penalised[n] += in_soft
            forbidden[n] += in_forbidden


@inner
def allows_flips(
    bits: Bits, cells: int, built: int, fewest: int, most: int, flips: Integers
) -> bool:
    """Whether flipping these usable places keeps one turbine a cell, and `fewest` to `most`."""
    for place in flips:
        built += -1 if bits[place] else 1
        cell, in_cell = place % cells, 0
        for other in range(cell, len(bits), cells):
            in_cell += bits[other]
        for other in flips:
            if other % cells == cell:
                in_cell += -1 if bits[other] else 1
        if in_cell > 1:
            return False
    return fewest <= built <= most


class Census(NamedTuple):
    counts: Counts
    G: Floats | None  # None if the space has no constraints


class GridSpace(BitSpace, LayoutSpace):
    """One bit a cell, north row first.

    Where the type is chosen, there is such a layer for each type.

    A bit is called a place. `allowed` and `soft` have one value a place, and `centres` one a cell.

    Args:
        grid: The cells and their zones.
        fleet: The types and the fixed turbines. No cell within the spacing of one can be built.
        turbines: The number of new turbines, or None if it is free.
        any_density: Whether samples spread over all counts, as a Pareto front does.
    """

    def __init__(
        self, grid: Grid, fleet: Fleet, turbines: int | None = None, any_density: bool = False
    ) -> None:
        self.grid, self.fleet, self.turbines, self.any_density = grid, fleet, turbines, any_density
        self.layers = len(fleet.choose)
        self.chooses_types = self.layers > 1
        super().__init__(self.layers * grid.cells)
        self.spacing = as_ellipse(grid.spacing_m or grid.cell_m)
        self.centres = grid.centres()
        self.allowed_cells = ~grid.marked(HARD) & self._clear_of_fixed()
        self.allowed = np.tile(self.allowed_cells, self.layers)
        self.soft = np.tile(grid.marked(SOFT), self.layers)
        self.penalty = 1 / max(1, int(self.soft[: grid.cells].sum()))
        self.usable = int(self.allowed_cells.sum())
        self._check_room()
        self._stated_most = turbines or min(fleet.max_turbines or self.usable, self.usable)
        self.most_turbines = min(self._stated_most, self.room)
        is_capped = turbines is not None or self._stated_most < self.usable
        self._limits_count = is_capped or self.has_least_count
        self._forbids = self.usable < grid.cells
        self.n_constraints = self._limits_count + self._forbids + self.chooses_types

    @cached_property
    def room(self) -> int:
        """A number of new turbines that the site cannot pass."""
        return self.usable

    @cached_property
    def footprint(self) -> Footprint:
        return footprint_of(self.grid)

    def _clear_of_fixed(self) -> Bits:
        if not len(self.fleet.fixed):
            return np.ones(self.grid.cells, dtype=bool)
        from scipy.spatial import KDTree

        fixed, centres = map(self.spacing.to_round, (self.fleet.fixed.xy, self.centres))
        return KDTree(fixed).query(centres)[0] >= self.spacing_m - TOLERANCE_M

    def _check_room(self) -> None:
        needed = self.fewest_turbines
        check_count(needed)
        if needed > self.usable:
            if needed <= (~self.grid.marked(HARD)).sum():
                raise InputError(
                    f"the fixed turbines leave no room for {needed} more: {self.usable} usable"
                    f" cells keep turbines {in_words(self.spacing)}"
                )
            raise InputError(
                f"the site is too small: {needed} turbines do not fit its {self.usable} usable"
                " cells"
            )
        if self.turbines is None and self.room > 4 * MAX_TURBINES:
            raise InputError(
                f"a free count on {self.usable:,} cells is beyond the limits, which allow"
                f" {4 * MAX_TURBINES:,}; set turbines"
            )

    def by_layer(self, X: np.ndarray) -> np.ndarray:
        """A view of X as (layouts, layers, cells)."""
        return X.reshape(len(X), self.layers, self.grid.cells)

    def census(self, X: Bits) -> Census:
        """Count each layout's turbines. G has a column for each of these rules that the space has:

        turbines too many or too few; turbines in forbidden cells; turbines in a cell that has one.
        """
        by_type = np.zeros((len(X), len(self.fleet.types)), dtype=np.int64)
        penalised = np.zeros(len(X), dtype=np.int64)
        forbidden = np.zeros(len(X), dtype=np.int64)
        count_turbines(
            X, self.fleet.choices, self.soft, self.allowed, by_type, penalised, forbidden
        )
        counts = Counts(by_type, penalised)
        if not self.n_constraints:
            return Census(counts, None)
        G = np.empty((len(X), self.n_constraints))
        if self._limits_count:
            built = by_type.sum(axis=1)
            surplus = built - self._stated_most
            G[:, 0] = np.maximum(surplus, 0) if self.turbines is None else np.abs(surplus)
            if self.has_least_count:
                G[:, 0] += np.maximum(self.fewest_turbines - built, 0)
        if self._forbids:
            G[:, int(self._limits_count)] = forbidden
        if self.chooses_types:
            built_cells = self.by_layer(X).any(axis=1).sum(axis=1)
            G[:, self._limits_count + self._forbids] = by_type.sum(axis=1) - built_cells
        return Census(counts, G)

    def counts(self, X: Bits) -> Counts:
        return GridSpace.census(self, X).counts  # a subclass adds only to G

    def free_cell(self, bits: Bits, point: Floats, leaving: int | None) -> int | None:
        """The cell at a point, if a turbine may stand there once the place `leaving` is cleared."""
        cell, cells = int(self.grid.cell_of(point[None])[0]), self.grid.cells
        if cell < 0 or not self.allowed_cells[cell]:
            return None
        is_its_own = leaving is not None and leaving % cells == cell
        return cell if is_its_own or not bits[cell::cells].any() else None

    def _draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        if self.turbines is not None:
            X = np.zeros((count, self.n_var), dtype=bool)
        elif self.any_density or self._limits_count:
            lowest = (self.fewest_turbines - 1) / self.usable / self.layers
            highest = self.most_turbines / self.usable / self.layers
            lots = rng.random((count, self.n_var))
            X = lots < lowest + (highest - lowest) * rng.random((count, 1))
        elif self.chooses_types:
            X = rng.random((count, self.n_var)) < 1 - 0.5 ** (1 / self.layers)  # half of the cells
        else:
            X = super()._draw(count, rng)
        self.repair_in_place(X, stream(rng))
        return X

    def repair_in_place(self, X: np.ndarray, state: Stream) -> None:
        """An empty farm is no layout, so it gets one turbine."""
        if not self.n_constraints and X.any(axis=1).all():
            return
        built = self.by_layer(X).sum(axis=1) > 0 if self.chooses_types else X
        work = np.empty(self.grid.cells + 1, dtype=np.int64)
        _repair_count(
            built, self.allowed_cells, self.fewest_turbines, self.most_turbines, state, work
        )
        if self.chooses_types:
            # Each built cell keeps one of its types at random. A newly built cell draws from all.
            lots = np.empty(X.size)
            fill_uniform(state, lots)
            winner = (lots.reshape(self.by_layer(X).shape) + self.by_layer(X)).argmax(axis=1)
            self.by_layer(X)[:] = built[:, None] & (
                winner[:, None] == np.arange(self.layers)[:, None]
            )

    def repair_offspring(
        self, X: np.ndarray, priority: np.ndarray | None = None, salt: Stream = NO_SALT
    ) -> bool:
        if self.has_least_count:
            for row in np.flatnonzero(X.sum(axis=1) < self.fewest_turbines):
                self.repair_in_place(X[row : row + 1], stream_of(X[row]) ^ salt)
        return self.has_least_count

    def layout(self, x: ArrayLike) -> Layout:
        """The turbines come in the order of their cells."""
        cell, layer = np.nonzero(self.check(x).reshape(self.layers, self.grid.cells).T)
        return self.fleet.indexed_layout(self.centres[cell], self.fleet.choices[layer])

    def _slots_of(self, X: Bits) -> tuple[Integers, Integers, Integers, Integers]:
        """The row, the slot, the cell and the layer of every turbine in X."""
        row, cell, layer = np.nonzero(self.by_layer(X).transpose(0, 2, 1))
        return row, np.arange(len(row)) - np.searchsorted(row, row), cell, layer

    def in_slot_order(self, X: np.ndarray, each: Floats) -> Floats:
        row, slot, cell, layer = self._slots_of(X)
        new = np.zeros((len(X), slot.max(initial=0) + 1))
        new[row, slot] = each[row, layer * self.grid.cells + cell]
        return np.hstack([new, each[:, self.n_var :]])

    def new_turbines(self, X: np.ndarray) -> LayoutBatch:
        row, slot, cell, layer = self._slots_of(X)
        slots = slot.max(initial=0) + 1
        xy, types = np.full((len(X), slots, 2), np.nan), np.full((len(X), slots), ABSENT)
        xy[row, slot], types[row, slot] = self.centres[cell], self.fleet.choices[layer]
        return LayoutBatch(xy, types)

    def vectors(self, batch: LayoutBatch) -> np.ndarray:
        row, slot = np.nonzero(batch.type_index != ABSENT)
        layer = (batch.type_index[row, slot, None] == self.fleet.choices).argmax(axis=1)
        X = np.zeros((len(batch.xy), self.n_var), dtype=bool)
        X[row, layer * self.grid.cells + self.grid.cell_of(batch.xy[row, slot])] = True
        return X

    def box(self) -> tuple[Floats, Floats]:
        return self.centres.min(axis=0), self.centres.max(axis=0)

    def places(self, layout: Layout) -> Integers:
        """The place of each new turbine. Raises InputError if one has none."""
        if faults := self._off_grid(layout.new_xy) + self._type_faults(layout):
            raise InputError(f"the layout does not fit the grid: {faults[0]}")
        layer = np.array(
            [self.fleet.choose.index(name) for name in layout.new_types], dtype=np.int64
        )
        return layer * self.grid.cells + self.grid.cell_of(layout.new_xy)

    def vector(self, layout: Layout) -> np.ndarray:
        x = np.zeros(self.n_var, dtype=bool)
        x[self.places(layout)] = True
        return x

    def _off_grid(self, xy: Floats) -> list[str]:
        cells = self.grid.cell_of(xy)
        faults = [
            f"turbine {n + 1} at ({xy[n, 0]:.10g}, {xy[n, 1]:.10g}) is not at the centre of a cell"
            for n in np.flatnonzero(cells < 0)
        ]
        shared = (cells >= 0).sum() - len(np.unique(cells[cells >= 0]))
        return abridged(faults) + (
            [f"{shared} turbines share a cell with another"] if shared else []
        )

    def violations(self, layout: Layout) -> list[str]:
        cells = self.grid.cell_of(layout.new_xy)
        forbidden = np.flatnonzero((cells >= 0) & self.grid.marked(HARD)[cells])
        return [
            *self._count_faults(layout),
            *self._off_grid(layout.new_xy),
            *abridged([f"turbine {n + 1} stands in a forbidden cell" for n in forbidden]),
            *self._fixed_faults(layout),
            *self._type_faults(layout),
        ]
