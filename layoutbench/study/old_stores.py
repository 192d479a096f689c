"""Recognising the problems and runs that an earlier release stored. No new fingerprint uses this."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.precision import Step, Values
from layoutbench.errors import InputError
from layoutbench.farm.turbine import PowerTable

# A program's text was hashed with the ends of its lines: those that it has here (None), or Windows's.
EARLIER_LINE_ENDS = (None, b"\r\n")


def hashes_every_digit(format_version: int) -> bool:
    """Whether the problems of a study in this format have unrounded fingerprints."""
    return format_version < 3


def uses_as_recorded(uses: list[str], format_version: int) -> list[str]:
    """A run's uses as this format has them. Up to 3, all facts are one use and coordinates none."""
    if format_version > 3:
        return uses
    return sorted({"facts" if use in ("site", "rose") else use for use in uses} - {"coordinates"})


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


def _power_ratios(old: ProblemDefinition, new: ProblemDefinition) -> Iterator[tuple[float, bool]]:
    """For each type whose table of power is the old one times a factor at the old rows: that
    factor, and whether the table has gained rows.
    """
    for name, turbine in new.fleet().types.items() if old.turbine and new.turbine else ():
        now, before = turbine.power, old.fleet().types.get(name, turbine).power
        if not (isinstance(now, PowerTable) and isinstance(before, PowerTable)):
            continue
        # At the ends and at the rated power, other rules set the value.
        speeds_ms, old_kw = before.speeds_ms[1:-1], before.power_kw[1:-1]
        is_free = (old_kw > 0) & (old_kw < before.power_kw.max())
        if not is_free.any():
            speeds_ms, old_kw, is_free = before.speeds_ms, before.power_kw, before.power_kw > 0
        ratios = turbine.power_kw(speeds_ms[is_free]) / old_kw[is_free]
        if len(ratios) and np.ptp(ratios) < 1e-9:
            yield float(ratios[0]), len(now.speeds_ms) > len(before.speeds_ms)


def _follows_cp(old: ProblemDefinition, new: ProblemDefinition) -> bool:
    return any(has_more_rows for _, has_more_rows in _power_ratios(old, new))


def _has_efficiency(old: ProblemDefinition, new: ProblemDefinition) -> bool:
    return any(ratio < 1 - 1e-9 for ratio, _ in _power_ratios(old, new))


def _table_pairs(old: ProblemDefinition, new: ProblemDefinition) -> Iterator[tuple[Any, Any]]:
    """Each objective's and limit's old and new table, and those of its map of foundations."""
    for before, now in zip(old.objective + old.limits, new.objective + new.limits, strict=False):
        yield before, now
        yield before.get("foundations") or {}, now.get("foundations") or {}


def _has_other_points(old: ProblemDefinition, new: ProblemDefinition) -> bool:
    return any(
        isinstance(before.get(key), list) and len(before[key]) != len(now.get(key, before[key]))
        for before, now in _table_pairs(old, new)
        for key in ("substations", "receptors")
    )


def _has_moved_map(old: ProblemDefinition, new: ProblemDefinition) -> bool:
    return any(
        isinstance(now.get("stated"), dict)
        and now["stated"].get("crs")
        and any(before.get(key) != now[key] for key in ("x", "y", "nodes"))
        for before, now in _table_pairs(old, new)
    )


def _keeps_bins(old: ProblemDefinition, new: ProblemDefinition) -> bool:
    return bool(new.samples_weibull and new.bin_ms and not old.bin_ms)


_Explains = Callable[[ProblemDefinition, ProblemDefinition], bool]
# Each correction of how files are read, under the first format that has it: the reason that is shown
# for stale runs, and a test of whether it explains how a stored definition differs from the new one.
# None of this is hashed.
_READER_CORRECTIONS: dict[int, dict[str, _Explains]] = {
    3: {
        "each type now takes the wind at its own hub": _has_gained_own_winds,
        "the wind is turned to true north in the site's coordinate system": _is_turned,
    },
    4: {
        "its turbine's Cp is now interpolated between the rows, and not its power": _follows_cp,
        "its generator's efficiency now counts wherever the file states it": _has_efficiency,
        "its receptors now include footprints, and its substations no other things": _has_other_points,
        "its map is now placed by the system, datum and units that its file states": _has_moved_map,
        "`bin_ms` now outlives a new wind": _keeps_bins,
    },
}
_SPEEDS = (
    "a Weibull wind is now integrated in a way that does not depend on how bins of speed meet the"
    " power curve"
)


_MARKS = {"speeds": _SPEEDS, "uneven sectors": "uneven sectors now fill the circle"}


def corrections_of_model(definition: ProblemDefinition, fingerprint: str) -> list[str] | None:
    """Why a definition with an unrounded fingerprint scores otherwise than when it was stored.

    It is None if no release gave it that fingerprint.
    """
    now = definition.deciding_values()
    for values, corrections in hashed_by_each_release(definition):
        if definition.fingerprint_with(values, corrections) == fingerprint:
            reasons = [why for mark, why in _MARKS.items() if mark in now and mark not in values]
            return reasons + [why for why in definition.corrections() if why not in corrections]
    return None


def corrections_since(
    old: ProblemDefinition, old_fingerprint: str, old_format: int, new: ProblemDefinition
) -> list[str]:
    """The corrections that explain why an entry's stored definition has gone stale."""
    reasons = []
    with suppress(InputError):  # its plugins may be gone
        is_current = old_fingerprint in (old.fingerprint, old.unrounded_fingerprint)
        if new.samples_weibull and not new.bin_ms and not is_current:
            reasons.append(_SPEEDS)
        if old.farm_model and old.fingerprint_with(old.deciding_values(), []) == old_fingerprint:
            reasons += old.corrections()
    for first_format, corrections in _READER_CORRECTIONS.items():
        if old_format < first_format:
            reasons += [why for why, explains in corrections.items() if explains(old, new)]
    return reasons
