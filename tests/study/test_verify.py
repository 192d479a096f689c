"""`verify` passes an honest folder, names the file of each edit, and runs none of a folder's code."""

import hashlib
import json
import re
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import layoutbench as lb
from layoutbench.api.studies import verdict_on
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


def infeasible(keys):
    keys.update(feasible=False, trace_values=[], trace_evaluations=[], evaluations_to_best=None)
    if len(keys["solutions"]) > 1:
        keys.update(solutions=keys["solutions"][:1], objective=0)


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
    ("mosetti-a", infeasible, "is called infeasible, but breaks no rule"),
    ("mosetti-a-pareto", infeasible, "is called infeasible, but breaks no rule"),
    ("mosetti-a", lambda keys: keys.update(status="failed", error="!"), "is called failed"),
    ("mosetti-a-pareto", better_front, "damaged"),
]


@pytest.mark.parametrize(("problem", "change", "fault"), EDITS)
def test_an_edit_is_named_with_its_file(folder, problem, change, fault):
    edit(path := file_of(folder, problem), change)
    faults = verify(folder).faults
    assert all(each.startswith(path.relative_to(folder).as_posix()) for each in faults)
    assert fault in " ".join(faults)


def test_a_run_that_is_honestly_infeasible_holds(computed):
    limited = {"use": "iea37-16", "turbines": 3, "limits": [{"name": "cable", "max": 0.1}]}
    keys = {"problems": [limited], "algorithms": ["random"], "runs": 1, "budget": 5}
    (only,) = run(load_study(keys), Path("out")).runs
    assert not only.feasible and not verify(Path("out")).faults


def of_sa(part, **changes):
    return lambda keys: keys["algorithms"][1][part].update(changes)


def with_other_options(keys):
    of_sa("definition", options={"decay": 0.5})(keys)
    of_sa("settings", decay=0.5)(keys)


def with_an_alias(keys):
    keys["same_fingerprints"].append([keys["algorithms"][1]["fingerprint"], "0123456789abcdef"])


def not_applicable(keys):
    keys["not_applicable"]["iea37-16"] = {"sa": "sa does not handle continuous variables"}


def not_supported(keys):
    not_applicable(keys)
    keys["algorithms"][1]["definition"]["supports"]["continuous"] = False


def scaled(problem, factor, *names):
    def change(keys):
        for name in names:
            keys["problems"][problem][name] *= factor

    return change


STUDY_EDITS = [
    (with_other_options, "the options of sa have been edited"),
    (of_sa("definition", options={"decay": 0.5}), "the options of sa have been edited"),
    (of_sa("settings", decay=0.5), "the options of sa have been edited"),
    (with_an_alias, "the options of sa have been edited"),
    (not_applicable, "sa is declared not applicable to iea37-16, but it applies"),
    (not_supported, "sa is declared not applicable to iea37-16, but it applies"),
    (scaled(0, 1.01, "best_known"), "mosetti-a is stored with the proven optimum"),
    (scaled(0, 0.99, "best_known", "bound"), "mosetti-a is stored with the proven optimum"),
    (scaled(1, 0.999, "best_known"), "iea37-16 is stored with the best known value"),
    (scaled(1, 1.001, "best_known"), "iea37-16 is stored with the best known value"),
    (scaled(1, 0.99, "bound"), "iea37-16 is stored with the best known value"),
    (lambda keys: keys["problems"][1].update(proven=True), "with the proven optimum"),
    (lambda keys: keys["problems"][2]["best_front"].pop(5), "the best front of mosetti-a-pareto"),
]


@pytest.mark.parametrize(("change", "fault"), STUDY_EDITS)
def test_an_edit_of_the_study_fails(folder, change, fault):
    edit(folder / "runs/_study.json", change)
    (found,) = verify(folder).faults
    assert found.startswith("runs/_study.json: ") and fault in found


def test_an_earlier_release_may_have_known_less_but_no_other_optimum(folder):
    edit(study := folder / "runs/_study.json", lambda keys: keys.update(format=3))
    edit(study, scaled(1, 0.999, "best_known"))
    edit(study, not_supported)
    verdict = verify(folder)
    assert not verdict.faults and "iea37-16 is stored with" in verdict.unchecked[0]
    assert "sa is declared not applicable" in verdict.unchecked[1]
    edit(study, scaled(0, 1.01, "best_known", "bound"))
    assert "mosetti-a is stored with" in verify(folder).faults[0]


def copy_first_run(pair, **changes):
    first, second = sorted(pair.glob("*.json"))
    own = {key: json.loads(second.read_text())[key] for key in ("run", "seed")}
    second.write_text(json.dumps(json.loads(first.read_text()) | own | changes))


def test_a_run_that_is_copied_under_another_seed_fails(folder):
    copy_first_run(folder / "runs/iea37-16/sa", seconds=0.25)
    (fault,) = verify(folder).faults
    assert "-0001.json: it is a copy of runs/iea37-16/sa/" in fault


