"""A turbine from a table of speed, power and perhaps Ct."""

import math

import numpy as np

from layoutbench.farm.constants import MAX_SPEEDS
from layoutbench.formats.columns import POWER_EXPONENTS, Column
from layoutbench.formats.curves import (
    STANDARD_DENSITY,
    STEP_MS,
    Rotor,
    TurbineKeys,
    ct_curve,
    curves,
    power_from_cp,
    warn_of_unused_density,
)
from layoutbench.formats.source import say, setting
from layoutbench.formats.spelling import times_ten_to
from layoutbench.formats.tables import units
from layoutbench.formats.tables.table import Body, Table, roles
from layoutbench.spec import Floats

NEEDS = "a wind speed column and a power column, such as `speed [m/s], power [kW], ct`"
MAX_CT = 5.0  # measured curves pass 1 at low wind; far beyond that the column holds something else


def fits(columns: list[Column]) -> bool:
    return "speed" in roles(columns) and bool(roles(columns) & {"power", "cp"})


def read(
    table: Table, power_unit: str | None, diameter_m: float | None, air_density: float | None
) -> TurbineKeys:
    speed_column = table.one("speed")
    power_column = table.one("power" if table.having("power") else "cp")
    ct_columns = [table.one("ct")] if table.having("ct") else []
    body = table.take([speed_column, power_column, *ct_columns], 10 * MAX_SPEEDS)
    if len(body) < 2:
        raise table.error(
            "a power curve needs at least two rows of data; add them below the header"
        )
    speeds = body.numbers(speed_column) * units.speed_factor(table, speed_column)
    body.refuse(speeds < 0, speed_column, "is a negative speed; correct it or delete the row")
    if power_column.role == "cp":
        if diameter_m is None:
            raise table.error(
                "has Cp and no power, so the rotor's size is needed;"
                f" {setting('turbine', 'diameter_m')}"
            )
        rotor = Rotor(diameter_m, air_density or STANDARD_DENSITY)
        return _from_cp(body, speeds, power_column, ct_columns, rotor)
    power = body.numbers(power_column)
    power = times_ten_to(
        power, _power_unit_exponent(table, power_column, float(power.max()), power_unit, diameter_m)
    )
    if air_density:
        warn_of_unused_density(table.where)
    ct = _thrust(body, ct_columns[0], power) if ct_columns else None
    keep = _unique_rows(body, speeds, power, ct)
    return curves(table.where, speeds[keep], power[keep], None if ct is None else ct[keep])


def _fractions(body: Body, column: Column, values: Floats) -> Floats:
    """A coefficient as a fraction. Its title, or a single cell, may say that it is in per cent."""
    is_percent = [column.unit == "%" or cell.endswith("%") for cell in body.text(column)]
    return np.where(is_percent, times_ten_to(values, -2), values)


def _from_cp(
    body: Body, speeds: Floats, column: Column, ct_columns: list[Column], rotor: Rotor
) -> TurbineKeys:
    where = body.table.where
    cp = _fractions(body, column, body.numbers(column))
    body.refuse(
        cp > 1, column, "is too large for a Cp; if it is per cent, name the column `cp [%]`"
    )
    row_kw = rotor.unlimited_power_kw(speeds, cp)
    ct = _thrust(body, ct_columns[0], row_kw) if ct_columns else None
    keep = _unique_rows(body, speeds, row_kw, ct)
    power = curves(where, *power_from_cp(where, speeds[keep], cp[keep], rotor))
    return power | ct_curve(where, speeds[keep], None if ct is None else ct[keep])


def _thrust(body: Body, column: Column, power: Floats) -> Floats | None:
    if not any(body.text(column)):
        say(body.table.where, "the Ct column is empty")
        return None
    ct = body.numbers(column, gaps=True)
    body.refuse(
        np.isnan(ct) & (power > 0), column, "is no Ct, though the turbine runs; put a number there"
    )
    if np.isnan(ct).any():
        say(
            body.table.where,
            f"Ct taken as 0 in {np.isnan(ct).sum()} row(s) that have no Ct and no power",
        )
    ct = _fractions(body, column, np.nan_to_num(ct))
    body.refuse(
        ct > MAX_CT, column, "is too large for a Ct; if it is per cent, name the column `ct [%]`"
    )
    return ct


def _unique_rows(body: Body, speeds: Floats, power: Floats, ct: Floats | None) -> list[int]:
    """The rows to keep, so that no speed is listed twice.

    A speed listed both with and without power is a step, so its idle row is moved aside.
    """
    seen: dict[float, int] = {}
    middle = np.median(speeds[power > 0]) if (power > 0).any() else 0.0
    steps = []
    for row, speed in enumerate(speeds.tolist()):
        other = seen.setdefault(speed, row)
        if power[row] == power[other] and (ct is None or ct[row] == ct[other]):
            continue
        if (power[row] > 0) == (power[other] > 0):
            has_several = 2 * len(set(speeds.tolist())) <= len(speeds)
            cure = (
                "the table holds several curves, so keep the rows of one"
                if has_several
                else "keep one of the rows"
            )
            raise body.error(
                f"the speed {speed:g} is also on line {body.lines[other]}; {cure}", row
            )
        idle, seen[speed] = (other, row) if power[row] > 0 else (row, other)
        speeds[idle] += STEP_MS if speed > middle else -STEP_MS
        steps.append(idle)
    return [*seen.values(), *steps]


def _power_unit_exponent(
    table: Table, column: Column, peak: float, given: str | None, diameter_m: float | None
) -> int:
    """The power of ten that turns the column into kW."""
    cure = f"name the column `power [kW]`, or {setting('turbine', 'power_unit')} to W, kW or MW"
    if given is not None:
        if str(given).lower() not in POWER_EXPONENTS:
            raise table.error(f"`power_unit` must be W, kW or MW, not {given!r}")
        return POWER_EXPONENTS[given.lower()]
    if column.unit == "%":
        raise table.error(
            "power in per cent does not say how large the turbine is; give it in kW", column=column
        )
    if stated := units.stated_unit(table, column, POWER_EXPONENTS, cure, strict=False):
        return POWER_EXPONENTS[stated]
    # Real rotors give 50 to 1,500 W for each square metre, and real farms use 50 kW to 30 MW.
    # Either range is narrower than the step between two units. Without a rotor, 3 may be a small
    # turbine in kW or a large one in MW.
    area = math.pi / 4 * diameter_m * diameter_m if diameter_m else None
    low, high = (0.05 * area, 1.5 * area) if area else (50.0, 30_000.0)
    for unit in ("W", "kW", "MW") if area else ("W", "kW"):
        if low <= peak * 10.0 ** POWER_EXPONENTS[unit.lower()] <= high:
            say(
                table.where,
                f"power has no unit and peaks at {peak:g}, so it was read as {unit}. Otherwise"
                f" {cure}",
            )
            return POWER_EXPONENTS[unit.lower()]
    raise table.error(
        f"power has no unit, and its peak of {peak:g} does not tell; {cure}",
        table.header_line,
        column,
    )
