"""The general model: Ct follows each turbine's own waked speed, so turbines are solved from upwind.

A vector holds eight free-stream speeds (S, padded). All speeds are those at the main type's hub,
and each type's curves are given against them. On a resource map each turbine weights the same flow
cases with its own climate.

This file holds the model. cascade_power.py and cascade_moves.py say which turbines are to be solved
in each direction, and pass them to cascade_solver.py. That takes these steps:

    cascade_reach.py    finds the turbines that may wake each of them
    cascade_wakes.py    lists those wakes, and puts the turbines into groups
    cascade_cones.py    works out the part of each wake that is the same at all speeds
    cascade_groups.py   solves the groups from upwind down
"""

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.simd import padded, zeros
from layoutbench.farm.rose import Rose
from layoutbench.models.flow_cases import FlowCases
from layoutbench.models.kernels.resource import WindMap
from layoutbench.models.kernels.turbine_curves import TurbineCurves, turbine_curves
from layoutbench.models.kernels.wake_table import JENSEN, Wakes
from layoutbench.spec import Bits, Floats, Integers

_STEPS_PER_DEG = 10**10  # directions that are closer than a step count as the same


class Background(Bundle):
    """The fixed turbines, as they are solved with no new one around them."""

    counted: Bits  # (fixed,)
    order: Integers  # (directions, fixed): from upwind down
    sources: Floats  # (directions, fixed, source_size)
    power: Floats  # (directions, fixed)
    horizon_m: Floats  # (directions,): how far downwind the last counted one stands


class Cascade(Bundle):
    """The wakes, curves and flow cases, as the cascade kernels read them."""

    wakes: Wakes
    curves: TurbineCurves
    sin: Floats  # (directions,)
    cos: Floats
    axes: Integers  # (axes, 2): a direction and the opposite one, or -1 if the rose lacks that
    sector: Integers
    first_sector: Integers  # (types,): where each one's own sectors begin among all
    share: Floats
    speeds_ms: Floats  # (S,)
    frequency: Floats  # (1, sectors, S)
    # With Jensen's wake from the rotor's radius, the cone is the same at every speed.
    has_one_cone: bool
    source_size: int  # a wake's strength at each speed and, unless it has one cone, its width
    cases: int  # the speeds before the padding
    step_ms: float
    are_bins: bool
    wind_map: WindMap | None  # None for one climate, so that numba compiles no code for maps
    background: Background | None  # of the fixed turbines with which every layout ends, if any


def _axes(directions_deg: Floats) -> Integers:
    """The directions in pairs of opposite ones, in the order of the first of each."""
    axes: list[list[int]] = []
    lacking: dict[int, list[int]] = {}  # the axes that have one direction, by the other's angle
    half_turn = 180 * _STEPS_PER_DEG
    for d, direction_deg in enumerate(directions_deg):
        angle = round(direction_deg * _STEPS_PER_DEG) % (2 * half_turn)
        if angle in lacking:
            lacking.pop(angle)[1] = d
        else:
            axes.append([d, -1])
            lacking[(angle + half_turn) % (2 * half_turn)] = axes[-1]
    return np.array(axes)


def cascade_model(
    wakes: Wakes,
    rose: Rose,
    cases: FlowCases,
    frequency: Floats,
    first_sector: Integers,
    wind_map: WindMap | None,
) -> Cascade:
    """`frequency` is (sectors, speeds). On a map only its shape counts."""
    sectors, speeds = frequency.shape
    speeds_ms, padded_frequency = zeros(padded(speeds)), zeros(1, sectors, padded(speeds))
    speeds_ms[:speeds], padded_frequency[0, :, :speeds] = cases.speeds_ms, frequency
    angle, axes = np.radians(rose.directions_deg), _axes(rose.directions_deg)
    sin, cos = np.sin(angle), np.cos(angle)
    # To the last bit, so that a wake's edge falls in the same place however it is found.
    forward, opposite = axes[axes[:, 1] >= 0].T
    sin[opposite], cos[opposite] = -sin[forward], -cos[forward]
    has_one_cone = bool(
        ((wakes.table["model"] == JENSEN) & (wakes.table["expand_up_to_ct"] == 0)).all()
    )
    return Cascade(
        wakes=wakes,
        curves=turbine_curves(cases.powers, cases.cts, speeds_ms.max()),
        sin=sin,
        cos=cos,
        axes=axes,
        sector=rose.sector,
        first_sector=first_sector,
        share=rose.share,
        speeds_ms=speeds_ms,
        frequency=padded_frequency,
        has_one_cone=has_one_cone,
        source_size=len(speeds_ms) * (1 if has_one_cone else 2),
        cases=speeds,
        step_ms=float(cases.step_ms),
        are_bins=cases.are_bins,
        wind_map=wind_map,
        background=None,
    )
