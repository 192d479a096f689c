"""Scoring one point of a front's file."""

from pathlib import Path

import moocore
import numpy as np

from layoutbench.analysis.pareto import knee_of, nearest_with_layout
from layoutbench.api.lookup import Resolved
from layoutbench.api.results import Answer
from layoutbench.api.scoring import crs_of, layout_on_problem
from layoutbench.errors import InputError, warn
from layoutbench.formats.places import read_front
from layoutbench.formats.tables.front import FrontFile

_WHY_NO_LAYOUT = "since a reference run keeps only a few"


def point_of_front(on: Resolved, path: Path, point: str) -> Answer:
    """One layout of a front's file, scored. `point` is its label in the file, or "knee"."""
    front = read_front(path, crs_of(on))
    labels = list(front.layouts)
    if point.lower() == "knee":
        if on.problem.n_obj == 1:
            raise InputError(
                f"--point knee: {on.problem.name()} has one objective, so it has no knee"
            )
        if front.values is None:
            return _knee_among([_scored(on, path, front, label) for label in labels])
        point = _listed_knee(on, path, front)
    if point not in labels:
        form = " It holds several runs, so write RUN/POINT." if "/" in labels[0] else ""
        raise InputError(
            f"--point {point}: {path} has the points {labels[0]} to {labels[-1]}.{form} Give one of"
            " them, or `knee`"
        )
    return _scored(on, path, front, point)


def _scored(on: Resolved, path: Path, front: FrontFile, label: str) -> Answer:
    found = front.layouts[label]
    if found is None:
        nearest = _nearest_label(front, list(range(len(front.layouts))), label)
        raise InputError(
            f"--point {label}: {path} has the values of this point but not its layout,"
            f" {_WHY_NO_LAYOUT}."
            + f" The nearest point with a layout is {nearest}." * bool(nearest)
            + " For all layouts of a run, give `solve` its algorithm, budget and seed from results.csv"
        )
    if isinstance(found, str):
        layout = on.definition.stored_layout(found)
    else:
        on, layout = layout_on_problem(on, path, found)
    facts = {"point": int(label) if label.isdigit() else label}
    return Answer(on, [on.problem.assess_layout(layout)], facts=facts)


def _nearest_label(front: FrontFile, rows: list[int], label: str) -> str | None:
    """Among these rows of the file, the nearest point that has a layout, if any has."""
    assert front.values is not None
    labels = np.array(list(front.layouts))[rows].tolist()
    has_layout = [front.layouts[each] is not None for each in labels]
    if not any(has_layout):
        return None
    return labels[nearest_with_layout(front.values[rows], labels.index(label), has_layout)]


def _listed_knee(on: Resolved, path: Path, front: FrontFile) -> str:
    """The knee by the file's own values, which alone are known of points without a layout."""
    assert front.values is not None
    if (listed := front.values.shape[1]) != on.problem.n_obj:
        raise InputError(
            f"--point knee: {on.problem.name()} has {on.problem.n_obj} objectives, but {path} lists"
            f" {listed} and lacks the layouts to score them again"
        )
    F = front.values * on.problem.signs
    order = np.argsort([each is None for each in front.layouts.values()], kind="stable")
    rows = order[moocore.is_nondominated(F[order])].tolist()  # of equal points it keeps the first
    knee = list(front.layouts)[rows[knee_of(F[rows])]]
    nearest = _nearest_label(front, rows, knee) or knee
    if nearest != knee:
        warn(
            f"{path} has no layout for its knee, the point {knee}, {_WHY_NO_LAYOUT}. This is"
            f" {nearest}, the nearest point of the front that has one."
        )
    return nearest


def _knee_among(answers: list[Answer]) -> Answer:
    """The knee of the feasible layouts that no other dominates, by the problem's own objectives."""
    feasible = [each for each in answers if each.layouts[0].feasible] or answers
    F = np.vstack([each.values for each in feasible]) * answers[0].on.problem.signs
    on_front = np.flatnonzero(moocore.is_nondominated(F))
    return feasible[on_front[knee_of(F[on_front])]]
