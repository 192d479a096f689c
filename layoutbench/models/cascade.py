"""The built-in models for a Ct curve or a resource map, which solve each flow case from upwind."""

from functools import cached_property

import numpy as np

from layoutbench.compiled.simd import LANES, padded
from layoutbench.errors import InputError
from layoutbench.farm.boundary import Boundary
from layoutbench.farm.grid import Grid
from layoutbench.farm.layout import Layout
from layoutbench.farm.wind import ResourceMap, WindTable
from layoutbench.models.base import Effort
from layoutbench.models.builtin import BuiltinModel
from layoutbench.models.constant_ct import ConstantCtModel
from layoutbench.models.flow_cases import FlowCases, flow_cases
from layoutbench.models.kernels.cascade import Cascade, cascade_model
from layoutbench.models.kernels.cascade_moves import cascade_state
from layoutbench.models.kernels.cascade_power import cascade_power_kw, cascade_with_fixed
from layoutbench.models.kernels.resource import (
    WindMap,
    case_frequencies,
    climates,
    coverage,
    wind_map,
)
from layoutbench.models.kernels.response import Curves, weibull_curves
from layoutbench.models.kernels.tables import grid_points
from layoutbench.models.moves import MAX_STATE_VALUES, SlotState
from layoutbench.spec import Bits, Floats

_MAX_FIXED_CASES = 50_000_000  # fixed turbines times flow cases: 800 MB of background


class CascadeModel(BuiltinModel[Cascade]):
    """Chosen where a type has a Ct curve, and the whole site has one wind climate.

    Each turbine's Ct follows its own waked speed, so a Weibull wind is sampled, as `flow_cases`
    says. The model ignores that layouts lie on a grid, and has no moves there.
    """

    _with_fixed = staticmethod(cascade_with_fixed)
    _power_kw = staticmethod(cascade_power_kw)

    def __post_init__(self) -> None:
        super().__post_init__()
        fixed = self.fleet.fixed
        self.check_points(fixed.xy[fixed.counted], "fixed turbine")
        if len(fixed):
            directions = len(self.rose.directions_deg)
            speeds = len(self._flow_cases.speeds_ms)
            most = _MAX_FIXED_CASES // (directions * padded(speeds))
            beside = f"for {directions:,} directions and {speeds:,} speeds"
            self._check_fixed(most, beside, "a larger wind.step_deg")

    @cached_property
    def _map(self) -> WindMap | None:
        return None

    @cached_property
    def _flow_cases(self) -> FlowCases:
        hubs = self._hubs
        return flow_cases(hubs.layered, self.fleet.turbines, hubs.speed_ratios, self.bin_ms, LANES)

    def _climates(self, xy: Floats) -> Floats:
        """The frequency, Weibull scale and shape at each point, (points, 3, layered sectors)."""
        wind = self._hubs.layered
        assert not isinstance(wind, WindTable)
        return np.tile([wind.frequency, wind.scale_ms, wind.shape], (len(xy), 1, 1))

    def _frequencies(self, xy: Floats) -> Floats:
        """How often each flow case blows at each point, (points, layered sectors, speeds)."""
        wind, cases = self._hubs.layered, self._flow_cases
        if isinstance(wind, WindTable):
            return np.broadcast_to(wind.frequency, (len(xy), *wind.frequency.shape))
        frequency = np.zeros((len(xy), len(wind.directions_deg), len(cases.speeds_ms)))
        for climate, own in zip(self._climates(xy), frequency, strict=True):
            case_frequencies(climate, cases.speeds_ms, float(cases.step_ms), cases.are_bins, own)
        return frequency

    @cached_property
    def _bare_evaluator(self) -> Cascade:
        frequency = self._frequencies(np.zeros((1, 2)))[0]
        first_sector = self._hubs.layer * self._hubs.sectors
        return cascade_model(
            self.wakes, self.rose, self._flow_cases, frequency, first_sector, self._map
        )

    def _over_flow_cases(self, layout: Layout, kw_by_type: Floats) -> Floats:
        """Each turbine's mean of its row of kw_by_type (types, speeds), in its own climate."""
        frequency = self._hubs.of_own_layer(self._frequencies(layout.xy), layout.type_index, axis=1)
        return (frequency.sum(axis=1) * kw_by_type[layout.type_index]).sum(axis=1)

    def most_power_kw(self, layout: Layout) -> Floats:
        speeds_ms = self._flow_cases.speeds_ms
        best_kw = []
        for power in self._flow_cases.powers:
            edges_ms = power.edges_ms[np.isfinite(power.edges_ms)]
            peaks_kw = np.maximum(power(edges_ms), power(np.nextafter(edges_ms, 0)))
            slower_kw = np.where(edges_ms <= speeds_ms[:, None], peaks_kw, 0).max(axis=1)
            best_kw.append(np.maximum(power(speeds_ms), slower_kw))
        return self._over_flow_cases(layout, np.array(best_kw))

    def moves(self, counted: Bits, box: tuple[Floats, Floats]) -> SlotState | None:
        evaluator = self._evaluator
        values = len(counted) * len(evaluator.sin) * len(evaluator.speeds_ms)
        return cascade_state(evaluator, counted, box) if values <= MAX_STATE_VALUES else None

    def effort(self, turbines: float, on_grid: bool) -> Effort:
        directions = len(self.rose.directions_deg)
        effort = self._effort(turbines, 300.0 * directions, 10.0 * directions)
        return effort._replace(move_ns=None) if on_grid else effort


