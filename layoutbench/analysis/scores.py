"""The measures of a track. A score of 0 is the median of random search, and 100 the best known."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import stats

from layoutbench.analysis.comparison import Comparison
from layoutbench.analysis.progress import BUDGET_SHARES, best_so_far
from layoutbench.analysis.statistics import ALPHA, LEAST_RUNS, Difference, holm
from layoutbench.spec import Floats
from layoutbench.study.records import Run, Scale, StudyInfo

REACHED = 1e-6  # the share within which a value reaches the best, as in a proof
MOST_DIGITS = 3
BLACK_BOX, LAYOUT, WIND = KINDS = ("black box", "layout", "wind or gradient")
# Every other use may show the wind: "facts" of an earlier release, or a problem that a run built.
_USES_OF_LAYOUT = {"coordinates", "site", "walk"}

Interval = tuple[float, float]


def run_score(run: Run, scale: Scale) -> float:
    """The run's score, which is NaN if it failed or found no feasible layout."""
    if run.status != "ok" or not run.feasible or run.objective is None:
        return math.nan
    return 100 * (run.objective - scale.random) / (scale.best - scale.random)


def _early_scores(run: Run, scale: Scale) -> Floats:
    """Its scores at each of BUDGET_SHARES but the last; -inf before its first feasible layout."""
    sign = math.copysign(1, scale.random - scale.best)
    at = np.maximum((scale.budget * np.array(BUDGET_SHARES[:-1])).round(6), 1)
    return 100 * (sign * best_so_far(run, sign, at) - scale.random) / (scale.best - scale.random)


def digits_of(scores: Floats) -> Floats:
    """A score of 90 is one digit, and 99 is two. NaN has none."""
    shortfall = 1 - np.nan_to_num(scores, nan=0, neginf=0) / 100
    return np.log10(1 / np.clip(shortfall, 10.0**-MOST_DIGITS, 1))


def _margin(scale: Scale) -> float:
    """The points of score by which a run may miss the best, or pass it, and still equal it."""
    return 100 * REACHED * abs(scale.best / (scale.best - scale.random))


def _student_interval(mean: float, variance: float, freedom: float) -> Interval:
    half = float(stats.t.isf(ALPHA / 2, freedom)) * math.sqrt(variance)
    return mean - half, mean + half


@dataclass(frozen=True)
class Score:
    """One algorithm on a whole track.

    Attributes:
        by_run: The score of each run, (problems, runs).
        early: Each run's scores at 1 and 10 % of the budget, (problems, runs, 2).
        margins: See `_margin`, (problems, 1).
        information: One of KINDS.
        is_independent: False if its runs on some problem are all identical.
    """

    algorithm: str
    by_run: Floats
    early: Floats
    margins: Floats
    information: str
    is_independent: bool

    @property
    def runs(self) -> int:
        """The runs on each problem."""
        return self.by_run.shape[1]

    @cached_property
    def value(self) -> float:
        """NaN if a run failed or is infeasible, since no number is below every finished run's."""
        return float(self.by_run.mean())

    @property
    def has_value(self) -> bool:
        return not math.isnan(self.value)

    @cached_property
    def digits(self) -> float:
        return float(digits_of(self.by_run).mean())

    @cached_property
    def anytime(self) -> float:
        """The mean of the digits at 1, 10 and 100 % of the budget."""
        return float(digits_of(np.dstack([self.early, self.by_run])).mean())

    @property
    def reached(self) -> float:
        """The share of its runs that reach the best."""
        return float((self.by_run >= 100 - self.margins).mean())

    @property
    def records(self) -> list[int]:
        """The problems on which a run passes the best."""
        return np.flatnonzero((self.by_run > 100 + self.margins).any(axis=1)).tolist()

    @property
    def is_testable(self) -> bool:
        return self.has_value and self.is_independent and self.runs >= LEAST_RUNS

    @property
    def interval(self) -> Interval | None:
        """Student's 95 % interval over the runs, which speaks of these problems alone."""
        if not (self.has_value and self.is_independent and self.runs > 1):
            return None
        return _student_interval(self.value, *_variance_and_freedom(self))

    @property
    def interval_over_problems(self) -> Interval | None:
        """Student's 95 % interval of the problems' means, which speaks of problems like them."""
        means = self.by_run.mean(axis=1)
        if not self.has_value or len(means) < 2:
            return None
        return _student_interval(self.value, means.var(ddof=1) / len(means), len(means) - 1)


def _variance_and_freedom(*scores: Score) -> tuple[float, float]:
    """The variance of a score, or of the difference of two, with its Welch-Satterthwaite degrees
    of freedom. Each problem's runs are a sample of their own.
    """
    variance = squares = 0.0
    for each in scores:
        parts = each.by_run.var(axis=1, ddof=1) / each.runs / len(each.by_run) ** 2
        variance += parts.sum()
        squares += (parts**2).sum() / (each.runs - 1)
    return variance, variance**2 / squares if squares else math.inf


