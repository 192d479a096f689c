"""One node of branch and bound: bound it, and then prune it, keep it or branch on it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from layoutbench.bounds import partials
from layoutbench.bounds.ceilings import Ceilings
from layoutbench.bounds.check import Checker
from layoutbench.bounds.counts import Incumbents
from layoutbench.bounds.factors import NARROWEST, Factors, factors_of
from layoutbench.bounds.relaxation import Estimate, Relaxation, Start
from layoutbench.bounds.rounding import offer_rounded
from layoutbench.bounds.terms import FREE, Terms
from layoutbench.spec import Floats, Integers

FEW_COMPLETIONS = 2000  # so many layouts are scored one by one
_STEPS = 40  # of the optimizer, in one stage
_MOST_STAGES = 40
_COOLING = 3.0
_CONVERGED = 0.01  # the mismatch at which a stage ends early
# A stage that gains less than this share of the smoothing's cost is followed by a colder.
_STALLED = 0.15
_HOTTEST, _COLDEST = 1e-2, 1e-9  # as shares of a table's interaction
_ENTROPY = 3.0  # of a typical factor: its smoothing costs this many times the temperature
_WIDE_GAP = 0.005  # a root that the linear coupling leaves this open gets the semidefinite one
_SETUP_EVALUATIONS = 25  # what building and checking a relaxation costs


@dataclass(frozen=True)
class Node:
    """The layouts that complete a partial one and have the counts of one row.

    Attributes:
        row: The row of counts.
        bound_kw: A checked bound on their power.
        partial: None for the root of a row that has not been worked on.
        factors: Those of its root.
        start: Where its relaxation goes on from.
        temperature: That of its next stage, or None for the hottest.
        stages: How many stages a root has had. It is None once the node is to be split.
    """

    row: int
    bound_kw: float
    partial: Integers | None = None
    factors: Factors | None = None
    start: Start | None = None
    temperature: float | None = None
    stages: int | None = 0


@dataclass
class Outcome:
    """What became of a node.

    Attributes:
        nodes: Those that take its place.
        closed_kw: A checked bound on its layouts that lie in none of them.
        all_rows_kw: A checked bound for every row of counts, if its certificate gives one.
        method: The relaxation that was used, if any.
        work_ns: An estimate of the time taken, which is the same on any machine.
    """

    nodes: list[Node] = field(default_factory=list)
    closed_kw: float = -np.inf
    all_rows_kw: Floats | None = None
    method: str = ""
    work_ns: float = 1e6


def _with_margin(needed_kw: float) -> float:
    """What the optimizer aims at, since the checker adds a little for rounding."""
    return needed_kw - 5e-8 * abs(needed_kw)


def _temperature_for(gap_kw: float, factors: Factors) -> float:
    """The temperature at which smoothing costs about as much as the gap that is left."""
    return gap_kw / (_ENTROPY * len(factors.need))


class NodeSolver:
    """Works on the nodes of one search. Several threads may use it at once.

    Args:
        terms: The grid's terms.
        counts: The rows of counts by group.
        incumbents: The best layouts known. Better ones are added.
        symmetries: As `symmetry.symmetries` gives them.
        tolerance: A node is closed if it cannot beat the incumbents by more than this share.
        must_stop: Whether to stop optimizing, and give the bound that has been reached.
    """

    def __init__(
        self,
        terms: Terms,
        counts: Integers,
        incumbents: Incumbents,
        symmetries: Integers,
        tolerance: float,
        must_stop: Callable[[], bool],
    ) -> None:
        self._terms, self._counts, self._incumbents = terms, counts, incumbents
        self._symmetries, self._tolerance, self._must_stop = symmetries, tolerance, must_stop
        self.ceilings, self._checker = Ceilings(terms), Checker(terms)
        self._last_roots: dict[int, Node] = {}  # the latest state of some rows' roots

    def _needed_kw(self, node: Node) -> float:
        return self._incumbents.needed_kw(self._counts[node.row], node.bound_kw, self._tolerance)

    def solve(self, node: Node) -> Outcome:
        terms, counts, outcome = self._terms, self._counts[node.row], Outcome()
        partial = node.partial
        if partial is None:
            partial, outcome.closed_kw = self.ceilings.first_partial(counts, self._needed_kw(node))
        partial = partials.settled(terms, partial, counts)
        if partial is None:
            return outcome
        has_few = partials.completion_count(terms, partial, counts) <= FEW_COMPLETIONS
        if has_few or (partial == FREE).sum() < NARROWEST:
            X = self._incumbents.vectors(partials.completions(terms, partial, counts))
            outcome.closed_kw = max(outcome.closed_kw, self._incumbents.offer(X).max())
            return outcome
        node = replace(node, partial=partial)
        self._relax(node if node.factors else self._new_root(node), outcome)
        return outcome

    def _new_root(self, node: Node) -> Node:
        """With the factors and multipliers of the nearest counts that have the same free places."""
        assert node.partial is not None
        roots = self._last_roots.values()
        alike = [root for root in roots if np.all(root.partial == node.partial)]
        if not alike:
            return replace(node, factors=factors_of(self._terms, node.partial))
        counts = self._counts
        near = min(alike, key=lambda root: np.abs(counts[root.row] - counts[node.row]).sum())
        assert near.factors is not None
        temperature = _temperature_for(node.bound_kw - self._needed_kw(node), near.factors)
        return replace(node, factors=near.factors, start=near.start, temperature=temperature)

    def _stage(
        self, relaxation: Relaxation, temperature: float, needed_kw: float
    ) -> tuple[Estimate, float]:
        """Some steps at one temperature. Gives the last estimate, and the second half's gain."""
        smooth_kw = []
        for estimate in islice(relaxation.improve(temperature), _STEPS):
            smooth_kw.append(estimate.smooth_kw)
            has_converged = len(smooth_kw) > 8 and estimate.mismatch < _CONVERGED
            if has_converged or estimate.bound_kw < _with_margin(needed_kw) or self._must_stop():
                break
        return estimate, smooth_kw[len(smooth_kw) // 2] - smooth_kw[-1]

    def _optimize(self, node: Node, relaxation: Relaxation) -> tuple[Estimate, float | None]:
        """A root gets one stage, since each tightens all rows. Any other node gets all it needs.

        Gives the last estimate, and the next temperature, or None if more stages would be in vain.
        """
        assert node.factors is not None
        needed_kw, scale_kw = self._needed_kw(node), relaxation.interaction_kw
        temperature = min(node.temperature or np.inf, _HOTTEST * scale_kw)
        is_root, first_stages = node.stages is not None, 2
        for stage in range(node.stages or 0, _MOST_STAGES):
            estimate, gain_kw = self._stage(relaxation, temperature, needed_kw)
            if estimate.bound_kw < _with_margin(needed_kw) or self._must_stop():
                return estimate, temperature
            # New scopes can upset a half's multipliers by far more than its parent's gap. They
            # would not recover at the parent's temperature.
            warmer = _temperature_for(estimate.bound_kw - needed_kw, node.factors) / _COOLING
            if not is_root and stage == 0 and warmer > temperature:
                temperature, first_stages = min(warmer, _HOTTEST * scale_kw), 5
                continue
            smoothing_kw = estimate.bound_kw - estimate.floor_kw
            # The gap that neither a lower temperature nor more steps are likely to close.
            lasting_kw = estimate.floor_kw - 2 * gain_kw - needed_kw
            is_trusted = estimate.mismatch < relaxation.coupling.trusted_mismatch
            # A root's bound is reported, so it is taken closer to its limit.
            margin = (1 if is_root else 0) if is_trusted else (50 if is_root else 5)
            # A half that splits before it has bettered its parent's bound repeats the same work.
            has_progressed = is_root or estimate.bound_kw < node.bound_kw or stage >= first_stages
            if has_progressed and lasting_kw > margin * smoothing_kw:
                break
            if (is_trusted and gain_kw < _STALLED * smoothing_kw) or stage % 3 == 2:
                temperature /= _COOLING
            if temperature < _COLDEST * scale_kw or stage + 1 == _MOST_STAGES:
                break
            if is_root:
                return estimate, temperature
        return estimate, None

    def _relax(self, node: Node, outcome: Outcome) -> None:
        assert node.partial is not None and node.factors is not None
        partial, factors, counts = node.partial, node.factors, self._counts[node.row]
        relaxation = Relaxation(self._terms, factors, partial, counts, node.start)
        estimate, next_temperature = self._optimize(node, relaxation)
        end = relaxation.end()
        outcome.method = relaxation.coupling.method
        outcome.work_ns += (relaxation.evaluations + _SETUP_EVALUATIONS) * relaxation.evaluation_ns

        if (partial == FREE).all():
            outcome.all_rows_kw = self._checker.bounds_kw(end.certificate, self._counts)
            checked_kw = outcome.all_rows_kw[node.row]
        else:
            checked_kw = self._checker.bounds_kw(end.certificate, counts[None])[0]
        node = replace(node, bound_kw=min(node.bound_kw, float(checked_kw)), start=end)
        if node.stages is not None:
            self._remember(node)
        if node.bound_kw > (needed_kw := self._needed_kw(node)):
            offer_rounded(self._terms, self._incumbents, partial, counts, estimate)

        # The checker allows for wakes that raise power. The optimizer does not, so cannot help.
        is_misled = estimate.bound_kw < _with_margin(needed_kw)
        is_wide = estimate.floor_kw - self._needed_kw(node) > _WIDE_GAP * node.bound_kw
        if node.bound_kw <= self._needed_kw(node):
            outcome.closed_kw = max(outcome.closed_kw, node.bound_kw)
        elif node.stages is not None and next_temperature and not is_misled:
            outcome.nodes = [replace(node, temperature=next_temperature, stages=node.stages + 1)]
        elif node.stages is not None and not factors.are_dense and is_wide:
            stronger = replace(factors, are_dense=True)
            outcome.nodes = [Node(node.row, node.bound_kw, partial, stronger)]
        else:
            covariance = estimate.spread @ estimate.spread.T
            place = relaxation.free[(covariance**2).sum(axis=1).argmax()]
            temperature = max(end.temperature, _temperature_for(node.bound_kw - needed_kw, factors))
            outcome.nodes = [
                replace(node, partial=half, temperature=temperature, stages=None)
                for half in partials.split(partial, place, self._symmetries)
            ]

    def _remember(self, root: Node) -> None:
        latest = self._last_roots | {root.row: root}
        self._last_roots = dict(list(latest.items())[-32:])
