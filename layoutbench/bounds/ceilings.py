"""An upper bound on each turbine's power in any layout, and the places that this rules out."""

import numpy as np

from layoutbench.bounds.terms import FREE, Terms
from layoutbench.models.kernels.response import Curves
from layoutbench.spec import Floats, Integers

METHOD = "the best cells, without wakes"


class Ceilings:
    """The bounds that leave out all wakes of new turbines.

    Attributes:
        wakes_can_help: Whether a wake can raise a turbine's power by more than a trifle.
    """

    def __init__(self, terms: Terms) -> None:
        response = terms.response
        curves, share = Curves(response.lower, response.coef), response.share[terms.column]
        curve = terms.point * response.stride + response.curve[terms.column]
        summed = terms.background * (1 - 1e-9)
        speed_share = np.maximum(1 - (summed if response.linear else np.sqrt(summed)), 0.0)
        most_kw = np.empty(len(curve))
        for each in np.unique(curve).tolist():
            most_kw[curve == each] = curves.most(each, speed_share[curve == each])
        target_kw = np.bincount(terms.target, share * most_kw)
        self.wakes_can_help = target_kw.sum() > 1.001 * (share @ curves(curve, speed_share))
        self._terms, self._place_kw = terms, target_kw[: terms.places]
        self._fixed_kw = target_kw[terms.places :].sum()
        self._falling_kw = [
            -np.sort(-self._place_kw[terms.group == group]) for group in range(terms.groups)
        ]

    def bounds_kw(self, counts: Integers) -> Floats:
        """For each row of counts by group, the sum of each group's highest ceilings."""
        sums = (np.append(0.0, np.cumsum(falling_kw)) for falling_kw in self._falling_kw)
        by_group = [each[count] for each, count in zip(sums, counts.T, strict=True)]
        return self._fixed_kw + np.sum(by_group, axis=0)

    def first_partial(self, counts: Integers, needed_kw: float) -> tuple[Integers, float]:
        """A partial layout in which those places are empty that would hold a farm to `needed_kw`.

        Also gives a bound on the layouts that build one of them.
        """
        rows = zip(self._falling_kw, counts, strict=True)
        last_kw = np.array([falling_kw[max(count - 1, 0)] for falling_kw, count in rows])
        shortfall_kw = np.maximum(last_kw[self._terms.group] - self._place_kw, 0.0)
        if_built_kw = self.bounds_kw(counts[None])[0] - shortfall_kw
        is_hopeless = if_built_kw <= needed_kw
        return np.where(is_hopeless, 0, FREE), if_built_kw[is_hopeless].max(initial=-np.inf)