def information_of(runs: Sequence[Run]) -> str:
    """The one of KINDS that holds the most that any of the runs read."""
    used = {use for run in runs for use in run.uses or ()}
    if used - _USES_OF_LAYOUT:
        return WIND
    return LAYOUT if used else BLACK_BOX


def score_of(
    rows: Sequence[Sequence[Run]], scales: Sequence[Scale], is_independent: bool = True
) -> Score:
    """From one algorithm's runs: a row for each problem, and as many runs in each."""
    pairs = list(zip(rows, scales, strict=True))
    return Score(
        algorithm=rows[0][0].algorithm,
        by_run=np.array([[run_score(run, scale) for run in row] for row, scale in pairs]),
        early=np.array([[_early_scores(run, scale) for run in row] for row, scale in pairs]),
        margins=np.array([[_margin(scale)] for scale in scales]),
        information=information_of([run for row in rows for run in row]),
        is_independent=is_independent,
    )


def _first_runs(name: str, comparisons: Sequence[Comparison], most: int) -> list[list[Run]]:
    """For each problem its runs from number 0, as far as every problem has them."""
    by_number = [
        {run.run: run for run in (*each.runs, *each.failures) if run.algorithm == name}
        for each in comparisons
    ]
    runs = next(n for n in count() if n == most or any(n not in row for row in by_number))
    return [[row[number] for number in range(runs)] for row in by_number]


def scores_of(study: StudyInfo, comparisons: Sequence[Comparison]) -> list[Score]:
    """The algorithms that have runs on every problem, from the best down.

    Those without a value come last. In merged folders, some may have more runs than others.
    """
    track = study.track
    assert track is not None
    scales = [track.problems[each.info.name] for each in comparisons]
    scores = []
    for name in (info.name for info in study.algorithms):
        rows = _first_runs(name, comparisons, track.runs)
        if rows[0]:
            is_independent = not any(name in each.with_identical_runs for each in comparisons)
            scores.append(score_of(rows, scales, is_independent))
    return sorted(scores, key=lambda s: (not s.has_value, -(s.value if s.has_value else s.digits)))


class OnProblem(NamedTuple):
    """One algorithm's means over its runs on one problem. `score` is NaN as a Score's value is."""

    score: float
    digits: float


def problem_scores(
    study: StudyInfo, comparisons: Sequence[Comparison], scores: Sequence[Score]
) -> dict[str, dict[str, OnProblem]]:
    """By algorithm and then by problem, from the same runs as `scores` and in their order.

    An algorithm that lacks some problem has no Score. It comes last, with the problems that it has.
    """
    track = study.track
    assert track is not None
    runs_of = {each.algorithm: each.runs for each in scores}
    found: dict[str, dict[str, OnProblem]] = {}
    for name in dict.fromkeys([*runs_of, *(info.name for info in study.algorithms)]):
        for each in comparisons:
            (runs,) = _first_runs(name, [each], runs_of.get(name, track.runs))
            if runs:
                by_run = np.array([run_score(run, track.problems[each.info.name]) for run in runs])
                means = OnProblem(float(by_run.mean()), float(digits_of(by_run).mean()))
                found.setdefault(name, {})[each.info.name] = means
    return found


def _welch(first: Score, second: Score) -> Difference:
    gap = first.value - second.value
    if not (first.is_testable and second.is_testable):
        return Difference(0.5, None)
    if abs(gap) <= first.margins.mean():
        return Difference(0.5, 1.0)
    variance, freedom = _variance_and_freedom(first, second)
    found = Difference(float(gap > 0), 0.0)
    if not variance:
        return found
    return replace(found, p=float(2 * stats.t.sf(abs(gap) / math.sqrt(variance), freedom)))


def against_rivals(own: Score, scores: Sequence[Score]) -> dict[str, Difference]:
    """Welch's test of one score against each other one, with Holm's correction over those."""
    rivals = [each for each in scores if each is not own and each.has_value]
    tests = holm([_welch(own, each) for each in rivals])
    return {each.algorithm: test for each, test in zip(rivals, tests, strict=True)}


def rank_among(own: Score, scores: Sequence[Score], measure: str = "value") -> int | None:
    """Its rank from 1 by "value", "digits" or "anytime", among those that have a score.

    Equal ones share the better rank.
    """
    if not own.has_value:
        return None
    to_beat = getattr(own, measure) + (own.margins.mean() if measure == "value" else REACHED)
    return 1 + sum(bool(getattr(each, measure) > to_beat) for each in scores if each.has_value)
