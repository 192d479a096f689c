"""Keys of windIO that are not used get a warning, and parts of a system can be replaced."""

import json

import pytest

from layoutbench.api.lookup import definition_of
from layoutbench.catalog.entries import Catalog
from layoutbench.errors import WARNING, InputError
from layoutbench.formats import read_system, read_turbine

POWER = {"power_wind_speeds": [2, 12, 30], "power_values": [0, 2e6, 2e6]}
CT = {"Ct_wind_speeds": [2, 30], "Ct_values": [0.8, 0.8]}
TURBINE = {
    "hub_height": 100,
    "rotor_diameter": 90,
    "performance": {"power_curve": POWER, "Ct_curve": CT},
}
RESOURCE = {
    "wind_direction": [270],
    "wind_speed": [8],
    "probability": {"data": [1], "dims": ["wind_direction"]},
}
SYSTEM = {
    "site": {
        "boundaries": {"circle": {"center": {"x": 0, "y": 0}, "radius": 900}},
        "energy_resource": {"wind_resource": RESOURCE},
    },
    "wind_farm": {"layouts": {"coordinates": {"x": [0, 500], "y": [0, 0]}}, "turbines": TURBINE},
    "optimisation": {"constraints": {"minimum_spacing": {"radius": 333}}},
}
AT_TURBINE = "wind_farm.turbines"
AT_PERFORMANCE = f"{AT_TURBINE}.performance"
AT_WIND = "site.energy_resource.wind_resource"


@pytest.fixture
def system(save):
    """Write the system, with other values at some dotted paths."""

    def write(changes, name="system.yaml"):
        root = json.loads(json.dumps(SYSTEM))
        for path, value in changes.items():
            *parents, key = path.split(".")
            table = root
            for parent in parents:
                table = table.setdefault(parent, {})
            table[key] = value
        return save(json.dumps(root).replace('"ABSENT"', "!include absent.yaml "), name)

    return write


def warnings(caplog):
    return [message for message in caplog.messages if message.startswith(WARNING)]


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({f"{AT_TURBINE}.generator_efficiency": 0.9}, "taken to be electrical"),
        ({f"{AT_TURBINE}.cutout_wind_speed": 20}, "'cutout_wind_speed'"),
        ({f"{AT_PERFORMANCE}.availability": 0.97}, "'availability'"),
        ({f"{AT_PERFORMANCE}.power_curve.air_density": 1.1}, "'air_density'"),
        ({f"{AT_PERFORMANCE}.rated_power": 1.5e6}, "rated_power: is not used"),
        ({f"{AT_PERFORMANCE}.rated_wind_speed": 10}, "stands for 1,600 kW"),
        ({"wind_farm.losses": 0.1}, "'losses'"),
        ({"wind_farm.layouts.yaw": [0, 20]}, "'yaw'"),
        ({"wind_farm.layouts.coordinates.z": [0, 40]}, "differences in z"),
        ({f"{AT_WIND}.density": {"data": 1.1}}, "density: is not used"),
        ({f"{AT_WIND}.operating": {"data": [1, 0]}}, "'operating'"),
        ({f"{AT_WIND}.wind_speed": {"data": [8], "units": "knots"}}, "'knots' is not converted"),
        ({f"{AT_WIND}.shear": {"alpha": 0.1, "h_ref": 50, "veer": 3}}, "'veer'"),
        (
            {f"{AT_WIND}.shear": {"alpha": 0.1, "h_ref": 50}, f"{AT_WIND}.reference_height": 80},
            "h_ref: is not used",
        ),
        (
            {f"{AT_WIND}.{key}": 1 for key in ("sector_probability", "weibull_k")}
            | {f"{AT_WIND}.weibull_a": 8},
            "'probability'",
        ),
        ({"site.energy_resource.reference_height": 10}, "move it under `wind_resource`"),
        ({"site.elevation": {"z": [1, 2]}}, "elevation"),
        ({"attributes.analysis.blockage_model.name": "Rathmann"}, "'Rathmann'"),
    ],
)
def test_what_is_left_out_stands_out(system, caplog, changes, named):
    read_system(system(changes))
    (warning,) = warnings(caplog)
    assert named in warning


