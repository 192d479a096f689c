"""pymoo's own algorithms, with feasible sampling, repair and seeded tournaments."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import Field
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA, LeastHypervolumeContributionSurvival
from pymoo.algorithms.moo.spea2 import SPEA2, SPEA2Survival
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.selection.tournament import TournamentSelection

from layoutbench.algorithms.libraries.moead import LayoutMOEAD
from layoutbench.algorithms.operators import HUX, LayoutRepair, LayoutSampling, MoveMutation
from layoutbench.algorithms.sizes import REAL_BYTES, Job, PopulationOptions
from layoutbench.spaces.base import space_of
from layoutbench.spec import Floats, Positive, Share, Spec


def _preset(
    options: type[Spec],
) -> Callable[[Callable[[Problem, Any], Algorithm]], Callable[..., Algorithm]]:
    """Turn `build(problem, options)` into a factory that takes checked options as keywords."""

    def wrap(build: Callable[[Problem, Any], Algorithm]) -> Callable[..., Algorithm]:
        def factory(problem: Problem, **keys: Any) -> Algorithm:
            return build(problem, options.parse(keys, build.__name__))

        factory.__name__ = build.__name__
        factory.Options = options  # type: ignore[attr-defined]
        return factory

    return wrap


def _distances_bytes(members: int) -> int:
    """pymoo finds twins and neighbours in a table of all distances, with a table of indices."""
    return 2 * REAL_BYTES * members**2


class _Genetic(PopulationOptions):
    pop_size: int = Field(100, ge=4, le=100_000)
    crossover: Share = 0.9  # the probability for a pair
    eta: Positive = 15.0  # of SBX and polynomial mutation, off the grid

    def least_bytes(self, job: Job) -> float:
        return max(super().least_bytes(job), _distances_bytes(self.pop_size))


def _genetic(problem: Problem, options: _Genetic) -> dict[str, Any]:
    """The operators of a genetic algorithm. A mutation changes about one gene or turbine."""
    space = space_of(problem)
    if space.binary:
        crossover = HUX(options.crossover)
        mutation = MoveMutation(prob=0.5) if space.turbines else BitflipMutation()
    else:
        crossover = SBX(prob=options.crossover, eta=options.eta)
        mutation = PM(eta=options.eta)
    repair = LayoutRepair() if problem.has_constraints() else None
    return {
        "pop_size": options.pop_size,
        "sampling": LayoutSampling(),
        "crossover": crossover,
        "mutation": mutation,
        "repair": repair,
    }


@_preset(_Genetic)
def ga(problem: Problem, options: _Genetic) -> Algorithm:
    return GA(**_genetic(problem, options))


@_preset(_Genetic)
def nsga2(problem: Problem, options: _Genetic) -> Algorithm:
    return NSGA2(**_genetic(problem, options))


def _by_violation(
    pop: Population, P: np.ndarray, random_state: np.random.Generator, **kwargs: Any
) -> np.ndarray:
    """NSGA-III's tournament.

    pymoo's own breaks ties between infeasible parents with an unseeded generator.
    """
    first, second = pop.get("CV")[P, 0].T
    first_wins = np.where(first == second, random_state.random(len(P)) < 0.5, first < second)
    return np.where(first_wins, P[:, 0], P[:, 1])[:, None]


def _directions(objectives: int, most: int) -> Floats:
    """As many evenly spread reference directions as fit a population."""
    from pymoo.util.ref_dirs import get_reference_directions

    fitting = [p for p in range(1, most) if math.comb(p + objectives - 1, p) <= most]
    return get_reference_directions("das-dennis", objectives, n_partitions=max(fitting, default=1))


@_preset(_Genetic)
def nsga3(problem: Problem, options: _Genetic) -> Algorithm:
    directions = _directions(problem.n_obj, options.pop_size)
    selection = TournamentSelection(_by_violation)
    return NSGA3(directions, selection=selection, **_genetic(problem, options))


class _Decomposing(_Genetic):
    neighbours: int = Field(20, ge=2)
    near_mating: Share = 0.9  # the probability that parents are drawn from the neighbours


@_preset(_Decomposing)
def moead(problem: Problem, options: _Decomposing) -> Algorithm:
    operators = _genetic(problem, options)
    return LayoutMOEAD(
        _directions(problem.n_obj, operators.pop("pop_size")),
        n_neighbors=options.neighbours,
        prob_neighbor_mating=options.near_mating,
        **operators,
    )


@_preset(_Genetic)
def smsemoa(problem: Problem, options: _Genetic) -> Algorithm:
    return SMSEMOA(survival=LeastHypervolumeContributionSurvival(), **_genetic(problem, options))


@_preset(_Genetic)
def spea2(problem: Problem, options: _Genetic) -> Algorithm:
    # pymoo's default survival is one object for all runs, and remembers their scale.
    return SPEA2(survival=SPEA2Survival(normalize=True), **_genetic(problem, options))


class _Differential(PopulationOptions):
    pop_size: int = Field(20, ge=6, le=100_000)
    variant: str = Field("DE/rand/1/bin", pattern=r"^DE/(rand|best|target-to-best)/[12]/(bin|exp)$")
    F: Positive = 0.5
    CR: Share = 0.05

    def least_bytes(self, job: Job) -> float:
        breeds = job.goes_beyond(self.pop_size)
        return max(super().least_bytes(job), breeds * _distances_bytes(self.pop_size))


@_preset(_Differential)
def de(problem: Problem, options: _Differential) -> Algorithm:
    return DE(sampling=LayoutSampling(), repair=LayoutRepair(), **dict(options))


class _Adaptive(PopulationOptions):
    pop_size: int = Field(25, ge=2, le=100_000)

    def least_bytes(self, job: Job) -> float:
        """To adapt its weights, it holds both particles of every pair."""
        adapts = job.goes_beyond(2 * self.pop_size)
        pairs_bytes = 2 * REAL_BYTES * job.variables * self.pop_size**2
        return max(super().least_bytes(job), adapts * pairs_bytes)


@_preset(_Adaptive)
def pso(problem: Problem, options: _Adaptive) -> Algorithm:
    # pymoo's PSO does not repair its first swarm, so that one is sampled feasible.
    return PSO(pop_size=options.pop_size, sampling=LayoutSampling(), repair=LayoutRepair())
