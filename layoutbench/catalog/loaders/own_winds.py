"""The wind of each further turbine type, where the wind's file holds several heights."""

from collections.abc import Callable, Mapping

import numpy as np

from layoutbench.errors import log
from layoutbench.farm.layout import MAIN
from layoutbench.farm.shear import DEFAULT_SHEAR, Shear
from layoutbench.farm.turbine import Turbine
from layoutbench.farm.wind import ResourceMap, Wind
from layoutbench.formats.source import suppress_notes

WindAt = Callable[[float], Wind]  # reads the entry's wind, and brings it to a hub height


def own_winds(
    types: Mapping[str, Turbine], wind: Wind, shear: Shear | None, wind_at: WindAt
) -> dict[str, Wind]:
    """By their names, the winds of the types whose wind is not the main type's with the shear.

    Each type thereby gets the wind that it would get as the main one.
    """
    main_m = types[MAIN].hub_height_m
    others_m = sorted(
        {each.hub_height_m for each in types.values() if each.hub_height_m} - {main_m}
    )
    if main_m is None or wind.height_m is None or not others_m:
        return {}
    found: dict[float, Wind | None] = {}

    def own_at(height_m: float) -> Wind | None:
        if height_m not in found:
            with suppress_notes():  # its notes have been said for the main type
                own = wind_at(height_m)
            sheared = wind.faster((shear or DEFAULT_SHEAR).speed_ratio(main_m, height_m), height_m)
            found[height_m] = None if _is_same(own, sheared) else own
        return found[height_m]

    # If the shear gives the two extremes, it gives all. That spares reading a long file many times.
    if not (own_at(others_m[0]) or own_at(others_m[-1])):
        return {}
    winds = {}
    for name, turbine in types.items():
        if turbine.hub_height_m in others_m and (own := own_at(turbine.hub_height_m)):
            if _has_same_frame(own, wind):
                winds[name] = own
            else:
                log.warning(
                    "The wind at %g m has other directions or points than at %g m. The type %s"
                    " therefore takes the latter, with the shear.",
                    *(turbine.hub_height_m, main_m, name),
                )
    return winds


def _is_same(first: Wind, second: Wind) -> bool:
    if not _has_same_frame(first, second):
        return False
    pairs = [(value, getattr(second, key)) for key, value in first if isinstance(value, np.ndarray)]
    return all(a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=0) for a, b in pairs)


def _has_same_frame(first: Wind, second: Wind) -> bool:
    keys = ["directions_deg", *(["x", "y"] if isinstance(first, ResourceMap) else [])]
    return first.kind == second.kind and all(
        np.array_equal(getattr(first, key), getattr(second, key)) for key in keys
    )
