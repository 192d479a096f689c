"""The parts of a layout's picture that show the site: its grid, zones, boundary, spacing and wind rose."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path as Outline

from layoutbench.farm.grid import HARD, SOFT, Grid
from layoutbench.farm.site import Site
from layoutbench.farm.spacing import Ellipse
from layoutbench.farm.wind import Wind
from layoutbench.report.figures.style import INK
from layoutbench.spec import Floats

_ZONES = {SOFT: ("penalised", "#E69F0055"), HARD: ("forbidden", "#55555588")}
_SQUARE = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])


def _draw_grid(axes: Axes, grid: Grid, outlined: bool) -> None:
    for mark, (_, colour) in _ZONES.items():
        if (cells := grid.marked(mark)).any():
            squares = grid.centres()[cells, None] + _SQUARE * grid.cell_m
            axes.add_collection(
                PolyCollection(list(squares), facecolors=colour, linewidths=0), autolim=False
            )
    x, y = (
        start + np.arange(n + 1) * grid.cell_m
        for start, n in zip(grid.origin, (grid.columns, grid.rows), strict=True)
    )
    if max(grid.rows, grid.columns) <= 40:
        lines = [[(at, y[0]), (at, y[-1])] for at in x] + [[(x[0], at), (x[-1], at)] for at in y]
        axes.add_collection(
            LineCollection(lines, colors="#00000022", linewidths=0.4), autolim=False
        )
    if outlined:
        axes.plot(x[[0, -1, -1, 0, 0]], y[[0, 0, -1, -1, 0]], color=INK, lw=0.9)


def draw_site(axes: Axes, site: Site, low: Floats, high: Floats) -> None:
    if site.grid:
        _draw_grid(axes, site.grid, outlined=site.boundary is None)
    if site.boundary:
        import shapely

        land = site.boundary.to_shapely()
        outside = shapely.orient_polygons(
            shapely.box(*(2 * low - high), *(2 * high - low)).difference(land)
        )
        rings = [
            Outline(np.array(ring.coords), closed=True)
            for ring in shapely.get_rings(shapely.get_parts(outside))
        ]
        axes.add_artist(
            PathPatch(Outline.make_compound_path(*rings), fc="#77777726", ec=INK, lw=0.9)
        )


def draw_spacing(axes: Axes, site: Site, xy: Floats) -> dict[str, Patch]:
    """Half of an elliptical spacing, or of a fine grid's, around each turbine.

    Two that overlap break the rule. Returns the legend's entry.
    """
    if not isinstance(spacing := site.spacing_between_new, Ellipse):
        return {}
    around = np.linspace(0, math.tau, 49)
    outline = spacing.from_round(
        spacing.minor / 2 * np.column_stack([np.sin(around), np.cos(around)])
    )
    look: dict[str, Any] = {"facecolor": "none", "edgecolor": "#009E73", "linewidth": 0.6}
    axes.add_collection(PolyCollection(list(xy[:, None] + outline), **look), autolim=False)
    return {"spacing": Patch(label="half the spacing", **look)}


def zone_handles(site: Site) -> list[Patch]:
    """The legend's entries for the zones that the site has."""
    grid = site.grid
    return [
        Patch(fc=colour, label=name)
        for mark, (name, colour) in _ZONES.items()
        if grid and grid.marked(mark).any()
    ]


def rose_wedges(wind: Wind, centre: Floats, radii: Floats, **keys: Any) -> PolyCollection:
    """A wedge for each sector. The longest reaches the ellipse of these radii."""
    shares, angles = wind.sector_frequency(), np.radians(wind.directions_deg)
    ordered = np.sort(angles % math.tau)
    half = 0.46 * min(np.diff(ordered, append=ordered[0] + math.tau).min(), math.tau / 12)
    arcs = angles[:, None] + np.linspace(-half, half, 5)
    tips = (shares / shares.max())[:, None, None] * np.stack([np.sin(arcs), np.cos(arcs)], axis=-1)
    wedges = np.concatenate([np.zeros((len(shares), 1, 2)), tips], axis=1)
    return PolyCollection(list(centre + radii * wedges), facecolors="#4477AA", linewidths=0, **keys)


def draw_rose(axes: Axes, wind: Wind) -> None:
    """Drawn by hand on plain axes: polar ones cost several times as much."""
    axes.add_collection(rose_wedges(wind, np.zeros(2), np.ones(2)), autolim=False)
    around = np.linspace(0, math.tau, 73)[:, None]
    axes.plot(
        np.sin(around) * [0.5, 1], np.cos(around) * [0.5, 1], color="#bbbbbb", lw=0.5, zorder=0
    )
    for letter, (x, y) in zip("NESW", ((0, 1), (1, 0), (0, -1), (-1, 0)), strict=True):
        axes.text(1.2 * x, 1.2 * y, letter, ha="center", va="center", size=7)
    axes.text(
        0,
        -1.45,
        f"Where the wind comes from;\nthe rim is {100 * wind.sector_frequency().max():.3g} %",
        ha="center",
        va="top",
        size=7,
    )
    axes.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3))
    axes.set_axis_off()
