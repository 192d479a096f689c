"""Turbines that are read from a Cp curve, in windIO, FLORIS 3 and tables."""

import json
import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import weibull_min

import layoutbench as lb
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.errors import WARNING, InputError
from layoutbench.farm.boundary import Boundary
from layoutbench.farm.layout import Fleet
from layoutbench.farm.wind import WindTable
from layoutbench.formats import inspect_file, read_turbine, write_layout

SPEEDS = [3, 6.25, 11, 12, 14]
CP = [0.2, 0.46, 0.44, 0.34, 0.21]
CT = [0.9, 0.8, 0.7, 0.5, 0.3]
SIZE = {"hub_height": 90, "rotor_diameter": 100}
CURVES = {
    "Cp_curve": {"Cp_wind_speeds": SPEEDS, "Cp_values": CP},
    "Ct_curve": {"Ct_wind_speeds": SPEEDS, "Ct_values": CT},
}
BETWEEN = np.arange(3.013, 14, 0.037)


def expected_kw(speed):
    return 1.225 / 2 * math.pi * 50**2 * np.interp(speed, SPEEDS, CP, 0, 0) * speed**3 / 1000


def windio_text(performance=None, **beside):
    return json.dumps(SIZE | beside | {"performance": CURVES | (performance or {})})


def floris_text(**beside):
    table = {"wind_speed": SPEEDS, "power": CP, "thrust": CT}
    return json.dumps(SIZE | beside | {"power_thrust_table": table})


TABLE = "speed,cp,ct\n" + "".join(
    f"{u},{cp},{ct}\n" for u, cp, ct in zip(SPEEDS, CP, CT, strict=True)
)


@pytest.mark.parametrize(
    ("text", "name"),
    [(windio_text(), "a.yaml"), (TABLE, "a.csv")],
    ids=["windio", "table"],
)
def test_cp_is_linear_between_rows(save, text, name):
    turbine = read_turbine(save(text, name), diameter_m=100)
    assert turbine.power_kw(BETWEEN) == pytest.approx(expected_kw(BETWEEN), rel=2e-3)
    exact = np.array([2.9, 5, 6.25, 8.7, 14, 14.1])
    assert turbine.power_kw(exact) == pytest.approx(expected_kw(exact))
    assert (turbine.ct.speeds_ms.tolist(), turbine.ct.ct.tolist()) == (SPEEDS, CT)


def test_floris_3_interpolates_the_power_at_its_rows(save):
    turbine = read_turbine(save(floris_text(generator_efficiency=0.8), "a.yaml"))
    at_rows_kw = 0.8 * expected_kw(np.array(SPEEDS))
    assert turbine.power_kw(8) == pytest.approx(np.interp(8, SPEEDS, at_rows_kw))


def test_a_fine_curve_keeps_its_rows(save):
    speeds = np.arange(3.03, 9, 0.1).round(2).tolist()
    path = save("speed,cp\n" + "".join(f"{speed},0.4\n" for speed in speeds))
    assert read_turbine(path, diameter_m=100).power.speeds_ms.tolist() == speeds


def test_a_step_at_cut_out_stays_a_step(save):
    turbine = read_turbine(save("speed,cp\n4,0.4\n10,0.4\n10,0\n30,0\n"), diameter_m=100)
    assert turbine.power_kw([10, 10.01, 20]) == pytest.approx([0.4 * 1.225 * math.pi * 1250, 0, 0])


def test_rated_power_limits_the_electrical_power(save):
    text = windio_text({"rated_power": 1.5e6, "generator_efficiency": 0.9})
    turbine = read_turbine(save(text, "a.yaml"))
    expected = np.minimum(0.9 * expected_kw(BETWEEN), 1500)
    assert turbine.power_kw(BETWEEN) == pytest.approx(expected, rel=2e-3)
    assert turbine.rated_kw == 1500


@pytest.mark.parametrize(("rating", "is_warned"), [({}, True), ({"rated_power": 2e6}, False)])
def test_power_above_that_of_every_row_is_questioned(save, caplog, rating, is_warned):
    coarse = {"Cp_wind_speeds": [3, 10, 25], "Cp_values": [0.45, 0.45, 0.0288]}
    read_turbine(save(windio_text({"Cp_curve": coarse} | rating), "a.yaml"))
    assert (WARNING in caplog.text) == is_warned


@pytest.mark.parametrize(
    "text",
    [
        windio_text({"generator_efficiency": 0.8}),
        windio_text(generator_efficiency=0.8),
        windio_text({"generator_efficiency": 0.8}, generator_efficiency=0.8),
        windio_text({"Cp_curve": CURVES["Cp_curve"] | {"generator_efficiency": 0.8}}),
    ],
    ids=["performance", "turbine", "both", "curve"],
)
def test_efficiency_counts_once_wherever_it_stands(save, caplog, text):
    assert read_turbine(save(text, "a.yaml")).power_kw(8) == pytest.approx(0.8 * expected_kw(8))
    assert "efficiency: is not used" not in caplog.text


def test_efficiency_in_per_cent_is_refused(save):
    with pytest.raises(InputError, match="generator_efficiency: must be 1 or less"):
        read_turbine(save(windio_text(generator_efficiency=94), "a.yaml"))


def test_a_cp_turbine_is_inspected_and_written(save, tmp_path):
    path = save(windio_text(), "a.yaml")
    facts = inspect_file(path)
    assert facts["power_kw"] == pytest.approx(expected_kw(np.array(facts["speeds"])))
    write_layout(
        tmp_path / "out.yaml",
        Fleet({"main": read_turbine(path)}).layout([[0, 0]]),
        boundary=Boundary(circle={"radius_m": 9}),
        wind=WindTable(directions_deg=[0], speeds_ms=[8], frequency=[[1]]),
    )
    written = read_turbine(tmp_path / "out.yaml")
    assert written.power_kw(BETWEEN) == pytest.approx(read_turbine(path).power_kw(BETWEEN), 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("thrust", "site"),
    [({}, {}), ({"ct": 0.8}, {}), ({"ct": 0.8}, {"cell_m": 300})],
    ids=["cascade", "pairwise", "tabled"],
)
def test_energy_in_every_evaluator(save, thrust, site):
    problem = lb.get_problem(
        turbine={"file": save(windio_text(), "a.yaml")} | thrust,
        wind={"directions_deg": [0], "frequency": [1], "scale_ms": [7], "shape": [2]},
        site={"circle": {"radius_m": 900}} | site,
        turbines=1,
    )
    density = weibull_min(2, scale=7).pdf
    mean_kw = quad(lambda speed: expected_kw(speed) * density(speed), 3, 14, points=SPEEDS)[0]
    found = lb.evaluate(problem, [[150, 150]])
    assert found["aep_mwh"] == pytest.approx(8.76 * mean_kw, rel=3e-4)
    stored = ProblemDefinition.parse(json.loads(json.dumps(problem.definition.to_dict())), "stored")
    assert stored.fingerprint == problem.definition.fingerprint
