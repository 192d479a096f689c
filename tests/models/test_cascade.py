"""The cascade kernels, on the inputs that their shortcuts could get wrong, against the plain twin."""

from types import SimpleNamespace

import numpy as np
import pytest
import twins
import variant_twins

import layoutbench as lb
from layoutbench.farm.layout import ABSENT, LayoutBatch
from layoutbench.models.kernels.cascade_power import _power_by_direction
from layoutbench.models.moves import (
    directions_at_slots,
    keep_slot,
    power_at_slots,
    reset_slots,
    try_slot,
)

CENTRE = np.array([4e5, 6e6])
K = 0.06
EVEN_MS = np.arange(3.0, 26)
HEIGHTS_M, DIAMETERS_M = [70, 100, 125], [80, 120, 60]
SHEAR = 0.2


def curves(table_ms):
    """Both jump at the table's ends, and bend at each of its speeds."""
    zigzag = np.arange(len(table_ms)) % 2
    return 50 + 80 * table_ms + 60 * zigzag, 0.9 - 0.03 * table_ms - 0.05 * zigzag


def made_up(directions, speeds=(6, 11), table_ms=EVEN_MS, types=1, wake="jensen", **wake_keys):
    """A farm model, and a function that gives the twin's power for positions and types."""
    power_kw, ct = curves(table_ms)
    turbines = [
        {
            "diameter_m": DIAMETERS_M[n],
            "hub_height_m": HEIGHTS_M[n],
            "ct": {"speeds_ms": table_ms, "ct": ct},
            "power": {"kind": "table", "speeds_ms": table_ms, "power_kw": power_kw},
        }
        for n in range(types)
    ]
    others = {f"other{n}": turbines[n] for n in range(1, types)}
    frequency = 1 + np.random.default_rng(1).random((len(directions), len(speeds)))
    farm = lb.get_problem(
        turbines=2,
        objective="power",
        turbine=turbines[0],
        **({"types": others, "choose": ["main", *others]} if others else {}),
        wind={
            "directions_deg": directions,
            "speeds_ms": speeds,
            "frequency": frequency / frequency.sum(),
            "step_deg": 0,
            "shear_exponent": SHEAR,
        },
        wake={"model": wake, "k": K, **wake_keys},
        site={"circle": {"x": CENTRE[0], "y": CENTRE[1], "radius_m": 5000}, "spacing_m": 120},
    ).farm
    machines = [
        variant_twins.Machine(
            DIAMETERS_M[n],
            HEIGHTS_M[n],
            lambda u: np.interp(u, table_ms, power_kw, left=0, right=0),
            lambda u: np.interp(u, table_ms, ct, left=0, right=0),
            (HEIGHTS_M[n] / HEIGHTS_M[0]) ** SHEAR,
        )
        for n in range(types)
    ]
    terms = getattr(variant_twins, wake)(K)
    if wake_keys.get("overlap") == "hub":
        squared = twins.jensen(80, K)

        def terms(s, c, source, target):
            return [source.free * np.sqrt(squared(s, c, source.ct))]

    def twin(xy, type_index, cases=None):
        standing = [machines[n] for n in type_index]
        is_linear = wake_keys.get("sum") == "linear"
        cases = cases or twins.cases_of(farm.wind)
        return variant_twins.power_kw(xy, standing, cases, terms, is_linear)

    return farm, twin


def layout(xy, type_index=None):
    type_index = np.zeros(len(xy), dtype=np.int64) if type_index is None else type_index
    return SimpleNamespace(xy=np.array(xy, dtype=float), type_index=type_index)


def batch_of(placed):
    return LayoutBatch(placed.xy[None], placed.type_index[None])


def power_of(farm, placed):
    return farm.batch_power_kw(batch_of(placed))[0]


def scattered(count, types=1, side_m=1500):
    rng = np.random.default_rng(2)
    return layout(CENTRE + side_m * rng.random((count, 2)), rng.integers(types, size=count))


def check(farm, twin, placed):
    expected = twin(placed.xy, placed.type_index)
    assert power_of(farm, placed) == pytest.approx(expected, rel=1e-9)


def behind(direction_deg, s, c):
    """The offset of a point that lies s metres downwind and c metres across."""
    sin, cos = np.sin(np.radians(direction_deg)), np.cos(np.radians(direction_deg))
    return np.array([-s * sin + c * cos, -s * cos - c * sin])


