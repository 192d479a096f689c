"""What a track's report tells an author: where the algorithm is weak, how it looks, and which test."""

import html
import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from rich.console import Console

from layoutbench.analysis import pareto
from layoutbench.analysis.comparison import compare
from layoutbench.analysis.scores import scores_of
from layoutbench.report.build import draft_report, figures_of, write_report
from layoutbench.report.figures import panels
from layoutbench.report.figures.looks import FOCUS, GREY, looks_of, palette
from layoutbench.report.figures.style import styled
from layoutbench.report.folder import Folder
from layoutbench.report.options import Options
from layoutbench.report.tables.scores import standing
from layoutbench.report.terminal import print_summary
from layoutbench.study.records import Results

NAMES = [*"abcdefg", "mine"]
PROBLEMS = [f"p{n}" for n in range(12)]
# Scores by algorithm, problem and run. Rivals go from the best down, and mine is fourth.
MEANS = np.array([95, 85, 75, 55, 45, 35, 25, 65])[:, None] + np.zeros(12)
MEANS[-1] += [0, 1, -12, 2, -1, 3, -8, 12, -2, 7, 0.5, -0.5]
MEANS[3] = MEANS[-1] - 0.6  # d trails by a little on most problems,
MEANS[3, :3] = MEANS[-1, :3] + 20  # and leads by much on three
POINTS = MEANS[..., None] + np.random.default_rng(1).normal(0, 0.2, (8, 12, 7))


@pytest.fixture(scope="module")
def track(on_track):
    def build(runs=7, **changes):
        values = 50 - 0.4 * POINTS[:, :, :runs].transpose(1, 0, 2)
        rows = (dict(zip(NAMES, each, strict=True)) for each in values.tolist())
        study, comparisons = on_track(
            dict(zip(PROBLEMS, rows, strict=True)), **{"focus": "mine"} | changes
        )
        made = [run for each in comparisons for run in each.runs]
        return Results(
            study, [run.model_copy(update={"reference": run.algorithm != "mine"}) for run in made]
        )

    return build


@pytest.fixture(scope="module")
def texts(track):
    return draft_report(track(), ["p0"])


def frame(text):
    return pd.read_csv(io.StringIO(text))


def rows_of(markdown):
    lines = [line for line in markdown.splitlines() if line.startswith("|")]
    return [re.split(r" *\| *", line.replace("**", ""))[1:-1] for line in lines]


def test_each_algorithm_has_its_score_and_digits_on_each_problem(texts):
    table = frame(texts["tables/problem_scores.csv"])
    assert list(table) == ["problem", "algorithm", "score", "digits"]
    expected = {"score": POINTS, "digits": -np.log10(1 - POINTS / 100)}
    for key, by_run in expected.items():
        found = table.pivot(index="algorithm", columns="problem", values=key).loc[NAMES, PROBLEMS]
        assert found.to_numpy() == pytest.approx(by_run.mean(axis=2))
    header, _, *rows = rows_of(texts["tables/problem_scores.md"])
    assert header == ["Problem", "mine", *"abcdefg"]
    assert rows[-1][:2] == ["All", f"{POINTS[-1].mean():.1f}"]


def test_a_failed_run_or_a_missing_problem_spoils_only_that_problems_score(on_track):
    values = {
        "p": {"a": [14.0, "failed"], "b": [30.0, 30.0], "c": [10.0, 10.0]},
        "q": {"a": [18.0, 18.0], "b": [14.0, 14.0]},
    }
    (data, *_) = (each.data for each in standing(*on_track(values)).problem_table.columns)
    table = pd.DataFrame(data).set_index(["problem", "algorithm"]).astype(float)
    assert table.loc["p", "score"][list("abc")].tolist() == pytest.approx(
        [np.nan, 50, 100], nan_ok=True
    )
    assert table.loc[("p", "a"), "digits"] == pytest.approx(0.5)
    assert table.loc[("q", "c")].isna().all() and table.loc[("q", "a"), "score"] == 80


def test_the_finding_names_the_weakest_and_the_strongest_problems(texts):
    own = [f"{each:.1f}" for each in POINTS[-1].mean(axis=1)]
    assert (
        f"mine is weakest on p2 ({own[2]}, rank 5 of 8) and p6 ({own[6]}, rank 4 of 8), and"
        f" strongest on p7 ({own[7]}, rank 3 of 8) and p9 ({own[9]}, rank 4 of 8)."
    ) in texts["report.html"]


