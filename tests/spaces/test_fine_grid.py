"""A grid that is finer than the spacing, and a least count, against plain code."""

import itertools
import math
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from pymoo.core.population import Population
from typer.testing import CliRunner

import layoutbench as lb
from layoutbench.catalog.entries import Catalog
from layoutbench.cli.commands import app
from layoutbench.metering.box import Box

ELLIPSE = {"major": 700, "minor": 330, "bearing_deg": 35}
TYPES = {"types": {"dear": {"cost": 1.2}}, "choose": ["main", "dear"]}
FIXED = {"fixed": {"x": [-300, 500], "y": [200, -650], "counted": True}}


def fine(spacing_m=390, cell_m=200, **keys):
    return lb.get_problem("iea37-16", cell_m=cell_m, spacing_m=spacing_m, **keys)


def is_close(a, b, rule):
    if not isinstance(rule, dict):
        return math.dist(a, b) < rule - 1e-6
    east, north, angle = b[0] - a[0], b[1] - a[1], math.radians(rule["bearing_deg"])
    along = east * math.sin(angle) + north * math.cos(angle)
    across = east * math.cos(angle) - north * math.sin(angle)
    return (along / rule["major"]) ** 2 + (across / rule["minor"]) ** 2 < 1 - 1e-8


def close_pairs(xy, rule):
    cells = sorted({tuple(point) for point in np.asarray(xy).tolist()})
    return sum(is_close(a, b, rule) for a, b in itertools.combinations(cells, 2))


def assert_feasible(problem, X, rule, fewest, most):
    for x in X:
        xy = problem.decode(x)
        assert fewest <= len(np.unique(xy, axis=0)) == len(xy) <= most
        assert close_pairs(np.vstack([xy, problem.facts.fixed]), rule) == 0
    assert not problem.evaluate(X)[1][:, : problem.space.n_constraints].any()


@pytest.mark.parametrize("rule", [390, 400, ELLIPSE])
def test_g_counts_the_pairs_before_the_limits(rule):
    problem = fine(rule, turbines=8, limits=[{"name": "energy", "min": 1}], **TYPES)
    X = np.random.default_rng(1).random((6, problem.n_var)) < np.linspace(0.01, 0.3, 6)[:, None]
    G = problem.evaluate(X)[1]
    assert G.shape[1] == 5  # the count, forbidden cells, shared cells, pairs and the limit
    assert G[:, 3].tolist() == [close_pairs(problem.decode(x), rule) for x in X]
    assert fine(200, turbines=8).n_ieq_constr == 2


@pytest.mark.parametrize("seed", range(12))
def test_all_features_together(seed):
    rng = np.random.default_rng(seed)
    rule, is_free = (390, ELLIPSE)[seed % 2], seed % 3 > 0
    fewest, most = (4, 9) if is_free else (7, 7)
    keys = (
        {"turbines": "free", "min_turbines": 4, "max_turbines": 9} if is_free else {"turbines": 7}
    )
    keys |= TYPES if seed % 4 < 2 else {}
    keys |= FIXED if seed % 5 < 3 else {}
    keys |= {"limits": [{"name": "energy", "min": 1}]} if seed > 6 else {}
    problem = fine(rule, cell_m=int(rng.integers(120, 300)), objective="cost-per-power", **keys)

    X = problem.sample(5, rng)
    assert_feasible(problem, X, rule, fewest, most)
    assert (problem.repair(X, rng) == X).all()
    noise = rng.random((5, problem.n_var)) < np.array([0, 0.01, 0.05, 0.5, 1])[:, None]
    assert_feasible(problem, problem.repair(noise, rng), rule, fewest, most)

    for encoding in ["keys"] if is_free else ["keys", "cells"]:
        box = Box(problem, encoding)
        vectors = np.vstack([box.sample(3, rng), box.xl, box.xu])
        decoded = np.array([problem.encode(box.decode(v), box.decode_types(v)) for v in vectors])
        assert_feasible(problem, decoded, rule, fewest, most)
        assert [box(v) for v in vectors] == pytest.approx(problem.evaluate(decoded)[0][:, 0])
        assert box(box.repair(vectors)) == pytest.approx(box(vectors))

    walk, cells = problem.walk(X[0]), problem.facts.cells[problem.facts.allowed]
    for _ in range(60):
        turbine, point, kind = rng.integers(len(walk)), rng.choice(cells), rng.integers(3)
        staying = walk.xy if kind == 1 else np.delete(walk.xy, turbine, axis=0)
        if kind == 2:
            f, is_allowed = walk.try_remove(turbine), len(walk) > fewest
        else:
            f = walk.try_add(point) if kind else walk.try_move(turbine, point)
            is_clear = not any(is_close(point, other, rule) for other in staying)
            is_allowed = is_clear and len(staying) < most
        assert (f is not None) == is_allowed
        if is_allowed:
            walk.keep()
            assert f == pytest.approx(problem.evaluate(walk.x)[0][0], rel=1e-9)

    result = lb.solve(problem, algorithm="sa", budget=300, seed=seed)
    assert result["feasible"]
    assert fewest <= result["turbines"] <= most


