"""Weibull scale A and shape k from measured speeds: F(v) = 1 - exp(-(v / A)^k).

Each fit returns None when the data cannot fix two parameters, as when all of it lies in one bin.
"""

from contextlib import suppress

import numpy as np

from layoutbench.spec import Floats

METHODS = ("least-squares", "likelihood")
MIN_SHAPE, MAX_SHAPE = 0.2, 50.0

Fit = tuple[float, float] | None


def _usable(log_scale: float, shape: float) -> Fit:
    return (
        (float(np.exp(log_scale)), float(shape))
        if MIN_SHAPE <= shape <= MAX_SHAPE and abs(log_scale) < 7
        else None
    )


def least_squares(edges_ms: Floats, weights: Floats) -> Fit:
    """Bilbao and Alba's regression: ln(-ln(1 - F)) = k ln v - k ln A, at the upper edge of each bin
    that has data.

    `edges_ms` is (bins + 1,) and `weights` is (bins,).
    """
    filled = weights > 0
    # Summed from the top, so that the last bin's 1 - F is exactly 0 and drops out.
    above = np.append(np.cumsum(weights[::-1])[::-1][1:], 0.0) / (weights.sum() or 1.0)
    used = filled & (above > 0) & (above < 1) & (edges_ms[1:] > 0)
    if used.sum() < 2:
        return None
    x, y = np.log(edges_ms[1:][used]), np.log(-np.log(above[used]))
    shape = np.cov(x, y)[0, 1] / np.var(x, ddof=1)
    return _usable(x.mean() - y.mean() / shape, shape) if shape > 0 else None


def binned_likelihood(edges_ms: Floats, weights: Floats) -> Fit:
    """The maximum likelihood fit to binned speeds: sum_i w_i ln(F(edge_i+1) - F(edge_i))."""
    from scipy.optimize import minimize

    start = least_squares(edges_ms, weights)
    if start is None:
        return None
    filled = weights > 0
    low, high, share = edges_ms[:-1][filled], edges_ms[1:][filled], weights[filled] / weights.sum()

    def loss(logs: Floats) -> float:
        scale, shape = np.exp(logs)
        a, b = (low / scale) ** shape, (high / scale) ** shape
        return -float(share @ (np.log(-np.expm1(a - b)) - a))

    # The search may try shapes at which a bin's probability underflows.
    with np.errstate(all="ignore"):
        best = minimize(
            loss, np.log(start), method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-13}
        ).x
        best = _newton_refined(best, low, high, share)
        return _usable(best[0], np.exp(best[1]))


def _newton_refined(logs: Floats, low: Floats, high: Floats, share: Floats) -> Floats:
    """Newton's steps from near the greatest likelihood to where its slope is 0.

    A search that compares values finds only half the digits, and the rest differ between machines.
    """
    from scipy.optimize import approx_fprime
    from scipy.special import xlogy

    def slope(logs: Floats) -> Floats:
        scale, shape = np.exp(logs)
        a, b = (low / scale) ** shape, (high / scale) ** shape
        a_slopes, b_slopes = (np.array([-shape * z, xlogy(z, z)]) for z in (a, b))
        return ((b_slopes - a_slopes) / np.expm1(b - a) - a_slopes) @ share

    found = logs
    with suppress(np.linalg.LinAlgError):
        for _ in range(3):
            found = found - np.linalg.solve(approx_fprime(found, slope, 1e-7), slope(found))
    return found if np.abs(found - logs).max() < 1e-4 else logs


def likelihood(speeds_ms: Floats, weights: Floats) -> Fit:
    """Solve sum(v^k ln v) / sum(v^k) - 1 / k = mean(ln v), then A^k = mean(v^k), with each speed at
    its weight.

    Speeds of 0 are left out.
    """
    from scipy.optimize import brentq

    used = (speeds_ms > 0) & (weights > 1e-9 * weights.max(initial=0))
    if used.sum() < 2:
        return None
    logs, shares = np.log(speeds_ms[used]), weights[used] / weights[used].sum()
    top = logs.max()

    def powers(shape: float) -> Floats:
        """v^k at each speed's weight, over that of the highest speed so that nothing overflows."""
        return shares * np.exp(shape * (logs - top))

    def slope(shape: float) -> float:
        return float(np.average(logs, weights=powers(shape)) - 1 / shape - shares @ logs)

    if not slope(MIN_SHAPE) < 0 < slope(MAX_SHAPE):
        return None
    shape = brentq(slope, MIN_SHAPE, MAX_SHAPE)
    return _usable(top + np.log(powers(shape).sum()) / shape, shape)
