"""The sectors of a series: finding its directions' resolution, and regrouping them."""

from typing import NamedTuple

import numpy as np

from layoutbench.farm.rose import FEWEST_SECTORS, Spans, spans_of
from layoutbench.formats.climate.build import sector_centres
from layoutbench.spec import Floats, Integers

USUAL_COUNTS = (12, 16, 18, 24, 32, 36, 72, 180)
FINEST = 360  # sectors, for directions that are in no coarser steps
MOST_CLASSES = 72  # more different directions than this are measurements, not the names of classes


class Sectors(NamedTuple):
    """Sectors, and the one in which each record lies.

    `are_classes` says that a record's direction only names its sector, as a compass point does.
    """

    directions_deg: Floats
    of_record: Integers
    are_classes: bool = False


def even_sectors(directions: Floats, count: int, offset_deg: float = 0.0) -> Sectors:
    """The records sorted into `count` sectors, of which the first is centred on `offset_deg`."""
    of_record = np.floor((directions - offset_deg) * count / 360 + 0.5).astype(int) % count
    return Sectors(sector_centres(count, offset_deg), of_record)


def _are_sector_centres(values: Floats, count: int, offset_deg: float = 0.0) -> bool:
    """Whether the values are centres of even sectors.

    22.5 may be written as 22 or 23, but 30 is never 30.4.
    """
    width = 360 / count
    is_rounded = width % 1 != 0 and count <= 36
    apart = np.abs((values - offset_deg + width / 2) % width - width / 2)
    return bool(apart.max() <= (0.51 if is_rounded else 0.06))


def native_sectors(directions: Floats, weights: Floats) -> Sectors:
    """The coarsest sectors that lose nothing of these directions, and at the finest those of 1°."""
    values, of_record = np.unique(np.round(directions, 2) % 360, return_inverse=True)
    if FEWEST_SECTORS <= len(values) <= MOST_CLASSES:
        if _are_sector_centres(values, len(values), values[0]) and np.diff(
            values
        ).min() > 180 / len(values):
            return even_sectors(directions, len(values), values[0])._replace(are_classes=True)
        is_rounded_compass = _are_sector_centres(values, 16) and bool((values % 22.5).any())
        if (
            not is_rounded_compass
            and len(directions) >= 2 * len(values)
            and np.diff(values).min() >= 1
        ):
            widths = spans_of(values, np.bincount(of_record, weights).astype(float)).width_deg
            count = round(360 / widths[0])
            if np.ptp(widths) < 1e-3 and _are_sector_centres(values, count, values[0]):
                sectors = even_sectors(directions, count, values[0] % (360 / count))
                return sectors._replace(are_classes=True)
            if widths.sum() > 359:
                return Sectors(values, of_record, are_classes=True)
    count = next((count for count in USUAL_COUNTS if _are_sector_centres(values, count)), FINEST)
    return even_sectors(directions, count)._replace(
        are_classes=count <= MOST_CLASSES and len(values) > count / 2
    )


def overlaps(sectors: Sectors, weights: Floats, count: int) -> Floats:
    """The share of each sector that lies in each of `count` even ones, (sectors, count)."""
    frequency = np.bincount(sectors.of_record, weights, len(sectors.directions_deg)).astype(float)
    own = spans_of(sectors.directions_deg, frequency)
    new = Spans(sector_centres(count) - 180 / count, np.full(count, 360 / count))
    # Measured from the start of the new sector.
    start = (own.start_deg[:, None] - new.start_deg) % 360
    end = start + own.width_deg[:, None]
    shared = sum(
        np.clip(end - turn, 0, new.width_deg) - np.clip(start - turn, 0, new.width_deg)
        for turn in (0, 360)
    )
    return shared / own.width_deg[:, None]
