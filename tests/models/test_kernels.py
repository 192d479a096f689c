"""The kernels, full and incremental, against their plain twins."""

import numpy as np
import pytest
import twins
from scipy import integrate, stats

import layoutbench as lb
from layoutbench.algorithms.relocate.loops import annealing_loop, move_mix
from layoutbench.algorithms.steps import cooling
from layoutbench.compiled.rng import stream
from layoutbench.metering.loop_runner import LoopRunner
from layoutbench.models.kernels import pairwise_moves

WAKES = [
    *(
        (
            {"model": "jensen", "k": 0.08, "radius": radius, "overlap": overlap},
            twins.jensen(80, 0.08, radius, overlap),
        )
        for radius in ("rotor", "expanded")
        for overlap in ("hub", "deficit", "square")
    ),
    ({"model": "gaussian", "k": 0.03}, twins.gaussian(80, 0.03)),
    ({"model": "bastankhah", "k": 0.03}, twins.gaussian(80, 0.03, 0.2)),
]
SPEEDS, POWER, CT = [3.0, 4, 8, 12, 25], [0.0, 70, 700, 2000, 2000], [0.9, 0.85, 0.8, 0.6, 0.1]
SITES = {
    "crowded grid": {"rows": 4, "columns": 5, "cell_m": 170},
    "sparse grid": {"rows": 14, "columns": 11, "cell_m": 170},
    "circle": {"circle": {"x": 4e5, "y": 6e6, "radius_m": 600}, "spacing_m": 100},
}


def made_up(wake, site, tabulated):
    rng = np.random.default_rng(1)
    # Some opposite, and more than one vector of axes.
    directions = [0, 17, 90, 133, 180, 197, 250, 271, 300, 333, 350]
    frequency = rng.random((len(directions), 4))
    return lb.get_problem(
        turbines=9,
        objective="power",
        turbine={
            "diameter_m": 80,
            "ct": {"speeds_ms": SPEEDS, "ct": CT} if tabulated else 0.8,
            "power": {"kind": "table", "speeds_ms": SPEEDS, "power_kw": POWER},
        },
        wind={
            "directions_deg": directions,
            "speeds_ms": [5, 12, 25, 26],
            "frequency": frequency / frequency.sum(),
            "step_deg": 0,
        },
        wake=wake,
        site=SITES[site],
    )


@pytest.mark.parametrize("tabulated", [False, True], ids=["constant Ct", "Ct curve"])
@pytest.mark.parametrize("site", SITES)
@pytest.mark.parametrize(
    ("wake", "squared"), WAKES, ids=[" ".join(map(str, wake.values())) for wake, _ in WAKES]
)
def test_full_and_incremental_agree_with_the_twin(wake, squared, site, tabulated):
    problem, rng = made_up(wake, site, tabulated), np.random.default_rng(2)

    def twin(x):
        ct = (lambda u: np.interp(u, SPEEDS, CT, left=0, right=0)) if tabulated else (lambda u: 0.8)
        cases = twins.cases_of(problem.farm.wind)
        return twins.power_kw(
            problem.decode(x),
            cases,
            squared,
            ct,
            lambda u: np.interp(u, SPEEDS, POWER, left=0, right=0),
        )

    X = problem.sample(2, rng)
    assert -problem.evaluate(X)[0][:, 0] == pytest.approx([twin(x).sum() for x in X], rel=1e-9)
    assert problem.assess(problem.decode(X[0])).waked_kw == pytest.approx(twin(X[0]), rel=1e-9)
    runner = LoopRunner.on(problem)
    runner.start(X[0])
    loop = annealing_loop(runner)
    runner.run(
        loop, 2000 if runner.compiled else 20, cooling(30.0), move_mix(0.5, 50.0), stream(rng)
    )
    assert not np.array_equal(runner.x, X[0])
    assert [-runner.f, -runner.best_f] == pytest.approx(
        [twin(runner.x).sum(), twin(runner.best_x).sum()], rel=1e-9
    )


def test_both_grid_kernels_are_covered():
    assert len(made_up(WAKES[0][0], "crowded grid", False).grid_model.tables.waked)
    assert not len(made_up(WAKES[0][0], "sparse grid", False).grid_model.tables.waked)


@pytest.mark.parametrize("name", ["mosetti-a", "mosetti-b", "mosetti-c"])
def test_mosetti_on_random_layouts(name):
    problem = lb.get_problem(name)
    x = np.random.default_rng(3).random(100) < 0.25
    squared = twins.jensen(40, 0.5 / np.log(60 / 0.3), "expanded")
    power = twins.power_kw(
        problem.decode(x),
        twins.cases_of(problem.farm.wind),
        squared,
        lambda u: 0.88,
        lambda u: 0.3 * u**3,
    )
    assert problem.evaluate(x)[0] == pytest.approx(twins.cost(x.sum()) / power.sum(), rel=1e-12)


