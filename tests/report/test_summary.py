"""The summary table, the lead, titles, sweeps, equal time, and a study in a notebook."""

import csv
import io
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from rich.console import Console

import layoutbench as lb
from layoutbench.analysis.across import rank
from layoutbench.analysis.comparison import compare
from layoutbench.report.tables.latex import to_latex
from layoutbench.report.tables.markup import to_csv, to_markdown
from layoutbench.report.tables.summary import summary_table
from layoutbench.report.terminal import print_summary
from layoutbench.report.words.focus import lead
from layoutbench.study.spec import load_study

LOW, HIGH = [1, 2, 3, 4, 5, 6], [11, 12, 13, 14, 15, 16]
TITLE = r"=GWO <b>$x_1$ & \y</b>"


def summary_of(results):
    comparisons = compare(results)
    return summary_table(comparisons, rank(comparisons), results.study)


def test_the_summary_by_hand(made_up):
    small = [value / 1e4 for value in LOW]
    values = {
        "p": {"a": HIGH, "b": LOW, "c": HIGH},
        "q": {"a": small, "b": [value + 1e-3 for value in small], "c": ["failed"]},
    }
    table = summary_of(made_up(values))
    rows = [
        re.split(r" *\| *", line)[1:-1] for line in to_markdown(table).splitlines() if "|" in line
    ]
    assert rows[2:] == [
        ["p (min)", "13.5 ± 1.9", "**3.5 ± 1.9 (+)**", "13.5 ± 1.9 (=)"],
        ["q (min ×10⁻³)", "**0.35 ± 0.19**", "1.35 ± 0.19 (−)", "failed"],
        ["+/=/−", "baseline", "1/0/1", "0/1/0"],
        ["Mean rank", "1.50", "1.50", "–"],
    ]
    first, _ = csv.DictReader(io.StringIO(to_csv(table)))
    assert float(first["sd of b"]) == pytest.approx(np.std(LOW, ddof=1))


def test_a_mean_of_only_the_feasible_runs_is_never_the_best(made_up):
    table = summary_of(made_up({"p": {"a": HIGH, "b": [*LOW[:2], *["infeasible"] * 4]}}))
    assert table.columns[1].bold == {0} and table.columns[2].texts[0].endswith("†")


@pytest.mark.parametrize(
    ("focus", "expected"),
    [
        ("b", "It is significantly better than a on every problem; than c on 1 of 2 problems."),
        ("c", "c takes place 2 of 3 by mean rank (2.00), behind b (1.25) in first place."),
        (None, "It is significantly worse than b on every problem; than c on 1 of 2 problems."),
    ],
)
def test_the_lead_is_about_the_focus(made_up, focus, expected):
    results = made_up({"p": {"a": HIGH, "b": LOW, "c": HIGH}, "q": {"a": HIGH, "b": LOW, "c": LOW}})
    study, comparisons = results.study.model_copy(update={"focus": focus}), compare(results)
    assert expected in lead(comparisons, rank(comparisons), study)[0]


def many(made_up, problems, algorithms):
    rng = np.random.default_rng(1)
    names = ["a", *(f"method-{number}" for number in range(1, algorithms))]
    return made_up(
        {
            f"problem-{number}": {name: list(rng.normal(4e5, 900, 8)) for name in names}
            for number in range(problems)
        }
    )


def test_the_terminal_is_short(made_up):
    printed = io.StringIO()
    print_summary(many(made_up, 3, 5), Console(file=printed, width=80))
    assert len(printed.getvalue().splitlines()) < 30


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("packages", ["booktabs", "booktabs,graphicx"])
def test_ten_algorithms_fit_one_page(made_up, tmp_path, packages):
    table = summary_of(many(made_up, 16, 10))
    latex = to_latex(replace(table, caption=table.caption + TITLE))
    assert latex.isascii() and latex.count(r"\begin{tabular}") == 1
    document = rf"\documentclass{{article}}\usepackage{{{packages}}}\begin{{document}}"
    (tmp_path / "a.tex").write_text(f"{document}\n{latex}\\end{{document}}")
    command = [
        "pdflatex",
        "-halt-on-error",
        "-no-shell-escape",
        "-interaction=nonstopmode",
        "a.tex",
    ]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert "(1 page," in said and "Overfull" not in said and "too large" not in said


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    sweep = {"use": "gwo", "title": TITLE, "vary": {"a": [1.5, 2], "encoding": ["keys", "cells"]}}
    keys = {"problems": ["ju-d1-n15-l0"], "algorithms": [sweep, "aga", "sa"], "baseline": "sa"}
    out = tmp_path_factory.mktemp("swept")
    return lb.run_study(keys | {"runs": 2, "budget_seconds": 0.02}, out, jobs=1)


