"""The number of evaluations that a pymoo termination allows."""

import math

from pymoo.core.termination import TerminateIfAll, Termination

from layoutbench.metering.meter import Meter
from layoutbench.metering.metered import MeteredProblem


class _ByTime(Termination):
    """A termination that tells schedules how far a timed run has come. The meter ends the run."""

    def __init__(self, problem: MeteredProblem) -> None:
        super().__init__()
        self._problem = problem

    @property
    def n_max_evals(self) -> int:
        return self._problem.budget

    def _update(self, algorithm: object) -> float:
        return self._problem.evaluations / self._problem.budget


def termination_of(problem: MeteredProblem, budget: int) -> Termination | tuple[str, int]:
    """What pymoo gets for a run with this budget, which is an estimate if the run is timed."""
    return _ByTime(problem) if Meter.of(problem).is_timed else ("n_eval", max(1, budget))


def evaluation_limit(termination: Termination) -> int | None:
    """The count at which the termination surely ends a run, or None if it has none.

    It looks inside joined terminations, and so inside pymoo's default one.
    """
    own = getattr(termination, "n_max_evals", None)
    if own is not None:
        return math.ceil(own) if math.isfinite(own) else None
    parts = getattr(termination, "criteria", None) or getattr(termination, "terminations", ())
    limits = [evaluation_limit(part) for part in parts]
    known = [limit for limit in limits if limit is not None]
    if isinstance(termination, TerminateIfAll):
        return max(known) if known and len(known) == len(limits) else None
    return min(known, default=None)
