"""Receptors and substations from files of points."""

import json

import pyproj
import pytest

from layoutbench.errors import InputError
from layoutbench.formats.landmarks import read_receptors, read_substations

CRS, PLACE = "EPSG:32632", (423_100, 6_150_200)


def in_system(crs):
    return pyproj.Transformer.from_crs(CRS, crs, always_xy=True).transform(*PLACE)


def test_a_house_in_any_stated_system(write):
    lon, lat = in_system("EPSG:4326")
    x, y = in_system("EPSG:32633")
    house = {
        "type": "Feature",
        "properties": {"Name": "Mill", "height_m": 1.5, "limit_db": 42},
        "geometry": {"type": "Point", "coordinates": [lon, lat]},
    }
    files = [
        write("a.geojson", json.dumps(house)),
        write("b.csv", f"name,lat,lon,Height [m],Limit [dB(A)]\nMill,{lat},{lon},1.5,42"),
        write("c.csv", f"id,x (EPSG:32633),y,height,limit\nMill,{x},{y},1.5 m,42 dB(A)"),
        {
            "file": write("d.csv", f"house;x;y;height_m;limit_db\nMill;{x};{y};1.5;42"),
            "crs": "EPSG:32633",
        },
    ]
    for given in files:
        found = read_receptors(given, CRS)
        assert found.xy[0] == pytest.approx(PLACE, abs=1e-3)
        assert found[1:] == (["Mill"], [1.5], [42])


def test_a_column_that_is_not_read_is_named(write, caplog):
    assert read_receptors(write("a.csv", "x,y,night\n0,900,35"), None).limits_db == []
    assert "not used: 'night'" in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,y,limit_db\n0,900,loud", "'limit_db' of point 1 is 'loud'"),
        ("x,y,limit,max_db\n0,900,35,40", "both 'limit' and 'max_db'"),
        ("x,y\n", "holds no point"),
        ("lon,lat\n7.8,55.5", "the site has no coordinate system"),
    ],
)
def test_bad_receptors_are_refused(write, text, words):
    with pytest.raises(InputError, match=words):
        read_receptors(write("a.csv", text), None)


@pytest.mark.parametrize(
    ("names", "kept"),
    [
        (["T1", "T2", "OSS"], [2]),
        (["A01", "Substation", "A02"], [1]),
        (["North", "South", "East"], [0, 1, 2]),
        (["OSS 1", "OSS 2", "Platform C"], [0, 1, 2]),
    ],
)
def test_the_substations_among_a_farms_points(write, names, kept):
    rows = "".join(f"{name},{1000 * n},500\n" for n, name in enumerate(names))
    xy = read_substations(write("a.csv", "name,x,y\n" + rows), None)
    assert (xy[:, 0] / 1000).tolist() == kept


@pytest.mark.parametrize("title", ["limit_night", "Night limit dB(A)", "max_level", "Noise demand"])
def test_other_titles_of_a_limit(write, title):
    assert read_receptors(write("a.csv", f"x,y,{title}\n900,1500,35"), None).limits_db == [35]


def test_limits_by_day_and_by_night_are_not_chosen_between(write):
    with pytest.raises(InputError, match="could be the limit"):
        read_receptors(write("a.csv", "x,y,day_limit,night_limit\n900,1500,50,35"), None)


def test_what_is_doubtful_gets_a_note(write, caplog):
    found = read_receptors(write("a.csv", "name,x,y,limit\nMill\x1b,900,1500,#DIV/0!"), None)
    assert (found.names, found.limits_db) == (["Mill"], [None]) and "#DIV/0!" in caplog.text
    layout = write("b.csv", "x,y\n" + "".join(f"{500 * n},1500\n" for n in range(6)))
    assert (
        len(read_substations(layout, None)) == 6
        and "6 points are taken as substations" in caplog.text
    )
