"""A wind that differs from place to place."""

import numpy as np
import pytest

import layoutbench as lb
from layoutbench.algorithms.relocate.loops import anneal_off_grid, move_mix
from layoutbench.algorithms.steps import cooling
from layoutbench.metering.loop_runner import LoopRunner


def sloping_map(x, y):
    scale = np.outer(6 + x / 500, np.ones(4))
    return {
        "x": x,
        "y": y,
        "directions_deg": [0, 90, 180, 270],
        "scale_ms": scale,
        "shape": 0 * scale + 2,
        "frequency": 0 * scale + 0.25,
    }


def on_map(**site):
    x, y = (axis.ravel() for axis in np.meshgrid([0.0, 1000, 2000], [0.0, 1000, 2000]))
    return lb.get_problem(
        "hornsrev", turbines=6, wind=sloping_map(x, y) | {"step_deg": 10, "bin_ms": 0.5}, site=site
    )


def test_a_map_is_interpolated_and_moves_follow_it():
    problem = on_map(circle={"x": 1000, "y": 1000, "radius_m": 900})
    above = np.exp(-((np.arange(2.75, 25.5, 0.5) / 7.5) ** 2))  # the scale at x = 750
    bins = [*-np.diff(above), 1 - above[0] + above[-1]]
    flat = {"directions_deg": [0], "speeds_ms": [*np.arange(3, 25.1, 0.5), 0], "frequency": [bins]}
    expected = lb.evaluate("hornsrev", [[0, 0]], wind=flat)["power_kw"]
    assert problem.assess([[750, 1300]]).power_kw == pytest.approx(expected, rel=1e-12)
    runner = LoopRunner.on(problem)
    runner.start(problem.sample(1, np.random.default_rng(6))[0])
    runner.run(
        anneal_off_grid, 1000, cooling(10.0), move_mix(0.3, 50.0), np.ones(1, dtype=np.uint64)
    )
    assert runner.f == pytest.approx(problem.evaluate(runner.x)[0][0], rel=1e-11)
    assert problem.decode(runner.x)[:, 0].mean() > 1500


def test_what_lies_outside_a_map_is_named():
    with pytest.raises(lb.InputError, match="outside the resource grid"):
        on_map(circle={"x": 1000, "y": 1000, "radius_m": 1100})
    with pytest.raises(lb.InputError, match=r"turbine at \(2100.0, 5.0\) lies outside"):
        on_map(circle={"x": 1000, "y": 1000, "radius_m": 900}).assess([[2100, 5]])
