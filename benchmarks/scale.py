"""Time and memory at a usual size and at ten times that, on one thread. Linux and macOS.

    python benchmarks/scale.py [WORD...]

With words, it gives only the rows that have one of them in their name. Each row has a process of
its own, so that its peak memory is its own.
"""

import math
import multiprocessing
import os
import resource
import sys
from typing import Any

import numpy as np
from timing import as_time, seconds_each

import layoutbench as lb
from layoutbench.catalog.suites.sources import MissingData

_TALL = {"types": {"tall": {"hub_height_m": 140}}, "choose": ["main", "tall"], "roughness_m": 0.03}
# For each row: the entry, its usual count and its changed keys.
_ROWS: dict[str, tuple[str, int, dict[str, Any]]] = {
    "as `mosetti-b`": ("mosetti-b", 100, {}),
    "as `iea37-64`": ("iea37-64", 100, {}),
    "as `iea37-64`, with two types": ("iea37-64", 100, _TALL),
    "as `iea37-64`, with a free count": ("iea37-64", 100, {"turbines": "free"}),
    "as `iea37-64`, with a neighbour as large": ("iea37-64", 100, {"fixed": None}),
    "as `iea37-64`, with energy and `cable`": ("iea37-64", 100, {"objective": ["energy", "cable"]}),
    "as `iea37-64`, with a limit on `noise`": (
        "iea37-64",
        100,
        {"limits": [{"name": "noise", "max": 60, "receptors": [[13_000, 0], [0, 13_000]]}]},
    ),
    "as `iea37-64`, with `lcoe`": (
        "iea37-64",
        100,
        {"objective": {"name": "lcoe", "turbine_eur": 4e6, "cable_eur_per_km": 3e5}},
    ),
    "as `hornsrev`": ("hornsrev", 80, {}),
    "as `hornsrev`, with two types": ("hornsrev", 80, _TALL),
    "as `hornsrev`, with TurbOPark": ("hornsrev", 80, {"wake": "turbopark"}),
    "as `windflo-3`": ("windflo-3", 500, {}),
}
# In these rows the entry stays as it is, and the count is that of the fixed turbines around it.
# For each: the entry, the usual count and whether they are ours.
_AMONG_FIXED: dict[str, tuple[str, int, bool]] = {
    "`iea37-16-fine` among so many neighbours": ("iea37-16-fine", 460, False),
    "`iea37-16-fine` among so many counted turbines": ("iea37-16-fine", 460, True),
    "`hornsrev` among so many neighbours": ("hornsrev", 460, False),
}
# In these rows 40 turbines keep 390 m apart, and the count is that of the grid's candidates.
_AMONG_CANDIDATES: dict[str, tuple[str, int, dict[str, Any]]] = {
    "`iea37-64` with 40 turbines among so many candidates": ("iea37-64", 5000, {}),
    "`hornsrev` with 40 turbines among so many candidates": ("hornsrev", 5000, {}),
}
_ALL_ROWS = _ROWS | _AMONG_CANDIDATES | _AMONG_FIXED


def _sample_among_candidates(
    entry: str, candidates: int, changes: dict[str, Any]
) -> tuple[Any, np.ndarray]:
    """The problem on a grid that is finer than the spacing, and a random layout."""
    cell_m = math.sqrt(lb.get_problem(entry).facts.boundary.area / candidates)
    problem = lb.get_problem(entry, turbines=40, cell_m=cell_m, spacing_m=390, **changes)
    return problem, problem.sample(1, np.random.default_rng(1))


def _sample_among_fixed(entry: str, count: int, counted: bool) -> tuple[Any, np.ndarray]:
    """The problem with fixed turbines 650 m apart on all sides of its site, and a random layout."""
    south_west, north_east = lb.get_problem(entry).space.box()
    steps = 650.0 * np.mgrid[-50:51, -50:51].reshape(2, -1).T
    steps = steps[np.argsort(np.hypot(*steps.T), kind="stable")]
    outside = steps[np.hypot(*steps.T) > np.hypot(*(north_east - south_west)) / 2]
    x, y = (outside[:count] + (south_west + north_east) / 2).T
    problem = lb.get_problem(entry, fixed={"x": x, "y": y, "counted": counted})
    return problem, problem.sample(1, np.random.default_rng(1))


def _sample(entry: str, turbines: int, changes: dict[str, Any]) -> tuple[Any, np.ndarray]:
    """The problem on a site that grows with the count, and a random layout of that many turbines."""
    rng = np.random.default_rng(1)
    if entry == "mosetti-b":
        side = round(100 * math.sqrt(turbines / 1000))
        problem = lb.get_problem(entry, turbines=turbines, site={"rows": side, "columns": side})
        return problem, problem.sample(1, rng)
    radius_m = 375 * math.sqrt(turbines)
    keys = {"turbines": turbines, "site": {"circle": {"radius_m": radius_m}}}
    plain = lb.get_problem(entry, **keys)
    xy = plain.decode(plain.sample(1, rng)[0])
    if "fixed" in changes:
        changes = {"fixed": {"x": xy[:, 0] - 2.2 * radius_m, "y": xy[:, 1], "counted": False}}
    problem = lb.get_problem(entry, max_turbines=turbines, **keys | changes)
    types = rng.choice(problem.fleet.choose, turbines).tolist()
    return problem, problem.encode(xy, types)[None]


def _row(label: str) -> str:
    entry, usual, changes = _ALL_ROWS[label]
    sample: Any = _sample if label in _ROWS else _sample_among_fixed
    if label in _AMONG_CANDIDATES:
        sample = _sample_among_candidates
    seconds = []
    for turbines in (usual, 10 * usual):
        problem, X = sample(entry, turbines, changes)
        seconds += seconds_each((lambda: problem.evaluate(X), 1), rounds=3)  # noqa: B023
    # The memory of the incremental evaluator counts too.
    lb.solve(problem, algorithm="relocate", budget=5)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak / (1e6 if sys.platform == "darwin" else 1e3)
    small, large = seconds
    cells = [
        label,
        usual,
        as_time(small),
        as_time(large),
        f"{large / small:.0f} x",
        f"{peak_mb:.0f} MB",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def main(words: list[str]) -> None:
    os.environ["NUMBA_NUM_THREADS"] = "1"
    print("| Model | Turbines | An evaluation | With ten times as many | Growth | Peak memory |")
    print("|---|---:|---:|---:|---:|---:|")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for label in _ALL_ROWS:
            if words and not any(word in label for word in words):
                continue
            try:
                print(pool.apply(_row, (label,)), flush=True)
            except MissingData as missing:
                print(f"The row {label} is left out, because {missing}", file=sys.stderr)


if __name__ == "__main__":
    main(sys.argv[1:])
