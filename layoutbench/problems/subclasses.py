"""Catching the usual mistakes of a user's subclass of GridProblem or ContinuousProblem."""

from typing import Any

import numpy as np

from layoutbench.errors import InputError, warn
from layoutbench.problems.base import LayoutProblem
from layoutbench.problems.running import uncounted
from layoutbench.spaces.base import LayoutSpace
from layoutbench.spaces.grid import GridSpace
from layoutbench.spec import Floats

_PROBES = 4
_CURE = (
    "Write `self.n_ieq_constr += 1`, and add your column to those that super()._evaluate leaves in"
    ' out["G"], if it leaves any'
)


def check_subclass(problem: LayoutProblem) -> None:
    """Warn if the problem's class drops the site's rules from G, and note that on the problem.

    Raises:
        InputError: If it adds variables, or its G does not have the columns that it declares.
    """
    name, space = type(problem).__name__, problem.space
    if problem.n_var != space.n_var:
        raise InputError(
            f"{name} has {problem.n_var} variables, where the layout has {space.n_var}. A subclass"
            " cannot add or remove any, since sampling, repair and moves know only the layout's."
            " To choose among towers or rotors, use `types`"
        )
    if not problem.has_own_evaluation:
        return
    try:
        feasible, broken = _feasible_and_not(space)
        G = _constraints(problem, np.vstack([feasible, broken]))
    except Exception:
        return  # the class is not ready yet, or the first evaluation will report the error
    limits = len(problem.farm_scorer.limit_rows.column)
    if 0 < G.shape[1] != problem.n_ieq_constr:
        of_limits = f", {limits} of them for the limits" if limits else ""
        raise InputError(
            f"{name} gives G {G.shape[1]} column(s), but the problem has {problem.n_ieq_constr}"
            f" constraints{of_limits}. {_CURE}"
        )
    before, after = G[:_PROBES], G[_PROBES:]
    breaks_a_rule = np.array([bool(space.violations(space.layout(x))) for x in broken])
    # A column of the site's rules rises with each such change, and one of the user's own does not.
    rises = (after > np.maximum(before, 0))[breaks_a_rule]
    if breaks_a_rule.any() and not rises.all(axis=0).any():
        problem.dropped_rules = (
            f"{name} leaves the site's rules out of G, so G does not show a layout that breaks"
            f" them. {_CURE}."
        )
        warn(problem.dropped_rules)


def _feasible_and_not(space: LayoutSpace) -> tuple[np.ndarray, np.ndarray]:
    """Feasible decision vectors, and each with a small change that may break a rule."""
    rng = np.random.default_rng(0)
    feasible = space.sample(_PROBES, rng)
    broken = feasible.copy()
    if isinstance(space, GridSpace):
        # One more turbine, in a forbidden cell if there is one.
        preference = rng.random(broken.shape) + ~space.allowed - 2 * broken
        broken[range(_PROBES), preference.argmax(axis=1)] = True
    elif space.most_turbines > 1:
        broken[:, 2:4] = broken[:, :2] + space.spacing_m / 4
    return feasible, broken


def _constraints(problem: LayoutProblem, X: np.ndarray) -> Floats:
    """G as the problem's class computes it, (rows, columns)."""
    out: dict[str, Any] = {}
    with uncounted():
        problem._evaluate(X, out)
    G = out.get("G")
    if isinstance(G, list):  # pymoo takes a list for the columns
        G = np.column_stack(G)
    return np.zeros((len(X), 0)) if G is None else np.reshape(G, (len(X), -1))
