"""The power and Ct curves of all types, in a form that is read for eight speeds at once.

A type's two curves are cut into the same pieces, and speeds are sorted into buckets of equal width.
With an even table the buckets are the pieces. Otherwise a search begins at the first piece of a
speed's bucket, and each step goes on to the next piece if the speed lies beyond the end of this one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import inner
from layoutbench.compiled.lookup import load_pairs, store_offsets
from layoutbench.compiled.simd import LANES, Vec, fma, load, where
from layoutbench.farm.turbine import Pieces
from layoutbench.spec import Floats, Indices

_BUCKETS_PER_MS = (1, 2, 4, 8, 16, 32, 64, 128)  # powers of 2, so that a speed's bucket is exact
_MOST_EVEN_BUCKETS = 4096
_ROUNDING = 1e-13  # relative


class _TypeTables(NamedTuple):
    """One type's tables. Each has two columns, and a row for each piece unless it says otherwise."""

    power_line: Floats  # the coefficients of 1 and u
    power_bend: Floats  # those of u^2 and u^3
    ct_line: Floats
    first_piece: Floats  # for each bucket: the number of that piece, and the speed at which it ends
    piece_end: Floats  # the same for each piece


_TYPE = np.dtype(
    [
        ("buckets_per_ms", float),
        ("steps", int),  # the most that a search needs
        ("is_cubic", bool),  # false if power is linear in each piece, as in a table
        *((table, int) for table in _TypeTables._fields),  # where it begins in `pairs.flat`
    ],
    align=True,
)


class TurbineCurves(Bundle):
    """The tables of all types."""

    types: np.ndarray  # (types,), with the fields of _TYPE
    pairs: Floats  # (rows, 2): one table after the other


def _coefficients(power: Pieces, ct: Pieces, speeds_ms: Floats) -> Floats:
    """Four of power and two of Ct, for the piece in which each speed lies."""
    columns = []
    for curve, count in ((power, 4), (ct, 2)):
        piece, running = curve.locate(speeds_ms)
        columns.append(curve.coef[piece, :count] * running[:, None])
    return np.hstack(columns)


def _even_pieces(
    power: Pieces, ct: Pieces, edges_ms: Floats, fastest_ms: float
) -> tuple[float, Floats] | None:
    """The buckets per m/s and each one's coefficients, if the curves need no search."""
    per_ms = 1 / np.diff(edges_ms).min(initial=1.0, where=np.diff(edges_ms) > 1e-9)
    if not fastest_ms * per_ms < _MOST_EVEN_BUCKETS:
        return None
    if edges_ms[-1] > 0:  # the last edge gives the width with less rounding error
        per_ms = max(round(edges_ms[-1] * per_ms), 1) / edges_ms[-1]
    borders = edges_ms * per_ms
    if not np.allclose(borders, borders.round(), rtol=_ROUNDING, atol=0):
        return None
    middles_ms = (np.arange(int(fastest_ms * per_ms) + 1) + 0.5) / per_ms
    coef = _coefficients(power, ct, np.minimum(middles_ms, fastest_ms))

    # Rounding may put a speed at an edge into the other bucket, which matters if a curve jumps there.
    speeds_ms = np.append(edges_ms, np.nextafter(edges_ms, 0))
    read = coef[(speeds_ms * per_ms).astype(np.int64)]
    for curve, columns in ((power, read[:, :4]), (ct, read[:, 4:])):
        values = np.polynomial.polynomial.polyval(speeds_ms, columns.T, tensor=False)
        true_values = curve(speeds_ms)
        if np.abs(values - true_values).max() > _ROUNDING * np.abs(true_values).max():
            return None
    return per_ms, coef


