"""Making layouts keep the rules off the grid: their repair, and random feasible ones."""

import math

import numpy as np

from layoutbench.compiled.jit import inner, kernel
from layoutbench.compiled.rng import Stream, uniform
from layoutbench.farm.constants import TOLERANCE_M
from layoutbench.spaces.geometry import (
    project,
    random_edge_point,
    random_point,
)
from layoutbench.spaces.rules import NOBODY, Rules, has_room, is_clear, squared_apart
from layoutbench.spec import Bits, Floats

_SWEEPS = 60
_ATTEMPTS = 200
_MOST_LOCAL_PUSHES = 80


@inner
def _is_nearer(rules: Rules, dx: float, dy: float, least_m: float) -> bool:
    """Whether a step is shorter than `least_m` in the round plane. The first test saves time."""
    reach_m = least_m * rules.stretch
    return (
        dx * dx + dy * dy < reach_m * reach_m and squared_apart(rules, dx, dy) < least_m * least_m
    )


@inner
def _push(
    rules: Rules, dx: float, dy: float, wanted_m: float, share: float, state: Stream
) -> tuple[float, float]:
    """A share of the step that takes a turbine, (dx, dy) from another, to the wanted distance."""
    distance = math.sqrt(squared_apart(rules, dx, dy))
    length = (wanted_m - distance) * share
    if distance < 1e-3 * rules.spacing_m:
        angle = math.tau * uniform(state)
        dx, dy, distance = math.cos(angle), math.sin(angle), 1.0
    return dx * length / distance, dy * length / distance


@kernel
def settle(
    rules: Rules,
    xy: Floats,
    sweeps: int,
    overshoot: float,
    is_local: bool,
    state: Stream,
    unsure: Bits,
) -> bool:
    """Push apart each pair that is too close, within the site. Returns whether none is left.

    Args:
        rules: Those of the site.
        xy: The new turbines, which must be on the site.
        sweeps: The most passes over them.
        overshoot: Pairs are pushed a little too far, so that chains of them settle. 1 is quick,
            and less leaves rows tighter.
        is_local: Whether only the turbines that `unsure` marks can be too close to any. It then
            gives up early in a jam.
        state: It parts turbines that stand on one spot.
        unsure: It marks the turbines that have moved since they were last looked at.
    """
    site, spacing_m = rules.site, rules.spacing_m
    enough_m, pushes = spacing_m - TOLERANCE_M / 2, 0
    for sweep in range(sweeps):
        moved, looks_at_all = False, sweep == 0 and not is_local
        beyond = overshoot * min(0.05, 0.002 * (sweep + 1) ** 2, 1.0 / (sweep + 1))
        wanted_m = spacing_m * (1 + beyond)
        for i in range(len(xy)):
            if not (looks_at_all or unsure[i]):
                continue
            unsure[i] = False
            for fixed in rules.fixed:
                dx, dy = xy[i, 0] - fixed[0], xy[i, 1] - fixed[1]
                if _is_nearer(rules, dx, dy, enough_m):
                    moved = unsure[i] = True
                    dx, dy = _push(rules, dx, dy, wanted_m, 1.0, state)
                    xy[i, 0], xy[i, 1] = project(site, xy[i, 0] + dx, xy[i, 1] + dy)
            others = i if looks_at_all else len(xy)
            if is_clear(rules, xy[:others], i, xy[i, 0], xy[i, 1], enough_m):
                continue
            pushes += 1
            if is_local and pushes > _MOST_LOCAL_PUSHES:
                return False
            for j in range(others):
                dx, dy = xy[i, 0] - xy[j, 0], xy[i, 1] - xy[j, 1]
                if _is_nearer(rules, dx, dy, enough_m) and j != i:
                    moved = unsure[i] = unsure[j] = True
                    dx, dy = _push(rules, dx, dy, wanted_m, 0.5, state)
                    xy[i, 0], xy[i, 1] = project(site, xy[i, 0] + dx, xy[i, 1] + dy)
                    xy[j, 0], xy[j, 1] = project(site, xy[j, 0] - dx, xy[j, 1] - dy)
        if not moved:
            return True
    return False


@kernel
def push_apart(
    rules: Rules, xy: Floats, sweeps: int, overshoot: float, state: Stream, unsure: Bits
) -> bool:
    """Project all turbines onto the site, and `settle` them."""
    for i in range(len(xy)):
        x, y = project(rules.site, xy[i, 0], xy[i, 1])
        # A point on the edge stays as it is.
        if abs(x - xy[i, 0]) + abs(y - xy[i, 1]) > TOLERANCE_M / 2:
            xy[i, 0], xy[i, 1] = x, y
    return settle(rules, xy, sweeps, overshoot, False, state, unsure)


@inner
def _place_at_random(rules: Rules, xy: Floats, k: int, state: Stream) -> None:
    """Put turbine k on a random free place, if one is found."""
    for trial in range(_ATTEMPTS):
        if trial < _ATTEMPTS // 2:
            xy[k, 0], xy[k, 1] = random_point(rules.site, state)
        else:
            xy[k, 0], xy[k, 1] = random_edge_point(rules.site, state)
        if has_room(rules, xy, k, rules.spacing_m):
            return


