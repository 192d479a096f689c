"""The base classes of objectives: their labels, their inputs and their optional methods."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import Flag, auto
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from layoutbench.errors import InputError
from layoutbench.farm.cables import Network
from layoutbench.farm.constants import MAX_TURBINES, TIE
from layoutbench.farm.layout import Fleet, Layout, as_points
from layoutbench.farm.polygon_map import PolygonMap
from layoutbench.farm.raster import Raster
from layoutbench.farm.site import Site
from layoutbench.objectives.farms import Farms
from layoutbench.spec import COORDINATES, Floats, Integers, Spec


class Need(Flag):
    """What a kernel reads of its Farm. The rest is not worked out, and may be empty."""

    TOTALS = 0  # `power_kw` and `by_type`, which are always there
    POSITIONS = auto()  # also `xy`, `types` and `slots`
    TURBINE_POWER = auto()  # also those, and `turbine_kw`
    DIRECTION_POWER = auto()  # also the positions, and `direction_kw`


class Offer(Flag):
    """What an objective can do, and by which of its methods."""

    NOTHING = 0
    KERNEL = auto()  # `term`, so that loops of moves run compiled. Without it, `values` is called
    GRADIENT = auto()  # `slope`
    BOUND = auto()  # it needs only the totals, and more power never makes it worse
    CABLES = auto()  # `cables`, for pictures and files
    CONTOURS = auto()  # `level_at` for pictures, and `readings` for results


class Farm(NamedTuple):
    """One farm with at least one new turbine, as a kernel sees it. A kernel must not change it.

    Its arrays hold our turbines: the new ones in no particular order, and then the fixed ones that
    are counted.
    """

    power_kw: float  # the mean power of our turbines together
    by_type: Integers  # (types,): the number of new turbines of each
    xy: Floats  # (turbines, 2)
    types: Integers  # (turbines,): each one's place among the fleet's types
    # (new turbines,): a number below `Setting.slots` that most turbines keep from one move to the
    # next. A kernel may keep what it has worked out for a turbine under it.
    slots: Integers
    turbine_kw: Floats  # (turbines,)
    direction_kw: Floats = np.zeros(0)  # each one's part of `power_kw`, by `Setting.directions`


_NO_INTEGERS = np.zeros(0, dtype=np.int64)
EXAMPLE_FARM = Farm(0.0, _NO_INTEGERS, np.zeros((0, 2)), _NO_INTEGERS, _NO_INTEGERS, np.zeros(0))


@dataclass(frozen=True)
class Setting:
    """What an objective may know of its problem.

    Attributes:
        fleet: The types of turbine, and the turbines that stand already.
        slots: The most new turbines that a Farm will have.
        lone_kw: Gives each type's mean power without wakes, or None if that depends on the place.
        directions: Gives the wind directions and their shares of the year. It is None, or gives
            None, if the farm model has no power by direction.
    """

    fleet: Fleet
    slots: int
    lone_kw: Callable[[], Floats | None]
    directions: Callable[[], tuple[Floats, Floats] | None] | None = None

    def wind_rose(self) -> tuple[Floats, Floats]:
        """What `directions` gives. Raises InputError if that is nothing."""
        found = self.directions() if self.directions else None
        if found is None:
            raise InputError(
                "a farm model that is a function gives no wind directions, and no power by"
                " direction. Use a built-in wake model, PyWake or FLORIS"
            )
        return found


class Term(NamedTuple):
    """A `@kernel` that is called as `kernel(data, farm)`, and the Bundle that is its `data`.

    It returns the value as a float, or infinity or NaN if the farm has none. Each thread gets a Term
    of its own, so `data` may hold work arrays.
    """

    kernel: Any
    data: Any


class Landmarks(NamedTuple):
    """The points of the site that an objective is about."""

    key: str  # that gives them
    name: str  # of one, in a legend
    xy: Floats
    farthest_m: float  # from the site; further ones are taken to be in another coordinate system


class Reading(NamedTuple):
    """The level that a layout causes at one landmark, and the most that is allowed there."""

    name: str
    x: float
    y: float
    level: float
    limit: float | None

    @property
    def excess(self) -> float:
        return -math.inf if self.limit is None else self.level - self.limit

    @property
    def is_over(self) -> bool:
        return self.excess > TIE * abs(self.limit or 1.0)


class Place(NamedTuple):
    """The site and our fixed turbines, which the files of an objective must cover."""

    site: Site
    own_fixed_xy: Floats

    @property
    def crs(self) -> str | None:
        return self.site.boundary.crs if self.site.boundary else None


class Objective:
    """The base of all objectives.

    Attributes:
        label, unit: Its name and unit in tables and figures.
        maximize: Whether higher is better.
        lowest: A value that no farm falls below, which limits the scale of a front.
    """

    label: ClassVar[str]
    unit: ClassVar[str]
    maximize: ClassVar[bool]
    needs: ClassVar[Need]
    offers: ClassVar[Offer] = Offer.KERNEL
    lowest: ClassVar[float] = -math.inf

    def suited_to(self, setting: Setting) -> "Objective":
        """The objective to use for this problem: itself, unless its kernel does not apply."""
        return self

    def term(self, setting: Setting) -> Term:
        """Its kernel. It may raise InputError if the problem does not suit it."""
        raise NotImplementedError

    def values(self, farms: Farms) -> Floats:
        """The value of each farm, worked out in Python."""
        raise NotImplementedError

    def slope(self, setting: Setting, by_type: Integers) -> Callable[[float], float]:
        """Its derivative by the farm's power, as a function of that power, at these counts."""
        raise NotImplementedError

    def as_upper_limit(self, most: float | None) -> tuple["Objective", float | None]:
        """The objective and the upper bound to use for a limit whose `max` is `most`."""
        return self, most

    def cables(self, layout: Layout) -> Network:
        raise NotImplementedError

    def level_at(self, layout: Layout, points: Floats) -> Floats:
        """What the layout causes at each of the (..., 2) points, in the objective's unit.

        The page of a front takes it for decibels that follow from each turbine's type and distance.
        """
        raise NotImplementedError

    def readings(self, layout: Layout) -> list[Reading]:
        """One for each landmark, where it offers contours."""
        return []

    @property
    def summands(self) -> list[tuple[float, "Objective"]]:
        """The weight and the objective of each term, if it is a sum."""
        return []

    @property
    def landmarks(self) -> Landmarks | None:
        return None

    @property
    def backdrop(self) -> Raster | PolygonMap | None:
        """A map that pictures draw under the layout."""
        return None

    def notes(self) -> list[str]:
        """Notes on its settings, which are logged when the problem is loaded."""
        return []

    def warnings(self) -> list[str]:
        """Warnings about implausible settings."""
        return []


