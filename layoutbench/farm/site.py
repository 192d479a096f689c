"""Where new turbines may stand."""

import numpy as np

from layoutbench.farm.boundary import Boundary
from layoutbench.farm.grid import Grid
from layoutbench.farm.spacing import Spacing
from layoutbench.spec import Floats, Spec


class Site(Spec):
    """A grid, or a boundary with a spacing.

    A grid of candidates keeps the boundary that it was laid over.
    """

    grid: Grid | None = None
    boundary: Boundary | None = None
    spacing_m: Spacing | None = None

    @property
    def spacing_between_new(self) -> Spacing | None:
        """The spacing of new turbines, or None on a grid whose cells keep it by themselves."""
        return self.grid.spacing_m if self.grid and self.grid.is_fine else self.spacing_m

    def box(self) -> tuple[Floats, Floats]:
        """The south-west and north-east corners."""
        if self.grid is None:
            assert self.boundary is not None
            return self.boundary.box()
        origin = np.array(self.grid.origin)
        return origin, origin + np.array([self.grid.columns, self.grid.rows]) * self.grid.cell_m
