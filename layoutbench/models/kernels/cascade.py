"""The general model: Ct follows each turbine's own waked speed, so turbines are solved from upwind.

A vector holds eight free-stream speeds (S, padded). All speeds are those at the main type's hub,
and each type's curves are given against them. On a resource map each turbine weights the same flow
cases with its own climate.
"""

from collections.abc import Sequence

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import inner
from layoutbench.compiled.simd import (
    LANES,
    absolute,
    bits,
    lane,
    load,
    lowest_bit,
    maximum,
    padded,
    splat,
    sqrt,
    store,
    total,
    with_lane,
    zeros,
)
from layoutbench.farm.layout import ABSENT
from layoutbench.farm.rose import Rose
from layoutbench.farm.turbine import Pieces
from layoutbench.models.flow_cases import FlowCases
from layoutbench.models.kernels.deficit import reached, source_terms, wake_term
from layoutbench.models.kernels.resource import WindMap, case_frequencies, climate_at
from layoutbench.models.kernels.wake_table import JENSEN, Deficit, Wakes, between
from layoutbench.spec import Bits, Floats, Indices, Integers

_BUCKETS_PER_MS = 16
_CT = 4  # in a piece of TurbineCurves, the line of Ct follows the four coefficients of power


class TurbineCurves(Bundle):
    """The power and Ct curves of all types, cut into the same pieces."""

    upper_ms: Floats  # (pieces,): where each piece ends
    coef: Floats  # (types, pieces, 6)
    cubic: bool  # false if power is linear in each piece, as in a table
    bucket: Indices  # a piece at or before that of u, by int(u * _BUCKETS_PER_MS)


def _turbine_curves(
    powers: Sequence[Pieces], cts: Sequence[Pieces], fastest_ms: float
) -> TurbineCurves:
    # A curve still holds at its last speed, and is 0 from the next double on.
    starts = [
        [0.0, *each.edges_ms[:-1], np.nextafter(each.edges_ms[-1], np.inf)]
        for each in (*powers, *cts)
    ]
    lower_ms = np.unique(np.concatenate(starts))
    upper_ms = np.append(lower_ms[1:], np.inf)

    def on_pieces(curve: Pieces) -> Floats:
        piece, running = curve.locate(lower_ms)
        return curve.coef[piece] * running[:, None]

    coef = np.array(
        [np.hstack([on_pieces(p), on_pieces(ct)[:, :2]]) for p, ct in zip(powers, cts, strict=True)]
    )
    bucket_starts_ms = np.arange(int(fastest_ms * _BUCKETS_PER_MS) + 2) / _BUCKETS_PER_MS
    bucket = np.searchsorted(upper_ms, bucket_starts_ms, "right").astype(np.uint32)
    return TurbineCurves(upper_ms, coef, bool(coef[..., 2:_CT].any()), bucket)


class Background(Bundle):
    """The fixed turbines, as they are solved with no new one around them."""

    counted: Bits  # (fixed,)
    order: Integers  # (directions, fixed): from upwind down
    sources: Floats  # (directions, fixed, 2, S)
    power: Floats  # (directions, fixed)
    horizon_m: Floats  # (directions,): how far downwind the last counted one stands


class Cascade(Bundle):
    """The wakes, curves and flow cases, as the cascade kernels read them."""

    wakes: Wakes
    curves: TurbineCurves
    sin: Floats  # (directions,)
    cos: Floats
    sector: Integers
    first_sector: Integers  # (types,): where each one's own sectors begin among all
    share: Floats
    speeds_ms: Floats  # (S,)
    frequency: Floats  # (1, sectors, S)
    cases: int  # the speeds before the padding
    step_ms: float
    are_bins: bool
    wind_map: WindMap | None  # None for one climate, so that numba compiles no code for maps
    background: Background | None  # of the fixed turbines with which every layout ends, if any


def cascade_model(
    wakes: Wakes,
    rose: Rose,
    cases: FlowCases,
    frequency: Floats,
    first_sector: Integers,
    wind_map: WindMap | None,
) -> Cascade:
    """`frequency` is (sectors, speeds). On a map only its shape counts."""
    sectors, speeds = frequency.shape
    speeds_ms, padded_frequency = zeros(padded(speeds)), zeros(1, sectors, padded(speeds))
    speeds_ms[:speeds], padded_frequency[0, :, :speeds] = cases.speeds_ms, frequency
    angle = np.radians(rose.directions_deg)
    return Cascade(
        wakes=wakes,
        curves=_turbine_curves(cases.powers, cases.cts, speeds_ms.max()),
        sin=np.sin(angle),
        cos=np.cos(angle),
        sector=rose.sector,
        first_sector=first_sector,
        share=rose.share,
        speeds_ms=speeds_ms,
        frequency=padded_frequency,
        cases=speeds,
        step_ms=float(cases.step_ms),
        are_bins=cases.are_bins,
        wind_map=wind_map,
        background=None,
    )


