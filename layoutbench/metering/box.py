"""Any problem as real numbers in a box, with no constraints."""

import threading
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from layoutbench.compiled.jit import kernel
from layoutbench.metering.encodings import Encoding, encoding_of
from layoutbench.metering.meter import Meter
from layoutbench.metering.metered import MeteredProblem
from layoutbench.metering.one_row import row_scorer
from layoutbench.problems.facts import Facts
from layoutbench.problems.pymoo_rows import DirectProblem, Values, extra_names, fitness, values
from layoutbench.problems.run_meter import checked_rows
from layoutbench.problems.running import current_meter
from layoutbench.spaces.base import LARGEST_VALUE, Space, space_of
from layoutbench.spec import Floats


@kernel
def _clip(x: Floats, box: Floats) -> bool:
    """Copy x into the last row of `box`, between its first two. Returns whether x is valid."""
    is_valid = True
    for n in range(len(x)):
        is_valid &= abs(x[n]) < LARGEST_VALUE
        box[2, n] = min(max(x[n], box[0, n]), box[1, n])
    return is_valid


def _fast_path(problem: Problem, encoding: Encoding) -> Callable[[Any], float | None]:
    """A function that scores one vector of the box quickly, on arrays that it reuses.

    The function gives None where the batch path is needed: for all but a valid vector of doubles,
    while another thread is using the arrays, and on a problem that has no RowScorer.
    """
    meter = Meter.of(problem) if isinstance(problem, MeteredProblem) else None
    scored = meter.problem if meter else problem
    if (scorer := row_scorer(scored)) is None:
        return lambda x: None
    box = np.array([encoding.lower, encoding.upper, encoding.lower])
    decode = encoding.decoder(box[2:], scorer.row)
    score = partial(meter.evaluate_row, scorer) if meter else scorer.value
    shape, doubles, lock = encoding.lower.shape, box.dtype, threading.Lock()

    def value(x: Any) -> float | None:
        is_vector = type(x) is np.ndarray and x.shape == shape and x.dtype is doubles
        is_watched = scored.callback is not None or (meter is None and current_meter())
        if not is_vector or is_watched or not lock.acquire(False):
            return None
        try:
            if not _clip(x, box):
                return None
            decode()
            return score()
        finally:
            lock.release()

    return value


class Box(DirectProblem):
    """A pymoo Problem that can also be called as a function. Lower values are better.

    Values outside the box are clipped, and every x stands for a layout that keeps the site's
    rules. A layout that breaks any further constraint ranks behind all that do not.

    Args:
        problem: Any pymoo problem, or a run's metered one.
        encoding: That of a grid, or None for the default one.
        seed: It settles ties, such as those between equal keys. During a run, the run's own seed does.

    Attributes:
        encoding: The name of the way in which x stands for a layout.
        start: The vector of the layout that the run was told to start from, or None. It is also
            the first row of the first `sample`.
    """

    def __init__(self, problem: Problem, encoding: str | None = None, seed: int = 0) -> None:
        own_space = space_of(problem)
        self._problem = problem
        meter = self._meter
        if meter and meter.record.seed is not None:
            seed = meter.record.seed
        self._encoding = encoding_of(own_space, encoding, seed)
        self.encoding = self._encoding.name
        lower, upper = self._encoding.lower, self._encoding.upper
        super().__init__(n_var=len(lower), n_obj=problem.n_obj, xl=lower, xu=upper, vtype=float)
        self.space = Space(lower, upper)
        self.start: Floats | None = None
        if len(starts := own_space.take_starts()):
            starts = self._encoding.encoded(starts)
            self.start, self.space = starts[0].copy(), self.space.starting_with(starts)
        if meter:
            meter.note_encoding(self.encoding)

    @property
    def _meter(self) -> Meter | None:
        problem = self._problem
        meter = problem._meter if isinstance(problem, MeteredProblem) else current_meter()
        assert meter is None or isinstance(meter, Meter)
        return meter

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in super().__getstate__().items() if key != "_fast_value"}

    @cached_property
    def _fast_value(self) -> Callable[[Any], float | None]:
        return _fast_path(self._problem, self._encoding)

    def name(self) -> str:
        return self._problem.name()

    @property
    def budget(self) -> int:
        """During a run, the evaluations that may be spent."""
        return self._problem.budget

    @property
    def evaluations(self) -> int:
        """During a run, the evaluations that are spent."""
        return self._problem.evaluations

    @property
    def facts(self) -> Facts:
        """The site and the wind rose."""
        return self._problem.facts

    def _vectors(self, X: ArrayLike) -> np.ndarray:
        """The problem's own decision vectors."""
        rows = checked_rows(X, self.space, self._meter)
        clipped = np.minimum(np.maximum(rows, self.space.lower), self.space.upper)
        return self._encoding.decoded(clipped)

    def _score_rows(self, X: ArrayLike, extra: Sequence[str] = ()) -> tuple[Values, Floats]:
        out, violation = values(self._problem, self._vectors(X), extra)
        F = out["F"]
        if np.count_nonzero(violation):
            F = np.column_stack([fitness(column[:, None], violation) for column in F.T])
        return {"F": F} | {name: out[name] for name in extra}, np.zeros(len(F))

    def __call__(self, x: ArrayLike) -> Any:
        """The value of one vector as a float, or of a batch as one value a row.

        With several objectives each value is a row. Each vector costs one evaluation.
        """
        if (f := self._fast_value(x)) is not None:
            return f
        F = self._score_rows(x)[0]["F"]
        if np.ndim(x) == 2:
            return F[:, 0] if self.n_obj == 1 else F
        return float(F[0, 0]) if self.n_obj == 1 else F[0]

    def evaluate(self, X: ArrayLike, *args: Any, **kwargs: Any) -> Any:
        """pymoo's `evaluate`. `return_values_of` may also name "turbine_kw"."""
        if not (args or kwargs or self.callback) and (f := self._fast_value(X)) is not None:
            return np.array([f])
        rows = checked_rows(X, self.space, self._meter)
        return super().evaluate(rows if np.ndim(X) == 2 else rows[0], *args, **kwargs)

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out.update(self._score_rows(X, extra_names(out))[0])

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """`count` vectors, drawn evenly from the box."""
        return self.space.sample(count, rng)

    def repair(self, X: ArrayLike, rng: np.random.Generator | None = None) -> Floats:
        """The vector of the layout that X stands for, to write back. X is one vector or many.

        It is free of charge, and `rng` is not used.
        """
        repaired = self._encoding.encoded(self._vectors(X))
        return repaired if np.ndim(X) == 2 else repaired[0]

    def encode(self, xy: ArrayLike, turbine_types: Sequence[str] | None = None) -> Floats:
        """A vector that stands for new turbines at these coordinates, once they are repaired."""
        vector = self._problem.repair(self._problem.encode(xy, turbine_types))
        return self._encoding.encoded(vector[None])[0]

    def decode(self, x: ArrayLike) -> Floats:
        """The coordinates of the new turbines that one vector stands for, (turbines, 2)."""
        return self._problem.decode(self._vectors(x))

    def decode_types(self, x: ArrayLike) -> list[str]:
        """The name of each new turbine's type, in the order of `decode`."""
        return self._problem.decode_types(self._vectors(x))
