"""Reading all the files of a merged entry."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from layoutbench.catalog.definition import ProblemDefinition, WindSampling
from layoutbench.catalog.loaders.own_winds import own_winds
from layoutbench.catalog.loaders.site import LoadedSite, load_site
from layoutbench.catalog.loaders.turbines import load_fixed, load_types
from layoutbench.catalog.loaders.wind import counts_from_true_north, load_wind
from layoutbench.catalog.parts import find_part, has_substations, with_each_changed, with_files_read
from layoutbench.errors import InputError, log, warn
from layoutbench.farm.layout import MAIN, FixedTurbines, Fleet
from layoutbench.farm.nearness import FARTHEST_M, check_near
from layoutbench.farm.shear import DEFAULT_SHEAR, Shear
from layoutbench.farm.site import Site
from layoutbench.farm.turbine import Turbine
from layoutbench.farm.wake import DEFAULT_JENSEN_K
from layoutbench.farm.wind import ResourceMap, Wind
from layoutbench.models.adapters.base import ModelAdapter
from layoutbench.objectives.base import Place


def _models_own_turbine(farm_model: Mapping[str, Any]) -> Turbine | None:
    """PyWake and FLORIS bring a turbine, so that an entry need not state it again."""
    target = getattr(find_part("model", farm_model.get("name")), "target", None)
    return target.turbines[0] if isinstance(target, ModelAdapter) else None


def _shear_for(
    types: Mapping[str, Turbine], stated: Shear | None, own: Mapping[str, Wind]
) -> Shear | None:
    """The stated law of shear, or the default one with a note where hub heights differ."""
    if stated or len({turbine.hub_height_m for turbine in types.values()}) == 1:
        return stated
    if own:
        log.warning("The wind has several heights, so each type takes it at its own hub.")
    else:
        log.warning(
            "The wind at each hub height follows the log law for open farmland (roughness %g m). "
            "Set wind.roughness_m or wind.shear_exponent for your terrain.",
            DEFAULT_SHEAR.roughness_m,
        )
    return DEFAULT_SHEAR


def with_types(definition: ProblemDefinition, types: Mapping[str, Turbine]) -> ProblemDefinition:
    """The definition with further types, such as those that a layout file adds."""
    keys: dict[str, Any] = {"types": {name: each for name, each in types.items() if name != MAIN}}
    if definition.wind is not None:
        wind_at = definition.wind_at
        own = (
            own_winds(types, definition.wind, definition.shear, wind_at)
            if wind_at
            else definition.own_winds
        )
        keys |= {"own_winds": own, "shear": _shear_for(types, definition.shear, own)}
    return definition.changed(**keys)


def _load_site(keys: Mapping[str, Any], types: Mapping[str, Turbine]) -> LoadedSite:
    """`spacing_d` counts in the largest rotor that a new turbine may have."""
    choose = [str(name) for name in keys.get("choose", [MAIN])] if types else []
    Fleet(types).index_of(choose)
    diameter_m = max((types[name].diameter_m or 0.0 for name in choose), default=0.0)
    true_north = counts_from_true_north(keys.get("wind", {}))
    loaded = load_site(keys["site"], diameter_m or None, true_north, bool(keys.get("fixed")))
    if loaded.site.grid is None and "turbines" not in keys:
        raise InputError('turbines is missing: give the count (--turbines N), or turbines = "free"')
    return loaded


def _wind_at(table: Mapping[str, Any], turn_deg: float, hub_height_m: float) -> Wind:
    return load_wind(table, hub_height_m, turn_deg=turn_deg).wind


def _load_winds(
    keys: Mapping[str, Any], types: Mapping[str, Turbine], site: Site | None, turn_deg: float
) -> dict[str, Any]:
    turbine = types.get(MAIN)
    loaded = load_wind(keys["wind"], turbine.hub_height_m if turbine else None, turbine, turn_deg)
    wind = loaded.wind
    if site and isinstance(wind, ResourceMap):
        points = np.column_stack([wind.x, wind.y])
        check_near(
            "wind: the points of the map",
            points,
            site.box(),
            max(FARTHEST_M, np.ptp(points, axis=0).max()),
        )
    if turn_deg:
        log.warning(
            "True north lies at %+g degrees in the site's coordinate system, so the wind is turned by"
            ' that. If your directions count from the grid\'s north already, set wind.north = "grid".',
            turn_deg,
        )
    values = {"wind": wind} | loaded.settings.model_dump(include=set(WindSampling.model_fields))
    # Such a turbine has power at any speed, so only bins say where the wind that counts begins.
    if not values["bin_ms"] and any(each.holds_first_value for each in types.values()):
        values["bin_ms"] = 1.0
    if not types:
        return values
    wind_at = partial(_wind_at, keys["wind"], turn_deg)
    own = own_winds(types, wind, loaded.shear, wind_at)
    shear = _shear_for(types, loaded.shear, own)
    return values | {"own_winds": own, "shear": shear, "wind_at": wind_at}


def _load_objectives(
    keys: Mapping[str, Any], site: Site, fixed: Sequence[FixedTurbines]
) -> dict[str, Any]:
    """The tables of the objectives and the limits. The site's substations are their default."""
    ours = [np.column_stack([group.x, group.y]) for group in fixed if group.counted]
    place = Place(site, np.vstack([np.zeros((0, 2)), *ours]))
    substations = keys["site"].get("substations")

    def loaded(table: dict[str, Any]) -> dict[str, Any]:
        if substations and has_substations(table):
            table = {"substations": substations} | table
        return with_files_read(table, place)

    listed = keys.keys() & {"objective", "limits"}
    return {key: [with_each_changed(table, loaded) for table in keys[key]] for key in listed}


def load_values(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The values of a ProblemDefinition, from the merged keys of its entry."""
    values = dict(keys)
    if values.get("turbines") == "free":
        del values["turbines"]
    elif "turbines" in values:
        values.pop("max_turbines", None)  # it only limits a free count
    if type(values.get("min_turbines")) is int and values["min_turbines"] == 1:
        del values["min_turbines"]  # the default stays out of the fingerprint
    if values.get("choose") == [MAIN]:
        del values["choose"]

    main = keys.get("turbine")
    if "farm_model" in keys and not main and (own := _models_own_turbine(keys["farm_model"])):
        main = own.to_dict()
    types = {} if main is None else load_types(main, keys.get("types", {}))
    site, turn_deg = _load_site(keys, types) if "site" in keys else (None, 0.0)
    values["site"] = site
    if types and keys.get("fixed"):
        values["fixed"], types = load_fixed(keys["fixed"], types, site)
    if site:
        values |= _load_objectives(keys, site, values.get("fixed", ()) if types else ())
    values["turbine"] = types.get(MAIN)
    values["types"] = {name: turbine for name, turbine in types.items() if name != MAIN}

    if "farm_model" in keys:  # it has its own wind and wakes
        if turn_deg:
            warn(
                f"True north lies at {turn_deg:+g} degrees in the site's coordinate system, and the"
                " farm model's own wind is not turned by that. Turn it, or give the site in its UTM zone."
            )
        return values | {"wind": None, "wake": {}}
    if "wind" in keys:
        values |= _load_winds(keys, types, site, turn_deg)
        if not keys.get("wake", {}).keys() & {"model", "k", "roughness_m"}:
            log.warning(
                "Wakes follow Jensen with k = %g, as on land. Offshore k is nearer 0.04, and the"
                " loss can be twice as large. Set wake.model or wake.k for your site.",
                DEFAULT_JENSEN_K,
            )
    return values | {"wake": {"model": "jensen"} | keys.get("wake", {})}
