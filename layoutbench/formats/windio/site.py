"""The boundary, exclusion zones and spacing of a windIO plant."""

import math

import numpy as np

from layoutbench.errors import warn
from layoutbench.farm.boundary import Circle
from layoutbench.farm.spacing import Ellipse, Spacing
from layoutbench.formats.document import Node
from layoutbench.formats.gis.shapes import Polygon, Shapes
from layoutbench.formats.source import say

_NOT_MODELLED = ("bathymetry", "roads")  # they have no bearing on the energy
_ORIENTATION = (
    "windIO does not say from where `orientation` counts. Here it is the bearing of the major axis,"
    " in degrees clockwise from north"
)


def _circle(node: Node) -> Circle:
    centre = node["center"]
    keys = {
        "x": centre["x"].number(),
        "y": centre["y"].number(),
        "radius_m": node["radius"].positive(),
    }
    return Circle.parse(keys, str(node))


def _polygons(area: Node, excluded: bool) -> list[Polygon]:
    polygons = [
        Polygon(str(item), [item.pair("x", "y")], excluded) for item in area.get("polygons")
    ]
    if excluded and "circle" in area:
        # Drawn around the circle, so that no turbine gets into the zone.
        circle = _circle(area["circle"])
        angles = np.radians(np.arange(360))
        reach = circle.radius_m / math.cos(math.pi / 360)
        corners = np.column_stack(
            [circle.x + reach * np.cos(angles), circle.y + reach * np.sin(angles)]
        )
        polygons.append(Polygon(str(area["circle"]), [corners], True))
    return polygons


def shapes(root: Node) -> Shapes:
    """The parcels and zones of a system, or of a site's own file."""
    site = root.get("site") or root
    constraints = root.get("optimisation", "constraints", "area_constraints")
    area = constraints.get("parcels") or site["boundaries"]
    if "parcels" in constraints:
        say(constraints, "these parcels are used in place of the site's boundaries")
    zones = _polygons(site.get("exclusions"), True) + _polygons(
        constraints.get("exclusion_zones"), True
    )
    if unused := [key for key in site.names() if key.lower() in _NOT_MODELLED and key in site]:
        say(site, f"not modelled: {', '.join(unused)}")
    if any(key.lower() == "elevation" and key in site for key in site.names()):
        warn(f"{site}: not modelled: elevation; all turbines stand at one level")
    stated = {
        item.get("crs").text() for item in (*area.get("polygons"), area.get("circle", "center"))
    } - {""}
    if len(stated) > 1:
        raise area.error("the polygons are in different coordinate systems; give all in one")
    crs = stated.pop() if stated else None
    if "circle" in area:
        return Shapes(str(area), zones, crs, _circle(area["circle"]))
    return Shapes(str(area), _polygons(area, False) + zones, crs)


def spacing_m(root: Node) -> Spacing | None:
    """The least distance between turbines, if the system states one."""
    spacing = root.get("optimisation", "constraints", "minimum_spacing")
    if "major_axis" not in spacing:
        return spacing["radius"].number() if spacing else None
    major = spacing["major_axis"].positive()
    minor = spacing["minor_axis"].positive() if "minor_axis" in spacing else None
    if minor is None or "orientation" not in spacing:
        longer = max(major, minor or 0.0)
        say(
            spacing,
            f"an ellipse needs `minor_axis` and `orientation`, so {longer:g} m is kept in every direction",
        )
        return longer
    if major == minor:
        return major
    say(spacing, _ORIENTATION)
    bearing_deg = spacing["orientation"].number()
    if major < minor:  # it is the same ellipse
        major, minor, bearing_deg = minor, major, bearing_deg + 90
    keys = {"major": major, "minor": minor, "bearing_deg": math.fmod(bearing_deg, 360)}
    return Ellipse.parse(keys, str(spacing))


def spacing_keys(where: object, spacing: Spacing) -> dict[str, float]:
    """The reverse of `spacing_m`."""
    if not isinstance(spacing, Ellipse):
        return {"radius": float(spacing)}
    say(where, _ORIENTATION)
    return {
        "major_axis": spacing.major,
        "minor_axis": spacing.minor,
        "orientation": spacing.bearing_deg,
    }
