"""Case study 1 of IEA Task 37 in plain Python, with turbines of several sizes."""

import math

import numpy as np

DIRECTIONS_DEG = np.arange(16) * 22.5
FREQUENCY = np.array([25, 24, 29, 36, 63, 65, 100, 122, 63, 38, 39, 83, 213, 46, 32, 22]) / 1000


def turbine_kw(xy, diameter_m=None, rated_kw=None):
    """Each turbine's power while the wind blows from each direction, (directions, turbines)."""
    diameter_m, rated_kw = diameter_m or [130] * len(xy), rated_kw or [3350] * len(xy)
    power_kw = np.zeros((len(DIRECTIONS_DEG), len(xy)))
    for d, angle in enumerate(np.radians(DIRECTIONS_DEG)):
        for n, (x, y) in enumerate(xy):
            squares = 0.0
            for (x_up, y_up), rotor_m in zip(xy, diameter_m, strict=True):
                behind_m = (x_up - x) * math.sin(angle) + (y_up - y) * math.cos(angle)
                aside_m = (x_up - x) * math.cos(angle) - (y_up - y) * math.sin(angle)
                if behind_m > 1e-6:
                    sigma_m = 0.0324555 * behind_m + rotor_m / math.sqrt(8)
                    on_axis = 1 - math.sqrt(1 - (8 / 9) / (8 * (sigma_m / rotor_m) ** 2))
                    squares += (on_axis * math.exp(-0.5 * (aside_m / sigma_m) ** 2)) ** 2
            speed_ms = 9.8 * (1 - math.sqrt(squares))
            power_kw[d, n] = rated_kw[n] * (max(speed_ms - 4, 0) / 5.8) ** 3
    return power_kw
