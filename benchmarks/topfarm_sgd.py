"""TOPFARM's stochastic gradient descent on `iea740`, with a time limit.

The settings are those with which the plant's irregular layout was made: 50 random flow cases a step,
and a first step of one diameter. Its steps shrink on a schedule, which is fitted to the time.
"""

import os
import tempfile
import time
from contextlib import chdir
from typing import Any

import numpy as np

_FLOW_CASES = 50
_TRIAL_STEPS = 40


def _descend(model: Any, problem: Any, steps: int) -> tuple[np.ndarray, int]:
    """From the regular layout. Gives the last layout, and the number of steps that it made."""
    os.environ["OPENMDAO_REPORTS"] = "0"
    from py_wake.utils.gradients import autograd
    from topfarm import TopFarmProblem
    from topfarm.constraint_components.boundary import InclusionZone, XYBoundaryConstraint
    from topfarm.constraint_components.constraint_aggregation import DistanceConstraintAggregation
    from topfarm.cost_models.cost_model_wrappers import CostModelComponent
    from topfarm.easy_drivers import EasySGDDriver

    definition, rng = problem.definition, np.random.default_rng(1)
    wind, made = definition.wind, []

    def flow_cases() -> dict[str, Any]:
        sector = rng.choice(
            len(wind.frequency), _FLOW_CASES, p=wind.frequency / wind.frequency.sum()
        )
        speeds = wind.scale_ms[sector] * rng.weibull(wind.shape[sector])
        return {"wd": wind.directions_deg[sector], "ws": speeds, "time": True}

    def energy(x: np.ndarray, y: np.ndarray, **_: Any) -> float:
        return 1e6 * float(model(x, y, **flow_cases()).aep().sum())

    def gradient(x: np.ndarray, y: np.ndarray, **_: Any) -> np.ndarray:
        made.append(None)
        by_x, by_y = model.aep_gradients(autograd, ["x", "y"], x=x, y=y, **flow_cases())
        return 1e6 * np.array([[by_x], [by_y]])

    start = definition.stored_layout(definition.published[-1].layout).xy
    outline = definition.site.boundary.parcels[0].outline
    boundary = XYBoundaryConstraint([InclusionZone(outline)], "multi_polygon")
    cost = CostModelComponent(["x", "y"], len(start), energy, gradient, maximize=True)
    constraints = DistanceConstraintAggregation(
        boundary, len(start), problem.space.spacing_m, model.windTurbines
    )
    driver = EasySGDDriver(
        maxiter=steps, learning_rate=problem.farm.diameter_m, gamma_min_factor=0.1
    )
    with tempfile.TemporaryDirectory() as folder, chdir(folder):  # OpenMDAO writes files
        variables = {"x": start[:, 0], "y": start[:, 1]}
        _, state, _ = TopFarmProblem(variables, cost, driver, constraints).optimize()
    return np.column_stack([state["x"], state["y"]]), len(made)


def optimize(model: Any, problem: Any, seconds: float) -> tuple[np.ndarray, int, float]:
    """Its layout after our repair, its steps and its time. A trial, not counted, finds its pace."""
    _descend(model, problem, 3)
    began = time.perf_counter()
    _, made = _descend(model, problem, _TRIAL_STEPS)
    steps = int(seconds * made / (time.perf_counter() - began))
    began = time.perf_counter()
    xy, made = _descend(model, problem, steps)
    took = time.perf_counter() - began
    return problem.decode(problem.repair(xy.ravel())), made, took
