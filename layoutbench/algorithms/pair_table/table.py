"""The pair table: the wake loss of two turbines, averaged over the rose, by their offset alone.

A farm's loss is roughly the sum of its pairs' entries. The idea is that of FLOWERS (LoCascio et al.
2022) and of the interference matrices of Fischetti and Monaci (2016).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layoutbench.compiled.jit import inner, kernel
from layoutbench.problems.facts import Facts
from layoutbench.spec import Floats

Losses = NDArray[np.uint16]  # whole numbers, whose sums are exact
Singles = NDArray[np.float32]
Cells = NDArray[np.uint32]

CONFLICT = 65_535  # in place of the loss of two turbines that are too close
_LARGEST_LOSS = 8_000
_ROWS, _COLUMNS = 96, 720
_ANGLES = 720  # evenly spaced, for the convolution with the rose
_CT = 0.8
_F = np.float32


class Wake(NamedTuple):
    """A guess at the model's wake.

    Attributes:
        expansion: The growth of a Gaussian wake's width, for each metre downwind.
        background: The deficit in which a turbine typically stands already. Under a root of the sum
            of squares, it hides weak wakes.
    """

    expansion: float
    background: float = 0.0


class Table(NamedTuple):
    """A loss for each `cell_of` an offset, and its gradient by east and north, (cells, 2)."""

    nearest_m: float
    losses: Losses
    slopes: Singles


class PairTables(NamedTuple):
    """`suffered` is what a turbine loses by another one, and `mutual` what both lose together.

    `deficit` is the mean deficit that one unit of a table stands for.
    """

    suffered: Table
    mutual: Table
    deficit: float


@inner
def _cell_of(nearest_m: np.float32, dx: np.float32, dy: np.float32) -> np.uint32:
    """The place of an offset in a table. It needs no angle or logarithm, so its loops vectorise."""
    closeness = math.sqrt(min(nearest_m / math.sqrt(dx * dx + dy * dy), _F(1)))
    eastness = dx / (abs(dx) + abs(dy) + _F(1e-6))
    quarters = _F(1) - eastness if dy >= 0 else _F(3) + eastness  # anticlockwise from the east
    row = np.int32(closeness * _F(_ROWS - 0.01))
    column = np.int32(quarters * _F(_COLUMNS / 4 - 0.001))
    return np.uint32(row * np.int32(_COLUMNS) + column)


@kernel
def _find_cells(nearest_m: float, points: Singles, others: Singles, n: int, cells: Cells) -> None:
    """Fill in the cell of each point's offset from the other point n."""
    east, north, x, y = points[0], points[1], others[0, n], others[1, n]
    for j in range(len(east)):
        cells[j] = _cell_of(_F(nearest_m), east[j] - x, north[j] - y)


@kernel
def _fill_losses(
    nearest_m: float,
    losses: Losses,
    points: Singles,
    others: Singles,
    too_close_m: float,
    cells: Cells,
    out: Losses,
) -> None:
    along, across, least = points[2], points[3], _F(too_close_m * too_close_m)
    for n in range(len(out)):
        _find_cells(nearest_m, points, others, n, cells)
        row, u, v = out[n], others[2, n], others[3, n]
        for j in range(len(row)):
            du, dv = along[j] - u, across[j] - v
            row[j] = losses[cells[j]] | np.uint16(CONFLICT * (du * du + dv * dv <= least))


@kernel
def _sum_slopes(
    nearest_m: float, slopes: Singles, points: Singles, others: Singles, cells: Cells, out: Floats
) -> None:
    for n in range(others.shape[1]):
        _find_cells(nearest_m, points, others, n, cells)
        for j in range(len(out)):
            out[j, 0] += slopes[cells[j], 0]
            out[j, 1] += slopes[cells[j], 1]


def pair_losses(table: Table, points: Singles, others: Singles, too_close_m: float) -> Losses:
    """The loss of each point with each of the others, or CONFLICT, (others, points).

    Points are given as four rows: east and north, on the ground and then in the round plane.
    """
    out = np.empty((others.shape[1], points.shape[1]), dtype=np.uint16)
    cells = np.empty(points.shape[1], dtype=np.uint32)
    _fill_losses(table.nearest_m, table.losses, points, others, too_close_m, cells, out)
    return out


