"""The turbines of a farm: their types, the fixed ones, and the positions of the new ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import StrictBool, model_validator

from layoutbench.errors import InputError, unknown
from layoutbench.farm.constants import MAX_TURBINES
from layoutbench.farm.turbine import Turbine
from layoutbench.spec import COORDINATES, Array, Bits, Floats, Integers, Spec

MAIN = "main"  # the name of the type under [turbine]
ABSENT = -1  # in place of a type's index: this slot holds no turbine


class FixedTurbines(Spec):
    """A group of turbines that stand already.

    They are ours if `counted`, and otherwise a neighbour's.
    """

    x: Annotated[Array, COORDINATES]
    y: Annotated[Array, COORDINATES]
    types: tuple[str, ...]
    counted: StrictBool = False

    @model_validator(mode="after")
    def _one_value_a_turbine(self) -> Self:
        if self.x.ndim != 1 or self.x.shape != self.y.shape or not 1 <= len(self.x) <= MAX_TURBINES:
            raise ValueError(
                f"x and y must be two lists of one length, from 1 to {MAX_TURBINES:,} turbines"
            )
        if len(self.types) != len(self.x):
            raise ValueError(
                f"type must be one name, or one for each of the {len(self.x)} turbines"
            )
        return self


@dataclass(frozen=True, eq=False)
class Fleet:
    """All that a problem says about turbines, apart from the places of the new ones.

    Attributes:
        types: Each type by its name. The first is the main type.
        choose: The names of the types that a new turbine may have.
        fixed_groups: The turbines that stand already.
        max_turbines: The most new turbines where their number is free, or None if only the site
            limits it.
        min_turbines: The fewest new turbines where their number is free.
    """

    types: Mapping[str, Turbine]
    choose: tuple[str, ...] = (MAIN,)
    fixed_groups: tuple[FixedTurbines, ...] = ()
    max_turbines: int | None = None
    min_turbines: int = 1

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self.types)

    @cached_property
    def turbines(self) -> tuple[Turbine, ...]:
        return tuple(self.types.values())

    @property
    def main(self) -> Turbine:
        return self.turbines[0]

    @cached_property
    def choices(self) -> Integers:
        """The index of each type that a new turbine may have."""
        return self.index_of(self.choose)

    @cached_property
    def cost(self) -> Floats:
        """For each type, the number of turbines that one of it counts as in a cost."""
        return np.array([turbine.cost for turbine in self.turbines])

    @cached_property
    def fixed(self) -> "Layout":
        """The turbines that stand already, as a layout with no new ones."""
        groups = self.fixed_groups
        xy = np.vstack(
            [np.zeros((0, 2)), *(np.column_stack([group.x, group.y]) for group in groups)]
        )
        type_index = self.index_of([name for group in groups for name in group.types])
        counted = np.array([group.counted for group in groups for _ in group.types], dtype=bool)
        return Layout(self, xy, type_index, counted, new=0)

    def sum_over_own_fixed(self, by_type: Floats) -> float:
        """The sum of a figure that each type has, over the fixed turbines that are ours."""
        return float(by_type[self.fixed.type_index[self.fixed.counted]].sum())

    @property
    def is_plain(self) -> bool:
        """Whether every turbine is new and of the main type."""
        return self.choose == (MAIN,) and not self.fixed_groups

    def index_of(self, names: Sequence[str]) -> Integers:
        """The index of each named type. An unknown name raises InputError."""
        index = {name: n for n, name in enumerate(self.names)}
        for name in names:
            if name not in index:
                raise InputError(
                    f"{unknown('turbine type', name, index)} A type is defined under [types.NAME]."
                )
        return np.array([index[name] for name in names], dtype=np.int64)

    def layout(self, xy: ArrayLike, types: Sequence[str] | None = None) -> "Layout":
        """New turbines at these points, with the fixed ones beside them.

        Args:
            xy: The coordinates of the new turbines, (turbines, 2).
            types: The name of each one's type. By default all have the first type that may be
                chosen.

        Raises:
            InputError: If the coordinates are not finite pairs, or a type is unknown or missing.
        """
        points = as_points(xy)
        if types is None:
            return self.indexed_layout(points, np.full(len(points), self.choices[0]))
        if isinstance(types, str) or not hasattr(types, "__len__") or len(types) != len(points):
            raise InputError(
                f"turbine_types must be a list with one name for each of the {len(points)} turbines"
            )
        return self.indexed_layout(points, self.index_of([str(name) for name in types]))

    def indexed_layout(self, xy: Floats, type_index: Integers) -> "Layout":
        """As `layout`, from checked coordinates and the indices of the types."""
        fixed = self.fixed
        return Layout(
            fleet=self,
            xy=np.concatenate([xy, fixed.xy]),
            type_index=np.concatenate([type_index, fixed.type_index]),
            counted=np.concatenate([np.ones(len(xy), dtype=bool), fixed.counted]),
            new=len(xy),
        )


@dataclass(frozen=True, eq=False)
class Layout:
    """Every turbine of one farm: first the new ones, then those that stand already.

    Attributes:
        xy: East and north in metres, (turbines, 2).
        type_index: Each turbine's place among the fleet's types.
        counted: Whether each turbine is ours. A neighbour's turbine wakes and is waked, but earns
            nothing.
        new: How many of the turbines are new.
    """

    fleet: Fleet
    xy: Floats
    type_index: Integers
    counted: Bits
    new: int

    def __len__(self) -> int:
        return len(self.xy)

    @property
    def types(self) -> list[str]:
        """The name of each turbine's type."""
        return [self.fleet.names[index] for index in self.type_index]

    @property
    def diameter_m(self) -> Floats:
        """Each turbine's rotor diameter."""
        return np.array([turbine.diameter_m for turbine in self.fleet.turbines], dtype=float)[
            self.type_index
        ]

    @property
    def hub_height_m(self) -> Floats:
        """Each turbine's hub height, or NaN where the problem does not state it."""
        return np.array([turbine.hub_height_m for turbine in self.fleet.turbines], dtype=float)[
            self.type_index
        ]

    @property
    def new_xy(self) -> Floats:
        return self.xy[: self.new]

    @property
    def new_types(self) -> list[str]:
        return self.types[: self.new]

    def ends_with(self, fixed: "Layout") -> bool:
        """Whether the turbines after the new ones are just these."""
        rest = slice(self.new, None)
        return len(self) - self.new == len(fixed) and bool(
            not len(fixed)
            or (
                (self.xy[rest] == fixed.xy).all()
                and (self.type_index[rest] == fixed.type_index).all()
                and (self.counted[rest] == fixed.counted).all()
            )
        )

    def alone(self, turbine: int) -> "Layout":
        """One of the turbines, with no other around it."""
        one = slice(turbine, turbine + 1)
        return Layout(self.fleet, self.xy[one], self.type_index[one], np.ones(1, dtype=bool), new=1)


