"""What the view shows of each point of a front, as plain data."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.fine_rose import fine_energy_mwh
from layoutbench.catalog.parts import limit_of
from layoutbench.errors import InputError
from layoutbench.farm.constants import as_mwh
from layoutbench.farm.layout import Layout
from layoutbench.formats.write import layout_csv
from layoutbench.objectives.base import Objective
from layoutbench.objectives.limits import Limit
from layoutbench.report.figures.overlay import Overlay
from layoutbench.report.front_view.scene import scene_data, usable_overlay
from layoutbench.report.words.wording import amount, capital
from layoutbench.study.records import Measure


class Point(NamedTuple):
    """One point of a front, with what is known of it.

    Attributes:
        layout: None if its run did not keep that.
        objective: Its values in natural units.
        limit_values: Its value under each of the problem's limits, with None where that is unknown.
        origin: The run that found it, in words.
        caveat: Why the other figures may not describe the farm that the objectives do, if so.
    """

    layout: Layout | None
    objective: Sequence[float]
    power_kw: float | None = None
    efficiency: float | None = None
    limit_values: Sequence[float | None] = ()
    violations: Sequence[str] = ()
    origin: str = ""
    caveat: str = ""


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


def fine_words(fine_mwh: float, coarse_mwh: float) -> str:
    change = round(100 * (fine_mwh / coarse_mwh - 1), 1)
    words = f"{abs(change)} % {'more' if change > 0 else 'less'}" if change else "about the same"
    return f"{fine_mwh:,.0f} MWh, which is {words}"


def _fine_mwh(definition: ProblemDefinition, layout: Layout) -> float | None:
    try:
        return fine_energy_mwh(definition, layout)
    except InputError:  # a report is made without the plugins
        return None


def _described(
    point: Point,
    definition: ProblemDefinition,
    measures: Sequence[Measure],
    overlay: Overlay,
    limits: Sequence[Limit | Mapping[str, Any]],
) -> dict[str, Any]:
    """Its figures in words, its cables, and its receptors by their place among all readings."""
    layout = point.layout
    assert layout is not None
    data: dict[str, Any] = {}
    figures = {"Turbines": _count_words(layout)}
    if point.power_kw is not None:
        figures["Annual energy"] = f"{as_mwh(point.power_kw):,.0f} MWh"
    if point.power_kw and (fine_mwh := _fine_mwh(definition, layout)) is not None:
        data["fine_mwh"] = fine_mwh
        figures["On a 1° rose"] = fine_words(fine_mwh, as_mwh(point.power_kw))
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
    return data | {"figures": figures}


def _contour_sources(measures: Sequence[Measure], overlay: Overlay) -> list[int | None]:
    """For each objective, its place in `overlay.contoured`, if it has contours.

    The limits come first there and may have the same label, so it is matched from the end.
    """
    left = [(each.label, each.unit) for each in overlay.contoured]
    sources: list[int | None] = [None] * len(measures)
    for number, measure in reversed(list(enumerate(measures))):
        if left and left[-1] == (measure.label, measure.unit):
            left.pop()
            sources[number] = len(left)
    return sources


def points_data(
    definition: ProblemDefinition,
    measures: Sequence[Measure],
    points: Sequence[Point],
    typical: Layout,
) -> dict[str, Any]:
    """The points, and the scene that their layouts share.

    The layouts of a front share many turbines. So `lines` holds each line of their CSV files once,
    with its turbine's type in `line_types`, and a point lists its lines, the header first. A point
    without a layout has only `values` and `texts`.
    """
    assert definition.site is not None
    layouts = [point.layout for point in points if point.layout is not None]
    overlay = usable_overlay(definition, typical)
    scene = scene_data(definition.site, overlay, layouts, typical)
    limits = [_limit_or_table(table) for table in definition.limits]
    types = {each["name"]: index for index, each in enumerate(scene["types"])}
    lines: dict[tuple[str, int], int] = {}
    described = []
    for point in points:
        amounts = [amount(*pair, digits=6) for pair in zip(point.objective, measures, strict=True)]
        data: dict[str, Any] = {"values": list(point.objective), "texts": amounts}
        if (layout := point.layout) is not None:
            texts = layout_csv(Path(definition.name), layout, definition.site.boundary).splitlines()
            own = zip(texts, [0, *(types[name] for name in layout.new_types)], strict=True)
            data["lines"] = [lines.setdefault(line, len(lines)) for line in own]
            data |= _described(point, definition, measures, overlay, limits)
        described.append(data)
    return {
        "points": described,
        "lines": [text for text, _ in lines],
        "line_types": [index for _, index in lines],
        "scene": scene,
        "contour_sources": _contour_sources(measures, overlay),
    }
