"""The fronts that a view can show, as plain data: which points they have, and what to know of them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from layoutbench.analysis.pareto import best_words, ends_and_knee, scaled_to_extent
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.fine_rose import coarse_directions
from layoutbench.farm.constants import as_mwh
from layoutbench.objectives.energy import Energy
from layoutbench.report.front_view.points import Point, fine_words, points_data
from layoutbench.report.words.wording import capital, with_unit
from layoutbench.spec import Floats
from layoutbench.study.records import Measure

MOST_POINTS = 2_000  # with a layout, and as many without
_LEAST_SHARE = 100  # of those layouts for each algorithm's own front
_LEAST_CHANGE = 0.005  # of a layout's energy on the 1° rose that is worth a warning


class _Shown(NamedTuple):
    """The rows of a front that are shown. `knee` is its knee's, or that of the nearest layout."""

    rows: list[int]
    knee: int
    knee_words: str


def _spread_rows(scaled: Floats, rows: list[int], needed: Sequence[int], most: int) -> list[int]:
    """These rows. Of too many, the needed ones and then always the one farthest from those taken."""
    if len(rows) <= most:
        return rows
    taken, among, gaps = list(needed), scaled[rows], np.full(len(rows), np.inf)
    for row in taken:  # the list grows
        gaps = np.minimum(gaps, np.square(among - scaled[row]).sum(axis=1))
        if row == taken[-1] and len(taken) < most and gaps.any():
            taken.append(rows[gaps.argmax()])
    return taken


def _shown_of(front: Sequence[Point], measures: Sequence[Measure], most_layouts: int) -> _Shown:
    values = np.array([point.objective for point in front])
    has_layout = [point.layout is not None for point in front]
    roles = ends_and_knee(measures, values, has_layout)
    knee = next(row for row, words in roles.items() if words.endswith("knee"))
    scaled, bare = scaled_to_extent(values), np.flatnonzero(np.logical_not(has_layout)).tolist()
    rows = _spread_rows(scaled, np.flatnonzero(has_layout).tolist(), list(roles), most_layouts)
    rows += _spread_rows(scaled, bare, bare[:1], MOST_POINTS)
    return _Shown(sorted(rows), knee, capital(roles[knee].rpartition(", ")[2]))


def _rose_warning(
    definition: ProblemDefinition, front: Sequence[Point], fine_mwh: Mapping[int, float]
) -> str:
    """What the 1° rose does to the front's energies, if that matters. `fine_mwh` is by row."""
    coarse_mwh = {row: as_mwh(front[row].power_kw) for row in fine_mwh}
    change = max((abs(fine_mwh[row] / coarse_mwh[row] - 1) for row in fine_mwh), default=0)
    if change < _LEAST_CHANGE:
        return ""
    best = max(coarse_mwh, key=coarse_mwh.__getitem__)
    fine_best = max(fine_mwh, key=fine_mwh.__getitem__)
    text = (
        f"The rose has only {coarse_directions(definition)} directions, and a layout can gain by"
        " standing in the gaps between them. On a 1° rose, which is nearer to real wind, energies"
        f" differ by up to {100 * change:.1f} %. The layout with the highest (point {best + 1})"
        f" gives {fine_words(fine_mwh[best], coarse_mwh[best])}."
    )
    if fine_mwh[fine_best] > fine_mwh[best]:
        text += f" Point {fine_best + 1} is then the best, with {fine_mwh[fine_best]:,.0f} MWh."
    return text


def _file_stem(name: str) -> str:
    """The words of a name, without anything that a file system or a shell would act on."""
    return "-".join(re.findall(r"\w+", name))[:50] or "front"


def _objective_data(measure: Measure) -> dict[str, Any]:
    return {
        "label": capital(measure.label),
        "title": with_unit(measure),
        "unit": measure.unit,
        "maximize": measure.maximize,
        "best": best_words(measure),
        "is_energy": (measure.label, measure.unit) == (Energy.label, Energy.unit),
    }


def _key(point: Point) -> object:
    """It is the same for a point that is on several fronts."""
    return tuple(point.objective) if point.layout is None else point.origin or id(point)


def view_data(
    definition: ProblemDefinition,
    measures: Sequence[Measure],
    whole: Sequence[Point],
    by_algorithm: Mapping[str, Sequence[Point]],
) -> dict[str, Any]:
    """All that the scripts get.

    The first of `fronts` is the whole one, and has no name. Fronts share points, so each lists its
    own as `rows` of `points`, beside the `numbers` that they have on it.
    """
    fronts = {"": whole} | {name: front for name, front in by_algorithm.items() if front}
    share = max(_LEAST_SHARE, MOST_POINTS // len(fronts))
    shown = {
        name: _shown_of(front, measures, share if name else MOST_POINTS)
        for name, front in fronts.items()
    }
    points = {
        _key(fronts[name][row]): fronts[name][row] for name in fronts for row in shown[name].rows
    }
    place = {key: number for number, key in enumerate(points)}
    typical = whole[shown[""].knee].layout
    assert typical is not None
    data = points_data(definition, measures, list(points.values()), typical)

    def front_data(name: str) -> dict[str, Any]:
        front, (rows, knee, knee_words) = fronts[name], shown[name]
        places = [place[_key(front[row])] for row in rows]
        described = zip(rows, (data["points"][each] for each in places), strict=True)
        fine_mwh = {row: each["fine_mwh"] for row, each in described if "fine_mwh" in each}
        return {
            "name": name,
            "stem": "-".join(map(_file_stem, [definition.name, *[name] * bool(name)])),
            "total": len(front),
            "rows": places,
            "numbers": [row + 1 for row in rows],
            "knee": {"number": knee + 1, "words": knee_words},
            "warning": _rose_warning(definition, front, fine_mwh),
        }

    return data | {
        "name": definition.name,
        "objectives": [_objective_data(each) for each in measures],
        "fronts": [front_data(name) for name in fronts],
    }
