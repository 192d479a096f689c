"""The standard tracks: ready studies whose scale is frozen, and whose runs come with the package.

    studies/reference/NAME.toml        the TrackInfo
    studies/reference/NAME.jsonl.xz    the runs, one a line, as the store would hold them

A study's folder gets a copy of the runs, so that it stays whole when a later release has other ones.
"""

import hashlib
import json
import lzma
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import lru_cache
from itertools import product
from pathlib import Path

from layoutbench.catalog.entries import BUILT_IN, Entry, is_built_in, read_toml
from layoutbench.errors import InputError
from layoutbench.study.identity import Identities
from layoutbench.study.records import Run, StudyInfo, TrackInfo
from layoutbench.study.sweeps import as_text
from layoutbench.study.tasks import Task

FOLDER = BUILT_IN / "studies" / "reference"
SUFFIX = ".jsonl.xz"
COPIES = f"_reference-*{SUFFIX}"  # among a study's runs
_MAX_BYTES = 200_000_000  # unpacked
# The copies that released versions have put into folders. Add a file's hash before replacing it.
_EARLIER_COPIES = {"24fdf3d8c55e8ab2", "fe551ea979a10ff8", "434d611ceba55c42"}
TUNED = "relocate"
_HELD_OUT = ("site-test-*", "cables-site-test-*", "site2-*")  # which it was never tuned on

RunKey = tuple[str, str, str, int]  # the problem, the algorithm, the fingerprint and the number


def track_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def track_named(name: str) -> TrackInfo:
    path = FOLDER / f"{name}.toml"
    return TrackInfo.parse(read_toml(path), str(path))


def track_of(entry: Entry) -> TrackInfo | None:
    is_track = is_built_in(entry) and entry.name in track_names()
    return track_named(entry.name) if is_track else None


def packed_runs(track: str) -> bytes:
    return (FOLDER / f"{track}{SUFFIX}").read_bytes()


def name_of_copy(packed: bytes) -> str:
    return COPIES.replace("*", hashlib.sha256(packed).hexdigest()[:16])


def came_with_a_release(packed: bytes) -> bool:
    """Whether these are a track's runs as this release or an earlier one has them."""
    if name_of_copy(packed) in (COPIES.replace("*", digest) for digest in _EARLIER_COPIES):
        return True
    return any(packed == packed_runs(track) for track in track_names())


def pack(runs: Iterable[Run]) -> bytes:
    kept = (run.model_dump(mode="json", exclude_none=True, exclude={"reference"}) for run in runs)
    text = "".join(json.dumps(keys, separators=(",", ":")) + "\n" for keys in kept)
    return lzma.compress(text.encode(), preset=7 | lzma.PRESET_EXTREME)


@lru_cache(maxsize=2)
def unpack(packed: bytes) -> dict[RunKey, Run] | None:
    """The runs in a packed file, or None if its bytes are damaged."""
    try:
        unpacker = lzma.LZMADecompressor()
        lines = unpacker.decompress(packed, _MAX_BYTES).splitlines()
        runs = [Run.parse(json.loads(line) | {"reference": True}, "") for line in lines]
    except (lzma.LZMAError, ValueError, TypeError, RecursionError, InputError):
        return None
    keyed = {(run.problem, run.algorithm, run.fingerprint, run.run): run for run in runs}
    return keyed if unpacker.eof else None


def reference_runs_in(
    folder: Path, track: TrackInfo | None
) -> tuple[dict[str, dict[RunKey, Run]], list[str]]:
    """The runs of each copy in a study's folder of runs, and the copies that are damaged.

    This release's copy comes first, so that its runs count where an earlier one has them too.
    """
    latest = track and track.name in track_names() and name_of_copy(packed_runs(track.name))
    paths = sorted(folder.glob(COPIES), key=lambda path: (path.name != latest, path.name))
    found = {f"{folder.name}/{path.name}": unpack(path.read_bytes()) for path in paths}
    whole = {name: runs for name, runs in found.items() if runs is not None}
    return whole, [name for name in found if name not in whole]


