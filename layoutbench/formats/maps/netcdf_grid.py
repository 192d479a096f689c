"""A map in a NetCDF file, by the CF conventions and the attributes that GIS programs add to them."""

import re
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from layoutbench.formats import netcdf, projection
from layoutbench.formats.maps import systems, units
from layoutbench.formats.maps.window import MAX_MB, MapPart, Window
from layoutbench.formats.source import quote
from layoutbench.spec import Floats

if TYPE_CHECKING:
    from netCDF4 import Dataset, Variable
    from pyproj import CRS

_DIRECTIONS = {
    "east": r"degrees?[_ ]?e(ast)?|x|(grid_)?lon(gitude)?|east(ing)?|west_east|projection_x_coordinate",
    "north": r"degrees?[_ ]?n(orth)?|y|(grid_)?lat(itude)?|north(ing)?|south_north|projection_y_coordinate",
}
# Attributes that hold a whole system as text or as an EPSG code, with the most exact first.
_DEFINITIONS = ["crs_wkt", "spatial_ref", "epsg_code", "epsg", "srid", "esri_pe_string", "wkt"]
_DEFINITIONS += ["crs", "proj4", "proj4_params", "proj4text", "proj4string"]
_FALSE_ORIGIN = ("false_easting", "false_northing")
_FARTHEST_ORIGIN_M = 7e7


def _text(variable: "Variable", attribute: str) -> str:
    return str(getattr(variable, attribute, "")).strip()


def _direction(variable: "Variable") -> str | None:
    """Whether a variable is a coordinate to the east or north. Its attributes overrule its name."""
    words = [_text(variable, key) for key in ("units", "standard_name", "axis")] + [variable.name]
    for word in words:
        for direction, pattern in _DIRECTIONS.items():
            if re.fullmatch(pattern, word, re.IGNORECASE):
                return direction
    return None


def _axes(data: "Dataset", variable: "Variable") -> dict[str, "Variable"]:
    """The coordinates of a variable, under "east" and "north"."""
    axes: dict[str, Variable] = {}
    for dimension in variable.dimensions:
        along = [each for each in data.variables.values() if each.dimensions == (dimension,)]
        along.sort(key=lambda each: each.name != dimension)
        for each in along:
            if direction := _direction(each):
                axes.setdefault(direction, each)
                break
    return axes


def _chosen_variable(window: Window, data: "Dataset", wanted: str | int | None) -> "Variable":
    maps = {name: each for name, each in data.variables.items() if len(_axes(data, each)) == 2}
    if wanted is None:  # the longitudes and latitudes of a projected grid are no maps
        maps = {name: each for name, each in maps.items() if not _direction(each)} or maps
    names = ", ".join(quote(name) for name in list(maps)[:20])
    if not maps:
        raise window.source.error(
            "has no variable over x and y, or over lon and lat; export the map so, or as GeoTIFF"
        )
    if wanted is None and len(maps) > 1:
        raise window.source.error(f"holds the maps {names}; choose one with `variable`")
    if wanted is not None and wanted not in maps:
        raise window.source.error(f"has no map {quote(wanted)}; set `variable` to one of {names}")
    return maps[str(wanted)] if wanted else next(iter(maps.values()))


def _mapping_names(data: "Dataset", variable: "Variable", east: "Variable") -> list[str]:
    """The grid mappings that may be a variable's."""
    text = _text(variable, "grid_mapping")
    if not text:  # xarray drops the attribute in many operations, and keeps the mapping
        marks = {"grid_mapping_name", *_DEFINITIONS}
        scalars = {name: each for name, each in data.variables.items() if each.size == 1}
        return [name for name, each in scalars.items() if marks & _attributes(each).keys()]
    # The extended form lists the coordinates of each mapping: "osgb: x y wgs84: lat lon".
    _, *parts = re.split(r"([^\s:]+)\s*:", text)
    listed = dict(zip(parts[::2], parts[1::2], strict=True))
    ours = [name for name, coordinates in listed.items() if east.name in coordinates.split()]
    return ours or [text]


def _attributes(holder: "Dataset | Variable") -> dict[str, Any]:
    return {key.lower(): holder.getncattr(key) for key in holder.ncattrs()}


