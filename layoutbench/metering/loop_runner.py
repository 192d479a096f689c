"""Running a loop of moves on a problem, metered or not."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from pymoo.core.problem import Problem

from layoutbench.compiled.jit import record, spread, threads
from layoutbench.compiled.links import link
from layoutbench.farm.constants import INFEASIBLE
from layoutbench.farm.layout import ABSENT, LayoutBatch
from layoutbench.metering.meter import Meter
from layoutbench.metering.metered import MeteredProblem
from layoutbench.metering.moves import (
    FORBIDDEN,
    Listing,
    MovingCells,
    MovingSlots,
    TrialScoring,
    new_tally,
)
from layoutbench.metering.ranker import Ranker
from layoutbench.objectives.base import EXAMPLE_FARM, Need, Offer
from layoutbench.problems.base import LayoutProblem, offers_of
from layoutbench.spaces.continuous import ContinuousSpace
from layoutbench.spaces.grid import GridSpace
from layoutbench.spec import Floats, Integers

Result = TypeVar("Result")
Loop = Any  # a kernel whose first argument is a MovingCells or a MovingSlots
_MOST_BETWEEN_PAUSES = 1 << 16
_MAX_COPIED_BYTES = 50_000_000  # each thread needs an evaluator of its own
_PYTHON_NS = 50_000


def move_ns(problem: LayoutProblem) -> float:
    """A rough time of one move, from the size of the model alone. It sets default budgets."""
    effort = problem.effort()
    if effort.move_ns is not None and Offer.BOUND in offers_of(problem):
        return effort.move_ns
    if effort.move_ns is not None and Offer.KERNEL in offers_of(problem):
        turbines = problem.turbines or problem.space.most_turbines / 2
        return effort.move_ns + turbines * (30 + turbines / 4)  # a cable's tree takes the longest
    return _PYTHON_NS + effort.evaluation_ns


class LoopRunner(ABC):
    """Runs loops of moves on one layout, and charges the meter. It also keeps the best layout.

    Attributes:
        compiled: Whether loops run as machine code. They do if the model has an incremental
            evaluator and all objectives and limits offer a kernel.
        used: The evaluations that it has spent.
        has_limits: Whether there are constraints beside the site's rules.
        ranker: With several objectives, the front that it has seen and the aim by which `f` makes
            one number of them.
    """

    moving: MovingCells | MovingSlots

    def __init__(self, meter: Meter) -> None:
        self.meter = meter
        meter.note_use("walk")
        problem = meter.problem
        self._trials = trials = problem.new_trials(meter)
        self.compiled = trials.state is not None and Offer.KERNEL in offers_of(problem)
        self.ranker = Ranker(problem)
        self.has_limits = problem.n_ieq_constr + problem.n_eq_constr > problem.space.n_constraints
        self._loops_rank = self.compiled and (problem.n_obj > 1 or bool(problem.farm_scorer.limits))
        if problem.n_obj > 1 or self.has_limits:
            trials.rank = self.ranker.rank
        if self.compiled:  # then a start is paid for as the moves are, by `_count`
            trials.meter = None
        self._evaluator = trials.state if self.compiled else trials
        self._tally = new_tally(_MOST_BETWEEN_PAUSES, self.ranker.penalty)
        self._between_pauses = 16
        self.used = 0

    def _scoring(self, slots: int, turbines: int) -> TrialScoring | None:
        """For compiled loops, whose trials have so many slots, and so many turbines in all."""
        if not self.compiled:
            return None
        scorer = self.meter.problem.farm_scorer
        values, G = np.zeros(len(scorer.signs)), np.zeros(len(scorer.limit_rows.column))
        ranker, needs = None, Need.TOTALS
        if self._loops_rank:
            ranker = self.ranker.for_kernels(values[: len(scorer.objectives)], G)
            needs = Need.POSITIONS
        return TrialScoring(
            scorer=scorer.for_kernels(slots, needs),
            values=values,
            G=G,
            ranker=link([ranker], EXAMPLE_FARM),
            each_kw=np.zeros(turbines),
        )

    @staticmethod
    def on(problem: Problem) -> "LoopRunner":
        """A runner for a layout problem, metered or not."""
        meter = Meter.of(problem)
        if isinstance(meter.space, GridSpace):
            return GridRunner(meter, meter.space)
        assert isinstance(meter.space, ContinuousSpace)
        return SlotRunner(meter, meter.space)

    @property
    def stride_scale_m(self) -> float:
        """The scale of a step, which is the rotor's diameter. A grid has none."""
        return self.moving.diameter_m if isinstance(self.moving, MovingSlots) else 0.0

    @property
    def f(self) -> float:
        return float(self._tally.f.now)

    @property
    def value(self) -> float:
        """As `f`, but that of the layout last started from or penalised, whatever limit it breaks."""
        return float(self.ranker.penalty.value) if self.has_limits else self.f

    @contextmanager
    def penalising(self, price: float, factor: float) -> Iterator[None]:
        """Within this block a loop may cross limits, at a price that adapts by a factor at each move."""
        penalty = self.ranker.penalty
        penalty.price, penalty.factor = price * self.has_limits, factor
        try:
            yield
        finally:
            penalty.price = 0.0

    @property
    def best_f(self) -> float:
        return float(self._tally.f.best)

    @property
    @abstractmethod
    def x(self) -> np.ndarray:
        """The decision vector of the current layout."""

    @property
    @abstractmethod
    def best_x(self) -> np.ndarray:
        """The decision vector of the best layout since `start`."""

    @abstractmethod
    def _set_layout(self, x: np.ndarray) -> float:
        """Make x the current and the best layout, and return its F."""

    def start(self, x: np.ndarray) -> None:
        """Start from a feasible layout, and forget the best. It costs one evaluation."""
        self.meter.allow(1)
        f = self._set_layout(x)
        self._count(1, np.ones(1, dtype=np.int64), np.array([f]))
        self._tally.f.now = self._tally.f.trial = self._tally.f.best = f
        penalty = self.ranker.penalty
        penalty.value, penalty.violation = penalty.trial_value, penalty.trial_violation
        self.used += 1

    def _count(self, used: int, when: Integers, found: Floats) -> None:
        """Tell the meter of compiled moves, and of those improvements that are feasible values."""
        if self._loops_rank:
            are_values = (found < INFEASIBLE) & (self.meter.problem.n_obj == 1)
            when, found = when[are_values], found[are_values]
        if self.compiled:
            self.meter.add_moves(used, when, found, lambda: self.best_x)
        if self._loops_rank and self.ranker.violation > 0:
            self.report()

    def report(self) -> None:
        """Show the meter the front that compiled moves have found.

        A search for several objectives must call this, at the latest when it ends.
        """
        if self._loops_rank:
            self.meter.add_found(*self.ranker.take_new())

    def run(self, loop: Loop, evaluations: int, *args: object) -> int:
        """Call `loop(moving, *args)` until it has tried that many moves or gives up.

        Returns how many.

        The search state lives in the arguments, so the loop can be paused and resumed with the same
        result. It is paused about ten times a second, to update the meter and let Ctrl-C through.
        """
        tally, counts = self._tally, self._tally.counts
        done = 0
        while done < evaluations:
            limit = self.meter.allow(min(self._between_pauses, evaluations - done))
            counts.used, counts.limit, counts.improvements = 0, limit, 0
            began = time.perf_counter()
            (loop if self.compiled else loop.py_func)(self.moving, *args)
            used, improvements = int(counts.used), int(counts.improvements)
            self._count(used, tally.when[:improvements], tally.value[:improvements])
            done += used
            self.used += used
            if used < limit:
                break
            if used == self._between_pauses and time.perf_counter() - began < 0.03:
                self._between_pauses = min(4 * self._between_pauses, _MOST_BETWEEN_PAUSES)
        return done


