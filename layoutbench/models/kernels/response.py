"""Mean power as a function of the total wake deficit, so a constant Ct needs no loop over speeds.

With t = max(0, 1 - deficit), a sector's mean power is R(t) = sum_U frequency(U) P(U t). For a table
of speeds this is exactly a piecewise cubic in t. For a Weibull distribution it is smooth, and cubic
pieces match its closed form to better than 1e-6 of the wake-free power.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import inner
from layoutbench.compiled.simd import (
    LANES,
    Vec,
    bits,
    fma,
    lane,
    load,
    lowest_bit,
    maximum,
    sqrt,
    where,
    with_lane,
    zeros,
)
from layoutbench.errors import InputError
from layoutbench.farm.turbine import Pieces
from layoutbench.farm.wind import LOWEST_SHAPE
from layoutbench.spec import Floats, Integers

_BUCKETS = 1024
_MAX_PIECES = 10_000_000  # 320 MB
_DEGREES = np.arange(4)


class Curves(NamedTuple):
    """R(t) = sum_n coef[curve, p, n] t^n, where p is the first piece with t >= lower[p]."""

    lower: Floats  # (pieces,), falling to 0
    coef: Floats  # (curves, pieces, 4)

    def __call__(self, curve: Integers | int, t: Floats | float) -> Floats:
        c = self.coef[curve, np.searchsorted(-self.lower, -np.asarray(t))]
        return c[..., 0] + t * (c[..., 1] + t * (c[..., 2] + t * c[..., 3]))

    def most(self, curve: int, t: Floats) -> Floats:
        """The greatest R on [0, t]. It is R(t) unless a wake can bring a storm below cut-out."""
        upper = np.append(1.0, self.lower[:-1])
        c = self.coef[curve]
        # Where R' = 0, in the form that also holds for a vanishing cubic term.
        with np.errstate(all="ignore"):
            root = np.sqrt(c[:, 2] ** 2 - 3 * c[:, 3] * c[:, 1])
            turns = [np.nan_to_num(-c[:, 1] / (c[:, 2] + sign * root)) for sign in (1, -1)]
        points = np.clip(
            np.column_stack([self.lower, upper, *turns]), self.lower[:, None], upper[:, None]
        )
        values = (c[:, None, :] * points[..., None] ** _DEGREES).sum(axis=-1).ravel()
        order = np.argsort(points.ravel(), kind="stable")
        passed = np.searchsorted(points.ravel()[order], t, side="right") - 1
        return np.maximum(np.maximum.accumulate(values[order])[passed], self(curve, t))


def _check_size(curves: int, pieces: int) -> None:
    if curves * pieces > _MAX_PIECES:
        raise InputError(
            f"the wind needs {curves:,} power tables of {pieces:,} pieces, over the limit of"
            f" {_MAX_PIECES:,} pieces; use fewer cells, sectors or speeds"
        )


def table_curves(powers: Sequence[Pieces], speeds_ms: Floats, frequency: Floats) -> Curves:
    """One curve for each power curve and sector, in that order.

    `frequency` is (sectors, speeds).
    """
    edges_ms = np.concatenate([power.edges_ms for power in powers])
    edges = (edges_ms[:, None] / speeds_ms[speeds_ms > 0]).ravel()
    lower = np.unique(np.append(edges[edges < 1], 0.0))[::-1]
    inside = (lower + np.append(1.0, lower[:-1])) / 2
    just_below = speeds_ms * (1 - 1e-12)
    if not all(
        np.allclose(power(speeds_ms), power(just_below), rtol=1e-9, atol=1e-6) for power in powers
    ):
        # A speed sits on a jump of a power curve, so no loss at all is a piece of its own.
        lower, inside = np.append(1.0, lower), np.append(1.0, inside)
    _check_size(len(powers) * max(len(frequency), len(speeds_ms)), len(lower))
    coef = []
    for power in powers:
        piece, running = power.locate(speeds_ms[:, None] * inside)
        terms = power.coef[piece] * running[..., None] * speeds_ms[:, None, None] ** _DEGREES
        coef.append(np.einsum("ds,spn->dpn", frequency, terms, order="C"))
    return Curves(np.ascontiguousarray(lower), np.concatenate(coef))


def _moment_below(speed: Floats, shape: Floats, n: int) -> Floats:
    """The integral of u^n from 0 to `speed`, over a Weibull distribution with a scale of 1."""
    from scipy.special import gamma, gammainc, hyp1f1

    reduced, order = speed**shape, 1 + n / shape
    if n == 0:
        return -np.expm1(-reduced)
    is_usual = shape >= LOWEST_SHAPE
    usual_order = np.where(is_usual, order, 1.0)
    moment = gamma(usual_order) * gammainc(usual_order, reduced)
    if is_usual.all():
        return moment
    # The same integral, in a form that does not overflow at a tiny shape.
    small = np.where(is_usual, 0.0, reduced)
    series = speed**n * small / order * np.exp(-small) * hyp1f1(1, order + 1, small)
    return np.where(is_usual, moment, series)


def weibull_power_kw(power: Pieces, scale_ms: Floats, shape: Floats) -> Floats:
    """The integral of P over a Weibull distribution."""
    scale_ms = np.maximum(scale_ms, 1e-3)
    # What each edge adds to each power of u.
    steps = -np.diff(power.coef, axis=0, prepend=0.0, append=0.0)
    mean = np.zeros(np.broadcast_shapes(scale_ms.shape, shape.shape))
    for edge, step in zip(power.edges_ms, steps, strict=True):
        for n in np.flatnonzero(step).tolist():
            mean += step[n] * scale_ms**n * _moment_below(edge / scale_ms, shape, n)
    return mean


def weibull_curves(
    powers: Sequence[Pieces], frequency: Floats, scale_ms: Floats, shape: Floats, pieces: int
) -> Curves:
    """One curve for each power curve and each element of the flat arrays, in that order.

    Each piece is the cubic through four exact values.
    """
    _check_size(len(powers) * len(frequency), pieces)
    t = np.linspace(1, 0, 3 * pieces + 1)
    means_kw = [weibull_power_kw(power, scale_ms[:, None] * t, shape[:, None]) for power in powers]
    values = np.vstack([frequency[:, None] * mean_kw for mean_kw in means_kw])
    nodes = 3 * np.arange(pieces)[:, None] + _DEGREES
    coef = np.linalg.solve(t[nodes][..., None] ** _DEGREES, values[:, nodes].transpose(1, 2, 0))
    return Curves(np.ascontiguousarray(t[3::3]), np.ascontiguousarray(coef.transpose(2, 0, 1)))


class Response(Bundle):
    """Curves laid out for kernels.

    A column stands for one direction and one type of turbine. At point p of a resource map it
    follows the curve p * stride + curve[column], times share[column].
    """

    lower: Floats
    coef: Floats
    # (_BUCKETS + 1,): a piece at or before that of t, by int(t * _BUCKETS).
    bucket: NDArray[np.uint32]
    curve: NDArray[np.uint32]  # (columns,)
    share: Floats  # (columns,)
    stride: int  # 0 if the wind is the same everywhere
    head: Floats  # (4, columns): the first piece, where most turbines lie, times the share
    linear: bool  # whether the sum of the wakes' terms is the loss itself, and not its square


def response(
    curves: Curves, curve: Integers, share: Floats, linear: bool, stride: int = 0
) -> Response:
    tops = np.nextafter(np.arange(1, _BUCKETS + 2) / _BUCKETS, 0)
    bucket = np.searchsorted(-curves.lower, -tops).astype(np.uint32)
    head = zeros(4, len(share))
    head[:] = (curves.coef[curve, 0] * share[:, None]).T
    return Response(
        curves.lower, curves.coef, bucket, curve.astype(np.uint32), share, stride, head, linear
    )


@inner
def _piece_of(r: Response, t: float) -> np.uint64:
    piece = np.uint64(r.bucket[np.uint64(np.int64(t * _BUCKETS))])
    while t < r.lower[piece]:
        piece += np.uint64(1)
    return piece


@inner
def _power_at(r: Response, point: int, column: int, t: float) -> float:
    curve = np.uint64(point * r.stride + r.curve[np.uint64(column)])
    piece = _piece_of(r, t)
    coef = r.coef
    bend = coef[curve, piece, 2] + t * coef[curve, piece, 3]
    return r.share[np.uint64(column)] * (
        coef[curve, piece, 0] + t * (coef[curve, piece, 1] + t * bend)
    )


@inner
def column_power(r: Response, point: int, column: int, summed: float) -> float:
    """The mean kW that one direction gives a turbine whose wakes' terms sum to `summed`."""
    t = 1.0 - (summed if r.linear else math.sqrt(summed))
    return _power_at(r, point, column, t if t > 0.0 else 0.0)