def _from_parameters(attributes: dict[str, Any], axis_unit: str) -> "CRS":
    """The system that CF's parameters describe, in metres."""
    from pyproj import CRS
    from pyproj.crs import BoundCRS
    from pyproj.crs.coordinate_operation import ToWGS84Transformation

    # CF gives the false origin in the unit of the axes, but some programs keep it in metres.
    metres = units.metres_in(axis_unit) or 1.0
    origin_m = {key: float(attributes.get(key, 0)) * metres for key in _FALSE_ORIGIN}
    if max(map(abs, origin_m.values())) < _FARTHEST_ORIGIN_M:
        attributes = attributes | origin_m
    system = CRS.from_cf({key: attributes[key] for key in attributes.keys() - set(_DEFINITIONS)})
    if system.is_geographic and "towgs84" in attributes:  # pyproj applies it to projections only
        shift = ToWGS84Transformation(system.geodetic_crs, *np.ravel(attributes["towgs84"]))
        return BoundCRS(system, "WGS 84", shift)
    return system


def _system_in(holder: "Dataset | Variable", axis_unit: str) -> "CRS | None":
    from pyproj.exceptions import CRSError

    attributes = _attributes(holder)
    for key in _DEFINITIONS:
        if system := projection.parsed(str(attributes.get(key, "")).strip()):
            return system
    if "grid_mapping_name" in attributes:
        with suppress(CRSError, KeyError, TypeError, ValueError):
            return _from_parameters(attributes, axis_unit)
    return None


def _stated_system(
    window: Window, data: "Dataset", variable: "Variable", east: "Variable"
) -> "CRS | None":
    """From the variable's grid mapping, or else from its own attributes or the file's."""
    names = _mapping_names(data, variable, east)
    mappings = [data[name] for name in names if name in data.variables and len(names) == 1]
    for holder in (*mappings, variable, data):
        if system := _system_in(holder, _text(east, "units")):
            return system
    names += sorted((_attributes(variable) | _attributes(data)).keys() & set(_DEFINITIONS))
    if names:
        systems.warn_unread(window, f"its grid mapping {quote(', '.join(names))}")
    return None


def _numbers(values: Any) -> Floats:
    return np.ma.asarray(values, dtype=float).filled(np.nan)


def _is_longitude(east: "Variable", y: Floats) -> bool:
    """Some programs call any axis longitude, so the other one must fit a latitude."""
    words = (_text(east, "units"), _text(east, "standard_name"), east.name)
    return any(re.match(r"(?i)degree|lon", word) for word in words) and np.abs(y).max() < 91


def read(window: Window, wanted: str | int | None) -> MapPart:
    with netcdf.dataset(window.source, MAX_MB, "gis") as data:
        variable = _chosen_variable(window, data, wanted)
        axes = _axes(data, variable)
        east, north = axes["east"], axes["north"]
        for name, size in zip(variable.dimensions, variable.shape, strict=True):
            if name not in east.dimensions + north.dimensions and size != 1:
                raise window.source.error(
                    f"{quote(variable.name)} also varies with {quote(name)}; export one level of that"
                )
        x, y = _numbers(east[:]), _numbers(north[:])
        stated = _stated_system(window, data, variable, east)
        own = systems.choose(window, stated, in_degrees=_is_longitude(east, y))
        x *= systems.axis_scale(window, units.named(_text(east, "units")), own)
        y *= systems.axis_scale(window, units.named(_text(north, "units")), own)
        system = window.other_system(own)
        part = window.cut(x, y, system, lambda *spans: _block(window, variable, axes, *spans))
        unit = (
            units.named(_text(variable, "units") or _text(variable, "unit"))
            or units.in_title(_text(variable, "long_name"))
            or units.in_title(variable.name)
            or systems.height_unit(window, stated)
        )
        part = part._replace(quantity=str(variable.name))
    return window.result(window.placed(part, system), unit, own)


def _block(
    window: Window, variable: "Variable", axes: dict[str, "Variable"], rows: slice, columns: slice
) -> Floats:
    """The values in these rows and columns. netCDF4 unpacks them, and masks the declared fills."""
    (east,), (north,) = axes["east"].dimensions, axes["north"].dimensions
    index = tuple({east: columns, north: rows}.get(name, 0) for name in variable.dimensions)
    variable.set_auto_scale(False)
    scale, offset = getattr(variable, "scale_factor", 1), getattr(variable, "add_offset", 0)
    window.check_fills(_numbers(variable[index]), float(scale), float(offset))
    variable.set_auto_scale(True)
    values = _numbers(variable[index])
    is_east_first = variable.dimensions.index(east) < variable.dimensions.index(north)
    return values.T if is_east_first else values
