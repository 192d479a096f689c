"""`noise`: the sound level at the loudest receptor."""

import math
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from layoutbench.compiled.simd import padded
from layoutbench.errors import InputError
from layoutbench.farm.layout import Fleet, Layout
from layoutbench.objectives import iso9613
from layoutbench.objectives.base import (
    BuiltInObjective,
    Landmarks,
    Need,
    Offer,
    Place,
    Points,
    Reading,
    Setting,
    Term,
    as_array,
    names_a_file,
)
from layoutbench.objectives.noise_kernel import (
    NEPERS,
    SILENCE,
    Hearing,
    Paths,
    intensity_of,
    loudest_db,
)
from layoutbench.spec import Floats, NonNegative, Positive, Share

Decibels = Annotated[Positive, Field(le=200)]
Height = Annotated[NonNegative, Field(le=300)]
Spectrum = Annotated[
    tuple[Annotated[float, Field(ge=-200, le=200)], ...], Field(min_length=8, max_length=8)
]
Value = TypeVar("Value")

_KEYS_OF_MODEL = {
    "hemisphere": {"absorption_db_m"},
    "iso9613": {"ground", "temperature_c", "humidity_percent", "spectrum_db"},
}
_DEFAULT_HEIGHT_M = {"hemisphere": 0.0, "iso9613": 4.0}