@pytest.mark.parametrize(
    ("own", "said"),
    [
        ([10, 10, 10], "a scores 100.0 on each of 3 problems."),
        ([10, 30, 10], "strongest on r (100.0, rank 1 of 2) and p (100.0, rank 1 of 2)."),
        ([14, 30, 10], "Its rank is lowest on p (90.0, rank 2 of 2)."),
    ],
)
def test_ties_and_a_low_rank_on_an_easy_problem_are_named(on_track, own, said):
    rows = zip("pqr", own, [12, 40, 20], strict=True)
    values = {name: {"a": [float(a)], "b": [float(b)]} for name, a, b in rows}
    assert any(each.endswith(said) for each in standing(*on_track(values, focus="a")).sentences)


def test_its_row_is_marked_and_its_column_comes_first(texts, track):
    for name in ("scores", "ranks", "budgets", "comparison-p0", "success-p0", "pairwise-p0"):
        marked = [row[0] for row in rows_of(texts[f"tables/{name}.md"]) if "►" in row[0]]
        assert marked == ["► mine"] and r"$\triangleright$ mine" in texts[f"tables/{name}.tex"]
        assert "mine" in set(frame(texts[f"tables/{name}.csv"])["algorithm"])
    for name in ("summary", "medians", "problem_scores", "pairwise-p0"):
        header = rows_of(texts[f"tables/{name}.md"])[0]
        assert next(each for each in header if each in NAMES) == "mine"
    assert texts["report.html"].count('<tr class="focus">') == 6
    print_summary(track(), console := Console(file=io.StringIO(), width=80))
    assert re.search("^► mine +65", console.file.getvalue(), re.MULTILINE)


def test_a_plus_always_says_that_its_bearer_is_the_better(texts):
    for name in ("scores", "wilcoxon"):
        marks = {row[0]: row[-1] for row in rows_of(texts[f"tables/{name}.md"])}
        assert (marks["a"], marks["g"]) == ("+", "−")
        data = frame(texts[f"tables/{name}.csv"]).set_index("algorithm")["against_focus"]
        assert (data["a"], data["g"]) == ("better", "worse")
    assert rows_of(texts["tables/wilcoxon.md"])[2][:6] == ["a", "12", "0", "0", "78.0", "0.0"]
    header, _, first, *_ = rows_of(texts["tables/summary.md"])
    assert first[header.index("g")].endswith("(−)")  # against the baseline, a


def test_where_two_tests_disagree_the_report_says_why(texts):
    marks = {
        name: {row[0]: row[-1] for row in rows_of(texts[f"tables/{name}.md"])}["d"]
        for name in ("scores", "wilcoxon")
    }
    assert marks == {"scores": "+", "wilcoxon": "="}
    assert "The table of scores has another mark for d. Its test" in texts["tables/wilcoxon.tex"]


TESTS = {"Welch's test", "Wilcoxon", "Mann-Whitney", "Friedman", "Kruskal", "A12", "bootstrap"}


@pytest.mark.parametrize(
    ("changes", "brief", "made"),
    [
        ({}, True, {"Welch's test", "Wilcoxon", "Mann-Whitney", "Friedman"}),
        ({"runs": 3}, True, {"Wilcoxon", "Friedman"}),
        pytest.param({}, False, TESTS, marks=pytest.mark.slow),
    ],
)
def test_the_methods_name_only_tests_that_were_made(
    track, changes, brief, made, tmp_path, monkeypatch
):
    monkeypatch.setattr(Folder, "takes_figures", False)
    page = write_report(track(**changes), tmp_path, Options(brief)).read_text("utf-8")
    methods = " ".join((tmp_path / "methods.tex").read_text("ascii").split())
    assert {name for name in TESTS if name in methods} == made
    explained = html.unescape(" ".join(re.findall("<dt>(.*?)</dt>", page.split('id="tests"')[1])))
    assert {name for name in TESTS if name in explained} - {"A12"} == made - {"A12", "bootstrap"}
    bib = (tmp_path / "references.bib").read_text("ascii")
    assert ("welch1947" in bib, "kruskal1952" in bib) == ("Welch's test" in made, not brief)


def test_without_an_own_algorithm_no_score_is_tested(track):
    results = track(focus=None)
    runs = [run.model_copy(update={"reference": True}) for run in results.runs]
    assert "Welch's test" not in draft_report(replace(results, runs=runs), [])["methods.tex"]


def looks_on(results, show=()):
    comparisons = compare(results)
    return looks_of(results.study, comparisons, scores_of(results.study, comparisons), show)


