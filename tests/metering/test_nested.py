"""Meters within meters: who pays, who keeps a find, and what the run's record says."""

import threading

import numpy as np
import pytest

import layoutbench as lb
from layoutbench.metering.loop_runner import LoopRunner
from layoutbench.metering.meter import ON_TARGET, Meter, Stop


@pytest.fixture
def problem():
    return lb.get_problem("mosetti-a")


@pytest.fixture
def X(problem):
    return problem.sample(6, np.random.default_rng(1))


@pytest.mark.parametrize(
    ("changes", "use", "finds"),
    [({}, "layoutbench's functions", 1), ({"radius": "rotor"}, "other problems", 0)],
)
def test_a_problem_that_the_algorithm_builds_is_charged_and_recorded(
    problem, X, changes, use, finds
):
    meter, own = Meter(problem), lb.get_problem("mosetti-a", **changes)
    meter.watch(lambda _: own.evaluate(X))
    assert (meter.used, meter.record.uses, len(meter.best.X)) == (6, {use}, finds)


def test_an_outer_budget_cuts_a_batch_and_ends_the_outer_search(problem, X):
    outer = Meter(problem, 4)
    inner = Meter(outer.view, 100)
    with pytest.raises(Stop):
        inner.watch(lambda metered: metered.evaluate(X))
    assert (inner.used, outer.used) == (4, 4)


def test_a_detached_meter_charges_no_run(problem, X):
    meter = Meter(problem)
    meter.watch(lambda _: Meter(problem, detached=True).view.evaluate(X))
    assert (meter.used, meter.record.uses) == (0, set())


def test_the_outermost_seed_holds_and_a_start_is_the_first_sample(problem, X):
    outer = Meter(problem)
    outer.begin(7, X[:1])
    inner = Meter(outer.view)
    inner.begin(8)
    assert inner.record.seed == 7
    assert np.array_equal(inner.view.sample(1, np.random.default_rng(2)), X[:1])


def test_an_inner_meter_has_what_is_left_of_a_timed_run(problem, X):
    outer = Meter(problem, seconds=10)  # whose clock does not run
    outer.view.evaluate(X)
    inner = Meter(outer.view)
    assert inner.may_end_early and inner.is_timed
    assert inner.planned == outer.planned - 6


def test_a_solve_within_a_run_reports_no_encoding_but_its_own(problem):
    meter, found = Meter(problem), {}

    def search(metered):
        lb.box(Meter(metered).view)
        found.update(lb.solve(metered, algorithm="chc", budget=10))

    meter.watch(search)
    assert meter.encoding == "keys" and "encoding" not in found


def test_each_meter_dates_an_improvement_by_its_own_count(problem, X):
    worst, middle, best = X[np.argsort(-problem.evaluate(X)[:, 0])][[0, 3, 5]]
    outer = Meter(problem)
    outer.view.evaluate(np.array([worst, worst]))
    inner = Meter(outer.view)
    inner.view.evaluate(np.array([middle, worst]))
    LoopRunner.on(inner.view).start(best)
    assert (outer.best.when, outer.used) == ([1, 3, 5], 5)
    assert (inner.best.when, inner.used) == ([1, 3], 3)


def test_a_box_of_a_problem_that_the_algorithm_builds_is_charged(problem):
    meter, box = Meter(problem), lb.box(lb.get_problem("mosetti-a"))
    meter.watch(lambda _: box(np.full(100, 0.7)))
    assert meter.used == 1


def test_a_target_ends_a_run_of_single_box_calls(problem):
    meter = Meter(problem, 50, target=1.0)  # which any layout reaches
    meter.watch(lambda metered: [lb.box(metered)(np.full(100, 0.7)) for _ in range(5)])
    assert (meter.used, meter.ended_by) == (1, ON_TARGET)


def test_what_a_problems_own_thread_evaluates_is_part_of_its_score(monkeypatch, X):
    monkeypatch.setattr("layoutbench.problems.running._Process.one_run_at_a_time", True)
    helper = lb.get_problem("mosetti-a")

    class Threaded(lb.GridProblem):
        def _evaluate(self, X, out, *args, **kwargs):
            thread = threading.Thread(target=helper.evaluate, args=[X])
            thread.start()
            thread.join()
            super()._evaluate(X, out, *args, **kwargs)

    lb.register_problem("threaded", use="mosetti-a")(Threaded)
    meter = Meter(lb.get_problem("threaded"))
    meter.watch(lambda metered: metered.evaluate(X))
    assert meter.used == 6