def test_repair_moves_only_what_is_too_close_and_not_far():
    problem, rng = fine(cell_m=100, turbines=3), np.random.default_rng(1)
    given = np.array([[0, 0], [200, 0], [-800, 600]])
    for _ in range(5):
        xy = problem.decode(problem.repair(problem.encode(given), rng))
        moved_m = sorted(min(math.dist(point, old) for old in given) for point in xy)
        assert moved_m == [0, 0, 200]


def test_our_operators_keep_the_spacing():
    problem, rng = fine(turbines=12), np.random.default_rng(1)
    X = problem.sample(8, rng)
    for mutation in (lb.MoveMutation(), lb.CataclysmicMutation()):
        mutants = mutation.do(problem, Population.new(X=X.copy()), random_state=rng).get("X")
        assert_feasible(problem, mutants, 390, 12, 12)
    pairs = np.arange(8).reshape(4, 2)
    children = lb.HUX().do(problem, Population.new(X=X), pairs, random_state=rng)
    assert_feasible(problem, children.get("X"), 390, 12, 12)


def test_assess_names_the_pairs():
    found = fine(turbines=3).assess([[-100, 100], [700, 100], [100, 100]])
    assert found.violations == ["turbines 1 and 3 are 190 m too close"]


def square(side, rule, **keys):
    site = {"rows": side, "columns": side, "cell_m": 200, "spacing_m": rule}
    return lb.get_problem("mosetti-b", site=site, **keys)


