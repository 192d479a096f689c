"""Turbines at any coordinates, with a constant Ct and one wind climate: the pairs of one turbine.

Opposite directions form one axis, since the two turbines of a pair only swap roles between them.
Turbines of one type then share one term. A vector holds eight axes. With A axes (padded), a
turbine's row of 2A sums has its forward directions first, and then the opposite ones.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import inner
from layoutbench.compiled.packing import load_packed, store_packed, vector_extension
from layoutbench.compiled.simd import (
    LANES,
    Vec,
    absolute,
    bits,
    copysign,
    count_bits,
    fma,
    lane,
    load,
    padded,
    splat,
    store,
    where,
    zeros,
)
from layoutbench.farm.rose import Rose
from layoutbench.models.kernels.deficit import (
    gaussian_spread,
    gaussian_squared,
    reached,
    source_terms,
    wake_term,
)
from layoutbench.models.kernels.response import Curves, Response, response
from layoutbench.models.kernels.wake_table import GAUSSIAN, HUB, Wakes, between
from layoutbench.spec import Bits, Floats, Integers

_FAR_M = 1e30  # stands for the distance across where no wake is felt
_PACKED_PAIRS = 480  # not a power of 2, at which the work arrays would fight for one cache set
# On a finer rose, a wake reaches most axes of a vector or none, and packing no longer pays.
_MOST_PACKED_AXES = {"AVX-512": 24, "AVX2": 16}


class Pairwise(Bundle):
    """The wakes, directions and response curves, as the pairwise kernels read them."""

    wakes: Wakes
    ct: float  # the main type's
    ct_by_type: Floats | None  # None if there is one type, so that numba compiles no code for more
    sin: Floats  # (A,)
    cos: Floats
    response: Response  # 2A columns for each type, and a last 2A that give no power
    first_column: Integers  # by type; the index ABSENT finds the columns that give no power
    direction: Integers  # (2A,): each column's place among the rose's directions, or -1 for none
    # True where packing lanes is faster. Otherwise numba compiles none of that.
    packs_layouts: bool | None
    packs_turbines: bool | None  # the same for the pairs of a single turbine
    # Every layout ends with these fixed turbines, whose pairs with each other are not computed again.
    fixed_counted: Bits  # (fixed,)
    background: Floats  # (fixed, 2A): the sums of the counted ones, from the fixed turbines alone


def _packing(wakes: Wakes, axes: int, linear: bool) -> tuple[bool, bool]:
    """Whether to pack the lanes for whole layouts, and for the pairs of a single turbine.

    With AVX2 it pays only for whole layouts, and only where a term takes long. It is also left out
    where it would change the last digit: in a linear sum of Gaussians, and under TurbOPark.
    """
    extension = vector_extension()
    if extension is None or len(wakes.table) > 1 or axes > _MOST_PACKED_AXES[extension]:
        return False, False
    if extension == "AVX-512":
        return True, True
    wake = wakes.table[0, 0]
    is_squared_gaussian = wake["model"] == GAUSSIAN and not linear
    return bool(is_squared_gaussian or wake["overlap"] != HUB), False


def pairwise_model(wakes: Wakes, ct: Floats, rose: Rose, curves: Curves, linear: bool) -> Pairwise:
    """`ct` has one value a type, and `curves` one curve for each type and sector."""
    degrees = (rose.directions_deg + 1e-10) % 360  # so that 179.99999999999997 pairs with 0
    _, first, axis = np.unique(np.round(degrees % 180, 8), return_index=True, return_inverse=True)
    axes = padded(len(first))
    angle = np.radians(rose.directions_deg[first] - 180 * (degrees[first] >= 180))
    sin, cos = zeros(2, axes)  # in the padding s = 0, which wakes nobody
    sin[: len(first)] = np.sin(angle)
    cos[: len(first)] = np.cos(angle)

    types = len(ct)
    sectors = len(curves.coef) // types
    column = axis + axes * (degrees >= 180)
    curve = np.zeros((types + 1, 2 * axes), dtype=np.int64)
    curve[:types, column] = sectors * np.arange(types)[:, None] + rose.sector
    share = np.zeros((types + 1, 2 * axes))
    share[:types, column] = rose.share
    laid_out = response(curves, curve.ravel(), share.ravel(), linear)
    first_column = 2 * axes * np.arange(types + 1)
    direction = np.full(2 * axes, -1)
    direction[column] = np.arange(len(column))
    packs_layouts, packs_turbines = _packing(wakes, axes, linear)
    return Pairwise(
        wakes=wakes,
        ct=float(ct[0]),
        ct_by_type=ct if types > 1 else None,
        sin=sin,
        cos=cos,
        response=laid_out,
        first_column=first_column,
        direction=direction,
        packs_layouts=packs_layouts or None,
        packs_turbines=packs_turbines or None,
        fixed_counted=np.zeros(0, dtype=bool),
        background=np.zeros((0, 2 * axes)),
    )


@inner
def new_slots(model: Pairwise, slots: int) -> int:
    """How many of a layout's slots come before the fixed turbines."""
    return slots - len(model.fixed_counted)


