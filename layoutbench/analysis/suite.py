"""A study of many problems as one suite: its groups, and figures that pool the problems.

The functions take the problems that `suite_of` gives.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from layoutbench.analysis import progress
from layoutbench.analysis.across import LEAST_PROBLEMS
from layoutbench.analysis.comparison import Comparison
from layoutbench.analysis.statistics import Difference, holm, signed_ranks
from layoutbench.spec import Floats


def suite_of(comparisons: Sequence[Comparison]) -> list[Comparison]:
    """The problems on which some run is feasible, if they are enough to be pooled."""
    solved = [each for each in comparisons if math.isfinite(each.best)]
    return solved if len(solved) >= LEAST_PROBLEMS else []


def groups_of(comparisons: Sequence[Comparison]) -> list[tuple[str, list[Comparison]]]:
    """Problems are a group if they have one measure, and names that differ in the last part alone."""
    groups: dict[tuple[str, str], list[Comparison]] = {}
    for each in comparisons:
        stem = each.info.name.rpartition("-")[0] or each.info.name
        groups.setdefault((stem, repr(each.measure)), []).append(each)
    return [
        (f"{stem}-*" if len(members) > 1 else members[0].info.name, members)
        for (stem, _), members in groups.items()
    ]


def _normalizer(comparison: Comparison) -> float:
    """What makes the losses of different problems comparable: the best, or 1 if that is 0."""
    return abs(progress.best_target(comparison).loss) or 1.0


def mean_gaps(comparisons: Sequence[Comparison], name: str) -> Floats:
    """The mean over problems of the median's gap to the best value, at each share of the budget."""
    gaps = [
        (progress.medians_within(each, each.samples[name]) - progress.best_target(each).loss)
        / _normalizer(each)
        for each in comparisons
    ]
    return np.maximum(gaps, 0).mean(axis=0)


def pooled_ecdf(comparisons: Sequence[Comparison], shares: Floats) -> dict[str, Floats]:
    """The mean of the problems' ECDFs at shares of the evaluations, for those that ran on all."""
    curves: dict[str, list[Floats]] = {}
    for each in comparisons:
        targets, at = progress.ecdf_targets(each), shares * each.evaluations
        for name, sample in each.samples.items():
            curves.setdefault(name, []).append(progress.ecdf(sample, each.sign, targets, at))
    return {
        name: np.mean(own, axis=0) for name, own in curves.items() if len(own) == len(comparisons)
    }


class SignedRanks(NamedTuple):
    """One algorithm against a rival. `ahead` and `behind` are the sums of ranks, R+ and R−."""

    differences: Floats
    ahead: float
    behind: float
    test: Difference


def _differences(comparisons: Sequence[Comparison], name: str, rival: str) -> Floats:
    shared = [each for each in comparisons if {name, rival} <= each.samples.keys()]
    medians = [(each.medians[name], each.medians[rival], _normalizer(each)) for each in shared]
    return np.array([(own - other) / size if own != other else 0.0 for own, other, size in medians])


def wilcoxon(comparisons: Sequence[Comparison], name: str) -> dict[str, SignedRanks]:
    """One algorithm against each rival, on the problems that they share, with Holm's correction."""
    rivals = dict.fromkeys(
        rival for each in comparisons if name in each.samples for rival in each.samples
    )
    found = {}
    for rival in (rival for rival in rivals if rival != name):
        differences = _differences(comparisons, name, rival)
        found[rival] = SignedRanks(differences, *signed_ranks(differences))
    tests = holm([each.test for each in found.values()])
    return {
        rival: found[rival]._replace(test=test) for rival, test in zip(found, tests, strict=True)
    }
