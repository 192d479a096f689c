"""The statistics, against the libraries called directly and against cases worked by hand."""

import math

import moocore
import numpy as np
import pandas as pd
import pytest
import scikit_posthocs
from scipy import stats
from statsmodels.stats.multitest import multipletests

from layoutbench.analysis import pareto, progress
from layoutbench.analysis.across import rank, tally
from layoutbench.analysis.comparison import by_every_measure, compare
from layoutbench.analysis.frame import runs_frame
from layoutbench.analysis.statistics import enough_runs, mann_whitney, median_interval, merge_ties


def test_tests_agree_with_the_libraries_on_stored_runs(stored):
    frame = runs_frame(stored)
    for comparison in compare(stored):
        rows = frame[frame.problem == comparison.info.name]
        values = {
            name: group.objective.to_numpy()
            for name, group in rows.groupby("algorithm", sort=False)
        }
        assert comparison.kruskal == pytest.approx(tuple(stats.kruskal(*values.values())))

        others = [name for name in values if name != "sa"]
        raw = [stats.mannwhitneyu(values[name], values["sa"]).pvalue for name in others]
        assert [comparison.against_baseline[name].p for name in others] == pytest.approx(
            multipletests(raw, method="holm")[1]
        )
        matrix = scikit_posthocs.posthoc_mannwhitney(
            rows, "objective", "algorithm", p_adjust="holm"
        )
        for (a, b), found in comparison.pairwise.items():
            lead = np.subtract.outer(values[a], values[b]) * (
                1 if comparison.measure.maximize else -1
            )
            assert found.p == pytest.approx(matrix.loc[a, b])
            assert found.a12 == pytest.approx((lead > 0).mean() + (lead == 0).mean() / 2)
        for name, sample in comparison.samples.items():
            ours = [comparison.sign * sample.median, comparison.sign * sample.mean, sample.sd]
            assert ours == pytest.approx(
                [np.median(values[name]), values[name].mean(), values[name].std(ddof=1)]
            )


def test_the_interval_agrees_with_scipy():
    values = np.random.default_rng(1).normal(size=30)
    expected = stats.bootstrap((values,), np.median, n_resamples=2000, method="percentile", rng=0)
    assert median_interval(values) == pytest.approx(tuple(expected.confidence_interval))
    assert median_interval(values[:5]) is None
    assert median_interval(np.array([1, 2, 3, 4, np.inf, np.inf]))[1] == math.inf


def test_friedman_and_nemenyi_agree_with_the_libraries(made_up):
    medians = pd.DataFrame(
        np.random.default_rng(2).normal(size=(12, 4)) + np.arange(4), columns=list("abcd")
    )
    values = {
        f"p{n}": {name: [value] for name, value in row.items()} for n, row in medians.iterrows()
    }
    ranking = rank(compare(made_up(values, maximize=True)))
    assert ranking.mean_ranks == pytest.approx(dict(medians.rank(axis=1, ascending=False).mean()))
    assert ranking.test == pytest.approx(tuple(stats.friedmanchisquare(*medians.to_numpy().T)))
    assert ranking.nemenyi().to_numpy() == pytest.approx(
        scikit_posthocs.posthoc_nemenyi_friedman(medians).to_numpy()
    )
    assert ranking.critical_difference == pytest.approx(
        2.569 * math.sqrt(4 * 5 / (6 * 12)), rel=1e-3
    )


def test_ranks_use_a_full_block_and_two_algorithms_get_the_sign_test(made_up):
    values = {f"p{n}": {"a": [2] * 5, "b": [1] * 5} for n in range(7)}
    values["p0"]["c"] = [0] * 5
    comparisons = compare(made_up(values))
    ranking = rank(comparisons)
    assert ranking.mean_ranks == {"b": 1, "a": 2}
    assert ranking.test == (None, pytest.approx(2 / 2**7))
    assert tally(comparisons, "b") == {"better": 7}
    assert rank(comparisons[:5]).test is None  # the least p would be 2 / 2**5
    assert rank(comparisons[:1]) is None


def test_indicators_agree_with_moocore_on_stored_runs(stored_pareto):
    frame, comparisons = runs_frame(stored_pareto), compare(stored_pareto)
    assert [each.info.proven for each in comparisons] == [True, False]
    for comparison in comparisons:
        info = comparison.info
        best, worst = np.array(info.scaling)
        fronts = [
            (np.array([s.objective for s in run.solutions]) - best) / (worst - best)
            for run in comparison.runs
        ]
        reference = (np.reshape(info.best_front, (-1, 2)) - best) / (worst - best)
        if not info.proven:
            reference = moocore.filter_dominated(np.vstack([reference, *fronts]))
        rows = frame[frame.problem == info.name]
        distances = [moocore.igd_plus(front, ref=reference) for front in fronts]
        assert list(rows.objective) == pytest.approx(
            [moocore.hypervolume(front, ref=[1, 1]) for front in fronts]
        )
        assert list(rows.igd_plus) == pytest.approx(distances)
        by_igd = by_every_measure(comparison)[1]
        assert by_igd.against_baseline["random"].p == pytest.approx(
            stats.mannwhitneyu(distances[6:], distances[:6]).pvalue
        )


@pytest.mark.parametrize("failures", [0, 1, 5, 6, 7])
def test_half_of_all_runs_attain_the_median_surface(stored_pareto, failures):
    comparison = compare(stored_pareto)[0]
    runs = comparison.samples["mochc"].runs
    failed = [runs[0].model_copy(update={"feasible": False})] * failures
    corners = pareto.median_attainment(comparison.info, runs + failed)
    needed, sign = math.ceil((6 + failures) / 2), np.array([-1, 1])
    assert bool(len(corners)) == (needed <= 6)

    def attained(point):
        return sum((pareto.front_of(run) * sign <= point).all(axis=1).any() for run in runs)

    assert all(
        attained(corner) >= needed > attained(corner - [1e-6, 0]) for corner in corners * sign
    )


