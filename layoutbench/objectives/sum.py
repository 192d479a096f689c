"""`sum`: the weighted sum of other objectives, which may be plugins."""

import operator
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, StrictBool, StrictFloat

from layoutbench.objectives.base import BuiltInObjective, Need, Objective, Offer, Setting, Term
from layoutbench.spec import Integers, Spec


class Summand(Spec):
    """An objective's table, with its `weight`."""

    model_config = ConfigDict(extra="allow")

    name: str
    weight: StrictFloat = 1.0


def _some_tables(value: Any) -> Any:
    is_list = isinstance(value, list | tuple)
    if not (is_list and value and all(isinstance(each, dict) for each in value)):
        raise ValueError('must list one table or more, such as { name = "energy", weight = 900 }')
    return value


class Sum(BuiltInObjective):
    """Each term has the value that it has alone, whichever way it is optimised alone.

    Attributes:
        terms: Tables of objectives, each with a `weight`, which is 1 by default.
        unit: The unit of the sum, for tables and figures.
        maximize: Whether higher is better.
    """

    label = "sum"

    terms: Annotated[tuple[Summand, ...], BeforeValidator(_some_tables)]
    unit: str = ""  # type: ignore[misc]
    maximize: StrictBool = True  # type: ignore[misc]
    _objectives: tuple[Objective, ...] = ()

    def of(self, objectives: Iterable[Objective]) -> Self:
        """A copy that holds the objective of each term. Only the catalogue can find plugins."""
        copy = self.model_copy()
        copy._objectives = tuple(objectives)
        return copy

    @property
    def summands(self) -> list[tuple[float, Objective]]:
        weights = [term.weight for term in self.terms]
        return list(zip(weights, self._objectives, strict=True))

    @property
    def needs(self) -> Need:  # type: ignore[override]
        return reduce(operator.or_, (each.needs for each in self._objectives))

    @property
    def offers(self) -> Offer:  # type: ignore[override]
        """What all terms offer. There is no bound if a weight turns a term against the sum."""
        offers = Offer.KERNEL | Offer.GRADIENT | Offer.BOUND
        for weight, objective in self.summands:
            offers &= objective.offers
            if weight and (weight > 0) != (objective.maximize == self.maximize):
                offers &= ~Offer.BOUND
        return offers

    def suited_to(self, setting: Setting) -> Objective:
        return self.of(each.suited_to(setting) for each in self._objectives)

    def term(self, setting: Setting) -> Term:
        # Not at the top, so that `show` and reading a study need no numba.
        from layoutbench.objectives.sum_kernel import sum_of

        kernels = [each.term(setting) for each in self._objectives]
        return sum_of(kernels, [term.weight for term in self.terms])

    def slope(self, setting: Setting, by_type: Integers) -> Callable[[float], float]:
        slopes = [(weight, each.slope(setting, by_type)) for weight, each in self.summands]
        return lambda power_kw: sum(weight * slope(power_kw) for weight, slope in slopes)

    def notes(self) -> list[str]:
        return [note for each in self._objectives for note in each.notes()]

    def warnings(self) -> list[str]:
        return [warning for each in self._objectives for warning in each.warnings()]
