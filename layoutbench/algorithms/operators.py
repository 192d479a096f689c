"""Variation and repair, as functions on arrays and as pymoo operators.

The DEAP bridge uses the same functions.
"""

from typing import Any

import numpy as np
from numpy.random import Generator
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling

from layoutbench.algorithms.starts import starts_in
from layoutbench.compiled.jit import small_kernel
from layoutbench.compiled.rng import Stream, below, stream
from layoutbench.errors import InputError
from layoutbench.spaces.base import BitSpace, space_of
from layoutbench.spaces.grid import GridSpace
from layoutbench.spec import Bits


@small_kernel
def hux(a: np.ndarray, b: np.ndarray, keep_count: bool, state: Stream, work: np.ndarray) -> None:
    """Half-uniform crossover, in place: a and b exchange a random half of their unequal bits.

    With `keep_count`, a gives as many ones as it takes. `work` has room for one index more than
    there are bits.
    """
    # Cells where only b has a one fill `work` from its start, a's from its end.
    takes, gives, last = 0, 0, len(a)
    for cell in range(len(a)):
        work[np.uint64(takes)] = work[np.uint64(last - gives)] = cell  # kept only if counted
        takes += a[cell] < b[cell]
        gives += a[cell] > b[cell]
    count = 2 * (min(takes, gives) // 2) if keep_count else (takes + gives) // 2
    for step in range(count):
        if not keep_count:
            n = below(state, takes + gives)
        elif step % 2:
            n = takes + below(state, gives)
        else:
            n = below(state, takes)
        if n < takes:
            takes -= 1
            cell, work[n] = work[n], work[takes]
        else:
            gives -= 1
            cell, work[last - n + takes] = work[last - n + takes], work[last - gives]
        a[cell], b[cell] = b[cell], a[cell]


def cataclysm(X: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    """Flip each bit with probability `share`."""
    return X ^ (rng.random(X.shape) < share)


def move_turbines(X: np.ndarray, allowed: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """In each row, move one random turbine to a random empty allowed cell."""
    lots, empty = rng.random(X.shape) + 1, allowed & ~X
    rows, moved = np.arange(len(X)), X.copy()
    moved[rows, (lots * X).argmax(axis=1)] = False
    moved[rows, (lots * empty).argmax(axis=1)] = True
    can_move = X.any(axis=1) & empty.any(axis=1)
    return np.where(can_move[:, None], moved, X)


def change_types(X: Bits, layers: int, rng: np.random.Generator) -> Bits:
    """In each row of a grid with several types, give one random turbine another type."""
    rows, changed = np.arange(len(X)), X.copy()
    place = ((rng.random(X.shape) + 1) * X).argmax(axis=1)
    other_place = (place + rng.integers(1, layers, len(X)) * (X.shape[1] // layers)) % X.shape[1]
    changed[rows, place] = False
    changed[rows, other_place] = X[rows, place]
    return changed


class LayoutSampling(Sampling):
    """A pymoo sampling that draws random feasible layouts, as `problem.sample` does."""

    def _do(
        self, problem: Problem, n_samples: int, *args: Any, random_state: Generator, **kwargs: Any
    ) -> np.ndarray:
        space = space_of(problem)
        given = getattr(kwargs.get("algorithm"), "sampling", None)  # as `minimize` passes it on
        if given is not None and not isinstance(given, Sampling):
            space = space.starting_with(starts_in(given, space))
        return space.sample(n_samples, random_state)


class LayoutRepair(Repair):
    """A pymoo repair, as `problem.repair`.

    On a grid it clears forbidden cells and restores the spacing and the count. Off the grid it
    pushes turbines onto the site and apart.
    """

    def _do(self, problem: Problem, X: np.ndarray, **kwargs: Any) -> np.ndarray:
        # pymoo's PSO and DE pass no generator. The repair then seeds itself from X.
        return space_of(problem).repair(X, kwargs.get("random_state")) if len(X) else X


class HUX(Crossover):
    """Half-uniform crossover of bits.

    Unlike pymoo's, it keeps the count where the problem fixes it.

    Args:
        prob: The probability that a pair is crossed.
    """

    def __init__(self, prob: float = 1.0) -> None:
        super().__init__(2, 2, prob=prob)

    def _do(
        self, problem: Problem, X: np.ndarray, *args: Any, random_state: Generator, **kwargs: Any
    ) -> np.ndarray:
        children = np.array(X, dtype=bool, order="C")
        state = stream(random_state)
        space = space_of(problem)
        keep_count = space.turbines is not None
        work = np.empty(problem.n_var + 1, dtype=np.int64)
        for a, b in zip(*children, strict=True):
            hux(a, b, keep_count, state, work)
        space.repair_offspring(children.reshape(-1, problem.n_var))
        return children


class CataclysmicMutation(Mutation):
    """CHC's restart as a pymoo mutation.

    Args:
        share: The probability that a bit is flipped.
        prob: The probability that an individual is mutated.
    """

    def __init__(self, share: float = 0.35, prob: float = 1.0) -> None:
        super().__init__(prob=prob)
        self.share = share

    def _do(
        self, problem: Problem, X: np.ndarray, *args: Any, random_state: Generator, **kwargs: Any
    ) -> np.ndarray:
        mutants = cataclysm(X.astype(bool), self.share, random_state)
        space_of(problem).repair_offspring(mutants)
        return mutants


class MoveMutation(Mutation):
    """A pymoo mutation that moves one turbine to an empty cell, and so keeps the count.

    Where types are chosen, every second mutation changes one turbine's type instead.

    Args:
        prob: The probability that an individual is mutated.
    """

    def _do(
        self, problem: Problem, X: np.ndarray, *args: Any, random_state: Generator, **kwargs: Any
    ) -> np.ndarray:
        space, X = space_of(problem), X.astype(bool)
        if not isinstance(space, BitSpace):
            raise InputError(
                f"MoveMutation needs bits (vtype=bool), so it cannot serve {problem.name()}"
            )
        if isinstance(space, GridSpace) and space.chooses_types:
            in_empty_cell = np.tile(~space.by_layer(X).any(axis=1), space.layers)
            moved = move_turbines(X, space.allowed & in_empty_cell, random_state)
            retyped = change_types(X, space.layers, random_state)
            mutants = np.where(random_state.random((len(X), 1)) < 0.5, moved, retyped)
        else:
            mutants = move_turbines(X, space.allowed, random_state)
        space.repair_offspring(mutants, priority=X)  # the turbines that have not moved stay
        return mutants
