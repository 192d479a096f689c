"""Which reader a map's file needs. Its first bytes decide, since `.grd` stands for many formats."""

import codecs
import re
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from layoutbench.formats.maps import gdal_grid, netcdf_grid, table, text_grid
from layoutbench.formats.maps.window import MAX_MB, MapPart, Window
from layoutbench.formats.source import Source

_NETCDF = re.compile(rb"\x89HDF|CDF[\x01\x02\x05]")
_REFUSED_BY_GDAL = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, b"DSAA ", b"DSAA\t")
_GDAL_DRIVERS = {
    "GTiff": rb"II[*+]\x00|MM\x00[*+]",
    "GSAG": rb"DSAA",
    "GSBG": rb"DSBB",
    "GS7BG": rb"DSRB",
    "AAIGrid": rb"(?i)\s*(ncols|nrows)\s",
}


def read_map(
    bounds: tuple[float, float, float, float],
    site_crs: str | None,
    *,
    file: Path,
    variable: str | int | None = None,
    crs: str | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
) -> MapPart:
    """The part of a map that lies within the bounds, in the site's coordinates.

    Args:
        bounds: West, south, east and north.
        variable: The name of a NetCDF variable, the number of a band, or a table's column.
        crs: The file's coordinate system, in place of any that it states.

    Raises:
        InputError: If the file cannot be read, or lies elsewhere.
    """
    source = Source(file, "", sheet, None, decimal)
    window = Window(source, np.array(bounds).reshape(2, 2), site_crs, crs)
    source.check(MAX_MB)
    try:
        with file.open("rb") as opened:
            start = opened.read(32)
    except OSError as error:
        raise source.error(f"cannot be read ({error.strerror}); check its permissions") from None
    if _NETCDF.match(start):
        return netcdf_grid.read(window, variable)
    if needs_copy := start.startswith(_REFUSED_BY_GDAL):
        start = source.text()[:32].encode()
    for driver, pattern in _GDAL_DRIVERS.items():
        if re.match(pattern, start):
            with text_grid.plain_copy(source) if needs_copy else nullcontext(file) as path:
                return gdal_grid.read(window, path, driver, variable)
    if source.suffix in (".nc", ".tif", ".tiff", ".grd"):
        raise source.error(
            "does not begin as NetCDF, GeoTIFF, a Surfer grid or an ESRI ASCII grid does; export it"
            " again, and do not pack it"
        )
    source.refuse_unread_format()
    return table.read(window, variable)
