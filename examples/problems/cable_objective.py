"""An objective."""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

import layoutbench as lb


@lb.register_objective("sales-less-cable", maximize=True, unit="EUR")
def sales_less_cable(farms, eur_per_mwh=60.0, eur_per_m=40.0):
    """A year's sales, less a year's cost of the shortest cable that joins the turbines."""
    cable_m = np.array([minimum_spanning_tree(cdist(xy, xy)).sum() for xy in farms.xy])
    return eur_per_mwh * farms.aep_mwh - eur_per_m * cable_m
