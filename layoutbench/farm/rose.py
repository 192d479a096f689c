"""The wind rose as it is computed: directions, and the sectors of the climate that they sample."""

from typing import NamedTuple

import numpy as np

from layoutbench.errors import InputError
from layoutbench.farm.wind import Wind, WindTable
from layoutbench.spec import Floats, Integers

FEWEST_SECTORS = 4  # fewer are single directions, not a rose
WIDEST_SECTOR_DEG = 360 / FEWEST_SECTORS
MAX_INTERPOLATED_VALUES = 20_000_000  # points times directions
_SAME_DEG = 1e-6


class Rose(NamedTuple):
    """The wind directions that are computed, each with its sector of the wind climate."""

    directions_deg: Floats
    sector: Integers
    share: Floats  # of its sector's frequency


class Spans(NamedTuple):
    """The part of the circle that each sector covers, clockwise from its start."""

    start_deg: Floats
    width_deg: Floats

    def sector_of(self, directions_deg: Floats) -> Integers:
        """The sector in which each direction lies, or -1.

        One on a border goes to the clockwise sector.
        """
        inside = (directions_deg[:, None] + 1e-7 - self.start_deg) % 360 < self.width_deg
        return np.where(inside.any(axis=1), inside.argmax(axis=1), -1)


def rose_of(wind: Wind, step_deg: float) -> Rose:
    """The directions at which the wakes of this wind are computed."""
    return refine(wind.directions_deg, step_deg, wind.sector_frequency())


def refine(sectors_deg: Floats, step_deg: float, frequency: Floats | None = None) -> Rose:
    """Spread each sector's frequency evenly over the multiples of `step_deg` that lie in it.

    The sectors stay as given if the step is 0 or no finer than they are, or if fewer than four do
    not make a rose.
    """
    count = len(sectors_deg)
    as_given = Rose(sectors_deg % 360, np.arange(count), np.ones(count))
    if step_deg == 0 or count < FEWEST_SECTORS:
        return as_given
    spans = spans_of(sectors_deg, np.ones(count) if frequency is None else frequency)
    if step_deg >= spans.width_deg.max() - _SAME_DEG:
        return as_given
    steps = np.arange(0, 360 - 1e-9, step_deg)
    owners = spans.sector_of(steps)
    # Too narrow to hold a step, so they keep their own direction.
    missed = np.setdiff1d(np.arange(count), owners)
    directions = np.concatenate([steps[owners >= 0], sectors_deg[missed] % 360])
    order = np.argsort(directions)
    sector = np.concatenate([owners[owners >= 0], missed])[order]
    return Rose(directions[order], sector, 1 / np.bincount(sector)[sector])


def spans_of(sectors_deg: Floats, frequency: Floats) -> Spans:
    """Where the sectors begin and end, given only their directions.

    Uneven directions can mean three things: even sectors of which the empty ones are left out,
    sectors that are centred on their directions and fill the circle, or sectors that meet halfway
    between their directions. Of the readings that are possible, the one with the smoothest
    frequency per degree is taken.
    """
    order = np.argsort(sectors_deg % 360)
    centres, shares = sectors_deg[order] % 360, frequency[order]
    gaps = np.diff(centres, append=centres[0] + 360)  # from each sector to the next
    equal = np.full(len(gaps), gaps.min())
    readings = [Spans(centres - equal / 2, equal)] if _is_even_with_gaps(gaps) else []
    has_empty_side = gaps.max() > WIDEST_SECTOR_DEG + _SAME_DEG
    if not readings or not (has_empty_side or np.ptp(gaps) < _SAME_DEG):
        readings += [
            Spans(centres - widths / 2, widths) for widths in _centred_widths(gaps, shares)
        ]
        readings.append(_meeting_halfway(centres, gaps))
    best = min(readings, key=lambda spans: round(_roughness(shares / spans.width_deg), 9))
    back = np.argsort(order)
    return Spans(best.start_deg[back], best.width_deg[back])


def has_uneven_sectors(wind: Wind) -> bool:
    """Whether the wind is a rose whose sectors differ in width."""
    if len(wind.directions_deg) < FEWEST_SECTORS:
        return False
    widths = spans_of(wind.directions_deg, wind.sector_frequency()).width_deg
    return bool(np.ptp(widths) > _SAME_DEG)


