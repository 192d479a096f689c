"""A track's scores as a table, and as sentences on the algorithms that were added."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from layoutbench.analysis.comparison import Comparison
from layoutbench.analysis.scores import (
    BLACK_BOX,
    KINDS,
    Score,
    against_rivals,
    rank_among,
    scores_of,
)
from layoutbench.analysis.statistics import ALPHA, LEAST_RUNS, RESAMPLES
from layoutbench.report.tables.table import Column, Table, filled, joined, numbers, words
from layoutbench.report.words.wording import MARKS, counted, listed
from layoutbench.study.records import StudyInfo
from layoutbench.study.tracks import departure

_MOST_DESCRIBED = 5


@dataclass(frozen=True)
class Standing:
    """What a report says of a study that uses a track. It has no table if it departs from that."""

    table: Table | None
    sentences: list[str]
    methods: str = ""


def _points(value: float) -> str:
    return f"{round(value, 1) + 0.0:.1f}"


def _among_its_kind(own: Score, scores: Sequence[Score]) -> list[Score]:
    return [each for each in scores if each.information == own.information]


def _against(focus: Score | None, shown: Sequence[Score]) -> list[Column]:
    if focus is None or not focus.is_testable:
        return []
    tests = against_rivals(focus, shown)
    rows = [tests[each.algorithm].mirrored() if each is not focus else None for each in shown]
    marks = [MARKS[test.outcome] if test else "" for test in rows]
    data: dict[str, list[Any]] = {
        "against_focus": [test and test.outcome for test in rows],
        "p": [test and test.p for test in rows],
    }
    return [Column(f"Against\n{focus.algorithm}", marks, data)]


def _table(study: StudyInfo, scores: Sequence[Score], title: str) -> Table:
    shown = sorted(scores, key=lambda each: KINDS.index(each.information))
    low, high = ([each.interval and each.interval[end] for each in shown] for end in (0, 1))
    is_first = [rank_among(each, _among_its_kind(each, scores)) == 1 for each in shown]
    focus = next((each for each in shown if each.algorithm == study.focus), None)
    interval = joined(
        "95 % interval",
        numbers("", "low", low, _points),
        " to ",
        numbers("", "high", high, _points),
    )
    columns = [
        words("Algorithm", "algorithm", [each.algorithm for each in shown]),
        words("Information", "information", [each.information for each in shown]),
        numbers("Score", "score", [each.value for each in shown], _points, is_first),
        interval,
        numbers("Reach the best", "reached", [each.reached for each in shown], "{:.0%}".format),
        numbers("Rank", "rank", [rank_among(each, scores) for each in shown], "{:.0f}".format),
    ]
    caption = (
        f"{title}. The median of random search is 0, and the best value known is 100. Algorithms are"
        " grouped by the information that they used, and the best of each group is bold."
    )
    if against := _against(focus, shown):
        caption += (
            f" A mark says significantly better (+) or worse (−) than {study.focus}, or neither (=),"
            f" by Welch's test with Holm's correction at the level {ALPHA}."
        )
    return Table("scores", caption, columns + filled(against))


def _sentences_on(own: Score, scores: Sequence[Score]) -> str:
    peers = _among_its_kind(own, scores)
    kind = "black boxes" if own.information == BLACK_BOX else "that use the same information"
    interval = (
        " (95 % interval {} to {})".format(*map(_points, own.interval)) if own.interval else ""
    )
    sentences = [
        f"{own.algorithm} scores {_points(own.value)}{interval}, and {own.reached:.0%} of its runs"
        " reach the best.",
        f"It ranks {rank_among(own, scores)} of {len(scores)}, and {rank_among(own, peers)} of the"
        f" {len(peers)} {kind}.",
    ]
    if not own.is_independent:
        return " ".join([*sentences, "Its runs are identical, so it has no interval and no test."])
    if not own.is_testable:
        return " ".join([*sentences, f"A test needs {LEAST_RUNS} runs."])
    tests = against_rivals(own, scores)
    for outcome, rivals_are in (("worse", "better"), ("better", "worse")):
        names = [name for name, test in tests.items() if test.outcome == outcome]
        sentences.append(f"Significantly {rivals_are}: {listed(names, 20) if names else 'none'}.")
    return " ".join(sentences)


def _why_unscored(name: str, study: StudyInfo) -> str:
    lacking = [each for each, reasons in study.not_applicable.items() if name in reasons]
    if not lacking:
        return f"{name} gets no score, since some of its runs are missing."
    where = "this track" if len(lacking) == len(study.problems) else listed(lacking, 3)
    reason = study.not_applicable[lacking[0]][name].partition(" ")[2]
    return f"{name} does not apply to {where}, and so gets no score: it {reason}."


def _records(scores: Sequence[Score], comparisons: Sequence[Comparison]) -> list[str]:
    return [
        f"A new record: {each.algorithm} scores {each.by_run[row].max():.3f} on"
        f" {comparisons[row].info.name}, above the best value known when the track was frozen."
        for each in scores
        for row in each.records
    ]


def standing(study: StudyInfo, comparisons: Sequence[Comparison]) -> Standing | None:
    """The scores' table and sentences, or None unless the study uses a track."""
    if (track := study.track) is None:
        return None
    if reason := departure(study):
        return Standing(
            None, [f"This is no longer the track {track.name}, since {reason}. It gets no score."]
        )
    scores = scores_of(study, comparisons)
    by_name = {each.algorithm: each for each in scores}
    runs = [run for each in comparisons for run in (*each.runs, *each.failures)]
    given = {run.algorithm for run in runs if run.reference}
    own = [each.name for each in study.algorithms if each.name not in given]
    sentences, title = [], f"Scores on the track {track.name}"
    if study.runs < track.runs:
        title = (
            f"A trial of the track {track.name}, with {counted(study.runs, 'run')} of {track.runs}"
        )
        sentences.append(
            f"This is a trial with {counted(study.runs, 'run')}. The track {track.name} has {track.runs}."
        )
    if failed := sum(run.status != "ok" for run in runs):
        sentences.append(f"A run that failed scores 0, as {failed:,} did.")
    sentences += _records(scores, comparisons)
    described = sorted((name for name in own if name in by_name), key=lambda n: n != study.focus)
    sentences += [_why_unscored(name, study) for name in own if name not in by_name]
    sentences += [_sentences_on(by_name[name], scores) for name in described[:_MOST_DESCRIBED]]
    if not own:
        sentences.append("To place an algorithm of your own, add it with --add FILE.py.")
    if not scores:
        return Standing(None, sentences)
    notes = [_why_unscored(name, study) for name in sorted(given - by_name.keys())]
    methods = (
        f"Runs were scored on the frozen scale of the track {track.name}, as 100 (value − random) /"
        " (best − random), and 0 without a feasible layout. A score is the mean over problems of the"
        f" mean over runs, with a 95 % percentile bootstrap interval from {RESAMPLES:,} resamples of"
        " each problem's runs. Scores were compared by Welch's test (Welch 1947), stratified by"
        " problem, with Holm's correction over the rivals."
    )
    if given:
        methods += f" The runs of {listed(sorted(given), 100)} came with layoutbench."
    return Standing(replace(_table(study, scores, title), notes=notes), sentences, methods)
