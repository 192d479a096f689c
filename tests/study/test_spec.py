from pathlib import Path

import pytest

from layoutbench.errors import InputError
from layoutbench.study.runner import run
from layoutbench.study.spec import load_study
from layoutbench.study.tasks import seed_of, tasks_of


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"run": 3}, "Did you mean 'runs'"),
        ({"problems": ["moseti-a"]}, "Did you mean 'mosetti-a'"),
        ({"problems": ["zzz-*"]}, "unknown problem"),
        ({"problems": []}, "problems"),
        ({"problems": "mosetti-a"}, "problems"),
        ({"problems": [3]}, "a name, a path or a table"),
        ({"problems": ["mosetti-a", "mosetti-?"]}, "stands twice"),
        ({"problems": [{"use": "mosetti-a", "budget": 0}]}, "budget"),
        ({"problems": [{"use": "mosetti-a", "turbines": 101}]}, "101"),
        ({"problems": [{"use": "iea37-16", "turbines": 400}]}, "400"),
        ({"problems": [{"name": "../x", "use": "mosetti-a"}]}, "not allowed"),
        ({"algorithms": ["chcc"]}, "Did you mean 'chc'"),
        ({"algorithms": [{"use": "chc", "popsize": 3}]}, "Did you mean 'pop_size'"),
        ({"algorithms": [{"use": "ga", "popsize": 3}]}, "Did you mean 'pop_size'"),
        ({"algorithms": ["chc", {"name": "CHC", "use": "chc"}]}, "stands twice"),
        ({"algorithms": [{"name": "=1+1", "use": "chc"}]}, "not allowed"),
        ({"algorithms": ["nsga2"]}, "nothing can run: nsga2 does not handle a single objective"),
        ({"baseline": "bpso"}, "one of the study's algorithms"),
        ({"name": "../x"}, "not allowed"),
        ({"runs": 0}, "runs"),
        ({"runs": 10**9}, "over the limit"),
        ({"budget": True}, "budget"),
        ({"budget": 10**30}, "budget"),
        ({"seed": 1.5}, "seed"),
        ({"time_limit": -1}, "time_limit"),
        ({"plugins": ["absent.py"]}, "absent.py"),
    ],
)
def test_bad_study_is_refused(small, change, message):
    with pytest.raises(InputError, match=message):
        load_study(small | change)


def test_bad_jobs_makes_no_folder(small):
    with pytest.raises(InputError, match="jobs"):
        run(load_study(small), Path("out"), jobs=0)
    assert not Path("out").exists()


def test_file_with_globs_budgets_and_plugins(write):
    write(
        "my work/more/mine.py",
        "lb.register_algorithm('mine', multi_objective=False)(lambda problem, rng: None)",
    )
    path = write(
        "my work/night run.toml",
        """
        problems = ["mosetti-a*", { name = "few", use = "mosetti-a", turbines = 9, budget = 50 }]
        algorithms = ["mine", "random"]
        plugins = ["more/mine.py"]
        budget = 1e3
        """,
    )
    info = load_study(path).info
    assert (info.name, info.baseline) == ("night-run", "mine")
    assert {each.name: each.budget for each in info.problems} == {
        "mosetti-a": 1000,
        "mosetti-a-pareto": 1000,
        "few": 50,
    }
    assert info.not_applicable == {
        "mosetti-a-pareto": {"mine": "mine does not handle several objectives"}
    }
    overridden = load_study(path, runs=2, budget=7).info
    assert [task.budget for task in tasks_of(overridden)] == [7] * 10


def test_names_in_the_catalogue():
    assert load_study("quickstart").name == "quickstart"
    with pytest.raises(InputError, match="Did you mean 'quickstart'"):
        load_study("quikstart")


def test_seeds_depend_on_names_and_number_alone(small):
    tasks = set(tasks_of(load_study(small).info))
    grown = small | {"algorithms": ["sa", *reversed(small["algorithms"])], "runs": 5}
    assert tasks < set(tasks_of(load_study(grown).info))
    assert len({task.seed for task in tasks}) == len(tasks)
    assert not {task.seed for task in tasks} & {
        task.seed for task in tasks_of(load_study(small | {"seed": 2}).info)
    }
    assert seed_of(1, "mosetti-a", "chc", 0) == 2082167907  # stored studies rest on it


def test_spec_and_plugins_import_nothing_heavy(python):
    code = (
        "import sys, layoutbench.study.spec; print({'numba', 'pandas', 'pymoo'} & set(sys.modules))"
    )
    assert python("-c", code).communicate() == ("set()\n", "")


@pytest.mark.parametrize(
    ("given", "start"),
    [
        ({"add": ["none.py"]}, "--add: none.py"),
        ({"add": ["gaa"]}, "--add: "),
        ({"add": ["ga", "ga"]}, "--add: algorithms: the name 'ga' stands twice"),
        ({"runs": 0}, "--runs: "),
        ({"runs": 10**6}, "with --runs 1000000: that makes"),
        ({"budget": -1}, "--budget: "),
    ],
)
def test_a_mistake_in_a_flag_is_not_blamed_on_the_studys_file(write, given, start):
    write("mine.toml", 'problems = ["mosetti-a"]\nalgorithms = ["ga", "sa"]')
    for study in ("mine.toml", "grids-1")[: 1 if given.get("runs") else 2]:
        with pytest.raises(InputError) as refusal:
            load_study(study, **given)
        assert str(refusal.value).removeprefix("mine.toml ").startswith(start)
        assert "grids-1.toml" not in str(refusal.value)