class MapModel(CascadeModel):
    """Chosen for a Ct curve on a resource map.

    Each turbine weights the same flow cases by its own climate. So the model ignores that the
    free-stream speed and direction differ across the site within one flow case.
    """

    lone_kw = None

    @cached_property
    def _map(self) -> WindMap:
        assert isinstance(self._hubs.layered, ResourceMap)
        return wind_map(self._hubs.layered)

    def _climates(self, xy: Floats) -> Floats:
        return climates(self._map, xy)[0]

    def free_power_kw(self, layout: Layout) -> Floats:
        cases = self._flow_cases
        return self._over_flow_cases(
            layout, np.array([power(cases.speeds_ms) for power in cases.powers])
        )

    def check_points(self, xy: Floats, what: str) -> None:
        covered = climates(self._map, xy)[1]
        if not covered.all():
            x, y = xy[np.argmin(covered)]
            west, south = self._map.points.min(axis=0)
            east, north = self._map.points.max(axis=0)
            raise InputError(
                f"the {what} at ({x:.1f}, {y:.1f}) lies outside the resource grid, whose data span "
                f"x {west:.0f} to {east:.0f} and y {south:.0f} to {north:.0f}. "
                "Use the grid's coordinate system and stay where it has data"
            )

    def check_boundary(self, boundary: Boundary) -> None:
        beyond = boundary.to_shapely().difference(coverage(self._map).buffer(1e-7))
        if beyond.area > 1e-3:
            x, y = beyond.representative_point().coords[0]
            raise InputError(
                f"{beyond.area:,.0f} m² of the site, as at ({x:.0f}, {y:.0f}), lie outside the"
                " resource grid. Use the grid's coordinate system, and draw the boundary where it"
                " has data"
            )


class ConstantCtMapModel(ConstantCtModel[Cascade], MapModel):
    """Chosen for a constant Ct on a resource map. It differs from `MapModel` only on a grid."""

    def grid_curves(self, grid: Grid) -> tuple[Curves, int]:
        climate = self._climates(grid_points(self.fleet, grid))
        frequency, scale_ms, shape = climate.transpose(1, 0, 2).reshape(3, -1)
        pieces = 48 if self.has_wakes else 1
        curves = weibull_curves(self._powers, frequency, scale_ms, shape, pieces)
        return self._own_curves(curves), len(self.wind.directions_deg)
