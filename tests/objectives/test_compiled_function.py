"""A user's objective that numba compiles."""

import copy
import pickle
from pathlib import Path

import cloudpickle
import numpy as np
import pandas as pd
import pytest

import layoutbench as lb
from layoutbench.algorithms.relocate.loops import annealing_loop, move_mix
from layoutbench.algorithms.steps import cooling
from layoutbench.compiled.rng import stream
from layoutbench.metering.loop_runner import LoopRunner
from layoutbench.study.check import check_file

FIXED = [{"x": [-150], "y": [700]}, {"x": [610, 2150], "y": [-150, 900], "counted": True}]
FREE = {"turbines": "free", "max_turbines": 12, "fixed": FIXED}
TALL = {"types": {"tall": {"hub_height_m": 140}}, "choose": ["main", "tall"], "roughness_m": 0.03}
CIRCLE = {"site": {"circle": {"x": 900, "y": 900, "radius_m": 900}, "spacing_m": 200}}
# One problem for each incremental evaluator.
EVALUATORS = {
    "tabled": ("mosetti-b", FREE | TALL),
    "pairwise": ("iea37-16", FREE | TALL | CIRCLE | {"step_deg": 10}),
    "cascade": ("hornsrev", FREE | CIRCLE | {"step_deg": 0}),
    "double cone": ("iea37-16", FREE | CIRCLE | {"wake": "kusiak-song"}),
}


def weighted(xy, power_kw, per_km=0.1):
    """Each turbine's power is weighted by its own place, so a mix-up of the two shows."""
    total = 0.0
    for n in range(len(xy)):
        total += power_kw[n] * (1 + per_km * (xy[n, 0] + 2 * xy[n, 1]) / 1000)
    return total


def by_hand(problem, x, per_km=0.1):
    layout = problem.space.layout(x)
    power_kw = problem.farm.turbine_power_kw(layout)[layout.counted]
    return weighted(layout.xy[layout.counted], power_kw, per_km)


@pytest.fixture(autouse=True)
def _registered():
    lb.register_objective("weighted", compiled=True, unit="kW")(weighted)


@pytest.mark.parametrize("evaluator", EVALUATORS)
def test_batches_walks_and_compiled_moves_give_it_each_turbines_power(evaluator):
    name, keys = EVALUATORS[evaluator]
    problem, rng = lb.get_problem(name, objective="weighted", **keys), np.random.default_rng(1)
    X = problem.sample(5, rng)
    X = X[[len(problem.decode(x)) > 0 for x in X]]
    assert -problem.evaluate(X)[0][:, 0] == pytest.approx(
        [by_hand(problem, x) for x in X], rel=1e-9
    )
    assert problem.assess_vector(X[0]).objective == pytest.approx(by_hand(problem, X[0]), rel=1e-9)

    walk = problem.walk(X[0])
    for n, place in enumerate(np.vstack([problem.decode(x) for x in X])[:20]):
        f = walk.try_add(place) if n % 3 == 0 else walk.try_move(0, place)
        if n % 5 == 4:
            f = walk.try_remove(0)
        if f is not None and n % 2:
            walk.keep()
        assert -walk.f == pytest.approx(by_hand(problem, walk.x), rel=1e-9)

    runner, state = LoopRunner.on(problem), stream(rng)
    runner.start(X[0])
    for _ in range(30):
        runner.run(
            annealing_loop(runner), 10, cooling(abs(runner.f) / 10), move_mix(0.5, 80.0), state
        )
        assert -runner.f == pytest.approx(by_hand(problem, runner.x), rel=1e-9)
    assert runner.compiled and not np.array_equal(runner.x, X[0])


def test_it_is_one_of_several_objectives_and_a_limit():
    limit = {"name": "weighted", "per_km": -0.2, "min": 23_000}
    problem = lb.get_problem(
        "iea37-36", turbines=9, objective=["cable", "weighted"], limits=[limit]
    )
    front = lb.solve(problem, budget=3000)
    assert front["algorithm"] == "relocate" and LoopRunner.on(problem).compiled
    assert len(front["front"]) > 5
    for found in front["front"]:
        x = problem.encode(np.column_stack([found["x"], found["y"]]))
        assert found["objective"][1] == pytest.approx(by_hand(problem, x), rel=1e-9)
        assert by_hand(problem, x, -0.2) >= 23_000 * (1 - 1e-9)


def test_it_may_change_its_arrays_and_take_lists():
    @lb.register_objective("nearest", compiled=True, unit="m")
    def nearest(xy, power_kw, *, house):
        xy -= house
        power_kw[:] = 0
        return np.sqrt((xy * xy).sum(axis=1)).min()

    objective = [{"name": "nearest", "house": [100, -200]}, "weighted", "cable"]
    problem = lb.get_problem("mosetti-a", objective=objective)
    xy = [[100, 100], [500, 100]]
    expected = [300, 518.4 * (1.03 + 1.07), 0.4]
    assert problem.assess(xy).objective == pytest.approx(expected)
    for twin in (copy.deepcopy(problem), pickle.loads(cloudpickle.dumps(problem))):
        assert twin.assess(xy).objective == pytest.approx(expected)


