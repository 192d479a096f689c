"""`problem.walk(x)`: a layout whose turbines a user's algorithm moves one at a time."""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from layoutbench.errors import InputError
from layoutbench.farm.layout import ABSENT, LayoutBatch
from layoutbench.problems.run_meter import RunMeter, checked_rows, refuse
from layoutbench.problems.trials import GridTrials, Outcome, SlotTrials, Trials
from layoutbench.spaces.base import LayoutSpace, Space
from layoutbench.spaces.continuous import ContinuousSpace
from layoutbench.spaces.grid import GridSpace
from layoutbench.spec import Floats

Value = float | Floats  # F: a number, or an array where there are several objectives
Trial = tuple[Outcome, Callable[[], None]]  # what a change gives, and how to keep it


class Walk(ABC):
    """A feasible layout under the incremental evaluator, which is far faster than `evaluate`.

    Each `try_*` method returns F after the change, or None if a rule forbids it. A change that is
    scored costs one evaluation, and one that the site's rules forbid costs nothing. The layout
    stays as it is until `keep` is called. Turbines are numbered from 0, in the order of `xy`.

    Attributes:
        f: F of the layout as it stands. Lower is better.
        violation: How far it passes the problem's `limits`, or 0. While it passes them, a change
            is forbidden only if it passes them further.
    """

    def __init__(self, meter: RunMeter | None, space: LayoutSpace, start: Outcome) -> None:
        self._meter, self._fleet, self._most = meter, space.fleet, space.most_turbines
        self._free_count, self._fewest = space.turbines is None, space.fewest_turbines
        self._trial: Trial | None = None
        self.f, self.violation = self._value(start), start.violation

    @property
    @abstractmethod
    def x(self) -> np.ndarray:
        """The decision vector."""

    @property
    @abstractmethod
    def xy(self) -> Floats:
        """The coordinates of the new turbines, (turbines, 2).

        A move leaves their order as it is.
        """

    @property
    def types(self) -> list[str]:
        """The name of each turbine's type."""
        return [self._fleet.names[self._type_of(turbine)] for turbine in range(len(self))]

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def _type_of(self, turbine: int) -> int: ...

    @abstractmethod
    def _try(self, turbine: int | None, point: Floats | None, type_index: int) -> Trial | None:
        """Score a change, unless the site forbids it.

        No turbine means adding, and no point removing.
        """

    def try_move(
        self, turbine: int, xy: ArrayLike, turbine_type: str | None = None
    ) -> Value | None:
        """Try the turbine at the point `xy`, which on a grid is the centre of a cell.

        With `turbine_type` it also changes its type.

        Raises:
            InputError: If there is no such turbine or type, or `xy` is not two finite numbers.
        """
        index = self._index(turbine)
        type_index = self._type_of(index) if turbine_type is None else self._type(turbine_type)
        return self._hold_trial(self._try(index, self._point(xy), type_index))

    def try_add(self, xy: ArrayLike, turbine_type: str | None = None) -> Value | None:
        """Where the count is free, try one more turbine. If it is kept, it is the last one."""
        point, type_index = self._point(xy), self._type(turbine_type or self._fleet.choose[0])
        allowed = self._free_count and len(self) < self._most
        return self._hold_trial(self._try(None, point, type_index) if allowed else None)

    def try_remove(self, turbine: int) -> Value | None:
        """Where the count is free, try the farm without a turbine. The later ones then move up."""
        index = self._index(turbine)
        allowed = self._free_count and len(self) > self._fewest
        return self._hold_trial(self._try(index, None, ABSENT) if allowed else None)

    def keep(self) -> None:
        """Take the change that was tried last.

        Raises:
            InputError: If that change was forbidden, or has been kept already.
        """
        if self._trial is None:
            self._refuse("keep() needs a change that was just tried, and that gave a value")
        outcome, take = self._trial
        take()
        self.f, self.violation, self._trial = self._value(outcome), outcome.violation, None

    def _refuse(self, message: str) -> NoReturn:
        refuse(InputError(message), self._meter)

    @staticmethod
    def _value(outcome: Outcome) -> Value:
        return float(outcome.F[0]) if len(outcome.F) == 1 else outcome.F.copy()

    def _hold_trial(self, trial: Trial | None) -> Value | None:
        if trial is None or trial[0].violation > self.violation:
            self._trial = None
            return None
        self._trial = trial
        return self._value(trial[0])

    def _index(self, turbine: int) -> int:
        try:
            return range(len(self))[operator.index(turbine)]
        except (TypeError, IndexError):
            last = len(self) - 1
            self._refuse(f"turbine must be a whole number from 0 to {last}, not {turbine!r}")

    def _type(self, name: str) -> int:
        if name not in self._fleet.choose:
            self._refuse(f"the type must be one of {', '.join(self._fleet.choose)}, not {name!r}")
        return self._fleet.names.index(name)

    def _point(self, xy: ArrayLike) -> Floats:
        try:
            point = np.array(xy, dtype=float).reshape(2)
        except (TypeError, ValueError):
            point = np.full(2, math.nan)
        if not np.isfinite(point).all():
            self._refuse(f"a turbine's place must be two finite numbers, x and y, not {xy!r}")
        return point


