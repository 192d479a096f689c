"""Reading GeoJSON into features, and writing a layout as GeoJSON."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from layoutbench.farm.boundary import Boundary
from layoutbench.farm.cables import Network
from layoutbench.formats import projection
from layoutbench.formats.document import Node
from layoutbench.formats.gis.features import Feature, Features, Kind, unstated_crs, warn_of_empty
from layoutbench.formats.source import MAX_DOCUMENT_MB, Source, quote
from layoutbench.spec import Floats

SUFFIXES = (".geojson", ".json")
MAX_DEPTH = 20
_CHILDREN = {
    "feature": "geometry",
    "featurecollection": "features",
    "geometrycollection": "geometries",
}
_KINDS: dict[str, Kind] = {"point": "point", "linestring": "line", "polygon": "polygon"}


def load(source: Source) -> Features:
    root = _parse(source)
    found = list(_features(root, root.get("properties")))
    items = [feature for feature in found if len(feature.parts[0])]
    warn_of_empty(root, len(found) - len(items))
    if "crs" in root:
        crs = projection.short_name(root["crs"].text() or root["crs"]["properties"]["name"].text())
        return Features(str(root), items, crs)
    return Features(
        str(root), items, None if root.get("units").text() == "m" else unstated_crs(root, items)
    )


def _parse(source: Source) -> Node:
    text = source.text(MAX_DOCUMENT_MB)
    try:
        root = Node(json.loads(text, parse_int=float), str(source))
    except json.JSONDecodeError as error:
        raise source.error(
            f"is not valid JSON ({error.msg}, column {error.colno}); correct it", error.lineno
        ) from None
    except RecursionError:
        raise source.error("is nested too deeply for GeoJSON; export it again") from None
    if "type" not in root:
        raise source.error(
            "is JSON but not GeoJSON, which has a `type` such as FeatureCollection. "
            "Export shapes as GeoJSON, and a turbine or a wind as a table"
        )
    return root


def _features(node: Node, properties: Node, depth: int = 0) -> Iterator[Feature]:
    """Each single geometry. An empty one, which the standard allows, has one part with no rows."""
    if depth > MAX_DEPTH:
        raise node.error("collections are nested too deeply; flatten them")
    stated = node["type"].text().strip().lower()
    if stated in _CHILDREN:
        own = node.get("properties") or properties
        if "id" in node and "id" not in own:  # the standard puts a feature's name beside them
            named = {key: own.get(key).value for key in own.names()} | {"id": node["id"].value}
            own = replace(own, value=named)
        if stated == "feature" and "geometry" not in node:
            yield Feature(str(node), "point", [np.empty((0, 2))], {})
        for child in node.get(_CHILDREN[stated]):
            yield from _features(child, own, depth + 1)
        return
    kind = _KINDS.get(stated.removeprefix("multi"))
    if kind is None:
        raise node.error(
            f"unknown type {quote(node['type'].text())}; use Feature, Polygon, Point or the like"
        )
    cells = {key: _cell(properties.get(key)) for key in properties.names()}
    singles = list(node["coordinates"]) if stated.startswith("multi") else []
    for single in singles or [node["coordinates"]]:
        parts = (
            [_positions(ring) for ring in single]
            if kind == "polygon"
            else [_positions(single, kind == "point")]
        )
        yield Feature(str(single), kind, parts or [np.empty((0, 2))], cells)


def _positions(node: Node, is_single: bool = False) -> Floats:
    """Rows of (x, y). Any position may have a height as well, which is not used."""
    if node.value == []:
        return np.empty((0, 2))
    rows = [node.value] if is_single else node.value
    if not isinstance(rows, list) or not all(
        isinstance(row, list) and len(row) >= 2 for row in rows
    ):
        raise node.error("a position needs two numbers; give [longitude, latitude]")
    return replace(node, value=[row[:2] for row in rows]).array(2)


def _cell(value: Node) -> str:
    """A property as a table would spell it."""
    return (
        value.text().removesuffix(".0") if isinstance(value.value, float) else value.text().strip()
    )


def dump(
    where: object,
    xy: Floats,
    boundary: Boundary | None,
    columns: Mapping[str, list[Any]],
    name: str,
    cables: Network | None = None,
) -> str:
    """A point for each turbine, and then a line for each cable."""
    document: dict[str, Any] = {"type": "FeatureCollection"} | ({"name": name} if name else {})
    ends = cables.ends.reshape(-1, 2) if cables else np.zeros((0, 2))
    if boundary is None or boundary.crs is None:
        document["units"] = "m"  # or a small local layout would be taken for degrees
    elif boundary.geographic:
        xy = projection.transform(where, xy, boundary.crs, projection.DEGREES)
        ends = projection.transform(where, ends, boundary.crs, projection.DEGREES)
    else:
        document["crs"] = {"type": "name", "properties": {"name": boundary.crs}}
    document["features"] = [
        _feature("Point", point, {"turbine": n + 1} | {key: columns[key][n] for key in columns})
        for n, point in enumerate(xy.tolist())
    ]
    if cables:
        rows = zip(
            ends.reshape(-1, 2, 2), cables.nodes, cables.carried, cables.length_m, strict=True
        )
        for line, (start, end), carried, length_m in rows:
            properties = {
                "from": f"turbine {start + 1}",
                "to": f"turbine {end + 1}" if end >= 0 else f"substation {-end}",
                "turbines_carried": int(carried),
                "length_m": float(length_m),
            }
            document["features"].append(_feature("LineString", line.tolist(), properties))
    return json.dumps(document, indent=1) + "\n"


def _feature(kind: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}
