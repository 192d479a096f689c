"""The YAML files of the IEA Wind Task 37 case studies: a turbine, a rose, a boundary and a layout.

Cases 1 and 2 keep most values under `properties`. Cases 3 and 4 mostly leave that level out.
"""

import numpy as np

from layoutbench.formats.climate import build, shares
from layoutbench.formats.climate.options import WindFile, WindOptions
from layoutbench.formats.curves import TurbineKeys, warn_of_unused_density
from layoutbench.formats.document import Node
from layoutbench.formats.gis.shapes import Polygon, Shapes
from layoutbench.formats.layout_file import Points
from layoutbench.formats.source import quote, say
from layoutbench.spec import Floats

CT = 8 / 9  # the case studies have it in their program, and not in a file

_KINDS = {"position": "layout", "wind_inflow": "wind", "operating_mode": "turbine"}


def kind(root: Node) -> str | None:
    """What a file of the case studies holds, as `inspect` names it. Any other file gives None."""
    for key, found in _KINDS.items():
        if key in root.get("definitions"):
            return found
    # windIO has `boundaries` too, with a circle or with tables of x and y.
    areas = root.get("boundaries")
    if areas.names() and not {"polygons", "circle"} & set(areas.names()):
        return "boundary"
    return None


def _definition(root: Node, *keys: str) -> Node:
    """The node below these keys of `definitions`, with or without `properties` between them."""
    node = root["definitions"]
    for key in keys:
        node = (node.get("properties") or node)[key]
    return node


def _in_unit(node: Node, unit: str) -> Node:
    """The node, unless it states another unit."""
    if (stated := node.get("units").text()) not in ("", unit):
        raise node["units"].error(f"is {quote(stated)}; give the values in {unit}")
    return node


def _default_value(root: Node, unit: str, *keys: str) -> Node:
    return _in_unit(_definition(root, *keys), unit)["default"]


def _pairs(node: Node) -> Floats:
    xy = node.pair("xc", "yc") if isinstance(node.value, dict) else node.array()
    if xy.size and (xy.ndim != 2 or xy.shape[1] != 2):
        raise node.error("must be the lists `xc` and `yc`, or a list of pairs [x, y]")
    return xy.reshape(-1, 2)


def turbine(root: Node, air_density: float | None, has_ct: bool) -> TurbineKeys:
    """The keys of a turbine with a cubic power curve. `has_ct` says that the user gave a Ct."""
    rated = _definition(root, "wind_turbine", "rated_power")
    if "maximum" not in rated:
        rated = _definition(root, "wind_turbine_lookup", "power")
    power = {"kind": "ramp", "rated_kw": _in_unit(rated, "W")["maximum"].positive() / 1000}
    for name in ("cut_in", "rated", "cut_out"):
        power[f"{name}_ms"] = _default_value(
            root, "m/s", "operating_mode", f"{name}_wind_speed"
        ).number()
    if air_density:
        warn_of_unused_density(root)
    if not has_ct:
        say(root, "states no Ct, so it is 8/9 at every speed, as in the IEA37 case studies")
    identifier = _definition(root, "wind_turbine").get("id")
    return {
        "name": identifier.text() or identifier.get("description").text(),
        "diameter_m": _diameter_m(root),
        "hub_height_m": _default_value(root, "m", "hub", "height").positive(),
        "power": power,
        "ct": CT,
    }


def _diameter_m(root: Node) -> float:
    """The rotor's diameter. Cases 1 and 2 give the radius, and cases 3 and 4 give both."""
    rotor = _definition(root, "rotor")
    sizes = rotor.get("properties") or rotor
    found = {
        factor * _default_value(root, "m", "rotor", name).positive()
        for name, factor in (("radius", 2), ("diameter", 1))
        if "default" in sizes.get(name)
    }
    if len(found) != 1:
        raise rotor.error("needs a `radius` or a `diameter`, and if it has both they must agree")
    return found.pop()


def wind(root: Node, options: WindOptions) -> WindFile:
    """The wind rose, not normalised even if its sum misses 1 by rounding, as in case 3."""
    direction = _in_unit(_definition(root, "wind_inflow", "direction"), "deg")
    speed = _in_unit(_definition(root, "wind_inflow", "speed"), "m/s")
    directions = direction["bins"].array(1)
    stated = (
        direction.get("frequency") or _definition(root, "wind_inflow", "probability")["default"]
    )
    of_directions = stated.array(1)
    if len(of_directions) != len(directions):
        raise stated.error(
            f"has {len(of_directions)} values for {len(directions)} directions; give one for each"
        )
    if "bins" in speed:
        speeds, within = speed["bins"].array(1), speed["frequency"].array(2)
        if within.shape != (len(directions), len(speeds)):
            raise speed["frequency"].error(
                f"needs a row for each of the {len(directions)} directions, with a value for each"
                f" of the {len(speeds)} speeds"
            )
    else:
        speeds, within = np.array([speed["default"].number()]), np.ones((len(directions), 1))
    frequency = of_directions[:, None] * within
    frequency /= shares.nominal_total(root, frequency.sum(), options)
    return WindFile(build.binned(root, directions, speeds, frequency, None))


def shapes(root: Node) -> Shapes:
    """The parcels, in the local metres that the layouts have too."""
    areas = root["boundaries"]
    if "location" in root:
        say(root, "`location` is not used; the corners stay in the file's own metres")
    polygons = [Polygon(str(areas[name]), [_pairs(areas[name])]) for name in areas.names()]
    return Shapes(str(areas), polygons)


def points(root: Node) -> Points:
    return Points(_pairs(_in_unit(root["definitions"]["position"], "m")["items"]), None)