class Noise(BuiltInObjective):
    """The sound energies of all turbines add up, those of a neighbour too.

    Attributes:
        receptors: A list of `[x, y]`, or a file of points.
        receptor_names: A name for each, in place of the file's.
        receptor_height_m: One height, or a list. By default it is 0 in a hemisphere, and 4 for ISO
            9613.
        receptor_limit_db: A limit for each. Under `limits` it holds in place of `max`.
        sound_power_db: A turbine's Lw, or a table of it by type.
        model: With `hemisphere`, a hub d metres away gives Lw - 10 log10(2 pi d^2) - alpha d.
            `iso9613` is the general method of ISO 9613-2:1996, on flat ground with no barrier.
        absorption_db_m: The alpha of the hemisphere.
        ground: For ISO 9613, from 0 for hard ground to 1 for porous.
        temperature_c, humidity_percent: For ISO 9613, they set the absorption of the air.
        spectrum_db: For ISO 9613, the A-weighted levels of the octaves from 63 to 8,000 Hz, or a
            table of them by type. They are shifted to sum to Lw.
    """

    label = "noise"
    unit = "dB(A)"
    maximize = False
    needs = Need.POSITIONS
    offers = Offer.KERNEL | Offer.CONTOURS
    file_keys = ("receptors",)

    receptors: Annotated[Points, Field(min_length=1)]
    receptor_names: tuple[str, ...] | None = None
    receptor_height_m: Height | tuple[Height | None, ...] | None = None
    receptor_limit_db: tuple[Decibels | None, ...] | None = None
    sound_power_db: Decibels | dict[str, Decibels] = 105.0
    model: Literal["hemisphere", "iso9613"] = "hemisphere"
    absorption_db_m: Annotated[NonNegative, Field(le=0.05)] = 0.005
    ground: Share = 0.5
    temperature_c: Annotated[float, Field(ge=-20, le=50)] = 10.0
    humidity_percent: Annotated[float, Field(ge=10, le=100)] = 70.0
    spectrum_db: Spectrum | dict[str, Spectrum] = iso9613.GENERIC_SPECTRUM_DB

    _bound_db: float | None = PrivateAttr(None)  # of the limit that it serves

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        for model, keys in _KEYS_OF_MODEL.items():
            if model != self.model and (stray := sorted(keys & self.model_fields_set)):
                raise ValueError(
                    f'{stray[0]} is a key of model = "{model}"; set that, or remove it'
                )
        for key in ("receptor_names", "receptor_height_m", "receptor_limit_db"):
            given = getattr(self, key)
            if isinstance(given, tuple) and len(given) != len(self.receptors):
                raise ValueError(
                    f"{key} has {len(given)} values for {len(self.receptors)} receptors"
                )
        return self

    def to_dict(self) -> dict[str, Any]:
        """Without the keys that its model does not use. The hemisphere goes without saying."""
        is_iso = self.model == "iso9613"
        unused = _KEYS_OF_MODEL["hemisphere"] if is_iso else {"model", *_KEYS_OF_MODEL["iso9613"]}
        return {key: value for key, value in super().to_dict().items() if key not in unused}

    @classmethod
    def with_files_read(cls, table: dict[str, Any], place: Place) -> dict[str, Any]:
        """A receptor's own height and limit hold over those of the table."""
        if not names_a_file(table.get("receptors")):
            return table
        from layoutbench.formats.landmarks import read_receptors

        found = read_receptors(table["receptors"], place.crs)
        heights_m, usual_m = found.heights_m, table.get("receptor_height_m")
        if heights_m and not isinstance(usual_m, list):
            heights_m = [usual_m if each is None else each for each in heights_m]
        columns = {
            "receptor_names": found.names,
            "receptor_height_m": heights_m,
            "receptor_limit_db": found.limits_db,
        }
        stated = {key: values for key, values in columns.items() if values}
        return table | stated | {"receptors": found.xy.tolist()}

    @property
    def landmarks(self) -> Landmarks:
        return Landmarks("receptors", "receptor", as_array(self.receptors), 50_000.0)

    def notes(self) -> list[str]:
        if self.receptor_limit_db and self._bound_db is None:
            return ["The receptors' own limits hold only where noise is listed under `limits`."]
        return []

    def warnings(self) -> list[str]:
        levels = _each_of(self.sound_power_db)
        found = [
            f"The sound power is {level:g} dB(A), where a real turbine's lies between 85 and 120."
            for level in levels
            if not 85 <= level <= 120
        ]
        for spectrum in _each_of(self.spectrum_db):
            own_db = _total_db(spectrum)
            if own_db > 60 and all(abs(own_db - level) > 0.5 for level in levels):
                found.append(
                    f"spectrum_db sums to {own_db:.1f} dB, but gives only the shape. The level is"
                    f" sound_power_db, which is {levels[0]:g}. Set that too."
                )
        if self._heights_m.max() > 30:
            found.append(
                f"A receptor stands {self._heights_m.max():g} m high. Heights count from the"
                " ground, and not from the sea."
            )
        return found

    # Limits

    def as_upper_limit(self, most: float | None) -> tuple["Noise", float | None]:
        """The kernel then shifts each receptor's level by as much as its own limit differs."""
        own = self.receptor_limit_db
        if most is None and own:
            if None in own:
                name = self._names[own.index(None)]
                raise InputError(f"the receptor {name} has no limit of its own; set max")
            most = min(filter(None, own))
        held = self.model_copy()
        held._bound_db = most
        return held, most

    @property
    def _limits_db(self) -> list[float | None]:
        own = self._bound_db is not None and self.receptor_limit_db
        return [each or self._bound_db for each in own or [None] * len(self.receptors)]

    # Levels

    @property
    def _names(self) -> list[str]:
        given = self.receptor_names or [""] * len(self.receptors)
        return [name or str(number) for number, name in enumerate(given, 1)]

    @property
    def _heights_m(self) -> Floats:
        given = self.receptor_height_m
        listed = given if isinstance(given, tuple) else [given] * len(self.receptors)
        return np.array([_DEFAULT_HEIGHT_M[self.model] if h is None else h for h in listed])

    def _paths(self, fleet: Fleet, xy: Floats, heights_m: Floats) -> Paths:
        """Raises InputError if a type has no hub height or no sound power."""
        hubs_m = [turbine.hub_height_m for turbine in fleet.turbines]
        if None in hubs_m:
            raise InputError("noise needs the height of the hub: set hub_height_m under [turbine]")
        hub_m = np.array(hubs_m, dtype=float)
        receptors = np.ascontiguousarray(_in_whole_vectors(np.column_stack([xy, heights_m])).T)
        power_db = np.array(_by_type("sound_power_db", self.sound_power_db, fleet))[:, None]
        if self.model == "hemisphere":
            strength, decay = 10 ** (power_db / 10) / math.tau, [NEPERS * self.absorption_db_m]
            none = np.zeros((0, 0, 0))
            return Paths(
                False, hub_m, strength, np.array(decay), receptors, none, none, np.zeros(0)
            )
        spectra = _by_type("spectrum_db", self.spectrum_db, fleet)
        shapes_db = np.array([np.subtract(each, _total_db(each)) for each in spectra])
        return Paths(
            is_iso=True,
            hub_m=hub_m,
            strength=10 ** ((power_db + shapes_db - iso9613.DIVERGENCE_DB) / 10),
            decay_per_m=NEPERS * iso9613.absorption_db_m(self.temperature_c, self.humidity_percent),
            receptors=receptors,
            near_hub=NEPERS * iso9613.near_ground_db(hub_m, self.ground),
            near_receptor=NEPERS * iso9613.near_ground_db(receptors[2], self.ground),
            between=NEPERS * iso9613.middle_ground_db(self.ground),
        )

    def _levels_db(self, layout: Layout, xy: Floats, heights_m: Floats) -> Floats:
        paths = self._paths(layout.fleet, xy, heights_m)
        intensity = intensity_of(paths, layout.xy, layout.type_index)[: len(xy)]
        return 10 * np.log10(np.maximum(intensity, SILENCE))

    def level_at(self, layout: Layout, points: Floats) -> Floats:
        """At the median height of the receptors."""
        xy = points.reshape(-1, 2)
        heights_m = np.full(len(xy), np.median(self._heights_m))
        return self._levels_db(layout, xy, heights_m).reshape(points.shape[:-1])

    def readings(self, layout: Layout) -> list[Reading]:
        levels_db = self._levels_db(layout, as_array(self.receptors), self._heights_m).tolist()
        rows = zip(self._names, self.receptors, levels_db, self._limits_db, strict=True)
        return [Reading(name, x, y, level, limit) for name, (x, y), level, limit in rows]

    def term(self, setting: Setting) -> Term:
        fixed = setting.fleet.fixed
        paths = self._paths(setting.fleet, as_array(self.receptors), self._heights_m)
        stricter_db = [(self._bound_db or 0.0) - (each or 0.0) for each in self._limits_db]
        weight = _in_whole_vectors(10 ** (np.array(stricter_db) / 10))
        hearing = Hearing(
            paths=paths,
            background=intensity_of(paths, fixed.xy, fixed.type_index),
            weight=weight,
            known=np.full((setting.slots, 3), np.nan),
            heard=np.empty((setting.slots, len(weight))),
            weighted=np.empty(len(weight)),
        )
        return Term(loudest_db, hearing)


def _in_whole_vectors(rows: Floats) -> Floats:
    """With its first rows repeated at the end, which changes no maximum."""
    return rows[np.arange(padded(len(rows))) % len(rows)]


def _total_db(levels_db: tuple[float, ...]) -> float:
    return 10 * math.log10(sum(10 ** (level / 10) for level in levels_db))


def _each_of(given: Value | dict[str, Value]) -> list[Value]:
    return list(given.values()) if isinstance(given, dict) else [given]


def _by_type(key: str, given: Value | dict[str, Value], fleet: Fleet) -> list[Value]:
    """Raises InputError if a table names an unknown type, or leaves one out."""
    if not isinstance(given, dict):
        return [given] * len(fleet.types)
    fleet.index_of(list(given))
    if missing := [name for name in fleet.names if name not in given]:
        raise InputError(f"noise: {key} has no value for the type {missing[0]!r}")
    return [given[name] for name in fleet.names]
