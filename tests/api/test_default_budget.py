"""The budget of a run that is given none. A made-up clock stands for slow code."""

import pytest

import layoutbench as lb
from layoutbench.api import default_budget
from layoutbench.api.default_budget import budget_for


class Clock:
    now = 0.0

    def perf_counter(self):
        return self.now


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(default_budget, "time", Clock())
    return default_budget.time


def slow_problem(kind, clock, seconds):
    """A problem whose own code takes so long for each layout."""

    def objective(farms):
        clock.now += seconds * len(farms.aep_mwh)
        return farms.aep_mwh

    def model(layout):
        clock.now += seconds
        return 1000 + 0.1 * layout.xy[:, 0]

    class Slow(lb.ContinuousProblem):
        def _evaluate(self, X, out, *args, **kwargs):
            clock.now += seconds * len(X)
            super()._evaluate(X, out, *args, **kwargs)

    lb.register_objective("slow-energy", maximize=True)(objective)
    lb.register_model("slow-model")(model)
    lb.register_problem("slow-class", use="iea37-16")(Slow)
    return {
        "objective": lambda: lb.get_problem("iea37-16", objective="slow-energy"),
        "limit": lambda: lb.get_problem("iea37-16", limits=[{"name": "slow-energy", "min": 1}]),
        "model": lambda: lb.get_problem("iea37-16", farm_model="slow-model"),
        "class": lambda: lb.get_problem("slow-class"),
    }[kind]()


@pytest.mark.parametrize("algorithm", ["relocate", "random"])
@pytest.mark.parametrize("kind", ["objective", "limit", "model", "class"])
def test_slow_code_gets_a_minute_at_most_and_the_note_repeats_the_run(
    kind, algorithm, clock, caplog
):
    problem = slow_problem(kind, clock, 0.6)
    found = lb.solve(problem, algorithm=algorithm)
    assert found["evaluations"] == 40 and clock.now < 60
    assert "takes 600 ms here, so the budget is 40." in caplog.text
    assert lb.solve(problem, algorithm=algorithm, budget=40) == found


def test_quick_code_keeps_the_budget_that_follows_from_the_size(clock, caplog):
    assert budget_for(slow_problem("objective", clock, 1e-5), 1e9) == 20_000
    assert not caplog.text


def test_our_own_models_are_never_timed(monkeypatch):
    monkeypatch.setattr(default_budget, "time", None)
    assert budget_for(lb.get_problem("iea37-16"), 10e9) == 2_000_000
    assert budget_for(lb.get_problem("iea37-16"), 10e9, in_full=True) == 100_000
