"""Any of our problems as a DEAP toolbox.

Individuals are lists, since DEAP's crossovers corrupt NumPy arrays through views. Their classes are
ordinary ones, since those that `creator` makes do not survive pickling.
"""

import random
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import numpy as np
from deap import base, tools
from pymoo.core.problem import Problem

from layoutbench.algorithms.operators import cataclysm, hux, move_turbines
from layoutbench.compiled.rng import stream
from layoutbench.problems.pymoo_rows import fitness, measure
from layoutbench.spaces.base import BitSpace, space_of
from layoutbench.spec import Floats

Genes = list[float]


class Fitness(base.Fitness):
    """pymoo's F: every objective is minimised."""

    def __init__(self, objectives: int = 1) -> None:
        self.weights = (-1.0,) * objectives
        super().__init__()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Fitness":
        twin = Fitness(len(self.weights))
        twin.wvalues = self.wvalues
        return twin


class Individual(list[Any]):
    def __init__(self, genes: Iterable[Any] = (), objectives: int = 1) -> None:
        super().__init__(genes)
        self.fitness = Fitness(objectives)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = type(self)(self, len(self.fitness.weights))
        twin.fitness.wvalues = self.fitness.wvalues
        return twin


def fitness_values(F: Floats, violation: Floats) -> list[tuple[float, ...]]:
    """Values for DEAP, which has no constraints: an infeasible row is worst in each objective."""
    return list(
        zip(
            *(fitness(F[:, [column]], violation).tolist() for column in range(F.shape[1])),
            strict=True,
        )
    )


def _rng() -> np.random.Generator:
    return np.random.default_rng(random.getrandbits(64))


class _Operators:
    """The toolbox's functions for one problem.

    Each changes its individuals in place, as DEAP's do.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.space = problem, space_of(problem)

    def _genes(self, X: np.ndarray) -> list[list[float]]:
        return (X.astype(int) if self.space.binary else X).tolist()

    def _rewrite(self, individuals: Sequence[Genes], X: np.ndarray) -> tuple[Genes, ...]:
        for individual, genes in zip(individuals, self._genes(X), strict=True):
            individual[:] = genes
        return tuple(individuals)

    def population(self, n: int) -> list[Individual]:
        return [
            Individual(genes, self.problem.n_obj)
            for genes in self._genes(self.space.sample(n, _rng()))
        ]

    def evaluate_all(self, individuals: Sequence[Genes]) -> list[tuple[float, ...]]:
        return (
            fitness_values(*measure(self.problem, self.space.check(individuals)))
            if individuals
            else []
        )

    def repair(self, *individuals: Genes) -> tuple[Genes, ...]:
        if not self.problem.has_constraints():
            return individuals
        return self._rewrite(individuals, self.space.repair(individuals))

    def repaired(self, vary: Callable[..., Sequence[Genes]]) -> Callable[..., tuple[Genes, ...]]:
        return lambda *args, **kwargs: self.repair(*vary(*args, **kwargs))

    def hux(self, a: Genes, b: Genes) -> tuple[Genes, ...]:
        X = self.space.check([a, b])
        work = np.empty(self.space.n_var + 1, dtype=np.int64)
        hux(X[0], X[1], self.space.turbines is not None, stream(_rng()), work)
        return self._rewrite((a, b), X)

    def cataclysm(self, individual: Genes, share: float = 0.35) -> tuple[Genes, ...]:
        return self.repair(
            *self._rewrite([individual], cataclysm(self.space.check(individual), share, _rng()))
        )

    def move(self, individual: Genes) -> tuple[Genes, ...]:
        assert isinstance(self.space, BitSpace)
        return self._rewrite(
            [individual], move_turbines(self.space.check(individual), self.space.allowed, _rng())
        )

    def clipped(self, operator: Callable[..., Sequence[Genes]]) -> Callable[..., Sequence[Genes]]:
        """Clip genes first, since DEAP's bounded operators make one beyond its bounds complex."""

        def call(*individuals: Genes, **kwargs: Any) -> Sequence[Genes]:
            for individual in individuals:
                individual[:] = np.clip(individual, self.space.lower, self.space.upper).tolist()
            return operator(*individuals, **kwargs)

        return call


def _register_variation(toolbox: base.Toolbox, own: _Operators) -> None:
    space = own.space
    if not space.binary:
        bounds = {"eta": 15.0, "low": space.lower.tolist(), "up": space.upper.tolist()}
        toolbox.register("mate", own.clipped(tools.cxSimulatedBinaryBounded), **bounds)
        toolbox.register(
            "mutate", own.clipped(tools.mutPolynomialBounded), indpb=1 / space.n_var, **bounds
        )
        return
    toolbox.register("hux", own.hux)
    toolbox.register("cataclysm", own.cataclysm)
    if space.turbines:
        toolbox.register("mate", own.hux)
        toolbox.register("mutate", own.move)
    else:
        toolbox.register("mate", tools.cxUniform, indpb=0.5)
        toolbox.register("mutate", tools.mutFlipBit, indpb=1 / space.n_var)


def deap_toolbox(problem: Problem, *, repair: bool = True) -> base.Toolbox:
    """A DEAP toolbox whose operators fit the problem.

    As everywhere in DEAP, `random.seed` seeds it.

    Args:
        problem: Any pymoo problem with bounds or bits.
        repair: Whether `mate` and `mutate` repair their individuals.

    Returns:
        A toolbox with `individual`, `population(n)`, `evaluate`, `mate`, `mutate`, `select` and
        `repair`. On a grid it also has `hux` and `cataclysm(individual, share)`.
        `toolbox.map(toolbox.evaluate, individuals)` evaluates them as one batch.

    Raises:
        InputError: If the problem has neither bounds nor bits.

    Example::

        toolbox = lb.deap_toolbox(lb.get_problem("mosetti-a"))
        deap.algorithms.eaSimple(toolbox.population(50), toolbox, cxpb=0.7, mutpb=0.2, ngen=10)
    """
    own, toolbox = _Operators(problem), base.Toolbox()
    toolbox.register("population", own.population)
    toolbox.register("individual", lambda: own.population(1)[0])
    toolbox.register("evaluate", lambda individual: own.evaluate_all([individual])[0])
    evaluate = toolbox.evaluate

    def batch_map(function: Callable[..., Any], *lists: Iterable[Any]) -> list[Any]:
        return (
            own.evaluate_all(list(lists[0]))
            if function is evaluate
            else list(map(function, *lists))
        )

    toolbox.register("map", batch_map)
    toolbox.register("repair", own.repair)
    if problem.n_obj > 1:
        toolbox.register("select", tools.selNSGA2)
    else:
        toolbox.register("select", tools.selTournament, tournsize=3)
    _register_variation(toolbox, own)
    if repair:
        toolbox.decorate("mate", own.repaired)
        toolbox.decorate("mutate", own.repaired)
    return toolbox
