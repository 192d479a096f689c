"""`relocate` for several objectives, and plugins beside the built-in objectives."""

import subprocess
import sys

import moocore
import numpy as np
import pytest
from pymoo.optimize import minimize

import layoutbench as lb
from layoutbench.algorithms.relocate.fronts import FrontSearch
from layoutbench.metering.loop_runner import LoopRunner
from layoutbench.metering.meter import Meter
from layoutbench.models.builtin import BuiltinModel
from layoutbench.objectives.indicators import scaled
from layoutbench.problems.scaling import scaling_of


def values_of(found):
    return np.array([layout["objective"] for layout in found["front"]])


@pytest.fixture(autouse=True)
def _extent():
    @lb.register_objective("pareto-test-extent", maximize=False, unit="m")
    def extent(farms):
        return [np.ptp(xy, axis=0).sum() for xy in farms.xy]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("mosetti-a", {"objective": ["energy", "cable"], "turbines": 20}),
        ("two-heights", {"objective": ["lcoe", "energy"]}),
        ("bilbao-a", {"objective": ["profit", "cable"]}),
        ("iea37-16", {"objective": ["energy", "cable"], "turbines": "free", "max_turbines": 12}),
        ("iea37-16", {"objective": ["efficiency", "pareto-test-extent"]}),
    ],
)
def test_a_front_lies_in_the_derived_box_and_none_of_it_is_dominated(name, keys):
    problem = lb.get_problem(name, **keys)
    found = lb.solve(problem, algorithm="relocate", budget=2000)
    points = scaled(values_of(found), scaling_of(problem))
    assert len(points) > 3 and points.min() >= 0 and points.max() < 1
    assert moocore.is_nondominated(points).all() and found["evaluations"] == 2000
    assert all(layout["feasible"] for layout in found["front"])


@pytest.mark.slow
def test_relocate_nears_the_exact_front():
    exact = lb.best("mosetti-a-pareto")
    found = lb.solve("mosetti-a-pareto", algorithm="relocate", budget=100_000)
    assert exact["proven_optimal"]
    assert 0.9995 <= found["hypervolume"] / exact["hypervolume"] <= 1 + 1e-12


@pytest.mark.slow
def test_relocate_beats_nsga2_off_the_grid_and_repeats_itself():
    found, again = (lb.solve("village-noise", budget=3000) for _ in range(2))
    assert found == again and found["algorithm"] == "relocate"
    rival = lb.solve("village-noise", algorithm="nsga2", budget=3000)
    assert found["hypervolume"] > rival["hypervolume"]


@pytest.mark.parametrize("name", ["mosetti-a-pareto", "village-noise"])
@pytest.mark.parametrize("budget", [1, 2, 7, 60])
def test_a_tiny_budget_is_spent_exactly(name, budget):
    found = lb.solve(name, algorithm="relocate", budget=budget)
    assert found["evaluations"] == budget and found["front"]


def test_a_start_is_never_lost():
    start = lb.best("iea37-16")
    found = lb.solve("village-noise", budget=300, start=start)
    assert values_of(found)[:, 0].max() >= start["aep_mwh"] * (1 - 1e-12)


def test_a_plugins_objective_and_limit_keep_the_incremental_wakes(monkeypatch):
    limits = [{"name": "pareto-test-extent", "max": 4000}]
    problem = lb.get_problem("iea37-16", objective=["energy", "pareto-test-extent"], limits=limits)
    scaling_of(problem)
    in_full, original = [], BuiltinModel.batch_power_kw

    def counting(model, batch):
        in_full.append(len(batch.xy))
        return original(model, batch)

    monkeypatch.setattr(BuiltinModel, "batch_power_kw", counting)
    algorithm = lb.get_algorithm("relocate", problem, lattices=False)
    result = minimize(problem, algorithm, ("n_eval", 1500), seed=1)
    assert 1500 // 50 < sum(in_full) < 1500 // 8  # the random layouts and the table's at the start
    np.testing.assert_allclose(problem.evaluate(result.X)[0], result.F, rtol=1e-9)
    assert result.F[:, 1].max() <= 4000 * (1 + 1e-9)


def test_a_plugin_keeps_the_names_cable_and_limits():
    program = """
import layoutbench as lb
lb.register_objective("cable")(lambda farms, limits=1.0: limits * farms.turbines)
print(lb.evaluate("mosetti-a", [[100, 100], [500, 100]], objective="cable", limits=4)["objective"])
"""
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert float(done.stdout) == 8


@pytest.mark.slow
def test_a_study_draws_the_tradeoff_and_names_a_failing_limit(tmp_path):
    keys = {"use": "mosetti-a", "turbines": 8, "objective": ["power", "cable"]}
    problems = [
        keys | {"name": "open"},
        keys | {"name": "shut", "limits": [{"name": "cable", "max": 1}]},
    ]
    study = {"problems": problems, "algorithms": ["relocate"], "runs": 1, "budget": 500}
    result = lb.run_study(study, tmp_path, jobs=1)
    assert (tmp_path / "figures" / "tradeoff-open.png").is_file()
    assert result.runs["feasible"].tolist() == [True, False]
    assert "above the limit of 1 km" in result.report.read_text(encoding="utf-8")


def test_a_search_that_is_dropped_does_nothing_more(monkeypatch):
    """Python may drop it while it exits, and would then wait forever for the compiler's notice."""
    meter = Meter(lb.get_problem("village-noise"), 500)
    search = FrontSearch(meter.view, 500, np.random.default_rng(1), use_lattices=False).run()
    next(search)
    reports = []
    monkeypatch.setattr(LoopRunner, "report", reports.append)
    search.close()
    assert meter.used and not reports
