"""A map's coordinate system: the entry's `crs`, or else the file's, or else that of a sidecar file."""

import html
import math
import re
from contextlib import suppress
from typing import TYPE_CHECKING

from layoutbench.errors import InputError
from layoutbench.formats import projection
from layoutbench.formats.maps import units
from layoutbench.formats.maps.window import Window
from layoutbench.formats.source import Source, quote, say

if TYPE_CHECKING:
    from pyproj import CRS

_SIDECAR_MB = 50
_SAME_PLACE_M = 1.0
_WGS84_RADIUS_M = 6_378_137.0
_CURE = "set `crs` in the map's table"


def sidecars(source: Source) -> list[Source]:
    """The files beside a map in which GIS programs keep its system, with GDAL's own first."""
    path = source.path
    paths = [path.with_name(f"{path.name}.aux.xml"), *map(path.with_suffix, (".prj", ".PRJ"))]
    found = []
    for each in paths:
        with suppress(OSError):  # its name may be too long
            if each != path and each.is_file():
                found.append(Source(each))
    return found


def _definition_in(sidecar: Source) -> str:
    """A sidecar's text on the system, which is empty if it has none."""
    try:
        text = sidecar.text(_SIDECAR_MB)
    except InputError:  # other programs name their project files so
        return ""
    if sidecar.suffix == ".prj":
        return text.strip()
    element = re.search(r"<(SRS|WKT)\b[^<>]*>([^<]+)", text)  # as GDAL and ArcGIS name it
    return html.unescape(element[2]).strip() if element else ""


def _beside(window: Window, is_needed: bool) -> "CRS | None":
    for sidecar in sidecars(window.source):
        definition, name = _definition_in(sidecar), quote(sidecar.path.name)
        if system := projection.parsed(definition):
            if is_needed:
                say(window.source, f"its coordinate system is taken from {name}")
            return system
        if is_needed and (definition or sidecar.suffix == ".prj"):
            warn_unread(window, f"the file {name}")
    return None


def warn_unread(window: Window, what: str) -> None:
    """Warn that `what` gives no system that PROJ can use, unless the entry gives one."""
    if window.given_crs is None:
        window.warn(
            f"{what} gives no coordinate system that can be read, so it is not used. If the map's"
            f" system or datum is not the site's, {_CURE}."
        )


def choose(window: Window, stated: "CRS | None", *, in_degrees: bool = False) -> str | None:
    """The system of a map's coordinates, with a warning on any statement that is overruled.

    Args:
        stated: The system that the file itself states.
        in_degrees: Whether the axes say that they are longitude and latitude.
    """
    beside = _beside(window, is_needed=not (stated or window.given_crs))
    if in_degrees:
        stated = _in_degrees(stated) if stated else None
        beside = _in_degrees(beside) if beside and beside.is_geographic else None
    own = stated or beside
    if window.given_crs:
        if own and _disagree(window, projection.known_system(window.source, window.given_crs), own):
            window.warn(f"it states the system {quote(own.name)}, but `crs` is used in its place.")
        return window.given_crs
    if own is None:
        return projection.DEGREES if in_degrees else None
    if stated and beside and _disagree(window, stated, beside):
        window.warn(
            f"it states the system {quote(stated.name)}, so {quote(beside.name)} in the file beside"
            f" it is not used. If that one is right, {_CURE}."
        )
    _check_datum(window, own)
    return projection.short_name(own.to_wkt())


def _in_degrees(system: "CRS") -> "CRS":
    """The longitude and latitude of a system. The ellipsoid of WGS 84 stands for that datum."""
    import pyproj

    if not system.is_geographic:
        system = system.geodetic_crs or system
    is_plain = not system.is_derived and not (
        system.prime_meridian and system.prime_meridian.longitude
    )
    if is_plain and _has_radius(system, _WGS84_RADIUS_M) and not projection.has_datum(system):
        return pyproj.CRS(projection.DEGREES)
    return system


def _has_radius(system: "CRS", radius_m: float) -> bool:
    return bool(system.ellipsoid and abs(system.ellipsoid.semi_major_metre - radius_m) < 1)


def _check_datum(window: Window, own: "CRS") -> None:
    """Between an unknown datum and the site's, PROJ shifts nothing."""
    if window.site_crs is None:
        return
    ellipsoid = projection.known_system(window.source, window.site_crs).ellipsoid
    is_alike = ellipsoid is None or _has_radius(own, ellipsoid.semi_major_metre)
    if not is_alike and not projection.has_datum(own):
        window.warn(
            "its ellipsoid is not the site's, and it names no known datum, so the map may lie some"
            f" hundred metres off. To name the datum, {_CURE}."
        )


def _disagree(window: Window, used: "CRS", other: "CRS") -> bool:
    """Whether the other system has a known datum, and puts the map elsewhere."""
    if window.site_crs is None or used == other or not projection.has_datum(other):
        return False
    middle = window.box.mean(axis=0, keepdims=True)
    try:
        there = projection.transform(window.source, middle, window.site_crs, used.to_wkt())
        back = projection.transform(window.source, there, other.to_wkt(), window.site_crs)
    except InputError:
        return True
    return math.dist(middle[0], back[0]) > _SAME_PLACE_M


def axis_scale(window: Window, unit: str, own: str | None) -> float:
    """The factor from the unit that an axis states to that of its system."""
    if not unit or (own and projection.is_geographic(window.source, own)):
        return 1.0
    metres = units.metres_in(unit)
    if metres is None:
        window.warn(f"the unit {quote(unit)} of its coordinates is not known, so it is not used.")
        return 1.0
    own_m = (
        projection.known_system(window.source, own).axis_info[0].unit_conversion_factor
        if own
        else 1
    )
    # A plain "ft" stands for whichever foot the system has.
    return 1.0 if math.isclose(metres, own_m, rel_tol=1e-4) else metres / own_m


def height_unit(window: Window, stated: "CRS | None") -> str:
    """The unit of heights in a compound system, or in an ArcInfo `.prj` file. It may be empty."""
    definitions = [_definition_in(sidecar) for sidecar in sidecars(window.source)]
    given = projection.parsed(window.given_crs or "")
    for system in filter(None, [given, stated, *map(projection.parsed, definitions)]):
        for axis in system.axis_info:
            if axis.direction in ("up", "down"):
                return units.named(axis.unit_name)
    found = re.search(r"(?im)^zunits +(feet|meters)", "\n".join(definitions))
    return units.named(found[1]) if found else ""
