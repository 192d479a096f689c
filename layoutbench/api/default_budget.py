"""The evaluations that a run gets if no budget is given."""

import time
from collections.abc import Callable

import numpy as np

from layoutbench.algorithms.relocate.loops import annealing_loop, move_mix
from layoutbench.algorithms.steps import cooling
from layoutbench.compiled.rng import stream
from layoutbench.errors import log
from layoutbench.metering.loop_runner import LoopRunner, move_ns
from layoutbench.problems.base import LayoutProblem
from layoutbench.problems.pymoo_rows import measure
from layoutbench.problems.running import uncounted

_FEWEST, _MOST, _MOST_IN_FULL = 1e3, 2e6, 1e5
_MOVES_AN_EVALUATION = 20  # roughly what a full evaluation costs
# The times of our own models are those of a fast machine. A measured time may be this much longer.
_ALLOWANCE = 2.5
_TRIAL_S = 0.2


def _runs_users_code(problem: LayoutProblem) -> bool:
    has_plugins = problem.definition is not None and bool(problem.definition.plugins())
    return has_plugins or problem.has_own_evaluation or problem.farm.runs_outside_code


def _seconds_each(work: Callable[[int], object], most: float) -> float:
    """From ever longer trials. The first only compiles and fills caches."""
    work(1)
    count = 1
    while True:
        began = time.perf_counter()
        work(count)
        seconds = time.perf_counter() - began
        if seconds > _TRIAL_S or 100 * count > most:
            return max(seconds, 1e-9) / count
        count *= 4


def _measured_seconds(problem: LayoutProblem, in_full: bool, most: float) -> float:
    """The time of one move, or of one full evaluation, on a random layout."""
    rng = np.random.default_rng(0)
    X = problem.sample(1, rng)
    with uncounted():
        if in_full:
            return _seconds_each(lambda count: [measure(problem, X) for _ in range(count)], most)
        runner = LoopRunner.on(problem)
        runner.start(X[0])
        settings = cooling(0.0), move_mix(0.25, runner.stride_scale_m), stream(rng)
        loop = annealing_loop(runner)
        return _seconds_each(lambda count: runner.run(loop, count, *settings), most)


def _to_one_digit(count: float) -> int:
    return int(float(f"{max(1.0, count):.0e}"))


def budget_for(problem: LayoutProblem, ns: float, in_full: bool = False) -> int:
    """The number of moves, or of full evaluations, that take about so long.

    With our own models it follows from their size, so it is the same on any machine. A user's code
    is timed. If that decides, a note gives the budget, so that the run can be repeated.
    """
    moves = ns / move_ns(problem) / (_MOVES_AN_EVALUATION if in_full else 1)
    most = _MOST_IN_FULL if in_full else _MOST
    by_size = _to_one_digit(min(max(moves, _FEWEST), most))
    if not _runs_users_code(problem):
        return by_size
    # The size of an outside model says nothing, so its time alone decides.
    is_outside = problem.farm.runs_outside_code
    most = _MOST_IN_FULL if is_outside else by_size
    seconds = _measured_seconds(problem, in_full, most)
    by_time = _to_one_digit(min(_ALLOWANCE * ns / 1e9 / seconds, most))
    if by_time == by_size and not is_outside:
        return by_size
    log.warning(
        "With your own code an evaluation takes %s ms here, so the budget is %s. Give that as the"
        " budget to repeat this search.",
        f"{1000 * seconds:,.3g}" if seconds < 1 else f"{1000 * seconds:,.0f}",
        by_time,
    )
    return by_time
