"""The store: a study's info, and one JSON file a run.

    out/runs/_study.json
    out/runs/PROBLEM/ALGORITHM/FINGERPRINT-RUN.json
    out/runs/_reference-HASH.jsonl.xz, with the runs that came with a track
    out/runs/PROBLEM/ALGORITHM/FINGERPRINT-RUN.log    what it printed, if anything

A run's file is named after what it ran, so an edit leaves the old files in place, and undoing it
finds them again. A folder's name has underscores before it where Windows or macOS could not hold it
otherwise, so that a study can be copied to any system.
"""

import json
import os
import threading
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from filelock import FileLock, Timeout

from layoutbench.errors import InputError, log
from layoutbench.files import is_locked, long_path, name_fault, portable_name, write_atomic
from layoutbench.study import tracks
from layoutbench.study.changes import explained, reasons_for_staleness
from layoutbench.study.identity import linked_to_stored
from layoutbench.study.merge import listing, merge
from layoutbench.study.records import FORMAT_VERSION, Results, Run, StudyInfo
from layoutbench.study.tasks import Task, accepted_fingerprints, tasks_of

Record = TypeVar("Record", Run, StudyInfo)

STUDY_FILE = "runs/_study.json"  # no problem's name starts with an underscore
_MARK, _REPORT_MARK = ".layoutbench", ".layoutbench-report"
_CLUTTER = {
    ".DS_Store",
    "Thumbs.db",
    "desktop.ini",
    ".gitkeep",
    ".gitignore",
    ".ipynb_checkpoints",
    "lost+found",
}


@contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written: {error.strerror or error}. Any runs stored so far are"
            " kept. Make room and run the same command again, or choose another folder with --out"
        ) from None


def claim(out: Path, *, report_only: bool = False) -> None:
    """Make `out` a folder of ours, or refuse it if it holds files and never was one.

    With `report_only` it is to hold the report of other folders, so it must not hold a study, now
    or later.
    """
    out = Path(out)
    if fault := name_fault(out):
        raise InputError(f"{out}: {fault}; choose another folder with --out")
    root = long_path(out)
    with _writing_to(out):
        if root.exists() and not root.is_dir():
            raise InputError(f"{out} is a file; choose a folder with --out")
        held = sorted({path.name for path in root.iterdir()} - _CLUTTER) if root.exists() else []
        has_study = (root / STUDY_FILE).exists()
        if held and not (has_study or {_MARK, _REPORT_MARK} & set(held)):
            raise InputError(
                f"{out} holds other files ({listing(held)}), which could be overwritten; choose a"
                " new or empty folder with --out"
            )
        if report_only and has_study:
            raise InputError(
                f"{out} holds a study, whose own report would be overwritten; choose another with"
                " --out"
            )
        root.mkdir(parents=True, exist_ok=True)
        (root / (_REPORT_MARK if report_only else _MARK)).touch()


def _parse(kind: type[Record], path: Path) -> Record | None:
    """None if the file is damaged."""
    try:
        keys = json.loads(long_path(path).read_bytes())
    except (ValueError, RecursionError):
        return None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    version = keys.get("format") if isinstance(keys, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this layoutbench reads up to"
            f" {FORMAT_VERSION}. Upgrade it: pip install --upgrade layoutbench"
        )
    try:
        return kind.parse(keys, str(path))
    except InputError:
        return None


def _composed(name: str) -> str:
    """macOS may store a letter and its accent apart."""
    return unicodedata.normalize("NFC", name)


def _place(run: Run | Task) -> tuple[str, str, str]:
    return _composed(run.problem), _composed(run.algorithm), f"{run.fingerprint}-{run.run:04d}.json"


def _name_of(folder: str) -> str:
    """The problem or algorithm that a folder is for."""
    return _composed(folder.lstrip("_"))


