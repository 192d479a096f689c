"""A FLORIS model as the farm model."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from layoutbench.errors import InputError
from layoutbench.farm.turbine import PowerTable, Turbine
from layoutbench.models.adapters.base import ModelAdapter
from layoutbench.models.adapters.coverage import Coverage
from layoutbench.spec import Floats, Integers


def _plain(model: Any) -> Any:
    """The model that holds the wind data. An UncertainFlorisModel wraps it."""
    return getattr(model, "fmodel_unexpanded", model)


def _differs_by_turbine(values: np.ndarray) -> bool:
    return bool((values != values[:, :1]).any())


def _case_shares(model: Any) -> Floats:
    """The share of the year of each flow case, (flow cases, turbines or 1)."""
    wind_data, cases = _plain(model).wind_data, len(model.wind_directions)
    if wind_data is None:
        return np.full((cases, 1), 1 / cases)
    return np.reshape(wind_data.unpack_freq(), (cases, -1))


def _operation_of(model: Any) -> dict[str, np.ndarray]:
    """The settings that are not FLORIS's defaults, each as (flow cases, turbines)."""
    from floris.core.turbine.operation_models import POWER_SETPOINT_DEFAULT

    defaults = {
        "yaw_angles": 0.0,
        "power_setpoints": POWER_SETPOINT_DEFAULT,
        "awc_modes": "baseline",
        "awc_amplitudes": 0.0,
        "awc_frequencies": 0.0,
    }
    settings = {key: np.atleast_2d(getattr(model.core.farm, key)) for key in defaults}
    return {key: values for key, values in settings.items() if (values != defaults[key]).any()}


