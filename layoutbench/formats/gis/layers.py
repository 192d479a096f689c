"""Shapefiles, GeoPackage and KML, through pyogrio.

GDAL picks its driver by a file's contents, and some drivers open other files or addresses. So each
file is first checked to be what its suffix says. GDAL gets its bytes and never its path, in which
pyogrio would take `!` and `;` for parts of an address.
"""

import io
import sqlite3
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Literal, NamedTuple
from xml.etree.ElementTree import tostring

import numpy as np

from layoutbench.errors import InputError, warn
from layoutbench.formats import projection, structures
from layoutbench.formats.document import parse_xml
from layoutbench.formats.gis.features import Feature, Features, unstated_crs, warn_of_empty
from layoutbench.formats.source import MAX_DOCUMENT_MB, MAX_TEXT_MB, Source, quote, say
from layoutbench.formats.spelling import INFINITE

if TYPE_CHECKING:
    from shapely import Geometry

SUFFIXES = (".shp", ".gpkg", ".kml", ".kmz", ".zip")
MAX_FEATURES = 200_000
_STARTS = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3"}
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_MAX_PART_MB = 2_200  # the format holds 2 GiB in a file
_WITHOUT_LOG = b"\x01\x01"  # bytes 18 and 19 of an SQLite file that has no write-ahead log
# What GDAL reports for every placemark about how it is drawn.
_KML_DISPLAY = {
    "timestamp",
    "begin",
    "end",
    "altitudemode",
    "tessellate",
    "extrude",
    "visibility",
    "draworder",
    "icon",
}

Content = structures.Wanted | Literal["boundary"]


class _Layer(NamedTuple):
    name: str
    items: list[Feature]
    crs: str | None


def load(source: Source, layer: str | None, *, wanted: Content | None) -> Features:
    """The features of the layer named, or of all layers.

    A GeoPackage is a whole project, so if several of its layers hold the `wanted` kind, one must be
    named.
    """
    layers = _layers(source, layer)
    if source.suffix == ".gpkg" and wanted and len(layers) > 1:
        layers = [_fitting_layer(source, layers, wanted)]
    elif len(layers) > 1:
        say(
            source,
            f"read all {len(layers)} layers: {', '.join(quote(each.name) for each in layers[:20])}",
        )
    if len({each.crs for each in layers}) > 1:
        raise source.error(
            "its layers are in different coordinate systems; name one of them with `layer`"
        )
    items = [item for each in layers for item in each.items]
    if not items:
        raise source.error("holds no shapes; export it again")
    crs = layers[0].crs
    if crs is None:
        crs = unstated_crs(source, items)
        what = "longitude and latitude" if crs else "the site's own metres"
        say(
            source,
            "states no coordinate system (a shapefile has it in a .prj file), so it is read as"
            f" {what}",
        )
    return Features(str(source), items, crs)


def _fitting_layer(source: Source, layers: list[_Layer], wanted: Content) -> _Layer:
    """The one layer of a GeoPackage that holds what is wanted."""
    if wanted != "boundary":
        labels = [structures.labels(wanted, 1, [("name", [each.name])])[0] for each in layers]
        layers = [
            each for each, label in zip(layers, labels, strict=True) if not label.rules_out(wanted)
        ] or layers
    geometry = "polygon" if wanted == "boundary" else "point"
    with_areas = [each for each in layers if any(item.is_area for item in each.items)]
    usual = [each for each in layers if any(item.kind == geometry for item in each.items)]
    fitting = usual or with_areas or layers
    if len(fitting) > 1:
        names = ", ".join(quote(each.name) for each in fitting[:20])
        raise source.error(f"the layers {names} all fit; keep one, or {source.cure('layer')}")
    chosen = fitting[0]
    others = [quote(each.name) for each in with_areas if each is not chosen]
    if others and wanted != "turbine":
        warn(
            f"{source}: using the layer {quote(chosen.name)}, and not the polygons of"
            f" {', '.join(others[:20])}. To choose, {source.cure('layer')}"
        )
    else:
        say(source, f"using the layer {quote(chosen.name)}")
    return chosen


