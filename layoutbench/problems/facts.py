"""What an algorithm may know of a problem without paying for it."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

from layoutbench.spec import Bits, Floats


@dataclass(frozen=True)
class Facts:
    """The site and the wind rose. Nothing here says how much power a layout gives.

    Attributes:
        diameter_m: The largest rotor that a new turbine may have.
        spacing_m: The least distance between two turbines. Under an ellipse it is the minor
            spacing. On a grid it is the cell size, unless that is below the spacing.
        directions_deg: Where the wind comes from, in each direction that the model computes.
            It is None if the farm model is a user's function, which keeps its wind to itself.
        frequency: The share of the year for each of those directions.
        boundary: The site, as a shapely geometry.
        fixed: The coordinates of the turbines that stand already, (turbines, 2).
        types: The names of the types that a new turbine may have.
        cells: On a grid, the centre of each cell, (cells, 2). Otherwise None.
        allowed: On a grid, whether each cell may be built on its own. Otherwise None.
    """

    diameter_m: float
    spacing_m: float
    directions_deg: Floats | None
    frequency: Floats | None
    boundary: Any
    fixed: Floats
    types: tuple[str, ...]
    cells: Floats | None = None
    allowed: Bits | None = None


_OF_THE_SITE = {"diameter_m", "spacing_m", "boundary", "fixed", "types", "cells", "allowed"}
# Any other fact helps to model the problem, and `vars` shows them all.
_OF_THE_WIND = {field.name for field in fields(Facts)} - _OF_THE_SITE | {"__dict__"}


class RecordedFacts(Facts):
    """The facts as a run gets them. They tell `note_use` of "site", and of "rose" once that is read."""

    __slots__ = ("_note_use",)
    _note_use: Callable[[str], None]

    def __init__(self, facts: Facts, note_use: Callable[[str], None]) -> None:
        object.__getattribute__(self, "__dict__").update(object.__getattribute__(facts, "__dict__"))
        object.__setattr__(self, "_note_use", note_use)
        note_use("site")

    def __getattribute__(self, name: str) -> Any:
        if name == "__class__":  # `dataclasses.replace` then makes plain facts
            return Facts
        value = super().__getattribute__(name)
        if name in _OF_THE_WIND and value is not None:
            self._note_use("rose")
        return value

    def __reduce__(self) -> tuple[type[Facts], tuple[object, ...]]:
        return Facts, tuple(getattr(self, field.name) for field in fields(Facts))
