"""What all turbine readers share: curves from rows, cut-in and cut-out, and power from Cp."""

import math
from typing import Any, NamedTuple

import numpy as np

from layoutbench.errors import InputError, warn
from layoutbench.farm.turbine import CtTable, Turbine
from layoutbench.formats.document import Node
from layoutbench.formats.source import say
from layoutbench.spec import Floats

STANDARD_DENSITY = 1.225  # kg/m3
STEP_MS = 1e-6  # a jump in a curve is a slope this wide
OVERSHOOT = 1.02  # power that passes its rating by more than this factor gets a warning
# A Cp curve is sampled at these speeds. That keeps the error in a year's energy near 0.01 %.
_CP_STEP_MS = 0.1
_CP_SPEEDS_MS = np.round(np.arange(0, 50, _CP_STEP_MS), 1)

TurbineKeys = dict[str, Any]  # the keys of [turbine], not yet checked


class Rotor(NamedTuple):
    """What turns a power coefficient Cp into electrical power."""

    diameter_m: float
    air_density: float
    efficiency: float = 1.0
    rated_kw: float = math.inf

    def unlimited_power_kw(self, speeds: Floats, cp: Floats) -> Floats:
        """P = efficiency (rho / 2) (pi D^2 / 4) Cp u^3, before the limit of the rated power."""
        diameter_m = self.diameter_m
        factor = self.efficiency * self.air_density / 2 * math.pi / 4 * diameter_m * diameter_m
        return factor * cp * speeds**3 / 1000


def curves(
    where: object, speeds: Floats, power_kw: Floats, ct: Floats | None = None
) -> TurbineKeys:
    """The `power` and `ct` of a Turbine, from rows in any order."""
    speeds_ms, power_kw = _sorted_non_negative(where, "power", speeds, power_kw)
    power = {"kind": "table", "speeds_ms": speeds_ms, "power_kw": power_kw}
    return {"power": power} | ct_curve(where, speeds, ct)


def ct_curve(where: object, speeds: Floats, ct: Floats | None) -> TurbineKeys:
    """The `ct` of a Turbine, from rows in any order. It is left out if there are none."""
    if ct is None:
        return {}
    speeds, ct = _sorted_non_negative(where, "ct", speeds, ct)
    return {"ct": {"speeds_ms": speeds, "ct": ct}}


def _sorted_non_negative(
    where: object, name: str, speeds: Floats, values: Floats
) -> tuple[Floats, Floats]:
    if negative := int((values < 0).sum()):
        say(where, f"{negative} negative value(s) of {name} set to 0")
    order = np.argsort(speeds, kind="stable")
    return speeds[order], np.maximum(values[order], 0.0)


def clip_to_operating_range(
    where: object, rows: Floats, cut_in_ms: float | None, cut_out_ms: float | None
) -> Floats:
    """The rows of a curve from cut-in to cut-out, with a row at each of the two.

    The first column is the speed.
    """
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    if len(rows) < 2:
        raise InputError(f"{where}: a curve needs at least two speeds; add them")
    speeds = rows[:, 0]
    low = max(speeds[0], cut_in_ms or 0.0)
    high = cut_out_ms or speeds[-1]
    if low >= high:
        raise InputError(
            f"{where}: cut-in ({low:g} m/s) is not below cut-out ({high:g} m/s); correct them"
        )
    if high > speeds[-1]:
        say(
            where,
            f"the table ends at {speeds[-1]:g} m/s; its last row is held up to cut-out at"
            f" {high:g} m/s",
        )
    first, last = (
        [end, *(np.interp(end, speeds, values) for values in rows.T[1:])] for end in (low, high)
    )
    return np.vstack([first, rows[(speeds > low) & (speeds < high)], last])


def say_how_cp_is_read(where: object, rotor: Rotor) -> None:
    say(
        where,
        f"power worked out from Cp, with air density {rotor.air_density:g} kg/m3 and efficiency"
        f" {rotor.efficiency:g}",
    )


