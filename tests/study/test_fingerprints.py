"""Runs of different things are never pooled: whatever can change a result makes its runs stale."""

import json
import shutil
from pathlib import Path

import pytest

import layoutbench as lb
from layoutbench.algorithms.papers.chc import CHC
from layoutbench.farm.wake import Gaussian
from layoutbench.study.runner import run
from layoutbench.study.spec import load_study
from layoutbench.study.store import load

SEARCH = """
    import shapely
    from mylib.sizes import SIZE

    def search(problem, rng):
        problem.evaluate(problem.sample(SIZE, rng))
"""
SCRIPT = """
    from layoutbench.study.runner import run
    from layoutbench.study.spec import load_study

    entry = {"name": "entry", "implementation": "mylib:search", "supports": {"binary": True}}
    keys = {"problems": ["mosetti-a"], "algorithms": ["plugin", entry], "budget": 50}
    results = run(load_study(keys, runs=int(os.environ["RUNS"])), Path("out"), jobs=1)
    print([each.evaluations for each in results.runs])
"""
# This is how setuptools makes an editable install: a finder that maps the name to the folder.
EDITABLE = """
    import importlib.util, sys

    class Finder:
        @staticmethod
        def find_spec(name, path=None, target=None):
            if name == "mylib":
                return importlib.util.spec_from_file_location(name, {file!r})

    sys.meta_path.append(Finder)
"""


@pytest.mark.slow
@pytest.mark.parametrize("how", ["PYTHONPATH", "editable install"])
def test_an_edit_of_the_authors_own_package_makes_runs_stale(write, python, how):
    package = write("far/away/mylib/__init__.py", SEARCH)
    write("algorithms/plugin.py", "import mylib\nlb.register_algorithm('plugin')(mylib.search)")
    script, path = write("script.py", SCRIPT), package.parents[1]
    if how == "editable install":
        path = write("site-packages/sitecustomize.py", EDITABLE.format(file=str(package))).parent

    def study(size, runs):
        write("far/away/mylib/sizes.py", f"SIZE = {size}")
        env = {"PYTHONPATH": str(path), "RUNS": str(runs), "PYTHONDONTWRITEBYTECODE": "1"}
        return python(script, env=env).communicate()

    assert study(5, runs=1)[0] == "[5, 5]\n"
    printed, said = study(6, runs=2)
    assert printed == "[6, 6, 6, 6]\n"
    assert "Stale runs: 2" in said and "code that it imports has changed" in said
    assert all("shapely" in each.versions for each in load([Path("out")]).runs)


def change_default(monkeypatch, kind, field, value):
    monkeypatch.setattr(kind.model_fields[field], "default", value)
    kind.model_rebuild(force=True)


def test_a_changed_default_makes_runs_stale(small, computed, caplog):
    problem = {"use": "mosetti-a", "wake": "gaussian"}
    keys = small | {"problems": [problem], "algorithms": ["chc", "random"], "runs": 1}
    run(load_study(keys), Path("out"))
    try:
        with pytest.MonkeyPatch.context() as patch:
            change_default(patch, CHC.Options, "pop_size", 64)
            run(load_study(keys), Path("out"))
            assert [task.algorithm for task in computed[2:]] == ["chc"]
            assert "pop_size was 128 and is 64" in caplog.text
            change_default(patch, Gaussian, "k", 0.05)
            run(load_study(keys), Path("out"))
            assert len(computed) == 5 and "a default of its model" in caplog.text
    finally:
        for kind in (CHC.Options, Gaussian):
            kind.model_rebuild(force=True)


CROWDED = """
    from layoutbench.farm.boundary import Boundary
    from layoutbench.farm.spacing import as_ellipse
    from layoutbench.spaces import geometry, repair, rules

    site = geometry.region(Boundary(circle={"radius_m": 9.0}))
    xy = np.array([[0.0, 0.0], [4.5, 0.0]])
    repair.clear_crowded(rules.rules_of(site, as_ellipse(5.0), np.zeros((0, 2))), xy)
    print(xy[1, 0])
"""


