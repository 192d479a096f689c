"""The built-in model's score of a layout does not depend on what it has scored before."""

import numpy as np
import pytest

import layoutbench as lb

UTM = np.array([640_000.0, 5_800_000.0])
CIRCLE = {"circle": {"x": UTM[0], "y": UTM[1], "radius_m": 900}}
TOWERS = {"types": {"tall": {"hub_height_m": 110}}, "choose": ["main", "tall"]}


def sloping_map():
    x, y = (axis.ravel() for axis in np.meshgrid([-1000.0, 1000], [-1000.0, 1000]))
    scale = np.outer(8 + (x + y) / 1000, np.ones(4))
    climate = {"scale_ms": scale, "shape": 0 * scale + 2, "frequency": 0 * scale + 0.25}
    return {"x": UTM[0] + x, "y": UTM[1] + y, "directions_deg": [0, 90, 180, 270], **climate}


PROBLEMS = {
    "a grid": {"use": "mosetti-c"},
    "a constant Ct": {"use": "iea37-16", "turbines": 6},
    "towers and a free count": {"use": "hornsrev", "site": CIRCLE, **TOWERS}
    | {"turbines": "free", "max_turbines": 6, "objective": "profit"},
    "a map": {"use": "hornsrev", "site": CIRCLE, "turbines": 5, "wind": sloping_map(), "bin_ms": 0},
}


def scores(problem, x):
    found = problem.assess_vector(x)
    return [problem.evaluate(x)[0].tolist(), found.waked_kw.tolist(), found.free_kw.tolist()]


@pytest.mark.parametrize("keys", PROBLEMS.values(), ids=PROBLEMS)
def test_a_used_problem_scores_as_a_new_one_does(keys):
    used, rng = lb.get_problem(keys), np.random.default_rng(11)
    for x in used.sample(4, rng):
        others = used.sample(int(rng.integers(1, 12)), rng)
        used.evaluate(others)
        scores(used, others[0])
        xy, types = used.decode(x), used.decode_types(x)
        used.assess(xy[1:], types[1:])
        used.assess(xy + rng.uniform(-1e-3, 1e-3, xy.shape), types)
        assert scores(used, x) == scores(lb.get_problem(keys), x)
