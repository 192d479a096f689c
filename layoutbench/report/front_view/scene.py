"""What all layouts of a front share, as plain data: the site, its map, and what stands there."""

import base64
import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from PIL import Image

from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.errors import InputError
from layoutbench.farm.grid import HARD, SOFT, Grid
from layoutbench.farm.layout import Layout
from layoutbench.farm.polygon_map import PolygonMap
from layoutbench.farm.raster import Raster
from layoutbench.farm.site import Site
from layoutbench.objectives.base import Objective
from layoutbench.report.figures.layout import map_image, picture_box, type_label
from layoutbench.report.figures.overlay import Overlay, overlay_of
from layoutbench.spec import Floats

_MOST_GRID_LINES = 40  # each way
_MOST_CONTOURS = 6
_CONTOUR_STEP = 5  # where there is no limit
_FALLOFF_STEPS = 1_000


def usable_overlay(definition: ProblemDefinition, layout: Layout) -> Overlay:
    """A plugin called noise may need no hub height, and then there are no contours."""
    overlay = overlay_of(definition)
    try:
        for objective in overlay.contoured:
            objective.readings(layout)
    except InputError:
        return overlay._replace(contoured=[])
    return overlay


def _rounded(xy: Floats | Sequence[Any]) -> list[Any]:
    return np.round(xy, 2).tolist()


def _rectangle(west: float, south: float, east: float, north: float) -> list[Any]:
    return _rounded([(west, south), (east, south), (east, north), (west, north)])


def _zone(grid: Grid, mark: str) -> list[Any]:
    """A rectangle for each run of marked cells in a row."""
    is_marked = grid.marked(mark).reshape(grid.rows, grid.columns)
    centres = grid.centres().reshape(grid.rows, grid.columns, 2)
    rows, edges = np.nonzero(np.diff(is_marked, axis=1, prepend=False, append=False))
    firsts, lasts = centres[rows[::2], edges[::2]], centres[rows[::2], edges[1::2] - 1]
    corners = np.hstack([firsts - grid.cell_m / 2, lasts + grid.cell_m / 2])
    return [_rectangle(*each) for each in corners]


def _site_shapes(site: Site) -> dict[str, list[Any]]:
    """Each is a list of rings or lines."""
    shapes: dict[str, list[Any]] = {"land": [], "penalised": [], "forbidden": [], "grid": []}
    if grid := site.grid:
        x = grid.origin[0] + grid.cell_m * np.arange(grid.columns + 1)
        y = grid.origin[1] + grid.cell_m * np.arange(grid.rows + 1)
        shapes["land"] = [_rectangle(x[0], y[0], x[-1], y[-1])]
        shapes["penalised"], shapes["forbidden"] = _zone(grid, SOFT), _zone(grid, HARD)
        if max(grid.rows, grid.columns) <= _MOST_GRID_LINES:
            upright = [[(at, y[0]), (at, y[-1])] for at in x]
            shapes["grid"] = _rounded(upright + [[(x[0], at), (x[-1], at)] for at in y])
    if site.boundary:
        import shapely

        rings = shapely.get_rings(shapely.get_parts(site.boundary.to_shapely()))
        shapes["land"] = [_rounded(shapely.get_coordinates(ring)) for ring in rings]
    return shapes


def _map(raster: Raster | PolygonMap, low: Floats, high: Floats) -> dict[str, Any]:
    values = map_image(raster, low, high)[::-1]
    least, most = np.nanquantile(values, [0, 0.998])
    colours, file = colormaps["GnBu"], io.BytesIO()
    pixels = colours((values - least) / (most - least or 1), bytes=True)  # NaN is transparent
    Image.fromarray(pixels).save(file, "png")
    polygons = raster.polygons if isinstance(raster, PolygonMap) else []
    return {
        "outlines": [_rounded(ring) for polygon in polygons for ring in polygon.rings],
        "image": f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}",
        "label": f"Map: {raster.quantity}" if raster.quantity else "Value of the map",
        "ends": [f"{end:,.0f}" if abs(end) >= 100 else f"{end:.3g}" for end in (least, most)],
        "colours": [to_hex(each) for each in colours(np.linspace(0, 1, 9))],
    }


def _falloff(objective: Objective, layout: Layout, step_m: float) -> list[Any]:
    """For each type, the level that one turbine causes at even steps of distance.

    The page adds these up for the layout that it shows. Tracing the contours of every layout here
    would take minutes for a long front, and megabytes.
    """
    away = step_m * np.arange(_FALLOFF_STEPS + 2)[:, None] * [1.0, 0.0]
    lone = (
        Layout(layout.fleet, np.zeros((1, 2)), np.array([index]), np.ones(1, dtype=bool), new=1)
        for index in range(len(layout.fleet.types))
    )
    return [_rounded(objective.level_at(each, away)) for each in lone]


def _noise(overlay: Overlay, layout: Layout, step_m: float) -> dict[str, Any]:
    """A contour for each limit, or without limits two round ones near the layout's highest level."""
    receptors: list[dict[str, Any]] = []
    contours: list[dict[str, Any]] = []
    for source, objective in enumerate(overlay.contoured):
        readings = objective.readings(layout)
        by_excess = sorted(readings, key=lambda each: -each.excess)
        levels = list(dict.fromkeys(each.limit for each in by_excess if each.limit is not None))
        words = "limit," if levels else objective.label
        if not levels and not contours:
            rounded = _CONTOUR_STEP * round(max(each.level for each in readings) / _CONTOUR_STEP)
            levels = [rounded - _CONTOUR_STEP, rounded]
        numbers: dict[float | None, int] = {}
        for level in sorted(levels[:_MOST_CONTOURS]):
            numbers[level] = len(contours)
            label = f"{words} {level:g} {objective.unit}"
            contours.append({"source": source, "level": level, "label": label})
        for each in readings:
            limit = "" if each.limit is None else f", at most {each.limit:g} {objective.unit}"
            place = {"name": each.name, "x": each.x, "y": each.y}
            receptors.append(place | {"limit": limit, "contour": numbers.get(each.limit)})
    falloffs = [_falloff(objective, layout, step_m) for objective in overlay.contoured]
    return {"receptors": receptors, "contours": contours, "falloffs": falloffs, "step_m": step_m}


def scene_data(
    site: Site, overlay: Overlay, layouts: Sequence[Layout], typical: Layout
) -> dict[str, Any]:
    low, high = picture_box(site, layouts, overlay.points)
    # The layouts of a problem that states no turbine have a fleet each.
    labels = {
        name: type_label(fleet, index) if fleet.turbines[index].diameter_m else name
        for fleet in dict.fromkeys(layout.fleet for layout in (typical, *layouts))
        for index, name in enumerate(fleet.names)
    }
    fixed, cabled = typical.fleet.fixed, overlay.cabled
    standing = zip(*fixed.xy.T.tolist(), fixed.type_index.tolist(), fixed.counted, strict=True)
    return {
        "low": low.tolist(),
        "high": high.tolist(),
        "shapes": _site_shapes(site),
        "map": _map(overlay.backdrop, low, high) if overlay.backdrop else None,
        "types": [{"name": name, "label": label} for name, label in labels.items()],
        "fixed": [
            {"x": x, "y": y, "type": index, "whose": "ours" if is_ours else "neighbour"}
            for x, y, index, is_ours in standing
        ],
        "substations": cabled.landmarks.xy.tolist() if cabled and cabled.landmarks else [],
        "capacity": cabled.cables(typical).capacity if cabled else None,
        "noise": _noise(overlay, typical, float(np.hypot(*(high - low))) / _FALLOFF_STEPS),
    }
