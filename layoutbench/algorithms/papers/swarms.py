"""Particle swarms: binary, textbook and quantum-behaved.

All three also solve pymoo problems that are not ours.
"""

import math
from typing import ClassVar

import numpy as np
from pydantic import Field

from layoutbench.algorithms.base import BITS, ONE_OBJECTIVE, REALS, Members
from layoutbench.algorithms.batch import BatchAlgorithm
from layoutbench.algorithms.ranking import MemberValues, member_values, replace_member
from layoutbench.algorithms.sizes import PopulationOptions
from layoutbench.compiled.jit import kernel
from layoutbench.compiled.rng import Stream, fill_uniform
from layoutbench.compiled.simd import (
    LANES,
    exp,
    fma,
    load,
    maximum,
    minimum,
    padded,
    store,
    where,
    zeros,
)
from layoutbench.spec import Floats, NonNegative, Positive


@kernel
def _update_bests(position: Floats, new: MemberValues, best: Floats, values: MemberValues) -> int:
    """Update the personal bests and their values. Returns the particle with the best of them."""
    leader = 0
    for n in range(len(position)):
        if new.fitness[n] <= values.fitness[n]:
            replace_member(best, values, n, position[n], new, n)
        if values.fitness[n] < values.fitness[leader]:
            leader = n
    return leader


class _Swarm(BatchAlgorithm):
    """The base of the swarms.

    Each particle has a row of `position` and one of `best`. `leader` has the best of those.
    """

    position: Floats
    leader: int | None = None

    def _first_positions(self) -> np.ndarray:
        """Set the first positions; returns their X."""
        self.position = self.space.sample(self.options.pop_size, self.random_state)
        return self.position

    def _next_positions(self) -> np.ndarray:
        """Set the next positions; returns their X."""
        raise NotImplementedError

    def _as_x(self, positions: Floats) -> np.ndarray:
        return positions

    def _propose(self) -> np.ndarray:
        if self.leader is not None:
            return self._next_positions()
        X = self._first_positions()
        self.best = self.position.copy()
        self._values = MemberValues(*np.full((3, len(X)), np.inf))
        return X

    def _absorb(self, X: np.ndarray, F: Floats, violation: Floats) -> None:
        self.leader = _update_bests(
            self.position, member_values(F, violation), self.best, self._values
        )

    def _members(self) -> Members:
        return Members(self._as_x(self.best), self._values.f[:, None], self._values.violation)

    def _scheduled(self, name: str) -> float:
        """An option that runs linearly to `<name>_end`, if that is given."""
        start, end = getattr(self.options, name), getattr(self.options, f"{name}_end")
        return float(start if end is None else start + (end - start) * self.progress)


class _Coefficients(PopulationOptions):
    pop_size: int = Field(50, ge=1, le=100_000)
    inertia_end: NonNegative | None = None
    c1_end: NonNegative | None = None
    c2_end: NonNegative | None = None


@kernel
def _move_bits(
    x: Floats,
    v: Floats,
    best: Floats,
    leader: int,
    rates: tuple[float, ...],
    state: Stream,
    u: Floats,
    margin: Floats,
) -> None:
    """v = w v + c1 r1 (pbest - x) + c2 r2 (gbest - x), clamped; a bit is 1 where margin =
    sigmoid(v) - r > 0.
    """
    inertia, c1, c2, v_max = rates
    width = x.shape[1]
    for particle in range(len(x)):
        fill_uniform(state, u)
        for column in range(0, width, LANES):
            at = particle * width + column
            now = load(x, at)
            own = c1 * load(u, column) * (load(best, at) - now)
            social = c2 * load(u, width + column) * (load(best, leader * width + column) - now)
            speed = minimum(maximum(fma(inertia, load(v, at), own + social), -v_max), v_max)
            gap = 1.0 / (1.0 + exp(0.0 - speed)) - load(u, 2 * width + column)
            store(v, at, speed)
            store(margin, at, gap)
            store(x, at, where(gap > 0.0, 1.0, 0.0))


