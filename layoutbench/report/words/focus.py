"""The few sentences that lead a report: how did one algorithm do?"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from layoutbench.analysis.across import Ranking
from layoutbench.analysis.comparison import Comparison
from layoutbench.analysis.progress import known_target
from layoutbench.analysis.statistics import Outcome
from layoutbench.report.words.findings import crash_finding, fine_rose_finding
from layoutbench.report.words.wording import (
    amount,
    counted,
    counted_once,
    listed,
    percent,
    runs_needed_clause,
)
from layoutbench.study.records import StudyInfo

_MOST_NAMES = 6
_MOST_ROSES = 2


def _place(focus: str, scores: Mapping[str, float]) -> tuple[str, list[str]]:
    """Its place in words, where lower scores are better, and those that lead if it does not."""
    own, best = scores[focus], min(scores.values())
    place = 1 + sum(score < own for score in scores.values())
    level = [name for name, score in scores.items() if score == own and name != focus]
    words = f"takes place {place} of {len(scores)}"
    if level:
        words = f"shares place {place} of {len(scores)} with {listed(level, _MOST_NAMES)}"
    return words, [name for name, score in scores.items() if score == best < own]


def _standing_on(comparison: Comparison, focus: str) -> str:
    medians, measure = comparison.medians, comparison.measure

    def median(name: str) -> str:
        return amount(comparison.sign * medians[name], measure, digits=6)

    if not math.isfinite(medians[focus]):
        return f"On {comparison.info.name}, half or more of the runs of {focus} were infeasible."
    if len(medians) == 1:
        return (
            f"On {comparison.info.name}, {focus} has a median {measure.label} of {median(focus)}."
        )
    place, leaders = _place(focus, medians)
    text = f"On {comparison.info.name}, {focus} {place} by median {measure.label}, {median(focus)}"
    return text + (
        f", behind {listed(leaders, _MOST_NAMES)} ({median(leaders[0])}) in first place."
        if leaders
        else "."
    )


def _standing(own: Sequence[Comparison], ranking: Ranking | None, focus: str) -> str:
    if len(own) == 1:
        return _standing_on(own[0], focus)
    contested = [each for each in own if len(each.samples) > 1]
    if not contested:
        return f"{focus} is the only algorithm with finished runs on its {len(own)} problems."
    led = [
        each.info.name
        for each in contested
        if each.places[focus] == 1 and each.medians[focus] < math.inf
    ]
    where = listed(led) if 0 < len(led) <= 3 else f"{len(led)} of {len(contested)} problems"
    if ranking is None or focus not in ranking.mean_ranks:
        return f"{focus} has or shares the best median on {where}."
    ranks = ranking.mean_ranks
    place, leaders = _place(focus, ranks)
    problems = counted(len(ranking.ranks), "problem")
    text = f"Across {problems}, {focus} {place} by mean rank ({ranks[focus]:.2f})"
    if leaders:
        text += f", behind {listed(leaders, _MOST_NAMES)} ({ranks[leaders[0]]:.2f}) in first place"
    return f"{text}." + (f" It has or shares the best median on {where}." if led else "")


def _against(outcomes: Mapping[str, Counter[Outcome]], outcome: Outcome, one_problem: bool) -> str:
    """The rivals with which it has this outcome, from the most problems down."""
    groups: dict[tuple[int, int], list[str]] = {}
    for rival, counts in outcomes.items():
        if counts[outcome]:
            groups.setdefault((counts[outcome], counts.total()), []).append(rival)
    parts: list[str] = []
    for (count, total), rivals in sorted(groups.items(), key=lambda item: -item[0][0] / item[0][1]):
        where = (
            f" on {count} of {counted(total, 'problem')}" if count < total else " on every problem"
        )
        if count < total and any(" of " in part for part in parts):
            where = f" on {count} of {total}"
        parts.append(listed(rivals, _MOST_NAMES) + ("" if one_problem else where))
    return "; than ".join(parts)


def _tests(own: Sequence[Comparison], focus: str) -> str:
    outcomes: dict[str, Counter[Outcome]] = {}
    for comparison in own:
        for rival, test in comparison.against_others(focus).items():
            outcomes.setdefault(rival, Counter())[test.outcome] += 1
    tested = {rival: counts for rival, counts in outcomes.items() if set(counts) != {"untested"}}
    if not tested:
        too_few = f"The runs are too few for a test: {runs_needed_clause(len(outcomes))}."
        identical = dict.fromkeys(name for each in own for name in each.with_identical_runs)
        return f"{too_few} {counted_once(list(identical))}".rstrip() if outcomes else ""
    sentences = []
    if better := _against(tested, "better", len(own) == 1):
        sentences.append(f"It is significantly better than {better}.")
    if worse := _against(tested, "worse", len(own) == 1):
        sentences.append(f"It is significantly worse than {worse}.")
    elif better and not any(counts["untested"] for counts in outcomes.values()):
        sentences.append("It is never significantly worse.")
    if level := [
        rival for rival, counts in tested.items() if not counts.keys() & {"better", "worse"}
    ]:
        sentences.append(f"It does not differ significantly from {listed(level, _MOST_NAMES)}.")
    if untested := [rival for rival in outcomes if rival not in tested]:
        sentences.append(
            f"Too few independent runs leave it untested against {listed(untested, _MOST_NAMES)}."
        )
    return " ".join(sentences)


def _gaps(own: Sequence[Comparison], focus: str) -> str:
    targets = [(each, target) for each in own if (target := known_target(each))]
    gaps = [gap for each, target in targets if (gap := target.gap(each.medians[focus])) is not None]
    if not gaps or len(gaps) < len(own):
        return ""
    names = {target.name for _, target in targets}
    name = names.pop() if len(names) == 1 else "best known value"
    least, most = percent(max(min(gaps), 0)), percent(max(gaps))
    median = "Its median" + " hypervolume" * all(each.several_objectives for each in own)
    if max(gaps) < 0:
        return f"{median} beats the {name}."
    if max(gaps) == 0:
        return f"{median} reaches the {name}."
    return (
        f"{median} falls {most if least == most else f'{least} to {most}'} % short of the {name}."
    )


def _fine_roses(comparisons: Sequence[Comparison]) -> list[str]:
    found = {each.info.name: text for each in comparisons if (text := fine_rose_finding(each))}
    if len(found) > _MOST_ROSES:
        return [
            "On a 1° rose, which is nearer to real wind, the order by energy changes on "
            f"{listed(list(found), _MOST_NAMES)}."
        ]
    return [f"{name}: {text}" for name, text in found.items()]


def lead(comparisons: Sequence[Comparison], ranking: Ranking | None, study: StudyInfo) -> list[str]:
    """A paragraph on the study's focus, and then what a reader must know before believing it."""
    focus = study.focus or study.baseline
    if own := [each for each in comparisons if focus in each.samples]:
        parts = [_standing(own, ranking, focus), _gaps(own, focus), _tests(own, focus)]
    else:
        parts = [f"{focus} has no finished runs."]
    paragraphs = [" ".join(filter(None, parts)), crash_finding(comparisons)]
    return [*filter(None, paragraphs), *_fine_roses(comparisons)]
