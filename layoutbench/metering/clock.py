"""The time that a run has taken. It stands still while numba compiles."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numba.core import event

from layoutbench.spec import Floats

COMPILING = "numba:compiler_lock"  # the event during which numba compiles, or loads from its cache
_MARK_STEP = 1.01


class Clock(event.Listener):
    """A run's stopwatch, which shows 0 until it runs."""

    def __init__(self) -> None:
        self._before = 0.0
        self._since = 0.0
        self._pauses = 1
        self._marked_evaluations = [0]
        self._marked_seconds = [0.0]

    @property
    def seconds(self) -> float:
        return self._before if self._pauses else self._before + time.perf_counter() - self._since

    @contextmanager
    def running(self) -> Iterator[None]:
        self.on_end(None)
        try:
            with event.install_listener(COMPILING, self):
                yield
        finally:
            self.on_start(None)

    def on_start(self, _: object) -> None:
        """Pause. numba calls this when it starts to compile."""
        self._before = self.seconds
        self._pauses += 1

    def on_end(self, _: object) -> None:
        self._since = time.perf_counter()
        self._pauses -= 1

    def mark(self, evaluations: int) -> float:
        """Note that so many evaluations are spent by now. Returns the seconds."""
        seconds = self.seconds
        if evaluations > _MARK_STEP * self._marked_evaluations[-1]:
            self._marked_evaluations.append(evaluations)
            self._marked_seconds.append(seconds)
        return seconds

    def seconds_at(self, evaluations: Floats, total: int) -> Floats:
        """When each number of evaluations had been spent, in a run that has spent `total`."""
        marks = [*self._marked_evaluations, total + 1]
        return np.interp(evaluations, marks, [*self._marked_seconds, self.seconds])
