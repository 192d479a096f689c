"""The turbines of a windIO plant: their types, their places, and which of them stand already."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from layoutbench.errors import InputError, warn
from layoutbench.farm.constants import MAX_TYPES
from layoutbench.farm.layout import MAIN, FixedTurbines
from layoutbench.farm.turbine import Turbine
from layoutbench.formats import structures
from layoutbench.formats.curves import checked_turbine
from layoutbench.formats.document import Node
from layoutbench.formats.layout_file import LayoutFile, Points, placed
from layoutbench.formats.source import quote, say, suppress_notes
from layoutbench.formats.windio import extras, turbine
from layoutbench.formats.windio.unused import warn_of_unused_keys
from layoutbench.spec import Count, Floats, Name, Positive, Spec

# In our own files, each of `turbine_identifiers` starts with one of these.
NEW, OWN, NEIGHBOUR = "new", "fixed", "neighbour"
# Those that are read, and those of windIO's schema that have no bearing on the energy.
_FARM_KEYS = {"layouts", "turbines", "turbine", "turbine_types", "electrical_substations"}
_FARM_KEYS |= {"electrical_collection_array", "foundations", "O_&_M"}


class FleetExtras(Spec):
    """What our own files say about the types, in the order of windIO's numbers for them."""

    names: tuple[Name, ...]
    cost: tuple[Positive, ...]
    choose: tuple[Name, ...]
    min_turbines: Count | None = None
    max_turbines: Count | None = None
    holding_first_value: tuple[Name, ...] | None = None


class _Place(NamedTuple):
    """One turbine of a layout."""

    xy: Floats
    type: Node  # false if the file defines none
    role: str


@dataclass(frozen=True)
class Plant:
    """All farms of a file as one.

    Attributes:
        types: The definition of each type by our name for it. The first is the main type.
        new: The turbines that an optimizer may move, or None if the file has no layout.
        fixed: Those that stand already. Only our own files have any.
        farm_sizes: The number of turbines in each farm of the file.
    """

    types: dict[str, Turbine]
    choose: tuple[str, ...]
    max_turbines: int | None
    new: LayoutFile | None
    fixed: tuple[FixedTurbines, ...]
    farm_sizes: tuple[int, ...]
    min_turbines: int | None = None


def _farms(root: Node) -> list[Node]:
    return list(root.get("wind_farm") or root)


def _layouts(farm: Node) -> list[Node]:
    """A farm's layouts.

    windIO 2 has one or a list of them. windIO 1 gives each a name, such as `initial_layout`.
    """
    layouts = farm.get("layouts")
    if named := [layouts[name] for name in layouts.names() if "coordinates" in layouts.get(name)]:
        return named
    return list(layouts)


def _farm_wide_type(farm: Node) -> Node:
    """The turbine type of a whole farm. windIO calls it `turbines`, and Ard writes `turbine`."""
    return farm.get("turbines") or farm.get("turbine")


def substations(root: Node, crs: str | None) -> Floats:
    """The substations of all farms, as (n, 2). windIO 1 has one table, and windIO 2 a list."""
    found = [np.zeros((0, 2))]
    for farm in _farms(root):
        for item in farm.get("electrical_substations"):
            coordinates = (item.get("electrical_substation") or item)["coordinates"]
            points = Points(coordinates.pair("x", "y"), coordinates.get("crs").text() or None)
            found.append(placed(coordinates, points, crs))
    return np.vstack(found)


def _defined_types(farm: Node) -> list[Node]:
    """Every type that a farm defines."""
    if "performance" in farm:
        return [farm]
    numbered = [farm.get("turbine_types", key) for key in farm.get("turbine_types").names()]
    return [node for node in (_farm_wide_type(farm), *numbered) if node]


def _types_in(farm: Node, layout: Node, count: int) -> list[Node]:
    """The type of each turbine of a layout."""
    listed = [item.text() for item in layout.get("turbine_types")]
    if listed and "turbine_types" in farm:
        if len(listed) != count:
            raise layout["turbine_types"].error(
                f"has {len(listed)} values for {count} turbines; give one for each"
            )
        return [farm["turbine_types"][key] for key in listed]
    defined = _defined_types(farm)
    if len(set(listed)) > 1:
        warn(
            f"{layout}: `turbine_types` is not used, because the farm defines no `turbine_types`"
            " for it to point to"
        )
    elif len(defined) > 1 and not _farm_wide_type(farm):
        warn(f"{layout}: has no `turbine_types`, so every turbine is of the farm's first type")
    return [defined[0] if defined else farm.get("turbines")] * count


