"""Which run is under way, so that a problem which its algorithm builds is counted too."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Literal

from layoutbench.errors import InputError

if TYPE_CHECKING:  # every command imports this module, and most need no pymoo
    from layoutbench.problems.run_meter import RunMeter

# False while a layout is being scored: what the problem itself evaluates then is part of that
# score.
CURRENT: "ContextVar[RunMeter | Literal[False] | None]" = ContextVar("run", default=None)


class _Process:
    """A thread that an algorithm starts does not inherit CURRENT, so it asks the process."""

    one_run_at_a_time = False
    meter: "RunMeter | None" = None


def claim_process() -> None:
    """Say that this process makes one run at a time, so that every thread belongs to that run."""
    _Process.one_run_at_a_time = True


def current_meter() -> "RunMeter | None":
    """The meter of the run whose algorithm is calling, if any."""
    meter = CURRENT.get()
    if meter is None and _Process.meter is not None and not _Process.meter.is_scoring:
        return _Process.meter
    return meter or None


@contextmanager
def counted_by(meter: "RunMeter") -> Iterator[None]:
    """Within this block, every evaluation of a layout problem is charged to the meter."""
    outermost = _Process.one_run_at_a_time and _Process.meter is None
    if outermost:
        _Process.meter = meter
    token = CURRENT.set(meter)
    try:
        yield
    finally:
        CURRENT.reset(token)
        if outermost:
            _Process.meter = None


@contextmanager
def uncounted() -> Iterator[None]:
    """Within this block nothing is charged. It is for scoring again what has been paid for."""
    token = CURRENT.set(False)
    try:
        yield
    finally:
        CURRENT.reset(token)


def refuse_in_run(name: str, gives: str) -> None:
    """Raise InputError if an algorithm calls something whose cost cannot be counted."""
    if current_meter():
        raise InputError(
            f"{name} cannot be called during a run: it gives {gives}, which no evaluation has paid"
            " for. Use problem.evaluate, problem.walk and problem.facts"
        )
