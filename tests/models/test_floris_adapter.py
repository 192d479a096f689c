"""`from_floris` gives FLORIS's own energy, or says why it cannot."""

from pathlib import Path

import numpy as np
import pytest

import layoutbench as lb
from layoutbench.catalog.precision import rounded

pytestmark = [pytest.mark.slow, pytest.mark.peer("floris"), pytest.mark.filterwarnings("ignore")]

CENTRE = np.array([640_000.0, 5_800_000.0])
XY = CENTRE + np.array([[-600, 0], [0, 40], [550, -30]])
SITE = {"circle": {"x": CENTRE[0], "y": CENTRE[1], "radius_m": 900}}
NREL = {"diameter_m": 125.88, "hub_height_m": 90}


def series(speeds=(8.0, 11.0, 6.0), **keys):
    import floris

    return floris.TimeSeries(np.array([270.0, 85, 200]), np.array(speeds), 0.07, **keys)


def farm(xy=XY, wind=None, operation_model=None, **settings):
    import floris

    model = floris.FlorisModel("defaults")
    if operation_model:
        model.set_operation_model(operation_model)
    model.set(layout_x=xy[:, 0], layout_y=xy[:, 1], wind_data=wind or series())
    model.set(**settings)
    return model


def resource_grid(reach_m=1000):
    """Its wind grows to the north-east. Its speeds start at 0 m/s."""
    import floris

    west, south = CENTRE - reach_m
    lines = [f"2 2 {west} {south} {2 * reach_m}"]
    for n, (east, north) in enumerate([(0, 0), (1, 0), (0, 1), (1, 1)]):
        x, y = west + 2 * reach_m * east, south + 2 * reach_m * north
        sectors = "".join(f"{share:4d}{65 + 12 * n:4d}{210:5d}" for share in (200, 300, 500))
        lines.append(f"{'':10}{x:10.0f}{y:10.0f}{0:8}{90:5}{8:5}{2:6}{0:15}{3:3}{sectors}")
    Path("grid.wrg").write_text("\n".join(lines) + "\n")
    return floris.WindRoseWRG("grid.wrg", wind_speeds=np.arange(0.0, 20, 4))


def speed_ups(reach_m=1000):
    x, y = (CENTRE + reach_m * np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]])).T
    multipliers = np.tile([0.9, 1.0, 1.1, 1.2], (3, 1))
    return series(heterogeneous_inflow_config={"x": x, "y": y, "speed_multipliers": multipliers})


def problem_of(model, turbine=NREL, **keys):
    adapter = lb.from_floris(model)
    return lb.get_problem("iea37-16", site=SITE, turbine=turbine, farm_model=adapter, **keys)


def own_kw(model, wakes=True):
    model.run() if wakes else model.run_no_wake()
    return model.get_expected_turbine_powers() / 1000


def assert_energy_of(expected, problem, xy=XY):
    found = problem.assess(xy)
    assert found.waked_kw == pytest.approx(own_kw(expected), rel=1e-12)
    assert found.aep_mwh == pytest.approx(expected.get_farm_AEP() / 1e6, rel=1e-12)
    assert found.free_kw == pytest.approx(own_kw(expected, wakes=False), rel=1e-12)


def test_the_models_hub_and_reference_heights_hold(caplog):
    model = farm(reference_wind_height=60)
    assert_energy_of(model, problem_of(model, NREL | {"hub_height_m": 125}))
    assert "hub at 90 m" in caplog.text and "of 125 m is not used" in caplog.text


def test_several_types():
    keys = {"reference_wind_height": 90}
    model = farm(XY[:2], turbine_type=["iea_10MW", "nrel_5MW"], **keys)
    problem = problem_of(model, types={"large": {"diameter_m": 198, "hub_height_m": 140}})
    expected = farm(turbine_type=["nrel_5MW", "iea_10MW", "iea_10MW"], **keys)
    found = problem.assess(XY, ["main", "large", "large"])
    assert found.waked_kw == pytest.approx(own_kw(expected), rel=1e-12)


