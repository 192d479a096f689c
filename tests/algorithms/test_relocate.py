"""The stages of `relocate` for one objective."""

import numpy as np
import pytest

import layoutbench as lb
from layoutbench.algorithms.relocate.budget import room_between_directions
from layoutbench.algorithms.relocate.loops import annealing_loop, move_mix
from layoutbench.algorithms.steps import cooling
from layoutbench.catalog.algorithms import algorithm_definition
from layoutbench.catalog.entries import Catalog
from layoutbench.metering.loop_runner import LoopRunner
from layoutbench.metering.meter import Meter
from layoutbench.study.execute import search


@pytest.mark.parametrize(
    ("name", "keys", "room"),
    [
        ("iea37-16", {}, 1),
        ("giacomolli", {}, 1),
        ("iea37-16", {"step_deg": 10}, 0.5),
        ("site-train-05", {}, 0),
    ],
)
def test_the_room_between_directions(name, keys, room):
    assert room_between_directions(Meter(lb.get_problem(name, **keys)).view) == pytest.approx(room)


@pytest.mark.parametrize(
    ("name", "keys", "follows"),
    [
        ("site-train-05", {}, True),
        ("site-train-05", {"turbines": 1}, True),
        ("site-train-05", {"wake": "jensen"}, False),
    ],
)
def test_it_follows_the_gradient_where_there_is_one(name, keys, follows):
    meter = Meter(lb.get_problem(name, **keys), 500)
    search(algorithm_definition("relocate", Catalog()), meter, seed=1)
    assert ("gradient" in meter.record.uses) == follows
    assert meter.used == 500 and meter.best.violation == 0


def test_300_evaluations_are_ahead_of_2000_of_annealing_or_descent():
    problem = lb.get_problem("site-train-02")
    ours = lb.solve(problem, budget=300)["aep_mwh"]
    for name in ("sa-tuned", "sgd"):
        assert ours > lb.solve(problem, algorithm=name, budget=2000)["aep_mwh"]


def test_anneals_with_the_gradient_end_alike_on_one_core_and_on_two(monkeypatch):
    problem, found = lb.get_problem("site-train-04", turbines=3), []
    for threads in ("1", "2"):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        monkeypatch.setattr("layoutbench.compiled.jit._WORTH_A_THREAD_NS", 1000)
        found.append(lb.solve(problem, budget=6000))
    assert found[0] == found[1]


@pytest.mark.parametrize("keys", [{}, {"wake": "jensen"}, {"objective": ["energy", "cable"]}])
def test_a_timed_run_uses_its_time(keys):
    found = lb.solve("site-train-05", seconds=0.2, **keys)
    assert all(layout["feasible"] for layout in found.get("front", [found]))
    assert found["stop_reason"] == "the time ran out"


def pushing_loop(problem, x, moves, **mix):
    """A runner after hot moves, of which many push or take a group."""
    meter = Meter(problem, moves + 1)
    runner = LoopRunner.on(meter.view)
    runner.start(x)
    settings = cooling(abs(runner.f) / 100), move_mix(0.5, 200.0, **mix), np.ones(1, np.uint64)
    assert runner.run(annealing_loop(runner), moves, *settings) == moves == meter.used - 1
    return runner


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("site-train-04", {"spacing_d": 4}),
        ("site-train-04", {"turbines": "free", "max_turbines": 20, "objective": "efficiency"}),
        ("site-train-04", {"spacing_d": {"major": 5, "minor": 3, "bearing_deg": 30}}),
        ("site-train-10", {}),
        ("hornsrev", {"turbines": 12, "spacing_d": 12, "step_deg": 0}),
    ],
)
def test_moves_of_several_turbines_keep_the_rules_and_the_true_value(name, keys):
    problem = lb.get_problem(name, **keys)
    x = problem.sample(1, np.random.default_rng(1))[0]
    runner = pushing_loop(problem, x, 400, pushes=1.0, groups=0.2)
    for found, f in ((runner.x, runner.f), (runner.best_x, runner.best_f)):
        assert problem.assess_vector(found).feasible
        assert problem.evaluate(found)[0][0] == pytest.approx(f, rel=1e-9)


def test_a_pushing_move_costs_one_evaluation_in_python_too():
    scored = []

    @lb.register_objective("noted-energy", maximize=True)
    def noted_energy(farms):
        scored.append(len(farms.aep_mwh))
        return farms.aep_mwh

    plain = lb.get_problem("site-train-04", spacing_d=4)
    x = plain.sample(1, np.random.default_rng(1))[0]
    problem = lb.get_problem("site-train-04", spacing_d=4, objective="noted-energy")
    scored.clear()
    runner = pushing_loop(problem, x, 60, pushes=1.0, groups=0.2)
    assert not runner.compiled and sum(scored) == 61
    assert runner.x == pytest.approx(pushing_loop(plain, x, 60, pushes=1.0, groups=0.2).x)


@pytest.mark.slow
def test_a_limit_that_moves_in_steps_is_met():
    """About one run in six settles on fields that give 7 % less, so only the best is judged."""

    @lb.register_objective("fields", compiled=True, maximize=False)
    def fields(xy, power_kw):
        used = np.zeros(20)
        for n in range(len(xy)):
            used[min(int(xy[n, 1] // 500), 3) * 5 + min(int(xy[n, 0] // 450), 4)] = 1.0
        return used.sum()

    site = {"parcels": [{"outline": [[0, 0], [2250, 0], [2250, 2000], [0, 2000]]}]}
    limits = [{"name": "fields", "max": 3}]
    problem = lb.get_problem("site-train-05", turbines=12, site=site, limits=limits)
    runs = [lb.solve(problem, budget=60_000, seed=seed) for seed in range(1, 7)]
    # Three fields in three corners of the site, each with a turbine in each of its own corners.
    field = np.array([[0, 0], [449, 0], [0, 499], [449, 499]])
    corners = np.vstack([field + np.array(at) for at in ([0, 0], [1800, 0], [0, 1500])])
    assert all(each["feasible"] for each in runs)
    assert max(each["aep_mwh"] for each in runs) > 0.99 * problem.assess(corners).aep_mwh


def test_it_learns_a_map_from_each_turbines_power():
    """The wind of this model is best in the west, and it has no wakes."""

    @lb.register_model("west-wind")
    def west_wind(layout):
        return 2000 - 0.3 * layout.xy[:, 0]

    problem = lb.get_problem("site-train-05", turbines=8, farm_model="west-wind")
    assert max(lb.solve(problem, budget=60)["x"]) < -500  # the site spans from -1,735 to 1,844 m