def _folder_for(name: str, parent: Path) -> Path:
    """A problem's or an algorithm's folder, which is made if there is none.

    No two folders differ only in case, since their runs would overwrite each other on most laptops.
    """
    held = sorted(os.listdir(parent))  # noqa: PTH208
    for folder in held:
        if _name_of(folder) == _composed(name) and (parent / folder).is_dir():
            return parent / folder
    taken = {_composed(folder).casefold() for folder in held}
    folder = portable_name(name)
    while _composed(folder).casefold() in taken:
        folder = f"_{folder}"
    (parent / folder).mkdir()
    return parent / folder


class Store:
    def __init__(self, out: Path) -> None:
        self._out, self._runs = out, long_path(out) / "runs"
        self._folders: dict[tuple[str, str], Path] = {}
        self._choosing = threading.Lock()
        self.logs: list[Path] = []  # those that `save` has written
        # What `read` has found. By its problem, algorithm and number, where each run is held; and for
        # each file that has no run, whether it is there at all.
        self.sources: dict[tuple[str, str, int], str] = {}
        self.lacking: dict[str, bool] = {}

    def _shown(self, path: Path) -> Path:
        return self._out / "runs" / path.relative_to(self._runs)

    def _write(self, path: Path, record: Run | StudyInfo) -> None:
        text = json.dumps(record.to_dict(), separators=(",", ":"))
        with _writing_to(self._out):
            try:
                write_atomic(path, text, durable=True)
            except PermissionError:
                if not is_locked(path):
                    raise
                raise InputError(
                    f"{self._shown(path)} is open in another program, or read-only. Any runs stored"
                    " so far are kept. Close it, and run the same command again"
                ) from None

    def save(self, run: Run, printed: bytes = b"") -> None:
        pair = run.problem, run.algorithm
        with self._choosing, _writing_to(self._out):
            if pair not in self._folders:
                of_problem = _folder_for(run.problem, self._runs)
                self._folders[pair] = _folder_for(run.algorithm, of_problem)
        path = self._folders[pair] / _place(run)[2]
        self._write(path, run)
        with _writing_to(self._out):
            if printed:
                write_atomic(path.with_suffix(".log"), printed)
                self.logs.append(self._shown(path.with_suffix(".log")))
            else:
                path.with_suffix(".log").unlink(missing_ok=True)  # that of an attempt that failed

    def _stored_study(self, info: StudyInfo) -> StudyInfo | None:
        """The study that the folder holds, if any. Raises InputError if it is another one."""
        path = self._out / STUDY_FILE
        held = _parse(StudyInfo, path) if long_path(path).exists() else None
        if held and held.name != info.name:
            raise InputError(
                f"{self._out} holds the study {held.name!r}, not {info.name!r}. Choose another"
                " folder with --out; or, "
                f'if it is the same study, give it the key name = "{held.name}"'
            )
        return held

    @contextmanager
    def writing(self, info: StudyInfo) -> Iterator[StudyInfo]:
        """Take the folder for this study, and yield the study as it is now stored.

        A second process waits its turn, and then finds the runs done.
        """
        if (self._out / _REPORT_MARK).exists():
            raise InputError(
                f"{self._out} holds the report of other folders; choose another with --out"
            )
        claim(self._out)
        self._stored_study(info)
        lock = FileLock(self._runs / ".lock")
        with _writing_to(self._out):
            self._runs.mkdir(exist_ok=True)
            try:
                lock.acquire(blocking=False)
            except Timeout:
                log.warning(
                    "Another process is running a study in %s; waiting for it to end.", self._out
                )
                lock.acquire(poll_interval=0.2)
        try:
            if held := self._stored_study(info):
                info = linked_to_stored(held, info)
                info = info.model_copy(update={"stale_because": reasons_for_staleness(held, info)})
            self._write(self._runs.parent / STUDY_FILE, info)
            if info.track:
                self._copy_reference_runs(info.track.name)
            yield info
        finally:
            lock.release()

    def _copy_reference_runs(self, track: str) -> None:
        packed = tracks.packed_runs(track)
        path = self._runs / tracks.name_of_copy(packed)
        with _writing_to(self._out):
            if not path.is_file() or path.read_bytes() != packed:
                write_atomic(path, packed, durable=True)

    def _places(self) -> dict[tuple[str, str, str], Path]:
        """The folder of each run's file, by its problem, its algorithm and its name."""
        return {
            (_name_of(pair.parent.name), _name_of(pair.name), name): pair
            for pair in self._runs.glob("*/*")
            if pair.is_dir()
            for name in os.listdir(pair)  # noqa: PTH208
            if name.endswith(".json") and not name.startswith(".")
        }

    def _files_of(
        self, task: Task, accepted: Sequence[str], places: dict[tuple[str, str, str], Path]
    ) -> Iterator[tuple[str, Run | None]]:
        """Take a task's files out of `places`. Yields each name, with the run unless it is damaged."""
        for wanted in (replace(task, fingerprint=each) for each in accepted):
            if folder := places.pop(_place(wanted), None):
                path = folder / _place(wanted)[2]
                run = _parse(Run, self._shown(path))
                fits = run and wanted.fits(run) and not run.reference and run.front is None
                yield path.relative_to(self._runs.parent).as_posix(), run if fits else None

    def read(self, info: StudyInfo) -> tuple[list[Run], list[str]]:
        """The study's runs that are stored, and notes on the files that are not among them."""
        places, accepted = self._places(), accepted_fingerprints(info)
        runs: list[Run] = []
        current = {}
        copies, damaged = tracks.reference_runs_in(self._runs, info.track)
        self.sources, self.lacking = {}, dict.fromkeys(damaged, True)
        for task in tasks_of(info):
            current[_place(task)[:2]] = own = tuple(accepted[task.problem, task.algorithm])
            files = dict(self._files_of(task, own, places))
            whole = dict(tracks.runs_for(task, own, copies))
            if whole := whole or {name: run for name, run in files.items() if run}:
                name, run = min(whole.items(), key=lambda at: (at[1].status != "ok", -at[1].format))
                runs.append(run.model_copy(update={"fingerprint": task.fingerprint}))
                self.sources[task.problem, task.algorithm, task.run] = name
            else:
                damaged += list(files)
                expected = "/".join(["runs", *_place(task)])
                self.lacking |= dict.fromkeys(files, True) or {expected: False}
        stale: Counter[str] = Counter()
        unused: Counter[str] = Counter()
        stale_pairs = set()
        for problem, algorithm, name in sorted(places):
            if name.startswith(current.get((problem, algorithm), "")):
                unused[f"{algorithm} on {problem}"] += 1
            else:
                stale[f"{algorithm} on {problem}"] += 1
                stale_pairs.add((problem, algorithm))
        notes = []
        if stale:
            notes.append(
                f"Stale runs: {stale.total():,} ({listing(stale)}). {explained(info, stale_pairs)} "
                "The runs are kept, and count again if the change is undone."
            )
        if unused:
            notes.append(
                f"Stored runs that the study no longer asks for: {unused.total():,}"
                f" ({listing(unused)}). They are kept, and left out of the results."
            )
        if damaged:
            notes.append(
                f"Damaged run files: {len(damaged):,} ({listing(damaged)}). Running the study"
                " replaces them."
            )
        return runs, notes

    def contents(self) -> Results:
        """The study as it was last asked for."""
        path = self._out / STUDY_FILE
        if not long_path(path).is_file():
            raise InputError(
                f"{self._out} holds no study ({STUDY_FILE} is missing); give the folder that `run`"
                " wrote"
            )
        info = _parse(StudyInfo, path)
        if info is None:
            raise InputError(
                f"{path} is damaged. Run the study again: that restores it, and keeps the stored"
                " runs"
            )
        return Results(info, *self.read(info))

    def results(self) -> Results:
        return merge([(str(self._out), self.contents())])


def load(folders: Sequence[Path]) -> Results:
    """The current runs of one folder, or of several merged.

    The notes are also logged as warnings.
    """
    if not folders:
        raise InputError("give at least one folder that `run` wrote")
    unique = {Path(folder).resolve(): Path(folder) for folder in folders}.values()
    results = merge([(str(folder), Store(folder).contents()) for folder in unique])
    for note in results.notes:
        log.warning("%s", note)
    return results