def test_a_file_may_state_the_problems_hub_height():
    Path("layout.csv").write_text("x,y,hub_height_m\n" + "".join(f"{x},{y},70\n" for x, y in XY))
    problem = problem_of(farm(), {"diameter_m": 80, "hub_height_m": 70}, turbines=3)
    found = lb.evaluate(problem, "layout.csv")
    assert found["aep_mwh"] == pytest.approx(own_kw(farm()).sum() * 8.76) and found["feasible"]


def test_a_calm_counts_as_no_power():
    model = farm(wind=series([0.0, 9, 1]))
    assert_energy_of(model, problem_of(model))


def test_a_gap_in_a_time_series_is_refused():
    with pytest.raises(lb.InputError, match="nan m/s from 85°; look for gaps"):
        problem_of(farm(wind=series([8, np.nan, 9]))).assess(XY)


def operation(key, count):
    """Settings that differ between flow cases, and are the same for all turbines."""
    settings = {
        "cosine-loss": {"yaw_angles": [20.0, 0, -10]},
        "simple-derating": {"power_setpoints": [1e6, 2e6, 5e6]},
        "mixed": {"disable_turbines": [False, True, False]},
        "awc": {"awc_modes": ["helix"] * 3, "awc_amplitudes": [2.5, 1, 4]},
    }[key]
    return {name: np.tile(np.array(each)[:, None], count) for name, each in settings.items()}


@pytest.mark.parametrize("key", ["cosine-loss", "simple-derating", "mixed", "awc"])
def test_settings_that_all_turbines_share_hold_for_any_layout(key):
    problem = problem_of(farm(XY[:2], operation_model=key, **operation(key, 2)))
    for count in (3, 1, 2):
        expected = farm(XY[:count], operation_model=key, **operation(key, count))
        assert_energy_of(expected, problem, XY[:count])
    assert own_kw(expected)[0] < own_kw(farm(XY[:2]))[0]


def test_setpoints_for_each_turbine_fit_one_count(caplog):
    model = farm(operation_model="simple-derating", power_setpoints=[[1e6, 2e6, 5e6]] * 3)
    problem = problem_of(model)
    with pytest.raises(lb.InputError, match=r"power_setpoints differ between its 3 .* layout of 2"):
        problem.assess(XY[:2])
    assert_energy_of(model, problem)
    assert caplog.text.count("depends on that order") == 1


def test_wake_steering_is_refused():
    with pytest.raises(lb.InputError, match="yaw angles belong to one layout"):
        lb.from_floris(farm(yaw_angles=[[20.0, 10, 0]] * 3))


@pytest.mark.parametrize(
    ("wind", "message"), [(resource_grid, "nearest point"), (speed_ups, "no speed-up")]
)
def test_a_map_that_is_smaller_than_the_site(wind, message, caplog):
    assert_energy_of(farm(wind=wind()), problem_of(farm(XY[:1], wind())))
    assert "outside" not in caplog.text
    assert_energy_of(farm(wind=wind(300)), problem_of(farm(XY[:1], wind(300))))
    assert "of the site" in caplog.text and message in caplog.text
    assert "The turbine at (639400, 5800000) lies outside" in caplog.text


def test_an_uncertain_model():
    import floris

    def uncertain(xy):
        return floris.UncertainFlorisModel(farm(xy, resource_grid()))

    assert_energy_of(uncertain(XY), problem_of(uncertain(XY + 4)))


def test_a_parallel_model_that_keeps_only_powers():
    import floris

    model = floris.ParFlorisModel(farm(), max_workers=1, return_turbine_powers_only=True)
    assert_energy_of(farm(), problem_of(model))