class BinaryPSO(_Swarm):
    """Kennedy and Eberhart's binary swarm, for any binary pymoo problem with one objective.

    With a fixed count N, the N bits that pass their draw by most are set.

    Args:
        pop_size: The number of particles (100).
        inertia: The weight of the old velocity (1).
        c1, c2: The pull of the personal and of the global best (2 and 2).
        inertia_end, c1_end, c2_end: If given, the value to which that option runs linearly.
        v_max: The largest velocity (4).

    Raises:
        InputError: For an unknown option, and at `setup` for a problem that it cannot solve.
    """

    class Options(_Coefficients):
        pop_size: int = Field(100, ge=1, le=100_000)
        inertia: NonNegative = 1.0
        c1: NonNegative = 2.0
        c2: NonNegative = 2.0
        v_max: float = Field(4.0, gt=0, le=100)

    _requires = (BITS, ONE_OBJECTIVE)

    def _first_positions(self) -> np.ndarray:
        X = self.space.sample(self.options.pop_size, self.random_state)
        self.position, self._velocity, self._margin = zeros(3, len(X), padded(self.space.n_var))
        self._draws, self._banned = (
            zeros(3 * padded(self.space.n_var)),
            np.flatnonzero(~self.space.allowed),
        )
        self.position[:, : X.shape[1]] = X
        return X

    def _next_positions(self) -> np.ndarray:
        rates = (*(self._scheduled(name) for name in ("inertia", "c1", "c2")), self.options.v_max)
        _move_bits(
            self.position,
            self._velocity,
            self.best,
            self.leader,
            rates,
            self.stream,
            self._draws,
            self._margin,
        )
        if len(self._banned):
            self.position[:, self._banned], self._margin[:, self._banned] = 0.0, -2.0
        if count := self.space.turbines:
            chosen = np.argpartition(self._margin[:, : self.space.n_var], -count, axis=1)[
                :, -count:
            ]
            self.position.fill(0.0)
            np.put_along_axis(self.position, chosen, 1.0, axis=1)
        X = self._as_x(self.position)
        if self.space.repair_offspring(X, priority=self._margin):
            self.position[:, : X.shape[1]] = X
        return X

    def _as_x(self, positions: Floats) -> np.ndarray:
        return (positions > 0)[:, : self.space.n_var].copy()  # faster than comparing the slice


