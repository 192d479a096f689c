"""Polygons with a value each, from a GIS file or a table of corners."""

import math
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

import numpy as np

from layoutbench.errors import InputError, unknown, warn
from layoutbench.farm.polygon_map import ValuedPolygon
from layoutbench.formats import projection
from layoutbench.formats.gis.shapes import Polygon, Shapes, parcel
from layoutbench.formats.places import GIS, gis_features
from layoutbench.formats.source import Source, quote, setting, suppress_notes
from layoutbench.formats.tables import boundary, points
from layoutbench.formats.tables.table import Tables
from layoutbench.spec import Floats

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
_CORNERS_OF_A_CELL = 5  # with the first one repeated


def holds_polygons(source: Source) -> bool:
    """Whether it is a GIS file, or a table that names parcels and does not list a grid's nodes."""
    if source.suffix not in _TABLES:
        return source.suffix in GIS
    names_parcels = False
    with suppress(InputError), suppress_notes():  # the reader that follows names the fault
        table = points.find(Tables(source))
        if table and (names_parcels := bool(table.having("parcel"))):
            pair = points.columns(table)
            steps = np.diff(points.read(table.take(pair), pair)[0], axis=0)
            is_row_by_row = ((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)).any()
            return len(steps) < _CORNERS_OF_A_CELL or not is_row_by_row
    return names_parcels


def read_polygon_map(
    source: Source,
    box: Floats,
    site_crs: str | None,
    variable: str | None,
    crs: str | None,
    layer: str | None,
) -> list[ValuedPolygon]:
    """The polygons near the site's box, in the file's order and the site's coordinates.

    Raises:
        InputError: If none is near, or one of them has no number under `variable`.
    """
    shapes = _of_gis(source, layer) if source.suffix in GIS else _of_table(source, variable)
    shapes = _on_site(replace(shapes, crs=crs or shapes.crs), box, site_crs)
    features: dict[int, list[Polygon]] = {}  # the parts of one feature share their properties
    for polygon in shapes.polygons:
        features.setdefault(id(polygon.properties), []).append(polygon)
    return [
        ValuedPolygon(
            rings=tuple(ring for part in parts for ring in parcel(part.where, part.rings).rings),
            value=1.0 if variable is None else _value(parts[0], variable),
        )
        for parts in features.values()
    ]


def _of_gis(source: Source, layer: str | None) -> Shapes:
    found = gis_features(source, layer, None)
    areas = [each for each in found.items if each.is_area]
    if not areas:
        raise source.error("holds no polygons; a map needs polygons, or a grid of values")
    if others := len(found.items) - len(areas):
        warn(f"{found.where}: left out {others} point(s) or line(s); only polygons have a value")
    polygons = [Polygon(each.where, each.parts, properties=each.properties) for each in areas]
    return Shapes(found.where, polygons, found.crs)


def _of_table(source: Source, variable: str | None) -> Shapes:
    table = points.find(Tables(source))
    assert table is not None
    if variable is None:
        return boundary.read_valued(table, None)
    columns = {column.title: column for column in table.columns}
    title = _spelling_among(columns, variable)
    if title not in columns:
        raise table.error(str(unknown("column", variable, columns)))
    return boundary.read_valued(table, columns[title])


def _spelling_among(names: Collection[str], name: str) -> str:
    """The name as the file spells it, which may be in other letter case."""
    alike = (each for each in names if each.casefold() == name.casefold())
    return name if name in names else next(alike, name)


def _on_site(shapes: Shapes, box: Floats, site_crs: str | None) -> Shapes:
    where = shapes.where
    if shapes.crs and not site_crs and not projection.is_metric(where, shapes.crs):
        raise InputError(
            f"{where}: is not in metres, and the site has no coordinate system to project it to;"
            f" {setting('site', 'crs')}"
        )
    margin_m = 0.1 * np.ptp(box, axis=0).max()
    box = box + np.array([[-margin_m], [margin_m]])
    other_crs = shapes.crs if site_crs and shapes.crs != site_crs else None
    if other_crs and site_crs:
        box = projection.box_in(where, box, site_crs, other_crs)
    near = shapes.touching(*box)
    if not near.polygons:
        raise InputError(
            f"{where}: none of its polygons lies on the site. If they are in another coordinate"
            " system, give the map its `crs`"
        )
    near.check_size()
    return near.moved(projection.Plane(where, site_crs, other_crs))


def _value(polygon: Polygon, variable: str) -> float:
    variable = _spelling_among(polygon.properties, variable)
    if variable not in polygon.properties:
        raise InputError(f"{polygon.where}: {unknown('property', variable, polygon.properties)}")
    text = polygon.properties[variable]
    with suppress(ValueError):
        if math.isfinite(value := float(text)):
            return value
    raise InputError(f"{polygon.where}: its {variable} is {quote(text)}, and must be a number")
