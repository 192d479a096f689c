"""The algorithms across problems: ranks of their medians, Friedman's test and Nemenyi's."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import stats

from layoutbench.analysis.comparison import Comparison
from layoutbench.analysis.statistics import ALPHA, Outcome

LEAST_PROBLEMS = 5  # below this, the chi-square form of Friedman's test is too rough


@dataclass(frozen=True)
class Ranking:
    """The algorithms' ranks across problems, with a row a problem and a column an algorithm.

    1 is best, and equal medians share their ranks.
    """

    ranks: pd.DataFrame

    @property
    def mean_ranks(self) -> dict[str, float]:
        """Each algorithm's mean rank, from the best down."""
        return dict(self.ranks.mean().sort_values(kind="stable"))

    @property
    def test_name(self) -> str:
        return "Friedman's test" if self.ranks.shape[1] > 2 else "the sign test"

    @property
    def least_problems(self) -> int:
        """The fewest problems for a test. On five problems the sign test's least p is 0.0625."""
        return LEAST_PROBLEMS + (self.ranks.shape[1] == 2)

    @cached_property
    def test(self) -> tuple[float | None, float] | None:
        """Friedman's (chi-square, p), or None if the problems are too few.

        For two algorithms it is the exact sign test's (None, p).
        """
        ranks = self.ranks.to_numpy()
        if len(ranks) < self.least_problems:
            return None
        if ranks.shape[1] == 2:
            wins = (ranks == 1).sum(axis=0)
            return None, float(stats.binomtest(wins[0], wins.sum()).pvalue) if wins.any() else 1.0
        if np.ptp(ranks.sum(axis=0)) == 0:
            return 0.0, 1.0
        found = stats.friedmanchisquare(*ranks.T)
        return float(found.statistic), float(found.pvalue)

    @property
    def significant(self) -> bool:
        return self.test is not None and self.test[1] < ALPHA

    @property
    def critical_difference(self) -> float:
        """The least difference of mean ranks that Nemenyi's test calls significant."""
        problems, k = self.ranks.shape
        return float(stats.studentized_range.ppf(1 - ALPHA, k, np.inf)) * math.sqrt(
            k * (k + 1) / (12 * problems)
        )

    def nemenyi(self) -> pd.DataFrame:
        """The p of each pair; all 1 unless Friedman's test finds a difference."""
        import scikit_posthocs  # it loads matplotlib, which the terminal's summary does without

        if not self.significant:
            return pd.DataFrame(1.0, index=self.ranks.columns, columns=self.ranks.columns)
        return scikit_posthocs.posthoc_nemenyi_friedman(self.ranks)


def rank(comparisons: Sequence[Comparison]) -> Ranking | None:
    """The algorithms' ranks on each problem, which need every algorithm on every problem.

    Where runs are lacking, the largest full block found is used.

    None if no two algorithms share two problems.
    """
    teams = list(dict.fromkeys(tuple(each.samples) for each in comparisons if each.samples))
    teams += [
        tuple(name for name in first if all(name in team for team in teams)) for first in teams[:1]
    ]
    blocks = [
        (team, [each for each in comparisons if set(team) <= each.samples.keys()]) for team in teams
    ]
    blocks = [(team, rows) for team, rows in blocks if len(team) > 1 and len(rows) > 1]
    if not blocks:
        return None
    team, rows = max(blocks, key=lambda block: len(block[0]) * len(block[1]))
    ranks = stats.rankdata([[each.medians[name] for name in team] for each in rows], axis=1)
    return Ranking(pd.DataFrame(ranks, index=[each.info.name for each in rows], columns=list(team)))


def tally(comparisons: Sequence[Comparison], algorithm: str) -> Counter[Outcome]:
    """On how many problems it is better than the baseline, no different, worse, or untested."""
    return Counter(
        each.against_baseline[algorithm].outcome
        for each in comparisons
        if algorithm in each.against_baseline
    )
