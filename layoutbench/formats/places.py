"""The public readers of boundaries and layouts.

Each takes a file of no known suffix for a table.
"""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Self

from pydantic import StrictFloat, StrictInt, model_validator

from layoutbench.errors import warn
from layoutbench.farm.boundary import Boundary
from layoutbench.farm.raster import covering
from layoutbench.formats import floris, iea37, safe_yaml
from layoutbench.formats.gis import features, geojson, layers
from layoutbench.formats.gis import points as gis_points
from layoutbench.formats.gis import site as gis_site
from layoutbench.formats.gis.shapes import Polygon, Shapes
from layoutbench.formats.layout_file import LayoutFile, Points, placed, with_attributes
from layoutbench.formats.source import YAML, Source, opened
from layoutbench.formats.structures import Wanted
from layoutbench.formats.tables import boundary as boundary_table
from layoutbench.formats.tables import front as front_table
from layoutbench.formats.tables import layout as layout_table
from layoutbench.formats.tables import points as point_table
from layoutbench.formats.tables.table import Tables
from layoutbench.formats.windio import farm as windio_farm
from layoutbench.formats.windio import site as windio_site
from layoutbench.spec import NonNegative, Spec

GIS = (*geojson.SUFFIXES, *layers.SUFFIXES)


class Exclusion(Spec):
    """A file of shapes on which no turbine may stand.

    Attributes:
        file: The file.
        layer, sheet: Where in it the shapes are. By default all layers count.
        buffer_m: The distance to keep from them. Points and lines need one.
        geometry: Whether a table's rows are `points`, `lines` or `polygons`. With a buffer they are
            points, unless they are grouped or form a ring. A closed line of a GIS file is an area
            if there is no buffer, or if this is `polygons`.
        above, below: The file is a map, and the places with a value beyond these are cut out.
        variable, crs, decimal, factor: For a map, as in the objective `map`.
    """

    file: Path
    buffer_m: NonNegative | None = None
    geometry: boundary_table.Geometry | None = None
    layer: str | None = None
    sheet: str | int | None = None
    above: StrictFloat | None = None
    below: StrictFloat | None = None
    variable: StrictInt | str | None = None
    crs: str | None = None
    decimal: str | None = None
    factor: StrictFloat | None = None

    @property
    def is_map(self) -> bool:
        return self.above is not None or self.below is not None

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        if self.is_map and (self.geometry or self.layer or self.file.suffix.lower() in GIS):
            raise ValueError("`above` and `below` need a grid of values, with no geometry or layer")
        of_maps = (self.variable, self.crs, self.decimal, self.factor)
        if not self.is_map and any(value is not None for value in of_maps):
            raise ValueError("variable, crs, decimal and factor are for a map; add above or below")
        if self.above is not None and self.below is not None and self.below >= self.above:
            raise ValueError("`below` must be less than `above`, or nothing of the site is left")
        return self


def gis_features(
    source: Source, layer: str | None, wanted: layers.Content | None
) -> features.Features:
    """The features of a GIS file. Unless `layer` is given, `wanted` chooses a GeoPackage's layer."""
    if source.suffix not in geojson.SUFFIXES:
        return layers.load(source, layer, wanted=wanted)
    if layer is not None:
        warn(f"{source}: GeoJSON has no layers, so `layer` is not used and all of it is read")
    return geojson.load(source)


def points_in_gis(source: Source, layer: str | None, wanted: Wanted) -> Points:
    """The points and footprints of a GIS file, in its own coordinates."""
    return gis_points.points(gis_features(source, layer, wanted), wanted)


def _shapes(source: Source, layer: str | None, zone: Exclusion | None = None) -> Shapes:
    has_buffer = bool(zone and zone.buffer_m)
    geometry = zone.geometry if zone else None
    if source.suffix in GIS:
        found = gis_features(source, layer, None if zone else "boundary")
        return features.shapes(found, keep_lines=has_buffer and geometry != "polygons")
    if source.suffix in YAML:
        root = safe_yaml.load(source)
        return iea37.shapes(root) if iea37.kind(root) else windio_site.shapes(root)
    tables = Tables(source)
    table = point_table.find(tables) or point_table.find_bare(tables)
    if table is None:
        raise tables.missing(point_table.NEEDS)
    return boundary_table.read(
        table, geometry or (boundary_table.likely_geometry(table) if has_buffer else "polygons")
    )


def _listed(exclusions: Iterable[str | Path | Exclusion]) -> list[Exclusion]:
    given = [exclusions] if isinstance(exclusions, str | Path) else exclusions
    return [each if isinstance(each, Exclusion) else Exclusion(file=Path(each)) for each in given]


