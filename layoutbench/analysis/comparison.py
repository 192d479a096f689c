"""The algorithms' runs on one problem, ranked by one measure, and the tests between them."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import stats

from layoutbench.analysis.pareto import igd_plus_of
from layoutbench.analysis.repeats import are_one_run
from layoutbench.analysis.statistics import (
    Difference,
    holm,
    kruskal_wallis,
    mann_whitney,
    merge_ties,
    quantiles,
)
from layoutbench.spec import Floats
from layoutbench.study.records import Measure, ProblemInfo, Results, Run

IGD_PLUS = Measure(label="IGD+", maximize=False)


@dataclass(frozen=True)
class Sample:
    """One algorithm's finished runs.

    `losses` have their ties merged, and are inf for infeasible runs. `is_one_run` says that the
    runs are all identical.
    """

    runs: list[Run]
    losses: Floats
    is_one_run: bool = False

    @property
    def independent(self) -> Floats:
        """The losses that tests and intervals may count. Identical runs count once."""
        return np.array([self.median]) if self.is_one_run else self.losses

    @property
    def infeasible(self) -> int:
        return len(self.runs) - len(self.feasible)

    @property
    def feasible(self) -> Floats:
        """The losses of the feasible runs."""
        return self.losses[np.isfinite(self.losses)]

    @property
    def best(self) -> float:
        return float(self.losses.min())

    @property
    def worst(self) -> float:
        return float(self.losses.max())

    @property
    def best_run(self) -> Run | None:
        return self.runs[self.losses.argmin()] if len(self.feasible) else None

    @cached_property
    def median(self) -> float:
        return float(quantiles(self.losses, 0.5))

    @property
    def mean(self) -> float:
        return (
            self.best + float((self.feasible - self.best).mean())
            if len(self.feasible)
            else math.inf
        )

    @property
    def sd(self) -> float | None:
        """The standard deviation, taken about the best so that it is exactly 0 when all runs tie."""
        return float((self.feasible - self.best).std(ddof=1)) if len(self.feasible) > 1 else None


@dataclass(frozen=True)
class Comparison:
    """The runs on one problem.

    Attributes:
        samples: The algorithms that have finished runs, in the study's order.
        failures: The runs that failed. A crash says nothing of an algorithm's quality, so they are
            in no sample and no test.
    """

    info: ProblemInfo
    measure: Measure
    baseline: str
    samples: dict[str, Sample]
    failures: list[Run]

    @property
    def sign(self) -> float:
        """A loss times this is in natural units, and the other way round."""
        return -1.0 if self.measure.maximize else 1.0

    @property
    def several_objectives(self) -> bool:
        return len(self.info.objectives) > 1

    @property
    def runs(self) -> list[Run]:
        return [run for sample in self.samples.values() for run in sample.runs]

    @property
    def best(self) -> float:
        """The lowest loss of any run."""
        return min((sample.best for sample in self.samples.values()), default=math.inf)

    @cached_property
    def medians(self) -> dict[str, float]:
        """Median losses, with their ties merged."""
        merged = merge_ties([sample.median for sample in self.samples.values()])
        return dict(zip(self.samples, merged.tolist(), strict=True))

    @cached_property
    def places(self) -> dict[str, int]:
        """Each algorithm's place by its median, from 1. Equal medians share the better place."""
        return {
            name: 1 + sum(other < own for other in self.medians.values())
            for name, own in self.medians.items()
        }

    @property
    def ranks(self) -> dict[str, float]:
        """As `places`, but equal medians share the mean of their places."""
        return dict(zip(self.medians, stats.rankdata(list(self.medians.values())), strict=True))

    @property
    def evaluations(self) -> int:
        """The budget or, where that is a time, the most that a run has spent."""
        return self.info.budget or max((run.evaluations for run in self.runs), default=1)

    @property
    def failed(self) -> Counter[str]:
        """How many runs of each algorithm failed."""
        return Counter(run.algorithm for run in self.failures)

    @cached_property
    def kruskal(self) -> tuple[float, float] | None:
        """The Kruskal-Wallis test of all algorithms but those whose runs are identical."""
        samples = [each for each in self.samples.values() if not each.is_one_run]
        return kruskal_wallis([sample.losses for sample in samples])

    @property
    def with_identical_runs(self) -> list[str]:
        """The algorithms whose runs are all one run."""
        return [name for name, sample in self.samples.items() if sample.is_one_run]

    def _family(self, pairs: Sequence[tuple[str, str]]) -> list[Difference]:
        return holm(
            [
                mann_whitney(self.samples[a].independent, self.samples[b].independent)
                for a, b in pairs
            ]
        )

    @cached_property
    def against_baseline(self) -> dict[str, Difference]:
        """Each other algorithm against the baseline.

        Holm's correction spans these, on this problem alone.
        """
        others = [
            name for name in self.samples if name != self.baseline and self.baseline in self.samples
        ]
        return dict(
            zip(others, self._family([(name, self.baseline) for name in others]), strict=True)
        )

    def against_others(self, name: str) -> dict[str, Difference]:
        """One algorithm against each other one. Holm's correction spans these.

        Its test against the baseline is the one that the tables show, so that the two agree.
        """
        others = [other for other in self.samples if other != name]
        found = dict(zip(others, self._family([(name, other) for other in others]), strict=True))
        if name in self.against_baseline:
            found[self.baseline] = self.against_baseline[name]
        return found

    @cached_property
    def pairwise(self) -> dict[tuple[str, str], Difference]:
        """The test of every pair, in both orders.

        Holm's correction spans all unordered pairs, on this problem alone.
        """
        pairs = list(combinations(self.samples, 2))
        found = dict(zip(pairs, self._family(pairs), strict=True))
        return found | {(b, a): each.mirrored() for (a, b), each in found.items()}