@kernel
def _repair(rules: Rules, xy: Floats, states: Stream, unsure: Bits, done: Bits) -> None:
    for layout in range(len(xy)):
        points = xy[layout]
        state = states[min(layout, len(states) - 1) :]  # one for all layouts, or one for each
        for _ in range(4):
            done[layout] = push_apart(rules, points, _SWEEPS, 1.0, state, unsure)
            if done[layout]:
                break
            for k in range(len(points)):  # jammed, in a corner or a parcel that is too small
                if not has_room(rules, points, k, rules.spacing_m - TOLERANCE_M / 2):
                    _place_at_random(rules, points, k, state)


def repair(rules: Rules, xy: Floats, state: Stream) -> Bits:
    """Make each layout feasible in place, and return for which that worked.

    A feasible one stays.
    """
    done = np.empty(len(xy), dtype=bool)
    _repair(rules, xy, state, np.empty(xy.shape[1], dtype=bool), done)
    return done


@kernel
def scatter(rules: Rules, xy: Floats, state: Stream) -> None:
    """Place turbines one by one at random, clear of those before them as long as there is room."""
    for layout in range(len(xy)):
        for k in range(xy.shape[1]):
            _place_at_random(rules, xy[layout, : k + 1], k, state)


@kernel
def scatter_until_full(rules: Rules, xy: Floats, state: Stream) -> int:
    """As `scatter` for one layout, up to the first turbine that finds no room.

    Returns how many found room.
    """
    for k in range(len(xy)):
        _place_at_random(rules, xy[: k + 1], k, state)
        if not has_room(rules, xy[: k + 1], k, rules.spacing_m):
            return k
    return len(xy)


@kernel
def clear_crowded(rules: Rules, xy: Floats) -> None:
    """Empty each slot whose turbine is too close to a fixed one, or to an earlier one that stays."""
    for k in range(len(xy)):
        if not has_room(rules, xy[: k + 1], k, rules.spacing_m - TOLERANCE_M / 2):
            xy[k, 0] = xy[k, 1] = math.nan


@inner
def _stretched(rules: Rules, dx: float, dy: float, factor: float) -> tuple[float, float]:
    """A step, with its part along the ellipse's axis multiplied by a factor."""
    east, north = rules.axis
    added = (factor - 1) * (dx * east + dy * north)
    return dx + added * east, dy + added * north


@kernel
def _tight_lattice(rules: Rules, state: Stream, xy: Floats, square: bool) -> int:
    """Fill xy from a tight lattice through a corner of the site. Returns how many fitted."""
    site, spacing_m = rules.site, rules.spacing_m
    x0, y0, angle = site.x, site.y, math.tau * uniform(state)  # the angle is in the round plane
    if len(site.edges):
        edge = site.edges[int(uniform(state) * len(site.edges))]
        dx, dy = _stretched(rules, edge["dx"], edge["dy"], 1 / rules.stretch)
        x0, y0, angle = edge["x"], edge["y"], math.atan2(dy, dx)
    elif uniform(state) < 0.8:
        x0, y0 = random_point(site, state)
    turn = angle + (math.pi / 2 if square else math.pi / 3)
    reach = min(int(2.4 * site.radius_m / spacing_m) + 1, 500)
    count = 0
    for a in range(-reach, reach + 1):
        for b in range(-reach, reach + 1):
            dx = spacing_m * (a * math.cos(angle) + b * math.cos(turn))
            dy = spacing_m * (a * math.sin(angle) + b * math.sin(turn))
            dx, dy = _stretched(rules, dx, dy, rules.stretch)
            x, y = x0 + dx, y0 + dy
            site_x, site_y = project(site, x, y)
            on_site = abs(site_x - x) + abs(site_y - y) < TOLERANCE_M / 10
            if (
                count < len(xy)
                and on_site
                and is_clear(rules, rules.fixed, NOBODY, x, y, spacing_m - TOLERANCE_M / 2)
            ):
                xy[count, 0], xy[count, 1] = site_x, site_y
                count += 1
    return count


def packed_layout(rules: Rules, turbines: int) -> Floats | None:
    """Some feasible layout, for when repair fails. None if no way is found to fit so many."""
    state = np.zeros(1, dtype=np.uint64)
    xy = np.empty((1, turbines, 2))
    scatter(rules, xy, state)
    if repair(rules, xy, state)[0]:
        return xy[0]
    for attempt in range(60):
        if _tight_lattice(rules, state, xy[0], attempt % 3 == 0) == turbines:
            return xy[0]
    for _ in range(5 if turbines <= 200 else 0):
        scatter(rules, xy, state)
        if push_apart(rules, xy[0], 2_000, 1.0, state, np.empty(turbines, dtype=bool)):
            return xy[0]
    return None
