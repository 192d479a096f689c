"""Which turbines may wake each other in one direction of the wind.

No wake leaves the widest cone of the model. A turbine lies in another's cone if it stands further
downwind, and inside the cone's left and right edges. With a coordinate that is measured across each
edge, each of the three tests compares one coordinate of the two turbines. The coordinates are rounded
to 16 bits, so that 32 turbines are tested at once. The tests allow for the rounding, and the few
pairs that pass by it alone get a term of 0 later.

A *word* is an integer with one bit for each of 32 turbines.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import Record, inner, record
from layoutbench.compiled.shorts import SHORT_LANES, all_above, all_below, store_shorts
from layoutbench.compiled.simd import (
    LANES,
    Vec,
    absolute,
    bits,
    lane_numbers,
    load,
    maximum,
    minimum,
    store,
    where,
    zeros,
)
from layoutbench.farm.layout import ABSENT
from layoutbench.models.kernels.wake_table import Wakes
from layoutbench.spec import Floats, Indices, Integers

WORD = SHORT_LANES
ONE: Any = np.uint64(1)  # numba checks a signed index for being negative, but not an unsigned one
_SLACK_M = 1e-3  # far more than the rounding error of a distance
_STEPS = 10_000  # of a rounded coordinate on each side of 0; with twice as many added it still fits
_EMPTY = 32_000  # an empty slot has minus this in `rounded_down`, and this in the other two


class Positions(Bundle):
    """Where the turbines stand. An empty slot has NaN, and so has the padding.

    No search reads the last word of the padding, so it can hold a place where no turbine stands.
    """

    east: Floats
    north: Floats
    down: Floats  # along the wind
    across: Floats
    rounded_down: NDArray[np.int16]
    rounded_left: NDArray[np.int16]  # the cone's slope times `down`, minus `across`
    rounded_right: NDArray[np.int16]  # the same, plus `across`
    # The origin (east, north) of the rounded coordinates, their steps_per_m, and the cone's half
    # width at its source in steps, as `reach`.
    rounding: Record


def new_positions(turbines: int) -> Positions:
    size = (-(-turbines // WORD) + 1) * WORD
    rounding = record(east=float, north=float, steps_per_m=float, reach=int)
    east, north, down, across = zeros(4, size)
    rounded_down, left, right = zeros(3, size // 4).view(np.int16)
    return Positions(east, north, down, across, rounded_down, left, right, rounding)


@inner
def load_positions(wakes: Wakes, positions: Positions, xy: Floats, types: Integers) -> None:
    """Take a layout, and fit the rounding to it. A turbine may still be moved to any place."""
    west = south = math.inf
    east = north = -math.inf
    for i in range(len(positions.east) - WORD):
        x, y = (xy[i, 0], xy[i, 1]) if i < len(xy) and types[i] != ABSENT else (math.nan, math.nan)
        positions.east[i], positions.north[i] = x, y
        positions.rounded_down[i], positions.rounded_left[i] = -_EMPTY, _EMPTY
        if abs(x) + abs(y) < math.inf:
            west, east = min(west, x), max(east, x)
            south, north = min(south, y), max(north, y)
    if west > east:
        west = east = south = north = 0.0
    rounding = positions.rounding
    rounding.east, rounding.north = (west + east) / 2, (south + north) / 2
    radius_m = (east - west + north - south) / 2 + 1.0
    rounding.steps_per_m = _STEPS / (radius_m * (1 + wakes.reach_slope))
    # One step rounds up, one covers the rounding of the coordinates, and one the doubles' errors.
    reach = wakes.reach_m * rounding.steps_per_m
    rounding.reach = (int(reach) if reach < 2 * _STEPS else 2 * _STEPS) + 3


@inner
def _clipped(steps: Vec, if_empty: int) -> Vec:
    """The steps within their range. That brings turbines closer together, and so hides no wake."""
    return where(steps > -math.inf, minimum(maximum(steps, -_STEPS), _STEPS), if_empty)


@inner
def turn_to_wind(
    wakes: Wakes, positions: Positions, sin: float, cos: float, start: int, stop: int
) -> None:
    """Work out the coordinates in the wind's frame, for at least the slots from start to stop."""
    rounding = positions.rounding
    origin_down = rounding.east * -sin - rounding.north * cos
    origin_across = rounding.east * cos - rounding.north * sin
    steps_per_m = rounding.steps_per_m
    for first in range(start & -LANES, stop, LANES):
        x, y = load(positions.east, first), load(positions.north, first)
        down, across = x * -sin - y * cos, x * cos - y * sin
        store(positions.down, first, down)
        store(positions.across, first, across)
        down, across = (down - origin_down) * steps_per_m, (across - origin_across) * steps_per_m
        widening = wakes.reach_slope * down
        store_shorts(positions.rounded_down, first, _clipped(down, -_EMPTY))
        store_shorts(positions.rounded_left, first, _clipped(widening - across, _EMPTY))
        store_shorts(positions.rounded_right, first, _clipped(widening + across, _EMPTY))


@inner
def stands_alone(
    wakes: Wakes, positions: Positions, sin: float, cos: float, place: int, i: int, turbines: int
) -> bool:
    """Whether turbine i would neither wake another nor be waked, if it stood in the slot `place`.

    It needs no `turn_to_wind`, and so is quicker than a search among a few turbines.
    """
    first, reach_m = 0, wakes.reach_m + _SLACK_M
    while first < turbines:
        dx = load(positions.east, first) - positions.east[place]
        dy = load(positions.north, first) - positions.north[place]
        s, c = absolute(dx * sin + dy * cos), absolute(dx * cos - dy * sin)
        is_other = lane_numbers() != i - first
        if bits((c < s * wakes.reach_slope + reach_m) & is_other):
            return False
        first += LANES
    return True


@inner
def _is_before(down: Floats, i: int, j: int) -> bool:
    """Whether turbine i stands further upwind than j, or abreast of it in an earlier slot."""
    return down[i] < down[j] or (down[i] == down[j] and i < j)


@inner
def sort_downwind(down: Floats, order: Indices) -> None:
    """An insertion sort of turbines, which is quick for an order that is nearly right.

    The result does not depend on the order that they had. A turbine at NaN is stepped over.
    """
    for n in range(ONE, np.uint64(len(order))):
        turbine, place = order[n], n
        while place and not _is_before(down, order[place - ONE], turbine):
            order[place] = order[place - ONE]
            place -= ONE
        order[place] = turbine


@inner
def upwind_limits(positions: Positions, i: int) -> tuple[int, int, int]:
    """What the rounded coordinates of a turbine stay below, if it may wake turbine i."""
    reach = positions.rounding.reach
    left, right = positions.rounded_left[i] + reach, positions.rounded_right[i] + reach
    return positions.rounded_down[i] + 1, min(left, _EMPTY), right


@inner
def waking(positions: Positions, limits: tuple[int, int, int], first: int) -> int:
    """The word of the turbines from `first` on that are within these `upwind_limits`."""
    rounded = positions.rounded_down, positions.rounded_left, positions.rounded_right
    return all_below(rounded, first, limits)


@inner
def waked_by(positions: Positions, i: int, first: int) -> int:
    """The word of the turbines from `first` on that turbine i may wake. It counts as one of them."""
    reach = positions.rounding.reach
    down = max(positions.rounded_down[i] - 1, -_EMPTY)
    left, right = positions.rounded_left[i] - reach, positions.rounded_right[i] - reach
    rounded = positions.rounded_down, positions.rounded_left, positions.rounded_right
    return all_above(rounded, first, (down, left, right))
