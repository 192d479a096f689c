"""What a user's objective may ask for: each turbine's type, and power by wind direction."""

import pickle
from pathlib import Path

import cloudpickle
import numpy as np
import pytest
import variant_twins as twins

import layoutbench as lb
from layoutbench.algorithms.relocate.loops import annealing_loop, move_mix
from layoutbench.algorithms.steps import cooling
from layoutbench.compiled.rng import stream
from layoutbench.metering.loop_runner import LoopRunner
from layoutbench.study.check import check_file

# More axes than a vector holds, of which only some have wind from both ends.
DIRECTIONS = np.array([0.0, 17, 40, 65, 90, 130, 180, 200, 250, 270, 305, 340])
SHARES = np.arange(3.0, 15) / np.arange(3.0, 15).sum()
SPEEDS, POWER_KW = [3.0, 12.0, 25.0], np.array([0.0, 2000.0, 2000.0])
CT_CURVE = {"speeds_ms": SPEEDS, "ct": [0.85, 0.7, 0.1]}
TABLE = {"directions_deg": DIRECTIONS, "speeds_ms": [9.0], "frequency": SHARES[:, None]}
FIXED = [
    {"x": [-150], "y": [700], "counted": False},
    {"x": [610, 1400], "y": [-150, 900], "counted": True},
]
CIRCLE = {"circle": {"x": 600, "y": 600, "radius_m": 600}, "spacing_m": 200}
GRID = {"rows": 5, "columns": 5, "cell_m": 250}
# For each: the site, the Ct, the wake, and whether the wind is a map.
EVALUATORS = {
    "tabled": (GRID, 0.8, "jensen", False),
    "pairwise": (CIRCLE, 0.8, "jensen", False),
    "cascade": (CIRCLE, CT_CURVE, "jensen", False),
    "cascade on a grid": (GRID, CT_CURVE, "jensen", False),
    "map": (CIRCLE, CT_CURVE, "jensen", True),
    "tabled map": (GRID, 0.8, "jensen", True),
    "double cone": (CIRCLE, 0.8, "kusiak-song", False),
}
SLOW_TO_COMPILE = [pytest.param(each, marks=pytest.mark.slow) for each in list(EVALUATORS)[2:]]
ALL_NEEDS = [
    *("rated_kw", "diameter_m", "hub_height_m", "cost"),
    *("directions_deg", "frequency", "direction_kw"),
]


def scale_ms(x):
    return 7 + x / 1000


def problem_on(evaluator, **keys):
    site, ct, wake, is_map = EVALUATORS[evaluator]
    wind = TABLE
    if is_map:
        x, y = (axis.ravel() for axis in np.meshgrid([-500.0, 2000], [-500.0, 2000]))
        ones = np.ones((4, len(DIRECTIONS)))
        wind = {"x": x, "y": y, "directions_deg": DIRECTIONS, "frequency": ones * SHARES}
        wind |= {"scale_ms": ones * scale_ms(x)[:, None], "shape": 2 * ones, "bin_ms": 1}
    power = {"speeds_ms": SPEEDS, "power_kw": POWER_KW}
    if wake == "jensen":
        large = {"diameter_m": 110, "cost": 1.5, "power": power | {"power_kw": 1.5 * POWER_KW}}
        keys |= {"types": {"large": large}, "choose": ["main", "large"]}
    return lb.get_problem(
        turbine={"diameter_m": 90, "hub_height_m": 80, "ct": ct, "power": power},
        wind=wind | {"step_deg": 0},
        wake={"model": wake, "k": 0.075} | ({"overlap": "deficit"} if wake == "jensen" else {}),
        site=site,
        turbines="free",
        max_turbines=7,
        fixed=FIXED,
        **keys,
    )


def double_cone_speeds(xy, direction_deg, speed):
    sin, cos = np.sin(np.radians(direction_deg)), np.cos(np.radians(direction_deg))
    dx, dy = (xy[:, None] - xy).transpose(2, 0, 1)
    s, c = -dx * sin - dy * cos, dx * cos - dy * sin
    is_waked = (abs(c) < 45 + 0.075 * s) & ~np.eye(len(xy), dtype=bool)
    deficits = is_waked * (1 - np.sqrt(1 - 0.8)) / (1 + 0.075 * abs(s) / 45) ** 2
    return speed * (1 - np.linalg.norm(deficits, axis=1))


