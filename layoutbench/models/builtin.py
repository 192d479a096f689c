"""What the built-in farm models share. Each subclass runs on one evaluator of `kernels`."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from layoutbench.errors import InputError
from layoutbench.farm.layout import Fleet, Layout, LayoutBatch
from layoutbench.farm.rose import rose_of
from layoutbench.farm.shear import Shear
from layoutbench.farm.turbine import Pieces
from layoutbench.farm.wake import NoWake, Wake, WakeFunction
from layoutbench.farm.wind import Wind, WindTable
from layoutbench.models.base import Effort, FarmModel, PowerParts
from layoutbench.models.hub_winds import HubWinds
from layoutbench.models.kernels.deficit import wake_terms
from layoutbench.models.kernels.response import Curves, table_curves, weibull_curves
from layoutbench.models.kernels.wake_function import check_deficits
from layoutbench.models.kernels.wake_table import Wakes, wake_table
from layoutbench.spec import Floats

Evaluator = TypeVar("Evaluator")  # a model in the form that its kernels read


@dataclass(eq=False, repr=False)
class BuiltinModel(FarmModel, Generic[Evaluator]):
    """Steady, straight wakes behind each turbine, in every flow case of the wind climate.

    All of these models ignore blockage, and the turbulence that one wake adds to another.

    Attributes:
        fleet: The turbines.
        wind: The wind at the main type's hub.
        wake: The wake model.
        step_deg: The step to which the wind's sectors are refined. 0 keeps them as they are.
        shear: How the wind differs at the other types' hubs.
        own_winds: By their names, the winds of those types whose wind the shear does not give.
        bin_ms: If it is not 0, a Weibull wind is sampled by plain bins of this width.

    Raises:
        InputError: If a turbine lacks a figure that the wake model needs, or if there are too many
            fixed turbines for the flow cases.
    """

    fleet: Fleet
    wind: Wind
    wake: Wake
    step_deg: float
    shear: Shear | None
    own_winds: Mapping[str, Wind]
    bin_ms: float

    has_line_bound = True

    def __post_init__(self) -> None:
        fleet = self.fleet
        super().__init__(fleet)
        self.has_wakes = not isinstance(self.wake, NoWake)
        self.is_linear = self.wake.sum == "linear"
        for name, turbine in fleet.types.items():
            if turbine.ct is None and self.has_wakes:
                table = "turbine" if turbine is fleet.main else f"types.{name}"
                raise InputError(
                    "the turbine has no thrust coefficient: add a Ct column to its file, "
                    f"or set a constant one with ct under [{table}], or {table}.ct"
                )
        self.rose = rose_of(self.wind, self.step_deg)
        self._hubs = HubWinds(fleet, self.wind, self.own_winds, self.shear)

    def __reduce__(self) -> tuple[Any, ...]:
        """Compiled parts stay in their process."""
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    @abstractmethod
    def _bare_evaluator(self) -> Evaluator:
        """The evaluator at any coordinates, which takes every turbine as new."""

    @staticmethod
    @abstractmethod
    def _with_fixed(evaluator: Evaluator, fixed: Layout, /) -> Evaluator:
        """The evaluator for layouts that end with these fixed turbines."""

    @staticmethod
    @abstractmethod
    def _power_kw(
        evaluator: Evaluator, batch: LayoutBatch, direction_kw: Floats | None = None, /
    ) -> Floats:
        """The mean power in each slot, (layouts, slots). It also fills `direction_kw`, if given."""

    @cached_property
    def _evaluator(self) -> Evaluator:
        bare, fixed = self._bare_evaluator, self.fleet.fixed
        return self._with_fixed(bare, fixed) if len(fixed) else bare

    @cached_property
    def wakes(self) -> Wakes:
        return wake_table(self.wake, self.fleet.turbines, self._hubs.speed_ratios)

    @cached_property
    def _powers(self) -> list[Pieces]:
        """Each type's power against the speed at the main type's hub."""
        pairs = zip(self.fleet.turbines, self._hubs.speed_ratios, strict=True)
        return [turbine.power_pieces().against(ratio) for turbine, ratio in pairs]

    @cached_property
    def curves(self) -> Curves:
        """Mean power against the deficit, by type and sector, for a constant Ct and one climate."""
        wind = self._hubs.layered
        if isinstance(wind, WindTable):
            return self._own_curves(table_curves(self._powers, wind.speeds_ms, wind.frequency))
        return self._own_curves(
            weibull_curves(self._powers, wind.frequency, wind.scale_ms, wind.shape, pieces=256)
        )

    def _own_curves(self, curves: Curves) -> Curves:
        """From curves for each type, point and layered sector, those of each type's own layer."""
        if not self.own_winds:
            return curves
        types, one_curve = len(self.fleet.types), curves.coef.shape[1:]
        layered = curves.coef.reshape(types, -1, len(self._hubs.layered.directions_deg), *one_curve)
        own = self._hubs.of_own_layer(layered, np.arange(types), axis=2)
        return Curves(curves.lower, own.reshape(-1, *one_curve))

    def batch_power_kw(self, batch: LayoutBatch) -> Floats:
        return self._power_kw(self._evaluator, batch)

    def turbine_power_kw(self, layout: Layout) -> Floats:
        evaluator = self._evaluator if layout.ends_with(self.fleet.fixed) else self._bare_evaluator
        return self._power_kw(evaluator, LayoutBatch.of(layout))[0]

    @cached_property
    def lone_kw(self) -> Floats | None:
        types = len(self.fleet.types)
        lone = LayoutBatch(np.zeros((types, 1, 2)), np.arange(types)[:, None].copy())
        return self._power_kw(self._bare_evaluator, lone)[:, 0]

    def free_power_kw(self, layout: Layout) -> Floats:
        assert self.lone_kw is not None  # a model on a resource map overrides this method
        return self.lone_kw[layout.type_index]

    def most_power_kw(self, layout: Layout) -> Floats:
        """The power without wakes, unless less wind can give more power, as in a storm."""
        most_kw = [self.curves.most(curve, np.ones(1))[0] for curve in range(len(self.curves.coef))]
        return np.reshape(most_kw, (len(self.fleet.types), -1)).sum(axis=1)[layout.type_index]

    def directions(self) -> tuple[Floats, Floats]:
        return (
            self.rose.directions_deg.copy(),
            self.wind.sector_frequency()[self.rose.sector] * self.rose.share,
        )

    def power_directions(self) -> tuple[Floats, Floats]:
        return self.directions()

    def power_by_direction(self, batch: LayoutBatch) -> PowerParts:
        direction_kw = np.zeros((len(batch.xy), len(self.rose.directions_deg)))
        return PowerParts(self._power_kw(self._evaluator, batch, direction_kw), direction_kw)

    def check_results(self) -> None:
        if isinstance(self.wake, WakeFunction):
            check_deficits(self.wake)

    def _check_fixed(self, most: int, beside: str, cure: str) -> None:
        if len(self.fleet.fixed) > most:
            raise InputError(
                f"there are {len(self.fleet.fixed):,} fixed turbines, above the limit of {most:,}"
                f" {beside}. Leave out the farthest, or use {cure}"
            )

    def _effort(
        self, turbines: float, turbine_ns: float, pair_ns: float, tabled: bool = False
    ) -> Effort:
        """From the times for one turbine and for one pair, in all directions together."""
        turbines += len(self.fleet.fixed)
        if self.wakes.turbulence is not None and not tabled:
            pair_ns *= 10  # TurbOPark's terms take far longer than the others'
        return Effort(
            evaluation_ns=turbines * (turbine_ns + turbines * pair_ns / 8),
            move_ns=turbines * pair_ns + turbine_ns,
        )

    def wake_map(self, layout: Layout, x: Floats, y: Floats, direction_deg: float) -> Floats | None:
        """The deficit at the main type's hub height. A Ct curve is read at the mean speed."""
        if not self.has_wakes:
            return None
        summed = np.zeros(x.shape)
        for (east, north), source in zip(layout.xy, layout.type_index, strict=True):
            speed_ms = self.wind.mean_speed_ms * self._hubs.speed_ratios[source]
            ct = float(self.fleet.turbines[source].ct_at(speed_ms))
            summed += wake_terms(self.wakes, source, 0, ct, x - east, y - north, direction_deg)
        return np.minimum(1.0, summed if self.is_linear else np.sqrt(summed))
