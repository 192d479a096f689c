"""Cable, noise and the levelised cost against plain twins, in full and by moves."""

import math
from pathlib import Path

import numpy as np
import pytest
from twins import cable_km

import layoutbench as lb
from layoutbench.algorithms.relocate.loops import annealing_loop, move_mix
from layoutbench.algorithms.steps import cooling
from layoutbench.compiled.rng import stream
from layoutbench.metering.loop_runner import LoopRunner

SITE = Path(__file__).parents[2] / "examples" / "site" / "site.toml"
SOUND_DB = {"main": 105.0, "tall": 107.5}
HOUSE = {"name": "noise", "receptors": [[1000, -200]]}


def noise_db(layout, receptors):
    levels = []
    for x, y in receptors:
        energy = 0.0
        for (east, north), hub, name in zip(
            layout.xy, layout.hub_height_m, layout.types, strict=True
        ):
            d = math.dist((x, y, 0), (east, north, hub))
            energy += 10 ** (
                (SOUND_DB[name] - 10 * math.log10(2 * math.pi * d**2) - 0.005 * d) / 10
            )
        levels.append(10 * math.log10(energy))
    return max(levels)


@pytest.fixture(scope="module", params=["on a grid", "off it"])
def rich(request):
    """A free count of two types, a fixed turbine of ours and a neighbour's; and its twin."""
    base, origin = (
        ("mosetti-b", (0, 0)) if request.param == "on a grid" else (SITE, (512e3, 6034e3))
    )
    substations = np.add([[-50, 730], [2100, 1220]], origin)
    receptors = np.add([[1000, -200], [2300, 1900], [-400, 900]], origin)
    problem = lb.get_problem(
        base,
        turbines="free",
        max_turbines=19,
        choose=["main", "tall"],
        types={"tall": {"hub_height_m": 130, "cost": 1.3}},
        wind={"roughness_m": 0.05, "step_deg": 0},
        fixed=[
            {"x": [origin[0] + 600], "y": [origin[1] - 400], "type": "tall", "counted": True},
            {"x": [origin[0] - 500], "y": [origin[1] + 500]},
        ],
        objective=[
            "energy",
            {"name": "cable", "substations": substations},
            {"name": "noise", "receptors": receptors, "sound_power_db": SOUND_DB},
            {"name": "lcoe", "fixed_eur": 5e6, "turbine_eur": 2e6, "cable_eur_per_km": 4e5},
        ],
    )

    def twin(x):
        layout = problem.space.layout(x)
        ours = layout.xy[layout.counted]
        mwh = 8.76 * problem.farm.turbine_power_kw(layout)[layout.counted].sum()
        units = 1.3 + sum(1.3 if name == "tall" else 1.0 for name in layout.new_types)
        capital_eur = 5e6 + 2e6 * units + 4e5 * cable_km(ours, [])
        annuity = 1 / sum(1.06**-year for year in range(1, 26))
        lcoe = capital_eur * (annuity + 0.03) / mwh
        return [-mwh, cable_km(ours, substations), noise_db(layout, receptors), lcoe]

    return problem, twin


def test_a_batch_agrees_with_the_twins(rich):
    problem, twin = rich
    X = problem.sample(30, np.random.default_rng(1))
    X = X[[len(problem.decode(x)) > 0 for x in X]]
    F = problem.evaluate(X, return_values_of=["F"])
    np.testing.assert_allclose(F, [twin(x) for x in X], rtol=1e-9)
    np.testing.assert_allclose(problem.assess_vector(X[0]).objective, abs(F[0]), rtol=1e-12)
    drawn = problem.objectives[1].cables(problem.space.layout(X[0]))
    assert drawn.length_m.sum() == pytest.approx(1000 * F[0, 1])


def test_compiled_moves_agree_with_the_twins(rich):
    problem, twin = rich
    rng = np.random.default_rng(2)
    runner = LoopRunner.on(problem)
    runner.ranker.aim_at(np.zeros(4), np.array([1e5, 10, 50, 100]), np.ones(4), 1.0)
    runner.start(problem.sample(1, rng)[0])
    runner.run(annealing_loop(runner), 3000, cooling(0.01), move_mix(0.3, 100.0), stream(rng))
    F = runner.ranker.F[::5]
    X = runner.ranker.vectors(5 * np.arange(len(F)))
    assert runner.compiled and len({len(problem.decode(x)) for x in X}) > 3
    np.testing.assert_allclose(F, [twin(x) for x in X], rtol=1e-9)


