"""Turbines on the cells of a grid, with a free or a fixed count."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from layoutbench.errors import InputError
from layoutbench.farm.grid import Grid
from layoutbench.farm.layout import Layout
from layoutbench.models.base import Effort, FarmModel, GridModel
from layoutbench.objectives.base import Objective
from layoutbench.problems.base import LayoutProblem
from layoutbench.problems.pymoo_rows import TURBINE_KW
from layoutbench.problems.run_meter import RunMeter
from layoutbench.problems.trials import GridTrials
from layoutbench.spaces.base import Counts
from layoutbench.spaces.fine_grid import FineGridSpace
from layoutbench.spaces.grid import GridSpace
from layoutbench.spec import Bits, Floats, Integers

_LAYOUT_NS = 100_000  # to make a layout from a row of many bits, and hand it to a model


class GridProblem(LayoutProblem):
    """A pymoo Problem with one bit a cell, north row first.

    Where the type is chosen, there is such a layer of bits for each type. G counts turbines too
    many or too few, turbines in forbidden cells, turbines that share a cell, and pairs of built
    cells that are too close, where the problem has such a rule. The limits' columns follow. With m
    turbines in the q penalised cells, the first objective is worsened by m / q of its size.

    `get_problem` builds one. To change F or add to G, subclass it, pass the constructor's
    arguments on, and register the class with `register_problem(name, use=ENTRY)`.

    Args:
        farm: The farm model.
        grid: The cells and their zones.
        objectives: What is optimised.
        turbines: The number of new turbines, or None if it is free.

    Raises:
        InputError: If the turbines do not fit, or the model has no data for a cell.
    """

    space: GridSpace

    def __init__(
        self,
        farm: FarmModel,
        grid: Grid,
        objectives: Sequence[Objective],
        turbines: int | None = None,
    ) -> None:
        kind = FineGridSpace if grid.is_fine else GridSpace
        space = kind(grid, farm.fleet, turbines, any_density=len(objectives) > 1)
        super().__init__(farm, space, objectives)
        farm.check_points(space.centres[space.allowed_cells], "cell")
        farm.check_grid(grid)

    @cached_property
    def grid_model(self) -> GridModel:
        return self.farm.on_grid(self.space.grid, self.turbines or self.space.most_turbines // 2)

    def effort(self) -> Effort:
        if not self.space.grid.is_fine or self.grid_model.has_tables:
            return super().effort()
        by_coordinates = self.farm.effort(self.turbines or self.space.most_turbines / 2, False)
        return Effort(by_coordinates.evaluation_ns + _LAYOUT_NS, move_ns=None)

    def new_trials(self, meter: RunMeter | None) -> GridTrials:
        state = self.grid_model.moves() if self._may_bypass_evaluate else None
        return GridTrials(meter, self._score_rows, self.farm_scorer, state)

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        space, scorer, each_kw = self.space, self.farm_scorer, None
        counts, G = space.census(X)
        direction_kw = None
        if scorer.needs_direction_power:
            each_kw, direction_kw = self.grid_model.power_by_direction(X)
        elif TURBINE_KW in out or scorer.needs_turbine_power:
            each_kw = self.grid_model.each_power_kw(X)
        if each_kw is not None:
            power_kw = each_kw.sum(axis=1)
            if TURBINE_KW in out:
                out[TURBINE_KW] = space.by_layer(each_kw[:, : space.n_var]).sum(axis=1)
        else:
            power_kw = self.grid_model.farm_power_kw(X)
        out.update(scorer.of_rows(X, counts, power_kw, each_kw, direction_kw))
        if G is not None:
            out["G"] = np.hstack([G, out["G"]]) if self.farm_scorer.limits else G

    def _on_grid(self, layout: Layout) -> tuple[Bits, Integers] | None:
        """A layout's bits, and the place of each new turbine. None if it does not fit the grid."""
        try:
            return self.space.vector(layout), self.space.places(layout)
        except InputError:
            return None

    def _waked_power_kw(self, layout: Layout) -> Floats:
        if (found := self._on_grid(layout)) is None:
            return super()._waked_power_kw(layout)
        x, places = found
        each_kw = self.grid_model.each_power_kw(x[None])[0]
        return np.append(each_kw[places], each_kw[len(x) :])

    def _free_power_kw(self, layout: Layout) -> Floats:
        if (found := self._on_grid(layout)) is None:
            return super()._free_power_kw(layout)
        x, places = found
        free_kw = self.grid_model.free_power_kw(x)
        rank_among_places = np.argsort(np.argsort(places))
        return np.append(free_kw[rank_among_places], free_kw[len(places) :])

    def _direction_kw(self, layout: Layout) -> Floats | None:
        if not self.farm_scorer.needs_direction_power or (found := self._on_grid(layout)) is None:
            return super()._direction_kw(layout)
        return self.grid_model.power_by_direction(found[0][None]).direction_kw[0]

    def _counts(self, layout: Layout) -> Counts:
        found = self._on_grid(layout)
        return (
            super()._counts(layout) if found is None else self.space.census(found[0][None]).counts
        )

    def _site_facts(self) -> dict[str, Any]:
        import shapely

        space, grid = self.space, self.space.grid
        site = self.definition.site if self.definition else None
        if site and site.boundary:
            boundary = site.boundary.to_shapely()
        else:
            west, south = grid.origin
            boundary = shapely.box(
                west, south, west + grid.columns * grid.cell_m, south + grid.rows * grid.cell_m
            )
        return {
            "spacing_m": grid.least_apart_m,
            "boundary": boundary,
            "cells": space.centres.copy(),
            "allowed": space.allowed_cells.copy(),
        }
