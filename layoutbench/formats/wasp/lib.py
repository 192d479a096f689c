"""Generalised wind climates (.lib), as WAsP and the Global Wind Atlas write them.

After a title come the numbers of roughness classes, heights and sectors, then the roughnesses and
the heights. Each class then has a row of frequencies, and for each height rows of A and of k.
"""

import re

import numpy as np

from layoutbench.farm.constants import MAX_DIRECTIONS
from layoutbench.farm.shear import DEFAULT_ROUGHNESS_M, Shear
from layoutbench.formats.climate import build, heights, shares
from layoutbench.formats.climate.options import WindFile, WindOptions
from layoutbench.formats.source import MAX_DOCUMENT_MB, Source, quote, say, setting
from layoutbench.formats.spelling import number
from layoutbench.spec import Floats

WATER_M = 0.0002  # the roughness that WAsP writes as 0
MAX_CLASSES = MAX_HEIGHTS = 50
MAX_TITLE_LINES = 20


def read(source: Source, options: WindOptions) -> WindFile:
    (classes, levels, sectors), values = _numbers(source)
    roughnesses = np.maximum(values[:classes], WATER_M)
    heights_m = values[classes : classes + levels]
    blocks = values[classes + levels :].reshape(classes, 1 + 2 * levels, sectors)
    if len(set(roughnesses)) < classes:
        raise source.error("a roughness class comes twice; export the file again")
    stated = options.shear.roughness_m if options.shear else None
    roughness_m = float(
        np.clip(stated or DEFAULT_ROUGHNESS_M, roughnesses.min(), roughnesses.max())
    )
    block = sum(
        weight * blocks[index]
        for index, weight in heights.log_weights(roughnesses, roughness_m).items()
    )
    assert isinstance(block, np.ndarray)
    weights, height_m = heights.height_weights(source, heights_m, options.wanted_height_m)
    scale = sum(weight * block[1 + 2 * level] for level, weight in weights.items())
    shape = sum(weight * block[2 + 2 * level] for level, weight in weights.items())
    frequency = shares.as_shares(source, block[0], options, (100, 1))
    cure = "" if stated else f" For yours, {setting('wind', 'roughness_m')}; water has {WATER_M}."
    say(
        source,
        f"is a climate over flat, even ground, here of roughness {roughness_m:g} m.{cure} "
        "The site's own hills, forests and coasts are not in it",
    )
    rose = build.weibull(
        source, build.sector_centres(sectors), np.array([frequency, scale, shape]), height_m or None
    )
    return WindFile(rose, Shear(roughness_m=roughness_m))


def _numbers(source: Source) -> tuple[list[int], Floats]:
    """The three sizes, and all values after them. Rows may run over several lines."""
    lines = [
        re.findall(r'[^\s;"]+', line.partition("!")[0])
        for line in source.lines(source.text(MAX_DOCUMENT_MB))
    ]
    start = next(
        (index for index, tokens in enumerate(lines[:MAX_TITLE_LINES]) if _sizes(tokens)), None
    )
    if start is None:
        raise source.error(
            "is not a WAsP .lib file. After the title it needs a line with the numbers of"
            f" roughness classes (up to {MAX_CLASSES}), heights (up to {MAX_HEIGHTS}) and sectors"
        )
    sizes = classes, levels, sectors = _sizes(lines[start])
    values = []
    for line, tokens in enumerate(lines[start + 1 :], start + 2):
        for token in tokens:
            value = number(token)
            if value is None or value < 0:
                raise source.error(f"{quote(token)} is not a number of 0 or more; correct it", line)
            values.append(value)
    needed = classes + levels + classes * (1 + 2 * levels) * sectors
    if len(values) != needed:
        raise source.error(
            f"holds {len(values):,} values where its sizes call for {needed:,}; export it again"
        )
    return sizes, np.array(values)


def _sizes(tokens: list[str]) -> list[int]:
    values = [number(token) or 0.0 for token in tokens[:3]]
    limits = (MAX_CLASSES, MAX_HEIGHTS, MAX_DIRECTIONS)
    fit = len(values) == 3 and all(
        1 <= v <= most and v % 1 == 0 for v, most in zip(values, limits, strict=True)
    )
    return [int(value) for value in values] if fit else []
