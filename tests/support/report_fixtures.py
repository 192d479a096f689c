"""Made-up results, for cases that must be exact, and two small stored studies."""

from dataclasses import replace

import numpy as np
import pytest

from layoutbench.analysis.comparison import compare
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.study.records import (
    AlgorithmInfo,
    Measure,
    ProblemInfo,
    Results,
    Run,
    Scale,
    Solution,
    StudyInfo,
    TrackInfo,
)
from layoutbench.study.runner import run
from layoutbench.study.spec import load_study
from layoutbench.study.store import load


def _run(problem, algorithm, number, value):
    keys = {
        "problem": problem,
        "algorithm": algorithm,
        "run": number,
        "seed": number,
        "budget": 100,
    }
    keys |= {"fingerprint": "", "versions": {"layoutbench": "1"}}
    if value == "failed":
        return Run(**keys, status="failed", error="Traceback\nValueError: broken\n")
    keys |= {"status": "ok", "evaluations": 100}
    if value == "infeasible":
        return Run(**keys, objective=-1e6, solutions=[Solution(objective=[-1e6], x=np.zeros(2))])
    when = 10 * (number % 10 + 1)
    trace = {"evaluations_to_best": when, "trace_evaluations": [when], "trace_values": [value]}
    return Run(
        **keys,
        **trace,
        feasible=True,
        objective=value,
        solutions=[Solution(objective=[value], x=np.ones(2))],
    )


@pytest.fixture(scope="session")
def made_up():
    """Results from values[problem][algorithm], lists of numbers, "failed" and "infeasible".

    The baseline is `a`.
    """

    def build(values, maximize=False, **info):
        names = list(dict.fromkeys(["a", *(name for runs in values.values() for name in runs)]))
        info = {
            "objectives": [Measure(label="f", maximize=maximize)],
            "fingerprint": "",
            "budget": 100,
        } | info
        problems = [
            ProblemInfo(
                name=name, definition=ProblemDefinition(name=name, plugin="gone").to_dict(), **info
            )
            for name in values
        ]
        algorithms = [
            AlgorithmInfo(name=name, fingerprint="", definition={}, settings={}) for name in names
        ]
        study = StudyInfo(
            name="made-up", runs=1, seed=1, baseline="a", problems=problems, algorithms=algorithms
        )
        runs = [
            _run(problem, name, number, value)
            for problem, own in values.items()
            for name in names
            for number, value in enumerate(own.get(name, ()))
        ]
        return Results(study, runs)

    return build


@pytest.fixture(scope="session")
def on_track(made_up):
    """Made-up results on a track whose values are minimised, from 50 at random to 10 at best."""

    def build(values, track_runs=None, **changes):
        results = made_up(values)
        runs = len(next(iter(values.values()))["a"])
        scale = Scale(fingerprint="", budget=100, random=50, best=10)
        problems = dict.fromkeys(values, scale)
        track = TrackInfo(
            name="t", runs=track_runs or runs, seed=1, revisions={}, problems=problems
        )
        study = results.study.model_copy(update={"track": track, "runs": runs} | changes)
        return study, compare(replace(results, study=study))

    return build


def _stored(folder, **keys):
    run(load_study({"name": "small", "runs": 6, "seed": 1, **keys}), folder, jobs=1)
    return load([folder])


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    problems = ["mosetti-a", "iea37-16"]
    keys = {
        "problems": problems,
        "algorithms": ["sa", "random", "chc"],
        "baseline": "sa",
        "budget": 400,
    }
    return _stored(tmp_path_factory.mktemp("single"), **keys)


@pytest.fixture(scope="session")
def stored_pareto(tmp_path_factory):
    problems = ["mosetti-a-pareto", "mosetti-b-pareto"]
    keys = {
        "problems": problems,
        "algorithms": ["mochc", "random"],
        "baseline": "mochc",
        "budget": 300,
    }
    return _stored(tmp_path_factory.mktemp("pareto"), **keys)
