"""Fixed turbines all around the site, whose wakes on each other are computed only once."""

import numpy as np
import pytest
import twins

import layoutbench as lb
from layoutbench.algorithms.relocate.loops import annealing_loop, move_mix
from layoutbench.algorithms.steps import cooling
from layoutbench.compiled.rng import stream
from layoutbench.metering.loop_runner import LoopRunner

SPEEDS, POWER, CT = [3.0, 4, 8, 12, 25], [0.0, 70, 700, 2000, 2000], [0.9, 0.85, 0.8, 0.6, 0.1]
DIRECTIONS = [0, 17, 45, 90, 133, 180, 197, 250, 271, 300, 333, 350]
SITES = {
    "grid": {"rows": 4, "columns": 4, "cell_m": 250, "origin": [-500, -500], "spacing_m": 100},
    "circle": {"circle": {"radius_m": 600}, "spacing_m": 100},
}
WAKES = {
    "gaussian": ({"model": "gaussian", "k": 0.03}, twins.gaussian(80, 0.03)),
    "jensen": ({"model": "jensen", "k": 0.08}, twins.jensen(80, 0.08, "rotor", "deficit")),
}
# A sunflower's pattern, which begins on the site and reaches well beyond it.
_RADII, _ANGLES = 330 * np.sqrt(np.arange(1, 22)), 2.4 * np.arange(1, 22)
FIXED_XY = np.column_stack([_RADII * np.sin(_ANGLES), _RADII * np.cos(_ANGLES)])
COUNTED = {"none": np.zeros(21, dtype=bool), "some": np.arange(21) % 4 == 1}


def groups(xy, counted):
    return [
        {"x": [x], "y": [y], "counted": bool(is_ours)}
        for (x, y), is_ours in zip(xy, counted, strict=True)
    ]


def made_up(wake, site, tabulated, counted, **keys):
    entry = {
        "turbines": 4,
        "objective": "power",
        "turbine": {
            "diameter_m": 80,
            "ct": {"speeds_ms": SPEEDS, "ct": CT} if tabulated else 0.8,
            "power": {"kind": "table", "speeds_ms": SPEEDS, "power_kw": POWER},
        },
        "wind": {
            "directions_deg": DIRECTIONS,
            "speeds_ms": [10],
            "frequency": np.arange(1, 13)[:, None] / 78,
            "step_deg": 0,
        },
        "wake": wake,
        "site": SITES[site],
        "fixed": groups(FIXED_XY, counted),
    }
    return lb.get_problem(**entry | keys)


