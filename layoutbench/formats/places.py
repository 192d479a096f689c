"""The public readers of boundaries and layouts.

Each takes a file of no known suffix for a table.
"""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from layoutbench.errors import warn
from layoutbench.farm.boundary import Boundary
from layoutbench.formats import floris, iea37, safe_yaml
from layoutbench.formats.gis import features, geojson, layers
from layoutbench.formats.gis import points as gis_points
from layoutbench.formats.gis import site as gis_site
from layoutbench.formats.gis.shapes import Shapes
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
    """

    file: Path
    buffer_m: NonNegative | None = None
    geometry: boundary_table.Geometry | None = None
    layer: str | None = None
    sheet: str | int | None = None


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


def _zones(site: Source, exclusions: Iterable[str | Path | Exclusion]) -> list[gis_site.Zones]:
    zones = []
    for each in [exclusions] if isinstance(exclusions, str | Path) else exclusions:
        zone = each if isinstance(each, Exclusion) else Exclusion(file=Path(each))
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
    return gis_site.boundary(_shapes(source, layer), _zones(source, exclusions), crs, setback_m)


def restricted(
    boundary: Boundary, exclusions: Iterable[str | Path | Exclusion], setback_m: float
) -> Boundary:
    """As `read_boundary`, for a boundary that an entry gives in numbers."""
    zones = _zones(Source(Path(), "site"), exclusions)
    left = gis_site.boundary(Shapes.of(boundary, "site"), zones, boundary.crs, setback_m)
    return left.model_copy(update={"geographic": boundary.geographic})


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


def read_front(path: Path, crs: str | None) -> dict[str, front_table.FrontLayout]:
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