def runs_for(
    task: Task, marks: Sequence[str], copies: Mapping[str, Mapping[RunKey, Run]]
) -> Iterator[tuple[str, Run]]:
    """The reference runs that can stand in for a task, each with where it is."""
    for (name, runs), mark in product(copies.items(), marks):
        run = runs.get((task.problem, task.algorithm, mark, task.run))
        if run and replace(task, fingerprint=mark).fits(run):
            yield f"{name}, run {task.run} of {task.algorithm} on {task.problem}", run


def departure(study: StudyInfo) -> str | None:
    """In what a study differs from the track that it uses, so that it gets no score."""
    track = study.track
    assert track is not None
    if study.seed != track.seed:
        return f"its seed is {study.seed}, and not {track.seed}"
    if differing := sorted({each.name for each in study.problems} ^ track.problems.keys()):
        verb = "lacks" if differing[0] in track.problems else "also has"
        return f"it {verb} the problem {differing[0]}"
    same = Identities(study.same_fingerprints)
    for info in study.problems:
        scale = track.problems[info.name]
        if scale.fingerprint not in same.of(info.fingerprint) or scale.scaling != info.scaling:
            return f"its {info.name} has another definition"
        if info.budget != scale.budget:
            return f"its budget on {info.name} is {info.budget_text}, and not {scale.budget:,}"
    return None


def tuned_problems(names: Iterable[str]) -> list[str]:
    """Those of a track's problems on which the algorithm TUNED was tuned."""
    return [name for name in names if not any(fnmatchcase(name, each) for each in _HELD_OUT)]


@dataclass(frozen=True)
class Rivals:
    """How a study's algorithms differ from the rivals of its track.

    Attributes:
        left_out: The rivals that the study lacks, though the track had them when it was run.
        changed: Those that have a rival's name but not its runs, each with its own options.
        newer: The rivals that the track has gained or revised since.
    """

    left_out: list[str]
    changed: dict[str, Mapping[str, object]]
    newer: list[str]

    def notes(self) -> list[str]:
        notes = []
        if self.left_out:
            notes.append(f"Rivals of the track that are left out: {', '.join(self.left_out)}.")
        for name, options in self.changed.items():
            told = ", ".join(f"{key} = {as_text(value)}" for key, value in options.items())
            notes.append(
                f"{name}† is not the track's {name}, since its options or its code differ."
                + f" It has {told}." * bool(told)
            )
        if self.newer:
            notes.append(
                f"The track has gained rivals since these runs: {', '.join(self.newer)}. Running"
                " the track again adds them."
            )
        return notes

    def summary(self) -> list[str]:
        """The notes as one sentence, if there are any."""
        clauses = [f"this {name} is not the track's" for name in self.changed]
        if self.newer:
            clauses.insert(0, "it has gained or revised rivals since these runs")
        if lacking := len(self.left_out):
            clauses.insert(0, f"{lacking} of its rivals {'are' if lacking > 1 else 'is'} left out")
        return [f"The ranks are not the track's: {', and '.join(clauses)}."] * bool(clauses)


def rivals_in(study: StudyInfo, runs: Iterable[Run]) -> Rivals:
    """Compare a study's algorithms, which may go by their titles, with its track's rivals."""
    assert study.track is not None
    then = study.track.revisions
    now = track_named(study.track.name).revisions if study.track.name in track_names() else then
    came_with_track: dict[str, bool] = {}
    for run in runs:
        came_with_track[run.algorithm] = came_with_track.get(run.algorithm) or run.reference
    held = {info.definition.get("name", info.name): info for info in study.algorithms}
    changed = {
        info.name: info.definition.get("options", {})
        for name, info in held.items()
        if {name, info.name} & then.keys() and not came_with_track.get(info.name, True)
    }
    newer = [name for name in now if name not in then and name not in held]
    newer += [
        f"revision {now[name]} of {name}"
        for name in held
        if name in then and now.get(name, 0) > then[name]
    ]
    return Rivals([name for name in then if name not in held], changed, newer)
