"""The keys of [wind] and [site], and the rules that the keys of each table declare.

Importing this loads the readers of files, so a module that every command needs imports it late.
"""

from functools import cache
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, StrictInt

from layoutbench.catalog.definition import WindSampling, as_tables
from layoutbench.farm.boundary import Boundary
from layoutbench.farm.grid import Grid
from layoutbench.farm.spacing import Spacing
from layoutbench.farm.turbine import Turbine
from layoutbench.farm.wake import Jensen
from layoutbench.farm.wind import WeibullRose, WindTable
from layoutbench.formats import Exclusion
from layoutbench.formats.climate.options import ShearKeys, WindFileKeys
from layoutbench.spec import Key, NonNegative, Positive, Spec


class WindSettings(ShearKeys, WindSampling):
    """The keys of [wind] that hold for a file and for numbers alike.

    Attributes:
        interpolate: With `linear`, the wind is interpolated between the sectors' centres.
        north: With `grid`, directions count from the y axis of the site's system.
        levels: The wind at further heights, each a table with `height_m` and the numbers of [wind].
            Each type takes the nearest.
    """

    interpolate: Annotated[Literal["nearest", "linear"], Key(outlives_file=True)] = "nearest"
    north: Annotated[Literal["true", "grid"], Key(outlives_file=True)] = "true"
    levels: list[dict[str, Any]] = []


class SiteSettings(Spec):
    """The keys of a [site] that has a boundary, beside its shape.

    Attributes:
        spacing_m, spacing_d: The least distance between hubs, in metres or in diameters of the
            largest rotor. It is a number, or an ellipse with `major`, `minor` and `bearing_deg`. By
            default it is 2 diameters.
        cell_m: It lays a grid of candidate positions over the site. It may be below the spacing.
    """

    spacing_m: Annotated[
        Spacing | None, Key(bare=True, outlives_file=True, replaces=("spacing_d",))
    ] = None
    spacing_d: Annotated[
        Spacing | None, Key(bare=True, outlives_file=True, replaces=("spacing_m",))
    ] = None
    cell_m: Annotated[Positive | None, Key(bare=True, outlives_file=True)] = None


_Exclusions = Annotated[tuple[Exclusion, ...], BeforeValidator(lambda it: as_tables(it, "file"))]


class Restrictions(Spec):
    """The keys of [site] that cut parts out of a boundary.

    Attributes:
        exclusions: Files of shapes that are cut out of the site, each a path or a table.
        setback_m: The distance from every edge of the site, and from each exclusion without a
            `buffer_m`.
    """

    exclusions: Annotated[_Exclusions, Key(outlives_file=True)] = ()
    setback_m: Annotated[NonNegative, Key(bare=True, outlives_file=True)] = 0.0


class ReaderOptions(Restrictions, ShearKeys, WindFileKeys):
    """The types of what an entry may pass to a reader.

    Attributes:
        diameter_m, hub_height_m, ct: For a turbine, they fill in or override the file.
        air_density: It picks the nearest table of a .wtg file, or turns Cp into power. By default
            it is 1.225.
        mode: The operating mode of a .wtg file: words of its name, the N of `Mode N`, or else its
            position from 1.
        power_unit: `W`, `kW` or `MW`, for a turbine's table.
        roughness_m, shear_exponent: As in [wind].
        crs: The site's projected coordinate system, such as `EPSG:32632`.
        layer: A layer of a GeoPackage, or a folder of a KML file.
        sheet: A sheet's name, or its position from 1.
        encoding: By default it is Unicode or Windows-1252, or what an XML file states.
        decimal: The decimal mark, if no other cell shows what `1,234` means.
        kind: For `inspect`, what to read the file as.
    """

    diameter_m: Positive | None = None
    hub_height_m: Positive | None = None
    air_density: Positive | None = None
    mode: StrictInt | str | None = None
    ct: Positive | None = None
    power_unit: str | None = None
    sheet: StrictInt | str | None = None
    layer: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    crs: str | None = None
    kind: str | None = None


# The classes whose fields are the keys of each table.
TABLES: dict[str, tuple[type[Spec], ...]] = {
    "turbine": (Turbine,),
    "wind": (WindSettings, WindFileKeys, WindTable, WeibullRose),
    "site": (SiteSettings, Restrictions, Boundary, Grid),
    "wake": (Jensen,),
}


@cache
def rules_of(table: str) -> dict[str, Key]:
    return {key: rule for each in TABLES.get(table, ()) for key, rule in each.key_rules().items()}
