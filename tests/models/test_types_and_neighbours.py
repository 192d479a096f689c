"""Each variant, in full and by moves, against the plain twin."""

import numpy as np
import pytest
import twins
import variant_twins

import layoutbench as lb
from layoutbench.algorithms.relocate.loops import annealing_loop, move_mix
from layoutbench.algorithms.steps import cooling
from layoutbench.compiled.rng import stream
from layoutbench.metering.loop_runner import LoopRunner

SPEEDS, POWER, CT = [3.0, 4, 8, 12, 25], [0.0, 70, 700, 2000, 2000], [0.9, 0.85, 0.8, 0.6, 0.1]
WIND = {
    "directions_deg": [0, 17, 90, 180, 250],
    "speeds_ms": [5, 11, 24],
    "frequency": np.arange(1, 16).reshape(5, 3) / 120,
    "step_deg": 0,
    "shear_exponent": 0.2,
}
SITES = {
    "grid": {"rows": 4, "columns": 5, "cell_m": 200},
    "circle": {"circle": {"x": 500, "y": 400, "radius_m": 600}, "spacing_m": 150},
}
FIXED = [
    {"x": [500, 1150], "y": [400, 230], "counted": True, "type": ["main", "large"]},
    {"x": [-400, 480], "y": [350, 1300], "counted": False},
]
WAKES = {
    "jensen": ({"k": 0.06}, variant_twins.jensen(0.06)),
    "bastankhah": ({"k": 0.03}, variant_twins.bastankhah(0.03)),
    "turbopark": ({"turbulence_intensity": 0.09}, variant_twins.turbopark(0.09)),
}
VARIANTS = {
    "one type": {"types": {}},
    "chosen types": {"choose": ["main", "large"]},
    "fixed turbines": {"fixed": FIXED},
    "all at once": {
        "choose": ["large", "main"],
        "fixed": FIXED,
        "turbines": "free",
        "max_turbines": 7,
    },
}


def made_up(wake, site, tabulated, summing="squares", **keys):
    def table(factor):
        return {"kind": "table", "speeds_ms": SPEEDS, "power_kw": np.multiply(POWER, factor)}

    ct = {"speeds_ms": SPEEDS, "ct": CT} if tabulated else 0.8
    large = {"diameter_m": 120, "hub_height_m": 100, "power": table(2), "cost": 2.5}
    entry = {
        "turbines": 5,
        "objective": "cost-per-power",
        "turbine": {"diameter_m": 80, "hub_height_m": 70, "ct": ct, "power": table(1)},
        "types": {"large": large | ({} if tabulated else {"ct": 0.7})},
        "wind": WIND,
        "wake": {"model": wake, "sum": summing, **WAKES[wake][0]},
        "site": SITES[site],
    }
    return lb.get_problem(**entry | keys)


def machine(name, tabulated):
    def curve(values):
        return lambda speed: np.interp(speed, SPEEDS, values, left=0, right=0)

    if name == "main":
        return variant_twins.Machine(
            80, 70, curve(POWER), curve(CT) if tabulated else lambda u: 0.8
        )
    ct = curve(CT) if tabulated else lambda u: 0.7
    return variant_twins.Machine(120, 100, curve(np.multiply(POWER, 2)), ct, (100 / 70) ** 0.2)


def twin(problem, x, wake, tabulated, summing):
    """The power of each of our turbines, and the cost per power."""
    xy, names = problem.decode(x), problem.decode_types(x)
    ours = len(xy)
    if problem.definition.fixed:
        xy = np.vstack([xy, *(np.column_stack([group["x"], group["y"]]) for group in FIXED)])
        names, ours = [*names, "main", "large", "main", "main"], ours + 2
    machines = [machine(name, tabulated) for name in names]
    cases = twins.cases_of(problem.farm.wind)
    each_kw = variant_twins.power_kw(xy, machines, cases, WAKES[wake][1], summing == "linear")
    units = sum(2.5 if name == "large" else 1 for name in names[:ours])
    return each_kw[:ours], twins.cost(units) / each_kw[:ours].sum()


@pytest.mark.slow
@pytest.mark.parametrize("tabulated", [False, True], ids=["constant Ct", "Ct curve"])
@pytest.mark.parametrize("site", SITES)
@pytest.mark.parametrize("summing", ["squares", "linear"])
@pytest.mark.parametrize("wake", WAKES)
@pytest.mark.parametrize("variant", VARIANTS)
def test_full_and_incremental_agree_with_the_twin(variant, wake, summing, site, tabulated):
    problem = made_up(wake, site, tabulated, summing, **VARIANTS[variant])
    rng = np.random.default_rng(1)
    (x,) = problem.sample(1, rng)
    each_kw, f = twin(problem, x, wake, tabulated, summing)
    assert problem.evaluate(x)[0] == pytest.approx(f, rel=1e-8)
    assert problem.assess_vector(x).waked_kw == pytest.approx(each_kw, rel=1e-8)

    runner = LoopRunner.on(problem)
    runner.start(x)
    moves = 1000 if runner.compiled else 20
    runner.run(annealing_loop(runner), moves, cooling(0.02 * f), move_mix(0.5, 50.0), stream(rng))
    assert not np.array_equal(runner.x, x) and problem.assess_vector(runner.x).feasible
    assert runner.f == pytest.approx(twin(problem, runner.x, wake, tabulated, summing)[1], rel=1e-8)
    assert runner.best_f == pytest.approx(problem.evaluate(runner.best_x)[0], rel=1e-10)


@pytest.mark.parametrize("site", SITES)
@pytest.mark.parametrize("tabulated", [False, True], ids=["constant Ct", "Ct curve"])
def test_a_users_walk_agrees_with_the_twin(site, tabulated):
    problem = made_up("jensen", site, tabulated, **VARIANTS["all at once"])
    rng = np.random.default_rng(2)
    walk, kept = problem.walk(problem.sample(1, rng)[0]), set()
    for step in range(90):
        point = rng.choice(problem.facts.cells) if site == "grid" else rng.uniform(0, 1000, 2)
        turbine, name = rng.integers(len(walk)), rng.choice(["main", "large"])
        if step % 3 == 0:
            f = walk.try_move(turbine, point, name)
        else:
            f = walk.try_add(point, name) if step % 3 == 1 else walk.try_remove(turbine)
        if f is not None and rng.random() < 0.5:
            walk.keep()
            kept.add(step % 3)
            assert f == pytest.approx(problem.evaluate(walk.x)[0], rel=1e-10)
    assert kept == {0, 1, 2} and problem.assess(walk.xy, walk.types).feasible
    assert walk.f == pytest.approx(twin(problem, walk.x, "jensen", tabulated, "squares")[1])


@pytest.mark.parametrize("summing", ["squares", "linear"])
@pytest.mark.parametrize(
    "keys", [{"types": {}}, {"fixed": FIXED}, {"fixed": FIXED, "choose": "large"}]
)
def test_the_gradient_agrees_with_finite_differences(keys, summing):
    problem = made_up("bastankhah", "circle", False, summing, **keys)
    x = problem.sample(1, np.random.default_rng(3))[0]
    f, gradient = problem.value_and_gradient(x)
    steps = 1e-3 * np.eye(len(x))
    differences = (problem.evaluate(x + steps)[0] - problem.evaluate(x - steps)[0])[:, 0] / 2e-3
    assert f == pytest.approx(problem.evaluate(x)[0][0], rel=1e-12)
    assert gradient == pytest.approx(differences, abs=1e-5 * np.abs(gradient).max())