@pytest.mark.parametrize("far_m", [0, 3e5], ids=["alone", "with a far turbine"])
@pytest.mark.parametrize("direction_deg", [0, 33.3, 270])
def test_a_wake_reaches_to_its_very_edge_and_no_further(direction_deg, far_m):
    """The far turbine makes the rounded coordinates coarse."""
    farm, _ = made_up([direction_deg, (direction_deg + 180) % 360], overlap="hub")
    far = [CENTRE + behind(direction_deg, 0, far_m)] if far_m else []
    (lone_kw,) = power_of(farm, layout([CENTRE]))
    for s in np.geomspace(0.01, 5000, 40):
        for side in (-1, 1):
            inside, outside = (
                layout([CENTRE, CENTRE + behind(direction_deg, s, side * (40 + K * s + m)), *far])
                for m in (-1e-5, 1e-5)
            )
            assert (power_of(farm, inside)[:2] < 0.9999 * lone_kw).all()
            assert (power_of(farm, outside) == lone_kw).all()


@pytest.mark.parametrize(
    "directions",
    [
        [0],
        [359.5, 0.5, 179.5, 180.5],
        [250, 10, 190, 100, 70, 3, 280.25],
        [0, 180.001, 90, 269.999],
        np.arange(0, 360, 15),
    ],
    ids=["one", "around north", "unsorted", "nearly opposite", "even"],
)
def test_each_direction_has_its_own_power_in_any_rose(directions):
    farm, twin = made_up(directions, overlap="deficit")
    placed = scattered(20, side_m=900)
    check(farm, twin, placed)
    cases = twins.cases_of(farm.wind)
    expected = [
        twin(placed.xy, placed.type_index, [case for case in cases if case[0] == own]).sum()
        for own in farm.power_directions()[0]
    ]
    parts = farm.power_by_direction(batch_of(placed))
    assert parts.direction_kw[0] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("wake", [{"overlap": "deficit"}, {"wake": "bastankhah"}], ids=str)
def test_turbines_that_coincide_or_stand_abreast_or_very_close(wake):
    farm, twin = made_up([0, 180, 90, 45], **wake)
    offsets = [(0, 0), (0, 0), (30, 0), (-20, 0), (0, 1e-3), (5, -0.02), (0, -400), (0, -400)]
    check(farm, twin, layout(CENTRE + offsets))


@pytest.mark.parametrize("place", [np.nan, np.inf])
def test_a_turbine_that_is_nowhere_leaves_the_others_as_they_are(place):
    farm, twin = made_up([0, 180, 77], overlap="deficit")
    placed = scattered(12, side_m=600)
    power_kw = power_of(farm, layout(np.insert(placed.xy, 5, place, axis=0)))
    assert np.delete(power_kw, 5) == pytest.approx(twin(placed.xy, placed.type_index), rel=1e-9)


@pytest.mark.parametrize(
    "table_ms",
    [
        EVEN_MS,
        np.arange(23, 251) / 10,
        np.arange(7, 59) * 3 / 7,
        np.array([2.3, 3.1, 3.14, 7, 7.001, 7.002, 7.003, 9.5, 19, 25]),
        np.array([2.3, 25]),
    ],
    ids=["whole", "tenths", "sevenths", "uneven", "one piece"],
)
@pytest.mark.parametrize("fastest_ms", [25, 30])
def test_any_table_of_curves_is_read_right_at_its_speeds_and_between(table_ms, fastest_ms):
    ends_ms = table_ms[[0, -1]]
    beside_ms = [*np.nextafter(ends_ms, 0), *np.nextafter(ends_ms, 99)]
    speeds = np.unique([*ends_ms, *beside_ms, *np.linspace(1, fastest_ms, 25), 7.0015, 7.0035])
    farm, twin = made_up([0, 180], speeds[speeds <= fastest_ms], table_ms, overlap="deficit")
    offsets = [(0, 0), (30, 300), (-10, 700), (20, 1000), (900, 0)]
    check(farm, twin, layout(CENTRE + offsets))


@pytest.mark.parametrize("summing", ["squares", "linear"])
@pytest.mark.parametrize("wake", [{"overlap": "deficit"}, {"wake": "bastankhah"}], ids=str)
def test_three_types_at_three_heights(wake, summing):
    farm, twin = made_up([10, 190, 100], np.linspace(4, 24, 9), types=3, sum=summing, **wake)
    check(farm, twin, scattered(14, types=3, side_m=800))