def _layers(source: Source, layer: str | None) -> list[_Layer]:
    if source.path.suffix.lower() == ".gz":
        raise source.error("is packed with gzip; unpack it")
    if source.suffix == ".gpkg":
        return _read(source, _geopackage(source), layer)
    if source.suffix == ".shp":
        if layer is not None and layer.casefold() != source.path.stem.casefold():
            raise source.error(f"has no layer {layer!r}; choose from {quote(source.path.stem)}")
        return _read(source, _zipped_shapefile(source, _shapefile_parts(source)), None)
    if source.suffix == ".kml":
        return _read(source, _checked_kml(source, source.content(MAX_DOCUMENT_MB)), layer)
    members = _unzipped(source)
    if source.suffix == ".kmz":
        _, content = _only_member(source, members, ".kml")
        return _read(source, _checked_kml(source, content), layer)
    name, _ = _only_member(source, members, ".shp", layer)
    parts = {
        member.suffix.lower(): data
        for member, data in members.items()
        if member.with_suffix("") == name.with_suffix("")
    }
    return _read(source, _zipped_shapefile(source, parts), None)


def _checked_content(source: Source) -> bytes:
    data = source.content(MAX_TEXT_MB)
    if not data.startswith(_STARTS[source.suffix]):
        raise source.error(
            f"is not a {source.suffix} file, whatever its name says; export it again"
        )
    return data


def _geopackage(source: Source) -> bytes:
    """The database, with the edits that a program which has it open still keeps in a log."""
    data, path = _checked_content(source), source.path.resolve()
    if path.with_name(f"{path.name}-wal").is_file():
        try:
            with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as database:
                data = database.serialize()
        except sqlite3.Error as error:
            raise source.error(
                f"cannot be read with its -wal file ({error}); close the program that has it open"
            ) from None
    return data[:18] + _WITHOUT_LOG + data[20:]


def _shapefile_parts(source: Source) -> dict[str, bytes]:
    """The files of a shapefile, by their suffixes."""
    parts = {".shp": _checked_content(source)}
    for suffix in _SHAPEFILE_PARTS[1:]:
        for spelling in (suffix.upper(), suffix):
            if (path := source.path.resolve().with_suffix(spelling)).is_file():
                parts[suffix] = replace(source, path=path).content(_MAX_PART_MB)
    return parts


def _zipped_shapefile(source: Source, parts: dict[str, bytes]) -> bytes:
    if not parts[".shp"].startswith(_STARTS[".shp"]):
        raise source.error("does not hold a shapefile; export it again")
    if ".shx" not in parts:
        raise source.error(
            "its .shx file is missing; a shapefile needs its .shx, .dbf and .prj files beside it"
        )
    if ".dbf" not in parts:
        warn(f"{source}: its .dbf file is missing, so the names and types of its shapes are lost")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for suffix in parts.keys() & set(_SHAPEFILE_PARTS):
            archive.writestr(f"shapes{suffix}", parts[suffix])
    return packed.getvalue()


def _checked_kml(source: Source, content: bytes) -> bytes:
    """The document written again in UTF-8, with KML's tags bare of their namespace."""
    root = parse_xml(source, content)
    if root.tag.rpartition("}")[2] != "kml":
        raise source.error("is not KML, whatever its name says; export it again")
    namespace = root.tag.removesuffix("kml")
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    if root.find(".//NetworkLink") is not None:
        warn(f"{source}: links to other documents are not followed; save their contents in it")
    try:
        return tostring(root, encoding="utf-8")
    except RecursionError:
        raise source.error("its elements are nested too deeply; export it again") from None


def _unzipped(source: Source) -> dict[PurePosixPath, bytes]:
    limit_mb = MAX_DOCUMENT_MB if source.suffix == ".kmz" else MAX_TEXT_MB
    data = source.content(limit_mb)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = {PurePosixPath(entry.filename): entry for entry in archive.infolist()}
            used = {
                name: entry
                for name, entry in entries.items()
                if name.suffix.lower() in (".kml", *_SHAPEFILE_PARTS)
                and not name.name.startswith("._")
            }
            if sum(entry.file_size for entry in used.values()) > limit_mb * 1e6:
                raise source.error(
                    f"unpacks to more than the limit of {limit_mb} MB; keep only the data you need"
                )
            return {name: archive.read(entry) for name, entry in used.items()}
    except InputError:
        raise
    except Exception:  # zipfile passes on whatever its decompressors raise
        raise source.error(
            "is not a readable zip archive; pack it again without a password"
        ) from None


