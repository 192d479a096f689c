"""`from_pywake` gives PyWake's own energy, or says why it cannot."""

from pathlib import Path

import numpy as np
import pytest

import layoutbench as lb
from layoutbench.plugins.dependencies import Dependencies
from layoutbench.study.runner import run
from layoutbench.study.spec import load_study

pytestmark = [pytest.mark.slow, pytest.mark.peer("py_wake"), pytest.mark.filterwarnings("ignore")]

XY = np.array([[-500.0, 0], [0, 30], [450, -40]])
ROSE = {"wd": np.arange(0, 360, 30)}
SERIES = {"wd": [270, 265, 10, 95, 180], "ws": [8, 11, 0, 6.5, 14], "time": True}


def turbine(name="mine", height=110, curve=None):
    """It has the rotor of the problem iea37-16, whose hub is at 110 m."""
    from py_wake.examples.data.hornsrev1 import V80
    from py_wake.wind_turbines import WindTurbine

    return WindTurbine(name, 130, height, curve or V80().powerCtFunction)


def farm(turbines=None, site=None, **keys):
    from py_wake.deficit_models import NOJDeficit
    from py_wake.wind_farm_models import PropagateDownwind
    from py_wake.wind_turbines import WindTurbines
    from pywake_farms import hornsrev_site

    if isinstance(turbines, list):
        turbines = WindTurbines.from_WindTurbine_lst(turbines)
    return PropagateDownwind(site or hornsrev_site(), turbines or turbine(), NOJDeficit(), **keys)


def mapped_site(reach_m=600, bounds="check", **variables):
    import xarray
    from py_wake.site import XRSite

    speedup = np.linspace(0.9, 1.2, 8).reshape(2, 2, 2)
    data = {"Weibull_A": 9.0, "Weibull_k": 2.0, "Sector_frequency": 1.0, "TI": 0.08}
    axes = {"x": [-reach_m, reach_m], "y": [-reach_m, reach_m], "h": [60, 120]}
    data |= {"Speedup": (("x", "y", "h"), speedup), **variables}
    return XRSite(xarray.Dataset(data, axes), bounds=bounds)


def problem_of(model, arguments=ROSE, **keys):
    return lb.get_problem("iea37-16", farm_model=lb.from_pywake(model, **arguments), **keys)


def own_kw(model, xy=XY, wakes=True, **arguments):
    aep_gwh = model(*np.transpose(xy), **arguments).aep(with_wake_loss=wakes).values
    return aep_gwh.reshape(len(aep_gwh), -1).sum(axis=1) * 1e6 / 8760


def assert_own_energy(model, arguments=ROSE, xy=XY):
    found = problem_of(model, arguments).assess(xy)
    assert found.waked_kw == pytest.approx(own_kw(model, xy, **arguments)[: len(xy)], rel=1e-12)
    free_kw = own_kw(model, xy, wakes=False, **arguments)[: len(xy)]
    assert found.free_kw == pytest.approx(free_kw, rel=1e-12)


@pytest.mark.parametrize("height", [85, 110.4])
def test_the_models_hub_height_holds(height, caplog):
    assert_own_energy(farm(turbine(height=height)))
    (message,) = caplog.messages
    assert message.startswith("WARNING: ")
    assert f"hub at {height} m" in message and "of 110 m is not used" in message


def test_the_problems_wind_plays_no_part(caplog):
    model = farm([turbine("high", 140), turbine("low")])
    keys = {"types": {"tall": {"hub_height_m": 140}}, "wind": {"bin_ms": 2, "shear_exponent": 0.3}}
    found = problem_of(model, **keys).assess(XY, ["tall", "main", "tall"])
    assert found.waked_kw == pytest.approx(own_kw(model, type=[0, 1, 0], **ROSE), rel=1e-12)
    assert "wind is not used" in caplog.text


def test_a_model_that_agrees_with_the_problem_needs_no_warning(caplog):
    assert_own_energy(farm())
    assert not caplog.text


