"""A plain `function(problem, rng)` as a pymoo Algorithm."""

import random
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

import numpy as np

from layoutbench.algorithms.self_evaluating import SelfEvaluatingAlgorithm
from layoutbench.metering.box import Box
from layoutbench.metering.metered import MeteredProblem


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed Python's and NumPy's global generators, which many scripts use, for this block only."""
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002


def on_box(
    function: Callable[..., object],
    encoding: str | None,
    problem: MeteredProblem,
    rng: np.random.Generator,
) -> None:
    """Call the function with the problem's box view."""
    function(Box(problem, encoding), rng)


class FunctionAlgorithm(SelfEvaluatingAlgorithm):
    """Runs a plain function as one generation.

    It ends when the function returns, or the meter ends it at the budget.
    """

    handles_types = True  # the plugin declares whether it does

    def __init__(
        self,
        function: Callable[..., object],
        context: Callable[[], AbstractContextManager[None]] = nullcontext,
    ) -> None:
        """`context` gives the block within which the function must run."""
        super().__init__()
        self.function, self._context = function, context

    def _search(self, problem: MeteredProblem, budget: int) -> Iterator[None]:
        with seeded_globals(int(self.random_state.integers(2**63))), self._context():
            self.function(problem, self.random_state)
        yield from ()
