"""CHC: elitism, half-uniform crossover of unlike parents, and restarts in place of mutation."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from layoutbench.algorithms.base import BITS, ONE_OBJECTIVE, SEVERAL_OBJECTIVES, Members
from layoutbench.algorithms.batch import BatchAlgorithm
from layoutbench.algorithms.operators import cataclysm, hux
from layoutbench.algorithms.ranking import (
    MemberValues,
    by_rank_and_crowding,
    member_values,
    replace_member,
)
from layoutbench.algorithms.sizes import PopulationOptions
from layoutbench.compiled.jit import kernel
from layoutbench.compiled.rng import Stream, below
from layoutbench.spec import Bits, Floats, Integers, Positive, Share


@kernel
def _mate(
    X: Bits,
    apart: float,
    keep_count: bool,
    state: Stream,
    order: Integers,
    work: Integers,
    out: Bits,
) -> int:
    """Pair the population at random, and cross the pairs more than `apart` bits apart.

    Returns the number of children, which fill `out`.
    """
    for n in range(len(order) - 1, 0, -1):
        other = below(state, n + 1)
        order[n], order[other] = order[other], order[n]
    count = 0
    for pair in range(0, len(order) - 1, 2):
        a, b = X[order[pair]], X[order[pair + 1]]
        distance = np.uint32(0)
        for cell in range(len(a)):
            distance = np.uint32(distance + (a[cell] != b[cell]))
        if distance > apart:
            first, second = out[count], out[count + 1]
            for cell in range(len(a)):
                first[cell] = a[cell]
            for cell in range(len(a)):
                second[cell] = b[cell]
            hux(first, second, keep_count, state, work)
            count += 2
    return count


@kernel
def _survive(X: Bits, values: MemberValues, children: Bits, theirs: MemberValues) -> bool:
    """Each child that beats the worst member takes its place. Returns whether any did."""
    changed, worst = False, -1
    for child in range(len(children)):
        if worst < 0:
            worst, highest = 0, values.fitness[0]
            for n in range(len(X)):
                if values.fitness[n] > highest:
                    worst, highest = n, values.fitness[n]
        if theirs.fitness[child] < values.fitness[worst]:
            replace_member(X, values, worst, children[child], theirs, child)
            changed, worst = True, -1
    return changed


class CHC(BatchAlgorithm):
    """Eshelman's CHC, for any binary pymoo problem with one objective.

    The defaults are Bilbao and Alba's.

    Args:
        pop_size: The number of members (128).
        threshold: The share of the bits in which parents must differ at first (0.25). It falls by
            one bit in each generation that changes nothing.
        distance_weight: What the Hamming distance is multiplied by before it is compared (1).
        restart_below: The threshold below which the population restarts (0).
        keep: The share of the members that a restart keeps (0.05). The best is always kept.
        flip: The probability that a restart flips a bit (0.5).
        from_best: Whether a restart mutates copies of the best, and not each member (False).

    Raises:
        InputError: For an unknown option, and at `setup` for a problem that it cannot solve.

    Example::

        result = pymoo.optimize.minimize(problem, lb.CHC(pop_size=32), ("n_eval", 10_000), seed=1)
    """

    class Options(PopulationOptions):
        pop_size: int = Field(128, ge=2, le=100_000)
        threshold: Share = 0.25
        distance_weight: Positive = 1.0
        restart_below: int = Field(0, le=0)
        keep: float = Field(0.05, ge=0, lt=1)
        flip: float = Field(0.5, gt=0, le=1)
        from_best: bool = False

        bit_bytes: ClassVar[int] = 1

    _requires = (BITS, ONE_OBJECTIVE)
    _X: Bits | None = None
    # The members that stay, while a start is being evaluated.
    _restart_keeps: Integers | None = None

    def _propose(self) -> np.ndarray:
        options, space = self.options, self.space
        if self._X is None:
            self._order = np.arange(options.pop_size)
            self._work = np.empty(space.n_var + 1, dtype=np.int64)
            self._children = np.empty((options.pop_size, space.n_var), dtype=bool)
            self._restart(keeping=np.arange(0))
            return space.sample(options.pop_size, self.random_state)
        keep_count = space.turbines is not None
        while self._threshold >= options.restart_below:
            apart = self._threshold / options.distance_weight
            if count := _mate(
                self._X, apart, keep_count, self.stream, self._order, self._work, self._children
            ):
                space.repair_offspring(self._children[:count])
                return self._children[:count]
            self._threshold -= 1
        order = self._ranking()
        kept = max(1, int(options.keep * options.pop_size))
        parents = np.full(len(order) - kept, order[0]) if options.from_best else order[kept:]
        mutants = cataclysm(self._X[parents], options.flip, self.random_state)
        space.repair_in_place(mutants, self.stream)
        self._restart(keeping=order[:kept])
        return mutants

    def _restart(self, keeping: Integers) -> None:
        self._restart_keeps = keeping
        # No pair could pass a higher one, and counting down from there takes long.
        highest = self.space.hamming_bound * max(1.0, self.options.distance_weight)
        self._threshold = int(min(self.options.threshold * self.space.n_var, highest))

    def _absorb(self, X: np.ndarray, F: Floats, violation: Floats) -> None:
        new = Members(X, F, violation)
        if self._restart_keeps is None:
            if not self._select(new):
                self._threshold -= 1
            return
        self._set_population(
            self._members().rows(self._restart_keeps).joined(new)
            if len(self._restart_keeps)
            else new
        )
        self._restart_keeps = None

    def _set_population(self, members: Members) -> None:
        self._X = members.X.copy()
        self._values = member_values(members.F, members.violation).copy()

    def _select(self, children: Members) -> bool:
        """Let the best of parents and children survive. Returns whether a child did."""
        return _survive(
            self._X, self._values, children.X, member_values(children.F, children.violation)
        )

    def _ranking(self) -> Integers:
        return np.argsort(self._values.fitness, kind="stable")

    def _members(self) -> Members:
        assert self._X is not None
        return Members(self._X, self._values.f[:, None], self._values.violation)


class MOCHC(CHC):
    """CHC with survival by Pareto rank and crowding distance (Nebro et al. 2007), for several
    objectives.

    It has the options and errors of `CHC`. The defaults that differ are `pop_size` 100,
    `threshold` 0.1, `restart_below` -2 and `flip` 0.35.
    """

    class Options(CHC.Options):
        pop_size: int = Field(100, ge=2, le=100_000)
        # A front changes in most generations, so from 0.25 it would never reach -3.
        threshold: Share = 0.1
        restart_below: int = Field(-2, le=0)  # that is, at -3
        flip: float = Field(0.35, gt=0, le=1)

    _requires = (BITS, SEVERAL_OBJECTIVES)

    def _set_population(self, members: Members) -> None:
        self._population = members._replace(X=members.X.copy())
        self._X = self._population.X

    def _select(self, children: Members) -> bool:
        everyone = self._population.joined(children)
        best = by_rank_and_crowding(everyone.F, everyone.violation)[: self.options.pop_size]
        self._set_population(everyone.rows(best))
        return bool(best.max() >= self.options.pop_size)

    def _ranking(self) -> Integers:
        return by_rank_and_crowding(self._population.F, self._population.violation)

    def _members(self) -> Members:
        return self._population
