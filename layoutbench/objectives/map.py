"""`map`: the sum over our turbines of a map's value, such as the depth of the water."""

import math
import re
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, StrictBool, StrictInt, model_validator

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import inner, kernel
from layoutbench.errors import InputError
from layoutbench.farm.polygon_map import PolygonMap, ValuedPolygon
from layoutbench.farm.raster import Raster, covering, needed_area
from layoutbench.objectives.base import BuiltInObjective, Farm, Need, Place, Setting, Term
from layoutbench.objectives.polygon_kernel import polygon_term
from layoutbench.spec import COORDINATES, Array, Floats, Key, Positive, Spec

_READING_KEYS = ("file", "variable", "crs", "sheet", "decimal")
Curve = Annotated[tuple[tuple[float, float], ...], Field(min_length=2)]


class Stated(Spec):
    """What a map's file states beside its values. The fields are those of `MapPart`."""

    unit: str = ""
    unit_m: Positive | None = None
    crs: str | None = None
    warnings: tuple[str, ...] = ()


class Map(BuiltInObjective):
    """The value at a turbine is bilinear between the nodes, times `factor`, and then `curve` of that.

    On polygons it is the highest value of those that cover the turbine, edges included, or else 0.

    Attributes:
        file: A grid of values, or polygons in a GIS file or in a table with a `parcel` column.
        once: Whether each polygon that a turbine takes counts once, however many take it.
        layer: The layer of a GIS file.
        curve: Pairs of a value and a cost. It is linear between them, and level beyond its ends.
        factor: It multiplies the values. With -1, heights of the seabed become depths.
        variable: The name of a NetCDF variable, a band from 1, a table's column, or the
            polygons' property. Without it each polygon has the value 1.
        crs: The file's coordinate system, in place of any that it states.
        sheet, decimal: As for other tables.
        x, y, nodes, polygons, quantity, on_site, stated: These are set as the file is read: the part under
            the site, what it shows, its range there, and its unit, system and warnings.
    """

    label = "map"
    maximize = False
    needs = Need.POSITIONS
    file_keys = ("file",)

    curve: Curve | None = None
    factor: float | None = None
    file: Path | None = None
    variable: StrictInt | str | None = None
    crs: str | None = None
    sheet: StrictInt | str | None = None
    decimal: str | None = None
    once: StrictBool | None = None
    layer: str | None = None
    polygons: Annotated[tuple[ValuedPolygon, ...], Field(min_length=1)] | None = None
    x: Annotated[Array | None, COORDINATES] = None
    y: Annotated[Array | None, COORDINATES] = None
    nodes: Annotated[Array | None, Key(digits=6)] = None  # a map may have any unit
    quantity: str | None = None
    on_site: Annotated[tuple[float, float] | None, Key(derived=True)] = None
    stated: Annotated[Stated | None, Key(descriptive=True)] = None

    @model_validator(mode="after")
    def _has_a_map(self) -> Self:
        if self.curve and any(a[0] >= b[0] for a, b in pairwise(self.curve)):
            raise ValueError("curve must list pairs of a map's value and a cost, by rising value")
        if self.file is not None or self.polygons:
            return self
        if self.x is None or self.y is None or self.nodes is None:
            raise ValueError("the map is missing; name its `file`")
        rises = all(a.ndim == 1 and len(a) > 1 and np.diff(a).min() > 0 for a in (self.x, self.y))
        if not rises or self.nodes.shape != (len(self.y), len(self.x)):
            raise ValueError("x and y must rise, and `nodes` needs a row of values for each y")
        return self

    @classmethod
    def with_files_read(cls, table: dict[str, Any], place: Place) -> dict[str, Any]:
        """Raises InputError if the map has no value somewhere on the site."""
        from layoutbench.formats.maps import read_map
        from layoutbench.formats.polygon_map import holds_polygons, read_polygon_map
        from layoutbench.formats.source import Source

        own = cls.parse(table, "map")
        area = needed_area(place.site, place.own_fixed_xy)
        kept = {key: value for key, value in table.items() if key not in _READING_KEYS}
        source = Source(own.file, "", own.sheet, None, own.decimal) if own.file else None
        if source and holds_polygons(source):
            variable = None if own.variable is None else str(own.variable)
            box = np.reshape(area.bounds, (2, 2))
            polygons = read_polygon_map(source, box, place.crs, variable, own.crs, own.layer)
            kept.pop("layer", None)
            return kept | {"polygons": [each.to_dict() for each in polygons], "quantity": variable}
        if own.polygons and not source:
            return table
        for key in table.keys() & {"once", "layer", "polygons"}:
            raise InputError(f"{own.file or 'map'}: `{key}` is for polygons, and this is a grid")
        if own.file is None:
            found, where = own._raster, "map"
        else:
            options = {key: getattr(own, key) for key in _READING_KEYS}
            part = read_map(area.bounds, place.crs, **options)
            found, where = part.raster, str(own.file)
            stated = {key: getattr(part, key) for key in Stated.model_fields}
            kept["stated"] = Stated(**stated).to_dict()
        raster, on_site = covering(where, found, area)
        nodes = {"x": raster.x.tolist(), "y": raster.y.tolist(), "nodes": raster.values.tolist()}
        read = kept | nodes | {"quantity": raster.quantity, "on_site": list(on_site)}
        cls.parse(read, where)._check_sign(where)
        return read

    @property
    def _raster(self) -> Raster:
        assert self.x is not None and self.y is not None and self.nodes is not None
        return Raster(self.x, self.y, self.nodes, self.quantity or "")

    @property
    def _value_unit(self) -> str:
        """The unit of the map's values after `factor`, if it is known."""
        stated, size = self.stated or Stated(), 1.0 if self.factor is None else abs(self.factor)
        if size == 1:
            return stated.unit
        return "m" if stated.unit_m and math.isclose(size, stated.unit_m, rel_tol=1e-3) else ""

    @property
    def unit(self) -> str:  # type: ignore[override]
        """A curve gives costs, in a unit that only the user knows."""
        return "" if self.curve else self._value_unit

    @property
    def backdrop(self) -> Raster | PolygonMap:
        factor = 1.0 if self.factor is None else self.factor
        if self.polygons:
            scaled = [
                each.model_copy(update={"value": factor * each.value}) for each in self.polygons
            ]
            return PolygonMap(scaled, self.quantity or "")
        label, unit = self._raster.quantity, self._value_unit
        if unit and not re.search(rf"[(\[]{re.escape(unit)}[)\]]", label):
            label = f"{label or 'value'}, in {unit}"
        return self._raster._replace(values=factor * self._raster.values, quantity=label)

    @property
    def value_range(self) -> tuple[float, float]:
        """On the site, and before the curve."""
        factor = 1.0 if self.factor is None else self.factor
        low, high = sorted(factor * value for value in self.on_site or (0.0, 0.0))
        return low, high

    def _check_sign(self, where: str) -> None:
        low, high = self.value_range
        if self.curve and low + high < 0 <= self.curve[0][0] and self.factor is None:
            raise InputError(
                f"{where}: its values on the site run from {low:g} to {high:g}, and the curve starts"
                f" at {self.curve[0][0]:g}. If they are heights of the seabed, set factor = -1 to"
                " make them depths"
            )

    def notes(self) -> list[str]:
        if self.curve and self._value_unit:
            return [f"The map's values enter its curve in {self._value_unit}."]
        return []

    def warnings(self) -> list[str]:
        if self.polygons:
            return []
        of_file = self.stated.warnings if self.stated else ()
        return [*of_file, *self._unit_warnings(), *self._range_warnings()]

    def _unit_warnings(self) -> list[str]:
        stated, sign = self.stated or Stated(), 1.0 if self.factor is None else self.factor
        if stated.unit_m is None or stated.unit_m == 1 or abs(sign) != 1:
            return []
        name = "feet" if stated.unit == "ft" else stated.unit.replace("foot", "feet")
        return [
            f"The map's file states its values in {name}, and they are not converted. Set factor ="
            f" {sign * stated.unit_m:.5g} to get metres."
        ]

    def _range_warnings(self) -> list[str]:
        low, high = self.value_range
        values = f"The map's values on the site run from {low:g} to {high:g}"
        if self.curve and (high <= self.curve[0][0] or low >= self.curve[-1][0]):
            return [f"{values}, which is beyond the curve, so every place costs the same."]
        if low + high < 0 and self.factor is None and not self.curve:
            return [
                f"{values}. If they are negative heights of the seabed, the deepest water counts as"
                " the best. Set factor = -1 to make them depths, or factor = 1 if they are meant."
            ]
        return []

    def term(self, setting: Setting) -> Term:
        curve = np.array(self.curve or (), dtype=float).reshape(-1, 2).T.copy()
        if self.polygons:
            values = np.array([each.value for each in self.polygons])
            costs = values * (1.0 if self.factor is None else self.factor)
            if self.curve:
                costs = np.interp(costs, *curve)
            return polygon_term(self.polygons, costs, bool(self.once), setting.slots)
        raster = self.backdrop
        assert isinstance(raster, Raster)
        return Term(_sum, Surface(raster.x, raster.y, raster.values, curve))