def power_from_cp(where: object, speeds: Floats, cp: Floats, rotor: Rotor) -> tuple[Floats, Floats]:
    """The speeds and powers (kW) of a table that follows a Cp curve.

    Cp is linear between its rows, and so power is not. The table therefore has further rows.
    """
    if len(speeds) < 2:
        raise InputError(f"{where}: a curve needs at least two speeds; add them")
    say_how_cp_is_read(where, rotor)
    speeds, cp = _sorted_non_negative(where, "Cp", speeds, cp)

    def unlimited_kw(at: Floats) -> Floats:
        return rotor.unlimited_power_kw(at, np.interp(at, speeds, cp))

    added = _speeds_in_gaps(speeds)
    sampled = np.union1d(speeds, added)
    at_rated_power = _crossings(sampled, unlimited_kw(sampled), rotor.rated_kw)
    table_speeds = np.sort(np.concatenate([speeds, added, at_rated_power]))
    table_kw = np.minimum(unlimited_kw(table_speeds), rotor.rated_kw)
    highest_row_kw = unlimited_kw(speeds).max()
    if table_kw.max() > OVERSHOOT * highest_row_kw:
        warn(
            f"{where}: with Cp linear between its rows, power reaches {table_kw.max():,.0f} kW at"
            f" {table_speeds[table_kw.argmax()]:.3g} m/s, though no row has over"
            f" {highest_row_kw:,.0f} kW. Add rows there, give a power curve, or in windIO state"
            " `rated_power`"
        )
    # Where power is constant, the curve's own rows are enough.
    is_needed = np.isin(table_speeds, speeds)
    is_sloped = np.diff(table_kw) != 0
    is_needed[1:-1] |= is_sloped[:-1] | is_sloped[1:]
    return table_speeds[is_needed], table_kw[is_needed]


def _speeds_in_gaps(speeds: Floats) -> Floats:
    """The sampling speeds that lie well inside the wide gaps between these rising speeds."""
    inside = _CP_SPEEDS_MS[(speeds[0] < _CP_SPEEDS_MS) & (speeds[-1] > _CP_SPEEDS_MS)]
    next_row = np.searchsorted(speeds, inside)
    below_ms, above_ms = inside - speeds[next_row - 1], speeds[next_row] - inside
    is_wide_gap = below_ms + above_ms > 1.01 * _CP_STEP_MS
    is_clear_of_rows = np.minimum(below_ms, above_ms) > 0.01 * _CP_STEP_MS
    return inside[is_wide_gap & is_clear_of_rows]


def _crossings(speeds: Floats, power_kw: Floats, level_kw: float) -> Floats:
    """The speeds at which a table passes through a level between two of its rows, to 1 mm/s."""
    side = np.sign(power_kw - level_kw)
    before = np.flatnonzero(side[:-1] * side[1:] < 0)
    share = (level_kw - power_kw[before]) / np.diff(power_kw)[before]
    crossings = speeds[before] + share * np.diff(speeds)[before]
    return np.setdiff1d(crossings.round(3), speeds.round(3))


def generator_efficiency(*places: Node) -> float:
    """The generator's efficiency, from the first of these tables that states it, or else 1."""
    stated = [place["generator_efficiency"] for place in places if "generator_efficiency" in place]
    if not stated:
        return 1.0
    efficiency = stated[0].positive()
    if efficiency > 1:
        raise stated[0].error("must be 1 or less, such as 0.95 for 95 %")
    for other in stated[1:]:
        if other.number() != efficiency:
            warn(f"{other}: is not used, because {stated[0].keys} is {efficiency:g}")
    return efficiency


def warn_of_unused_efficiency(*places: Node) -> None:
    """Warn if one of these tables states a generator's losses beside a curve of power."""
    for place in places:
        if (stated := place.get("generator_efficiency")) and stated.number() != 1:
            warn(
                f"{stated}: is not used, because the power is taken to be electrical already. If it"
                " is mechanical, multiply it by the efficiency"
            )


def warn_of_unused_density(where: object) -> None:
    """Warn that the option `air_density` does not change a curve of power."""
    warn(f"{where}: `air_density` is not used, because the power curve is given for one density")


def checked_turbine(where: object, keys: TurbineKeys) -> Turbine:
    """The turbine with these keys. Figures that no real turbine has get a warning."""
    turbine = Turbine.parse(keys, str(where))
    if turbine.diameter_m and turbine.rated_kw:
        density = 1000 * turbine.rated_kw / (math.pi / 4) / turbine.diameter_m / turbine.diameter_m
        if not 20 <= density <= 3000:
            warn(
                f"{where}: the rotor gives {density:.3g} W/m2 where 200 to 600 is usual; check"
                " power unit and diameter"
            )
    if isinstance(turbine.ct, CtTable) and not 0.2 <= (peak := turbine.ct.ct.max()) <= 5:
        warn(
            f"{where}: Ct peaks at {peak:.3g} where about 0.8 is usual; check its unit and that it"
            " is the right column"
        )
    return turbine
