"""Checking a study's folder for a reviewer.

The folder is read as data. Code comes from this installation, and from the current workspace if that
lies outside the folder. A stored algorithm is only ever looked up among those.
"""

import json
import random
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from pymoo.core.problem import Problem

from layoutbench.catalog.algorithm_definition import AlgorithmDefinition
from layoutbench.catalog.algorithms import algorithm_definition, algorithm_names
from layoutbench.catalog.build import build_problem
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.entries import BUILT_IN, Catalog
from layoutbench.catalog.problems import problem_definition
from layoutbench.compatibility import present_name
from layoutbench.corrections import WRAPPERS, is_wrapped
from layoutbench.errors import InputError
from layoutbench.files import long_path
from layoutbench.study import old_stores, tracks
from layoutbench.study.checks import stored_run, stored_study
from layoutbench.study.describe import problem_info
from layoutbench.study.execute import execute
from layoutbench.study.machine import versions
from layoutbench.study.merge import listing
from layoutbench.study.records import FORMAT_VERSION, AlgorithmInfo, ProblemInfo, Run, StudyInfo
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


def _algorithms_in(catalog: Catalog, names: Iterable[str]) -> list[AlgorithmDefinition]:
    known = []
    for name in names:
        with suppress(InputError):
            known.append(algorithm_definition(name, catalog))
    return known


