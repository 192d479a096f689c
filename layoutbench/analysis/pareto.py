"""Fronts: the reference for IGD+, median attainment surfaces and the knee.

Values are in natural units.
"""

import math
from collections.abc import Sequence

import moocore
import numpy as np

from layoutbench.objectives.indicators import igd_plus
from layoutbench.spec import Floats
from layoutbench.study.records import Measure, ProblemInfo, Run, Solution


def signs(info: ProblemInfo) -> Floats:
    """For each objective, the sign that makes it one to minimise."""
    return np.array([-1.0 if objective.maximize else 1.0 for objective in info.objectives])


def front_of(run: Run) -> Floats:
    """The objective values of a run's front, (points, objectives)."""
    if run.front is not None:
        return run.front
    return np.array([solution.objective for solution in run.solutions])


def reference_front(info: ProblemInfo, runs: Sequence[Run]) -> Floats:
    """The front against which runs are measured.

    It is the exact front if that is proven, and otherwise the non-dominated union of the stored
    best front and the feasible runs.
    """
    known = np.array(info.best_front, dtype=float).reshape(-1, len(info.objectives))
    if info.proven:
        return known
    union = np.vstack([known, *(front_of(run) for run in runs if run.feasible)])
    return union[moocore.is_nondominated(union * signs(info))] if len(union) else union


def reference_name(info: ProblemInfo) -> str:
    if info.proven:
        return "the exact front"
    return (
        "the non-dominated union of "
        + ("the best known front and " if info.best_front else "")
        + "all runs"
    )


def igd_plus_of(info: ProblemInfo, runs: Sequence[Run]) -> list[float | None]:
    """The IGD+ of each of the problem's runs; None for one without a feasible front."""
    assert info.scaling is not None
    reference, scaling = (
        reference_front(info, runs),
        (np.array(info.scaling[0]), np.array(info.scaling[1])),
    )
    return [igd_plus(front_of(run), reference, scaling) if run.feasible else None for run in runs]


def knee(info: ProblemInfo, front: Floats) -> int:
    """The row of the front's knee."""
    return knee_of(front * signs(info))


def knee_of(F: Floats) -> int:
    """The row of the best compromise among minimised objectives, each scaled to the front's extent.

    Of two objectives it has the best sum, and so lies furthest beyond the line through the front's
    ends. Of more it has the best worst one, since in a sum two that go together outvote the third.
    """
    extent = np.ptp(F, axis=0)
    scaled = F / np.where(extent > 0, extent, 1.0)
    if F.shape[1] < 3:
        return int(np.argmin(scaled.sum(axis=1)))
    scaled -= scaled.min(axis=0)
    return int(np.lexsort([scaled.sum(axis=1), scaled.max(axis=1)])[0])


def best_solution(info: ProblemInfo, run: Run | None) -> Solution | None:
    """A run's layout, or the knee among the layouts that it keeps of its front."""
    if run is None:
        return None
    return run.solutions[knee(info, np.array([each.objective for each in run.solutions]))]


def ends_and_knee(measures: Sequence[Measure], front: Floats) -> dict[int, str]:
    """The rows of a front's ends and then of its knee, each with what it is in words."""
    F = front * [-1.0 if measure.maximize else 1.0 for measure in measures]
    roles: dict[int, list[str]] = {}
    for measure, column in zip(measures, F.T, strict=True):
        word = "highest" if measure.maximize else "lowest"
        roles.setdefault(int(column.argmin()), []).append(f"{word} {measure.label}")
    roles.setdefault(knee_of(F), []).append("knee")
    return {row: ", ".join(words) for row, words in roles.items()}


def median_attainment(info: ProblemInfo, runs: Sequence[Run]) -> Floats:
    """The corners (points, 2) of the region that at least half of the runs attain.

    They are sorted from the best in the first objective. An infeasible run attains nothing, and
    still counts.
    """
    sign, needed = signs(info), math.ceil(len(runs) / 2)
    fronts = [front_of(run) * sign for run in runs if run.feasible]
    if len(fronts) < needed:
        return np.zeros((0, 2))
    sets = np.repeat(np.arange(len(fronts)), [len(front) for front in fronts])
    corners = moocore.eaf(np.vstack(fronts), sets, percentiles=[100 * needed / len(fronts)])[:, :2]
    return corners[np.argsort(corners[:, 0])] * sign
