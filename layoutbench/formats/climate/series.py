"""A measured series of speed and direction, cleaned and sorted into a table."""

from typing import NamedTuple

import numpy as np

from layoutbench.errors import InputError, warn
from layoutbench.farm import weibull_fit
from layoutbench.farm.wind import WindTable
from layoutbench.formats.climate import build, fitting, sectors, shares
from layoutbench.formats.climate.options import Climate, WindFile, WindOptions
from layoutbench.formats.source import say, setting
from layoutbench.spec import Bits, Floats, Integers

BIN_MS = 0.5
MOST_SPEEDS = 60  # up to this many different speeds are kept as they are
LIGHT_WIND_MS = 3.5  # below this, stations report the direction as variable or not at all
USUAL_DATA_LOSS = 0.1  # the largest share of a series that is dropped with a mere note
FIT_SECTORS, MOST_FIT_SECTORS = 12, 36


class Records(NamedTuple):
    """A series. Speeds are in m/s, directions in degrees, and a gap in either is NaN."""

    speeds: Floats
    directions: Floats
    weights: Floats

    def where(self, chosen: Bits) -> "Records":
        return Records(self.speeds[chosen], self.directions[chosen], self.weights[chosen])


class _RecordsBySector(NamedTuple):
    """The records that have wind, each in a sector of the data.

    A record with no direction has the sector -1.
    """

    records: Records
    sector: Integers
    directions_deg: Floats
    # (sectors of the data, sectors of the result): the share of the one that lies in the other.
    regroup: Floats


def from_components(east: Floats, north: Floats) -> tuple[Floats, Floats]:
    """The speeds and the directions of an eastward and a northward wind.

    A record on the edge of a bin, such as (0.9, 1.2), must fall into the same one on every machine,
    but `hypot` and `arctan2` differ between them in the last digit. The speed is therefore Borges's
    corrected square root (arXiv:1904.09481), which needs only arithmetic. The direction is rounded.
    """
    large, small = np.maximum(abs(east), abs(north)), np.minimum(abs(east), abs(north))
    with np.errstate(invalid="ignore", over="ignore"):
        root = np.sqrt(large * large + small * small)
        over_small, over_large = root - small, root - large
        excess = np.where(
            root <= 2 * small,
            large * (2 * over_small - large) + (over_small - 2 * (large - small)) * over_small,
            2 * over_large * (large - 2 * small)
            + ((4 * over_large - small) * small + over_large * over_large),
        )
        speeds = np.where(root == 0, 0.0, root - excess / (2 * root))
    return speeds, np.round(np.degrees(np.arctan2(-east, -north)) % 360, 9) % 360


def is_speed_fill_value(values: Floats, to_ms: float = 1.0) -> Bits:
    """Which speeds are a logger's fill values, such as -1, -9, 99, -999 and 9999.

    In a small unit, 99 is a real speed.
    """
    is_nines = np.isin(values, (99, 99.9, 99.99)) & (to_ms > 0.3)
    is_too_fast = (values >= 99) & (values * to_ms > 44)
    return is_nines | is_too_fast | (values <= -9) | (values == -1)


def is_direction_fill_value(directions: Floats) -> Bits:
    """Which directions are fill values. Negative ones are real in a series from -180 to 180."""
    usual_fills = np.isin(directions, (-1, -9, -99, -99.9, -99.99))
    has_negative = ((directions < 0) & (directions >= -180) & ~usual_fills).any()
    has_over_180 = ((directions > 180.1) & (directions <= 360)).any()
    lowest = -180.1 if has_negative and not has_over_180 else 0
    return (directions > 360.1) | (directions < lowest)


def summarise(
    where: object, raw: Records, height_m: float | None, options: WindOptions
) -> WindFile:
    """The series as a table, or as the Weibull rose that `options.fit` asks for."""
    records = _without_invalid_records(where, raw)
    is_calm = records.speeds == 0
    calm = float(records.weights[is_calm].sum() / records.weights.sum())
    windy = records.where(~is_calm)
    has_direction = np.isfinite(windy.directions)
    if not has_direction.any():
        raise InputError(
            f"{where}: no record has both wind and a direction; add data, or choose other columns"
        )
    directions, weights = windy.directions[has_direction], windy.weights[has_direction]

    def sort_into(found: sectors.Sectors) -> _RecordsBySector:
        sector = np.full(len(windy.speeds), -1)
        sector[has_direction] = found.of_record
        return _RecordsBySector(
            windy, sector, found.directions_deg, np.eye(len(found.directions_deg))
        )

    own = sectors.native_sectors(directions, weights)
    chosen = sort_into(own)
    measured = shares.table_with_calm(_frequency_table(where, chosen, height_m), calm)
    count = _sector_count(where, len(own.directions_deg), len(directions), options)
    if count and own.are_classes:
        chosen = chosen._replace(
            directions_deg=build.sector_centres(count),
            regroup=sectors.overlaps(own, weights, count),
        )
    elif count:
        chosen = sort_into(sectors.even_sectors(directions, count))
    table = _frequency_table(where, chosen, height_m)
    wind = (
        _weibull_fit(where, chosen, table, options.fit, calm)
        if options.fit
        else shares.table_with_calm(table, calm)
    )
    return WindFile(wind, measured=measured, records=len(records.speeds))


