"""A user's objective in plain Python."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from layoutbench.errors import InputError
from layoutbench.objectives.base import Need, Objective, Offer, Setting
from layoutbench.objectives.farms import Farms
from layoutbench.objectives.needs import OF_TYPES, check_stated
from layoutbench.spec import Floats


class FunctionObjective(Objective):
    """A `function(farms, **parameters)`, which returns one value a farm.

    Attributes:
        name: What errors call it. Its label is its title, if it has one.
        named_needs: The names in `objectives/needs.py` that it has asked for.
    """

    needs = Need.TOTALS  # Farms works out the rest when it is asked
    offers = Offer.NOTHING

    def __init__(
        self,
        function: Callable[..., Any],
        name: str,
        unit: str = "",
        maximize: bool = True,
        parameters: Mapping[str, Any] | None = None,
        needs: Sequence[str] = (),
        title: str = "",
    ) -> None:
        self.function, self.parameters = function, parameters or {}
        self.name, self.named_needs = name, tuple(needs)
        vars(self).update(label=title or name, unit=unit, maximize=maximize)
        if "direction_kw" in needs:
            vars(self).update(needs=self.needs | Need.DIRECTION_POWER)

    def suited_to(self, setting: Setting) -> Objective:
        """Raises InputError if the problem cannot give one of its needs."""
        for need in self.named_needs:
            try:
                if need in OF_TYPES:
                    check_stated(setting.fleet, need)
                else:
                    setting.wind_rose()
            except InputError as error:
                raise InputError(
                    f"the objective {self.name!r} needs `{need}`, but {error}"
                ) from None
        return self

    def values(self, farms: Farms) -> Floats:
        values = np.asarray(self.function(farms, **self.parameters), dtype=float)
        if values.shape != farms.power_kw.shape:
            raise InputError(
                f"the objective {self.name!r} returned the shape {values.shape} for "
                f"{len(farms.power_kw)} farms; return one number a farm"
            )
        return values
