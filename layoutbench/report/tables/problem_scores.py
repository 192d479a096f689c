"""A track's table of each algorithm's score on each problem."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from layoutbench.analysis.scores import OnProblem, Score
from layoutbench.report.tables.table import Column, Table, numbers
from layoutbench.report.words.track import points
from layoutbench.report.words.wording import NOTHING

_DASH = (
    "A dash stands where an algorithm has no runs, or where a run failed or found nothing feasible."
)


def _long_form(
    problems: Sequence[str], by_algorithm: Mapping[str, Mapping[str, OnProblem]]
) -> dict[str, list[Any]]:
    """The CSV file's columns, with a row for each pair."""
    pairs = list(product(problems, by_algorithm))
    found = [by_algorithm[name].get(problem) for problem, name in pairs]
    return {
        "problem": [problem for problem, _ in pairs],
        "algorithm": [name for _, name in pairs],
        "score": [each.score if each and not math.isnan(each.score) else None for each in found],
        "digits": [each and each.digits for each in found],
    }


def problem_scores_table(
    title: str,
    problems: Sequence[str],
    by_algorithm: Mapping[str, Mapping[str, OnProblem]],
    scores: Sequence[Score],
) -> Table:
    """The algorithms' columns are in the order of `by_algorithm`."""
    overall = {each.algorithm: each.value for each in scores}
    values = {
        name: [
            *(own[problem].score if problem in own else math.nan for problem in problems),
            overall.get(name, math.nan),
        ]
        for name, own in by_algorithm.items()
    }
    rows = zip(*values.values(), strict=True)
    bests = [max((each for each in row if not math.isnan(each)), default=math.inf) for row in rows]
    data = _long_form(problems, by_algorithm)
    columns = [Column("Problem", [*problems, "All"], data, numeric=False)]
    for name, own in values.items():
        is_best = [points(value) == points(best) for value, best in zip(own, bests, strict=True)]
        columns.append(replace(numbers(name, "", own, points, is_best), data={}))
    heading = "The mean score of the runs on each problem, with the best in bold."
    return Table(
        "problem_scores",
        f"{title}. {heading} A score of 0 is the median of random search, and 100 the best value"
        " known.",
        columns,
        [_DASH] * any(NOTHING in column.texts for column in columns[1:]),
        heading=heading,
        footer_rows=1,
    )
