"""A study's fronts from its stored runs alone, so no plugin is needed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from layoutbench.analysis import pareto
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.parts import limit_of
from layoutbench.errors import InputError
from layoutbench.farm.layout import Layout
from layoutbench.objectives.base import BuiltInObjective, Farm, Need, Offer, Setting
from layoutbench.report.exports.csv_files import layout_of
from layoutbench.report.front_view.points import Point
from layoutbench.study.records import ProblemInfo, Run


def _as_farm(layout: Layout, power_kw: float) -> Farm:
    return Farm(
        power_kw=power_kw,
        by_type=np.bincount(layout.type_index[: layout.new], minlength=len(layout.fleet.types)),
        xy=layout.xy[layout.counted],
        types=layout.type_index[layout.counted],
        slots=np.arange(layout.new),
        turbine_kw=np.zeros(0),
    )


def _values_under(
    table: Mapping[str, Any], farms: Sequence[tuple[Layout, float | None]]
) -> list[float | None]:
    """Runs do not store a limit's value. A built-in one's follows from the layout and its power."""
    unknown: list[float | None] = [None] * len(farms)
    slots = max(layout.new for layout, _ in farms)
    setting = Setting(farms[0][0].fleet, slots, lone_kw=lambda: None)
    try:
        limit = limit_of(table)
        objective = limit.objective.suited_to(setting)
        is_built_in = isinstance(objective, BuiltInObjective) and Offer.KERNEL in objective.offers
        if not is_built_in or objective.needs & ~Need.POSITIONS:
            return unknown
        kernel, data = objective.term(setting)
    except InputError:
        return unknown
    return [
        limit.judged(kernel(data, _as_farm(layout, power_kw)), layout)[0]
        if layout.new and power_kw is not None
        else None
        for layout, power_kw in farms
    ]


def _as_point(found: pareto.FrontPoint, definition: ProblemDefinition) -> Point:
    run, number, objective, solution = found
    if solution is None:
        return Point(None, objective)
    return Point(
        layout_of(definition, solution),
        objective,
        solution.power_kw,
        solution.efficiency,
        origin=f"run {run.run} of {run.algorithm}, as its point {number}",
        caveat=run.caveat,
    )


def stored_front(
    info: ProblemInfo, definition: ProblemDefinition, runs: Sequence[Run]
) -> list[Point]:
    """The points of these runs that none dominates, from the best in the first objective.

    It is empty if none of them has a layout, as on a problem that is no layout.
    """
    found = pareto.joint_front(info, runs)
    if not definition.site or all(
        each.solution is None or each.solution.y is None for each in found
    ):
        return []
    points = [_as_point(each, definition) for each in found]
    farms = {
        n: (each.layout, each.power_kw) for n, each in enumerate(points) if each.layout is not None
    }
    by_limit = [_values_under(table, list(farms.values())) for table in definition.limits]
    for row, *values in zip(farms, *by_limit, strict=True):
        points[row] = points[row]._replace(limit_values=values)
    return points
