"""`evaluate --point` on the files of fronts, which are never read as one farm."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import layoutbench as lb
from layoutbench.analysis.pareto import knee_of

TYPES = """
turbines = "free"
max_turbines = 6
objective = ["energy", "cost"]
types = { tall = { hub_height_m = 130, cost = 1.3 } }
choose = ["main", "tall"]
"""
PROBLEMS = {
    "off the grid": 'use = "iea37-16"\nwind = { roughness_m = 0.03 }' + TYPES,
    "on a grid": 'use = "mosetti-a"\nwind = { roughness_m = 0.3 }' + TYPES,
}


@pytest.fixture(params=PROBLEMS)
def problem(request):
    Path("p.toml").write_text(PROBLEMS[request.param])


def test_each_point_of_solves_file_is_the_layout_that_was_found(cli, problem):
    front = cli("solve p.toml --algorithm random --budget 60 --out f.csv --json")["front"]
    assert len(front) > 3 and any("tall" in each["turbine_types"] for each in front)
    # As a spreadsheet in Germany saves it.
    pd.read_csv("f.csv").to_csv("saved.csv", sep=";", decimal=",", index=False)
    for name in ("f.csv", "saved.csv"):
        for number in (1, 3, len(front)):
            found = cli(f"evaluate p.toml {name} --point {number} --json")
            assert found["point"] == number
            for key in ("x", "y", "objective"):
                assert found[key] == pytest.approx(front[number - 1][key], rel=1e-12)
            assert found["turbine_types"] == front[number - 1]["turbine_types"]


def test_the_knee_is_the_one_that_solve_names_and_can_be_saved(cli):
    printed = cli("solve village-cables-noise --algorithm random --budget 80 --out f.csv")
    (knee,) = (line for line in printed.splitlines() if line.endswith("knee"))
    found = cli("evaluate village-cables-noise f.csv --point knee --out one.csv --json")
    assert str(found["point"]) == knee.split()[4]
    assert lb.evaluate("village-cables-noise", "one.csv")["objective"] == found["objective"]


@pytest.mark.slow
@pytest.mark.parametrize("runs", [1, 2])
def test_the_points_of_a_reports_file(cli, problem, runs):
    keys = {"problems": ["p.toml"], "algorithms": ["random"], "runs": runs, "budget": 40}
    lb.run_study(keys, out="out", jobs=1)
    path = "out/layouts/p@random@fronts.csv"
    table = pd.read_csv(path)
    values = table.iloc[:, 2:4].to_numpy()
    for row in (1, len(table) - 1):
        label = f"{table['run'][row]}/" * (runs > 1) + str(table["point"][row])
        found = cli(f"evaluate p.toml {path} --point {label} --json")
        assert found["objective"] == pytest.approx(values[row], rel=1e-9)
    energy, cost = cli(f"evaluate p.toml {path} --point knee --json")["objective"]
    assert not ((values[:, 0] > energy * (1 + 1e-9)) & (values[:, 1] <= cost)).any()
    assert "--point" in cli(f"evaluate p.toml {path}", 2)
    assert ("RUN/POINT" in cli(f"evaluate p.toml {path} --point 999", 2)) == (runs > 1)


FRONT = "x,y,point,objective_1,objective_2\n100,100,1,5,1\n100,100,2,9,2\n900,900,2,9,2\n"


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("evaluate mosetti-a f.csv", "--point"),
        ("inspect f.csv", "--point"),
        ("solve mosetti-a --budget 5 --start f.csv", "--point"),
        ("solve mosetti-a --budget 5 --set fixed=f.csv", "--point"),
        ("evaluate mosetti-a f.csv --point 3", "has the points 1 to 2"),
        ("evaluate mosetti-a f.csv --point knee", "has one objective"),
        ("evaluate mosetti-a one.csv --point 1", "is no front"),
        ("evaluate f.csv --point 1 --turbine t.wtg --wind w.tab", "needs the PROBLEM"),
    ],
)
def test_refusals(cli, command, words):
    Path("f.csv").write_text(FRONT)
    Path("one.csv").write_text("x,y\n100,100\n")
    assert words in cli(command, 2)


def test_a_file_that_is_filtered_to_one_point_is_one_farm():
    Path("f.csv").write_text(FRONT.replace("100,100,1,5,1\n", ""))
    assert lb.evaluate("mosetti-a", "f.csv")["x"] == [100, 900]


def test_two_objectives_that_go_together_do_not_outvote_the_third():
    size = np.linspace(0, 1, 11)
    assert knee_of(np.column_stack([-size, 30 * size, 7 + size])) == 5


def test_the_knee_of_three_has_the_best_worst_objective():
    F = np.random.default_rng(3).random((50, 3)) * [1, 100, 1e4] - [5, 0, 3e4]
    worst = [
        max((row[n] - F[:, n].min()) / (F[:, n].max() - F[:, n].min()) for n in range(3))
        for row in F
    ]
    assert knee_of(F) == worst.index(min(worst))
