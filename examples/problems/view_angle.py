import numpy as np

import layoutbench as lb


@lb.register_objective("view-angle", compiled=True, maximize=False, unit="degrees")
def view_angle(xy, power_kw, viewpoints=((0.0, -5000.0),)):
    """The narrowest sector that holds all turbines, from the viewpoint where that is widest."""
    widest = 0.0
    for x, y in viewpoints:
        bearings = np.sort(np.degrees(np.arctan2(xy[:, 0] - x, xy[:, 1] - y)))
        largest_gap = 360 - (bearings[-1] - bearings[0])
        for n in range(1, len(bearings)):
            largest_gap = max(largest_gap, bearings[n] - bearings[n - 1])
        widest = max(widest, 360 - largest_gap)
    return widest