def plain_direction_kw(evaluator, layout):
    site, ct, wake, is_map = EVALUATORS[evaluator]
    cts = CT_CURVE["ct"] if ct is CT_CURVE else [ct] * 3

    def ct_at(speed):
        return np.interp(speed, SPEEDS, cts, *([0, 0] if ct is CT_CURVE else []))

    is_large = np.array(layout.types) == "large"
    machines = [twins.Machine(110 if large else 90, 80, None, ct_at) for large in is_large]
    speeds, shares = np.array([9.0]), np.ones((1, len(layout)))
    if is_map:
        step = 0.002 if site is GRID else 1.0  # on a grid, the wind is integrated exactly
        speeds = np.arange(3, 40 if site is GRID else 26, step)
        edges = np.append(speeds - step / 2, speeds[-1] + step / 2)
        shares = -np.diff(np.exp(-((edges[:, None] / scale_ms(layout.xy[:, 0])) ** 2)), axis=0)

    def waked_speeds(direction, speed):
        if wake == "kusiak-song":
            return double_cone_speeds(layout.xy, direction, speed)
        return twins.waked_speeds(layout.xy, machines, direction, speed, twins.jensen(0.075))

    found_kw = []
    for direction in DIRECTIONS:
        if ct is CT_CURVE:
            waked = np.array([waked_speeds(direction, speed) for speed in speeds])
        else:
            waked = np.outer(speeds, waked_speeds(direction, 1.0))
        power_kw = np.interp(waked, SPEEDS, POWER_KW, 0, 0) * np.where(is_large, 1.5, 1)
        found_kw.append((shares * power_kw)[:, layout.counted].sum())
    return SHARES * found_kw


def mixed(
    xy, power_kw, cost, frequency, direction_kw, rated_kw, hub_height_m, diameter_m, directions_deg
):
    """Each value is weighted by its own place or direction, so that any mix-up shows."""
    total = 0.0
    for d in range(len(frequency)):
        total += direction_kw[d] * (1 + directions_deg[d] / 100 + 5 * frequency[d])
    for n in range(len(xy)):
        of_type = 100 * cost[n] + rated_kw[n] / 10 + hub_height_m[n] + 2 * diameter_m[n]
        total += (of_type + power_kw[n]) * xy[n, 0] / 1000
    return total


def mixed_in_python(farms):
    values = []
    for n, xy in enumerate(farms.xy):
        own = {need: getattr(farms, need) for need in ALL_NEEDS}
        own |= {need: own[need][n] for need in own.keys() - {"directions_deg", "frequency"}}
        values.append(mixed(xy, np.zeros(len(xy)), **own))
    return values


def plain_mixed(evaluator, problem, x, with_power):
    layout = problem.space.layout(x)
    is_large = (np.array(layout.types) == "large")[layout.counted]
    return mixed(
        xy=layout.xy[layout.counted],
        power_kw=with_power * problem._waked_power_kw(layout),
        cost=np.where(is_large, 1.5, 1),
        rated_kw=np.where(is_large, 3000, 2000),
        diameter_m=np.where(is_large, 110, 90),
        hub_height_m=np.full(len(is_large), 80),
        directions_deg=DIRECTIONS,
        frequency=SHARES,
        direction_kw=plain_direction_kw(evaluator, layout),
    )


def values_of(problem, X):
    return problem.evaluate(X, return_values_of=["F"])[..., 0]


@pytest.fixture(autouse=True)
def _registered():
    lb.register_objective("compiled", compiled=True, needs=ALL_NEEDS)(mixed)
    lb.register_objective("python", needs=ALL_NEEDS)(mixed_in_python)


