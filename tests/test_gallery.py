"""Each variant of the gallery is solved, and its answer is worked out again by plain code."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
import twins
from iea37_twin import DIRECTIONS_DEG, FREQUENCY, turbine_kw
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

import layoutbench as lb

PROBLEMS = Path(__file__).parents[1] / "examples" / "problems"

pytestmark = pytest.mark.slow


def solved(name):
    found = lb.solve(PROBLEMS / f"{name}.toml", budget=3000)
    assert found["feasible"]
    return found, np.column_stack([found["x"], found["y"]])


def farm_kw(xy, *types):
    return turbine_kw(xy, *types).sum(axis=1)


def energy_mwh(xy, *types):
    return 8.76 * FREQUENCY @ farm_kw(xy, *types)


def polygons_taken(file, xy):
    """The value and the name of the polygon that each turbine takes, if any covers it."""
    polygons = [
        (rows.iloc[0, 3], name, shapely.Polygon(rows[["x", "y"]]))
        for name, rows in pd.read_csv(PROBLEMS / "data" / file).groupby("parcel")
    ]
    covering = (
        [(value, name) for value, name, shape in polygons if shape.covers(point)]
        for point in shapely.points(xy)
    )
    return [max(each) for each in covering if each]


def test_penalty_zones():
    found, xy = solved("penalty-zones")
    loss_mwh = sum(value for value, _ in polygons_taken("zones.csv", xy))
    assert loss_mwh > 0
    assert found["objective"] == pytest.approx(energy_mwh(xy) - loss_mwh, rel=1e-9)


def test_parcel_fees():
    found, xy = solved("parcel-fees")
    fees_eur = sum(value for value, _ in set(polygons_taken("parcels.csv", xy)))
    cable_km = minimum_spanning_tree(cdist(xy, xy)).sum() / 1000
    assert found["term_values"] == pytest.approx([energy_mwh(xy), cable_km, fees_eur], rel=1e-9)
    assert found["objective"] == pytest.approx(900 * energy_mwh(xy) - 3e5 * cable_km - fees_eur)


def test_types_under_a_cap():
    found, xy = solved("types-under-a-cap")
    figures = {"main": (130, 3350, 1), "large": (150, 5000, 1.45)}
    diameter_m, rated_kw, cost = zip(*map(figures.get, found["turbine_types"]), strict=True)
    assert len(xy) >= 8 and 38_650 < sum(rated_kw) <= 42_000  # no further turbine fits the cap
    expected = 900 * energy_mwh(xy, diameter_m, rated_kw) - 4e6 * twins.cost(sum(cost))
    assert found["objective"] == pytest.approx(expected, rel=1e-9)


def test_revenue_by_direction():
    found, xy = solved("revenue-by-direction")
    from_the_east_deg = np.abs((DIRECTIONS_DEG + 90) % 360 - 180)
    prices = 100 - from_the_east_deg / 2
    assert found["objective"] == pytest.approx(8.76 * (FREQUENCY * prices) @ farm_kw(xy), rel=1e-9)


def test_the_swing_of_power():
    found, xy = solved("steady-power")
    variance = np.cov(farm_kw(xy), aweights=FREQUENCY, ddof=0)
    assert energy_mwh(xy) >= 370_000 - 1e-3
    assert found["objective"] == pytest.approx(math.sqrt(variance), rel=1e-7)


def test_a_limit_on_turbulence():
    found, xy = solved("low-turbulence")
    effective = []
    for turbine in xy:
        nearest_d = np.full(16, np.inf)
        for east_m, north_m in xy - turbine:
            sector = round(math.degrees(math.atan2(east_m, north_m)) / 22.5) % 16
            if 0 < (apart_d := math.hypot(east_m, north_m) / 130) < 10:
                nearest_d[sector] = min(nearest_d[sector], apart_d)
        squares = 0.1**2 + 1 / (1.5 + 0.8 * nearest_d / math.sqrt(0.89)) ** 2
        effective.append((FREQUENCY @ squares**5) ** 0.1)
    assert found["limit_values"] == pytest.approx([max(effective)], rel=1e-9)
    assert max(effective) <= 0.17 + 1e-9


def test_the_angle_that_a_farm_fills():
    found, xy = solved("narrow-view")
    sights = xy - [0, -2600]
    sights /= np.linalg.norm(sights, axis=1, keepdims=True)
    widest_deg = math.degrees(math.acos((sights @ sights.T).min()))
    assert found["limit_values"] == pytest.approx([widest_deg], rel=1e-9)
    assert 30 < widest_deg <= 35 + 1e-6


def test_aligned_rows():
    found, xy = solved("aligned-rows")
    rows = shapely.MultiLineString([[(550 * n, -3000), (550 * n, 3000)] for n in range(-3, 4)])
    rows = shapely.affinity.rotate(rows, -10, origin=(0, 0))
    off_m = shapely.distance(rows, shapely.points(xy)).sum()
    assert off_m < 16 * 20
    assert found["objective"] == pytest.approx(energy_mwh(xy) - 100 * off_m, rel=1e-9)
