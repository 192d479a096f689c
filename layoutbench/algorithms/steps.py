"""What the one-move algorithms share: their proposals, Metropolis's rule, and a base class."""

import math
from collections.abc import Iterator

import numpy as np

from layoutbench.algorithms.self_evaluating import SelfEvaluatingAlgorithm
from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import Record, inner, record
from layoutbench.compiled.rng import Stream, below, uniform
from layoutbench.farm.constants import WORST
from layoutbench.farm.layout import ABSENT
from layoutbench.metering.loop_runner import Loop, LoopRunner
from layoutbench.metering.metered import MeteredProblem
from layoutbench.metering.moves import MovingCells, MovingSlots, Tally
from layoutbench.spaces.geometry import project, random_edge_point, random_point
from layoutbench.spec import Floats

MAX_INFEASIBLE = 100_000  # infeasible proposals in a row, after which a loop gives up
LEAST_PRICE = 1e-100  # of a limit
STUCK = "no feasible move was found"
# The share of moves that change a type or the count, where a problem has that choice.
_CHANGES = 0.2


class LoopAlgorithm(SelfEvaluatingAlgorithm):
    """Runs one loop of moves from a random layout. A subclass provides `_loop`."""

    def _loop(self, runner: LoopRunner, budget: int) -> tuple[Loop, tuple[object, ...]]:
        """The loop, and its arguments after the moving layout."""
        raise NotImplementedError

    def _search(self, problem: MeteredProblem, budget: int) -> Iterator[None]:
        runner = LoopRunner.on(problem)
        runner.start(problem.sample(1, self.random_state)[0])
        loop, arguments = self._loop(runner, budget)
        moves = max(100, budget // 100)
        while True:
            yield
            if runner.run(loop, moves, *arguments) < moves:
                self.stop_reason = STUCK
                return


class Cooling(Bundle):
    """A temperature that falls by a factor at each move.

    While probes are left, a loop only measures: it notes how much each move changes F, and keeps
    none.
    """

    state: Record  # temperature, factor, probes_left
    changes: Floats


def cooling(temperature: float, factor: float = 1.0, probes: int = 0) -> Cooling:
    state = record(temperature=float, factor=float, probes_left=int)
    state.temperature, state.factor, state.probes_left = temperature, factor, probes
    return Cooling(state, np.zeros(probes))


def typical_change(probed: Cooling, f: float) -> float:
    """The median change that the probes measured around a layout with this F, or 0 if none."""
    changes = probed.changes
    real = changes[(changes > 1e-10 * abs(f)) & (changes < WORST / 2)]
    return float(np.median(real)) if len(real) else 0.0


@inner
def accepts(tally: Tally, schedule: Cooling, f: float, state: Stream) -> bool:
    """The Metropolis rule: keep a trial that is worse by d with probability exp(-d / T).

    Under a penalty, its price rises while the layout breaks a limit and falls while it does not.
    """
    worse, now, penalty = f - tally.f.now, schedule.state, tally.penalty
    if penalty.price > 0:
        worse = penalty.trial_value - penalty.value
        worse += penalty.price * (penalty.trial_violation - penalty.violation)
    if now.probes_left > 0:
        now.probes_left -= 1
        schedule.changes[now.probes_left] = abs(worse)
        return False
    # Denormals are slow.
    now.temperature = now.temperature * now.factor if now.temperature > 1e-200 else 0.0
    is_kept = worse <= 0 or (
        worse < 30 * now.temperature and uniform(state) < math.exp(-worse / now.temperature)
    )
    if penalty.price > 0:
        if is_kept:
            penalty.value, penalty.violation = penalty.trial_value, penalty.trial_violation
        change = penalty.factor if penalty.violation > 0 else 1 / penalty.factor
        penalty.price = min(max(penalty.price * change, LEAST_PRICE), 1 / LEAST_PRICE)
    return is_kept


@inner
def propose_jump(moving: MovingCells, state: Stream) -> int:
    """Put into moving.flips the move of a random turbine to a random empty place.

    Returns the flips' number.
    """
    built = moving.count.built
    empty = len(moving.places) - built
    if built == 0 or empty == 0:
        return 0
    moving.flips[0] = moving.places[below(state, built)]
    moving.flips[1] = moving.places[built + below(state, empty)]
    return 2


@inner
def propose_other_type(moving: MovingCells, state: Stream) -> int:
    """Now and then, where types are chosen, put into moving.flips a random turbine's change of type.

    Returns the number of flips, which is 0 if another kind of move is due.
    """
    layers = len(moving.choices)
    if layers == 1 or moving.count.built == 0 or uniform(state) >= _CHANGES:
        return 0
    place = moving.places[below(state, moving.count.built)]
    layers_on = 1 + below(state, layers - 1)
    moving.flips[0] = place
    moving.flips[1] = (place + layers_on * moving.cells) % len(moving.x)
    return 2


@inner
def built_slot(moving: MovingSlots, state: Stream) -> int:
    """A random slot that holds a new turbine."""
    slot = below(state, moving.slots)
    while moving.types[slot] == ABSENT:
        slot = below(state, moving.slots)
    return slot


@inner
def change_is_due(moving: MovingSlots, state: Stream) -> bool:
    """Whether the next move is to change a type or the count."""
    return (moving.free_count or len(moving.choices) > 1) and uniform(state) < _CHANGES


@inner
def propose_change(moving: MovingSlots, state: Stream) -> tuple[int, float, float, int]:
    """A turbine's change of type, its removal, or a new turbine: the slot, its place and its type."""
    slot = built_slot(moving, state)
    built = 0
    for index in range(len(moving.by_type)):
        built += moving.by_type[index]
    if len(moving.choices) > 1 and not (moving.free_count and uniform(state) < 0.5):
        new_type = moving.types[slot]
        while new_type == moving.types[slot]:
            new_type = moving.choices[below(state, len(moving.choices))]
        return slot, moving.xy[slot, 0], moving.xy[slot, 1], new_type
    if built > moving.fewest and (built == moving.slots or uniform(state) < 0.5):
        return slot, math.nan, math.nan, ABSENT
    for empty in range(moving.slots):
        if moving.types[empty] == ABSENT:
            slot = empty
    x, y = (
        random_point(moving.rules.site, state)
        if uniform(state) < 0.6
        else random_edge_point(moving.rules.site, state)
    )
    return slot, x, y, moving.choices[below(state, len(moving.choices))]


@inner
def propose_step(
    moving: MovingSlots, slot: int, shortest_m: float, longest_m: float, state: Stream
) -> tuple[float, float]:
    """A step in a random direction, of log-uniform length.

    One that leaves the site lands on its edge.
    """
    east = north = size = 0.0
    # A point in the unit disc gives a direction without sine and cosine.
    while not 1e-6 < size <= 1:
        east, north = 2 * uniform(state) - 1, 2 * uniform(state) - 1
        size = east * east + north * north
    # `size` is uniform too.
    length_m = shortest_m * math.exp(size * math.log(longest_m / shortest_m))
    scale = length_m / math.sqrt(size)
    return project(
        moving.rules.site, moving.xy[slot, 0] + scale * east, moving.xy[slot, 1] + scale * north
    )
