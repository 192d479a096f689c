import numpy as np

import layoutbench as lb


@lb.register_objective("revenue", needs=["direction_kw", "directions_deg"], unit="EUR")
def revenue(farms, bearings_deg=(0,), eur_per_mwh=(60,)):
    """A year's sales, at a price that is linear between some wind directions."""
    prices = np.interp(farms.directions_deg, bearings_deg, eur_per_mwh, period=360)
    return 8.76 * farms.direction_kw @ prices
