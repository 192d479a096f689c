"""The README's and the tutorials' commands and code run as they are written, and the manual's links
lead somewhere.
"""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import layoutbench as lb
from layoutbench.catalog.spelling import KEYS
from layoutbench.cli.workspace import init

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), ROOT / "examples" / "README.md"])
# .ci/run does these.
INSTALLING = ("make ", "python -m venv", "pip install", ".venv", "python -m pytest")


def blocks(page):
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def follow(page, folder, skipped=0):
    """Run a page's commands and Python blocks in order, but for the first few.

    Returns all that they printed.
    """
    printed = ""
    for language, text in blocks(page):
        commands = [["-c", text]] if language == "python" else []
        if language == "sh":
            commands = [
                shlex.split(line, comments=True)
                for line in text.replace("\\\n", "").splitlines()
                if not line.startswith(INSTALLING)
            ]
        for words in filter(None, commands):
            if (skipped := skipped - 1) >= 0:
                continue
            if words[0] == "cd":
                folder = folder / words[1]
                continue
            assert words[0] in ("layoutbench", "-c")
            command = [sys.executable, *["-m"] * (words[0] != "-c"), *words]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
            assert done.returncode == 0, (words, done.stderr)
            printed += done.stdout
    return printed


def first_toml(page):
    return next(text for language, text in blocks(page) if language == "toml")


@pytest.mark.slow
def test_readme(tmp_path):
    printed = follow("README.md", tmp_path)
    assert printed.count("Report: ") == 2
    assert first_toml("README.md") in (tmp_path / "my-work/problems/my-problem.toml").read_text()
    assert all((tmp_path / "my-work" / name).is_file() for name in ("front.png", "layout.png"))
    assert (tmp_path / "my-work/results/grids-1/tables/scores.tex").is_file()


@pytest.mark.slow
def test_place_my_algorithm(tmp_path):
    page, folder = "docs/place-my-algorithm.md", tmp_path / "my-work"
    init(folder)
    (plugin,) = (text for language, text in blocks(page) if language == "py")
    (folder / "algorithms/climber.py").write_text(plugin)
    (folder / "tuning.toml").write_text(first_toml(page).replace("runs = 2", "runs = 1"))
    printed = " ".join(follow(page, folder, skipped=2).split())
    assert "climber scores" in printed and "Runs replayed: 2. All of these hold." in printed
    assert len(list(folder.glob("results/grids-1/runs/*/*/*.json"))) == 12 * 4
    scores = pd.read_csv(folder / "results/tuning/tables/scores.csv", index_col="algorithm")
    assert scores["score"].filter(like="climber-step").between(0, 100).tolist() == [True, True]


@pytest.mark.slow
def test_your_site(tmp_path):
    init(tmp_path)
    site = tmp_path / "site"
    assert first_toml("docs/your-site.md") == (site / "site.toml").read_text()
    follow("docs/your-site.md", site)
    before, after = (
        lb.evaluate(site / "site.toml", site / name) for name in ("proposal.csv", "layout.csv")
    )
    assert before["feasible"] and after["feasible"] and after["aep_mwh"] > 1.02 * before["aep_mwh"]
    assert pd.read_csv(site / "layout.csv")["aep_mwh"].sum() == pytest.approx(after["aep_mwh"])
    assert lb.evaluate(site / "system.yaml", site / "system.yaml")["aep_mwh"] == pytest.approx(
        after["aep_mwh"], rel=1e-12
    )
    flags = (
        "--turbine turbine.csv --wind wind.csv --set diameter_m=110 --set hub_height_m=100 --set"
        " wind.height_m=80"
    )
    command = f"-m layoutbench evaluate layout.csv {flags} --set wind.roughness_m=0.05"
    alone = subprocess.run(
        [sys.executable, *command.split()],
        cwd=site,
        capture_output=True,
        text=True,
        check=True,
    )
    assert f"{after['aep_mwh']:,.3f} MWh" in alone.stdout


