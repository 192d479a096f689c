import numpy as np

import layoutbench as lb


@lb.register_objective("undefined-when-full")
def undefined_when_full(farms):
    return np.where(farms.turbines > 47, np.nan, farms.power_kw)