class _Verifier:
    def __init__(self, folder: Path) -> None:
        self._folder, self._store = folder, Store(folder)
        results = self._store.contents()
        self.study: StudyInfo = results.study
        self.runs = [run for run in results.runs if run.status == "ok"]
        self.failures = [run for run in results.runs if run.status != "ok"]
        self.verdict = Verdict(notes=list(results.notes))
        self._built_in = _catalog_of(lambda _: False)
        self._trusted = _catalog_of(lambda each: not each.is_relative_to(folder.resolve()))
        self._ours = _algorithms_in(self._built_in, self._built_in.entries("algorithms"))
        self._stored: dict[str, AlgorithmDefinition] = {}
        releases = {run.versions.get("layoutbench") for run in self.runs if not run.reference}
        # Whether this release has made the study, and so knew just what is known here.
        self._is_new = self.study.format == FORMAT_VERSION and (
            not releases or versions()["layoutbench"] in releases
        )
        if self.failures:
            self.verdict.notes.append(f"Runs that are stored as failed: {len(self.failures):,}.")

    def _add_faults(self, where: str, faults: Iterable[str]) -> None:
        self.verdict.faults += [f"{where}: {fault}" for fault in faults]

    def _add_objections(self, objections: Iterable[stored_study.Objection]) -> None:
        for text, is_fault in objections:
            if is_fault:
                self._add_faults(STUDY_FILE, [text])
            else:
                self.verdict.unchecked.append(f"{text}. Another release or workspace may be why.")

    def _file_of(self, run: Run) -> str:
        return self._store.sources[run.problem, run.algorithm, run.run]

    def check_completeness(self) -> None:
        for name, is_there in self._store.lacking.items():
            damaged = "it is damaged, or has another seed, budget or name than the study gives it"
            self._add_faults(name, [damaged if is_there else "the run is missing"])
        for run in self.failures:
            self._add_faults(self._file_of(run), stored_run.faults_of_failure(run))

    def check_track(self) -> None:
        track, verdict = self.study.track, self.verdict
        is_later = bool(track)  # whether a later release may have made its reference runs
        if track and track.name in tracks.track_names():
            ours = tracks.track_named(track.name)
            is_later = any(n > ours.revisions.get(name, 0) for name, n in track.revisions.items())
            if track.model_copy(update={"revisions": ours.revisions}) != ours:
                self._add_faults(STUDY_FILE, [f"its scale is not that of the track {track.name}"])
            if reason := tracks.departure(self.study):
                verdict.notes.append(f"It is no longer the track {track.name}, since {reason}.")
            else:
                trial = f"It is a trial, with {self.study.runs} of {track.runs} runs."
                verdict.notes += [trial] * (self.study.runs < track.runs)
                verdict.notes += tracks.rivals_in(self.study, self.runs + self.failures).notes()
        elif track:
            verdict.unchecked.append(f"The scale of {track.name}, a track that is not known here.")
        used = {self._file_of(run).partition(",")[0] for run in self.runs if run.reference}
        for name in sorted(used):
            if tracks.came_with_a_release(long_path(self._folder / name).read_bytes()):
                continue
            if is_later:
                verdict.unchecked.append(f"That {name} is as a later release has it.")
            else:
                self._add_faults(name, ["these are not the runs that came with the track"])
        if any(run.front is not None for run in self.runs):
            verdict.unchecked.append("The points of the reference fronts that keep no layout.")

    def check_algorithms(self) -> None:
        """That each built-in one is stored with the options that made its runs."""
        implementations = {present_name(each.implementation) for each in self._ours}
        entries = {each.name: each for each in self._ours}
        aliased = {each for group in self.study.same_fingerprints for each in group}
        for info in self.study.algorithms:
            try:
                stored = AlgorithmDefinition.parse(info.definition, f"algorithm {info.name!r}")
            except InputError as error:
                self._add_faults(STUDY_FILE, [str(error)])
                continue
            self._stored[info.name] = stored
            if stored.is_built_in and present_name(stored.implementation) in implementations:
                if info.fingerprint in aliased or stored_study.has_edited_options(info, stored):
                    self._add_faults(STUDY_FILE, [f"the options of {info.name} have been edited"])
            elif stored.is_built_in:
                self.verdict.unchecked.append(f"The options of {info.name}, which is unknown here.")
            entry = entries.get(info.name)
            if entry and not self.study.track and entry.fingerprint != info.fingerprint:
                self.verdict.notes.append(
                    f"{info.name} is not the catalogue's entry of that name, at its revision"
                    f" {entry.revision}."
                )

    def _check_definition(self, info: ProblemInfo, definition: ProblemDefinition) -> None:
        """Raises InputError if its layouts cannot be scored here as they were then."""
        found, track = definition.fingerprint, self.study.track
        meant = {info.fingerprint}
        if track and not tracks.departure(self.study):
            meant.add(track.problems[info.name].fingerprint)
        is_old = old_stores.hashes_every_digit(self.study.format)
        corrections = (
            old_stores.corrections_of_model(definition, info.fingerprint) if is_old else None
        )
        if corrections:
            raise InputError(f"its values have been corrected since: {', and '.join(corrections)}.")
        if meant == {found} or corrections is not None:
            return
        if definition.plugins():
            raise InputError("its plugin at hand is not the one that made the runs")
        if is_old:
            self.verdict.unchecked.append(f"That {info.name} is unedited: its format is old.")
        else:
            self._add_faults(
                STUDY_FILE, [f"{info.name} has been edited, or corrected by a release"]
            )

    def _entry_for(self, definition: ProblemDefinition) -> ProblemDefinition | None:
        """The catalogue's entry of its name, if that is the same problem."""
        with suppress(InputError):  # it is the author's own, or needs data that is not here
            entry = problem_definition(definition.name, self._built_in)
            if entry.fingerprint == definition.fingerprint:
                return entry
            self.verdict.notes.append(f"{entry.name} is not the catalogue's entry of that name.")
        return None

    def problem_of(self, info: ProblemInfo) -> Problem | None:
        """The problem, once what the study says of it is checked. None if it cannot be built here."""
        try:
            definition = ProblemDefinition.parse(info.definition, info.name)
            try:
                definition.plugins()
            except InputError:
                self._trusted.load_plugins()
            self._check_definition(info, definition)
            if entry := self._entry_for(definition):
                definition = definition.model_copy(update={"record": entry.record})
            problem = build_problem(definition)
            if self.study.format < 4 and is_wrapped(problem):
                raise InputError(f"its values have been corrected since: {WRAPPERS}.")
            ours = problem_info(problem, info.budget, info.budget_seconds, self._built_in)
        except InputError as error:
            self.verdict.unchecked.append(f"The layouts on {info.name}: {error}")
            return None
        if problem.n_obj > 1 and not stored_run.agree(info.scaling, ours.scaling):
            self._add_faults(STUDY_FILE, [f"the hypervolume on {info.name} has another box"])
        # A workspace can hold the layouts of its own problems, and proofs for any grid.
        is_open = not entry or (bool(definition.site and definition.site.grid) and not ours.proven)
        is_other = not self._is_new
        self._add_objections(
            stored_study.objections_to_optimum(info, ours, is_other, is_other or is_open)
        )
        for name in self.study.not_applicable.get(info.name, {}).keys() & self._stored.keys():
            stored = self._stored[name]
            self._add_objections(
                stored_study.objections_to_absence(problem, stored, self._ours, self._is_new)
            )
        return problem

    def check_run(self, run: Run, info: ProblemInfo, problem: Problem | None) -> None:
        self._add_faults(self._file_of(run), stored_run.faults_of_record(run, info))
        self.verdict.runs += 1
        if problem is not None:
            self._add_faults(self._file_of(run), stored_run.faults_of_layouts(run, problem))
            self.verdict.layouts += len(run.solutions)

    @cached_property
    def at_hand(self) -> dict[str, AlgorithmDefinition]:
        """The study's algorithms that can be run here as they ran then."""
        known = _algorithms_in(self._trusted, algorithm_names(self._trusted))
        found = {info.name: _same_as(info, known) for info in self.study.algorithms}
        return {name: algorithm for name, algorithm in found.items() if algorithm}

    def check_twins(self, twins: Sequence[Run], problem: Problem | None) -> None:
        """Runs of one pair that are identical though their seeds differ.

        That is honest if the algorithm ignores its seed, which two replays show.
        """
        first, second, *_ = twins
        copied = f"it is a copy of {self._file_of(first)}, which has another seed"
        if problem is not None and first.budget and first.algorithm in self.at_hand:
            algorithm = self.at_hand[first.algorithm]
            one, other = (execute(problem, algorithm, r.budget, r.seed) for r in (first, second))
            if _outcome(one) != _outcome(other):
                self._add_faults(self._file_of(second), [f"{copied}, and their replays differ"])
        elif all(run.seconds == first.seconds for run in twins):
            self._add_faults(self._file_of(second), [f"{copied}: even their times are equal"])
        else:
            self.verdict.unchecked.append(
                f"That the {len(twins)} identical runs of {first.algorithm} on {first.problem} are"
                " no copies of one."
            )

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


