"""The part of a map that lies under a site, and that part in the site's coordinates."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from layoutbench.farm.constants import MAX_MAP_POINTS
from layoutbench.farm.nearness import far_fault, look_like_degrees
from layoutbench.farm.raster import Raster
from layoutbench.formats import projection
from layoutbench.formats.maps.fills import likely_fills, without_fill
from layoutbench.formats.maps.units import metres_in
from layoutbench.formats.source import Source, quote, say, setting
from layoutbench.spec import Floats, Integers

MAX_MB = 20_000  # only the part under the site is read
_SAME_PLACE_M = 1e-3
_NEW_NODES_A_CELL = 3  # along each axis, where a map is taken to another system


class MapPart(NamedTuple):
    """The part of a map that lies under a site, with what its file states.

    Attributes:
        raster: Its values, in the file's unit and the site's coordinates.
        unit: That unit, which is empty if the file states none.
        unit_m: Its length in metres, if it is a length.
        crs: The system in which the file's coordinates were read, if it has one.
        warnings: Sentences on all that may make the values wrong. The caller passes them on.
    """

    raster: Raster
    unit: str
    unit_m: float | None
    crs: str | None
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Window:
    """What is wanted of a map.

    Attributes:
        box: The south-west and north-east corners of the site, (2, 2).
        site_crs: The system of that box.
        given_crs: The file's system, if the entry says so.
        warnings: Those that reading the file has given so far.
    """

    source: Source
    box: Floats
    site_crs: str | None
    given_crs: str | None
    warnings: list[str] = field(default_factory=list)

    def warn(self, message: str) -> None:
        self.warnings.append(f"The map {quote(self.source.path.name)}: {message}")

    def check_fills(self, stored: Floats, scale: float = 1.0, offset: float = 0.0) -> None:
        """Warn of fill values that the file does not declare."""
        for fill in likely_fills(stored, scale, offset)[:3]:
            shown = f"{fill:.0f}" if 1e6 < abs(fill) < 1e10 else f"{fill:g}"
            self.warn(
                f"it holds {shown} on or beside the site, which is likely a fill value, but counts"
                " as a real one. Declare it as the file's no-data value, or leave those cells empty."
            )

    def result(self, raster: Raster, unit: str, own: str | None) -> MapPart:
        return MapPart(raster, unit, metres_in(unit), own, tuple(dict.fromkeys(self.warnings)))

    def other_system(self, own: str | None) -> str | None:
        """The file's own system, or None if its coordinates serve as they are."""
        if own is None:
            return None
        if self.site_crs is None:
            if projection.is_metric(self.source, own):
                self.warn(
                    f"its system {quote(own)} is not used, since the site states none. The two are"
                    f" taken to be the same; to be sure, {setting('site', 'crs')}."
                )
                return None
            raise self.source.error(
                f"holds {projection.described(self.source, own)}, but the site has no coordinate"
                f" system to take them to; {setting('site', 'crs')}"
            )
        moved = projection.transform(self.source, self.box, self.site_crs, own)
        return own if np.abs(moved - self.box).max() > _SAME_PLACE_M else None

    def cut(
        self, x: Floats, y: Floats, system: str | None, read: Callable[[slice, slice], Floats]
    ) -> Raster:
        """The part that is needed, in the file's coordinates.

        Args:
            x, y: The file's axes, which rise or fall.
            read: Gives the values in a block of the file's rows and columns.
        """
        box, spare, columns = self.box, 0, np.arange(len(x))
        if system:
            assert self.site_crs is not None
            points = projection.points_over(self.source, box, self.site_crs, system)
            if projection.is_geographic(self.source, system) and len(x) > 1:
                points[:, 0] = projection.longitudes_near(points[:, 0], points[0, 0])
                columns, x = _columns_near(x, points[:, 0].mean())
            box, spare = np.array([points.min(axis=0), points.max(axis=0)]), 1
        for axis in (x, y):
            steps = np.diff(axis)
            if len(axis) < 2 or not ((steps > 0).all() or (steps < 0).all()):
                raise self.source.error("needs at least two nodes each way, in order; export it so")
        self.check_overlap(np.array([[x.min(), y.min()], [x.max(), y.max()]]), box, system)
        near, rows = _span(x, box[:, 0], spare), _span(y, box[:, 1], spare)
        if (nodes := len(x[near]) * len(y[rows])) > MAX_MAP_POINTS:
            raise self.source.error(
                f"has {nodes:,} nodes under the site, above the limit of {MAX_MAP_POINTS:,}; export"
                " it with larger cells"
            )
        # Where the site lies on the seam of a map of the globe, it needs columns from both ends.
        runs = np.split(columns[near], np.flatnonzero(np.abs(np.diff(columns[near])) > 1) + 1)
        blocks = [read(rows, slice(run.min(), run.max() + 1))[:, run - run.min()] for run in runs]
        return Raster(x[near], y[rows], np.hstack(blocks))

    def check_overlap(self, corners: Floats, box: Floats, system: str | None) -> None:
        """Raise InputError if a map with these corners lies apart from the site's box."""
        if (corners[0] > box[1]).any() or (corners[1] < box[0]).any():
            raise self.source.error(self._apart(corners, box, system))

    def _apart(self, corners: Floats, box: Floats, system: str | None) -> str:
        def spans(of: Floats) -> str:
            return f"x {of[0, 0]:.8g} to {of[1, 0]:.8g} and y {of[0, 1]:.8g} to {of[1, 1]:.8g}"

        words = f"the map does not cover the site. It spans {spans(corners)}"
        if system is None and look_like_degrees(corners[:1] + 0.5**20):
            return f'{words}, which look like degrees. If so, add crs = "EPSG:4326" to its table'
        fault = None if system else far_fault("Its corners", corners, (box[0], box[1]))
        return f"{words}. {fault}" if fault else f"{words}, and the site {spans(box)}"

    def placed(self, part: Raster, system: str | None) -> Raster:
        """With rising axes in the site's coordinates, and NaN for any value that only fills a gap."""
        columns, rows = np.argsort(part.x), np.argsort(part.y)
        values = without_fill(part.values[np.ix_(rows, columns)])
        part = Raster(part.x[columns], part.y[rows], values, part.quantity)
        return self._resampled(part, system) if system else part

    def axes(self, step_m: float) -> tuple[Floats, Floats]:
        """Nodes over the site at round coordinates, about so far apart if that is not too many."""
        step_m = max(step_m, float(np.ptp(self.box, axis=0).max()) / 900)
        step_m = float(f"{step_m:.2g}")
        x, y = (
            step_m * np.arange(math.floor(low / step_m), math.floor(high / step_m) + 2)
            for low, high in self.box.T
        )
        return x, y

    def _resampled(self, part: Raster, system: str) -> Raster:
        from scipy.interpolate import RegularGridInterpolator

        assert self.site_crs is not None
        cell = np.array([[part.x[i], part.y[j]] for i, j in ((0, 0), (1, 0), (0, 1))])
        corner, *others = projection.transform(self.source, cell, system, self.site_crs)
        x, y = self.axes(min(math.dist(corner, each) for each in others) / _NEW_NODES_A_CELL)
        nodes = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
        own = projection.transform(self.source, nodes, self.site_crs, system)
        if projection.is_geographic(self.source, system):
            own[:, 0] = projection.longitudes_near(own[:, 0], part.x.mean())
        value_at = RegularGridInterpolator((part.y, part.x), part.values, bounds_error=False)
        say(
            self.source,
            f"taken from {quote(system)} to the site's system, at nodes {x[1] - x[0]:g} m apart",
        )
        return Raster(x, y, value_at(own[:, ::-1]).reshape(len(y), len(x)), part.quantity)


