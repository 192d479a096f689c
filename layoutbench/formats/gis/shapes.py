"""Shapes as a file gives them, in its own coordinates."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from layoutbench.errors import InputError
from layoutbench.farm.boundary import Boundary, Circle, Parcel
from layoutbench.farm.constants import MAX_CORNERS
from layoutbench.formats import projection
from layoutbench.spec import Floats

MAX_POLYGONS = 5_000


@dataclass(frozen=True)
class Polygon:
    where: str
    rings: list[Floats]  # the outline, then its holes
    excluded: bool = False
    name: str = ""
    properties: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Shapes:
    """The polygons, points and lines of a file, in the system `crs` that it states.

    `polylines` are its points and lines, each as rows of (x, y).
    """

    where: str
    polygons: list[Polygon] = field(default_factory=list)
    crs: str | None = None
    circle: Circle | None = None
    polylines: list[Floats] = field(default_factory=list)

    @classmethod
    def of(cls, boundary: Boundary, where: str) -> Self:
        polygons = [Polygon(where, list(each.rings)) for each in boundary.parcels]
        return cls(where, polygons, None, boundary.circle)

    def arrays(self) -> list[Floats]:
        return [*(ring for polygon in self.polygons for ring in polygon.rings), *self.polylines]

    def corners(self) -> Floats:
        return np.vstack([np.empty((0, 2)), *self.arrays()])

    def check_size(self) -> None:
        if (
            len(self.corners()) > MAX_CORNERS
            or len(self.polygons) + len(self.polylines) > MAX_POLYGONS
        ):
            raise InputError(
                f"{self.where}: has more than {MAX_CORNERS:,} corners or {MAX_POLYGONS:,} polygons,"
                " lines and points; simplify it"
            )

    def moved(self, plane: projection.Plane) -> Self:
        """The same shapes in the plane's coordinates."""
        ends = np.cumsum([len(array) for array in self.arrays()], dtype=int)
        arrays = iter(np.split(plane(self.corners()), ends))
        polygons = [
            replace(polygon, rings=[next(arrays) for _ in polygon.rings])
            for polygon in self.polygons
        ]
        return replace(
            self, polygons=polygons, polylines=[next(arrays) for _ in self.polylines], crs=plane.crs
        )

    def touching(self, lower: Floats, upper: Floats) -> Self:
        """Only the shapes whose own box meets the one with these corners."""

        def touches(xy: Floats) -> bool:
            return not len(xy) or bool(
                (xy.min(axis=0) <= upper).all() and (xy.max(axis=0) >= lower).all()
            )

        polygons = [polygon for polygon in self.polygons if touches(polygon.rings[0])]
        return replace(
            self,
            polygons=polygons,
            polylines=[polyline for polyline in self.polylines if touches(polyline)],
        )


def parcel(where: str, rings: list[Floats]) -> Parcel:
    """A checked polygon, from rings that may repeat their first corner at the end."""
    opened = [
        ring[:-1] if len(ring) > 1 and (ring[0] == ring[-1]).all() else ring for ring in rings
    ]
    if np.abs(np.vstack(opened)).max(initial=0) > projection.MAX_COORDINATE_M:
        raise InputError(f"{where}: a coordinate is too large; give metres")
    return Parcel.parse({"outline": opened[0], "holes": opened[1:]}, where)