def _choose_the_middle_point(site):
    """In place of the reader, who saves one from the page."""
    front = pd.read_csv(site / "front.csv")
    rows = front[front["point"] == front["point"].max() // 2]
    rows[["x", "y"]].to_csv(site / "chosen.csv", index=False)


@pytest.mark.slow
def test_trade_offs(cli, tmp_path):
    shutil.copytree(ROOT / "examples" / "site", tmp_path, dirs_exist_ok=True)
    texts = [text for _, text in blocks("docs/trade-offs.md")]
    assert texts[:2] == [Path(name).read_text() for name in ("cables.toml", "houses.csv")]
    solve, evaluate = (text.removeprefix("layoutbench") for text in texts[2:4])
    (knee,) = (line.split() for line in cli(solve).splitlines() if line.endswith("knee"))
    listed = [float(figure.replace(",", "")) for figure in knee[1:3]]
    assert "must be at most 12" in cli(evaluate)
    before, after = (lb.evaluate("cables.toml", name) for name in ("proposal.csv", "chosen.csv"))
    assert after["feasible"] and after["objective"] == pytest.approx(listed, abs=1e-4)
    assert all(each["level_db"] <= each["limit_db"] + 1e-6 for each in after["receptors"])
    front = pd.read_csv("front.csv")
    energy, cable = before["objective"]
    assert ((front["objective_1"] > energy) & (front["objective_2"] < cable)).any()
    assert all(Path(name).stat().st_size > 10_000 for name in ("front.html", "chosen.png"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "module",
    [
        pytest.param("with_pywake", marks=pytest.mark.peer("py_wake")),
        pytest.param("with_floris", marks=pytest.mark.peer("floris")),
    ],
)
def test_checking_and_polishing_with_another_model(cli, tmp_path, module):
    """With smaller budgets than the tutorial's, and a third of the front."""
    shutil.copytree(ROOT / "examples" / "site", tmp_path, dirs_exist_ok=True)
    cli("solve cables.toml --budget 400 --out front.csv")
    _choose_the_middle_point(tmp_path)
    pd.read_csv("front.csv").query("point % 3 == 1").to_csv("front.csv", index=False)
    script = "".join(Path(name).read_text() for name in ("check_front.py", "polish.py"))
    script = script.replace("with_pywake", module).replace("budget=200", "budget=40")
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, encoding="utf-8", check=False
    )
    assert done.returncode == 0, done.stderr
    table = pd.read_csv("rescored.csv")
    assert 1e-5 < (table["theirs"] / table["ours"] - 1).abs().max() < 0.05
    correlation = table[["ours", "theirs"]].rank().corr().iloc[0, 1]
    assert correlation > 0 and f"rank correlation {correlation:.3f}" in done.stdout
    assert table["holds"].equals(table["behind"] == 0)
    assert float(re.search(r"polishing gains (\S+)%", done.stdout)[1]) >= 0
    chosen, polished = (lb.evaluate("cables.toml", name) for name in ("chosen.csv", "polished.csv"))
    assert polished["feasible"] and polished["objective"][1] <= chosen["objective"][1] + 1e-6
    assert polished["x"] != chosen["x"]


@pytest.mark.parametrize("number", range(1, 6))
def test_each_variant_of_your_site(tmp_path, number):
    site = shutil.copytree(ROOT / "examples" / "site", tmp_path / "site")
    texts = [text for language, text in blocks("docs/your-site.md") if language == "toml"]
    (site / "variant.toml").write_text(texts[number])
    found = lb.solve(site / "variant.toml", budget=40)
    assert found["feasible"] and lb.evaluate(site / "variant.toml", found).items() <= found.items()
    assert [("fixed_aep_mwh" in found), ("turbine_types" in found)] == [number == 1, number == 2]


def test_reference_pages(tmp_path):
    assert len(follow("docs/api.md", tmp_path).split()) == 2
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert all(f":: layoutbench.{name}\n" in page and getattr(lb, name) for name in lb.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_each_key_has_an_anchor_of_its_own():
    page = (ROOT / "docs/generated/keys.md").read_text(encoding="utf-8")
    anchors = re.findall(r'<a id="([^"]+)" href="#\1">', page)
    assert len(anchors) == len(set(anchors))
    assert {f"problem.{key}" for key in KEYS} <= set(anchors)
    assert {"study.runs", "wind.step_deg", "wind.scale_ms", "limits.max", "jensen.k"} <= set(
        anchors
    )