def test_harmless_keys_get_no_warning(system, caplog):
    harmless = {
        f"{AT_TURBINE}.TSR": 8,
        f"{AT_TURBINE}.generator_efficiency": 1,
        f"{AT_PERFORMANCE}.rated_power": 2e6,
        f"{AT_WIND}.wind_speed": {"data": [8], "units": "m s-1"},
        "wind_farm.name": "farm",
        "site.bathymetry": {"depth": [30]},
        "attributes.analysis.run_type": "simulate",
    }
    read_system(system(harmless))
    assert not warnings(caplog)


def test_floris_4_has_electrical_power(save, caplog):
    table = {"wind_speed": [4, 10], "power": [0, 900], "thrust_coefficient": [0.9, 0.7]}
    text = json.dumps({"generator_efficiency": 0.9, "power_thrust_table": table})
    assert read_turbine(save(text, "a.yaml")).rated_kw == 900
    assert "generator_efficiency: is not used" in warnings(caplog)[0]


def load(path, **changes):
    return definition_of(path, changes, Catalog.around(path))


@pytest.mark.parametrize("shear", [0.25, {"data": 0.25, "dims": []}])
@pytest.mark.parametrize(("height", "speed", "note"), [(25, 8 * 4**0.25, "25 m"), (None, 8, "hub")])
def test_shear_as_one_number(system, caplog, shear, height, speed, note):
    found = load(system({f"{AT_WIND}.shear": shear, f"{AT_WIND}.reference_height": height}))
    assert (found.wind.mean_speed_ms, found.shear.exponent) == pytest.approx((speed, 0.25))
    assert f"from the wind at {note}" in caplog.text


@pytest.mark.parametrize(
    ("key", "path", "value", "cause"),
    [
        ("turbine", AT_TURBINE, None, "defines no turbine"),
        ("turbine", AT_TURBINE, {"name": "secret"}, "`performance` is missing"),
        ("turbine", AT_TURBINE, "ABSENT", "absent.yaml: no such file"),
        ("wind", "site.energy_resource", None, "`wind_resource` is missing"),
        ("wind", "site.energy_resource", "ABSENT", "absent.yaml: no such file"),
        ("wind", f"{AT_WIND}.probability.data", [0.5], "sum to 0.5"),
        ("boundary", "site.boundaries", None, "`boundaries` is missing"),
        ("boundary", "site.boundaries.circle.radius", None, "`radius` is missing"),
    ],
)
def test_a_part_must_be_whole_unless_it_is_replaced(system, key, path, value, cause):
    whole, partial = system({}), system({path: value}, "partial/system.yaml")
    with pytest.raises(InputError, match=cause):
        load(partial)
    assert load(partial, **{key: whole}).fingerprint == load(whole).fingerprint


def test_parts_are_replaced_through_another_entry_and_by_numbers(system, save):
    system({AT_TURBINE: None, "site": None})
    entry = save('system = "system.yaml"', "base.toml")
    power = {"speeds_ms": [3, 12], "power_kw": [0, 2500]}
    found = load(
        entry,
        turbine={"power": power, "ct": 0.7, "diameter_m": 95},
        wind={"directions_deg": [90], "speeds_ms": [7], "frequency": [[1]]},
        site={"circle": {"radius_m": 700}},
    )
    assert (found.turbine.rated_kw, found.wind.mean_speed_ms) == (2500, 7)
    assert (found.site.boundary.circle.radius_m, found.site.spacing_m) == (700, 333)


def test_the_wind_is_read_at_the_hub_of_the_replacing_turbine(system, save):
    levels = {
        "wind_direction": [0],
        "height": [50, 100, 200],
        "sector_probability": 1,
        "weibull_k": 2,
        "weibull_a": {"data": [5, 8, 9], "dims": ["height"]},
    }
    path = system({AT_TURBINE: None, AT_WIND: levels})
    found = load(path, turbine=save(json.dumps(TURBINE), "turbine.yaml"))
    assert found.wind.scale_ms.tolist() == [8]


def test_shear_outlives_a_wind_that_is_not_whole(system):
    path = system({AT_WIND: {"shear": {"alpha": 0.3, "h_ref": 50}}})
    wind = {"directions_deg": [90], "speeds_ms": [7], "frequency": [[1]], "height_m": 25}
    assert load(path, wind=wind).wind.mean_speed_ms == pytest.approx(7 * 4**0.3)


def test_one_of_several_types_may_not_be_broken(system):
    with pytest.raises(InputError, match="`performance` is missing"):
        load(system({"wind_farm.turbine_types": {"1": {"name": "other"}}}))
