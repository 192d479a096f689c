"""What a map's file states is used, or a warning says that it is not."""

from pathlib import Path

import numpy as np
import pyproj
import pytest
from map_files import (
    BIGHT,
    CHANNEL,
    FIJI,
    LAKE,
    Farm,
    aux_xml,
    esri,
    geotiff,
    netcdf,
    prj,
    surfer,
    table,
    text_file,
    transformer,
)

import layoutbench as lb

FOOT_M = 0.3048
ED50_UTM, ED50 = pyproj.CRS(23032), pyproj.CRS(4230)


def parameters(system, *without):
    """A grid mapping with no WKT."""
    return {key: value for key, value in system.to_cf().items() if key not in ("crs_wkt", *without)}


def as_geotiff(grid, crs, unit):
    x, y, z = grid
    return geotiff((x, y, (z - 7) / 0.25), crs, unit, scale=0.25, offset=7)


def as_netcdf(grid, crs, unit):
    x, y, z = grid
    axes = {each["axis"].lower(): each for each in pyproj.CRS(crs).cs_to_cf()}
    packed = {"units": unit, "scale_factor": 0.25, "add_offset": 7.0, "grid_mapping": "proj"}
    mapping = pyproj.CRS(crs).to_cf()
    return netcdf((x, y, (z - 7) / 0.25), axes=("i", "j"), z=packed, mapping=mapping, **axes)


def as_esri(grid, crs, unit):
    prj(crs)
    aux_xml("map.asc", crs, f"<UnitType>{unit}</UnitType>")
    return esri(grid)


def as_table(grid, crs, unit):
    return table(grid, f"x ({crs}),y,depth ({unit})")


SYSTEMS = {BIGHT: (4326, 4230, 23032, 3035, 31467, 32631), LAKE: (4269, 3734, 26917, 3857)}
UNITS = {
    "metres": 1.0,
    "feet": FOOT_M,
    "US survey foot": 1200 / 3937,
    "fathoms": 1.8288,
    "cm": 0.01,
}


@pytest.mark.parametrize(("farm", "code"), [(f, c) for f, codes in SYSTEMS.items() for c in codes])
def test_one_surface_gives_one_value_in_every_format_system_and_unit(farm, code):
    rng = np.random.default_rng(code)
    farm = Farm(farm.crs, *(np.array(farm[1:]) + rng.uniform(-5000, 5000, 2)))
    crs = f"EPSG:{code}"
    x, y, depth_m = farm.grid(crs)
    for written in (as_geotiff, as_netcdf, as_table, as_esri):
        unit = str(rng.choice(list(UNITS)))
        part = farm.read(written((x, y, depth_m / UNITS[unit]), crs, unit))
        assert part.unit_m == pytest.approx(UNITS[unit], rel=1e-9), written
        assert farm.error_m(part, part.unit_m) < 0.003 and not part.warnings, written


NAMED = {"grid_mapping": "proj"}
NAMES = [key for key in ED50_UTM.to_cf() if key.endswith("_name") and key != "grid_mapping_name"]
WAYS_OF_CF = {
    "crs_wkt": {"z": NAMED, "mapping": {"crs_wkt": ED50_UTM.to_wkt()}},
    "spatial_ref": {"z": NAMED, "mapping": {"spatial_ref": ED50_UTM.to_wkt("WKT1_GDAL")}},
    "parameters": {"z": NAMED, "mapping": parameters(ED50_UTM)},
    "extended": {"z": {"grid_mapping": "wgs: lat lon proj: x y"}, "mapping": ED50_UTM.to_cf()},
    "epsg_code": {"z": NAMED, "mapping": {"epsg_code": "EPSG:23032"}},
    "a number": {"z": NAMED, "mapping": parameters(ED50_UTM, *NAMES) | {"EPSG": 23032}},
    "not named": {"mapping": ED50_UTM.to_cf()},
    "ArcGIS": {"z": {"esri_pe_string": ED50_UTM.to_wkt("WKT1_ESRI")}},
    "global": {"file": {"crs": "EPSG:23032"}},
}