class Work(Bundle):
    """Work arrays for one direction."""

    down: Floats  # (turbines, padded with NaN): the position along the wind
    across: Floats
    # (turbines,): where each one's strengths and widths (2, S) stand among the sources. A
    # negative number n stands for the place ~n among those of the background.
    at: Integers
    order: Integers
    merged: Integers  # the new and the fixed turbines in one order
    queued: Bits  # (turbines,): whether a turbine waits to be solved again
    horizon_m: Floats  # (directions,): no fixed turbine further downwind can matter to one of ours
    near: Indices  # the turbines within reach of the one being solved
    near_of_type: Indices  # those of them that have one type
    waked: Floats  # (S,): for the turbine being solved, first its sums of terms and then its speeds
    ct: Floats  # (S,)
    # (types + 1, 3, S): power, strength and width. First of each type in no wake, and last of the
    # turbine being solved.
    solved: Floats
    knows_unwaked: Bits  # (types,): whether that part of `solved` is filled
    climate: Floats  # (3, sectors)
    frequency: Floats  # (turbines + 1 on a map, else 1; sectors, S)


def new_work(model: Cascade, turbines: int) -> Work:
    _, sectors, speeds = model.frequency.shape
    down, across = zeros(2, padded(turbines)) + np.nan
    near, near_of_type = np.zeros((2, turbines), dtype=np.uint32)
    waked, ct = zeros(2, speeds)
    types, background = len(model.curves.coef), model.background
    return Work(
        down=down,
        across=across,
        at=2 * speeds * np.arange(turbines),
        order=np.arange(turbines),
        merged=np.empty(turbines, dtype=np.int64),
        queued=np.zeros(turbines, dtype=bool),
        horizon_m=background.horizon_m.copy() if background else np.full(len(model.sin), np.inf),
        near=near,
        near_of_type=near_of_type,
        waked=waked,
        ct=ct,
        solved=zeros(types + 1, 3, speeds),
        knows_unwaked=np.zeros(types, dtype=bool),
        climate=np.zeros((3, sectors)),
        frequency=zeros(turbines + 1, sectors, speeds) if model.wind_map else model.frequency,
    )


@inner
def load_local_climate(
    wind_map: WindMap | None, model: Cascade, work: Work, row: int, x: float, y: float
) -> None:
    """On a map, fill this row of work.frequency with the climate at (x, y)."""
    if wind_map is not None:
        climate_at(wind_map, x, y, work.climate)
        speeds_ms, out = model.speeds_ms[: model.cases], work.frequency[row]
        case_frequencies(work.climate, speeds_ms, model.step_ms, model.are_bins, out)


@inner
def place_turbine(model: Cascade, work: Work, d: int, i: int, x: float, y: float) -> None:
    work.down[i] = -x * model.sin[d] - y * model.cos[d]
    work.across[i] = x * model.cos[d] - y * model.sin[d]


@inner
def list_wake_partners(wakes: Wakes, work: Work, i: int, side: float, lowest: int) -> int:
    """List in work.near the turbines that may wake turbine i (side 1), or that it may wake (-1).

    Returns their number. It looks from the slot `lowest` on, which is a multiple of eight.
    """
    count = 0
    for start in range(lowest, len(work.down), 64):
        found = 0  # one bit a turbine, so that there is one branch to mispredict and not eight
        for first in range(start, min(start + 64, len(work.down)), LANES):
            down = work.down[i] - load(work.down, first)
            across = work.across[i] - load(work.across, first)
            found |= bits(reached(wakes, side * down, absolute(across))) << (first - start)
        while found:
            work.near[np.uint64(count)] = start + lowest_bit(found)
            found &= found - 1
            count += 1
    return count


@inner
def _source_at(background: Background | None, sources: Floats, at: int) -> tuple[Floats, int]:
    """The array and the place in it that an entry of work.at stands for."""
    if background is not None and at < 0:
        return background.sources, ~at
    return sources, at


