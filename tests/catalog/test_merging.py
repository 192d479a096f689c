"""Which keys an entry keeps of those that it inherits. No file is read and no kernel runs."""

import pytest

from layoutbench.catalog.merging import lay_over
from layoutbench.errors import InputError

ROSE = {"directions_deg": [0, 180], "frequency": [0.5, 0.5]}
WEIBULL = ROSE | {"kind": "weibull", "scale_ms": [9, 8], "shape": [2, 2]}
SAMPLING = {"step_deg": 5, "bin_ms": 2, "interpolate": "linear", "north": "grid"}
RULES = {"cell_m": 500, "exclusions": ["road.csv"], "crs": "EPSG:32632", "setback_m": 50}
CIRCLE = {"circle": {"x": 5, "radius_m": 900}}
GRID = {"rows": 3, "columns": 4, "cell_m": 200}
CUBIC = {"factor": 0.3, "cut_in_ms": 3}
CABLE, NOISE = {"name": "cable", "max": 9}, {"name": "noise", "max": 45}


@pytest.mark.parametrize(
    ("table", "old", "new", "kept"),
    [
        ("wind", {"file": "a.csv", "sheet": 2, "height_m": 10} | SAMPLING, {"file": "b"}, SAMPLING),
        ("wind", WEIBULL | {"levels": [], "roughness_m": 1}, {"file": "b"}, {"roughness_m": 1}),
        ("wind", {"file": "a.csv", "shear_exponent": 0.2}, ROSE, {"shear_exponent": 0.2}),
        ("wind", {"file": "a.csv", "bin_ms": 1}, {"kind": "map"}, {"bin_ms": 1}),
        ("wind", {"roughness_m": 1}, {"file": "b", "shear_exponent": 0.2}, {}),
        ("wind", {"file": "a.csv", "shear_exponent": 0.2}, {"roughness_m": 1}, {"file": "a.csv"}),
        ("wind", WEIBULL, {"frequency": [0.2, 0.8]}, WEIBULL),
        ("wind", WEIBULL, {"speeds_ms": [8]}, ROSE),
        ("wind", ROSE | {"kind": "table", "speeds_ms": [8]}, {"scale_ms": [9, 8]}, ROSE),
        ("site", {"file": "a", "layer": "x", "spacing_d": 3}, {"file": "b"}, {"spacing_d": 3}),
        ("site", CIRCLE | RULES, {"parcels": []}, RULES),
        ("site", {"file": "a", "spacing_m": 300}, CIRCLE, {"spacing_m": 300}),
        ("site", CIRCLE | {"spacing_m": 300}, {"spacing_d": 3}, CIRCLE),
        ("site", CIRCLE | {"spacing_d": 3}, {"spacing_m": 300}, CIRCLE),
        ("site", CIRCLE | RULES, {"rows": 3}, {}),
        ("site", GRID, CIRCLE, {}),
        ("site", GRID, {"rows": 5}, GRID),
        ("wake", {"model": "jensen", "k": 0.04}, {"model": "gaussian"}, {}),
        ("wake", {"model": "jensen", "k": 0.04}, {"model": "jensen"}, {"k": 0.04}),
        ("wake", {"model": "jensen", "k": 0.04}, {"roughness_m": 0.3}, {"model": "jensen"}),
        ("wake", {"roughness_m": 0.3, "sum": "linear"}, {"k": 0.04}, {"sum": "linear"}),
        ("farm_model", {"name": "a", "ti": 0.1}, {"name": "b"}, {}),
        ("farm_model", {"name": "a", "ti": 0.1}, {"ti": 0.2}, {"name": "a"}),
        ("options", {"size": 1, "seed": 2}, {"file": "b", "rows": 3}, {"size": 1, "seed": 2}),
        ("options", {"file": "a", "size": 1}, {"file": "b"}, {"size": 1}),
        ("scaling", {"best": [1], "worst": [0]}, {"best": [2]}, {"worst": [0]}),
        ("paper", {"terms": "a", "statistic": "b"}, {"terms": "c"}, {"statistic": "b"}),
        ("turbine", {"file": "a.wtg", "hub_height_m": 90}, {"file": "b.wtg"}, {}),
        ("turbine", {"file": "a.wtg"}, {"hub_height_m": 90}, {"file": "a.wtg"}),
    ],
)
def test_the_inherited_keys_that_still_hold(table, old, new, kept):
    assert lay_over({table: old}, {table: new}) == {table: kept | new}


def test_a_circle_is_changed_key_by_key():
    site = lay_over({"site": CIRCLE}, {"site": {"circle": {"radius_m": 1}}})["site"]
    assert site == {"circle": {"x": 5, "radius_m": 1}}


def test_a_value_that_is_no_table_replaces_the_old_one():
    assert lay_over({"scaling": {"best": [1]}}, {"scaling": None}) == {"scaling": None}
    assert lay_over({}, {"wind": ROSE}) == {"wind": ROSE}


def test_substations_that_go_with_the_old_shape_are_named(caplog):
    old = {"site": CIRCLE | {"substations": [[0, 0]]}}
    lay_over(old, {"site": {"spacing_d": 3}})
    lay_over(old, {"site": {"file": "b", "substations": [[1, 1]]}})
    lay_over({"options": {"substations": 1}, "wake": {"substations": 1}}, {"wake": {"model": "b"}})
    assert not caplog.text
    assert lay_over(old, {"site": {"file": "b"}}) == {"site": {"file": "b"}}
    assert "substations are left out" in caplog.text


