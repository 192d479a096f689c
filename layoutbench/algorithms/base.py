"""The base of our algorithms: real pymoo Algorithms that keep arrays inside.

A pymoo Population costs a hundred times what a grid evaluation does. So `pop` and `opt` are built
only when someone asks for them: a callback, a display, ask and tell, or the result.
"""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from layoutbench.algorithms.budget import evaluation_limit
from layoutbench.algorithms.starts import starts_in
from layoutbench.compiled.rng import Stream, stream
from layoutbench.errors import InputError
from layoutbench.spaces.base import space_of
from layoutbench.spec import Floats, Spec

# The keywords of pymoo's own constructor. They are no options of an algorithm.
PYMOO_KEYS = frozenset(
    [
        "termination",
        "output",
        "display",
        "callback",
        "archive",
        "return_least_infeasible",
        "save_history",
        "verbose",
        "seed",
        "evaluator",
    ]
)
BITS, REALS = "bits (vtype=bool)", "real variables"
ONE_OBJECTIVE, SEVERAL_OBJECTIVES = "one objective", "several objectives"


class Members(NamedTuple):
    """Evaluated members of a population, as arrays."""

    X: np.ndarray
    F: Floats  # (rows, objectives)
    violation: Floats  # (rows,): 0 where a row is feasible

    def rows(self, index: np.ndarray) -> "Members":
        return Members(self.X[index], self.F[index], self.violation[index])

    def joined(self, other: "Members") -> "Members":
        return Members(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def population(self, **more: np.ndarray) -> Population:
        """As pymoo's individuals, which count as evaluated."""
        population = Population.new(
            X=self.X.copy(), F=self.F.copy(), CV=self.violation[:, None].copy(), **more
        )
        population.apply(lambda individual: individual.evaluated.update("FGH"))
        return population


class BaseAlgorithm(Algorithm):
    """The base of our algorithms. A subclass provides `_step`, `_members` and a class `Options`.

    Attributes:
        options: The checked options.
        sampling: Decision vectors to start from, or None. Random ones fill the population.
        space: The problem's space, once it is set up.
        stream: Random numbers for kernels, seeded from the run's generator.
    """

    Options: ClassVar[type[Spec]] = Spec
    handles_types: ClassVar[bool] = False  # whether it can choose the turbines' types
    _requires: ClassVar[tuple[str, ...]] = ()  # a kind of variables and of objectives, if any
    is_initialized: bool
    random_state: np.random.Generator
    output: Any
    options: Any  # an instance of the subclass's Options
    space: Any  # of the kinds that `_unmet_requirement` lets through
    stream: Stream

    def __init__(self, **keys: Any) -> None:
        self._populations: dict[str, Population | None] = {}
        super().__init__(**{key: keys.pop(key) for key in PYMOO_KEYS & keys.keys()})
        self.sampling = keys.pop("sampling", None)
        self.options = self.Options.parse(keys, type(self).__name__)

    def setup(self, problem: Problem, **keys: Any) -> Algorithm:
        from pymoo.util.display.multi import MultiObjectiveOutput
        from pymoo.util.display.single import SingleObjectiveOutput

        self.space = space_of(problem)
        need = self._unmet_requirement(problem.n_obj)
        if self.space.chooses_types and not self.handles_types:
            need = "turbines of one given type"
        if need:
            raise InputError(
                f"{type(self).__name__} needs {need}, so it cannot solve {problem.name()}"
            )
        if self.output is None:
            self.output = MultiObjectiveOutput() if problem.n_obj > 1 else SingleObjectiveOutput()
        super().setup(problem, **keys)
        if self.sampling is not None:
            self.space = self.space.starting_with(starts_in(self.sampling, self.space))
        self.stream = stream(self.random_state)
        return self

    @property
    def budget(self) -> int | None:
        """The evaluations that the termination allows, if it limits them."""
        return evaluation_limit(self.termination)

    def _unmet_requirement(self, objectives: int) -> str | None:
        """What the problem lacks, if anything. A public class has no catalogue to check that."""
        variables = BITS if self.space.binary else REALS
        count = ONE_OBJECTIVE if objectives == 1 else SEVERAL_OBJECTIVES
        return None if self._requires in ((), (variables, count)) else " and ".join(self._requires)

    def _step(self) -> None:
        """Make one generation."""
        raise NotImplementedError

    def _members(self) -> Members:
        """The population."""
        raise NotImplementedError

    def _optimum(self) -> Population:
        return self._members().population()

    def _cached_population(self, key: str, build: Callable[[], Population]) -> Population | None:
        if key not in self._populations:
            self._populations[key] = build() if self.is_initialized else None
        return self._populations[key]

    @property
    def pop(self) -> Population | None:
        return self._cached_population("pop", lambda: self._members().population())

    @pop.setter
    def pop(self, value: Population | None) -> None:
        """pymoo assigns it, but the arrays are what counts."""

    @property
    def opt(self) -> Population | None:
        return self._cached_population("opt", self._optimum)

    @opt.setter
    def opt(self, value: Population | None) -> None:
        """pymoo assigns it, but the arrays are what counts."""

    def _set_optimum(self) -> None:
        self._populations.clear()

    def _initialize_infill(self) -> Population:
        return self._infill()

    def _initialize_advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        self._advance(infills)

    def next(self) -> None:
        if self.archive is not None or self.evaluator.callback is not None:
            super().next()  # these two want to see each Population
            return
        if not self.is_initialized:
            self._initialize()
        self._step()
        self.is_initialized = True
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()
