"""`verify` passes an honest folder, names the file of each edit, and runs none of a folder's code."""

import json
import shutil
import sys
from pathlib import Path

import pytest

import layoutbench as lb
from layoutbench.study.checks.stored_run import faults_of_repeat
from layoutbench.study.records import FORMAT_VERSION, Run
from layoutbench.study.runner import run
from layoutbench.study.spec import load_study
from layoutbench.study.verify import verify

PLUGIN = """
Path("imported").touch()

@lb.register_algorithm("mine", box=True)
def mine(problem, rng):
    while True:
        problem(rng.uniform(problem.xl, problem.xu))
"""


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    problems = ["mosetti-a", "iea37-16", "mosetti-a-pareto"]
    keys = {"problems": problems, "algorithms": ["random", "sa"], "runs": 2, "budget": 200}
    run(load_study(keys), out := tmp_path_factory.mktemp("honest"), jobs=1)
    return out


@pytest.fixture
def folder(honest):
    return Path(shutil.copytree(honest, "sent"))


def edit(path, change):
    keys = json.loads(path.read_text())
    change(keys)
    path.write_text(json.dumps(keys))


def file_of(folder, problem):
    return next(folder.glob(f"runs/{problem}/random/*-0001.json"))


def test_an_honest_folder_holds_and_is_left_as_it_is(cli, folder):
    before = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
    printed = cli("verify sent --replay 100")
    assert "Runs checked: 10." in printed and "Runs replayed: 10. All of these hold." in printed
    assert "Could not" not in printed and "Could not be checked" in cli("verify sent")
    assert before == {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def better_everywhere(keys):
    keys["objective"] = keys["trace_values"][-1] = keys["objective"] * 1.01
    keys["solutions"][0]["objective"] = [keys["objective"]]


def moved(keys, metres=3):
    keys["solutions"][0]["x"][0] += metres


def better_front(keys):
    keys["front"] = [each["objective"] for each in keys["solutions"]]


EDITS = [
    ("iea37-16", lambda keys: keys.update(objective=5e5), "its objective is 500000"),
    ("iea37-16", better_everywhere, "its layout has the objective"),
    ("iea37-16", moved, "its layout"),
    ("iea37-16", lambda keys: moved(keys, 5000), "is called feasible"),
    ("iea37-16", lambda keys: keys["solutions"][0]["y"].pop(), "cannot be scored"),
    ("iea37-16", lambda keys: keys.update(solutions=[]), "do not fit"),
    ("mosetti-a", moved, "its layout"),
    ("mosetti-a", lambda keys: keys.update(evaluations=201), "its budget is 200"),
    ("mosetti-a", lambda keys: keys.update(evaluations=199), "gives no reason"),
    ("mosetti-a", lambda keys: keys.update(seed=7), "another seed"),
    ("mosetti-a", lambda keys: keys.update(reference=True), "damaged"),
    ("mosetti-a", lambda keys: keys["trace_values"].reverse(), "its trace gets worse"),
    ("mosetti-a", lambda keys: keys["trace_evaluations"].reverse(), "out of order"),
    ("mosetti-a-pareto", lambda keys: keys["solutions"].pop(3), "its layouts' figures give"),
    ("mosetti-a-pareto", better_front, "damaged"),
]


@pytest.mark.parametrize(("problem", "change", "fault"), EDITS)
def test_an_edit_is_named_with_its_file(folder, problem, change, fault):
    edit(path := file_of(folder, problem), change)
    faults = verify(folder).faults
    assert all(each.startswith(path.relative_to(folder).as_posix()) for each in faults)
    assert fault in " ".join(faults)


def test_a_deleted_run_fails(cli, folder):
    (path := file_of(folder, "mosetti-a")).unlink()
    assert verify(folder).faults == [f"{path.relative_to(folder).as_posix()}: the run is missing"]
    cli("verify sent", status=1)


def easier(keys):
    keys["problems"][0]["definition"]["wake"] = {"model": "none"}


def test_a_later_format_keeps_the_check_for_edits(folder, monkeypatch):
    for module in ("records", "store", "verify"):
        name = f"layoutbench.study.{module}.FORMAT_VERSION"
        monkeypatch.setattr(name, FORMAT_VERSION + 1, raising=False)
    edit(folder / "runs/_study.json", easier)
    assert "mosetti-a has been edited" in verify(folder).faults[0]


@pytest.mark.parametrize("stored", ["stored-v1", "stored-v2"])
def test_an_edit_in_an_old_format_is_named(stored):
    folder = Path(shutil.copytree(Path(__file__).parent / stored, "sent"))
    assert "unedited" not in " ".join(verify(folder).unchecked)
    edit(folder / "runs/_study.json", easier)
    assert "is unedited: its format is old" in " ".join(verify(folder).unchecked)


def test_an_easier_problem_under_the_same_name_fails(folder):
    edit(folder / "runs/_study.json", easier)
    verdict = verify(folder)
    assert "mosetti-a has been edited" in verdict.faults[0]
    assert "mosetti-a is not the catalogue's entry of that name." in verdict.notes


def test_only_a_replay_finds_another_runs_result(folder):
    other = json.loads(next(folder.glob("runs/iea37-16/sa/*.json")).read_text())
    taken = ("objective", "solutions", "trace_values", "trace_evaluations", "evaluations_to_best")
    edit(file_of(folder, "iea37-16"), lambda keys: keys.update({key: other[key] for key in taken}))
    assert not verify(folder).faults
    (fault,) = verify(folder, replay=10).faults
    assert "its replay ends at" in fault
    edit(file_of(folder, "iea37-16"), lambda keys: keys.update(hardware="another"))
    verdict = verify(folder, replay=10)
    assert not verdict.faults and "another processor" in verdict.unchecked[0]


@pytest.mark.parametrize(("metres", "faults"), [(4e-6, []), (0.01, ["another layout"])])
def test_a_replay_may_end_within_a_millimetre_of_its_layout(folder, metres, faults):
    keys = json.loads(file_of(folder, "iea37-16").read_text())
    stored = Run.model_validate(keys)
    moved(keys, metres)
    found = list(faults_of_repeat(stored, Run.model_validate(keys)))
    assert found == [f"its replay ends with {fault}" for fault in faults]


def test_code_comes_from_the_workspace_and_never_from_the_folder(write, computed, monkeypatch):
    write("algorithms/mine.py", PLUGIN)
    keys = {"problems": ["mosetti-a"], "algorithms": ["mine"], "runs": 1, "budget": 20}
    lb.run_study(keys, "sent", brief=True)
    assert verify(Path("sent"), replay=1).replays == 1

    def names_a_module(keys):
        keys["algorithms"][0]["definition"]["implementation"] = "theirs:mine"

    shutil.copytree("algorithms", "sent/algorithms")
    shutil.copy("algorithms/mine.py", "sent/theirs.py")
    monkeypatch.setattr("layoutbench.plugins.registry._REGISTER", {})
    monkeypatch.chdir("sent")
    monkeypatch.setattr(sys, "path", [str(Path.cwd()), *sys.path])
    for change in (lambda keys: None, names_a_module):
        edit(Path("runs/_study.json"), change)
        verdict = verify(Path(), replay=1)
        assert (verdict.faults, verdict.replays, verdict.layouts) == ([], 0, 1)
        assert "A replay of mine" in verdict.unchecked[0] and not Path("imported").exists()


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_a_study_of_an_earlier_release_can_be_verified(version):
    verdict = verify(Path(__file__).with_name(f"stored-{version}"))
    assert verdict.layouts and not verdict.faults
