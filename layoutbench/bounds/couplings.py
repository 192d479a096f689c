"""Two ways to bound the sum of the factors' quadratics, over all layouts with the right counts.

Both work on the free places. `summed` is that sum as a matrix, with the linear terms on its
diagonal. `own` holds a coupling's own variables, which are optimised along with the multipliers.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import helmert
from scipy.optimize import brentq
from scipy.special import expit

from layoutbench.spec import Floats, Integers


class Smoothed(NamedTuple):
    """A coupling's part of the bound.

    Attributes:
        hard: The bound.
        soft: The same with soft maxima.
        mean: The mean that those soft maxima weigh.
        moments: The derivative of `soft` by `summed`: how likely each pair of places is to be
            built, and on the diagonal each place alone.
        by_own: Its derivative by the own variables.
        spread: A matrix whose product with its transpose is the covariance of the places.
    """

    hard: float
    soft: float
    mean: float
    moments: Floats
    by_own: Floats
    spread: Floats


class Scales(NamedTuple):
    """Guesses for the preconditioner: two curvatures by `summed`, and the own variables' steps."""

    single_curvature: float
    pair_curvature: float
    own_step: Floats


class Linear:
    """The linear coupling: each pair's multipliers cancel, so the highest linear terms win.

    It is a linear programme. Its own variables are each group's price for a turbine.

    Args:
        group: The group of each free place.
        missing: How many of each group's free places are to be built.
    """

    method = "a linear relaxation"
    trusted_mismatch = 0.05  # the optimizer may pause for long, so only this shows convergence

    def __init__(self, group: Integers, missing: Integers) -> None:
        groups, self._group = np.unique(group, return_inverse=True)
        self._missing = missing[groups]
        self.centre = (self._missing / np.bincount(self._group))[self._group]
        self.evaluation_ns = 0.0

    def _prices(self, linear: Floats) -> Floats:
        """For each group, halfway from the last place that is taken to the next."""
        falling = [-np.sort(-linear[self._group == each]) for each in range(len(self._missing))]
        return np.array(
            [row[n - 1 : n + 1].mean() for row, n in zip(falling, self._missing, strict=True)]
        )

    def initial_own(self, summed: Floats, diagonal: Floats, temperature: float) -> Floats:
        def surplus(price: float, linear: Floats, missing: int) -> float:
            return expit((linear - price) / temperature).sum() - missing

        prices = []
        for each, missing in enumerate(self._missing):
            linear = summed.diagonal()[self._group == each]
            low, high = linear.min() - 40 * temperature, linear.max() + 40 * temperature
            prices.append(brentq(surplus, low, high, (linear, missing)))
        return np.array(prices)

    def smoothed(self, summed: Floats, own: Floats, temperature: float) -> Smoothed:
        gain = summed.diagonal() - own[self._group]
        chance, paid = expit(gain / temperature), own @ self._missing
        return Smoothed(
            hard=paid + np.maximum(gain, 0.0).sum(),
            soft=paid + temperature * np.logaddexp(0.0, gain / temperature).sum(),
            mean=paid + chance @ gain,
            moments=np.diag(chance),
            by_own=self._missing.astype(float) - np.bincount(self._group, chance),
            spread=np.diag(np.sqrt(chance * (1 - chance))),
        )

    def scales(self, variance: Floats, temperature: float) -> Scales:
        own_step = temperature / np.bincount(self._group, variance)
        return Scales(variance.mean() / temperature, np.inf, own_step)

    def diagonal(self, summed: Floats, own: Floats) -> Floats:
        """The multipliers of x^2 - x that put each place's maximum at 0 or at 1."""
        linear = summed.diagonal()
        return -np.abs(linear - self._prices(linear)[self._group])


