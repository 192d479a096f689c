"""What a layout file says: where its turbines stand, and in further columns what they are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np

from layoutbench.errors import InputError, warn
from layoutbench.farm.constants import MAX_TURBINES
from layoutbench.farm.layout import MAIN
from layoutbench.farm.turbine import Turbine
from layoutbench.formats import projection, structures
from layoutbench.formats.columns import LENGTH_UNITS, bare_name, unit_of
from layoutbench.formats.source import quote, say
from layoutbench.formats.spelling import is_gap, number
from layoutbench.spec import Bits, Floats

LOWEST_HUB_M, HIGHEST_HUB_M = 10.0, 300.0

# A whole title, with its unit and spaces taken out. Those that start with t are the US Wind Turbine
# Database's.
_OF_A_TURBINE = r"(wind)?(turbine|wtg|wt|wec|t)?"
_MEANINGS = {
    "type": rf"{_OF_A_TURBINE}(type|model)(name|id|no|index)?|typ|anlagentyp",
    "hub": rf"{_OF_A_TURBINE}(hub(height|ht|hgt|h)?|hh|[hz]hub|towerheight)(agl)?|nabenh(ö|oe|o)he|hubheigh",
    "height": r"height|h",
    "diameter": (
        rf"{_OF_A_TURBINE}((rotor)?(diameter|diam|dia)|rotord?|rd)|d|rotordurchmesser|rotordiame?"
    ),
    "radius": r"rotorradius",
    "ground": (
        r"z|(ground|terrain|base)?(elevation|elev|altitude|alt|level)(asl|amsl)?|ground(height)?"
    ),
    "name": r"turbine|wtg|wt",
    "harmless": (
        rf"({_OF_A_TURBINE}|case|object)(id|fid|name|label|no|nr|number|index)|comments?"
        r"|description|layer|notes?|remarks?|aepmwh|wakeloss|"
    ),
}


@dataclass(frozen=True)
class LayoutFile:
    """The contents of a layout file.

    Exactly one of `xy` and `cells` is set; what the file does not say is None.

    Attributes:
        xy: East and north in metres, (turbines, 2).
        cells: The cells of a grid, (rows, columns), north row first.
        types: Each turbine's type, as the file spells it.
        hub_height_m: Each turbine's hub height, or NaN where its cell is empty.
        diameter_m: Each turbine's rotor diameter, or NaN where its cell is empty.
        turbines: The types that the file itself defines, by their names in `types`.
    """

    xy: Floats | None = None
    cells: Bits | None = None
    types: tuple[str, ...] | None = None
    hub_height_m: Floats | None = None
    diameter_m: Floats | None = None
    turbines: dict[str, Turbine] = field(default_factory=dict)


class Attribute(NamedTuple):
    """A column of a table or a property of GIS features, with one cell for each point."""

    title: str
    cells: list[str]
    unit: str | None = None  # if it stands apart from the title


class Points(NamedTuple):
    """Turbines, substations or receptors, in the file's own coordinates."""

    xy: Floats
    crs: str | None
    attributes: Sequence[Attribute] = ()


def placed(where: object, points: Points, crs: str | None) -> Floats:
    """The points in the metres of a site with the coordinate system `crs`."""
    count = len(points.xy)
    if count > MAX_TURBINES:
        raise InputError(
            f"{where}: has {count:,} points, above the limit of {MAX_TURBINES:,}; use fewer"
        )
    return projection.plane(where, points.xy, points.crs, crs, may_choose=False)(points.xy)


def of_kind(where: object, points: Points, wanted: structures.Wanted) -> Points:
    """The points without those that say that they are of another kind."""
    columns = [each[:2] for each in points.attributes]
    rows = structures.wanted_rows(where, wanted, len(points.xy), columns)
    attributes = [
        each._replace(cells=list(compress(each.cells, rows))) for each in points.attributes
    ]
    return Points(points.xy[rows], points.crs, attributes)


