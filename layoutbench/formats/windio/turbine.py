"""One turbine of a windIO plant."""

import math

import numpy as np

from layoutbench.errors import warn
from layoutbench.formats.curves import (
    OVERSHOOT,
    STANDARD_DENSITY,
    Rotor,
    TurbineKeys,
    clip_to_operating_range,
    curves,
    generator_efficiency,
    power_from_cp,
    warn_of_unused_density,
    warn_of_unused_efficiency,
)
from layoutbench.formats.document import Node
from layoutbench.formats.spelling import times_ten_to
from layoutbench.formats.windio.unused import warn_of_unused_keys
from layoutbench.spec import Floats

ALL_SPEEDS_MS = 100.0  # a flat Ct curve from 0 to here is a constant

_EFFICIENCY = "generator_efficiency"
# The curves already hold the effects of the tip speed ratio and of the rotor's tilt.
_TURBINE_KEYS = ("performance", "hub_height", "rotor_diameter", "TSR", "tilt", _EFFICIENCY)
_CURVE_KEYS = {
    "power_curve": ("power_wind_speeds", "power_values", _EFFICIENCY),
    "Cp_curve": ("Cp_wind_speeds", "Cp_values", _EFFICIENCY),
    "Ct_curve": ("Ct_wind_speeds", "Ct_values"),
}
_RATING_KEYS = ("rated_power", "rated_wind_speed", "cutin_wind_speed", "cutout_wind_speed")


def read(
    node: Node, air_density: float | None = None, diameter_m: float | None = None
) -> TurbineKeys:
    """The keys of the turbine at `node`.

    `air_density` and `diameter_m` serve to turn Cp into power.
    """
    performance = node["performance"]
    found: TurbineKeys = {"name": node.get("name").text()}
    for key, name in (("diameter_m", "rotor_diameter"), ("hub_height_m", "hub_height")):
        found[key] = node[name].positive() if name in node else None
    if "Cp_curve" in performance and "power_curve" not in performance:
        found |= _from_cp(node, diameter_m, air_density)
    else:
        found |= _from_power(performance)
        warn_of_unused_efficiency(performance, node, performance.get("power_curve"))
        if air_density:
            warn_of_unused_density(node)
    if "Ct_curve" in performance:
        found["ct"] = _thrust(performance, is_ramp=found["power"]["kind"] == "ramp")
    warn_of_unused_keys(node, _TURBINE_KEYS)
    warn_of_unused_keys(performance, (*_CURVE_KEYS, *_RATING_KEYS, _EFFICIENCY))
    for curve, keys in _CURVE_KEYS.items():
        warn_of_unused_keys(performance.get(curve), keys)
    return found


def _from_power(performance: Node) -> TurbineKeys:
    """The `power` of a turbine that states a power curve, or else only its rating."""
    if "power_curve" in performance:
        speeds, watts = performance["power_curve"].pair("power_wind_speeds", "power_values").T
        return _power_table(performance, speeds, times_ten_to(watts, -3))
    ramp = {
        "kind": "ramp",
        "rated_kw": times_ten_to(np.array([performance["rated_power"].positive()]), -3)[0],
        "rated_ms": performance["rated_wind_speed"].number(),
        "cut_in_ms": performance["cutin_wind_speed"].number(),
        "cut_out_ms": performance["cutout_wind_speed"].number(),
    }
    return {"power": ramp}


def _from_cp(node: Node, diameter_m: float | None, air_density: float | None) -> TurbineKeys:
    """The `power` of a turbine that states a Cp curve."""
    performance = node["performance"]
    curve, rated_w = performance["Cp_curve"], performance.get("rated_power")
    rotor = Rotor(
        diameter_m or node["rotor_diameter"].positive(),
        air_density or STANDARD_DENSITY,
        # windIO's schema has it under `performance`, and Ard writes it beside `hub_height`.
        generator_efficiency(performance, node, curve),
        rated_w.positive() / 1000 if rated_w else math.inf,
    )
    speeds, cp = curve.pair("Cp_wind_speeds", "Cp_values").T
    return _power_table(performance, *power_from_cp(performance, speeds, cp, rotor))


def _cut_in_and_cut_out(performance: Node) -> tuple[float | None, float | None]:
    """The cut-in and cut-out speeds, where the file states them."""
    cut_in, cut_out = performance.get("cutin_wind_speed"), performance.get("cutout_wind_speed")
    return cut_in.number() if cut_in else None, cut_out.positive() if cut_out else None


def _power_table(performance: Node, speeds: Floats, power_kw: Floats) -> TurbineKeys:
    cut_in, cut_out = _cut_in_and_cut_out(performance)
    if cut_in or cut_out:
        speeds, power_kw = clip_to_operating_range(
            performance, np.column_stack([speeds, power_kw]), cut_in, cut_out
        ).T
    found = curves(performance, speeds, power_kw)
    if len(speeds):
        _warn_if_above_rating(performance, found["power"]["speeds_ms"], found["power"]["power_kw"])
    return found


def _warn_if_above_rating(performance: Node, speeds: Floats, power_kw: Floats) -> None:
    """Warn if a power curve passes the rated power, or still rises beyond the rated speed."""
    if rating := performance.get("rated_power"):
        rated_kw = rating.number() / 1000
    elif rating := performance.get("rated_wind_speed"):
        rated_kw = float(np.interp(rating.number(), speeds, power_kw))
    else:
        return
    if power_kw.max() > OVERSHOOT * rated_kw:
        warn(
            f"{rating}: is not used. It stands for {rated_kw:,.6g} kW, but the turbine follows its"
            f" curve up to {power_kw.max():,.6g} kW"
        )


def _thrust(performance: Node, is_ramp: bool) -> float | dict[str, Floats]:
    curve = performance["Ct_curve"]
    rows = curve.pair("Ct_wind_speeds", "Ct_values")
    speeds, ct = rows.T
    if len(ct) == 2 and 0 < ct[0] == ct[1] < 1 and speeds[0] == 0 and speeds[1] >= ALL_SPEEDS_MS:
        return float(ct[0])
    cut_in, cut_out = _cut_in_and_cut_out(performance)
    # A turbine that stands still has no wake, so Ct ends at cut-in and cut-out. With a ramp of
    # power, those two speeds apply to the power alone.
    if (cut_in or cut_out) and not is_ramp:
        speeds, ct = clip_to_operating_range(curve, rows, cut_in, cut_out).T
    return {"speeds_ms": speeds, "ct": ct}