@pytest.mark.parametrize("way", WAYS_OF_CF)
def test_each_way_in_which_netcdf_states_a_datum(way):
    BIGHT.assert_right(netcdf(BIGHT.grid(23032), **WAYS_OF_CF[way]))


@pytest.mark.parametrize("mapping", [ED50.to_cf(), parameters(ED50), ED50_UTM.to_cf()])
def test_longitude_and_latitude_lie_on_the_stated_datum(mapping):
    BIGHT.assert_right(netcdf(BIGHT.grid(4230), axes=("lon", "lat"), z=NAMED, mapping=mapping))


@pytest.mark.parametrize("form", ["longlat", "utm +zone=32"])
def test_a_datum_that_is_given_by_its_shift(form):
    crs = f"+proj={form} +ellps=intl +towgs84=-120,-60,-170"
    mapping = parameters(ED50 if form == "longlat" else ED50_UTM, *NAMES)
    path = netcdf(BIGHT.grid(crs), z=NAMED, mapping=mapping | {"towgs84": [-120.0, -60, -170]})
    BIGHT.assert_right(path)


def test_the_ellipsoid_of_wgs84_stands_for_its_datum():
    farm = Farm.at("EPSG:23032", 7.6, 54.3)
    mapping = parameters(pyproj.CRS(4326), *NAMES)
    farm.assert_right(netcdf(farm.grid(4326), axes=("lon", "lat"), z=NAMED, mapping=mapping))


