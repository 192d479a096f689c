"""The public readers of turbines, wind and systems.

Each takes a file of no known suffix for a table.
"""

from pathlib import Path
from typing import Any

from layoutbench.farm.turbine import Turbine
from layoutbench.farm.wind import WindTable
from layoutbench.formats import floris, iea37, safe_yaml
from layoutbench.formats.climate import checks, fitting, shares
from layoutbench.formats.climate.options import Climate, WindFile, WindOptions
from layoutbench.formats.curves import TurbineKeys, checked_turbine
from layoutbench.formats.source import YAML, Source, check_positive, opened, say
from layoutbench.formats.tables import turbine as turbine_table
from layoutbench.formats.tables import wind as wind_table
from layoutbench.formats.tables.table import Tables
from layoutbench.formats.wasp import grd, lib, tab, wrg, wtg
from layoutbench.formats.windio import farm as windio_farm
from layoutbench.formats.windio import system as windio_system
from layoutbench.formats.windio import turbine as windio_turbine
from layoutbench.formats.windio.resource import Resource

WASP_WIND = (".tab", ".wrg", ".rsf", ".grd", ".lib")
_FOR_TABLES_ONLY = ("speed_column", "direction_column", "speed_unit", "direction_unit")


def read_turbine(
    path: str | Path,
    *,
    diameter_m: float | None = None,
    hub_height_m: float | None = None,
    ct: float | None = None,
    air_density: float | None = None,
    mode: str | int | None = None,
    power_unit: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Turbine:
    """A turbine from .wtg, windIO, FLORIS, IEA37 or a table. What the file lacks stays None.

    Args:
        diameter_m, hub_height_m, ct: Fill in or override the file.
        air_density, mode: Choose among the tables of a .wtg file. The density also turns Cp into
            power.

    Raises:
        InputError: If the file cannot be read as a turbine.
    """
    source = opened(path, "turbine", sheet, encoding, decimal)
    check_positive(
        source, diameter_m=diameter_m, hub_height_m=hub_height_m, air_density=air_density
    )
    if source.suffix == ".wtg":
        found = wtg.read(source, air_density, mode)
    elif mode is not None:
        raise source.error("only a .wtg file has operating modes; remove `mode`")
    elif source.suffix in YAML:
        found = _yaml_turbine(source, air_density, diameter_m, has_ct=ct is not None)
    else:
        tables = Tables(source)
        table = tables.find(turbine_table.fits)
        if table is None:
            raise tables.missing(turbine_table.NEEDS)
        found = {"name": source.path.stem} | turbine_table.read(
            table, power_unit, diameter_m, air_density
        )
    given = {"diameter_m": diameter_m, "hub_height_m": hub_height_m, "ct": ct}
    return checked_turbine(
        source, found | {key: value for key, value in given.items() if value is not None}
    )


def _yaml_turbine(
    source: Source, air_density: float | None, diameter_m: float | None, has_ct: bool
) -> TurbineKeys:
    root = safe_yaml.load(source)
    if floris.is_turbine(root):
        return floris.turbine(root, air_density, diameter_m)
    if iea37.kind(root):
        return iea37.turbine(root, air_density, has_ct)
    windio_system.kind(root)  # which names the fault of any other YAML file
    return windio_turbine.read(windio_farm.main_type(root), air_density, diameter_m)


def read_wind_file(
    path: str | Path,
    options: WindOptions,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> WindFile:
    """Wind from WAsP's files, windIO, IEA37 or a table.

    It stands at its own `height_m`; the caller applies the shear.

    Raises:
        InputError: If the file cannot be read as wind.
    """
    source = opened(path, "wind", sheet, encoding, decimal)
    is_table = not source.is_folder and source.suffix not in (*WASP_WIND, *YAML)
    if not is_table and (
        given := [key for key in _FOR_TABLES_ONLY if getattr(options, key) is not None]
    ):
        say(source, f"`{given[0]}` applies to a table only, and is not used")
    found = wind_table.read(Tables(source), options) if is_table else _other_wind(source, options)
    if options.fit and isinstance(found.wind, WindTable):
        found = found._replace(
            wind=fitting.fit_table(source, found.wind, options.fit), measured=found.wind
        )
    checks.warn_if_implausible(source, found, is_table=is_table)
    own_sectors = len(found.wind.directions_deg)
    if options.sectors and options.sectors != own_sectors:
        say(source, f"`sectors` applies to a series only; the file's own {own_sectors} are kept")
    if options.height_m and found.wind.height_m not in (None, options.height_m):
        stated = f"the file's {found.wind.height_m:g} m"
        say(
            source,
            f"the wind is taken to stand at {options.height_m:g} m as you said, not at {stated}",
        )
    height = {"height_m": float(options.height_m)} if options.height_m else {}
    wind = shares.with_calm(found.wind, options.calm).model_copy(update=height)
    measured = found.measured and shares.table_with_calm(found.measured, options.calm or 0.0)
    return found._replace(wind=wind, measured=measured)


def _other_wind(source: Source, options: WindOptions) -> WindFile:
    if source.is_folder:
        return WindFile(grd.read(source, options))
    if source.suffix == ".grd":
        raise source.error(
            "one grid holds one variable of one sector; name the folder that holds them all"
        )
    if source.suffix == ".tab":
        return tab.read(source, options)
    if source.suffix == ".lib":
        return lib.read(source, options)
    if source.suffix in (".wrg", ".rsf"):
        return WindFile(wrg.read(source, options))
    root = safe_yaml.load(source)
    if iea37.kind(root):
        return iea37.wind(root, options)
    resource = Resource.of(root, options)
    resource.say_if_turbulence_is_unused()
    return resource.read()


def read_wind(path: str | Path, **options: Any) -> Climate:
    """The climate of `read_wind_file`, with all options as keywords."""
    of_text = {key: options.pop(key) for key in ("sheet", "encoding", "decimal") if key in options}
    return read_wind_file(path, WindOptions.parse(options, str(path)), **of_text).wind


def read_system(path: str | Path, *, allow_gaps: bool = False) -> windio_system.System:
    """A whole windIO system. What it asks for that is not modelled is said in warnings.

    With `allow_gaps`, a boundary, a wind or a sole turbine type that cannot be read is left out.
    """
    source = opened(path)
    root = safe_yaml.load(source)
    if kind := iea37.kind(root):
        raise source.error(
            f"is the {kind} of an IEA37 case study, and no whole problem. Name a problem such as"
            f" iea37-16, and give this file as its {kind}"
        )
    return windio_system.read(root, source.path.stem, allow_gaps=allow_gaps)
