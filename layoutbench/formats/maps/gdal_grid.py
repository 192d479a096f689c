"""A map that GDAL reads: a GeoTIFF, a Surfer grid or an ESRI grid."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from layoutbench.errors import InputError
from layoutbench.farm.raster import Raster
from layoutbench.files import INPUTS
from layoutbench.formats import projection
from layoutbench.formats.maps import systems, text_grid, units
from layoutbench.formats.maps.window import MapPart, Window
from layoutbench.formats.source import quote
from layoutbench.spec import Floats

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

_OF_PIXELS = ("GTiff", "AAIGrid")  # whose values hold up to half a cell beyond the outer nodes


def read(window: Window, path: Path, driver: str, band: str | int | None) -> MapPart:
    """Read the window's file, or the plain copy of it at `path`.

    Naming the driver keeps GDAL from following a file that only points to other places.
    """
    source = window.source
    try:
        import rasterio
    except ImportError:
        raise source.error(
            'reading this map needs the extra `gis`: pip install "layoutbench[gis]"'
        ) from None
    INPUTS.add(source.path.resolve())
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.Env(AAIGRID_DATATYPE="Float64"),
            rasterio.open(path.resolve(), driver=driver) as data,
        ):
            if driver in text_grid.DRIVERS:
                text_grid.check_values(source, path, driver, *data.shape)
            return _part_of(window, data, _band_number(window, data, band))
    except InputError:
        raise
    except Exception:  # rasterio has no one class for what GDAL reports
        raise source.error("is a damaged or incomplete map; export it again") from None


def _band_number(window: Window, data: "DatasetReader", band: str | int | None) -> int:
    source = window.source
    if band is None and data.count > 1:
        raise source.error(f"has {data.count} bands; choose one with `variable`, counted from 1")
    if band is not None and band not in data.indexes:
        raise source.error(f"`variable` must be the number of a band, from 1 to {data.count}")
    return int(band or 1)


def _nodes(window: Window, data: "DatasetReader") -> tuple[Floats, Floats]:
    frame = data.transform
    if frame.is_identity:
        raise window.source.error("is a picture with no coordinates; export it as a GeoTIFF")
    if frame.b or frame.d:
        raise window.source.error("has a turned grid; export it with north up")
    x = frame.c + frame.a * (np.arange(data.width) + 0.5)
    y = frame.f + frame.e * (np.arange(data.height) + 0.5)
    return x, y


def _part_of(window: Window, data: "DatasetReader", band: int) -> MapPart:
    def block(rows: slice, columns: slice) -> Floats:
        spans = rows.indices(data.height)[:2], columns.indices(data.width)[:2]
        stored: Floats = data.read(band, window=spans, masked=True).astype(float).filled(np.nan)
        scale, offset = float(data.scales[band - 1]), float(data.offsets[band - 1])
        window.check_fills(stored, scale, offset)
        return stored * scale + offset

    x, y = _nodes(window, data)
    stated = projection.parsed(data.crs.to_wkt()) if data.crs else None
    if data.crs and not stated:
        systems.warn_unread(window, quote(data.crs.to_wkt()))
    own = systems.choose(window, stated)
    system = window.other_system(own)
    title = data.descriptions[band - 1] or ""
    part = window.cut(x, y, system, block)._replace(quantity=title)
    if data.driver in _OF_PIXELS:
        part = _to_its_edges(part)
    tags = {key.lower(): text for key, text in (data.tags() | data.tags(band)).items()}
    unit = (
        units.named(data.units[band - 1] or tags.get("units") or tags.get("unit"))
        or units.in_title(title)
        or systems.height_unit(window, stated)
    )
    return window.result(window.placed(part, system), unit, own)


def _to_its_edges(part: Raster) -> Raster:
    def widened(axis: Floats) -> Floats:
        half = (axis[1] - axis[0]) / 2
        return np.concatenate([[axis[0] - half], axis, [axis[-1] + half]])

    return Raster(widened(part.x), widened(part.y), np.pad(part.values, 1, "edge"), part.quantity)
