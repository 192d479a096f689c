"""windIO's `wind_resource`: named arrays with named axes, in YAML or NetCDF."""

import math
from functools import cached_property
from typing import Any, Self

import numpy as np

from layoutbench.errors import warn
from layoutbench.farm.shear import Shear
from layoutbench.farm.turbine import Turbine
from layoutbench.farm.wind import SUM_TOLERANCE
from layoutbench.formats import netcdf
from layoutbench.formats.climate import build, series, shares
from layoutbench.formats.climate.heights import height_weights, to_one_height
from layoutbench.formats.climate.options import Climate, WindFile, WindOptions
from layoutbench.formats.columns import unit_of
from layoutbench.formats.curves import STANDARD_DENSITY
from layoutbench.formats.document import Node
from layoutbench.formats.safe_yaml import NetCDF
from layoutbench.formats.source import MAX_TEXT_MB, Source, quote, say, setting
from layoutbench.formats.spelling import number
from layoutbench.formats.windio import extras
from layoutbench.formats.windio.unused import warn_of_unused_keys
from layoutbench.spec import Floats

TYPICAL_WAKE = 0.9  # the share of the free speed that is left
MAX_VALUES = 20_000_000  # in one array
DIRECTION, SPEED, TURBULENCE = "wind_direction", "wind_speed", "turbulence_intensity"
WEIBULL = ("sector_probability", "weibull_a", "weibull_k")
USED = {DIRECTION, SPEED, *WEIBULL, "probability", "time", "x", "y", "height", "wind_turbine"}
USED |= {"reference_height", "shear", "z0", TURBULENCE}
UNITS = {SPEED: "m/s", "weibull_a": "m/s", DIRECTION: "deg", "height": "m", "x": "m", "y": "m"}


def _netcdf(source: Source) -> dict[str, Any]:
    with netcdf.dataset(source, MAX_TEXT_MB, "windio") as data:
        found: dict[str, Any] = dict.fromkeys(
            [*data.variables, *({"time"} & set(data.dimensions))], ""
        )
        for name in USED.intersection(data.variables) - {"time", "wind_turbine"}:
            variable = data[name]
            if math.prod(variable.shape) > MAX_VALUES:
                raise source.error(
                    f"{quote(name)} has more than {MAX_VALUES:,} values; export a smaller part"
                )
            values: Floats = np.ma.asarray(variable[...], dtype=float).filled(np.nan)
            found[name] = {"data": values, "dims": list(variable.dimensions)}
            found[name]["units"] = getattr(variable, "units", None)
        return found


def _warn_of_unused(node: Node) -> None:
    """Warn of the keys and units of a resource that the wind does not follow."""
    # Of several forms of wind in one resource, the first of these is read.
    if "weibull_a" in node:
        of_other_forms = {"probability"}
    elif "probability" in node:
        of_other_forms = {"weibull_k"}
    else:
        of_other_forms = {"weibull_k", "sector_probability"}
    warn_of_unused_keys(node, USED - of_other_forms | {"density"})
    warn_of_unused_keys(node.get("shear"), ("alpha", "h_ref", "data", "dims", "units"))
    if "density" in node:
        warn(
            f"{node['density']}: is not used. To turn a Cp curve into power at another density than"
            f" {STANDARD_DENSITY} kg/m3, name the turbine's file and"
            f" {setting('turbine', 'air_density')}"
        )
    for name, ours in UNITS.items():
        stated = node.get(name, "units") or node.get(name, "attrs", "units")
        if unit_of(stated.text()) not in (None, ours):
            warn(f"{stated}: {quote(stated.text())} is not converted; give the values in {ours}")