def _beyond_thresholds(boundary: Boundary, zone: Exclusion, distance_m: float) -> list[Polygon]:
    """Where a map's value is above or below what is allowed, within the distance of the site."""
    import shapely

    from layoutbench.formats.maps import read_map
    from layoutbench.formats.maps.threshold import area_above

    where, area = str(zone.file), boundary.to_shapely()
    reach = area.buffer(distance_m + 1.0)
    keys = {key: getattr(zone, key) for key in ("file", "variable", "crs", "sheet", "decimal")}
    part = read_map(reach.bounds, boundary.crs, **keys)
    for warning in part.warnings:
        warn(f"{where}: {warning}")
    if zone.factor is None and part.unit_m not in (None, 1):
        warn(f"{where}: `above` and `below` are taken in {part.unit}; `factor` converts the values")
    factor = 1.0 if zone.factor is None else zone.factor
    raster, (low, high) = covering(
        where, part.raster._replace(values=factor * part.raster.values), area
    )
    if zone.factor is None and zone.above is not None and low + high < 0 < zone.above:
        warn(
            f"{where}: its values on the site run from {low:g} to {high:g}. If they are heights of"
            " the seabed, set factor = -1 to make them depths"
        )
    beyond = [
        area_above(raster._replace(values=sign * raster.values), sign * threshold)
        for sign, threshold in ((1, zone.above), (-1, zone.below))
        if threshold is not None
    ]
    return [
        Polygon(where, [shapely.get_coordinates(ring) for ring in shapely.get_rings(each)])
        for each in shapely.get_parts(shapely.union_all(beyond).intersection(reach))
        if each.area > 0 and each.distance(area) <= distance_m
    ]


def _cut_by_maps(boundary: Boundary, exclusions: list[Exclusion], setback_m: float) -> Boundary:
    """Maps are cut out last, so they need to cover only what the shapes have left."""
    zones = []
    for zone in exclusions:
        distance_m = setback_m if zone.buffer_m is None else zone.buffer_m
        if zone.is_map and (polygons := _beyond_thresholds(boundary, zone, distance_m)):
            zones.append(gis_site.Zones(Shapes(str(zone.file), polygons), distance_m))
    if not zones:
        return boundary
    left = gis_site.boundary(Shapes.of(boundary, "site"), zones, boundary.crs)
    return left.model_copy(update={"geographic": boundary.geographic})


def _zones(site: Source, exclusions: list[Exclusion]) -> list[gis_site.Zones]:
    zones = []
    for zone in exclusions:
        if zone.is_map:
            continue
        source = replace(site, path=zone.file, sheet=zone.sheet, section="exclusions")
        source.refuse_unread_format()
        zones.append(gis_site.Zones(_shapes(source, zone.layer, zone), zone.buffer_m))
    return zones


def read_boundary(
    path: str | Path,
    *,
    exclusions: Iterable[str | Path | Exclusion] = (),
    setback_m: float = 0.0,
    crs: str | None = None,
    layer: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Boundary:
    """Where turbines may stand, from a GIS file, windIO or a table.

    Args:
        exclusions: Files whose shapes are cut out.
        setback_m: The distance to keep from every edge, except from exclusions with a buffer of
            their own.
        crs: The system to project to. By default it is the file's own if that is true to scale, and
            else the UTM zone.

    Raises:
        InputError: If a file cannot be read, or nothing of the site is left.
    """
    source = opened(path, "site", sheet, encoding, decimal)
    listed = _listed(exclusions)
    left = gis_site.boundary(_shapes(source, layer), _zones(source, listed), crs, setback_m)
    return _cut_by_maps(left, listed, setback_m)


def restricted(
    boundary: Boundary, exclusions: Iterable[str | Path | Exclusion], setback_m: float
) -> Boundary:
    """As `read_boundary`, for a boundary that an entry gives in numbers."""
    listed = _listed(exclusions)
    zones = _zones(Source(Path(), "site"), listed)
    left = gis_site.boundary(Shapes.of(boundary, "site"), zones, boundary.crs, setback_m)
    left = left.model_copy(update={"geographic": boundary.geographic})
    return _cut_by_maps(left, listed, setback_m)


def layout_points(source: Source, layer: str | None) -> Points | None:
    """The turbines of a GIS file or a table, in its own coordinates.

    A grid, a front or a YAML file gives None.
    """
    if source.suffix in GIS:
        return points_in_gis(source, layer, "turbine")
    if source.suffix in YAML:
        return None
    tables = Tables(source)
    table = None if front_table.find(tables) else tables.find(point_table.fits)
    return layout_table.points_of(table) if table else None


def read_layout(
    path: str | Path,
    *,
    crs: str | None = None,
    layer: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> LayoutFile:
    """A layout from a table, rows of 0 and 1, a GIS file, windIO, FLORIS or IEA37 YAML.

    Args:
        crs: The site's coordinate system, which a file in degrees needs.

    Raises:
        InputError: If the file cannot be read or placed.
    """
    source = opened(path, "", sheet, encoding, decimal)
    if source.suffix in YAML:
        root = safe_yaml.load(source)
        if iea37.kind(root):
            found = iea37.points(root)
        elif floris.is_layout(root):
            found = floris.points(root)
        else:
            return windio_farm.layout(root, crs)
    elif source.suffix in GIS:
        found = points_in_gis(source, layer, "turbine")
    else:
        return layout_table.read(Tables(source), crs)
    return with_attributes(source, placed(source, found, crs), found.attributes)


def read_front(path: Path, crs: str | None) -> front_table.FrontFile:
    """The layouts in a front's file, by the labels of their points.

    Raises:
        InputError: If the file is no front, or cannot be read or placed.
    """
    source = opened(path)
    table = None if source.suffix in (*GIS, *YAML) else front_table.find(Tables(source))
    if table is None:
        raise source.error(
            "is no front: it needs the columns `point` and `objective_1`, as in the CSV file that"
            " `solve` writes for several objectives. For one layout, leave out --point"
        )
    return front_table.read(table, crs)
