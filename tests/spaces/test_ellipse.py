"""Elliptical spacing, against a plain check of all pairs."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
import windIO
import yaml
from typer.testing import CliRunner

import layoutbench as lb
from layoutbench.catalog.algorithms import algorithm_definition
from layoutbench.catalog.entries import Catalog
from layoutbench.cli.commands import app
from layoutbench.spaces.margins import Margins

MAJOR_M, MINOR_M, BEARING_DEG = 780, 260, 250
RULE = {"spacing_d": {"major": 6, "minor": 2, "bearing_deg": BEARING_DEG}}
FIXED = np.array([[0.0, 0.0], [-1900.0, -500.0]])  # the second is far, but its ellipse reaches in
WITH_FIXED = RULE | {"fixed": {"x": FIXED[:, 0], "y": FIXED[:, 1]}}
ALONG = np.array([math.sin(math.radians(BEARING_DEG)), math.cos(math.radians(BEARING_DEG))])
ACROSS = np.array([ALONG[1], -ALONG[0]])


def tightest(xy, fixed=()):
    """The least (u / major)^2 + (v / minor)^2 of any pair with a new turbine."""
    pairs = [*itertools.combinations(xy, 2), *itertools.product(xy, fixed)]
    return min(
        ((a - b) @ ALONG / MAJOR_M) ** 2 + ((a - b) @ ACROSS / MINOR_M) ** 2 for a, b in pairs
    )


def keeps_the_rule(xy, fixed=()):
    return tightest(xy, fixed) >= 1 - 1e-8 and np.hypot(*xy.T).max() <= 1300 + 1e-6


@pytest.fixture(scope="module")
def problem():
    return lb.get_problem("iea37-16", **WITH_FIXED)


@pytest.fixture(scope="module")
def pareto():
    return lb.get_problem("iea37-16", objective=["energy", "cable"], **WITH_FIXED)


def test_every_algorithm_off_the_grid_ends_feasible(problem, pareto):
    ran = set()
    for name in Catalog().entries("algorithms"):
        algorithm = algorithm_definition(name, Catalog())
        for own in (each for each in (problem, pareto) if not algorithm.unsupported(each)):
            result = lb.solve(own, algorithm=name, budget=250)
            for found in result.get("front", [result]):
                xy = np.column_stack([found["x"], found["y"]])
                assert found["feasible"] and keeps_the_rule(xy, FIXED), name
            ran.add(name)
    assert {
        "relocate",
        "lattice",
        "slsqp",
        "feng-shen",
        "deem",
        "sgd",
        "sa",
        "pso",
        "cmaes",
        "nsga2",
    } <= ran


@pytest.mark.parametrize("algorithm", ["relocate", "lattice", "slsqp"])
def test_a_search_uses_the_room_across_the_bearing(algorithm):
    keys = {"turbines": "free", "objective": "power"} if algorithm != "slsqp" else {"turbines": 24}
    found = lb.solve("iea37-16", algorithm=algorithm, budget=600, **keys, **RULE)
    xy = np.column_stack([found["x"], found["y"]])
    assert keeps_the_rule(xy) and tightest(xy) < 1.01
    assert len(xy) >= 24  # at the major spacing in every direction, 14 fit


def test_samples_and_repairs_keep_it_and_g_agrees(problem):
    rng = np.random.default_rng(1)
    wild = rng.uniform(problem.xl, problem.xu, (20, problem.n_var))
    wild[0] = 0
    good = np.vstack([problem.sample(20, rng), problem.repair(wild, rng)])
    assert all(keeps_the_rule(problem.decode(x), FIXED) for x in good)
    assert not problem.evaluate(good)[1].any() and np.array_equal(problem.repair(good, rng), good)
    shaken = good + rng.normal(0, 0.3, good.shape)
    is_close = [tightest(problem.decode(x), FIXED) < 1 for x in shaken]
    assert (problem.evaluate(shaken)[1][:, 0] > 0).tolist() == is_close and 0 < sum(is_close) < 40


def test_violations_are_metres_on_the_ground(problem):
    assert problem.facts.spacing_m == MINOR_M
    for step, short_m in ((700 * ALONG, 80), (200 * ACROSS, 60)):
        found = lb.evaluate("iea37-16", [[0, 0], step], turbines=2, **RULE)
        assert found["violations"] == [f"turbines 1 and 2 are {short_m} m too close"]
    found = lb.evaluate("iea37-16", [FIXED[1] - 750 * ALONG], turbines=1, **WITH_FIXED)
    assert found["violations"] == ["turbine 1 is 30 m too close to fixed turbine 2"]


def test_a_walk_may_go_near_across_the_bearing_but_not_along_it():
    problem = lb.get_problem("iea37-16", turbines=2, **RULE)
    walk = problem.walk(problem.encode([[0, 0], 1000 * ALONG]))
    allowed = [
        walk.try_move(1, to) is not None
        for to in (779 * ALONG, 780 * ALONG, 259 * ACROSS, 260 * ACROSS)
    ]
    assert allowed == [False, True, False, True]


def test_the_slopes_of_the_margins_agree_with_finite_differences(problem):
    margins, x = Margins(problem.space), problem.sample(1, np.random.default_rng(2))[0] * 0.99
    watched = margins.apart(x) < 2
    steps = 1e-3 * np.eye(len(x))
    changes = [
        margins.values(x + step, watched) - margins.values(x - step, watched) for step in steps
    ]
    expected = np.transpose(changes) / 2e-3 * margins.unit_m
    assert margins.slopes(x, watched) == pytest.approx(expected, abs=1e-6)


def test_a_tight_strip_along_the_bearing_is_filled_and_a_fuller_one_refused():
    corners = [u * ALONG + v * ACROSS for u, v in ((0, 0), (3120, 0), (3120, 520), (0, 520))]
    keys = {"site": {"parcels": [{"outline": corners}], **RULE}}
    problem = lb.get_problem("iea37-16", turbines=15, **keys)
    assert tightest(problem.decode(problem.sample(1, np.random.default_rng(1))[0])) >= 1 - 1e-8
    with pytest.raises(lb.InputError, match="at most 18 turbines fit 780 m apart along"):
        lb.solve("iea37-16", turbines=19, budget=5, **keys)


def test_a_grid_keeps_it_from_fixed_turbines():
    problem = lb.get_problem("iea37-16", turbines=3, cell_m=600, **WITH_FIXED)
    cells = problem.facts.cells
    assert tightest(cells) >= 1
    allowed = [keeps_the_rule(cell[None], FIXED) for cell in cells]
    assert problem.facts.allowed.tolist() == allowed


def test_windio_holds_it_in_both_directions(problem, caplog):
    Path("site.toml").write_text(
        'use = "iea37-16"\nsite.spacing_d = { major = 6, minor = 2, bearing_deg = 250 }'
    )
    line = "solve site.toml --budget 20 --out system.yaml"
    assert "780 m apart along the bearing of 250" in CliRunner().invoke(app, line.split()).output
    windIO.validate("system.yaml", "plant/wind_energy_system")
    system = yaml.safe_load(Path("system.yaml").read_text())
    stated = system["optimisation"]["constraints"]["minimum_spacing"]
    assert stated == {"major_axis": 780, "minor_axis": 260, "orientation": 250}
    assert lb.get_problem("system.yaml").space.spacing == problem.space.spacing
    assert "clockwise from north" in caplog.text

    stated |= {"major_axis": 260, "minor_axis": 780, "orientation": 160}
    Path("system.yaml").write_text(yaml.safe_dump(system))
    assert lb.get_problem("system.yaml").space.spacing == problem.space.spacing


def test_a_picture_shows_ellipses_that_just_touch():
    figure = lb.plot_layout("iea37-16", [[0, 0], 780 * ALONG], turbines=2, **RULE)
    outline = figure.axes[0].collections[0].get_paths()[0].vertices
    assert [(outline @ way).max() for way in (ALONG, ACROSS)] == pytest.approx([390, 130], rel=0.01)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"major": 2, "minor": 6, "bearing_deg": 0}, "Swap them"),
        ({"major": 6, "minor": 2}, "spacing_d.bearing_deg: is missing"),
        ({"major": 6, "minor": 2, "bearing": 0}, "Did you mean 'bearing_deg'"),
        ({"major": 600, "minor": 2, "bearing_deg": 0}, "same unit"),
        (-1, "spacing_d: Input should be greater than 0"),
    ],
)
def test_a_bad_ellipse_is_refused(table, words):
    with pytest.raises(lb.InputError, match=words):
        lb.get_problem("iea37-16", spacing_d=table)
