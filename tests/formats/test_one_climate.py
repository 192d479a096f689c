"""One wind climate gives one energy, however it is written."""

from itertools import pairwise

import numpy as np
import pytest

import layoutbench as lb
from layoutbench.catalog.loaders.wind import load_wind
from layoutbench.farm.rose import refine, rose_of
from layoutbench.farm.wind import WeibullRose
from layoutbench.formats import read_wind

CURVE = {"kind": "table", "speeds_ms": [3, 8, 12, 25], "power_kw": [0, 1200, 3000, 3000]}
PROBLEM = {
    "turbine": {"diameter_m": 100, "hub_height_m": 100, "ct": 0.75, "power": CURVE},
    "site": {"circle": {"radius_m": 1000}, "spacing_d": 2},
    "wake": {"model": "jensen", "k": 0.05},
}
XY = np.array([[0, 0], [120, 380], [-400, 60], [350, -300]])
UNITS = {
    "m/s": 1,
    "km/h": 3.6,
    "mph": 3600 / 1609.344,
    "knots": 3600 / 1852,
    "ft/s": 1 / 0.3048,
    "cm/s": 100,
}
COMPASS = [
    "N",
    "NNE",
    "NE",
    "ENE",
    "E",
    "ESE",
    "SE",
    "SSE",
    "S",
    "SSW",
    "SW",
    "WSW",
    "W",
    "WNW",
    "NW",
    "NNW",
]


def energy(wind, xy=XY):
    return lb.evaluate(lb.get_problem(turbines=len(xy), wind=wind, **PROBLEM), xy)["aep_mwh"]


def three_forms(labels, speeds, counts, unit):
    cells = [
        (label, speed, counts[d, s])
        for d, label in enumerate(labels)
        for s, speed in enumerate(speeds)
    ]
    records = [(speed, label) for label, speed, count in cells for _ in range(count)]
    shares = 100 * counts / counts.sum()
    return {
        "series": [
            f"time,speed [{unit}],direction",
            *(f"{n},{a},{b}" for n, (a, b) in enumerate(records)),
        ],
        "long": [f"direction,speed [{unit}],count", *(",".join(map(str, cell)) for cell in cells)],
        "matrix": [
            ",".join([f"speed [{unit}]", *labels]),
            *(
                ",".join(map(str, [speed, *row]))
                for speed, row in zip(speeds, shares.T, strict=True)
            ),
        ],
    }


