"""A problem's published results and its optimum, in the terms that papers print."""

from collections.abc import Iterator
from dataclasses import dataclass

from layoutbench.analysis.audit import Audit, audit_published
from layoutbench.analysis.comparison import Comparison
from layoutbench.catalog.best import known_best
from layoutbench.catalog.build import build_problem
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.entries import Catalog
from layoutbench.catalog.published import Published, Term
from layoutbench.farm.constants import HOURS_A_YEAR
from layoutbench.farm.grid import SOFT
from layoutbench.farm.layout import Layout
from layoutbench.problems.assessment import Assessment
from layoutbench.study.records import Solution

Figures = dict[str, float]  # by the names of catalog.published.Term; what is not known is left out
_OBJECTIVES: dict[str, Term] = {
    "energy": "aep_mwh",
    "power": "power_kw",
    "efficiency": "efficiency",
}


@dataclass(frozen=True)
class Literature:
    """A problem's published results, each with its audit or, if there is no model, with None."""

    definition: ProblemDefinition
    audits: list[Audit | None]
    optimum: Assessment | None = None

    @property
    def claims(self) -> list[tuple[Published, Audit | None]]:
        """The published results for this problem, which with a fixed count are those for that count."""
        fixed = self.definition.turbines
        pairs = zip(self.definition.published, self.audits, strict=True)
        return [
            (claim, audit) for claim, audit in pairs if not fixed or claim.turbines in (None, fixed)
        ]

    @property
    def baseline(self) -> Assessment | None:
        """The layout that gains are measured from, under our model."""
        return next(
            (audit.rescored for claim, audit in self.claims if claim.baseline and audit), None
        )

    def _completed(self, stated: dict[str, float | None]) -> Figures:
        """The stated figures, and those that follow from them by arithmetic."""
        known = {key: value for key, value in stated.items() if value is not None}
        if "power_kw" in known:
            known.setdefault("aep_mwh", known["power_kw"] * HOURS_A_YEAR / 1000)
        if "aep_mwh" in known:
            known.setdefault("power_kw", known["aep_mwh"] * 1000 / HOURS_A_YEAR)
            if known.get("turbines") and not self.definition.fixed:
                known["aep_per_turbine_mwh"] = known["aep_mwh"] / known["turbines"]
        return known

    def of_layout(self, layout: Solution | Assessment) -> Figures:
        objective = layout.objective[0] if isinstance(layout.objective, list) else layout.objective
        stated = {key: getattr(layout, key) for key in ("turbines", "power_kw", "efficiency")}
        figures = self._completed(stated | {"objective": objective})
        is_plain = (
            self.definition.turbine
            and self.definition.fleet().is_plain
            and not self.definition.farm_model
        )
        rated_kw = (
            self.definition.turbine.rated_kw if self.definition.turbine and is_plain else None
        )
        if rated_kw and layout.turbines:
            figures["capacity_factor"] = figures["power_kw"] / (layout.turbines * rated_kw)
        return figures | self._gain(figures)

    def _gain(self, figures: Figures) -> Figures:
        if "efficiency" in figures and (baseline := self.baseline) and baseline.efficiency:
            return {"gain": figures["efficiency"] / baseline.efficiency - 1}
        return {}

    @property
    def objective_term(self) -> Term:
        """The term that the objective is, if it is one of them.

        A penalty makes it a thing of its own.
        """
        grid = self.definition.site.grid if self.definition.site else None
        if grid and grid.marked(SOFT).any():
            return "objective"
        return _OBJECTIVES.get(str(self.definition.objective[0]["name"]), "objective")

    def of_objective(self, value: float) -> Figures:
        """The figures of a layout that is known only by its objective."""
        figures = self._completed(
            {"objective": value, self.objective_term: value, "turbines": self.definition.turbines}
        )
        return figures | self._gain(figures)

    def of_claim(self, claim: Published) -> Figures:
        """A published result's figures, as its source prints them."""
        keys = (
            "turbines",
            "power_kw",
            "aep_mwh",
            "efficiency",
            "objective",
            "capacity_factor",
            "evaluations_to_best",
        )
        return self._completed(
            {key: getattr(claim, key) for key in (*keys, "gain_best", "gain_mean", "gain_worst")}
        )


def _best_layouts(comparison: Comparison, definition: ProblemDefinition) -> Iterator[Layout]:
    """The study's layouts that may settle a claim.

    They are the best and the most powerful one, of all and of each count that is claimed.
    """
    found = [run.solutions[0] for run in comparison.runs if run.feasible]
    for count in {None, *(claim.turbines for claim in definition.published)}:
        if own := [each for each in found if each.y is not None and count in (None, each.turbines)]:
            best = min(own, key=lambda each: comparison.sign * each.objective[0])
            strongest = max(own, key=lambda each: each.power_kw or 0.0)
            for each in [best] if best is strongest else [best, strongest]:
                yield definition.fleet().layout(each.xy, each.turbine_types)


def literature_of(comparison: Comparison, definition: ProblemDefinition) -> Literature:
    """The published results, audited with the study's own layouts as evidence too.

    Raises:
        InputError: If the problem needs a plugin that is not loaded.
    """
    optimum = None
    if comparison.info.proven and (definition.published or definition.paper):
        best = known_best(build_problem(definition), Catalog())
        optimum = best.layouts[0] if best.proven else None
    audits = audit_published(definition, found=_best_layouts(comparison, definition))
    return Literature(definition, list(audits), optimum)
