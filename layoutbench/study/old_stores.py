"""Recognising the problems of a study that an earlier release stored. No new fingerprint uses this."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.precision import Step, Values
from layoutbench.errors import InputError

# A program's text was hashed with the ends of its lines: those that it has here (None), or Windows's.
EARLIER_LINE_ENDS = (None, b"\r\n")


def hashes_every_digit(format_version: int) -> bool:
    """Whether the problems of a study in this format have unrounded fingerprints."""
    return format_version < 3


def hashed_by_each_release(definition: ProblemDefinition) -> Iterator[tuple[Values, list[str]]]:
    """The values and the corrections that a fingerprint hashes, in this release and earlier ones."""
    values, corrections = definition.deciding_values(), definition.corrections()
    yield values, corrections
    for marks in (["speeds"], ["speeds", "uneven sectors"]):
        earlier = {key: value for key, value in values.items() if key not in marks}
        if corrections or len(earlier) < len(values):
            values, corrections = earlier, []
            yield values, corrections


def is_unrounded_noise(step: Step, ours: float, stored: float) -> bool:
    """Whether a number that was hashed with every digit is ours, but for noise.

    The first two releases fitted a Weibull parameter to only about seven digits. One with few digits
    was written by hand.
    """
    is_fitted = step.key in ("scale_ms", "shape") and round(stored, 9) != stored
    return step.is_noise(ours, stored) or (is_fitted and math.isclose(ours, stored, rel_tol=1e-6))


def _has_gained_own_winds(old: ProblemDefinition, new: ProblemDefinition) -> bool:
    return bool(new.own_winds) and not old.own_winds and old.types.keys() == new.types.keys()


def _is_turned(old: ProblemDefinition, new: ProblemDefinition) -> bool:
    crs = [each.site and each.site.boundary and each.site.boundary.crs for each in (old, new)]
    if not (old.wind and new.wind and crs[0] and crs[0] == crs[1]):
        return False
    if old.wind.frequency.shape != new.wind.frequency.shape:
        return False
    if not np.allclose(old.wind.frequency, new.wind.frequency, rtol=0, atol=1e-13):
        return False
    turns_deg = (new.wind.directions_deg - old.wind.directions_deg + 180) % 360 - 180
    return bool(turns_deg.any() and np.ptp(turns_deg) < 1e-9)


# Each correction of how files are read: the reason that is shown for stale runs, and a test of
# whether it explains how a stored definition differs from the new one. None of this is hashed.
_READER_CORRECTIONS: dict[str, Callable[[ProblemDefinition, ProblemDefinition], bool]] = {
    "each type now takes the wind at its own hub": _has_gained_own_winds,
    "the wind is turned to true north in the site's coordinate system": _is_turned,
}
_SPEEDS = (
    "a Weibull wind is now integrated in a way that does not depend on how bins of speed meet the"
    " power curve"
)


def corrections_since(
    old: ProblemDefinition, old_fingerprint: str, new: ProblemDefinition
) -> list[str]:
    """The corrections that explain why an entry's stored definition has gone stale."""
    reasons = []
    with suppress(InputError):  # its plugins may be gone
        is_current = old_fingerprint in (old.fingerprint, old.unrounded_fingerprint)
        if new.samples_weibull and not new.bin_ms and not is_current:
            reasons.append(_SPEEDS)
        if old.farm_model and old.fingerprint_with(old.deciding_values(), []) == old_fingerprint:
            reasons += old.corrections()
    return reasons + [why for why, explains in _READER_CORRECTIONS.items() if explains(old, new)]
