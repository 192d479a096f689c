"""`capacity`: the rated power of our turbines together."""

from collections.abc import Callable

import numpy as np

from layoutbench.errors import InputError
from layoutbench.objectives.base import BuiltInObjective, Need, Offer, Setting, Term
from layoutbench.spec import Integers


class Capacity(BuiltInObjective):
    """It mostly serves as a limit, such as that of a grid connection."""

    label = "capacity"
    unit = "MW"
    maximize = False
    needs = Need.TOTALS
    offers = Offer.KERNEL | Offer.GRADIENT | Offer.BOUND
    lowest = 0.0

    def term(self, setting: Setting) -> Term:
        # Not at the top, so that `show` and reading a study need no numba.
        from layoutbench.objectives.capacity_kernel import Ratings, rated_mw

        fleet = setting.fleet
        for index in (*fleet.choices, *fleet.fixed.type_index[fleet.fixed.counted]):
            if fleet.turbines[index].rated_kw is None:
                raise InputError(
                    f"capacity: the turbine type {fleet.names[index]!r} has no rated power; give"
                    " its power curve a `rated_kw`"
                )
        type_kw = np.array([turbine.rated_kw or 0.0 for turbine in fleet.turbines])
        return Term(rated_mw, Ratings(type_kw, fleet.sum_over_own_fixed(type_kw)))

    def slope(self, setting: Setting, by_type: Integers) -> Callable[[float], float]:
        return lambda power_kw: 0.0