def _outcome(run: Run) -> str:
    """All that a run found, and when."""
    kept = {"solutions", "trace_evaluations", "trace_values"}
    return json.dumps(run.model_dump(mode="json", include=kept))


def _twins_among(runs: Iterable[Run]) -> list[list[Run]]:
    """The groups of one algorithm's runs that have the same outcome."""
    groups = defaultdict(list)
    for run in runs:
        groups[run.algorithm, _outcome(run)].append(run)
    return [group for group in groups.values() if len(group) > 1]


def _same_as(
    stored: AlgorithmInfo, known: Sequence[AlgorithmDefinition]
) -> AlgorithmDefinition | None:
    """The one of ours that has the stored fingerprint, once it has the stored options."""
    keys = {key: stored.definition.get(key) for key in ("name", "options", "box", "supports")}
    implementation = present_name(str(stored.definition.get("implementation")))
    for each in known:
        if present_name(each.implementation) == implementation:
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
    verifier.check_algorithms()
    algorithms = verifier.at_hand if replay else {}
    lacking = [info.name for info in verifier.study.algorithms if info.name not in algorithms]
    if replay and lacking:
        verdict.unchecked.append(f"A replay of {listing(lacking)}: not at hand as it ran.")
    drawn = _replay_sample(
        [run for run in runs if run.budget and run.algorithm in algorithms], replay
    )
    for number, info in enumerate(verifier.study.problems):
        progress(number, len(verifier.study.problems))
        problem = verifier.problem_of(info)
        own = [run for run in runs if run.problem == info.name]
        for run in own:
            verifier.check_run(run, info, problem)
        for twins in _twins_among(run for run in own if not run.reference):
            verifier.check_twins(twins, problem)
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
