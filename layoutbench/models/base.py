"""What every farm model provides, and what one may offer beyond that."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from layoutbench.errors import InputError
from layoutbench.farm.boundary import Boundary
from layoutbench.farm.grid import Grid
from layoutbench.farm.layout import Fleet, Layout, LayoutBatch
from layoutbench.farm.rose import Rose
from layoutbench.farm.turbine import Turbine
from layoutbench.spec import Bits, Floats

if TYPE_CHECKING:
    from layoutbench.models.kernels.response import Curves
    from layoutbench.models.kernels.tables import Tabled
    from layoutbench.models.kernels.wake_table import Wakes
    from layoutbench.models.moves import GridState, SlotState


class Effort(NamedTuple):
    """Rough times that follow from a model's size alone. They set default budgets."""

    evaluation_ns: float
    move_ns: float | None  # None if the model has no incremental evaluator there


class PowerParts(NamedTuple):
    """The mean power of a batch of layouts, split in two ways."""

    each_kw: Floats  # (layouts, slots or targets)
    direction_kw: Floats  # (layouts, directions), of our turbines together


class Superposition(NamedTuple):
    """The main type's power, as curves of the superposed deficits of pairs of turbines."""

    wakes: "Wakes"
    ct: float
    is_linear: bool  # otherwise it is the root of the sum of squares
    rose: Rose
    curves: "Curves"


class FarmModel(ABC):
    """Layouts go in, and each turbine's mean power comes out.

    A model must provide `turbine_power_kw`. Every other method has a default. Moves, a gradient,
    power by direction, bounds and pictures are separate offers. A caller asks for the offer, and
    never for the class.

    Attributes:
        fleet: The types of turbine, and the turbines that stand already.
        has_line_bound: Whether `bounds/lines.py` may bound its power on a grid.
        runs_outside_code: Whether it calls a user's Python function, or another program.
    """

    has_line_bound = False
    runs_outside_code = False

    def __init__(self, fleet: Fleet) -> None:
        for name, turbine in fleet.types.items():
            if turbine.diameter_m is None:
                table = "turbine" if turbine is fleet.main else f"types.{name}"
                raise InputError(
                    f"the turbine has no rotor diameter: set diameter_m under [{table}], or"
                    f" {table}.diameter_m"
                )
        self.fleet = fleet

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """A model never changes, so copies of a problem share it and its tables."""
        return self

    @property
    def turbine(self) -> Turbine:
        """The main type."""
        return self.fleet.main

    @property
    def diameter_m(self) -> float:
        """The largest rotor that a new turbine may have."""
        return max(float(self.fleet.types[name].diameter_m or 0.0) for name in self.fleet.choose)

    @abstractmethod
    def turbine_power_kw(self, layout: Layout) -> Floats:
        """The mean power of each turbine of the layout, the fixed ones included.

        Nobody reads that of a neighbour's turbine, so a model may give 0 for it.
        """

    def free_power_kw(self, layout: Layout) -> Floats:
        """The mean power that each turbine would have with no other around it."""
        return np.array([self.turbine_power_kw(layout.alone(n))[0] for n in range(len(layout))])

    def batch_power_kw(self, batch: LayoutBatch) -> Floats:
        """The mean power in each slot of each layout, (layouts, slots).

        It is 0 in an empty slot.
        """
        power_kw = np.zeros(batch.type_index.shape)
        for row, types in enumerate(batch.type_index):
            if (types >= 0).any():
                power_kw[row, types >= 0] = self.turbine_power_kw(batch.layout(row, self.fleet))
        return power_kw

    def repeated_power_kw(self, batch: LayoutBatch) -> Callable[[], Floats]:
        """`batch_power_kw` as a function, for one layout whose coordinates are changed in place.

        A subclass may keep its work arrays, and return the same array each time.
        """
        return partial(self.batch_power_kw, batch)

    @property
    def lone_kw(self) -> Floats | None:
        """Each type's mean power without wakes, or None if that may depend on the place."""
        return None

    def directions(self) -> tuple[Floats, Floats] | None:
        """The wind directions that are computed and their shares of the year, if they are known."""
        return None

    def power_directions(self) -> tuple[Floats, Floats] | None:
        """The directions of `power_by_direction` and their shares, or None if that is not offered."""
        return None

    def power_by_direction(self, batch: LayoutBatch) -> PowerParts:
        """`batch_power_kw`, with each direction's part of our turbines' mean power."""
        raise NotImplementedError

    def zeros_by_direction(self, layouts: int) -> Floats:
        """An array for `power_by_direction` to fill, (layouts, directions)."""
        directions = self.power_directions()
        assert directions is not None
        return np.zeros((layouts, len(directions[0])))

    def on_grid(self, grid: Grid, turbines: int) -> "GridModel":
        """The model for layouts on a grid. `turbines` is a typical count."""
        return GridModel(self, grid)

    def moves(self, counted: Bits, box: tuple[Floats, Floats]) -> "SlotState | None":
        """An incremental evaluator off the grid, or None.

        `counted` marks the slots that are ours. `box` gives the south-west and north-east corners
        of where a new turbine may stand.
        """
        return None

    @property
    def has_gradient(self) -> bool:
        return False

    def power_gradient(self, layout: Layout) -> tuple[float, Floats]:
        """The mean kW of our turbines and its derivatives, (new turbines, 2), where `has_gradient`."""
        raise NotImplementedError

    def most_power_kw(self, layout: Layout) -> Floats | None:
        """An upper bound on each turbine's power in any layout, or None if none is known."""
        return None

    def superposition(self) -> Superposition | None:
        """None unless each deficit depends on its pair alone, and all places have one climate."""
        return None

    def wake_map(self, layout: Layout, x: Floats, y: Floats, direction_deg: float) -> Floats | None:
        """The wake deficit (0 to 1) at the points (x, y) of a picture, or None."""
        return None

    def check_points(self, xy: Floats, what: str) -> None:  # noqa: B027
        """Raise InputError if the model has no data at one of the points. `what` names them."""

    def check_results(self) -> None:  # noqa: B027
        """Raise InputError if a user's code has failed inside a kernel, which cannot raise."""

    def warnings(self) -> list[str]:
        """What it has warned of so far, for results and reports."""
        return []

    def check_grid(self, grid: Grid) -> None:  # noqa: B027
        """Raise InputError if the grid is too large for the model and its fixed turbines."""

    def check_boundary(self, boundary: Boundary) -> None:  # noqa: B027
        """Raise InputError if the model has no data for a part of the site."""

    def effort(self, turbines: float, on_grid: bool) -> Effort:
        """How long this many new turbines take to score. An unknown model is taken to be slow."""
        return Effort(evaluation_ns=1e8, move_ns=None)


