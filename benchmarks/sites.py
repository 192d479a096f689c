"""Draw the sites `site-train-*` and `site-test-*`, and write their entries.

    python benchmarks/sites.py FOLDER

Both sets are drawn in the same way, from different seeds. The entries in problems/ are the
definition: another version of NumPy or Shapely may draw other sites from the same seeds.
"""

import argparse
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely import affinity

SEEDS = {"train": 1, "test": 2}
PURPOSES = {
    "train": "Tune an algorithm on these sites, and report it on site-test-*.",
    "test": "Report an algorithm on these sites, and never tune it on them.",
}
SITES, DIAMETER_M = 10, 130.0
SHAPES = ["convex"] * 3 + ["concave"] * 4 + ["divided"] * 3
Rng = np.random.Generator


class Plan(NamedTuple):
    """What is settled before a site is drawn.

    Attributes:
        square_d: The side of the square of land that each turbine has, in rotor diameters.
        evenness: See `rose`.
        step_deg: The angle between the wind's directions.
    """

    turbines: int
    square_d: float
    shape: str
    holes: int
    has_neighbour: bool
    evenness: float
    step_deg: int = 5


def strata(rng: Rng, low: float, high: float, sites: int = SITES) -> np.ndarray:
    """One value for each site, evenly spread from `low` to `high`, in a random order."""
    return rng.permutation(np.linspace(low, high, sites))


def star(rng: Rng, corners: int, dent: float) -> shapely.Polygon:
    """A polygon around the origin, whose corners lie between 1 - dent and 1 from it."""
    angles = (np.arange(corners) + rng.uniform(-0.3, 0.3, corners)) * 2 * np.pi / corners
    radii = 1 - dent * rng.random(corners)
    return shapely.Polygon(radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))


def outline(rng: Rng, shape: str) -> shapely.Geometry:
    land = star(rng, int(rng.integers(5, 9)), 0.3).convex_hull
    while shape == "concave" and land.area > 0.85 * land.convex_hull.area:
        land = star(rng, int(rng.integers(8, 13)), 0.7)
    if shape == "divided":  # by a lane right across, and perhaps by a second from there outwards
        offset = rng.uniform(-0.25, 0.25)
        land = land.difference(shapely.box(offset - 0.08, -2, offset + 0.08, 2))
        if rng.random() < 0.5:
            land = land.difference(shapely.box(offset, -0.07, 2, 0.07))
        land = affinity.rotate(land, rng.uniform(0, 360), origin=(0, 0))
    stretched = affinity.scale(land, rng.uniform(1, 2), 1, origin=(0, 0))
    return affinity.rotate(stretched, rng.uniform(0, 360), origin=(0, 0))


def with_exclusions(rng: Rng, land: shapely.Geometry, count: int) -> shapely.Geometry:
    """Each is a hole that lies wholly inside the land."""
    while count:
        size = rng.uniform(0.1, 0.2) * land.area**0.5
        hole = affinity.scale(star(rng, int(rng.integers(4, 7)), 0.3), size, size)
        hole = affinity.translate(hole, *rng.uniform(land.bounds[:2], land.bounds[2:]))
        if land.contains(hole.buffer(0.1 * size)):
            land, count = land.difference(hole), count - 1
    return land


def rose(rng: Rng, evenness: float, step_deg: int) -> dict[str, Any]:
    """One narrow lobe at an evenness of 0, and three broad ones over an even base at 1."""
    directions_deg = np.arange(0, 360, step_deg)
    angles = np.radians(directions_deg)
    concentration = 12 * (0.6 / 12) ** evenness
    shares = np.zeros(len(angles))
    for number in range(1 + int(2.9 * evenness)):
        lobe = np.exp(concentration * np.cos(angles - rng.uniform(0, 2 * np.pi)))
        shares += (rng.uniform(0.3, 0.7) if number else 1.0) * lobe / lobe.sum()
    base = 0.05 + 0.35 * evenness
    shares = (1 - base) * shares / shares.sum() + base / len(angles)
    parts = np.round(shares * 100_000)
    parts[parts.argmax()] += 100_000 - parts.sum()
    # The wind is strongest where it is most frequent.
    scale_ms = rng.uniform(8, 10.5) * (0.85 + 0.2 * shares / shares.max())
    return {
        "directions_deg": directions_deg.tolist(),
        "frequency": (parts / 100_000).tolist(),
        "scale_ms": scale_ms.round(2).tolist(),
        "shape": [round(rng.uniform(1.9, 2.6), 1)] * len(angles),
    }


def prevailing_deg(directions_deg: list[int], frequency: list[float]) -> int:
    return directions_deg[np.argmax(frequency)]


