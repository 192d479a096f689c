"""FLORIS files: a turbine of version 3 or 4, and the layout in a main input file."""

import numpy as np

from layoutbench.errors import warn
from layoutbench.formats.curves import (
    STANDARD_DENSITY,
    Rotor,
    TurbineKeys,
    ct_curve,
    curves,
    generator_efficiency,
    say_how_cp_is_read,
    warn_of_unused_efficiency,
)
from layoutbench.formats.document import Node
from layoutbench.formats.layout_file import Attribute, Points
from layoutbench.formats.source import quote

# With no yaw and no set point, these follow the table.
_PLAIN_OPERATION = ("", "simple", "cosine-loss")


def is_turbine(root: Node) -> bool:
    return "power_thrust_table" in root or "power_thrust_data_file" in root


def is_layout(root: Node) -> bool:
    return "layout_x" in root.get("farm")


def turbine(root: Node, air_density: float | None, diameter_m: float | None) -> TurbineKeys:
    """The keys of a FLORIS turbine.

    Version 4 has power in kW, and `thrust_coefficient`. Version 3 has Cp under the name `power`,
    and `thrust`.
    """
    table = root.get("power_thrust_table")
    if root.get("multi_dimensional_cp_ct").text().lower() == "true" or "wind_speed" not in table:
        raise root.error(
            "is a FLORIS turbine whose curves depend on further conditions and stand in another"
            " file. Save the curve for one condition as a table of `speed, power [kW], ct`"
        )
    found: TurbineKeys = {"name": root.get("turbine_type").text()}
    for key, name in (("diameter_m", "rotor_diameter"), ("hub_height_m", "hub_height")):
        found[key] = root[name].positive() if name in root else None
    speeds, power = table.pair("wind_speed", "power").T
    is_version_3 = "thrust" in table
    ct = table.pair("wind_speed", "thrust" if is_version_3 else "thrust_coefficient")[:, 1]
    stated = table.get("ref_air_density") or root.get("ref_density_cp_ct")
    density = stated.positive() if stated else STANDARD_DENSITY
    if is_version_3:
        if power.max(initial=0) > 1:
            raise table["power"].error(
                "must be Cp beside `thrust`; for kW, name that `thrust_coefficient`"
            )
        rotor = Rotor(
            diameter_m or root["rotor_diameter"].positive(),
            air_density or density,
            generator_efficiency(root, table),
        )
        say_how_cp_is_read(table, rotor)
        # FLORIS 3 interpolates the power at the rows, and not Cp.
        found |= curves(table, speeds, rotor.unlimited_power_kw(speeds, power))
    else:
        found |= curves(table, speeds, power)
        warn_of_unused_efficiency(root, table)
        if (air_density or STANDARD_DENSITY) != density:
            warn(
                f"{table}: the curves hold for air density {density:g} kg/m3, and are not corrected"
                " to any other"
            )
    if (operation := root.get("operation_model").text()) not in _PLAIN_OPERATION:
        warn(
            f"{root}: the operation model {quote(operation)} is not modelled; the turbine follows"
            " its table"
        )
    corrects_for_tilt = root.get("correct_cp_ct_for_tilt").text().lower() == "true"
    if "floating_tilt_table" in root and corrects_for_tilt:
        warn(f"{root}: the tilt of a floating turbine is not modelled")
    return found | ct_curve(table, speeds, ct)


def points(root: Node) -> Points:
    """The turbines of a main input file. One type in the list stands for all."""
    farm = root["farm"]
    xy = farm.pair("layout_x", "layout_y")
    types = [item.text() or item.get("turbine_type").text() for item in farm.get("turbine_type")]
    if len(types) not in (0, 1, len(xy)):
        raise farm["turbine_type"].error(
            f"needs one type, or one for each of the {len(xy)} turbines"
        )
    return Points(
        xy, None, [Attribute("turbine_type", np.resize(types, len(xy)).tolist())] if types else []
    )
