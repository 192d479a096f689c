import numpy as np

import layoutbench as lb


@lb.register_objective("off-rows", compiled=True, maximize=False, unit="m")
def off_rows(xy, power_kw, bearing_deg=0.0, pitch_m=500.0):
    """The turbines' summed distance from parallel rows, of which one passes through the origin."""
    bearing = np.radians(bearing_deg)
    rows = (xy[:, 0] * np.cos(bearing) - xy[:, 1] * np.sin(bearing)) / pitch_m
    return pitch_m * np.abs(rows - np.rint(rows)).sum()