@kernel
def _round_to_cells(position: Floats, allowed: np.ndarray, columns: int, X: np.ndarray) -> None:
    """Each turbine (column, row) takes the nearest usable cell that no earlier one has taken."""
    for n in range(len(X)):
        for turbine in range(0, position.shape[1], 2):
            column, row = position[n, turbine], position[n, turbine + 1]
            cell = int(row + 0.5) * columns + int(column + 0.5)
            if X[n, cell] or not allowed[cell]:
                least = math.inf
                for other in range(len(allowed)):
                    if allowed[other] and not X[n, other]:
                        distance = (other % columns - column) ** 2 + (other // columns - row) ** 2
                        if distance < least:
                            cell, least = other, distance
            X[n, cell] = True


class PSO(_Swarm):
    """Textbook inertia PSO, for any pymoo problem with real variables and one objective.

    On a grid with a fixed count its coordinates round to distinct cells, as in Çelik et al.

    Args:
        pop_size: The number of particles (50).
        inertia, inertia_end: The weight of the old velocity, at the start and the end (0.9 and
            0.4).
        c1, c2: The pull of the personal and of the global best (2 and 2).
        c1_end, c2_end: If given, the value to which that option runs linearly.
        v_max: The largest velocity, as a share of each variable's range (0.2).

    Raises:
        InputError: For an unknown option, and at `setup` for a problem that it cannot solve.
    """

    class Options(_Coefficients):
        inertia: NonNegative = 0.9
        inertia_end: NonNegative | None = 0.4
        c1: NonNegative = 2.0
        c2: NonNegative = 2.0
        v_max: Positive = 0.2  # of each variable's range

        bit_bytes: ClassVar[int] = 1

    def _unmet_requirement(self, objectives: int) -> str | None:
        if objectives > 1 or (self.space.binary and not self.space.turbines):
            return "real variables or a fixed count, and one objective"
        return None

    def _first_positions(self) -> np.ndarray:
        X, space = super()._first_positions(), self.space
        self._lower, self._upper = space.lower, space.upper
        if space.binary:
            self._upper = np.tile([space.grid.columns - 1.0, space.grid.rows - 1.0], space.turbines)
            self._lower = np.zeros_like(self._upper)
            cells = self.random_state.permuted(np.nonzero(X)[1].reshape(len(X), -1), axis=1)
            rows, columns = np.divmod(cells, space.grid.columns)
            self.position = np.stack([columns, rows], axis=-1).reshape(len(X), -1).astype(float)
        self._velocity = np.zeros_like(self.position)
        return X

    def _next_positions(self) -> np.ndarray:
        x = self.position
        r1, r2 = self.random_state.random((2, *x.shape))
        own_pull = self._scheduled("c1") * r1 * (self.best - x)
        social_pull = self._scheduled("c2") * r2 * (self.best[self.leader] - x)
        pull = own_pull + social_pull
        limit = self.options.v_max * (self._upper - self._lower)
        self._velocity = np.clip(self._scheduled("inertia") * self._velocity + pull, -limit, limit)
        self.position = x + self._velocity
        if self.space.binary:
            np.clip(self.position, self._lower, self._upper, out=self.position)
        else:
            self.space.repair_in_place(self.position, self.stream)
        return self._as_x(self.position)

    def _as_x(self, positions: Floats) -> np.ndarray:
        if not self.space.binary:
            return positions
        X = np.zeros((len(positions), self.space.n_var), dtype=bool)
        _round_to_cells(positions, self.space.allowed, self.space.grid.columns, X)
        self.space.repair_offspring(X)
        return X


@kernel
def _quantum_step(
    x: Floats, best: Floats, leader: int, alpha: float, moving: Floats, state: Stream, u: Floats
) -> None:
    """p = phi pbest + (1 - phi) gbest and x = p ± alpha |x - mbest| ln(1 / u) where `moving`;
    elsewhere x = pbest.
    """
    particles, group = len(x), x.shape[1] // moving.shape[1]
    for column in range(x.shape[1]):
        mean = 0.0
        for n in range(particles):
            mean += best[n, column] / particles
        fill_uniform(state, u)
        for n in range(particles):
            if moving[n, column // group]:
                phi, signed = u[2 * n], 2 * u[2 * n + 1] - 1
                step = alpha * abs(x[n, column] - mean) * math.log(1 / abs(signed))
                x[n, column] = (
                    phi * best[n, column]
                    + (1 - phi) * best[leader, column]
                    + math.copysign(step, signed)
                )
            else:
                x[n, column] = best[n, column]


class QPSO(_Swarm):
    """Sun's quantum-behaved PSO, for any pymoo problem with real variables and one objective.

    Args:
        pop_size: The number of particles (50).
        alpha, alpha_end: The contraction coefficient, at the start and the end (1 and 0.5).
        share: The probability that a turbine leaves the personal best (1). At least one does.

    Raises:
        InputError: For an unknown option, and at `setup` for a problem that it cannot solve.
    """

    class Options(PopulationOptions):
        pop_size: int = Field(50, ge=2, le=100_000)
        alpha: Positive = 1.0
        alpha_end: Positive | None = 0.5
        share: float = Field(1.0, gt=0, le=1)

    _requires = (REALS, ONE_OBJECTIVE)

    def _next_positions(self) -> np.ndarray:
        groups = self.space.turbines or self.space.n_var
        lots = self.random_state.random((len(self.position), groups))
        moving = lots <= np.maximum(self.options.share, lots.min(axis=1, keepdims=True))
        draws = np.empty(2 * len(moving))
        _quantum_step(
            self.position,
            self.best,
            self.leader,
            self._scheduled("alpha"),
            moving,
            self.stream,
            draws,
        )
        self.space.repair_in_place(self.position, self.stream)
        return self.position
