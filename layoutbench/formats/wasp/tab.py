"""WAsP observed wind climates (.tab): a histogram of speeds for each sector."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from layoutbench.farm.constants import MAX_DIRECTIONS, MAX_SPEEDS
from layoutbench.formats.climate import build, fitting, shares
from layoutbench.formats.climate.options import WindFile, WindOptions
from layoutbench.formats.source import MAX_DOCUMENT_MB, Source, quote, say
from layoutbench.formats.spelling import number
from layoutbench.spec import Floats

MAX_TITLE_LINES = 20
COUNTS_TOLERANCE = 0.006  # a percentage may be rounded to a whole number

_Line = tuple[int, list[str]]


def _lines(source: Source) -> Iterator[_Line]:
    for index, line in enumerate(source.lines(source.text(MAX_DOCUMENT_MB)), 1):
        if tokens := re.findall(r'[^\s;"]+', re.split(r"[!#](?![A-Z/]+[!?]?(?:\s|$))", line)[0]):
            yield index, tokens


def _values(source: Source, line: _Line, count: int, what: str) -> list[float]:
    index, tokens = line
    if len(tokens) != count:
        raise source.error(
            f"has {len(tokens)} values where {what} need {count}; correct the line", index
        )
    values = []
    for token in tokens:
        value = number(token)
        if value is None or value < 0:
            raise source.error(f"{quote(token)} is not a number of 0 or more; correct it", index)
        values.append(value)
    return values


def _opening(source: Source, lines: list[_Line]) -> tuple[int, list[float], list[float]]:
    """Where the frequencies start, and the two lines above them.

    The title may be missing or run over lines.
    """
    starts = [
        [value for token in tokens[:3] if (value := number(token)) is not None]
        for _, tokens in lines
    ]
    for index in range(min(MAX_TITLE_LINES, len(lines) - 3)):
        place, sectors = starts[index : index + 2]
        if (
            len(place) == 3
            and len(sectors) == 3
            and sectors[0].is_integer()
            and 1 <= sectors[0] <= MAX_DIRECTIONS
        ):
            return index + 2, place, sectors
    raise source.error(
        "is not a WAsP .tab file. After the title it needs a line `latitude longitude height`, a"
        " line `sectors speed-factor direction-offset`, the sectors' percentages, and a row for"
        " each speed bin"
    )


def read(source: Source, options: WindOptions) -> WindFile:
    lines = list(islice(_lines(source), MAX_TITLE_LINES + MAX_SPEEDS + 4))
    start, (_, _, height), (count, factor, offset) = _opening(source, lines)
    sectors = int(count)
    if factor <= 0:
        raise source.error("the speed factor must be above 0; it is 1 for m/s", lines[start - 1][0])
    has_shares = len(lines[start][1]) != sectors + 1  # a file of counts may leave that line out
    body = lines[start + has_shares :]
    if len(body) > MAX_SPEEDS:
        raise source.error(f"has more than {MAX_SPEEDS} speed bins; use wider ones")
    stated = (
        np.array(_values(source, lines[start], sectors, f"{sectors} sectors"))
        if has_shares
        else None
    )
    rows = np.array(
        [_values(source, line, sectors + 1, f"a speed and {sectors} sectors") for line in body]
    )
    rows = rows[np.argsort(rows[:, 0])]
    if (np.diff(rows[:, 0]) == 0).any():
        raise source.error("a speed bin comes twice; keep one row for each")
    frequency = _frequencies(source, stated, rows[:, 1:].T, options)
    # Empty bins at the top would only cost time in every evaluation.
    bins = np.flatnonzero(frequency.any(axis=0))[-1] + 1
    edges = np.append(0.0, rows[:bins, 0] * factor)
    speeds = (edges[:-1] + edges[1:]) / 2
    table = build.binned(
        source, build.sector_centres(sectors, offset), speeds, frequency[:, :bins], height or None
    )
    if options.fit:
        return WindFile(fitting.fit_table(source, table, options.fit, edges), measured=table)
    return WindFile(table)


def _frequencies(
    source: Source, stated: Floats | None, within: Floats, options: WindOptions
) -> Floats:
    """The share of each sector and bin.

    Each sector's column is per mille of that sector, or else holds counts.
    """
    totals = within.sum(axis=1)
    if not totals.any() or (stated is not None and not stated.any()):
        raise source.error("the frequencies sum to 0; export the file again")
    if stated is None:
        if np.ptp(totals) < 0.02 * totals.max() and shares.nearest_nominal_total(
            totals.max(), (1000, 100, 1)
        ):
            raise source.error(
                "the line of the sectors' percentages is missing; add it above the first speed bin"
            )
        return within / totals.sum()
    are_counts = np.abs(totals / totals.sum() - stated / stated.sum()).max() <= COUNTS_TOLERANCE
    is_stated_as_counts = are_counts and np.isclose(stated.sum(), totals.sum())
    of_sector = (
        stated / stated.sum()
        if is_stated_as_counts
        else shares.as_shares(source, stated, options, (100, 1))
    )
    used = np.flatnonzero(stated)
    if not are_counts or not totals[used].all():
        for sector in used:
            where = f"{source}, sector {sector + 1}"
            no_calm = options.model_copy(update={"calm": None})
            shares.nominal_total(where, totals[sector], no_calm, (1000, 100, 1))
    elif not all(shares.nearest_nominal_total(totals[sector], (1000,)) for sector in used):
        say(
            source,
            f"its columns do not each sum to 1000, and are read as counts: {totals.sum():,.6g}"
            " in all",
        )
    return within / np.where(totals > 0, totals, 1.0)[:, None] * of_sector[:, None]
