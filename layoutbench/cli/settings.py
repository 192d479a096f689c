"""From flags to the keys of an entry."""

import tomllib
from pathlib import Path
from typing import Any

from layoutbench.errors import InputError


def parse_settings(settings: list[str] | None) -> dict[str, Any]:
    """Each `key=value`, with the value read as TOML if it is that, and else as text."""
    keys = {}
    for setting in settings or ():
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set {setting}: write it as key=value, such as wake.radius=rotor")
        try:
            keys[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            keys[key] = text
    return keys


def keys_for_layout(layout: Path, keys: dict[str, Any]) -> dict[str, Any]:
    """`keys`, with the count taken from a layout.

    If they have no boundary, the site is taken from it too, and holds just the layout's own places.
    """
    import shapely

    from layoutbench.catalog.loaders.options import reader_options
    from layoutbench.farm.boundary import Boundary
    from layoutbench.formats import read_boundary, read_layout

    crs = str(keys["site.crs"]) if "site.crs" in keys else None
    if crs is None and "boundary" not in keys:
        crs = _metric_system_of(layout)
    site_crs = crs
    if "boundary" in keys:
        names = ("layer", "sheet", "encoding", "decimal")
        given = {name: keys[f"site.{name}"] for name in names if f"site.{name}" in keys}
        options = reader_options(read_boundary, given, "site")
        site_crs = read_boundary(str(keys["boundary"]), crs=crs, **options).crs
    xy = read_layout(layout, crs=site_crs).xy
    if xy is None or not len(xy):
        raise InputError(
            f"{layout}: without a PROBLEM the layout must have columns x and y, and at least one"
            " turbine"
        )
    places = Boundary.from_shapely(shapely.multipoints(xy).buffer(1e-4, quad_segs=1), crs=crs)
    return {"turbines": len(xy)} | ({} if "boundary" in keys else {"site": places.to_dict()}) | keys


def _metric_system_of(layout: Path) -> str | None:
    """The coordinate system that a layout states, if it is in true metres."""
    from layoutbench.formats import projection
    from layoutbench.formats.places import layout_points
    from layoutbench.formats.source import opened, suppress_notes

    with suppress_notes():
        points = layout_points(opened(layout), None)
    if points and points.crs and projection.is_true(layout, points.xy, points.crs):
        return points.crs
    return None