class Resource:
    """The arrays of a resource, each brought to one height and to the axes that a reader asks for."""

    def __init__(self, node: Node, options: WindOptions, stated_calm: float | None) -> None:
        self.node, self.options, self.stated_calm = node, options, stated_calm
        self.is_turbulence_used = False
        self.weights = {0: 1.0}
        self.levels = 1
        self.height_m: float | None = None
        self.point_heights_m: Floats | None = None  # if each point has its own
        if "height" in node:
            heights, dims = self.raw("height")
            if dims == ["height"]:
                self.levels = len(heights)
                self.weights, self.height_m = height_weights(node, heights, options.wanted_height_m)
            elif heights.size and np.ptp(heights):
                self.point_heights_m = heights
                self.height_m = options.wanted_height_m or float(heights.max())
            elif heights.size:
                self.height_m = float(heights.flat[0])
        elif "reference_height" in node:
            self.height_m = float(self.along("reference_height", {}))
        elif node.get("shear", "h_ref"):
            self.height_m = node["shear"]["h_ref"].positive()
        if not self.has_several_heights:
            self._warn_of_other_heights()

    @property
    def has_several_heights(self) -> bool:
        return self.levels > 1 or self.point_heights_m is not None

    def _warn_of_other_heights(self) -> None:
        """Warn if the keys that can state the wind's height disagree."""
        for stated in (self.node.get("reference_height"), self.node.get("shear", "h_ref")):
            height_m = number(stated.text())
            if self.height_m and height_m and height_m != self.height_m:
                warn(f"{stated}: is not used; the wind is taken to stand at {self.height_m:g} m")

    @classmethod
    def of(cls, root: Node, options: WindOptions) -> Self:
        """The resource of a system, of a site, or of its own file."""
        site = root.get("site") or root
        parent = site.get("energy_resource") or site
        node = parent["wind_resource"]
        if isinstance(node.value, NetCDF):
            node = Node(_netcdf(node.value.source), str(node.value.source))
        for misplaced in sorted(USED.intersection(parent.names())):
            warn(f"{parent.get(misplaced)}: is not used; move it under `wind_resource`")
        _warn_of_unused(node)
        calm = None if options.calm else extras.calm(root)
        return cls(node, options.model_copy(update={"calm": calm}) if calm else options, calm)

    def raw(self, name: str, gaps: bool = False) -> tuple[Floats, list[str]]:
        node = self.node[name]
        values = (node["data"] if isinstance(node.value, dict) else node).array(gaps=gaps)
        dims = [dim.text() for dim in node.get("dims")]
        if values.ndim and (not dims or all(dim.isdigit() for dim in dims)):
            # A bare list is an axis of its own or runs along time; some files give sizes in place
            # of names.
            timed = "time" in self.node and name in (SPEED, DIRECTION)
            dims = ["time", "height"][: values.ndim] if timed else [name]
        if len(set(dims)) != values.ndim or len(dims) != values.ndim:
            raise node.error(f"the data has {values.ndim} axes; name each of them once in `dims`")
        return values, dims

    def axis(self, name: str) -> Floats:
        values = np.atleast_1d(self.raw(name)[0])
        if values.ndim != 1 or not len(values):
            raise self.node[name].error("must be a list of at least one number")
        return values

    def along(self, name: str, axes: dict[str, int], gaps: bool = False) -> Floats:
        """The array over `axes` (names and lengths), repeated along those that it lacks."""
        values, dims = self.raw(name, gaps)
        sizes = axes | {"height": self.levels}
        for dim, size in zip(dims, values.shape, strict=True):
            if dim not in sizes and size != 1:
                raise self.node[name].error(
                    f"varies with {quote(dim)}, which is not modelled here; remove that axis"
                )
            if size != sizes.get(dim, 1):
                raise self.node[name].error(
                    f"has {size} values along {quote(dim)}, where {sizes[dim]} are needed"
                )
        if math.prod(axes.values()) > MAX_VALUES:
            raise self.node[name].error(
                f"has more than {MAX_VALUES:,} values; export a smaller part"
            )
        order = [dims.index(dim) for dim in sizes if dim in dims] + [
            i for i, d in enumerate(dims) if d not in sizes
        ]
        values = values.transpose(order).reshape(
            [size if dim in dims else 1 for dim, size in sizes.items()]
        )
        weights = self.weights if "height" in dims else {0: 1.0}
        if name == DIRECTION:  # 350 and 10 degrees do not average to 180
            weights = {max(weights, key=weights.__getitem__): 1.0}
        blend = sum(weight * values[..., level] for level, weight in weights.items())
        return np.broadcast_to(blend, tuple(axes.values()))

    def read(self) -> WindFile:
        if "weibull_a" in self.node:
            return WindFile(shares.with_calm(_weibull(self), self.stated_calm), self.shear)
        self.refuse_point_heights()
        if "probability" in self.node:
            return WindFile(_table(self), self.shear)
        if "time" not in self.node:
            raise self.node.error(
                "needs `probability`, or `weibull_a` and `weibull_k`, or a series over `time`"
            )
        speeds, dims = self.raw(SPEED, gaps=True)
        axes = {"time": speeds.shape[dims.index("time")] if "time" in dims else 1}
        speeds, directions = (self.along(name, axes, gaps=True) for name in (SPEED, DIRECTION))
        records = series.Records(speeds, directions, np.ones(len(speeds)))
        return series.summarise(self.node, records, self.height_m, self.options)._replace(
            shear=self.shear
        )

    def lists_whole_speeds(self) -> bool:
        """Whether it is a Weibull wind that is meant to be cut into bins of 1 m/s."""
        if "weibull_a" not in self.node or SPEED not in self.node:
            return False
        speeds_ms = self.raw(SPEED)[0].ravel()
        return len(speeds_ms) > 1 and speeds_ms[0] % 1 == 0 and bool(all(np.diff(speeds_ms) == 1))

    def refuse_point_heights(self) -> None:
        if self.point_heights_m is not None:
            raise self.node["height"].error(
                "varies from point to point, but the wind does not; give one height"
            )

    @cached_property
    def shear(self) -> Shear | None:
        """The power law of `shear`, or else the log law of the roughness `z0`."""
        if "shear" in self.node:
            return Shear.parse({"exponent": self._shear_exponent()}, str(self.node["shear"]))
        if "z0" not in self.node:
            return None
        roughness = self.raw("z0")[0]
        if not roughness.size or roughness.min() <= 0:
            raise self.node["z0"].error("must be a roughness length above 0")
        if not np.ptp(roughness):
            return Shear(roughness_m=float(roughness.flat[0]))
        mean = float(np.exp(np.log(roughness).mean()))
        warn(
            f"{self.node['z0']}: varies, which is not modelled; its geometric mean of {mean:.3g} m"
            " is used"
        )
        return Shear(roughness_m=mean)

    def _shear_exponent(self) -> float:
        """windIO's `shear.alpha`, or the bare number that Ard writes for `shear`."""
        shear = self.node["shear"]
        if shear.names() and "data" not in shear:
            return shear["alpha"].number()
        exponent = float(self.along("shear", {}))
        height = f"{self.height_m:g} m" if self.height_m else "hub height"
        say(
            shear, f"has no `h_ref`, so it is the exponent of a power law from the wind at {height}"
        )
        return exponent

    def turbulence_intensity(self, wind: Climate | None, turbine: Turbine) -> float | None:
        """One intensity for the whole site.

        If it varies with speed, each speed counts by what a wake costs there.
        """
        if TURBULENCE not in self.node:
            return None
        self.is_turbulence_used = True
        values, dims = self.raw(TURBULENCE, gaps=True)
        is_usable = (values >= 0) & (values <= 1)
        if not is_usable.any():
            raise self.node[TURBULENCE].error("must lie between 0 and 1, such as 0.07 for 7 %")
        if not is_usable.all():
            say(
                self.node[TURBULENCE],
                f"left out {(~is_usable).sum():,} value(s) that are not between 0 and 1",
            )
            values = values[is_usable]
        if not np.ptp(values):
            return float(values.flat[0])
        weights = None
        if wind and dims == [SPEED] and len(speeds := self.axis(SPEED)) == len(values):
            cost_kw = np.maximum(
                turbine.power_kw(speeds) - turbine.power_kw(TYPICAL_WAKE * speeds), 0
            )
            weights = cost_kw * build.speed_shares(wind, speeds)
        mean = float(
            np.average(values, weights=weights if weights is not None and weights.any() else None)
        )
        say(
            self.node[TURBULENCE],
            f"varies from {values.min():.3g} to {values.max():.3g}; {mean:.4g} is used for all",
        )
        return mean

    def say_if_turbulence_is_unused(self) -> None:
        if TURBULENCE in self.node and not self.is_turbulence_used:
            say(
                self.node,
                f"`{TURBULENCE}` is not used. TurbOPark takes it from a whole system, or from"
                " [wake]",
            )