def test_an_algorithm_that_ignores_its_seed_is_told_from_a_copy(write, computed, monkeypatch):
    write("algorithms/mine.py", PLUGIN.replace("rng.uniform", "np.random.default_rng(0).uniform"))
    keys = {"problems": ["mosetti-a"], "algorithms": ["mine"], "runs": 2, "budget": 5}
    run(load_study(keys), sent := Path("sent"))
    verdict = verify(sent)
    assert not verdict.faults and "copies" not in " ".join(verdict.unchecked)
    shutil.rmtree("algorithms")
    monkeypatch.setattr("layoutbench.plugins.registry._REGISTER", {})
    verdict = verify(sent)
    assert not verdict.faults and "are no copies of one" in verdict.unchecked[0]
    copy_first_run(sent / "runs/mosetti-a/mine")
    assert "even their times are equal" in verify(sent).faults[0]


@pytest.fixture(scope="module")
def honest_report(honest, tmp_path_factory):
    out = Path(shutil.copytree(honest, tmp_path_factory.mktemp("report") / "out"))
    with pytest.MonkeyPatch.context() as patch:  # figures are not checked, and take long
        patch.setattr("layoutbench.report.folder.Folder.takes_figures", False)
        lb.report_study(out)
    return out


@pytest.fixture
def reported(honest_report):
    return Path(shutil.copytree(honest_report, "sent"))


def rewrite(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text("utf-8"), count=1)
    assert count
    path.write_text(text, "utf-8")


def faults_in(folder):
    return verdict_on(folder, 0, lambda *_: None).faults


TABLE_EDITS = {
    "results.csv": (r"(,ok,200,0\.00\d)", r"\g<1>0"),
    "traces.csv": (r"(?m)^200,0\.001", "200,0.002"),
    "tables/ranks.csv": (r"(?m)^random,.*\n", ""),
    "tables/medians.md": (r"\| min +\|", "| max |"),
    "tables/ranks.md": ("2 runs", "30 runs"),
    "tables/comparison-iea37-16.tex": (r"(random & (\\textbf\{)?)3", r"\g<1>4"),
    "report.html": (r"(?s)(<tbody>.*?<td[^>]*>(<b>)?)1", r"\g<1>2"),
}


@pytest.mark.slow
def test_each_edited_table_fails_even_without_the_ledger(reported):
    (reported / ".report-files").unlink()
    for name, change in TABLE_EDITS.items():
        rewrite(reported / name, *change)
    assert {each.partition(":")[0] for each in faults_in(reported)} == TABLE_EDITS.keys()


@pytest.mark.slow
def test_new_markup_and_another_form_are_no_faults(reported):
    rewrite(reported / "tables/summary.tex", r"\{table\}", "{table*}")
    rewrite(reported / "tables/ranks.tex", r"caption\{", "caption{Our 3 problems. ")
    results = pd.read_csv(reported / "results.csv")
    results.drop(columns="uses")[::-1].to_csv(
        reported / "results.csv", float_format="%.15g", index=False
    )
    assert not faults_in(reported)
    rewrite(reported / "results.csv", *TABLE_EDITS["results.csv"])
    assert faults_in(reported)[0].startswith("results.csv: the row mosetti-a, sa, 1 has")


@pytest.mark.slow
def test_an_earlier_releases_figure_is_no_fault_unless_its_file_was_edited(reported):
    edit(reported / "runs/_study.json", lambda keys: keys.update(format=3))
    rewrite(path := reported / "tables/ranks.csv", r"(?m)^(random),[\d.]+", r"\1,7.5")
    assert "has '7.5' as mean_rank" in faults_in(reported)[0]
    with (reported / ".report-files").open("a") as ledger:
        ledger.write(f"{hashlib.sha256(path.read_bytes()).hexdigest()} tables/ranks.csv\n")
    verdict = verdict_on(reported, 0, lambda *_: None)
    assert not verdict.faults and "corrected since, as in tables/ranks.csv" in verdict.unchecked[-2]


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


def test_values_that_were_corrected_since_are_unchecked():
    verdict = verify(Path(__file__).with_name("stored-v2-resumed"))
    assert not verdict.faults and verdict.layouts == 3
    corrected = [each for each in verdict.unchecked if "Weibull wind is now integrated" in each]
    assert [each.split()[3] for each in corrected] == ["ct-curve:", "published-bins:"]


def test_a_wrapper_that_an_earlier_release_skipped_is_unchecked(write, computed):
    write(
        "problems/wrapped.py",
        """
        from pymoo.constraints.as_penalty import ConstraintsAsPenalty

        @lb.register_problem("wrapped")
        def wrapped():
            return ConstraintsAsPenalty(lb.get_problem("mosetti-a"), penalty=2.0)
        """,
    )
    keys = {"problems": ["wrapped"], "algorithms": ["random"], "runs": 1, "budget": 5}
    run(load_study(keys), sent := Path("sent"))
    assert (verify(sent).faults, verify(sent).layouts) == ([], 1)
    edit(sent / "runs/_study.json", lambda keys: keys.update(format=3))
    assert "corrected since: a wrapper of pymoo's" in verify(sent).unchecked[0]
