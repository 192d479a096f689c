"""A problem's whole definition as plain values, with no file names and no code.

It can be stored, sent to a worker and built again.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, JsonValue, model_validator

from layoutbench.catalog.defaults import changed_defaults
from layoutbench.catalog.parts import (
    find_part,
    limit_of,
    objective_of,
    tables_within,
    terms_of,
    wake_of,
)
from layoutbench.catalog.precision import Values, rounded
from layoutbench.catalog.published import Paper, Published
from layoutbench.corrections import correct_values, corrections_of_adapter
from layoutbench.errors import InputError
from layoutbench.farm.constants import MAX_DIRECTIONS, MAX_TURBINES, MAX_TYPES
from layoutbench.farm.layout import MAIN, FixedTurbines, Fleet, Layout
from layoutbench.farm.shear import Shear
from layoutbench.farm.site import Site
from layoutbench.farm.turbine import CtTable, Turbine
from layoutbench.farm.wake import Wake
from layoutbench.farm.wind import Wind
from layoutbench.objectives.base import Objective
from layoutbench.objectives.limits import Limit
from layoutbench.plugins.registry import Plugin
from layoutbench.spec import Array, Count, Key, Name, NonNegative, Spec, fingerprint

MODEL_REVISION = 1  # rises when a correction changes what a definition computes
PROSE = {"title", "source", "description", "assumptions", "references", "published", "paper"}
_MOST_OBJECTIVES = 5
_FINEST_STEP_DEG = 360 / MAX_DIRECTIONS
_NARROWEST_BIN_MS = 0.1
_MARKS = "123456789abcdefghijklmnopqrstuvwxyz"  # of each type that may be chosen, in rows of text


class Scaling(Spec):
    best: Array
    worst: Array

    @model_validator(mode="after")
    def _a_box(self) -> Self:
        if (
            self.best.shape != self.worst.shape
            or self.best.ndim != 1
            or (self.best == self.worst).any()
        ):
            raise ValueError("it needs a best and a different worst value for each objective")
        return self


def as_tables(value: Any, short_form: str = "name") -> list[Any]:
    """One table or several, as a list. A name or a path stands for a table with just that key."""
    listed = value if isinstance(value, list | tuple) else [value]
    return [{short_form: each} if isinstance(each, str | Path) else each for each in listed]


def _values_within(value: object) -> Iterator[Spec]:
    """A value and all those that it holds."""
    if isinstance(value, Spec):
        yield value
        value = [getattr(value, key) for key in type(value).model_fields if key not in PROSE]
    if isinstance(value, dict | list | tuple):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _values_within(part)


def _zero_or_from(least: float, meaning_of_zero: str) -> AfterValidator:
    def checked(value: float) -> float:
        if 0 < value < least:
            raise ValueError(f"must be {least} or more, or 0 {meaning_of_zero}")
        return value

    return AfterValidator(checked)


_SAMPLING = Key(bare=True, outlives_file=True)
_StepDeg = Annotated[
    NonNegative, _zero_or_from(_FINEST_STEP_DEG, "to keep the sectors as they are")
]
_BinMs = Annotated[NonNegative, Field(le=5), _zero_or_from(_NARROWEST_BIN_MS, "for no bins")]


class WindSampling(Spec):
    """The keys of [wind] that a definition keeps as they are, for the farm model.

    Attributes:
        step_deg: The step to which sectors are refined. With 0 they stay as they are.
        bin_ms: The width of plain bins of speed, in place of integrating a Weibull wind.
    """

    step_deg: Annotated[_StepDeg, _SAMPLING] = 1.0
    bin_ms: Annotated[_BinMs, _SAMPLING] = 0.0


class ProblemDefinition(WindSampling):
    """The keys of an entry, once they are merged and its files are read.

    Attributes:
        record: The catalogue entry whose stored best layout holds for this definition.
        turbines: The number of new turbines, or None if it is free.
        types: The types beside the main one, which is `turbine`.
        wind: The wind at the main type's hub. An outside farm model has none here.
        shear: How the wind differs at other heights.
        own_winds: The winds of those types whose wind the shear does not give, by their names.
        wind_at: Reads the entry's wind again for another hub height. It is not stored.
        farm_model: The name and the parameters of an outside model, if one is used.
        limits: Tables of objectives, each with `max` or `min`, that a layout must keep.
        plugin: The name of a registered Problem class. Without a site it is built from `options`.
    """

    name: Name
    title: str = ""
    source: str = ""
    description: str = ""
    assumptions: tuple[str, ...] = ()
    references: tuple[str, ...] = ()
    published: tuple[Published, ...] = ()
    paper: Paper | None = None
    record: str | None = None

    turbines: Count | None = None
    min_turbines: Count | None = None
    max_turbines: Count | None = None
    turbine: Turbine | None = None
    types: dict[Name, Turbine] = {}
    choose: tuple[str, ...] | None = None
    fixed: tuple[FixedTurbines, ...] = ()
    wind: Wind | None = None
    step_deg: _StepDeg = 0.0  # stored definitions and fingerprints rest on this default
    shear: Shear | None = None
    own_winds: dict[Name, Wind] = {}
    wind_at: Callable[[float], Wind] | None = Field(None, exclude=True, repr=False)
    wake: dict[str, JsonValue] = {"model": "jensen"}
    farm_model: dict[str, JsonValue] | None = None
    site: Site | None = None
    objective: Annotated[list[dict[str, JsonValue]], BeforeValidator(as_tables)] = [
        {"name": "energy"}
    ]
    limits: list[dict[str, JsonValue]] = []
    scaling: Scaling | None = None
    plugin: str | None = None
    options: dict[str, JsonValue] = {}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.plugin is None or self.site is not None:
            for key in ("turbine", "site") if self.farm_model else ("turbine", "wind", "site"):
                if getattr(self, key) is None:
                    raise ValueError(f"[{key}] is missing; add it, or `use` an entry that has it")
            self._check_fleet()
        if self.options and self.site is not None:
            raise ValueError("options are for a problem plugin that is built without `use`")
        if not 1 <= len(self.objective) <= _MOST_OBJECTIVES:
            raise ValueError("objective must name from one to five objectives")
        return self

    def _check_fleet(self) -> None:
        fleet = self.fleet()
        if len(fleet.types) > MAX_TYPES:
            raise ValueError(
                f"there are {len(fleet.types)} types and hub heights, above the limit of"
                f" {MAX_TYPES}"
            )
        if not 1 <= len(set(fleet.choose)) == len(fleet.choose) <= len(_MARKS):
            raise ValueError(f"choose must name from 1 to {len(_MARKS)} types, each once")
        fleet.index_of(fleet.choose)
        if max(len(fleet.fixed), self.max_turbines or 0, fleet.min_turbines) > MAX_TURBINES:
            raise ValueError(
                f"there may be {MAX_TURBINES:,} new and {MAX_TURBINES:,} fixed turbines at most"
            )
        if self.min_turbines and self.turbines:
            raise ValueError(
                f"min_turbines limits a free count, but turbines is {self.turbines}. Set turbines ="
                ' "free", or min_turbines = 1'
            )
        if self.max_turbines and fleet.min_turbines > self.max_turbines:
            raise ValueError(
                f"min_turbines is {self.min_turbines}, above the max_turbines of {self.max_turbines}"
            )

    def changed(self, **keys: Any) -> "ProblemDefinition":
        """A copy with other values for some of these keys."""
        return ProblemDefinition.parse(
            {key: getattr(self, key) for key in type(self).model_fields} | keys, self.name
        )

    # Its parts

    def fleet(self) -> Fleet:
        assert self.turbine is not None
        return Fleet(
            {MAIN: self.turbine, **self.types},
            self.choose or (MAIN,),
            self.fixed,
            self.max_turbines,
            self.min_turbines or 1,
        )

    def wake_model(self) -> Wake:
        return wake_of(self.wake)

    def objectives(self) -> list[Objective]:
        return [objective_of(table) for table in self.objective]

    def objective_limits(self) -> list[Limit]:
        return [limit_of(table) for table in self.limits]

    def plugins(self) -> list[Plugin]:
        """The plugins that it needs."""
        parts = [find_part("problem", self.plugin)] if self.plugin else []
        if self.farm_model:
            parts.append(find_part("model", self.farm_model.get("name")))
        else:
            parts.append(find_part("wake", self.wake.get("model")))
        parts += [
            find_part("objective", table.get("name"))
            for table in tables_within(self.objective + self.limits)
        ]
        return [part for part in parts if isinstance(part, Plugin)]

    # Its fingerprint

    @property
    def samples_weibull(self) -> bool:
        """Whether the farm model takes a Weibull wind at single speeds, so that `bin_ms` matters."""
        if self.wind is None or self.wind.kind == "table" or self.site is None:
            return False
        has_ct_curve = any(isinstance(each.ct, CtTable) for each in self.fleet().turbines)
        return has_ct_curve or (self.wind.kind == "map" and self.site.grid is None)

    def corrections(self) -> list[str]:
        """The corrections of its outside farm model that its fingerprint holds."""
        if not (self.farm_model and self.site):
            return []
        model = next(each.target for each in self.plugins() if each.kind == "model")
        return corrections_of_adapter(model, self.fleet())

    def deciding_values(self) -> Values:
        """Its values that decide a score, to the last digit."""
        left_out: dict[str, Any] = dict.fromkeys([*PROSE, "name", "record"], True)
        left_out |= {"turbine": {"name"}, "types": {"__all__": {"name"}}}
        if not self.types:
            left_out["shear"] = True  # the wind is at hub height already
        values = self.model_dump(mode="json", exclude=left_out, exclude_defaults=True)
        correct_values(values, self.wind, self.site, self.samples_weibull)
        return values | ({"order of types": list(self.types)} if len(self.types) > 1 else {})

    @cached_property
    def _values_digest(self) -> str:
        return fingerprint(rounded(self.deciding_values()))

    @cached_property
    def _changed_defaults(self) -> dict[str, Any]:
        """The defaults that it relies on, where fingerprints do not take them for granted."""
        changed: dict[str, Any] = {}
        for value in _values_within(self):
            owner = type(value).__name__
            changed[owner] = changed.get(owner, {}) | changed_defaults(
                owner, value.defaults_in_use()
            )
        named: list[tuple[str, object, dict[str, JsonValue]]]
        named = [
            (f"objective {table['name']}", objective_of(table), table) for table in self.objective
        ]
        for number, table in enumerate(self.limits):
            named.append((f"limit {number}", limit_of(table).objective, table))
        terms = [term for table in self.objective + self.limits for term in terms_of(table)]
        for number, table in enumerate(tables_within(terms)):
            table.pop("weight", None)
            named.append((f"term {number}", objective_of(table), table))
        if not self.farm_model:
            named.append((f"wake {self.wake['model']}", self.wake_model(), self.wake))
        for owner, part, table in named:
            if isinstance(part, Spec):
                defaults = {key: value for key, value in part.to_dict().items() if key not in table}
                changed[owner] = changed_defaults(owner, defaults)
        return {owner: defaults for owner, defaults in changed.items() if defaults}

    @property
    def fingerprint(self) -> str:
        """A hash of all that decides a score, on any machine. Names and prose are left out."""
        return self._fingerprint(self._values_digest, self.corrections())

    @property
    def unrounded_fingerprint(self) -> str:
        """Its fingerprint in the first two releases, which hashed every digit."""
        return self.fingerprint_with(self.deciding_values(), self.corrections())

    def fingerprint_with(self, values: Values, corrections: list[str]) -> str:
        """The fingerprint as it is with just these values and these corrections of its farm model."""
        return self._fingerprint(fingerprint(values), corrections)

    def _fingerprint(self, values_digest: str, corrections: list[str]) -> str:
        digests = [plugin.digest for plugin in self.plugins()]
        parts = [MODEL_REVISION, values_digest, digests, *corrections]
        return fingerprint(parts + ([self._changed_defaults] if self._changed_defaults else []))

    # Layouts as entries hold them

    def stored_layout(
        self, layout: str | Sequence[Any], turbine_types: Sequence[str] | None = None
    ) -> Layout:
        """From pairs x, y, or from rows of digits joined by /.

        In a row 0 is an empty cell, 1 the first type of `choose`, 2 the second, and so on.
        """
        fleet = self.fleet()
        if not isinstance(layout, str):
            return fleet.layout(np.array(layout, dtype=float).reshape(-1, 2), turbine_types)
        grid = self.site.grid if self.site else None
        if grid is None:
            raise InputError(f"a layout for {self.name} needs columns x and y: it has no grid")
        rows, marks = layout.replace("/", " ").split(), _MARKS[: len(fleet.choose)]
        if len(rows) != grid.rows or any(
            len(row) != grid.columns or row.strip("0" + marks) for row in rows
        ):
            digits = " and ".join(["0", ", ".join(marks)])
            raise InputError(
                f"a layout for {self.name} needs {grid.rows} rows of {grid.columns} digits {digits}"
            )
        cells = np.array(list("".join(rows)))
        types = [fleet.choose[marks.index(mark)] for mark in cells[cells != "0"]]
        return fleet.layout(grid.centres()[cells != "0"], types)

    def grid_rows(self, layout: Layout) -> list[str]:
        """The reverse of `stored_layout`, for a feasible layout on the grid."""
        assert self.site and self.site.grid
        marks = [_MARKS[layout.fleet.choose.index(name)] for name in layout.new_types]
        return self.site.grid.rows_of(layout.new_xy, marks)
