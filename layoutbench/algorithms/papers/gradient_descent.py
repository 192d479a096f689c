"""TOPFARM's stochastic gradient descent, on the exact gradient and the shared repair."""

import itertools
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from layoutbench.algorithms.self_evaluating import SelfEvaluatingAlgorithm
from layoutbench.metering.meter import GRADIENT_COST, Meter
from layoutbench.metering.metered import MeteredProblem
from layoutbench.problems.pymoo_rows import measure
from layoutbench.spec import Floats, Positive, Spec

_STEPS_A_GENERATION = 30
_LAST_STEP_M = 0.1


class _Adam:
    """Running means of the gradient and of its square."""

    def __init__(self, variables: int, beta1: float, beta2: float) -> None:
        self._beta1, self._beta2 = beta1, beta2
        self._mean, self._mean_square = np.zeros(variables), np.zeros(variables)
        self._steps = 0

    def direction(self, gradient: Floats) -> Floats:
        """The way uphill, with a size of about 1 in each variable.

        Adam usually adds a small number to the divisor. That is left out, since its effect would
        depend on the objective's unit.
        """
        self._steps += 1
        self._mean += (1 - self._beta1) * (gradient - self._mean)
        self._mean_square += (1 - self._beta2) * (gradient**2 - self._mean_square)
        mean = self._mean / (1 - self._beta1**self._steps)
        size = np.sqrt(self._mean_square / (1 - self._beta2**self._steps))
        return np.divide(mean, size, out=np.zeros_like(mean), where=size > 0)


class GradientDescent(SelfEvaluatingAlgorithm):
    """One descent by Adam from a random layout, as in Quick et al. (2023).

    They divide the step by 1 + delta t at step t. Over many steps, its logarithm then falls with
    the square of the progress. That form is used here, because a timed run does not know how many
    steps it will make.

    Args:
        step: The first step, in rotor diameters.
        step_end: The last one, in rotor diameters too. Without it, the last step is 0.1 m.
        beta1: The share of the gradient's running mean that is kept at each step.
        beta2: The same for its square.
    """

    class Options(Spec):
        step: Positive = 1.0
        step_end: Positive | None = None
        beta1: float = Field(0.1, ge=0, lt=1)
        beta2: float = Field(0.2, ge=0, lt=1)

    def _search(self, problem: MeteredProblem, budget: int) -> Iterator[None]:
        options, rng = self.options, self.random_state
        diameter_m = Meter.of(problem).problem.farm.diameter_m
        first_step_m = options.step * diameter_m
        last_step_m = options.step_end * diameter_m if options.step_end else _LAST_STEP_M
        adam = _Adam(problem.n_var, options.beta1, options.beta2)
        x, began = problem.sample(1, rng)[0], problem.evaluations
        for steps in itertools.count(1):
            end = problem.budget  # which changes, where time is the budget
            if end - problem.evaluations < GRADIENT_COST:
                measure(problem, x[None])
                continue
            progress = (problem.evaluations - began) / max(1, end - GRADIENT_COST - began)
            step_m = first_step_m * (last_step_m / first_step_m) ** (progress**2)
            gradient = problem.value_and_gradient(x)[1]
            x = problem.repair(x - step_m * adam.direction(gradient), rng)
            if steps % _STEPS_A_GENERATION == 0:
                yield
