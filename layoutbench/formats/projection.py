"""From a file's coordinates to metres on a plane, and back to degrees."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from layoutbench.errors import InputError, warn
from layoutbench.formats.source import quote, say, setting
from layoutbench.spec import Floats

DEGREES = "EPSG:4326"
MAX_SPAN_DEG = 5.0
MAX_COORDINATE_M = 1e9
MAX_SCALE_ERROR = 0.01
_SAME_ANGLE_DEG = 0.02  # two datums may differ by this much

if TYPE_CHECKING:
    from pyproj import CRS, Transformer


def in_degree_range(xy: Floats) -> bool:
    return bool(len(xy) and (np.abs(xy) <= (180, 90)).all())


def span_deg(xy: Floats) -> float:
    """The larger extent, the short way round the globe."""
    return float(max(np.ptp(_unwrapped(xy[:, 0])), np.ptp(xy[:, 1])))


def _unwrapped(longitudes: Floats) -> Floats:
    return longitudes[0] + (longitudes - longitudes[0] + 180) % 360 - 180


def longitudes_near(longitudes: Floats, middle_deg: float) -> Floats:
    """The same meridians, counted within half a turn of `middle_deg`."""
    return longitudes - 360 * np.round((longitudes - middle_deg) / 360)


@lru_cache
def parsed(name: str) -> "CRS | None":
    """The geographic or projected system that a code or a definition stands for, or else None."""
    import pyproj

    try:
        found = pyproj.CRS.from_user_input(name)
    except (pyproj.exceptions.CRSError, ValueError):
        return None
    return found if found.is_geographic or found.is_projected else None


def known_system(where: object, name: str) -> "CRS":
    if (found := parsed(name)) is None:
        raise InputError(
            f"{where}: unknown coordinate system {quote(name)}; give one such as EPSG:32632"
        )
    return found


@lru_cache
def has_datum(crs: "CRS") -> bool:
    """Whether PROJ knows how the system's datum lies against WGS 84."""
    import pyproj

    try:
        pyproj.Transformer.from_crs(crs, DEGREES, allow_ballpark=False)
    except pyproj.exceptions.ProjError:
        return False
    return True


@lru_cache
def short_name(name: str) -> str | None:
    """A system's EPSG code in place of a long definition.

    GeoPackage's name for an unknown system gives None.
    """
    import pyproj

    if re.search(r"(?i)undefined (cartesian |geographic )?srs", name[:100]):
        return None
    try:
        code = pyproj.CRS.from_user_input(name).to_epsg() if len(name) > 100 else None
    except (pyproj.exceptions.CRSError, ValueError):
        return name
    return f"EPSG:{code}" if code else name


def is_metric(where: object, name: str) -> bool:
    """Whether a system is a projection whose unit is the metre."""
    system = known_system(where, name)
    return system.is_projected and system.axis_info[0].unit_conversion_factor == 1


def is_geographic(where: object, name: str) -> bool:
    return bool(known_system(where, name).is_geographic)


def described(where: object, name: str) -> str:
    return (
        "longitude and latitude"
        if known_system(where, name).is_geographic
        else f"coordinates in {quote(name)}"
    )


def is_true(where: object, xy: Floats, name: str) -> bool:
    """Whether distances between these points, in the system `name`, are metres on the ground."""
    return is_metric(where, name) and _scale_error_at(where, xy, name) <= MAX_SCALE_ERROR


def points_over(where: object, box: Floats, start: str, end: str) -> Floats:
    """Points all over a box that is given in the system `start`, in the system `end`."""
    x, y = np.meshgrid(*(np.linspace(low, high, 5) for low, high in box.T))
    return transform(where, np.column_stack([x.ravel(), y.ravel()]), start, end)


def box_in(where: object, box: Floats, start: str, end: str) -> Floats:
    """The lower and upper corners, in the system `end`, of a box around `box`.

    `box` is given in the system `start`.
    """
    moved = points_over(where, box, start, end)
    lower, upper = moved.min(axis=0), moved.max(axis=0)
    # The site lies across the date line.
    if known_system(where, end).is_geographic and upper[0] - lower[0] > 180:
        lower[0], upper[0] = -360, 360
    return np.array([lower, upper])


