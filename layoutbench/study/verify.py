"""Checking a study's folder for a reviewer.

The folder is read as data. Code comes from this installation, and from the current workspace if that
lies outside the folder. A stored algorithm is only ever looked up among those.
"""

import random
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pymoo.core.problem import Problem

from layoutbench.catalog.algorithm_definition import AlgorithmDefinition
from layoutbench.catalog.algorithms import algorithm_definition, algorithm_names
from layoutbench.catalog.build import build_problem
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.entries import BUILT_IN, Catalog
from layoutbench.catalog.problems import problem_definition
from layoutbench.errors import InputError
from layoutbench.files import long_path
from layoutbench.problems.scaling import scaling_of
from layoutbench.study import old_stores, tracks
from layoutbench.study.checks import stored_run
from layoutbench.study.execute import execute
from layoutbench.study.merge import listing
from layoutbench.study.records import AlgorithmInfo, ProblemInfo, Run, StudyInfo
from layoutbench.study.store import STUDY_FILE, Store


@dataclass
class Verdict:
    """`faults` are what does not hold, each with its file. `notes` are for the reader to judge."""

    faults: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    runs: int = 0
    layouts: int = 0
    replays: int = 0


def _catalog_of(folders: Callable[[Path], bool]) -> Catalog:
    catalog = Catalog()
    catalog.folders = [
        each for each in catalog.folders if each == BUILT_IN.resolve() or folders(each)
    ]
    return catalog


class _Verifier:
    def __init__(self, folder: Path) -> None:
        self._folder, self._store = folder, Store(folder)
        results = self._store.contents()
        self.study: StudyInfo = results.study
        self.runs = [run for run in results.runs if run.status == "ok"]
        self.verdict = Verdict(notes=list(results.notes))
        self._built_in = _catalog_of(lambda _: False)
        self._trusted = _catalog_of(lambda each: not each.is_relative_to(folder.resolve()))
        if failed := len(results.runs) - len(self.runs):
            self.verdict.notes.append(f"Runs that are stored as failed: {failed:,}.")

    def _add_faults(self, where: str, faults: Iterable[str]) -> None:
        self.verdict.faults += [f"{where}: {fault}" for fault in faults]

    def _file_of(self, run: Run) -> str:
        return self._store.sources[run.problem, run.algorithm, run.run]

    def check_completeness(self) -> None:
        for name, is_there in self._store.lacking.items():
            damaged = "it is damaged, or has another seed, budget or name than the study gives it"
            self._add_faults(name, [damaged if is_there else "the run is missing"])

    def check_track(self) -> None:
        track, verdict = self.study.track, self.verdict
        ours = None
        if track and track.name in tracks.track_names():
            ours = tracks.track_named(track.name)
            if track.model_copy(update={"revisions": ours.revisions}) != ours:
                self._add_faults(STUDY_FILE, [f"its scale is not that of the track {track.name}"])
            if reason := tracks.departure(self.study):
                verdict.notes.append(f"It is no longer the track {track.name}, since {reason}.")
            elif self.study.runs < track.runs:
                verdict.notes.append(f"It is a trial, with {self.study.runs} of {track.runs} runs.")
            verdict.notes += [] if reason else tracks.rivals_in(self.study, self.runs).notes()
        elif track:
            verdict.unchecked.append(f"The scale of {track.name}, a track that is not known here.")
        packed = [tracks.packed_runs(name) for name in tracks.track_names()]
        used = {self._file_of(run).partition(",")[0] for run in self.runs if run.reference}
        for name in sorted(used):
            if long_path(self._folder / name).read_bytes() in packed:
                continue
            if track and ours and track.revisions == ours.revisions:
                self._add_faults(name, ["these are not the runs that came with the track"])
            else:
                verdict.unchecked.append(
                    f"That {name} is as another release of layoutbench has it."
                )
        if any(run.front is not None for run in self.runs):
            verdict.unchecked.append("The points of the reference fronts that keep no layout.")

    def _check_definition(self, info: ProblemInfo, definition: ProblemDefinition) -> None:
        found, track = definition.fingerprint, self.study.track
        meant = {info.fingerprint}
        if track and not tracks.departure(self.study):
            meant.add(track.problems[info.name].fingerprint)
        if definition.plugins() and meant != {found}:
            raise InputError("its plugin at hand is not the one that made the runs")
        if old_stores.hashes_every_digit(self.study.format):
            hashed = old_stores.hashed_by_each_release(definition)
            if all(definition.fingerprint_with(*each) != info.fingerprint for each in hashed):
                self.verdict.unchecked.append(f"That {info.name} is unedited: its format is old.")
        elif meant != {found}:
            self._add_faults(
                STUDY_FILE, [f"{info.name} has been edited, or corrected by a release"]
            )
        with suppress(InputError):  # it is the author's own, or needs data that is not here
            if problem_definition(info.name, self._built_in).fingerprint != found:
                self.verdict.notes.append(f"{info.name} is not the catalogue's entry of that name.")

    def problem_of(self, info: ProblemInfo) -> Problem | None:
        """None if it cannot be built here."""
        try:
            definition = ProblemDefinition.parse(info.definition, info.name)
            try:
                definition.plugins()
            except InputError:
                self._trusted.load_plugins()
            self._check_definition(info, definition)
            problem = build_problem(definition)
        except InputError as error:
            self.verdict.unchecked.append(f"The layouts on {info.name}: {error}")
            return None
        if problem.n_obj > 1 and not stored_run.agree(info.scaling, scaling_of(problem)):
            self._add_faults(STUDY_FILE, [f"the hypervolume on {info.name} has another box"])
        return problem

    def check_run(self, run: Run, info: ProblemInfo, problem: Problem | None) -> None:
        self._add_faults(self._file_of(run), stored_run.faults_of_record(run, info))
        self.verdict.runs += 1
        if problem is not None:
            self._add_faults(self._file_of(run), stored_run.faults_of_layouts(run, problem))
            self.verdict.layouts += len(run.solutions)

    def available_algorithms(self) -> dict[str, AlgorithmDefinition]:
        known = []
        for name in algorithm_names(self._trusted):
            with suppress(InputError):
                known.append(algorithm_definition(name, self._trusted))
        found = {info.name: _same_as(info, known) for info in self.study.algorithms}
        if lacking := [name for name, algorithm in found.items() if algorithm is None]:
            self.verdict.unchecked.append(f"A replay of {listing(lacking)}: not at hand as it ran.")
        return {name: algorithm for name, algorithm in found.items() if algorithm}

    def replay(self, run: Run, problem: Problem, algorithm: AlgorithmDefinition) -> None:
        again = execute(problem, algorithm, run.budget, run.seed)
        faults = list(stored_run.faults_of_repeat(run, again))
        is_alike = run.hardware == again.hardware and again.versions.items() <= run.versions.items()
        self.verdict.replays += is_alike or not faults
        if is_alike:
            self._add_faults(self._file_of(run), faults)
        elif faults:  # another last digit can send a search another way
            self.verdict.unchecked.append(
                f"{self._file_of(run)}: {faults[0]}. It was made on another processor or with other"
                " versions, which may be why."
            )