def test_a_full_site_is_filled_and_a_smaller_one_refused():
    # No two kings on a chessboard may touch, so it holds 16.
    problem = square(8, 390, turbines=16)
    X = problem.sample(10, np.random.default_rng(1))
    assert_feasible(problem, X, 390, 16, 16)
    assert len(np.unique(X, axis=0)) > 5
    assert square(8, 390).space.most_turbines == 16
    with pytest.raises(lb.InputError, match="at most 16 turbines fit its cells 390 m apart"):
        square(8, 390, turbines=17)
    with pytest.raises(lb.InputError, match="too small"):
        lb.solve(square(8, 450, turbines=12), budget=5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "keys"),
    [
        (390, {"turbines": 4}),
        ({"major": 600, "minor": 210, "bearing_deg": 45}, {"objective": "power"}),
        (200, {"min_turbines": 14, "objective": "efficiency"}),
        (250, {"min_turbines": 7}),
    ],
)
def test_a_proof_gives_the_best_of_all_feasible_layouts(rule, keys):
    problem = square(4, rule, **keys)
    X = np.array(list(itertools.product([False, True], repeat=16)))
    is_feasible = X.sum(axis=1) >= keys.get("min_turbines", 1)
    if "turbines" in keys:
        is_feasible = X.sum(axis=1) == keys["turbines"]
    for (a, one), (b, other) in itertools.combinations(enumerate(problem.facts.cells), 2):
        if is_close(one, other, rule):
            is_feasible &= ~(X[:, a] & X[:, b])
    assert X[is_feasible].sum(axis=1).max() <= problem.space.most_turbines
    optimum = problem.evaluate(X[is_feasible])[0].min() * problem.signs[0]
    found = lb.best(problem, prove=True)
    assert found["feasible"]
    assert found["objective"] == pytest.approx(optimum, rel=1e-6)
    if found["bound"] is not None:
        assert found["proven_optimal"]
        assert found["bound"] == pytest.approx(optimum, rel=2e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", list(Catalog().entries("algorithms")))
def test_every_algorithm_on_grids_ends_feasible(name):
    two = ["energy", "cost"]
    cases = [{"turbines": 14}, {"turbines": "free", "min_turbines": 12, "objective": "efficiency"}]
    cases += [{"turbines": "free", "min_turbines": 12, "objective": two}]
    for keys in cases:
        try:
            result = lb.solve(fine(**keys), algorithm=name, budget=400)
        except lb.InputError as refusal:
            with pytest.raises(lb.InputError, match=re.escape(str(refusal))):
                lb.solve(fine(200, **keys), algorithm=name, budget=400)  # as on any grid
            continue
        for point in result.get("front", [result]):
            assert len(point["x"]) >= 12
            assert close_pairs(np.column_stack([point["x"], point["y"]]), 390) == 0


@pytest.mark.slow
@pytest.mark.parametrize("name", ["chc", "bpso"])
def test_it_beats_random_among_5000_candidates(name):
    problem = lb.get_problem("iea37-64", turbines=40, cell_m=75, spacing_m=390)
    assert problem.facts.allowed.sum() > 5000
    ours, blind = (lb.solve(problem, algorithm=each, budget=20_000) for each in (name, "random"))
    assert ours["feasible"]
    assert ours["objective"] > 1.005 * blind["objective"]


def test_many_candidates_under_a_fine_rose_need_no_tables():
    problem = lb.get_problem("iea37-16-fine", cell_m=10, spacing_m=390, **FIXED)
    assert not problem.grid_model.has_tables
    result = lb.solve(problem, algorithm="relocate", budget=50)
    xy = np.column_stack([result["x"], result["y"]])
    off_grid = lb.get_problem("iea37-16-fine", spacing_m=390, **FIXED).assess(xy)
    assert off_grid.feasible
    assert result["objective"] == pytest.approx(off_grid.objective, rel=1e-9)


def test_repair_keeps_a_free_count_where_there_is_room():
    problem = fine(cell_m=100, turbines="free")
    x = problem.repair(problem.encode([[0, 0], [200, 0], [-800, 600]]))
    assert_feasible(problem, x[None], 390, 3, 3)


def test_a_plugin_keeps_its_own_parameter_min_turbines():
    @lb.register_objective("shortfall", compiled=True, maximize=False)
    def shortfall(xy, power_kw, min_turbines=3):
        return min_turbines - len(xy)

    problem = lb.get_problem("mosetti-a", objective="shortfall", min_turbines=7)
    assert problem.space.fewest_turbines == 1
    assert problem.assess([[100, 100]]).objective == 6


def test_the_spacing_is_in_the_fingerprint_only_where_it_decides():
    def mark(spacing_m):
        return fine(spacing_m).definition.fingerprint

    assert mark(150) == mark(200) != mark(390) != mark(450)


def test_a_plain_grid_keeps_a_number_from_its_fixed_turbines_alone(caplog):
    problem = square(8, 390, fixed={"x": [100], "y": [100]})
    assert problem.facts.allowed.sum() == 60
    assert problem.assess([[900, 900], [1100, 900]]).feasible
    assert "only the distance from the fixed turbines" in caplog.text


def test_windio_keeps_the_spacing_and_the_least_count():
    Path("site.toml").write_text(
        'use = "iea37-16"\nturbines = "free"\nmin_turbines = 5\ncell_m = 200\nspacing_m = 390'
    )
    line = "solve site.toml --budget 20 --out system.yaml"
    assert CliRunner().invoke(app, line.split()).exit_code == 0
    system = yaml.safe_load(Path("system.yaml").read_text())
    assert system["optimisation"]["constraints"]["minimum_spacing"] == {"radius": 390}
    again, first = lb.get_problem("system.yaml"), lb.get_problem("site.toml")
    assert again.space.fewest_turbines == 5
    assert again.space.spacing == first.space.spacing
    assert again.n_ieq_constr == first.n_ieq_constr


# A least count on its own

FREE = {"turbines": "free", "min_turbines": 9, "max_turbines": 14, "objective": "efficiency"}


@pytest.mark.parametrize("base", ["mosetti-b", "iea37-16"])
def test_a_least_count_holds_everywhere(base):
    problem, rng = lb.get_problem(base, **FREE), np.random.default_rng(1)
    empty = np.zeros((1, problem.n_var))
    assert problem.evaluate(empty)[1][0, 0 if base == "mosetti-b" else 2] == 9
    X = np.vstack([problem.sample(40, rng), problem.repair(empty, rng)])
    assert {len(problem.decode(x)) for x in X} == set(range(9, 15))
    assert not problem.evaluate(X)[1].any()
    box = Box(problem)
    assert len(box.decode(box.xl)) == 9
    assert problem.walk(X[-1]).try_remove(0) is None
    assert problem.assess(problem.decode(X[-1])[:8]).violations == [
        "the layout has 8 turbines and the problem at least 9"
    ]
    for name in ["relocate", "sa", "chc" if base == "mosetti-b" else "lattice"]:
        result = lb.solve(problem, algorithm=name, budget=600)
        assert result["feasible"]
        # Fewer would be more efficient, and `relocate` is quick to find that.
        assert 9 <= result["turbines"] <= (9 if name == "relocate" else 14)
    front = lb.solve(base, **FREE | {"objective": ["energy", "cost"]}, budget=600)["front"]
    assert min(len(point["x"]) for point in front) == 9
    assert lb.solve(base, **FREE | {"objective": "cost-per-power"}, budget=300)["feasible"]


def test_a_least_count_outdates_what_is_stored_unless_it_is_one():
    plain, one = lb.get_problem("mosetti-a"), lb.get_problem("mosetti-a", min_turbines=1)
    assert one.definition.fingerprint == plain.definition.fingerprint
    changed = lb.get_problem("mosetti-a", min_turbines=40).definition
    assert (changed.record, changed.published) == (None, ())
    found = lb.best("mosetti-a", min_turbines=40)
    assert (found["turbines"], found["proven_optimal"]) == (40, True)


@pytest.mark.parametrize(
    ("base", "keys", "message"),
    [
        ("mosetti-a", {"min_turbines": 9, "max_turbines": 8}, "above the max_turbines of 8"),
        ("mosetti-a", {"min_turbines": 101}, "too small"),
        ("mosetti-a", {"min_turbines": 0}, "min_turbines"),
        ("iea37-16", {"min_turbines": 9}, "limits a free count, but turbines is 16"),
        ("iea37-16", {"turbines": "free", "min_turbines": 500}, "too small: at most"),
    ],
)
def test_a_least_count_that_cannot_hold_is_refused(base, keys, message):
    with pytest.raises(lb.InputError, match=message):
        lb.get_problem(base, **keys)
