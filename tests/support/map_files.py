"""A sloping plane under a few farms, and writers of it in each format of map.

A plane is the same however it is interpolated. This one is so steep that a wrong datum changes a
turbine's value by a metre or so.
"""

from functools import cache
from html import escape
from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np
import pyproj
import rasterio
from scipy.interpolate import RegularGridInterpolator

import layoutbench as lb
from layoutbench.formats.maps import read_map

OFFSETS = np.array([[-700, 40], [310, -520], [650, 690]])


@cache
def transformer(start, end):
    return pyproj.Transformer.from_crs(start, end, always_xy=True)


class Farm(NamedTuple):
    crs: str
    x: float
    y: float

    @classmethod
    def at(cls, crs, longitude, latitude):
        return cls(crs, *np.round(transformer(4326, crs).transform(longitude, latitude)))

    def depth(self, x, y):
        return 60 + (x - self.x) / 100 + (y - self.y) / 300

    def grid(self, crs, step=None):
        """The axes and the values of the plane in another system."""
        system, there = pyproj.CRS(crs), transformer(self.crs, crs)
        step = step or (
            0.003 if system.is_geographic else 200 / system.axis_info[0].unit_conversion_factor
        )
        x, y = (middle + step * np.arange(-12, 13) for middle in there.transform(self.x, self.y))
        return x, y, self.depth(*there.transform(*np.meshgrid(x, y), direction="INVERSE"))

    def read(self, path, **keys):
        bounds = (self.x - 800, self.y - 800, self.x + 800, self.y + 800)
        return read_map(bounds, self.crs, file=Path(path), **keys)

    def error_m(self, part, factor=1.0):
        raster, xy = part.raster, OFFSETS + np.array([self.x, self.y])
        found = RegularGridInterpolator((raster.y, raster.x), raster.values)(xy[:, ::-1])
        return np.abs(factor * found - self.depth(*xy.T)).max()

    def assert_right(self, path, **keys):
        part = self.read(path, **keys)
        assert self.error_m(part) < 0.003 and not part.warnings

    def keys(self, path, **objective):
        site = {"circle": {"x": self.x, "y": self.y, "radius_m": 800}, "crs": self.crs}
        return {"turbines": 1, "site": site, "objective": {"name": "map", "file": path} | objective}

    def evaluate(self, path, **objective):
        return lb.evaluate("iea37-16", [[self.x, self.y]], **self.keys(path, **objective))


BIGHT = Farm.at("EPSG:32632", 7.6, 54.3)
LAKE = Farm.at("EPSG:32617", -81.8, 41.6)
CHANNEL = Farm.at("EPSG:32631", 0.001, 50.6)
FIJI = Farm.at("EPSG:32760", 179.999, -17.2)


def netcdf(grid, *, axes=("x", "y"), x=(), y=(), z=(), mapping=None, file=(), dtype="f8"):
    """`x`, `y`, `z`, `mapping` and `file` are attributes."""
    with netCDF4.Dataset("map.nc", "w") as data:
        data.setncatts(dict(file))
        for name, axis, attributes in zip(axes, grid[:2], (x, y), strict=True):
            data.createDimension(name, len(axis))
            data.createVariable(name, "f8", name)[:] = axis
            data[name].setncatts(dict(attributes))
        data.createVariable("z", dtype, axes[::-1])[:] = grid[2]
        data["z"].setncatts(dict(z))
        if mapping:
            data.createVariable("proj", "i4").setncatts(mapping)
    return "map.nc"


def geotiff(grid, crs=None, unit=None, scale=1.0, offset=0.0):
    x, y, z = grid
    step = x[1] - x[0]
    frame = rasterio.Affine(step, 0, x[0] - step / 2, 0, -step, y[-1] + step / 2)
    with rasterio.open("map.tif", "w", "GTiff", len(x), len(y), 1, crs, frame, z.dtype) as data:
        data.write(z[::-1], 1)
        data.scales, data.offsets = [scale], [offset]
        if unit:
            data.units = [unit]
    return "map.tif"


def text_file(name, head, rows, separator=" ", encoding="utf-8"):
    lines = [separator.join(map(str, row)) for row in rows]
    Path(name).write_text("\n".join([*head, *lines, ""]), encoding=encoding)
    return name


def esri(grid, encoding="utf-8"):
    x, y, z = grid
    head = [f"ncols {len(x)}", f"nrows {len(y)}", f"xllcenter {x[0]}", f"yllcenter {y[0]}"]
    return text_file("map.asc", [*head, f"cellsize {x[1] - x[0]}"], z[::-1], encoding=encoding)


def surfer(grid, encoding="utf-8"):
    x, y, z = grid
    head = ["DSAA", f"{len(x)} {len(y)}", f"{x[0]} {x[-1]}", f"{y[0]} {y[-1]}", "0 99"]
    return text_file("map.grd", head, z, encoding=encoding)


def table(grid, *head):
    x, y = np.meshgrid(*grid[:2])
    return text_file("map.csv", head, zip(x.ravel(), y.ravel(), grid[2].ravel(), strict=True), ",")


def prj(crs):
    Path("map.prj").write_text(pyproj.CRS(crs).to_wkt("WKT1_ESRI"))


def aux_xml(name, crs, band=""):
    system = f"<SRS>{escape(pyproj.CRS(crs).to_wkt('WKT1_GDAL'))}</SRS>"
    band = f'<PAMRasterBand band="1">{band}</PAMRasterBand>'
    Path(f"{name}.aux.xml").write_text(f"<PAMDataset>{system}{band}</PAMDataset>")
