"""A turbine's energy depends on neither the main type nor the speeds at which wakes are solved."""

from pathlib import Path

import numpy as np
import pytest
import twins
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import layoutbench as lb

RAMP = {"kind": "ramp", "rated_kw": 2000, "rated_ms": 11.3, "cut_in_ms": 3.6, "cut_out_ms": 24.5}
CT = {"speeds_ms": [3.6, 10, 13, 24.5], "ct": [0.82, 0.78, 0.35, 0.06]}
TURBINE = {"diameter_m": 90, "hub_height_m": 70, "power": RAMP, "ct": CT}
SITE = {"circle": {"x": 0, "y": 0, "radius_m": 900}, "spacing_m": 200}
ROW = np.array([[-450.0, 0], [0, 10], [450, -15]])
SEEDED = settings(derandomize=True, max_examples=15, deadline=None, database=None)


def power_kw(u):
    return np.where((u < 3.6) | (u > 24.5), 0, 2000 * np.minimum((u - 3.6) / 7.7, 1) ** 3)


def weibull_kw(scale, shape):
    def weighted(u):
        return power_kw(u) * stats.weibull_min.pdf(u, shape, scale=scale)

    return integrate.quad(weighted, 3.6, 24.5, points=[11.3], limit=200)[0]


def on_rose(scale, shape, **keys):
    wind = {"directions_deg": [270], "frequency": [1], "scale_ms": [scale], "shape": [shape]}
    wind |= {"height_m": 70, "shear_exponent": 0.14}
    wake = {"model": "jensen", "k": 0.05}
    return lb.get_problem(turbine=TURBINE, wind=wind, site=SITE, wake=wake, turbines=3, **keys)


@SEEDED
@given(scale=st.floats(4.5, 14), shape=st.floats(1.3, 8), hub_m=st.floats(50, 170))
def test_a_lone_turbine_on_any_tower_gets_the_exact_integral(scale, shape, hub_m):
    problem = on_rose(scale, shape, types={"tall": {"hub_height_m": hub_m}})
    for name, factor in (("main", 1), ("tall", (hub_m / 70) ** 0.14)):
        found = problem.assess([[0, 0]], [name])
        assert found.power_kw == pytest.approx(
            weibull_kw(scale * factor, shape), rel=3e-4, abs=0.05
        )
        assert found.efficiency == pytest.approx(1)


@pytest.mark.parametrize(("scale", "shape"), [(7, 2), (11, 2.4), (13, 1.8)])
def test_waked_turbines_get_what_fine_steps_of_speed_give(scale, shape):
    """This row is always in line with the wind. Plain bins of 1 m/s miss it by up to 1.6 %."""
    speeds = np.arange(3.61, 27, 0.02)
    cases = [(270, u, 0.02 * stats.weibull_min.pdf(u, shape, scale=scale)) for u in speeds]
    squared = twins.jensen(90, 0.05, overlap="deficit")
    expected = twins.power_kw(
        ROW, cases, squared, lambda u: np.interp(u, *CT.values(), left=0, right=0), power_kw
    )
    assert on_rose(scale, shape).assess(ROW).waked_kw == pytest.approx(expected, rel=5e-3)


def test_bins_of_a_stated_width_have_the_weibull_mass():
    speeds = np.arange(3, 26)
    mass = np.diff(stats.weibull_min.cdf(np.append(speeds, 26) - 0.5, 2, scale=9))
    found = on_rose(9, 2, **{"wind.bin_ms": 1}).assess([[0, 0]])
    assert found.power_kw == pytest.approx(mass @ power_kw(speeds), rel=1e-12)


def map_file():
    """Two levels, of which the upper is windier in the east and has another rose and shape."""
    lines = []
    for height, shares, shape in (
        (60, (400, 100, 100, 400), 190),
        (140, (200, 100, 100, 600), 240),
    ):
        for y in (-1000, 0, 1000):
            for x in (-1000, 0, 1000):
                scale = 70 if height == 60 else 100 + x // 100
                sectors = " ".join(f"{share} {scale} {shape}" for share in shares)
                lines.append(f"p {x} {y} 0 {height} 8 2 400 4 {sectors}")
    Path("map.rsf").write_text("\n".join(lines))
    return {"file": "map.rsf", "step_deg": 30}


