"""What goes to a worker: a study's workload once, and then one small task a run."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Self

from layoutbench.catalog.algorithm_definition import AlgorithmDefinition
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.corrections import mark_of_correction
from layoutbench.plugins.transfer import pack, pack_modules
from layoutbench.spec import fingerprint
from layoutbench.study.identity import Identities
from layoutbench.study.records import ProblemInfo, Run, StudyInfo


@dataclass(frozen=True)
class Task:
    """The fields of a Run that are known before it starts."""

    problem: str
    algorithm: str
    run: int
    seed: int
    budget: int
    budget_seconds: float | None
    fingerprint: str

    def fits(self, run: Run) -> bool:
        return all(getattr(run, key) == value for key, value in vars(self).items())

    def failed(self, error: str, seconds: float = 0.0) -> Run:
        """The record of a run that could not report for itself."""
        from layoutbench.study.machine import versions

        return Run(**vars(self), versions=versions(), status="failed", error=error, seconds=seconds)


def seed_of(study_seed: int, problem: str, algorithm: str, run: int) -> int:
    """A run's seed. It is below 2**32, which every generator takes.

    Stored studies rest on this hash, so it must never change.
    """
    return int(fingerprint([study_seed, problem, algorithm, run])[:8], 16)


def _run_fingerprint(
    study: StudyInfo, problem: ProblemInfo, algorithm: str, *fingerprints: str
) -> str:
    """The fingerprint of a pair's runs, from those of the problem and the algorithm."""
    parts = [*fingerprints, problem.budget or f"{problem.budget_seconds} s", study.seed]
    if correction := study.corrections.get(problem.name, {}).get(algorithm):
        parts.append(mark_of_correction(correction))
    return fingerprint(parts)


def accepted_fingerprints(study: StudyInfo) -> dict[tuple[str, str], list[str]]:
    """By problem and algorithm, every fingerprint under which a stored run counts."""
    same = Identities(study.same_fingerprints)
    return {
        (problem.name, algorithm.name): [
            _run_fingerprint(study, problem, algorithm.name, *pair)
            for pair in product(same.of(problem.fingerprint), same.of(algorithm.fingerprint))
        ]
        for problem, algorithm in product(study.problems, study.algorithms)
    }


def tasks_of(study: StudyInfo) -> Iterator[Task]:
    """Every run of a study, problem by problem."""
    for problem in study.problems:
        for algorithm in study.algorithms:
            if algorithm.name in study.not_applicable.get(problem.name, {}):
                continue
            mark = _run_fingerprint(
                study, problem, algorithm.name, problem.fingerprint, algorithm.fingerprint
            )
            for run in range(study.runs):
                seed = seed_of(study.seed, problem.name, algorithm.name, run)
                yield Task(
                    problem.name,
                    algorithm.name,
                    run,
                    seed,
                    problem.budget,
                    problem.budget_seconds,
                    mark,
                )


@dataclass(frozen=True)
class Packed:
    """A definition as JSON, the user's code that it needs, and the libraries which that imports."""

    definition: str
    code: list[bytes]
    libraries: frozenset[str]

    @classmethod
    def of(cls, definition: ProblemDefinition | AlgorithmDefinition) -> Self:
        code = [pack(plugin) for plugin in definition.plugins()]
        imports = [plugin.imported() for plugin in definition.plugins()]
        if isinstance(definition, AlgorithmDefinition):
            imports.append(definition.imported())
            code.append(pack_modules(imports[-1].sources))
        libraries = frozenset(name for imported in imports for name in imported.libraries)
        return cls(json.dumps(definition.to_dict()), code, libraries)


@dataclass(frozen=True)
class Workload:
    """All that a worker needs for a study's runs.

    It reads no file of the study, so it may be on another machine.
    """

    problems: dict[str, Packed]
    algorithms: dict[str, Packed]
    time_limit: float | None
