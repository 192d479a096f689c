"""`spread`: turbines as far apart as the site allows, whatever the wind is."""

import numpy as np

from layoutbench.metering.metered import MeteredProblem
from layoutbench.problems.pymoo_rows import measure
from layoutbench.spec import Floats

_STEPS = 150
_FIRST_STEP, _SHRINKAGE = 0.1, 0.02  # the mean step over the site's width, and its fall


def _forces(xy: Floats, others: Floats) -> Floats:
    """Each falls as the distance to the power 2.5. Roots, unlike powers, round alike everywhere."""
    east, north = xy[:, :1] - others[:, 0], xy[:, 1:] - others[:, 1]
    distances_m = np.sqrt(east * east + north * north)
    distances_m[distances_m == 0] = np.inf
    weights = 1 / (distances_m * distances_m * distances_m * np.sqrt(distances_m))
    return np.column_stack([(east * weights).sum(axis=1), (north * weights).sum(axis=1)])


def spread(problem: MeteredProblem, rng: np.random.Generator) -> None:
    """Let each turbine be pushed from every other, and score the layout at which they end."""
    x, facts = problem.sample(1, rng)[0], problem.facts
    west, south, east, north = facts.boundary.bounds
    width_m = max(east - west, north - south)
    for step in range(_STEPS):
        step_m = _FIRST_STEP * width_m * _SHRINKAGE ** (step / (_STEPS - 1))
        xy = problem.decode(x)
        force = _forces(xy, np.vstack([xy, facts.fixed]))
        mean_force = np.hypot(*force.T).mean() or 1.0
        x = problem.repair(problem.encode(xy + step_m * force / mean_force), rng)
    measure(problem, x[None])