def _same_as(
    stored: AlgorithmInfo, known: Sequence[AlgorithmDefinition]
) -> AlgorithmDefinition | None:
    """The one of ours that has the stored fingerprint, once it has the stored options."""
    keys = {"name": stored.name, "options": stored.definition.get("options", {})}
    for each in known:
        if each.implementation == stored.definition.get("implementation"):
            with suppress(InputError):
                candidate = AlgorithmDefinition.parse(each.to_dict() | keys, stored.name)
                if candidate.fingerprint == stored.fingerprint:
                    return candidate
    return None


def _replay_sample(runs: Sequence[Run], count: int) -> list[Run]:
    """A random sample, which no author can foresee. It takes each algorithm in turn, ours last."""
    turns: Counter[str] = Counter()
    order: list[tuple[bool, int, int, Run]] = []
    for run in random.SystemRandom().sample(runs, len(runs)):
        turns[run.algorithm] += 1
        order.append((run.reference, turns[run.algorithm], len(order), run))
    return [run for *_, run in sorted(order)[:count]]


def verify(
    folder: Path, replay: int = 0, progress: Callable[[int, int], object] = lambda *_: None
) -> Verdict:
    """Check every run of the folder, and repeat `replay` of them. Nothing is written.

    Raises:
        InputError: If the folder holds no study.
    """
    verifier = _Verifier(Path(folder))
    verdict, runs = verifier.verdict, verifier.runs
    verifier.check_completeness()
    verifier.check_track()
    algorithms = verifier.available_algorithms() if replay else {}
    drawn = _replay_sample(
        [run for run in runs if run.budget and run.algorithm in algorithms], replay
    )
    for number, info in enumerate(verifier.study.problems):
        progress(number, len(verifier.study.problems))
        problem = verifier.problem_of(info)
        for run in (run for run in runs if run.problem == info.name):
            verifier.check_run(run, info, problem)
        for run in (run for run in drawn if problem is not None and run.problem == info.name):
            verifier.replay(run, problem, algorithms[run.algorithm])
    progress(len(verifier.study.problems), len(verifier.study.problems))
    if any(run.budget_seconds for run in runs):
        verdict.unchecked.append("The time of the runs of equal time, which never repeat exactly.")
    if verdict.replays < verdict.runs:
        verdict.unchecked.append(
            "That the algorithms really found these layouts, along these traces. Only a replay"
            f" shows that, and {verdict.runs - verdict.replays:,} runs have had none."
        )
    return verdict
