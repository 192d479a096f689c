"""A study's front from its stored runs alone: no wake is worked out, and no plugin is needed."""

from collections.abc import Mapping, Sequence
from typing import Any

import moocore
import numpy as np

from layoutbench.analysis import pareto
from layoutbench.analysis.comparison import Comparison
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.parts import limit_of
from layoutbench.errors import InputError
from layoutbench.farm.layout import Layout
from layoutbench.objectives.base import BuiltInObjective, Farm, Need, Offer, Setting
from layoutbench.report.exports.csv_files import layout_of
from layoutbench.report.front_view.points import Point


def _as_farm(layout: Layout, power_kw: float) -> Farm:
    return Farm(
        power_kw=power_kw,
        by_type=np.bincount(layout.type_index[: layout.new], minlength=len(layout.fleet.types)),
        xy=layout.xy[layout.counted],
        types=layout.type_index[layout.counted],
        slots=np.arange(layout.new),
        turbine_kw=np.zeros(0),
    )


def _values_under(table: Mapping[str, Any], points: Sequence[Point]) -> list[float | None]:
    """Runs do not store a limit's value. A built-in one's follows from the layout and its power."""
    unknown: list[float | None] = [None] * len(points)
    slots = max(point.layout.new for point in points)
    setting = Setting(points[0].layout.fleet, slots, lone_kw=lambda: None)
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
        limit.judged(kernel(data, _as_farm(each.layout, each.power_kw)), each.layout)[0]
        if each.layout.new and each.power_kw is not None
        else None
        for each in points
    ]


def stored_front(comparison: Comparison, definition: ProblemDefinition) -> list[Point]:
    """The layouts of all runs that none dominates, from the best in the first objective.

    It is empty for a problem that is no layout.
    """
    found = [(run, each) for run in comparison.runs if run.feasible for each in run.solutions]
    if not definition.site or found[0][1].y is None:
        return []
    F = np.array([each.objective for _, each in found]) * pareto.signs(comparison.info)
    rows = sorted(np.flatnonzero(moocore.is_nondominated(F)), key=lambda row: F[row, 0])
    points = [
        Point(
            layout_of(definition, each),
            each.objective,
            each.power_kw,
            each.efficiency,
            origin=f"run {run.run} of {run.algorithm}",
            caveat=run.caveat,
        )
        for run, each in (found[row] for row in rows)
    ]
    by_limit = [_values_under(table, points) for table in definition.limits]
    return [
        point._replace(limit_values=[values[row] for values in by_limit])
        for row, point in enumerate(points)
    ]