def test_the_knee_lies_furthest_from_the_line_through_the_ends(stored_pareto):
    power_and_cost = np.array([[0, 0], [500, 1], [900, 3], [1000, 10.0]])
    assert pareto.knee(stored_pareto.study.problems[0], power_and_cost) == 2


@pytest.mark.slow
@pytest.mark.parametrize(("runs", "levels"), [(4, 2), (10, 3), (30, None)])
def test_copies_of_one_algorithm_are_rarely_called_different(made_up, runs, levels):
    """Few levels are what a grid gives, where many runs end on the same layout."""
    rng, studies = np.random.default_rng(3), 600

    def draw():
        exact = rng.integers(1, levels + 1, runs) if levels else rng.lognormal(size=runs)
        return (exact * (1 + rng.normal(size=runs) * 1e-13)).tolist()

    comparisons = compare(made_up({f"p{n}": {"a": draw(), "b": draw()} for n in range(studies)}))
    # 5 %, and what chance adds in 600 studies.
    assert tally(comparisons, "b")["same"] >= 0.935 * studies


def test_rounding_noise_is_never_significant(made_up):
    values = {"a": [0.1 + 0.2] * 30, "b": [0.3] * 30, "c": [0.3 * (1 + 9e-10)] * 30}
    comparisons = compare(made_up({f"p{n}": values for n in range(5)}))
    assert comparisons[0].kruskal == (0, 1)
    assert {(each.p, each.a12, each.outcome) for each in comparisons[0].pairwise.values()} == {
        (1, 0.5, "same")
    }
    assert comparisons[0].samples["c"].sd == 0
    assert rank(comparisons).test == (0, 1)
    assert list(merge_ties([1 + 2e-9, np.inf, 1, -1])) == [1 + 2e-9, np.inf, 1, -1]


def test_infeasible_runs_rank_last_and_failed_ones_are_left_out(made_up):
    values = {
        "a": [5, 6, 7, 8, 9, 10],
        "b": [1, *["failed"] * 2, *["infeasible"] * 3],
        "c": ["failed"] * 6,
    }
    (comparison,) = compare(made_up({"p": values}))
    sample = comparison.samples["b"]
    assert (sample.infeasible, sample.best, sample.mean, sample.median) == (3, 1, 1, math.inf)
    assert comparison.against_baseline["b"].a12 == pytest.approx(1 / 4)
    assert comparison.failed == {"b": 2, "c": 6}
    assert list(comparison.against_baseline) == ["b"]


def test_three_runs_are_not_tested(made_up):
    (comparison,) = compare(made_up({"p": {"a": [1] * 3, "b": [2] * 3}}))
    assert comparison.kruskal is None
    assert comparison.against_baseline["b"].outcome == "untested"


@pytest.mark.parametrize("sign", [1, -1])
def test_success_and_progress_by_hand(made_up, sign):
    # Reached after 10, 20 and 30 evaluations.
    values = [sign * 1.0, sign * 2.0, sign * (1 + 1e-12), "infeasible"]
    (comparison,) = compare(made_up({"p": {"a": values}}, maximize=sign < 0, best_known=sign * 1.0))
    sample, target = comparison.samples["a"], progress.success_target(comparison)
    assert progress.success(sample, sign, target.with_tolerance()) == (2, (10 + 100 + 30 + 100) / 2)
    assert progress.success(sample, sign, 0.5) == (0, math.inf)
    assert target.gap(sample.median) == pytest.approx(0.5)
    at = np.array([9.0, 20, 100])
    assert list(progress.quartiles(sample, sign, at)[1]) == pytest.approx([math.inf, math.inf, 1.5])
    assert list(progress.ecdf(sample, sign, np.array([2.5, 1.5]), at)) == [0, 3 / 8, 5 / 8]


@pytest.mark.parametrize("levels", [2, 5, 10**9])
def test_mann_whitney_agrees_with_scipy(levels):
    rng = np.random.default_rng(4)
    for n, m in rng.integers(4, 40, (40, 2)):
        first, second = (rng.integers(0, levels, size) + 0.0 for size in (n, m))
        first[first == 0] = np.inf
        found, expected = mann_whitney(first, second), stats.mannwhitneyu(first, second)
        assert found.p == pytest.approx(expected.pvalue, rel=1e-9)
        assert found.a12 == pytest.approx(1 - expected.statistic / (n * m))


@pytest.mark.parametrize("spread", [0, 1])
@pytest.mark.parametrize(
    ("runs", "rivals", "outcome"),
    [(4, 1, "worse"), (4, 2, "untested"), (5, 4, "worse"), (5, 7, "untested"), (6, 7, "worse")],
)
def test_a_test_that_could_never_pass_is_not_made(made_up, runs, rivals, outcome, spread):
    """The least exact p is 2 / 70 with four runs a side, and 2 / 252 with five."""
    names = ["a", *(f"rival-{n}" for n in range(rivals))]
    values = {name: list(100.0 * n + spread * np.arange(runs)) for n, name in enumerate(names)}
    (comparison,) = compare(made_up({"p": values}))
    found = comparison.against_baseline.values()
    assert {each.outcome for each in found} == {outcome}
    assert all((each.p < 0.05) == (outcome == "worse") for each in found)
    assert (runs >= enough_runs(rivals)) == (outcome == "worse")
