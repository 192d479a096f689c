"""Sums, polygons, needs and fine grids, together with types, fixed turbines, a free count, an
ellipse and limits. Each seed picks some of them, and plain code scores what the searches find.
"""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
import shapely
from iea37_twin import FREQUENCY, turbine_kw

import layoutbench as lb
from layoutbench.algorithms.relocate.loops import annealing_loop, move_mix
from layoutbench.algorithms.steps import cooling
from layoutbench.compiled.rng import stream
from layoutbench.metering.loop_runner import LoopRunner

RAMP = {"kind": "ramp", "rated_ms": 9.8, "cut_in_ms": 4, "cut_out_ms": 25}
DIAMETER_M, RATED_KW = {"main": 130, "small": 100}, {"main": 3350, "small": 2000}
OURS, NEIGHBOURS = (-333.0, 217.0), (1411.0, -77.0)
ELLIPSE = {"major": 520, "minor": 300, "bearing_deg": 35}
DEEP = shapely.box(-1400, 900, 1400, 1400)  # where the depth is above 9
WEIGHTS = [2.0, -3000.0, -1.0, 5.0]
FEATURES = ("grid", "types", "fixed", "free", "ellipse", "limits", "python", "once")


def mixed(xy, power_kw, rated_kw, direction_kw):
    return direction_kw[12] - direction_kw[3] + (rated_kw * xy[:, 0]).sum() / 1e4


def mixed_in_python(farms):
    each = zip(farms.xy, farms.rated_kw, farms.direction_kw, strict=True)
    return [mixed(xy, None, rated_kw, direction_kw) for xy, rated_kw, direction_kw in each]


def written_parcels(rng):
    """Overlapping triangles, by falling fee."""
    corners = rng.uniform(-1500, 1500, (8, 3, 2)).round()
    fees = sorted(rng.integers(1, 6, 8) * 1000, reverse=True)
    rows = [f"p{n},{x},{y},{fees[n]}" for n in range(8) for x, y in corners[n]]
    Path("parcels.csv").write_text("\n".join(["parcel,x,y,fee", *rows]))
    return list(zip(shapely.polygons(corners), fees, strict=True))


def problem_with(has):
    needs = ["rated_kw", "direction_kw"]
    function = mixed_in_python if has["python"] else mixed
    lb.register_objective("mixed", compiled=not has["python"], needs=needs)(function)
    nodes = [f"{x},{y},{y / 100}" for x in (-1500, 0, 1500) for y in (-1500, 0, 1500)]
    Path("depth.csv").write_text("\n".join(["x,y,depth", *nodes]))
    fees = {"name": "map", "file": "parcels.csv", "variable": "fee", "once": has["once"]}
    terms = [{"name": "energy"}, {"name": "capacity"}, fees, {"name": "mixed"}]
    terms = [term | {"weight": weight} for term, weight in zip(terms, WEIGHTS, strict=True)]
    keys = {"turbines": 6, "objective": {"name": "sum", "terms": terms}}
    keys["site"] = {"exclusions": [{"file": "depth.csv", "above": 9, "factor": 1}]}
    keys["site"] |= {"spacing_m": ELLIPSE if has["ellipse"] else 390}
    keys["site"] |= {"cell_m": 170} if has["grid"] else {}
    if has["types"]:
        small = {"diameter_m": 100, "power": RAMP | {"rated_kw": 2000}}
        keys |= {"types": {"small": small}, "choose": ["main", "small"]}
    if has["fixed"]:
        places = ((OURS, True), (NEIGHBOURS, False))
        keys["fixed"] = [{"x": [x], "y": [y], "counted": counted} for (x, y), counted in places]
    if has["free"]:
        keys |= {"turbines": "free", "min_turbines": 4, "max_turbines": 9}
    if has["limits"]:
        keys["limits"] = [{"name": "capacity", "max": 24}, {"name": "mixed", "min": -1e5}]
    return lb.get_problem("iea37-16", **keys)


def plain_terms(new_xy, new_types, parcels, has):
    xy = np.array([*new_xy, *[OURS, NEIGHBOURS] * has["fixed"]])
    types = [*new_types, *["main", "main"] * has["fixed"]]
    ours = len(new_xy) + has["fixed"]
    rated_kw = [RATED_KW[name] for name in types]
    each_kw = turbine_kw(xy, [DIAMETER_M[name] for name in types], rated_kw)
    direction_kw = FREQUENCY * each_kw[:, :ours].sum(axis=1)
    taken = []
    for point in shapely.points(xy[:ours]):
        taken += [parcel for parcel in parcels if parcel[0].covers(point)][:1]
    return [
        8.76 * direction_kw.sum(),
        sum(rated_kw[:ours]) / 1000,
        sum(fee for _, fee in (set(taken) if has["once"] else taken)),
        mixed(xy[:ours], None, np.array(rated_kw[:ours]), direction_kw),
    ]


def assert_keeps_the_rules(new_xy, has):
    assert len(new_xy) in (range(4, 10) if has["free"] else [6])
    assert not shapely.contains_xy(DEEP.buffer(-1e-3), *np.transpose(new_xy)).any()
    major, minor = (ELLIPSE["major"], ELLIPSE["minor"]) if has["ellipse"] else (390, 390)
    sine, cosine = math.sin(math.radians(35)), math.cos(math.radians(35))
    for a, b in itertools.combinations([*new_xy, *[OURS, NEIGHBOURS] * has["fixed"]], 2):
        east, north = np.subtract(a, b)
        along, across = east * sine + north * cosine, east * cosine - north * sine
        assert math.hypot(along / major, across / minor) > 1 - 1e-8


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_plain_code_agrees_with_samples_moves_and_searches(seed):
    rng = np.random.default_rng(seed)
    has = dict(zip(FEATURES, (rng.random(len(FEATURES)) < 0.55).tolist(), strict=True))
    parcels, problem = written_parcels(rng), problem_with(has)

    def plain_value(x):
        assert_keeps_the_rules(problem.decode(x), has)
        return np.dot(
            plain_terms(problem.decode(x), problem.decode_types(x), parcels, has), WEIGHTS
        )

    X = problem.sample(4, rng)
    assert -problem.evaluate(X)[0][:, 0] == pytest.approx([plain_value(x) for x in X], rel=1e-9)

    runner = LoopRunner.on(problem)
    runner.start(X[0])
    runner.run(annealing_loop(runner), 200, cooling(1e4), move_mix(0.3, 100.0), stream(rng))
    assert runner.compiled != has["python"] and (runner.x != X[0]).any()
    assert -runner.f == pytest.approx(plain_value(runner.x), rel=1e-9)

    for algorithm in ("relocate", "gwo", "chc" if has["grid"] and not has["types"] else "ga"):
        found = lb.solve(problem, algorithm=algorithm, budget=400, seed=seed)
        xy = np.column_stack([found["x"], found["y"]])
        terms = plain_terms(xy, found.get("turbine_types", ["main"] * len(xy)), parcels, has)
        assert_keeps_the_rules(xy, has)
        assert found["feasible"] == (terms[1] <= 24 or not has["limits"])
        assert found["feasible"] or algorithm != "relocate"
        assert found["term_values"] == pytest.approx(terms, rel=1e-9)
        assert found["objective"] == pytest.approx(np.dot(terms, WEIGHTS), rel=1e-9)
