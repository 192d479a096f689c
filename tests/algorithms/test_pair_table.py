"""The pair table, the heat bath and the descent, against plain sums and enumeration."""

import itertools
import math
import tracemalloc

import numpy as np
import pytest

import layoutbench as lb
from layoutbench.algorithms.descent import descend
from layoutbench.algorithms.pair_table.heat_bath import BLOCK, annealed_choice
from layoutbench.algorithms.pair_table.starts import Recipe, TableStarts
from layoutbench.algorithms.pair_table.table import CONFLICT, Wake, loss_gradient, pair_losses
from layoutbench.algorithms.relocate.recipes import affordable_starts
from layoutbench.metering.meter import Meter

WAKE = Wake(0.04)


def table_for(name, **keys):
    meter = Meter(lb.get_problem(name, **keys))
    return meter, TableStarts(meter.view, np.random.default_rng(1))


def plain_deficit(facts, east_m, north_m):
    """The mean deficit at this offset from a turbine, one direction at a time."""
    total = 0.0
    for direction_deg, share in zip(facts.directions_deg, facts.frequency, strict=True):
        sin, cos = math.sin(math.radians(direction_deg)), math.cos(math.radians(direction_deg))
        downwind_m, across_m = -east_m * sin - north_m * cos, east_m * cos - north_m * sin
        if downwind_m > 0:
            sigma_m = WAKE.expansion * downwind_m + facts.diameter_m / math.sqrt(8)
            centre = 1 - math.sqrt(1 - 0.8 * facts.diameter_m**2 / (8 * sigma_m**2))
            total += share * centre * math.exp(-(across_m**2) / (2 * sigma_m**2))
    return total / facts.frequency.sum()


def test_the_table_holds_the_mean_deficit_and_its_slope():
    meter, starts = table_for("site-train-02")
    facts, tables = meter.problem.facts, starts.tables(WAKE)
    offsets = np.random.default_rng(1).uniform(-1200, 1200, (60, 2))
    offsets = offsets[np.hypot(*offsets.T) > 300]
    points, origin = starts.points(offsets), starts.points(np.zeros((1, 2)))

    def plain(shift):
        one_way = np.array([plain_deficit(facts, *each) for each in offsets + shift])
        return one_way, one_way + [plain_deficit(facts, *-each) for each in offsets + shift]

    for number, table in enumerate((tables.suffered, tables.mutual)):
        found = tables.deficit * pair_losses(table, points, origin, 1.0)[0]
        assert found == pytest.approx(plain(0)[number], rel=0.06, abs=2 * tables.deficit)
        slopes = np.column_stack([plain(d)[number] - plain(-d)[number] for d in np.eye(2) / 2])
        found = tables.deficit * loss_gradient(table, points, origin)
        assert np.linalg.norm(found - slopes) < 0.05 * np.linalg.norm(slopes)


def test_pairs_conflict_within_the_ellipse():
    _, starts = table_for("site-train-05", spacing_d={"major": 5, "minor": 2, "bearing_deg": 90})
    points = starts.points(130 * np.array([[0, 0], [4.9, 0], [5.1, 0], [0, 1.9], [0, 2.1]]))
    losses = pair_losses(starts.tables(WAKE).mutual, points, points, 260.0)
    assert (losses[0] == CONFLICT).tolist() == [True, True, False, True, False]


@pytest.mark.parametrize("seed", range(3))
def test_the_heat_bath_finds_the_best_three_of_64(seed):
    rng = np.random.default_rng(seed)
    _, starts = table_for("site-train-02")
    points = starts.points(rng.uniform(-600, 600, (BLOCK, 2)))
    losses = pair_losses(starts.tables(WAKE).mutual, points, points, 250.0)
    own = rng.integers(300, size=BLOCK, dtype=np.int32)

    def cost(chosen):
        pairs = itertools.combinations(chosen, 2)
        return sum(int(losses[pair]) for pair in pairs) + own[list(chosen)].sum()

    found = min(cost(annealed_choice(losses, own, 3, 100, rng)) for _ in range(10))
    assert found == min(map(cost, itertools.combinations(range(BLOCK), 3)))


def test_a_start_costs_no_evaluation_and_is_near_the_best_known():
    meter, starts = table_for("site-train-10")  # it has a neighbour
    like = meter.problem.sample(1, np.random.default_rng(1))[0]
    found = meter.problem.assess_vector(starts.draw(Recipe(WAKE, 0.9), like))
    assert meter.used == 0 and found.feasible
    assert found.aep_mwh > 0.996 * lb.best("site-train-10")["aep_mwh"]


def test_a_start_keeps_the_count_and_the_types_that_it_is_given():
    types = {"types": {"tall": {"hub_height_m": 150}}, "choose": ["main", "tall"]}
    keys = {"turbines": "free", "max_turbines": 12, "roughness_m": 0.03, **types}
    meter, starts = table_for("hornsrev", step_deg=0, **keys)
    problem = meter.problem
    for like in problem.sample(4, np.random.default_rng(1)):
        drawn = starts.draw(Recipe(WAKE, 0.9), like)
        assert problem.decode_types(drawn) == problem.decode_types(like)
        assert not problem.space.violations(problem.space.layout(drawn))


def test_a_descent_ends_where_slsqp_gains_next_to_nothing():
    meter, starts = table_for("site-train-02")  # its best layouts have rows at the least spacing
    problem = meter.problem
    x = starts.draw(Recipe(WAKE, 0.9), problem.sample(1, np.random.default_rng(1))[0])
    found = descend(meter, x, 0.2, 150, np.ones(1, np.uint64))
    assert meter.used == 450 and problem.assess_vector(found.x).feasible
    polished = lb.solve(problem, algorithm="slsqp", budget=60, start=problem.decode(found.x))
    assert -found.f == pytest.approx(polished["aep_mwh"], rel=3e-4)


@pytest.mark.slow
def test_a_start_of_1000_turbines_needs_little_memory():
    meter, starts = table_for("iea37-16", turbines=1000, site={"circle": {"radius_m": 11_000}})
    like = meter.problem.sample(1, np.random.default_rng(1))[0]
    starts.tables(WAKE)
    assert affordable_starts(meter.view, 1000, 100) == 1
    TableStarts(Meter(lb.get_problem("iea37-16")).view, np.random.default_rng(1)).draw(
        Recipe(WAKE, 0.9), np.zeros(32)
    )  # this compiles
    tracemalloc.start()
    x = starts.draw(Recipe(WAKE, 0.9), like)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 60e6
    assert meter.problem.evaluate(x)[0] < meter.problem.evaluate(like)[0]
