"""A report's files on their way into a paper: labels, citations, hints, and what a new report keeps."""

import html
import re
import shlex
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import pytest

import layoutbench as lb
from layoutbench.api.studies import verdict_on
from layoutbench.report.build import write_report
from layoutbench.report.folder import Folder
from layoutbench.report.options import Options
from layoutbench.report.tables.latex import to_latex
from layoutbench.report.tables.scores import standing
from layoutbench.report.words.commands import command_line

OWN = """
@lb.register_algorithm("mine", box=True, title="Ours, 100% & more")
def mine(problem, rng):
    problem(problem.sample(20, rng))
"""
needs_latex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("bibtex")), reason="needs pdflatex and bibtex"
)


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(Folder, "takes_figures", False)


@pytest.fixture
def study(finished):
    return Path(shutil.copytree(finished[0], "study"))


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def hint_in(page):
    (command,) = re.findall("<pre>(layoutbench report.*?--no-brief)</pre>", page.read_text("utf-8"))
    return html.unescape(command)


@pytest.fixture
def brief_by_default(made_up):
    def build(last=2.0):
        results = made_up({"p": {"a": [1.0, last]}, "q": {"a": [1.0, 2.0]}})
        return replace(results, study=results.study.model_copy(update={"brief": True}))

    return build


@pytest.mark.parametrize("is_edited", [False, True])
def test_the_same_runs_keep_the_files_of_single_problems(
    brief_by_default, no_figures, caplog, is_edited
):
    write_report(brief_by_default(), out := Path("out"), Options(brief=False))
    full = files_in(out)
    if is_edited:
        (out / "results.csv").write_text("saved;by;a;spreadsheet")
    page = write_report(brief_by_default(), out).read_text("utf-8")
    assert files_in(out) == full and "tables/comparison-p.tex" in page and not caplog.text


@pytest.mark.parametrize(("last", "brief"), [(3.0, None), (2.0, True)])
def test_other_runs_or_the_flag_remove_them_with_a_word(
    brief_by_default, no_figures, caplog, last, brief
):
    write_report(brief_by_default(), out := Path("out"), Options(brief=False))
    full = files_in(out)
    write_report(brief_by_default(last), out, Options(brief))
    assert "tables/comparison-p.tex" in (gone := full - files_in(out))
    assert f" {len(gone)} files of single problems" in caplog.text
    assert caplog.text.endswith("\n  layoutbench report out --no-brief\n")


@pytest.mark.slow
def test_running_a_track_again_keeps_what_no_brief_made(cli, no_figures):
    cli("run grids-1 --runs 1 --no-brief")
    full = files_in(out := Path("results/grids-1"))
    printed = cli("run grids-1 --runs 1")
    assert files_in(out) == full and "layouts/mosetti-a@ga.csv" in full
    assert "\n  layoutbench run grids-1 --add my-work/algorithms/my_algorithm.py\n" in printed


def test_the_hint_makes_the_rest_of_this_very_report(study, no_figures, cli, monkeypatch):
    out = Path("-Tom's & my report")
    page = lb.report_study(study, out=out, brief=True, show=["chc", "random"], prefix="x").report
    words = shlex.split(hint_in(page))
    monkeypatch.setattr("sys.argv", words)
    with pytest.raises(SystemExit, match="0"):
        lb.cli.main()
    assert (
        r"\label{tab:x-comparison-mosetti-a}"
        in (out / "tables/comparison-mosetti-a.tex").read_text()
    )
    assert "The figures draw only chc, random," in page.read_text("utf-8")
    assert "deap-ga" in (out / "tables/summary.md").read_text("utf-8")


