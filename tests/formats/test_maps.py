"""One sloping seabed in every format of map. A plane is the same however it is interpolated."""

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio

import layoutbench as lb

EAST, NORTH, CRS = 423_000, 6_150_000, "EPSG:32632"
X, Y = EAST + np.arange(-1500, 1501, 100.0), NORTH + np.arange(-1400, 1401, 100.0)
SITE = {"circle": {"x": EAST, "y": NORTH, "radius_m": 1300}, "crs": CRS}
XY = np.add([[-1234, 56], [789, -321], [10, 1290]], [EAST, NORTH])
TO_DEGREES = pyproj.Transformer.from_crs(CRS, "EPSG:4326", always_xy=True)


def depth(x, y):
    return 30.123456 + (x - EAST) / 100 + (y - NORTH) / 300


NODES = depth(*np.meshgrid(X, Y))


def total(file, site=SITE, **keys):
    objective = {"name": "map", "file": file, **keys}
    return lb.evaluate("iea37-16", XY, site=site, objective=objective)["objective"]


def rows_of(values):
    return "\n".join(" ".join(map(str, row)) for row in values)


def netcdf(path, axes, values, **more):
    with netCDF4.Dataset(path, "w") as data:
        for name, axis in axes.items():
            data.createDimension(name, len(axis))
            data.createVariable(name, float, name)[:] = axis
        for name, each in {"depth": values, **more}.items():
            data.createVariable(name, float, tuple(axes))[:] = each
    return path


def geotiff(path, values, **keys):
    frame = rasterio.Affine(100, 0, X[0] - 50, 0, -100, Y[-1] + 50)
    shape = {"height": len(Y), "width": len(X), "count": 1, "dtype": "float64"}
    with rasterio.open(
        path, "w", "GTiff", **shape, **{"transform": frame, "crs": CRS} | keys
    ) as data:
        data.write(values[::-1], 1)
    return path


def table(nodes=NODES):
    return [(x, y, nodes[j, i]) for i, x in enumerate(X) for j, y in enumerate(Y)]


FILES = {
    "NetCDF": lambda write: netcdf("a.nc", {"y": Y[::-1], "x": X}, NODES[::-1]),
    "NetCDF, x first": lambda write: netcdf("a.grd", {"time": [0], "x": X, "y": Y}, NODES.T[None]),
    "GeoTIFF": lambda write: geotiff("a!b;c.tif", NODES),
    "Surfer": lambda write: write(
        "a.grd",
        f"DSAA\n{len(X)} {len(Y)}\n{X[0]} {X[-1]}\n{Y[0]} {Y[-1]}\n0 99\n{rows_of(NODES)}\n",
    ),
    "ESRI": lambda write: write(
        "a.asc",
        f"ncols {len(X)}\nnrows {len(Y)}\nxllcorner {X[0] - 50}\nyllcorner {Y[0] - 50}\n"
        f"cellsize 100\nNODATA_value -9999\n{rows_of(NODES[::-1])}\n",
    ),
    "table": lambda write: write("a.csv", "easting northing depth\n" + rows_of(table()[::-1])),
    "table with remarks": lambda write: write(
        "a.csv", "x y depth remark\n" + rows_of((*row, "sounded") for row in table())
    ),
    "bare table": lambda write: write("a.xyz", rows_of(table())),
}


@pytest.mark.parametrize("kind", FILES)
def test_each_format(kind, write):
    assert total(FILES[kind](write)) == pytest.approx(depth(*XY.T).sum(), rel=1e-12)


def test_scattered_soundings(write, caplog):
    x, y = (np.random.default_rng(1).uniform(-2000, 2000, (300, 2)) + np.array([EAST, NORTH])).T
    path = write(
        "a.csv", "lon lat z\n" + rows_of(zip(*TO_DEGREES.transform(x, y), depth(x, y), strict=True))
    )
    assert total(path) == pytest.approx(depth(*XY.T).sum(), rel=1e-9)
    assert "on no grid" in caplog.text


