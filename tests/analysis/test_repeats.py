"""Runs that are all identical count as one, and runs that only end alike do not."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import layoutbench as lb
from layoutbench.analysis.comparison import compare
from layoutbench.analysis.repeats import are_one_run
from layoutbench.report.tables.success import success_table
from layoutbench.report.words.findings import cautions
from layoutbench.report.words.methods import methods_text
from layoutbench.study.runner import run
from layoutbench.study.spec import load_study


@pytest.fixture
def results(computed):
    best = lb.best("mosetti-a")
    optimum = np.column_stack([best["x"], best["y"]])

    @lb.register_algorithm("seeds-itself")
    def seeds_itself(problem, rng):
        problem.evaluate(problem.sample(50, np.random.default_rng(42)))

    @lb.register_algorithm("ends-on-it")
    def ends_on_it(problem, rng):
        problem.evaluate(np.vstack([problem.sample(49, rng), problem.encode(optimum)]))

    @lb.register_algorithm("begins-on-it")
    def begins_on_it(problem, rng):
        problem.evaluate(np.vstack([problem.encode(optimum), problem.sample(49, rng)]))

    names = ["random", "seeds-itself", "ends-on-it", "begins-on-it"]
    study = load_study({"problems": ["mosetti-a"], "algorithms": names}, runs=6, budget=50)
    return run(study, Path("out"))


def test_identical_runs_are_named_and_count_once(results):
    (comparison,) = compare(results)
    assert comparison.with_identical_runs == ["seeds-itself"]
    outcomes = {name: test.outcome for name, test in comparison.against_baseline.items()}
    assert outcomes == {
        "seeds-itself": "untested",
        "ends-on-it": "better",
        "begins-on-it": "better",
    }
    others = [each.losses for name, each in comparison.samples.items() if name != "seeds-itself"]
    assert comparison.kruskal == pytest.approx(tuple(stats.kruskal(*others)))
    intervals = success_table(comparison).columns[2]
    assert [" to " in text for text in intervals.texts] == [True, False, True, True]
    (caution,) = cautions([comparison])
    assert caution.startswith("The runs of seeds-itself on mosetti-a are all identical")
    paragraph = methods_text(results, [comparison])
    assert "counted them as one" in paragraph and "independent" not in paragraph


def test_timed_runs_are_one_run_that_is_cut_off_at_different_points(results):
    def cut(whole, steps):
        when, values = whole.trace_evaluations[:steps], whole.trace_values[:steps]
        changes = {"trace_evaluations": when, "trace_values": values, "evaluations": int(when[-1])}
        return whole.model_copy(update=changes | {"budget_seconds": 1.0})

    info = results.study.problems[0]
    first, second = [each for each in results.runs if len(each.trace_values) > 3][:2]
    assert are_one_run([cut(first, 2), cut(first, 4)], info)
    assert not are_one_run([cut(first, 2), cut(second, 4)], info)