@pytest.mark.slow
def test_the_kernel_cache_does_not_outlive_a_constant(python, write):
    script = write("script.py", CROWDED)
    package = shutil.copytree(Path(lb.__file__).parent, "layoutbench")
    env = {"NUMBA_CACHE_DIR": "cache", "PYTHONDONTWRITEBYTECODE": "1"}
    assert python(script, env=env).communicate() == ("nan\n", "")
    constants = Path(package, "farm/constants.py")
    constants.write_text(constants.read_text() + "\nTOLERANCE_M = 2.0\n")
    assert python(script, env=env).communicate() == ("4.5\n", "")


def test_a_study_of_the_first_release_resumes_with_the_reason(computed, caplog):
    """Only relocate and slsqp have changed since, so only their runs are made again."""
    out = Path(shutil.copytree(Path(__file__).with_name("stored-v1-resumed"), "out"))
    stored = {path: path.read_bytes() for path in out.glob("runs/*/*/*.json")}
    names = [
        each["name"] for each in json.loads((out / "runs/_study.json").read_text())["algorithms"]
    ]
    keys = {"problems": [{"use": "iea37-16", "turbines": 3}], "algorithms": names}
    results = run(load_study(keys, runs=1, budget=30), out)
    assert sorted(task.algorithm for task in computed) == ["relocate", "slsqp"]
    assert len(results.runs) == len(names) > 3
    assert "For algorithm slsqp, it is now at revision 2 (it pays once" in caplog.text
    assert all(path.read_bytes() == content for path, content in stored.items())


def test_only_the_corrected_runs_of_the_second_release_go_stale(computed, caplog):
    out = Path(shutil.copytree(Path(__file__).with_name("stored-v2-resumed"), "out"))
    results = run(load_study(out / "study.toml"), out)
    assert sorted(task.problem for task in computed) == ["albers", "ct-curve"]
    assert len(results.runs) == 5
    assert "For problem albers, the wind is turned to true north" in caplog.text
    assert "For problem ct-curve, a Weibull wind is now integrated" in caplog.text


def test_only_runs_that_met_ties_or_empty_farms_go_stale(computed, caplog, monkeypatch):
    @lb.register_algorithm("own-box")
    def own_box(problem, rng):
        box = lb.box(problem)
        box(box.xl)

    problems = [
        "mosetti-a",
        {"name": "capped", "use": "mosetti-a", "max_turbines": 5},
        {"name": "losing", "use": "mosetti-a", "objective": {"name": "profit", "turbine_eur": 3e6}},
        {"name": "fixed", "use": "mosetti-a", "turbines": 5},
        {"name": "off-grid", "use": "iea37-16", "turbines": 3},
    ]
    keys = {"problems": problems, "algorithms": ["random", "pso", "gwo", "own-box"]}
    with monkeypatch.context() as before:
        before.setattr("layoutbench.catalog.algorithm_definition.correction_of_pair", lambda *_: "")
        run(load_study(keys, runs=1, budget=5), Path("out"))
    computed.clear()
    run(load_study(keys, runs=1, budget=5), Path("out"))
    again = {name: set() for name in keys["algorithms"]}
    for task in computed:
        again[task.algorithm].add(task.problem)
    assert again["random"] == {"capped", "losing"}
    assert again["pso"] == {"mosetti-a", "capped", "losing"}  # elsewhere it needs no box
    assert len(again["gwo"]) == len(again["own-box"]) == len(problems)
    assert "For gwo on mosetti-a, the box now settles ties" in caplog.text
    assert "For random on capped, sampling and repair no longer give an empty farm" in caplog.text


def test_only_the_corrected_runs_of_the_third_release_go_stale(computed, caplog):
    out = Path(shutil.copytree(Path(__file__).with_name("stored-v3"), "out"))
    results = run(load_study(out / "study.toml"), out)
    assert {task.problem for task in computed} == {"cp", "assets"}
    assert "For problem cp, its turbine's Cp is now interpolated" in caplog.text
    assert "and its generator's efficiency now counts" in caplog.text
    assert "For problem assets, its receptors now include footprints, and its sub" in caplog.text
    undefined = [each.objective for each in results.runs if each.problem == "undefined"]
    assert undefined == [pytest.approx(15497.5837), None, None]  # those two hold -1e18
