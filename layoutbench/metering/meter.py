"""The meter: it counts evaluations, ends the run at the budget and keeps the best result."""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from types import FrameType
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from layoutbench.errors import InputError
from layoutbench.metering.best_so_far import BestSoFar
from layoutbench.metering.clock import Clock
from layoutbench.metering.metered import MeteredProblem
from layoutbench.metering.one_row import RowScorer
from layoutbench.problems.base import LayoutProblem
from layoutbench.problems.pymoo_rows import TURBINE_KW, DirectProblem, ScoreRows, Values, values
from layoutbench.problems.run_meter import checked_rows
from layoutbench.problems.running import CURRENT, counted_by, current_meter, uncounted
from layoutbench.spaces.base import LayoutSpace, Space, space_of
from layoutbench.spec import Floats, Integers

UNLIMITED = 2**62
# Among the uses: it built the problem again for itself, or it evaluated a changed or another
# problem.
OTHER_OBJECTS, OTHER_PROBLEMS = "layoutbench's functions", "other problems"
OUT_OF_TIME, ON_TARGET = "the time ran out", "the target was reached"
# Evaluations charged for F with its gradient; benchmarks/ measures the real ratio.
GRADIENT_COST = 3
_SWALLOWED_STOPS = 100


class Stop(BaseException):
    """Ends a run. It is no Exception, so an algorithm's `except Exception` lets it through."""


def _is_same(first: Problem, second: Problem) -> bool:
    """Whether two problem objects are known to give every decision vector the same values."""
    if first is second:
        return True
    definitions = [getattr(problem, "definition", None) for problem in (first, second)]
    return all(definitions) and len({each.fingerprint for each in definitions if each}) == 1


@dataclass
class RunRecord:
    """What is noted of a run as a whole. Nested meters share one, and only they write to it.

    Attributes:
        seed: That of the outermost search, once it has begun.
        uses: What the algorithm used beside F and G: "coordinates", "walk", "site", "rose",
            "facts", "turbine_kw", "gradient", OTHER_OBJECTS or OTHER_PROBLEMS.
        last_error: That of the last invalid request.
    """

    seed: int | None = None
    uses: set[str] = field(default_factory=set)
    last_error: InputError | None = None