def with_attributes(where: object, xy: Floats, attributes: Sequence[Attribute]) -> LayoutFile:
    """The turbines at `xy` with their types and sizes.

    Substations and the like are left out. Every attribute that is not used is named, in a warning
    if it may give a type or a size.
    """
    xy, _, attributes = of_kind(where, Points(xy, None, attributes), "turbine")
    found: dict[str | None, list[Attribute]] = {}
    for attribute in attributes:
        if any(attribute.cells):
            found.setdefault(_meaning(attribute), []).append(attribute)

    def take(meaning: str) -> Attribute | None:
        return found[meaning].pop(0) if found.get(meaning) else None

    kind, hub, diameter = take("type"), take("hub"), take("diameter")
    hub_height_m = _lengths(where, hub) if hub else None
    if hub is None and (height := take("height")):
        hub_height_m = _bare_heights(where, height)
    diameter_m = _lengths(where, diameter) if diameter else None
    if diameter is None and (radius := take("radius")):
        diameter_m = 2 * _lengths(where, radius)
    _tell_of_unused(where, found, has_hub_heights=hub_height_m is not None)
    return LayoutFile(xy, None, _types(where, kind) if kind else None, hub_height_m, diameter_m)


def _tell_of_unused(
    where: object, unused: dict[str | None, list[Attribute]], has_hub_heights: bool
) -> None:
    """Name the attributes that are not used, which are given by their meaning."""
    for ground in unused.get("ground", []):
        words = (
            f"{quote(ground.title)} is taken for the ground level, which is not modelled. If it"
            " holds hub heights, name it `hub_height_m`"
        )
        levels = set(in_metres(ground)) - {None}
        if len(levels) > 1 or (any(levels) and not has_hub_heights):
            warn(f"{where}: {words}")
        else:
            say(where, words)
    for meaning in ("type", "hub", "diameter"):
        for second in unused.get(meaning, []):
            warn(f"{where}: not used: {quote(second.title)}, as an earlier column gives the same")
    others = [each for meaning in (None, "height", "radius") for each in unused.get(meaning, [])]
    if others:
        titles = ", ".join(quote(each.title) for each in others[:30])
        say(where, f"not used: {titles}. Only place, type, hub height and diameter are read")


def _meaning(attribute: Attribute) -> str | None:
    name = bare_name(attribute.title)
    meaning = next((key for key, pattern in _MEANINGS.items() if re.fullmatch(pattern, name)), None)
    if meaning == "name":  # a column `turbine` names each turbine, unless its values repeat
        return "type" if len(set(attribute.cells)) < len(attribute.cells) else "harmless"
    return meaning


def _types(where: object, attribute: Attribute) -> tuple[str, ...]:
    if blanks := attribute.cells.count(""):
        warn(
            f"{where}: {blanks} turbine(s) have no {quote(attribute.title)} and are of the type"
            f" {MAIN!r}"
        )
    return tuple(str(cell) or MAIN for cell in attribute.cells)


def in_metres(attribute: Attribute) -> list[float | None]:
    """Each cell as a length in metres, or None if it is no length."""
    unit = attribute.unit or unit_of(attribute.title)
    lengths = []
    for cell in attribute.cells:
        digits, own_unit = re.split(r"\s*(m|ft)?$", cell, maxsplit=1)[:2]
        value = number(digits)
        lengths.append(value and value * LENGTH_UNITS.get(own_unit or unit or "m", 1.0))
    return lengths


def _metres(attribute: Attribute) -> list[float | None]:
    """As `in_metres`, with NaN for an empty cell or a fill value."""
    return [
        np.nan if is_gap(cell) or (length is not None and length <= 0) else length
        for cell, length in zip(attribute.cells, in_metres(attribute), strict=True)
    ]


def _lengths(where: object, attribute: Attribute) -> Floats:
    lengths = _metres(attribute)
    if None in lengths:
        row = lengths.index(None)
        raise InputError(
            f"{where}: the {quote(attribute.title)} of turbine {row + 1} is"
            f" {quote(attribute.cells[row])}; give a length in metres"
        )
    return np.array(lengths)


def _bare_heights(where: object, attribute: Attribute) -> Floats | None:
    """The hub heights in a column named `height`, or None if its values are more like the ground's."""
    heights = np.array(_metres(attribute), dtype=float)
    if ((heights >= LOWEST_HUB_M) & (heights <= HIGHEST_HUB_M)).all():
        say(
            where,
            f"{quote(attribute.title)} is read as the hub height. If it is the ground's, name it"
            " `elevation`",
        )
        return heights
    warn(
        f"{where}: {quote(attribute.title)} is not used, because its values are not those of hub"
        " heights"
    )
    return None
