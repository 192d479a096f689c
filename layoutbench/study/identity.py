"""Which fingerprints stand for the same problem or algorithm.

A problem has more than one if an earlier release stored it, or if two machines round one of its
numbers apart. A study holds each problem's values beside its fingerprint. If our definition gives
that fingerprint once it takes the stored values' last digits, then nothing else can differ: neither
a key, nor a default, nor a plugin's code.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from layoutbench.catalog.algorithm_definition import AlgorithmDefinition
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.precision import aligned, rounded
from layoutbench.errors import InputError
from layoutbench.plugins.programs import program_digests
from layoutbench.study import old_stores
from layoutbench.study.records import ProblemInfo, StudyInfo


class Identities:
    """Disjoint sets of equivalent fingerprints. Sets that have one in common are joined."""

    def __init__(self, groups: Iterable[Iterable[str]] = ()) -> None:
        self._groups: dict[str, list[str]] = {}
        for group in groups:
            self.join(group)

    def join(self, fingerprints: Iterable[str]) -> None:
        group = sorted({same for each in fingerprints for same in self.of(each)})
        self._groups |= dict.fromkeys(group, group)

    def of(self, fingerprint: str) -> list[str]:
        """All that stand for the same as this one, with itself, in a fixed order."""
        return self._groups.get(fingerprint, [fingerprint])

    def to_list(self) -> list[list[str]]:
        return [group for key, group in sorted(self._groups.items()) if group[1:2] == [key]]


def known_identities(
    problems: Sequence[ProblemDefinition], algorithms: Sequence[AlgorithmDefinition]
) -> Identities:
    """Each definition's fingerprint, with those that it may have had on this machine."""
    identities = Identities((each.fingerprint, each.unrounded_fingerprint) for each in problems)
    for algorithm in algorithms:
        if not (algorithm.command and algorithm.program):
            continue
        for line_end in old_stores.EARLIER_LINE_ENDS:
            digests = program_digests(algorithm.command, Path(algorithm.program.folder), line_end)
            program = algorithm.program.model_copy(update={"digests": digests})
            earlier = algorithm.model_copy(update={"program": program})
            identities.join([algorithm.fingerprint, earlier.fingerprint])
    return identities


def _equivalent_pairs(
    ours: ProblemInfo, stored: Sequence[ProblemInfo]
) -> Iterator[tuple[str, str]]:
    """Each stored fingerprint that our definition gives, paired with its own."""
    with suppress(InputError):  # without its plugins, nothing can be shown
        definition = ProblemDefinition.parse(ours.definition, ours.name)
        for values, corrections in old_stores.hashed_by_each_release(definition):
            own = definition.fingerprint_with(rounded(values), corrections)
            for info in stored:
                candidates = (
                    rounded(aligned(values, info.definition)),
                    aligned(values, info.definition, old_stores.is_unrounded_noise),
                )
                theirs = (definition.fingerprint_with(each, corrections) for each in candidates)
                if info.fingerprint in theirs:
                    yield own, info.fingerprint


def identities_among(studies: Sequence[StudyInfo]) -> Identities:
    """What the studies have recorded, and what the definitions of their problems show."""
    identities = Identities(group for study in studies for group in study.same_fingerprints)
    by_name = defaultdict(list)
    for problem in (problem for study in studies for problem in study.problems + study.unmatched):
        by_name[problem.name].append(problem)
    for problems in by_name.values():
        distinct = list({identities.of(each.fingerprint)[0]: each for each in problems}.values())
        if len(distinct) > 1:
            for pair in (pair for each in distinct for pair in _equivalent_pairs(each, distinct)):
                identities.join(pair)
    return identities


def linked_to_stored(held: StudyInfo, study: StudyInfo) -> StudyInfo:
    """The study, with the fingerprints under which its folder's stored study has its runs."""
    identities = identities_among([held, study])
    asked = {(each.name, identities.of(each.fingerprint)[0]) for each in study.problems}
    earlier = held.problems if old_stores.hashes_every_digit(held.format) else held.unmatched
    unmatched = [
        each for each in earlier if (each.name, identities.of(each.fingerprint)[0]) not in asked
    ]
    keys = {"same_fingerprints": identities.to_list(), "unmatched": unmatched}
    return study.model_copy(update=keys)