class _GridWalk(Walk):
    def __init__(self, trials: GridTrials, space: GridSpace, x: np.ndarray) -> None:
        self._space, self._bits = space, x.copy()
        self._places: list[int] = space.places(space.layout(x)).tolist()
        self._trials = trials
        super().__init__(trials.meter, space, self._trials.start(self._bits))

    @property
    def x(self) -> np.ndarray:
        return self._bits.copy()

    @property
    def xy(self) -> Floats:
        return self._space.centres[np.array(self._places) % self._space.grid.cells]

    def __len__(self) -> int:
        return len(self._places)

    def _type_of(self, turbine: int) -> int:
        return int(self._fleet.choices[self._places[turbine] // self._space.grid.cells])

    def _try(self, turbine: int | None, point: Floats | None, type_index: int) -> Trial | None:
        space, cells = self._space, self._space.grid.cells
        leaving = [] if turbine is None else [self._places[turbine]]
        coming = []
        if point is not None:
            cell = space.free_cell(self._bits, point, leaving[0] if leaving else None)
            if cell is None:
                return None
            coming = [self._fleet.choose.index(self._fleet.names[type_index]) * cells + cell]
        flips = np.array([] if leaving == coming else leaving + coming, dtype=np.int64)
        outcome = self._trials.try_places(self._bits, np.array(self._places), flips)

        def take() -> None:
            self._trials.keep_places()
            self._bits[flips] ^= True
            first = len(self._places) if turbine is None else turbine
            self._places[first : first + 1] = coming

        return outcome, take


class _ContinuousWalk(Walk):
    def __init__(self, trials: SlotTrials, space: ContinuousSpace, x: np.ndarray) -> None:
        self._space = space
        batch = space.batch(x[None])
        self._xy, self._types = batch.xy[0].copy(), batch.type_index[0].copy()
        self._slots: list[int] = np.flatnonzero(self._types[: space.slots] != ABSENT).tolist()
        self._trials = trials
        super().__init__(trials.meter, space, self._trials.start(self._xy, self._types))

    @property
    def x(self) -> np.ndarray:
        return self._space.vectors(LayoutBatch(self._xy[None], self._types[None]))[0]

    @property
    def xy(self) -> Floats:
        return self._xy[self._slots]

    def __len__(self) -> int:
        return len(self._slots)

    def _type_of(self, turbine: int) -> int:
        return int(self._types[self._slots[turbine]])

    def _try(self, turbine: int | None, point: Floats | None, type_index: int) -> Trial | None:
        space = self._space
        slot = int(np.argmax(self._types == ABSENT)) if turbine is None else self._slots[turbine]
        x, y = (math.nan, math.nan) if point is None else point.tolist()
        if point is not None and not space.may_stand(self._xy, slot, point):
            return None
        outcome = self._trials.try_slot(self._xy, self._types, slot, x, y, type_index)

        def take() -> None:
            self._trials.keep_slot(slot, x, y, type_index)
            self._xy[slot], self._types[slot] = (x, y), type_index
            first = len(self._slots) if turbine is None else turbine
            self._slots[first : first + 1] = [] if point is None else [slot]

        return outcome, take


def start_walk(trials: Trials, space: Space, x: ArrayLike) -> Walk:
    """A walk from one decision vector."""
    assert isinstance(space, LayoutSpace)
    rows = checked_rows(x, space, trials.meter)
    faults = [f"x holds {len(rows)} layouts"]
    if len(rows) == 1:
        faults = space.violations(space.layout(rows[0]))
    if faults:
        message = f"a walk starts from one feasible layout, but {faults[0]}; use problem.repair"
        refuse(InputError(message), trials.meter)
    if trials.meter:
        trials.meter.note_use("walk")
    if isinstance(trials, GridTrials) and isinstance(space, GridSpace):
        return _GridWalk(trials, space, rows[0])
    assert isinstance(trials, SlotTrials) and isinstance(space, ContinuousSpace)
    return _ContinuousWalk(trials, space, rows[0])
