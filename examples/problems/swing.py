import numpy as np

import layoutbench as lb


@lb.register_objective(
    "swing", compiled=True, needs=["direction_kw", "frequency"], maximize=False, unit="kW"
)
def swing(xy, power_kw, direction_kw, frequency):
    """The standard deviation of the farm's power over the wind directions."""
    blows = frequency > 0
    given_kw = direction_kw[blows] / frequency[blows]
    return np.sqrt((frequency[blows] * (given_kw - power_kw.sum()) ** 2).sum())
