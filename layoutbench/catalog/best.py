"""The best that is known on a problem: a bound, and the best derived or stored layout."""

from dataclasses import dataclass, replace

import numpy as np
from pymoo.core.problem import Problem

from layoutbench.bounds.objective import TOLERANCE, Bound, best_rows, bound_of, lead
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.entries import Catalog
from layoutbench.catalog.problems import stored_record
from layoutbench.catalog.stored_bounds import StoredBound, caps_of, stored_bounds
from layoutbench.errors import InputError
from layoutbench.farm.layout import Layout
from layoutbench.objectives.base import Offer
from layoutbench.problems.assessment import Assessment
from layoutbench.problems.base import LayoutProblem, offers_of
from layoutbench.spec import Floats


@dataclass(frozen=True)
class Best:
    """What is known of a problem's optimum.

    Attributes:
        layouts: The best one, or a front, or none.
        origin: Where they come from.
        bound: What no layout can pass, (points, objectives), in natural units.
        bound_note: Where a stored bound comes from, or why the bound is weak.
        proven: Whether no layout can beat these by more than the tolerance.
        was_searched: Whether the bound is the stored result of a search that suits this problem.
    """

    layouts: list[Assessment]
    origin: str
    bound: Floats | None
    bound_method: str
    bound_note: str = ""
    proven: bool = False
    was_searched: bool = False

    @property
    def values(self) -> Floats:
        return np.array([np.ravel(layout.objective) for layout in self.layouts])


def best_of(
    problem: LayoutProblem, scored: list[tuple[Assessment, str]], bound: Bound | None
) -> Best:
    """From layouts with their origins, of which the first wins a tie.

    Raises:
        InputError: If a layout passes the bound, which a stored bound that was edited can cause.
    """
    scored = [(layout, origin) for layout, origin in scored if layout.feasible]
    F = np.array([np.ravel(layout.objective) for layout, _ in scored]).reshape(-1, problem.n_obj)
    F = F * problem.signs
    if scored:
        rows = best_rows(F)
        scored = [scored[row] for row in rows[np.argsort(F[rows, -1], kind="stable")]]
    if bound and (lead(F, bound.F) > TOLERANCE).any():
        raise InputError(
            f"on {problem.name()}, a layout passes the bound by {bound.method}, so that bound is"
            " wrong. If it is stored, remove it from problems/bounds"
        )
    return Best(
        layouts=[layout for layout, _ in scored],
        origin=scored[0][1] if scored else "",
        bound=bound.F * problem.signs if bound else None,
        bound_method=bound.method if bound else "",
        proven=bound is not None and bool((lead(bound.F, F) <= TOLERANCE).all()),
    )


def catalogued_layouts(definition: ProblemDefinition, catalog: Catalog) -> list[tuple[Layout, str]]:
    """The stored best layouts and the published ones, each with its origin."""
    layouts = []
    if record := stored_record(definition, catalog):
        for stored in record.get("front") or [record["layout"]]:
            layouts.append(
                (definition.stored_layout(stored, record.get("turbine_types")), record["command"])
            )
    published = [each for each in definition.published if each.layout]
    return layouts + [
        (definition.stored_layout(each.layout or ""), each.source) for each in published
    ]


def layouts_by_count(
    definition: ProblemDefinition, stored: list[StoredBound], turbines: int | None
) -> list[tuple[Layout, str]]:
    """Those that are stored with the bounds, for one count or for all, each with its origin."""
    layouts = [
        (definition.stored_layout(rows), each.command) for each in stored for rows in each.layouts
    ]
    return [(layout, origin) for layout, origin in layouts if turbines in (None, layout.new)]


def _tightest_bound(problem: LayoutProblem, stored: list[StoredBound]) -> Bound | None:
    bound = bound_of(problem, caps_of(stored))
    if not (stored and problem.definition and Offer.BOUND in offers_of(problem)):
        return bound
    own = stored[0]
    if own.problem != problem.definition.fingerprint or own.bound is None:
        return bound
    F = np.array([[own.bound]]) * problem.signs
    return Bound(F, own.method) if bound is None or (bound.X is None and bound.F < F) else bound


def known_best(problem: Problem, catalog: Catalog) -> Best:
    """The stored bound and the best feasible layouts, scored again. It makes no search."""
    if not isinstance(problem, LayoutProblem):
        return Best([], "", None, "")
    definition = problem.definition if isinstance(problem.definition, ProblemDefinition) else None
    stored: list[StoredBound] = stored_bounds(definition, catalog) if definition else []
    bound = _tightest_bound(problem, stored)
    scored: list[tuple[Assessment, str]] = []
    if bound and bound.X is not None:
        scored = [(problem.assess_vector(x), bound.method) for x in bound.X]
    elif definition:
        layouts = catalogued_layouts(definition, catalog)
        if problem.n_obj > 1 or not stored_record(definition, catalog):
            layouts += layouts_by_count(definition, stored, problem.turbines)
        scored = [(problem.assess_layout(each), origin) for each, origin in layouts]
    best = best_of(problem, scored, bound)
    if not (definition and stored and best.bound_method == stored[0].method):
        return best
    first = stored[0]
    return replace(
        best,
        bound_note=f"It is stored, from `{first.command}`.",
        was_searched=first.problem == definition.fingerprint or bool(first.layouts),
    )
