"""Multi-start SLSQP on the analytic gradient: the baseline that wind engineers use."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from layoutbench.algorithms.self_evaluating import SelfEvaluatingAlgorithm
from layoutbench.algorithms.sizes import REAL_BYTES, Job, SizedOptions
from layoutbench.metering.meter import GRADIENT_COST
from layoutbench.metering.metered import MeteredProblem
from layoutbench.problems.pymoo_rows import measure
from layoutbench.spaces.margins import Margins
from layoutbench.spec import Bits, Count, Floats

_WATCHED = 2.0  # pairs within this many spacings are constraints
_MOST_ITERATIONS = 2**31 - 1  # SciPy counts them in 32 bits
_RETRIES = 5  # descents from one start, each with the pairs that the last one brought too close


class _BudgetEnds(Exception):
    """Too little is left for another gradient and the evaluation of the result."""


class _Cache:
    """The points that have been paid for, so that none is paid for twice."""

    def __init__(self, problem: MeteredProblem, end: int) -> None:
        self._problem, self._end = problem, end
        self._known: dict[bytes, tuple[float, Floats]] = {}
        self._scored: set[bytes] = set()

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        key = x.tobytes()
        if key not in self._known:
            if self._end - self._problem.evaluations <= GRADIENT_COST:
                raise _BudgetEnds
            self._known[key] = self._problem.value_and_gradient(x)
        return self._known[key]

    def score(self, x: Floats) -> None:
        """Show a feasible layout to the meter, unless it has seen it."""
        key = x.tobytes()
        if key not in self._known and key not in self._scored:
            self._scored.add(key)
            measure(self._problem, x[None])


class SLSQP(SelfEvaluatingAlgorithm):
    """SciPy's SLSQP from random feasible layouts, one after another.

    Only near pairs are constraints, as SLSQP's time grows fast with their number. If another pair
    comes too close, the descent goes on with that one included. The end point is repaired, since
    SLSQP misses the constraints by more than 1e-6 m. If the budget ends within a descent, one
    evaluation is saved for its last iterate.
    """

    class Options(SizedOptions):
        iterations: Count = 200

        cure: ClassVar[str] = "use fewer turbines"

        def least_bytes(self, job: Job) -> float:
            """The least of SciPy's work arrays."""
            return 4 * REAL_BYTES * job.variables**2

    def _search(self, problem: MeteredProblem, budget: int) -> Iterator[None]:
        end, rng = problem.evaluations + budget, self.random_state
        margins = Margins(self.space)
        while problem.evaluations < end:
            points = _Cache(problem, end)
            x = problem.sample(1, rng)[0]
            watched = np.zeros(margins.pairs, dtype=bool)
            for _ in range(_RETRIES):
                spacings = margins.apart(x)
                if watched.any() and (spacings[~watched] >= 1).all():
                    break
                nearest = np.nextafter(spacings.min(initial=np.inf), np.inf)
                watched |= spacings < max(_WATCHED, nearest)
                x = self._descend(points, x, margins, watched)
                points.score(problem.repair(x, rng))
            yield

    def _descend(self, points: _Cache, start: Floats, margins: Margins, watched: Bits) -> Floats:
        """The last iterate of one descent.

        Its variables z are steps from the start, in spacings.
        """
        from scipy.optimize import minimize

        unit_m, last_iterate = margins.unit_m, start

        def layout(z: Floats) -> Floats:
            return start + unit_m * np.nan_to_num(z, posinf=0.0, neginf=0.0).clip(-1e6, 1e6)

        def objective(z: Floats) -> tuple[float, Floats]:
            f, gradient = points.value_and_gradient(layout(z))
            return f / scale, gradient * unit_m / scale

        constraints = {
            "type": "ineq",
            "fun": lambda z: margins.values(layout(z), watched),
            "jac": lambda z: margins.slopes(layout(z), watched),
        }

        def note_iterate(z: Floats) -> None:
            nonlocal last_iterate
            last_iterate = layout(z)

        try:
            # The first step follows the gradient. It is to move the farthest turbine by half a
            # spacing.
            scale = 2 * unit_m * np.abs(points.value_and_gradient(start)[1]).max() or 1.0
            result = minimize(
                objective,
                np.zeros(len(start)),
                jac=True,
                constraints=constraints,
                method="SLSQP",
                callback=note_iterate,
                options={"maxiter": min(self.options.iterations, _MOST_ITERATIONS), "ftol": 1e-6},
            )
        except _BudgetEnds:
            return last_iterate
        return layout(result.x)