class GridRunner(LoopRunner):
    moving: MovingCells

    def __init__(self, meter: Meter, space: GridSpace) -> None:
        super().__init__(meter)
        self._space = space
        slots = 2 * space.most_turbines
        turbines = slots + len(space.fleet.fixed)
        types, places = np.zeros((2, turbines), dtype=np.int64)
        most = space.most_turbines if space.turbines is None else space.usable
        is_fine = space.grid.is_fine
        has_rules = space.chooses_types or most < space.usable or space.has_least_count or is_fine
        self.moving = MovingCells(
            evaluator=self._evaluator,
            scoring=self._scoring(slots, turbines),
            listing=Listing(space.centres, np.zeros((slots, 2)), types, places),
            tally=self._tally,
            x=np.zeros(space.n_var, dtype=bool),
            best_x=np.zeros(space.n_var, dtype=bool),
            soft=space.soft,
            places=np.flatnonzero(space.allowed),
            position=np.full(space.n_var, FORBIDDEN),
            flips=np.arange(space.n_var),
            count=record(built=int, penalised=int, flips=int),
            by_type=np.zeros(len(space.fleet.types), dtype=np.int64),
            choices=space.fleet.choices,
            cells=space.grid.cells,
            columns=space.grid.columns,
            free_count=space.turbines is None,
            most=most,
            fewest=space.fewest_turbines if space.has_least_count else 0,
            any_flips=not has_rules,
            is_fine=is_fine,
            footprint=space.footprint,
            room_share=space.room / space.usable,
        )

    @property
    def x(self) -> np.ndarray:
        return self.moving.x.copy()

    @property
    def best_x(self) -> np.ndarray:
        return self.moving.best_x.copy()

    def _set_layout(self, x: np.ndarray) -> float:
        moving = self.moving
        moving.x[:] = moving.best_x[:] = x
        usable = np.sort(moving.places)
        moving.places[:] = usable[np.argsort(~moving.x[usable], kind="stable")]
        moving.position[moving.places] = np.arange(len(usable))
        counts = self._space.counts(moving.x[None])
        moving.by_type[:] = counts.by_type[0]
        moving.count.built, moving.count.penalised = moving.by_type.sum(), counts.penalised[0]
        return self._trials.start(moving.x).fitness


