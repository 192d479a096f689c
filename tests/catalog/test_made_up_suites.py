"""The suites' models on made-up sites, against plain twins. None of this needs fetched data."""

import dataclasses
import hashlib
import json
import pickle
import tomllib
from pathlib import Path

import numpy as np
import pytest
import twins
from scipy.integrate import quad

import layoutbench as lb
from layoutbench.catalog.suites import sources
from layoutbench.catalog.suites.readers import toyama_keys, windflo_keys

ENTRY = tomllib.loads((Path(__file__).parents[2] / "problems/windflo.toml").read_text())
RNG = np.random.default_rng(5)
SCALE, WEIGHT = RNG.uniform(4, 12, 24), RNG.dirichlet(np.ones(24))
SHAPE = np.append([0.004, 0.15], RNG.uniform(0.7, 4, 22))
# Two obstacles meet in a seam, and the first also touches the site's edge.
OBSTACLES = [(600, 0, 1200, 500), (600, 500, 1200, 900)]


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    angles = "".join(
        f'<angle c="{c}" k="{k}" omega="{w}" theta="0"/>'
        for c, k, w in zip(SCALE, SHAPE, WEIGHT, strict=True)
    )
    obstacles = "".join(
        '<obstacle xmin="{}" ymin="{}" xmax="{}" ymax="{}"/>'.format(*box) for box in OBSTACLES
    )
    path = tmp_path_factory.mktemp("scenario") / "made-up.xml"
    path.write_text(
        f"<WindField><Angles>{angles}</Angles><Obstacles>{obstacles}</Obstacles>"
        "<Parameters><Width>3000</Width><Height>2400</Height></Parameters></WindField>"
    )
    read = windflo_keys(path)
    own = {key: ENTRY[key] for key in ("turbines", "objective", "wake", "turbine")}
    return own | {table: read[table] | ENTRY[table] for table in ("wind", "site")}


def expected(xy):
    return twins.windflo_objective(len(xy), twins.windflo_energy(xy, SCALE, SHAPE, WEIGHT).sum())


def test_windflo_agrees_with_the_twin(keys):
    problem = pickle.loads(pickle.dumps(lb.get_problem(**keys)))
    X = problem.sample(8, np.random.default_rng(1))
    F, each_kw = problem.evaluate(X, return_values_of=["F", "turbine_kw"])
    layouts = [problem.decode(x) for x in X]
    assert min(map(len, layouts)) < 30 < max(map(len, layouts))  # with and without a substation
    assert F[:, 0] == pytest.approx([expected(xy) for xy in layouts], rel=1e-9)
    twin_kw = twins.windflo_energy(layouts[0], SCALE, SHAPE, WEIGHT) / 15
    assert each_kw[0][each_kw[0] > 0] == pytest.approx(twin_kw, rel=1e-9)


@pytest.mark.parametrize(("apart_m", "is_waked"), [(500, True), (520, False)])
def test_a_wake_reaches_513_m_upwind(keys, apart_m, is_waked):
    west = {"directions_deg": [270], "speeds_ms": [10], "frequency": [[1]]}
    speed_as_power = {"speeds_ms": [0, 25], "power_kw": [0, 25]}
    turbine = keys["turbine"] | {"power": speed_as_power}
    problem = lb.get_problem(**keys | {"wind": west, "turbine": turbine})
    upwind, downwind = problem.assess([[1500, 1500], [1500 + apart_m, 1500]]).waked_kw
    assert downwind == pytest.approx(10 - 10 * (1 - 0.2**0.5) / (1 + 0.075 * apart_m / 38.5) ** 2)
    assert upwind == pytest.approx(downwind if is_waked else 10)


@pytest.mark.parametrize("counted", [None, False, True])
def test_windflo_moves_agree_with_the_twin(keys, counted):
    others = np.array([[-400.0, 300], [3350, 1000], [1500, 2800]])
    fixed = {"x": others[:, 0], "y": others[:, 1], "counted": counted}
    problem = lb.get_problem(**keys, fixed=None if counted is None else fixed)
    rng = np.random.default_rng(2)
    xy = np.array([(x, y) for x in range(1400, 3000, 500) for y in range(100, 2400, 550)], float)
    walk, kept = problem.walk(problem.encode(xy)), 0
    for _ in range(60):
        turbine, place = int(rng.integers(len(xy))), rng.uniform(0, 2400, 2)
        if (f := walk.try_move(turbine, place)) is not None and rng.random() < 0.7:
            walk.keep()
            xy[turbine], last, kept = place, f, kept + 1
    everyone = xy if counted is None else np.vstack([xy, others])
    ours = len(everyone) if counted else len(xy)
    energy = twins.windflo_energy(everyone, SCALE, SHAPE, WEIGHT)[:ours].sum()
    assert kept > 5 and last == pytest.approx(twins.windflo_objective(ours, energy), rel=1e-9)


