"""What is reported of one layout."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from layoutbench.farm.cables import Network
from layoutbench.farm.constants import TIE, as_mwh
from layoutbench.farm.layout import Layout
from layoutbench.objectives.base import Objective, Offer, without_sums
from layoutbench.problems.scorer import Scorer
from layoutbench.spaces.base import Counts
from layoutbench.spec import Floats


@dataclass(frozen=True)
class Assessment:
    """A layout scored by the full evaluator, in natural units.

    `turbines`, `x`, `y` and `turbine_types` describe the new turbines. Power, energy and efficiency
    are those of all our turbines, the fixed ones included.

    Attributes:
        waked_kw: The mean power of each of our turbines, the new ones first.
        free_kw: The same without wakes.
        objective: One value, or a list where there are several objectives.
        violations: Each rule that the layout breaks, in words.
        limit_values: The value under each of the problem's limits, or None if it has none.
        caveat: Why the other figures may not describe the farm that the objective does, if so.
        terms: The objectives, and then those of the limits.
        term_values: Each term's own value, in the first objective that is a sum.
    """

    layout: Layout = field(repr=False, compare=False)
    waked_kw: Floats = field(repr=False, compare=False)
    free_kw: Floats = field(repr=False, compare=False)
    objective: float | list[float]
    violations: list[str]
    caveat: str = ""
    limit_values: list[float] | None = None
    terms: tuple[Objective, ...] = field(default=(), repr=False, compare=False)
    term_values: list[float] | None = None

    @property
    def turbines(self) -> int:
        return self.layout.new

    @property
    def xy(self) -> Floats:
        return self.layout.new_xy.copy()

    @property
    def x(self) -> list[float]:
        return self.layout.new_xy[:, 0].tolist()

    @property
    def y(self) -> list[float]:
        return self.layout.new_xy[:, 1].tolist()

    @property
    def turbine_types(self) -> list[str] | None:
        """None if the problem has only one type."""
        return self.layout.new_types if len(self.layout.fleet.types) > 1 else None

    @property
    def power_kw(self) -> float:
        return float(self.waked_kw.sum())

    @property
    def aep_mwh(self) -> float:
        return as_mwh(self.power_kw)

    @property
    def fixed_aep_mwh(self) -> float | None:
        """The part of the energy that comes from our fixed turbines, or None if we have none."""
        fixed_kw = self.waked_kw[self.turbines :]
        return as_mwh(float(fixed_kw.sum())) if len(fixed_kw) else None

    @property
    def efficiency(self) -> float:
        return self.power_kw / float(self.free_kw.sum()) if self.free_kw.any() else 0.0

    @property
    def feasible(self) -> bool:
        return not self.violations

    @cached_property
    def receptors(self) -> list[dict[str, Any]] | None:
        """The level at each, under each noise limit, or else for the objective. None without noise."""
        readings = [
            each for term in without_sums(self.terms) for each in term.readings(self.layout)
        ]
        limited = {each[:4] for each in readings if each.limit is not None}
        rows = []
        for each in readings if len(self.layout) else ():
            row = {"name": each.name, "x": each.x, "y": each.y, "level_db": each.level}
            if each.limit is not None:
                rows.append(row | {"limit_db": each.limit, "over_limit": each.is_over})
            elif each[:4] not in limited:
                rows.append(row)
        return rows or None

    @property
    def loudest_receptor(self) -> str | None:
        rows = self.receptors
        return max(rows, key=lambda row: row["level_db"])["name"] if rows else None

    @property
    def cables(self) -> Network | None:
        """The first network of the problem whose cables have a capacity."""
        cabled = (term for term in without_sums(self.terms) if Offer.CABLES in term.offers)
        networks = (term.cables(self.layout) for term in cabled)
        return next((network for network in networks if network.capacity), None)

    def to_dict(self) -> dict[str, Any]:
        """The keys of `evaluate`. Those that do not apply are left out."""
        always = (
            "turbines",
            "x",
            "y",
            "power_kw",
            "aep_mwh",
            "efficiency",
            "objective",
            "feasible",
            "violations",
        )
        at_times = (
            "turbine_types",
            "fixed_aep_mwh",
            "term_values",
            "limit_values",
            "loudest_receptor",
            "receptors",
        )
        keys = {key: getattr(self, key) for key in (*always, *at_times)}
        keys["caveat"] = self.caveat or None
        return {key: value for key, value in keys.items() if value is not None}


def _one_or_all(values: Floats) -> float | list[float]:
    return float(values[0]) if len(values) == 1 else values.tolist()


def assessment_of(
    scorer: Scorer,
    layout: Layout,
    counts: Counts,
    waked_kw: Floats,
    free_kw: Floats,
    direction_kw: Floats | None,
) -> Assessment:
    """Assess any layout, feasible or not, whose own turbines give these powers."""
    natural = scorer.of_layout(layout, counts, waked_kw, direction_kw) * scorer.signs
    objectives = len(scorer.objectives)
    limit_values, violations = [], scorer.space.violations(layout)
    for limit, value in zip(
        scorer.limits if layout.new else (), natural[objectives:], strict=False
    ):
        own_value, faults = limit.judged(float(value), layout)
        limit_values.append(own_value)
        violations += faults
    objective = _one_or_all(natural[:objectives])
    return Assessment(
        layout,
        waked_kw,
        free_kw,
        objective,
        violations,
        "",
        limit_values or None,
        scorer.terms,
        scorer.term_values(layout, counts, waked_kw, direction_kw),
    )


def with_search_values(
    found: Assessment, scorer: Scorer, natural: Floats, violation: float, subclass: str | None
) -> Assessment:
    """The assessment with the values that a search gets, so that the two agree to the last digit.

    `subclass` names the problem's class, if that has an evaluation of its own.
    """
    violations, caveat = found.violations, ""
    allowed = TIE * len(scorer.limit_rows.column)  # the limits have been judged already
    if not violation <= allowed and not violations:
        violations = [f"the problem's own constraints are passed by {violation:.6g}"]
    by_model = np.atleast_1d(found.objective)
    is_same = natural.shape == by_model.shape and np.allclose(
        natural, by_model, rtol=10 * TIE, atol=0
    )
    if subclass and not is_same:
        caveat = (
            f"{subclass} changes the objective in its own evaluation. The layout, power, energy and"
            " efficiency are the farm model's for the unchanged decision vector."
        )
    return replace(found, objective=_one_or_all(natural), violations=violations, caveat=caveat)
