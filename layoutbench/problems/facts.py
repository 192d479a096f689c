"""What an algorithm may know of a problem without paying for it."""

from dataclasses import dataclass
from typing import Any

from layoutbench.spec import Bits, Floats


@dataclass(frozen=True)
class Facts:
    """The site and the wind rose. Nothing here says how much power a layout gives.

    Attributes:
        diameter_m: The largest rotor that a new turbine may have.
        spacing_m: The least distance between two turbines. Under an ellipse it is the minor
            spacing. On a grid it is the cell size, unless that is below the spacing.
        directions_deg: Where the wind comes from, in each direction that the model computes.
            It is None for an outside farm model, which keeps its wind to itself.
        frequency: The share of the year for each of those directions.
        boundary: The site, as a shapely geometry.
        fixed: The coordinates of the turbines that stand already, (turbines, 2).
        types: The names of the types that a new turbine may have.
        cells: On a grid, the centre of each cell, (cells, 2). Otherwise None.
        allowed: On a grid, whether each cell may be built on its own. Otherwise None.
    """

    diameter_m: float
    spacing_m: float
    directions_deg: Floats | None
    frequency: Floats | None
    boundary: Any
    fixed: Floats
    types: tuple[str, ...]
    cells: Floats | None = None
    allowed: Bits | None = None
