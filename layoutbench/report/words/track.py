"""The finding on a track, and the notes of its table."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from layoutbench.analysis.comparison import Comparison
from layoutbench.analysis.scores import BLACK_BOX, OnProblem, Score, against_rivals, rank_among
from layoutbench.analysis.statistics import LEAST_RUNS
from layoutbench.report.words.wording import counted, grouped, listed
from layoutbench.study.records import ProblemInfo, StudyInfo
from layoutbench.study.tracks import TUNED, Rivals, tuned_problems

_MOST_DESCRIBED = 5

_ROUNDING = 1e-4  # of a score, since stored layouts are rounded to micrometres


def points(value: float) -> str:
    return f"{round(value, 1) + 0.0:.1f}"


def _why_unscored(
    study: StudyInfo, comparisons: Sequence[Comparison], scores: Sequence[Score]
) -> dict[str, str]:
    """For each algorithm that has no score, a sentence that lacks only its subject."""
    by_name, reasons = {each.algorithm: each for each in scores}, {}
    for name in (info.name for info in study.algorithms):
        lacking = [each for each, pairs in study.not_applicable.items() if name in pairs]
        if lacking:
            where = "this track" if len(lacking) == len(study.problems) else listed(lacking, 3)
            reason = study.not_applicable[lacking[0]][name].partition(" ")[2]
            reasons[name] = f"does not apply to {where}, and so gets no score: it {reason}."
        elif name not in by_name:
            reasons[name] = "gets no score, since some of its runs are missing."
        elif not by_name[name].has_value:
            failed = sum(each.failed[name] for each in comparisons)
            samples = [each.samples[name] for each in comparisons if name in each.samples]
            infeasible = sum(sample.infeasible for sample in samples)
            causes = [f"{counted(failed, 'run')} failed"] * bool(failed)
            causes += [f"{counted(infeasible, 'run')} found nothing feasible"] * bool(infeasible)
            reasons[name] = (
                f"gets no score and no rank, since {listed(causes)}. Such a run has 0 digits."
            )
    return reasons


def _place(own: Score, scores: Sequence[Score]) -> str:
    intervals = [
        f"{points(interval[0])} to {points(interval[1])} over the {what}"
        for what, interval in (("runs", own.interval), ("problems", own.interval_over_problems))
        if interval
    ]
    within = f" (95 % interval {', and '.join(intervals)})" if intervals else ""
    peers = [each for each in scores if each.information == own.information]
    kind = "black boxes" if own.information == BLACK_BOX else "that read the same information"
    return (
        f"{own.algorithm} scores {points(own.value)}{within}. It has {own.digits:.2f} digits and"
        f" {own.anytime:.2f} anytime, and {own.reached:.0%} of its runs reach the best. It ranks"
        f" {rank_among(own, scores)} of {len(scores)}, and {rank_among(own, peers)} of the"
        f" {len(peers)} {kind}."
    )


def _tests(own: Score, scores: Sequence[Score]) -> str:
    if not own.is_independent:
        return "Its runs are identical, so it has no interval over them and no test."
    if not own.is_testable:
        return f"A test needs {LEAST_RUNS} runs."
    tests = against_rivals(own, scores)
    rivals = grouped((test.mirrored().outcome, name) for name, test in tests.items())
    if rivals.keys() <= {"untested"}:
        return "No rival has enough independent runs for a test."
    sentences = [f"Welch's test compares each rival's score with that of {own.algorithm}."]
    for outcome in ("better", "worse"):
        sentences.append(f"Significantly {outcome}: {listed(rivals.get(outcome, ['none']), 20)}.")
    for outcome, words in (
        ("same", "Not significantly different"),
        ("untested", "Too few independent runs for a test"),
    ):
        if outcome in rivals:
            sentences.append(f"{words}: {listed(rivals[outcome], 20)}.")
    return " ".join(sentences)


def _weakest_and_strongest(
    name: str, by_algorithm: Mapping[str, Mapping[str, OnProblem]]
) -> Iterator[str]:
    """A sentence on the problems with its lowest and highest scores, if it has several."""

    def scores_on(problem: str) -> dict[str, float]:
        found = {each: own[problem].score for each, own in by_algorithm.items() if problem in own}
        return {each: round(score, 1) for each, score in found.items() if not math.isnan(score)}

    rows = {problem: scores_on(problem) for problem in by_algorithm.get(name, ())}
    own = {problem: row[name] for problem, row in rows.items() if name in row}
    if len(own) < 2:
        return
    rising = sorted(own, key=lambda problem: by_algorithm[name][problem].score)
    if own[rising[0]] == own[rising[-1]]:
        yield f"{name} scores {points(own[rising[0]])} on each of {len(own)} problems."
        return

    ranks = {each: 1 + sum(score > own[each] for score in rows[each].values()) for each in rising}

    def described(problem: str) -> str:
        return f"{problem} ({points(own[problem])}, rank {ranks[problem]} of {len(rows[problem])})"

    def first_of(order: Sequence[str]) -> list[str]:
        """The first problem with those that equal it, or else the first two of four or more."""
        tied = [problem for problem in order if own[problem] == own[order[0]]]
        has_second = len(tied) == 1 and len(order) > 3 and own[order[1]] != own[order[-2]]
        return list(order[:2]) if has_second else tied

    opening = "By its score" if len(own) == len(rows) else "Where it has a score"
    weakest, strongest = first_of(rising), first_of(rising[::-1])
    text = (
        f"{opening}, {name} is weakest on {listed(list(map(described, weakest)), 3)}, and"
        f" strongest on {listed(list(map(described, strongest)), 3)}."
    )
    lowest = max(rising, key=ranks.__getitem__)
    yield text + f" Its rank is lowest on {described(lowest)}." * (lowest not in weakest)


def _disagreement(scores: Sequence[Score], focus: str | None) -> Iterator[str]:
    """A sentence if digits or anytime put some pair the other way round than the score does.

    For each it names the focus and a new leader, or else the algorithm that moves furthest.
    """
    by_score, clauses = [rank_among(each, scores) or 0 for each in scores], []
    for measure in ("digits", "anytime"):
        ranks = [rank_among(each, scores, measure) or 0 for each in scores]
        pairs = list(zip(by_score, ranks, strict=True))
        moved = {
            own.algorithm: (old, new)
            for own, (old, new) in zip(scores, pairs, strict=True)
            if old != new and any((old - a) * (new - b) < 0 for a, b in pairs)
        }
        if moved:
            furthest = max(moved, key=lambda name: moved[name][0] - moved[name][1])
            named = [name for name, (_, new) in moved.items() if new == 1 or name == focus]
            moves = [
                f"{name} ranks {moved[name][1]} instead of {moved[name][0]}"
                for name in named or [furthest]
            ]
            clauses.append(f"by {measure}, {listed(moves)}")
    if clauses:
        yield f"The measures disagree on the order: {'; '.join(clauses)}."


def _sweeps(study: StudyInfo, scores: Sequence[Score]) -> Iterator[str]:
    """For each sweep, its best setting and those that the test does not tell from it."""
    families = grouped((info.family, info.name) for info in study.algorithms if info.family)
    for family, members in families.items():
        settings = [each for each in scores if each.algorithm in members]
        if len(settings) < 2:
            continue
        best = settings[0]
        text = (
            f"Of the {len(members)} settings of {family}, {best.algorithm} has the best score,"
            f" {points(best.value)}, and {settings[-1].algorithm} the worst,"
            f" {points(settings[-1].value)}."
        )
        tests = against_rivals(best, settings)
        if level := [name for name, test in tests.items() if test.outcome == "same"]:
            text += f" The best is not significantly better than {listed(level)}."
        yield text


def _box_starts(comparisons: Sequence[Comparison]) -> Iterator[str]:
    """On fronts the start decides much, so an algorithm on the box is told who shares its start."""
    if not any(each.several_objectives for each in comparisons):
        return
    runs = [run for each in comparisons for run in each.runs]
    elsewhere = {run.algorithm for run in runs if not run.encoding}
    boxed = dict.fromkeys(run.algorithm for run in runs if run.algorithm not in elsewhere)
    given = {run.algorithm for run in runs if run.reference}
    if told := [name for name in boxed if name not in given]:
        rivals = [name for name in boxed if name in given]
        who = f"The rivals that share it: {listed(rivals)}." if rivals else "No rival shares it."
        yield (
            f"{listed(told)} searched the box, whose random vectors are another start than random"
            f" layouts. {who}"
        )


def _is_news(score: float, info: ProblemInfo, study: StudyInfo) -> bool:
    """Whether a score above 100 also passes the catalogue's layout, which may have improved since."""
    assert study.track is not None
    scale = study.track.problems[info.name]
    known = scale.best if info.best_known is None else info.best_known
    return score > 100 * (known - scale.random) / (scale.best - scale.random) + _ROUNDING


