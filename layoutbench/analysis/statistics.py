"""Rank tests on losses.

A loss is an objective with the sign that makes it minimised; a run without one has inf.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from layoutbench.farm.constants import TIE
from layoutbench.spec import Floats

ALPHA = 0.05
RESAMPLES = 2000
LEAST_RUNS = 4  # with three runs a side, the least exact p is 0.1
# With fewer, even the whole range holds the median less than 95 % of the time.
LEAST_RUNS_FOR_INTERVAL = 6
_MOST_RUNS_FOR_EXACT = 8  # as in SciPy
_LAST = 1e300  # stands in for inf, with which interpolation gives NaN

Outcome = Literal["better", "same", "worse", "untested"]


def merge_ties(losses: ArrayLike, scale: float = 0.0) -> Floats:
    """The losses, with each group of tied values set to its lowest.

    Neighbours tie if they differ by at most TIE, relative to their size or to `scale`. Rounding to
    some digits would not do: it parts two close values that lie on either side of a step.
    """
    merged = np.array(losses, dtype=float)
    order = np.argsort(merged)[: np.isfinite(merged).sum()]
    ordered = merged[order]
    size = np.maximum(np.maximum(np.abs(ordered[1:]), np.abs(ordered[:-1])), scale)
    starts = np.append(True, np.diff(ordered) > TIE * size)[: len(ordered)]
    merged[order] = ordered[starts][np.cumsum(starts) - 1]
    return merged


def _with_infinities(values: ArrayLike) -> Floats:
    return np.where(np.asarray(values) > _LAST * 1e-10, np.inf, values)


def quantiles(losses: Floats, shares: ArrayLike) -> Floats:
    """The quantiles along the first axis; inf where a run without a value takes part."""
    return _with_infinities(np.quantile(np.minimum(losses, _LAST), np.asarray(shares), axis=0))


def median_interval(losses: Floats) -> tuple[float, float] | None:
    """The 95 % percentile bootstrap interval of the median.

    Its seed is fixed, so a report can be made again.
    """
    if len(losses) < LEAST_RUNS_FOR_INTERVAL:
        return None
    with np.errstate(over="ignore"):  # in the standard error, which is not used
        found = stats.bootstrap(
            (np.minimum(losses, _LAST),),
            np.median,
            n_resamples=RESAMPLES,
            batch=500,
            method="percentile",
            rng=0,
        )
    low, high = _with_infinities(found.confidence_interval)
    return float(low), float(high)


@dataclass(frozen=True)
class Difference:
    """How two samples compare.

    `a12` is the chance that a run of the first beats one of the second, a tie counting half. `p` is
    None if the runs are too few for a test. `least_p` is what samples of these sizes would give if
    they did not overlap. If even that is not significant, the test says nothing.
    """

    a12: float
    p: float | None
    least_p: float = 0.0

    @property
    def is_tested(self) -> bool:
        return self.outcome != "untested"

    @property
    def outcome(self) -> Outcome:
        if self.p is None or self.least_p >= ALPHA:
            return "untested"
        if self.p >= ALPHA:
            return "same"
        return "better" if self.a12 > 0.5 else "worse"

    def mirrored(self) -> "Difference":
        return replace(self, a12=1 - self.a12)


def _normal_p(u: float, n: int, m: int, tied: int = 0) -> float:
    """Mann and Whitney's two-sided p by the normal approximation, with SciPy's corrections.

    `tied` is the sum of t ** 3 - t over the sizes t of the groups of equal values.
    """
    variance = n * m / 12 * (n + m + 1 - tied / ((n + m) * (n + m - 1)))
    distance = abs(u - n * m / 2) - 0.5
    return math.erfc(distance / math.sqrt(2 * variance)) if distance > 0 < variance else 1.0


def mann_whitney(first: Floats, second: Floats) -> Difference:
    """Mann and Whitney's two-sided U test, with Vargha and Delaney's A12.

    The p is that of `scipy.stats.mannwhitneyu`. That takes some twenty times as long, and a report
    makes thousands of tests, so it is called only for its exact form.
    """
    n, m, ordered = len(first), len(second), np.sort(second)
    u = int((ordered.searchsorted(first, "left") + ordered.searchsorted(first, "right")).sum()) / 2
    a12 = 1 - u / (n * m)
    if min(n, m) < LEAST_RUNS:
        return Difference(a12, None)
    tied = sum(size**3 - size for size in Counter([*first.tolist(), *second.tolist()]).values())
    least_p = 2 / math.comb(n + m, n)
    if min(n, m) <= _MOST_RUNS_FOR_EXACT and not tied:
        return Difference(a12, float(stats.mannwhitneyu(first, second).pvalue), least_p)
    if a12 != 0.5:  # else all may tie, and the approximation has no variance
        least_p = max(least_p, _normal_p(0, n, m, tied))
    return Difference(a12, _normal_p(u, n, m, tied), least_p)


def signed_ranks(differences: Floats) -> tuple[float, float, Difference]:
    """Wilcoxon's two-sided test of differences in loss, of which it drops the zeros.

    Returns the sum of the ranks of the negative ones, that of the positive ones, and the test.
    """
    untied = np.clip(differences[differences != 0], -_LAST, _LAST)
    ranks = stats.rankdata(np.abs(untied))
    ahead, behind = float(ranks[untied < 0].sum()), float(ranks[untied > 0].sum())
    p = float(stats.wilcoxon(untied).pvalue) if ahead != behind else 1.0
    share = ahead / (ahead + behind) if len(untied) else 0.5
    return ahead, behind, Difference(share, p, least_p=2.0 ** (1 - len(differences)))


def enough_runs(tests: int) -> int:
    """The fewest runs a side with which each of so many tests can pass Holm's correction."""
    return next(n for n in count(LEAST_RUNS) if tests * _normal_p(0, n, n) < ALPHA)


def _holm_adjusted(p_values: Sequence[float]) -> list[float]:
    corrected, highest = list(p_values), 0.0
    for step, n in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        highest = max(highest, min(1.0, p_values[n] * (len(p_values) - step)))
        corrected[n] = highest
    return corrected


def holm(family: Sequence[Difference]) -> list[Difference]:
    """Holm's correction over those that have a p.

    scikit-posthocs offers it only over all pairs.
    """
    p_of = {n: each.p for n, each in enumerate(family) if each.p is not None}
    p_values = _holm_adjusted(list(p_of.values()))
    least_values = _holm_adjusted([family[n].least_p for n in p_of])
    corrected = list(family)
    for n, p, least_p in zip(p_of, p_values, least_values, strict=True):
        # With many ties in few runs, the approximation gives less than any exact test could.
        corrected[n] = Difference(
            family[n].a12, max(p, least_p) if least_p >= ALPHA else p, least_p
        )
    return corrected


def kruskal_wallis(samples: Sequence[Floats]) -> tuple[float, float] | None:
    """(H, p), or None if the samples or their runs are too few."""
    if len(samples) < 2 or min(map(len, samples)) < LEAST_RUNS:
        return None
    if len(np.unique(np.concatenate(samples))) == 1:
        return 0.0, 1.0
    found = stats.kruskal(*samples)
    # Where all mean ranks are equal, rounding can leave H just below 0.
    return (float(found.statistic), float(found.pvalue)) if found.statistic > 0 else (0.0, 1.0)