@lru_cache
def _transformer(start: "CRS", end: "CRS") -> "Transformer":
    """It is kept, since PROJ searches its database for each one."""
    import pyproj

    return pyproj.Transformer.from_crs(start, end, always_xy=True)


def transform(where: object, xy: Floats, start: str, end: str) -> Floats:
    import pyproj

    try:
        transformer = _transformer(known_system(where, start), known_system(where, end))
        moved = np.array(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist())).T.reshape(
            -1, 2
        )
    except pyproj.exceptions.ProjError:
        moved = np.array(np.nan)
    if not np.isfinite(moved).all():
        raise InputError(
            f"{where}: the points cannot be taken from {quote(start)} to {quote(end)}; check both"
        )
    return moved


@dataclass(frozen=True)
class Plane:
    """Where a file's points go: from the system `start` (None if they stay as they are) to `crs`."""

    where: str
    crs: str | None
    start: str | None = None
    geographic: bool = False

    def __call__(self, xy: Floats) -> Floats:
        if np.abs(xy).max(initial=0) > MAX_COORDINATE_M:
            raise InputError(
                f"{self.where}: {np.abs(xy).max():g} is too large for a coordinate; give metres"
            )
        return transform(self.where, xy, self.start, self.crs) if self.start and self.crs else xy


def plane(
    where: object, xy: Floats, stated: str | None, crs: str | None, *, may_choose: bool
) -> Plane:
    """`stated` is the file's own system and `crs` the wanted one.

    Only a boundary `may_choose` its UTM zone.
    """
    if crs is not None and not is_metric(where, crs):
        raise InputError(
            f"{where}: `crs` must be a projected system in true metres, such as a UTM zone, not"
            f" {crs!r}"
        )
    if not len(xy):
        return Plane(str(where), crs)
    if stated is None or (
        crs is not None and known_system(where, stated) == known_system(where, crs)
    ):
        if crs and may_choose and (error := _scale_error_at(where, xy, crs)) > MAX_SCALE_ERROR:
            cure = (
                "Remove `crs`"
                if stated
                else "Export the site in longitude and latitude, or in its UTM zone"
            )
            raise InputError(
                f"{where}: {crs} is not in true metres here: it distorts distances by {error:.0%}."
                f" {cure}"
            )
        return Plane(str(where), crs)
    if crs is None and is_true(where, xy, stated):
        if not may_choose and (angle := north_deg(where, xy, stated)):
            warn(
                f"{where}: its system {quote(stated)} is turned by {abs(angle):g} degrees from true"
                f" north, but the site states no system, so the wind is not turned. If the site is in"
                f" the same one, {setting('site', 'crs', stated)}"
            )
        return Plane(str(where), stated)
    return _projecting(where, xy, stated, crs, may_choose)


def _projecting(where: object, xy: Floats, stated: str, crs: str | None, may_choose: bool) -> Plane:
    is_geographic = known_system(where, stated).is_geographic
    what = described(where, stated)
    if is_geographic and (np.abs(xy) > (360, 90)).any():
        raise InputError(
            f"{where}: these are not {what}. Check their order, or name them x and y if they are"
            " metres"
        )
    degrees = xy if stated == DEGREES else transform(where, xy, stated, DEGREES)
    if span_deg(degrees) > MAX_SPAN_DEG:
        raise InputError(
            f"{where}: as {what}, the points span {span_deg(degrees):.3g} degrees, too much for one"
            " farm. Look for a mistyped point; if they are metres, give them as a table with `x"
            " [m]` and `y [m]`"
        )
    longitude, latitude = _unwrapped(degrees[:, 0]).mean(), degrees[:, 1].mean()
    utm_zone = _utm_zone(longitude, latitude)
    if crs is None and not may_choose:
        raise InputError(
            f"{where}: holds {what}, but the site has no coordinate system to project them to. Give"
            f" x and y in the site's metres, or {setting('site', 'crs')} to the site's. Its UTM"
            f" zone is {utm_zone}"
        )
    crs = crs or utm_zone
    # Far from its own area, a projection stretches distances. Swapped coordinates show so too.
    if (error := _scale_error(where, crs, longitude, latitude)) > MAX_SCALE_ERROR:
        raise InputError(
            f"{where}: {crs} distorts distances by {error:.0%} at longitude {longitude:.2f},"
            f" latitude {latitude:.2f}. Check that the two are not swapped, or"
            f" {setting('site', 'crs')} to a system made for that place"
        )
    say(where, f"projected {what} to {crs}")
    return Plane(str(where), crs, stated, is_geographic)


