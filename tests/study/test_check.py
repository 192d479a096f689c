import io
import sys
from pathlib import Path

import pytest

from layoutbench.cli.progress import progress_bar
from layoutbench.cli.workspace import init
from layoutbench.errors import InputError
from layoutbench.study.check import check_file
from layoutbench.study.runner import run
from layoutbench.study.spec import load_study

ALGORITHM = """
@lb.register_algorithm("mine", binary=False, fixed_count=True, continuous=False, multi_objective=False)
def mine(problem, rng):
    while True:
        {}
"""
PROBLEM = """
from pymoo.core.problem import Problem
@lb.register_problem("mine")
class Mine(Problem):
    def __init__(self):
        super().__init__(n_var=3, n_ieq_constr=1, xl=0, xu=1)
    def _evaluate(self, X, out):
        out["F"], out["G"] = {}
"""
OBJECTIVE = "lb.register_objective('mine')(lambda farms: {})"
WAKE = "import math\nlb.register_wake('mine')(lambda s, c, ct, d: {})"
BLIND = "problem.evaluate(problem.sample(50, rng))"


@pytest.mark.parametrize(
    ("text", "check", "words"),
    [
        ("x = 1", "loading", "registers nothing"),
        ("def f(:", "loading", "line 5"),
        (ALGORITHM.format("1 / 0"), "running", "line 8: ZeroDivisionError"),
        (ALGORITHM.format("return"), "running", "call problem.evaluate"),
        (ALGORITHM.format("problem.evaluate(np.ones((2, 3)))"), "shapes", "(layouts, 100)"),
        (ALGORITHM.format("problem.evaluate(rng.random((2, 100)))"), "shapes", "line 8"),
        (ALGORITHM.format(f"return {BLIND}"), "budget", "after 50 of 1,001"),
        (ALGORITHM.format(f"try: {BLIND}\n        except: pass"), "budget", "except Exception"),
        (
            ALGORITHM.format(BLIND.replace("rng", "np.random.default_rng()")),
            "seeding",
            "one seed differ",
        ),
        (
            ALGORITHM.format(BLIND.replace("rng", "np.random.default_rng(0)")),
            "seeding",
            "the same run",
        ),
        (
            ALGORITHM.format("problem.evaluate(rng.random((50, 100)) < 0.9)"),
            "feasibility",
            "problem.repair",
        ),
        (ALGORITHM.format(BLIND).replace("True,", "False,"), "capabilities", "no layout problem"),
        (PROBLEM.format("X[:, 0] * np.nan, -X[:, 0]"), "shapes", "NaN"),
        (PROBLEM.format("X[:, 0] + X.sum(), -X[:, 0]"), "shapes", "axis=1"),
        (PROBLEM.format("np.random.random(len(X)), -X[:, 0]"), "seeding", "random numbers"),
        (PROBLEM.format("X[:, 0], X[:, 0] + 1"), "feasibility", "sign"),
        (OBJECTIVE.format("farms.power_kw.sum()"), "running", "one number a farm"),
        (OBJECTIVE.format("farms.power_kw * np.nan"), "shapes", "NaN"),
        (WAKE.format("d / s"), "deficits", "gives 2.0 at 0.5 D"),
        (WAKE.format("math.sqrt(1 - d / s) / 2"), "deficits", "near wake"),
        (WAKE.format("float(Path('0.5').name)"), "running", "cannot be compiled"),
    ],
)
def test_each_mistake_is_explained(write, text, check, words):
    (failure,) = [each for each in check_file(write("mine.py", text)) if not each.passed]
    assert failure.check == check
    assert words in failure.explanation


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('use = "chc"\npopsize = 3', "Did you mean 'pop_size'"),
        ('use = "mosetti-a"\nturbins = 3', "Did you mean 'turbine"),
        ('use = "iea37-16"\nturbines = 400', "400"),
        ('problems = ["mosetti-a"]', "algorithms: is missing"),
        ("use = ", "not valid TOML"),
    ],
)
def test_a_bad_entry_is_explained(write, text, words):
    (failure,) = [each for each in check_file(write("mine.toml", text)) if not each.passed]
    assert words in failure.explanation


def test_a_missing_file_is_bad_input():
    with pytest.raises(InputError, match=r"absent\.py"):
        check_file(Path("absent.py"))


def test_a_new_workspace_passes_and_runs():
    _, plugin, problem, study, *_ = init(Path("my work"))
    assert [
        each for path in (plugin, problem, study) for each in check_file(path) if not each.passed
    ] == []
    runs = run(load_study(study, runs=1, budget=200), Path("out"), jobs=1).runs
    assert [(each.feasible, each.evaluations) for each in runs] == [(True, 200)] * 8


def test_init_overwrites_nothing(write):
    readme = write("README.md", "mine")
    plugin = init(Path())[0]
    plugin.write_text("edited")
    with pytest.raises(InputError, match="exists already"):
        init(Path())
    assert (readme.read_text(), plugin.read_text()) == ("mine", "edited")


@pytest.mark.parametrize("terminal", [False, True])
def test_the_bar_is_drawn_on_a_terminal_only(monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    with progress_bar("Runs") as progress:
        progress(1, 3)
        progress(3, 3)
    assert "3/3" in stream.getvalue() if terminal else stream.getvalue() == ""


@pytest.mark.parametrize(("least_mwh", "is_feasible"), [(390_000, True), (470_000, False)])
def test_a_limit_fails_only_if_a_search_cannot_keep_it(write, least_mwh, is_feasible):
    text = f'use = "iea37-16"\nlimits = [{{ name = "energy", min = {least_mwh} }}]'
    (finding,) = (each for each in check_file(write("a.toml", text)) if each.check == "feasibility")
    assert finding.passed == is_feasible and "andom layouts" in finding.explanation
