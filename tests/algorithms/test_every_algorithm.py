"""Every registered algorithm, on every kind of problem that it supports; and their places in pymoo
and DEAP.
"""

import pickle
import random
from functools import cache

import numpy as np
import pytest
import twins
from deap import algorithms as deap_algorithms
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import layoutbench as lb
from layoutbench.catalog.algorithms import algorithm_definition
from layoutbench.catalog.entries import Catalog
from layoutbench.metering.meter import GRADIENT_COST, Meter
from layoutbench.study.execute import execute

KINDS = {
    "free count": ("bilbao-b", {}),
    "fixed count with forbidden cells": ("ju-d3-n15-l5", {}),
    "resource map": ("celik-wakes", {}),
    "continuous": ("iea37-cs3", {"turbines": 8}),
    "Ct curve": ("hornsrev", {"turbines": 6, "wind": {"step_deg": 0}}),
    "front on a grid": ("mosetti-a-pareto", {}),
    "front with constraints": ("mosetti-a-pareto", {"zones": "/".join(["xx........"] * 10)}),
    "front off the grid": (
        "iea37-16",
        {
            "turbines": 5,
            "objective": ["energy", "efficiency"],
            "scaling": {"best": [2e5, 1], "worst": [0, 0]},
        },
    ),
}
NAMES = list(Catalog().entries("algorithms"))


@cache
def problem_of(kind):
    return lb.get_problem(KINDS[kind][0], **KINDS[kind][1])


def run(problem, name, budget, seed):
    result = execute(problem, algorithm_definition(name, Catalog()), budget, seed)
    assert result.status == "ok", result.error
    return result


def objectives(problem, name, budget, runs):
    problem = lb.get_problem(problem)
    return np.array([run(problem, name, budget, seed).objective for seed in range(runs)])


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_budget_seed_and_feasibility(name):
    supported = [
        problem_of(kind)
        for kind in KINDS
        if not algorithm_definition(name, Catalog()).unsupported(problem_of(kind))
    ]
    assert supported
    for problem in supported:
        budget = 701 if problem is supported[0] else 211
        first, again, other = (run(problem, name, budget, seed) for seed in (0, 0, 1))
        spent = (1, "the algorithm returned") if name == "spread" else (budget, "")
        assert (first.evaluations, first.stop_reason, first.feasible) == (*spent, True)
        assert first.to_dict() | {"seconds": 0} == again.to_dict() | {"seconds": 0}
        # A first layout without wakes leaves the same trace from any seed.
        same_trace = first.trace_values.tolist() == other.trace_values.tolist()
        assert not same_trace or first.to_dict()["solutions"] != other.to_dict()["solutions"]
        assert all(
            twins.is_feasible(problem.definition, solution.xy) for solution in first.solutions
        )
        for small in (1, 2, 13):
            assert run(problem, name, small, 0).evaluations == min(small, spent[0])


def home_of(name):
    return next(
        p
        for p in map(problem_of, KINDS)
        if not algorithm_definition(name, Catalog()).unsupported(p)
    )


FUNCTIONS = {"box-sa", "pair-table", "spread"}  # which run as one generation
OURS = [
    name
    for name in NAMES
    if not algorithm_definition(name, Catalog()).factory and name not in FUNCTIONS
]


@pytest.mark.parametrize("name", OURS)
def test_minimize_callbacks_and_ask_tell(name):
    problem, seen = home_of(name), []
    counted = Meter(problem, 10**9)
    results = []

    def note(algorithm):
        seen.append((algorithm.opt.get("F").min(axis=0), len(algorithm.pop)))

    def with_callback(metered):
        results.append(
            minimize(
                metered, lb.get_algorithm(name, problem), ("n_eval", 1001), seed=3, callback=note
            )
        )

    counted.watch(with_callback)
    result = minimize(
        problem, lb.get_algorithm(name, problem), ("n_eval", 1001), seed=3, save_history=True
    )
    assert (
        counted.used == result.algorithm.evaluator.n_eval == 1001
        and len(seen) == len(result.history) > 1
    )
    assert np.array_equal(result.X, results[0].X)
    assert problem.evaluate(result.X, return_values_of=["F"]) == pytest.approx(result.F, rel=1e-9)

    asking = lb.get_algorithm(name, problem).setup(problem, termination=("n_eval", 1001), seed=3)
    while asking.has_next():
        population = asking.ask()
        asking.evaluator.eval(problem, population)
        asking.tell(infills=population)
    assert np.array_equal(asking.result().X, result.X)


@pytest.mark.parametrize("name", ["chc", "relocate", "mochc"])
def test_other_terminations_and_the_display(name, capsys):
    problem = home_of(name)
    result = minimize(problem, lb.get_algorithm(name, problem), ("n_gen", 3), seed=1, verbose=True)
    assert result.X is not None and len(capsys.readouterr().out.splitlines()) == 3 + 3


class OneMax(Problem):
    def __init__(self):
        super().__init__(n_var=60, xl=0, xu=1, vtype=bool)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = -X.sum(axis=1)


