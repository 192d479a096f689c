"""The summaries that `inspect` shows of a turbine, wind, boundary or layout, as JSON values."""

from typing import Any

import numpy as np

from layoutbench.farm.boundary import Boundary
from layoutbench.farm.spacing import Ellipse, Spacing
from layoutbench.farm.turbine import CtTable, PowerTable, Turbine
from layoutbench.farm.wind import ResourceMap, WeibullRose, WindTable
from layoutbench.formats.climate.options import Climate, WindFile
from layoutbench.formats.climate.sectors import MOST_CLASSES, even_sectors
from layoutbench.formats.layout_file import LayoutFile
from layoutbench.formats.windio.system import System

Facts = dict[str, Any]


def _size(turbine: Turbine) -> Facts:
    return {
        "name": turbine.name,
        "diameter_m": turbine.diameter_m,
        "hub_height_m": turbine.hub_height_m,
        "rated_kw": turbine.rated_kw,
    }


def of_turbine(turbine: Turbine) -> Facts:
    if isinstance(turbine.power, PowerTable):
        speeds, power_kw = turbine.power.speeds_ms, turbine.power.power_kw
    else:
        edges = turbine.power.pieces().edges_ms
        speeds = np.union1d(edges, np.arange(np.ceil(edges[0]), min(edges[-1], 50)))
        power_kw = turbine.power_kw(speeds)
    return _size(turbine) | {
        "speeds": speeds.tolist(),
        "power_kw": power_kw.tolist(),
        "ct": turbine.ct_at(speeds).tolist() if isinstance(turbine.ct, CtTable | float) else None,
    }


def of_wind(wind: Climate) -> Facts:
    found: Facts = {
        "form": wind.kind,
        "sectors": len(wind.directions_deg),
        "height_m": wind.height_m,
        "mean_speed": wind.mean_speed_ms,
        "prevailing_deg": wind.prevailing_deg,
        "directions_deg": wind.directions_deg.tolist(),
        "frequency": wind.sector_frequency().tolist(),
    }
    if isinstance(wind, WindTable):
        found["speed_bins"] = len(wind.speeds_ms)
    if wind.calm_share:
        found["calm"] = wind.calm_share
    if isinstance(wind, WeibullRose):
        found |= {"weibull_a": wind.scale_ms.tolist(), "weibull_k": wind.shape.tolist()}
    if isinstance(wind, ResourceMap):
        box = [float(end(values)) for end in (np.min, np.max) for values in (wind.x, wind.y)]
        found |= {"points": len(wind.x), "box": box}
    return found


def of_boundary(boundary: Boundary) -> Facts:
    circle = boundary.circle
    return {
        "parcels": len(boundary.parcels) or 1,
        "holes": sum(len(parcel.holes) for parcel in boundary.parcels),
        "corners": sum(len(ring) for parcel in boundary.parcels for ring in parcel.rings),
        "area_km2": (
            np.pi * circle.radius_m * circle.radius_m if circle else boundary.to_shapely().area
        )
        / 1e6,
        "box": np.concatenate(boundary.box()).tolist(),
        "crs": boundary.crs,
        "geographic": boundary.geographic,
    }


def of_layout(layout: LayoutFile, axes: tuple[str, str] = ("x", "y")) -> Facts:
    if layout.cells is not None:
        rows, columns = layout.cells.shape
        return {"turbines": int(layout.cells.sum()), "rows": rows, "columns": columns}
    assert layout.xy is not None
    found: Facts = {
        "turbines": len(layout.xy),
        **dict(zip(axes, layout.xy.T.tolist(), strict=True)),
    }
    if layout.types is not None:
        found["turbine_types"] = list(layout.types)
    for key, values in (("hub_height_m", layout.hub_height_m), ("diameter_m", layout.diameter_m)):
        if values is not None:
            found[key] = [None if np.isnan(value) else value for value in values.tolist()]
    return found


def of_system(system: System) -> Facts:
    assert system.wind is not None and system.boundary is not None
    return {
        "name": system.name,
        "turbines": None if system.layout is None else len(system.layout),
        "turbine": of_turbine(system.turbine),
        "types": {name: _size(turbine) for name, turbine in system.plant.types.items()},
        "farms": list(system.plant.farm_sizes),
        "fixed": sum(len(group.x) for group in system.plant.fixed),
        "wind": of_wind(system.wind),
        "shear": system.shear and system.shear.to_dict(),
        "boundary": of_boundary(system.boundary),
        "wake": system.wake,
        "substations": len(system.substations),
        **_of_spacing(system.spacing_m),
    }


def _of_spacing(spacing_m: Spacing | None) -> Facts:
    if isinstance(spacing_m, Ellipse):
        return {"spacing_m": spacing_m.minor, "spacing_ellipse": spacing_m.to_dict()}
    return {"spacing_m": spacing_m}


def of_wind_file(found: WindFile) -> Facts:
    facts = of_wind(found.wind)
    if found.records:
        facts["records"] = found.records
    # The fullest single degree is mere chance.
    if found.records and len(found.wind.directions_deg) > MOST_CLASSES:
        coarse = even_sectors(found.wind.directions_deg, 12)
        fullest = np.bincount(coarse.of_record, found.wind.sector_frequency()).argmax()
        facts["prevailing_deg"] = float(coarse.directions_deg[fullest])
    return facts | ({"shear": found.shear.to_dict()} if found.shear else {})
