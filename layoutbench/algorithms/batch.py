"""The base of algorithms that evaluate a population at a time."""

import math
from typing import Any, NamedTuple

import moocore
import numpy as np
from pymoo.core.population import Population

from layoutbench.algorithms.base import BaseAlgorithm, Members
from layoutbench.problems.pymoo_rows import Values, fitness, values, violation_of
from layoutbench.spec import Floats

_UNSCORED = 1e300  # for rows that the budget cut off, so that they rank last


class _Best(NamedTuple):
    fitness: float
    member: Members
    constraints: Values  # its G and H


class BatchAlgorithm(BaseAlgorithm):
    """Evaluates a batch in each generation. A subclass provides `_propose`, `_absorb`, `_members`.

    It never passes an `n_eval` termination.
    """

    _best: _Best | None = None

    def _propose(self) -> np.ndarray:
        """The rows to evaluate next."""
        raise NotImplementedError

    def _absorb(self, X: np.ndarray, F: Floats, violation: Floats) -> None:
        """Take the values of the rows that were proposed."""
        raise NotImplementedError

    @property
    def progress(self) -> float:
        """How far the run has come, from 0 to 1, for schedules.

        It follows whichever part of the termination is nearest its end.
        """
        budget = self.budget
        return min(
            1.0, max(self.termination.perc, self.evaluator.n_eval / budget if budget else 0.0)
        )

    def _next_batch(self) -> np.ndarray:
        self._proposed = self._propose()
        budget = self.budget
        return (
            self._proposed[: max(1, budget - self.evaluator.n_eval)] if budget else self._proposed
        )

    def _take(self, X: np.ndarray, out: Values, violation: Floats) -> None:
        F = out["F"]
        if F.shape[1] == 1:
            ranked = fitness(F, violation)
            row = ranked.argmin()
            if math.isnan(ranked[row]):  # from a problem that is not ours
                self._take(
                    X,
                    out | {"F": np.where(np.isnan(F), np.inf, F)},
                    np.nan_to_num(violation, nan=np.inf),
                )
                return
            if self._best is None or ranked[row] < self._best.fitness:
                member = Members(X, F, violation).rows(np.array([row]))
                self._best = _Best(
                    ranked[row], member, {key: out[key][row, None] for key in "GH" if key in out}
                )
        cut = len(self._proposed) - len(X)
        if cut > 0:
            unscored = Members(
                self._proposed[len(X) :],
                np.full((cut, F.shape[1]), _UNSCORED),
                np.full(cut, _UNSCORED),
            )
            X, F, violation = Members(X, F, violation).joined(unscored)
        self._absorb(X, F, violation)

    def _step(self) -> None:
        X = self._next_batch()
        out, violation = values(self.problem, X)
        self.evaluator.n_eval += len(X)
        self._take(X, out, violation)

    def _infill(self) -> Population:
        return Population.new(X=self._next_batch().copy())

    def _advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        assert infills is not None, "tell needs the population that ask gave, evaluated"
        present = "F" + "G" * (self.problem.n_ieq_constr > 0) + "H" * (self.problem.n_eq_constr > 0)
        out = {
            key: np.array(infills.get(key), dtype=float).reshape(len(infills), -1)
            for key in present
        }
        self._take(self.space.check(infills.get("X")), out, violation_of(out))

    def _optimum(self) -> Population:
        if self._best is not None:
            return self._best.member.population(**self._best.constraints)
        members = self._members()
        least_infeasible = members.rows(members.violation == members.violation.min())
        return least_infeasible.rows(moocore.is_nondominated(least_infeasible.F)).population()
