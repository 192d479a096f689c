"""A track's table of scores, with all else that a report says of a track."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from layoutbench.analysis.comparison import Comparison
from layoutbench.analysis.scores import (
    KINDS,
    Interval,
    OnProblem,
    Score,
    against_rivals,
    information_of,
    problem_scores,
    rank_among,
    scores_of,
)
from layoutbench.analysis.statistics import ALPHA, Difference
from layoutbench.report.tables.problem_scores import problem_scores_table
from layoutbench.report.tables.table import Column, Table, filled, numbers
from layoutbench.report.tables.titles import focus_first
from layoutbench.report.words import track as track_words
from layoutbench.report.words.commands import command_line
from layoutbench.report.words.track import points
from layoutbench.report.words.wording import MARKS, counted
from layoutbench.study.records import AlgorithmInfo, Run, StudyInfo
from layoutbench.study.tracks import Rivals, departure, rivals_in

_EXAMPLE = "my-work/algorithms/my_algorithm.py"
_CAPTION = (
    "A score of 0 is the median of random search, and 100 the best value known; ± gives its 95 %"
    " intervals. A run has one digit at 90, two at 99 and at most three, and anytime is their mean"
    " at 1, 10 and 100 % of the budget. Algorithms are grouped by the information that they read,"
    " and the best of each group is bold."
)


@dataclass(frozen=True)
class Standing:
    """What a report says of a study that uses a track. It has no tables if it departs from that.

    Attributes:
        table: That of the scores.
        commands: They follow the sentences, each on a line of its own.
        by_algorithm: The scores on single problems. The focus comes first, and then the best.
        is_tested: Whether the table or the sentences give a test of scores.
    """

    table: Table | None
    sentences: list[str]
    commands: list[str] = field(default_factory=list)
    scores: list[Score] = field(default_factory=list)
    by_algorithm: dict[str, dict[str, OnProblem]] = field(default_factory=dict)
    problem_table: Table | None = None
    is_tested: bool = False


@dataclass(frozen=True)
class _Row:
    """An algorithm. It has no `score` if it lacks a problem, and no `information` without runs."""

    info: AlgorithmInfo
    information: str | None
    score: Score | None


def _rows(study: StudyInfo, scores: Sequence[Score], runs: Sequence[Run]) -> list[_Row]:
    """Every algorithm, by its information and then from the best down."""
    infos = {info.name: info for info in study.algorithms}
    rows = [_Row(infos.pop(each.algorithm), each.information, each) for each in scores]
    for name, info in infos.items():
        own = [run for run in runs if run.algorithm == name]
        rows.append(_Row(info, information_of(own) if own else None, None))
    return sorted(rows, key=lambda row: [*KINDS, None].index(row.information))


def _name_column(rows: Sequence[_Row], rivals: Rivals) -> Column:
    names = [row.info.name for row in rows]
    texts = [name + "†" * (name in rivals.changed) for name in names]
    data: dict[str, list[Any]] = {
        "algorithm": names,
        "information": [row.information for row in rows],
    }
    return Column("Algorithm", texts, data, numeric=False)


def _measure_column(
    rows: Sequence[_Row], header: str, measure: str, form: Callable[[float], str]
) -> Column:
    """`measure` is as `rank_among` takes it. The best of each kind of information is bold."""
    values, is_first = [], []
    for row in rows:
        peers = [each.score for each in rows if each.score and each.information == row.information]
        values.append(getattr(row.score, measure, None))
        is_first.append(row.score is not None and rank_among(row.score, peers, measure) == 1)
    return numbers(header, header.lower(), values, form, is_first)


def _interval_column(header: str, suffix: str, intervals: Sequence[Interval | None]) -> Column:
    """It shows half the interval's width, and the CSV file has its ends."""
    halves = numbers("", "", [each and (each[1] - each[0]) / 2 for each in intervals], points)
    ends = {
        f"{name}{suffix}": [each and each[end] for each in intervals]
        for end, name in enumerate(("low", "high"))
    }
    return Column(header, halves.texts, ends)


def against_focus(study: StudyInfo, scores: Sequence[Score]) -> dict[str, Difference]:
    """How each rival's score compares with that of the focus, if that can be tested."""
    focus = next((each for each in scores if each.algorithm == study.focus), None)
    found = against_rivals(focus, scores) if focus and focus.is_testable else {}
    return {name: test.mirrored() for name, test in found.items()}


def _test_column(rows: Sequence[_Row], found: Mapping[str, Difference]) -> Column:
    tests = [found.get(row.info.name) for row in rows]
    data: dict[str, list[Any]] = {
        "against_focus": [test and test.outcome for test in tests],
        "p": [test and test.p for test in tests],
    }
    return Column("Mark", [MARKS[test.outcome] if test else "" for test in tests], data)


