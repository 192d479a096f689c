"""A track's scores, intervals and tests, against plain NumPy and SciPy."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from rich.console import Console
from scipy import stats
from statsmodels.stats.multitest import multipletests

from layoutbench.analysis.comparison import compare
from layoutbench.analysis.frame import runs_frame
from layoutbench.analysis.scores import against_rivals, rank_among, score_of, scores_of
from layoutbench.report.tables.latex import to_latex
from layoutbench.report.tables.markup import to_csv
from layoutbench.report.tables.scores import standing
from layoutbench.report.terminal import print_summary
from layoutbench.study import tracks
from layoutbench.study.merge import merge
from layoutbench.study.records import Results


def results_of(study, comparisons):
    return Results(study, [run for each in comparisons for run in (*each.runs, *each.failures)])


def frame_of(table):
    return pd.read_csv(io.StringIO(to_csv(table)), index_col="algorithm")


def drawn(problems, means=(20, 21, 30)):
    rng = np.random.default_rng(problems)
    values = rng.normal(np.array(means)[:, None, None], [[[2]], [[3]], [[1]]], (3, problems, 30))
    nested = {
        f"p{p}": dict(zip("abc", values[:, p].tolist(), strict=True)) for p in range(problems)
    }
    return nested, 100 * (values - 50) / (10 - 50)


def test_scores_and_intervals(on_track):
    values, points = drawn(4)
    scores = scores_of(*on_track(values))
    assert [each.algorithm for each in scores] == list("abc")
    for score, own in zip(scores, points, strict=True):
        assert score.value == pytest.approx(own.mean(axis=1).mean(), rel=1e-12)
        parts = [np.var(runs, ddof=1) / 30 / 16 for runs in own]
        freedom = sum(parts) ** 2 / sum(part**2 / 29 for part in parts)
        over_runs = stats.t.interval(0.95, freedom, own.mean(), np.sqrt(sum(parts)))
        assert score.interval == pytest.approx(over_runs)
        over_problems = stats.ttest_1samp(own.mean(axis=1), 0).confidence_interval()
        assert score.interval_over_problems == pytest.approx(tuple(over_problems))


def reference_scores(name):
    """Those of the algorithms that apply to every problem."""
    scales, rows = tracks.track_named(name).problems, {}
    for run in tracks.unpack(tracks.packed_runs(name)).values():
        rows.setdefault(run.algorithm, {}).setdefault(run.problem, []).append(run)
    return {
        algorithm: score_of([own[problem] for problem in scales], list(scales.values()))
        for algorithm, own in rows.items()
        if own.keys() == scales.keys()
    }


# Worked out apart from this code: the score, both half widths, the digits and anytime.
MEASURES = {
    "grids-1": {
        "sa-tuned": (97.600, 0.204, 2.110, 2.151, 1.001),
        "ga": (97.054, 0.228, 2.182, 2.022, 0.909),
    },
    "sites-1": {"cmaes": (83.807, 0.416, 7.209, 0.924, 0.435)},
    "fronts-1": {"nsga2": (79.727, 0.588, 8.685, 0.743, 0.306)},
}


@pytest.mark.parametrize(
    "track",
    ["grids-1", *(pytest.param(each, marks=pytest.mark.slow) for each in list(MEASURES)[1:])],
)
def test_the_measures_of_the_reference_runs(track):
    scores = reference_scores(track)
    for name, expected in MEASURES[track].items():
        own = scores[name]
        halves = [each[1] - own.value for each in (own.interval, own.interval_over_problems)]
        assert (own.value, *halves, own.digits, own.anytime) == pytest.approx(expected, abs=5e-4)


@pytest.mark.slow
@pytest.mark.parametrize("track", ["sites-2", "sites-2-short"])
def test_the_wind_matters_on_the_sites_of(track):
    scores = reference_scores(track)
    assert scores["spread"].value < 60
    assert max(each.by_run.max() for each in scores.values()) <= 100


@pytest.mark.slow
@pytest.mark.parametrize("runs", [4, 15])
@pytest.mark.parametrize("track", tracks.track_names())
def test_the_interval_over_runs_covers_the_score_of_all_reference_runs(track, runs, request):
    if (track, runs) == ("sites-1", 4) or track == "sites-2-train":
        reason = "few runs often miss the rare poor ones of relocate"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    rng, covers = np.random.default_rng(1), []
    for score in reference_scores(track).values():
        for chosen in rng.integers(score.runs, size=(500, len(score.by_run), runs)):
            trial = replace(score, by_run=np.take_along_axis(score.by_run, chosen, axis=1))
            low, high = trial.interval
            covers.append(low <= score.value <= high)
    assert 0.93 <= np.mean(covers) <= 0.97


def test_digits_and_anytime_of_single_runs(on_track):
    study, (comparison,) = on_track({"p": {"a": [14.0, 10.4, 6.0, 60.0]}})
    first = comparison.runs[0].model_copy(
        update={"trace_evaluations": np.array([1, 11]), "trace_values": np.array([30.0, 14.0])}
    )
    (score,) = scores_of(study, compare(Results(study, [first, *comparison.runs[1:]])))
    assert score.digits == pytest.approx((1 + 2 + 3 + 0) / 4)
    # Only the first run has a layout after 1 and 10 evaluations, and that scores 50.
    assert score.anytime == pytest.approx((2 * np.log10(2) + 6) / 12)


def test_on_one_problem_the_test_is_scipys(on_track):
    values, points = drawn(1)
    scores = {each.algorithm: each for each in scores_of(*on_track(values))}
    plain = [
        stats.ttest_ind(points[0, 0], other[0], equal_var=False).pvalue for other in points[1:]
    ]
    found = against_rivals(scores["a"], list(scores.values()))
    assert [found[name].p for name in "bc"] == pytest.approx(multipletests(plain, method="holm")[1])


def test_on_several_problems_each_is_a_stratum(on_track):
    values, points = drawn(5)
    first, second, _ = scores_of(*on_track(values))
    parts = [np.var(runs, ddof=1) / 30 / 25 for own in points[:2] for runs in own]
    freedom = sum(parts) ** 2 / sum(part**2 / 29 for part in parts)
    t = (points[0].mean() - points[1].mean()) / np.sqrt(sum(parts))
    (found,) = against_rivals(first, [first, second]).values()
    assert found.p == pytest.approx(2 * stats.t.sf(t, freedom)) and found.outcome == "better"


@pytest.mark.parametrize(
    ("spoilt", "cause"),
    [("failed", "1 run failed"), ("infeasible", "1 run found nothing feasible")],
)
def test_a_run_without_a_result_leaves_digits_but_no_score_and_no_rank(on_track, spoilt, cause):
    values = {"p": {"a": [10.0, 14.0, spoilt, 14.0], "b": [90.0, 91.0, 92.0, 93.0]}}
    study, comparisons = on_track(values, focus="b")
    found = standing(study, comparisons)
    frame = frame_of(found.table)
    assert frame.loc["a", ["score", "low", "low_problems", "rank"]].isna().all()
    assert frame.loc["a", "digits"] == pytest.approx(5 / 4) and frame.loc["b", "rank"] == 1
    assert f"a gets no score and no rank, since {cause}." in " ".join(found.sentences)
    by_run = runs_frame(results_of(study, comparisons)).set_index(["algorithm", "run"])["score"]
    assert by_run["a"].sort_index().tolist() == pytest.approx([100, 90, np.nan, 90], nan_ok=True)


def test_a_record_is_announced_even_beside_a_failed_run(on_track):
    study, comparisons = on_track({"p": {"a": [6.0, 10.0, "failed", 14.0]}})
    (score,) = scores_of(study, comparisons)
    assert (score.reached, score.records) == (0.5, [0])
    assert "A new record: a scores 110.000 on p" in " ".join(standing(study, comparisons).sentences)


def test_an_algorithm_that_lacks_a_problem_gets_no_score(on_track):
    values = {"p": {"a": [20.0, 21.0], "b": [20.0, 22.0]}, "q": {"a": [20.0, 23.0]}}
    found = standing(*on_track(values, not_applicable={"q": {"b": "b does not handle grids"}}))
    assert frame_of(found.table)["score"].isna().to_dict() == {"a": False, "b": True}
    assert (
        "b does not apply to q, and so gets no score: it does not handle grids." in found.sentences
    )


def test_the_finding_says_when_the_measures_disagree(on_track):
    agreeing = {"p": {"a": [14.0, 14.0], "b": [30.0, 18.0]}}
    assert "disagree" not in " ".join(standing(*on_track(agreeing)).sentences)
    said = standing(*on_track({"p": {"a": [14.0, 14.0], "b": [30.0, 10.0]}})).sentences
    assert said[-1].startswith("The measures disagree on the order: by digits, b ranks 1 instead")


def test_merged_folders_with_different_numbers_of_runs_keep_every_score(on_track):
    values, points = drawn(1)
    many = results_of(*on_track({"p0": {"a": values["p0"]["a"]}}))
    few = results_of(*on_track({"p0": {name: own[:5] for name, own in values["p0"].items()}}, 30))
    merged = merge([("few", few), ("many", many)])
    a, b, _ = scores_of(merged.study, compare(merged))
    assert (a.value, b.value) == pytest.approx((points[0].mean(), points[1, 0, :5].mean()))
    plain = stats.ttest_ind(points[0, 0], points[1, 0, :5], equal_var=False).pvalue
    assert against_rivals(a, [a, b])["b"].p == pytest.approx(plain)
    note = "For b and c this is a trial with 5 runs, where others have 30."
    assert note in standing(merged.study, compare(merged)).table.notes


def test_a_sweep_has_a_score_for_each_setting(on_track):
    values, points = drawn(3, means=(30, 20, 20.1))
    study, comparisons = on_track(values)
    members = [
        info.model_copy(update={"family": "mine", "varied": {"step": step}})
        for info, step in zip(study.algorithms, (1, 2, 3), strict=True)
    ]
    found = standing(study.model_copy(update={"algorithms": members}), comparisons)
    pooled = frame_of(found.table).set_index("option.step")["score"].sort_index()
    assert pooled.tolist() == pytest.approx(points.mean(axis=(1, 2)))
    best, next_best, _ = np.array(list("abc"))[np.argsort(-pooled.to_numpy())]
    said = " ".join(found.sentences)
    assert f"Of the 3 settings of mine, {best} has the best score" in said
    assert f"The best is not significantly better than {next_best}." in said


def test_the_table_fits_80_columns_in_one_piece(on_track):
    own = {"a": [20.0, 21.0, 22.0, 23.0], "mine-offspring-100-step-0.001": [150.0, 160, 170, 180]}
    results = results_of(*on_track({"p": own, "q": own}, focus="a"))
    console = Console(file=io.StringIO(), width=80)
    print_summary(results, console)
    (header,) = (line for line in console.file.getvalue().splitlines() if "Algorithm " in line)
    assert header.split()[-1] == "Mark" and len(header) <= 80
    assert to_latex(standing(results.study, compare(results)).table).count("toprule") == 1


def test_fewer_runs_are_a_trial_and_another_seed_is_no_track(on_track):
    values = {"p": {"a": [20.0, 21.0]}}
    assert standing(*on_track(values, 30)).table.caption.startswith("A trial of the track t")
    found = standing(*on_track(values, seed=2))
    assert found.table is None and "its seed is 2" in found.sentences[0]


@pytest.mark.parametrize(
    ("uses", "information"),
    [
        ([None, []], "black box"),
        ([["coordinates"], []], "layout"),
        ([["site"], ["walk"]], "layout"),
        ([["facts"], []], "wind or gradient"),
        ([["site", "walk"], ["rose", "site"]], "wind or gradient"),
        ([[], ["turbine_kw"]], "wind or gradient"),
        ([["walk"], ["gradient"]], "wind or gradient"),
        ([[], ["layoutbench's functions"]], "wind or gradient"),
    ],
)
def test_an_algorithm_is_classed_by_the_most_that_any_run_read(on_track, uses, information):
    study, (comparison,) = on_track({"p": {"a": [20.0, 21.0]}})
    runs = [
        run.model_copy(update={"uses": own}) for run, own in zip(comparison.runs, uses, strict=True)
    ]
    (score,) = scores_of(study, compare(Results(study, runs)))
    assert score.information == information


def test_a_millionth_of_the_best_value_separates_a_tie_from_a_gap(on_track):
    tied, apart = 10 * 0.9e-6, 10 * 1.1e-6
    values = {"a": [10 - tied, 10 + tied], "b": [10 + tied, 10 + apart], "c": [10 - apart, 20.0]}
    a, b, c = scores = scores_of(*on_track({"p": values}))
    assert [each.reached for each in scores] == [1, 0.5, 0.5]
    assert [each.records for each in scores] == [[], [], [0]]
    assert rank_among(c, scores) == 3
    a, b = scores = scores_of(*on_track({"p": {"a": [20, 30], "b": [20 + tied, 30 + tied]}}))
    assert a.value > b.value and rank_among(b, scores) == 1


def test_scores_that_tie_or_never_vary_are_still_compared(on_track):
    values = {"a": [20.0] * 4, "b": [20.0 + 1e-7] * 4, "c": [30.0] * 4}
    a, _, c = scores = scores_of(*on_track({"p": values}))
    assert {name: each.outcome for name, each in against_rivals(a, scores).items()} == {
        "b": "same",
        "c": "better",
    }
    assert against_rivals(c, scores)["a"].outcome == "worse"


@pytest.mark.parametrize(("runs", "has_interval"), [(1, False), (2, True), (3, True)])
def test_few_runs_get_no_test_and_one_run_no_interval(on_track, runs, has_interval):
    values = {"a": [20.0, 21.0, 22.0][:runs], "b": [40.0, 41.0, 42.0][:runs]}
    a, _ = scores = scores_of(*on_track({"p": values}))
    assert against_rivals(a, scores)["b"].outcome == "untested"
    assert (a.interval is not None) == has_interval


def test_runs_beyond_the_tracks_do_not_count_and_the_best_comes_first(on_track):
    values = {"p": {"a": [30.0, 30.0, 10.0], "b": [20.0, 20.0, 50.0]}}
    scores = scores_of(*on_track(values, track_runs=2))
    assert [(each.algorithm, each.value) for each in scores] == [("b", 75), ("a", 50)]


def test_identical_runs_on_one_problem_leave_no_interval_and_no_test(on_track):
    study, (first, second) = on_track(drawn(2)[0])
    copied = first.samples["a"].runs[0]
    runs = [
        copied.model_copy(update={"run": run.run}) if run.algorithm == "a" else run
        for run in first.runs
    ]
    scores = scores_of(study, compare(Results(study, [*runs, *second.runs])))
    by_name = {each.algorithm: each for each in scores}
    assert by_name["a"].interval is None and by_name["c"].interval is not None
    assert against_rivals(by_name["c"], scores)["a"].outcome == "untested"