def _is_even_with_gaps(gaps: Floats) -> bool:
    """Whether the sectors are equally wide, with a few left out in no regular pattern."""
    multiples = gaps / gaps.min()
    if np.abs(multiples - np.round(multiples)).max() > 1e-3:
        return False
    whole = np.round(multiples).astype(int)
    is_in_wide_run = (whole > 1) & (whole == np.roll(whole, 1)) & (whole == np.roll(whole, 2))
    return not is_in_wide_run.any() and np.unique(whole, return_counts=True)[1].argmax() == 0


def _centred_widths(gaps: Floats, shares: Floats) -> list[Floats]:
    """Positive solutions of (w[i] + w[i + 1]) / 2 = gaps[i], all round the circle.

    They have the form w = base + t sign. An odd number of sectors fixes t. For an even number it is
    free, and two values are tried: the one that makes neighbours most alike, and the one that best
    follows the frequencies.
    """
    sign = (-1.0) ** np.arange(len(gaps))
    sums = np.cumsum(-2 * sign * gaps)
    base = sign * np.append(0.0, sums[:-1])
    if len(gaps) % 2:
        choices = [-sums[-1] / 2]
    elif abs(sums[-1]) < 1e-3:
        most_alike = np.median(sign * (np.roll(base, -1) - base) / 2)
        as_frequent = np.mean(sign * (360 * shares / shares.sum() - base))
        choices = [most_alike, as_frequent]
    else:
        choices = []
    solutions = [base + t * sign for t in choices]
    return [widths for widths in solutions if widths.min() > gaps.min() / 10]


def _meeting_halfway(centres: Floats, gaps: Floats) -> Spans:
    """A gap wider than any sector has no wind, so a sector beside it reaches only as far as on its
    other side.
    """
    after, before = gaps / 2, np.roll(gaps, 1) / 2
    farthest = WIDEST_SECTOR_DEG / 2 + _SAME_DEG
    nearer = np.minimum(before, after)
    nearer = np.where(nearer > farthest, gaps.min() / 2, nearer)
    after, before = (
        np.where(after > farthest, nearer, after),
        np.where(before > farthest, nearer, before),
    )
    return Spans(centres - before, before + after)


def _roughness(density: Floats) -> float:
    logs = np.log(density[density > 0])
    return float(np.sum((logs - np.roll(logs, 1)) ** 2))


def interpolated(wind: Wind, step_deg: float) -> Wind:
    """The wind at each multiple of `step_deg`, with frequency, A and k interpolated linearly.

    A wind whose sectors `refine` would leave as they are is returned unchanged.
    """
    if len(rose_of(wind, step_deg).sector) <= len(wind.directions_deg):
        return wind
    steps = np.arange(0, 360 - 1e-9, step_deg)
    if wind.frequency.size / len(wind.directions_deg) * len(steps) > MAX_INTERPOLATED_VALUES:
        raise InputError(
            'wind: this map is too large for interpolate = "linear"; use a smaller one, or'
            ' "nearest"'
        )
    spans = spans_of(wind.directions_deg, wind.sector_frequency())
    # weights[sector, step] is the part that a sector has in the value at a step.
    weights = np.array(
        [
            np.interp(steps, wind.directions_deg, one, period=360)
            for one in np.eye(len(spans.width_deg))
        ]
    )
    spread = weights * (spans.sector_of(steps) >= 0) / spans.width_deg[:, None]
    if isinstance(wind, WindTable):
        table = spread.T @ wind.frequency
        table *= wind.frequency.sum() / table.sum()
        return wind.model_copy(update={"directions_deg": steps, "frequency": table})
    frequency = wind.frequency @ spread
    frequency *= wind.frequency.sum(axis=-1, keepdims=True) / frequency.sum(axis=-1, keepdims=True)
    # A and k mean nothing in a sector with no wind.
    known = np.where(wind.frequency > 0, 1.0, 1e-12)
    scale_ms, shape = (
        (values * known) @ weights / (known @ weights) for values in (wind.scale_ms, wind.shape)
    )
    keys = {"directions_deg": steps, "frequency": frequency, "scale_ms": scale_ms, "shape": shape}
    return wind.model_copy(update=keys)
