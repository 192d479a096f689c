"""The statistical tables of one problem."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from layoutbench.analysis.comparison import IGD_PLUS, Comparison, Sample
from layoutbench.analysis.pareto import front_of, reference_name
from layoutbench.analysis.progress import (
    BUDGET_SHARES,
    Target,
    bound_target,
    known_target,
    medians_within,
    success,
    success_target,
)
from layoutbench.analysis.statistics import (
    ALPHA,
    LEAST_RUNS_FOR_INTERVAL,
    RESAMPLES,
    median_interval,
    merge_ties,
)
from layoutbench.farm.constants import TIE
from layoutbench.report.tables.table import Column, Table, filled, joined, numbers, words
from layoutbench.report.words.digits import mean_format
from layoutbench.report.words.findings import scaling_fault_of
from layoutbench.report.words.wording import (
    MARKS,
    NOTHING,
    amount,
    capital,
    counted,
    counted_once,
    distinguishing_format,
    listed,
    one_line,
    p_clause,
    p_value,
    percent,
    runs_needed_clause,
    span,
    with_unit,
)
from layoutbench.study.records import Run, StudyInfo

whole = "{:,.0f}".format
EARLY_VALUES = (
    "Values at a share of the budget come from the whole runs, and an algorithm that plans by its"
    " budget would do better in a shorter one."
)


def _stem(kind: str, comparison: Comparison) -> str:
    return f"{kind}{'_igd' if comparison.measure is IGD_PLUS else ''}-{comparison.info.name}"


def _protocol(comparison: Comparison) -> str:
    runs = span((len(sample.runs) for sample in comparison.samples.values()), "run")
    return f"{runs} of each algorithm with a budget of {comparison.info.budget_text}"


def _gaps(header: str, key: str, target: Target, losses: Sequence[float]) -> Column:
    gaps = [target.gap(loss) for loss in losses]
    return numbers(f"{header} (%)", key, gaps, percent)


def _out_of(header: str, key: str, counts: Sequence[int], samples: Sequence[Sample]) -> Column:
    return Column(
        header,
        [f"{n}/{len(each.runs)}" for n, each in zip(counts, samples, strict=True)],
        {key: [*counts]},
    )


def _count_columns(comparison: Comparison) -> list[Column]:
    """The counts of all, infeasible and failed runs, where they add to the caption."""
    samples, failed = comparison.samples, comparison.failed
    runs = [len(sample.runs) + failed[name] for name, sample in samples.items()]
    counts = {"runs": runs} if len(set(runs)) > 1 else {}
    if any(sample.infeasible for sample in samples.values()):
        counts["infeasible"] = [sample.infeasible for sample in samples.values()]
    if failed:
        counts["failed"] = [failed[name] for name in samples]
    return [numbers(key.title(), key, each, whole) for key, each in counts.items()]


def _with_crashed(columns: list[Column], comparison: Comparison) -> list[Column]:
    """An algorithm whose every run failed gets a row that holds only that."""
    for name, count in comparison.failed.items():
        if name not in comparison.samples:
            cells: dict[str, tuple[str, object]]
            cells = {
                "algorithm": (name, name),
                "runs": (whole(count), count),
                "failed": (whole(count), count),
            }
            cells["mark"] = ("?", "untested")
            columns = [
                column.extended(*cells.get(next(iter(column.data)), (NOTHING, None)))
                for column in columns
            ]
    return columns


def _value_columns(comparison: Comparison) -> list[Column]:
    samples, sign = comparison.samples.values(), comparison.sign
    losses = {
        key: [getattr(sample, key) for sample in samples]
        for key in ("best", "median", "worst", "mean")
    }
    in_full = distinguishing_format(losses["best"], losses["median"], losses["worst"])
    rounded = mean_format(list(samples))

    def column(key: str, form: Callable[[float], str] = in_full) -> Column:
        merged = merge_ties(losses[key])
        best = (merged == merged.min()) & (merged < merged.max())
        return numbers(key.title(), key, [sign * loss for loss in losses[key]], form, best.tolist())

    sd = numbers("", "sd", [sample.sd for sample in samples], rounded)
    mean = joined("Mean ± sd", column("mean", rounded), " ± ", sd)
    return [column("best"), column("median"), column("worst"), mean]


def _test_columns(comparison: Comparison) -> list[Column]:
    found = [comparison.against_baseline.get(name) for name in comparison.samples]
    if not any(found):
        return []
    marks = [MARKS[each.outcome] if each else "base" for each in found]
    return [
        Column("Mark", marks, {"mark": [each.outcome if each else "baseline" for each in found]}),
        numbers("p", "p_holm", [each.p if each else None for each in found], p_value),
        numbers("A12", "a12", [each.a12 if each else None for each in found], "{:.2f}".format),
    ]


def _run_columns(comparison: Comparison) -> list[Column]:
    samples = list(comparison.samples.values())

    def typical(value: Callable[[Run], Any]) -> list[float | None]:
        found = ([value(run) for run in sample.runs if run.feasible] for sample in samples)
        values = ([each for each in own if each is not None] for own in found)
        return [float(np.median(each)) if each else None for each in values]

    def of_best(key: str) -> list[Any]:
        return [
            getattr(run.solutions[0], key) if (run := sample.best_run) else None
            for sample in samples
        ]

    if comparison.several_objectives:
        columns = [numbers("Points", "front_size", typical(lambda run: len(front_of(run))), whole)]
    else:
        columns = [
            numbers("N", "turbines", of_best("turbines"), whole),
            numbers("Power (kW)", "power_kw", of_best("power_kw"), "{:,.1f}".format),
            numbers(
                "Eff. (%)", "efficiency", of_best("efficiency"), lambda share: f"{100 * share:.2f}"
            ),
        ]
    if comparison.info.budget_seconds:
        columns.append(numbers("Spent", "evaluations", typical(lambda run: run.evaluations), whole))
    return [
        *columns,
        numbers(
            "To best", "evaluations_to_best", typical(lambda run: run.evaluations_to_best), whole
        ),
        numbers(
            "Time (s)",
            "seconds",
            typical(lambda run: None if run.reference else run.seconds),
            lambda seconds: f"{seconds:,.0f}" if seconds >= 10 else f"{seconds:.2g}",
        ),
    ]


def _kruskal_sentence(comparison: Comparison) -> str:
    if comparison.kruskal is None:
        return ""
    statistic, p = comparison.kruskal
    without = listed(comparison.with_identical_runs)
    return f"Kruskal-Wallis{f' without {without}' * bool(without)}: H = {statistic:.2f}, {p_clause(p)}. "


def _tests_sentence(comparison: Comparison) -> str:
    baseline, family = comparison.baseline, comparison.against_baseline
    if len(comparison.samples) == 1:
        return "With one algorithm there is nothing to test."
    text = _kruskal_sentence(comparison)
    if not family:
        return text + f"The baseline {baseline} has no finished runs here, so nothing is marked."
    corrected = sum(each.p is not None for each in family.values())
    if any(each.is_tested for each in family.values()):
        text += (
            "Marks: significantly better (+), not significantly different (=) or significantly"
            f" worse (−) than the baseline {baseline}, by the two-sided Mann-Whitney test at the"
            f" level {ALPHA}, with Holm's correction over the {counted(corrected, 'comparison')}"
            " with it in this table."
        )
    if not all(each.is_tested for each in family.values()):
        text += (
            f" Too few runs (?) for a Mann-Whitney test against the baseline {baseline}:"
            f" {runs_needed_clause(len(family))}."
        )
        text += f" {counted_once(comparison.with_identical_runs)}"
    return one_line(text)


def _indicator_note(comparison: Comparison) -> str:
    info = comparison.info
    assert info.scaling is not None
    ranges = [
        f"{measure.label} from {amount(best, measure)} to {amount(worst, measure)}"
        for measure, best, worst in zip(info.objectives, *info.scaling, strict=True)
    ]
    use = f"IGD+ is measured from {reference_name(info)}"
    if comparison.measure is not IGD_PLUS:
        use = "The hypervolume's reference point is 1 in every objective"
    return f"Objectives are scaled from 0 (best) to 1 (worst): {listed(ranges)}. {use}."


def _legend(comparison: Comparison, columns: Sequence[Column]) -> str:
    meanings = {
        "p": "p is corrected",
        "A12": "A12 is the chance that a run beats one of the baseline, a tie counting half",
        "N": "N (turbines), power and efficiency are those of the best run",
        "Points": "Points is the median size of a front",
        "Spent": "Spent is the median of the evaluations that fitted the time",
        "To best": (
            "the evaluations to a run's own best"
            + " hypervolume" * comparison.several_objectives
            + " (To best) and the time are medians"
        ),
    }
    given = [meanings[column.header] for column in columns if column.header in meanings]
    return "; ".join(["Values within 1e-9 relative are ties, and the best are bold", *given]) + "."


def absences(comparison: Comparison, study: StudyInfo) -> list[str]:
    """Why an algorithm has no row."""
    reasons = study.not_applicable.get(comparison.info.name, {})
    missing = [
        each.name
        for each in study.algorithms
        if each.name not in {*comparison.samples, *comparison.failed, *reasons}
    ]
    notes = [f"Not applicable: {'; '.join(reasons.values())}."] if reasons else []
    return notes + ([f"No runs yet: {listed(missing)}."] if missing else [])


def comparison_table(comparison: Comparison, study: StudyInfo) -> Table:
    samples, measure = list(comparison.samples.values()), comparison.measure
    columns = [words("Algorithm", "algorithm", comparison.samples), *_count_columns(comparison)]
    columns += _value_columns(comparison)
    columns += filled(_test_columns(comparison))
    notes = [_indicator_note(comparison)] if comparison.several_objectives else []
    if measure is not IGD_PLUS and (target := known_target(comparison) or bound_target(comparison)):
        hits = [int((sample.losses <= target.with_tolerance()).sum()) for sample in samples]
        columns.append(_gaps("Gap", "median_gap", target, [sample.median for sample in samples]))
        columns.append(_out_of("Hits", "hits", hits, samples))
        notes.append(
            f"Gap is the median's distance from the {target.name},"
            f" {amount(comparison.sign * target.loss, measure)}; Hits are the runs that reach it."
        )
    columns += filled(_run_columns(comparison))
    if any(sample.infeasible for sample in samples):
        notes.append(
            "Infeasible runs rank last in the median and in the tests. The mean, the sd, the"
            " evaluations and the time are those of the feasible runs."
        )
    if comparison.failures:
        notes.append(
            "Failed runs are left out of every figure and test, since a crash is no evidence of"
            " quality."
        )
    if caveat := next((run.caveat for run in comparison.runs if run.caveat), ""):
        notes.append(caveat)
    if measure is not IGD_PLUS and (fault := scaling_fault_of(comparison)):
        notes.append(capital(fault))
    better = "higher" if measure.maximize else "lower"
    heading = (
        f"{with_unit(measure)} on {comparison.info.name}, {better} is better:"
        f" {_protocol(comparison)}."
    )
    return Table(
        _stem("comparison", comparison),
        f"{heading} {_tests_sentence(comparison)}",
        _with_crashed(columns, comparison),
        notes + absences(comparison, study),
        heading=f"{heading} {_kruskal_sentence(comparison)}".strip(),
        legend=[_legend(comparison, columns)],
    )


def pairwise_table(comparison: Comparison) -> Table | None:
    """The tests of all pairs, or None if those against the baseline say as much."""
    names, pairs = list(comparison.samples), comparison.pairwise
    tested = sum(each.p is not None for each in pairs.values()) // 2
    if not tested or (len(names) == 2 and comparison.against_baseline):
        return None
    columns = [words("Algorithm", "algorithm", names)]
    for other in names:
        found = [pairs.get((name, other)) for name in names]
        texts = [
            (
                f"{'' if each.p is None else p_value(each.p)} ({MARKS[each.outcome]})".strip()
                if each
                else ""
            )
            for each in found
        ]
        data = {
            f"{key} vs {other}": [each and getattr(each, key) for each in found]
            for key in ("p", "a12")
        }
        columns.append(Column(other, texts, data))
    is_short = not all(each.is_tested for each in pairs.values())
    caption = (
        f"All pairs by {comparison.measure.label} on {comparison.info.name},"
        f" {_protocol(comparison)}: p of the two-sided Mann-Whitney test, with Holm's correction"
        f" over the {counted(tested, 'pair')} tested in this table. The row is significantly better"
        " (+), not significantly different (=) or significantly worse (−) than the column at the"
        f" level {ALPHA}" + (", or has too few runs (?)." if is_short else ".")
    )
    return Table(
        _stem("pairwise", comparison),
        caption,
        columns,
        [f"{capital(runs_needed_clause(len(pairs) // 2, 'pair'))}."] * is_short,
        heading=(
            f"All pairs by {comparison.measure.label}: p, and the row's mark against the column."
        ),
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
    caption = f"{with_unit(measure)} on {comparison.info.name}, {_protocol(comparison)}: the median"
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
                _gaps(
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
            columns.append(_out_of(f"Hits{label}", f"hits{key}", hits, samples))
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
    return Table(_stem("success", comparison), caption + ".", filled(columns), notes, legend=legend)
