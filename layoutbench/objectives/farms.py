"""A batch of farms, as an objective that is written in Python sees it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from layoutbench.errors import InputError
from layoutbench.farm.constants import as_mwh
from layoutbench.farm.layout import Layout
from layoutbench.objectives.needs import by_type
from layoutbench.spec import Floats, Integers


class Farms:
    """A batch of farms, none empty, as an objective function sees it.

    Each attribute but `directions_deg` and `frequency` has one element a farm. All but `layouts`
    describe our turbines only: the new ones, and the fixed ones that are counted.
    """

    def __init__(
        self,
        power_kw: Floats,
        layouts: Callable[[], list[Layout]],
        free_kw: Callable[[Layout], float],
        wind_rose: Callable[[], tuple[Floats, Floats]],
        direction_kw: Floats | None,
    ) -> None:
        self.power_kw, self._layouts, self._free_kw = power_kw, layouts, free_kw
        self._wind_rose, self._direction_kw = wind_rose, direction_kw

    @cached_property
    def layouts(self) -> list[Layout]:
        """Every turbine with its type, a neighbour's too."""
        return self._layouts()

    @cached_property
    def xy(self) -> list[Floats]:
        """The (turbines, 2) coordinates."""
        return [layout.xy[layout.counted] for layout in self.layouts]

    @cached_property
    def turbines(self) -> Integers:
        return np.array([len(xy) for xy in self.xy])

    @cached_property
    def free_kw(self) -> Floats:
        """The power of the same turbines without wakes."""
        return np.array([self._free_kw(layout) for layout in self.layouts])

    @property
    def aep_mwh(self) -> Floats:
        return as_mwh(self.power_kw)

    def _of_types(self, need: str) -> list[Floats]:
        values = by_type(self.layouts[0].fleet, need)
        return [values[layout.type_index[layout.counted]] for layout in self.layouts]

    @cached_property
    def rated_kw(self) -> list[Floats]:
        """That of each turbine's type, in the order of `xy`. So are the next three."""
        return self._of_types("rated_kw")

    @cached_property
    def diameter_m(self) -> list[Floats]:
        return self._of_types("diameter_m")

    @cached_property
    def hub_height_m(self) -> list[Floats]:
        return self._of_types("hub_height_m")

    @cached_property
    def cost(self) -> list[Floats]:
        return self._of_types("cost")

    @cached_property
    def directions_deg(self) -> Floats:
        """Where the wind comes from, (directions,)."""
        return self._wind_rose()[0]

    @cached_property
    def frequency(self) -> Floats:
        """The share of the year of each of those directions."""
        return self._wind_rose()[1]

    @cached_property
    def direction_kw(self) -> Floats:
        """Each direction's part of the mean power, (farms, directions)."""
        if self._direction_kw is None:
            raise InputError(
                'an objective that reads farms.direction_kw must be registered with needs=["direction_kw"]'
            )
        return self._direction_kw
