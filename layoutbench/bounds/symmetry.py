"""The turns and reflections of a grid that leave every layout's objective as it is."""

import numpy as np

from layoutbench.bounds.terms import Terms
from layoutbench.problems.grid import GridProblem
from layoutbench.spec import Floats, Integers

_SAME = 1e-11  # far below what the checker allows for rounding
_SQUARE = [
    np.diag([east, north])[order]
    for order in ([0, 1], [1, 0])
    for east in (1, -1)
    for north in (1, -1)
]


def _matching(points: Floats, moved: Floats) -> Integers | None:
    """Which point each moved point lies on, if that pairs them all off."""
    distance = np.abs(moved[:, None] - points).sum(axis=2)
    nearest = distance.argmin(axis=1)
    pairs_off = distance.min(axis=1).max() < 1e-6 and len(set(nearest.tolist())) == len(points)
    return nearest if pairs_off else None


def _keeps_terms(terms: Terms, place: Integers, direction: Integers) -> bool:
    response = terms.response
    term = (place[:, None] * len(direction) + direction).ravel()
    curve = terms.point * response.stride + response.curve[terms.column]
    one, other = np.unique([curve, curve[term]], axis=1)
    share = response.share[terms.column]
    pairs = [
        (share[term], share),
        (response.coef[one], response.coef[other]),
        (terms.background[term], terms.background),
        (terms.wakes[term][:, place], terms.wakes),
    ]
    return all(np.allclose(moved, fixed, rtol=_SAME, atol=0) for moved, fixed in pairs)


def symmetries(problem: GridProblem, terms: Terms) -> Integers:
    """Where each symmetry takes each place, (symmetries, places). The identity is one of them.

    Geometry only proposes them. Each is then tested on the wakes and the curves themselves.
    """
    found = [np.arange(terms.places)]
    # A further constraint need not be symmetric.
    if terms.targets > terms.places or problem.n_ieq_constr > problem.space.n_constraints:
        return np.array(found)
    if problem.space.grid.is_fine and problem.space.spacing.stretch > 1:  # nor need an ellipse
        return np.array(found)
    rose = problem.farm.directions()
    assert rose is not None  # `obstacle_to_terms` has asked for it
    xy = np.column_stack(np.divmod(terms.cell, problem.space.grid.columns))[:, ::-1] * [1.0, -1.0]
    xy -= (xy.min(axis=0) + xy.max(axis=0)) / 2
    angle = np.radians(rose[0])
    upwind = np.column_stack([np.sin(angle), np.cos(angle)])
    for turn in _SQUARE[1:]:
        place = _matching(
            np.column_stack([xy, terms.group]), np.column_stack([xy @ turn, terms.group])
        )
        direction = _matching(upwind, upwind @ turn)
        if place is not None and direction is not None and _keeps_terms(terms, place, direction):
            found.append(place)
    return np.array(found)
