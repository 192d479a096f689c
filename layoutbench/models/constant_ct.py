"""The built-in models for a constant Ct: by pairs of turbines, and on a grid by lookup tables."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from layoutbench.farm.grid import Grid
from layoutbench.farm.layout import Layout, LayoutBatch
from layoutbench.farm.wake import Bastankhah, Gaussian
from layoutbench.models.base import Effort, GridModel, PowerParts, Superposition
from layoutbench.models.builtin import BuiltinModel, Evaluator
from layoutbench.models.kernels.pairwise import Pairwise, pairwise_model
from layoutbench.models.kernels.pairwise_gradient import pairwise_gradient
from layoutbench.models.kernels.pairwise_moves import pairwise_state
from layoutbench.models.kernels.pairwise_power import (
    pairwise_power_kw,
    pairwise_repeated_power_kw,
    pairwise_with_fixed,
)
from layoutbench.models.kernels.response import Curves, response
from layoutbench.models.kernels.tabled import tabled_each_kw, tabled_power_kw
from layoutbench.models.kernels.tabled_moves import tabled_state
from layoutbench.models.kernels.tables import Tabled, check_lists, tabled_model
from layoutbench.models.moves import MAX_STATE_VALUES, GridState, SlotState
from layoutbench.spec import Bits, Floats, Integers

_MAX_FIXED_GRID_WAKES = 20_000_000_000  # fixed turbines times targets times directions
_MAX_FINE_GRID_TERMS = 20_000_000  # offsets times directions, for all pairs of layers


class ConstantCtModel(BuiltinModel[Evaluator]):
    """The base of the models that use the `tabled` evaluator on a grid, since no Ct varies."""

    @cached_property
    def ct(self) -> Floats:
        """Each type's thrust coefficient."""
        return np.array([turbine.highest_ct for turbine in self.fleet.turbines])

    @abstractmethod
    def grid_curves(self, grid: Grid) -> tuple[Curves, int]:
        """The curves for a grid, and their stride from one of its points to the next."""

    def _suits_tables(self, grid: Grid) -> bool:
        """A fine grid holds few turbines for its cells, so huge tables would not pay."""
        layers, own_fixed = len(self.fleet.choices), int(self.fleet.fixed.counted.sum())
        offsets = layers * (4 * layers + own_fixed) * grid.cells
        return offsets * len(self.rose.directions_deg) <= _MAX_FINE_GRID_TERMS or not grid.is_fine

    def on_grid(self, grid: Grid, turbines: int) -> GridModel:
        if not self._suits_tables(grid):
            return GridModel(self, grid)
        return TabledGridModel(self, grid, turbines)

    def check_grid(self, grid: Grid) -> None:
        if not len(self.fleet.fixed) or not self._suits_tables(grid):
            return
        directions = len(self.rose.directions_deg)
        targets = grid.cells * len(self.fleet.choices) + int(self.fleet.fixed.counted.sum())
        most = _MAX_FIXED_GRID_WAKES // (targets * directions)
        beside = f"on this grid with {directions:,} directions"
        self._check_fixed(most, beside, "larger cells or a larger wind.step_deg")
        check_lists(self.fleet, grid)

    def effort(self, turbines: float, on_grid: bool) -> Effort:
        if not on_grid:
            return super().effort(turbines, on_grid)
        directions = len(self.rose.directions_deg)
        return self._effort(turbines, 5.0 * directions, 15 + 0.3 * directions, tabled=True)