class Surface(Bundle):
    x: Floats
    y: Floats
    values: Floats  # (y, x)
    curve: Floats  # (2, points), with no points if there is none


NO_SURFACE = Surface(np.zeros(0), np.zeros(0), np.zeros((0, 0)), np.zeros((2, 0)))


@inner
def _between(axis: Floats, value: float) -> tuple[int, float]:
    """The node before a value, and the share of the way to the next. It is level beyond the ends."""
    last = len(axis) - 2
    value = min(max(value, axis[0]), axis[last + 1])
    guess = (value - axis[0]) / (axis[last + 1] - axis[0]) * (last + 1)  # right for even steps
    node = min(max(int(guess), 0), last)
    while node > 0 and value < axis[node]:
        node -= 1
    while node < last and value > axis[node + 1]:
        node += 1
    return node, (value - axis[node]) / (axis[node + 1] - axis[node])


@inner
def sum_over(surface: Surface, xy: Floats) -> float:
    values, curve, total = surface.values, surface.curve, 0.0
    for n in range(len(xy) if len(values) else 0):
        i, east = _between(surface.x, xy[n, 0])
        j, north = _between(surface.y, xy[n, 1])
        southern = values[j, i] + east * (values[j, i + 1] - values[j, i])
        northern = values[j + 1, i] + east * (values[j + 1, i + 1] - values[j + 1, i])
        value = southern + north * (northern - southern)
        if curve.shape[1]:
            k, share = _between(curve[0], value)
            value = curve[1, k] + share * (curve[1, k + 1] - curve[1, k])
        total += value
    return total


@kernel
def _sum(surface: Surface, farm: Farm) -> float:
    return sum_over(surface, farm.xy)
