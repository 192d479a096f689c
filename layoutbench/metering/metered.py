"""The problem as an algorithm sees it during a run."""

from collections.abc import Sequence
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from layoutbench.errors import InputError
from layoutbench.objectives.base import Objective
from layoutbench.problems.base import LayoutProblem
from layoutbench.problems.facts import Facts, RecordedFacts
from layoutbench.problems.pymoo_rows import DirectProblem, Values, extra_names
from layoutbench.problems.run_meter import RunMeter, checked_rows
from layoutbench.problems.walk import Walk, start_walk
from layoutbench.spaces.base import Space
from layoutbench.spec import Floats

_SIZES = ("n_var", "n_obj", "n_ieq_constr", "n_eq_constr", "vtype")


class NotABox(InputError):
    """An algorithm has called the problem as a function."""


class MeteredProblem(DirectProblem):
    """A pymoo Problem that counts. All that an algorithm may use is written out here.

    Beyond that it shows only what a user's own Problem class has added. All copies of it are the
    same object, and so share one budget.
    """

    def __init__(self, meter: RunMeter) -> None:
        sizes = {key: getattr(meter.problem, key) for key in _SIZES}
        super().__init__(**sizes, xl=meter.space.lower, xu=meter.space.upper)
        self._meter = meter

    @property
    def _layouts(self) -> LayoutProblem:
        """The problem, for the names that only a wind farm has.

        A user's class may define them too.
        """
        return self._meter.problem

    # Free of charge

    def name(self) -> str:
        return self._meter.problem.name()

    @property
    def budget(self) -> int:
        """The evaluations that may be spent. Where time is the budget, it is a running estimate."""
        return self._meter.planned

    @property
    def evaluations(self) -> int:
        """The evaluations that are spent."""
        return self._meter.used

    @property
    def space(self) -> Space:
        return self._meter.space

    @property
    def turbines(self) -> int | None:
        """The number of new turbines, or None if it is free."""
        return getattr(self._meter.problem, "turbines", None)

    @property
    def objectives(self) -> tuple[Objective, ...]:
        return self._layouts.objectives

    @property
    def signs(self) -> Floats:
        """F times these is in natural units."""
        return self._layouts.signs

    @property
    def scaling(self) -> tuple[Floats, Floats] | None:
        return getattr(self._meter.problem, "scaling", None)

    @property
    def has_gradient(self) -> bool:
        return getattr(self._meter.problem, "has_gradient", False)

    @property
    def facts(self) -> Facts:
        """The site and the wind rose."""
        facts = self._layouts.facts
        if facts.__class__ is Facts:
            return RecordedFacts(facts, self._meter.note_use)
        self._meter.note_use("facts")  # those of a user's class, which may hold anything
        return facts

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """`count` random feasible decision vectors."""
        return self.space.sample(count, rng)

    def repair(self, X: ArrayLike, rng: np.random.Generator | None = None) -> np.ndarray:
        """A feasible copy of X, one vector or many."""
        return self.space.repair(X, rng)

    def decode(self, x: ArrayLike) -> Floats:
        """The coordinates of one decision vector's new turbines."""
        self._meter.note_use("coordinates")
        return self._layouts.decode(x)

    def decode_types(self, x: ArrayLike) -> list[str]:
        """The name of each new turbine's type."""
        self._meter.note_use("coordinates")
        return self._layouts.decode_types(x)

    def encode(self, xy: ArrayLike, turbine_types: Sequence[str] | None = None) -> np.ndarray:
        """The decision vector of new turbines at these coordinates."""
        self._meter.note_use("coordinates")
        return (
            self._layouts.encode(xy)
            if turbine_types is None
            else self._layouts.encode(xy, turbine_types)
        )

    # Charged

    def evaluate(self, X: ArrayLike, *args: Any, **kwargs: Any) -> Any:
        """pymoo's `evaluate`, at one evaluation a row.

        `return_values_of` may also name "turbine_kw".
        """
        rows = checked_rows(X, self._meter.space, self._meter)
        return super().evaluate(rows if np.ndim(X) == 2 else rows[0], *args, **kwargs)

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        rows = checked_rows(X, self._meter.space, self._meter)
        out.update(self._meter.evaluate(rows, extra_names(out))[0])

    def _score_rows(self, X: np.ndarray, extra: Sequence[str] = ()) -> tuple[Values, Floats]:
        return self._meter.evaluate(checked_rows(X, self._meter.space, self._meter), extra)

    def value_and_gradient(self, x: ArrayLike) -> tuple[float, Floats]:
        """F and its gradient, at three evaluations."""
        return self._meter.value_and_gradient(x)

    def walk(self, x: ArrayLike) -> Walk:
        """Start from a feasible decision vector. It costs one evaluation, as does each scored move."""
        if not isinstance(self._meter.problem, LayoutProblem):
            raise InputError(
                f"{self.name()} is no wind farm layout problem, so it has no turbines to move"
            )
        return start_walk(self._layouts.new_trials(self._meter), self.space, x)

    def __call__(self, x: ArrayLike) -> NoReturn:
        raise NotABox("only the box view can be called; register the algorithm with box=True")

    # A user's own additions

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        problem = self._meter.problem
        ours = [
            kind for kind in type(problem).__mro__ if kind.__module__.startswith("layoutbench.")
        ]
        if any(
            name in vars(kind) or name in vars(kind).get("__annotations__", ()) for kind in ours
        ):
            raise AttributeError(
                f"problem.{name} is not open during a run, as it would pass the meter; use"
                " evaluate, walk and facts"
            )
        value = getattr(problem, name)
        if getattr(value, "__self__", None) is problem:
            return value.__func__.__get__(self)  # it may call self.evaluate, which must be counted
        return value

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> NoReturn:
        raise InputError(
            "the problem cannot be pickled during a run: evaluations in another process would not"
            " count"
        )
