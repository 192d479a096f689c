"""The model behind a result in a few lines, defaults included."""

from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.farm import rose
from layoutbench.farm.shear import Shear
from layoutbench.farm.site import Site
from layoutbench.farm.spacing import in_words
from layoutbench.farm.turbine import CtTable, Turbine
from layoutbench.farm.wake import WakeSettings
from layoutbench.farm.wind import ResourceMap, Wind, WindTable

NOT_MODELLED = "blockage, terrain, air density, availability and electrical losses"
_SMALLEST_SITE_M2 = 1.0  # a layout with no boundary gets one that is only its own points


def model_lines(definition: ProblemDefinition) -> dict[str, str]:
    """A label and a text for each part. An outside farm model has its own wind and wakes."""
    types = definition.fleet().types
    lines = {
        f"type {name}" if len(types) > 1 else "turbine": _turbine(turbine)
        for name, turbine in types.items()
    }
    if definition.wind:
        lines["wind"] = _wind(definition.wind, definition.step_deg)
        if definition.shear:
            lines["shear"] = _shear(definition.shear)
        lines["wakes"] = _wakes(definition)
    if definition.site:
        lines["site"] = _site(definition.site)
    if definition.wind:
        lines["not modelled"] = NOT_MODELLED
    return lines


def _turbine(turbine: Turbine) -> str:
    if isinstance(turbine.ct, CtTable):
        thrust = f"Ct curve up to {turbine.ct.ct.max():.3g}"
    else:
        thrust = f"Ct {turbine.ct:.3g}" if turbine.ct else ""
    parts = [
        turbine.name,
        f"{turbine.rated_kw:,.6g} kW" if turbine.rated_kw else "",
        f"rotor {turbine.diameter_m:g} m" if turbine.diameter_m else "",
        f"hub {turbine.hub_height_m:g} m" if turbine.hub_height_m else "hub height not known",
        thrust,
    ]
    return ", ".join(filter(None, parts))


def _wind(wind: Wind, step_deg: float) -> str:
    if isinstance(wind, WindTable):
        form = f"table of {len(wind.speeds_ms)} speed(s)"
    else:
        form = f"map of {len(wind.x):,} points" if isinstance(wind, ResourceMap) else "Weibull rose"
    sectors, computed = len(wind.directions_deg), len(rose.rose_of(wind, step_deg).sector)
    parts = [
        f"{form} in {sectors} sector(s)",
        f"spread over steps of {step_deg:g}°" if computed > sectors else "",
        f"mean {wind.mean_speed_ms:.2f} m/s at the hub",
        f"calm {wind.calm_share:.1%}" if wind.calm_share else "",
    ]
    return ", ".join(filter(None, parts))


def _shear(shear: Shear) -> str:
    if shear.roughness_m is None:
        return f"power law, exponent {shear.exponent:g}"
    return f"log law, roughness {shear.roughness_m:g} m"


def _wakes(definition: ProblemDefinition) -> str:
    model = definition.wake_model()
    settings = definition.wake | (model.to_dict() if isinstance(model, WakeSettings) else {})
    name = settings.pop("model")
    shown = [f"{key} = {value}" for key, value in settings.items() if name != "none"]
    return ", ".join([str(name), *shown])


def _site(site: Site) -> str:
    parts = []
    if site.boundary:
        area_m2 = site.boundary.to_shapely().area
        parts.append(f"{area_m2 / 1e6:.4g} km2" if area_m2 > _SMALLEST_SITE_M2 else "no boundary")
        parts.append(site.boundary.crs or "")
    if site.grid:
        parts.append(f"{site.grid.rows} x {site.grid.columns} cells of {site.grid.cell_m:g} m")
    if spacing := site.spacing_between_new:
        parts.append(f"turbines at least {in_words(spacing)}")
    return ", ".join(filter(None, parts))
