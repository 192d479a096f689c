"""The tables that pool a study's problems. On each of those, some run is feasible."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from layoutbench.analysis import suite
from layoutbench.analysis.comparison import Comparison
from layoutbench.analysis.progress import BUDGET_SHARES
from layoutbench.analysis.statistics import ALPHA, Difference, merge_ties
from layoutbench.report.tables.study import algorithms_with_runs
from layoutbench.report.tables.success import EARLY_VALUES
from layoutbench.report.tables.table import Column, Table, numbers, words
from layoutbench.report.words.wording import (
    MARKS,
    NOTHING,
    counted,
    distinguishing_format,
    listed,
    p_value,
    percent,
    whole,
    with_unit,
)
from layoutbench.spec import Floats
from layoutbench.study.records import StudyInfo


def _are_best(losses: Sequence[float] | Floats) -> list[bool]:
    merged = merge_ties(losses)
    return ((merged == merged.min()) & (merged < merged.max())).tolist()


def _group_loss(members: Sequence[Comparison], name: str) -> float:
    samples = [each.samples.get(name) for each in members]
    return float(np.mean([math.inf if not s or s.infeasible else s.mean for s in samples]))


def groups_table(comparisons: Sequence[Comparison], study: StudyInfo) -> Table | None:
    """The results by group of problems, or None if no two problems are of one group."""
    groups, names = suite.groups_of(comparisons), algorithms_with_runs(comparisons, study)
    if len(groups) == len(comparisons):
        return None
    firsts = [members[0] for _, members in groups]
    losses = np.array([[_group_loss(members, name) for name in names] for _, members in groups])
    forms, bests = (
        [distinguishing_format(row) for row in losses],
        [_are_best(row) for row in losses],
    )
    columns = [
        words("Group", "group", (label for label, _ in groups)),
        numbers("Problems", "problems", (len(members) for _, members in groups), whole),
        words("Measure", "measure", (with_unit(each.measure) for each in firsts)),
        words("Goal", "goal", ("max" if each.measure.maximize else "min" for each in firsts)),
    ]
    for n, name in enumerate(names):
        own = zip(firsts, losses[:, n].tolist(), strict=True)
        means = [each.sign * loss if math.isfinite(loss) else None for each, loss in own]
        texts = [NOTHING if mean is None else forms[row](mean) for row, mean in enumerate(means)]
        bold = frozenset(row for row, best in enumerate(bests) if best[n])
        columns.append(Column(name, texts, {f"mean of {name}": means}, bold=bold))
    dash = "A dash stands where an algorithm lacks a problem, or has an infeasible run."
    return Table(
        "groups",
        "The mean over each group's problems of the mean over runs, with the best in bold.",
        columns,
        [dash] * bool(np.isinf(losses).any()),
    )


def budgets_table(comparisons: Sequence[Comparison], study: StudyInfo) -> Table | None:
    """The mean gaps at shares of the budget, or None if no algorithm ran on every problem."""
    names = algorithms_with_runs(comparisons, study)
    partial = [name for name in names if any(name not in each.samples for each in comparisons)]
    gaps = {name: suite.mean_gaps(comparisons, name) for name in names if name not in partial}
    if not gaps:
        return None
    shown = sorted(gaps, key=lambda name: gaps[name][-1])
    columns = [words("Algorithm", "algorithm", shown)]
    for n, share in enumerate(BUDGET_SHARES):
        own = [float(gaps[name][n]) for name in shown]
        columns.append(
            numbers(f"At {100 * share:g} %", f"gap_at_{share:g}", own, percent, _are_best(own))
        )
    notes = [EARLY_VALUES]
    if partial:
        notes.append(f"Left out, for lack of runs on some problem: {listed(partial)}.")
    caption = (
        "The median run's gap to the best value, known or found, at shares of the budget: in per"
        f" cent, as the mean over {counted(len(comparisons), 'problem')}, with the best in bold."
    )
    return Table("budgets", caption, columns, notes)


def wilcoxon_table(
    found: Mapping[str, suite.SignedRanks], focus: str, by_score: Mapping[str, Difference]
) -> Table | None:
    """Each rival against the focus, or None if there is none.

    `found` speaks of the focus, as the CSV file does in all columns but `against_focus`. `by_score`
    has the rivals' marks in a track's table of scores.
    """
    if not found:
        return None
    rows, tests = found.values(), {name: each.test.mirrored() for name, each in found.items()}
    leads, level, trails = (
        [int((np.sign(each.differences) == sign).sum()) for each in rows] for sign in (1, 0, -1)
    )
    for_rival, for_focus = [each.behind for each in rows], [each.ahead for each in rows]
    outcomes = [test.outcome for test in tests.values()]
    data: dict[str, list[Any]] = {
        "algorithm": list(found),
        "ahead": trails,
        "level": level,
        "behind": leads,
        "r_plus": for_focus,
        "r_minus": for_rival,
        "p_holm": [test.p for test in tests.values()],
        "mark": [each.test.outcome for each in rows],
        "against_focus": outcomes,
    }
    shown = [
        numbers("Leads on", "", leads, whole),
        numbers("Level", "", level, whole),
        numbers("Trails on", "", trails, whole),
        numbers("W+", "", for_rival, "{:,.1f}".format),
        numbers("W−", "", for_focus, "{:,.1f}".format),
        numbers("p", "", data["p_holm"], p_value),
        Column("Mark", [MARKS[outcome] for outcome in outcomes], {}),
    ]
    columns = [replace(words("Rival", "", found), data=data)]
    columns += [replace(column, data={}) for column in shown]
    caption = (
        f"Wilcoxon's two-sided signed-rank test across problems, of each rival against {focus}, with"
        f" Holm's correction over the {counted(len(found), 'rival')}. It ranks the differences of"
        " the medians, as shares of each problem's best value, and drops the problems on which they"
        " are level. W+ sums the ranks where the rival leads. A mark says that the rival is"
        f" significantly better (+) or worse (−) than {focus}, or neither (=), at the level {ALPHA}."
    )
    notes = ["? marks too few problems for the corrected test to pass."] * ("untested" in outcomes)
    if differing := [
        name
        for name, other in by_score.items()
        if other.is_tested
        and name in tests
        and tests[name].is_tested
        and other.outcome != tests[name].outcome
    ]:
        notes.append(
            f"The table of scores has another mark for {listed(differing)}. Its test asks whether"
            " the mean score differs on these very problems, and this one whether a lead would hold"
            " on others like them."
        )
    return Table("wilcoxon", caption, columns, notes)