def test_a_rotated_pole():
    mapping = {"grid_mapping_name": "rotated_latitude_longitude"}
    mapping |= {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
    x, y = ({"standard_name": f"grid_{n}", "units": "degrees"} for n in ("longitude", "latitude"))
    grid = BIGHT.grid(pyproj.CRS.from_cf(mapping))
    BIGHT.assert_right(netcdf(grid, axes=("rlon", "rlat"), x=x, y=y, z=NAMED, mapping=mapping))


@pytest.mark.parametrize("written", [esri, surfer, geotiff, netcdf, table])
@pytest.mark.parametrize("sidecar", [".prj", ".aux.xml"])
def test_a_system_in_a_file_beside_the_map(written, sidecar):
    name = written(BIGHT.grid(23032))
    if sidecar == ".prj":
        prj(23032)
    else:
        aux_xml(name, 23032)
    BIGHT.assert_right(name)


def test_a_system_that_is_not_used_gets_a_warning():
    grid = BIGHT.grid(23032)

    def warning(path, farm=BIGHT, **keys):
        (found,) = farm.read(path, **keys).warnings
        return found

    assert "mapping 'proj' gives no" in warning(netcdf(grid, z=NAMED))
    unknown = {"grid_mapping_name": "transverse_mercator_2"}
    assert "mapping 'proj' gives no" in warning(netcdf(grid, z=NAMED, mapping=unknown))
    BIGHT.assert_right("map.nc", crs="EPSG:23032")
    no_datum = parameters(ED50, *NAMES)
    path = netcdf(BIGHT.grid(4230), axes=("lon", "lat"), z=NAMED, mapping=no_datum)
    assert "no known datum" in warning(path)
    BIGHT.assert_right(path, crs="EPSG:4230")
    path = geotiff(grid, "EPSG:23032")
    assert "`crs` is used in its place" in warning(path, crs="EPSG:32632")
    assert "the site states none" in warning(path, BIGHT._replace(crs=None))
    prj(32632)
    assert "in the file beside it is not used" in warning(path)
    Path("map.prj").write_text("a local grid")
    assert "'map.prj' gives no" in warning(esri(grid))


@pytest.mark.parametrize(
    ("x", "y"),
    [
        ({"units": "degrees_east"}, {"units": "degrees_north"}),
        ({"units": "degreeE"}, {"units": "degree_N"}),
        ({"standard_name": "longitude"}, {"standard_name": "latitude"}),
        ({"axis": "X", "units": "degrees"}, {"axis": "Y", "units": "degrees"}),
    ],
)
@pytest.mark.parametrize("names", [("across", "along"), ("y", "x")])
def test_an_axis_is_known_by_its_attributes(names, x, y):
    BIGHT.assert_right(netcdf(BIGHT.grid(4326), axes=names, x=x, y=y))


@pytest.mark.parametrize(("unit", "metres"), [("kilometers", 1000), ("ft", FOOT_M), ("100 m", 100)])
def test_axes_in_another_unit_than_their_system(unit, metres):
    system, stated = pyproj.CRS(3035), {"x": {"units": unit}, "y": {"units": unit}, "z": NAMED}
    x, y, z = BIGHT.grid(3035)
    grid = x / metres, y / metres, z
    BIGHT.assert_right(netcdf(grid, mapping=system.to_cf(), **stated))
    origin = {"false_easting": 4_321_000 / metres, "false_northing": 3_210_000 / metres}
    BIGHT.assert_right(netcdf(grid, mapping=parameters(system) | origin, **stated))


def test_columns_in_the_feet_of_their_system():
    LAKE.assert_right(table(LAKE.grid(3734), "x (ft),y (ft),z"), crs="EPSG:3734")


def test_an_unknown_unit_of_an_axis_gets_a_warning():
    path = netcdf(BIGHT.grid(BIGHT.crs), x={"units": "paces"})
    assert "'paces' of its coordinates" in BIGHT.read(path).warnings[0]


@pytest.mark.parametrize("head", [[], ["X,Y,Z"], ["lon,lat,z"]])
def test_a_table_in_the_degrees_that_crs_names(head):
    BIGHT.assert_right(table(BIGHT.grid(4230), *head), crs="EPSG:4230")


def test_lines_above_a_table():
    grid = BIGHT.grid(23032)
    path = table(grid, "# Survey in EPSG:23032", "x,y,z")
    assert "names EPSG:23032, which is not used" in BIGHT.read(path).warnings[0]
    BIGHT.assert_right(path, crs="EPSG:23032")
    assert "says 'feet'" in BIGHT.read(table(grid, "# Depths in feet", "x,y,z")).warnings[0]


@pytest.mark.parametrize("farm", [CHANNEL, FIJI, LAKE])
@pytest.mark.parametrize("west_deg", [0, -180])
def test_longitudes_may_start_anywhere(farm, west_deg):
    x, y, z = farm.grid(4326)
    wrapped = (x - west_deg) % 360 + west_deg
    order = np.argsort(wrapped)
    farm.assert_right(netcdf((wrapped, y, z), axes=("lon", "lat")))
    farm.assert_right(netcdf((wrapped[order], y, z[:, order]), axes=("lon", "lat")))
    farm.assert_right(table((wrapped, y, z), "lon,lat,z"))


@pytest.mark.parametrize("columns", [18_000, 18_001])
def test_the_ends_of_a_map_of_the_globe_join_only_where_they_meet(columns):
    x, y = 0.02 * np.arange(columns), 50.5 + 0.02 * np.arange(10)
    near_x = np.clip((x + 180) % 360 - 180, -1, 1)
    z = CHANNEL.depth(*transformer(4326, CHANNEL.crs).transform(*np.meshgrid(near_x, y)))
    CHANNEL.assert_right(geotiff((x, y, z), "EPSG:4326"))
    with pytest.raises(lb.InputError, match="no value"):
        CHANNEL.evaluate(netcdf((x[:-9], y, z[:, :-9]), axes=("lon", "lat")))


@pytest.mark.parametrize("written", [esri, surfer])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_grid_of_text_may_begin_with_a_byte_order_mark(written, encoding):
    prj(23032)
    BIGHT.assert_right(written(BIGHT.grid(23032), encoding))


@pytest.mark.parametrize("fill", [9999, -999, -999.9, -99, 32767, 65535, 1e20])
def test_an_undeclared_fill_value_is_named(fill):
    x, y, z = BIGHT.grid(BIGHT.crs)
    z[0, 0] = fill
    BIGHT.assert_right(netcdf((x, y, z)))
    z[12, 12] = fill
    for written in (geotiff, netcdf, esri, table):
        (warning,) = BIGHT.read(written((x, y, z.astype("f4")))).warnings
        assert f"holds {fill} on or beside the site" in warning


def test_a_fill_value_is_noticed_in_packed_numbers_and_scattered_points():
    x, y, z = BIGHT.grid(BIGHT.crs)
    packed = np.round(z * 100).astype("i2")
    packed[12, 12] = -9999
    for path in (
        geotiff((x, y, packed), scale=0.01),
        netcdf((x, y, packed), z={"scale_factor": 0.01}, dtype="i2"),
    ):
        assert "holds -9999" in BIGHT.read(path).warnings[0]
    xy = np.vstack([[0, 0], np.random.default_rng(1).uniform(-2000, 2000, (99, 2))]) + BIGHT[1:]
    rows = np.column_stack([xy, [9999, *BIGHT.depth(*xy[1:].T)]])
    assert "holds 9999" in BIGHT.read(text_file("map.xyz", [], rows)).warnings[0]


def test_a_depth_of_999_m_among_its_like_is_no_fill():
    x, y, z = BIGHT.grid(BIGHT.crs)
    z = np.maximum(np.round(-935 - z), -999)
    assert -999 in z and not BIGHT.read(netcdf((x, y, z))).warnings


def test_each_way_of_stating_feet():
    grid = LAKE.grid(26917)
    assert LAKE.read(geotiff(grid, "EPSG:26917+6360")).unit == "US survey foot"
    compound = pyproj.CRS("EPSG:26917+8228")
    assert LAKE.read(netcdf(grid, z=NAMED, mapping=compound.to_cf())).unit == "ft"
    assert LAKE.read(netcdf(grid, z={"long_name": "Depth (feet below LWD)"})).unit == "ft"
    assert LAKE.read(table(grid, "x,y,depth", "m,m,ft")).unit == "ft"
    prj(compound)
    assert LAKE.read(esri(grid)).unit == "ft"
    Path("map.prj").write_text("Projection UTM\nZone 17\nDatum NAD83\nZunits FEET\nUnits METERS\n")
    assert LAKE.read(esri(grid)).unit == "ft"


@pytest.mark.parametrize(
    ("title", "unit"),
    {
        "depth_ft": "ft",
        "Depth in Fathoms": "fathom",
        "z (ftUS)": "US survey foot",
        "depth (m below LAT)": "m",
        "depth (LAT)": "",
        "cost [kEUR]": "kEUR",
        "slope (m/km)": "m/km",
        "roughness at 100 m": "",
    }.items(),
)
def test_the_unit_in_a_title(title, unit):
    assert BIGHT.read(table(BIGHT.grid(BIGHT.crs), f"x,y,{title}")).unit == unit


def test_results_name_the_unit_and_warn_of_feet():
    x, y, z = BIGHT.grid(BIGHT.crs)
    path = geotiff((x, y, z / FOOT_M), BIGHT.crs, "foot")

    def unit(**keys):
        return lb.get_problem("iea37-16", **BIGHT.keys(path, **keys)).objectives[0].unit

    found = BIGHT.evaluate(path)
    assert found["objective"] == pytest.approx(60 / FOOT_M)
    assert "in feet" in found["warnings"][0] and "factor = 0.3048" in found["warnings"][0]
    assert "factor = -0.3048" in BIGHT.evaluate(path, factor=-1)["warnings"][0]
    found = BIGHT.evaluate(path, factor=FOOT_M)
    assert found["objective"] == pytest.approx(60) and "warnings" not in found
    assert [unit(), unit(factor=FOOT_M), unit(factor=2)] == ["ft", "m", ""]
    assert unit(curve=[[0, 1], [300, 2]]) == ""


def test_what_a_file_states_reaches_results_but_not_fingerprints():
    x, y, z = BIGHT.grid(BIGHT.crs)
    z[11, 11] = 9999
    path = geotiff((x, y, z), BIGHT.crs, "foot")
    keys = BIGHT.keys(path)
    assert "holds 9999" in BIGHT.evaluate(path)["warnings"][0]
    definition = lb.get_problem("iea37-16", **keys).definition
    bare = {key: value for key, value in definition.objective[0].items() if key != "stated"}
    assert definition.changed(objective=[bare]).fingerprint == definition.fingerprint
