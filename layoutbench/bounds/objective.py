"""From a bound on power to a bound on a problem's objectives, and to the layouts that reach it."""

from dataclasses import dataclass

import moocore
import numpy as np
from pymoo.core.problem import Problem

from layoutbench.bounds import wake_free
from layoutbench.bounds.lines import PowerBound, has_line_bound
from layoutbench.farm.constants import TIE
from layoutbench.objectives.base import Offer
from layoutbench.problems.base import LayoutProblem, offers_of
from layoutbench.problems.grid import GridProblem
from layoutbench.problems.pymoo_rows import measure
from layoutbench.spaces.base import Counts
from layoutbench.spec import Floats, Integers

TOLERANCE = 1e-6  # a layout is proven optimal if no other can beat it by more than this share


@dataclass(frozen=True)
class PowerCaps:
    """For some numbers of new turbines, a power that no feasible layout can pass."""

    by_count: dict[int, float]
    method: str

    def at(self, turbines: Integers) -> Floats:
        """The cap for each count, or inf where none is known."""
        return np.array([self.by_count.get(count, np.inf) for count in turbines.tolist()])


@dataclass(frozen=True)
class Bound:
    """F (points, objectives) that no layout dominates: one value, or a front.

    X, if it is known, holds layouts that reach it under the full model. They are proven optima.
    """

    F: Floats
    method: str
    X: np.ndarray | None = None


def most_power_kw(
    problem: LayoutProblem, turbines: int, root: bool = True
) -> tuple[float, str] | None:
    """A power that no layout of that many new turbines can pass, and how it is known."""
    if isinstance(problem, GridProblem) and has_line_bound(problem):
        power = PowerBound(problem, root)
        return (
            (float(power.table[turbines].max()), power.method)
            if turbines < len(power.table)
            else None
        )
    farms = wake_free.wake_free_farms(problem, turbines, turbines)
    return None if farms is None else (float(farms[1].max()), wake_free.METHOD)


def best_rows(F: Floats) -> Integers:
    return np.flatnonzero(moocore.is_nondominated(F)) if F.shape[1] > 1 else F.argmin(axis=0)


def lead(F: Floats, known: Floats) -> Floats:
    """By what share each row of F beats all rows of `known`, in the objective where it does most."""
    least = np.full(len(F), np.inf)
    for first in range(0, len(known), 64):
        some = known[first : first + 64, None]
        ahead = (some - F) / np.maximum(np.abs(some), 1e-300)
        least = np.minimum(least, ahead.max(axis=2).min(axis=0))
    return least


def _bound_from(
    problem: LayoutProblem, power_kw: Floats, counts: Counts, method: str, caps: PowerCaps | None
) -> tuple[Bound, Integers]:
    """From a bound on the power at each of these counts. Also gives the rows that decide it."""
    F = problem.farm_scorer.of_totals(power_kw, counts)
    if caps:
        capped_kw = np.minimum(power_kw, caps.at(counts.by_type.sum(axis=1)))
        best = best_rows(F)
        if (capped_kw[best] < power_kw[best] * (1 - TIE)).any():
            F, method = problem.farm_scorer.of_totals(capped_kw, counts), caps.method
    best = best_rows(F)
    return Bound(F[best], method), best


def bound_of(problem: Problem, caps: PowerCaps | None = None) -> Bound | None:
    """The bound that needs no search, lowered to the caps if there are any.

    None where the model or an objective is a user's own, since nothing is known of those.
    """
    if not (isinstance(problem, LayoutProblem) and Offer.BOUND in offers_of(problem)):
        return None
    if isinstance(problem, GridProblem) and has_line_bound(problem):
        return _by_lines(problem, caps)
    space = problem.space
    farms = wake_free.wake_free_farms(problem, space.fewest_turbines, space.most_turbines)
    if farms is None:
        return None
    by_type, power_kw = farms
    counts = Counts(by_type, np.zeros(len(by_type), dtype=np.int64))
    return _bound_from(problem, power_kw, counts, wake_free.METHOD, caps)[0]


def _by_lines(problem: GridProblem, caps: PowerCaps | None) -> Bound:
    power = PowerBound(problem)
    turbines, penalised = np.nonzero(np.isfinite(power.table))
    wanted = (turbines >= problem.space.fewest_turbines) & (turbines <= problem.space.most_turbines)
    turbines, penalised = turbines[wanted], penalised[wanted]
    counts = Counts(np.outer(turbines, np.arange(len(problem.fleet.types)) == 0), penalised)
    bound, best = _bound_from(problem, power.table[turbines, penalised], counts, power.method, caps)
    reaching = []
    for point, F in zip(best, bound.F, strict=True):
        candidates = np.array(power.layouts(turbines[point], penalised[point]))
        found, violation = measure(problem, candidates)
        reaches = (found <= F + TIE * np.abs(F)).all(axis=1) & (violation == 0)
        if not reaches.any():
            return bound
        reaching.append(candidates[reaches.argmax()])
    return Bound(bound.F, bound.method, np.array(reaching))