def _records(
    study: StudyInfo, scores: Sequence[Score], comparisons: Sequence[Comparison]
) -> list[str]:
    return [
        f"A new record: {each.algorithm} scores {best:.3f} on {comparisons[row].info.name}, above"
        " the best value known when the track was frozen."
        for each in scores
        for row in each.records
        if _is_news(best := float(np.nanmax(each.by_run[row])), comparisons[row].info, study)
    ]


def _fewer_runs(scores: Sequence[Score]) -> list[str]:
    """In merged folders, those that have fewer runs than the others."""
    most = max((each.runs for each in scores), default=0)
    fewer = grouped((counted(s.runs, "run"), s.algorithm) for s in scores if s.runs < most)
    return [
        f"For {listed(names)} this is a trial with {runs}, where others have {most}."
        for runs, names in fewer.items()
    ]


def own_algorithms(study: StudyInfo, comparisons: Sequence[Comparison]) -> list[str]:
    """The focus, and the algorithms that did not come with the track."""
    given = {run.algorithm for each in comparisons for run in each.runs if run.reference}
    added = [info.name for info in study.algorithms if info.name not in given]
    return list(dict.fromkeys([*filter(None, [study.focus]), *added]))


def finding(
    study: StudyInfo,
    comparisons: Sequence[Comparison],
    scores: Sequence[Score],
    by_algorithm: Mapping[str, Mapping[str, OnProblem]],
    rivals: Rivals,
) -> list[str]:
    """The paragraphs on the study's own algorithms."""
    told = own_algorithms(study, comparisons)
    ranked = {each.algorithm: each for each in scores if each.has_value}
    scored, unscored = list(ranked.values()), _why_unscored(study, comparisons, scores)
    paragraphs = [*_fewer_runs(scores), *rivals.summary(), *_records(study, scores, comparisons)]
    paragraphs += [f"{name} {unscored[name]}" for name in told if name in unscored]
    family_of = {info.name: info.family for info in study.algorithms}
    # Beside the focus, only the best setting of each sweep is described.
    best_of = {family_of[name]: name for name in reversed(ranked)}
    described = [
        ranked[name]
        for name in told
        if name in ranked
        and (name in (study.focus, best_of[family_of[name]]) or not family_of[name])
    ]
    if study.focus and study.focus not in ranked:
        paragraphs += _weakest_and_strongest(study.focus, by_algorithm)
    for each in described[:_MOST_DESCRIBED]:
        paragraphs.append(f"{_place(each, scored)} {_tests(each, scored)}")
        paragraphs += _weakest_and_strongest(each.algorithm, by_algorithm)
    paragraphs += [*_sweeps(study, scored), *_box_starts(comparisons)]
    return [*paragraphs, *_disagreement(scored, study.focus)]


def _tuning(study: StudyInfo) -> Iterator[str]:
    if not any(info.definition.get("name") == TUNED for info in study.algorithms):
        return
    names = [info.name for info in study.problems]
    if not (tuned := tuned_problems(names)):
        yield f"{TUNED} is layoutbench's own, and was tuned on none of these problems."
        return
    where = "all of these problems" if tuned == names else listed(tuned)
    yield (
        f"{TUNED} is layoutbench's own, and was tuned on {where}, with other seeds. Its score there"
        " is no independent test."
    )


def notes(
    study: StudyInfo, comparisons: Sequence[Comparison], scores: Sequence[Score], rivals: Rivals
) -> list[str]:
    """What a reader must know who sees the table alone."""
    reasons = _why_unscored(study, comparisons, scores)
    unscored = [
        "Each of " * (len(names) > 1) + f"{listed(names)} {reason}"
        for reason, names in grouped((reason, name) for name, reason in reasons.items()).items()
    ]
    return [*rivals.notes(), *_fewer_runs(scores), *unscored, *_tuning(study)]