def test_the_focus_has_a_look_of_its_own_and_only_the_leaders_have_colours(track):
    looks = looks_on(track())
    assert looks["mine"] == FOCUS
    assert [name for name in NAMES if looks[name] == GREY] == list("efg")
    assert len({looks[name].color for name in NAMES}) == 6
    others = palette([str(n) for n in range(110)]).values()
    assert len(set(others)) == 110
    assert not {FOCUS.color, GREY.color, FOCUS.marker} & {
        part for each in others for part in (each.color, each.marker)
    }


def test_the_page_names_the_grey_ones_and_how_to_choose_others(texts):
    assert "In grey: e, f, g." in texts["report.html"]
    assert re.search("layoutbench report . --show (&#34;)?mine,a,b", texts["report.html"])


def test_the_best_rival_with_the_same_information_has_a_colour(track):
    results = track()
    runs = [
        run.model_copy(update={"uses": [] if run.algorithm in ("f", "g", "mine") else ["rose"]})
        for run in results.runs
    ]
    looks = looks_on(replace(results, runs=runs))
    assert [name for name in NAMES if looks[name] != GREY] == [*"abcf", "mine"]


def words_in(figure):
    return {text.get_text().strip() for text in figure.findobj(lambda it: hasattr(it, "get_text"))}


@pytest.mark.slow
def test_every_figure_draws_just_those_that_are_shown(track):
    options = Options(show=["g", "mine"])
    figures = figures_of(track(), None, options) | figures_of(track(), "p0", options)
    assert {"problem_scores", "convergence", "critical_difference", "ecdf-p0"} < figures.keys()
    for name, figure in figures.items():
        words = {word for text in words_in(figure) for word in text.split()}
        assert words & {*NAMES, "others"} == {"g", "mine"}, name


def test_the_heat_map_and_the_panels_show_the_scores(track):
    results = track()
    figures = figures_of(results, None, Options())
    heat_map = figures["problem_scores"].axes[0]
    assert [each.get_text() for each in heat_map.get_xticklabels()] == ["mine", *"abcdefg"]
    assert [each.get_text() for each in heat_map.texts[::8]] == [
        f"{each:.1f}" for each in POINTS[-1].mean(axis=1)
    ]
    axes = figures["convergence"].axes
    assert {"mine", *"abcd", "3 others"} < words_in(figures["convergence"])
    ticks = {tick.get_text(): tick.get_position()[1] for tick in axes[0].get_yticklabels()}
    power = np.log10(ticks["0"] / ticks["90"])
    for panel, runs in zip(axes, POINTS[-1], strict=True):
        (own,) = (line for line in panel.lines if line.get_color() == FOCUS.color)
        assert 100 - own.get_ydata()[-1] ** (1 / power) == pytest.approx(np.median(runs))


def test_the_panels_show_the_best_layout_of_the_focus_and_of_the_others(stored):
    results = replace(stored, study=stored.study.model_copy(update={"focus": "random"}))
    drawn = [
        each.lines[-1].get_xydata() for each in figures_of(results, None, Options())["layouts"].axes
    ]
    expected = []
    for each in compare(results):
        rivals = [run for run in each.runs if run.algorithm != "random"]
        best = min(rivals, key=lambda run: each.sign * run.objective)
        expected += [each.samples["random"].best_run.solutions[0].xy, best.solutions[0].xy]
    assert all(np.array_equal(*pair) for pair in zip(drawn, expected, strict=True))


def test_the_panels_show_whole_fronts_though_runs_keep_few_layouts(stored_pareto):
    thinned = [
        run.model_copy(update={"front": pareto.front_of(run), "solutions": run.solutions[:2]})
        for run in stored_pareto.runs
    ]
    drawn = []
    for runs in (stored_pareto.runs, thinned):
        with styled():
            comparisons = compare(replace(stored_pareto, runs=runs))
            figure = panels.front_panels(comparisons, palette(["mochc", "random"]))
        drawn.append([line.get_xydata().tolist() for axes in figure.axes for line in axes.lines])
    assert drawn[0] == drawn[1] and len(drawn[0]) == 6 and min(map(len, drawn[0])) > 10


def test_of_too_many_problems_the_panels_show_some(made_up):
    results = made_up({f"p{n}": {"a": [1.0, 2.0]} for n in range(26)})
    titles = words_in(figures_of(results, None, Options())["convergence"])
    assert {each for each in titles if each[:1] == "p"} == {f"p{n}" for n in range(0, 26, 2)}