class PairwiseModel(ConstantCtModel[Pairwise]):
    """Chosen where every type has a constant Ct, and the whole site has one wind climate.

    A deficit then depends on its pair of turbines alone, and a Weibull wind is integrated exactly.
    The model ignores `bin_ms`, and that a turbine which stands still casts no wake.
    """

    _with_fixed = staticmethod(pairwise_with_fixed)
    _power_kw = staticmethod(pairwise_power_kw)

    @cached_property
    def _bare_evaluator(self) -> Pairwise:
        return pairwise_model(self.wakes, self.ct, self.rose, self.curves, self.is_linear)

    def repeated_power_kw(self, batch: LayoutBatch) -> Callable[[], Floats]:
        repeated = pairwise_repeated_power_kw(self._evaluator, batch)
        return repeated or super().repeated_power_kw(batch)

    def moves(self, counted: Bits, box: tuple[Floats, Floats]) -> SlotState:
        return pairwise_state(self._evaluator, counted)

    @property
    def has_gradient(self) -> bool:
        return isinstance(self.wake, Gaussian | Bastankhah)

    def power_gradient(self, layout: Layout) -> tuple[float, Floats]:
        return pairwise_gradient(self._evaluator, layout)

    def superposition(self) -> Superposition | None:
        if not self.has_wakes:
            return None
        return Superposition(self.wakes, self.ct[0], self.is_linear, self.rose, self.curves)

    def grid_curves(self, grid: Grid) -> tuple[Curves, int]:
        return self.curves, 0

    def effort(self, turbines: float, on_grid: bool) -> Effort:
        if on_grid:
            return super().effort(turbines, on_grid)
        directions = len(self.rose.directions_deg)
        return self._effort(turbines, 5.0 * directions, 15 + 1.5 * directions)


class TabledGridModel(GridModel):
    """Chosen for a constant Ct on a grid, where a deficit depends only on the offset of two cells.

    `turbines` is a typical count, by which the faster kernel is chosen.
    """

    model: ConstantCtModel[Any]
    has_tables = True

    def __init__(self, model: ConstantCtModel[Any], grid: Grid, turbines: int) -> None:
        super().__init__(model, grid)
        self._grid, self._turbines = grid, turbines

    def __reduce__(self) -> tuple[Any, ...]:
        """The tables are built again where they are needed."""
        return TabledGridModel, (self.model, self._grid, self._turbines)

    @cached_property
    def tables(self) -> Tabled:
        model, grid, rose = self.model, self._grid, self.model.rose
        curves, stride = model.grid_curves(grid)
        types = len(model.fleet.types)
        first_curve = np.arange(types) * (len(curves.coef) // types)
        curve = (first_curve[:, None] + rose.sector).ravel()
        laid_out = response(curves, curve, np.tile(rose.share, types), model.is_linear, stride)
        return tabled_model(
            model.wakes, model.ct, model.fleet, grid, rose.directions_deg, laid_out, self._turbines
        )

    def farm_power_kw(self, X: Bits) -> Floats:
        return tabled_power_kw(self.tables, X)

    def each_power_kw(self, X: Bits) -> Floats:
        return tabled_each_kw(self.tables, X)

    def power_by_direction(self, X: Bits) -> PowerParts:
        direction_kw = np.zeros((len(X), self.tables.directions))
        return PowerParts(tabled_each_kw(self.tables, X, direction_kw), direction_kw)

    def _curves_of(self, targets: Integers) -> Integers:
        """The curve that each target follows in each direction, (targets, directions)."""
        tables = self.tables
        columns = tables.first_column[targets, None] + np.arange(tables.directions)
        return tables.point[targets, None] * tables.response.stride + tables.response.curve[columns]

    def _free_kw(self, targets: Integers) -> Floats:
        unwaked_kw = self.tables.response.coef[self._curves_of(targets), 0].sum(axis=-1)
        return unwaked_kw @ self.model.rose.share

    def free_power_kw(self, x: Bits) -> Floats:
        return self._free_kw(np.flatnonzero(self._targets(x)))

    def most_power_kw(self) -> Floats | None:
        places = np.arange(len(self.place_xy))
        if not self.model.has_wakes:
            return self._free_kw(places)
        if self.model.lone_kw is not None:  # the wind is the same everywhere
            return super().most_power_kw()
        response = self.tables.response
        curves = Curves(response.lower, response.coef)
        values = curves(np.arange(len(response.coef))[:, None], np.append(1.0, response.lower))
        most_kw = values[:, 0].copy()
        # Those on which a wake can raise power.
        for curve in np.flatnonzero(values.argmax(axis=1)).tolist():
            most_kw[curve] = curves.most(curve, np.ones(1))[0]
        return most_kw[self._curves_of(places)] @ self.model.rose.share

    def moves(self) -> GridState | None:
        spots = len(self.tables.as_target) * self.tables.directions
        return tabled_state(self.tables) if spots <= MAX_STATE_VALUES else None
