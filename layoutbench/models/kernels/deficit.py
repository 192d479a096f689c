"""The wake deficit of each model in farm/wake.py, for eight pairs, directions or speeds at a time.

A source turbine wakes a target that is s metres downwind and c metres crosswind. The deficit d is a
share of the target's free-stream speed. The wake's *term* is what it adds to the superposition at
the target: d^2 for a root sum of squares, or d itself for a linear sum.
"""

import math

import numpy as np

from layoutbench.compiled.jit import inner, kernel, spread
from layoutbench.compiled.simd import (
    LANES,
    Vec,
    absolute,
    acos,
    bits,
    exp,
    fma,
    lane,
    load,
    lowest_bit,
    maximum,
    minimum,
    padded,
    splat,
    sqrt,
    store,
    where,
    with_lane,
)
from layoutbench.models.kernels import turbopark
from layoutbench.models.kernels.turbopark import turbopark_deficits
from layoutbench.models.kernels.wake_function import call_wake
from layoutbench.models.kernels.wake_table import (
    CT_IN_BETA,
    DEFICIT,
    GAUSSIAN,
    HUB,
    JENSEN,
    TURBOPARK,
    Deficit,
    Wakes,
    between,
)
from layoutbench.spec import Floats

BESIDE_M = 1e-6  # a turbine no further downwind than this stands beside the other, not behind it


@inner
def _expansion(ct: Vec, highest_ct: float) -> Vec:
    """sqrt(beta): how much wider than the rotor the wake is once it has expanded."""
    return sqrt(0.5 + 0.5 / sqrt(1.0 - minimum(ct, highest_ct)))


@inner
def jensen_strength(ct: Vec) -> Vec:
    """Twice the axial induction."""
    return 1.0 - sqrt(1.0 - minimum(ct, 1.0))


@inner
def source_terms(wake: Deficit, ct: Vec) -> tuple[Vec, Vec]:
    """The strength and the initial width of a wake. Neither depends on its target.

    Model      Strength      Width
    Jensen     2a            the wake's radius at the rotor
    Gaussian   Ct D^2 / 8    sigma at the rotor
    TurbOPark  sqrt(Ct)      sigma at the rotor
    function   Ct            not used
    """
    if wake.model == JENSEN:
        radius = splat(wake.diameter_m / 2)
        if wake.expand_up_to_ct > 0:
            radius = radius * _expansion(ct, wake.expand_up_to_ct)
        return jensen_strength(ct), radius
    if wake.model == GAUSSIAN:
        width = splat(wake.diameter_m / math.sqrt(8.0))
        if wake.ceps > 0:
            width = wake.ceps * wake.diameter_m * _expansion(ct, CT_IN_BETA)
        return ct * (wake.diameter_m * wake.diameter_m / 8), width
    if wake.model == TURBOPARK:
        return sqrt(ct), turbopark.CEPS * wake.diameter_m * _expansion(ct, turbopark.CT_IN_BETA)
    return minimum(ct, 1.0), ct


@inner
def reached(wakes: Wakes, s: Vec, c: Vec) -> Vec:
    """The lanes where a wake may be felt. `c` is not negative."""
    return (s > BESIDE_M) & (c < fma(s, wakes.reach_slope, wakes.reach_m))


@inner
def _rotor_overlap(cone: Vec, rotor: float, c: Vec) -> Vec:
    """The share of a rotor that a wake covers, unless it covers all of it."""
    gap = cone * cone - rotor * rotor
    half_inverse = 0.5 / c
    wake_cos = minimum(maximum((c * c + gap) * half_inverse / cone, -1.0), 1.0)
    rotor_cos = minimum(maximum((c * c - gap) * half_inverse * (1 / rotor), -1.0), 1.0)
    sectors = cone * cone * acos(wake_cos) + rotor * rotor * acos(rotor_cos)
    kite = c * cone * sqrt(1.0 - wake_cos * wake_cos)
    return maximum(sectors - kite, 0.0) * (1 / (math.pi * rotor * rotor))


@inner
def _jensen_squared(wake: Deficit, s: Vec, c: Vec, strength: Vec, width: Vec, live: Vec) -> Vec:
    cone = fma(s, wake.k, width)
    ratio = width / cone
    deficit = strength * ratio * ratio
    if wake.overlap == HUB:
        return where(live & (c < cone), deficit * deficit, 0.0)
    rotor = wake.target_radius_m
    share = where(c > cone - rotor, _rotor_overlap(cone, rotor, c), 1.0)
    weight = share * share if wake.overlap == DEFICIT else share
    return where(live & (c < cone + rotor), deficit * deficit * weight, 0.0)


@inner
def gaussian_spread(wake: Deficit, s: Vec, c: Vec, width: Vec) -> tuple[Vec, Vec]:
    """-1 / sigma^2, and the exponent -c^2 / sigma^2, held where its power of e is as good as 0."""
    sigma = fma(s, wake.k, width)
    inverse = -1.0 / (sigma * sigma)
    return inverse, maximum(c * c * inverse, -100.0)


