"""The [wind] table of an entry."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from layoutbench import formats
from layoutbench.catalog.keys import WindSettings
from layoutbench.catalog.loaders.options import checked_options, with_toml_file
from layoutbench.errors import InputError, log
from layoutbench.farm import rose
from layoutbench.farm.shear import DEFAULT_SHEAR, Shear
from layoutbench.farm.turbine import Turbine
from layoutbench.farm.wind import Wind
from layoutbench.formats.climate.options import WindFile
from layoutbench.spec import Spec


class LoadedWind(NamedTuple):
    wind: Wind  # at the main type's hub height
    shear: Shear | None  # None if neither the entry nor the file states one
    settings: WindSettings


class _Holder(Spec):
    wind: Wind


def load_wind(
    table: Mapping[str, Any],
    hub_height_m: float | None,
    turbine: Turbine | None = None,
    turn_deg: float = 0.0,
) -> LoadedWind:
    """Read the wind, and bring it to a hub height.

    A Weibull fit is judged by `turbine`'s energy. `turn_deg` is added to each direction.
    """
    keys = with_toml_file(table)
    settings = WindSettings.pop_from(keys, "wind")
    if settings.levels:
        keys = _nearest_level([keys, *settings.levels], hub_height_m)
    shear = settings.shear()
    path = Path(keys.pop("file")) if "file" in keys else None
    found = _from_file(path, keys, hub_height_m, shear) if path else WindFile(_from_keys(keys))
    shear = shear or found.shear
    wind, measured = found.wind, found.measured
    if wind.height_m is None or hub_height_m is None:
        if path or wind.height_m:
            key = "wind.height_m" if wind.height_m is None else "turbine.hub_height_m"
            log.warning("The wind is taken to be at hub height, since %s is not known.", key)
    elif abs(wind.height_m - hub_height_m) > 1e-6:
        factor = _speed_ratio(wind.height_m, hub_height_m, shear)
        wind = wind.faster(factor, hub_height_m)
        measured = measured and measured.faster(factor, hub_height_m)
    if measured:
        formats.warn_of_poor_fit(path, measured, wind, turbine)
    if settings.step_deg:
        _say_if_uneven(wind)
    if settings.interpolate == "linear":
        if not settings.step_deg:
            raise InputError('wind: interpolate = "linear" needs a step_deg above 0')
        wind = rose.interpolated(wind, settings.step_deg)
    if turn_deg:
        wind = wind.model_copy(update={"directions_deg": (wind.directions_deg + turn_deg) % 360})
    return LoadedWind(wind, shear, settings)


def _nearest_level(levels: list[dict[str, Any]], hub_height_m: float | None) -> dict[str, Any]:
    if any("file" in each for each in levels):
        raise InputError(
            "wind: `levels` are for a wind that is given in numbers; a file has its own"
        )
    heights_m = [_from_keys(each).height_m for each in levels]
    known_m = [height_m for height_m in heights_m if height_m]
    if hub_height_m is None or len(known_m) < len(levels):
        raise InputError("wind: with `levels`, each needs a height_m, and the turbine a hub height")
    return levels[int(np.abs(np.log(np.divide(known_m, hub_height_m))).argmin())]


def _from_file(
    path: Path, keys: dict[str, Any], hub_height_m: float | None, shear: Shear | None
) -> WindFile:
    names = {*formats.WindOptions.model_fields, "sheet", "encoding", "decimal"}
    given: dict[str, Any] = checked_options(names, keys, "wind") | {"shear": shear}
    given.setdefault("hub_height_m", hub_height_m)
    options = formats.WindOptions.pop_from(given, "wind")
    return formats.read_wind_file(path, options, **given)


def _from_keys(keys: dict[str, Any]) -> Wind:
    kind = "table" if "speeds_ms" in keys else "map" if "x" in keys else "weibull"
    return _Holder.parse({"wind": {"kind": kind} | keys}, "wind").wind


def _speed_ratio(from_m: float, to_m: float, shear: Shear | None) -> float:
    factor = (shear or DEFAULT_SHEAR).speed_ratio(from_m, to_m)
    if shear is None:
        log.warning(
            "Speeds are scaled by %.4f from %g m to the hub at %g m, by the log law for open"
            " farmland (roughness %g m). Set wind.roughness_m or wind.shear_exponent for your"
            " terrain.",
            *(factor, from_m, to_m, DEFAULT_SHEAR.roughness_m),
        )
    return factor


def _say_if_uneven(wind: Wind) -> None:
    if len(wind.directions_deg) < rose.FEWEST_SECTORS:
        return
    widths = rose.spans_of(wind.directions_deg, wind.sector_frequency()).width_deg
    empty_deg = 360 - widths.sum()
    if widths.max() - widths.min() > 1.01 or empty_deg > 1:  # 22.5° may be written as 22 and 23
        sizes = f"{widths.min():.3g}" + (
            f" to {widths.max():.3g}" if widths.max() > 1.01 * widths.min() else ""
        )
        log.warning(
            "The wind's %d directions are unevenly spaced. They are read as sectors %s° wide%s.",
            *(
                len(widths),
                sizes,
                f", with no wind from the other {empty_deg:.3g}°" if empty_deg > 1 else "",
            ),
        )


def counts_from_true_north(table: Mapping[str, Any]) -> bool:
    """Whether the entry's directions are true ones, and not from the north of the site's grid."""
    return with_toml_file(table).get("north") != "grid"