def _places(root: Node, crs: str | None, is_ours: bool) -> list[list[_Place]]:
    """The turbines of each farm that has a layout."""
    farms = []
    for farm in _farms(root):
        layouts = _layouts(farm)
        if len(layouts) > 1:
            warn(f"{farm}: holds {len(layouts)} layouts; using the first")
        for layout in layouts[:1]:
            coordinates = layout["coordinates"]
            if "z" in coordinates and len(set(coordinates["z"].array(1))) > 1:
                warn(
                    f"{coordinates}: differences in z are not modelled; all turbines stand at one"
                    " level"
                )
            xy = placed(
                coordinates,
                Points(coordinates.pair("x", "y"), coordinates.get("crs").text() or None),
                crs,
            )
            roles = _roles(layout, len(xy)) if is_ours else [NEW] * len(xy)
            places = map(_Place, xy, _types_in(farm, layout, len(xy)), roles)
            names = [item.text() for item in layout.get("turbine_identifiers")]
            columns = [("name", names)] if len(names) == len(xy) and not is_ours else []
            farms.append(list(compress(places, structures.turbine_rows(layout, len(xy), columns))))
    return farms


def _roles(layout: Node, count: int) -> list[str]:
    roles = [item.text().partition("-")[0] for item in layout.get("turbine_identifiers")] or [
        NEW
    ] * count
    if len(roles) != count or not set(roles) <= {NEW, OWN, NEIGHBOUR}:
        raise layout["turbine_identifiers"].error(
            f"needs a name for each of the {count} turbines that starts with {NEW}-, {OWN}- or"
            f" {NEIGHBOUR}-"
        )
    return roles


def _fleet_extras(root: Node) -> FleetExtras | None:
    stated = extras.read(root).get("fleet")
    return (
        None
        if stated is None
        else FleetExtras.parse(stated, str(root.get("attributes", "flow_model", "name")))
    )


def _named_types(root: Node, used: list[Node], ours: FleetExtras | None) -> dict[str, Node]:
    """The different types by our names for them.

    The main one is the commonest, unless we wrote the file.
    """
    defined = [node for farm in _farms(root) for node in _defined_types(farm)]
    if len(defined) > MAX_TYPES:
        raise root.error(f"defines more than {MAX_TYPES} turbine types; use fewer")
    if ours:
        if not len(defined) == len(ours.names) == len(ours.cost) or ours.names[:1] != (MAIN,):
            raise root.error(
                "`flow_model.name` lists other types than the farm defines; correct it or delete it"
            )
        return dict(zip(ours.names, defined, strict=True))
    values = [node.value for node in defined]
    counts = Counter(values.index(node.value) for node in used if node)
    commonest_first = [index for index, _ in counts.most_common()] + list(range(len(defined)))
    named: dict[str, Node] = {}
    for node in (defined[index] for index in commonest_first):
        if all(node.value != other.value for other in named.values()):
            named[_unique_name(node, named)] = node
    return named


def _unique_name(node: Node, taken: dict[str, Node]) -> str:
    if not taken:
        return MAIN
    name = re.sub(r"[^\w.+-]+", "-", node.get("name").text())[:56].strip("._+-") or "type"
    numbered = (f"{name}-{number}" for number in range(2, MAX_TYPES + 2))
    return next(each for each in (name, *numbered) if each not in taken)


def main_type(root: Node) -> Node:
    """The turbine of a file that is asked for one."""
    used: list[Node] = []
    with suppress_notes():
        for farm in _farms(root):
            for layout in _layouts(farm)[:1]:
                count = len(list(layout.get("turbine_types"))) or len(
                    list(layout.get("coordinates", "x"))
                )
                used += _types_in(farm, layout, count)
    named = _named_types(root, used, _fleet_extras(root))
    if not named:
        raise root.error(
            "defines no turbine; add `turbines` to the farm, or name the turbine's own file"
        )
    if len(named) > 1:
        name = quote(named[MAIN].get("name").text())
        warn(
            f"{root}: defines {len(named)} turbine types; using {name}. Give the file as the"
            " problem to use them all"
        )
    return named[MAIN]