def _utm_zone(longitude: float, latitude: float) -> str:
    return f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60}"


def _middle(where: object, xy: Floats, crs: str) -> tuple[float, float] | None:
    """Its longitude and latitude. None for local coordinates, which lie nowhere on the globe."""
    if not len(xy):
        return None
    try:
        longitude, latitude = transform(where, xy.mean(axis=0, keepdims=True), crs, DEGREES)[0]
        _unit_steps(where, crs, longitude, latitude)
    except InputError:
        return None
    return (longitude, latitude) if abs(latitude) < 89 else None


def _scale_error_at(where: object, xy: Floats, crs: str) -> float:
    """The scale error in the middle of these points, if they lie anywhere."""
    place = _middle(where, xy, crs)
    return _scale_error(where, crs, *place) if place else 0.0


def _scale_error(where: object, crs: str, longitude: float, latitude: float) -> float:
    """The largest relative error of a short distance at this place, over all directions."""
    scales = np.linalg.svd(_unit_steps(where, crs, longitude, latitude), compute_uv=False)
    return float(np.abs(scales - 1).max())


def _unit_steps(where: object, crs: str, longitude: float, latitude: float) -> Floats:
    """What a metre to the north and a metre to the east are in the system, (2, 2)."""
    import pyproj

    step_m = 100.0
    geod = pyproj.Geod(ellps="WGS84")
    ends = [geod.fwd(longitude, latitude, bearing, step_m)[:2] for bearing in (0, 90)]
    moved = transform(where, np.array([(longitude, latitude), *ends]), DEGREES, crs)
    return (moved[1:] - moved[0]) / step_m


def north_deg(where: object, xy: Floats, crs: str) -> float:
    """The bearing of true north in a system's axes, in the middle of these points.

    It is 0 in the site's own UTM zone, whose angle of 3 degrees at most is left aside by custom. It
    is rounded, so that it is the same on every machine.

    Raises:
        InputError: If the system is not in true metres there, or its axes are mirrored.
    """
    if not is_metric(where, crs):
        raise InputError(
            f"{where}: `crs` must be a projected system in true metres, such as a UTM zone, not {crs!r}"
        )
    if (place := _middle(where, xy, crs)) is None:
        return 0.0
    if (error := _scale_error(where, crs, *place)) > MAX_SCALE_ERROR:
        raise InputError(
            f"{where}: {crs} is not in true metres here: it distorts distances by {error:.0%}."
            " Give the site in its UTM zone"
        )
    north, east = _unit_steps(where, crs, *place)
    if east[0] * north[1] - east[1] * north[0] < 0:
        raise InputError(
            f"{where}: the axes of {quote(crs)} mirror the land. Give the site in its UTM zone"
        )
    angle = _bearing_deg(north, east)
    own_zone = _bearing_deg(*_unit_steps(where, _utm_zone(*place), *place))
    return 0.0 if abs(angle - own_zone) < _SAME_ANGLE_DEG else round(angle, 2) + 0.0


def _bearing_deg(north: Floats, east: Floats) -> float:
    """Of the rotation that comes nearest to both steps, as some projections also shear."""
    return math.degrees(math.atan2(north[0] - east[1], north[1] + east[0]))