def test_each_tower_is_one_of_the_models_turbines(caplog):
    model, towers = farm([turbine("high", 140), turbine("low")]), {"tall": {"hub_height_m": 140}}
    found = problem_of(model, types=towers).assess(XY, ["tall", "main", "tall"])
    assert found.waked_kw == pytest.approx(own_kw(model, type=[0, 1, 0], **ROSE))
    assert "is not used" not in caplog.text
    found = problem_of(farm(), types=towers).assess(XY, ["tall", "main", "tall"])
    assert found.waked_kw == pytest.approx(own_kw(farm(), **ROSE))
    assert "of 140 m is not used" in caplog.text


def test_it_knows_whether_height_matters():
    from py_wake.deficit_models import NOJDeficit
    from py_wake.examples.data.hornsrev1 import Hornsrev1Site
    from py_wake.ground_models import Mirror
    from py_wake.wind_farm_models import PropagateDownwind

    def mirrored(turbines):
        return PropagateDownwind(Hornsrev1Site(), turbines, NOJDeficit(groundModel=Mirror()))

    for make in (
        farm,
        mirrored,
        lambda turbines: farm(turbines, Hornsrev1Site()),
        lambda turbines: farm(turbines, mapped_site()),
    ):
        low, high = (own_kw(make(turbine(height=height)), **ROSE) for height in (70, 110))
        assert lb.from_pywake(make(turbine())).feels_height == (low != high).any()


@pytest.mark.parametrize(
    "arguments",
    [
        SERIES,
        SERIES | {"Air_density": np.linspace(1.1, 1.3, 5), "TI": np.linspace(0.05, 0.1, 5)},
        SERIES | {"yaw": [0, 5, 10, 15, 20], "wd_chunks": 2},
        ROSE | {"yaw": np.arange(12), "tilt": 5},
    ],
)
def test_inputs_for_each_flow_case(arguments, caplog):
    assert_own_energy(farm(), arguments)
    assert not caplog.text


def test_inputs_for_each_turbine_fit_one_count(caplog):
    arguments = ROSE | {"yaw": [20, 10, 0]}
    assert_own_energy(farm(), arguments)
    assert caplog.text.count("depends on that order") == 1
    with pytest.raises(lb.InputError, match=r"`yaw` has the shape \(3,\).* 2 turbines"):
        problem_of(farm(), arguments).assess(XY[:2])


def curve_of(key, values):
    from py_wake.wind_turbines.power_ct_functions import PowerCtNDTabular

    power_kw = [[0, 0], [3000, 2000], [3000, 2000]]
    axes = [np.array([0.0, 15, 40]), np.array(values)]
    return PowerCtNDTabular(["ws", key], axes, np.array(power_kw), "kW", np.full((3, 2), 0.7))


def test_a_power_curve_with_a_required_input():
    def model(site=None):
        return farm(turbine(curve=curve_of("rho", [1.0, 1.4])), site)

    assert_own_energy(model(), SERIES | {"rho": np.linspace(1.1, 1.3, 5)})
    assert_own_energy(model(mapped_site(rho=("x", [1.1, 1.3]))))
    with pytest.raises(lb.InputError, match="turbines need `rho`"):
        problem_of(model())


def test_free_power_has_none_of_the_wakes_turbulence():
    from py_wake.turbulence_models import STF2017TurbulenceModel

    curve = curve_of("TI_eff", [0.0, 1.0])
    model = farm(turbine(curve=curve), turbulenceModel=STF2017TurbulenceModel())
    found = problem_of(model).assess(XY)
    assert found.waked_kw == pytest.approx(own_kw(model, **ROSE))
    assert found.free_kw == pytest.approx([own_kw(model, [xy], **ROSE)[0] for xy in XY])


def test_a_list_of_one_turbine():
    assert_own_energy(farm([turbine()]))


@pytest.mark.parametrize("count", [1, 3])
def test_external_farms_wake_and_earn_nothing(count):
    from py_wake.wind_farm_models.external_wind_farm_models import ExternalWFMWindFarm

    neighbour = ExternalWFMWindFarm("west", farm(), np.array([-3000.0, -3600]), np.zeros(2))
    assert_own_energy(farm(externalWindFarms=[neighbour]), xy=XY[:count])


