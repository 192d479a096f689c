"""The contents of one or more folders as one set of results, with notes on what a reader must know."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import count, islice
from typing import Generic, TypeVar

from layoutbench.study.identity import Identities, identities_among
from layoutbench.study.records import AlgorithmInfo, ProblemInfo, Results, Run, StudyInfo

Info = TypeVar("Info", ProblemInfo, AlgorithmInfo)
Pair = tuple[str, str]


def listing(names: Collection[str]) -> str:
    return ", ".join(islice(names, 4)) + (f" and {len(names) - 4:,} more" if len(names) > 4 else "")


class _Merged(Generic[Info]):
    """The problems, or the algorithms, of the merged studies.

    A name that comes again with another definition or budget gets a number, and stays apart.
    """

    def __init__(
        self, kind: str, all_infos: Sequence[Info], same: Identities, notes: list[str]
    ) -> None:
        self.infos: list[Info] = []
        self._kind, self._same, self._notes = kind, same, notes
        self._reserved = {info.name.casefold() for info in all_infos}
        self._names: dict[tuple[str, str, str], str] = {}

    def add(self, info: Info, folder: str) -> str:
        """Returns the name that it has among the merged."""
        identity = info.name, self._same.of(info.fingerprint)[0], getattr(info, "budget_text", "")
        if identity not in self._names:
            name, taken = info.name, {each.name.casefold() for each in self.infos}
            if name.casefold() in taken:
                numbered = (f"{info.name[:58]}.{number}" for number in count(2))
                name = next(
                    each for each in numbered if each.casefold() not in taken | self._reserved
                )
                what = "definition or budget" if isinstance(info, ProblemInfo) else "definition"
                self._notes.append(
                    f"The {self._kind} {info.name} in {folder} has another {what} than in an"
                    f" earlier folder, so it is kept apart as {name}."
                )
            self._names[identity] = name
            self.infos.append(
                info.model_copy(
                    update={"name": name, "definition": info.definition | {"name": name}}
                )
            )
        return self._names[identity]


def merge(parts: Sequence[tuple[str, Results]]) -> Results:
    """The results of several folders as one. Each part is (folder, contents).

    The first gives the baseline. A run that several hold counts once.
    """
    studies = [part.study for _, part in parts]
    notes = [
        f"{folder}: {note}" if len(parts) > 1 else note
        for folder, part in parts
        for note in part.notes
    ]
    identities = identities_among(studies)
    problems = _Merged(
        "problem", [info for each in studies for info in each.problems], identities, notes
    )
    algorithms = _Merged(
        "algorithm", [info for each in studies for info in each.algorithms], identities, notes
    )
    not_applicable: dict[str, dict[str, str]] = defaultdict(dict)
    asked: dict[Pair, dict[int, int]] = defaultdict(dict)  # how many runs, by the study's seed
    found: dict[tuple[Pair, int, int], Run] = {}
    for folder, part in parts:
        study = part.study
        problem = {info.name: problems.add(info, folder) for info in study.problems}
        algorithm = {info.name: algorithms.add(info, folder) for info in study.algorithms}
        for p, a in ((p, a) for p in problem for a in algorithm):
            if reason := study.not_applicable.get(p, {}).get(a):
                not_applicable[problem[p]][algorithm[a]] = reason
            else:
                by_seed = asked[problem[p], algorithm[a]]
                by_seed[study.seed] = max(study.runs, by_seed.get(study.seed, 0))
        for run in part.runs:
            key = (problem[run.problem], algorithm[run.algorithm]), study.seed, run.run
            if key not in found or found[key].status == "failed":
                found[key] = run
    tracks = [study.track for study in studies if study.track]
    most_runs = max((sum(by_seed.values()) for by_seed in asked.values()), default=studies[0].runs)
    seeds = dict.fromkeys(str(study.seed) for study in studies)
    keys = {
        "runs": most_runs,
        "problems": problems.infos,
        "algorithms": algorithms.infos,
        "not_applicable": dict(not_applicable),
        "track": tracks[0] if tracks and len(seeds) == 1 else None,
    }
    if len(names := dict.fromkeys(study.name for study in studies)) > 1:
        keys |= {"name": "+".join(names), "title": "", "description": ""}
    info = studies[0].model_copy(update=keys)
    if len(seeds) > 1:
        notes.append(
            f"The folders have different seeds ({listing(seeds)}). Their runs are numbered on, in"
            " that order."
        )
    runs, short = _in_order(info, asked, found)
    if short:
        notes.append(f"Runs are missing: {listing(short)}.")
    return Results(info, runs, notes + _mixed_versions(runs) + _mixed_hardware(runs))


def _in_order(
    info: StudyInfo, asked: dict[Pair, dict[int, int]], found: dict[tuple[Pair, int, int], Run]
) -> tuple[list[Run], list[str]]:
    """The runs under their merged names and numbers, and the pairs that have too few."""
    runs: list[Run] = []
    short = []
    for problem, algorithm in ((p.name, a.name) for p in info.problems for a in info.algorithms):
        pair, before = (problem, algorithm), len(runs)
        keys = (
            (pair, seed, n) for seed, wanted in asked.get(pair, {}).items() for n in range(wanted)
        )
        for number, key in enumerate(keys):
            if run := found.get(key):
                label = {"problem": problem, "algorithm": algorithm, "run": number}
                unchanged = (run.problem, run.algorithm, run.run) == (*pair, number)
                runs.append(run if unchanged else run.model_copy(update=label))
        if len(runs) - before < info.runs and algorithm not in info.not_applicable.get(problem, {}):
            short.append(f"{algorithm} on {problem} has {len(runs) - before} of {info.runs}")
    return runs, short


def _mixed_versions(runs: Sequence[Run]) -> list[str]:
    used: dict[str, set[str]] = defaultdict(set)
    for run in (run for run in runs if not run.reference):
        for package, version in run.versions.items():
            used[package].add(version)
    mixed = [
        f"{package} {' and '.join(sorted(each))}" for package, each in used.items() if len(each) > 1
    ]
    return [f"The runs were made with different versions: {'; '.join(mixed)}."] if mixed else []


def _mixed_hardware(runs: Sequence[Run]) -> list[str]:
    machines = sorted({run.hardware for run in runs if run.budget_seconds and run.hardware})
    if len(machines) < 2:
        return []
    return [f"Runs of equal time were made on unequal machines: {'; '.join(machines)}."]
