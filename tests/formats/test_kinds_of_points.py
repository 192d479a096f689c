"""One rule says which things in a file are the turbines, substations or receptors."""

import json

import numpy as np
import pytest

import layoutbench as lb
from layoutbench.errors import WARNING, InputError
from layoutbench.formats import read_layout
from layoutbench.formats.landmarks import read_receptors, read_substations

READERS = {
    "turbine": lambda path: read_layout(path).xy,
    "substation": lambda path: read_substations(path, None),
    "receptor": lambda path: read_receptors(path, None).xy,
}
ASSETS = {
    "turbine": [100, 200],
    "met mast": [300, 400],
    "substation": [500, 600],
    "house": [700, 800],
    "battery": [900, 1000],
}


def point(xy, **properties):
    geometry = {"type": "Point", "coordinates": xy}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def footprint(x, y, width=20, **properties):
    """A right triangle, whose centroid is (x, y) and is not the middle of its box."""
    third = width / 3
    ring = [[x - third, y - third], [x + 2 * third, y - third], [x - third, y + 2 * third]]
    geometry = {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


@pytest.fixture
def geojson(save):
    def write(*features):
        collection = {"type": "FeatureCollection", "units": "m", "features": features}
        return save(json.dumps(collection), "a.geojson")

    return write


@pytest.mark.parametrize("column", ["type", "name"])
@pytest.mark.parametrize("is_table", [True, False])
@pytest.mark.parametrize(
    ("wanted", "own"), [("turbine", "turbine"), ("substation", "substation"), ("receptor", "house")]
)
def test_a_list_of_assets_gives_each_reader_its_own(
    save, geojson, caplog, wanted, own, is_table, column
):
    if is_table:
        path = save(f"{column},x,y\n" + "".join(f"{k},{x},{y}\n" for k, (x, y) in ASSETS.items()))
    else:
        path = geojson(*(point(xy, **{column: kind}) for kind, xy in ASSETS.items()))
    assert READERS[wanted](path).tolist() == [ASSETS[own]]
    assert "left out 4 point(s)" in caplog.text and "met mast" in caplog.text
    # A column of types leaves nothing to guess, but a name may mislead.
    assert (WARNING in caplog.text) == (column == "name")


@pytest.mark.parametrize("wanted", READERS)
def test_a_file_of_other_things_alone_is_refused(save, wanted):
    with pytest.raises(InputError, match=f"holds no {wanted}, only 'met mast'"):
        READERS[wanted](save("type,x,y\nmet mast,1,2\nlidar,300,400\n"))


def test_the_cable_leads_to_the_substation_and_not_to_a_nearer_mast(save):
    path = save("name,type,x,y\nM1,mast,0,10\nA,substation,0,900\nO&M,building,5,5\n")
    cable = {"name": "cable", "substations": str(path)}
    found = lb.evaluate("iea37-16", [[0, 0], [0, 400]], turbines=2, objective=cable)
    assert found["objective"] == pytest.approx(0.9)


def test_an_address_that_mentions_a_structure_is_still_a_house(save):
    path = save("name,x,y\nAm Umspannwerk 3,100,200\nMast Hill Farm,300,400\n")
    assert len(read_receptors(path, None).xy) == 2


@pytest.mark.parametrize("wanted", READERS)
def test_a_file_of_footprints_alone_is_read_at_their_centroids(geojson, wanted):
    path = geojson(footprint(100, 200), footprint(700, 900))
    assert READERS[wanted](path) == pytest.approx(np.array([[100, 200], [700, 900]]))


def test_a_house_that_is_drawn_as_a_polygon_is_as_loud_as_a_point(geojson):
    def level_db(*houses):
        noise = {"name": "noise", "receptors": str(geojson(*houses))}
        return lb.evaluate("iea37-16", [[0, 0]], turbines=1, objective=noise)["objective"]

    far = point([2000, 0])
    assert level_db(far, footprint(0, 600)) == pytest.approx(level_db(far, point([0, 600])))
    assert level_db(far, footprint(0, 600)) > level_db(far) + 10


def test_a_footprint_around_a_point_is_the_same_house(geojson, caplog):
    assert len(read_receptors(geojson(point([99, 199]), footprint(100, 200)), None).xy) == 1
    assert WARNING not in caplog.text


LINE = {"type": "Feature", "geometry": {"type": "LineString", "coordinates": [[0, 0], [9, 9]]}}


@pytest.mark.parametrize(
    ("wanted", "other", "words"),
    [
        ("receptor", footprint(3000, 3000, width=900), "too wide to be one receptor"),
        ("receptor", LINE, "do not close"),
        ("receptor", {"type": "Feature", "geometry": None}, "no shape that can be read"),
        ("substation", footprint(900, 900, name="pond"), "is not `substation`"),
        ("turbine", footprint(900, 900, name="crane pad"), "is not `turbine`"),
    ],
)
def test_a_shape_that_is_left_out_gets_a_warning(geojson, caplog, wanted, other, words):
    assert READERS[wanted](geojson(point([100, 200]), other)).tolist() == [[100, 200]]
    assert any(WARNING in message and words in message for message in caplog.messages)


@pytest.mark.parametrize("titles", ["X,Y", "lon,lat"])
def test_x_and_y_are_degrees_if_the_files_system_says_so(save, titles):
    from pyproj import Transformer

    path = save(f"{titles}\n9.01,55.02\n9.03,55.04\n")
    for crs in ("EPSG:4326", "EPSG:4230"):
        to_site = Transformer.from_crs(crs, "EPSG:32632", always_xy=True)
        expected = np.column_stack(to_site.transform([9.01, 9.03], [55.02, 55.04]))
        found = read_receptors({"file": path, "crs": crs}, "EPSG:32632")
        assert found.xy == pytest.approx(expected, abs=0.01)