@inner
def is_ours(model: Pairwise, slots: int, turbine: int) -> bool:
    """Whether the turbine is new or counted. Nobody needs the sums of a neighbour's."""
    new = new_slots(model, slots)
    return turbine < new or model.fixed_counted[turbine - new]


@inner
def store_by_direction(model: Pairwise, column: int, power: Vec, direction_kw: Floats) -> None:
    """Write the power of the eight columns from `column` to their directions."""
    for n in range(LANES):
        if model.direction[column + n] >= 0:
            direction_kw[model.direction[column + n]] = lane(power, n)


class Pairs(NamedTuple):
    """Work arrays for the pairs of one turbine on eight axes.

    A term is positive where the other turbine is the waked one in the axis's forward direction.
    """

    other: NDArray[np.uint32]  # (turbines + 1,): the turbines within reach
    given: Floats  # (turbines + 1, 8): the terms of its wake on each of them
    taken: Floats  # the terms of their wakes on it; with one type this is `given` itself
    spare: Floats  # the distances across
    packed: Floats  # the distances along, and then the terms, of the lanes within reach
    lanes: NDArray[np.uint32]  # for each packed pair, the axes within reach, as bits


def pair_work(model: Pairwise, turbines: int) -> Pairs:
    room = max(turbines, _PACKED_PAIRS if model.packs_layouts else 0) + 1
    given, taken, spare, packed = zeros(4, room, LANES)
    other, lanes = np.empty((2, room), dtype=np.uint32)
    return Pairs(other, given, given if model.ct_by_type is None else taken, spare, packed, lanes)


@inner
def _terms_of_one_type(model: Pairwise, along: Floats, across: Floats, values: int) -> None:
    """Turn the first values of `along`, the signed distances along an axis, into signed terms.

    Short loops without branches let the processor overlap many pairs, as one long loop does not.
    The Gaussian's division and root have one loop each, so that other work runs beside both.
    """
    wake = between(model.wakes, 0, 0)
    strength, width = source_terms(wake, splat(model.ct))
    if wake.model == GAUSSIAN and not wake.linear:
        for at in range(0, values, LANES):
            s = load(along, at)
            inverse, exponent = gaussian_spread(wake, absolute(s), load(across, at), width)
            store(along, at, copysign(inverse, s))
            store(across, at, exponent)
        for at in range(0, values, LANES):
            signed = load(along, at)
            term = gaussian_squared(strength, copysign(signed, -1.0), load(across, at))
            store(along, at, copysign(term, signed))
    else:
        for at in range(0, values, LANES):
            s, c = load(along, at), load(across, at)
            term = wake_term(wake, absolute(s), c, strength, width, c < _FAR_M)
            store(along, at, copysign(term, s))


