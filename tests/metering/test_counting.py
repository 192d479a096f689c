"""All that an algorithm evaluates is counted, by whichever way, and a run ends at its budget."""

import copy
import dataclasses
import pickle
import threading

import numpy as np
import pytest
from pymoo.optimize import minimize
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultSingleObjectiveTermination

import layoutbench as lb
from layoutbench.catalog.algorithms import algorithm_definition
from layoutbench.catalog.entries import Catalog
from layoutbench.metering.meter import Meter
from layoutbench.study.execute import execute

OPTIMUM = 0.00154340329  # of mosetti-a


def tried(function, name="mosetti-a", budget=300, **changes):
    lb.register_algorithm("mine")(function)
    problem = lb.get_problem(name, **changes)
    return execute(problem, algorithm_definition("mine", Catalog()), budget, seed=1)


def xy_of(found):
    return np.column_stack([found["x"], found["y"]])


@pytest.mark.parametrize("by_name", [True, False])
def test_a_hybrid_pays_for_the_solve_that_it_starts_from(by_name):
    def hybrid(problem, rng):
        found = lb.solve(problem.name() if by_name else problem, budget=20_000)
        problem.evaluate(problem.encode(xy_of(found)))

    whole, cut = tried(hybrid, budget=50_000), tried(hybrid, budget=200)
    assert whole.evaluations == 20_001 and whole.evaluations_to_best > 100
    assert whole.objective == pytest.approx(OPTIMUM, rel=0.002)
    assert (cut.status, cut.evaluations) == ("ok", 200) and cut.objective > 1.01 * OPTIMUM
    assert "layoutbench's functions" in whole.uses


WAYS_ROUND = {
    "evaluate": lambda name, x: lb.evaluate(name, lb.get_problem(name).decode(x)),
    "a fresh problem": lambda name, x: lb.get_problem(name).evaluate(x),
    "its assess": lambda name, x: (fresh := lb.get_problem(name)).assess(fresh.decode(x)),
    "its walk": lambda name, x: lb.get_problem(name).walk(x),
    "a changed problem": lambda name, x: lb.get_problem(name, radius="rotor").evaluate(x),
}


@pytest.mark.parametrize("way", WAYS_ROUND)
def test_scoring_by_name_is_counted(way):
    def search(problem, rng):
        problem.evaluate(problem.sample(1, rng))
        for x in problem.sample(4, rng):
            WAYS_ROUND[way](problem.name(), x)

    run = tried(search)
    assert (run.error, run.evaluations) == ("", 5)


def test_a_thread_of_the_algorithm_is_counted(monkeypatch):
    monkeypatch.setattr("layoutbench.problems.running._Process.one_run_at_a_time", True)

    def search(problem, rng):
        X = problem.sample(7, rng)
        thread = threading.Thread(target=lambda: lb.get_problem("mosetti-a").evaluate(X))
        thread.start()
        thread.join()

    assert tried(search).evaluations == 7


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda problem: lb.best(problem.name()), "best cannot be called during a run"),
        (lambda problem: lb.audit(problem.name()), "audit cannot be called during a run"),
        (lambda problem: problem.farm, "problem.farm is not open during a run"),
        (lambda problem: problem.assess([[100, 100]]), "use evaluate, walk and facts"),
        (pickle.dumps, "cannot be pickled during a run"),
    ],
)
def test_what_cannot_be_counted_is_refused(call, message):
    assert message in tried(lambda problem, rng: call(problem)).error


def test_an_unknown_value_is_an_error():
    def ask(problem, rng):
        problem.evaluate(problem.sample(2, rng), return_values_of=["F", "turbines_kw"])

    assert "Did you mean 'turbine_kw'" in tried(ask).error
    with pytest.raises(lb.InputError, match="unknown value 'turbines_kw'"):
        ask(lb.get_problem("iea37-16"), np.random.default_rng(1))


@pytest.mark.parametrize("name", ["ju-d2-n15-l3", "iea37-16"])
def test_facts_turbine_power_and_walks_cost_what_is_documented(name):
    seen = {}

    def search(problem, rng):
        seen["facts"], (x,) = problem.facts, problem.sample(1, rng)
        costs = seen["costs"] = [problem.evaluations]
        seen["kw"] = problem.evaluate(x, return_values_of=["turbine_kw"])
        costs.append(problem.evaluations)
        walk = seen["walk"] = problem.walk(x)
        seen["start"] = walk.xy
        costs.append(problem.evaluations)
        assert walk.try_move(0, walk.xy[1]) is None and walk.try_move(0, [1e6, 0]) is None
        costs.append(problem.evaluations)
        for point in problem.decode(problem.sample(1, rng)[0]):
            if (f := walk.try_move(0, point)) is not None:
                walk.keep()
                seen["f"] = f
                break
        costs.append(problem.evaluations)

    run, problem = tried(search, name), lb.get_problem(name)
    facts, kw, walk = seen["facts"], seen["kw"], seen["walk"]
    assert (run.error, run.uses) == ("", ["coordinates", "site", "turbine_kw", "walk"])
    assert seen["costs"] == [0, 1, 2, 2, 3]
    assert kw[kw > 0] == pytest.approx(problem.assess(seen["start"]).waked_kw)
    assert len(kw) == (144 if problem.space.binary else 16)
    assert seen["f"] == walk.f == pytest.approx(-problem.assess(walk.xy).objective)
    assert facts.frequency.sum() == pytest.approx(1) and facts.boundary.area > 0
    assert (facts.cells is None) == (facts.allowed is None) == (name == "iea37-16")