def test_power_by_direction_is_iea_task_37s_binned_energy():
    published_mwh = [
        *(9444.60012, 8497.90004, 11383.32869, 14173.40367, 20979.36776, 25590.86774),
        *(39252.85757, 43197.65856, 23800.39229, 13539.36766, 15022.898, 32644.44314),
        *(71157.32322, 18092.10102, 12326.48041, 7838.58128),
    ]
    seen = []
    lb.register_objective("seen", needs=["direction_kw"])(
        lambda farms: seen.append(farms) or farms.power_kw
    )
    problem = lb.get_problem("iea37-16", objective="seen")
    definition = lb.get_problem("iea37-16").definition
    baseline = next(each for each in definition.published if each.layout)
    problem.assess(definition.stored_layout(baseline.layout).xy)
    assert 8.76 * seen[0].direction_kw[0] == pytest.approx(published_mwh, abs=1e-4)
    assert seen[0].directions_deg.tolist() == problem.facts.directions_deg.tolist()
    assert seen[0].frequency.tolist() == problem.facts.frequency.tolist()


@pytest.mark.parametrize("objective", ["compiled", "python"])
@pytest.mark.parametrize("evaluator", ["tabled", "pairwise", *SLOW_TO_COMPILE])
def test_batches_rows_assessments_and_walks_agree_with_plain_code(evaluator, objective):
    problem = problem_on(evaluator, objective=objective)
    X = problem.sample(3, np.random.default_rng(1))
    expected = [plain_mixed(evaluator, problem, x, objective == "compiled") for x in X]
    F = values_of(problem, X)
    assert list(-F) == pytest.approx(expected, rel=1e-5 if evaluator == "tabled map" else 1e-9)
    assert values_of(problem, X[1]) == F[1]
    layout = problem.space.layout(X[0])
    parts = problem._counts(layout), problem._waked_power_kw(layout), problem._direction_kw(layout)
    assert problem.farm_scorer.of_layout(layout, *parts) == pytest.approx(F[:1], rel=1e-9)
    assert problem.assess_vector(X[0]).objective == pytest.approx(-F[0], rel=1e-9)

    walk = problem.walk(X[0])
    assert walk.f == pytest.approx(F[0], rel=1e-9)
    for n, place in enumerate(np.vstack([problem.decode(x) for x in X[::-1]] * 2)):
        f = walk.try_add(place) if n % 3 == 0 else walk.try_move(0, place)
        if n % 5 == 4:
            f = walk.try_remove(0)
        if f is not None and n % 4:
            walk.keep()
        assert walk.f == pytest.approx(values_of(problem, walk.x), rel=1e-9)
    assert not np.array_equal(walk.x, X[0])


@pytest.mark.slow
@pytest.mark.parametrize("evaluator", [each for each in EVALUATORS if each != "cascade on a grid"])
def test_compiled_moves_agree_with_full_evaluations(evaluator):
    problem, rng = problem_on(evaluator, objective="compiled"), np.random.default_rng(2)
    (x,) = problem.sample(1, rng)
    runner, state = LoopRunner.on(problem), stream(rng)
    runner.start(x)
    for _ in range(30):
        heat = cooling(abs(runner.f) / 10)
        runner.run(annealing_loop(runner), 10, heat, move_mix(0.5, 80.0), state)
        assert runner.f == pytest.approx(values_of(problem, runner.x), rel=1e-9)
    assert runner.compiled and not np.array_equal(runner.x, x)


@pytest.mark.slow
def test_power_by_direction_as_a_limit():
    @lb.register_objective("from", compiled=True, needs=["direction_kw"], title="Power from there")
    def from_there(xy, power_kw, place, direction_kw, factor=1.0):
        return factor * direction_kw[place]

    problem = problem_on("pairwise", limits=[{"name": "from", "place": 9, "max": 900}])
    found = lb.solve(problem, algorithm="sa", budget=2000)
    layout = problem.fleet.layout(np.column_stack([found["x"], found["y"]]), found["turbine_types"])
    expected_kw = plain_direction_kw("pairwise", layout)[9]
    assert found["limit_values"] == pytest.approx([expected_kw], rel=1e-9)
    assert found["feasible"] and 800 < expected_kw <= 900 * (1 + 1e-9)
    crowded = problem.assess([[600, 200 + 200 * n] for n in range(5)], ["large"] * 5)
    assert crowded.violations[0].startswith("Power from there is")


