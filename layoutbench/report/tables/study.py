"""The tables that span a study's problems."""

import math
from collections.abc import Sequence

from layoutbench.analysis.across import Ranking, tally
from layoutbench.analysis.comparison import Comparison
from layoutbench.analysis.statistics import ALPHA, Outcome
from layoutbench.report.tables.table import Column, Table, filled, numbers, words
from layoutbench.report.tables.titles import focus_first
from layoutbench.report.words.findings import rank_test_sentence
from layoutbench.report.words.wording import (
    MARKS,
    NOTHING,
    budgets,
    distinguishing_format,
    listed,
    measures_named,
    runs_needed_clause,
    span,
    whole,
)
from layoutbench.study.records import StudyInfo

_TALLIES: dict[Outcome, str] = {
    "better": "Wins",
    "same": "Ties",
    "worse": "Losses",
    "untested": "Too few runs",
}


def protocol(comparisons: Sequence[Comparison], study: StudyInfo) -> str:
    runs = span(
        (len(sample.runs) for each in comparisons for sample in each.samples.values()), "run"
    )
    return (
        f"the baseline {study.baseline} ({runs} of"
        f" {budgets([each.info for each in comparisons])}; two-sided Mann-Whitney"
        f" test at the level {ALPHA}, with Holm's correction over the comparisons with the baseline"
        " on each problem, not across problems)"
    )


def too_few_runs(comparisons: Sequence[Comparison]) -> list[str]:
    """A note, if some test against the baseline could not have passed."""
    families = [list(each.against_baseline.values()) for each in comparisons]
    sizes = [len(family) for family in families if not all(each.is_tested for each in family)]
    if not sizes:
        return []
    return [f"? marks too few independent runs for a test: {runs_needed_clause(max(sizes))}."]


def algorithms_with_runs(comparisons: Sequence[Comparison], study: StudyInfo) -> list[str]:
    names = focus_first((info.name for info in study.algorithms), study)
    return [name for name in names if any(name in each.samples for each in comparisons)]


def left_out_of_ranks(
    comparisons: Sequence[Comparison], ranking: Ranking | None, study: StudyInfo
) -> list[str]:
    """A note, if the ranks do not span every problem and algorithm."""
    if ranking is None:
        return []
    names = algorithms_with_runs(comparisons, study)
    left_out = [each.info.name for each in comparisons if each.info.name not in ranking.ranks.index]
    left_out += [name for name in names if name not in ranking.mean_ranks]
    note = f"Ranks need every algorithm on every problem, so they leave out {listed(left_out)}."
    return [note] if left_out else []


def ranks_table(
    comparisons: Sequence[Comparison], ranking: Ranking | None, study: StudyInfo
) -> Table:
    ranks = ranking.mean_ranks if ranking else {}
    names = sorted(
        algorithms_with_runs(comparisons, study), key=lambda name: ranks.get(name, math.inf)
    )
    tallies = [tally(comparisons, name) for name in names]
    columns = [
        words("Algorithm", "algorithm", names),
        numbers("Mean rank", "mean_rank", map(ranks.get, names), "{:.2f}".format),
    ]
    for outcome, header in _TALLIES.items():
        if outcome != "untested" or any(each["untested"] for each in tallies):
            counts = [each[outcome] if each else None for each in tallies]
            columns.append(numbers(header, header.lower().replace(" ", "_"), counts, whole))
    caption = (
        f"Mean rank across problems (1 is best) of each algorithm's median of"
        f" {measures_named([each.info for each in comparisons])}, and on how many problems it is"
        " significantly better (wins), not significantly different (ties) or significantly worse"
        f" (losses) than {protocol(comparisons, study)}. {rank_test_sentence(ranking)}"
    )
    notes = left_out_of_ranks(comparisons, ranking, study)
    heading = f"Mean ranks (1 is best), and wins, ties and losses against {study.baseline}."
    return Table("ranks", caption, filled(columns), notes, heading=heading)


def medians_table(comparisons: Sequence[Comparison], study: StudyInfo) -> Table:
    forms = [distinguishing_format(list(each.medians.values())) for each in comparisons]
    columns = [
        words("Problem", "problem", (each.info.name for each in comparisons)),
        words("Goal", "goal", ("max" if each.measure.maximize else "min" for each in comparisons)),
    ]
    for name in algorithms_with_runs(comparisons, study):
        texts, values, outcomes, bold = [], [], [], set()
        for row, (each, form) in enumerate(zip(comparisons, forms, strict=True)):
            loss, test = each.medians.get(name, math.inf), each.against_baseline.get(name)
            values.append(each.sign * loss if math.isfinite(loss) else None)
            outcomes.append(test and test.outcome)
            text = form(each.sign * loss) if math.isfinite(loss) else NOTHING
            texts.append(f"{text} ({MARKS[test.outcome]})" if test else text)
            if loss == min(each.medians.values()) < max(each.medians.values()):
                bold.add(row)
        columns.append(
            Column(
                name,
                texts,
                {f"median of {name}": values, f"mark of {name}": outcomes},
                bold=frozenset(bold),
            )
        )
    opening = f"The median of {measures_named([each.info for each in comparisons])}"
    caption = (
        f"{opening}, in the problem's own unit, with the best in bold. Marks: significantly"
        " better (+), not significantly different (=) or significantly worse (−) than"
        f" {protocol(comparisons, study)}."
    )
    cells = " ".join(text for column in columns[2:] for text in column.texts)
    dash = "A dash stands for no finished runs, or for half or more that were infeasible."
    return Table(
        "medians",
        caption,
        columns,
        too_few_runs(comparisons) + [dash] * (NOTHING in cells),
        heading=f"{opening} on each problem, with its mark against {study.baseline}.",
    )
