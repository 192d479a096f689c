"""Inputs that are each right must also fit each other: their north, their place and their sizes."""

import json
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyproj
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import layoutbench as lb
from layoutbench.catalog.entries import Catalog
from layoutbench.catalog.plausibility import warnings_of
from layoutbench.catalog.problems import problem_definition
from layoutbench.catalog.suites.sources import MissingData
from layoutbench.cli.commands import app

SCALES = {"scale_ms": [9] * 12, "shape": [2] * 12}
ROSE = {
    "directions_deg": np.arange(0, 360, 30),
    "frequency": np.array([1, 1, 1, 1, 1, 1, 2, 3, 6, 10, 4, 1]) / 32,
}
FARM = {"use": "iea37-16", "wind": ROSE | SCALES | {"step_deg": 1, "interpolate": "linear"}}
SQUARE = np.array([[-1500.0, -1500], [1500, -1500], [1500, 1500], [-1500, 1500]])
# A place, and a system whose north is turned there.
SYSTEMS = [
    ((-121.0, 44.0), "EPSG:5070"),  # Albers
    ((24.0, 58.5), "EPSG:3035"),  # Lambert's azimuthal
    ((-4.0, 48.3), "EPSG:2154"),  # Lambert's conic, France's national grid
    ((-6.5, 58.2), "EPSG:27700"),  # Britain's national grid
    ((14.5, 54.0), "EPSG:32632"),  # the next UTM zone
    ((150.0, -33.0), "EPSG:3577"),  # Albers in the south
]


def save(name, xy, crs=None):
    header = f"x ({crs}),y ({crs})" if crs else "x,y"
    np.savetxt(name, xy, fmt="%.4f", delimiter=",", header=header, comments="")
    return name


def in_system(xy, place, crs):
    """Metres east and true north of a place, in a system."""
    own = f"+proj=aeqd +lon_0={place[0]} +lat_0={place[1]} +datum=WGS84"
    return np.column_stack(pyproj.Transformer.from_crs(own, crs, always_xy=True).transform(*xy.T))


def energy(xy, boundary, **keys):
    keys = FARM | {"boundary": boundary, "turbines": len(xy)} | keys
    return lb.evaluate(keys.pop("use"), xy, **keys)["aep_mwh"]


