"""Fronts: that of several runs, the reference for IGD+, median attainment surfaces and the knee.

Values are in natural units. A reference run keeps the layouts of only some of its points, so a
run's front is `front_of(run)` or `points_of(run)`, and never `run.solutions`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import moocore
import numpy as np

from layoutbench.objectives.indicators import igd_plus
from layoutbench.spec import Floats
from layoutbench.study.records import Measure, ProblemInfo, Run, Solution


class FrontPoint(NamedTuple):
    """A point of a run's front. `number` counts from 0, and `solution` is None unless it is kept."""

    run: Run
    number: int
    objective: list[float]
    solution: Solution | None


def signs(info: ProblemInfo) -> Floats:
    """For each objective, the sign that makes it one to minimise."""
    return np.array([-1.0 if objective.maximize else 1.0 for objective in info.objectives])


def front_of(run: Run) -> Floats:
    """The objective values of a run's front, (points, objectives)."""
    if run.front is not None:
        return run.front
    return np.array([solution.objective for solution in run.solutions])


def points_of(run: Run) -> list[FrontPoint]:
    if run.front is None:
        return [FrontPoint(run, n, each.objective, each) for n, each in enumerate(run.solutions)]
    kept = {tuple(each.objective): each for each in run.solutions}
    return [
        FrontPoint(run, n, row, kept.get(tuple(row))) for n, row in enumerate(run.front.tolist())
    ]


def joint_front(info: ProblemInfo, runs: Sequence[Run]) -> list[FrontPoint]:
    """The feasible runs' points that none dominates, from the best in the first objective.

    Of equal points it takes one with a layout.
    """
    points = [point for run in runs if run.feasible for point in points_of(run)]
    if not points:
        return []
    points.sort(key=lambda point: point.solution is None)
    F = np.array([point.objective for point in points]) * signs(info)
    rows = np.flatnonzero(moocore.is_nondominated(F))
    return [points[row] for row in rows[np.lexsort(F[rows].T[::-1])]]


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


def scaled_to_extent(front: Floats) -> Floats:
    """Each objective from 0 at its lowest value on the front to 1 at its highest."""
    extent = np.ptp(front, axis=0)
    return (front - front.min(axis=0)) / np.where(extent > 0, extent, 1.0)


def knee_of(F: Floats) -> int:
    """The row of the best compromise among minimised objectives, each scaled to the front's extent.

    Of two objectives it has the best sum, and so lies furthest beyond the line through the front's
    ends. Of more it has the best worst one, since in a sum two that go together outvote the third.
    """
    scaled = scaled_to_extent(F)
    if F.shape[1] < 3:
        return int(np.argmin(scaled.sum(axis=1)))
    return int(np.lexsort([scaled.sum(axis=1), scaled.max(axis=1)])[0])


def nearest_with_layout(front: Floats, row: int, has_layout: Sequence[bool]) -> int:
    """That row if it has a layout, and else the nearest one that has, on the front's own scale."""
    if has_layout[row]:
        return row
    scaled = scaled_to_extent(front)
    return int(np.where(has_layout, np.square(scaled - scaled[row]).sum(axis=1), np.inf).argmin())


def best_solution(info: ProblemInfo, run: Run | None) -> Solution | None:
    """A run's layout, or that at the knee of its front."""
    if run is None:
        return None
    front, solutions = front_of(run), [point.solution for point in points_of(run)]
    has_layout = [each is not None for each in solutions]
    return solutions[nearest_with_layout(front, knee(info, front), has_layout)]


def best_words(measure: Measure) -> str:
    return f"{'highest' if measure.maximize else 'lowest'} {measure.label}"


def ends_and_knee(
    measures: Sequence[Measure], front: Floats, has_layout: Sequence[bool] | None = None
) -> dict[int, str]:
    """The rows of a front's ends and then of its knee, each with what it is in words.

    For a row without a layout, the nearest one that has a layout stands in.
    """
    F = front * [-1.0 if measure.maximize else 1.0 for measure in measures]
    ends = zip(F.argmin(axis=0).tolist(), map(best_words, measures), strict=True)
    roles: dict[int, list[str]] = {}
    for row, words in [*ends, (knee_of(F), "knee")]:
        shown = row if has_layout is None else nearest_with_layout(F, row, has_layout)
        roles.setdefault(shown, []).append(words if shown == row else f"nearest to the {words}")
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
