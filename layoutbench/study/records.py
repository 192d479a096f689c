"""What a study stores, and what a report reads. All values are in natural units.

These are the stored format. A later release must still open what an earlier one wrote, so a change
to them needs a new FORMAT_VERSION. Versions 2 to 4 only add fields, and their defaults say what
the earlier ones meant.
"""

from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from layoutbench.farm.constants import WORST
from layoutbench.spec import Array, Floats, Name, Spec

FORMAT_VERSION = 4
NO_VALUE = "its objective has no finite value"


class Solution(Spec):
    """One layout, scored by the full evaluator.

    For a problem that is no layout, `x` is its decision vector.
    """

    objective: list[float]
    x: Array
    y: Array | None = None
    turbines: int | None = None
    power_kw: float | None = None
    efficiency: float | None = None
    turbine_types: list[str] | None = None  # None if the problem has one type
    aep_1deg_mwh: float | None = None  # on the fine rose, if the problem's is coarse

    @property
    def has_value(self) -> bool:
        """False for a layout whose objective is WORST, which stands for NaN or infinity."""
        return self.y is None or max(map(abs, self.objective), default=0) < WORST

    @property
    def xy(self) -> Floats:
        assert self.y is not None
        return np.column_stack([self.x, self.y])


class Run(Spec):
    """One run, as it is stored.

    `solutions` is the best layout, or the front. If nothing was feasible, it is the least
    infeasible layout.

    `objective` is the hypervolume where there are several objectives, and None if the run failed
    or found no finite value. The trace holds the best feasible objective after that many
    evaluations: at every improvement, or if there were very many, at the last one in each of 1,000
    logarithmic steps.

    A `reference` run came with the package. It has no time and a coarser trace, and of a large front
    it has only some `solutions`. `front` then holds the objectives of all its points.
    """

    format: int = FORMAT_VERSION
    problem: Name
    algorithm: Name
    run: int  # from 0
    seed: int
    budget: int  # 0 where time is the budget
    budget_seconds: float | None = None
    fingerprint: str  # of the problem, the algorithm, the budget and the study's seed
    versions: dict[str, str]
    hardware: str | None = None
    encoding: str | None = None  # of the box, if the algorithm saw the problem as one
    status: Literal["ok", "failed"]
    error: str = ""  # the traceback
    stop_reason: str = ""  # empty if the run spent its budget
    evaluations: int = 0
    uses: list[str] | None = None  # what it used beside F and G; None if that was not recorded
    caveat: str = ""  # why its solutions' figures may not describe the farm that its objective does
    evaluations_to_best: int | None = None
    seconds: float = 0.0
    feasible: bool = False
    violations: list[str] = []  # the rules that its layout breaks, if it is not feasible
    objective: float | None = None
    solutions: list[Solution] = []
    trace_evaluations: Array = np.zeros(0)
    trace_values: Array = np.zeros(0)
    trace_seconds: Array | None = None  # only where time is the budget
    reference: bool = False
    front: Array | None = None
    warnings: list[str] = []  # of its problem's class and farm model

    @model_validator(mode="after")
    def _without_stand_ins(self) -> Self:
        """WORST is no value. A run that has no other is like one that found nothing feasible."""
        if not self.solutions or self.solutions[0].y is None:
            return self
        values, when = self.trace_values, self.trace_evaluations
        is_real = np.abs(values) < WORST
        changes: dict[str, Any] = {}
        if defined := [each for each in self.solutions if each.has_value]:
            changes["solutions"] = defined
        else:
            is_real = np.zeros_like(is_real)
            violations = list(dict.fromkeys([*self.violations, NO_VALUE]))
            changes |= {"feasible": False, "violations": violations, "objective": None}
            changes |= {"solutions": self.solutions[:1], "evaluations_to_best": None}
        if not is_real.all() and when.shape == values.shape:
            changes |= {"trace_evaluations": when[is_real], "trace_values": values[is_real]}
            if self.trace_seconds is not None:
                changes["trace_seconds"] = self.trace_seconds[is_real]
        vars(self).update(changes)
        return self


