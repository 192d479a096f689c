"""The tests of all pairs of algorithms on one problem."""

from layoutbench.analysis.comparison import Comparison
from layoutbench.analysis.statistics import (
    ALPHA,
)
from layoutbench.report.tables.problem import runs_and_budget, stem_for
from layoutbench.report.tables.table import Column, Table, words
from layoutbench.report.words.wording import (
    MARKS,
    capital,
    counted,
    p_value,
    runs_needed_clause,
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
        f" {runs_and_budget(comparison)}: p of the two-sided Mann-Whitney test, with Holm's correction"
        f" over the {counted(tested, 'pair')} tested in this table. The row is significantly better"
        " (+), not significantly different (=) or significantly worse (−) than the column at the"
        f" level {ALPHA}" + (", or has too few runs (?)." if is_short else ".")
    )
    return Table(
        stem_for("pairwise", comparison),
        caption,
        columns,
        [f"{capital(runs_needed_clause(len(pairs) // 2, 'pair'))}."] * is_short,
        heading=(
            f"All pairs by {comparison.measure.label}: p, and the row's mark against the column."
        ),
    )
