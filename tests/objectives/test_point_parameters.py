"""A parameter of a user's objective that names a file of points."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import layoutbench as lb
from layoutbench.catalog.build import build_problem
from layoutbench.catalog.definition import ProblemDefinition

PLUGIN = """
    import numpy as np

    @lb.register_objective("compiled", compiled=True)
    def nearest(xy, power_kw, houses):
        least = np.inf
        for n in range(len(xy)):
            for m in range(len(houses)):
                least = min(least, np.hypot(xy[n, 0] - houses[m, 0], xy[n, 1] - houses[m, 1]))
        return least

    @lb.register_objective("python")
    def in_python(farms, houses):
        return [np.linalg.norm(xy - houses[:, None], axis=2).min() for xy in farms.xy]
"""
XY = [[100, 100], [900, 100]]


@pytest.fixture(autouse=True)
def _files(write):
    write("problems/mine.py", PLUGIN)
    Path("problems/houses.csv").write_text("name,x,y\nMet mast,-200,-300\nHouse,5000,0\n")


def problem_with(name="python", file="problems/houses.csv", **keys):
    return lb.get_problem("mosetti-a", objective={"name": name, "houses": {"file": file}}, **keys)


@pytest.mark.parametrize("name", ["compiled", "python"])
def test_all_points_arrive_and_the_definition_needs_no_file(name):
    table = f'{{ name = "{name}", houses = {{ file = "houses.csv" }} }}'
    limit = f'{{ name = "sum", terms = [{table}], min = 600 }}'
    Path("problems/own.toml").write_text(
        f'use = "mosetti-a"\nobjective = {table}\nlimits = [{limit}]'
    )
    stored = json.dumps(lb.get_problem("own").definition.to_dict())
    Path("problems/houses.csv").unlink()
    found = build_problem(ProblemDefinition.parse(json.loads(stored), "own")).assess(XY)
    assert [found.objective, *found.limit_values] == pytest.approx([500, 500])
    assert not found.feasible and "houses.csv" not in stored


def test_the_points_are_in_the_fingerprint_to_a_millimetre():
    def fingerprint(file, x):
        Path(file).write_text(f"x,y\n{x},-300\n5000,0\n")
        return problem_with(file=file).definition.fingerprint

    assert fingerprint("a.csv", -200) == fingerprint("b.csv", -200.0000001)
    assert fingerprint("a.csv", -200) != fingerprint("a.csv", -200.01)


def test_an_edit_in_the_middle_of_a_long_file_is_compiled_again():
    for y, expected_m in ((-300, 400), (-500, 600)):
        rows = [f"{n},9000" for n in range(1200)]
        rows[600] = f"100,{y}"
        Path("many.csv").write_text("\n".join(["x,y", *rows]))
        assert problem_with("compiled", "many.csv").assess(XY).objective == expected_m


def test_degrees_are_projected_to_the_sites_system():
    from pyproj import Transformer

    def write_geojson(file, geometry):
        feature = {"type": "Feature", "properties": {}, "geometry": geometry}
        Path(file).write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))

    ring = [[9, 54], [9.03, 54], [9.03, 54.02], [9, 54.02], [9, 54]]
    write_geojson("site.geojson", {"type": "Polygon", "coordinates": [ring]})
    write_geojson("house.geojson", {"type": "Point", "coordinates": [9.01, 53.99]})
    objective = {"name": "python", "houses": {"file": "house.geojson"}}
    problem = lb.get_problem("iea37-16", boundary="site.geojson", objective=objective)
    house = Transformer.from_crs(4326, 32632, always_xy=True).transform(9.01, 53.99)
    assert problem.assess([np.add(house, [0, 1500])]).objective == pytest.approx(1500, abs=1e-3)


def test_a_file_that_is_missing_or_far_away_is_named():
    with pytest.raises(lb.InputError, match=r"'python', `houses`: .*huts\.csv"):
        problem_with(file="huts.csv")
    Path("far.csv").write_text("x,y\n500000,6000000\n")
    with pytest.raises(lb.InputError, match=r"`houses`: the points .*coordinate"):
        problem_with(file="far.csv")


def test_a_table_with_other_keys_stays_the_plugins_own():
    lb.register_objective("own")(lambda farms, prices: farms.turbines * prices["column"])
    objective = {"name": "own", "prices": {"file": "absent.csv", "column": 3}}
    assert lb.evaluate("mosetti-a", XY, objective=objective)["objective"] == 6


@pytest.mark.slow
def test_workers_get_the_points():
    objective = {"name": "python", "houses": {"file": "problems/houses.csv"}}
    entry = {"name": "own", "use": "mosetti-a", "turbines": 99, "objective": objective}
    study = {"problems": [entry], "algorithms": ["random"], "runs": 2, "budget": 2000}
    lb.run_study(study, "out", jobs=2)
    # The best farm leaves out the nearest cell, at (100, 100). The next is at (300, 100) or north.
    assert pd.read_csv("out/results.csv")["objective"].tolist() == pytest.approx(
        [np.hypot(500, 400)] * 2
    )
