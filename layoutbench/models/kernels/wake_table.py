"""The settings of a wake model, worked out for each pair of turbine types."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import inner
from layoutbench.errors import InputError
from layoutbench.farm.turbine import CtTable, Turbine
from layoutbench.farm.wake import (
    Bastankhah,
    Gaussian,
    Jensen,
    NoWake,
    TurbOPark,
    Wake,
    WakeFunction,
)
from layoutbench.models.kernels import turbopark
from layoutbench.models.kernels.wake_function import address_of
from layoutbench.spec import Floats

JENSEN, GAUSSIAN, TURBOPARK, FUNCTION = range(4)
HUB, DEFICIT, SQUARE = range(3)
CT_IN_BETA = 0.899  # Bastankhah's model ends here
_OVERLAPS = {"hub": HUB, "deficit": DEFICIT, "square": SQUARE}
_SIGMAS = 7.5  # further out, a Gaussian deficit is below 1e-12 of its value on the axis
_CT_EXPANDED = 0.96  # the expanded radius has a pole at Ct = 1, so a tabulated Ct is held below it


class Deficit(NamedTuple):
    """The wake of one type of turbine, the source, as it falls on another, the target."""

    model: int
    diameter_m: float  # the source's
    k: float = 0.0
    reach_m: float = 0.0  # no wake reaches further across than reach_m + reach_slope s
    reach_slope: float = 0.0
    overlap: int = HUB
    expand_up_to_ct: float = 0.0  # 0 keeps the rotor's radius
    ceps: float = 0.0  # 0 starts the Gaussian at D / sqrt(8)
    address: int = 0  # of a user's function
    linear: bool = False  # whether deficits are summed as they are, and not as squares
    target_radius_m: float = 0.0
    rise_m: float = 0.0  # from the source's hub to the target's
    image_rise_m: float = 0.0  # the same from the source's image below the ground
    speed_ratio: float = 1.0  # the source's free speed over the target's
    turbulence: float | None = None  # TurbOPark's ambient intensity


_ROW = np.dtype(list(Deficit.__annotations__.items())[:-1], align=True)


class Wakes(Bundle):
    """A Deficit for each pair of types, in a form that kernels can index."""

    table: np.ndarray  # (source type, target type), with the fields of Deficit
    turbulence: float | None
    reach_m: float  # the widest reach of any pair
    reach_slope: float


@inner
def between(wakes: Wakes, source: int, target: int) -> Deficit:
    """The wake of the type `source` on the type `target`."""
    row = wakes.table[source, target]
    return Deficit(
        row["model"],
        row["diameter_m"],
        row["k"],
        row["reach_m"],
        row["reach_slope"],
        row["overlap"],
        row["expand_up_to_ct"],
        row["ceps"],
        row["address"],
        row["linear"],
        row["target_radius_m"],
        row["rise_m"],
        row["image_rise_m"],
        row["speed_ratio"],
        wakes.turbulence,
    )


def _expansion(ct: float) -> float:
    """sqrt(beta): how much wider than the rotor the wake is once it has expanded."""
    return math.sqrt(0.5 + 0.5 / math.sqrt(1 - ct))


def _of_source(wake: Wake, turbine: Turbine, target_radius_m: float) -> Deficit:
    diameter_m = float(turbine.diameter_m or 0.0)
    if isinstance(wake, NoWake):
        return Deficit(JENSEN, diameter_m)
    if isinstance(wake, Jensen):
        k = wake.expansion(turbine.hub_height_m)
        overlap = _OVERLAPS[wake.overlap]
        ct = 0.0
        if wake.radius == "expanded":
            ct = _CT_EXPANDED if isinstance(turbine.ct, CtTable) else turbine.highest_ct
        reach_m = diameter_m / 2 * _expansion(ct) * (1 + 1e-12)
        if overlap != HUB:
            reach_m += target_radius_m
        return Deficit(JENSEN, diameter_m, k, reach_m, k, overlap, expand_up_to_ct=ct)
    if isinstance(wake, Gaussian | Bastankhah):
        ceps = wake.ceps if isinstance(wake, Bastankhah) else 0.0
        widest_m = diameter_m * (ceps * _expansion(CT_IN_BETA) or 8**-0.5)
        return Deficit(
            GAUSSIAN, diameter_m, wake.k, _SIGMAS * widest_m, _SIGMAS * wake.k, ceps=ceps
        )
    if isinstance(wake, TurbOPark):
        if turbine.hub_height_m is None:
            raise InputError(
                "the turbopark wake is reflected by the ground, so set turbine.hub_height_m"
            )
        start_m, slope = turbopark.widest_sigma(
            diameter_m, turbine.highest_ct, wake.turbulence_intensity
        )
        return Deficit(
            TURBOPARK, diameter_m, 0.0, _SIGMAS * start_m + target_radius_m, _SIGMAS * slope
        )
    assert isinstance(wake, WakeFunction)
    return Deficit(FUNCTION, diameter_m, reach_m=math.inf, address=address_of(wake, diameter_m))


def wake_table(wake: Wake, turbines: Sequence[Turbine], speed_ratios: Floats) -> Wakes:
    """`speed_ratios` gives each type's free-stream speed over the main type's."""
    table = np.zeros((len(turbines), len(turbines)), dtype=_ROW)
    for (source, target), _ in np.ndenumerate(table):
        source_height_m = turbines[source].hub_height_m or 0.0
        target_height_m = turbines[target].hub_height_m or 0.0
        target_radius_m = float(turbines[target].diameter_m or 0.0) / 2
        deficit = _of_source(wake, turbines[source], target_radius_m)._replace(
            linear=wake.sum == "linear",
            target_radius_m=target_radius_m,
            rise_m=target_height_m - source_height_m,
            image_rise_m=target_height_m + source_height_m,
            speed_ratio=float(speed_ratios[source] / speed_ratios[target]),
        )
        table[source, target] = deficit[:-1]
    turbulence = wake.turbulence_intensity if isinstance(wake, TurbOPark) else None
    return Wakes(
        table, turbulence, float(table["reach_m"].max()), float(table["reach_slope"].max())
    )