@pytest.mark.parametrize("term", ["compiled", "python"])
def test_a_term_of_a_sum_gets_its_needs(term):
    terms = [{"name": "power"}, {"name": term, "weight": -0.5}]
    problem = problem_on("tabled", objective={"name": "sum", "terms": terms})
    (x,) = problem.sample(1, np.random.default_rng(3))
    found, expected = problem.assess_vector(x), plain_mixed("tabled", problem, x, term != "python")
    assert found.term_values == pytest.approx([found.power_kw, expected], rel=1e-9)
    assert -problem.walk(x).f == pytest.approx(found.power_kw - expected / 2, rel=1e-9)


def test_a_front_a_copy_and_an_empty_farm():
    problem = problem_on("tabled", objective=["python", "cost"])
    assert lb.solve(problem, algorithm="nsga2", budget=200)["hypervolume"] > 0
    X = problem.sample(2, np.random.default_rng(1))
    X[0] = False
    twin = pickle.loads(cloudpickle.dumps(problem))
    assert values_of(twin, X).tolist() == [1e18, values_of(problem, X[1])]
    assert not problem_on("pairwise", objective="python").assess([]).feasible


def test_check_passes_an_objective_with_needs(write):
    plugin = """
        @lb.register_objective("west", compiled=True, needs=["direction_kw"])
        def west(xy, power_kw, direction_kw):
            return direction_kw[-1] + power_kw.min()
    """
    assert [each for each in check_file(write("problems/mine.py", plugin)) if not each.passed] == []


@pytest.mark.parametrize(
    ("keys", "function", "words"),
    [
        ({"needs": ["rated_mw"]}, mixed, "unknown need 'rated_mw'. Did you mean 'rated_kw'"),
        ({"needs": 3}, mixed, "needs must be a list"),
        ({"title": 3}, mixed, "title must be text"),
        ({"needs": "cost", "compiled": True}, lambda xy, kw: 0, "needs `cost`, but has no argum"),
        ({"needs": ["cost"]}, lambda farms, cost=1: 0, "`cost` is named as a need"),
    ],
)
def test_bad_needs_are_refused_at_once(keys, function, words):
    with pytest.raises(lb.InputError, match=f"objective 'bad': .*{words}"):
        lb.register_objective("bad", **keys)(function)


def test_what_a_problem_cannot_give_is_said_before_a_run():
    lb.register_model("flat")(lambda layout: np.ones(len(layout)))
    lb.register_objective("windy", needs=["frequency"])(lambda farms: farms.power_kw)
    lb.register_objective("unasked", compiled=True)(lambda xy, power_kw, direction_kw: 0)
    for keys in ({"objective": "windy"}, {"limits": [{"name": "windy", "max": 1}]}):
        with pytest.raises(lb.InputError, match="'windy' needs `frequency`, but a farm model"):
            lb.get_problem("iea37-16", farm_model="flat", **keys)
    with pytest.raises(lb.InputError, match="needs `rated_kw`, but the type main has none"):
        lb.get_problem("mosetti-a", objective="python")
    with pytest.raises(lb.InputError, match="`cost` is one of its needs"):
        lb.get_problem("iea37-16", objective={"name": "compiled", "cost": 2})
    with pytest.raises(lb.InputError, match=r'needs=\["direction_kw"\]'):
        lb.get_problem("iea37-16", objective="unasked")
    lb.register_objective("unasked")(lambda farms: farms.direction_kw[:, 0])
    with pytest.raises(lb.InputError, match=r'needs=\["direction_kw"\]'):
        lb.evaluate("iea37-16", [[0, 0]], objective="unasked")


def total_kw(farms):
    return farms.power_kw


@pytest.mark.slow
def test_a_title_shows_in_reports_and_is_in_no_fingerprint():
    lb.register_objective("mine")(total_kw)
    before = lb.get_problem("mosetti-a", objective="mine").definition.fingerprint
    lb.register_objective("mine", title="Yield <net>")(total_kw)
    assert lb.get_problem("mosetti-a", objective="mine").definition.fingerprint == before
    entry = {"name": "own", "use": "mosetti-a", "objective": "mine"}
    study = {"problems": [entry], "algorithms": ["random"], "runs": 1, "budget": 5}
    lb.run_study(study, "out", jobs=1)
    assert "Yield &lt;net&gt;" in Path("out/report.html").read_text(encoding="utf-8")