def test_annealing_that_builds_and_clears_turbines_keeps_the_true_value(keys):
    from layoutbench.algorithms.relocate.loops import anneal_off_grid, move_mix
    from layoutbench.algorithms.steps import cooling
    from layoutbench.compiled.rng import stream
    from layoutbench.metering.loop_runner import LoopRunner

    problem, rng = lb.get_problem(**keys), np.random.default_rng(3)
    runner = LoopRunner.on(problem)
    runner.start(problem.encode([[100, 100], [2000, 2000]]))
    runner.run(anneal_off_grid, 5000, cooling(1e-5), move_mix(0.25, 50.0), stream(rng))
    xy = problem.decode(runner.x)
    assert len(xy) > 20 and runner.f == pytest.approx(expected(xy), rel=1e-9)


@pytest.mark.parametrize(
    ("place", "is_allowed"),
    [((900, 500), True), ((900, 0), True), ((600, 200), True), ((900, 500.001), False)],
    ids=["seam", "both edges", "edge", "inside"],
)
def test_only_the_inside_of_an_obstacle_is_forbidden(keys, place, is_allowed):
    assert lb.get_problem(**keys).assess([place]).feasible == is_allowed


def test_the_competitions_cost_is_also_a_limit_and_one_of_several_objectives(keys):
    xy = np.array([[100.0, 100], [100, 500], [2000, 2000]])
    limits = [{"name": "windflo-cost", "max": 1}]
    found = lb.get_problem(**keys | {"objective": ["cable", "windflo-cost"]}, limits=limits).assess(
        xy
    )
    assert [found.objective[1], *found.limit_values] == pytest.approx([expected(xy)] * 2, rel=1e-9)


def test_a_tiny_weibull_shape_works_under_a_cubic_power_curve(keys):
    power = {"kind": "cubic", "factor": 0.3, "cut_out_ms": 20}
    wind = {"directions_deg": [0], "frequency": [1], "scale_ms": [6], "shape": [0.004]}
    changes = {"turbine": keys["turbine"] | {"power": power}, "wind": wind | {"any_shape": True}}

    def density(u):
        return 0.004 / u * (u / 6) ** 0.004 * np.exp(-((u / 6) ** 0.004))

    mean_kw = quad(lambda u: 0.3 * u**3 * density(u), 0, 20)[0]
    assert lb.get_problem(**keys | changes).assess([[0, 0]]).power_kw == pytest.approx(mean_kw)
    with pytest.raises(lb.InputError, match=r"between 0\.2 and 50"):
        lb.get_problem(**keys | {"wind": wind})


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"types": {"other": {"diameter_m": 90}}}, "one type of turbine"),
        ({"turbine": ENTRY["turbine"] | {"cost": 2}}, "one price for all"),
        ({"turbine": ENTRY["turbine"] | {"holds_first_value": True}}, "needs a table"),
    ],
)
def test_what_the_competitions_parts_cannot_do_is_refused(keys, changes, cause):
    with pytest.raises(lb.InputError, match=cause):
        lb.get_problem(**keys | changes).assess([[0, 0]])


def test_held_tables_and_an_interpolated_rose_agree_with_the_twin():
    """The model of iea740. In a row at 4 m/s the waked turbines fall below their tables."""
    speeds, kw, ct = [4, 8, 12, 25], [300, 3000, 8000, 8000], [0.8, 0.75, 0.4, 0.05]
    sectors, frequency = [0, 90, 180, 270], [0.1, 0.2, 0.3, 0.4]
    scale, shape = [6, 8, 9, 11], [1.8, 2, 2.4, 2.2]
    problem = lb.get_problem(
        turbines=4,
        turbine={
            "diameter_m": 198,
            "power": {"speeds_ms": speeds, "power_kw": kw},
            "ct": {"speeds_ms": speeds, "ct": ct},
            "holds_first_value": True,
        },
        wind={"directions_deg": sectors, "frequency": frequency, "scale_ms": scale, "shape": shape}
        | {"interpolate": "linear", "step_deg": 15},
        wake={"model": "jensen", "k": 0.05, "overlap": "hub"},
        site={"circle": {"radius_m": 2000}, "spacing_d": 2},
    )
    cases = []
    for direction in range(0, 360, 15):
        f, a, k = (np.interp(direction, sectors, v, period=360) for v in (frequency, scale, shape))
        for u in range(4, 26):
            mass = np.exp(-(((u - 0.5) / a) ** k)) - np.exp(-(((u + 0.5) / a) ** k))
            cases.append((direction, u, f / 6 * mass))
    xy = np.array([[-900.0, 0], [-400, 10], [100, -20], [300, 700]])
    twin_kw = twins.power_kw(
        xy,
        cases,
        twins.jensen(198, 0.05),
        lambda u: np.interp(u, speeds, ct),
        lambda u: np.interp(u, speeds, kw),
    )
    assert problem.assess(xy).waked_kw == pytest.approx(twin_kw, rel=1e-9)


