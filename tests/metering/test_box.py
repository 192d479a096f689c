"""The box view: its encodings, and algorithms that know nothing of layouts."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import twins
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.soo.nonconvex.brkga import BRKGA
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

import layoutbench as lb
from layoutbench.plugins.registry import load_file
from layoutbench.study.check import check_file

GREY_WOLF = Path(__file__).parents[2] / "examples" / "algorithms" / "grey_wolf.py"
TALL = {"types": {"tall": {"hub_height_m": 150}}, "choose": ["main", "tall"], "roughness_m": 0.03}
KINDS = {
    "free grid": ("bilbao-b", {}, None),
    "capped grid": ("mosetti-a", {"max_turbines": 7}, None),
    "fixed grid": ("ju-d2-n20-l3", {}, None),
    "cells": ("ju-d2-n20-l3", {}, "cells"),
    "types": ("two-heights", {}, None),
    "types and cells": ("two-heights", {"turbines": 9}, "cells"),
    "continuous": ("iea37-cs3", {"turbines": 8}, None),
    "free count and types": ("iea37-16", TALL | {"turbines": "free", "max_turbines": 9}, None),
}


def sorted_layout(view, x):
    return sorted(zip(view.decode(x).tolist(), view.decode_types(x), strict=True))


@pytest.mark.parametrize("kind", KINDS)
def test_every_vector_is_one_feasible_layout(kind):
    name, keys, encoding = KINDS[kind]
    problem = lb.get_problem(name, **keys)
    view, rng = lb.box(problem, encoding), np.random.default_rng(1)
    span = view.xu - view.xl
    beyond = rng.uniform(view.xl - span, view.xu + span, (4, view.n_var))
    X = np.vstack([view.sample(4, rng), view.xl, view.xu, beyond])
    given, F = X.copy(), view(X)
    assert np.array_equal(X, given) and not view.has_constraints()
    assert np.array_equal(view(X[::-1])[::-1], F) and np.array_equal(view.evaluate(X)[:, 0], F)
    for x, f in zip(X, F, strict=True):
        found = problem.assess(view.decode(x), view.decode_types(x))
        assert found.feasible and twins.is_feasible(problem.definition, view.decode(x))
        assert view(x) == f == view(np.clip(x, view.xl, view.xu)) and isinstance(view(x), float)
        assert f == pytest.approx(problem.signs[0] * found.objective)
        assert sorted_layout(view, view.repair(x)) == sorted_layout(view, x)


def test_what_the_numbers_mean():
    free, fixed = (lb.get_problem("mosetti-a", turbines=count) for count in (None, 2))
    keys = np.full(100, 0.2)
    keys[[0, 11, 99]] = 0.6, 0.9, 0.7
    assert lb.box(free).decode(keys).tolist() == [[100, 1900], [300, 1700], [1900, 100]]
    assert lb.box(fixed).decode(keys).tolist() == [[300, 1700], [1900, 100]]
    cells = lb.box(fixed, "cells")  # from 1 in the south-west, rounded up
    assert cells.decode([11.2, 0.3]).tolist() == [[300, 300], [100, 100]]
    assert cells.repair([11.2, 0.3]).tolist() == [1, 12]
    assert lb.box("ju-d2-n20-l3").n_var == 144 - 24


def test_a_further_constraint_ranks_a_layout_last():
    class Westward(lb.ContinuousProblem):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out, *args, **kwargs)
            out["G"][:, 0] += np.maximum(X[:, 0], 0)

    lb.register_problem("westward", use="iea37-16")(Westward)
    view = lb.box(lb.get_problem("westward", turbines=1))
    kept, near, far = view([[-5, 0], [5, 0], [900, 0]])
    assert kept < 0 < 1e15 < near < far


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lb.box("mosetti-a", "cells"), "needs a fixed count"),
        (lambda: lb.box("mosetti-a", seed=-1), "seed must be a whole number"),
        (lambda: lb.box("mosetti-a", seed="1"), "seed must be a whole number"),
        (lambda: lb.box("mosetti-a", "key"), "Did you mean 'keys'"),
        (lambda: lb.box("mosetti-a")(np.ones(3)), r"shape \(3,\)"),
        (lambda: lb.box("mosetti-a")(np.full(100, np.nan)), "NaN"),
        (
            lambda: lb.get_algorithm("de", lb.get_problem("mosetti-a"), encoding="cells"),
            "free count",
        ),
        (lambda: lb.get_algorithm("sa", lb.get_problem("mosetti-a"), encoding="keys"), "unknown"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(lb.InputError, match=message):
        call()


def test_a_textbook_grey_wolf_passes_check():
    findings = check_file(GREY_WOLF)
    assert len(findings) > 12 and all(each.passed for each in findings)
    assert "Declare multi_objective=False" in findings[-1].explanation


@pytest.mark.parametrize("kind", ["free grid", "fixed grid", "continuous"])
@pytest.mark.parametrize(
    "algorithm", ["grey-wolf", "brkga", "de", "cmaes", "pso", "qpso", "pymoo-pso"]
)
def test_an_algorithm_with_no_glue_solves_every_kind(algorithm, kind):
    load_file(GREY_WOLF)
    lb.register_algorithm("brkga", box=True)(BRKGA(n_elites=5, n_offsprings=20, n_mutants=5))
    problem = lb.get_problem(KINDS[kind][0], **KINDS[kind][1])
    found = lb.solve(problem, algorithm=algorithm, budget=201)
    assert found["evaluations"] == 201 and found["feasible"]
    assert twins.is_feasible(problem.definition, np.column_stack([found["x"], found["y"]]))
    has_own_form = kind == "continuous" and algorithm not in ("grey-wolf", "brkga")
    has_own_form |= (algorithm, kind) == ("pso", "fixed grid")
    assert ("encoding" not in found) == has_own_form


def test_pymoos_plain_moead_finds_a_front():
    directions = get_reference_directions("das-dennis", 2, n_partitions=19)
    lb.register_algorithm("plain", box=True)(MOEAD(directions, n_neighbors=5))
    front = lb.solve("bilbao-a-pareto", algorithm="plain", budget=120)["front"]
    assert len(front) > 1 and all(each["feasible"] for each in front)


def test_pymoo_minimises_a_box_outside_a_run():
    view = lb.box("ju-d1-n15-l0")
    result = minimize(view, BRKGA(n_elites=5, n_offsprings=20, n_mutants=5), ("n_gen", 4), seed=1)
    assert lb.evaluate("ju-d1-n15-l0", view.decode(result.X))["objective"] == -result.F[0]


def test_a_function_that_is_not_registered():
    def calls(problem, rng):
        while True:
            problem(rng.uniform(problem.xl, problem.xu))

    def samples(problem, rng):
        while True:
            problem.evaluate(problem.sample(7, rng))

    boxed, plain = (lb.solve("mosetti-a", algorithm=each, budget=50) for each in (calls, samples))
    assert (boxed["algorithm"], boxed["encoding"], boxed["evaluations"]) == ("calls", "keys", 50)
    assert plain["evaluations"] == 50 and "encoding" not in plain


def test_an_option_keeps_a_name_that_has_since_become_a_key():
    @lb.register_algorithm("old")
    def old(problem, rng, box=1, timeout=0, encoding=0):
        problem.evaluate(problem.sample(box + timeout + encoding, rng))

    Path("old.toml").write_text('use = "old"\nbox = 5\ntimeout = 2\nencoding = 1')
    assert lb.solve("mosetti-a", algorithm="old.toml")["evaluations"] == 8


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sphere", "rosenbrock", "ackley", "rastrigin"])
def test_lshade_solves_the_standard_functions(name):
    """With 10 variables and 100,000 evaluations its paper's errors on these are 0 within 1e-8."""
    problem = get_problem(name, n_var=10)
    algorithm = lb.get_algorithm("lshade", problem)
    assert minimize(problem, algorithm, ("n_eval", 100_000), seed=1).F[0] < 1e-8


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("mosetti-a", None),
        ("ju-d2-n20-l3", None),
        ("ju-d2-n20-l3", "cells"),
        ("two-heights", None),
        ("bilbao-a", None),
        ("iea37-16", None),
    ],
)
def test_one_vector_has_the_value_that_it_has_in_a_batch_even_from_two_threads(name, encoding):
    box = lb.box(name, encoding)
    span = box.xu - box.xl
    # Many are clipped, so that keys tie.
    X = np.random.default_rng(1).uniform(box.xl - span, box.xu + span / 2, (300, box.n_var))
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(box, X)) == box(X).tolist()
    assert box(X[0]) == box.evaluate(X[0])[0] == box(X[0].tolist())
    # A copy builds its own tables, and under Wine another thread rounds their last digits apart.
    assert pickle.loads(pickle.dumps(box))(X[0]) == pytest.approx(box(X[0]), rel=1e-14)
    with pytest.raises(lb.InputError, match="NaN"):
        box(np.full(box.n_var, np.nan))


@pytest.mark.parametrize("turbines", [1, 20, 99])
def test_the_highest_keys_are_built(turbines):
    problem = lb.get_problem("mosetti-a", turbines=turbines)
    keys = np.random.default_rng(turbines).random(100)
    highest = np.sort(np.argsort(-keys)[:turbines])
    assert (lb.box(problem).decode(keys) == problem.space.centres[highest]).all()
