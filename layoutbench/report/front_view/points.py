"""What the view shows of each point of a front, as plain data."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from layoutbench.analysis.pareto import ends_and_knee
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.parts import limit_of
from layoutbench.errors import InputError
from layoutbench.farm.constants import as_mwh
from layoutbench.farm.layout import Layout
from layoutbench.formats.write import layout_csv
from layoutbench.objectives.base import Objective
from layoutbench.objectives.limits import Limit
from layoutbench.report.figures.overlay import Overlay
from layoutbench.report.front_view.scene import scene_data, usable_overlay
from layoutbench.report.words.wording import amount, capital, with_unit
from layoutbench.spec import Floats
from layoutbench.study.records import Measure

MOST_POINTS = 2_000


class Point(NamedTuple):
    """One layout of a front, with what is known of it.

    Attributes:
        objective: Its values in natural units.
        limit_values: Its value under each of the problem's limits, with None where that is unknown.
        origin: The run that found it, in words.
        caveat: Why the other figures may not describe the farm that the objectives do, if so.
    """

    layout: Layout
    objective: Sequence[float]
    power_kw: float | None
    efficiency: float | None
    limit_values: Sequence[float | None] = ()
    violations: Sequence[str] = ()
    origin: str = ""
    caveat: str = ""


def _spread_rows(values: Floats, needed: Sequence[int]) -> list[int]:
    """All rows. Of too many, the needed ones and then always the one farthest from those taken."""
    if len(values) <= MOST_POINTS:
        return list(range(len(values)))
    extent = np.ptp(values, axis=0)
    scaled = values / np.where(extent > 0, extent, 1)
    rows, gaps = list(needed), np.full(len(values), np.inf)
    for row in rows:  # the list grows
        gaps = np.minimum(gaps, np.square(scaled - scaled[row]).sum(axis=1))
        if row == rows[-1] and len(rows) < MOST_POINTS and gaps.any():
            rows.append(int(gaps.argmax()))
    return sorted(rows)


def _limit_or_table(table: Mapping[str, Any]) -> Limit | Mapping[str, Any]:
    try:
        return limit_of(table)
    except InputError:  # a report is made without the plugins
        return table


def _limit_words(limit: Limit | Mapping[str, Any], value: float | None, layout: Layout) -> str:
    if isinstance(limit, Limit) and value is not None:
        return limit.in_words(value, layout)
    if isinstance(limit, Limit):
        name, least, most = limit.objective.label, limit.min, limit.max
    else:
        name, least, most = limit["name"], limit.get("min"), limit.get("max")
    ends = {"at most": most, "at least": least}
    musts = [f"{words} {bound:,.10g}" for words, bound in ends.items() if bound is not None]
    return f"{name} must be {' and '.join(musts)}"


def _count_words(layout: Layout) -> str:
    words = f"{layout.new:,}"
    if len(layout.fleet.types) > 1 and layout.new:
        by_type = sorted(Counter(layout.new_types).items())
        words += f" ({', '.join(f'{count} {name}' for name, count in by_type)})"
    if fixed := int(layout.counted[layout.new :].sum()):
        words += f", and {fixed} fixed"
    return words


def _cables(objective: Objective, layout: Layout) -> tuple[dict[str, Any], float]:
    """The node that each turbine's cable leads to and the load on it, and the length in km."""
    network = objective.cables(layout)
    leads_to, carried = np.zeros((2, len(layout)), dtype=int)
    leads_to[network.nodes[:, 0]] = network.nodes[:, 1]
    carried[network.nodes[:, 0]] = network.carried
    return {"to": leads_to.tolist(), "carried": carried.tolist()}, network.length_m.sum() / 1000


def _described(
    point: Point,
    measures: Sequence[Measure],
    overlay: Overlay,
    limits: Sequence[Limit | Mapping[str, Any]],
) -> dict[str, Any]:
    """Its figures in words, its cables, and its receptors by their place among all readings."""
    layout, data = point.layout, {}
    figures = {"Turbines": _count_words(layout)}
    if point.power_kw is not None:
        figures["Annual energy"] = f"{as_mwh(point.power_kw):,.0f} MWh"
    if point.efficiency is not None:
        figures["Efficiency"] = f"{100 * point.efficiency:.2f} %"
    if overlay.cabled:
        data["cables"], length_km = _cables(overlay.cabled, layout)
        figures["Cable"] = f"{length_km:,.3f} km"
    for measure in measures:
        figures.pop(capital(measure.label), None)
    readings = [each for objective in overlay.contoured for each in objective.readings(layout)]
    if readings and len(layout):
        loudest = max(range(len(readings)), key=lambda row: readings[row].level)
        level = f"{readings[loudest].level:.2f} {overlay.contoured[0].unit}"
        figures["Loudest receptor"] = f"{readings[loudest].name}, with {level}"
        over = [row for row, each in enumerate(readings) if each.is_over]
        data["receptors"] = {"loudest": loudest, "over": over}
    for number, (limit, value) in enumerate(zip(limits, point.limit_values, strict=False), 1):
        figures[f"Limit {number}"] = _limit_words(limit, value, layout)
    if point.violations:
        figures["Not feasible"] = "; ".join(point.violations)
    if point.origin:
        figures["Found by"] = point.origin
    if point.caveat:
        figures["Caveat"] = point.caveat
    texts = [amount(*pair, digits=6) for pair in zip(point.objective, measures, strict=True)]
    return data | {"values": list(point.objective), "texts": texts, "figures": figures}


def front_data(
    definition: ProblemDefinition, measures: Sequence[Measure], points: Sequence[Point]
) -> dict[str, Any]:
    """All that the scripts get.

    The layouts of a front share many turbines. So `lines` holds each line of their CSV files once,
    with its turbine's type in `line_types`, and a point lists its lines, the header first.
    """
    assert definition.site is not None
    values = np.array([point.objective for point in points])
    roles = ends_and_knee(measures, values)
    knee = next(row for row, words in roles.items() if words.endswith("knee"))
    rows = _spread_rows(values, list(roles))
    layouts = [points[row].layout for row in rows]
    overlay = usable_overlay(definition, points[knee].layout)
    scene = scene_data(definition.site, overlay, layouts, points[knee].layout)
    limits = [_limit_or_table(table) for table in definition.limits]
    types = {each["name"]: index for index, each in enumerate(scene["types"])}
    lines: dict[tuple[str, int], int] = {}
    described = []
    for row, layout in zip(rows, layouts, strict=True):
        texts = layout_csv(Path(definition.name), layout, definition.site.boundary).splitlines()
        own = zip(texts, [0, *(types[name] for name in layout.new_types)], strict=True)
        described.append(
            {"number": row + 1, "lines": [lines.setdefault(line, len(lines)) for line in own]}
            | _described(points[row], measures, overlay, limits)
        )
    return {
        "objectives": [
            {"label": capital(each.label), "title": with_unit(each), "maximize": each.maximize}
            for each in measures
        ],
        "points": described,
        "total": len(points),
        "landmarks": [[rows.index(row), capital(words)] for row, words in roles.items()],
        "knee": rows.index(knee),
        "lines": [text for text, _ in lines],
        "line_types": [index for _, index in lines],
        "scene": scene,
    }
