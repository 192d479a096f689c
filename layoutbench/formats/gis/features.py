"""The features of any GIS file, and the shapes of a site among them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from layoutbench.errors import InputError, warn
from layoutbench.formats import projection
from layoutbench.formats.gis import marks
from layoutbench.formats.gis.shapes import Polygon, Shapes
from layoutbench.formats.source import say
from layoutbench.spec import Floats

Kind = Literal["point", "line", "polygon"]


@dataclass(frozen=True)
class Feature:
    """One point, line or polygon.

    `parts` holds rows of (x, y): a polygon's outline and holes, or else one array.
    """

    where: str
    kind: Kind
    parts: list[Floats]
    properties: dict[str, str]

    @property
    def is_closed_line(self) -> bool:
        line = self.parts[0]
        return self.kind == "line" and len(line) > 3 and bool((line[0] == line[-1]).all())

    @property
    def is_area(self) -> bool:
        """CAD programs export an outline as a closed line, so that counts as a polygon."""
        return self.kind == "polygon" or self.is_closed_line


@dataclass(frozen=True)
class Features:
    where: str
    items: list[Feature]
    crs: str | None


def unstated_crs(where: object, items: list[Feature]) -> str | None:
    """The coordinate system of a file that states none: degrees, or None for metres."""
    xy = np.vstack([np.empty((0, 2)), *(part for feature in items for part in feature.parts)])
    if not len(xy):
        return None
    if projection.in_degree_range(xy):
        return projection.DEGREES
    if np.abs(xy).max() <= 360 and np.ptp(xy, axis=0).max() < projection.MAX_SPAN_DEG:
        raise InputError(
            f"{where}: these look like degrees out of range; give [longitude, latitude], longitude"
            " within ±180"
        )
    say(
        where,
        "the coordinates are too large for longitude and latitude, so they were read as metres",
    )
    return None


def warn_of_empty(where: object, count: int) -> None:
    """Say that `count` features have no geometry, as after a failed search for an address."""
    if count:
        warn(f"{where}: left out {count} feature(s) with no shape that can be read")


def shapes(found: Features, *, keep_lines: bool = False) -> Shapes:
    """The polygons, and apart from them the points and lines.

    A closed line counts as a polygon unless `keep_lines` is set.
    """
    polygons, polylines, loops = [], [], 0
    for feature in found.items:
        loops += feature.is_closed_line
        if feature.kind == "polygon" or (feature.is_closed_line and not keep_lines):
            excluded, name = marks.of_properties(feature.properties)
            polygons.append(Polygon(feature.where, feature.parts, excluded, name))
        else:
            polylines.append(feature.parts[0])
    if loops and keep_lines:
        warn(
            f"{found.where}: {loops} closed line(s) are read as lines. To exclude what they"
            ' enclose, add geometry = "polygons"'
        )
    return Shapes(found.where, polygons, found.crs, polylines=polylines)
