"""A farm model that is a user's function, or another program behind an adapter."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from layoutbench.errors import InputError, warn
from layoutbench.farm.boundary import Boundary
from layoutbench.farm.layout import ABSENT, Fleet, Layout, LayoutBatch
from layoutbench.models.adapters.base import ModelAdapter
from layoutbench.models.base import FarmModel, PowerParts
from layoutbench.spec import Floats


@dataclass(eq=False, repr=False)
class OutsideModel(FarmModel):
    """Chosen for a user's `function(layout, **parameters)`, which gives each turbine's mean kW.

    It ignores the problem's wind and wake. A turbine's power without wakes is what the function
    gives for it alone.
    """

    fleet: Fleet
    name: str
    function: Callable[..., ArrayLike]
    parameters: Mapping[str, Any]

    runs_outside_code = True

    def __post_init__(self) -> None:
        super().__init__(self.fleet)

    def _checked(self, values: ArrayLike, layout: Layout) -> Floats:
        try:
            power_kw = np.array(values, dtype=float)
        except (TypeError, ValueError):
            raise InputError(
                f"the farm model {self.name!r} must return numbers, not {values!r}"
            ) from None
        if power_kw.shape != (len(layout),):
            raise InputError(
                f"the farm model {self.name!r} returned the shape {power_kw.shape} for"
                f" {len(layout)} turbines; return each turbine's mean kW, the fixed ones included"
            )
        if not np.isfinite(power_kw).all():
            turbine = int(np.argmin(np.isfinite(power_kw)))
            raise InputError(
                f"the farm model {self.name!r} returned {power_kw[turbine]} for turbine"
                f" {turbine + 1}"
            )
        return power_kw

    def turbine_power_kw(self, layout: Layout) -> Floats:
        if not len(layout):
            return np.zeros(0)
        own_copy = replace(layout, xy=layout.xy.copy())  # the function may change it in place
        return self._checked(self.function(own_copy, **self.parameters), layout)


class AdapterModel(OutsideModel):
    """Chosen for PyWake or FLORIS, whose adapter knows its map and the power without wakes."""

    function: ModelAdapter

    def __post_init__(self) -> None:
        super().__post_init__()
        self._mismatches = self.function.check(self.fleet)
        self._beyond_map: dict[str, str] = {}  # by what was checked, the last check's warning
        self.check_points(self.fleet.fixed.xy, "fixed turbine")

    def _warn_of(self, what: str, message: str) -> None:
        self._beyond_map[what] = message
        if message:
            warn(message)

    def check_points(self, xy: Floats, what: str) -> None:
        """It only warns: what becomes of a turbine beyond its map is up to the other program."""
        if coverage := self.function.coverage:
            self._warn_of(what, coverage.warning_on_points(xy, what))

    def check_boundary(self, boundary: Boundary) -> None:
        """It only warns, as a layout may still keep to the map."""
        if coverage := self.function.coverage:
            self._warn_of("boundary", coverage.warning_on_boundary(boundary))

    def warnings(self) -> list[str]:
        beyond_map = filter(None, self._beyond_map.values())
        return [*self._mismatches, *beyond_map, *self.function.warned.values()]

    def free_power_kw(self, layout: Layout) -> Floats:
        if not len(layout):
            return np.zeros(0)
        return self._checked(self.function.free_power_kw(layout), layout)

    def directions(self) -> tuple[Floats, Floats] | None:
        """A model whose rose cannot be read can still be searched."""
        try:
            return self.power_directions()
        except InputError:
            return None

    def power_directions(self) -> tuple[Floats, Floats]:
        directions_deg, frequency = self.function.directions
        return directions_deg.copy(), frequency.copy()

    def power_by_direction(self, batch: LayoutBatch) -> PowerParts:
        each_kw = np.zeros(batch.type_index.shape)
        direction_kw = self.zeros_by_direction(len(each_kw))
        for row, built in enumerate(batch.type_index != ABSENT):
            if built.any():
                layout = batch.layout(row, self.fleet)
                power_kw = self.function.power_by_direction(layout)
                each_kw[row, built] = self._checked(power_kw.sum(axis=1), layout)
                direction_kw[row] = power_kw[layout.counted].sum(axis=0)
        return PowerParts(each_kw, direction_kw)