def lacks_turbine(root: Node) -> bool:
    """Whether a file defines no turbine type, or just one that cannot be read."""
    named = _named_types(root, [], _fleet_extras(root))
    with suppress_notes():
        return len(named) <= 1 and not _readable_turbines(named)


def warn_of_unused_farm_keys(root: Node) -> None:
    for farm in root.get("wind_farm"):
        warn_of_unused_keys(farm, _FARM_KEYS)
        for layout in _layouts(farm)[:1]:
            warn_of_unused_keys(layout, ("coordinates", "turbine_types", "turbine_identifiers"))


def read(root: Node, crs: str | None, *, need_types: bool = True) -> Plant:
    """The turbines of a system or a farm file, in the metres of the coordinate system `crs`.

    Without `need_types`, a type whose definition cannot be read is left out with a note.
    """
    ours = _fleet_extras(root)
    farms = _places(root, crs, ours is not None)
    places = [place for farm in farms for place in farm]
    named = _named_types(root, [place.type for place in places], ours)
    if need_types and not (named and all(place.type for place in places)):
        raise root.error("a farm defines no turbine; add `turbines` to it")
    types = _turbines(named) if need_types else _readable_turbines(named)
    if ours:
        costs = dict(zip(ours.names, ours.cost, strict=True))
        types = {
            name: each.model_copy(update={"cost": costs[name]}) for name, each in types.items()
        }
        for name in types.keys() & set(ours.holding_first_value or ()):
            types[name] = Turbine.parse(
                types[name].to_dict() | {"holds_first_value": True}, str(root)
            )
    sizes = tuple(map(len, farms))
    if len(sizes) > 1:
        listed = ", ".join(map(str, sizes))
        say(
            root,
            f"its {len(sizes)} farms ({listed} turbines) are taken as one plant, all of whose"
            " energy counts",
        )

    def group(role: str) -> tuple[Floats, tuple[str, ...]]:
        members = [place for place in places if place.role == role]
        xy = np.array([place.xy for place in members]).reshape(-1, 2)
        return xy, tuple(_name_of(place.type, named) for place in members)

    fixed = []
    for role in dict.fromkeys(place.role for place in places if place.role != NEW):
        xy, names = group(role)
        keys = {"x": xy[:, 0], "y": xy[:, 1], "types": names, "counted": role == OWN}
        fixed.append(FixedTurbines.parse(keys, str(root)))
    xy, names = group(NEW)
    new = _layout_file(xy, names if named else None, types) if sizes else None
    if ours:
        return Plant(
            types, ours.choose, ours.max_turbines, new, tuple(fixed), sizes, ours.min_turbines
        )
    return Plant(
        types, tuple(name for name in named if name in names or not names), None, new, (), sizes
    )


def _name_of(node: Node, named: dict[str, Node]) -> str:
    """Our name for the turbine type at `node`.

    Two types may differ in their cost alone, so the place in the file counts before the contents.
    """
    same_place = (name for name, other in named.items() if other.keys == node.keys)
    same_contents = (name for name, other in named.items() if other.value == node.value)
    return next(same_place, None) or next(same_contents, MAIN)


def _turbines(named: dict[str, Node]) -> dict[str, Turbine]:
    return {name: checked_turbine(node, turbine.read(node)) for name, node in named.items()}


def _readable_turbines(named: dict[str, Node]) -> dict[str, Turbine]:
    try:
        with suppress_notes():
            return _turbines(named)
    except InputError as error:
        say(error, "until then, the file's own turbine types are not used")
        return {}


def _layout_file(
    xy: Floats, names: tuple[str, ...] | None, types: dict[str, Turbine]
) -> LayoutFile:
    if not (names and types):
        return LayoutFile(xy, types=names or None)
    hub_height_m = np.array([types[name].hub_height_m for name in names], dtype=float)
    diameter_m = np.array([types[name].diameter_m for name in names], dtype=float)
    return LayoutFile(xy, None, names, hub_height_m, diameter_m, types)


def layout(root: Node, crs: str | None) -> LayoutFile:
    """The new turbines of a windIO file."""
    found = read(root, crs, need_types=False).new
    if found is None:
        raise root.error("`layouts` is missing; add it")
    return found
