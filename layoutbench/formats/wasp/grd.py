"""A folder of WAsP resource grids: one Surfer ASCII file for each variable, sector and height."""

import re
from dataclasses import replace

import numpy as np

from layoutbench.farm.constants import MAX_DIRECTIONS, MAX_MAP_POINTS
from layoutbench.formats.climate import build
from layoutbench.formats.climate.heights import height_weights
from layoutbench.formats.climate.options import Climate, WindOptions
from layoutbench.formats.source import Source, say
from layoutbench.formats.spelling import number
from layoutbench.spec import Floats

NO_DATA = 1e38
MAX_VALUES = 50_000_000  # points times sectors
VARIABLES = {
    "sectorfrequency": "Sector frequency",
    "weibulla": "Weibull-A",
    "weibullk": "Weibull-k",
}
_NAME = re.compile(r"sector[\W_]*(\d{1,4})[\W_]+height[\W_]*(\d{1,4}(?:[.,]\d+)?) ?m(.*)", re.I)

_Frame = tuple[float, ...]  # nx, ny, and the least and greatest x and y


def _index(folder: Source) -> dict[tuple[float, int, str], Source]:
    try:
        paths = sorted(path for path in folder.path.iterdir() if path.suffix.lower() == ".grd")
    except OSError as error:
        raise folder.error(f"cannot be read ({error.strerror}); check its permissions") from None
    files: dict[tuple[float, int, str], Source] = {}
    turned = False
    for path in paths:
        match = _NAME.search(path.stem)
        variable = re.sub(r"[\W_]", "", match[3].lower()) if match else ""
        turned |= variable == "orographicturn"
        if match and variable in VARIABLES:
            key = float(match[2].replace(",", ".")), int(match[1]), variable
            if key in files:
                raise folder.error(
                    f"{files[key].path.name!r} and {path.name!r} hold the same grid; keep one"
                )
            files[key] = replace(folder, path=path)
    if not files:
        raise folder.error(
            "holds no WAsP grids. It needs files named like `Site Sector 1 Height 80m"
            " Weibull-A.grd` for Weibull-A, Weibull-k and Sector frequency"
        )
    if turned:
        say(
            folder,
            "the terrain's turning of the wind is not modelled; wakes follow each sector's"
            " direction",
        )
    return files


def _grid(source: Source) -> tuple[_Frame, Floats]:
    if source.content()[:4] in (b"DSBB", b"DSRB"):
        raise source.error("is a binary Surfer grid; export it as Surfer ASCII")
    parts = source.text().split(maxsplit=9)
    frame = tuple(value for part in parts[1:7] if (value := number(part)) is not None)
    if (
        len(parts) < 10
        or parts[0] != "DSAA"
        or len(frame) < 6
        or not all(n >= 1 and n % 1 == 0 for n in frame[:2])
    ):
        raise source.error(
            "is not a Surfer ASCII grid, which starts with DSAA, its size and its extent; export"
            " it so"
        )
    if frame[0] * frame[1] > MAX_MAP_POINTS:
        raise source.error(
            f"has more than {MAX_MAP_POINTS:,} nodes; export a smaller or coarser grid"
        )
    count = int(frame[0] * frame[1])
    tokens = parts[9].replace(",", ".").split(maxsplit=count)
    if len(tokens) != count:
        raise source.error(
            f"does not hold the {frame[0]:.0f} x {frame[1]:.0f} values it announces; export it"
            " again"
        )
    try:
        values = np.array(tokens, dtype=float)
    except ValueError as error:
        raise source.error(
            f"holds something that is not a number ({str(error)[-40:]}); export it again"
        ) from None
    return frame, np.where(np.abs(values) < NO_DATA, values, np.nan)


def read(folder: Source, options: WindOptions) -> Climate:
    files = _index(folder)
    heights = np.array(sorted({height for height, _, _ in files}))
    sectors = max(sector for _, sector, _ in files)
    if not 1 <= sectors <= MAX_DIRECTIONS or any(sector == 0 for _, sector, _ in files):
        raise folder.error(
            f"sectors must be numbered from 1 to at most {MAX_DIRECTIONS:,}; rename the files"
        )
    weights, height = height_weights(folder, heights, options.wanted_height_m)
    frame, first = _grid(
        files[next(key for key in files if key[0] == heights[next(iter(weights))])]
    )
    if len(first) * sectors > MAX_VALUES:
        raise folder.error(
            f"has more than {MAX_VALUES:,} nodes times sectors; export a smaller or coarser grid"
        )
    values = np.zeros((3, len(first), sectors))
    for level, weight in weights.items():
        for row, (variable, title) in enumerate(VARIABLES.items()):
            for sector in range(sectors):
                source = files.get((heights[level], sector + 1, variable))
                if source is None:
                    raise folder.error(
                        f"has no {title} grid for sector {sector + 1} at {heights[level]:g} m;"
                        " add it"
                    )
                own, grid = _grid(source)
                if own != frame:
                    raise source.error(
                        "covers other nodes than the rest of the folder; export all for one area"
                    )
                values[row, :, sector] += weight * grid
    nx, ny, west, east, south, north = frame
    x, y = np.meshgrid(np.linspace(west, east, int(nx)), np.linspace(south, north, int(ny)))
    values, xy = build.normalised_map(
        folder, values, np.column_stack([x.ravel(), y.ravel()]), options, (1, 100)
    )
    return build.weibull(folder, build.sector_centres(sectors), values, height or None, xy)
