"""With a free count: what a layout would be worth without its weakest turbines.

It is a guess from each turbine's power and the objective's formula, and computes no wake.
"""

import numpy as np

from layoutbench.farm.layout import ABSENT, LayoutBatch
from layoutbench.metering.metered import MeteredProblem
from layoutbench.objectives.base import Objective, Offer
from layoutbench.problems.pymoo_rows import TURBINE_KW, values
from layoutbench.problems.scorer import Scorer
from layoutbench.spaces.base import Counts
from layoutbench.spaces.continuous import ContinuousSpace
from layoutbench.spec import Floats

_MOST_DROPPED = 40  # and at most a quarter, or all small lattices would promise the same
# Of what a turbine loses to wakes, the others gain about this share once it is gone.
_RECOVERED = 0.5


class Thinning:
    """Estimates the gain from removing turbines. `lone_kw` is each type's power without wakes."""

    def __init__(self, objective: Objective, space: ContinuousSpace, lone_kw: Floats) -> None:
        self._scorer = Scorer(
            [objective], [], space, lambda: lone_kw, lambda layout: lone_kw[layout.type_index]
        )
        self._choices, self._lone_kw = space.fleet.choices, lone_kw
        self._fewest = space.fewest_turbines

    @staticmethod
    def for_problem(problem: MeteredProblem) -> "Thinning | None":
        """None unless the count is free, and the objective follows from the new turbines' power.

        It costs one evaluation for each type that may be chosen.
        """
        space, (objective,) = problem.space, problem.objectives
        assert isinstance(space, ContinuousSpace)
        fleet = space.fleet
        if space.turbines or Offer.BOUND not in objective.offers or fleet.fixed.counted.any():
            return None
        lone_kw = np.zeros(len(fleet.types))
        for index in fleet.choices:
            xy, types = np.full((1, space.slots, 2), np.nan), np.full((1, space.slots), ABSENT)
            xy[0, 0], types[0, 0] = space.packed[0], index
            X = space.vectors(LayoutBatch(xy, types))
            lone_kw[index] = values(problem, X, [TURBINE_KW])[0][TURBINE_KW].sum()
        return Thinning(objective, space, lone_kw)

    def best_cut(self, turbine_kw: Floats, choice: int) -> tuple[float, int]:
        """By how much F may fall, and how many turbines must go for that. All have one type."""
        own_type = self._choices[choice]
        may_go = min(len(turbine_kw) // 4, _MOST_DROPPED, len(turbine_kw) - self._fewest)
        weakest_kw = np.sort(turbine_kw)[:may_go]
        lost_kw = weakest_kw - _RECOVERED * (self._lone_kw[own_type] - weakest_kw)
        power_kw = turbine_kw.sum() - np.append(0.0, np.cumsum(lost_kw))
        by_type = np.zeros((len(power_kw), len(self._lone_kw)), dtype=np.int64)
        by_type[:, own_type] = len(turbine_kw) - np.arange(len(power_kw))
        F = self._scorer.of_totals(
            power_kw, Counts(by_type, np.zeros(len(by_type), dtype=np.int64))
        )
        return float(F[0, 0] - F.min()), int(F.argmin())
