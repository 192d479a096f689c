"""`lcoe`: the levelised cost of energy."""

import math
from typing import Any

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import kernel
from layoutbench.errors import InputError
from layoutbench.farm.constants import HOURS_A_YEAR, WORST
from layoutbench.farm.polygon_map import PolygonMap
from layoutbench.farm.raster import Raster
from layoutbench.objectives.base import (
    Farm,
    Place,
    Setting,
    Term,
)
from layoutbench.objectives.cable import Cabled
from layoutbench.objectives.cable_kernel import Tree, tree_length_m
from layoutbench.objectives.map import NO_SURFACE, Map, Surface, sum_over
from layoutbench.spec import Floats, NonNegative, Positive, Share

_CHEAPEST_FOUNDATION_EUR = 10_000


class Lcoe(Cabled):
    """A year's capital and running cost, over a year's MWh. The default prices are placeholders.

    The capital is paid back as an annuity: each year, the share r / (1 - (1 + r)^-years) of it.

    Attributes:
        fixed_eur: The capital that every farm needs.
        turbine_eur: The capital for a turbine, times its type's `cost`.
        cable_eur_per_km: The capital for the cable, whose length is that of `cable`.
        foundations: A table with the keys of `map`, whose `curve` gives EUR for each turbine.
        discount_rate: The rate r.
        years: The years of the annuity.
        running_share: The share of the capital that running the farm takes each year.
    """

    label = "levelised cost"
    unit = "EUR/MWh"
    maximize = False
    file_keys = ("substations", "foundations")

    fixed_eur: NonNegative = 0.0
    turbine_eur: NonNegative = 4_000_000.0
    cable_eur_per_km: NonNegative = 300_000.0
    foundations: Map | None = None
    discount_rate: Share = 0.06
    years: Positive = 25.0
    running_share: Share = 0.03

    @property
    def yearly_share(self) -> float:
        """The share of the capital that is paid each year: r / (1 - (1 + r)^-years) + running."""
        rate = self.discount_rate
        if rate == 0:
            return 1 / self.years + self.running_share
        return rate / -math.expm1(-self.years * math.log1p(rate)) + self.running_share

    @classmethod
    def with_files_read(cls, table: dict[str, Any], place: Place) -> dict[str, Any]:
        table = super().with_files_read(table, place)
        if (given := table.get("foundations")) is None:
            return table
        keys = given if isinstance(given, dict) else {"file": given}
        foundations = Map.with_files_read(keys, place)
        if "polygons" in foundations:
            raise InputError("lcoe: `foundations` needs a map on a grid, and not one of polygons")
        return table | {"foundations": foundations}

    @property
    def backdrop(self) -> Raster | PolygonMap | None:
        return self.foundations.backdrop if self.foundations else None

    def warnings(self) -> list[str]:
        if self.foundations is None:
            return []
        found, curve = self.foundations.warnings(), self.foundations.curve
        dearest_eur = max(cost for _, cost in curve) if curve else self.foundations.value_range[1]
        if dearest_eur < _CHEAPEST_FOUNDATION_EUR:
            found.append(
                f"No foundation costs more than {dearest_eur:g} EUR. Give `foundations` a `curve`"
                " from the map's value to the cost of one, in EUR."
            )
        return found

    def notes(self) -> list[str]:
        prices = ("turbine_eur", "cable_eur_per_km")
        assumed = [key for key in prices if key not in self.model_fields_set]
        taken = " and ".join(f"{key} = {getattr(self, key):,.0f}" for key in assumed)
        return [f"lcoe takes {taken}. Set your own prices in its table."] if assumed else []

    def term(self, setting: Setting) -> Term:
        fleet = setting.fleet
        costs = _YearlyCosts(
            fixed_eur=self.yearly_share * self.fixed_eur,
            turbine_eur=self.yearly_share * self.turbine_eur,
            cable_eur_per_m=self.yearly_share * self.cable_eur_per_km / 1000,
            type_cost=fleet.cost,
            fixed_turbines=fleet.sum_over_own_fixed(fleet.cost),
            tree=self._tree(setting),
            yearly_share=self.yearly_share,
            foundations=self.foundations.term(setting).data if self.foundations else NO_SURFACE,
        )
        return Term(_eur_per_mwh, costs)


class _YearlyCosts(Bundle):
    fixed_eur: float
    turbine_eur: float
    cable_eur_per_m: float
    type_cost: Floats  # (types,): the number of turbines that one of each counts as
    fixed_turbines: float  # the same for our fixed ones together
    tree: Tree
    yearly_share: float
    foundations: Surface  # in EUR of capital


@kernel
def _eur_per_mwh(costs: _YearlyCosts, farm: Farm) -> float:
    turbines = costs.fixed_turbines
    for index in range(len(farm.by_type)):
        turbines += farm.by_type[index] * costs.type_cost[index]
    cable_m = tree_length_m(costs.tree, farm.xy)
    yearly_eur = costs.fixed_eur + costs.turbine_eur * turbines + costs.cable_eur_per_m * cable_m
    yearly_eur += costs.yearly_share * sum_over(costs.foundations, farm.xy)
    value = yearly_eur / (farm.power_kw * HOURS_A_YEAR / 1000)
    return value if farm.power_kw > 0 and value < WORST else math.inf  # it has next to no power
