"""A track's scores, intervals and tests, against plain NumPy and SciPy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from layoutbench.analysis.comparison import compare
from layoutbench.analysis.scores import against_rivals, rank_among, scores_of
from layoutbench.report.tables.scores import standing
from layoutbench.study.records import Results, Scale, TrackInfo


@pytest.fixture
def on_track(made_up):
    """Made-up results on a track whose values are minimised, from 50 at random to 10 at best."""

    def build(values, track_runs=None, **changes):
        results = made_up(values)
        runs = len(next(iter(values.values()))["a"])
        scale = Scale(fingerprint="", budget=100, random=50, best=10)
        problems = dict.fromkeys(values, scale)
        track = TrackInfo(
            name="t", runs=track_runs or runs, seed=1, revisions={}, problems=problems
        )
        study = results.study.model_copy(update={"track": track, "runs": runs} | changes)
        return study, compare(replace(results, study=study))

    return build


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
        theirs = stats.bootstrap(
            tuple(own),
            lambda *samples, axis: np.mean([each.mean(axis=axis) for each in samples], axis=0),
            method="percentile",
            n_resamples=20_000,
            rng=1,
        )
        assert score.interval == pytest.approx(
            tuple(theirs.confidence_interval), abs=0.2 * theirs.standard_error
        )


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


def test_no_feasible_layout_scores_0_and_a_record_is_announced(on_track):
    values = {"p": {"a": [10.0, "infeasible", "failed", 30.0], "b": [6.0, 10.0, 10.0, 14.0]}}
    study, comparisons = on_track(values)
    b, a = scores = scores_of(study, comparisons)
    assert (a.value, a.reached, rank_among(a, scores)) == (37.5, 0.25, 2)
    assert (b.value, b.reached, b.records) == (100, 0.75, [0])
    assert "A new record: b scores 110.000 on p" in " ".join(standing(study, comparisons).sentences)


def test_an_algorithm_that_lacks_a_problem_gets_no_score(on_track):
    values = {"p": {"a": [20.0, 21.0], "b": [20.0, 22.0]}, "q": {"a": [20.0, 23.0]}}
    found = standing(*on_track(values, not_applicable={"q": {"b": "b does not handle grids"}}))
    assert found.table.columns[0].texts == ["a"]
    assert (
        "b does not apply to q, and so gets no score: it does not handle grids." in found.sentences
    )


def test_fewer_runs_are_a_trial_and_another_seed_is_no_track(on_track):
    values = {"p": {"a": [20.0, 21.0]}}
    assert standing(*on_track(values, 30)).table.caption.startswith("A trial of the track t")
    found = standing(*on_track(values, seed=2))
    assert found.table is None and "its seed is 2" in found.sentences[0]


@pytest.mark.parametrize(
    ("uses", "information"),
    [
        ([None, []], "black box"),
        ([["facts"], []], "site or turbines"),
        ([[], ["turbine_kw"]], "site or turbines"),
        ([["facts", "walk"], ["turbine_kw"]], "moves"),
        ([["walk"], ["gradient"]], "gradient"),
        ([["gradient"], ["other problems"]], "other"),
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
