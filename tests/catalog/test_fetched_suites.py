"""The suites' published and reference values, and the stored layouts against them."""

import csv
from xml.etree import ElementTree

import numpy as np
import pytest

import layoutbench as lb

# For each scenario: the count and 1000 times the objective that the original code gives to two
# lattices, and the best figure of the competition's table or of a later search.
WINDFLO = {
    1: ((378, 1.268221018083), (337, 1.319880408596), 1.161686),
    2: ((215, 1.218873137196), (199, 1.190555991934), 1.009290),
    3: ((516, 0.7009297492175), (479, 0.6957917193088), 0.626339),
    4: ((608, 0.7153941176197), (562, 0.7120169064283), 0.649812),
    5: ((236, 1.284020641035), (212, 1.325392296372), 1.129279),
}


def allowed_by_the_competition(xy, path):
    """Its own strict rule for each point, from the scenario's file."""
    root, (x, y) = ElementTree.parse(path).getroot(), xy.T
    width, height = (float(root.findtext(f"Parameters/{key}")) for key in ("Width", "Height"))
    allowed = (x >= 0) & (x <= width) & (y >= 0) & (y <= height)
    for obstacle in root.iter("obstacle"):
        box = {key: float(value) for key, value in obstacle.items()}
        allowed &= ~((box["xmin"] < x) & (x < box["xmax"]) & (box["ymin"] < y) & (y < box["ymax"]))
    return allowed


@pytest.mark.parametrize("scenario", WINDFLO)
def test_windflo_gives_the_values_of_the_original_code(scenario, fetched):
    problem = lb.get_problem(f"windflo-{scenario}")
    i, j = np.mgrid[:50, :50].reshape(2, -1)
    lattices = [(400 * i, 400 * j), (100 + 500 * i + 130 * (j % 4), 50 + 330 * j)]
    for lattice, (turbines, objective) in zip(lattices, WINDFLO[scenario], strict=False):
        xy = np.column_stack(lattice)
        found = problem.assess(
            xy[allowed_by_the_competition(xy, fetched / f"windflo/{scenario - 1}.xml")]
        )
        assert found.feasible and found.turbines == turbines
        assert 1000 * found.objective == pytest.approx(objective, rel=1e-9)


@pytest.mark.parametrize("scenario", WINDFLO)
def test_the_stored_windflo_layouts_beat_the_table_within_the_strict_rules(scenario, fetched):
    best = lb.best(f"windflo-{scenario}")
    xy = np.column_stack([best["x"], best["y"]])
    apart = np.hypot(*(xy[:, None] - xy).T)[np.triu_indices(len(xy), 1)]
    assert allowed_by_the_competition(xy, fetched / f"windflo/{scenario - 1}.xml").all()
    assert apart.min() >= 308 and 1000 * best["objective"] < WINDFLO[scenario][2]


@pytest.mark.slow
def test_relocate_beats_the_competitions_winner_at_its_budget(fetched):
    found = lb.solve("windflo-5", budget=2000)
    assert found["feasible"] and found["evaluations"] == 2000 and found["objective"] < 1.142309e-3


def test_the_toyama_suites_give_the_values_of_their_repository(fetched):
    with (fetched / "toyama/reference_values.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 74
    for row in rows:
        problem = lb.get_problem(row["case"])
        side, n = problem.space.grid.rows, problem.turbines
        for cells, key in (
            (np.arange(n), "first_n_kw"),
            (np.arange(n) * side**2 // n, "spread_kw"),
        ):
            found = problem.assess(231 * (np.column_stack([cells % side, cells // side]) + 0.5))
            assert found.power_kw == pytest.approx(float(row[key]), rel=1e-9), row["case"]
        assert found.free_kw.sum() == pytest.approx(float(row["wake_free_kw"]), rel=1e-9)


@pytest.mark.parametrize(
    ("name", "fode"),
    [
        ("fode-ws5-n30", 96.054),
        ("fode-ws10-n20", 98.657),
        ("fode-ws4-n50", 89.857),
        ("cgpso-ws1-n40", 95.646),
    ],
)
def test_relocate_passes_fode(name, fode, fetched):
    problem = lb.get_problem(name)
    found = [lb.solve(problem, budget=24_000, seed=seed)["efficiency"] for seed in range(1, 6)]
    assert 100 * np.mean(found) > fode


@pytest.mark.parametrize(
    ("changes", "irregular_gwh", "regular_gwh"),
    [
        ({}, 3429.626461, 3385.510507),
        (
            {"wind": {"interpolate": "nearest"}, "turbine": {"holds_first_value": False}},
            3444.075714,
            3399.866572,
        ),
    ],
)
def test_iea740_gives_the_energy_of_both_published_layouts(
    changes, irregular_gwh, regular_gwh, fetched
):
    layouts = [each.layout for each in lb.get_problem("iea740").definition.published]
    found = [lb.evaluate("iea740", xy, **changes)["aep_mwh"] / 1000 for xy in layouts]
    assert found == pytest.approx([irregular_gwh, regular_gwh], rel=1e-9)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.peer("py_wake")
def test_pywake_confirms_the_stored_iea740_layout(fetched):
    """PyWake gets its turbine and its wind from the plant's files, and interpolates the wind itself."""
    import yaml
    from py_wake.deficit_models import NOJDeficit
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.site import UniformWeibullSite
    from py_wake.superposition_models import SquaredSum
    from py_wake.wind_farm_models import PropagateDownwind
    from py_wake.wind_turbines import WindTurbine
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    wind = yaml.safe_load((fetched / "iea740/Wind_Resource.yaml").read_text())["wind_resource"]
    curves = yaml.safe_load((fetched / "iea740/IEA37_10MW_turbine.yaml").read_text())["performance"]
    rose = [wind[key]["data"] for key in ("sector_probability", "weibull_a", "weibull_k")]
    speeds, watts = (curves["power_curve"][key] for key in ("power_wind_speeds", "power_values"))
    table = PowerCtTabular(speeds, watts, "w", curves["Ct_curve"]["Ct_values"])
    model = PropagateDownwind(
        UniformWeibullSite(*rose, ti=0.1, interp_method="linear"),
        WindTurbine("10 MW", 198, 119, table),
        NOJDeficit(k=0.05, ct2a=ct2a_mom1d, rotorAvgModel=None),
        SquaredSum(),
    )
    best = lb.best("iea740")
    gwh = model.aep(best["x"], best["y"], wd=np.arange(360), ws=np.arange(4, 26))
    assert best["feasible"] and gwh > 3437.21
    assert best["aep_mwh"] == pytest.approx(1000 * gwh, rel=1e-6)


@pytest.mark.parametrize(("turbines", "mwh"), [(16, 394_478.9), (36, 817_892), (64, 1_451_124)])
def test_the_fine_layouts_pass_the_earlier_searches_and_the_coarse_records(turbines, mwh):
    fine, coarse = lb.best(f"iea37-{turbines}-fine"), lb.best(f"iea37-{turbines}")
    assert fine["feasible"] and fine["aep_mwh"] > mwh > 1.05 * coarse["aep_1deg_mwh"]