def test_a_toyama_wind_agrees_with_the_twin(tmp_path):
    """At 19 m/s a free turbine stands still, and a waked one runs."""
    radians, speeds, frequency = [0.0, 2.0], [8.0, 19.0], [[0.1, 0.6], [0.2, 0.1]]
    case = {"wind_directions_rad": radians, "wind_speeds_mps": speeds}
    cases = [case | {"case_id": "mine", "joint_probabilities": frequency}]
    (tmp_path / "cases.json").write_text(json.dumps({"cases": cases}))
    keys = toyama_keys(tmp_path / "cases.json", "mine")
    xy = 231 * np.array([[0.5, 0.5], [0.5, 1.5], [0.5, 2.5], [2.5, 1.5]])
    found = lb.get_problem("ju-d1-n15-l0", turbines=4, **keys).assess(xy)
    twin_kw = twins.power_kw(
        xy,
        [(np.degrees(radians[m]), speeds[n], frequency[m][n]) for m in (0, 1) for n in (0, 1)],
        twins.jensen(77, 0.5 / np.log(80 / 0.00025), overlap="deficit"),
        lambda u: 8 / 9,
        lambda u: np.where((u < 2) | (u > 18), 0, np.where(u < 12.8, 0.3 * u**3, 629.1)),
    )
    assert found.waked_kw == pytest.approx(twin_kw, rel=1e-9) and found.efficiency > 1


def test_agpso_has_jus_zones_under_its_own_wind():
    ours, jus = (lb.get_problem(name) for name in ("agpso-n20-l7", "ju-d1-n20-l7"))
    assert ours.turbines == 20 and (ours.space.allowed == jus.space.allowed).all()
    lone_kw = 12 * (0.058333 * 629.1 + 0.016667 * 0.3 * 10**3 + 0.008333 * 0.3 * 7**3)
    assert ours.farm.lone_kw[0] == pytest.approx(lone_kw, rel=1e-12)


def test_steps_of_power_are_refused_where_the_wind_is_binned(keys):
    turbine = keys["turbine"] | {"ct": {"speeds_ms": [0, 30], "ct": [0.8, 0.7]}}
    binned = {"turbine": turbine, "wake": {"model": "jensen"}, "wind": keys["wind"] | {"bin_ms": 1}}
    with pytest.raises(lb.InputError, match="would misread steps"):
        lb.evaluate(None, [[0, 0]], **keys | binned)


PLANT = {
    "ROWP_Regular_System.yaml": """
name: A made-up system
site:
  name: A square
  boundaries: {polygons: [{x: [0, 3000, 3000, 0], y: [0, 0, 3000, 3000]}]}
  energy_resource: !include Wind_Resource.yaml
  Bathymetry: !include Bathymetry.nc
wind_farm: !include ROWP_Regular.yaml
attributes: {analyses: {wake_model: {name: Jensen}}}
""",
    "Wind_Resource.yaml": """
name: The same wind from four sides
wind_resource:
  wind_direction: [0, 90, 180, 270]
  sector_probability: {data: [0.25, 0.25, 0.25, 0.25], dims: [wind_direction]}
  weibull_a: {data: [9, 9, 9, 9], dims: [wind_direction]}
  weibull_k: {data: [2, 2, 2, 2], dims: [wind_direction]}
""",
    "turbine.yaml": """
name: A made-up turbine
hub_height: 100.0
rotor_diameter: 120.0
performance:
  power_curve: {power_values: [1.0e+5, 3.0e+6, 3.0e+6], power_wind_speeds: [4, 12, 25]}
  Ct_curve: {Ct_values: [0.8, 0.7, 0.1], Ct_wind_speeds: [4, 12, 25]}
""",
    **{
        name: f"""
name: A made-up plant
layouts: {{initial_layout: {{coordinates: {{x: [500, 2500], y: [500, {north}]}}}}}}
turbines: !include turbine.yaml
"""
        for name, north in (("ROWP_Regular.yaml", 500), ("ROWP_Irregular.yaml", 1700))
    },
}


def test_a_plant_in_windio_1_gives_its_site_its_layouts_and_its_energy(tmp_path, monkeypatch):
    monkeypatch.setenv("LAYOUTBENCH_DATA", str(tmp_path))
    digests = {name: hashlib.sha256(text.encode()).hexdigest() for name, text in PLANT.items()}
    suite = dataclasses.replace(sources.suite_named("iea740"), files=digests)
    monkeypatch.setitem(sources.suites(), "iea740", suite)
    suite.home.mkdir()
    for name, text in PLANT.items():
        (suite.home / name).write_bytes(text.encode())

    problem = lb.get_problem("iea740")
    assert (problem.turbines, problem.facts.spacing_m, problem.facts.boundary.area) == (2, 240, 9e6)
    irregular = problem.definition.stored_layout(problem.definition.published[0].layout)
    assert irregular.xy.tolist() == [[500, 500], [2500, 1700]]
    speeds = np.arange(4, 26)
    mass = np.exp(-(((speeds - 0.5) / 9) ** 2)) - np.exp(-(((speeds + 0.5) / 9) ** 2))
    lone_kw = mass @ np.interp(speeds, [4, 12], [100, 3000])
    assert problem.assess([[500, 500]]).power_kw == pytest.approx(lone_kw, rel=1e-9)