def _further_data(rows: Sequence[_Row], rivals: Rivals) -> dict[str, list[Any]]:
    """What only the CSV file has columns for."""
    data: dict[str, list[Any]] = {
        "runs": [row.score and row.score.runs for row in rows],
        "changed": [row.info.name in rivals.changed for row in rows],
    }
    for option in dict.fromkeys(key for row in rows for key in row.info.varied or ()):
        data[f"option.{option}"] = [(row.info.varied or {}).get(option) for row in rows]
    return data


def _with_headings(columns: Sequence[Column], rows: Sequence[_Row]) -> list[Column]:
    """With a row that names each kind of information. A column for that would be too wide."""
    order: list[int | None] = []
    headings = {}
    for number, row in enumerate(rows):
        if number == 0 or row.information != rows[number - 1].information:
            headings[len(order)] = f"{row.information or 'no runs'}:"
            order.append(None)
        order.append(number)
    names, *others = (column.spaced(order) for column in columns)
    texts = [headings.get(number, text) for number, text in enumerate(names.texts)]
    return [replace(names, texts=texts, bold=frozenset(headings)), *others]


def _table(
    study: StudyInfo, scores: Sequence[Score], runs: Sequence[Run], rivals: Rivals, title: str
) -> Table:
    rows = _rows(study, scores, runs)
    shown = [row.score for row in rows]
    over_runs = [each.interval if each else None for each in shown]
    over_problems = [each.interval_over_problems if each else None for each in shown]
    reached = [each.reached if each else None for each in shown]
    ranks = [rank_among(each, scores) if each else None for each in shown]
    columns = [
        _name_column(rows, rivals),
        _measure_column(rows, "Score", "value", points),
        _interval_column("±\nruns", "", over_runs),
        _interval_column("±\nproblems", "_problems", over_problems),
        _measure_column(rows, "Digits", "digits", "{:.2f}".format),
        _measure_column(rows, "Anytime", "anytime", "{:.2f}".format),
        replace(numbers("", "reached", reached, "{:.0%}".format), header="Reach\nbest"),
        numbers("Rank", "rank", ranks, str),
    ]
    caption = f"{title}. {_CAPTION}"
    if tests := filled([_test_column(rows, against_focus(study, scores))]):
        columns += tests
        caption += (
            f" A mark says that a rival is significantly better (+) or worse (−) than {study.focus},"
            f" or neither (=), by Welch's test with Holm's correction at the level {ALPHA}."
        )
    columns[-1] = replace(columns[-1], data=columns[-1].data | _further_data(rows, rivals))
    return Table("scores", caption, _with_headings(columns, rows), is_one_piece=True)


def standing(study: StudyInfo, comparisons: Sequence[Comparison]) -> Standing | None:
    """The scores' table and sentences, or None unless the study uses a track."""
    if (track := study.track) is None:
        return None
    if reason := departure(study):
        return Standing(
            None, [f"This is no longer the track {track.name}, since {reason}. It gets no score."]
        )
    scores = scores_of(study, comparisons)
    runs = [run for each in comparisons for run in (*each.runs, *each.failures)]
    rivals = rivals_in(study, runs)
    sentences, title = [], f"Scores on the track {track.name}"
    most_runs = max((each.runs for each in scores), default=study.runs)
    if most_runs < track.runs:
        made = counted(most_runs, "run")
        title = f"A trial of the track {track.name}, with {made} of {track.runs}"
        sentences.append(f"This is a trial with {made}. The track {track.name} has {track.runs}.")
    found = problem_scores(study, comparisons, scores)
    by_algorithm = {name: found[name] for name in focus_first(found, study)}
    sentences += track_words.finding(study, comparisons, scores, by_algorithm, rivals)
    if not scores:
        return Standing(None, sentences)
    own, commands = track_words.own_algorithms(study, comparisons), []
    if not own:
        has_fronts = any(each.several_objectives for each in comparisons)
        caveat = ", which as it stands handles only one objective" * has_fronts
        sentences.append(f"To place an algorithm of your own, start from the example{caveat}:")
        commands = [
            "layoutbench init my-work",
            command_line("layoutbench", "run", track.name, "--add", _EXAMPLE),
        ]
    testable = {each.algorithm for each in scores if each.is_testable}
    table = _table(study, scores, runs, rivals, title)
    return Standing(
        replace(table, notes=track_words.notes(study, comparisons, scores, rivals)),
        sentences,
        commands,
        scores,
        by_algorithm,
        problem_scores_table(title, [each.info.name for each in comparisons], by_algorithm, scores),
        is_tested=len(testable) > 1 and not testable.isdisjoint(own),
    )