def _without_invalid_records(where: object, raw: Records) -> Records:
    speed_gaps = np.isnan(raw.speeds)
    bad_speeds = is_speed_fill_value(raw.speeds)
    bad_directions = is_direction_fill_value(raw.directions)
    has_speed = ~speed_gaps & ~bad_speeds & (raw.weights > 0)
    if (has_speed & (raw.speeds < 0)).any():
        lowest = raw.speeds[has_speed].min()
        raise InputError(
            f"{where}: {lowest:g} is a negative speed; correct it or delete the record"
        )
    undirected = has_speed & (np.isnan(raw.directions) | bad_directions)
    kept = has_speed & ~undirected
    # Dropping light winds would raise the energy, and keeping only those would lower it. So all are
    # kept, or none.
    if (raw.speeds[undirected] < LIGHT_WIND_MS).any():
        kept = has_speed
        calms = int((raw.speeds[undirected] == 0).sum())
        say(
            where,
            f"{undirected.sum():,} of {len(kept):,} records have a speed but no direction"
            f" ({calms:,} are calm). They count, with directions like those of the others",
        )
    if not kept.any():
        raise InputError(
            f"{where}: no record has both a speed and a direction; add data, or choose other"
            " columns"
        )
    if dropped := int((~kept & (raw.weights > 0)).sum()):
        gaps = int((~kept & (speed_gaps | np.isnan(raw.directions))).sum())
        message = (
            f"dropped {dropped:,} of {len(kept):,} records: "
            f"{gaps:,} with gaps and {dropped - gaps:,} with fill values or out of range"
        )
        if raw.weights[~kept].sum() > USUAL_DATA_LOSS * raw.weights.sum():
            warn(f"{where}: {message}. The rest may not stand for the whole period")
        else:
            say(where, message)
    return raw._replace(directions=np.where(undirected, np.nan, raw.directions)).where(kept)


def _sector_count(where: object, own: int, records: int, options: WindOptions) -> int | None:
    """The number of even sectors to regroup the series into, or None to keep its own."""
    if options.sectors:
        return options.sectors
    if own > MOST_FIT_SECTORS and options.fit:
        say(
            where,
            f"the Weibull fit is made for {FIT_SECTORS} sectors; for more,"
            f" {setting('wind', 'sectors')}",
        )
        return FIT_SECTORS
    if own > MOST_FIT_SECTORS and records < 10 * own and options.settable:
        say(
            where,
            f"{records:,} records are few for its {own} sectors, so a layout may be fitted to"
            f" chance. For a smoother rose, {setting('wind', 'sectors', '12')}",
        )
    return None


def _histogram(data: _RecordsBySector, bins: Integers) -> Floats:
    """The weight in each sector and bin.

    Records with no direction follow the others of their bin, or else all.
    """
    size, weights = bins.max() + 1, data.records.weights
    counts = np.bincount(
        (data.sector + 1) * size + bins, weights, (len(data.regroup) + 1) * size
    ).reshape(-1, size)
    undirected, directed = counts[0], data.regroup.T @ counts[1:]
    pattern = np.where(directed.any(axis=0), directed, directed.sum(axis=1, keepdims=True))
    return directed + undirected * pattern / pattern.sum(axis=0)


def _frequency_table(where: object, data: _RecordsBySector, height_m: float | None) -> WindTable:
    """The records in bins of speed. Each stands at its own mean, which keeps the mean speed."""
    speeds, bins = np.unique(data.records.speeds, return_inverse=True)
    if len(speeds) > MOST_SPEEDS:
        bins = np.unique(data.records.speeds // BIN_MS, return_inverse=True)[1]
        speeds = np.bincount(bins, data.records.speeds * data.records.weights) / np.bincount(
            bins, data.records.weights
        )
    frequency = _histogram(data, bins) / data.records.weights.sum()
    return build.binned(where, data.directions_deg, speeds, frequency, height_m)


def _weibull_fit(
    where: object, data: _RecordsBySector, table: WindTable, method: str, calm: float
) -> Climate:
    speeds, weights = data.records.speeds, data.records.weights
    counts = _histogram(data, speeds.astype(int))  # the regression is defined on bins of 1 m/s
    edges = np.arange(counts.shape[1] + 1.0)
    # The last row serves the sector -1.
    share_in = np.vstack([data.regroup, table.sector_frequency()])

    def fit_of(sector: int | None) -> weibull_fit.Fit:
        if method == "likelihood":
            return weibull_fit.likelihood(
                speeds, weights if sector is None else weights * share_in[data.sector, sector]
            )
        return weibull_fit.least_squares(
            edges, counts.sum(axis=0) if sector is None else counts[sector]
        )

    return fitting.fit_sectors(where, table, fit_of, calm)
