import numpy as np

import layoutbench as lb


@lb.register_objective(
    "turbulence", compiled=True, needs=["diameter_m", "directions_deg", "frequency"], maximize=False
)
def turbulence(xy, power_kw, diameter_m, directions_deg, frequency, ambient=0.1, ct=0.89, m=10):
    """The worst turbine's effective intensity, after Frandsen (2007). `m` is the Wöhler exponent.

    In each direction's sector, the wake that counts is that of the nearest turbine upwind.
    """
    worst = 0.0
    for i in range(len(xy)):
        added = np.zeros(len(frequency))
        for j in range(len(xy)):
            east_m, north_m = xy[j, 0] - xy[i, 0], xy[j, 1] - xy[i, 1]
            apart_d = np.hypot(east_m, north_m) / diameter_m[j]
            if i != j and apart_d < 10:
                off_deg = (directions_deg - np.degrees(np.arctan2(east_m, north_m)) + 180) % 360
                sector = np.abs(off_deg - 180).argmin()
                added[sector] = max(added[sector], 1 / (1.5 + 0.8 * apart_d / np.sqrt(ct)))
        worst = max(worst, (frequency * np.hypot(ambient, added) ** m).sum() ** (1 / m))
    return worst