def _only_member(
    source: Source, members: dict[PurePosixPath, bytes], suffix: str, stem: str | None = None
) -> tuple[PurePosixPath, bytes]:
    names = [name for name in members if name.suffix.lower() == suffix]
    chosen = [name for name in names if stem in (None, name.stem)]
    if len(chosen) == 1:
        return chosen[0], members[chosen[0]]
    if not names:
        raise source.error(f"holds no {suffix} file; unpack it and name the file that you need")
    listed = ", ".join(quote(name.stem) for name in names[:20])
    raise source.error(f"holds the {suffix} files {listed}; unpack it and name one")


def _read(source: Source, target: bytes, layer: str | None) -> list[_Layer]:
    try:
        import pyogrio
    except ImportError:
        raise source.error(
            f'reading {source.suffix} needs the extra `gis`: pip install "layoutbench[gis]". Or'
            " export it as GeoJSON"
        ) from None
    try:
        # GDAL's remarks on measures, heights and winding order.
        with warnings.catch_warnings(action="ignore"):
            # By number, since a KML document with no name gets a new name at each opening.
            names = {
                n: str(name)
                for n, (name, geometry) in enumerate(pyogrio.list_layers(target))
                if geometry
            }
            chosen = [
                n
                for n, name in names.items()
                if layer is None or name.casefold() == layer.casefold()
            ]
            if layer is not None and not chosen:
                listed = ", ".join(quote(_shown_name(name)) for name in list(names.values())[:20])
                raise source.error(f"has no layer {layer!r}; choose from {listed}")
            layers = [
                _layer(source, target, n, _shown_name(names[n]) if len(names) > 1 else "")
                for n in chosen
            ]
    except InputError:
        raise
    except Exception:  # pyogrio and shapely pass on whatever their C libraries raise
        raise source.error(f"is a damaged {source.suffix} file; export it again") from None
    if sum(len(each.items) for each in layers) > MAX_FEATURES:
        raise source.error(f"has more than {MAX_FEATURES:,} shapes; clip it to the site")
    return [each for each in layers if each.items]


def _shown_name(name: str) -> str:
    return "document" if name.startswith("pyogrio_") else name


def _layer(source: Source, target: bytes, number: int, name: str) -> _Layer:
    """`name` is empty if the file has no other layer."""
    import shapely
    from pyogrio import raw

    facts, _, geometries, fields = raw.read(
        target, layer=number, force_2d=True, max_features=MAX_FEATURES + 1
    )
    is_kml = source.suffix in (".kml", ".kmz")
    columns = {
        str(title): values
        for title, values in zip(facts["fields"], fields, strict=True)
        if not (is_kml and str(title).lower() in _KML_DISPLAY)
    }
    items: list[Feature] = []
    shapes = shapely.from_wkb(geometries, on_invalid="fix")
    for index, shape in enumerate(shapes):
        properties = {title: _cell(values[index]) for title, values in columns.items()}
        where = f"{source}, {f'layer {quote(name)}, ' if name else ''}feature {index + 1}"
        items += _features(where, shape, ({"layer": name} if name else {}) | properties)
    warn_of_empty(source, int((shapely.is_missing(shapes) | shapely.is_empty(shapes)).sum()))
    return _Layer(name, items, projection.short_name(facts["crs"]) if facts["crs"] else None)


def _cell(value: object) -> str:
    """A field's value as a table would spell it."""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else str(value).removesuffix(".0")
    return "" if value is None else str(value).strip()


def _features(
    where: str, shape: "Geometry | None", properties: dict[str, str]
) -> Iterator[Feature]:
    import shapely

    if shape is None or shape.is_empty:
        return
    if not (np.abs(shapely.get_coordinates(shape)) < INFINITE).all():
        raise InputError(f"{where}: a coordinate is not a finite number; correct it")
    if hasattr(shape, "geoms"):
        for part in shape.geoms:
            yield from _features(where, part, properties)
    elif shape.geom_type == "Polygon":
        yield Feature(
            where,
            "polygon",
            [shapely.get_coordinates(ring) for ring in shapely.get_rings(shape)],
            properties,
        )
    else:
        yield Feature(
            where,
            "point" if shape.geom_type == "Point" else "line",
            [shapely.get_coordinates(shape)],
            properties,
        )
