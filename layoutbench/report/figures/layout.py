"""Pictures of layouts: north up, with the boundary, the zones, a wake map and the wind rose."""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from layoutbench.catalog.build import build_model
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.errors import InputError
from layoutbench.farm.layout import Fleet, Layout
from layoutbench.farm.polygon_map import PolygonMap
from layoutbench.farm.raster import Raster
from layoutbench.farm.site import Site
from layoutbench.farm.wind import ResourceMap, Wind
from layoutbench.files import write_atomic
from layoutbench.models.base import FarmModel
from layoutbench.report.figures.overlay import draw_overlay, overlay_of
from layoutbench.report.figures.site import draw_rose, draw_site, draw_spacing, zone_handles
from layoutbench.report.figures.style import (
    new_figure,
    plain_ticks,
    render,
    short_ticks,
    styled,
    wrapped,
)
from layoutbench.spec import Floats

PICTURE_SUFFIXES = (".png", ".pdf", ".svg")
_PIXELS = 320  # on the longer side of a wake map
_POLYGON_PIXELS = 800  # sharp edges need more
_MOST_PAIRS = 4_000_000  # of a pixel and a turbine
_MARKERS = "o^sDvP*X"  # one for each type
# The faces and edges of new turbines, of our fixed ones, and of a neighbour's.
_NEW, _OURS, _THEIRS = ("black", "white"), ("#D55E00", "white"), ("white", "#444444")


def picture_box(site: Site, layouts: Sequence[Layout], others: Floats) -> tuple[Floats, Floats]:
    """The south-west and north-east corners of the picture.

    It takes in those of the other points that are no further off than the farm is wide.
    """
    points = np.vstack([*site.box(), *(layout.xy for layout in layouts)])
    beyond_m = np.abs(others - others.clip(points.min(axis=0), points.max(axis=0))).max(axis=1)
    points = np.vstack([points, others[beyond_m <= np.ptp(points, axis=0).max()]])
    size = np.ptp(points, axis=0)
    # A narrow site still needs room for ticks.
    widening = np.maximum(0, 0.3 * size.max() - size) / 2
    margin = 0.04 * size.max() + widening
    return points.min(axis=0) - margin, points.max(axis=0) + margin


class _Backgrounds(NamedTuple):
    images: list[Floats]  # one for each layout
    label: str
    colours: str = "Blues"


def _pixels(low: Floats, high: Floats, side: int) -> tuple[Floats, ...]:
    """The east and the north of their centres."""
    counts = np.ceil(side * (high - low) / (high - low).max())
    return np.meshgrid(
        *(a + (np.arange(n) + 0.5) * (b - a) / n for a, b, n in zip(low, high, counts, strict=True))
    )


def map_image(raster: Raster | PolygonMap, low: Floats, high: Floats) -> Floats:
    """The map over the picture, south row first, with NaN beyond its edges."""
    from scipy.interpolate import RegularGridInterpolator

    if isinstance(raster, PolygonMap):
        east, north = _pixels(low, high, _POLYGON_PIXELS)
        return raster.image(east[0], north[:, 0])
    value_at = RegularGridInterpolator((raster.y, raster.x), raster.values, bounds_error=False)
    return value_at(_pixels(low, high, _PIXELS)[::-1])


