"""Made-up files in the formats of the IEA37 case studies, and the files that PyWake carries."""

from pathlib import Path

import numpy as np
import pytest

import layoutbench as lb
from layoutbench.errors import InputError
from layoutbench.formats import inspect_file, read_boundary, read_turbine, read_wind

SPEEDS = (
    "cut_in_wind_speed: {default: 3}, rated_wind_speed: {default: 12, units: m/s},"
    " cut_out_wind_speed: {default: 22}"
)
TURBINE_1 = f"""
definitions:
  wind_turbine_lookup: {{properties: {{power: {{units: W, maximum: 2.0e6}}}}}}
  wind_turbine: {{id: {{description: small}}, rated_power: {{units: W, minimum: 0}}}}
  rotor: {{properties: {{diameter: {{units: m}}, radius: {{units: m, default: 45}}}}}}
  hub: {{properties: {{height: {{default: 85}}}}}}
  operating_mode: {{properties: {{{SPEEDS}}}}}
"""
TURBINE_3 = f"""
definitions:
  wind_turbine: {{id: small, rated_power: {{units: W, maximum: 2000000}}}}
  rotor: {{diameter: {{default: 90}}, radius: {{default: 45}}}}
  hub: {{height: {{default: 85}}}}
  operating_mode: {{{SPEEDS}}}
"""
ROSE_1 = """
definitions:
  wind_inflow:
    properties:
      direction: {units: deg, bins: [0., 120., 240.]}
      speed: {default: 7.5}
      probability: {default: [.2, .3, .5]}
"""
ROSE_3 = """
definitions:
  wind_inflow:
    properties:
      direction: {bins: [0, 180], frequency: [0.4, 0.599]}
      speed: {bins: [6, 9], frequency: [[0.25, 0.75], [0.5, 0.5]]}
"""
BOUNDARY = """
location: {utm_zone: 31U, utm: [400000, 5000000]}
boundaries:
  a: [[0, 0], [900, 0], [900, 900], [0, 900]]
  b: [[2000, 0], [3000, 0], [2000, 500]]
"""


@pytest.mark.parametrize("text", [TURBINE_1, TURBINE_3])
def test_a_turbine(save, caplog, text):
    path = save(text, "turbine.yaml")
    assert read_turbine(path, ct=0.7).ct == 0.7
    assert not caplog.text
    found = read_turbine(path)
    assert (found.name, found.diameter_m, found.hub_height_m, found.ct) == ("small", 90, 85, 8 / 9)
    assert found.power_kw(np.array([3, 7.5, 12, 21.9, 22.1])) == pytest.approx(
        [0, 250, 2000, 2000, 0]
    )
    assert "8/9" in caplog.text
    assert inspect_file(path)["kind"] == "turbine"


def test_a_rose_is_used_as_it_stands(save):
    one = read_wind(save(ROSE_1, "rose.yaml"))
    assert (one.speeds_ms.tolist(), one.frequency.tolist()) == ([7.5], [[0.2], [0.3], [0.5]])
    several = read_wind(save(ROSE_3, "rose.yaml"))
    np.testing.assert_allclose(several.frequency, [[0.1, 0.3], [0.2995, 0.2995]])
    assert inspect_file(save(ROSE_3, "rose.yaml"))["kind"] == "wind"


def test_a_key_may_be_repeated_with_the_same_value(save):
    speed = "speed: {units: m/s, default: 7.5, units: UNIT}"
    text = f"definitions: {{wind_inflow: {{direction: {{bins: [0], frequency: [1]}}, {speed}}}}}"
    assert read_wind(save(text.replace("UNIT", "m/s"), "rose.yaml")).mean_speed_ms == 7.5
    with pytest.raises(InputError, match="'units' is given twice, with different values"):
        read_wind(save(text.replace("UNIT", "mph"), "rose.yaml"))


def test_a_boundary_stays_in_its_own_metres(save):
    found = read_boundary(save(BOUNDARY, "site.yaml"))
    assert sorted(each.to_shapely().area for each in found.parcels) == [250_000, 810_000]
    assert found.crs is None


def test_all_four_files_together(save):
    layout = save("definitions: {position: {units: m, items: [[100, 100]]}}", "layout.yaml")
    files = {"turbine": TURBINE_3, "wind": ROSE_1, "boundary": BOUNDARY}
    paths = {key: save(text, f"{key}.yaml") for key, text in files.items()}
    found = lb.evaluate("iea37-cs3", layout, turbines=1, **paths)
    assert found["aep_mwh"] == pytest.approx(250 * 8.76)
    with pytest.raises(InputError, match="no whole problem"):
        lb.evaluate(layout, layout)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (TURBINE_3, "units: W", "units: kW", "give the values in W"),
        (TURBINE_3, "default: 90", "default: 100", "must agree"),
        (ROSE_1, "units: deg", "units: rad", "give the values in deg"),
        (ROSE_1, ".2, .3", ".5", "2 values for 3 directions"),
        (ROSE_1, ".2, .3", ".1, .1", "sum to 0.7"),
        (ROSE_3, ", [0.5, 0.5]", "", "a row for each of the 2 directions"),
        (BOUNDARY, "[[2000, 0], [3000, 0], [2000, 500]]", "[1, 2, 3]", "boundaries.b: must be"),
    ],
)
def test_faults_are_named(save, text, old, new, message):
    with pytest.raises(InputError, match=message):
        inspect_file(save(text.replace(old, new), "a.yaml"))


@pytest.mark.peer("py_wake")
@pytest.mark.parametrize(("count", "mwh"), [(16, 366941.571), (36, 737883.099), (64, 1294974.298)])
def test_the_baselines_of_case_1(count, mwh):
    import py_wake

    folder = Path(py_wake.__file__).parent / "examples/data/iea37"
    found = lb.evaluate(
        f"iea37-{count}",
        folder / f"iea37-ex{count}.yaml",
        turbine=folder / "iea37-335mw.yaml",
        wind={"file": folder / "iea37-windrose.yaml", "step_deg": 0},
    )
    assert found["aep_mwh"] == pytest.approx(mwh, abs=1e-3)