def without_sums(objectives: Iterable[Objective]) -> list[Objective]:
    """The objectives, with the terms of each sum in its place."""
    found = []
    for objective in objectives:
        found += without_sums(term for _, term in objective.summands) or [objective]
    return found


class BuiltInObjective(Spec, Objective, ABC):
    """An objective whose fields are its keys in an entry.

    Attributes:
        file_keys: The keys that may name a file, as a path or as a table with `file`. The path is
            looked for beside the entry, and `with_files_read` then reads it.
    """

    file_keys: ClassVar[tuple[str, ...]] = ()

    # Said again, since pydantic would otherwise take a subclass's values for fields.
    label: ClassVar[str]
    unit: ClassVar[str]
    maximize: ClassVar[bool]
    needs: ClassVar[Need]
    offers: ClassVar[Offer] = Objective.offers
    lowest: ClassVar[float] = Objective.lowest

    @classmethod
    def __pydantic_init_subclass__(cls, **keys: Any) -> None:
        """A class that leaves a piece out fails at import, unless it names ABC among its bases."""
        if ABC in cls.__bases__:
            return
        required = [key for key in ("label", "unit", "maximize") if key not in cls.model_fields]
        missing = [key for key in (*required, "needs") if not hasattr(cls, key)]
        if inspect.isabstract(cls):
            missing += sorted(cls.__abstractmethods__)
        offers = cls.offers if isinstance(cls.offers, Offer) else Offer.NOTHING  # or a property
        offered = [name for offer, name in _METHODS.items() if offer in offers]
        missing += [name for name in offered if getattr(cls, name) is getattr(Objective, name)]
        if missing:
            raise TypeError(f"the objective {cls.__name__} lacks {', '.join(missing)}")

    @classmethod
    def with_files_read(cls, table: dict[str, Any], place: Place) -> dict[str, Any]:
        """Its keys with plain values in place of files, as a definition stores them."""
        return table

    @abstractmethod
    def term(self, setting: Setting) -> Term: ...


_METHODS = {Offer.GRADIENT: "slope", Offer.CABLES: "cables", Offer.CONTOURS: "level_at"}


def _as_pairs(value: Any) -> list[list[float]]:
    try:
        return as_points(value).tolist()
    except InputError:
        raise ValueError(
            "must be a file, or a list of points in the site's metres such as"
            f" [[900, 1500], [0, 2400]], with {MAX_TURBINES:,} points at most"
        ) from None


# The type of a key that lists points of the site.
Points = Annotated[tuple[tuple[float, float], ...], BeforeValidator(_as_pairs), COORDINATES]


def as_array(points: Points) -> Floats:
    return np.array(points, dtype=float).reshape(-1, 2)


def names_a_file(value: object) -> bool:
    return isinstance(value, str | Path) or (isinstance(value, Mapping) and "file" in value)
