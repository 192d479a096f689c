"""The choice among several heights in one file."""

import numpy as np

from layoutbench.errors import InputError, warn
from layoutbench.farm.shear import DEFAULT_SHEAR, Shear
from layoutbench.formats.source import say, setting
from layoutbench.spec import Floats

HIGHEST_M = 10_000
FAR_APART = 2.0  # the ratio of two heights beyond which the profile between them is a guess


def _describe_heights(where: object, heights_m: Floats) -> str:
    """The heights in words. Raises InputError unless they are positive and distinct."""
    if not len(heights_m) or heights_m.min() <= 0 or len(set(heights_m)) < len(heights_m):
        raise InputError(
            f"{where}: the heights must be above 0 and differ from each other; correct them"
        )
    return f"holds {len(heights_m)} heights from {heights_m.min():g} to {heights_m.max():g} m"


def nearest_level(where: object, heights_m: Floats, wanted_m: float | None) -> int:
    """The level that is nearest to the wanted height in ln(height), or else the highest."""
    if len(heights_m) == 1:
        return 0
    held = _describe_heights(where, heights_m)
    if wanted_m is None:
        say(where, f"{held}; using the highest. For another, {setting('turbine', 'hub_height_m')}")
        return int(heights_m.argmax())
    level = int(np.abs(np.log(heights_m / wanted_m)).argmin())
    if heights_m[level] != wanted_m:
        say(
            where, f"{held}; using {heights_m[level]:g} m, the nearest to the hub at {wanted_m:g} m"
        )
    return level


def log_weights(levels: Floats, wanted: float) -> dict[int, float]:
    """The weights of the levels on either side of `wanted`, linear in their logarithm.

    It must lie among them.
    """
    below = int(np.argmax(np.where(levels <= wanted, levels, 0)))
    if levels[below] == wanted:
        return {below: 1.0}
    above = int(np.argmin(np.where(levels > wanted, levels, np.inf)))
    weight = float(np.log(wanted / levels[below]) / np.log(levels[above] / levels[below]))
    return {below: 1 - weight, above: weight}


def height_weights(
    where: object, heights_m: Floats, wanted_m: float | None
) -> tuple[dict[int, float], float]:
    """The weight of each level to use, and the height at which the blend stands."""
    if wanted_m is None or len(heights_m) < 2 or not heights_m.min() < wanted_m < heights_m.max():
        level = nearest_level(where, heights_m, wanted_m)
        return {level: 1.0}, float(heights_m[level])
    _describe_heights(where, heights_m)
    weights = log_weights(heights_m, wanted_m)
    if len(weights) == 2:
        low, high = heights_m[list(weights)]
        message = f"interpolated to {wanted_m:g} m between {low:g} and {high:g} m, in ln(height)"
        if high > FAR_APART * low:
            warn(
                f"{where}: {message}. These are far apart, so the energy may be off by several per"
                " cent; export the resource at the hub height if you can"
            )
        else:
            say(where, message)
    return weights, float(wanted_m)


def to_one_height(where: object, heights_m: Floats, wanted_m: float, shear: Shear | None) -> Floats:
    """The factor on each point's speeds that brings it from its own height to the wanted one."""
    if heights_m.min() <= 0 or heights_m.max() > HIGHEST_M:
        raise InputError(
            f"{where}: the heights must be above 0 and up to {HIGHEST_M:,} m; correct them"
        )
    law = shear or DEFAULT_SHEAR
    levels, level_of = np.unique(heights_m, return_inverse=True)
    how = (
        f"log law with a roughness of {law.roughness_m} m"
        if law.roughness_m
        else f"exponent {law.exponent}"
    )
    say(
        where,
        f"its points stand at heights from {levels[0]:g} to {levels[-1]:g} m; "
        f"all {len(heights_m):,} are brought to {wanted_m:g} m by the {how}",
    )
    return np.array([law.speed_ratio(level, wanted_m) for level in levels])[level_of]
