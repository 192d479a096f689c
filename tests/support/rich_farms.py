"""Farms with all that makes moves hard, and a check that moves and batches agree on them."""

import numpy as np

import layoutbench as lb
from layoutbench.algorithms.relocate.loops import annealing_loop, move_mix
from layoutbench.algorithms.steps import cooling
from layoutbench.compiled.rng import stream
from layoutbench.metering.loop_runner import LoopRunner

SIX = [[0, 0], [560, 30], [1200, -40], [0, 560], [640, 620], [1280, 530]]
BASES = ["mosetti-b", "iea37-16"]


def rich_problem(base, objective, **keys):
    """A free count of two types, a fixed turbine of ours and a neighbour's."""
    return lb.get_problem(
        base,
        turbines="free",
        max_turbines=19,
        choose=["main", "tall"],
        types={"tall": {"hub_height_m": 130, "cost": 1.3}},
        wind={"roughness_m": 0.05},
        fixed=[
            {"x": [600], "y": [-1400], "type": "tall", "counted": True},
            {"x": [-1500], "y": [500]},
        ],
        objective=objective,
        **keys,
    )


def assert_moves_agree(problem, twin, rel=1e-9):
    """`twin(layout)` gives the objective. Moves must equal batches within 1e-9 whatever `rel` is."""
    rng = np.random.default_rng(2)
    runner, state = LoopRunner.on(problem), stream(rng)
    runner.start(max(problem.sample(5, rng), key=lambda x: len(problem.decode(x))))
    counts = set()
    for _ in range(25):
        runner.run(annealing_loop(runner), 10, cooling(abs(runner.f)), move_mix(0.3, 100.0), state)
        layout = problem.space.layout(runner.x)
        np.testing.assert_allclose(runner.f, problem.evaluate(runner.x)[0][0], rtol=1e-9)
        np.testing.assert_allclose(runner.f, twin(layout), rtol=rel)
        counts.add(layout.new)
    assert runner.compiled and len(counts) > 1