def neighbour(rng: Rng, land: shapely.Geometry, wind: dict[str, Any]) -> dict[str, Any]:
    """Rows of turbines 6 D apart, which begin 4 D upwind of the site."""
    bearing = np.radians(
        prevailing_deg(wind["directions_deg"], wind["frequency"]) + rng.uniform(-30, 30)
    )
    upwind = np.array([np.sin(bearing), np.cos(bearing)])
    across = np.array([upwind[1], -upwind[0]])
    edge_m = (shapely.get_coordinates(land) @ upwind).max()
    rows, columns = np.mgrid[: rng.integers(2, 4), : rng.integers(4, 7)].reshape(2, -1, 1)
    xy = (edge_m + DIAMETER_M * (4 + 6 * rows)) * upwind
    xy += 6 * DIAMETER_M * (columns - columns.mean()) * across
    x, y = xy.round().astype(int).T
    return {"x": x.tolist(), "y": y.tolist(), "counted": False}


def corners(ring: shapely.LinearRing) -> list[list[int]]:
    return shapely.get_coordinates(ring)[:-1].round().astype(int).tolist()


def draw_site(rng: Rng, plan: Plan) -> dict[str, Any]:
    """The keys of one entry."""
    land = with_exclusions(rng, outline(rng, plan.shape), plan.holes)
    factor = plan.square_d * DIAMETER_M * (plan.turbines / land.area) ** 0.5
    land = affinity.scale(land, factor, factor, origin=(0, 0))
    parcels = [
        {"outline": corners(part.exterior), "holes": [corners(ring) for ring in part.interiors]}
        for part in shapely.get_parts(land)
    ]
    wind = rose(rng, plan.evenness, plan.step_deg)
    beside = [f"{plan.holes} exclusion{'s' * int(plan.holes > 1)}"] * bool(plan.holes)
    beside += ["a neighbour"] * bool(plan.has_neighbour)
    title = f"{plan.turbines} turbines on a {plan.shape} site, {plan.square_d:.1f} D square each"
    site = {
        "title": title + f", with {' and '.join(beside)}" * bool(beside),
        "turbines": plan.turbines,
        "site.parcels": parcels,
        **{f"wind.{key}": values for key, values in wind.items()},
    }
    return site | ({"fixed": [neighbour(rng, land, wind)]} if plan.has_neighbour else {})


def draw_sites(seed: int) -> list[dict[str, Any]]:
    rng = np.random.default_rng(seed)
    counts = np.round(np.exp(strata(rng, np.log(15), np.log(80)))).astype(int).tolist()
    squares_d, evenness = strata(rng, 3.5, 7), strata(rng, 0, 1)
    shapes = rng.permutation(SHAPES).tolist()
    holes, has_neighbour = rng.permutation([1, 1, 2, 3] + [0] * 6), strata(rng, 0, 1) > 0.7
    plans = map(Plan, counts, squares_d, shapes, holes, has_neighbour, evenness)
    return [draw_site(rng, plan) for plan in plans]


def toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml(each)}" for key, each in value.items()) + " }"
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value)


def family_text(head: dict[str, Any], sites: list[dict[str, Any]]) -> str:
    """The TOML of numbered entries, which share the keys of the head."""
    tables = [("", head)]
    tables += [(f"[vary.number.{n:02}]\n", site) for n, site in enumerate(sites, 1)]
    return "\n".join(
        title + "".join(f"{key} = {toml(value)}\n" for key, value in keys.items())
        for title, keys in tables
    )


def entry_text(kind: str) -> str:
    head = {
        "name": f"site-{kind}-{{number}}",
        "use": "iea37-16",
        "source": "Ours, drawn by benchmarks/sites.py",
        "description": (
            "A made-up site with a Weibull wind from every 5 degrees, which leaves no gaps to stand"
            f" in. Maximise annual energy. {PURPOSES[kind]}"
        ),
        "assumptions": [
            "As iea37-16: the turbine, the wake and the spacing of 2 D.",
            "Our choice: the land, the count, the wind and any neighbour, all drawn at random.",
        ],
    }
    return family_text(head, draw_sites(SEEDS[kind]))


def write_entries(usage: str, stem: str, text_of: Callable[[str], str]) -> None:
    """Write the files of both sets into the folder that the command line names."""
    parser = argparse.ArgumentParser(
        description=usage, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    for kind in ("train", "test"):
        (folder / f"{stem}-{kind}.toml").write_text(text_of(kind), encoding="utf-8")


if __name__ == "__main__":
    write_entries(__doc__, "site", entry_text)