@pytest.mark.parametrize(
    ("algorithm", "problem", "optimum"),
    [
        (lb.CHC(), OneMax(), -60),
        (lb.BinaryPSO(), OneMax(), -60),
        (lb.PSO(), get_problem("sphere"), 0),
        (lb.QPSO(), get_problem("sphere"), 0),
        (lb.QPSO(), get_problem("g6"), -6961.8),
    ],
)
def test_problems_that_are_not_ours(algorithm, problem, optimum):
    assert minimize(problem, algorithm, ("n_eval", 30_000), seed=1).F[0] == pytest.approx(
        optimum, rel=0.02, abs=1e-6
    )


def test_a_misspelt_option_is_refused():
    for build in (
        lambda: lb.CHC(popsize=3),
        lambda: lb.get_algorithm("ga", problem_of("free count"), popsize=8),
    ):
        with pytest.raises(lb.InputError, match="Did you mean 'pop_size'"):
            build()


def test_a_pair_that_cannot_work_is_named():
    with pytest.raises(lb.InputError, match="chc does not handle continuous variables"):
        lb.get_algorithm("chc", problem_of("continuous"))
    for algorithm, problem in (
        (lb.CHC(), "sphere"),
        (lb.BinaryPSO(), "sphere"),
        (lb.PSO(), "zdt1"),
        (lb.QPSO(), "zdt1"),
    ):
        with pytest.raises(lb.InputError, match="cannot solve"):
            minimize(get_problem(problem), algorithm, ("n_eval", 300))


@pytest.mark.parametrize("turbines", [None, 30])
def test_hux_swaps_half_of_the_difference(turbines):
    problem, rng = lb.get_problem("mosetti-a", turbines=turbines), np.random.default_rng(1)
    X = problem.sample(40, rng)
    children = (
        lb.HUX()
        .do(problem, Population.new(X=X), np.arange(40).reshape(20, 2), random_state=rng)
        .get("X")
    )
    a, b, c, d = X[::2], X[1::2], children[:20], children[20:]
    assert np.array_equal(a & b, c & d) and np.array_equal(a | b, c | d)
    assert np.abs((a != c).sum(axis=1) - (a != b).sum(axis=1) / 2).max() <= 1
    assert turbines is None or (children.sum(axis=1) == 30).all()


def test_our_operators_serve_pymoos_ga():
    problem = problem_of("fixed count with forbidden cells")
    operators = {
        "sampling": lb.LayoutSampling(),
        "crossover": lb.HUX(),
        "repair": lb.LayoutRepair(),
    }
    result = minimize(
        problem, GA(20, mutation=lb.CataclysmicMutation(0.02), **operators), ("n_gen", 10), seed=1
    )
    assert result.pop.get("feas").all() and twins.is_feasible(
        problem.definition, problem.decode(result.X)
    )


@pytest.mark.parametrize("kind", KINDS)
def test_the_deap_bridge(kind):
    problem = problem_of(kind)

    def evolve():
        random.seed(1)
        toolbox = lb.deap_toolbox(problem)
        return deap_algorithms.eaMuPlusLambda(
            toolbox.population(n=12), toolbox, 12, 12, 0.6, 0.3, 4, verbose=False
        )[0]

    population = pickle.loads(pickle.dumps(evolve()))
    assert population == evolve()
    for individual in population:
        assert twins.is_feasible(problem.definition, problem.decode(individual))
        assert individual.fitness.values == pytest.approx(
            problem.evaluate(individual, return_values_of=["F"])
        )


def test_a_gradient_is_charged():
    meter, x = (
        Meter(problem_of("continuous"), 100),
        problem_of("continuous").sample(1, np.random.default_rng(0))[0],
    )
    meter.watch(lambda problem: problem.value_and_gradient(x))
    assert meter.used == GRADIENT_COST == 3


@pytest.mark.slow
def test_relocate_gives_the_same_on_any_number_of_threads(monkeypatch):
    def trace(threads):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        return run(lb.get_problem("iea37-16"), "relocate", 300_000, 1).to_dict() | {"seconds": 0}

    assert trace("1") == trace("3")


def test_a_full_grid_stops_early_and_says_why():
    result = run(lb.get_problem("mosetti-a", turbines=100), "sa", 1000, 1)
    assert (result.evaluations, result.stop_reason, result.feasible) == (
        1,
        "no feasible move was found",
        True,
    )


@pytest.mark.slow
def test_chc_reaches_the_optimum_of_mosetti_a():
    assert (objectives("mosetti-a", "chc", 200_000, 30) < 0.00154340330).sum() >= 27


@pytest.mark.parametrize(
    ("name", "best_found"), [("bilbao-a", 10_831_137.37), ("bilbao-b", 9_158_647.67)]
)
@pytest.mark.slow
def test_chc_on_bilbao(name, best_found):
    assert objectives(name, "chc", 500_000, 2).min() >= 0.999 * best_found


@pytest.mark.slow
def test_mochc_nears_the_exact_front():
    assert (
        objectives("mosetti-a-pareto", "mochc", 100_000, 2).min()
        >= 0.99 * lb.best("mosetti-a-pareto")["hypervolume"]
    )


@pytest.mark.slow
def test_qpso_beats_grady():
    assert objectives("giacomolli", "qpso", 50_000, 2).min() > 0.92025092


@pytest.mark.slow
def test_slsqp_and_relocate_beat_the_baseline_by_far():
    assert objectives("iea37-16", "slsqp", 5000, 1)[0] > 400_000
    assert objectives("iea37-64", "relocate", 100_000, 1)[0] > 1_543_800
