"""The examples, and the code in the manual, work as they are written."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import layoutbench as lb
from layoutbench.plugins import registry as plugins
from layoutbench.study.check import check_file
from layoutbench.study.runner import run
from layoutbench.study.spec import load_study
from layoutbench.study.store import load

ROOT = Path(__file__).parents[1]
NEEDS = {"with_nevergrad.py": "nevergrad", "with_optuna.py": "optuna", "with_mealpy.py": "mealpy"}
TESTED_ELSEWHERE = {"gwo.m", "octave-gwo.toml", "grey_wolf.py", *NEEDS}
EXAMPLES = sorted(
    path
    for shelf in ("algorithms", "problems")
    for path in ROOT.glob(f"examples/{shelf}/*.*")
    if path.name not in TESTED_ELSEWHERE
)


def blocks(page, language):
    return re.findall(
        rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL
    )


def _marked(path):
    """The gallery's examples are slow, since each compiles a function or its own loops."""
    is_in_gallery = f"/{path.name})" in (ROOT / "docs/generated/variants.md").read_text("utf-8")
    return pytest.param(path, id=path.name, marks=[pytest.mark.slow] * is_in_gallery)


@pytest.mark.parametrize("path", [_marked(path) for path in EXAMPLES])
def test_example_keeps_the_contract(path):
    findings = check_file(path)
    assert len(findings) > 3
    assert [each for each in findings if not each.passed] == []


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "file", [pytest.param(file, marks=pytest.mark.peer(package)) for file, package in NEEDS.items()]
)
def test_another_librarys_optimizer_repeats_with_its_seed(file):
    (plugin,) = plugins.load_file(ROOT / "examples" / "algorithms" / file)
    first, again, other = (
        lb.solve("iea37-16", turbines=4, algorithm=plugin.name, budget=80, seed=seed)
        for seed in (1, 1, 2)
    )
    assert first == again and first["x"] != other["x"]
    assert first["feasible"] and first["evaluations"] == 80


@pytest.mark.peer("mealpy")
def test_mealpys_optimizers_take_settings_and_a_start_and_print_nothing(capfd):
    plugins.load_file(ROOT / "examples/algorithms/with_mealpy.py")

    def solve(start=None, **options):
        lines = [f"{key} = {value!r}" for key, value in {"use": "mealpy-woa", **options}.items()]
        Path("own.toml").write_text("\n".join(lines))
        return lb.solve("ju-d2-n20-l3", algorithm="own.toml", budget=200, start=start)

    # JADE also draws from NumPy's global generator.
    first, again, other = (solve(optimizer="JADE", miu_cr=rate) for rate in (0.5, 0.5, 0.1))
    assert first == again and first["x"] != other["x"] and first["evaluations"] == 200
    assert capfd.readouterr() == ("", "")
    best = lb.best("ju-d2-n20-l3")
    assert solve(start=best)["objective"] == pytest.approx(best["objective"])
    with pytest.raises(lb.InputError, match="no optimizer 'Whale'"):
        solve(optimizer="Whale")
    with pytest.raises(lb.InputError, match="JADE has no setting 'miu'"):
        solve(optimizer="JADE", miu=0.1)


@pytest.mark.slow
def test_examples_run_as_a_study(tmp_path):
    runs = run(
        load_study(ROOT / "examples/studies/examples.toml", runs=1, budget=201), tmp_path, jobs=1
    ).runs
    assert [(each.error, each.evaluations, each.feasible) for each in runs] == [
        ("", 201, True)
    ] * 21


@pytest.mark.slow
def test_manual_code_runs_as_a_script(tmp_path):
    pages = ("add-an-algorithm.md", "add-a-model.md", "plugins.md")
    script = "\n".join(block for page in pages for block in blocks(page, "python"))
    (tmp_path / "script.py").write_text(script, encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert [(each.error, each.evaluations) for each in load([tmp_path / "results/own"]).runs] == [
        ("", 200)
    ] * 12


@pytest.mark.filterwarnings("ignore")
@pytest.mark.peer("py_wake")
def test_the_manuals_pywake_model():
    names = {"lb": lb}
    exec(blocks("add-a-model.md", "py")[0], names)
    assert names["found"]["feasible"] and 0.5 < names["found"]["efficiency"] <= 1


def test_manual_entries_load():
    study = tomllib.loads(blocks("studies.md", "toml")[0])
    variant = tomllib.loads(blocks("../README.md", "toml")[0])
    study["problems"].append(variant)
    assert [info.name for info in load_study(study).info.problems[-2:]] == ["a-26", "mosetti-b"]