class GridModel:
    """A farm model for layouts that are rows of bits.

    A row has one bit for each place: a layer of the grid's cells for each type that may be chosen.
    This class asks the farm model about one layout at a time. A subclass may know a faster way.
    """

    has_tables = False

    def __init__(self, model: FarmModel, grid: Grid) -> None:
        self.model = model
        fleet = model.fleet
        self.place_xy = np.tile(grid.centres(), (len(fleet.choices), 1))
        self.place_type = np.repeat(fleet.choices, grid.cells)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    @property
    def tables(self) -> "Tabled":
        """The tables in which kernels look up every wake, where `has_tables`."""
        raise NotImplementedError

    def _layout(self, x: Bits) -> Layout:
        return self.model.fleet.indexed_layout(self.place_xy[x], self.place_type[x])

    def _targets(self, x: Bits) -> Bits:
        """Which of the places and of our fixed turbines hold a turbine."""
        return np.append(x, np.ones(self.model.fleet.fixed.counted.sum(), dtype=bool))

    def _our_power_kw(self, x: Bits) -> Floats:
        layout = self._layout(x)
        return self.model.turbine_power_kw(layout)[layout.counted] if len(layout) else np.zeros(0)

    def farm_power_kw(self, X: Bits) -> Floats:
        """The mean power of our turbines in each layout, (layouts,)."""
        return np.array([self._our_power_kw(x).sum() for x in X])

    def each_power_kw(self, X: Bits) -> Floats:
        """For each layout, the mean power at each place and then of each of our fixed turbines."""
        each_kw = np.zeros((len(X), X.shape[1] + self.model.fleet.fixed.counted.sum()))
        for row, x in zip(each_kw, X, strict=True):
            row[self._targets(x)] = self._our_power_kw(x)
        return each_kw

    def power_by_direction(self, X: Bits) -> PowerParts:
        """`each_power_kw`, with each direction's part of our turbines' mean power."""
        each_kw = np.zeros((len(X), X.shape[1] + self.model.fleet.fixed.counted.sum()))
        direction_kw = self.model.zeros_by_direction(len(X))
        for row, x in enumerate(X):
            if len(layout := self._layout(x)):
                parts = self.model.power_by_direction(LayoutBatch.of(layout))
                each_kw[row, self._targets(x)] = parts.each_kw[0, layout.counted]
                direction_kw[row] = parts.direction_kw[0]
        return PowerParts(each_kw, direction_kw)

    def free_power_kw(self, x: Bits) -> Floats:
        """The power without wakes of one layout's turbines, and then of our fixed ones."""
        layout = self._layout(x)
        return self.model.free_power_kw(layout)[layout.counted]

    def most_power_kw(self) -> Floats | None:
        """What a turbine at each place cannot pass, or None if that is not known."""
        places = len(self.place_xy)
        most_kw = self.model.most_power_kw(self._layout(np.ones(places, dtype=bool)))
        return None if most_kw is None else most_kw[:places]

    def moves(self) -> "GridState | None":
        """An incremental evaluator, or None."""
        return None