@pytest.mark.parametrize(
    "placed",
    [
        scattered(70),
        layout(CENTRE + np.arange(110)[:, None] * [0.5, 300]),
        pytest.param(scattered(530, side_m=40_000), marks=pytest.mark.slow),
    ],
    ids=["several words", "more wakes than a list takes", "more turbines than a list takes"],
)
def test_large_farms(placed):
    check(*made_up([0, 180], [9], overlap="deficit"), placed)


def test_a_result_depends_neither_on_threads_nor_on_what_was_solved_before(monkeypatch):
    """In a lattice many turbines stand abreast, so that their order is open."""
    farm, _ = made_up(np.arange(360), np.linspace(4, 20, 5), wake="bastankhah")
    lattice = layout(np.random.default_rng(3).permutation(150.0 * np.argwhere(np.ones((10, 10)))))

    def power_kw(threads):
        """For each direction and turbine, since a sum would hide the last bits."""
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        return _power_by_direction(farm._evaluator, lattice.xy, lattice.type_index, 1e6)

    first = power_kw("1")
    power_of(farm, scattered(130, side_m=300))
    for threads in ("1", "2", "4"):
        assert np.array_equal(power_kw(threads), first)


@pytest.mark.parametrize("wake", [{"overlap": "deficit"}, {"wake": "bastankhah"}], ids=str)
def test_moves_that_add_remove_and_leave_the_farms_extent(wake):
    farm, twin = made_up([0, 180, 60, 300], [9], types=2, **wake)
    rng, placed = np.random.default_rng(4), scattered(34, types=2, side_m=1000)
    xy, types = placed.xy.copy(), placed.type_index.copy()
    xy[::5], types[::5] = np.nan, ABSENT
    state = farm.moves(np.ones(len(xy), dtype=bool), (CENTRE - 5000, CENTRE + 5000))
    reset_slots(state, xy, types)
    for step in range(16):
        slot, new_type = rng.integers(len(xy)), rng.integers(ABSENT, 2)
        place = CENTRE + rng.uniform(0, 1000, 2) + [0, 3500 * rng.integers(-1, 2)]
        new_xy, new_types = xy.copy(), types.copy()
        new_xy[slot], new_types[slot] = np.nan if new_type == ABSENT else place, new_type
        built = new_types != ABSENT
        expected = twin(new_xy[built], new_types[built])

        trial_kw = try_slot(state, xy, types, slot, *new_xy[slot], new_type)
        each_kw, direction_kw = np.zeros(len(xy)), np.zeros(4)
        power_at_slots(state, slot, each_kw)
        directions_at_slots(state, slot, direction_kw)
        assert [trial_kw, direction_kw.sum()] == pytest.approx([expected.sum()] * 2, rel=1e-9)
        assert each_kw[built] == pytest.approx(expected, rel=1e-9)
        assert not each_kw[~built].any()
        if step % 2:
            keep_slot(state, slot, *new_xy[slot], new_type)
            xy, types = new_xy, new_types
    assert reset_slots(state, xy, types) == pytest.approx(expected.sum(), rel=1e-9)


def test_moves_into_and_out_of_the_edge_of_a_wake_and_between_types():
    """Where the moved turbine stays clear of all wakes, a direction is not solved again."""
    farm, twin = made_up([20, 200, 110, 290, 300], [9], types=2, overlap="deficit")
    xy, types = CENTRE + np.array([(0.0, 0.0), (900.0, 900.0)]), np.zeros(2, dtype=np.int64)
    state = farm.moves(np.ones(2, dtype=bool), (CENTRE - 5000, CENTRE + 5000))
    reset_slots(state, xy, types)
    for s, c, new_type in [
        (500, 100, 0),
        (500, 400, 0),
        (500, 400, 1),
        (-500, 110, 1),
        (0, 2e3, 1),
    ]:
        place = CENTRE + behind(20, s, c)
        trial_kw = try_slot(state, xy, types, 1, *place, new_type)
        keep_slot(state, 1, *place, new_type)
        xy[1], types[1] = place, new_type
        assert trial_kw == pytest.approx(twin(xy, types).sum(), rel=1e-9)
