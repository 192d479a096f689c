"""The methods say what each algorithm started from, and what they say is true."""

from pathlib import Path

import numpy as np
import pytest

import layoutbench as lb
from layoutbench.catalog.algorithms import algorithm_definition
from layoutbench.catalog.entries import Catalog
from layoutbench.problems.running import current_meter
from layoutbench.report.words.starts import start_sentences
from layoutbench.spaces.base import Space
from layoutbench.study.execute import execute
from layoutbench.study.runner import run
from layoutbench.study.spec import load_study

CAPPED = {"name": "capped", "use": "mosetti-a", "max_turbines": 10}


def test_the_starts_are_stated(computed):
    lb.register_algorithm("mine", box=True)(lambda problem, rng: problem(problem.xl))
    problems = [CAPPED, {"name": "free", "use": "iea37-16", "turbines": 3}]
    study = load_study(
        {"problems": problems, "algorithms": ["random", "de", "mine"]}, runs=1, budget=5
    )
    who, on_grid, off_grid = start_sentences(run(study, Path("out")))
    assert who == (
        "In these runs, random started from random layouts; de started from random vectors of the"
        " box on capped, and from random layouts on free; mine started from what the plugin's own"
        " code chose."
    )
    assert "density that is drawn evenly" in on_grid and "cut to the most turbines" in on_grid
    assert "one by one" in off_grid and "in the rectangle around the site" in off_grid


def test_the_stated_distributions_are_the_true_ones():
    rng = np.random.default_rng(1)
    free, capped = lb.get_problem("mosetti-a"), lb.get_problem("mosetti-a", max_turbines=10)
    assert free.sample(500, rng).mean() == pytest.approx(0.5, abs=0.01)
    counts = capped.sample(2000, rng).sum(axis=1)
    plain = np.clip(rng.binomial(100, rng.uniform(0, 0.1, 20_000)), 1, 10)
    assert np.bincount(counts) / 2000 == pytest.approx(np.bincount(plain) / 20_000, abs=0.03)
    box = lb.box(capped)
    assert {len(box.decode(x)) for x in box.sample(20, rng)} == {10}


@pytest.mark.parametrize(
    "name", sorted(Catalog().entries("algorithms").keys() - {"lattice", "relocate"})
)
def test_every_other_built_in_algorithm_starts_from_a_sample(name, monkeypatch):
    """One that starts from anything else needs its own words in report/words/starts.py."""

    def refuse(*arguments):
        raise LookupError(f"it samples after {current_meter().used} evaluations")

    algorithm = algorithm_definition(name, Catalog())
    problems = map(lb.get_problem, ("ju-d1-n15-l0", "iea37-16", "mosetti-a-pareto", "mosetti-a"))
    problem = next(each for each in problems if not algorithm.unsupported(each))
    monkeypatch.setattr(Space, "sample", refuse)
    assert "it samples after 0 evaluations" in execute(problem, algorithm, 50, seed=1).error
