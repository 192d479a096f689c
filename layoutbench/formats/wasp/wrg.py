"""WAsP resource files (.wrg, .rsf): a line for each point, with frequency, A and k for each sector."""

from array import array

import numpy as np

from layoutbench.farm.constants import MAX_DIRECTIONS, MAX_MAP_POINTS
from layoutbench.formats.climate import build
from layoutbench.formats.climate.heights import height_weights, to_one_height
from layoutbench.formats.climate.options import Climate, WindOptions
from layoutbench.formats.source import Source, say
from layoutbench.formats.spelling import number
from layoutbench.spec import Floats

HEAD_WIDTH, SECTOR_WIDTH = 72, 13
MAX_NAME_WORDS = 5
MAX_LEVELS = 100
PLACE, HEIGHT, SECTORS = slice(0, 2), 2, slice(3, None)  # the fields that are kept of a line


def _floats(fields: list[str]) -> list[float] | None:
    try:
        return [float(field.replace(",", ".")) for field in fields]
    except ValueError:
        return None


def _by_width(line: str) -> list[float] | None:
    """x, y, height and the sectors' fields.

    Some programs make the height or A one character wider.
    """
    sectors, extra = divmod(len(line) - HEAD_WIDTH, SECTOR_WIDTH)
    end = HEAD_WIDTH + extra
    if (
        sectors < 1
        or extra > 1
        or number(line[end - 3 : end]) != sectors
        or number(line[30:38]) is None
    ):
        return None
    fields = [line[10:20], line[20:30], line[38 : 43 + extra]]
    for start in range(end, len(line), SECTOR_WIDTH):
        fields += line[start : start + 4], line[start + 4 : start + 8], line[start + 8 : start + 13]
    return _floats(fields)


def _by_spaces(line: str) -> list[float] | None:
    tokens = line.split()
    for words in range(MAX_NAME_WORDS + 1):
        fields = tokens[words:]
        if (
            len(fields) >= 11
            and number(fields[7]) == (len(fields) - 8) / 3
            and len(fields) % 3 == 2
        ):
            return _floats([*fields[:2], fields[3], *fields[8:]])
    return None


def _points(source: Source) -> np.ndarray:
    text = source.text()
    if text.count("\n") > 2 * MAX_MAP_POINTS:
        raise source.error(
            f"has more than {MAX_MAP_POINTS:,} points; export a smaller or coarser map"
        )
    values, width, announced = array("d"), 0, None
    for index, line in enumerate(source.lines(text), 1):
        if not (line := line.rstrip()):
            continue
        if not width and announced is None and (grid := _floats(line.split())) and len(grid) == 5:
            announced = grid[0] * grid[1]
            if announced > MAX_MAP_POINTS:
                raise source.error(
                    f"has more than {MAX_MAP_POINTS:,} points; export a smaller or coarser map"
                )
            continue
        point = _by_width(line) or _by_spaces(line)
        if point is None or not np.isfinite(point[:3]).all():
            raise source.error(
                "is not a resource line. It needs a name, x, y, z, height, A, k, power density, the"
                " number of sectors, and then frequency, A and k for each sector",
                index,
            )
        width = width or len(point)
        if len(point) != width or width > 3 + 3 * MAX_DIRECTIONS:
            raise source.error(
                f"every point needs the same number of sectors, up to {MAX_DIRECTIONS:,}", index
            )
        values.extend(point)
    if not width:
        raise source.error("holds no points; export the resource again")
    points = np.array(values).reshape(-1, width)
    if announced is not None and len(points) < announced:
        say(
            source,
            f"its first line announces {announced:,.0f} points, but it holds {len(points):,}",
        )
    return points


def read(source: Source, options: WindOptions) -> Climate:
    points = _points(source)
    heights = np.unique(points[:, HEIGHT])
    levels = [points[points[:, HEIGHT] == height] for height in heights[:MAX_LEVELS]]
    places = [_by_place(level)[:, PLACE] for level in levels]
    if len(heights) <= MAX_LEVELS and all(np.array_equal(places[0], each) for each in places):
        weights, height = height_weights(source, heights, options.wanted_height_m)
        used = [
            levels[level] if len(weights) == 1 else _by_place(levels[level]) for level in weights
        ]
        xy = used[0][:, PLACE]
        values = np.tensordot(list(weights.values()), [_weibull(level) for level in used], 1)
    else:
        height = options.wanted_height_m or float(heights.max())
        nearest = _nearest_at_each_place(points, height)
        xy, values = nearest[:, PLACE], _weibull(nearest)
        values[1] *= to_one_height(source, nearest[:, HEIGHT], height, options.shear)[:, None]
    values[1] /= 10  # A is written in tenths, and k in hundredths
    values[2] /= 100
    values, xy = build.normalised_map(source, values, xy, options, (1000,))
    return build.weibull(source, build.sector_centres(values.shape[2]), values, height or None, xy)


def _by_place(points: Floats) -> Floats:
    return points[np.lexsort(points[:, PLACE].T)]


def _nearest_at_each_place(points: Floats, height_m: float) -> Floats:
    """One line for each place, in the file's order."""
    order = np.argsort(np.abs(points[:, HEIGHT] - height_m), kind="stable")
    firsts = np.unique(points[order, PLACE], axis=0, return_index=True)[1]
    return points[np.sort(order[firsts])]


def _weibull(points: Floats) -> Floats:
    """Frequency, A and k as written, (3, points, sectors).

    A point with no data is NaN, and stays so in a blend.
    """
    fields = points[:, SECTORS]
    values = np.array([fields[:, 0::3], fields[:, 1::3], fields[:, 2::3]])
    return np.where((values[1] > 0).any(axis=1, keepdims=True), values, np.nan)
