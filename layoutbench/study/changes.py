"""Why stored runs have gone stale: what differs between a study as it was stored and as it is now."""

from collections.abc import Iterable, Mapping
from typing import Any

from layoutbench.catalog.definition import PROSE, ProblemDefinition
from layoutbench.catalog.precision import aligned
from layoutbench.study.identity import Identities
from layoutbench.study.old_stores import corrections_since
from layoutbench.study.records import AlgorithmInfo, ProblemInfo, StudyInfo

STUDY = "the study"


def _differing(old: Mapping[str, Any], new: Mapping[str, Any], ignored: set[str]) -> list[str]:
    """The keys whose values differ. A missing value equals an empty one."""
    keys = (old.keys() | new.keys()) - ignored
    return sorted(key for key in keys if (old.get(key) or None) != (new.get(key) or None))


def _of_algorithm(old: AlgorithmInfo, new: AlgorithmInfo) -> str:
    was, now = old.definition, new.definition
    if was.get("revision") != now.get("revision"):
        why = f" ({now['revised']})" if now.get("revised") else ""
        return f"it is now at revision {now.get('revision')}{why}"
    before, after = old.settings, new.settings
    if settings := [key for key in sorted(before | after) if before.get(key) != after.get(key)]:
        return ", ".join(f"{key} was {before.get(key)} and is {after.get(key)}" for key in settings)
    if was.get("options") != now.get("options"):
        return "its options are written differently"
    return (
        "its code or code that it imports has changed, or the stored runs did not record all of"
        " that code"
    )


def _of_problem(old: ProblemInfo, old_format: int, new: ProblemInfo) -> str:
    before, now = (ProblemDefinition.parse(info.definition, info.name) for info in (old, new))
    if corrections := corrections_since(before, old.fingerprint, old_format, now):
        return ", and ".join(corrections)
    was = before.to_dict()
    ignored = {*PROSE, "record", *([] if new.definition.get("types") else ["shear"])}
    was, is_now = (aligned(each, new.definition) for each in (was, new.definition))
    if keys := _differing(was, is_now, ignored):
        return f"its {', '.join(keys)} changed, in the entry or in how its files are read"
    return "a default of its model, or a plugin's code, has changed"


def reasons_for_staleness(old: StudyInfo, new: StudyInfo) -> dict[str, str]:
    """For each problem and algorithm whose runs no longer count, and for the study itself, why not.

    Earlier reasons are kept, since their stale runs are still there.
    """
    reasons, same = dict(old.stale_because), Identities(new.same_fingerprints)
    if old.seed != new.seed:
        reasons[STUDY] = f"its seed was {old.seed} and is {new.seed}"
    old_problems = {info.name: info for info in old.problems}
    for problem in new.problems:
        before = old_problems.get(problem.name, problem)
        if before.fingerprint not in same.of(problem.fingerprint):
            reasons[f"problem {problem.name}"] = _of_problem(before, old.format, problem)
        elif before.budget_text != problem.budget_text:
            reasons[f"problem {problem.name}"] = (
                f"its budget was {before.budget_text} and is {problem.budget_text}"
            )
    old_algorithms = {info.name: info for info in old.algorithms}
    for algorithm in new.algorithms:
        earlier = old_algorithms.get(algorithm.name, algorithm)
        if earlier.fingerprint not in same.of(algorithm.fingerprint):
            reasons[f"algorithm {algorithm.name}"] = _of_algorithm(earlier, algorithm)
    for name, corrections in new.corrections.items():
        for algorithm_name, correction in corrections.items():
            if (
                name in old_problems
                and old.corrections.get(name, {}).get(algorithm_name) != correction
            ):
                reasons[f"{algorithm_name} on {name}"] = correction
    return reasons


def explained(study: StudyInfo, stale_pairs: Iterable[tuple[str, str]]) -> str:
    """Sentences on why the runs of these pairs of a problem and an algorithm are stale."""
    subjects = {
        subject
        for problem, algorithm in stale_pairs
        for subject in (
            STUDY,
            f"problem {problem}",
            f"algorithm {algorithm}",
            f"{algorithm} on {problem}",
        )
    }
    known = [
        f"For {subject}, {reason}."
        for subject, reason in study.stale_because.items()
        if subject in subjects
    ]
    more = f" There are {len(known) - 6} more such changes." if len(known) > 6 else ""
    general = (
        "The problem, the algorithm, a plugin's source, the budget or the seed has changed since."
    )
    return " ".join(known[:6]) + more or general
