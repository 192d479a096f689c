"""Findings, numbers and markup."""

import csv
import io
import shutil
import subprocess
import sys

import pytest
from rich.console import Console

from layoutbench.analysis.across import rank
from layoutbench.analysis.comparison import compare
from layoutbench.report.tables.comparison import comparison_table
from layoutbench.report.tables.latex import to_latex
from layoutbench.report.tables.markup import to_csv, to_markdown
from layoutbench.report.tables.pairwise import pairwise_table
from layoutbench.report.tables.success import success_table
from layoutbench.report.tables.summary import summary_table
from layoutbench.report.tables.table import Table, numbers, words
from layoutbench.report.terminal import print_summary
from layoutbench.report.words.findings import findings, new_record, problem_finding
from layoutbench.report.words.wording import distinguishing_format, p_value

LOW, HIGH = [1, 2, 3, 4, 5, 6], [11, 12, 13, 14, 15, 16]
ODD = [
    "<b>x</b>",
    "a_b&c%",
    "=1+1",
    "../x",
    r"[\input{x}] $^~#",
    "* Çelik İ, Yıldız C, Şekkeli M",
    "风 😀 ą\x1b|\nλ --",
]


@pytest.mark.parametrize(
    ("values", "maximize", "expected"),
    [
        (
            {"a": HIGH, "b": LOW},
            False,
            "b has the best median f, 3.5, 74.1 % below the next best, that of a.",
        ),
        ({"a": HIGH, "b": LOW}, True, "a is significantly better than b."),
        (
            {"a": LOW, "b": [x + 0.1 for x in LOW]},
            False,
            "No pair of algorithms differs significantly.",
        ),
        (
            {"a": LOW, "b": LOW, "c": HIGH},
            False,
            "better than c, and does not differ significantly from b.",
        ),
        ({"a": [2] * 5, "b": [2 + 1e-12] * 5}, False, "all runs of all algorithms tie"),
        ({"a": [1], "b": [2]}, False, "too few for a test: 4 runs of each"),
        ({"a": LOW[:4], "b": HIGH[:4], "c": HIGH[2:]}, False, "over 3 pairs, 5 runs of each"),
        ({"a": LOW}, False, "a is the only algorithm"),
        (
            {"a": ["failed"], "b": ["infeasible"]},
            False,
            "all runs were infeasible. Every run of a failed",
        ),
        ({"a": ["infeasible", 1]}, False, "half or more"),
        ({"a": ["failed"]}, False, "all runs failed"),
        ({}, False, "there are no runs"),
    ],
)
def test_a_finding_says_what_holds(made_up, values, maximize, expected):
    assert expected in problem_finding(compare(made_up({"p": values}, maximize))[0])


def test_many_problems_are_summed_up(made_up):
    comparisons = compare(made_up({f"p{n}": {"a": HIGH, "b": LOW, "c": HIGH} for n in range(12)}))
    across, leads = findings(comparisons, rank(comparisons))
    assert "b has the best mean rank" in across and "separates b from all the others" in across
    assert "On 12 of these 12 it is significantly better" in leads


@pytest.mark.parametrize(("best", "announced"), [(0.99, True), (1 - 1e-12, False), (1.01, False)])
def test_only_a_real_record_is_announced(made_up, best, announced):
    record = new_record(compare(made_up({"p": {"a": [2, best]}}, best_known=1.0))[0])
    assert ("run 1 of a (seed 1) beats the best known layout" in (record or "")) == announced


def test_numbers_keep_apart_what_differs():
    for values in ([1.0, 1.00000002], [10_831_137.37, 10_831_137.41], [1e-20, 3.0], [0.0, -5e-7]):
        assert len(set(map(distinguishing_format(values), values))) == 2
    assert distinguishing_format([0.1 + 0.2, 0.3])(0.3) == "0.300000"
    assert (p_value(0.04996), p_value(0.05001), p_value(1e-9)) == ("0.04996", "0.050", "<0.001")


def test_the_table_counts_every_run_and_names_the_protocol(made_up):
    results = made_up(
        {"p": {"a": LOW, "b": [*HIGH[:3], "failed", "infeasible"]}}, best_known=1.0, proven=True
    )
    table = comparison_table(compare(results)[0], results.study)
    a, b = csv.DictReader(io.StringIO(to_csv(table)))
    assert [b[key] for key in ("runs", "failed", "infeasible", "median", "mark")] == [
        "5",
        "1",
        "1",
        "12.5",
        "worse",
    ]
    assert (a["hits"], a["median_gap"]) == ("1", "2.5")
    for part in ("baseline a", "Mann-Whitney", "Holm", "100 evaluations", "4 to 6 runs"):
        assert part in table.caption


def _odd_table():
    columns = [words("Source", "source", ODD), numbers(ODD[1], "value", [-1.5] * len(ODD), str)]
    return Table("odd_é-a+b", " ".join(ODD), columns, ODD)


def test_free_text_stays_text_in_csv_and_markdown():
    rows = list(csv.reader(io.StringIO(to_csv(_odd_table()))))
    assert rows[3] == ["'=1+1", "-1.5"] and len(rows) == len(ODD) + 1
    markdown = to_markdown(_odd_table())
    assert "<b>" not in markdown and "\x1b" not in markdown
    assert {
        line.replace(r"\|", "").count("|") for line in markdown.splitlines() if line.startswith("|")
    } == {3}


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_and_fits_the_page(made_up, stored, tmp_path):
    wide = made_up(
        {
            "p": {
                name: [n + x for x in LOW]
                for n, name in enumerate(["a", *(f"my_{n}" for n in range(11))])
            }
        }
    )
    tables = [_odd_table(), Table("long", "Long", [words("Row", "row", map(str, range(120)))] * 2)]
    for results in (stored, wide):
        first = compare(results)[0]
        tables += [
            comparison_table(first, results.study),
            pairwise_table(first),
            success_table(first),
        ]
    body = "\\clearpage\n".join(map(to_latex, tables))
    assert body.isascii() and r"\c{C}elik" in body
    (tmp_path / "all.tex").write_text(
        f"\\documentclass{{article}}\\usepackage{{booktabs}}\\begin{{document}}\n{body}\\end{{document}}"
    )
    command = [
        "pdflatex",
        "-halt-on-error",
        "-no-shell-escape",
        "-interaction=nonstopmode",
        "all.tex",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout and "too large" not in done.stdout


@pytest.mark.parametrize(("width", "encoding"), [(80, "utf-8"), (50, "ascii")])
def test_the_summary_fits_and_cuts_no_number(stored, width, encoding):
    file = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    print_summary(stored, Console(file=file, width=width))
    file.seek(0)
    text = file.read()
    assert "Finding" in text and "nan" not in text.lower().split()
    assert max(map(len, text.splitlines())) <= width
    comparisons = compare(stored)
    for column in summary_table(comparisons, rank(comparisons), stored.study).columns[1:]:
        assert all(cell in text for cell in column.texts if cell.isascii())


def test_the_summary_needs_no_matplotlib():
    code = "import sys, layoutbench.report.terminal; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