def series_file():
    rng = np.random.default_rng(1)
    low, quarter = 7 * rng.weibull(2, 600), rng.integers(4, size=600)
    towards = np.array([[0, -1], [-1, 0], [0, 1], [1, 0]])[quarter]
    high = low * rng.uniform(1.2, 1.6, 600)
    rows = np.hstack([towards * low[:, None], towards * high[:, None]]).round(2)
    header = "u60,v60,u140,v140"
    np.savetxt("mast.csv", rows, fmt="%g", delimiter=",", header=header, comments="")
    return {"file": "mast.csv", "step_deg": 30}


def rose():
    keys = {"frequency": [0.3, 0.1, 0.1, 0.5], "scale_ms": [7, 6, 8, 10], "shape": [2, 2, 2, 2.4]}
    return {"directions_deg": [0, 90, 180, 270], "height_m": 50, "step_deg": 30, **keys}


HUBS_M = (60, 95, 140)


def with_main(order, wind, ct, **keys):
    """The three hubs as types in this order, and the name of each hub's type."""
    names = dict(zip((HUBS_M[n] for n in order), ("main", "b", "a"), strict=True))
    types = {name: {"hub_height_m": hub_m} for hub_m, name in names.items() if name != "main"}
    turbine = TURBINE | {"hub_height_m": HUBS_M[order[0]], "ct": ct}
    keys |= {"turbine": turbine, "types": types, "choose": ["main", "a", "b"], "turbines": 3}
    return lb.get_problem(**{"site": SITE} | keys, wind=wind, wake="jensen"), [
        names[h] for h in HUBS_M
    ]


@pytest.mark.slow
@pytest.mark.parametrize("ct", [0.8, CT], ids=["constant Ct", "Ct curve"])
@pytest.mark.parametrize("wind", [rose, map_file, series_file])
def test_types_may_be_renamed_and_reordered_and_so_may_turbines(wind, ct):
    rng, found = np.random.default_rng(2), []
    for order in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        problem, names = with_main(order, wind(), ct)
        turn = rng.permutation(3)
        turned = problem.assess(ROW[turn], np.take(names, turn))
        found.append([turned.waked_kw[np.argsort(turn)], turned.free_kw[np.argsort(turn)]])
        walk = problem.walk(problem.encode(ROW, names))
        f = walk.try_move(0, [-500, 300], names[2])
        walk.keep()
        assert f == pytest.approx(problem.evaluate(walk.x)[0][0], rel=1e-9)
    np.testing.assert_allclose(found[1:], [found[0]] * 2, rtol=2e-6)
    assert (np.subtract(*found[0]) < -5).any()  # there are wakes


@pytest.mark.parametrize("site", [SITE, SITE | {"cell_m": 450}], ids=["anywhere", "on a grid"])
def test_each_type_takes_a_map_at_its_own_hub(site):
    problem, names = with_main((0, 1, 2), map_file(), 0.8, site=site)
    assert problem.assess([[450, 0]], names[:1]).power_kw == pytest.approx(
        weibull_kw(7, 1.9), rel=3e-4
    )
    assert problem.assess([[450, 0]], names[2:]).power_kw == pytest.approx(
        weibull_kw(10.45, 2.4), rel=3e-4
    )


def test_a_tower_that_a_layout_file_adds_takes_the_map_at_its_hub_too():
    Path("layout.csv").write_text("x,y,hub_height_m\n450,0,140\n")
    keys = {"turbine": TURBINE, "wind": map_file(), "site": SITE, "turbines": 1}
    found = lb.evaluate(lb.get_problem(**keys), "layout.csv")
    assert found["power_kw"] == pytest.approx(weibull_kw(10.45, 2.4), rel=3e-4)


def test_a_table_of_coarse_bins_is_questioned_where_towers_are_chosen():
    speeds = np.arange(1.0, 26, 2)
    shares = stats.weibull_min.pdf(speeds, 2, scale=9)
    wind = {"directions_deg": [0], "speeds_ms": speeds, "frequency": [shares / shares.sum()]}
    problem, names = with_main((0, 1, 2), wind | {"height_m": 60}, 0.8)
    assert "compare towers" in lb.evaluate(problem, ROW, turbine_types=names)["warnings"][0]
