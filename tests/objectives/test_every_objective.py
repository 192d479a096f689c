"""What every built-in objective must keep. A new one is picked up from the list."""

import re
from pathlib import Path

import numpy as np
import pytest

import layoutbench as lb
from layoutbench.algorithms.relocate.loops import annealing_loop, move_mix
from layoutbench.algorithms.steps import cooling
from layoutbench.compiled.rng import stream
from layoutbench.farm.constants import WORST
from layoutbench.metering.loop_runner import LoopRunner
from layoutbench.objectives.base import BuiltInObjective, Need, Offer
from layoutbench.objectives.builtin import NAMES

REQUIRED_KEYS = {
    "sum": {"terms": [{"name": "energy"}, {"name": "cable", "weight": -50}]},
    "noise": {"receptors": [[1000, -200]]},
    "map": {"x": [-2000, 2000], "y": [-2000, 2000], "nodes": [[10, 20], [50, 30]]},
}
FARM = {"turbines": "free", "max_turbines": 12, "fixed": {"x": [-90], "y": [50], "counted": True}}


def total(xy, power_kw):
    return power_kw.sum()


@pytest.mark.parametrize("base", ["mosetti-b", "iea37-16"])
@pytest.mark.parametrize("name", NAMES)
def test_a_batch_a_move_a_limit_and_an_assessment_agree(name, base):
    table, rng = {"name": name, **REQUIRED_KEYS.get(name, {})}, np.random.default_rng(1)
    if (name, base) == ("capacity", "mosetti-b"):
        pytest.skip("Mosetti's turbine has no rated power")
    problem = lb.get_problem(base, objective=table, **FARM)
    start = max(problem.sample(5, rng), key=lambda x: len(problem.decode(x)))
    runner = LoopRunner.on(problem)
    runner.start(start)
    runner.run(
        annealing_loop(runner), 300, cooling(abs(runner.f)), move_mix(0.3, 100.0), stream(rng)
    )
    x, f = runner.x, problem.evaluate(runner.x)[0][0]
    assert runner.compiled and abs(f) < WORST and runner.f == pytest.approx(f, rel=1e-9)
    assert problem.walk(x).f == pytest.approx(f, rel=1e-9)

    # Beside an objective that needs everything, a kernel finds what its `needs` has left out.
    lb.register_objective("total", compiled=True)(total)
    limited = lb.get_problem(base, objective="total", limits=[table | {"max": 1e15}], **FARM)
    (value,) = limited.assess_vector(x).limit_values
    alone = problem.assess_vector(x).objective
    assert value == pytest.approx(alone, rel=1e-9), "its kernel reads more than its `needs` says"


def test_every_objective_is_in_the_list():
    folder = Path(lb.__path__[0], "objectives")
    defining = re.compile(r"^class \w+\((BuiltInObjective|FormulaObjective|Cabled)\)", re.MULTILINE)
    files = [each for each in folder.glob("*.py") if defining.search(each.read_text("utf-8"))]
    assert sorted(each.stem.replace("_", "-") for each in files) == sorted(NAMES)


def test_an_objective_that_leaves_a_piece_out_fails_at_import():
    with pytest.raises(TypeError, match="Half lacks unit, needs, term"):

        class Half(BuiltInObjective):
            label, maximize = "half", True

    with pytest.raises(TypeError, match="Boastful lacks cables"):

        class Boastful(BuiltInObjective):
            label, unit, maximize = "boastful", "", True
            needs, offers = Need.TOTALS, Offer.KERNEL | Offer.CABLES

            def term(self, setting):
                return None