def check_in_full_and_by_moves(problem, each_kw):
    """`each_kw` gives the expected power of our turbines, from the coordinates of the new ones."""
    rng = np.random.default_rng(1)
    X = problem.sample(2, rng)
    expected = [each_kw(problem.decode(x)) for x in X]
    assert -problem.evaluate(X)[0][:, 0] == pytest.approx([*map(sum, expected)], rel=1e-9)
    assert problem.assess_vector(X[1]).waked_kw == pytest.approx(expected[1], rel=1e-9)
    runner = LoopRunner.on(problem)
    for x in X:  # a second start must leave nothing of the first walk behind
        runner.start(x)
        moves = 200 if runner.compiled else 10
        runner.run(annealing_loop(runner), moves, cooling(100.0), move_mix(0.5, 50.0), stream(rng))
        assert not np.array_equal(runner.x, x)
        assert -runner.f == pytest.approx(each_kw(problem.decode(runner.x)).sum(), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("counted", COUNTED)
@pytest.mark.parametrize("tabulated", [False, True], ids=["constant Ct", "Ct curve"])
@pytest.mark.parametrize("site", SITES)
@pytest.mark.parametrize("wake", WAKES)
def test_full_and_incremental_agree_with_the_twin(wake, site, tabulated, counted):
    settings, squared = WAKES[wake]
    problem = made_up(settings, site, tabulated, COUNTED[counted])

    def each_kw(xy):
        power_kw = twins.power_kw(
            np.vstack([xy, FIXED_XY]),
            twins.cases_of(problem.farm.wind),
            squared,
            lambda u: np.interp(u, SPEEDS, CT, left=0, right=0) if tabulated else 0.8,
            lambda u: np.interp(u, SPEEDS, POWER, left=0, right=0),
        )
        return power_kw[np.append(np.ones(len(xy), dtype=bool), COUNTED[counted])]

    check_in_full_and_by_moves(problem, each_kw)


@pytest.mark.parametrize("counted", COUNTED)
@pytest.mark.parametrize("site", SITES)
def test_kusiak_and_songs_wake_agrees_with_a_plain_sum(site, counted):
    problem = made_up({"model": "kusiak-song", "k": 0.075}, site, False, COUNTED[counted])

    def each_kw(new_xy):
        xy = np.vstack([new_xy, FIXED_XY])
        dx, dy = (xy[:, None] - xy).transpose(2, 0, 1)
        power_kw = np.zeros(len(xy))
        for direction, speed, frequency in twins.cases_of(problem.farm.wind):
            sin, cos = np.sin(np.radians(direction)), np.cos(np.radians(direction))
            s, c = -dx * sin - dy * cos, dx * cos - dy * sin
            deficit = (1 - np.sqrt(1 - 0.8)) / (1 + 0.075 * abs(s) / 40) ** 2
            is_waked = (abs(c) < 40 + 0.075 * s) & ~np.eye(len(xy), dtype=bool)
            loss = np.linalg.norm(deficit * is_waked, axis=1)
            power_kw += frequency * np.interp(speed * (1 - loss), SPEEDS, POWER, left=0)
        return power_kw[np.append(np.ones(len(new_xy), dtype=bool), COUNTED[counted])]

    check_in_full_and_by_moves(problem, each_kw)


@pytest.mark.parametrize("counted", COUNTED)
def test_on_a_map_fixed_turbines_give_what_new_ones_would_in_their_places(counted):
    x, y = (axis.ravel() for axis in np.meshgrid(*[[-2000.0, 0, 2000]] * 2))
    scale = np.outer(8 + x / 1000, np.ones(4))
    wind = {"x": x, "y": y, "directions_deg": [0, 90, 180, 270], "step_deg": 30}
    wind |= {"scale_ms": scale, "shape": 0 * scale + 2, "frequency": 0 * scale + 0.25}
    problem = made_up("jensen", "circle", True, COUNTED[counted], wind=wind)
    all_new = made_up("jensen", "circle", True, COUNTED[counted], wind=wind, fixed=[])
    ours = np.append(np.ones(4, dtype=bool), COUNTED[counted])

    def each_kw(xy):
        return np.array(all_new.assess(np.vstack([xy, FIXED_XY])).waked_kw)[ours]

    check_in_full_and_by_moves(problem, each_kw)


@pytest.mark.parametrize("counted", COUNTED)
def test_the_gradient_agrees_with_finite_differences(counted):
    problem = made_up(WAKES["gaussian"][0], "circle", False, COUNTED[counted])
    (x,) = problem.sample(1, np.random.default_rng(3))
    f, gradient = problem.value_and_gradient(x)
    steps = 1e-3 * np.eye(len(x))
    differences = (problem.evaluate(x + steps)[0] - problem.evaluate(x - steps)[0])[:, 0] / 2e-3
    assert f == pytest.approx(problem.evaluate(x)[0][0], rel=1e-12)
    assert gradient == pytest.approx(differences, abs=1e-5 * np.abs(gradient).max())


def neighbours(count, counted=False):
    row, column = np.divmod(np.arange(count), 70)
    return {"x": 3000 + 650.0 * column, "y": 650.0 * row - 20_000, "counted": counted}


def test_4600_neighbours_agree_with_a_plain_sum():
    fixed = neighbours(4600)
    problem = made_up(WAKES["gaussian"][0], "circle", False, COUNTED["none"], fixed=fixed)
    (x,) = problem.sample(1, np.random.default_rng(4))
    xy = problem.decode(x)
    dx, dy = (xy[:, None] - np.vstack([xy, np.column_stack([fixed["x"], fixed["y"]])])).T
    expected_kw = 0.0
    for direction, speed, frequency in twins.cases_of(problem.farm.wind):
        sin, cos = np.sin(np.radians(direction)), np.cos(np.radians(direction))
        s, c = -dx * sin - dy * cos, dx * cos - dy * sin
        sigma = 0.03 * abs(s) + 80 / np.sqrt(8)
        deficit = (1 - np.sqrt(1 - 0.8 * 80**2 / (8 * sigma**2))) * np.exp(-0.5 * (c / sigma) ** 2)
        loss = np.linalg.norm(deficit * (s > 1e-6), axis=0)
        expected_kw += frequency * np.interp(speed * (1 - loss), SPEEDS, POWER).sum()
    assert -problem.evaluate(x)[0][0] == pytest.approx(expected_kw, rel=1e-9)


def test_a_layout_with_other_fixed_turbines_is_scored_in_full():
    beside = made_up(WAKES["gaussian"][0], "circle", False, COUNTED["some"])
    alone = made_up(WAKES["gaussian"][0], "circle", False, COUNTED["some"], fixed=[])
    layout = alone.fleet.layout(FIXED_XY[:3])
    assert np.array_equal(beside.farm.turbine_power_kw(layout), alone.farm.turbine_power_kw(layout))


def test_the_most_fixed_turbines_are_accepted_with_a_ct_curve_and_360_directions():
    assert len(lb.get_problem("hornsrev", fixed=neighbours(5000)).fleet.fixed) == 5000


@pytest.mark.parametrize(
    ("name", "keys", "cause"),
    [
        (
            "iea37-16",
            {"fixed": [neighbours(5000), {"x": [0], "y": [0]}]},
            "5,000 fixed turbines at most",
        ),
        ("hornsrev", {"wind": {"step_deg": 0.25}}, "limit of 1,446 for 1,440 directions"),
        (
            "iea37-16-fine",
            {"site": {"rows": 200, "columns": 200, "cell_m": 260, "origin": [-60_000, 0]}},
            "limit of 1,388 on this grid",
        ),
        (
            "iea37-16",
            {
                "site": {"rows": 60, "columns": 60, "cell_m": 260, "origin": [-20_000, 0]},
                "fixed": neighbours(4600, counted=True),
            },
            "count fewer fixed turbines",
        ),
    ],
)
def test_too_many_fixed_turbines_are_refused_when_the_problem_is_built(name, keys, cause):
    with pytest.raises(lb.InputError, match=cause):
        lb.get_problem(name, **{"fixed": neighbours(4600)} | keys)
