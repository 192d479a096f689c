"""How runs approach a target: gaps, successes, expected evaluations, convergence and the ECDF.

All in losses.
"""

import math
from dataclasses import dataclass

import numpy as np

from layoutbench.analysis.comparison import Comparison, Sample
from layoutbench.analysis.statistics import quantiles
from layoutbench.farm.constants import TIE
from layoutbench.spec import Floats
from layoutbench.study.records import Run

ECDF_DECADES, ECDF_STEPS = 4, 21
BUDGET_SHARES = (0.01, 0.1, 1.0)
_CHECKPOINTS_A_DECADE = 20


@dataclass(frozen=True)
class Target:
    name: str
    loss: float

    def with_tolerance(self, share: float = TIE) -> float:
        """The highest loss that is within a share of the target."""
        return self.loss + share * abs(self.loss)

    def gap(self, loss: float) -> float | None:
        """The share by which a loss falls short of the target; negative if the loss is better."""
        if self.loss == 0 or not math.isfinite(loss):
            return None
        gap = (loss - self.loss) / abs(self.loss)
        return gap if abs(gap) > TIE else 0.0


def known_target(comparison: Comparison) -> Target | None:
    """The best that was known before the study."""
    info = comparison.info
    if info.best_known is None:
        return None
    return Target(
        "proven optimum" if info.proven else "best known value", comparison.sign * info.best_known
    )


def bound_target(comparison: Comparison) -> Target | None:
    """The bound, unless it is the proven optimum."""
    info = comparison.info
    return (
        None if info.bound is None or info.proven else Target("bound", comparison.sign * info.bound)
    )


def success_target(comparison: Comparison) -> Target | None:
    found = (
        Target("best value of this study", comparison.best)
        if math.isfinite(comparison.best)
        else None
    )
    return known_target(comparison) or found


def checkpoints(budget: int) -> Floats:
    """Whole numbers of evaluations from 1 to the budget, evenly spaced in the logarithm."""
    steps = np.arange(math.ceil(math.log10(budget) * _CHECKPOINTS_A_DECADE))
    return np.unique(np.append(np.round(10 ** (steps / _CHECKPOINTS_A_DECADE)), budget))


def best_so_far(run: Run, sign: float, at: Floats, by_time: bool = False) -> Floats:
    """The loss after so many evaluations, or seconds.

    It is inf before the first feasible layout.
    """
    when = run.trace_seconds if by_time and run.trace_seconds is not None else run.trace_evaluations
    return np.append(np.inf, sign * run.trace_values)[np.searchsorted(when, at, "right")]


def medians_within(comparison: Comparison, sample: Sample) -> Floats:
    """The median loss after each of BUDGET_SHARES; inf if half the runs had no feasible layout."""
    seconds = comparison.info.budget_seconds
    at = (seconds or comparison.evaluations) * np.array(BUDGET_SHARES[:-1])
    at = at if seconds else np.maximum(at.round(6), 1)
    return np.append(quartiles(sample, comparison.sign, at, bool(seconds))[1], sample.median)


def hitting_times(run: Run, sign: float, losses: Floats) -> Floats:
    """The evaluations after which the run had reached each loss; inf if it never did."""
    falling = np.minimum.accumulate(sign * run.trace_values)
    return np.append(run.trace_evaluations, np.inf)[np.searchsorted(-falling, -losses)]


def success(sample: Sample, sign: float, loss: float) -> tuple[int, float]:
    """How many runs reach the loss, and the expected number of evaluations to reach it.

    That is the evaluations of all runs, each up to its first hit, divided by the number of hits.
    """
    times = np.array([hitting_times(run, sign, np.array([loss]))[0] for run in sample.runs])
    spent = [run.evaluations for run in sample.runs]
    hits = int(np.isfinite(times).sum())
    total = float(np.where(np.isfinite(times), times, spent).sum())
    return hits, total / hits if hits else math.inf


def quartiles(sample: Sample, sign: float, at: Floats, by_time: bool = False) -> Floats:
    """(3, len(at)): the lower quartile, the median and the upper quartile of the loss."""
    losses = np.array([best_so_far(run, sign, at, by_time) for run in sample.runs])
    return quantiles(losses, [0.25, 0.5, 0.75])


def best_target(comparison: Comparison) -> Target:
    """The best value, known or found."""
    known = known_target(comparison)
    return Target("best value", min(comparison.best, known.loss if known else math.inf))


def ecdf_targets(comparison: Comparison) -> Floats:
    """The losses that the ECDF counts as targets.

    They run from the runs' median first value towards the best value, known or found, in even steps
    of the logarithm of the distance. The last is the best value itself. Some run must be feasible.
    """
    best = best_target(comparison)
    start = np.median(
        [comparison.sign * run.trace_values[0] for run in comparison.runs if run.feasible]
    )
    return best.with_tolerance() + max(start - best.loss, 0.0) * np.append(
        np.logspace(0, -ECDF_DECADES, ECDF_STEPS), 0.0
    )


def ecdf(sample: Sample, sign: float, targets: Floats, evaluations: Floats) -> Floats:
    """The share of all pairs of a run and a target that is reached after so many evaluations."""
    times = np.sort(np.concatenate([hitting_times(run, sign, targets) for run in sample.runs]))
    return np.searchsorted(times, evaluations, "right") / len(times)
