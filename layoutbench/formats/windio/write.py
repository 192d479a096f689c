"""The writer of a whole windIO system, as one YAML file."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from layoutbench.errors import InputError, warn
from layoutbench.farm.boundary import Boundary
from layoutbench.farm.cables import Network
from layoutbench.farm.layout import MAIN, Fleet, Layout
from layoutbench.farm.shear import Shear
from layoutbench.farm.spacing import Spacing
from layoutbench.farm.turbine import CtTable, CubicPower, PowerTable, RampPower, StepPower, Turbine
from layoutbench.farm.wind import ResourceMap, WindTable
from layoutbench.formats.climate.options import Climate
from layoutbench.formats.curves import STEP_MS
from layoutbench.formats.source import say, setting
from layoutbench.formats.spelling import times_ten_to
from layoutbench.formats.windio import extras
from layoutbench.formats.windio import site as windio_site
from layoutbench.formats.windio import wake as windio_wake
from layoutbench.formats.windio.farm import NEIGHBOUR, NEW, OWN, FleetExtras
from layoutbench.formats.windio.turbine import ALL_SPEEDS_MS
from layoutbench.spec import Floats

CUBIC_STEPS_PER_MS = 20


@dataclass(frozen=True)
class SystemParts:
    """All of a problem that a system holds beside the turbines and the boundary.

    Attributes:
        wake: The [wake] table of the problem.
        levels: The wind at the other types' hubs, where the shear does not give it.
    """

    wind: Climate
    wake: Mapping[str, Any] | None = None
    spacing_m: Spacing | None = None
    shear: Shear | None = None
    levels: Sequence[Climate] = ()
    substations: Sequence[Sequence[float]] = ()
    cables: Network | None = None
    entry: extras.EntryKeys = field(default_factory=extras.EntryKeys)


def dump(where: object, name: str, layout: Layout, boundary: Boundary, parts: SystemParts) -> str:
    """The text of the file.

    All turbines stand in one layout, so that other programs see every wake.
    """
    wind, wake, spacing_m, shear = parts.wind, parts.wake, parts.spacing_m, parts.shear
    crs = {"crs": boundary.crs} if boundary.crs else {}
    farm = _farm(where, layout, crs)
    if parts.substations:
        farm["electrical_substations"] = [
            {"electrical_substation": {"coordinates": _coordinates(np.array([point]), crs)}}
            for point in parts.substations
        ]
    if parts.cables:
        farm["electrical_collection_array"] = _collection_array(parts.cables)
    hub_height_m = layout.fleet.main.hub_height_m
    resource = _with_levels(where, wind, parts.levels) | _shear(
        shear, wind.height_m or hub_height_m
    )
    if wake and wake.get("turbulence_intensity") is not None:
        resource["turbulence_intensity"] = {"data": float(wake["turbulence_intensity"]), "dims": []}
    document: dict[str, Any] = {
        "name": name,
        "site": {
            "name": name,
            **_site(boundary, crs),
            "energy_resource": {"name": name, "wind_resource": resource},
        },
        "wind_farm": {"name": name, **farm},
    }
    attributes: dict[str, Any] = {}
    ours = _fleet_extras(layout.fleet)
    if entry := parts.entry.to_dict():
        ours["entry"] = entry
    if not isinstance(wind, WindTable) and wind.calm:
        ours["calm"] = float(wind.calm)
        say(
            where,
            f"calms are {wind.calm:.1%} of the year, so the sectors sum to less than 1; do not"
            " rescale them",
        )
    if wake:
        attributes["analysis"], rest = windio_wake.analysis(where, wake, hub_height_m)
        ours = rest | ours
    if ours:
        document["attributes"] = {"flow_model": extras.flow_model(ours), **attributes}
    if spacing_m is not None:
        constraints = {"minimum_spacing": windio_site.spacing_keys(where, spacing_m)}
        document["optimisation"] = {"constraints": constraints}
    return _yaml(document)


def _yaml(document: dict[str, Any]) -> str:
    import yaml

    class Dumper(yaml.SafeDumper):
        """Quotes a name like 1e3, which windIO's YAML 1.2 would take for a number."""

    Dumper.add_implicit_resolver(
        "tag:yaml.org,2002:float", re.compile(r"[-+.\d][\w.+-]*$"), list("-+.0123456789")
    )
    return yaml.dump(document, Dumper=Dumper, sort_keys=False, default_flow_style=None, width=120)