@pytest.mark.parametrize(
    "name",
    ["mosetti-b", "bilbao-b", "celik-wakes", "ju-d3-n20-l6", "giacomolli", "iea37-16", "iea37-cs3"],
)
def test_a_long_walk_does_not_drift(name):
    problem, rng = lb.get_problem(name), np.random.default_rng(4)
    runner = LoopRunner.on(problem)
    runner.start(problem.sample(1, rng)[0])
    loop = annealing_loop(runner)
    for temperature in (1e-2, 1e-4, 0.0):
        runner.run(
            loop, 30_000, cooling(temperature * abs(runner.f)), move_mix(0.3, 50.0), stream(rng)
        )
        assert runner.f == pytest.approx(
            problem.evaluate(runner.x, return_values_of=["F"])[0], rel=1e-11
        )


def test_moves_without_the_stored_pairs(monkeypatch):
    expected = lb.solve("iea37-16", algorithm="sa", budget=2000)
    monkeypatch.setattr(pairwise_moves, "_MAX_STORED_PAIRS", 0)
    assert lb.solve("iea37-16", algorithm="sa", budget=2000)["objective"] == pytest.approx(
        expected["objective"], rel=1e-9
    )


@pytest.mark.parametrize(
    ("name", "count"),
    [("mosetti-b", 1003), ("bilbao-a", 21), ("iea37-64", 300), ("iea37-cs4", 3), ("hornsrev", 3)],
)
def test_a_score_depends_on_neither_batch_nor_threads(name, count, monkeypatch):
    problem = lb.get_problem(name)
    X = problem.sample(count, np.random.default_rng(5))
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    together = problem.evaluate(X, return_values_of=["F"])
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    assert np.array_equal(problem.evaluate(X, return_values_of=["F"]), together)
    assert np.array_equal(
        [problem.evaluate(x, return_values_of=["F"]) for x in X[-3:]], together[-3:]
    )


def weibull_mean(power, scale, shape):
    return integrate.quad(
        lambda u: power(u) * stats.weibull_min.pdf(u, shape, scale=scale),
        4,
        25,
        points=[11.339, 12.5226],
    )[0]


def test_the_weibull_table_is_within_a_millionth():
    farm = lb.get_problem("bilbao-a").farm
    for t in (1.0, 0.9991, 0.83, 0.517, 0.31):
        exact = weibull_mean(
            lambda u: min(0.5 * 1.23 * np.pi * 23.5**2 * 0.45 * u**3 / 1000, 700), 7.516 * t, 1.414
        )
        assert farm.curves(0, t) == pytest.approx(exact, rel=1e-6)


def test_each_cell_of_a_map_has_its_own_climate():
    problem, cells = lb.get_problem("celik-wakes"), [43, 63, 64, 104]
    wind, xy = problem.farm.wind, problem.space.centres[cells]
    assert np.array_equal(xy[:, 0], wind.x[cells]) and np.array_equal(xy[:, 1], wind.y[cells])
    expected = np.zeros(len(cells))
    for d, direction in enumerate(wind.directions_deg):
        for n, t in enumerate(
            twins.waked_speeds(
                xy, direction, 1.0, twins.jensen(63, 0.075, overlap="deficit"), lambda u: 0.8
            )
        ):
            scale, shape = wind.scale_ms[cells[n], d] * t, wind.shape[cells[n], d]
            mean = weibull_mean(
                lambda u: min(0.5 * 1.225 * np.pi * 31.5**2 * 0.4 * u**3 / 1000, 1500), scale, shape
            )
            expected[n] += wind.frequency[cells[n], d] * mean
    assert problem.assess(xy).waked_kw == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("iea37-16", {}),
        ("iea37-cs3", {}),
        ("iea37-16", {"wake": "bastankhah", "objective": "cost-per-power"}),
    ],
)
def test_the_gradient_agrees_with_finite_differences(name, changes):
    problem = lb.get_problem(name, **changes)
    x = problem.sample(1, np.random.default_rng(6))[0]
    f, gradient = problem.value_and_gradient(x)
    steps = 1e-3 * np.eye(len(x))
    differences = (problem.evaluate(x + steps)[0] - problem.evaluate(x - steps)[0])[:, 0] / 2e-3
    assert f == pytest.approx(problem.evaluate(x)[0][0], rel=1e-13)
    assert gradient == pytest.approx(differences, abs=1e-5 * np.abs(gradient).max())