def _columns_near(longitudes: Floats, site_deg: float) -> tuple[Integers, Floats]:
    """The unbroken run of a map's columns that is nearest to the site, and their rising longitudes.

    The file may count from 0 to 360 or from -180 to 180. Its two ends join if they are a step apart.
    """
    turned = projection.longitudes_near(longitudes, site_deg)
    _, columns = np.unique(turned.round(9), return_index=True)  # 0 and 360 are one column
    steps = np.diff(turned[columns])
    is_seam = np.abs(np.diff((turned - longitudes)[columns])) > 180
    is_gap = (steps > 180) | (is_seam & (steps > 1.5 * np.median(np.abs(np.diff(longitudes)))))
    runs = np.split(columns, np.flatnonzero(is_gap) + 1)
    nearest = min(runs, key=lambda run: np.abs(turned[run] - site_deg).min())
    return nearest, turned[nearest]


def _span(axis: Floats, ends: Floats, spare: int) -> slice:
    """At least two nodes, from the last before the range to the first beyond it."""
    low, high = ends
    if axis[0] > axis[-1]:
        axis, low, high = -axis, -high, -low
    first = int(np.searchsorted(axis, low, "left")) - 1 - spare
    last = int(np.searchsorted(axis, high, "right")) + spare
    return slice(min(max(first, 0), len(axis) - 2), max(last, 1) + 1)
