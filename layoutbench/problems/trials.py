"""Scoring single moves from plain Python. Each costs one evaluation."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from layoutbench.farm.layout import LayoutBatch
from layoutbench.models import moves
from layoutbench.problems.pymoo_rows import ScoreRows, Values, fitness, violation_of
from layoutbench.problems.run_meter import RunMeter
from layoutbench.problems.scorer import Scorer
from layoutbench.spec import Bits, Floats, Integers


class Outcome(NamedTuple):
    F: Floats  # (objectives,)
    violation: float  # of the limits, and of a subclass's own constraints
    fitness: float  # one number that ranks it


class Trials:
    """Scores changes to a layout that keeps the site's rules.

    Attributes:
        meter: The meter that is charged for each trial, if any.
        state: The model's incremental evaluator, which gives the power whatever the objectives
            are. If it is None, each trial is evaluated in full.
        rank: If it is set, it gives a trial's fitness from its x, F and violation.
    """

    rank: Callable[[np.ndarray, Floats, float], float] | None = None

    def __init__(
        self, meter: RunMeter | None, in_full: ScoreRows, scorer: Scorer, state: Any
    ) -> None:
        self.meter, self.state, self._scorer = meter, state, scorer
        self._in_full: ScoreRows = meter.evaluate if meter else in_full

    def _outcome(
        self,
        x: np.ndarray,
        attempt: Callable[[], float],
        each_kw: Callable[[], Floats],
        fill_directions: Callable[[Floats], None],
    ) -> Outcome:
        """`attempt` gives the farm's power from the state, and the other two then give its parts."""
        scorer = self._scorer

        def from_state(rows: np.ndarray, extra: Sequence[str]) -> tuple[Values, Floats]:
            power_kw = np.array([attempt()])
            parts_kw = each_kw()[None] if scorer.needs_turbine_power else None
            direction_kw = None
            if scorer.needs_direction_power:
                direction_kw = np.zeros((1, scorer.direction_count))
                fill_directions(direction_kw[0])
            out = scorer.of_rows(rows, scorer.space.counts(rows), power_kw, parts_kw, direction_kw)
            return out, violation_of(out)

        if self.state is None:
            out, violation = self._in_full(x[None], ())
        elif self.meter:
            out, violation = self.meter.evaluate(x[None], (), from_state)
        else:
            out, violation = from_state(x[None], ())
        F, passed = out["F"][0], float(violation[0])
        ranked = self.rank(x, F, passed) if self.rank else fitness(out["F"], violation)[0]
        return Outcome(F, passed, float(ranked))

    @property
    def _own_fixed(self) -> int:
        return int(self._scorer.space.fleet.fixed.counted.sum())


class GridTrials(Trials):
    def _tried(self, bits: Bits, attempt: Callable[[], float]) -> Outcome:
        def each_kw() -> Floats:
            power_kw = np.empty(len(bits) + self._own_fixed)
            moves.power_at_places(self.state, np.arange(len(power_kw)), power_kw)
            return power_kw

        def fill_directions(direction_kw: Floats) -> None:
            targets = np.flatnonzero(np.append(bits, np.ones(self._own_fixed, dtype=bool)))
            moves.directions_at_places(self.state, targets, direction_kw)

        return self._outcome(bits, attempt, each_kw, fill_directions)

    def start(self, bits: Bits) -> Outcome:
        return self._tried(bits.copy(), lambda: moves.reset_grid(self.state, bits))

    def try_places(self, bits: Bits, built: Integers, flips: Integers) -> Outcome:
        changed = bits.copy()
        changed[flips] ^= True
        return self._tried(changed, lambda: moves.try_places(self.state, bits, built, flips))

    def keep_places(self) -> None:
        if self.state is not None:
            moves.keep_places(self.state)


class SlotTrials(Trials):
    def _tried(
        self, xy: Floats, types: Integers, moved: int, attempt: Callable[[], float]
    ) -> Outcome:
        space = self._scorer.space

        def each_kw() -> Floats:
            power_kw = np.empty(len(xy))
            moves.power_at_slots(self.state, moved, power_kw)
            return power_kw[: space.most_turbines + self._own_fixed]

        def fill_directions(direction_kw: Floats) -> None:
            moves.directions_at_slots(self.state, moved, direction_kw)

        x = space.vectors(LayoutBatch(xy[None], types[None]))[0]
        return self._outcome(x, attempt, each_kw, fill_directions)

    def start(self, xy: Floats, types: Integers) -> Outcome:
        return self._tried(
            xy, types, moves.UNMOVED, lambda: moves.reset_slots(self.state, xy, types)
        )

    def try_slot(
        self, xy: Floats, types: Integers, slot: int, x: float, y: float, new_type: int
    ) -> Outcome:
        def attempt() -> float:
            return moves.try_slot(self.state, xy, types, slot, x, y, new_type)

        changed_xy, changed_types = xy.copy(), types.copy()
        changed_xy[slot] = x, y
        changed_types[slot] = new_type
        return self._tried(changed_xy, changed_types, slot, attempt)

    def keep_slot(self, slot: int, x: float, y: float, new_type: int) -> None:
        if self.state is not None:
            moves.keep_slot(self.state, slot, x, y, new_type)

    def shift_slot(self, xy: Floats, types: Integers, slot: int, x: float, y: float) -> None:
        if self.state is not None:
            moves.shift_slot(self.state, xy, types, slot, x, y)
