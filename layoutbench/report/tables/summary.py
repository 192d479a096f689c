"""The table that papers print: problems by algorithms, with mean ± sd and marks."""

import math
from collections.abc import Sequence
from typing import Any

from layoutbench.analysis.across import Ranking, tally
from layoutbench.analysis.comparison import Comparison
from layoutbench.analysis.statistics import merge_ties
from layoutbench.report.tables.study import (
    algorithms_with_runs,
    left_out_of_ranks,
    protocol,
    too_few_runs,
)
from layoutbench.report.tables.table import Column, Table
from layoutbench.report.tables.titles import focus_first
from layoutbench.report.words.digits import mean_format, power_of_ten, scale_text
from layoutbench.report.words.wording import MARKS, NOTHING, measures_named, with_unit
from layoutbench.study.records import StudyInfo

_SIGNS = {
    "†": "† marks a mean of the feasible runs alone; in the test the others rank last.",
    NOTHING: "A dash stands where an algorithm does not apply or has no feasible run.",
    "failed": "Where every run failed, nothing is tested or ranked.",
}


class _Row:
    """One problem's cells. All share one power of ten and one number of decimals."""

    def __init__(self, comparison: Comparison) -> None:
        self.comparison = comparison
        samples = comparison.samples
        self.exponent = power_of_ten([sample.mean for sample in samples.values()])
        self._form = mean_format(list(samples.values()), self.exponent)
        whole = {name: sample.mean for name, sample in samples.items() if not sample.infeasible}
        means = dict(zip(whole, merge_ties(list(whole.values())), strict=True))
        best = min(means.values(), default=math.inf)
        self.best = {name for name, mean in means.items() if mean == best}
        if len(self.best) == len(samples):
            self.best = set()

    def figures(self, name: str) -> dict[str, Any]:
        sample, test = self.comparison.samples.get(name), self.comparison.against_baseline.get(name)
        has_mean = sample is not None and math.isfinite(sample.mean)
        return {
            "mean": self.comparison.sign * sample.mean if sample and has_mean else None,
            "sd": sample.sd if sample else None,
            "mark": test and test.outcome,
        }

    def cell(self, name: str) -> tuple[str, str, str]:
        """The mean, the standard deviation and the mark."""
        if name not in self.comparison.samples:
            return "failed" if name in self.comparison.failed else NOTHING, "", ""
        mean, sd, outcome = self.figures(name).values()
        mark = MARKS[outcome] if outcome else ""
        if mean is None:
            return NOTHING, "", mark
        dagger = "†" if self.comparison.samples[name].infeasible else ""
        return self._form(mean) + dagger, "" if sd is None else f"±{self._form(sd)}", mark


def _problem_column(rows: Sequence[_Row], footers: Sequence[str]) -> Column:
    names = [row.comparison.info.name for row in rows]
    goals = ["max" if row.comparison.measure.maximize else "min" for row in rows]
    scales = [
        " ".join(filter(None, [goal, scale_text(row.exponent), row.comparison.measure.unit]))
        for goal, row in zip(goals, rows, strict=True)
    ]
    return Column(
        "Problem",
        [*names, *footers],
        {
            "problem": names,
            "measure": [with_unit(row.comparison.measure) for row in rows],
            "goal": goals,
        },
        numeric=False,
        below=[*(f"({scale})" for scale in scales), *[""] * len(footers)],
    )


def _algorithm_column(name: str, rows: Sequence[_Row], footers: Sequence[str]) -> Column:
    means, sds, marks = zip(*(row.cell(name) for row in rows), strict=True)
    figures = [row.figures(name) for row in rows]
    blank = [""] * len(footers)
    return Column(
        name,
        [*means, *footers],
        {f"{key} of {name}": [each[key] for each in figures] for key in figures[0]},
        bold=frozenset(number for number, row in enumerate(rows) if name in row.best),
        below=[*sds, *blank],
        marks=[*marks, *blank] if any(marks) else None,
    )


def summary_table(
    comparisons: Sequence[Comparison], ranking: Ranking | None, study: StudyInfo
) -> Table | None:
    """The summary of problems by algorithms, or None if no run has finished."""
    with_runs = [each for each in comparisons if each.samples]
    if not with_runs:
        return None
    rows = [_Row(each) for each in with_runs]
    ranks = ranking.mean_ranks if ranking else {}
    if len(with_runs) == 1:
        ranks = dict(with_runs[0].ranks)

    def totals(name: str) -> str:
        counts = tally(with_runs, name)
        tested = [counts[outcome] for outcome in ("better", "same", "worse")]
        if name == study.baseline:
            return "baseline"
        return "/".join(map(str, tested)) if any(tested) else NOTHING

    columns = [_problem_column(rows, ["+/=/−", "Mean rank"])]
    crashed = {name for each in with_runs for name in each.failed}
    shown = {*algorithms_with_runs(with_runs, study), *crashed}
    for name in focus_first((info.name for info in study.algorithms if info.name in shown), study):
        rank = f"{ranks[name]:.2f}" if name in ranks else NOTHING
        columns.append(_algorithm_column(name, rows, [totals(name), rank]))
    cells = [(column.texts[n], column.mark(n)) for column in columns[1:] for n in range(len(rows))]
    used = " ".join(text for cell in cells for text in cell)
    notes = too_few_runs(with_runs) + [meaning for sign, meaning in _SIGNS.items() if sign in used]
    notes += left_out_of_ranks(with_runs, ranking, study)
    measures = measures_named([each.info for each in with_runs])
    opening = f"Mean ± sd of {measures}, with the best mean in bold."
    marks = "significantly better (+), not significantly different (=) or significantly worse (−)"
    return Table(
        "summary",
        f"{opening} A mark rates the algorithm as {marks} than {protocol(with_runs, study)}. The last rows count "
        "the marks, and give the mean rank of the medians (1 is best).",
        columns,
        [" ".join(notes)] if notes else [],
        heading=f"{opening} A mark rates the algorithm as {marks} than {study.baseline}, the"
        " baseline, on that problem.",
        footer_rows=2,
    )
