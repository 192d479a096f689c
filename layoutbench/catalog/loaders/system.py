"""A windIO system as the keys of an entry."""

from pathlib import Path
from typing import Any

from layoutbench.farm.layout import MAIN, FixedTurbines
from layoutbench.farm.shear import Shear
from layoutbench.farm.spacing import Ellipse, Spacing

_TABLE_OF = {"cell_m": "site", "geographic": "site", "bin_ms": "wind", "north": "wind"}


class UnreadSystem(str):
    """The path of a windIO system, as the `file` of a part that could not be read from it."""


def system_keys(path: Path) -> dict[str, Any]:
    """The problem that a windIO system describes, with only the keys that the file states.

    A turbine, a wind or a boundary that cannot be read stays a reference to the file. Later keys
    may replace it. If none does, its loader reads the file again and names the fault.
    """
    from layoutbench.formats import read_system

    system = read_system(path, allow_gaps=True)
    plant = system.plant
    wake = dict(system.wake)
    # Only our own files have it.
    step = {"step_deg": wake.pop("step_deg")} if "step_deg" in wake else {}
    unread = {"file": UnreadSystem(path)}
    wind = system.wind.to_dict() if system.wind else unread
    boundary = system.boundary.to_dict() if system.boundary else unread
    keys: dict[str, Any] = {
        "title": system.name,
        "turbine": system.turbine.to_dict() if plant.types else unread,
        "wind": wind | step | shear_keys(system.shear),
        "wake": wake,
        "site": boundary | _spacing_keys(system.spacing_m),
    }
    if len(system.substations):
        keys["site"]["substations"] = system.substations.tolist()
    if system.bin_ms and len({each.hub_height_m for each in plant.types.values()}) <= 1:
        keys["wind"]["bin_ms"] = system.bin_ms  # with several towers, bins would favour one
    if system.levels:
        keys["wind"]["levels"] = [level.to_dict() for level in system.levels]
    if len(plant.types) > 1:
        keys["types"] = {
            name: turbine.to_dict() for name, turbine in plant.types.items() if name != MAIN
        }
        keys["choose"] = list(plant.choose)
    if plant.fixed:
        keys["fixed"] = [_fixed_keys(group) for group in plant.fixed]
    if plant.min_turbines:
        keys["min_turbines"] = plant.min_turbines
    if plant.max_turbines:
        keys["max_turbines"] = plant.max_turbines
    if system.layout is not None and len(system.layout):
        keys["turbines"] = len(system.layout)
    for key, value in system.entry.to_dict().items():
        (keys[_TABLE_OF[key]] if key in _TABLE_OF else keys)[key] = value
    return keys


def _spacing_keys(spacing_m: Spacing | None) -> dict[str, Any]:
    if not spacing_m:
        return {}
    return {"spacing_m": spacing_m.to_dict() if isinstance(spacing_m, Ellipse) else spacing_m}


def shear_keys(shear: Shear | None) -> dict[str, float | None]:
    """A law of shear as keys of [wind]."""
    if shear is None:
        return {}
    return (
        {"shear_exponent": shear.exponent}
        if shear.roughness_m is None
        else {"roughness_m": shear.roughness_m}
    )


def _fixed_keys(group: FixedTurbines) -> dict[str, Any]:
    types = group.types[0] if len(set(group.types)) == 1 else list(group.types)
    return {"x": group.x.tolist(), "y": group.y.tolist(), "type": types, "counted": group.counted}
