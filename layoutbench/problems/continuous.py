"""Turbines anywhere inside a boundary, a least distance apart."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from layoutbench.errors import InputError
from layoutbench.farm.boundary import Boundary
from layoutbench.farm.spacing import Spacing
from layoutbench.models.base import FarmModel
from layoutbench.objectives.base import Objective, Offer
from layoutbench.problems.base import LayoutProblem, offers_of
from layoutbench.problems.pymoo_rows import TURBINE_KW
from layoutbench.problems.run_meter import RunMeter
from layoutbench.problems.running import current_meter
from layoutbench.problems.trials import SlotTrials
from layoutbench.spaces.base import Counts
from layoutbench.spaces.continuous import ContinuousSpace
from layoutbench.spec import Floats


class ContinuousProblem(LayoutProblem):
    """A pymoo Problem whose variables are x1, y1, x2, y2, ... in metres.

    Choosing types adds one number from 0 to 1 for each turbine, and so does a free count. G has two
    columns whatever the count: metres too close, and metres outside the boundary. `min_turbines`
    adds one for the turbines too few, and so does each bound of a limit.

    `get_problem` builds one. To change F or add to G, subclass it, pass the constructor's
    arguments on, and register the class with `register_problem(name, use=ENTRY)`.

    Args:
        farm: The farm model.
        boundary: Where new turbines may stand.
        objectives: What is optimised.
        turbines: The number of new turbines, or None if it is free.
        spacing_m: The least distance between two turbines, or the ellipse around each.

    Raises:
        InputError: If the model has no data for a part of the site.
    """

    space: ContinuousSpace

    def __init__(
        self,
        farm: FarmModel,
        boundary: Boundary,
        objectives: Sequence[Objective],
        turbines: int | None,
        spacing_m: Spacing,
    ) -> None:
        super().__init__(
            farm, ContinuousSpace(boundary, farm.fleet, turbines, spacing_m), objectives
        )
        farm.check_boundary(boundary)
        self._counted = np.append(np.ones(self.space.slots, dtype=bool), farm.fleet.fixed.counted)

    def new_trials(self, meter: RunMeter | None) -> SlotTrials:
        box = self.space.box()
        state = self.farm.moves(self._counted, box) if self._may_bypass_evaluate else None
        return SlotTrials(meter, self._score_rows, self.farm_scorer, state)

    def _evaluate(self, X: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        space = self.space
        batch = space.batch(X)
        if self.farm_scorer.needs_direction_power:
            each_kw, direction_kw = self.farm.power_by_direction(batch)
        else:
            each_kw, direction_kw = self.farm.batch_power_kw(batch), None
        ours_kw = each_kw[:, self._counted] if len(self.fleet.fixed) else each_kw
        if TURBINE_KW in out:
            out[TURBINE_KW] = each_kw[:, : space.slots]
        power_kw = ours_kw.sum(axis=1)
        out.update(self.farm_scorer.of_rows(X, space.counts(X), power_kw, ours_kw, direction_kw))
        G = space.constraints(batch)
        out["G"] = np.hstack([G, out["G"]]) if self.farm_scorer.limits else G

    @property
    def has_gradient(self) -> bool:
        only_coordinates = self.n_var == 2 * self.space.slots
        has_slope = self.n_obj == 1 and Offer.GRADIENT in offers_of(self)
        return only_coordinates and has_slope and self.farm.has_gradient

    @cached_property
    def _given_counts(self) -> Counts:
        """Where the count and the types are given, these are the same for every layout."""
        return self.space.counts(self.space.lower[None])

    @cached_property
    def _slope(self) -> Callable[[float], float]:
        return self.farm_scorer.slope(self._given_counts.by_type[0])

    def value_and_gradient(self, x: ArrayLike) -> tuple[float, Floats]:
        """F of one decision vector, and its analytic gradient.

        Raises:
            InputError: Unless `has_gradient` is true.
        """
        if not self.has_gradient:
            raise InputError(
                "only a built-in objective under a Gaussian wake with a constant Ct has a gradient,"
                " and only where the count and the types are given and there are no limits"
            )
        if meter := current_meter():
            return meter.meter_for(self).value_and_gradient(x)
        layout = self.space.layout(x)
        power_kw, by_xy = self.farm.power_gradient(layout)
        scorer = self.farm_scorer
        f = scorer.of_totals(np.array([power_kw]), self._given_counts).item()
        return f, scorer.signs[0] * self._slope(power_kw) * by_xy.ravel()

    def _site_facts(self) -> dict[str, Any]:
        return {"spacing_m": self.space.spacing_m, "boundary": self.space.boundary.to_shapely()}
