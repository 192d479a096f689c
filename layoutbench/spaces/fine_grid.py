"""The space of a grid that is finer than the spacing, so that not any two cells may be built."""

from functools import cached_property

import numpy as np

from layoutbench.compiled.rng import Stream, stream, stream_of
from layoutbench.errors import InputError
from layoutbench.farm.grid import Grid
from layoutbench.farm.layout import Fleet, Layout
from layoutbench.farm.spacing import in_words
from layoutbench.spaces.base import NO_SALT, SMALL_SITE_CURE
from layoutbench.spaces.footprint import count_close_pairs, flips_keep_spacing, room_on
from layoutbench.spaces.grid import Census, GridSpace
from layoutbench.spaces.packing import Packer, shuffle
from layoutbench.spec import Bits, Floats, Integers

_NO_PLACES = np.zeros(0, dtype=np.int64)


class FineGridSpace(GridSpace):
    """A grid whose built cells keep the spacing. Its last column of G counts pairs that do not."""

    def __init__(
        self, grid: Grid, fleet: Fleet, turbines: int | None = None, any_density: bool = False
    ) -> None:
        super().__init__(grid, fleet, turbines, any_density)
        self.n_constraints += 1

    @cached_property
    def room(self) -> int:
        return room_on(self.grid, self.allowed_cells)

    @property
    def hamming_bound(self) -> int:
        return 2 * self.most_turbines

    def _check_room(self) -> None:
        super()._check_room()
        if self.fewest_turbines > self.room:
            raise InputError(
                f"the site is too small: at most {self.room} turbines fit its cells"
                f" {in_words(self.spacing)}{self._beside_fixed}, not {self.fewest_turbines}."
                f" {SMALL_SITE_CURE}"
            )

    @property
    def _beside_fixed(self) -> str:
        return " beside the fixed turbines" if len(self.fleet.fixed) else ""

    def packer(self) -> Packer:
        return Packer(self.footprint, self.allowed_cells, self.layers)

    @cached_property
    def packed_cells(self) -> Integers:
        """The cells of a dense feasible layout. Raises InputError if it has too few turbines."""
        cells = self.packer().densest(self.fewest_turbines)
        if len(cells) < self.fewest_turbines:
            raise InputError(
                f"the site seems too small: no way was found to put more than {len(cells)} turbines"
                f" in its cells {in_words(self.spacing)}{self._beside_fixed}, and"
                f" {self.fewest_turbines} are needed. {SMALL_SITE_CURE}"
            )
        return cells

    # The rule

    def census(self, X: Bits) -> Census:
        counts, G = super().census(X)
        assert G is not None
        built = self.by_layer(X).any(axis=1) if self.chooses_types else X
        pairs = np.empty(len(X))
        count_close_pairs(self.footprint, built, np.empty(self.grid.cells + 1, np.int64), pairs)
        G[:, -1] = pairs
        return Census(counts, G)

    def free_cell(self, bits: Bits, point: Floats, leaving: int | None) -> int | None:
        if (cell := super().free_cell(bits, point, leaving)) is None:
            return None
        if leaving is not None and leaving % self.grid.cells == cell:
            return cell
        flips = np.array([cell] if leaving is None else [cell, leaving])
        keeps_spacing = flips_keep_spacing(self.footprint, bits, np.flatnonzero(bits), flips)
        return cell if keeps_spacing else None

    def violations(self, layout: Layout) -> list[str]:
        # Turbines on cells are measured from the centres, as G measures them.
        cells = self.grid.cell_of(layout.new_xy)
        xy = np.where(cells[:, None] >= 0, self.centres[cells], layout.new_xy)
        return [*super().violations(layout), *self._spacing_faults(xy)]

    # Feasible layouts

    def _draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """With a free count, each allowed count is drawn as often, and cut to what fits."""
        X, packer, state = np.empty((count, self.n_var), dtype=bool), self.packer(), stream(rng)
        counts = rng.integers(self.fewest_turbines, self.most_turbines + 1, count)
        for x, turbines in zip(X, counts.tolist(), strict=True):
            packer.build(_NO_PLACES, 0, turbines, turbines, state)
            self._complete(packer, x, state)
        return X

    def repair_in_place(self, X: np.ndarray, state: Stream) -> None:
        """Keep the turbines in a random order, each unless it is too close to one that is kept."""
        packer = self.packer()
        for x in X:
            self._repair_row(packer, x, None, state)

    def repair_offspring(
        self, X: np.ndarray, priority: np.ndarray | None = None, salt: Stream = NO_SALT
    ) -> bool:
        packer = self.packer()
        for row, x in enumerate(X):
            own_priority = None if priority is None else priority[row]
            self._repair_row(packer, x, own_priority, stream_of(np.flatnonzero(x)) ^ salt)
        return True

    def _repair_row(
        self, packer: Packer, x: Bits, priority: np.ndarray | None, state: Stream
    ) -> None:
        order = np.flatnonzero(x & self.allowed)
        shuffle(order, state)
        if priority is not None:
            order = order[np.argsort(priority[order], kind="stable")[::-1]]
        self.build_in_order(packer, order, len(order), x, state)

    def build_in_order(
        self, packer: Packer, order: Integers, wanted: int, x: Bits, state: Stream
    ) -> None:
        """Write to x a feasible layout of these places, as `Packer.build` chooses among them."""
        packer.build(order, wanted, self.fewest_turbines, self.most_turbines, state)
        self._complete(packer, x, state)

    def _complete(self, packer: Packer, x: Bits, state: Stream) -> None:
        """Write the packer's layout to x. If the site was full too soon, first make room."""
        needed, cells = self.fewest_turbines, self.grid.cells
        if len(packer.places) < needed:
            packer.shake(needed, state)
        if len(packer.places) < needed:
            order = self.packed_cells.copy()
            shuffle(order, state)
            order += cells * np.resize(packer.places // cells, len(order))  # the same types
            packer.build(order, 0, needed, needed, state)
            packer.shake(needed, state)
        x[:] = False
        x[packer.places] = True
