"""A whole windIO system: turbines, wind, site and wake model."""

from contextlib import suppress
from dataclasses import dataclass

from layoutbench.errors import InputError
from layoutbench.farm.boundary import Boundary
from layoutbench.farm.layout import MAIN
from layoutbench.farm.shear import Shear
from layoutbench.farm.spacing import Spacing
from layoutbench.farm.turbine import Turbine
from layoutbench.formats.climate import checks
from layoutbench.formats.climate.options import Climate, WindOptions
from layoutbench.formats.document import Node
from layoutbench.formats.gis import site as gis_site
from layoutbench.formats.source import suppress_notes
from layoutbench.formats.windio import extras, farm, resource, site, wake
from layoutbench.spec import Floats

_KINDS = {
    "wind_farm": "system",
    "boundaries": "boundary",
    "wind_resource": "wind",
    "layouts": "layout",
    "performance": "turbine",
    "site": "system",
}


@dataclass(frozen=True)
class System:
    """The contents of a windIO system.

    Attributes:
        wind, boundary: None only if the system was read with `allow_gaps`.
        wake: The [wake] table of a problem, with only the keys that the file states.
        levels: The wind at the other types' hubs, if the file has several heights.
        bin_ms: The width of a Weibull wind's bins, if the file lists the speeds of its flow cases.
    """

    name: str
    plant: farm.Plant
    wind: Climate | None
    shear: Shear | None
    boundary: Boundary | None
    wake: wake.WakeKeys
    spacing_m: Spacing | None
    substations: Floats
    levels: tuple[Climate, ...]
    entry: extras.EntryKeys
    bin_ms: float | None

    @property
    def turbine(self) -> Turbine:
        """The main type."""
        return self.plant.types[MAIN]

    @property
    def layout(self) -> Floats | None:
        """The places of the new turbines."""
        return self.plant.new.xy if self.plant.new else None


def kind(root: Node) -> str:
    """What a file holds, as `inspect` names it."""
    first = next(iter(root), root)  # the file of several farms is a list
    for key, found in _KINDS.items():
        if key in first:
            return found
    if "components" in root or "assembly" in root:
        raise root.error(
            "is a windIO design of a turbine, which has no power curve; give the plant's turbine"
            " file"
        )
    raise root.error(
        "is not a windIO plant file (system, site, resource, farm or turbine), a FLORIS turbine or"
        " layout, or a file of the IEA37 case studies. Give its data as a table"
    )


def read(root: Node, default_name: str, *, allow_gaps: bool = False) -> System:
    """The system in a file.

    With `allow_gaps`, a boundary, a wind or a sole turbine type that cannot be read is left out.
    """
    present = [key in root for key in ("site", "wind_farm")]
    if not (any(present) if allow_gaps else all(present)):
        raise root.error(
            "is not a windIO system, which has `site` and `wind_farm`; name the system's file"
        )
    tolerated = [InputError] if allow_gaps else []
    boundary = None
    with suppress(*tolerated):
        boundary = gis_site.boundary(site.shapes(root), [], None)
    crs = boundary.crs if boundary else None

    plant = farm.read(root, crs, need_types=not (allow_gaps and farm.lacks_turbine(root)))
    farm.warn_of_unused_farm_keys(root)
    main = plant.types.get(MAIN, checks.TYPICAL_TURBINE)

    stated, found, shear, bin_ms = None, None, None, None
    levels: tuple[Climate, ...] = ()
    with suppress(*tolerated):
        options = WindOptions(hub_height_m=main.hub_height_m, settable=False)
        stated = resource.Resource.of(root, options)
        shear = stated.shear  # it outlives a wind that is replaced
        bin_ms = 1.0 if stated.lists_whole_speeds() else None
        # The choice among several heights must wait for the turbine.
        if plant.types or not stated.has_several_heights:
            found = stated.read()
    wind = found.wind if found else None
    if stated and found:
        checks.warn_if_implausible(stated.node, found)
        levels = _levels(root, plant) if stated.levels > 1 else ()

    wake_keys = wake.read(root, lambda: stated.turbulence_intensity(wind, main) if stated else None)
    if stated:
        stated.say_if_turbulence_is_unused()
    return System(
        name=root.get("name").text() or default_name,
        plant=plant,
        wind=wind,
        shear=shear,
        boundary=boundary,
        wake=wake_keys,
        spacing_m=site.spacing_m(root),
        substations=farm.substations(root, crs),
        levels=levels,
        entry=extras.entry_keys(root),
        bin_ms=bin_ms,
    )


def _levels(root: Node, plant: farm.Plant) -> tuple[Climate, ...]:
    heights_m = {each.hub_height_m for each in plant.types.values()} - {
        plant.types[MAIN].hub_height_m
    }
    with suppress_notes():  # the notes on the resource have been said
        return tuple(
            resource.Resource.of(root, WindOptions(hub_height_m=height_m, settable=False))
            .read()
            .wind
            for height_m in sorted(filter(None, heights_m))
        )