@inner
def _terms_of_several_types(
    wakes: Wakes, ct: Floats | None, types: Integers, own_type: int, pairs: Pairs, count: int
) -> None:
    if ct is None:
        return
    for n in range(count):
        s, c = load(pairs.given, LANES * n), load(pairs.spare, LANES * n)
        source, target = own_type, types[pairs.other[n]]
        for terms in (pairs.given, pairs.taken):
            wake = between(wakes, source, target)
            strength, width = source_terms(wake, splat(ct[source]))
            term = wake_term(wake, absolute(s), c, strength, width, c < _FAR_M)
            store(terms, LANES * n, copysign(term, s))
            source, target = target, source


@inner
def _offsets(model: Pairwise, block: int, dx: float, dy: float) -> tuple[Vec, Vec, Vec]:
    """On eight axes: the signed distance along each, the distance across, and where a wake reaches."""
    sin, cos = load(model.sin, block), load(model.cos, block)
    s = fma(sin, dx, cos * dy)
    c = absolute(sin * dy - cos * dx)
    return s, c, reached(model.wakes, absolute(s), c)


@inner
def pack(
    model: Pairwise,
    block: int,
    xy: Floats,
    x: float,
    y: float,
    pairs: Pairs,
    pair: int,
    values: int,
) -> int:
    """Append the lanes that a wake reaches, for the pairs of a turbine at (x, y) with those in xy.

    On a coarse rose that is only one or two of a pair's eight lanes, so packing them into full
    vectors saves most of the work. `pair` and `values` say how many of each there are already.
    Returns the new number of values.
    """
    for other in range(len(xy)):
        s, c, live = _offsets(model, block, x - xy[other, 0], y - xy[other, 1])
        lanes = bits(live)
        store_packed(pairs.packed, values, lanes, s)
        store_packed(pairs.spare, values, lanes, c)
        pairs.lanes[np.uint64(pair + other)] = lanes
        values += count_bits(lanes)
    return values


@inner
def packed_terms(model: Pairwise, pairs: Pairs, values: int) -> None:
    """The last vector is filled up with lanes that are quick to compute."""
    store(pairs.packed, values, splat(1.0))
    store(pairs.spare, values, splat(_FAR_M))
    _terms_of_one_type(model, pairs.packed, pairs.spare, values)


@inner
def _find_packed(
    packs: bool | None,
    model: Pairwise,
    block: int,
    xy: Floats,
    k: int,
    x: float,
    y: float,
    pairs: Pairs,
) -> int:
    """`find_pairs` by way of packed lanes."""
    if packs is None:
        return 0
    packed_terms(model, pairs, pack(model, block, xy, x, y, pairs, 0, 0))
    count = values = 0
    for other in range(len(xy)):
        lanes = pairs.lanes[np.uint64(other)]
        pairs.other[np.uint64(count)] = other
        store(pairs.given, LANES * count, load_packed(pairs.packed, values, lanes))
        values += count_bits(lanes)
        count += (lanes != 0) & (other != k)
    return count


@inner
def find_pairs(
    model: Pairwise,
    block: int,
    xy: Floats,
    types: Integers,
    turbine: int,
    x: float,
    y: float,
    own_type: int,
    pairs: Pairs,
) -> int:
    """Fill `pairs` for `turbine` standing at (x, y) and all others in xy. Returns their number."""
    if model.packs_turbines is not None:
        return _find_packed(model.packs_turbines, model, block, xy, turbine, x, y, pairs)
    count = 0
    for other in range(len(xy)):
        s, c, live = _offsets(model, block, x - xy[other, 0], y - xy[other, 1])
        pairs.other[np.uint64(count)] = other
        store(pairs.given, LANES * count, s)
        store(pairs.spare, LANES * count, where(live, c, _FAR_M))
        count += (bits(live) != 0) & (other != turbine)  # a pair out of reach is overwritten
    if model.ct_by_type is None:
        _terms_of_one_type(model, pairs.given, pairs.spare, LANES * count)
    else:
        _terms_of_several_types(model.wakes, model.ct_by_type, types, own_type, pairs, count)
    return count