def sector_edges(rng, is_even):
    """Whole degrees. An uneven rose is an even one with a run of its sectors cut into three."""
    edges = np.arange(0, 361, rng.choice([10, 30, 45] if is_even else [30, 60]))
    if not is_even:
        start = rng.integers(len(edges) - 3)
        edges = np.union1d(edges, np.linspace(edges[start], edges[start + 2], 7))
    return edges + rng.choice([0, 5, 15])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_series_table_and_matrix_agree_with_the_climate(save, seed):
    rng = np.random.default_rng(seed)
    edges = sector_edges(rng, is_even=seed % 2 == 0)
    centres, widths = (edges[:-1] + edges[1:]) / 2, np.diff(edges)
    speeds = np.sort(rng.choice(np.arange(3.5, 20, 0.25), 5, replace=False))
    density = 2 + np.cos(np.radians(centres - rng.uniform(0, 360)))
    counts = np.round(np.outer(density * widths / widths.min(), rng.uniform(1, 3, 5))).astype(int)
    # The same climate written out degree by degree, which no reader and no refinement touches.
    owner = np.repeat(np.arange(len(widths)), widths.astype(int))
    by_degree = (counts / widths[:, None])[owner] / counts.sum()
    plain = {
        "directions_deg": (edges[0] + np.arange(360)) % 360,
        "speeds_ms": speeds,
        "frequency": by_degree,
    }
    right = energy(plain | {"step_deg": 0})
    unit = list(UNITS)[seed // 2]
    names = [f"{centre % 360:g}" for centre in centres]
    ranges = [f"{low % 360:g}-{high % 360:g}" for low, high in pairwise(edges)]
    for labels in (names, ranges):
        for form, lines in three_forms(labels, speeds * UNITS[unit], counts, unit).items():
            assert energy({"file": save("\n".join(lines))}) == pytest.approx(right, rel=1e-3), form


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_measured_series_keeps_its_energy(save, seed):
    """Against each record at its own direction, which a table of single directions allows for up to
    500 of them.
    """
    rng = np.random.default_rng(seed)
    speeds, directions = 9 * rng.weibull(2, 480), np.degrees(rng.vonmises(0.3, 8, 480)) % 360
    plain = {
        "directions_deg": directions,
        "speeds_ms": speeds,
        "frequency": np.eye(480) / 480,
        "step_deg": 0,
    }
    text = "time,ws,wd\n" + "".join(
        f"{n},{a},{b}\n" for n, (a, b) in enumerate(zip(speeds, directions, strict=True))
    )
    assert energy({"file": save(text)}) == pytest.approx(energy(plain), rel=1e-3)


def uniform_table(centres, widths):
    return "direction,speed,count\n" + "".join(
        f"{c},8,{w}\n" for c, w in zip(centres, widths, strict=True)
    )


def uniform_series(labels):
    return "time,speed,direction\n" + "".join(f"{n},8,{label}\n" for n, label in enumerate(labels))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (uniform_series(COMPASS[::2]), {}),
        (uniform_series(COMPASS), {"sectors": 12}),
        (uniform_series(np.round(np.arange(16) * 22.5 + 0.1)), {}),
        (uniform_series(range(10, 361, 10)), {"sectors": 16}),
        (uniform_series(name for name in COMPASS if len(name) != 2), {}),
        (uniform_table([0, 90, 150, 180, 210, 270], [90, 90, 30, 30, 30, 90]), {}),
        (uniform_table([0, 45, 90, 135, 180, 270], [67.5, 45, 45, 45, 67.5, 90]), {}),
        (uniform_table([20, 65, 130, 215, 280, 330], [40, 50, 80, 90, 40, 60]), {}),
        (uniform_table(["0-100", "100-130", "130-200", "200-360"], [100, 30, 70, 160]), {}),
    ],
)
def test_uniform_wind_is_uniform_however_written(save, text, options):
    loaded = load_wind({"file": save(text), **options}, None)
    rose = rose_of(loaded.wind, 1.0)
    frequency = loaded.wind.sector_frequency()[rose.sector] * rose.share
    by_sixth = np.bincount((rose.directions_deg // 60).astype(int), frequency)
    assert by_sixth == pytest.approx(np.full(6, 1 / 6), rel=0.02)
    assert np.diff(rose.directions_deg, append=rose.directions_deg[0] + 360).max() <= 1 + 1e-9
    # A sector of 22.5° holds 22 or 23 whole degrees.
    assert frequency.max() < 1.05 * frequency.min()


@pytest.mark.parametrize(
    "directions", [[240, 250, 260, 270, 280], [0, 30, 60, 90, 150, 180, 210, 240, 270, 330]]
)
def test_sectors_that_are_left_out_stay_empty(directions):
    width = directions[1] - directions[0]
    rose = refine(np.array(directions, dtype=float), 1.0)
    assert np.bincount(rose.sector).tolist() == [width] * len(directions)


def test_a_sector_narrower_than_the_step_keeps_its_wind():
    rose = refine(np.array([0, 90, 180.2, 180.4, 180.6, 270]), 1.0)
    assert np.bincount(rose.sector, rose.share) == pytest.approx(np.ones(6))


@pytest.mark.parametrize(
    ("labels", "sectors"), [(COMPASS, 16), (range(0, 360, 10), 36), (np.arange(0.3, 360, 1.7), 360)]
)
def test_a_series_keeps_its_resolution(save, labels, sectors):
    assert len(read_wind(save(uniform_series(labels))).directions_deg) == sectors


def test_linear_interpolation_between_sectors():
    rose = WeibullRose(
        directions_deg=[0, 90, 180, 270],
        frequency=[0.1, 0.2, 0.3, 0.4],
        scale_ms=[6, 9, 8, 12],
        shape=[2, 2.6, 2, 3],
    )
    wind = load_wind(rose.to_dict() | {"interpolate": "linear"}, None).wind
    assert wind.directions_deg.tolist() == list(range(360))
    assert (wind.frequency[30] * 90, wind.scale_ms[30], wind.shape[30]) == pytest.approx(
        (0.4 / 3, 7, 2.2)
    )
    assert (wind.frequency[315] * 90, wind.scale_ms[315], wind.frequency.sum()) == pytest.approx(
        (0.25, 9, 1)
    )
    table = {
        "directions_deg": [0, 90, 180, 270],
        "speeds_ms": [5, 9],
        "frequency": [[0.4, 0], [0, 0.1], [0.5, 0], [0, 0]],
    }
    wind = load_wind(table | {"interpolate": "linear"}, None).wind
    assert wind.frequency[45] * 90 == pytest.approx([0.2, 0.05])
