"""Running an algorithm on the box view of a problem."""

from collections.abc import Callable, Iterator

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

from layoutbench.algorithms.budget import termination_of
from layoutbench.algorithms.self_evaluating import SelfEvaluatingAlgorithm
from layoutbench.algorithms.starts import put_first
from layoutbench.metering.box import Box
from layoutbench.metering.metered import MeteredProblem


class BoxedAlgorithm(SelfEvaluatingAlgorithm):
    """Runs an inner algorithm on the box. The result holds the problem's own vectors.

    Args:
        build: It makes the inner algorithm for the box.
        encoding: The encoding of a grid, or None for the default one.
    """

    handles_types = True

    def __init__(self, build: Callable[[Problem], Algorithm], encoding: str | None) -> None:
        super().__init__()
        self._build, self._encoding = build, encoding

    def _search(self, problem: MeteredProblem, budget: int) -> Iterator[None]:
        box = Box(problem, self._encoding)
        inner = self._build(box)
        seed = int(self.random_state.integers(2**32))
        inner.setup(box, termination=termination_of(problem, budget), seed=seed)
        if box.start is not None:
            put_first(inner, box.start)
        inner.next()
        while inner.has_next():
            yield
            inner.next()
        self.stop_reason = "the algorithm ended itself"  # it counts only if budget is left
