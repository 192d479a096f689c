"""The main table of one problem: each algorithm's values, and its test against the baseline."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from layoutbench.analysis.comparison import IGD_PLUS, Comparison
from layoutbench.analysis.pareto import front_of, reference_name
from layoutbench.analysis.progress import (
    bound_target,
    known_target,
)
from layoutbench.analysis.statistics import (
    ALPHA,
    merge_ties,
)
from layoutbench.report.tables.problem import gap_column, out_of_column, runs_and_budget, stem_for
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
    runs_needed_clause,
    whole,
    with_unit,
)
from layoutbench.study.records import Run, StudyInfo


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
        columns.append(
            gap_column("Gap", "median_gap", target, [sample.median for sample in samples])
        )
        columns.append(out_of_column("Hits", "hits", hits, samples))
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
        f" {runs_and_budget(comparison)}."
    )
    marks = f"Marks are against {comparison.baseline}." * bool(comparison.against_baseline)
    return Table(
        stem_for("comparison", comparison),
        f"{heading} {_tests_sentence(comparison)}",
        _with_crashed(columns, comparison),
        notes + absences(comparison, study),
        heading=f"{heading} {_kruskal_sentence(comparison)}{marks}".strip(),
        legend=[_legend(comparison, columns)],
    )
