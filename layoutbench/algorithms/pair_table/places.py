"""What a turbine loses by its place alone: on a map of the wind, or far from a chosen point."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from layoutbench.algorithms.pair_table.starts import PlaceCost, TableStarts
from layoutbench.algorithms.pair_table.table import CONFLICT, Wake, pair_losses
from layoutbench.farm.layout import Layout
from layoutbench.spec import Floats

_NEAREST = 5


def _shortfalls(starts: TableStarts, layout: Layout, turbine_kw: Floats) -> Floats:
    """The logarithm by which each new turbine falls short of 1 kW, less what wakes explain."""
    tables, points = starts.tables(Wake(0.035, 0.02)), starts.points(layout.xy)
    losses = pair_losses(tables.suffered, starts.points(layout.new_xy), points, 0.0)
    deficits = tables.deficit * np.where(losses == CONFLICT, 0, losses).sum(axis=0)
    return -np.log(turbine_kw.clip(0.01 * turbine_kw.max() + 1e-9)) - deficits


def learned_cost(
    starts: TableStarts, layouts: Sequence[Layout], turbine_kw: Sequence[Floats]
) -> PlaceCost:
    """A rough map, interpolated between the powers of the new turbines of layouts that were scored."""
    shortfalls = np.concatenate(
        [_shortfalls(starts, *scored) for scored in zip(layouts, turbine_kw, strict=True)]
    )
    types = np.concatenate([layout.type_index[: layout.new] for layout in layouts])
    for index in np.unique(types):
        shortfalls[types == index] -= shortfalls[types == index].mean()
    tree = KDTree(np.vstack([layout.new_xy for layout in layouts]))
    nearest = list(range(1, 1 + min(_NEAREST, tree.n)))

    def cost(xy: Floats) -> Floats:
        distances_m, rows = tree.query(xy, nearest)
        weights = 1 / (distances_m**2 + starts.space.spacing_m**2)
        return (weights * shortfalls[rows]).sum(axis=1) / weights.sum(axis=1)

    return cost