def _type_tables(power: Pieces, ct: Pieces, fastest_ms: float) -> tuple[float, int, _TypeTables]:
    """The buckets per m/s, the steps of a search, and the tables."""
    # A curve still holds at its last speed, and is 0 from the next double on.
    starts_ms = [
        [0.0, *curve.edges_ms[:-1], np.nextafter(curve.edges_ms[-1], np.inf)]
        for curve in (power, ct)
    ]
    edges_ms = np.unique(np.concatenate(starts_ms))
    edges_ms = edges_ms[edges_ms <= fastest_ms]
    if even := _even_pieces(power, ct, edges_ms, fastest_ms):
        per_ms, coef = even
        return per_ms, 0, _TypeTables._make([*np.hsplit(coef, 3), coef[:0, :2], coef[:0, :2]])

    def steps_needed(per_ms: float) -> int:
        inside_ms = edges_ms[edges_ms * per_ms % 1 > 0]
        return int(np.bincount((inside_ms * per_ms).astype(np.int64)).max(initial=1))

    per_ms = min(_BUCKETS_PER_MS, key=steps_needed)
    ends_ms = np.append(edges_ms[1:], np.inf)
    piece_end = np.column_stack([np.arange(len(ends_ms)), ends_ms])
    bucket_starts_ms = np.arange(int(fastest_ms * per_ms) + 1) / per_ms
    first_piece = piece_end[np.searchsorted(ends_ms, bucket_starts_ms, "right")]
    coef = _coefficients(power, ct, edges_ms)
    tables = _TypeTables._make([*np.hsplit(coef, 3), first_piece, piece_end])
    return per_ms, steps_needed(per_ms), tables


def turbine_curves(
    powers: Sequence[Pieces], cts: Sequence[Pieces], fastest_ms: float
) -> TurbineCurves:
    """The curves of each type, for speeds from 0 to `fastest_ms`."""
    types, pairs = [], np.empty((0, 2))
    for power, ct in zip(powers, cts, strict=True):
        per_ms, steps, tables = _type_tables(power, ct, fastest_ms)
        starts = pairs.size + np.cumsum([0, *(table.size for table in tables[:-1])])
        types.append((per_ms, steps, tables.power_bend.any(), *starts))
        pairs = np.vstack([pairs, *tables])
    return TurbineCurves(np.array(types, dtype=_TYPE), np.ascontiguousarray(pairs))


@inner
def search_pieces(
    curves: TurbineCurves, own_type: int, speeds_ms: Floats, pieces: Indices, count: int
) -> None:
    """Turn the buckets of the first `count` speeds into their pieces. Both are stored as offsets."""
    own = curves.types[own_type]
    for step in range(own.steps):
        table = own.piece_end if step else own.first_piece
        for at in range(0, count, LANES):
            piece, end_ms = load_pairs(curves.pairs, table, pieces, at)
            store_offsets(pieces, at, where(load(speeds_ms, at) < end_ms, piece, piece + 1.0))


@inner
def read_line(
    curves: TurbineCurves, table: int, speeds_ms: Floats, pieces: Indices, at: int
) -> Vec:
    """a + b u for the eight speeds u from `at` on, where a and b are the columns of a table."""
    constant, slope = load_pairs(curves.pairs, table, pieces, at)
    return fma(load(speeds_ms, at), slope, constant)


@inner
def power_tables(curves: TurbineCurves, own_type: int) -> tuple[int, int, bool]:
    """What `read_power` needs to know of a type."""
    own = curves.types[own_type]
    return own.power_line, own.power_bend, own.is_cubic


@inner
def read_power(
    curves: TurbineCurves,
    tables: tuple[int, int, bool],
    speeds_ms: Floats,
    pieces: Indices,
    at: int,
) -> Vec:
    """The power in kW at the eight speeds from `at` on."""
    power_line, power_bend, is_cubic = tables
    speed_ms = load(speeds_ms, at)
    constant, slope = load_pairs(curves.pairs, power_line, pieces, at)
    if is_cubic:
        slope = fma(speed_ms, read_line(curves, power_bend, speeds_ms, pieces, at), slope)
    return fma(speed_ms, slope, constant)
