"""One number for a loop of moves, where a problem has several objectives or has limits."""

import math

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import Record, inner, kernel, record
from layoutbench.compiled.links import Link
from layoutbench.farm.constants import INFEASIBLE, WORST
from layoutbench.farm.layout import LayoutBatch
from layoutbench.metering.archive import Archive, new_archive, offer
from layoutbench.objectives.base import Farm
from layoutbench.problems.base import LayoutProblem
from layoutbench.spec import Floats, Integers

_POINTS_AN_OBJECTIVE = 200  # of a front, for each objective beyond the first


class Scalarization(Bundle):
    """Several objectives as one, by a smooth maximum:

        width log sum(weights exp(z / width)), with z = (F - centre) / scale.

    A large width makes it the weighted sum of z. A small one makes it the worst z, which holds a
    walk near the centre, even where the front bends inwards.
    """

    centre: Floats
    scale: Floats
    weights: Floats
    shape: Record  # width
    penalty: Record  # see Ranker


@inner
def _scalarized(aim: Scalarization, F: Floats) -> float:
    width = aim.shape.width
    worst = -math.inf
    for n in range(len(F)):
        worst = max(worst, (F[n] - aim.centre[n]) / aim.scale[n])
    total = 0.0
    for n in range(len(F)):
        z = (F[n] - aim.centre[n]) / aim.scale[n]
        total += aim.weights[n] * math.exp((z - worst) / width)
    return worst + width * math.log(total)


@kernel
def rank(
    archive: Archive, aim: Scalarization, F: Floats, violation: float, xy: Floats, types: Integers
) -> float:
    """Offer a layout to the archive, and return the number that a loop minimises for it."""
    is_defined = True
    for value in F:
        is_defined &= value < WORST
    value = WORST if not is_defined else F[0] if len(F) == 1 else _scalarized(aim, F)
    aim.penalty.trial_value, aim.penalty.trial_violation = value, violation
    if is_defined or violation > 0:
        offer(archive, F, violation, xy, types)
    return INFEASIBLE * (2 - 1 / (1 + violation)) if violation > 0 else value


@kernel
def _rank_batch(
    archive: Archive, aim: Scalarization, F: Floats, violation: Floats, batch: LayoutBatch
) -> None:
    for n in range(len(F)):
        rank(archive, aim, F[n], violation[n], batch.xy[n], batch.type_index[n])


class _Ranking(Bundle):
    archive: Archive
    aim: Scalarization
    F: Floats  # of the layout on trial
    G: Floats


@kernel
def _rank_trial(ranking: _Ranking, farm: Farm) -> float:
    violation, new = 0.0, len(farm.slots)
    for excess in ranking.G:
        violation += max(excess, 0.0)
    return rank(ranking.archive, ranking.aim, ranking.F, violation, farm.xy[:new], farm.types[:new])


class Ranker:
    """Scalarizes a layout's F and G for a loop, and archives the best that it has seen.

    Attributes:
        penalty: While its `price` is above 0, a loop may cross a limit at that price for each unit
            of violation. It also holds the value and the violation of the current layout and of the
            trial, and the factor by which `accepts` adapts the price.
    """

    def __init__(self, problem: LayoutProblem) -> None:
        self._problem, self._space = problem, problem.space
        objectives, turbines = problem.n_obj, problem.space.most_turbines
        kept = max(1, _POINTS_AN_OBJECTIVE * (objectives - 1))
        if objectives > 1 and problem.turbines is None:
            kept = max(kept, min(turbines, 1000))  # a front may have a point for each count
        self._archive = new_archive(objectives, turbines, kept)
        ones = np.ones(objectives)
        fields = ("price", "factor", "value", "violation", "trial_value", "trial_violation")
        self.penalty, shape = record(**dict.fromkeys(fields, float)), record(width=float)
        shape.width = 1.0
        self._aim = Scalarization(0 * ones, ones.copy(), ones / objectives, shape, self.penalty)

    def for_kernels(self, F: Floats, G: Floats) -> Link:
        """`rank` for a Farm whose values a compiled loop has just written to these arrays."""
        return _rank_trial, _Ranking(self._archive, self._aim, F, G)

    def aim_at(self, centre: Floats, scale: Floats, weights: Floats, width: float) -> None:
        """Set the scalarization. It holds from the runner's next start."""
        aim = self._aim
        aim.centre[:], aim.scale[:], aim.weights[:] = centre, scale, weights / weights.sum()
        aim.shape.width = width

    @property
    def F(self) -> Floats:
        return self._archive.F[: self._archive.state.held].copy()

    @property
    def violation(self) -> float:
        """0 once a feasible layout is known."""
        return float(self._archive.state.violation)

    def vectors(self, rows: Integers | list[int]) -> np.ndarray:
        """The decision vectors of these rows of F."""
        return self._space.vectors(LayoutBatch(self._archive.xy[rows], self._archive.types[rows]))

    def rank(self, x: np.ndarray, F: Floats, violation: float) -> float:
        """`rank` for a layout that Python has scored through the meter."""
        new = self._space.new_turbines(x[None])
        return rank(self._archive, self._aim, F.copy(), violation, new.xy[0], new.type_index[0])

    def add(self, X: np.ndarray, F: Floats, violation: Floats) -> None:
        """Offer a batch that Python has scored through the meter."""
        new = self._space.new_turbines(X)
        _rank_batch(self._archive, self._aim, np.ascontiguousarray(F), violation, new)

    def take_new(self) -> tuple[np.ndarray, Floats, Floats]:
        """X, F and the violation of the layouts that have come in since the last call."""
        rows = np.flatnonzero(self._archive.is_new[: self._archive.state.held])
        self._archive.is_new[:] = False
        return self.vectors(rows), self._archive.F[rows], np.full(len(rows), self.violation)
