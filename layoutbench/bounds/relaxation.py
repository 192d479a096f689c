"""The search for good multipliers. Nothing here is trusted: check.py works out what they prove.

The bound is a sum of maxima: one over each factor's patterns, and the coupling's. Each is smoothed
to a log-sum-exp at a temperature, and L-BFGS lowers the sum.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from layoutbench.bounds.check import Certificate
from layoutbench.bounds.couplings import Linear, Semidefinite
from layoutbench.bounds.factors import Factors
from layoutbench.bounds.kernels import FORBIDDEN, LANE_BITS, add_terms, soft_maxima
from layoutbench.bounds.lbfgs import descend
from layoutbench.bounds.terms import FREE, Terms
from layoutbench.compiled.simd import zeros
from layoutbench.spec import Floats, Integers


class Estimate(NamedTuple):
    """What the optimizer believes at one point.

    Attributes:
        bound_kw: The bound of its multipliers.
        smooth_kw: The same with soft maxima, which is what it lowers.
        floor_kw: Once it has converged at this temperature, no multipliers give a bound below this.
        mismatch: How far a factor's mix of patterns is from the coupling's, at most. It is 0 once
            the optimizer has converged.
        chance: How likely each free place is to be built, in the relaxation's mix of layouts.
        spread: A matrix whose product with its transpose is the covariance of that mix.
    """

    bound_kw: float
    smooth_kw: float
    floor_kw: float
    mismatch: float
    chance: Floats
    spread: Floats


class Start(NamedTuple):
    """Where a relaxation ended, for a similar one to go on from. `chance` is for every place."""

    certificate: Certificate
    chance: Floats
    temperature: float


def _pairs(scopes: Integers) -> tuple[Integers, Integers, Integers]:
    """For each multiplier, its factor and its two positions a <= b in the scope."""
    b, a = np.tril_indices(scopes.shape[1])
    factor, pair = np.nonzero(scopes[:, b] >= 0)
    return factor, a[pair], b[pair]


def _warm_start(old: Certificate, scopes: Integers, value: Floats) -> Floats:
    """The old multipliers on new scopes. A place that has left a scope takes its `value`."""
    factor, a, b = _pairs(old.scopes)
    width = old.scopes.shape[1]
    matrices = np.zeros((len(scopes), width, width))
    matrices[factor, a, b] = matrices[factor, b, a] = old.multipliers
    match = (scopes[:, :, None] == old.scopes[:, None, :]).astype(float)
    gone = value[old.scopes] * ~match.any(axis=1)
    kept = match @ matrices @ match.transpose(0, 2, 1)
    absorbed = (match @ (matrices @ gone[:, :, None]))[:, :, 0]
    factor, a, b = _pairs(scopes)
    return kept[factor, a, b] + (a == b) * absorbed[factor, a]


class Relaxation:
    """The relaxation of one partial layout, at fixed counts.

    Its variables are the factors' multipliers, and then the coupling's own.

    Args:
        terms: The grid's terms.
        factors: How they are shared out.
        partial: The partial layout. Each group with free places must have a choice among them.
        counts: The turbines of each group in the whole layout.
        start: The end of another relaxation with the same factors, if there is one.
    """

    def __init__(
        self,
        terms: Terms,
        factors: Factors,
        partial: Integers,
        counts: Integers,
        start: Start | None,
    ) -> None:
        self._terms, self._owner, self._partial = terms, factors.owner, partial
        self.free = np.flatnonzero(partial == FREE)
        group, missing = terms.group[self.free], counts - terms.counts(partial == 1)
        self.coupling: Linear | Semidefinite = (
            Semidefinite(group, missing, len(factors.need))
            if factors.are_dense
            else Linear(group, missing)
        )
        self._chance = partial.astype(float)
        self._chance[self.free] = start.chance[self.free] if start else self.coupling.centre
        if start and np.array_equal(start.certificate.partial, partial):
            self._scopes = start.certificate.scopes
        else:
            self._scopes = factors.scopes(partial, self._chance)
        self._sizes = (self._scopes >= 0).sum(axis=1)
        self._first_entry = np.cumsum(2**self._sizes) - 2**self._sizes
        self._work = zeros(2, 2**factors.width)
        self._tables = self._filled_tables()
        self._index_pairs()
        self._multipliers = self._first_multipliers(start)
        self._diagonal = (start.certificate.diagonal if start else np.zeros(terms.places)).copy()
        self._own: Floats | None = None
        self.evaluations = 0

    # Building it

    def _filled_tables(self) -> Floats:
        terms, scopes = self._terms, self._scopes
        tables = zeros(int((2**self._sizes).sum()))
        live = np.flatnonzero(terms.of_targets(self._partial)[terms.target] != 0)
        owner = self._owner[live]
        is_target = scopes[owner] == terms.target[live, None]
        add_terms(
            terms.response,
            terms.point[live],
            terms.column[live],
            (terms.background + terms.wakes @ (self._partial == 1))[live],
            terms.wakes[live[:, None], scopes[owner]],
            np.where(is_target.any(axis=1), is_target.argmax(axis=1), -1),
            self._first_entry[owner],
            self._sizes[owner],
            self._work[0],
            tables,
        )
        factor, a, b = _pairs(scopes)
        clash = (a != b) & (terms.cell[scopes[factor, a]] == terms.cell[scopes[factor, b]])
        for index, both in zip(factor[clash], (2**a + 2**b)[clash], strict=True):
            patterns = np.arange(2 ** self._sizes[index])
            tables[self._first_entry[index] + patterns[patterns & both == both]] = FORBIDDEN
        return tables

    def _index_pairs(self) -> None:
        factor, a, b = _pairs(self._scopes)
        position = np.cumsum(self._partial == FREE) - 1  # of each place among the free ones
        self._place_a = position[self._scopes[factor, a]]
        self._place_b = position[self._scopes[factor, b]]
        self._matrix_entry = self._place_a * len(self.free) + self._place_b
        self._must_match = np.flatnonzero(a == b)
        first_pair = np.searchsorted(factor, factor)
        # The multipliers of each pair's two places alone.
        self._single_a = first_pair + a * (a + 3) // 2
        self._single_b = first_pair + b * (b + 3) // 2

    def _lone_gains(self) -> Floats:
        """Multipliers that give each place what it alone adds to the table."""
        factor, a, b = _pairs(self._scopes)
        empty = self._first_entry[factor]
        return (a == b) * (self._tables[empty + 2**a] - self._tables[empty])

    def _first_multipliers(self, start: Start | None) -> Floats:
        if start is None:
            return self._lone_gains()
        multipliers = _warm_start(start.certificate, self._scopes, self._chance)
        if isinstance(self.coupling, Linear):  # where a scope has changed, a pair no longer cancels
            entry = self._matrix_entry
            surplus = np.bincount(entry, multipliers)[entry] / np.bincount(entry)[entry]
            multipliers -= (self._place_a != self._place_b) * surplus
        return multipliers

    @property
    def interaction_kw(self) -> float:
        """How far a typical table is from linear, which sets the scale of the temperature."""
        factor = _pairs(self._scopes)[0]
        empty = self._tables[self._first_entry]
        full = self._tables[self._first_entry + 2**self._sizes - 1]
        lone = np.bincount(factor, self._lone_gains())
        off_kw = np.abs(np.where(full > FORBIDDEN, full - empty, 0.0) - lone)
        return float(max(off_kw.mean(), 1e-3 * np.abs(lone).mean(), 1e-9))

    @property
    def evaluation_ns(self) -> float:
        """A rough time for one evaluation."""
        own_ns = 2e5 + 1.3 * len(self._tables) + 40 * len(self._multipliers)
        return own_ns + self.coupling.evaluation_ns

    # The smoothed bound

    def _summed(self, multipliers: Floats) -> Floats:
        free = len(self.free)
        summed: np.ndarray = np.bincount(self._matrix_entry, multipliers, free * free)
        return summed.reshape(free, free)

    def _smoothed(self, x: Floats, temperature: float) -> tuple[float, Floats]:
        """The smoothed bound and its gradient. It also sets `_estimate`."""
        self.evaluations += 1
        multipliers, own = x[: len(self._multipliers)], x[len(self._multipliers) :]
        moments = np.empty(len(multipliers))
        step, work = self._work
        hard, soft, mean = soft_maxima(
            self._tables, self._sizes, multipliers, temperature, LANE_BITS, step, work, moments
        )
        coupled = self.coupling.smoothed(self._summed(multipliers), own, temperature)
        by_multiplier = coupled.moments.ravel()[self._matrix_entry] - moments
        gradient = np.concatenate([by_multiplier, coupled.by_own])
        self._estimate = Estimate(
            bound_kw=hard + coupled.hard,
            smooth_kw=soft + coupled.soft,
            floor_kw=mean + coupled.mean,
            mismatch=np.abs(gradient[self._must_match]).max(),
            chance=coupled.moments.diagonal(),
            spread=coupled.spread,
        )
        return self._estimate.smooth_kw, gradient

    def _preconditioner(self, temperature: float) -> Callable[[Floats], Floats]:
        """A guess at the inverse of the Hessian.

        Products of x - mean are nearly uncorrelated within a factor, unlike those of x. And the
        coupling feels only the sum of a pair's multipliers, so only a change of that is damped.
        """
        pairs, entry = len(self._multipliers), self._matrix_entry
        mean = 0.1 * self.coupling.centre + 0.9 * self._chance[self.free].clip(0, 1)
        variance = mean * (1 - mean)
        a, b, is_single = self._place_a, self._place_b, self._place_a == self._place_b
        double = np.flatnonzero(~is_single)
        rows = np.concatenate([np.arange(pairs), self._single_a[double], self._single_b[double]])
        columns = np.concatenate([np.arange(pairs), double, double])
        values = np.concatenate([np.ones(pairs), -mean[b[double]], -mean[a[double]]])
        centre = sparse.csr_array((values, (columns, rows)), shape=(pairs, pairs))
        uncentre = centre.T.tocsr()

        scales = self.coupling.scales(variance, temperature)
        full_step = temperature / (variance[a] * np.where(is_single, 1.0, variance[b]))
        curvature = np.where(is_single, scales.single_curvature, scales.pair_curvature)
        damping = full_step / (1 / curvature + np.bincount(entry, full_step)[entry])
        # The semidefinite coupling's constant takes back what each step adds at the mean.
        at_mean = np.zeros(pairs + len(scales.own_step))
        if isinstance(self.coupling, Semidefinite):
            at_mean[:-1] = np.append(mean[a] * np.where(is_single, 1.0, mean[b]), -variance)

        def precondition(gradient: Floats) -> Floats:
            centred = gradient - at_mean * gradient[-1]
            step = full_step * (centre @ centred[:pairs])
            step -= damping * np.bincount(entry, step)[entry]
            result = np.concatenate([uncentre @ step, scales.own_step * centred[pairs:]])
            result[-1] -= at_mean @ result
            return result

        return precondition

    def improve(self, temperature: float) -> Iterator[Estimate]:
        """Lower the smoothed bound step by step, for as long as the caller goes on."""
        if self._own is None:
            summed = self._summed(self._multipliers)
            self._own = self.coupling.initial_own(summed, self._diagonal[self.free], temperature)
        self._temperature, pairs = temperature, len(self._multipliers)
        first = np.concatenate([self._multipliers, self._own])
        precondition = self._preconditioner(temperature)
        for x in descend(lambda x: self._smoothed(x, temperature), first, precondition):
            self._multipliers, self._own = x[:pairs], x[pairs:]
            self._chance[self.free] = self._estimate.chance
            yield self._estimate

    def end(self) -> Start:
        """The certificate of the last point that `improve` gave."""
        assert self._own is not None
        diagonal = np.zeros(self._terms.places)
        diagonal[self.free] = self.coupling.diagonal(self._summed(self._multipliers), self._own)
        certificate = Certificate(
            self._partial, self._owner, self._scopes, self._multipliers, diagonal
        )
        return Start(certificate, self._chance.copy(), self._temperature)
