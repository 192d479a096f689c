"""A quantity that is given on polygons, such as the fee for each parcel of land."""

from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from layoutbench.spec import COORDINATES, Array, Floats, Spec


class ValuedPolygon(Spec):
    """A polygon, which may have several parts and holes, and its value.

    A place is inside if an odd number of the rings enclose it.
    """

    rings: Annotated[tuple[Array, ...], COORDINATES]
    value: float = 1.0

    @model_validator(mode="after")
    def _has_corners(self) -> Self:
        if not self.rings or any(ring.shape[1:] != (2,) or len(ring) < 3 for ring in self.rings):
            raise ValueError("each of the rings needs three or more corners [x, y]")
        return self


class PolygonMap(NamedTuple):
    polygons: list[ValuedPolygon]
    quantity: str = ""

    def image(self, x: Floats, y: Floats) -> Floats:
        """The value at each node (y, x) of these rising axes, for pictures. It is 0 off all polygons."""
        import shapely

        values = np.zeros((len(y), len(x)))
        for polygon in sorted(self.polygons, key=lambda each: each.value):
            corners = np.vstack(polygon.rings)
            columns = slice(*np.searchsorted(x, [corners[:, 0].min(), corners[:, 0].max()]))
            rows = slice(*np.searchsorted(y, [corners[:, 1].min(), corners[:, 1].max()]))
            nodes = np.meshgrid(x[columns], y[rows])
            enclosed = [
                shapely.contains_xy(shapely.Polygon(ring), *nodes) for ring in polygon.rings
            ]
            values[rows, columns][np.logical_xor.reduce(enclosed)] = polygon.value
        return values
