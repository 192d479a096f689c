"""The area for which another program's model has wind data."""

from typing import Any, NamedTuple

import numpy as np

from layoutbench.farm.boundary import Boundary
from layoutbench.spec import Bits, Floats


class Coverage(NamedTuple):
    """The convex hull of a map's points."""

    what: str  # names the map
    points: Floats  # (points, 2)
    beyond: str  # a sentence on what becomes of a turbine outside it

    def __str__(self) -> str:
        (west, south), (east, north) = self.points.min(axis=0), self.points.max(axis=0)
        return (
            f"{self.what}, which spans x {west:.0f} to {east:.0f} and y {south:.0f} to {north:.0f}"
        )

    def _shape(self) -> Any:
        import shapely

        return shapely.multipoints(self.points).convex_hull

    def misses(self, xy: Floats) -> Bits:
        """Whether each point lies outside it."""
        import shapely

        return np.asarray(~shapely.intersects_xy(self._shape(), xy[:, 0], xy[:, 1]))

    def warning_on_points(self, xy: Floats, what: str) -> str:
        """Two sentences if some points lie outside it, and else nothing. `what` names one."""
        outside = xy[self.misses(xy)]
        if not len(outside):
            return ""
        x, y = outside[0]
        more = f", and so do {len(outside) - 1} more" if len(outside) > 1 else ""
        return f"The {what} at ({x:.0f}, {y:.0f}) lies outside {self}{more}. {self.beyond}"

    def warning_on_boundary(self, boundary: Boundary) -> str:
        outside = boundary.to_shapely().difference(self._shape())
        if outside.area < 1:
            return ""
        x, y = outside.representative_point().coords[0]
        return (
            f"{outside.area:,.0f} m² of the site, as at ({x:.0f}, {y:.0f}), lie outside {self}."
            f" {self.beyond}"
        )