def test_a_map_in_degrees_is_taken_to_the_sites_system():
    lon, lat = np.arange(7.6, 8.0, 1 / 240), np.arange(55.4, 55.6, 1 / 240)
    heights = -depth(*TO_DEGREES.transform(*np.meshgrid(lon, lat), direction="INVERSE"))
    path = netcdf("a.nc", {"lat": lat, "lon": lon}, heights)
    assert total(path, factor=-1) == pytest.approx(depth(*XY.T).sum(), rel=1e-5)
    with pytest.raises(lb.InputError, match="the site has no coordinate system"):
        total(path, site={"circle": SITE["circle"]})
    unnamed = netcdf("b.nc", {"y": lat, "x": lon}, heights)
    with pytest.raises(lb.InputError, match='add crs = "EPSG:4326"'):
        total(unnamed)
    assert total(unnamed, crs="EPSG:4326", factor=-1) == pytest.approx(total(path, factor=-1))


@pytest.mark.parametrize("fill", [np.nan, -9999, -7])
def test_a_hole_is_refused_with_its_place_unless_it_lies_off_the_site(fill):
    def with_hole(row, column):
        nodes = NODES.copy()
        nodes[row, column] = fill
        return geotiff("a.tif", nodes, nodata=-7)

    assert total(with_hole(2, 3)) == pytest.approx(depth(*XY.T).sum())
    with pytest.raises(lb.InputError, match=r"no value at 1 node.*\(423500, 6149600\)"):
        total(with_hole(10, 20))


def test_what_cannot_be_used_is_named(write):
    two = netcdf("two.nc", {"y": Y, "x": X}, NODES, slope=0 * NODES + 1)
    assert total(two, variable="slope") == 3
    faults = {
        two: "'depth', 'slope'; choose one with `variable`",
        netcdf("small.nc", {"y": Y, "x": X[:20]}, NODES[:, :20]): "lies 900 m beyond its edge",
        netcdf("swapped.nc", {"x": Y, "y": X}, NODES): "x and y seem to be swapped",
        write("text.tif", "depth"): "does not begin as",
        write("cut.asc", "ncols 9\nnrows"): "damaged",
        write("twice.csv", "x,y,z\n0,0,1\n0,0,2\n"): r"two values at \(0, 0\)",
        write("wide.csv", "x,y,z,slope\n0,0,1,1\n"): "set `variable` to one of 'z', 'slope'",
        "absent.nc": "no such file",
    }
    for path, words in faults.items():
        with pytest.raises(lb.InputError, match=words):
            total(path)


@pytest.mark.parametrize("kind", ["ESRI", "Surfer"])
@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("", "has 898 values"),
        ("30 30", "has 900 values"),
        ("n/a", r"line \d+.*'n/a' is not a plain number"),
        ("-", "'-' is not a plain number"),
        ("−30", "is not a plain number"),
        ("30.1.2", "is not a plain number"),
    ],
)
def test_a_grid_of_text_needs_one_number_for_each_node(kind, cell, words, write):
    path = FILES[kind](write)
    text = path.read_text(encoding="utf-8").replace(" 30.123456 ", f" {cell} ", 1)
    path.write_text(text, encoding="utf-8")
    with pytest.raises(lb.InputError, match=words):
        total(path)


def test_a_surfer_grid_with_spaces_at_the_ends_of_its_lines(write):
    path = FILES["Surfer"](write)
    path.write_text(path.read_text().replace("\n", "  \n"))
    assert total(path) == pytest.approx(depth(*XY.T).sum(), rel=1e-12)


def test_an_esri_grid_with_decimal_commas_and_windows_line_ends(write):
    path = FILES["ESRI"](write)
    path.write_bytes(path.read_text().replace(".", ",").replace("\n", " \r\n").encode() + b"\x1a")
    assert total(path) == pytest.approx(depth(*XY.T).sum(), rel=1e-12)


@pytest.mark.parametrize("lines", [1, 5, 6])
@pytest.mark.parametrize("end", ["\n\n", "\r\r\n", "\n \n", "\n ", "\n\t", "\r \r\n", "\r"])
def test_white_space_in_an_esri_header_never_shifts_the_values(end, lines, write):
    path = FILES["ESRI"](write)
    *header, values = path.read_text().split("\n", lines)
    path.write_bytes(("\n".join(header) + end + values).encode())
    if lines < 6 and end.strip("\r\n"):
        with pytest.raises(lb.InputError, match=rf"line {lines + 1}.*white space"):
            total(path)
    else:
        assert total(path) == pytest.approx(depth(*XY.T).sum(), rel=1e-12)
