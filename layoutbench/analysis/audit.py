"""Checking a claimed result: do its figures agree with each other, and can its power be reached?"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np

from layoutbench.bounds.lines import PowerBound, has_line_bound
from layoutbench.bounds.objective import most_power_kw
from layoutbench.catalog.best import Best, known_best, layouts_by_count
from layoutbench.catalog.build import build_problem
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.entries import Catalog
from layoutbench.catalog.published import Published
from layoutbench.catalog.stored_bounds import caps_of, stored_bounds
from layoutbench.errors import InputError
from layoutbench.farm.constants import HOURS_A_YEAR, TIE
from layoutbench.farm.layout import Layout
from layoutbench.farm.wake import Jensen
from layoutbench.objectives.base import Offer
from layoutbench.problems.assessment import Assessment
from layoutbench.problems.base import LayoutProblem, offers_of
from layoutbench.problems.grid import GridProblem
from layoutbench.spaces.base import Counts
from layoutbench.spaces.continuous import ContinuousSpace
from layoutbench.spaces.grid import GridSpace

_KW_A_MWH = 1000 / HOURS_A_YEAR
_RADII = {"expanded": "the expanded wake radius", "rotor": "the rotor's radius"}
_OVERLAPS = {
    "hub": "",
    "deficit": " and the covered share weighting the deficit",
    "square": " and the covered share weighting its square",
}


@dataclass(frozen=True)
class Audit:
    """The verdict on a claim. It is `possible` if a known feasible layout gives as much.

    `impossible`: the claim passes a bound. Else `unknown`.

    `objective` is the claim in the problem's own objective, and `rescored` its layout under our
    model. `reading` is the plainest other reading of the wake whose bound an impossible claim keeps.
    """

    source: str
    verdict: str
    bound_kw: float | None
    reasons: list[str]
    consistent: bool = True
    objective: float | None = None
    rescored: Assessment | None = None
    reading: str = ""


def _last_digit(value: float) -> float:
    """The size of a printed figure's last digit.

    A figure may be that far off, by rounding or by truncation.
    """
    return 10.0 ** min(0, int(Decimal(repr(float(value))).normalize().as_tuple().exponent))


class Auditor:
    """Audits claims on one problem.

    Attributes:
        found: Further layouts that are known to be feasible.
        caps: The bounds on power that searches have given, at first the stored ones.
    """

    def __init__(self, definition: ProblemDefinition, catalog: Catalog) -> None:
        self.definition, self.catalog = definition, catalog
        problem = build_problem(
            definition.changed(objective=definition.objective[:1], scaling=None)
        )
        if not isinstance(problem, LayoutProblem):
            raise InputError(
                f"{definition.name} is no wind farm layout problem, so it has no power to audit"
            )
        self.problem: LayoutProblem = problem
        self.found: list[Assessment] = []
        self._stored = stored_bounds(definition, catalog)
        self.caps = caps_of(self._stored)

    def _rescore(self, claim: Published) -> Assessment | None:
        return (
            None
            if claim.layout is None
            else self.problem.assess_layout(self.definition.stored_layout(claim.layout))
        )

    @cached_property
    def _best(self) -> Best:
        return known_best(build_problem(self.definition), self.catalog)

    @cached_property
    def _known(self) -> list[Assessment]:
        published = [self._rescore(claim) for claim in self.definition.published]
        return self._best.layouts + [each for each in published if each and each.feasible]

    @cached_property
    def _lines(self) -> PowerBound | None:
        return (
            PowerBound(self.problem)
            if isinstance(self.problem, GridProblem) and has_line_bound(self.problem)
            else None
        )

    def _reached_kw(self, turbines: int) -> float:
        """The most power that a known feasible layout of that many turbines gives."""
        layouts = self._known + self.found
        for layout, _ in layouts_by_count(self.definition, self._stored, turbines):
            layouts.append(self.problem.assess_layout(layout))
        if lines := self._lines:
            on_lines = lines.layouts(turbines, int(lines.table[turbines].argmax()))
            layouts += [self.problem.assess_vector(x) for x in on_lines]
        return max(
            (each.power_kw for each in layouts if each.feasible and each.turbines == turbines),
            default=0.0,
        )

    def _most_kw(self, turbines: int) -> tuple[float, str] | None:
        """The lowest bound on the power of that many turbines, and how it is known."""
        most = most_power_kw(self.problem, turbines)
        if self.caps is None or turbines not in self.caps.by_count:
            return most
        cap_kw = max(self.caps.by_count[turbines], 0.0)
        return most if most and most[0] <= cap_kw * (1 + TIE) else (cap_kw, self.caps.method)

    def _claimed_kw(
        self, claim: Published, rescored: Assessment | None
    ) -> tuple[float, float] | None:
        """The power that a claim states or implies, and how far off its printed digits may be."""
        if claim.power_kw:
            return claim.power_kw, _last_digit(claim.power_kw) / 2
        if claim.aep_mwh:
            return claim.aep_mwh * _KW_A_MWH, _last_digit(claim.aep_mwh) / 2 * _KW_A_MWH
        baseline = next(
            (self._rescore(each) for each in self.definition.published if each.baseline), None
        )
        if claim.gain_best is not None and baseline:
            return (
                baseline.power_kw * (1 + claim.gain_best),
                baseline.power_kw * _last_digit(claim.gain_best) / 2,
            )
        return (rescored.power_kw, 0.0) if rescored else None

    def _objective(self, power_kw: float, turbines: int) -> float | None:
        """What that power from that many turbines is worth, if nothing else decides it."""
        problem, fleet = self.problem, self.problem.fleet
        if Offer.BOUND not in offers_of(problem) or problem.space.chooses_types:
            return None
        by_type = turbines * (np.arange(len(fleet.types)) == fleet.choices[0])
        F = problem.farm_scorer.of_totals(
            np.array([power_kw]), Counts(by_type[None], np.zeros(1, dtype=np.int64))
        )
        return float(F[0, 0] * problem.signs[0])

    def _mismatches(
        self, claim: Published, power_kw: float, slack_kw: float, turbines: int
    ) -> Iterator[str]:
        implied = {"objective": self._objective(power_kw, turbines)}
        lone_kw = self.problem.farm.lone_kw
        if self.problem.fleet.is_plain and lone_kw is not None and lone_kw[0]:
            implied["efficiency"] = power_kw / float(turbines * lone_kw[0])
        for key, value in implied.items():
            stated = getattr(claim, key)
            if (
                stated
                and value
                and abs(stated - value) > _last_digit(stated) + abs(value) * slack_kw / power_kw
            ):
                yield (
                    f"Its {key} of {stated:.6g} differs from the {value:.5g} that its own power and"
                    " count give."
                )

    def _variants(self, turbines: int) -> Iterator[tuple[str, float]]:
        """The bounds under the other readings of the Jensen wake that the literature uses."""
        wake = self.definition.wake_model() if self._lines and self._lines.axes else None
        if not (isinstance(wake, Jensen) and wake.sum == "squares"):
            return
        readings = [(radius, overlap, True) for overlap in _OVERLAPS for radius in _RADII] + [
            ("rotor", "hub", False)
        ]
        for radius, overlap, root in readings:
            if (radius, overlap, root) != (wake.radius, wake.overlap, True):
                changed = self.definition.changed(
                    wake=self.definition.wake | {"radius": radius, "overlap": overlap}
                )
                if most := most_power_kw(build_problem(changed), turbines, root):
                    no_root = "" if root else " and no root over the sum of squares"
                    yield _RADII[radius] + _OVERLAPS[overlap] + no_root, most[0]

    def audit(self, claim: Published) -> Audit:
        notes = [claim.note] if claim.note else []
        if not claim.comparable:
            reason = (
                "Not comparable: the source's own model cannot be rebuilt, and this problem stands"
                " in for it."
            )
            return Audit(claim.source, "unknown", None, [reason, *notes])
        rescored = self._rescore(claim)
        turbines = claim.turbines or (rescored.turbines if rescored else self.problem.turbines)
        claimed = self._claimed_kw(claim, rescored)
        if claimed is None and claim.objective is not None and len(self.definition.objective) == 1:
            verdict, reason = self._verdict_on_objective(claim.objective, claim.turbines)
            return Audit(claim.source, verdict, None, [reason, *notes], objective=claim.objective)
        if claimed is None or not turbines:
            reason = "It states no power and count to check."
            return Audit(claim.source, "unknown", None, [reason, *notes], objective=claim.objective)
        space = self.problem.space
        assert isinstance(space, ContinuousSpace | GridSpace)
        if turbines > (room := space.room):
            return Audit(
                claim.source,
                "impossible",
                None,
                [f"At most {room} turbines fit the site, not {turbines}."],
            )
        power_kw, slack_kw = claimed
        most = self._most_kw(turbines)
        verdict, reasons, reading = self._verdict(power_kw, slack_kw, turbines, most)
        if rescored:
            state = (
                "is feasible"
                if rescored.feasible
                else f"is not feasible ({rescored.violations[0]})"
            )
            off = (
                f", {rescored.power_kw / power_kw - 1:+.3%} from its figure"
                if abs(rescored.power_kw - power_kw) > slack_kw
                else ""
            )
            reasons.append(f"Its layout {state} and scores {rescored.power_kw:,.4f} kW here{off}.")
        mismatches = list(self._mismatches(claim, power_kw, slack_kw, turbines))
        objective = (
            self._objective(power_kw, turbines) if len(self.definition.objective) == 1 else None
        )
        bound_kw = most[0] if most else None
        return Audit(
            claim.source,
            verdict,
            bound_kw,
            reasons + mismatches + notes,
            not mismatches,
            objective,
            rescored,
            reading,
        )

    def _verdict_on_objective(self, value: float, turbines: int | None) -> tuple[str, str]:
        """The verdict on a claim that states its objective, and no power."""
        sign = float(self.problem.signs[0])
        mildest = sign * value + _last_digit(value) / 2 + 1e-12 * abs(value)  # as a loss
        claim = f"Its objective of {value:.8g}"
        bound = self._best.bound
        is_covered = turbines is None or self.problem.turbines in (None, turbines)
        if bound is not None and is_covered and mildest < sign * bound.item():
            return "impossible", (
                f"{claim} passes what this model allows: {bound.item():.8g}, by"
                f" {self._best.bound_method}."
            )
        losses = [
            sign * float(np.ravel(each.objective)[0])
            for each in self._known + self.found
            if each.feasible and turbines in (None, each.turbines)
        ]
        if not losses:
            return "unknown", f"{claim} has no known layout to be compared with."
        reached = f"{sign * min(losses):.8g}"
        if min(losses) <= mildest:
            return "possible", f"{claim} is within reach: a known layout gives {reached}."
        return "unknown", (
            f"{claim} is better than the {reached} of the best layout known here, and passes no"
            " bound. Its layout would settle it."
        )

    def _verdict(
        self, power_kw: float, slack_kw: float, turbines: int, most: tuple[float, str] | None
    ) -> tuple[str, list[str], str]:
        """The verdict, its reasons, and the reading that may explain an impossible claim."""
        least_kw, claim = (
            (power_kw - slack_kw) * (1 - 1e-12),
            f"{power_kw:,.1f} kW from {turbines} turbines",
        )
        if most and least_kw > most[0]:
            excess = f" {power_kw / most[0] - 1:.2%}" if most[0] else ""
            reasons = [
                f"{claim} is{excess} above what this model allows: {most[0]:,.3f} kW, by {most[1]}."
            ]
            quick = most_power_kw(self.problem, turbines)
            if quick and least_kw <= quick[0]:  # then the variants' quick bounds say nothing
                reasons.append("Another reading of the wake model or of the wind may explain it.")
                return "impossible", reasons, ""
            variants = list(self._variants(turbines))
            # The plainest reading of each bound.
            distinct = {round(kw, 3): name for name, kw in reversed(variants)}
            fitting = {name: kw for kw, name in sorted(distinct.items()) if least_kw <= kw}
            if within := [f"{name} ({kw:,.3f} kW)" for name, kw in fitting.items()]:
                reasons.append(
                    f"It lies within the bound of a wake with {'; or with '.join(within)}."
                )
            elif variants:
                reasons.append(
                    "It also passes the bounds of all the readings of the wake model that we know."
                )
            return "impossible", reasons, min(fitting, key=len, default="")
        reached_kw = self._reached_kw(turbines)
        if least_kw <= reached_kw:
            reason = f"{claim} is within reach: a known layout gives {reached_kw:,.3f} kW."
            return "possible", [reason], ""
        known = (
            f"above the {reached_kw:,.3f} kW of the best layout known here"
            if reached_kw
            else "of a count for which no layout is known here"
        )
        bound = (
            f"below the bound of {most[0]:,.3f} kW, by {most[1]}" if most else "no bound is known"
        )
        return "unknown", [f"{claim} is {known}, and {bound}. Its layout would settle it."], ""


def audit_published(
    definition: ProblemDefinition, catalog: Catalog | None = None, found: Iterable[Layout] = ()
) -> list[Audit]:
    """One audit for each of the entry's published results.

    `found` are layouts that count as known beside the catalogue's, such as a study's own.
    """
    if not definition.published:
        return []
    auditor = Auditor(definition, catalog or Catalog())
    auditor.found += map(auditor.problem.assess_layout, found)
    return [auditor.audit(claim) for claim in definition.published]
