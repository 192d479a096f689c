"""Basin hopping, with which records.py improves a layout whose objective has a gradient.

Under a narrow wind rose the best layouts are rows at the least spacing. A move of one turbine cannot
get into such a row. Here a turbine is put into it, and the repair pushes the others aside.

It needs far more evaluations than a track gives, and so is no algorithm of the catalogue.
"""

from typing import Any

import numpy as np

from layoutbench.spec import Floats

_STEPS = 40  # of one descent
_FIRST_STEPS, _LAST_STEP = (0.25, 0.5, 1.0), 0.01  # in spacings
_HOT, _COLD = 0.004, 0.0005  # temperatures, as shares of the objective for one turbine


def _by_distance(xy: Floats, centre: Floats) -> np.ndarray:
    return np.argsort(np.linalg.norm(xy - centre, axis=1))


def _kicked(problem: Any, x: Floats, rng: np.random.Generator) -> Floats:
    """Shake a group of neighbours, or put a few turbines anywhere, beside another or between two."""
    xy, spacing_m = x.reshape(-1, 2).copy(), problem.space.spacing_m
    kind = rng.choice(["shake", "anywhere", "beside", "between"])
    if kind == "shake":
        group = _by_distance(xy, rng.choice(xy))[: rng.integers(3, 4 + len(xy) // 2)]
        xy[group] += rng.normal(0, spacing_m, (len(group), 2))
        return problem.repair(xy.ravel(), rng)
    for turbine in rng.integers(len(xy), size=rng.geometric(0.5)):
        host = rng.choice(xy)
        if kind == "anywhere":
            xy[turbine] = rng.choice(problem.decode(problem.sample(1, rng)[0]))
        elif kind == "beside":
            xy[turbine] = rng.normal(host, spacing_m / 2)
        else:
            neighbour = xy[rng.choice(_by_distance(xy, host)[1:3])]
            xy[turbine] = rng.normal((host + neighbour) / 2, spacing_m / 6)
    return problem.repair(xy.ravel(), rng)


def _descend(problem: Any, x: Floats, rng: np.random.Generator) -> tuple[float, Floats]:
    """Ever shorter steps along the smoothed gradient, each one repaired. Gives the best layout."""
    mean, square = np.zeros((problem.turbines, 2)), np.zeros((problem.turbines, 1))
    best_f, best_x = np.inf, x
    for length in np.geomspace(rng.choice(_FIRST_STEPS), _LAST_STEP, _STEPS):
        f, gradient = problem.value_and_gradient(x)
        if f < best_f:
            best_f, best_x = f, x
        gradient = gradient.reshape(-1, 2)
        mean += 0.7 * (gradient - mean)
        square += 0.5 * ((gradient**2).sum(axis=1, keepdims=True) - square)
        step_m = length * problem.space.spacing_m * mean / np.sqrt(square + 1e-300)
        x = problem.repair(x - step_m.ravel(), rng)
    return best_f, best_x


def hop(problem: Any, rng: np.random.Generator) -> None:
    """Kick and descend until the budget ends. A worse result is kept at times, ever more rarely."""
    f, x = _descend(problem, problem.sample(1, rng)[0], rng)
    while True:
        heat = _HOT * (_COLD / _HOT) ** (problem.evaluations / problem.budget)
        new_f, new_x = _descend(problem, _kicked(problem, x, rng), rng)
        if new_f < f + heat * abs(f) / problem.turbines * rng.exponential():
            f, x = new_f, new_x
