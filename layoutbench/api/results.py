"""What `solve`, `evaluate` and `best` found, and the dictionary that they return."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from layoutbench.api.lookup import Resolved
from layoutbench.catalog.fine_rose import fine_energy_mwh
from layoutbench.catalog.plausibility import warnings_of
from layoutbench.errors import log, warn
from layoutbench.farm.constants import WORST
from layoutbench.objectives.indicators import hypervolume, scaling_fault
from layoutbench.problems.assessment import Assessment
from layoutbench.problems.scaling import scaling_of
from layoutbench.spec import Floats
from layoutbench.study.records import Measure


@dataclass(frozen=True)
class Answer:
    """One layout or a front, on one problem. `facts` are further keys of the result."""

    on: Resolved
    layouts: list[Assessment]
    is_front: bool = False
    facts: dict[str, Any] = field(default_factory=dict)

    @property
    def measures(self) -> list[Measure]:
        return [
            Measure(label=each.label, unit=each.unit, maximize=each.maximize)
            for each in self.on.problem.objectives
        ]

    @property
    def values(self) -> Floats:
        """The objectives in natural units, (layouts, objectives)."""
        return np.array([np.ravel(layout.objective) for layout in self.layouts])

    def _without_a_value(self) -> list[str]:
        """Words on each objective that stands for NaN or infinity in a farm that has turbines."""
        built = [layout for layout in self.layouts if layout.turbines]
        return [
            f"{measure.label} has no finite value for this layout, and is given as {WORST:g}."
            for n, measure in enumerate(self.measures)
            if any(abs(np.ravel(layout.objective)[n]) >= WORST for layout in built)
        ]

    def to_dict(self) -> dict[str, Any]:
        if caveat := next((layout.caveat for layout in self.layouts if layout.caveat), ""):
            log.warning("%s", caveat)
        warnings = warnings_of(self.on.definition) + self.on.problem.warnings()
        for message in self._without_a_value():
            warn(message)
            warnings.append(message)
        facts = self.facts | ({"warnings": warnings} if warnings else {})
        if not self.is_front:
            fine_mwh = fine_energy_mwh(self.on.definition, self.layouts[0].layout)
            return (
                self.layouts[0].to_dict()
                | ({} if fine_mwh is None else {"aep_1deg_mwh": fine_mwh})
                | facts
            )
        values = np.array([layout.objective for layout in self.layouts if layout.feasible])
        scaling = scaling_of(self.on.problem)
        if fault := scaling_fault(values, scaling):
            log.warning("On %s, %s", self.on.definition.name, fault)
        front = [layout.to_dict() for layout in self.layouts]
        return {"front": front, "hypervolume": hypervolume(values, scaling)} | facts