PLUGIN = """
    import json

    BONUS = 1.0

    @lb.register_objective("mine", compiled=True)
    def mine(xy, power_kw):
        total = power_kw.sum() + BONUS
        return total
"""


def test_an_edit_is_compiled_again_and_makes_another_problem(write):
    found = []
    for bonus in ("1.0", "2.0"):
        write("problems/mine.py", PLUGIN.replace("1.0", bonus))
        problem = lb.get_problem("mosetti-a", objective="mine", turbines=1)
        found.append((lb.solve(problem, budget=20)["objective"], problem.definition.fingerprint))
    assert [value for value, _ in found] == pytest.approx([519.4, 520.4])
    assert found[0][1] != found[1][1]


def test_a_value_that_a_notebook_changes_is_compiled_again():
    cell = {"lb": lb, "__name__": "__main__", "SHARE": 0.1}
    exec(
        "lb.register_objective('share', compiled=True)(lambda xy, kw: SHARE * kw.sum())\n"
        "lb.register_wake('flat')(lambda s, c, ct, diameter_m: SHARE)",
        cell,
    )
    for share in (0.1, 0.2):
        cell["SHARE"] = share
        found = lb.evaluate("mosetti-a", [[100, 100], [100, 500]], objective="share", wake="flat")
        assert found["objective"] == pytest.approx(share * 518.4 * (1 + (1 - share) ** 3))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("return len(json.dumps(total))", r"mine.py, line 12:\n +return len\(json.dumps"),
        ("import math; return total", r"mine.py, line 12:\n +import math"),
        ("return power_kw", "must return one number"),
    ],
)
def test_what_numba_cannot_compile_is_shown(write, line, words):
    write("problems/mine.py", PLUGIN.replace("return total", line))
    with pytest.raises(lb.InputError, match=f"(?s){words}.*drop `compiled=True`"):
        lb.get_problem("mosetti-a", objective="mine")


def test_a_function_of_farms_is_told_its_signature():
    lb.register_objective("old", compiled=True)(lambda farms: farms.power_kw)
    with pytest.raises(lb.InputError, match=r"must take \(xy, power_kw\)"):
        lb.get_problem("mosetti-a", objective="old")


def test_an_index_beyond_the_farm_is_an_error_and_no_number():
    lb.register_objective("third", compiled=True)(lambda xy, power_kw: power_kw[2])
    with pytest.raises(lb.InputError, match="'third' raised an error"):
        lb.solve(
            "mosetti-a",
            objective="third",
            max_turbines=4,
            algorithm="sa",
            budget=2000,
            start=[[100, 100], [500, 100], [900, 100]],
        )


def test_a_helper_is_compiled_again_too_and_cannot_read_beyond_the_farm():
    cell = {"lb": lb, "__name__": "__main__"}
    exec(
        "import numba\n"
        "@numba.njit\n"
        "def helper(kw):\n"
        "    return kw[AT] + AT\n"
        "lb.register_objective('helped', compiled=True)(lambda xy, kw: helper(kw))",
        cell,
    )
    xy = [[100, 100], [900, 100]]
    for cell["AT"] in (0, 1):
        found = lb.evaluate("mosetti-a", xy, objective="helped")
        assert found["objective"] == pytest.approx(518.4 + cell["AT"])
    cell["AT"] = 2
    with pytest.raises(lb.InputError, match="'helped' raised an error"):
        lb.evaluate("mosetti-a", xy, objective="helped")


def test_a_missing_parameter_is_named_with_its_likely_cause():
    lb.register_objective("forgot")(lambda xy, power_kw: power_kw.sum())
    lb.register_objective("needy", compiled=True)(lambda xy, power_kw, weight: weight)
    with pytest.raises(lb.InputError, match=r"set `power_kw`.*compiled=True"):
        lb.get_problem("mosetti-a", objective="forgot")
    with pytest.raises(lb.InputError, match=r"set `weight` in its table, or give it a default$"):
        lb.get_problem("mosetti-a", objective="needy")


def test_a_value_that_is_never_finite_gets_a_warning():
    lb.register_objective("void")(lambda farms: farms.power_kw * np.nan)
    (warning,) = lb.evaluate("mosetti-a", [[100, 100]], objective="void")["warnings"]
    assert "void has no finite value" in warning


def test_check_finds_a_value_that_depends_on_the_order(write):
    path = write("problems/mine.py", PLUGIN.replace("return total", "return xy[0, 0] + total"))
    assert [each.check for each in check_file(path) if not each.passed] == ["order"]


@pytest.mark.slow
def test_it_runs_in_a_studys_workers(write):
    write("problems/mine.py", PLUGIN)
    problem = {"name": "own", "use": "iea37-16", "objective": "mine"}
    study = {"problems": [problem], "algorithms": ["sa", "random"], "runs": 2, "budget": 200}
    lb.run_study(study, "out", jobs=2)
    runs = pd.read_csv(Path("out/results.csv"))
    assert len(runs) == 4 and runs["objective"].tolist() == pytest.approx(runs["power_kw"] + 1)