def test_commands_are_quoted_for_windows(monkeypatch):
    monkeypatch.setattr("sys.platform", "win32")
    paths = map(PureWindowsPath, ["C:/results/a-1", "C:/Tom's R&D (new)/"])
    assert command_line("report", *paths, "--show", "a,b") == (
        r'''report C:\results\a-1 "C:\Tom's R&D (new)" --show "a,b"'''
    )


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--show chc,randon", "Did you mean 'random'"),
        ("--show ,", "at least one"),
        ("--prefix a}b", "unfit for a label"),
    ],
)
def test_a_bad_flag_is_refused_before_anything_is_written(study, cli, flags, said):
    assert said in cli(f"report study --out new {flags}", status=2)
    assert not Path("new").exists()


@pytest.mark.slow
def test_a_prefix_hides_no_edit_from_verify(study, no_figures):
    lb.report_study(study, prefix="set2")
    assert not verdict_on(study, 0, lambda *_: None).faults
    path = study / "tables/summary.tex"
    path.write_text(path.read_text().replace("3 runs", "30 runs"))
    assert "caption" in verdict_on(study, 0, lambda *_: None).faults[0]


def compiled(body, bibliography=""):
    """The log of the last pass."""
    ending = rf"\bibliographystyle{{plain}}\bibliography{{{bibliography}}}" * bool(bibliography)
    Path("paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
        f"\n{body}\n{ending}\\end{{document}}"
    )
    latex = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper"]
    for command in [latex, *[["bibtex", "paper"], latex, latex] * bool(bibliography)]:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0 and "Warning--" not in done.stdout, done.stdout
    return done.stdout


@needs_latex
@pytest.mark.parametrize("algorithms", [18, 42, 60])
def test_the_scores_are_one_table_that_fits_a_page(on_track, algorithms):
    names = ["a", "with-a-long-name-and-many-settings", *(f"x{n}" for n in range(algorithms - 2))]
    own = {name: [1e3 * n + run**3 for run in range(4)] for n, name in enumerate(names)}
    latex = to_latex(standing(*on_track({"p": own, "q": own}, focus="a")).table)
    assert latex.count(r"\begin{table}") == latex.count(r"\begin{tabular}") == 1
    said = compiled(latex)
    assert "(1 page," in said and "Overfull" not in said and "too large" not in said


@pytest.mark.slow
@needs_latex
def test_two_tracks_and_their_methods_make_one_document(write, computed, no_figures):
    write("mine.py", OWN)
    inputs = []
    for track, prefix in (("grids-1", "grids"), ("sites-1", "sites")):
        lb.run_study(track, prefix, add="mine.py", runs=4)
        lb.report_study(prefix, prefix=prefix)
        inputs += [Path(prefix, "methods.tex"), *Path(prefix).glob("tables/*.tex")]
        cites = re.findall(r"\\cite\{(.*?)\}", Path(prefix, "methods.tex").read_text("ascii"))
        in_bib = re.findall(r"@\w+\{(.*),", Path(prefix, "references.bib").read_text("ascii"))
        assert {"welch1947", "mirjalili2014"} < set(",".join(cites).split(",")) <= set(in_bib)
    body = "\n".join(rf"\input{{{path.as_posix()}}}\clearpage" for path in inputs)
    said = compiled(
        rf"\ref{{tab:grids-scores}} \ref{{tab:sites-scores}} {body}", "sites/all_references"
    )
    assert "Warning" not in said
    assert Path("paper.bbl").read_text().count(r"\bibitem{holm1979}") == 1


@pytest.mark.slow
@pytest.mark.parametrize("width", [1280, 390])
def test_in_a_browser_a_click_enlarges_the_layouts(stored, browser, tmp_path, width):
    browser.open(write_report(stored, tmp_path / "out", Options(brief=True)), width)

    def widths():
        (picture,) = browser.each("img[alt=layouts]", "it.offsetWidth")
        return picture, browser.value("document.documentElement.scrollWidth")

    small, _ = widths()
    browser.click("img[alt=layouts]")
    large, page = widths()
    assert large >= 2 * small and small < page <= width and not browser.faults
    links = browser.each("figure:has(img[alt=layouts]) a", "it.href")
    assert links == [(tmp_path / f"out/figures/layouts.{end}").as_uri() for end in ("pdf", "png")]