def test_a_users_moves_agree_with_the_twins(rich):
    problem, twin = rich
    rng = np.random.default_rng(3)
    walk = problem.walk(problem.sample(1, rng)[0])
    places = np.vstack([problem.decode(x) for x in problem.sample(8, rng)])
    kept = 0
    for n, place in enumerate(places[:40]):
        name = ("main", "tall")[n % 2]
        f = walk.try_move(n % len(walk), place, name) if n % 3 else walk.try_add(place, name)
        if f is not None:
            walk.keep()
            kept += 1
            np.testing.assert_allclose(f, twin(walk.x), rtol=1e-9)
    assert kept > 5


@pytest.mark.parametrize("turbines", [1, 2, 7, 8, 9, 100])
def test_cable_at_each_size_of_a_vector(turbines):
    xy = np.random.default_rng(turbines).uniform(-1300, 1300, (turbines, 2))
    found = lb.evaluate("iea37-16", xy, objective="cable", turbines=turbines)["objective"]
    assert found == pytest.approx(cable_km(xy, []), rel=1e-9)


def test_turbines_on_one_spot_or_on_a_substation_need_no_cable():
    cable = {"name": "cable", "substations": [[0, 0], [0, 900]]}
    xy = [[0, 900], [300, 0], [300, 0], [700, 0], [0, 1000]]
    assert lb.evaluate("iea37-16", xy, objective=cable)["objective"] == pytest.approx(0.8)


def test_lcoe_of_a_case_worked_on_paper():
    """Two turbines abreast give 2 x 518.4 kW x 8,760 h = 9,082.368 MWh a year.

    The cable is 300 m to the substation and 400 m between them. The capital is 1,000,000 +
    2 x 600,000 + 0.7 x 200,000 = 2,340,000 EUR. At 10 % over two years the annuity is
    0.121 / 0.21 = 0.576190, and with 2 % for running a year costs 1,395,085.71 EUR.
    """
    lcoe = {
        "name": "lcoe",
        "fixed_eur": 1e6,
        "turbine_eur": 6e5,
        "cable_eur_per_km": 2e5,
        "substations": [[100, -200]],
        "discount_rate": 0.1,
        "years": 2,
        "running_share": 0.02,
    }
    xy = [[100, 100], [500, 100]]
    found = lb.evaluate("mosetti-a", xy, objective=lcoe)["objective"]
    assert found == pytest.approx(1_395_085.71 / 9_082.368, rel=1e-8)
    without_interest = lb.evaluate("mosetti-a", xy, objective=lcoe | {"discount_rate": 0})
    assert without_interest["objective"] == pytest.approx(0.52 * 2_340_000 / 9_082.368)


def test_assumed_prices_are_noted(caplog):
    lb.get_problem("mosetti-a", objective="lcoe", cable_eur_per_km=1e5)
    assert "turbine_eur = 4,000,000" in caplog.text and "cable_eur" not in caplog.text


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"objective": "noise"}, "receptors: is missing"),
        ({"objective": HOUSE | {"receptors": [1, 2, 3]}}, "list of points"),
        ({"objective": HOUSE | {"receptors": [[512000, 6034000]]}}, "km from the site"),
        ({"objective": HOUSE | {"sound_power_db": {"tal": 100}}}, "turbine type 'tal'"),
        ({"limits": [HOUSE]}, "needs max or min"),
        ({"limits": ["noise"]}, "list of tables"),
        ({"limits": [{"max": 3}]}, "name of an objective"),
        ({"limits": [{"name": "cabel", "max": 3}]}, "cable"),
        ({"limits": [{"name": "cable", "max": True}]}, "max: "),
        ({"limits": [{"name": "cable", "min": 4, "max": 3}]}, "above the max"),
    ],
)
def test_bad_input_is_refused(keys, words):
    with pytest.raises(lb.InputError, match=words):
        lb.get_problem("mosetti-a", **keys)