def test_a_map_that_is_smaller_than_the_site(caplog):
    assert_own_energy(farm(site=mapped_site()))
    assert "of the site" in caplog.text and "x -600 to 600" in caplog.text
    with pytest.raises(lb.InputError, match=r"turbine at \(900, 0\) lies outside the map"):
        problem_of(farm(site=mapped_site())).assess([[0, 0], [900, 0]])
    assert_own_energy(farm(site=mapped_site(bounds="limit")), xy=[[0, 0], [900, 0]])
    assert "at the map's edge" in caplog.text


def test_a_hub_above_the_map():
    with pytest.raises(lb.InputError, match=r"hub at 150 m, but .* from 60 to 120 m"):
        problem_of(farm(turbine(height=150), mapped_site())).assess(XY)


def test_flow_cases_that_do_not_fill_the_year(caplog):
    assert_own_energy(farm(), ROSE | {"ws": [9, 10]})
    assert caplog.text.count("% of the year") == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": True}, "a time series needs `wd` and `ws`"),
        (SERIES | {"ws": [8, 9]}, "one value for each step"),
        (SERIES | {"ws": [8, 9, np.nan, 9, 9]}, "gaps in its map or its time series"),
        (ROSE | {"speed": 8}, "unexpected keyword argument: 'speed'"),
        ({"return_simulationResult": False}, "whole result"),
        ({"wd": (n for n in (0, 180))}, "cannot be copied"),
        ({"types": ["mine"]}, "types must give the name"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(lb.InputError, match=message):
        problem_of(farm(), arguments).assess(XY)


def test_later_changes_to_the_model_and_its_arguments_have_no_effect():
    model, directions = farm(), np.arange(0, 360, 30)
    problem = problem_of(model, {"wd": directions})
    fingerprint = problem.definition.fingerprint
    directions += 15
    model.site.shear = None
    assert problem.assess(XY).waked_kw == pytest.approx(own_kw(farm(), **ROSE), rel=1e-12)
    assert problem.definition.fingerprint == fingerprint


def test_energy_depends_neither_on_earlier_layouts_nor_on_the_order():
    from py_wake.deficit_models import NOJDeficit, SelfSimilarityDeficit
    from py_wake.wind_farm_models import All2AllIterative

    two = farm([turbine("main"), turbine("low", 80)]).windTurbines
    blockage = SelfSimilarityDeficit()
    model = All2AllIterative(mapped_site(2000), two, NOJDeficit(), blockage_deficitModel=blockage)
    keys = {"types": {"low": {"hub_height_m": 80}}}
    used, random = problem_of(model, **keys), np.random.default_rng(5)
    for count in (4, 4, 1, 3, 5):
        xy, types = random.uniform(-900, 900, (count, 2)), random.choice(["main", "low"], count)
        order = random.permutation(count)
        with pytest.raises(lb.InputError, match="same position"):
            used.assess([[0, 0], [0, 0]])
        used.assess(xy + 3, types)
        found, fresh = used.assess(xy, types), problem_of(model, **keys).assess(xy, types)
        assert found.waked_kw.tolist() == fresh.waked_kw.tolist()
        assert found.free_kw.tolist() == fresh.free_kw.tolist()
        shuffled = used.assess(xy[order], types[order])
        assert shuffled.waked_kw == pytest.approx(found.waked_kw[order], rel=1e-9)


def test_only_runs_on_a_replaced_tower_go_stale(computed, caplog):
    from py_wake.examples.data.hornsrev1 import Hornsrev1Site

    def entry(name, model, **keys):
        adapter = lb.from_pywake(model, **ROSE)
        return {"name": name, "use": "iea37-16", "turbines": 2, "farm_model": adapter, **keys}

    def study():
        towers = {"types": {"tall": {"hub_height_m": 140}}}
        problems = [
            entry("same", farm()),
            entry("lower", farm(turbine(height=85))),
            entry("no-shear", farm(turbine(height=85), Hornsrev1Site())),
            entry("unused-tower", farm(), **towers),
            entry("two-towers", farm(site=Hornsrev1Site()), choose=["main", "tall"], **towers),
        ]
        return load_study({"problems": problems, "algorithms": ["random"], "runs": 1, "budget": 2})

    with pytest.MonkeyPatch.context() as first_release:
        first_release.setattr(
            "layoutbench.catalog.definition.corrections_of_adapter", lambda *_: []
        )
        first_release.setattr("layoutbench.catalog.definition.rounded", lambda values: values)
        run(study(), Path("out"))
    computed.clear()
    run(study(), Path("out"))
    assert [task.problem for task in computed] == ["lower", "two-towers"]
    assert "For problem lower, its farm model now keeps its own hub height." in caplog.text


def test_reading_a_map_leaves_the_stored_model_as_it_is():
    """xarray fills caches as it is read, and they would become part of the fingerprint."""
    only_copied, used = (lb.from_pywake(farm(site=mapped_site()), **ROSE) for _ in range(2))
    assert only_copied.turbines
    lb.get_problem("iea37-16", farm_model=used).assess(XY)
    assert Dependencies(used).digest == Dependencies(only_copied).digest


def test_its_warnings_reach_results_and_reports(computed):
    from pywake_farms import jensen

    model = lb.from_pywake(jensen(), wd=[0, 1], ws=[8, 9])
    problem = {"name": "few", "use": "hornsrev", "turbines": 2, "hub_height_m": 90}
    keys = {"problems": [problem | {"farm_model": model}], "algorithms": ["random"], "brief": True}
    page = lb.run_study(keys, runs=2, budget=2, out="out").report.read_text(encoding="utf-8")
    found = lb.solve("hornsrev", turbines=2, hub_height_m=90, farm_model=model, budget=2)
    for words in ("flow cases add up to", "hub height of 90 m is not used"):
        assert words in page and words in " ".join(found["warnings"])


def test_its_fingerprint_does_not_change_when_it_is_used():
    from pywake_farms import jensen

    model = lb.from_pywake(jensen(), wd=[0, 90])
    before = Dependencies(model).digest
    first = lb.get_problem("hornsrev", turbines=2, farm_model=model)
    lb.solve(first, budget=2)
    again = lb.get_problem("hornsrev", turbines=2, farm_model=model)
    assert Dependencies(model).digest == before
    assert again.definition.fingerprint == first.definition.fingerprint


@pytest.mark.parametrize("wind", ["rose", "series", "map"])
def test_power_by_direction_is_pywakes(wind):
    seen = []
    lb.register_objective("seen", needs=["direction_kw"])(
        lambda farms: seen.append(farms) or farms.power_kw
    )
    arguments = SERIES | {"wd": [270, 10, 270, 95, 180]} if wind == "series" else ROSE
    model = farm(site=mapped_site() if wind == "map" else None)
    neighbour = {"x": XY[2:, 0], "y": XY[2:, 1], "counted": False}
    problem = problem_of(model, arguments, objective="seen", turbines=2, fixed=neighbour)
    problem.evaluate(XY[:2].ravel())
    problem.assess(XY[:2])
    aep_gwh, wd = model(*XY.T, **arguments).aep().values[:2], np.array(arguments["wd"])
    expected_kw = [aep_gwh[:, wd == each].sum() * 1e6 / 8760 for each in np.unique(wd)]
    for farms in seen:
        assert farms.directions_deg.tolist() == np.unique(wd).tolist()
        assert farms.direction_kw[0] == pytest.approx(expected_kw, rel=1e-12)
        assert farms.power_kw[0] == pytest.approx(sum(expected_kw), rel=1e-12)
    shares = {"series": [0.2, 0.2, 0.2, 0.4], "map": [1 / 12] * 12}.get(wind)
    shares = shares or model.site.ds.Sector_frequency.values[:12]
    assert seen[0].frequency == pytest.approx(shares)
    assert problem.facts.directions_deg.tolist() == np.unique(wd).tolist()