class LayoutBatch(NamedTuple):
    """Many layouts as flat arrays, for kernels.

    Each has the same slots: for new turbines, then for the fixed ones.

    An empty slot has the type ABSENT and NaN for its coordinates, so that no comparison of
    distances finds it.
    """

    xy: Floats  # (layouts, slots, 2)
    type_index: Integers  # (layouts, slots)

    @classmethod
    def of(cls, layout: Layout) -> "LayoutBatch":
        """A batch of one layout."""
        return cls(
            np.ascontiguousarray(layout.xy[None]), np.ascontiguousarray(layout.type_index[None])
        )

    def layout(self, row: int, fleet: Fleet) -> Layout:
        """One row, without its empty slots."""
        new_slots = self.xy.shape[1] - len(fleet.fixed)
        built = np.flatnonzero(self.type_index[row, :new_slots] != ABSENT)
        return fleet.indexed_layout(self.xy[row, built], self.type_index[row, built])


def as_points(xy: ArrayLike) -> Floats:
    """A user's coordinates as a (turbines, 2) array. Anything else raises InputError."""
    try:
        points = np.array(xy, dtype=float)
    except (TypeError, ValueError):
        raise InputError("a layout must be rows of two numbers, x and y") from None
    if points.size == 0:
        return points.reshape(0, 2)
    if (
        points.ndim != 2
        or points.shape[1] != 2
        or not np.isfinite(points).all()
        or len(points) > MAX_TURBINES
    ):
        raise InputError(
            f"a layout must be up to {MAX_TURBINES:,} rows of finite (x, y), not the shape"
            f" {points.shape}"
        )
    return points