class Measure(Spec):
    label: str
    unit: str = ""
    maximize: bool


class ProblemInfo(Spec):
    """What a report needs of a problem, without its plugins or data files.

    `definition` parses as a ProblemDefinition. With several objectives `bound` and `best_known` are
    hypervolumes, `scaling` is (best, worst) with the worst as the reference point, and `best_front`
    is exact if `proven`.
    """

    name: Name
    fingerprint: str
    budget: int  # 0 where time is the budget
    budget_seconds: float | None = None
    definition: dict[str, Any]
    objectives: list[Measure]
    bound: float | None = None
    bound_method: str = ""
    best_known: float | None = None
    proven: bool = False
    scaling: tuple[list[float], list[float]] | None = None
    best_front: list[list[float]] = []

    @property
    def budget_text(self) -> str:
        if self.budget_seconds:
            return f"{self.budget_seconds:,g} s"
        return f"{self.budget:,} evaluation" + "s" * (self.budget != 1)

    @property
    def measure(self) -> Measure:
        """What a run's `objective` is."""
        return (
            self.objectives[0]
            if len(self.objectives) == 1
            else Measure(label="hypervolume", maximize=True)
        )


class AlgorithmInfo(Spec):
    """What a report needs of an algorithm.

    Attributes:
        definition: It parses as an AlgorithmDefinition.
        settings: All its options, the defaults too.
        family: The name of the sweep that it is part of, if any.
        varied: Its values of the options that the sweep varies.
    """

    name: Name
    fingerprint: str
    definition: dict[str, Any]
    settings: dict[str, Any]
    family: str | None = None
    varied: dict[str, Any] | None = None


class Scale(Spec):
    """A problem of a track. A run scores 0 at `random`, and 100 at `best`."""

    fingerprint: str
    budget: int
    random: float
    best: float
    scaling: tuple[list[float], list[float]] | None = None


class TrackInfo(Spec):
    """A track as it was frozen. `revisions` are those of the algorithms that made its runs."""

    name: str
    runs: int
    seed: int
    revisions: dict[str, int]
    problems: dict[str, Scale]


class StudyInfo(Spec):
    """A study as it was last asked for.

    Attributes:
        focus: The algorithm that the finding is about, if that is not the baseline.
        not_applicable: By problem and algorithm, why that pair has no runs.
        corrections: By problem and algorithm, the correction that concerns that pair alone. It is
            part of their fingerprint.
        stale_because: For each problem and algorithm that has changed in this folder, what changed.
        same_fingerprints: Groups of fingerprints that stand for one problem or one algorithm, as
            other machines and releases had it. A run counts under any of them.
        unmatched: The problems of a study in an earlier format that it has not been asked for since.
            Their values show whether their runs count, should it be.
        track: The track that it uses, however much of that it has changed.
        brief: Whether its report leaves out the files of single problems.
    """

    format: int = FORMAT_VERSION
    name: str
    title: str = ""
    description: str = ""
    runs: int
    seed: int
    baseline: Name
    focus: Name | None = None
    problems: list[ProblemInfo]
    algorithms: list[AlgorithmInfo]
    not_applicable: dict[str, dict[str, str]] = {}
    corrections: dict[str, dict[str, str]] = {}
    stale_because: dict[str, str] = {}
    same_fingerprints: list[list[str]] = []
    unmatched: list[ProblemInfo] = []
    track: TrackInfo | None = None
    brief: bool = False


@dataclass(frozen=True)
class Results:
    """A study's current runs, in the order of its problems, algorithms and run numbers.

    Some may be missing.

    `notes` are what a reader must know: stale, damaged or missing runs, and mixed package versions.
    """

    study: StudyInfo
    runs: list[Run]
    notes: list[str] = field(default_factory=list)
