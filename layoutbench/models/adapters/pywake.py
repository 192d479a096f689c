"""A PyWake model as the farm model."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from layoutbench.errors import InputError
from layoutbench.farm.constants import HOURS_A_YEAR
from layoutbench.farm.turbine import PowerTable, Turbine
from layoutbench.models.adapters.base import ModelAdapter
from layoutbench.models.adapters.coverage import Coverage
from layoutbench.spec import Floats, Integers

_KW_A_GWH = 1e6 / HOURS_A_YEAR
_NOT_BY_TURBINE = {"wd", "ws", "time"}
_TYPICAL_TURBULENCE = 0.1
_FAR_M = 1e9  # the extent of a map along an axis on which it does not vary
# The speeds below cut-in are usually left out, so the flow cases need not fill the year.
_LEAST_SHARE, _MOST_SHARE = 0.7, 1.02
_BEYOND_THE_MAP = {
    "check": "A layout with a turbine there is refused, which also ends a search.",
    "limit": "PyWake takes the wind at the map's edge there.",
    "ignore": "PyWake's figures have no meaning there.",
}


class PyWakeModel(ModelAdapter):
    program = "PyWake"

    def __init__(
        self, model: Any, types: Mapping[str, str] | None, arguments: Mapping[str, Any]
    ) -> None:
        super().__init__(model, types)
        self._arguments = self._copy(dict(arguments))

    def _read_turbines(self) -> list[Turbine]:
        theirs = self._model.windTurbines
        speeds_ms = np.arange(0.0, 25.5, 0.5)
        turbines = []
        for index in theirs.types():
            power_kw = np.maximum(theirs.power(speeds_ms, **self._curve_inputs(index)) / 1000, 0.0)
            turbine = Turbine(
                name=str(theirs.name(index)),
                diameter_m=float(theirs.diameter(index)),
                hub_height_m=float(theirs.hub_height(index)),
                power=PowerTable(speeds_ms=speeds_ms, power_kw=power_kw),
            )
            turbines.append(turbine)
        return turbines

    def _curve_inputs(self, index: int) -> dict[str, Any]:
        """Inputs for one power curve that describes a type. No energy is computed from it."""
        required, optional = self._model.windTurbines.function_inputs
        given = self._arguments | {"type": index}
        inputs = {
            key: given[key]
            for key in {*required, *optional} & given.keys()
            if np.size(given[key]) == 1
        }
        known = {"TI_eff": _TYPICAL_TURBULENCE, **given, **self._site_data}
        for key in set(required) - inputs.keys():
            if key not in known:
                raise InputError(
                    f"PyWake's turbines need `{key}`; give it as an argument of from_pywake"
                )
            inputs[key] = np.ravel(known[key])[0]
        return inputs

    @property
    def _site_data(self) -> Mapping[str, Any]:
        """The variables of an XRSite."""
        return getattr(getattr(self._model.site, "ds", None), "data_vars", {})

    def _span(self, dimension: str) -> tuple[float, float] | None:
        """The ends of one of the dimensions along which the wind varies."""
        for name, variable in self._site_data.items():
            if name != "Elevation" and dimension in variable.dims:
                return float(variable[dimension].min()), float(variable[dimension].max())
        return None

    @cached_property
    def coverage(self) -> Coverage | None:
        xs, ys = self._span("x"), self._span("y")
        if not (xs or ys):
            return None
        corners = [(x, y) for x in xs or (-_FAR_M, _FAR_M) for y in ys or (-_FAR_M, _FAR_M)]
        beyond = _BEYOND_THE_MAP[getattr(self._model.site, "bounds", "check")]
        return Coverage("the map of PyWake's site", np.array(corners), beyond)

    @property
    def has_external_farms(self) -> bool:
        return bool(getattr(self._model, "externalWindFarms", ()))

    @property
    def power_feels_turbulence(self) -> bool:
        """Whether the turbulence that wakes add is an input of the power curves."""
        required, optional = self._model.windTurbines.function_inputs
        has_model = getattr(self._model, "turbulenceModel", None) is not None
        return has_model and "TI_eff" in {*required, *optional}

    @property
    def feels_height(self) -> bool:
        from py_wake.site.xrsite import XRSite

        model, site = self._model, self._model.site
        if type(site)._local_wind is not XRSite._local_wind or site.shear or self._span("h"):
            return True
        inputs = getattr(model, "args4all", None)
        return inputs is None or self.has_external_farms or bool({"h_ilk", "z_ijlk"} & set(inputs))

    def _read_case_directions(self) -> tuple[Floats, Floats]:
        """On a map, the shares are those at its centre. They include speeds that are not run."""
        site, time = self._copy(self._model.site), self._arguments.get("time", False)
        wd, ws = site.get_defaults(*map(self._arguments.get, ("wd", "ws")), time)
        if time is not False:
            return np.asarray(wd, dtype=float), np.full(len(wd), 1 / len(wd))
        x, y = self.coverage.points.mean(axis=0) if self.coverage else (0.0, 0.0)
        low_m, high_m = self._span("h") or (0.0, np.inf)
        height_m = np.clip(self.turbines[0].hub_height_m or 0.0, low_m, high_m)
        ones = np.ones(getattr(getattr(site, "ds", None), "sizes", {}).get("i", 1))
        wind = site.local_wind(x=x * ones, y=y * ones, h=height_m * ones, wd=wd, ws=ws)
        if "Sector_frequency_ilk" in wind:
            shares = wind["Sector_frequency_ilk"].mean(axis=(0, 2))
        else:
            cases = np.broadcast_to(wind["P_ilk"], (len(ones), len(wd), len(ws)))
            shares = cases.sum(axis=2).mean(axis=0)
        return np.asarray(wd, dtype=float), np.broadcast_to(shares, len(wd))

    def _run(self, xy: Floats, places: Integers, wakes: bool) -> Floats:
        return self._energy_gwh(xy, places, wakes)[1].reshape(len(xy), -1).sum(axis=1) * _KW_A_GWH

    def _run_by_case(self, xy: Floats, places: Integers) -> tuple[Floats, Floats]:
        wd, aep_gwh = self._energy_gwh(xy, places, wakes=True)
        return wd, aep_gwh.reshape(len(xy), len(wd), -1).sum(axis=2) * _KW_A_GWH

    def _energy_gwh(self, xy: Floats, places: Integers, wakes: bool) -> tuple[Floats, Floats]:
        """The directions, and the energy by turbine and then by direction and speed, or by step."""
        self._check_data_by_turbine(len(xy))
        types = self._types(places)
        try:
            result = self._model(xy[:, 0], xy[:, 1], type=types, **self._arguments)
        except (ValueError, IndexError):
            self._check_within_map(xy, places)
            raise
        if not wakes and self.power_feels_turbulence:  # PyWake would keep the wakes' turbulence
            result["TI_eff"] = result.TI.broadcast_like(result.TI_eff)
        # Each external farm adds a row after those of the layout.
        aep_gwh = result.aep(with_wake_loss=wakes).values[: len(xy)]
        for x, y in xy[np.isnan(aep_gwh.reshape(len(xy), -1)).any(axis=1)][:1]:
            raise InputError(
                f"PyWake gives NaN for the turbine at ({x:.0f}, {y:.0f}); look for gaps in its map"
                " or its time series, and for turbines that stand too close"
            )
        self._check_shares(result.P.ilk(result.Power.ilk().shape)[: len(xy)].sum(axis=(1, 2)))
        return np.asarray(result.wd, dtype=float), aep_gwh

    def _types(self, places: Integers) -> Integers | int:
        if not self.has_external_farms:
            return places
        if np.ptp(places):
            raise InputError(
                "PyWake cannot run several types of turbine beside externalWindFarms; give those"
                " farms as the problem's fixed turbines instead"
            )
        return int(places[0])

    def _check_data_by_turbine(self, count: int) -> None:
        """Warn of data that is given for each turbine, and refuse an argument that does not fit."""
        from py_wake.utils.functions import arg2ilk

        by_turbine = [name for name, values in self._site_data.items() if "i" in values.dims]
        time = self._arguments.get("time", False)
        wd, ws = self._model.site.get_defaults(*map(self._arguments.get, ("wd", "ws")), time)
        speeds = len(ws) if time is False else 1
        for key, value in self._arguments.items():
            if key in _NOT_BY_TURBINE or not np.ndim(value):
                continue
            try:
                values = arg2ilk(key, value, count, len(wd), speeds)
            except ValueError:
                cases = f"{len(wd)} directions and {speeds} speeds"
                raise InputError(
                    f"from_pywake: `{key}` has the shape {np.shape(value)}, which does not fit"
                    f" {count} turbines in {cases if time is False else f'{len(wd)} steps'}. Give"
                    " one value, or one for each flow case"
                ) from None
            if (values != values[:1]).any() and len(values) > 1:
                by_turbine.append(key)
        for key in by_turbine:
            self._warn_once(
                f"PyWake reads `{key}` as values for each turbine. They go to a layout's turbines"
                " in their order, the fixed ones last, so the energy depends on that order."
            )

    def _check_within_map(self, xy: Floats, places: Integers) -> None:
        if self.coverage:
            for x, y in xy[self.coverage.misses(xy)][:1]:
                raise InputError(
                    f"the turbine at ({x:.0f}, {y:.0f}) lies outside {self.coverage}. Use the map's"
                    " coordinate system, and draw the boundary where it has data"
                )
        if levels := self._span("h"):
            for turbine in (self.turbines[place] for place in places):
                if not levels[0] <= (turbine.hub_height_m or 0.0) <= levels[1]:
                    raise InputError(
                        f"PyWake's {turbine.name!r} has a hub at {turbine.hub_height_m:g} m, but"
                        f" its site has wind only from {levels[0]:g} to {levels[1]:g} m"
                    )

    def _check_shares(self, shares: Floats) -> None:
        """PyWake does not scale the probabilities of the flow cases to a sum of 1."""
        if (odd := shares[(shares < _LEAST_SHARE) | (shares > _MOST_SHARE)]).size:
            self._warn_once(
                f"PyWake's flow cases add up to {100 * odd[0]:.0f} % of the year, and its energy is"
                " not scaled to a whole year. Check `wd`, `ws` and the site's frequencies.",
                topic="shares",
            )


def from_pywake(
    wind_farm_model: Any, *, types: Mapping[str, str] | None = None, **arguments: Any
) -> PyWakeModel:
    """Use a PyWake model for every figure of a problem.

    The model keeps its own site, turbines, hub heights and wakes. The problem gives the boundary,
    the spacing, the fixed turbines and the objective.

    Args:
        wind_farm_model: Any PyWake `WindFarmModel`. It is copied.
        types: The name of PyWake's turbine for each of the problem's types. By default they are
            matched by name, and else by rotor diameter and hub height.
        **arguments: What PyWake gets at each call, such as `wd`, `ws` and `time`. They are copied.

    Returns:
        A value for a problem's key `farm_model`. It can also be given a name with `register_model`.

    Raises:
        InputError: If the model is not one of PyWake's, or an argument cannot be used.

    Example::

        problem = lb.get_problem("hornsrev", farm_model=lb.from_pywake(NOJ(Hornsrev1Site(), V80())))
    """
    if not (callable(wind_farm_model) and hasattr(wind_farm_model, "windTurbines")):
        raise InputError(
            "from_pywake needs a PyWake WindFarmModel, such as NOJ(site, turbines), not"
            f" {wind_farm_model!r}"
        )
    for key in arguments.keys() & {"x", "y", "h", "type"}:
        raise InputError(
            f"from_pywake: `{key}` comes from each layout, so it cannot be an argument"
        )
    if not arguments.get("return_simulationResult", True):
        raise InputError("from_pywake needs PyWake's whole result: drop `return_simulationResult`")
    if arguments.get("time", False) is not False:
        wd, ws = (arguments.get(key) for key in ("wd", "ws"))
        if wd is None or ws is None or np.size(wd) != np.size(ws):
            raise InputError(
                "from_pywake: a time series needs `wd` and `ws`, each with one value for each step"
            )
    return PyWakeModel(wind_farm_model, types, arguments)