def test_varied_options_are_columns(swept):
    runs = pd.read_csv(swept.report.with_name("results.csv")).drop_duplicates("algorithm")
    assert runs["algorithm"].tolist()[:2] == ["gwo-a-1.5-encoding-keys", "gwo-a-1.5-encoding-cells"]
    assert runs["option.a"].tolist()[:4] == [1.5, 1.5, 2, 2] and runs["option.a"][8:].isna().all()
    assert runs["option.encoding"][:4].tolist() == runs["encoding"][:4].tolist()
    assert (runs["status"] == "ok").all() and (runs["budget_seconds"] == 0.02).all()


def test_a_title_stays_text(swept):
    page = swept.report.read_text(encoding="utf-8")
    assert r"=GWO &lt;b&gt;$x_1$ &amp; \y&lt;/b&gt; (a = 1.5, encoding = keys)" in page
    assert r"\$x\_1\$ \& \textbackslash{}y" in swept.table("comparison-ju-d1-n15-l0")
    table = pd.read_csv(io.StringIO(swept.table("comparison-ju-d1-n15-l0", format="csv")))
    assert table["algorithm"].tolist() == swept.runs["algorithm"].unique().tolist()
    assert (table["worst"] <= table["median"]).all()


def test_the_methods_name_what_made_the_contest_unequal(swept):
    page = swept.report.read_text(encoding="utf-8")
    said = ["the same repair", "random keys", "cell numbers", "aga also used each turbine", "cores"]
    assert all(words in page for words in [*said, "0.02 s a run", "do not repeat exactly"])
    assert re.findall(r"<b>Table (\d+)\.", page) == [
        str(n + 1) for n in range(page.count("<table"))
    ]


def test_a_study_in_a_notebook(swept):
    convergence = swept.figure("convergence-ju-d1-n15-l0")
    assert convergence.axes[0].get_xlabel() == "Time (s)"
    assert any(TITLE in text.get_text() for text in convergence.axes[0].texts)
    panels = swept.figure("sweep-ju-d1-n15-l0").axes
    assert [each.get_xlabel() for each in panels] == ["a", "encoding"]
    last = swept.traces.groupby(["algorithm", "run"], sort=False)["objective"].last()
    assert last.tolist() == swept.runs["objective"].tolist()
    with pytest.raises(lb.InputError, match="Did you mean 'summary'"):
        swept.table("sumary")
    drawn = lb.plot_layout("two-heights", lb.best("two-heights"))
    assert isinstance(drawn, Figure) and drawn._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"algorithms": [{"use": "chc", "vary": {"popsize": [8]}}]}, "Did you mean 'pop_size'"),
        ({"algorithms": [{"use": "chc", "vary": {"pop_size": 8}}]}, "a list of values"),
        ({"algorithms": [{"use": "chc", "vary": {"pop_size": [8, 8]}}]}, "stands twice"),
        ({"focus": "mine"}, "the focus must be one of the study's algorithms"),
        ({"budget": 9, "budget_seconds": 1}, "not both"),
        ({"budget_seconds": 0}, "budget_seconds"),
        ({"budget_seconds": 5, "time_limit": 5}, "time_limit would end every run"),
    ],
)
def test_a_bad_study_is_refused(change, message):
    with pytest.raises(lb.InputError, match=message):
        load_study({"problems": ["mosetti-a"], "algorithms": ["chc"]} | change)


def test_the_summary_names_its_measure(stored, stored_pareto):
    assert "sd of the hypervolume," in to_latex(summary_of(stored_pareto))
    assert "(mosetti-a) and the annual energy (iea37-16)" in summary_of(stored).caption
