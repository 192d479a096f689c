"""Scoring rows of any pymoo problem, and ranking them."""

from collections.abc import Callable, Collection, Sequence

import numpy as np
from pymoo.core.meta import Meta
from pymoo.core.problem import Problem

from layoutbench.errors import InputError, unknown
from layoutbench.farm.constants import INFEASIBLE, WORST
from layoutbench.spec import Floats

Values = dict[str, np.ndarray]  # pymoo's `out`: F, G, H and whatever else was asked for
# From checked rows and the names of extra values, to pymoo's values and the constraint violation.
ScoreRows = Callable[[np.ndarray, Sequence[str]], tuple[Values, Floats]]
TURBINE_KW = "turbine_kw"
_PYMOO_VALUES = ("F", "G", "H")
_EQUALITY_TOLERANCE = 1e-4  # pymoo's


class DirectProblem(Problem):
    """A problem that can score rows without pymoo's copies, which cost more than a small batch."""

    def _score_rows(self, X: np.ndarray, extra: Sequence[str] = ()) -> tuple[Values, Floats]:
        """pymoo's values of checked rows, with those named in `extra`, and their violation."""
        raise NotImplementedError


def extra_names(out: Collection[str]) -> list[str]:
    """The names of the values that are asked for beside F, G and H."""
    return [name for name in out if name not in _PYMOO_VALUES]


def check_given(out: Values, names: Collection[str]) -> None:
    """Raise InputError for a name that the problem gave no value, where pymoo would fill in inf."""
    for name in names:
        if name not in _PYMOO_VALUES and out.get(name) is None:
            given = {*_PYMOO_VALUES, TURBINE_KW, *out} - {name}
            raise InputError(f"return_values_of: {unknown('value', name, given)}")


def violation_of(out: Values) -> Floats:
    """How far each row passes its constraints. It is 0 for a feasible row."""
    violation = np.zeros(len(out["F"]))
    if "G" in out:
        violation += np.maximum(out["G"], 0).sum(axis=1)
    if "H" in out:
        violation += np.maximum(np.abs(out["H"]) - _EQUALITY_TOLERANCE, 0).sum(axis=1)
    return violation


def pymoo_values(problem: Problem, X: np.ndarray, extra: Sequence[str] = ()) -> Values:
    """The values of checked rows, through pymoo's own `evaluate`."""
    is_wrapper = isinstance(problem, Meta)
    if not extra and not is_wrapper:
        return problem.evaluate(X.copy(), return_as_dictionary=True)
    names = ["F", *"G" * (problem.n_ieq_constr > 0), *"H" * (problem.n_eq_constr > 0), *extra]
    asked = [*_PYMOO_VALUES, *extra] if is_wrapper else names  # a wrapper counts on all three
    out = problem.evaluate(X.copy(), return_values_of=asked, return_as_dictionary=True)
    check_given({name: value for name, value in out.items() if not _is_filler(value)}, extra)
    return out


def _is_filler(value: np.ndarray) -> bool:
    return value.dtype.kind == "f" and bool(np.isposinf(value).all())


def values(problem: Problem, X: np.ndarray, extra: Sequence[str] = ()) -> tuple[Values, Floats]:
    """The values of checked rows and their constraint violation, from any pymoo problem."""
    if isinstance(problem, DirectProblem):
        return problem._score_rows(X, extra)
    out = pymoo_values(problem, X, extra)
    return out, violation_of(out)


def measure(problem: Problem, X: np.ndarray) -> tuple[Floats, Floats]:
    """F (rows, objectives) and the constraint violation (rows,)."""
    out, violation = values(problem, X)
    return out["F"], violation


def with_placeholders(F: Floats) -> Floats:
    """F with WORST in place of NaN and of either infinity, as our own objectives give it."""
    return np.where(np.isfinite(F), F, WORST)


def fitness(F: Floats, violation: Floats) -> Floats:
    """One number that ranks rows: F if feasible, and behind all those by the constraint violation."""
    if not np.count_nonzero(violation):
        return F[:, 0]
    return np.where(violation > 0, INFEASIBLE * (2 - 1 / (1 + violation)), F[:, 0])
