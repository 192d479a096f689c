"""A wake model. numba compiles it, so it may use arithmetic, math, and NumPy on numbers."""

import math

import layoutbench as lb


@lb.register_wake("cosine")
def cosine(downwind_m, crosswind_m, ct, diameter_m, k=0.075):
    """Jensen's cone, with a deficit that falls smoothly from the axis to the edge."""
    radius_m = diameter_m / 2 + k * downwind_m
    if abs(crosswind_m) >= radius_m:
        return 0.0
    on_axis = (1 - math.sqrt(1 - ct)) * (diameter_m / 2 / radius_m) ** 2
    return on_axis * (1 + math.cos(math.pi * crosswind_m / radius_m)) / 2