def _farm(where: object, layout: Layout, crs: dict[str, str]) -> dict[str, Any]:
    places: dict[str, Any] = {"coordinates": _coordinates(layout.xy, crs)}
    if layout.fleet.fixed_groups:
        roles = [NEW] * layout.new + [
            OWN if counted else NEIGHBOUR for counted in layout.counted[layout.new :]
        ]
        places["turbine_identifiers"] = [f"{role}-{number}" for number, role in enumerate(roles, 1)]
    types = [_turbine(where, name, turbine) for name, turbine in layout.fleet.types.items()]
    if len(types) == 1:
        return {"layouts": [places], "turbines": types[0]}
    places["turbine_types"] = layout.type_index.tolist()
    return {"layouts": [places], "turbine_types": dict(enumerate(types))}


def _collection_array(cables: Network) -> dict[str, Any]:
    """windIO's collection array, with one type of cable whose capacity counts turbines."""
    kinds = {
        "cable_type": [0],
        "capacity": [cables.capacity],
        "cross_section": [None],
        "cost": [None],
    }
    return {"edges": [[*pair, 0] for pair in cables.nodes.tolist()], "cables": kinds}


def _fleet_extras(fleet: Fleet) -> extras.Extras:
    holding = tuple(name for name, each in fleet.types.items() if each.holds_first_value)
    if (
        len(fleet.types) == 1
        and fleet.is_plain
        and fleet.min_turbines == 1
        and fleet.max_turbines is None
        and fleet.main.cost == 1
        and not holding
    ):
        return {}
    stated = FleetExtras(
        names=fleet.names,
        cost=tuple(fleet.cost),
        choose=fleet.choose,
        min_turbines=fleet.min_turbines if fleet.min_turbines > 1 else None,
        max_turbines=fleet.max_turbines,
        holding_first_value=holding or None,
    )
    return {"fleet": stated.to_dict()}


def _shear(shear: Shear | None, height_m: float | None) -> dict[str, Any]:
    if shear is None:
        return {}
    if shear.roughness_m is None:
        return {"shear": {"alpha": shear.exponent, "h_ref": height_m}}
    return {"z0": {"data": shear.roughness_m, "dims": []}}


def _coordinates(xy: Floats, crs: dict[str, str]) -> dict[str, Any]:
    return {"x": xy[:, 0].tolist(), "y": xy[:, 1].tolist(), **crs}


def _site(boundary: Boundary, crs: dict[str, str]) -> dict[str, Any]:
    if circle := boundary.circle:
        return {
            "boundaries": {
                "circle": {
                    "center": {"x": circle.x, "y": circle.y, **crs},
                    "radius": circle.radius_m,
                }
            }
        }
    site = {
        "boundaries": {
            "polygons": [_coordinates(parcel.outline, crs) for parcel in boundary.parcels]
        }
    }
    if zones := [
        zone
        for parcel in boundary.parcels
        for hole in parcel.holes
        for zone in _zones(hole, boundary)
    ]:
        site["exclusions"] = {"polygons": [_coordinates(zone, crs) for zone in zones]}
    return site


def _zones(hole: Floats, boundary: Boundary) -> list[Floats]:
    """A hole as windIO's exclusion zones.

    Those have no holes of their own, so a hole with an island in it is cut into triangles.
    """
    import shapely

    zone = shapely.Polygon(hole)
    islands = [
        shape
        for parcel in boundary.parcels
        if zone.contains(shape := shapely.Polygon(parcel.outline))
    ]
    if not islands:
        return [hole]
    triangles = shapely.constrained_delaunay_triangles(zone.difference(shapely.union_all(islands)))
    return [shapely.get_coordinates(triangle)[:-1] for triangle in shapely.get_parts(triangles)]