class Semidefinite:
    """The semidefinite coupling, in which the largest eigenvalue of a matrix is a bound.

    A layout is centre + axes w, where (1, w) has a fixed length. The coupling's own variables are a
    multiplier of x^2 - x for each place, and last a constant.

    Args:
        group: The group of each free place.
        missing: How many of each group's free places are to be built.
        factors: How many factors there are.
    """

    method = "a semidefinite relaxation"
    trusted_mismatch = 0.5

    def __init__(self, group: Integers, missing: Integers, factors: int) -> None:
        self.centre = missing[group] / np.bincount(group)[group]
        blocks = []
        for each, size in zip(*np.unique(group, return_counts=True), strict=True):
            blocks.append(np.zeros((len(group), size - 1)))
            blocks[-1][group == each] = helmert(size).T
        self._axes = np.hstack(blocks)
        self._radius_squared = float(self.centre @ (1 - self.centre))
        # At this many times the factors' temperature, both smoothings cost about the same.
        self._hotter = max(1.0, 1.2 * factors / (1 + self._radius_squared))
        self.evaluation_ns = 150.0 * len(group) ** 2

    def _matrix(self, summed: Floats, own: Floats) -> Floats:
        """All that is to be bounded, as a quadratic form in (1, w)."""
        diagonal, constant = own[:-1], own[-1]
        linear = summed.diagonal() - diagonal
        square = (summed + summed.T) / 2
        np.fill_diagonal(square, diagonal)
        pull = square @ self.centre
        matrix = np.empty((self._axes.shape[1] + 1,) * 2)
        matrix[0, 0] = self.centre @ (pull + linear) + constant
        matrix[0, 1:] = matrix[1:, 0] = (pull + linear / 2) @ self._axes
        matrix[1:, 1:] = self._axes.T @ square @ self._axes
        return matrix

    def initial_own(self, summed: Floats, diagonal: Floats, temperature: float) -> Floats:
        """With the constant at which the first coordinate of (1, w) has about its right weight."""
        matrix = self._matrix(summed, np.append(diagonal, 0.0))
        values, vectors = np.linalg.eigh(matrix[1:, 1:])
        below_top, linear = values[-1] - values, matrix[0, 1:] @ vectors
        heat = self._hotter * temperature

        def excess(log_above: float) -> float:
            distance = np.exp(log_above) + below_top
            return ((linear / distance) ** 2 + heat / distance).sum() - self._radius_squared

        above = np.exp(brentq(excess, np.log(heat / self._radius_squared / 2), 100.0, xtol=1e-6))
        corner = values[-1] + above - (linear**2 / (above + below_top)).sum()
        return np.append(diagonal, corner - matrix[0, 0])

    def smoothed(self, summed: Floats, own: Floats, temperature: float) -> Smoothed:
        heat, length_squared = self._hotter * temperature, 1 + self._radius_squared
        values, vectors = np.linalg.eigh(self._matrix(summed, own))
        weights = np.exp((values - values[-1]) / heat)
        soft_value = values[-1] + heat * np.log(weights.sum())
        weights /= weights.sum()

        felt = weights > 1e-14
        vectors = vectors[:, felt] * np.sqrt(length_squared * weights[felt])
        one = vectors[0]
        layouts = np.outer(self.centre, one) + self._axes @ vectors[1:]
        moments, chance = layouts @ layouts.T, layouts @ one
        by_own = np.append(moments.diagonal() - chance, one @ one - 1)
        np.fill_diagonal(moments, chance)
        return Smoothed(
            hard=length_squared * values[-1] - own[-1],
            soft=length_squared * soft_value - own[-1],
            mean=length_squared * (weights @ values) - own[-1],
            moments=moments,
            by_own=by_own,
            spread=layouts - np.outer(chance, one),
        )

    def scales(self, variance: Floats, temperature: float) -> Scales:
        """The preconditioner's scales. The three numbers were found by trial on Mosetti's grid."""
        heat, places = self._hotter * temperature, len(variance)
        curvature = self._radius_squared / places / heat
        own_step = np.append(np.full(places, 0.03 * places / curvature), heat)
        return Scales(0.5 * curvature, 20 * curvature / places, own_step)

    def diagonal(self, summed: Floats, own: Floats) -> Floats:
        return own[:-1]
