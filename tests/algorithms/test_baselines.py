"""Each baseline is sound, and gives the results of its revision."""

import importlib.metadata
import platform
import sys
import tomllib
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import layoutbench as lb
from layoutbench.catalog.algorithms import algorithm_definition
from layoutbench.catalog.entries import Catalog
from layoutbench.study.execute import execute

NAMES = list(Catalog().entries("algorithms"))
BLIND = {"use": "random"}
PARETO = ("nsga2", "nsga3", "smsemoa", "spea2", "moead", "deap-nsga2", "mochc")
# A problem, a budget, the mean gap to the best known value in per cent that the algorithm must stay
# below, and a crippled version that must not.
QUALITY = {
    "relocate": ("iea37-36", 5000, 0.5, {"lattices": False}),
    "pair-table": ("site-train-06", 150, 1.0, {"use": "box-sa"}),
    "spread": ("site-train-05", 1, 1.0, BLIND),
    "box-sa": ("mosetti-a", 3000, 1.5, {"heat": 100}),
    "lattice": ("iea37-16", 1000, 3.0, BLIND),
    "sa": ("mosetti-a", 10_000, 2.0, {"decay": 1}),
    "sa-tuned": ("mosetti-b", 1500, 1.5, {"use": "sa"}),
    "chc": ("mosetti-a", 30_000, 0.15, {"pop_size": 2}),
    "chc-eshelman": ("mosetti-a", 10_000, 0.3, {"pop_size": 2}),
    "bpso": ("mosetti-a", 20_000, 2.0, {"inertia": 0.7}),
    "bpso-tvac": ("mosetti-a", 20_000, 10.3, {"c1": 0, "c1_end": 0, "c2": 0, "c2_end": 0}),
    "bpso-tvac-tuned": ("mosetti-a", 20_000, 2.0, {"use": "bpso-tvac"}),
    "turbine-swarm": ("ju-d2-n20-l3", 10_000, 8.0, {"c1": 0, "c2": 0}),
    "aga": ("ju-d2-n20-l3", 12_000, 3.8, {"elite": 1}),
    "pso": ("iea37-16", 5000, 8.0, {"c2": 0}),
    "qpso": ("ju-d2-n20-l3", 8000, 3.5, {"alpha": 3, "alpha_end": 3}),
    "qpso-box": ("site-train-05", 3000, 1.45, {"use": "qpso"}),
    "qpso-tuned": ("iea37-16", 10_000, 8.5, {"use": "qpso"}),
    "qpso-partial": ("iea37-16", 5000, 7.2, {"share": 1}),
    "lshade": ("ju-d2-n20-l3", 3000, 5.5, {"size_cap": 1}),
    "fode": ("ju-d2-n20-l3", 6000, 2.5, {"order": 0.01}),
    "gwo": ("iea37-16", 9000, 8.5, {"a": 0}),
    "feng-shen": ("iea37-16", 3000, 6.0, BLIND),
    "deem": ("iea37-16", 3000, 6.6, {"F": 0.05}),
    "sgd": ("iea37-16", 1000, 4.0, {"step": 0.1}),
    "slsqp": ("iea37-16", 1000, 6.0, {"iterations": 1}),
    "ga": ("mosetti-a", 3000, 3.0, {"crossover": 0}),
    "deap-ga": ("mosetti-a", 9000, 3.0, {"crossover": 0}),
    "de": ("iea37-16", 1500, 10.0, BLIND),
    "pymoo-pso": ("iea37-16", 1500, 10.0, {"pop_size": 500}),
    "cmaes": ("iea37-16", 1000, 10.0, {"sigma": 1e-6}),
    "nsga2-box": ("bilbao-a-pareto", 2000, 26.0, {"use": "random-box"}),
    **dict.fromkeys(PARETO, ("bilbao-a-pareto", 2000, 26.0, BLIND)),
}


@cache
def problem_and_best(name):
    best = lb.best(name)
    return lb.get_problem(name), best.get("objective") or best["hypervolume"]


def mean_gap(keys, name, budget):
    (problem, best), algorithm = problem_and_best(name), algorithm_definition(keys, Catalog())
    found = [execute(problem, algorithm, budget, seed).objective for seed in (1, 2, 3)]
    return 100 * abs(np.mean(found) / best - 1)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in NAMES if not name.startswith("random")])
def test_a_baseline_reaches_what_a_crippled_one_does_not(name):
    problem, budget, most, crippled = QUALITY[name]
    sound = {"use": name}
    assert mean_gap(sound, problem, budget) < most < mean_gap(sound | crippled, problem, budget)


@pytest.mark.slow
def test_random_search_is_as_good_as_the_best_of_independent_draws():
    problem = lb.get_problem("mosetti-a")
    draws = problem.evaluate(np.random.default_rng(1).random((20_000, 100)) < 0.5)
    found = [
        lb.solve(problem, algorithm="random", budget=100, seed=n)["objective"] for n in range(9)
    ]
    assert 0.002 < np.mean(draws < np.median(found)) < 0.02  # about 0.007 is expected


RECORDED = tomllib.loads(Path(__file__).with_name("seeded_results.toml").read_text())
SEEDED_PROBLEMS = ("mosetti-a", "ju-d2-n20-l3", "iea37-16", "bilbao-a-pareto")


def seeded_results(algorithm):
    problems = [problem_and_best(name)[0] for name in SEEDED_PROBLEMS]
    # Longer runs of these magnify the last digits, which differ between processors.
    budget = {"sgd": 45, "fode": 150}.get(algorithm.name, 700)
    return {
        problem.name(): execute(problem, algorithm, budget, seed=1).objective
        for problem in problems
        if not algorithm.unsupported(problem)
    }


@pytest.mark.parametrize("name", NAMES)
def test_a_seeded_result_changes_only_with_the_revision(name):
    for library, version in RECORDED["libraries"].items():
        if importlib.metadata.version(library).split(".")[0] != version:
            pytest.skip(f"the results were recorded with {library} {version}")
    algorithm = algorithm_definition(name, Catalog())
    key, found = f"{name} {algorithm.revision}", seeded_results(algorithm)
    advice = f'If this is meant, raise its revision and add ["NAME REVISION"] with {found}'
    assert key in RECORDED, advice
    corrected = RECORDED.get(f"{key} corrected", {})
    assert all(algorithm.correction_on(problem_and_best(each)[0]) for each in corrected)
    recorded = RECORDED[key] | corrected
    is_same = {each: found[each] for each in recorded} == pytest.approx(recorded, rel=1e-6)
    if not is_same and (sys.platform, platform.machine()) != ("linux", "x86_64"):
        pytest.skip("other last digits than on Linux for x86-64 send this search another way")
    assert is_same, advice