def _resource(wind: Climate) -> dict[str, Any]:
    found: dict[str, Any] = {"wind_direction": wind.directions_deg.tolist()}
    if wind.height_m:
        found["reference_height"] = float(wind.height_m)
    if isinstance(wind, WindTable):
        probability = {"data": wind.frequency.tolist(), "dims": ["wind_direction", "wind_speed"]}
        return found | {"wind_speed": wind.speeds_ms.tolist(), "probability": probability}
    dims = ["wind_direction"]
    if isinstance(wind, ResourceMap):
        # windIO's only axis for scattered points.
        dims.insert(0, "wind_turbine")
        found["wind_turbine"] = list(range(len(wind.x)))
        found |= {
            key: {"data": values.tolist(), "dims": dims[:1]}
            for key, values in (("x", wind.x), ("y", wind.y))
        }
    arrays = {
        "sector_probability": wind.frequency,
        "weibull_a": wind.scale_ms,
        "weibull_k": wind.shape,
    }
    return found | {
        key: {"data": values.tolist(), "dims": list(dims)} for key, values in arrays.items()
    }


def _with_levels(where: object, wind: Climate, levels: Sequence[Climate]) -> dict[str, Any]:
    """The resource, with an axis of height if there are further levels."""
    found = _resource(wind)
    if not levels:
        return found
    if isinstance(wind, WindTable):
        warn(
            f"{where}: only the table at the main type's hub is written, so the other types' energy"
            " will differ"
        )
        return found
    by_height = {each.height_m or 0.0: _resource(each) for each in (wind, *levels)}
    del found["reference_height"]
    found["height"] = sorted(by_height)
    for key in ("sector_probability", "weibull_a", "weibull_k"):
        data = [by_height[height_m][key]["data"] for height_m in found["height"]]
        found[key] = {"data": data, "dims": ["height", *found[key]["dims"]]}
    return found


def _turbine(where: object, name: str, turbine: Turbine) -> dict[str, Any]:
    for key in ("diameter_m", "hub_height_m", "ct"):
        if getattr(turbine, key) is None:
            table = "turbine" if name == MAIN else f"types.{name}"
            raise InputError(
                f"{where}: a windIO file needs the turbine's `{key}`; {setting(table, key)}"
            )
    if turbine.holds_first_value:
        say(
            where, "windIO cannot say holds_first_value, so other programs get a little less energy"
        )
    if isinstance(turbine.ct, CtTable):
        ct = {"Ct_values": turbine.ct.ct.tolist(), "Ct_wind_speeds": turbine.ct.speeds_ms.tolist()}
    else:
        ct = {"Ct_values": [turbine.ct, turbine.ct], "Ct_wind_speeds": [0.0, ALL_SPEEDS_MS]}
    return {
        "name": turbine.name,
        "performance": _power(where, turbine.power) | {"Ct_curve": ct},
        "hub_height": turbine.hub_height_m,
        "rotor_diameter": turbine.diameter_m,
    }


def _power(where: object, power: CubicPower | RampPower | PowerTable | StepPower) -> dict[str, Any]:
    if isinstance(power, RampPower):
        return {
            "rated_power": float(times_ten_to(np.array([power.rated_kw]), 3)[0]),
            "rated_wind_speed": power.rated_ms,
            "cutin_wind_speed": power.cut_in_ms,
            "cutout_wind_speed": power.cut_out_ms,
        }
    if isinstance(power, PowerTable):
        speeds, power_kw = power.speeds_ms, power.power_kw
    elif isinstance(power, StepPower):
        say(where, f"windIO has no steps of power, so they are a table up to {ALL_SPEEDS_MS:g} m/s")
        ends = np.append(power.speeds_ms[1:] - STEP_MS, ALL_SPEEDS_MS)
        speeds = np.union1d(power.speeds_ms, ends)
        power_kw = power.pieces()(speeds)
    else:
        say(
            where,
            "windIO has no cubic power law, so it is written as a table in steps of"
            f" {1 / CUBIC_STEPS_PER_MS} m/s",
        )
        pieces = power.pieces()
        edges = np.minimum(pieces.edges_ms, ALL_SPEEDS_MS)
        steps = np.arange(edges[1] * CUBIC_STEPS_PER_MS) / CUBIC_STEPS_PER_MS
        # The point just below the rated speed keeps a jump there a jump.
        speeds = np.unique(np.concatenate([edges, steps[steps > edges[0]], edges[1:-1] - STEP_MS]))
        power_kw = pieces(speeds)
    return {
        "power_curve": {
            "power_values": times_ten_to(power_kw, 3).tolist(),
            "power_wind_speeds": speeds.tolist(),
        }
    }
