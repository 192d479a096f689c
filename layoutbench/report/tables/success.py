"""How surely and how soon the runs on one problem reach its best value."""

import numpy as np

from layoutbench.analysis.comparison import IGD_PLUS, Comparison
from layoutbench.analysis.progress import (
    BUDGET_SHARES,
    bound_target,
    medians_within,
    success,
    success_target,
)
from layoutbench.analysis.statistics import (
    LEAST_RUNS_FOR_INTERVAL,
    RESAMPLES,
    median_interval,
)
from layoutbench.farm.constants import TIE
from layoutbench.report.tables.problem import gap_column, out_of_column, runs_and_budget, stem_for
from layoutbench.report.tables.table import Table, filled, joined, numbers, words
from layoutbench.report.words.wording import (
    NOTHING,
    amount,
    counted_once,
    distinguishing_format,
    whole,
    with_unit,
)

EARLY_VALUES = (
    "Values at a share of the budget come from the whole runs, and an algorithm that plans by its"
    " budget would do better in a shorter one."
)


def success_table(comparison: Comparison) -> Table | None:
    """Bootstrap intervals of the medians, and how often and how fast the best value is reached.

    Where the measure is IGD+, it has only the intervals.
    """
    samples, sign, measure = list(comparison.samples.values()), comparison.sign, comparison.measure
    if (target := success_target(comparison)) is None:
        return None
    intervals = [median_interval(sample.independent) or (np.inf, np.inf) for sample in samples]
    ends = [
        sorted(sign * end for end in each) if np.isfinite(each).all() else [np.inf] * 2
        for each in intervals
    ]
    medians = [sign * sample.median for sample in samples]
    form = distinguishing_format(medians)
    low, high = (
        numbers("", key, [end[n] for end in ends], form)
        for n, key in enumerate(("median_low", "median_high"))
    )
    columns = [
        numbers("Median", "median", medians, form),
        joined("95 % interval", low, " to ", high),
    ]
    caption = (
        f"{with_unit(measure)} on {comparison.info.name}, {runs_and_budget(comparison)}: the median"
    )
    caption += f" with its percentile bootstrap interval ({RESAMPLES:,} resamples)" * bool(
        filled(columns[1:])
    )
    notes, legend = [], []
    if NOTHING in low.texts:
        notes.append(
            f"An interval needs at least {LEAST_RUNS_FOR_INTERVAL} runs, and a feasible run at both"
            " its ends."
        )
        notes += filter(None, [counted_once(comparison.with_identical_runs)])
    if measure is not IGD_PLUS:
        early = sign * np.array([medians_within(comparison, sample) for sample in samples])
        for n, share in enumerate(BUDGET_SHARES[:-1]):
            header, key = f"At {100 * share:g} %", f"median_at_{share:g}"
            columns.append(numbers(header, key, early[:, n].tolist(), form))
        caption += ", the medians at 1 % and 10 % of the budget"
        legend.append(EARLY_VALUES)
        if bound := bound_target(comparison):
            columns.append(
                gap_column(
                    "To bound", "median_gap_to_bound", bound, [sample.median for sample in samples]
                )
            )
            notes.append(
                f"To bound is the median's gap to {amount(sign * bound.loss, measure)}"
                f" ({comparison.info.bound_method}), which no layout can pass and perhaps none can"
                " reach."
            )
        for share, label in ((TIE, ""), (0.001, " 0.1 %"), (0.01, " 1 %")):
            hits, expected = zip(
                *(success(sample, sign, target.with_tolerance(share)) for sample in samples),
                strict=True,
            )
            key = f"_within_{share}" if label else ""
            columns.append(out_of_column(f"Hits{label}", f"hits{key}", hits, samples))
            columns.append(numbers(f"ERT{label}", f"ert{key}", expected, whole))
        caption += (
            f", and the runs that reach the {target.name}, {amount(sign * target.loss, measure)},"
            " or come within 0.1 % and 1 % of it"
        )
        legend.append(
            "ERT is the expected number of evaluations to the target: those that all runs spent"
            " before they reached it or ended, over the number of hits. Without a hit there is"
            " none."
        )
    columns.insert(0, words("Algorithm", "algorithm", comparison.samples))
    return Table(
        stem_for("success", comparison), caption + ".", filled(columns), notes, legend=legend
    )