@inner
def _add_terms(
    model: Cascade, wake: Deficit, work: Work, sources: Floats, i: int, near: Indices, count: int
) -> None:
    """Add to work.waked the terms of the turbines near[:count] on turbine i."""
    speeds = len(work.waked)
    # With the rotor's radius the cone is the same at every speed, and is worked out once.
    one_cone = wake.model == JENSEN and wake.expand_up_to_ct == 0
    for first in range(0, count, LANES):
        down = across = cone = splat(0.0)
        for n in range(min(LANES, count - first)):
            down = with_lane(down, n, work.down[i] - work.down[near[first + n]])
            across = with_lane(across, n, abs(work.across[i] - work.across[near[first + n]]))
        if one_cone:
            cone = wake_term(wake, down, across, splat(1.0), splat(wake.diameter_m / 2), down > 0.0)
        for n in range(min(LANES, count - first)):
            held, at = _source_at(model.background, sources, work.at[near[first + n]])
            s, c = splat(lane(down, n)), splat(lane(across, n))
            for block in range(0, speeds, LANES):
                strength = load(held, at + block)
                if one_cone:
                    term = (strength if wake.linear else strength * strength) * lane(cone, n)
                else:
                    term = wake_term(wake, s, c, strength, load(held, at + speeds + block), s > 0.0)
                store(work.waked, block, load(work.waked, block) + term)


@inner
def _read_curves(curves: TurbineCurves, own_type: int, work: Work, power_kw: Floats) -> None:
    """Fill power_kw and work.ct for the speeds in work.waked."""
    coef = curves.coef[own_type]
    for n in range(len(work.waked)):
        u = work.waked[n]
        piece = np.uint64(curves.bucket[np.uint64(np.int64(u * _BUCKETS_PER_MS))])
        while u >= curves.upper_ms[piece]:
            piece += np.uint64(1)
        work.ct[n] = coef[piece, _CT] + u * coef[piece, _CT + 1]
        bend = u * (coef[piece, 2] + u * coef[piece, 3]) if curves.cubic else 0.0
        power_kw[n] = coef[piece, 0] + u * (coef[piece, 1] + bend)


@inner
def _solve_speeds(
    model: Cascade, work: Work, types: Integers, sources: Floats, i: int, near: int, solved: Floats
) -> None:
    """Fill solved (3, S) for turbine i, behind the first `near` turbines of work.near."""
    wakes, speeds, own_type = model.wakes, len(model.speeds_ms), types[i]
    for block in range(0, speeds, LANES):
        store(work.waked, block, splat(0.0))
    for source_type in range(len(wakes.table)):
        of_type, count = work.near, near
        if len(wakes.table) > 1:
            of_type, count = work.near_of_type, 0
            for n in range(near):
                of_type[np.uint64(count)] = work.near[n]
                count += types[work.near[n]] == source_type
        _add_terms(model, between(wakes, source_type, own_type), work, sources, i, of_type, count)

    own_wake = between(wakes, own_type, own_type)
    for block in range(0, speeds, LANES):
        summed = load(work.waked, block)
        loss = summed if own_wake.linear else sqrt(summed)
        store(work.waked, block, load(model.speeds_ms, block) * maximum(1.0 - loss, 0.0))
    _read_curves(model.curves, own_type, work, solved[0])
    for block in range(0, speeds, LANES):
        strength, width = source_terms(own_wake, maximum(load(work.ct, block), 0.0))
        store(solved, speeds + block, strength)
        store(solved, 2 * speeds + block, width)


@inner
def solve_turbine(
    model: Cascade, work: Work, types: Integers, sources: Floats, d: int, i: int, row: int
) -> float:
    """Solve turbine i's power and the strength of its wake, once all upwind turbines are solved.

    Returns its mean kW from direction d. `row` is that of work.frequency which holds its climate on
    a map.
    """
    speeds, own_type = len(model.speeds_ms), types[i]
    if own_type == ABSENT:
        return 0.0
    near = list_wake_partners(model.wakes, work, i, 1.0, 0)
    # All turbines of a type that stand in no wake are alike, so they are solved only once.
    solved = work.solved[len(work.knows_unwaked) if near else own_type]
    if near or not work.knows_unwaked[own_type]:
        _solve_speeds(model, work, types, sources, i, near, solved)
        work.knows_unwaked[own_type] |= near == 0

    climate = 0 if model.wind_map is None else row
    sector = model.first_sector[own_type] + model.sector[d]
    weights = (climate * work.frequency.shape[1] + sector) * speeds
    power = splat(0.0)
    for block in range(0, speeds, LANES):
        power = power + load(solved, block) * load(work.frequency, weights + block)
        store(sources, work.at[i] + block, load(solved, speeds + block))
        store(sources, work.at[i] + speeds + block, load(solved, 2 * speeds + block))
    return model.share[d] * total(power)