class FlorisModel(ModelAdapter):
    program = "FLORIS"

    def __init__(self, model: Any, types: Mapping[str, str] | None) -> None:
        if getattr(model, "fmodel_expanded", model).core.state.name != "UNINITIALIZED":
            # The results of its last run would enter the fingerprint, and `set` clears them.
            model = self._copy(model)
            with self._failing_as("model cannot be reset"):
                model.set(**_operation_of(model))
        super().__init__(model, types)

    @cached_property
    def _definitions(self) -> list[dict[str, Any]]:
        """FLORIS's own description of each distinct type."""
        by_name = {
            each["turbine_type"]: each for each in self._original.core.farm.turbine_definitions
        }
        return self._copy(list(by_name.values()))

    def _read_turbines(self) -> list[Turbine]:
        turbines = []
        for definition in self._definitions:
            table = definition["power_thrust_table"]
            if "power" not in table:  # a table of several dimensions; its first curve stands for it
                table = next(
                    iter(
                        self._original.core.farm.turbine_power_thrust_tables[
                            definition["turbine_type"]
                        ].values()
                    )
                )
            turbine = Turbine(
                name=str(definition["turbine_type"]),
                diameter_m=definition["rotor_diameter"],
                hub_height_m=definition["hub_height"],
                power=PowerTable(
                    speeds_ms=table["wind_speed"], power_kw=np.maximum(table["power"], 0.0)
                ),
            )
            turbines.append(turbine)
        return turbines

    @cached_property
    def operation(self) -> dict[str, np.ndarray]:
        return _operation_of(self._original)

    def _operation_for(self, count: int) -> dict[str, np.ndarray]:
        """Raises InputError if a setting is for another number of turbines."""
        operation = {}
        for key, values in self.operation.items():
            if not _differs_by_turbine(values):
                operation[key] = np.repeat(values[:, :1], count, axis=1)
                continue
            if values.shape[1] != count:
                raise InputError(
                    f"the FLORIS model's {key} differ between its {values.shape[1]} turbines, so"
                    f" they do not fit a layout of {count}. Give all turbines the same, or call"
                    " reset_operation() on the model first"
                )
            self._warn_once(
                f"The FLORIS model's {key} differ between turbines. They go to a layout's turbines"
                " in their order, the fixed ones last, so the energy depends on that order."
            )
            operation[key] = values.copy()
        return operation

    @property
    def has_resource_grid(self) -> bool:
        """Whether each turbine has a rose of its own, as with a WindRoseWRG."""
        return hasattr(_plain(self._original).wind_data, "x_array")

    @property
    def keeps_powers_only(self) -> bool:
        """Whether it is a ParFlorisModel that was made with `return_turbine_powers_only`."""
        return bool(getattr(_plain(self._original), "return_turbine_powers_only", False))

    @cached_property
    def coverage(self) -> Coverage | None:
        nearest = "FLORIS takes the wind of the map's nearest point there."
        if self.has_resource_grid:
            grid = _plain(self._original).wind_data
            corners = [(x, y) for x in grid.x_array[[0, -1]] for y in grid.y_array[[0, -1]]]
            return Coverage("FLORIS's resource grid", np.array(corners), nearest)
        if inflow := self._original.core.flow_field.heterogeneous_inflow_config:
            return Coverage(
                "FLORIS's map of speed-ups",
                np.column_stack([inflow["x"], inflow["y"]]),
                nearest
                if inflow.get("interp_method") == "nearest"
                else "FLORIS applies no speed-up there.",
            )
        return None

    def _run(self, xy: Floats, places: Integers, wakes: bool) -> Floats:
        model = self._model
        if self.has_resource_grid:
            # It keeps its roses if a layout is within 0.001 % of the last, which is 60 m in UTM.
            _plain(model).wind_data.layout_x = None
        if self.keeps_powers_only:  # without wakes it would give the powers of the last run
            _plain(model).return_turbine_powers_only = False
        model.set(
            layout_x=xy[:, 0],
            layout_y=xy[:, 1],
            turbine_type=[dict(self._definitions[place]) for place in places],
            reference_wind_height=model.reference_wind_height,
            **self._operation_for(len(xy)),
        )
        with np.errstate(divide="ignore", invalid="ignore"):  # FLORIS divides by a speed of 0
            if wakes:
                model.run()
            else:
                model.run_no_wake()
            self._check_finite(model._get_turbine_powers())
            return model.get_expected_turbine_powers() / 1000

    def _read_case_directions(self) -> tuple[Floats, Floats]:
        """With a rose for each turbine, the shares are the mean over the model's own layout."""
        model = self._copy(self._original)
        return np.asarray(model.wind_directions), _case_shares(model).mean(axis=1)

    def _run_by_case(self, xy: Floats, places: Integers) -> tuple[Floats, Floats]:
        self._run(xy, places, wakes=True)
        model = self._model
        with np.errstate(divide="ignore", invalid="ignore"):
            case_w = np.nan_to_num(model._get_turbine_powers() * _case_shares(model))
        return np.asarray(model.wind_directions), case_w.T / 1000

    @cached_property
    def _calm_ms(self) -> float:
        """The highest speed up to which no turbine runs."""
        tables = [each.power for each in self.turbines if isinstance(each.power, PowerTable)]
        return min(
            float(table.speeds_ms[max(int(np.argmax(table.power_kw > 0)) - 1, 0)])
            for table in tables
        )

    def _check_finite(self, powers: Floats) -> None:
        """FLORIS counts NaN as no power, which is right only in a calm."""
        flow = self._model.core.flow_field
        is_calm = np.isnan(powers) & (flow.wind_speeds <= self._calm_ms)[:, None]
        for case, turbine in np.argwhere(~np.isfinite(powers) & ~is_calm)[:1]:
            raise InputError(
                f"FLORIS gives {powers[case, turbine]} for turbine {turbine + 1} in a wind of"
                f" {flow.wind_speeds[case]:g} m/s from {flow.wind_directions[case]:g}°; look for"
                " gaps in the wind data, and for turbines that stand too close"
            )


def from_floris(floris_model: Any, *, types: Mapping[str, str] | None = None) -> FlorisModel:
    """Use a FLORIS model for every figure of a problem.

    The model keeps its own wind data, turbines, hub heights, setpoints and wakes. Flow cases that
    have no frequencies are equally likely. The problem gives the boundary, the spacing, the fixed
    turbines and the objective.

    Args:
        floris_model: A `FlorisModel`. It is copied, and its layout is replaced at each call.
        types: The name of FLORIS's turbine for each of the problem's types. By default they are
            matched by name, and else by rotor diameter and hub height.

    Returns:
        A value for a problem's key `farm_model`. It can also be given a name with `register_model`.

    Raises:
        InputError: If the model is not one of FLORIS's, or has yaw angles that differ between
            turbines, which belong to one layout.
    """
    if isinstance(floris_model, type) or not all(
        hasattr(floris_model, key) for key in ("get_expected_turbine_powers", "core")
    ):
        raise InputError(f"from_floris needs a FlorisModel, not {floris_model!r}")
    if _differs_by_turbine(np.atleast_2d(floris_model.core.farm.yaw_angles)):
        raise InputError(
            "from_floris: yaw angles belong to one layout if they differ between turbines; call"
            " reset_operation() on the model first"
        )
    return FlorisModel(floris_model, types)
