"""The [site] table of an entry."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from layoutbench import formats
from layoutbench.catalog.keys import ReaderOptions, Restrictions, SiteSettings
from layoutbench.catalog.loaders.options import reader_options, with_toml_file
from layoutbench.catalog.merging import SHAPES
from layoutbench.errors import InputError, log, unknown
from layoutbench.farm.boundary import Boundary
from layoutbench.farm.constants import MAX_CELLS
from layoutbench.farm.grid import FREE, HARD, Grid
from layoutbench.farm.site import Site
from layoutbench.farm.spacing import Ellipse, Spacing, as_ellipse
from layoutbench.formats import projection

DEFAULT_SPACING_D = 2.0


class LoadedSite(NamedTuple):
    site: Site
    turn_deg: float  # what must be added to a true bearing, to give it in the site's axes


def load_site(
    table: Mapping[str, Any], diameter_m: float | None, true_north: bool, has_fixed: bool = False
) -> LoadedSite:
    """A plain grid, or a boundary with its spacing or its grid of candidates.

    `true_north` says whether the entry's bearings count from there.
    """
    keys = with_toml_file(table)
    keys.pop("substations", None)  # they are for the objectives
    if not keys.keys() & SHAPES:
        return LoadedSite(Site(grid=_plain_grid(keys, has_fixed)), 0.0)
    settings = SiteSettings.pop_from(keys, "site")
    if settings.spacing_m and settings.spacing_d:
        raise InputError("site: give spacing_m or spacing_d, not both")
    boundary = _boundary(keys)
    spacing_m = settings.spacing_m or _in_metres(
        settings.spacing_d or DEFAULT_SPACING_D, diameter_m or 1.0
    )
    turn_deg = north_of(boundary) * true_north
    if isinstance(spacing_m, Ellipse):
        spacing_m = spacing_m.model_copy(
            update={"bearing_deg": math.fmod(spacing_m.bearing_deg + turn_deg, 360)}
        )
    grid = _candidates(boundary, settings.cell_m, spacing_m) if settings.cell_m else None
    if not (settings.spacing_m or settings.spacing_d) and (grid is None or grid.is_fine):
        log.warning(
            "Turbines stay %g diameters apart. Set site.spacing_d or site.spacing_m for your rule.",
            DEFAULT_SPACING_D,
        )
    if grid:
        return LoadedSite(Site(grid=grid, boundary=boundary), turn_deg)
    return LoadedSite(Site(boundary=boundary, spacing_m=spacing_m), turn_deg)


def north_of(boundary: Boundary) -> float:
    """The bearing of true north in the site's axes, as far as it is modelled."""
    return (
        projection.north_deg("site", np.array(boundary.box()), boundary.crs)
        if boundary.crs
        else 0.0
    )


def _in_metres(spacing_d: Spacing, diameter_m: float) -> Spacing:
    return spacing_d.times(diameter_m) if isinstance(spacing_d, Ellipse) else spacing_d * diameter_m


def _boundary(keys: dict[str, Any]) -> Boundary:
    for key in keys.keys() - {"file", *Boundary.model_fields, *ReaderOptions.model_fields}:
        known = [
            "file",
            *Restrictions.model_fields,
            *Boundary.model_fields,
            *SiteSettings.model_fields,
        ]
        raise InputError(f"site: {unknown('key', key, known)}")
    if "file" in keys:
        path = Path(keys.pop("file"))
        return formats.read_boundary(path, **reader_options(formats.read_boundary, keys, "site"))
    given = Restrictions.pop_from(keys, "site")
    boundary = Boundary.parse(keys, "site")
    if given.exclusions or given.setback_m:
        return formats.restricted(boundary, given.exclusions, given.setback_m)
    return boundary


def _candidates(boundary: Boundary, cell_m: float, spacing_m: Spacing) -> Grid:
    """A grid over the boundary's box, with each cell forbidden whose centre is off the site."""
    import shapely

    lower, upper = boundary.box()
    counts = np.floor((upper - lower) / cell_m + 1e-9) + 1
    if counts.prod() > MAX_CELLS:
        raise InputError(
            f"site: cells of {cell_m:g} m make {counts.prod():,.0f}, over the limit of"
            f" {MAX_CELLS:,}"
        )
    x, y = (lower + upper - counts * cell_m) / 2
    keys = {"rows": int(counts[1]), "columns": int(counts[0]), "cell_m": cell_m, "origin": (x, y)}
    inside = shapely.intersects_xy(boundary.to_shapely(), *Grid.parse(keys, "site").centres().T)
    zones = "\n".join(
        "".join(row) for row in np.where(inside, FREE, HARD).reshape(int(counts[1]), -1)
    )
    return _with_spacing_between_cells(
        Grid.parse(keys | {"zones": zones, "spacing_m": spacing_m}, "site")
    )


def _with_spacing_between_cells(grid: Grid) -> Grid:
    """The grid with a plain distance as a round ellipse, if that keeps any two cells apart."""
    if grid.spacing_m is None:
        return grid
    spaced = grid.model_copy(update={"spacing_m": as_ellipse(grid.spacing_m)})
    return spaced if spaced.is_fine else grid


def _plain_grid(keys: dict[str, Any], has_fixed: bool) -> Grid:
    """Beside fixed turbines, a plain distance is the one from those, as releases have promised."""
    grid = Grid.parse(keys, "site")
    spaced = _with_spacing_between_cells(grid)
    if not has_fixed or spaced.is_fine == grid.is_fine:
        return spaced
    log.warning(
        "On a grid without a boundary, spacing_m = %g is only the distance from the fixed turbines."
        " To keep new ones apart too, give it as { major = %g, minor = %g, bearing_deg = 0 }.",
        *[grid.spacing_m] * 3,
    )
    return grid