@pytest.mark.parametrize(("table", "key"), [("wind", "bin_ms"), ("site", "spacing_d")])
def test_a_toml_files_own_key_replaces_an_inherited_one(tmp_path, table, key):
    (path := tmp_path / "new.toml").write_text(f"{key} = 2\nsheet = 1")
    old, new = {"file": "a", key: 1}, {"file": str(path)}
    assert lay_over({table: old}, {table: new}) == {table: new}
    assert lay_over({table: old}, {table: new | {key: 3}})[table][key] == 3
    assert lay_over({"options": old}, {"options": new})["options"][key] == 1


@pytest.mark.parametrize(
    ("old", "new", "merged"),
    [
        (CUBIC, {"factor": 0.4}, {"factor": 0.4, "cut_in_ms": 3}),
        (CUBIC, {"cut_in_ms": 4}, {"factor": 0.3, "cut_in_ms": 4}),
        (CUBIC, {"power_kw": [1]}, {"kind": "table", "power_kw": [1]}),
        (CUBIC, {"kind": "ramp"}, {"kind": "ramp"}),
        ({"power_kw": [1]}, {"factor": 0.4}, {"kind": "cubic", "factor": 0.4}),
        ({"power_kw": [1]}, {"speeds_ms": [3]}, {"power_kw": [1], "speeds_ms": [3]}),
        (None, {"factor": 0.4}, {"kind": "cubic", "factor": 0.4}),
    ],
)
def test_another_kind_of_power_curve_replaces_the_curve(old, new, merged):
    keys = lay_over({"turbine": {"power": old}}, {"turbine": {"power": new}})
    assert keys == {"turbine": {"power": merged}}


def test_types_are_merged_by_name():
    old = {"tall": {"hub_height_m": 120}, "cheap": {"cost": 0.5}}
    keys = lay_over({"types": old}, {"types": {"tall": {"cost": 2}, "new": {}}})
    assert keys["types"] == old | {"tall": {"hub_height_m": 120, "cost": 2}, "new": {}}


def test_an_objective_keeps_the_parameters_of_its_namesake_in_the_same_place():
    old = [{"name": "profit", "years": 9}, {"name": "lcoe", "years": 9}, {"name": "cable", "a": 1}]
    new = [{"name": "profit"}, {"name": "power"}, {"a": 2}, {"name": "cost"}]
    expected = [old[0], new[1], {"name": "cable", "a": 2}, new[3]]
    assert lay_over({"objective": old}, {"objective": new}) == {"objective": expected}
    assert lay_over({}, {"objective": new}) == {"objective": new}
    assert lay_over({"objective": old}, {}) == {"objective": old}


def test_named_limits_replace_the_list_and_unnamed_ones_change_it():
    old = {"limits": [CABLE, NOISE]}
    least = {"name": "cable", "min": 1}
    assert lay_over(old, {"limits": [least]}) == {"limits": [least]}
    assert lay_over(old, {"limits": [{"max": 5}, {}]}) == {"limits": [CABLE | {"max": 5}, NOISE]}
    assert lay_over(old, {"limits": []}) == {}
    with pytest.raises(InputError, match="there are 2 limits"):
        lay_over(old, {"limits": [{"max": 5}]})


RESULTS = {
    "published": [{"turbines": 26}, {"turbines": 30}, {}],
    "record": "mosetti-a",
    "paper": {"terms": "mosetti"},
    "scaling": {"best": [1, 1], "worst": [0, 0]},
}


@pytest.mark.parametrize(
    "change",
    [
        *({key: {"a": 1}} for key in ("turbine", "wind", "wake", "farm_model", "site", "options")),
        *({key: [CABLE]} for key in ("objective", "limits", "fixed")),
        {"types": {"tall": {}}},
        {"choose": ["tall"]},
        {"max_turbines": 9},
    ],
    ids=lambda change: next(iter(change)),
)
def test_another_model_outdates_the_results_and_the_scaling(change):
    assert lay_over(RESULTS | {"title": "A"}, change) == {"title": "A"} | change


def test_results_that_come_with_the_change_hold():
    change = {"wake": {"k": 1}, "scaling": {"best": [2, 2], "worst": [1, 1]}, "published": []}
    assert lay_over(RESULTS, change) == change


def test_a_change_that_leaves_the_model_as_it_is_keeps_the_results():
    base = RESULTS | {"wake": {"k": 1}}
    for change in ({"title": "B"}, {"wake": {"k": 1}}, {"turbines": "free"}):
        assert lay_over(base, change) == base | change
    assert lay_over(base | {"turbines": 26}, {"title": "B"})["record"] == "mosetti-a"


def test_another_count_keeps_only_the_results_of_that_count():
    others = {key: RESULTS[key] for key in ("paper", "scaling")}
    fixed = lay_over(RESULTS, {"turbines": 26})
    assert fixed == others | {"turbines": 26, "published": [{"turbines": 26}]}
    freed = lay_over(RESULTS | {"turbines": 26}, {"turbines": "free"})
    assert freed == others | {"turbines": "free", "published": RESULTS["published"]}
    assert lay_over(RESULTS, {"turbines": 26, "published": [{}]})["published"] == [{}]
    assert lay_over({}, {"turbines": 26}) == {"turbines": 26}
    assert lay_over({"published": ["text"]}, {"turbines": 26})["published"] == []


def test_another_file_replaces_a_type():
    new = {"types": {"tall": {"file": "b.wtg"}}}
    assert lay_over({"types": {"tall": {"hub_height_m": 120}}}, new) == new
