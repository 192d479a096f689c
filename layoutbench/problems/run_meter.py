"""The protocol through which problems and walks charge a run. `metering.Meter` implements it."""

from collections.abc import Sequence
from typing import NoReturn, Protocol

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from layoutbench.errors import InputError
from layoutbench.problems.pymoo_rows import ScoreRows, Values
from layoutbench.spaces.base import Space
from layoutbench.spec import Floats


class RunMeter(Protocol):
    """What may be asked of a meter from below the floor `metering`. Meter describes each member."""

    problem: Problem
    space: Space
    used: int
    is_scoring: bool

    @property
    def planned(self) -> int: ...
    @property
    def view(self) -> Problem: ...
    def meter_for(self, problem: Problem) -> "RunMeter": ...
    def note_use(self, name: str) -> None: ...
    def evaluate(
        self, X: np.ndarray, extra: Sequence[str] = (), score_rows: ScoreRows | None = None
    ) -> tuple[Values, Floats]: ...
    def value_and_gradient(self, x: ArrayLike) -> tuple[float, Floats]: ...
    def charge_assessment(self, x: np.ndarray | None) -> None: ...
    def charge_invalid_request(self, error: InputError) -> None: ...


def refuse(error: InputError, meter: RunMeter | None) -> NoReturn:
    """Raise the error of an invalid request, and charge it to the meter if there is one."""
    if meter:
        meter.charge_invalid_request(error)
    raise error


def checked_rows(X: ArrayLike, space: Space, meter: RunMeter | None) -> np.ndarray:
    """X as valid rows of the space. Anything else is refused."""
    try:
        return space.check(X)
    except InputError as error:
        refuse(error, meter)