def _table(resource: Resource) -> Climate:
    directions, speeds = resource.axis(DIRECTION), resource.axis(SPEED)
    axes = {DIRECTION: len(directions), SPEED: len(speeds)}
    frequency = resource.along("probability", axes)
    # Beside sector probabilities, `probability` is each sector's own distribution, unless it is the
    # joint one already.
    if "sector_probability" in resource.node and abs(frequency.sum() - 1) > SUM_TOLERANCE:
        frequency = frequency * resource.along("sector_probability", axes)
    frequency = frequency / shares.nominal_total(resource.node, frequency.sum(), resource.options)
    return build.binned(resource.node, directions, speeds, frequency, resource.height_m)


def _weibull(resource: Resource) -> Climate:
    node, directions = resource.node, resource.axis(DIRECTION)
    varying = {dim for name in WEIBULL for dim in resource.raw(name, gaps=True)[1]}
    axes: dict[str, int] = {}
    if varying & {"x", "y"}:
        axes = {name: len(resource.axis(name)) for name in "xy"}
    elif "wind_turbine" in varying or (resource.point_heights_m is not None and "x" in node):
        axes = {"wind_turbine": len(resource.axis("x"))}
    values = np.array(
        [resource.along(name, axes | {DIRECTION: len(directions)}, bool(axes)) for name in WEIBULL]
    )
    if not axes:
        resource.refuse_point_heights()
        values[0] /= shares.nominal_total(node, values[0].sum(), resource.options)
        return build.weibull(node, directions, values, resource.height_m)
    if "x" in axes:
        xy = np.stack(
            np.meshgrid(resource.axis("x"), resource.axis("y"), indexing="ij"), axis=-1
        ).reshape(-1, 2)
    elif len(resource.axis("y")) == axes["wind_turbine"]:
        xy = np.column_stack([resource.axis("x"), resource.axis("y")])
    else:
        raise node.error("`x` and `y` differ in length; give both for each point")
    values = values.reshape(3, len(xy), -1)
    if resource.point_heights_m is not None and resource.height_m:
        heights = resource.along("height", axes).ravel()
        shear = resource.options.shear or resource.shear
        values[1] *= to_one_height(node, heights, resource.height_m, shear)[:, None]
    values, xy = build.normalised_map(node, values, xy, resource.options, (1, 100))
    return build.weibull(node, directions, values, resource.height_m, xy)