class Meter:
    """Counts a problem's evaluations against a budget, and keeps the best that they found.

    Every evaluation counts as one: a move, a repeated layout, and an invalid request too.
    A meter that is made during a run also spends that run's budget. If both have the same
    problem, what it finds counts for that run too.

    Args:
        problem: Any pymoo problem, or the metered problem of another meter.
        budget: The evaluations that may be spent.
        seconds: The time after which the run ends. Without a budget, it is the budget.
        target: The F, or with several objectives the hypervolume, at which the run ends.
        keeps_best: Whether it keeps the best so far.
        detached: Whether it is to stay apart from a run that is under way.

    Attributes:
        used: The evaluations that are spent.
        ended_by: OUT_OF_TIME or ON_TARGET, if one of those has ended the run.
        may_end_early: Whether a time or a target may end the run before its budget is spent.
        is_scoring: Whether the problem is working out values that have been paid for.
        encoding: That of the box through which the algorithm saw the problem, if it did. It is
            not in the record, because a `solve` within a run reports its own.
    """

    def __init__(
        self,
        problem: Problem,
        budget: int = UNLIMITED,
        seconds: float | None = None,
        *,
        target: float | None = None,
        keeps_best: bool = True,
        detached: bool = False,
    ) -> None:
        is_view = isinstance(problem, MeteredProblem)
        is_charged_to_run = isinstance(problem, LayoutProblem) and not detached
        outer = problem._meter if is_view else current_meter() if is_charged_to_run else None
        assert outer is None or isinstance(outer, Meter)
        self._outer: Meter | None = outer
        self.problem: Problem = outer.problem if outer and is_view else problem
        self.space: Space = outer.space if outer and is_view else space_of(problem)
        self.record: RunRecord = outer.record if outer else RunRecord()
        self.budget, self.seconds, self._target = budget, seconds, target
        self.used = 0
        self.encoding: str | None = None
        self.ended_by = ""
        self.clock = Clock()
        self.is_scoring = False
        self._expected_rate = 1000.0
        self._bounds_are_constraints = isinstance(self.space, LayoutSpace)
        has_own_end = seconds is not None or target is not None
        self.may_end_early: bool = has_own_end or bool(outer and outer.may_end_early)
        self._stops = 0
        self._inner_meters: dict[int, Meter] = {}
        self._best = BestSoFar(self.problem, self.space.binary) if keeps_best else None
        self._score_rows: ScoreRows = partial(values, self.problem)
        if isinstance(self.problem, DirectProblem):
            self._score_rows = self.problem._score_rows
        # This meter and those around it, which all pay. Those of the same problem keep its finds.
        self._chain: list[Meter] = [self, *(outer._chain if outer else ())]
        self._same = [meter for meter in self._chain if _is_same(meter.problem, self.problem)]
        if len(self._same) < len(self._chain):
            self.note_use(OTHER_PROBLEMS)
        elif outer and not is_view:
            self.note_use(OTHER_OBJECTS)

    @classmethod
    def of(cls, problem: Problem) -> "Meter":
        """A metered problem's own meter, or for any other problem a new one without a limit."""
        if not isinstance(problem, MeteredProblem):
            return cls(problem, keeps_best=False)
        assert isinstance(problem._meter, Meter)
        return problem._meter

    def meter_for(self, problem: Problem) -> "Meter":
        """The nested meter that charges this run for a problem that its algorithm has built."""
        if id(problem) not in self._inner_meters:
            if len(self._inner_meters) > 16:
                self._inner_meters.clear()
            with counted_by(self):
                self._inner_meters[id(problem)] = Meter(problem, keeps_best=False)
        return self._inner_meters[id(problem)]

    def begin(self, seed: int | None, starts: np.ndarray | None = None) -> None:
        """Prepare a search with this seed, whose first samples are the rows of `starts`."""
        if self.record.seed is None:
            self.record.seed = seed
        if starts is not None:
            self.space = self.space.starting_with(starts)

    def set_budget(self, budget: int) -> None:
        """Change the budget. If that many are spent already, the next request ends the run."""
        self.budget = budget

    def expect_rate(self, evaluations_a_second: float) -> None:
        """Where time is the budget, give the speed from which `planned` starts its estimate."""
        self._expected_rate = evaluations_a_second

    @property
    def is_timed(self) -> bool:
        """Whether time is the budget."""
        if self.budget < UNLIMITED:
            return False
        return self.seconds is not None or bool(self._outer and self._outer.is_timed)

    @property
    def planned(self) -> int:
        """The budget, or if that is a time, the evaluations that it holds at the pace so far."""
        if not self.is_timed:
            return self.budget
        if self.seconds is None:
            assert self._outer is not None
            return self.used + self._outer.planned - self._outer.used
        elapsed, prior_s = self.clock.seconds, self.seconds / 20
        rate = (self.used + self._expected_rate * prior_s) / (elapsed + prior_s)
        return self.used + max(1, round(min(rate * (self.seconds - elapsed), UNLIMITED / 2)))

    @property
    def seconds_left(self) -> float:
        """Infinite unless the run has a limit of time."""
        limited = [meter for meter in self._chain if meter.seconds is not None]
        return min(((each.seconds or 0) - each.clock.seconds for each in limited), default=math.inf)

    @property
    def best(self) -> BestSoFar:
        assert self._best is not None
        return self._best

    @cached_property
    def view(self) -> MeteredProblem:
        """The problem as an algorithm sees it."""
        return MeteredProblem(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """A copy of anything that holds a meter still spends the same budget."""
        return self

    def watch(self, search: Callable[[MeteredProblem], object]) -> None:
        """Call `search` with the metered problem, until it returns or the budget is spent."""
        tracer = sys.gettrace()
        try:
            with counted_by(self):
                search(self.view)
        except Stop:
            if self.used < self.budget and not self.ended_by:
                raise  # it is an outer meter's
        finally:
            sys.settrace(tracer)

    def note_use(self, name: str) -> None:
        self.record.uses.add(name)

    def note_encoding(self, name: str) -> None:
        for meter in self._chain:
            meter.encoding = name

    def _early_end(self) -> str:
        """Why the run is over although evaluations are left, or nothing if it is not."""
        if self._target is not None and self.best.has_reached(self._target):
            return ON_TARGET
        if self.seconds is not None and self.clock.mark(self.used) > self.seconds:
            return OUT_OF_TIME if self.used else ""  # a run is never left without a result
        return ""

    def allow(self, count: int) -> int:
        """How many of `count` evaluations the budget still holds. If none, the run ends here."""
        left = self.budget - self.used
        if self.may_end_early and left > 0:
            self.ended_by = self.ended_by or self._early_end()
        if left <= 0 or self.ended_by:
            self._stop()
        if self._outer:
            count = self._outer.allow(count)
        return count if count < left else left

    def _stop(self) -> NoReturn:
        self._stops += 1
        if self._stops > _SWALLOWED_STOPS:
            _stop_inside_handlers(sys._getframe(1))
        raise Stop

    def _spend(self, count: int) -> None:
        for meter in self._chain:
            meter.used += count

    def charge_invalid_request(self, error: InputError) -> None:
        """Charge one evaluation, so that a loop which swallows the error still ends."""
        self._spend(self.allow(1))
        self.record.last_error = error

    def evaluate(
        self, X: np.ndarray, extra: Sequence[str] = (), score_rows: ScoreRows | None = None
    ) -> tuple[Values, Floats]:
        """Score checked rows, at one evaluation each. A batch is cut at the budget.

        `score_rows` takes the place of the problem's own scoring, as an incremental evaluator does.
        """
        if TURBINE_KW in extra:
            self.note_use(TURBINE_KW)
        allowed = self.allow(len(X))
        rows = X[:allowed]
        self._spend(allowed)
        outermost = self._same[-1]
        outermost.is_scoring, token = outermost.problem is self.problem, CURRENT.set(False)
        try:
            out, violation = (score_rows or self._score_rows)(rows, extra)
        finally:
            outermost.is_scoring = False
            CURRENT.reset(token)
        if not self._bounds_are_constraints:
            beyond = np.maximum(self.space.lower - rows, 0) + np.maximum(rows - self.space.upper, 0)
            violation += beyond.sum(axis=1)
        self.add_found(rows, out["F"], violation)
        if allowed < len(X):
            self._stop()
        return out, violation

    def evaluate_row(self, scorer: RowScorer) -> float:
        """As `evaluate`, for the feasible row that a RowScorer of this problem holds."""
        for meter in self._chain:
            if meter.used >= meter.budget or meter.may_end_early:
                self.allow(1)  # which may end the run
                break
        for meter in self._chain:
            meter.used += 1
        f = scorer.value()
        for meter in self._same:
            if meter._best and meter._best.is_beaten_by(f):
                meter._best.add_moves(np.array([meter.used]), np.array([f]), scorer.row[0])
        return f

    def add_found(self, X: np.ndarray, F: Floats, violation: Floats) -> None:
        """Offer rows that have been scored and charged to the best so far."""
        for meter in self._same:
            if meter._best:
                meter._best.add_rows(X, F, violation, meter.used - len(X))

    def charge_assessment(self, x: np.ndarray | None) -> None:
        """Charge one evaluation for the assessment of a layout. `x` is its row, if it has one."""
        if x is None:
            self._spend(self.allow(1))
        else:
            self.evaluate(x)

    def value_and_gradient(self, x: ArrayLike) -> tuple[float, Floats]:
        """F of one row and its gradient, at the cost of some evaluations."""
        row = checked_rows(x, self.space, self)
        allowed = self.allow(GRADIENT_COST)
        self._spend(allowed)
        if allowed < GRADIENT_COST:
            self._stop()
        self.note_use("gradient")
        with uncounted():
            f, gradient = self.problem.value_and_gradient(row)
        space = self.problem.space
        self.add_found(row, np.array([[f]]), space.constraints(space.batch(row)).sum(axis=1))
        return f, gradient

    def add_moves(
        self, used: int, when: Integers, found: Floats, last_x: Callable[[], np.ndarray]
    ) -> None:
        """Charge the moves that a compiled loop has tried, and take its improvements.

        Args:
            used: The moves that it tried.
            when: For each improvement, how many it had tried by then.
            found: F at each improvement.
            last_x: Gives the decision vector of the last improvement.
        """
        for meter in self._same:
            if meter._best and len(found):
                meter._best.add_moves(meter.used + when, found, last_x())
        self._spend(used)


def _stop_inside_handlers(frame: FrameType | None) -> None:
    """Raise Stop from inside a bare `except:` that keeps swallowing it."""

    def interrupt(frame: FrameType, event: str, argument: object) -> Any:
        if event == "line":
            raise Stop
        return interrupt

    while frame and frame.f_code is not Meter.watch.__code__:
        if not frame.f_globals.get("__name__", "").startswith(("layoutbench.", "pymoo.")):
            frame.f_trace = interrupt
        frame = frame.f_back
    sys.settrace(lambda *event: None)