@pytest.mark.slow
@settings(
    derandomize=True,
    max_examples=8,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(system=st.sampled_from(SYSTEMS), seed=st.integers(0, 1000))
def test_the_energy_is_the_same_in_any_projection(system, seed):
    (place, crs), rng = system, np.random.default_rng(seed)
    xy = np.column_stack([np.tile([-900, -300, 300, 900], 2), np.repeat([-400, 400], 4)])
    xy = xy + rng.normal(0, 40, xy.shape)
    true = energy(xy, save("local.csv", SQUARE))
    stated = energy(in_system(xy, place, crs), save("site.csv", in_system(SQUARE, place, crs), crs))
    assert stated == pytest.approx(true, rel=0.002)
    zone = f"EPSG:{(32601 if place[1] > 0 else 32701) + int((place[0] + 180) // 6)}"
    own = energy(in_system(xy, place, zone), save("zone.csv", in_system(SQUARE, place, zone), zone))
    assert stated == pytest.approx(own, rel=0.005)


def test_only_a_foreign_north_turns_the_wind_and_the_ellipse():
    def built(crs, **keys):
        boundary = save("site.csv", in_system(SQUARE, (-121.0, 44.0), crs), crs)
        rule = {"major": 5, "minor": 2, "bearing_deg": 90}
        definition = lb.get_problem(
            "iea37-16", boundary=boundary, spacing_d=rule, **keys
        ).definition
        return definition.wind.directions_deg[0], definition.site.spacing_m.bearing_deg

    # Albers's meridians turn by 0.603 of the 25 degrees from its central one.
    assert built("EPSG:5070") == pytest.approx((15.07, 105.07), abs=0.02)
    assert built("EPSG:32610") == built("EPSG:26910") == (0, 90)
    assert built("EPSG:5070", wind={"north": "grid"}) == (0, 90)


def test_a_layout_alone_brings_its_own_north():
    Path("turbine.csv").write_text("speed,power [kW],ct\n3,0,0.8\n12,2000,0.8\n25,2000,0.1\n")
    Path("wind.csv").write_text("direction,speed,frequency\n270,8,0.5\n90,8,0.5\n")
    row = np.array([[0.0, 0], [500, 0]])
    found = []
    for layout in (
        save("a.csv", row),
        save("b.csv", in_system(row, (-121, 44), "EPSG:5070"), "EPSG:5070"),
    ):
        line = (
            f"evaluate {layout} --turbine turbine.csv --wind wind.csv --set diameter_m=110 --json"
        )
        found.append(json.loads(CliRunner().invoke(app, line.split()).stdout)["efficiency"])
    assert found[0] < 0.9 and found[1] == pytest.approx(found[0], rel=0.002)


@pytest.mark.parametrize(
    ("crs", "centre", "words"),
    [
        ("EPSG:3857", (1e6, 7e6), "distorts distances"),
        ("EPSG:4326", (9, 55), "projected system"),
        ("EPSG:2065", (1.05e6, 7.5e5), "mirror"),
    ],
)
def test_a_system_that_an_entry_states_is_checked_too(crs, centre, words):
    site = {"circle": {"x": centre[0], "y": centre[1], "radius_m": 1300}, "crs": crs}
    with pytest.raises(lb.InputError, match=words):
        lb.get_problem("iea37-16", site=site)


NEAR = np.array([[421_000.0, 6_149_000], [421_000, 6_149_600], [421_500, 6_149_000]])
ASTRAY = {
    "swapped": NEAR[:, ::-1],
    "another UTM zone": NEAR + np.array([379_000, 11_000]),
    "feet": NEAR / 0.3048,
    "another coordinate system": NEAR + 2e6,
}


@pytest.mark.parametrize("cause", ASTRAY)
@pytest.mark.parametrize("what", ["fixed", "inline", "layout", "zones", "map", "receptors"])
def test_what_lies_far_from_the_site_is_refused_with_the_likely_cause(what, cause):
    xy = ASTRAY[cause]
    rose = {
        key: [[value]] * 3 for key, value in {"frequency": 1, "scale_ms": 9, "shape": 2}.items()
    }
    keys = {
        "fixed": {"fixed": save("far.csv", xy)},
        "inline": {"fixed": {"x": xy[:, 0], "y": xy[:, 1]}},
        "zones": {"site": {"exclusions": "far.csv"}},
        "map": {
            "wind": {"kind": "map", "directions_deg": [0], "x": xy[:, 0], "y": xy[:, 1], **rose}
        },
        "receptors": {"objective": {"name": "noise", "receptors": xy}},
    }
    with pytest.raises(lb.InputError, match=f"km from the site.*{cause}"):
        lb.evaluate("hornsrev", "far.csv" if what == "layout" else NEAR, **keys.get(what, {}))


@pytest.mark.parametrize("name", ["hornsrev", "iea37-16"])
def test_degrees_are_not_taken_for_metres(name):
    with pytest.raises(lb.InputError, match="degrees"):
        lb.get_problem(name, fixed={"x": [7.81, 7.82], "y": [55.48, 55.48]})


def test_a_wide_file_of_neighbours_needs_only_one_near_and_local_numbers_get_a_warning():
    lb.get_problem("hornsrev", fixed=save("many.csv", np.vstack([NEAR, NEAR + 4e5])))
    found = lb.evaluate("hornsrev", NEAR, fixed={"x": [0], "y": [500]})
    assert "local origin" in found["warnings"][0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"k": 0.003}, "no real wake grows so slowly.*WIFA"),
        ({"k": 0.38}, "so fast"),
        (
            {"wake": {"model": "turbopark", "turbulence_intensity": 0.7}},
            "turbulence intensity is 0.7",
        ),
        ({"diameter_m": 40}, "no radius"),
        ({"hub_height_m": 35}, "into the ground"),
        ({"spacing_m": 4}, "collide"),
        ({"ct": 0.08}, "highest Ct"),
        ({"shear_exponent": 0.9}, "shear exponent"),
        (
            {"objective": {"name": "noise", "receptors": NEAR + 900, "sound_power_db": 45}},
            "sound power",
        ),
    ],
)
def test_an_unphysical_parameter_is_warned_of(keys, words, caplog):
    (warning,) = lb.evaluate("hornsrev", NEAR, **keys)["warnings"]
    assert re.search(words, warning) and f"WARNING: {warning}" in caplog.messages


def test_no_built_in_problem_has_a_warning():
    catalog = Catalog()
    families = {entry.family or name: name for name, entry in catalog.entries("problems").items()}
    for name in families.values():
        with suppress(MissingData):
            assert warnings_of(problem_definition(name, catalog)) == [], name


def test_a_report_leads_with_the_warning(computed):
    problems = [{"name": "thin", "use": "mosetti-a", "wake": {"k": 0.003}}]
    result = lb.run_study(
        {"problems": problems, "algorithms": ["random"], "runs": 1, "budget": 5}, "out"
    )
    assert re.search(
        r'class="box warning">WARNING: The wake grows.*concerns thin',
        result.report.read_text("utf-8"),
    )


def test_choosing_a_tower_under_plain_bins_gets_a_warning():
    towers = {"types": {"tall": {"hub_height_m": 90}}, "choose": ["main", "tall"], "turbines": 1}
    (warning,) = lb.evaluate("hornsrev", [[426000, 6149000]], **towers)["warnings"]
    assert "Set wind.bin_ms = 0" in warning
    smooth = lb.evaluate("hornsrev", [[426000, 6149000]], wind={"bin_ms": 0}, **towers)
    assert "warnings" not in smooth
