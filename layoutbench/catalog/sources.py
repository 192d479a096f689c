"""From the [turbine], [wind] and [site] tables of an entry, which may name files, to the farm's own objects."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from layoutbench import formats
from layoutbench.catalog.definition import Site
from layoutbench.catalog.entries import read_toml
from layoutbench.errors import InputError, log, unknown
from layoutbench.farm.boundary import Boundary
from layoutbench.farm.grid import FREE, HARD, Grid
from layoutbench.farm.spec import MAX_CELLS, Count, NonNegative, Positive, Spec
from layoutbench.farm.turbine import Turbine
from layoutbench.farm.wind import Wind, log_law

DEFAULT_STEP_DEG = 1.0
DEFAULT_ROUGHNESS_M = 0.03
DEFAULT_SPACING_D = 2.0


class _ReaderOptions(Spec):
    """The types of what an entry may pass to a reader."""

    diameter_m: Positive | None = None
    hub_height_m: Positive | None = None
    height_m: Positive | None = None
    air_density: Positive | None = None
    ct: Positive | None = None
    sectors: Count | None = None
    power_unit: str | None = None
    speed_column: str | None = None
    direction_column: str | None = None
    fit: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    crs: str | None = None
    exclusions: tuple[Path, ...] = ()


def reader_options(reader: Callable[..., Any], options: Mapping[str, Any], where: str) -> dict[str, Any]:
    """The options, checked for their names and types."""
    own = inspect.signature(reader).parameters
    known = [key for key in _ReaderOptions.model_fields if key in own or "options" in own]
    for key in options.keys() - set(known):
        raise InputError(f"{where}: {unknown('key', key, known)}")
    checked = _ReaderOptions.parse(dict(options), where)
    return {key: getattr(checked, key) for key in options}


def _inline(table: Mapping[str, Any]) -> dict[str, Any]:
    """The table's own keys, over those of the TOML file that it names."""
    keys = dict(table)
    if str(keys.get("file", "")).endswith(".toml"):
        path = Path(keys.pop("file"))
        inner = dict(read_toml(path))
        if "file" in inner:
            inner["file"] = str(path.parent / str(inner["file"]))
        if isinstance(inner.get("exclusions"), list):
            inner["exclusions"] = [path.parent / str(each) for each in inner["exclusions"]]
        return inner | keys
    return keys


def load_turbine(table: Mapping[str, Any]) -> Turbine:
    keys = _inline(table)
    if "file" in keys:
        path = Path(keys.pop("file"))
        return formats.read_turbine(path, **reader_options(formats.read_turbine, keys, "turbine"))
    return Turbine.parse(keys, "turbine")


class _WindSettings(Spec):
    step_deg: NonNegative = DEFAULT_STEP_DEG
    roughness_m: Positive | None = None


class _Holder(Spec):
    wind: Wind


def load_wind(table: Mapping[str, Any], hub_height_m: float | None) -> tuple[Any, float]:
    """The wind at hub height, and the step to which its sectors are refined."""
    keys = _inline(table)
    settings = _WindSettings.parse({key: keys.pop(key) for key in _WindSettings.model_fields if key in keys}, "wind")
    if from_file := "file" in keys:
        path = Path(keys.pop("file"))
        options: dict[str, Any] = {"hub_height_m": hub_height_m} | reader_options(formats.read_wind, keys, "wind")
        wind = formats.read_wind(path, **options)
    else:
        keys.setdefault("kind", "table" if "speeds_ms" in keys else "map" if "x" in keys else "weibull")
        wind = _Holder.parse({"wind": keys}, "wind").wind
    if wind.height_m is None or hub_height_m is None:
        if from_file or wind.height_m:
            key = "wind.height_m" if wind.height_m is None else "turbine.hub_height_m"
            log.warning("The wind is taken to be at hub height, since %s is not known.", key)
    elif abs(wind.height_m - hub_height_m) > 1e-6:
        roughness_m = settings.roughness_m or DEFAULT_ROUGHNESS_M
        if roughness_m >= min(wind.height_m, hub_height_m):
            raise InputError("wind.roughness_m must be below the measuring height and the hub height")
        factor = log_law(wind.height_m, hub_height_m, roughness_m)
        if settings.roughness_m is None:
            log.warning(
                "Speeds are scaled by %.4f from %g m to the hub at %g m, by the log law for open farmland "
                "(roughness %g m). Set wind.roughness_m for your terrain.",
                *(factor, wind.height_m, hub_height_m, roughness_m),
            )
        wind = wind.faster(factor, hub_height_m)
    return wind, settings.step_deg


class _SiteSettings(Spec):
    spacing_m: Positive | None = None
    spacing_d: Positive | None = None
    cell_m: Positive | None = None


def load_site(table: Mapping[str, Any], diameter_m: float | None) -> Site:
    keys = _inline(table)
    if not keys.keys() & {"file", "circle", "parcels"}:
        return Site(grid=Grid.parse(keys, "site"))
    settings = _SiteSettings.parse({key: keys.pop(key) for key in _SiteSettings.model_fields if key in keys}, "site")
    if settings.spacing_m and settings.spacing_d:
        raise InputError("site: give spacing_m or spacing_d, not both")
    for key in keys.keys() - {"file", *Boundary.model_fields, *_ReaderOptions.model_fields}:
        raise InputError(
            f"site: {unknown('key', key, ['exclusions', *Boundary.model_fields, *_SiteSettings.model_fields])}"
        )
    if "file" in keys:
        path = Path(keys.pop("file"))
        boundary = formats.read_boundary(path, **reader_options(formats.read_boundary, keys, "site"))
    else:
        boundary = Boundary.parse(keys, "site")
    spacing_m = settings.spacing_m or (settings.spacing_d or DEFAULT_SPACING_D) * (diameter_m or 1.0)
    if settings.cell_m:
        if settings.cell_m < spacing_m:
            raise InputError(
                f"site: cell_m must be at least the spacing of {spacing_m:g} m, as neighbours may be built"
            )
        return Site(grid=_candidates(boundary, settings.cell_m), boundary=boundary)
    if not (settings.spacing_m or settings.spacing_d):
        log.warning(
            "Turbines stay %g diameters apart. Set site.spacing_d or site.spacing_m for your rule.", DEFAULT_SPACING_D
        )
    return Site(boundary=boundary, spacing_m=spacing_m)


def _candidates(boundary: Boundary, cell_m: float) -> Grid:
    """A grid centred on the boundary's box, on which cells whose centre is not on the site are forbidden."""
    import shapely

    lower, upper = boundary.box()
    counts = np.floor((upper - lower) / cell_m + 1e-9) + 1
    if counts.prod() > MAX_CELLS:
        raise InputError(f"site: cells of {cell_m:g} m make {counts.prod():,.0f}, over the limit of {MAX_CELLS:,}")
    x, y = (lower + upper - counts * cell_m) / 2
    keys = {"rows": int(counts[1]), "columns": int(counts[0]), "cell_m": cell_m, "origin": (x, y)}
    inside = shapely.intersects_xy(boundary.to_shapely(), *Grid.parse(keys, "site").centres().T)
    zones = "\n".join("".join(row) for row in np.where(inside, FREE, HARD).reshape(int(counts[1]), -1))
    return Grid.parse(keys | {"zones": zones}, "site")
