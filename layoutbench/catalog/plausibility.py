"""Warnings on parameters that no real farm has. They are valid, so the problem is still built."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.errors import InputError
from layoutbench.farm import nearness, wake
from layoutbench.farm.layout import MAIN
from layoutbench.farm.shear import DEFAULT_SHEAR
from layoutbench.farm.spacing import as_ellipse
from layoutbench.farm.turbine import CtTable, Turbine
from layoutbench.farm.wind import WindTable

_AIR_DENSITY = 1.225
_MOST_CP = 0.7  # Betz's limit of 16 / 27, with room for denser air and coarse tables
_SWAPPED_IN_WINDIO = (
    " If it comes from a windIO file, k_a and k_b may be swapped: windIO's schema has"
    " k = k_a + k_b TI, but WIFA reads k = k_a TI + k_b."
)


def warnings_of(definition: ProblemDefinition) -> list[str]:
    """A sentence or two on each thing that is likely to make the results wrong."""
    if definition.site is None:
        return []
    found = list(_of_site(definition))
    if definition.wind is not None:  # an outside model has its own turbines, wind and wakes
        for name, turbine in definition.fleet().types.items():
            found += _of_turbine("the turbine" if name == MAIN else f"the type {name}", turbine)
        found += [*_of_wind(definition), *_of_heights(definition)]
        with suppress(InputError):  # a report is made without the plugins
            found += _of_wake(definition)
    with suppress(InputError):
        limited = [limit.objective for limit in definition.objective_limits()]
        found += [
            each for objective in definition.objectives() + limited for each in objective.warnings()
        ]
    return list(dict.fromkeys(found))


def _outside(
    what: str, value: float | None, least: float, most: float, unit: str = ""
) -> list[str]:
    if value is None or least <= value <= most:
        return []
    return [
        f"{what} is {value:.4g}{unit}, where real ones lie between {least:g} and {most:g}{unit}."
    ]


def _of_wake(definition: ProblemDefinition) -> Iterator[str]:
    model = definition.wake_model()
    rate, least = None, 0.015
    if isinstance(model, wake.Jensen):
        rate = model.expansion(definition.fleet().main.hub_height_m)
    elif isinstance(model, wake.KusiakSong):
        rate = model.k
    elif isinstance(model, wake.Gaussian | wake.Bastankhah):
        rate, least = model.k, 0.01
    if rate is not None and not least <= rate <= 0.25:
        how, energy = ("slowly", "low") if rate < least else ("fast", "high")
        yield (
            f"The wake grows by k = {rate:.4g}, and no real wake grows so {how}. The energy will be"
            f" too {energy}.{_SWAPPED_IN_WINDIO}"
        )
    if isinstance(model, wake.Bastankhah):
        yield from _outside("The wake's ceps", model.ceps, 0.1, 0.4)
    if isinstance(model, wake.TurbOPark):
        yield from _outside("The turbulence intensity", model.turbulence_intensity, 0.02, 0.35)


def _of_turbine(name: str, turbine: Turbine) -> Iterator[str]:
    diameter_m, hub_m = turbine.diameter_m, turbine.hub_height_m
    yield from _outside(f"The hub height of {name}", hub_m, 5, 350, " m")
    if turbine.ct is not None:
        yield from _outside(f"The highest Ct of {name}", turbine.highest_ct, 0.2, 2)
    if diameter_m is None:
        return
    if hub_m is not None and hub_m < diameter_m / 2:
        yield f"The rotor of {name} reaches into the ground, with {diameter_m:g} m on a hub at {hub_m:g} m."
    # It is judged near its rated power, since a coarse table overstates the power in light wind.
    speeds_ms = np.arange(5.0, 15.0, 0.5)
    power_kw = turbine.power_kw(speeds_ms)
    speed_ms = speeds_ms[np.argmax(power_kw >= 0.8 * power_kw.max())]
    in_the_wind_kw = _AIR_DENSITY / 2 * np.pi * diameter_m**2 / 4 * speed_ms**3 / 1000
    share = turbine.power_kw(speed_ms) / in_the_wind_kw
    if not 0.05 <= share <= _MOST_CP:
        yield (
            f"At {speed_ms:g} m/s, {name} takes {share:.2%} of the power in the wind, where real ones take"
            " 35 to 50 %. Check the unit of its power, and that its diameter is no radius."
        )


def _of_wind(definition: ProblemDefinition) -> Iterator[str]:
    wind, shear = definition.wind, definition.shear
    assert wind is not None
    if not getattr(wind, "any_shape", False):
        yield from _outside("The mean wind speed at the hub", wind.mean_speed_ms, 2, 20, " m/s")
    if shear:
        yield from _outside("The shear exponent", shear.exponent, -0.1, 0.6)
        yield from _outside("The roughness length", shear.roughness_m, 1e-6, 4, " m")


def _of_heights(definition: ProblemDefinition) -> Iterator[str]:
    """Where the wind is in bins, a tower's gain may rest on how they meet its power curve."""
    wind, types = definition.wind, definition.fleet().types
    main_m = types[MAIN].hub_height_m
    towers = {types[name].hub_height_m for name in definition.choose or ()}
    has_ct_curve = any(isinstance(turbine.ct, CtTable) for turbine in types.values())
    if len(towers) > 1 and definition.bin_ms and has_ct_curve and not isinstance(wind, WindTable):
        yield (
            f"The wind is cut into bins of {definition.bin_ms:g} m/s, which can misjudge a tower by"
            " 1 % of its energy. Set wind.bin_ms = 0 to compare towers."
        )
    if not isinstance(wind, WindTable) or len(wind.speeds_ms) < 8 or main_m is None:
        return
    order = np.argsort(wind.speeds_ms)
    speeds_ms, shares = wind.speeds_ms[order], wind.frequency.sum(axis=0)[order]
    spread_ms = speeds_ms[:, None] + np.gradient(speeds_ms)[:, None] * np.linspace(
        -0.475, 0.475, 20
    )

    def error(turbine: Turbine, ratio: float) -> float:
        spread_kw = shares @ turbine.power_kw(ratio * spread_ms).mean(axis=1)
        return (
            float(shares @ turbine.power_kw(ratio * speeds_ms) / spread_kw - 1)
            if spread_kw
            else 0.0
        )

    for name, turbine in types.items():
        if (
            turbine.hub_height_m
            and name not in definition.own_winds
            and name in (definition.choose or ())
        ):
            with suppress(InputError):  # building the model names that fault
                ratio = (definition.shear or DEFAULT_SHEAR).speed_ratio(
                    main_m, turbine.hub_height_m
                )
                if abs(off := error(turbine, ratio) - error(turbine, 1.0)) > 0.003:
                    yield (
                        f"The wind's table has coarse speeds. If they stand for bins, the gain of the"
                        f" hub of {name} is off by about {abs(off):.1%} of its energy. Set wind.fit to"
                        " compare towers."
                    )


def _of_site(definition: ProblemDefinition) -> Iterator[str]:
    site, fleet = definition.site, definition.fleet()
    assert site is not None
    spacing_m = site.grid.least_apart_m if site.grid else as_ellipse(site.spacing_m or 1.0).minor
    diameter_m = max(fleet.types[name].diameter_m or 0.0 for name in fleet.choose)
    if spacing_m < diameter_m:
        yield f"Turbines may stand {spacing_m:g} m apart, so their rotors of {diameter_m:g} m would collide."
    for group in definition.fixed:
        xy = np.column_stack([group.x, group.y])
        if fault := nearness.far_fault("The fixed turbines", xy, site.box()):
            yield f"{fault}."
