"""Where turbines may stand: a circle, or parcels with holes. x is east and y north, in metres."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from layoutbench.farm.constants import MAX_CORNERS
from layoutbench.spec import COORDINATES, Array, Floats, Key, Length, Spec


class Circle(Spec):
    x: Annotated[float, COORDINATES] = 0.0
    y: Annotated[float, COORDINATES] = 0.0
    radius_m: Length


class Parcel(Spec):
    """A polygon, as rows of (x, y) in either winding order, less its holes."""

    outline: Annotated[Array, COORDINATES]
    holes: Annotated[tuple[Array, ...], COORDINATES] = ()

    @model_validator(mode="after")
    def _valid(self) -> Self:
        import shapely

        for ring in self.rings:
            if ring.ndim != 2 or ring.shape[1] != 2 or not 3 <= len(ring) <= MAX_CORNERS:
                raise ValueError(f"a ring must be a list of 3 to {MAX_CORNERS:,} pairs [x, y]")
        shape = self.to_shapely()
        if not shape.is_valid or shape.area == 0:
            raise ValueError(
                f"the polygon crosses itself or has no area ({shapely.is_valid_reason(shape)});"
                " list its corners in the order in which the boundary passes them, with holes"
                " inside it"
            )
        return self

    @property
    def rings(self) -> tuple[Floats, ...]:
        return (self.outline, *self.holes)

    def to_shapely(self) -> Any:
        import shapely

        return shapely.Polygon(self.outline, self.holes)


class Boundary(Spec):
    """`crs` names the projected system of the coordinates, if known.

    `geographic` says that the user's file held longitude and latitude, which were projected to
    `crs`, so that layouts are written back in degrees too.
    """

    circle: Circle | None = None
    parcels: tuple[Parcel, ...] = ()
    crs: Annotated[str | None, Key(outlives_file=True)] = None
    geographic: bool = False

    @model_validator(mode="after")
    def _valid(self) -> Self:
        if (self.circle is None) == (not self.parcels):
            raise ValueError("give either a circle or parcels")
        if len(self.parcels) > 1:
            import shapely

            shapes = [parcel.to_shapely() for parcel in self.parcels]
            if shapely.union_all(shapes).area < (1 - 1e-9) * sum(shape.area for shape in shapes):
                raise ValueError("parcels overlap; merge them into one outline")
        return self

    @classmethod
    def from_shapely(cls, shape: Any, **keys: Any) -> Self:
        """The polygons in a shapely geometry."""
        import shapely

        def corners(ring: Any) -> Floats:
            return np.array(ring.coords)[:-1, :2]

        parts = [
            part
            for part in shapely.get_parts(shape)
            if part.geom_type == "Polygon" and part.area > 0
        ]
        parcels = [
            Parcel(outline=corners(p.exterior), holes=tuple(corners(h) for h in p.interiors))
            for p in parts
        ]
        return cls(parcels=tuple(parcels), **keys)

    def to_shapely(self) -> Any:
        """A circle becomes an inscribed polygon of 720 corners."""
        import shapely

        if self.circle:
            return shapely.Point(self.circle.x, self.circle.y).buffer(
                self.circle.radius_m, quad_segs=180
            )
        return shapely.union_all([parcel.to_shapely() for parcel in self.parcels])

    def box(self) -> tuple[Floats, Floats]:
        """The south-west and north-east corners."""
        if self.circle:
            centre = np.array([self.circle.x, self.circle.y])
            return centre - self.circle.radius_m, centre + self.circle.radius_m
        corners = np.vstack([parcel.outline for parcel in self.parcels])
        return corners.min(axis=0), corners.max(axis=0)
