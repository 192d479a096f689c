"""Plain code checks the proofs of Ju's `d1` and `d3` that need no search, and so never meet the checker.

Winds from the north and the south wake only a turbine's own column, so each column is solved alone
by trying all its patterns. In the other winds a turbine gets the most that wakes can leave it.
"""

import math
from functools import cache
from itertools import product

import numpy as np
import pytest
import twins

import layoutbench as lb
from layoutbench.catalog.best import known_best
from layoutbench.catalog.entries import BUILT_IN, Catalog, read_toml
from layoutbench.catalog.problems import matching_problems

CELL_AND_HUB_M = {"ju": (231, 80), "ju154": (154, 88)}
ALONG = {"d1": {0: 1.0}, "d3": {0: 0.2, 180: 0.1}}
ACROSS = {"d1": {}, "d3": {60: 0.3, 120: 0.2, 240: 0.1, 300: 0.1}}
PATTERNS = np.array(list(product([0, 1], repeat=12)))  # of a column, from the south
RATED_KW = 629.1


def wake(family, east, north, direction_deg):
    """The squared deficit at a turbine that stands so many cells from another."""
    cell_m, hub_m = CELL_AND_HUB_M[family]
    squared_deficit = twins.jensen(77, 0.5 / math.log(hub_m / 0.00025), overlap="deficit")
    dx, dy, t = cell_m * east, cell_m * north, math.radians(direction_deg)
    s = -dx * math.sin(t) - dy * math.cos(t)
    c = dx * math.cos(t) - dy * math.sin(t)
    return squared_deficit(s, c, 8 / 9) if s > 1e-6 else 0.0


def power_kw(summed):
    speed = 13 * (1 - np.sqrt(summed))
    return np.where(speed < 12.8, 0.3 * speed**3, RATED_KW)


@cache
def most_kw(family, direction_deg):
    """Power peaks just below 12.8 m/s. Beyond that, a further wake can only lower it."""
    at_the_peak = (1 - 12.8 / 13) ** 2
    sums = {0.0}
    for east, north in product(range(-11, 12), repeat=2):
        added = wake(family, east, north, direction_deg)
        sums |= {summed + added for summed in sums if summed <= at_the_peak}
    return power_kw(np.array(list(sums))).max()


@cache
def column_kw(family, wind):
    """The power of each pattern of a column, in the winds along it."""
    total = np.zeros(len(PATTERNS))
    for direction_deg, share in ALONG[wind].items():
        wakes = np.array(
            [[wake(family, 0, i - j, direction_deg) for i in range(12)] for j in range(12)]
        )
        total += share * (power_kw(PATTERNS @ wakes) * PATTERNS).sum(axis=1)
    return total


def plain_bound(problem):
    family, wind, count, _ = problem.name().split("-")
    turbines = int(count.removeprefix("n"))
    allowed = problem.space.allowed.reshape(12, 12)
    north = problem.space.centres[:, 1].reshape(12, 12)
    best_kw = {0: 0.0}  # by the count, over the columns so far
    for column in range(12):
        from_south = allowed[np.argsort(north[:, column]), column]
        fits = ~(PATTERNS & ~from_south).any(axis=1)
        counts, kw = PATTERNS[fits].sum(axis=1), column_kw(family, wind)[fits]
        column_best = {n: kw[counts == n].max() for n in set(counts.tolist())}
        after = {}
        for (n, so_far), (m, here) in product(best_kw.items(), column_best.items()):
            after[n + m] = max(after.get(n + m, 0.0), so_far + here)
        best_kw = after
    across_kw = sum(
        share * most_kw(family, direction_deg) for direction_deg, share in ACROSS[wind].items()
    )
    return (best_kw[turbines] / turbines + across_kw) / RATED_KW


@pytest.mark.parametrize("family", CELL_AND_HUB_M)
def test_winds_along_the_columns_wake_no_other_column(family):
    offsets = product(range(1, 12), range(-11, 12), ALONG["d3"])
    assert not any(
        wake(family, east, north, direction_deg) for east, north, direction_deg in offsets
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "wind"),
    [("ju", "d3"), *(pytest.param("ju154", wind, marks=pytest.mark.slow) for wind in ALONG)],
)
def test_each_proof_without_a_stored_search_reaches_the_plain_bound(family, wind):
    catalog = Catalog()
    searched = read_toml(BUILT_IN / f"problems/bounds/{family}.toml")
    names = [
        name for name in matching_problems(f"{family}-{wind}-*", catalog) if name not in searched
    ]
    assert names
    for name in names:
        problem = lb.get_problem(name)
        best = known_best(problem, catalog)
        bound = plain_bound(problem)
        assert best.proven and abs(best.values[0] / bound - 1) <= 1e-6, name
