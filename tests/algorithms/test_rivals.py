"""The tracks' rivals take the steps of their definitions, and their names stay free."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from pymoo.optimize import minimize
from scipy.optimize import brentq
from scipy.spatial.distance import pdist
from typer.testing import CliRunner

import layoutbench as lb
from layoutbench.algorithms.papers import deem
from layoutbench.algorithms.papers.fode import FODE
from layoutbench.algorithms.papers.lshade import LSHADE
from layoutbench.catalog.algorithms import algorithm_definition
from layoutbench.catalog.entries import Catalog
from layoutbench.cli.commands import app
from layoutbench.compiled.jit import record
from layoutbench.compiled.rng import stream
from layoutbench.metering.meter import Meter
from layoutbench.metering.metered import MeteredProblem
from layoutbench.study.execute import search


def calls_of(monkeypatch, owner, method):
    """A list that gets the arguments and the result of each call."""
    calls, original = [], getattr(owner, method)

    def noted(self, *arguments):
        calls.append((arguments, original(self, *arguments)))
        return calls[-1][1]

    monkeypatch.setattr(owner, method, noted)
    return calls


def test_sgd_takes_the_steps_of_plain_adam_on_topfarms_schedule(monkeypatch):
    gradients = calls_of(monkeypatch, MeteredProblem, "value_and_gradient")
    repairs = calls_of(monkeypatch, MeteredProblem, "repair")
    lb.solve("iea37-16", turbines=6, algorithm="sgd", budget=1500)
    assert len(gradients) == len(repairs) == 500
    delta = brentq(lambda delta: np.prod(1 + delta * np.arange(500)) - 130 / 0.1, 0, 1e-3)
    step_m, mean, square = 130.0, 0.0, 0.0
    for t, (((x,), (_, gradient)), ((moved, _), _)) in enumerate(
        zip(gradients, repairs, strict=True), 1
    ):
        mean, square = 0.1 * mean + 0.9 * gradient, 0.2 * square + 0.8 * gradient**2
        direction = mean / (1 - 0.1**t) / np.sqrt(square / (1 - 0.2**t))
        # Ours is their schedule in the limit of many steps, which at 500 is up to 1.4 % away.
        assert x - moved == pytest.approx(step_m * direction, rel=0.015, abs=1e-9)
        step_m /= 1 + delta * t


def test_sgd_leaves_a_turbine_that_no_wake_meets_where_it_is():
    found = lb.solve("iea37-16", turbines=1, algorithm="sgd", start=[[10, 20]], budget=30)
    assert (found["x"], found["y"], found["evaluations"]) == ([10], [20], 30)


def test_deems_trials_add_the_difference_of_two_other_turbines():
    rng = np.random.default_rng(1)
    xy, state, crossed = rng.uniform(0, 10, (4, 2)), stream(rng), []
    generation = deem._Generation(
        np.zeros((4, 2)), record(left=int), np.zeros(2), np.full(2, 10.0), 0.9, 0.9
    )
    for _ in range(200):
        deem._breed(generation, xy, state)
        for own, trial in enumerate(generation.trials):
            pairs = itertools.permutations(np.delete(xy, own, axis=0), 2)
            mutants = np.clip([xy[own] + 0.9 * (a - b) for a, b in pairs], 0, 10)
            kept = trial == xy[own]
            assert not kept.all() and (np.isclose(trial, mutants) | kept).all(axis=1).any()
            crossed.append(~kept)
    assert np.mean(crossed) == pytest.approx((1 + 0.9) / 2, abs=0.015)


def test_fode_sums_each_individuals_last_five_differences(monkeypatch):
    given, used = (calls_of(monkeypatch, owner, "_mutants") for owner in (FODE, LSHADE))
    kept = calls_of(monkeypatch, LSHADE, "_keep")
    lb.solve("ju-d2-n20-l3", algorithm="fode", budget=600)
    orders = [rows for (_, rows), _ in kept]
    assert len(kept[0][0][0].X) == 77 - 20 and len(orders[-1]) == 4 and len(given) > 5
    pasts = [[] for _ in orders[0]]  # of each individual, the newest first
    for ((X, new), _), ((_, summed), _), order in zip(given, used, orders[1:], strict=False):
        assert (np.diff(X) > 0).all() and (X % 1 == 0).all()  # sorted cell numbers
        pasts = [[difference, *past] for difference, past in zip(new, pasts, strict=True)]
        for past, found in zip(pasts, summed, strict=True):
            terms = zip((0.8, 0.08, 0.032, 0.0176, 0.011264), past, strict=False)
            assert found == pytest.approx(sum(weight * each for weight, each in terms), abs=1e-9)
        pasts = [pasts[row] for row in order]


@pytest.mark.parametrize("turbines", [1, 77, 80])
def test_fode_has_a_population_at_any_count(turbines):
    found = lb.solve("ju-d1-n15-l0", turbines=turbines, algorithm="fode", budget=100)
    assert (found["turbines"], found["evaluations"]) == (turbines, 100)


@pytest.mark.slow
@pytest.mark.usefixtures("fetched")
@pytest.mark.parametrize(
    ("name", "percent"),
    [
        ("fode-ws5-n30", 96.054),
        ("fode-ws10-n20", 98.657),
        ("fode-ws4-n50", 89.857),
        ("cgpso-ws1-n40", 95.646),
    ],
)
def test_fode_matches_the_means_of_its_rewrite_in_cpp(name, percent):
    runs = [lb.solve(name, algorithm="fode", budget=24_000, seed=seed) for seed in range(1, 6)]
    assert 100 * np.mean([run["objective"] for run in runs]) == pytest.approx(percent, abs=0.5)


@pytest.mark.parametrize(
    ("algorithm", "name"), [("sgd", "iea37-16"), ("deem", "iea37-16"), ("fode", "ju-d2-n20-l3")]
)
def test_the_first_layout_that_it_scores_is_its_start(algorithm, name):
    problem, best = lb.get_problem(name), lb.best(name)
    start = problem.encode(np.column_stack([best["x"], best["y"]]))
    result = minimize(problem, lb.get_algorithm(algorithm, problem), ("n_eval", 3), sampling=start)
    assert -result.F[0] == pytest.approx(best["objective"])


@pytest.mark.parametrize(
    ("algorithm", "name", "keys", "words"),
    [
        ("sgd", "giacomolli", {}, "without an analytic gradient"),
        ("sgd", "ju-d1-n15-l0", {}, "does not handle a grid"),
        ("deem", "ju-d1-n15-l0", {}, "does not handle a grid"),
        ("deem", "iea37-16", {"turbines": "free"}, "a free count off the grid"),
        ("deem", "iea37-16", {"turbines": 2}, "at least 3 turbines"),
        ("fode", "iea37-16", {}, "does not handle continuous variables"),
        ("fode", "mosetti-a", {}, "a grid with a free count"),
        ("fode", "two-heights", {"turbines": 10}, "a choice of turbine types"),
    ],
)
def test_it_says_where_it_does_not_apply(algorithm, name, keys, words):
    with pytest.raises(lb.InputError, match=words):
        lb.solve(name, algorithm=algorithm, budget=10, **keys)


@pytest.mark.parametrize("name", ["sgd", "deem", "fode"])
def test_a_users_algorithm_keeps_its_name(name):
    Path("algorithms").mkdir()
    Path(f"algorithms/{name}.toml").write_text('use = "random"')
    own, blind = (lb.solve("mosetti-a", algorithm=each, budget=9) for each in (name, "random"))
    assert own["x"] == blind["x"]


def test_a_users_plugin_and_problem_keep_their_names():
    lb.register_algorithm("fode", box=True)(lambda problem, rng: problem(problem.xu))
    Path("problems").mkdir()
    Path("problems/ju154-d1-n15-l0.toml").write_text('use = "mosetti-a"')
    found = lb.solve("ju154-d1-n15-l0", algorithm="fode")
    assert (found["turbines"], found["evaluations"]) == (100, 1)


def test_show_gives_the_study_fode_and_then_the_algorithm():
    shown = json.loads(CliRunner().invoke(app, "show fode --json").stdout)
    assert (shown["kind"], shown["problems"]) == ("study", ["fode-*"])
    assert shown["algorithm"]["settings"]["order"] == 0.8
    text = CliRunner().invoke(app, "show fode").stdout
    assert text.startswith("fode (study)") and "\nfode (algorithm)" in text


def test_spread_ignores_the_wind_and_spends_one_evaluation():
    east, north = (
        {"directions_deg": [direction], "speeds_ms": [9], "frequency": [[1]]}
        for direction in (90, 0)
    )
    first, second = (
        lb.solve("iea37-16", turbines=3, wind=wind, algorithm="spread") for wind in (east, north)
    )
    assert first["evaluations"] == 1 and (first["x"], first["y"]) == (second["x"], second["y"])
    # Three charges on a disc end as an equilateral triangle on its edge.
    sides_m = pdist(np.column_stack([first["x"], first["y"]]))
    assert sides_m == pytest.approx([1300 * 3**0.5] * 3, rel=0.01)


@pytest.mark.parametrize(
    "name",
    ["iea37-16", "ju-d1-n15-l0", "mosetti-a"],
    ids=["coordinates", "a fixed count", "a free count"],
)
def test_box_sa_is_a_black_box_that_beats_random_search(name):
    problem = lb.get_problem(name)
    meter = Meter(problem, 1500)
    search(algorithm_definition("box-sa", Catalog()), meter, seed=1)
    blind = lb.solve(problem, algorithm="random", budget=1500)["objective"]
    assert not meter.record.uses
    assert meter.best.F[0, 0] < blind * problem.signs[0]


def test_box_sa_refuses_a_heat_below_zero():
    problem = lb.get_problem("iea37-16")
    with pytest.raises(lb.InputError, match="heat"):
        minimize(problem, lb.get_algorithm("box-sa", problem, heat=-1.0), ("n_eval", 10))


@pytest.mark.parametrize("wake", ["gaussian", "jensen"])
def test_pair_table_is_ahead_of_box_sa_on_a_small_budget(wake):
    problem = lb.get_problem("site-train-06", wake=wake)
    table, box = (
        lb.solve(problem, algorithm=name, budget=40)["aep_mwh"] for name in ("pair-table", "box-sa")
    )
    assert table > 1.02 * box
