"""What each request costs, when a run ends early, and what counts as its best so far."""

import numpy as np
import pytest
from pymoo.problems import get_problem

import layoutbench as lb
from layoutbench.metering.best_so_far import BestSoFar
from layoutbench.metering.clock import Clock
from layoutbench.metering.loop_runner import LoopRunner
from layoutbench.metering.meter import OUT_OF_TIME, Meter


def samples(problem, count=1):
    return problem.sample(count, np.random.default_rng(1))


@pytest.mark.parametrize(
    "ask",
    [
        lambda metered: metered.evaluate([1]),
        lambda metered: metered.walk(np.zeros(100)),
        lambda metered: lb.box(metered)([1]),
        lambda metered: lb.box(metered).evaluate([1]),
    ],
)
def test_an_invalid_request_costs_one_evaluation(ask):
    meter = Meter(lb.get_problem("mosetti-a", turbines=5))
    with pytest.raises(lb.InputError) as raised:
        ask(meter.view)
    assert (meter.used, meter.record.last_error) == (1, raised.value)


def test_assessing_a_layout_off_the_grid_costs_one_evaluation():
    problem = lb.get_problem("mosetti-a")
    meter = Meter(problem)
    meter.watch(lambda _: problem.assess([[123, 456]]))
    assert (meter.used, len(meter.best.X)) == (1, 0)


def test_a_gradient_that_the_budget_does_not_hold_is_not_given():
    problem, given = lb.get_problem("iea37-16"), []
    meter = Meter(problem, 2)
    meter.watch(lambda metered: given.append(metered.value_and_gradient(samples(problem)[0])))
    assert (given, meter.used, len(meter.best.X)) == ([], 2, 0)


def test_the_gradient_of_an_infeasible_layout_makes_no_feasible_result():
    problem = lb.get_problem("iea37-16")
    meter = Meter(problem)
    meter.view.value_and_gradient(10 * samples(problem)[0])
    assert meter.best.violation > 0 and meter.best.when == []


def test_a_plain_problems_bounds_are_constraints():
    meter = Meter(get_problem("sphere", n_var=2))  # from 0 to 1
    meter.view.evaluate(np.array([1.25, -0.5]))
    assert meter.best.violation == 0.75


def test_a_run_whose_time_is_over_at_once_still_makes_one_evaluation():
    problem = lb.get_problem("mosetti-a")
    meter = Meter(problem, seconds=1e-9)
    with meter.clock.running():
        meter.watch(lambda metered: [metered.evaluate(x) for x in samples(problem, 3)])
    assert (meter.used, meter.ended_by) == (1, OUT_OF_TIME)


def test_the_clock_stands_still_while_numba_compiles(monkeypatch):
    now, clock = [0.0], Clock()
    monkeypatch.setattr("layoutbench.metering.clock.time.perf_counter", lambda: now[0])
    with clock.running():
        now[0] += 1
        clock.on_start(None)
        now[0] += 10
        clock.on_end(None)
        now[0] += 2
    now[0] += 100
    assert clock.seconds == 3


def test_a_methods_own_evaluations_are_charged():
    class Helpful(lb.GridProblem):
        def value_of(self, x):
            return self.evaluate(x)

    lb.register_problem("helpful", use="mosetti-a")(Helpful)
    meter = Meter(lb.get_problem("helpful"))
    meter.view.value_of(np.ones(100))
    assert meter.used == 1


def test_a_compiled_loop_reports_its_front():
    problem = lb.get_problem("mosetti-a-pareto")
    meter, (x,) = Meter(problem), samples(problem)
    runner = LoopRunner.on(meter.view)
    runner.start(x)
    runner.report()
    assert runner.compiled and meter.used == 1 and np.array_equal(meter.best.X, [x])


def best_after(name, F, violation):
    problem = lb.get_problem(name)
    best = BestSoFar(problem, binary=True)
    best.add_rows(samples(problem, len(F)), np.array(F, float), np.array(violation, float), 0)
    return best


def test_infeasible_rows_are_in_no_trace_and_lose_to_any_feasible_one():
    assert best_after("mosetti-a", [[1]], [2]).is_beaten_by(5.0)
    best = best_after("mosetti-a", [[1], [5], [0], [4]], [2, 0, 1, 0])
    assert (best.when, best.values) == ([2, 4], [5, 4])


def test_a_target_is_reached_within_rounding():
    best = best_after("mosetti-a", [[1 + 1e-14]], [0])
    assert best.has_reached(1) and not best.has_reached(0.999)


def test_a_front_holds_feasible_rows_and_reaches_a_lower_hypervolume():
    problem = lb.get_problem("mosetti-a-pareto")
    (f,) = problem.evaluate(samples(problem))
    best = best_after("mosetti-a-pareto", [f, f - 1], [0, 1])
    assert np.array_equal(best.F, [f])
    assert best.has_reached(best.values[-1] / 2) and not best.has_reached(2 * best.values[-1])