class SlotRunner(LoopRunner):
    moving: MovingSlots

    def __init__(self, meter: Meter, space: ContinuousSpace) -> None:
        super().__init__(meter)
        self._space = space
        turbines = space.slots + len(space.fleet.fixed)
        self.moving = MovingSlots(
            evaluator=self._evaluator,
            scoring=self._scoring(space.slots, turbines),
            tally=self._tally,
            xy=np.zeros((turbines, 2)),
            types=np.full(turbines, ABSENT),
            best_xy=np.zeros((turbines, 2)),
            best_types=np.full(turbines, ABSENT),
            by_type=np.zeros(len(space.fleet.types), dtype=np.int64),
            choices=space.fleet.choices,
            slots=space.slots,
            free_count=space.turbines is None,
            fewest=space.fewest_turbines,
            rules=space.rules,
            diameter_m=meter.problem.farm.diameter_m,
            group_xy=np.zeros((space.slots, 2)),
            unsure=np.zeros(space.slots, dtype=bool),
        )

    @property
    def x(self) -> np.ndarray:
        return self._space.vectors(LayoutBatch(self.moving.xy[None], self.moving.types[None]))[0]

    @property
    def best_x(self) -> np.ndarray:
        return self._space.vectors(
            LayoutBatch(self.moving.best_xy[None], self.moving.best_types[None])
        )[0]

    def _set_layout(self, x: np.ndarray) -> float:
        moving = self.moving
        batch = self._space.batch(x[None])
        moving.xy[:] = moving.best_xy[:] = batch.xy[0]
        moving.types[:] = moving.best_types[:] = batch.type_index[0]
        moving.by_type[:] = self._space.counts(x[None]).by_type[0]
        return self._trials.start(moving.xy, moving.types).fitness


def run_jobs(
    runner: LoopRunner, jobs: Sequence[Callable[[LoopRunner], Result]], evaluations: int
) -> list[Result]:
    """The results of independent jobs. Each starts its runner anew, and needs up to `evaluations`.

    Long jobs run on all cores. Each thread counts on a meter of its own, and those are added up in
    order, so the outcome is the same as from one thread.
    """
    meter, needed = runner.meter, len(jobs) * evaluations
    state = runner.moving.evaluator.members() if runner.compiled else None
    is_light = state and sum(getattr(part, "nbytes", 0) for part in state) <= _MAX_COPIED_BYTES
    is_parallel = is_light and min(threads(), len(jobs)) > 1 and not meter.may_end_early
    if not is_parallel or meter.allow(needed) < needed:
        return [job(runner) for job in jobs]
    results: dict[int, Result] = {}
    meters: dict[int, Meter] = {}

    def some_jobs(start: int, stop: int) -> None:
        def work(problem: MeteredProblem) -> None:
            own_runner = LoopRunner.on(problem)
            results.update({n: jobs[n](own_runner) for n in range(start, stop)})

        meters[start] = Meter(meter.problem, (stop - start) * evaluations, detached=True)
        meters[start].watch(work)

    def cancel() -> None:
        for own in list(meters.values()):
            own.set_budget(0)

    try:
        spread(some_jobs, len(jobs), evaluations * move_ns(meter.problem) / 20, cancel)
    finally:  # after Ctrl-C too, so that what they found is kept
        for _, own in sorted(meters.items()):
            if len((best := own.best).X):
                when, found = np.array(best.when), np.array(best.values)
                meter.add_moves(own.used, when, found, best.X[0].copy)
                if best.violation > 0:
                    meter.add_found(best.X, best.F, np.array([best.violation]))
    return [results[n] for n in range(len(jobs))]