def _samples(
    info: ProblemInfo, measure: Measure, runs: Sequence[Run], values: Sequence[float | None]
) -> dict[str, Sample]:
    sign = -1.0 if measure.maximize else 1.0
    losses = merge_ties(
        [math.inf if value is None else sign * value for value in values],
        # Near 0 its noise is relative to the unit box, not to itself.
        scale=float(measure is IGD_PLUS),
    )
    rows: dict[str, list[int]] = {}
    for row, run in enumerate(runs):
        rows.setdefault(run.algorithm, []).append(row)
    samples = {}
    for name, own in rows.items():
        own_runs = [runs[row] for row in own]
        samples[name] = Sample(own_runs, losses[own], are_one_run(own_runs, info))
    return samples


def compare_by(
    comparison: Comparison, measure: Measure, value_of: Callable[[Run], float | None]
) -> Comparison:
    """The same runs by another measure, which `value_of` gives for each feasible run."""
    runs = comparison.runs
    values = [value_of(run) if run.feasible else None for run in runs]
    return replace(
        comparison, measure=measure, samples=_samples(comparison.info, measure, runs, values)
    )


def runs_by_problem(results: Results) -> list[tuple[ProblemInfo, list[Run]]]:
    grouped: dict[str, list[Run]] = {info.name: [] for info in results.study.problems}
    for run in results.runs:
        grouped[run.problem].append(run)
    return [(info, grouped[info.name]) for info in results.study.problems]


def compare(results: Results) -> list[Comparison]:
    """A comparison for each problem, by its objective or by the hypervolume."""
    comparisons = []
    for info, runs in runs_by_problem(results):
        finished = [run for run in runs if run.status == "ok"]
        samples = _samples(
            info,
            info.measure,
            finished,
            [run.objective if run.feasible else None for run in finished],
        )
        failures = [run for run in runs if run.status == "failed"]
        comparisons.append(
            Comparison(info, info.measure, results.study.baseline, samples, failures)
        )
    return comparisons


def by_every_measure(comparison: Comparison) -> list[Comparison]:
    """The comparison itself and, with several objectives, that of the same runs by IGD+."""
    if not comparison.several_objectives:
        return [comparison]
    runs = comparison.runs
    by_igd_plus = _samples(comparison.info, IGD_PLUS, runs, igd_plus_of(comparison.info, runs))
    return [comparison, replace(comparison, measure=IGD_PLUS, samples=by_igd_plus)]
