"""The speeds at which the wakes are solved, where a Ct curve or a map forbids an exact integral.

A Weibull wind is sampled at even steps of about 1 m/s. Read at those speeds alone, a power curve
would give up to 1 % more or less, depending on where its corners fall between them. So the curves
are first smoothed over a step, by Keys's cubic kernel (Keys 1981). For a turbine in no wake, that is
the same as interpolating the density by cubics and integrating it against the true curve.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from layoutbench.errors import InputError
from layoutbench.farm.turbine import CtTable, Pieces, StepPower, Turbine, linear_pieces
from layoutbench.farm.wind import Wind, WindTable
from layoutbench.spec import Floats

_FASTEST_MS = 40
_WIDEST_STEP_MS, _NARROWEST_STEP_MS = 1.15, 0.1
_STEPS_IN_SPREAD = 2.5  # the least, where a Weibull distribution's spread is A / k
_REACH = 2  # of the kernel, in steps
_POINTS_A_STEP = 16  # of a smoothed curve


class FlowCases(NamedTuple):
    """The free-stream speeds at the main type's hub, and each type's curves against them.

    Attributes:
        step_ms: The step between the speeds, or 0 if they are those of a table.
        are_bins: Whether each speed has the Weibull mass of its bin, and not the density there.
    """

    speeds_ms: Floats
    powers: list[Pieces]
    cts: list[Pieces]
    step_ms: float = 0.0
    are_bins: bool = False


def flow_cases(
    wind: Wind, turbines: Sequence[Turbine], speed_ratios: Floats, bin_ms: float, lanes: int
) -> FlowCases:
    """`speed_ratios` gives each type's free-stream speed over the main type's.

    With `bin_ms`, a Weibull wind is cut into plain bins of that width, as some benchmarks are.
    Otherwise the number of speeds is a multiple of `lanes`.
    """
    pairs = list(zip(turbines, speed_ratios, strict=True))
    powers = [turbine.power_pieces().against(ratio) for turbine, ratio in pairs]
    cts = [turbine.ct_pieces().against(ratio) for turbine, ratio in pairs]
    if isinstance(wind, WindTable):
        return FlowCases(wind.speeds_ms, powers, cts)
    slowest_ms = min(turbine.power.pieces().edges_ms[0] / ratio for turbine, ratio in pairs)
    fastest_ms = max(power.edges_ms[-1] for power in powers)
    if bin_ms:
        if any(isinstance(turbine.power, StepPower) for turbine in turbines):
            raise InputError("bins of speed would misread steps of power; set wind.bin_ms = 0")
        first, last = np.floor(slowest_ms / bin_ms), np.ceil(min(fastest_ms, _FASTEST_MS) / bin_ms)
        return FlowCases(bin_ms * np.arange(first, last + 1), powers, cts, bin_ms, are_bins=True)

    # The windiest hub sets the scale, so that the cases are the same whichever type is the main one.
    windiest = speed_ratios.max()
    fastest_ms = min(fastest_ms, _FASTEST_MS / windiest)
    spread_ms = _narrow_spread_ms(wind.frequency, wind.scale_ms, wind.shape) * windiest
    widest_ms = (
        np.clip(spread_ms / _STEPS_IN_SPREAD, _NARROWEST_STEP_MS, _WIDEST_STEP_MS) / windiest
    )
    margin = 2 * _REACH - 1  # the speeds beyond the curves' ends that the kernel still reaches
    count = lanes * math.ceil((max(fastest_ms - slowest_ms, 1.0) / widest_ms + margin) / lanes)
    step_ms = max(fastest_ms - slowest_ms, 1.0) / (count - margin)
    speeds_ms = slowest_ms + step_ms * (np.arange(count) + 1 - _REACH)
    top_ms = speeds_ms[-1] + step_ms
    powers = [_smoothed(power, step_ms, top_ms) for power in powers]
    cts = [
        _smoothed(ct, step_ms, top_ms) if isinstance(turbine.ct, CtTable) else ct
        for turbine, ct in zip(turbines, cts, strict=True)
    ]
    return FlowCases(speeds_ms[speeds_ms > 0], powers, cts, step_ms)


def _narrow_spread_ms(frequency: Floats, scale_ms: Floats, shape: Floats) -> float:
    """The A / k that all but a twentieth of the wind's energy passes."""
    spread_ms, weights = (scale_ms / shape).ravel(), (frequency * scale_ms**3).ravel()
    return float(np.quantile(spread_ms, 0.05, weights=weights, method="inverted_cdf"))


def _integral(curve: Pieces, speeds_ms: Floats) -> Floats:
    """The integral of the curve from 0 to each speed."""
    edges_ms = np.minimum(curve.edges_ms, speeds_ms.max())
    orders = np.arange(1, 5)

    def within(piece: np.ndarray, up_to_ms: Floats) -> Floats:
        rise = up_to_ms[:, None] ** orders - edges_ms[piece, None] ** orders
        return (curve.coef[piece] * rise / orders).sum(axis=1)

    before = np.append(0.0, np.cumsum(within(np.arange(len(curve.coef)), edges_ms[1:])))
    piece = curve.locate(speeds_ms)[0]
    return before[piece] + within(piece, speeds_ms.clip(edges_ms[0], edges_ms[-1]))


def _smoothed(curve: Pieces, step_ms: float, top_ms: float) -> Pieces:
    """The curve up to `top_ms`, convolved with the kernel. It may dip below 0 beside a jump."""
    fine_ms, reach = step_ms / _POINTS_A_STEP, _REACH * _POINTS_A_STEP
    points = np.arange(math.ceil(top_ms / fine_ms) + 1)
    borders_ms = (np.arange(-reach, len(points) + reach + 1) - 0.5) * fine_ms
    means = np.diff(_integral(curve, borders_ms)) / fine_ms
    away = np.abs(np.arange(-reach, reach + 1)) / _POINTS_A_STEP
    near, far = 1.5 * away**3 - 2.5 * away**2 + 1, -0.5 * away**3 + 2.5 * away**2 - 4 * away + 2
    weights = np.where(away < 1, near, far) / _POINTS_A_STEP
    return linear_pieces(
        points.astype(np.float64) * float(fine_ms), np.convolve(means, weights, "valid")
    )
