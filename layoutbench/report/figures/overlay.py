"""What a layout's picture shows of its objectives and limits: cables, contours of noise, and a map."""

from contextlib import suppress
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D

from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.parts import limit_of, objective_of, tables_within, terms_of
from layoutbench.errors import InputError
from layoutbench.farm.layout import Layout
from layoutbench.farm.polygon_map import PolygonMap
from layoutbench.farm.raster import Raster
from layoutbench.objectives.base import Objective, Offer, without_sums
from layoutbench.spec import Floats

_CABLE, _OVER = "#B8860B", "#EE0000"
_CONTOURS = ("#882255", "#117733", "#332288", "#CC6677", "#44AA99", "#999933")
_STEP = 5  # between contours, in their own unit
_PIXELS = 120
_MOST_LIMITS = 6  # of one objective; the others are those furthest from being broken


class Overlay(NamedTuple):
    """What is drawn over a layout. `contoured` has the limits with contours, then the objectives."""

    cabled: Objective | None
    contoured: list[Objective]
    backdrop: Raster | PolygonMap | None

    @property
    def points(self) -> Floats:
        """All their landmarks."""
        return np.vstack([_points_of(each) for each in (self.cabled, *self.contoured)])


def _points_of(objective: Objective | None) -> Floats:
    landmarks = objective.landmarks if objective else None
    return landmarks.xy if landmarks else np.zeros((0, 2))


def overlay_of(definition: ProblemDefinition) -> Overlay:
    """Of several networks or maps, the first is shown. An objective's come before a limit's."""
    objectives: list[Objective] = []
    limited: list[Objective] = []
    for table in tables_within(definition.objective):
        with suppress(InputError):  # a report is made without the plugins
            if not terms_of(table):
                objectives.append(objective_of(table))
    for table in definition.limits:
        with suppress(InputError):
            limited += without_sums([limit_of(table).objective])
    cabled = (each for each in objectives + limited if Offer.CABLES in each.offers)
    contoured = [each for each in limited + objectives if Offer.CONTOURS in each.offers]
    backdrops = (each.backdrop for each in objectives + limited)
    return Overlay(next(cabled, None), contoured, next(filter(None, backdrops), None))


def _draw_points(axes: Axes, xy: Floats, marker: str, colour: str, label: str) -> list[Artist]:
    look: dict[str, Any] = {"color": colour, "mec": "white", "mew": 0.5, "ms": 6.5}
    return [*axes.plot(*xy.T, marker, label=label, **look)] if len(xy) else []


def _draw_cables(axes: Axes, objective: Objective, layout: Layout) -> list[Artist]:
    """Under a capacity, a cable is the thicker the more it carries."""
    network = objective.cables(layout)
    widths, label = np.ones(len(network.nodes)), "cable"
    if network.capacity:
        widths = 0.5 + 1.3 * network.carried / max(network.carried, default=1)
        label = f"cable, for up to\n{network.capacity} turbine{'s' * (network.capacity > 1)}"
    lines = LineCollection(list(network.ends), colors=_CABLE, linewidths=widths.tolist())
    axes.add_collection(lines, autolim=False)
    handle = Line2D([], [], color=_CABLE, lw=1.0, label=label)
    return [handle, *_draw_points(axes, _points_of(objective), "s", _CABLE, "substation")]


class Contour(NamedTuple):
    level: float
    colour: str
    label: str
    is_limit: bool
    lines: list[Floats]
    points: Floats  # the landmarks for which it is the limit, or all if there is no limit


def contours_of(overlay: Overlay, layout: Layout, low: Floats, high: Floats) -> list[Contour]:
    """One for each limit. The first objective also gets two round ones near its highest reading."""
    from contourpy import contour_generator

    x, y = np.meshgrid(*np.linspace(low, high, _PIXELS).T)
    colours = cycle(_CONTOURS)
    found: list[Contour] = []
    for objective in overlay.contoured:
        readings = sorted(objective.readings(layout), key=lambda each: -each.excess)
        places, own_limits = (
            np.array([each[1:3] for each in readings]),
            [each.limit for each in readings],
        )
        limits = [limit for limit in dict.fromkeys(own_limits) if limit is not None][:_MOST_LIMITS]
        tracer: Any = contour_generator(x, y, objective.level_at(layout, np.stack([x, y], axis=-1)))
        is_first = not found
        for limit in sorted(limits):
            label, held = f"limit, {limit:g} {objective.unit}", np.array(own_limits) == limit
            found.append(
                Contour(limit, next(colours), label, True, tracer.lines(limit), places[held])
            )
        if is_first or not limits:
            rounded = _STEP * round(max(each.level for each in readings) / _STEP)
            label = f"{objective.label}, {objective.unit}"
            for level in (rounded - _STEP, rounded):
                is_drawn = is_first and all(abs(level - limit) > 2 for limit in limits)
                lines = tracer.lines(level) if is_drawn else []
                found.append(Contour(level, _CONTOURS[0], label, False, lines, places))
    return found


def over_their_limits(overlay: Overlay, layout: Layout) -> Floats:
    readings = [each for objective in overlay.contoured for each in objective.readings(layout)]
    return np.array([(each.x, each.y) for each in readings if each.is_over]).reshape(-1, 2)


def _draw_contours(
    axes: Axes, overlay: Overlay, layout: Layout, low: Floats, high: Floats
) -> list[Artist]:
    """A receptor has the colour of its limit."""
    from matplotlib.contour import ContourSet

    handles: list[Artist] = []
    receptors: list[Artist] = []
    for contour in sorted(contours_of(overlay, layout, low, high), key=lambda each: each.is_limit):
        width = 1.3 if contour.is_limit else 0.5
        if contour.lines:
            look: dict[str, Any] = {"colors": contour.colour, "linestyles": "solid"}
            drawn = ContourSet(axes, [contour.level], [contour.lines], linewidths=width, **look)
            axes.clabel(drawn, fmt="%g", fontsize=6, inline_spacing=2)
        if contour.lines or contour.is_limit:
            handles.append(Line2D([], [], color=contour.colour, lw=width, label=contour.label))
        receptors += _draw_points(axes, contour.points, "p", contour.colour, "receptor")
    if len(over := over_their_limits(overlay, layout)):
        handles += axes.plot(*over.T, "o", mfc="none", mec=_OVER, ms=11, label="over its limit")
    return handles + receptors[:1]


def draw_overlay(
    axes: Axes, overlay: Overlay, layout: Layout, low: Floats, high: Floats
) -> dict[str, Artist]:
    """Draw the cables, contours and landmarks, and return the legend's entries."""
    handles: list[Artist] = []
    if isinstance(overlay.backdrop, PolygonMap):
        rings = [ring for polygon in overlay.backdrop.polygons for ring in polygon.rings]
        outlines = PolyCollection(rings, facecolors="none", edgecolors="#555555", linewidths=0.3)
        axes.add_collection(outlines, autolim=False)
    if overlay.cabled:
        handles += _draw_cables(axes, overlay.cabled, layout)
    with suppress(InputError):  # a plugin called noise may need no hub height
        handles += _draw_contours(axes, overlay, layout, low, high)
    return {str(handle.get_label()): handle for handle in handles}