@inner
def gaussian_squared(strength: Vec, inverse: Vec, exponent: Vec) -> Vec:
    """d^2, from what gaussian_spread gave."""
    centre = 1.0 - sqrt(maximum(fma(strength, inverse, 1.0), 0.0))
    return centre * centre * exp(exponent)


@inner
def _function_squared(wake: Deficit, s: Vec, c: Vec, ct: Vec, live: Vec) -> Vec:
    result = splat(0.0)
    lanes = bits(live)
    while lanes:
        n = lowest_bit(lanes)
        lanes &= lanes - 1
        deficit = call_wake(wake.address, lane(s, n), lane(c, n), lane(ct, n), wake.diameter_m)
        result = with_lane(result, n, deficit * deficit)
    return result


@inner
def wake_term(wake: Deficit, s: Vec, c: Vec, strength: Vec, width: Vec, live: Vec) -> Vec:
    """The wake's term of the superposition in the `live` lanes, and 0 in the others.

    `c` is the horizontal crosswind distance.
    """
    if wake.model == TURBOPARK:
        from_axis = fma(c, c, wake.rise_m * wake.rise_m)
        from_image = fma(c, c, wake.image_rise_m * wake.image_rise_m)
        direct, image = turbopark_deficits(
            wake.turbulence,
            wake.diameter_m,
            wake.target_radius_m,
            s,
            from_axis,
            from_image,
            strength,
            width,
        )
        return where(live, direct + image if wake.linear else direct * direct + image * image, 0.0)
    if wake.rise_m != 0:
        c = sqrt(fma(c, c, wake.rise_m * wake.rise_m))
    if wake.model == GAUSSIAN:
        inverse, exponent = gaussian_spread(wake, s, c, width)
        squared = where(live, gaussian_squared(strength, inverse, exponent), 0.0)
    elif wake.model == JENSEN:
        squared = _jensen_squared(wake, s, c, strength, width, live)
    else:
        squared = _function_squared(wake, s, c, strength, live)
    # These models scale with the source's speed.
    squared = squared * (wake.speed_ratio * wake.speed_ratio)
    return sqrt(squared) if wake.linear else squared


@kernel
def _terms(
    wakes: Wakes, source: int, target: int, ct: float, s: Floats, c: Floats, out: Floats
) -> None:
    wake = between(wakes, source, target)
    strength, width = source_terms(wake, splat(ct))
    for start in range(0, len(out), LANES):
        down, across = load(s, start), load(c, start)
        store(
            out, start, wake_term(wake, down, across, strength, width, reached(wakes, down, across))
        )


def wake_terms(
    wakes: Wakes, source: int, target: int, ct: float, dx: Floats, dy: Floats, direction_deg: float
) -> Floats:
    """The wake terms of the type `source` on turbines of the type `target` at (dx, dy) from it.

    For the direction t, s = -dx sin t - dy cos t and c = dx cos t - dy sin t.
    """
    sin = math.sin(math.radians(direction_deg))
    cos = math.cos(math.radians(direction_deg))
    s, c, out = np.zeros((3, padded(dx.size)))
    s[: dx.size] = (-dx * sin - dy * cos).ravel()
    c[: dx.size] = np.abs(dx * cos - dy * sin).ravel()
    _terms(wakes, int(source), int(target), float(ct), s, c, out)
    return out[: dx.size].reshape(dx.shape)


@kernel
def _sum_terms(
    wakes: Wakes,
    source: int,
    target: int,
    ct: float,
    sources: Floats,
    points: Floats,
    sin: float,
    cos: float,
    out: Floats,
) -> None:
    """`points` is (2, targets), so that a vector holds eight of them."""
    wake = between(wakes, source, target)
    strength, width = source_terms(wake, splat(ct))
    for start in range(0, len(out), LANES):
        summed = splat(0.0)
        for n in range(len(sources)):
            dx, dy = load(points[0], start) - sources[n, 0], load(points[1], start) - sources[n, 1]
            down, across = dx * -sin - dy * cos, absolute(dx * cos - dy * sin)
            live = reached(wakes, down, across)
            if bits(live):
                summed = summed + wake_term(wake, down, across, strength, width, live)
        store(out, start, summed)


def summed_terms(
    wakes: Wakes,
    source: int,
    target: int,
    ct: float,
    sources: Floats,
    targets: Floats,
    directions_deg: Floats,
) -> Floats:
    """`wake_terms` summed over the turbines at `sources`, (targets, directions)."""
    from scipy.spatial import KDTree

    # A wake misses a whole vector more often if its targets stand close together.
    order = KDTree(targets, leafsize=LANES).indices
    points = targets[np.pad(order, (0, -len(order) % LANES), mode="edge")].T.copy()
    out = np.empty((len(directions_deg), points.shape[1]))

    def some_directions(first: int, last: int) -> None:
        for d in range(first, last):
            angle = math.radians(directions_deg[d])
            sin, cos = math.sin(angle), math.cos(angle)
            _sum_terms(
                wakes, int(source), int(target), float(ct), sources, points, sin, cos, out[d]
            )

    spread(some_directions, len(out), 0.5 * len(sources) * len(targets))
    return out[:, np.argsort(order)].T
