"""Draw the sites `site2-train-*` and `site2-test-*`, and write their entries.

    python benchmarks/sites2.py FOLDER

They have the shapes of sites.py, three wake models and three rules of spacing. A site is drawn again
until the wind matters on it, which takes some runs of `random`, `spread` and `relocate`. The entries
in problems/ are the definition: another version of a library or a search may draw other sites.
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from sites import SHAPES, Plan, Rng, draw_site, family_text, prevailing_deg, strata, write_entries

import layoutbench as lb

SEEDS = {"train": 3, "test": 4}
SITES = {"train": 12, "test": 24}
PURPOSES = {
    "train": "Tune an algorithm on these sites, and report it on site2-test-*.",
    "test": "Report an algorithm on these sites, and never tune it on them.",
}
# Each wake, with a step between directions that leaves a layout no gaps to stand in.
WAKES: list[tuple[dict[str, Any], int]] = [
    ({"model": "gaussian", "k": 0.0324555}, 4),
    ({"model": "bastankhah", "k": 0.0324555}, 4),
    ({"model": "jensen", "k": 0.05}, 3),
]
SPACINGS_D = [2, 3, {"major": 4, "minor": 2}]
LEAST_AXIALITY, HIGHEST_SCORE_OF_SPREAD = 0.4, 70
EVALUATIONS_A_TURBINE = 100


def in_threes(rng: Rng, ranks: np.ndarray) -> np.ndarray:
    """0, 1 or 2 for each site, so that any three sites of like size have one of each."""
    by_size = np.concatenate([rng.permutation(3) for _ in range(len(ranks) // 3)])
    return by_size[ranks]


def axiality(site: dict[str, Any]) -> float:
    """From 0 for an even rose, to 1 if all wind blows along one line."""
    angles = np.radians(site["wind.directions_deg"])
    return float(abs(np.dot(site["wind.frequency"], np.exp(2j * angles))))


def score_of_spread(head: dict[str, Any], site: dict[str, Any]) -> float:
    """One run of `relocate` stands for the best. A longer search can only lower the score."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "drawn.toml")
        path.write_text(family_text({"use": head["use"]} | site, []), encoding="utf-8")
        problem = lb.get_problem(path)

    def energy(algorithm: str, seed: int = 1) -> float:
        budget = EVALUATIONS_A_TURBINE * site["turbines"]
        return lb.solve(problem, algorithm=algorithm, budget=budget, seed=seed)["objective"]

    blind, spread = energy("random"), np.mean([energy("spread", seed) for seed in range(5)])
    return float(100 * (spread - blind) / (energy("relocate") - blind))


def windy_site(
    rng: Rng, head: dict[str, Any], plan: Plan, wake: dict[str, Any], spacing_d: Any
) -> dict[str, Any]:
    """The first draw on which a layout that ignores the wind does badly."""
    while True:
        site = draw_site(rng, plan._replace(evenness=rng.random()))
        if axiality(site) < LEAST_AXIALITY:
            continue
        bearing_deg = prevailing_deg(site["wind.directions_deg"], site["wind.frequency"])
        is_ellipse = isinstance(spacing_d, dict)
        site["site.spacing_d"] = (
            spacing_d | {"bearing_deg": bearing_deg} if is_ellipse else spacing_d
        )
        site["wake"] = wake
        score = score_of_spread(head, site)
        print(f"{site['title']}: spread scores {score:.0f}", flush=True)
        if score < HIGHEST_SCORE_OF_SPREAD:
            return site


def draw_sites(head: dict[str, Any], seed: int, count: int) -> list[dict[str, Any]]:
    rng = np.random.default_rng(seed)
    ranks = rng.permutation(count)
    turbines = np.geomspace(15, 120, count).round().astype(int)[ranks].tolist()
    wakes, spacings = in_threes(rng, ranks), in_threes(rng, ranks)
    squares_d, has_neighbour = strata(rng, 3.5, 6, count), strata(rng, 0, 1, count) > 0.7
    tenths = (
        np.arange(count) * 10 // count
    )  # the shares of shapes and exclusions are those of sites.py
    shapes = rng.permutation(np.take(SHAPES, tenths)).tolist()
    holes = rng.permutation(np.take([1, 1, 2, 3] + [0] * 6, tenths)).tolist()
    sites = []
    for n, own_rng in enumerate(rng.spawn(count)):
        wake, step_deg = WAKES[wakes[n]]
        plan = Plan(turbines[n], squares_d[n], shapes[n], holes[n], has_neighbour[n], 0, step_deg)
        sites.append(windy_site(own_rng, head, plan, wake, SPACINGS_D[spacings[n]]))
    return sites


def entry_text(kind: str) -> str:
    head = {
        "name": f"site2-{kind}-{{number}}",
        "use": "iea37-16",
        "source": "Ours, drawn by benchmarks/sites2.py",
        "description": (
            "A made-up site on which the wind matters, with a Weibull wind from every 3 or 4 degrees."
            f" Maximise annual energy. {PURPOSES[kind]}"
        ),
        "assumptions": [
            "As iea37-16: the turbine, with its constant Ct.",
            "Our choice: the land, the count, the wind and any neighbour, all drawn at random. A"
            " third of the sites each have the wake gaussian, bastankhah or jensen.",
            "Our choice: the spacing is 2 D, 3 D, or 4 D along the prevailing wind and 2 D across it.",
            f"A draw was kept only if spread scored below {HIGHEST_SCORE_OF_SPREAD} on it.",
        ],
    }
    return family_text(head, draw_sites(head, SEEDS[kind], SITES[kind]))


if __name__ == "__main__":
    write_entries(__doc__, "site2", entry_text)