@pytest.mark.parametrize(
    ("read", "uses"),
    [
        (lambda problem, x: problem.repair(x), []),
        (lambda problem, x: lb.box(problem).repair(x), []),
        (lambda problem, x: lb.box(problem).decode(x), ["coordinates"]),
        (lambda problem, x: problem.encode(x.reshape(-1, 2)), ["coordinates"]),
        (lambda problem, x: (problem.facts.boundary, problem.facts.spacing_m), ["site"]),
        (lambda problem, x: lb.box(problem).facts.frequency, ["rose", "site"]),
        (lambda problem, x: vars(problem.facts), ["rose", "site"]),
        (lambda problem, x: pickle.loads(pickle.dumps(problem.facts)).fixed, ["rose", "site"]),
        (lambda problem, x: dataclasses.replace(problem.facts, types=()), ["rose", "site"]),
        (lambda problem, x: lb.get_problem("iea37-16").facts.directions_deg, ["rose", "site"]),
    ],
)
def test_a_run_records_what_it_read(read, uses):
    def search(problem, rng):
        (x,) = problem.sample(1, rng)
        problem.evaluate(x)
        read(problem, x)

    run = tried(search, "iea37-16")
    assert (run.error, run.uses) == ("", uses)


TERMINATIONS = {
    "joined": lambda: TerminationCollection(
        get_termination("n_eval", 2000), get_termination("time", "01:00:00")
    ),
    "default": lambda: DefaultSingleObjectiveTermination(n_max_evals=2000, period=10**6),
}


@pytest.mark.parametrize("kind", TERMINATIONS)
@pytest.mark.parametrize("name", ["relocate", "sa", "feng-shen", "slsqp", "qpso"])
def test_a_joined_termination_is_not_passed(name, kind):
    problem = lb.get_problem("iea37-16")
    meter = Meter(problem)
    algorithm = lb.get_algorithm(name, problem)
    meter.watch(lambda metered: minimize(metered, algorithm, TERMINATIONS[kind](), seed=1))
    assert meter.used == 2000


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
@pytest.mark.parametrize("name", ["relocate", "sa", "feng-shen", "deem", "sgd", "slsqp", "qpso"])
def test_a_pickled_algorithm_resumes_its_search(name, clone):
    problem = lb.get_problem("iea37-16")
    algorithm = lb.get_algorithm(name, problem).setup(problem, termination=("n_eval", 1500), seed=1)
    for _ in range(2):
        algorithm.next()
    assert algorithm.has_next()
    resumed = clone(algorithm)
    first, second = algorithm.run(), resumed.run()
    assert np.array_equal(first.X, second.X) and resumed.evaluator.n_eval == 1500


@pytest.mark.parametrize("name", ["chc", "sa"])
def test_history_shares_the_problems_tables(name):
    problem = lb.get_problem("mosetti-c")
    problem.evaluate(np.ones(100))  # it fills the tables
    algorithm = lb.get_algorithm(name, problem)
    history = minimize(problem, algorithm, ("n_eval", 2000), seed=1, save_history=True).history
    assert len(history) > 10
    assert all(each.problem.grid_model is problem.grid_model for each in history)


def test_slsqp_keeps_its_last_iterate():
    """Its random starts give about 700,000 MWh."""
    assert lb.solve("iea37-36", algorithm="slsqp", budget=300)["aep_mwh"] > 820_000


def test_slsqp_pays_once_for_each_point():
    problem, points = lb.get_problem("iea37-16"), []
    evaluate, gradient = problem._evaluate, problem.value_and_gradient
    problem._evaluate = lambda X, *rest: (points.append(X.tobytes()), evaluate(X, *rest))
    problem.value_and_gradient = lambda x: (points.append(x.tobytes()), gradient(x))[1]
    meter = Meter(problem, 1500)
    algorithm = lb.get_algorithm("slsqp", problem)
    meter.watch(lambda metered: minimize(metered, algorithm, ("n_eval", 1500), seed=1))
    assert len(set(points)) == len(points) > 400
