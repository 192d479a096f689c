"""The points of a GIS file. A structure that is drawn as its footprint stands at its centroid."""

import math

import numpy as np

from layoutbench.errors import InputError, warn
from layoutbench.formats import projection, structures
from layoutbench.formats.gis.features import Feature, Features
from layoutbench.formats.layout_file import Attribute, Points
from layoutbench.formats.source import quote, say
from layoutbench.formats.structures import Wanted
from layoutbench.spec import Floats

# A wider polygon is an area of land, such as a site or a village, and no single structure.
WIDEST_FOOTPRINT_M = 200.0
WIDEST_NAMED_FOOTPRINT_M = 1000.0  # of one that says that it is of the wanted kind
_METRES_IN_A_DEGREE = 111_200.0

# The reasons for which a shape is left out. All but the first get a warning.
_HAS_A_POINT = "polygon(s) around a point that is read"
_LINE = "line(s) that do not close"
_TOO_WIDE = "polygon(s) too wide to be one {}"
_NOT_NAMED = "polygon(s) whose name or type is not `{}`"


def points(found: Features, wanted: Wanted) -> Points:
    """The points, and the centroids of those polygons that can be of the wanted kind.

    Raises:
        InputError: If there are shapes, and none of them can be.
    """
    # The cables in a layout that layoutbench wrote are no structures.
    items = [each for each in found.items if "turbines_carried" not in each.properties]
    reasons = _reasons_to_leave_out(found, items, wanted)
    kept = [each for each, reason in zip(items, reasons, strict=True) if reason is None]
    for reason in dict.fromkeys(filter(None, reasons)):
        left_out = [each for each, own in zip(items, reasons, strict=True) if own == reason]
        words = f"{len(left_out)} {reason.format(wanted)}{_names(left_out)}"
        if not kept:
            raise InputError(f"{found.where}: holds no Point, but {words}; give each {wanted} one")
        if reason == _HAS_A_POINT:
            say(found.where, f"left out {words}")
        else:
            warn(f"{found.where}: left out {words}. Give a point to each that is a {wanted}")
    if footprints := [each for each in kept if each.kind != "point"]:
        say(found.where, f"read {len(footprints)} polygon(s) at their centres{_names(footprints)}")
    xy = np.array([_position(each) for each in kept]).reshape(-1, 2)
    return Points(xy, found.crs, _attributes(kept))


def _reasons_to_leave_out(
    found: Features, items: list[Feature], wanted: Wanted
) -> list[str | None]:
    """For each feature, why it does not stand for a point, or None if it does."""
    if all(each.kind == "point" for each in items):
        return [None] * len(items)
    import shapely

    labels = structures.labels(wanted, len(items), [each[:2] for each in _attributes(items)])
    has_points = any(each.kind == "point" for each in items)
    usable_points = shapely.STRtree(
        [
            shapely.Point(_position(each))
            for each, label in zip(items, labels, strict=True)
            if each.kind == "point" and not label.rules_out(wanted)
        ]
    )
    is_in_degrees = bool(found.crs and projection.is_geographic(found.where, found.crs))

    def reason(feature: Feature, label: structures.Label) -> str | None:
        if feature.kind == "point":
            return None
        outline = feature.parts[0]
        if not feature.is_area or len(outline) < 3:
            return _LINE
        limit_m = WIDEST_NAMED_FOOTPRINT_M if label.says(wanted) else WIDEST_FOOTPRINT_M
        is_too_wide = _width_m(outline, is_in_degrees) > limit_m
        if is_too_wide and wanted == "receptor":
            return _TOO_WIDE  # a village has more houses than the one that has a point
        if len(usable_points.query(shapely.Polygon(outline), predicate="intersects")):
            return _HAS_A_POINT
        if is_too_wide:
            return _TOO_WIDE
        # Houses are often drawn both ways in one file. Beside other points, a polygon is more
        # likely a pond or a crane pad, and a pad bears the name of its turbine.
        counts_beside_points = {
            "receptor": True,
            "point": True,
            "substation": label.says(wanted),
            "turbine": label.says(wanted) and label.is_typed,
        }
        return _NOT_NAMED if has_points and not counts_beside_points[wanted] else None

    return [reason(each, label) for each, label in zip(items, labels, strict=True)]


def _width_m(outline: Floats, is_in_degrees: bool) -> float:
    """The longer side of the bounding box, roughly."""
    east, north = np.ptp(outline, axis=0)
    if not is_in_degrees:
        return float(max(east, north))
    return float(max(east * math.cos(math.radians(outline[0, 1])), north) * _METRES_IN_A_DEGREE)


def _position(feature: Feature) -> Floats:
    """A point's coordinates, or the centroid of a polygon's outline."""
    if feature.kind == "point":
        return np.asarray(feature.parts[0][0])
    import shapely

    area = shapely.make_valid(shapely.Polygon(feature.parts[0]))
    return np.asarray(shapely.get_coordinates(area.centroid)[0])


def _attributes(items: list[Feature]) -> list[Attribute]:
    titles = dict.fromkeys(title for each in items for title in each.properties)
    return [
        Attribute(title, [each.properties.get(title, "") for each in items]) for title in titles
    ]


def _names(items: list[Feature]) -> str:
    """The first few names of these features in brackets, if they have any."""
    names = [
        quote(value)
        for each in items[:10]
        for key, value in each.properties.items()
        if key.lower() == "name" and value
    ]
    return f" ({', '.join(names)})" if names else ""