def loss_gradient(table: Table, points: Singles, others: Singles) -> Floats:
    """The gradient of each point's loss with all the others, (points, 2). It needs only two rows."""
    out, cells = np.zeros((points.shape[1], 2)), np.empty(points.shape[1], dtype=np.uint32)
    _sum_slopes(table.nearest_m, table.slopes, points, others, cells, out)
    return out


def _column_angles() -> Floats:
    """The angle at the middle of each column, anticlockwise from the east."""
    quarters = (np.arange(_COLUMNS) + 0.5) * 4 / _COLUMNS
    east = np.abs(quarters - 2) - 1
    return np.arctan2(np.copysign(1 - np.abs(east), 2 - quarters), east) % math.tau


def _rose_by_angle(facts: Facts) -> Floats:
    """The share of the wind that blows towards each of the even angles. An unknown rose is round."""
    if facts.directions_deg is None or facts.frequency is None:
        return np.full(_ANGLES, 1 / _ANGLES)
    towards = np.rint((270 - facts.directions_deg) * _ANGLES / 360).astype(int) % _ANGLES
    return np.bincount(towards, facts.frequency / facts.frequency.sum(), _ANGLES).astype(float)


def _gaussian_deficit(radii_d: Floats, wake: Wake) -> Floats:
    """By radius and by the even angle from the wake's axis."""
    angles = np.arange(_ANGLES // 4) * math.tau / _ANGLES
    along, across = np.outer(radii_d, np.cos(angles)), np.outer(radii_d, np.sin(angles))
    variance = (wake.expansion * along + 8**-0.5) ** 2
    centre = 1 - np.sqrt(1 - _CT / (8 * variance))
    one_side = centre * np.exp(-(across**2 / (2 * variance)).clip(0, 50))
    felt = np.sqrt(one_side**2 + wake.background**2) - wake.background
    return np.hstack([felt, np.zeros((len(felt), _ANGLES // 2 + 1)), felt[:, :0:-1]])


def _slopes(loss: Floats, radii_m: Floats, angles: Floats) -> Singles:
    """The last row also holds a turbine's offset from itself, so it has no slope."""
    outward = np.gradient(loss, axis=0) / np.gradient(radii_m)[:, None]
    turn = (np.roll(angles, -1) - np.roll(angles, 1)) % math.tau
    around = (np.roll(loss, -1, axis=1) - np.roll(loss, 1, axis=1)) / np.outer(radii_m, turn)
    cos, sin = np.cos(angles), np.sin(angles)
    slopes = np.zeros((*loss.shape, 2), dtype=_F)
    slopes[:-1, :, 0] = (outward * cos - around * sin)[:-1]
    slopes[:-1, :, 1] = (outward * sin + around * cos)[:-1]
    return slopes


def pair_tables(facts: Facts, wake: Wake) -> PairTables:
    nearest_m = max(0.75 * facts.spacing_m, 0.9 * facts.diameter_m)
    radii_m = nearest_m * (_ROWS / (np.arange(_ROWS) + 0.5)) ** 2
    deficit = _gaussian_deficit(radii_m / facts.diameter_m, wake)
    averaged = np.fft.irfft(np.fft.rfft(deficit) * np.fft.rfft(_rose_by_angle(facts))).clip(0)
    angles = _column_angles()
    share, whole = np.modf(angles * _ANGLES / math.tau)
    before = whole.astype(int)
    loss = (1 - share) * averaged[:, before] + share * averaged[:, (before + 1) % _ANGLES]
    both = loss + np.roll(loss, _COLUMNS // 2, axis=1)
    unit = float(both.max()) / _LARGEST_LOSS
    slopes = _slopes(loss / unit, radii_m, angles)

    def table(loss: Floats, slopes: Singles) -> Table:
        return Table(
            nearest_m, np.rint(loss / unit).astype(np.uint16).ravel(), slopes.reshape(-1, 2)
        )

    opposite = np.roll(slopes, _COLUMNS // 2, axis=1)
    return PairTables(table(loss, slopes), table(both, slopes - opposite), unit)