@inner
def _total_deficit(r: Response, summed: Vec) -> Vec:
    return summed if r.linear else sqrt(summed)


@inner
def _beyond_first_piece(
    r: Response, point: int, column: int, step: int, t: Vec, lanes: int, power: Vec
) -> Vec:
    """Correct the lanes that lie beyond the first piece.

    Lane n has the column `column + n step`.
    """
    while lanes:
        n = lowest_bit(lanes)
        lanes &= lanes - 1
        power = with_lane(power, n, _power_at(r, point, column + n * step, lane(t, n)))
    return power


@inner
def block_power(r: Response, start: int, summed: Vec) -> Vec:
    """column_power for the eight columns from `start`, where the wind is the same everywhere."""
    t = maximum(1.0 - _total_deficit(r, maximum(summed, 0.0)), 0.0)
    columns = len(r.share)
    power = fma(t, load(r.head, 3 * columns + start), load(r.head, 2 * columns + start))
    power = fma(t, power, load(r.head, columns + start))
    power = fma(t, power, load(r.head, start))
    return _beyond_first_piece(r, 0, start, 1, t, bits(t < r.lower[0]), power)


@inner
def layouts_power(r: Response, point: int, column: int, summed: Vec, built: Vec) -> Vec:
    """column_power of one place in eight layouts, and 0 in those where it is not `built`."""
    t = maximum(1.0 - _total_deficit(r, summed), 0.0)
    curve = np.uint64(point * r.stride + r.curve[np.uint64(column)])
    power = fma(t, r.coef[curve, 0, 3], r.coef[curve, 0, 2])
    power = fma(t, power, r.coef[curve, 0, 1])
    power = fma(t, power, r.coef[curve, 0, 0]) * r.share[np.uint64(column)]
    beyond = bits(built & (t < r.lower[0]))
    return where(built, _beyond_first_piece(r, point, column, 0, t, beyond, power), 0.0)


@inner
def block_slope(r: Response, start: int, summed: Vec) -> Vec:
    """The derivative of block_power by `summed`. It is 0 without a wake or without wind."""
    loss = _total_deficit(r, summed)
    slope = loss
    for n in range(LANES):
        t = 1.0 - lane(loss, n)
        value = 0.0
        if 0.0 < t < 1.0:
            curve, piece = r.curve[start + n], _piece_of(r, t)
            bend = 2 * r.coef[curve, piece, 2] + 3 * t * r.coef[curve, piece, 3]
            by_loss = -r.share[start + n] * (r.coef[curve, piece, 1] + t * bend)
            value = by_loss if r.linear else by_loss / (2 * lane(loss, n))
        slope = with_lane(slope, n, value)
    return slope
