"""Basin hopping: a few turbines jump to places that the pair table likes, and the farm settles."""

import math
from collections.abc import Generator

import numpy as np

from layoutbench.algorithms.descent import Found, descend
from layoutbench.algorithms.pair_table.starts import TableStarts
from layoutbench.algorithms.pair_table.table import CONFLICT, Wake, pair_losses
from layoutbench.algorithms.relocate.budget import Budget, Stage
from layoutbench.compiled.rng import stream
from layoutbench.metering.meter import Meter
from layoutbench.spec import Floats

_WAKE = Wake(0.02, 0.02)
_HOT, _COLD = 0.004, 0.0005  # temperatures, as shares of the objective for one turbine
_MEAN_JUMPS = 3.0
# How far from the worst turbine and from the best place a jump may stray, in typical losses.
_LEAVING_NOISE, _LANDING_NOISE = 0.5, 0.1
_SQUEEZE = 0.45  # a turbine may land so many spacings from another, which then gives way
_FREE_STEPS, _STEPS, _FIRST_STEP_D = 20, 25, 0.1
RACERS = 4
_STEPS_FOR_A_RACE = 1500
_LAST_SHARE, _LONGEST_DESCENT = 0.1, 500  # in steps
_LAST_FIRST_D, _ONLY_FIRST_D = 0.2, 1.0  # the first step of the last descent, after hops or without


class _Basin:
    """A layout at the bottom of a basin, and what the table says of the places around it."""

    def __init__(self, starts: TableStarts, meter: Meter, found: Found) -> None:
        self.found, self._starts, self._tables = found, starts, starts.tables(_WAKE)
        self._xy = xy = found.x.reshape(-1, 2)
        self._too_close_m = _SQUEEZE * starts.space.spacing_m
        self._candidates = starts.candidates(len(xy))
        self._points, turbines = starts.points(self._candidates), starts.points(xy)
        self._losses = self._losses_with(xy)
        self._sums = starts.fixed_losses(self._tables, self._points, self._too_close_m)
        self._sums += self._losses.sum(axis=0, dtype=np.int32)
        mutual = pair_losses(self._tables.mutual, turbines, turbines, 0.0)
        self._own_losses = mutual.sum(axis=0, dtype=float) - CONFLICT
        self._typical = 1 + float(np.median(self._own_losses)) / 2
        # With this added to the table's gradient, the layout stays where it is until it is kicked.
        guess = starts.gradient(self._tables, xy)
        truth = meter.value_and_gradient(found.x)[1].reshape(-1, 2)
        self._bias = truth * np.sqrt((guess**2).sum() / ((truth**2).sum() or 1.0)) - guess

    def _losses_with(self, xy: Floats) -> np.ndarray:
        others = self._starts.points(xy)
        return pair_losses(self._tables.mutual, self._points, others, self._too_close_m)

    def kicked(self, rng: np.random.Generator) -> Floats:
        """The layout after some jumps, and a descent on the table."""
        xy, bias, sums = self._xy.copy(), self._bias.copy(), self._sums.copy()
        urge = self._own_losses + _LEAVING_NOISE * self._typical * rng.gumbel(size=len(xy))
        for turbine in np.argsort(-urge)[: rng.geometric(1 / _MEAN_JUMPS)]:
            sums -= self._losses[turbine]
            noise = _LANDING_NOISE * self._typical * rng.gumbel(size=len(sums))
            is_home = np.hypot(*(self._candidates - xy[turbine]).T) < 3 * self._too_close_m
            xy[turbine] = self._candidates[np.argmin(sums - noise + CONFLICT * is_home)]
            sums += self._losses_with(xy[turbine, None])[0]
            bias[turbine] = 0.0
        return self._starts.relaxed(self._tables, xy, bias, _FREE_STEPS).ravel()


def _hop(
    starts: TableStarts, meter: Meter, best: Found, stage: Stage, rng: np.random.Generator
) -> Generator[None, None, Found]:
    """Hop until the stage ends, and return the best layout. A worse one is kept ever more rarely."""
    basin, state = _Basin(starts, meter, best), stream(rng)
    turbine_f = abs(best.f) / starts.space.slots
    while (progress := stage.progress) < 1:
        temperature = turbine_f * _HOT * (_COLD / _HOT) ** progress
        to_beat = basin.found.f + temperature * rng.exponential()
        found = descend(meter, basin.kicked(rng), _FIRST_STEP_D, _STEPS, state, to_beat)
        if found.f < to_beat:
            basin = _Basin(starts, meter, found)
            best = min(best, found, key=lambda each: each.f)
            yield
    return best


def hop_and_descend(
    starts: TableStarts | None,
    meter: Meter,
    best_first: list[Found],
    budget: Budget,
    moves: float,
    rng: np.random.Generator,
) -> Generator[None, None, Found]:
    """Spend so many moves on the gradient, and return the best layout.

    Some good layouts hop side by side, and in each round the worse half drops out. The winner gets
    a long descent. Without a table, that descent is all.
    """
    step_cost, steps = budget.costs.gradient, int(moves / budget.costs.gradient)
    racing = best_first[: RACERS if steps >= _STEPS_FOR_A_RACE else 1]
    last_steps, first_d = steps, _ONLY_FIRST_D
    if starts:
        enough = max(min(_LAST_SHARE * steps, _LONGEST_DESCENT), 8 * math.sqrt(starts.space.slots))
        last_steps, first_d = min(steps, int(enough)), _LAST_FIRST_D
    rounds = len(racing).bit_length() if steps - last_steps >= _STEPS else 0
    for _ in range(rounds):
        assert starts is not None
        each = (steps - last_steps) * step_cost / rounds / len(racing)
        for number, found in enumerate(racing):
            racing[number] = yield from _hop(starts, meter, found, Stage(budget, each), rng)
        racing = sorted(racing, key=lambda found: found.f)[: max(1, len(racing) // 2)]
    if last_steps := min(last_steps, int(budget.left / step_cost)):
        racing.append(descend(meter, racing[0].x, first_d, last_steps, stream(rng)))
    return min(racing, key=lambda found: found.f)