def test_the_users_model_and_ours_leave_each_other_alone():
    model = farm(XY[:2], resource_grid())
    problem, before = problem_of(model), own_kw(model)
    fingerprint = problem.definition.fingerprint
    problem.assess(XY)
    assert own_kw(model).tolist() == before.tolist()
    model.wind_data.weibull_A *= 2
    model.set(wind_shear=0.3)
    assert_energy_of(farm(wind=resource_grid()), problem)
    assert problem.definition.fingerprint == fingerprint


@pytest.mark.parametrize("wind", [series, resource_grid, speed_ups])
def test_energy_depends_neither_on_earlier_layouts_nor_on_the_order(wind):
    model = farm(XY[:2], wind(), turbine_type=["nrel_5MW", "iea_10MW"], reference_wind_height=90)
    keys = {"types": {"large": {"diameter_m": 198, "hub_height_m": 119}}}
    used, random = problem_of(model, **keys), np.random.default_rng(5)
    for count in (3, 1, 4):
        xy = CENTRE + random.uniform(-800, 800, (count, 2))
        types, order = random.choice(["main", "large"], count), random.permutation(count)
        used.assess(xy + 3, types)
        found, fresh = used.assess(xy, types), problem_of(model, **keys).assess(xy, types)
        assert found.waked_kw.tolist() == fresh.waked_kw.tolist()
        assert found.free_kw.tolist() == fresh.free_kw.tolist()
        shuffled = used.assess(xy[order], types[order])
        assert shuffled.waked_kw == pytest.approx(found.waked_kw[order], rel=1e-9)


def test_only_corrected_problems_have_a_new_fingerprint():
    import floris

    def is_corrected(model, turbine=NREL):
        definition = problem_of(model, turbine).definition
        values = rounded(definition.deciding_values())
        return definition.fingerprint != definition.fingerprint_with(values, [])

    assert is_corrected(farm(), NREL | {"hub_height_m": 125})
    assert is_corrected(farm(wind=resource_grid()))
    assert is_corrected(farm(operation_model="awc", **operation("awc", 3)))
    assert is_corrected(floris.ParFlorisModel(farm(), return_turbine_powers_only=True))
    assert not is_corrected(farm())
    assert not is_corrected(farm(), {"diameter_m": 80, "hub_height_m": 70})
    assert not is_corrected(farm(wind=speed_ups()))
    assert not is_corrected(farm(operation_model="mixed", **operation("mixed", 3)))


@pytest.mark.parametrize("key", ["cosine-loss", "mixed", "awc"])
def test_running_a_model_leaves_its_fingerprint_as_it_is(key):
    model = farm(operation_model=key, **operation(key, 3))
    fingerprint = problem_of(model).definition.fingerprint
    model.run()
    problem = problem_of(model)
    assert problem.definition.fingerprint == fingerprint
    assert_energy_of(model, problem)


@pytest.mark.parametrize("wind", [series, resource_grid])
def test_power_by_direction_is_floris_own(wind):
    seen = []
    lb.register_objective("seen", needs=["direction_kw"])(
        lambda farms: seen.append(farms) or farms.power_kw
    )
    problem = problem_of(farm(XY[:1], wind()), objective="seen")
    problem.assess(XY)
    (farms,), model = seen, farm(wind=wind())
    assert problem.facts.frequency == pytest.approx(farms.frequency)
    model.run()
    if wind is series:
        expected_w = model.get_farm_power()[[1, 2, 0]] / 3
        assert farms.directions_deg.tolist() == [85, 200, 270]
        assert farms.frequency == pytest.approx([1 / 3] * 3)
    else:
        shares = np.dstack([rose.freq_table for rose in model.wind_data.wind_roses])
        expected_w = np.nansum(model.get_turbine_powers() * shares, axis=(1, 2))
        assert farms.frequency == pytest.approx([0.2, 0.3, 0.5], rel=0.01)
    assert farms.direction_kw[0] == pytest.approx(expected_w / 1000, rel=1e-12)