def _backgrounds(
    backdrop: Raster | PolygonMap | None,
    farm: FarmModel | None,
    wind: Wind | None,
    layouts: Sequence[Layout],
    low: Floats,
    high: Floats,
) -> _Backgrounds | None:
    """An objective's map, or else the wakes behind each layout, or without wakes a map's wind."""
    if backdrop:
        label = f"Map: {backdrop.quantity}" if backdrop.quantity else "Value of the map"
        return _Backgrounds([map_image(backdrop, low, high)] * len(layouts), label, "GnBu")
    if farm is None or wind is None:
        return None
    side = min(_PIXELS, max(60, math.isqrt(_MOST_PAIRS // max(1, sum(map(len, layouts))))))
    x, y = _pixels(low, high, side)
    deficits = (farm.wake_map(layout, x, y, wind.prevailing_deg) for layout in layouts)
    if maps := [100 * deficit for deficit in deficits if deficit is not None]:
        heights_m = {turbine.hub_height_m for turbine in farm.fleet.turbines}
        height = f" at {farm.turbine.hub_height_m:g} m" if len(heights_m) > 1 else ""
        return _Backgrounds(
            maps, f"Loss of speed (%){height}\nwith wind from {wind.prevailing_deg:g}°"
        )
    if not isinstance(wind, ResourceMap):
        return None
    from scipy.spatial import KDTree
    from scipy.special import gamma

    sector_means_ms = wind.scale_ms * gamma(1 + 1 / wind.shape)
    means_ms = (wind.frequency * sector_means_ms).sum(axis=1) / wind.frequency.sum(axis=1)
    nearest = KDTree(np.column_stack([wind.x, wind.y])).query(np.stack([x, y], axis=-1))[1]
    return _Backgrounds([means_ms[nearest]] * len(layouts), "Mean wind speed (m/s)")


def type_label(fleet: Fleet, index: int) -> str:
    turbine = fleet.turbines[index]
    hub = f", hub {turbine.hub_height_m:g} m" if turbine.hub_height_m else ""
    return f"{fleet.names[index]} (D {turbine.diameter_m:g} m{hub})"


def draw_turbines(axes: Axes, layout: Layout, size: float) -> dict[str, Artist]:
    """The shape of a mark shows the type, and its colour whose turbine it is.

    Returns the legend's entries.
    """
    is_new = np.arange(len(layout)) < layout.new
    groups = {
        "new": (is_new, _NEW),
        "ours, fixed": (~is_new & layout.counted, _OURS),
        "neighbour": (~layout.counted, _THEIRS),
    }
    has_types, has_fixed = len(layout.fleet.types) > 1, layout.new < len(layout)
    entries: dict[str, Artist] = {}
    for whose, (chosen, (face, edge)) in groups.items():
        for index in np.unique(layout.type_index[chosen]):
            look: dict[str, Any] = {
                "marker": _MARKERS[index % len(_MARKERS)],
                "mfc": face,
                "mec": edge,
                "ls": "",
            }
            edge_width = size / (6 if face == "white" else 9)
            points = layout.xy[chosen & (layout.type_index == index)]
            axes.plot(*points.T, ms=size * (1.2 if index else 1.0), mew=edge_width, **look)
            label = "\n".join([whose] * has_fixed + [type_label(layout.fleet, index)] * has_types)
            if label:
                entries[label] = Line2D([], [], ms=5.5, mew=0.7, label=label, **look)
    return entries


def layouts_figure(
    definition: ProblemDefinition,
    farm: FarmModel | None,
    layouts: Mapping[str, Layout],
    large: bool = False,
) -> Figure:
    """A panel for each title and its layout. Only the built-in model gives a wake map.

    With `large`, panels keep their size when there are more than two in a row.
    """
    site, shown = definition.site, list(layouts.values())
    assert site is not None
    overlay = overlay_of(definition)
    low, high = picture_box(site, shown, overlay.points)
    columns = (
        len(shown) if len(shown) < 4 else 2 if len(shown) == 4 else 3 if len(shown) < 10 else 4
    )
    longer_side = (4.2, 2.8, 2.4, 2.4)[columns - 1] if large else (4.2, 2.4, 1.7, 1.5)[columns - 1]
    panel = longer_side * (high - low) / (high - low).max()
    titles = [
        "\n".join(wrapped(line, max(20, int(panel[0] * 17))) for line in each.splitlines())
        for each in layouts
    ]
    title_lines = max(title.count("\n") + 1 for title in titles)
    step = panel + np.array([0.15, 0.2 + 0.13 * title_lines])
    size = np.array([columns * step[0] + 1.6, max(3.0, math.ceil(len(shown) / columns) * step[1])])
    figure, top = new_figure(*size), size[1] - step[1] + panel[1]

    def place(left: float, upper: float, width: float, height: float) -> Axes:
        return figure.add_axes(
            (left / size[0], (upper - height) / size[1], width / size[0], height / size[1])
        )

    painted = _backgrounds(overlay.backdrop, farm, definition.wind, shown, low, high)
    scale: dict[str, Any] = {
        "origin": "lower",
        "extent": (low[0], high[0], low[1], high[1]),
    }
    if painted:
        least, most = np.nanquantile(painted.images, [0, 0.998])
        spread = (most - least or 1) if overlay.backdrop else max(most - least, 1)
        scale |= {"cmap": painted.colours, "vmin": least, "vmax": least + spread}
    legend: dict[str, Artist] = {}
    for n, (title, layout) in enumerate(zip(titles, shown, strict=True)):
        row, column = divmod(n, columns)
        axes = place(column * step[0], top - row * step[1], *panel)
        if painted:
            image = axes.imshow(
                painted.images[n], aspect="auto", interpolation="none", alpha=0.8, **scale
            )
        draw_site(axes, site, low, high)
        legend |= draw_spacing(axes, site, layout.xy)
        legend |= draw_overlay(axes, overlay, layout, low, high)
        legend |= draw_turbines(
            axes, layout, min(5.5, max(1.5, 11 * panel.max() / math.sqrt(len(layout) + 1)))
        )
        axes.set(
            xlim=(low[0], high[0]), ylim=(low[1], high[1]), xticks=[], yticks=[], frame_on=False
        )
        axes.set_title(title, size=7.5, pad=3)
        # All panels show the same place, so one has the ticks.
        if column == 0 and n + columns >= len(shown):
            plain_ticks(axes.xaxis, max(2, int(panel[0] * 1.3)))
            plain_ticks(axes.yaxis, max(2, int(panel[1] * 1.5)))
            axes.set(xlabel="East (m)", ylabel="North (m)")

    left, free_top = columns * step[0] + 0.15, top  # the margin on the right is filled from its top
    if definition.wind is not None:
        draw_rose(place(left, free_top, 1.2, 1.2), definition.wind)
        free_top -= 1.75
    if painted:
        bar = figure.colorbar(image, place(left, free_top, 1.2, 0.09), orientation="horizontal")
        bar.set_label(painted.label, size=7)
        short_ticks(bar.ax.xaxis, 3 if overlay.backdrop else 4)
        free_top -= 0.65
    if handles := [*legend.values(), *zone_handles(site)]:
        anchor = ((left - 0.15) / size[0], free_top / size[1])
        figure.legend(
            handles=handles, loc="upper left", bbox_to_anchor=anchor, fontsize=7, handletextpad=0.4
        )
    return figure


def save_layout(
    path: str | Path,
    definition: ProblemDefinition,
    layout: Layout,
    title: str = "",
    farm: FarmModel | None = None,
) -> None:
    """Write a layout's picture as PNG, PDF or SVG, by the suffix.

    `farm` is built unless it is given.
    """
    path = Path(path)
    if path.suffix.lower() not in PICTURE_SUFFIXES:
        raise InputError(
            f"{path}: cannot draw this kind of file; end the name in {', '.join(PICTURE_SUFFIXES)}"
        )
    if definition.site is None:
        raise InputError(f"{definition.name} has no site, so there is no layout to draw")
    panels = {title or definition.name: layout}
    save_figure(path, lambda: layouts_figure(definition, farm or build_model(definition), panels))


def save_figure(path: Path, draw: Callable[[], Figure]) -> None:
    """Draw a figure in our style, and write it in the format of the suffix."""
    with styled():
        (content,) = render(draw(), [path.suffix.lower()[1:]])
    try:
        write_atomic(path, content)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); choose another place"
        ) from None
