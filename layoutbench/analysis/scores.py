"""The scores of a track: 0 is the median of random search, and 100 the best value known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import stats

from layoutbench.analysis.comparison import Comparison
from layoutbench.analysis.statistics import LEAST_RUNS, RESAMPLES, Difference, holm
from layoutbench.spec import Floats
from layoutbench.study.records import Run, Scale, StudyInfo

REACHED = 1e-6  # the share within which a value reaches the best, as in a proof
BLACK_BOX = "black box"
# What an algorithm used beyond the values of whole layouts, from the most to the least.
_INFORMATION = {
    "gradient": "gradient",
    "walk": "moves",
    "turbine_kw": "site or turbines",
    "facts": "site or turbines",
}
KINDS = (BLACK_BOX, *reversed(dict.fromkeys(_INFORMATION.values())), "other")


def run_score(run: Run, scale: Scale) -> float:
    """The run's score, which is 0 if it failed or found no feasible layout."""
    if run.status != "ok" or not run.feasible or run.objective is None:
        return 0.0
    return 100 * (run.objective - scale.random) / (scale.best - scale.random)


def _margin(scale: Scale) -> float:
    """The points of score by which a run may miss the best, or pass it, and still equal it."""
    return 100 * REACHED * abs(scale.best / (scale.best - scale.random))


@dataclass(frozen=True)
class Score:
    """One algorithm on a whole track.

    Attributes:
        by_run: The score of each run, (problems, runs).
        margins: See `_margin`, (problems, 1).
        information: One of KINDS.
        is_independent: False if its runs on some problem are all identical.
    """

    algorithm: str
    by_run: Floats
    margins: Floats
    information: str
    is_independent: bool

    @property
    def value(self) -> float:
        return float(self.by_run.mean())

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
        return self.is_independent and self.by_run.shape[1] >= LEAST_RUNS

    @cached_property
    def interval(self) -> tuple[float, float] | None:
        """The 95 % percentile bootstrap interval. Each problem's runs are resampled by themselves."""
        problems, runs = self.by_run.shape
        if not self.is_independent or runs < 2:
            return None
        drawn = np.random.default_rng(0).integers(runs, size=(RESAMPLES, problems, runs))
        means = self.by_run[np.arange(problems)[:, None], drawn].mean(axis=(1, 2))
        low, high = np.quantile(means, [0.025, 0.975])
        return float(low), float(high)

    @property
    def variances(self) -> Floats:
        """What each problem adds to the variance of `value`."""
        problems, runs = self.by_run.shape
        return self.by_run.var(axis=1, ddof=1) / runs / problems**2


def _information(runs: Sequence[Run]) -> str:
    used = {use for run in runs for use in run.uses or ()}
    if used - _INFORMATION.keys():
        return "other"
    return next((kind for use, kind in _INFORMATION.items() if use in used), BLACK_BOX)


def scores_of(study: StudyInfo, comparisons: Sequence[Comparison]) -> list[Score]:
    """The scores of the algorithms that have all their runs on every problem, from the best down."""
    track = study.track
    assert track is not None
    wanted = min(study.runs, track.runs)
    scales = [track.problems[each.info.name] for each in comparisons]
    margins = np.array([[_margin(scale)] for scale in scales])
    scores = []
    for name in (info.name for info in study.algorithms):
        samples = [each.samples.get(name) for each in comparisons]
        rows = [
            [
                run
                for run in (*each.runs, *each.failures)
                if run.algorithm == name and run.run < wanted
            ]
            for each in comparisons
        ]
        if all(len(row) == wanted for row in rows):
            by_run = [
                [run_score(run, s) for run in row] for row, s in zip(rows, scales, strict=True)
            ]
            is_independent = not any(sample and sample.is_one_run for sample in samples)
            information = _information([run for row in rows for run in row])
            scores.append(Score(name, np.array(by_run), margins, information, is_independent))
    return sorted(scores, key=lambda score: -score.value)


def _welch(first: Score, second: Score) -> Difference:
    """Welch's test of two scores, with each problem's runs as a sample of their own."""
    gap = first.value - second.value
    if not (first.is_testable and second.is_testable):
        return Difference(0.5, None)
    if abs(gap) <= first.margins.mean():
        return Difference(0.5, 1.0)
    parts = np.concatenate([first.variances, second.variances])
    found = Difference(float(gap > 0), 0.0)
    if not parts.any():
        return found
    freedom = parts.sum() ** 2 / (parts**2).sum() * (first.by_run.shape[1] - 1)
    return replace(found, p=float(2 * stats.t.sf(abs(gap) / parts.sum() ** 0.5, freedom)))


def against_rivals(own: Score, scores: Sequence[Score]) -> dict[str, Difference]:
    """How one score compares with each of the others, with Holm's correction over those."""
    rivals = [each for each in scores if each is not own]
    tests = holm([_welch(own, each) for each in rivals])
    return {each.algorithm: test for each, test in zip(rivals, tests, strict=True)}


def rank_among(own: Score, scores: Sequence[Score]) -> int:
    """Its rank, from 1. Equal scores share the better rank."""
    return 1 + sum(each.value > own.value + own.margins.mean() for each in scores)
