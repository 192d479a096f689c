"""What a key's field declares holds in a file, in a setting, after a new file and in a fingerprint."""

from pathlib import Path

import pytest

import layoutbench as lb
from layoutbench.catalog.definition import WindSampling
from layoutbench.catalog.entries import Catalog
from layoutbench.catalog.keys import TABLES, WindSettings, rules_of
from layoutbench.catalog.merging import lay_over
from layoutbench.catalog.precision import rounded
from layoutbench.catalog.problems import problem_definition
from layoutbench.catalog.spelling import bare_keys, settings_as_tables

DECLARED = [(table, key, rule) for table in TABLES for key, rule in rules_of(table).items()]


def definition(**keys):
    return problem_definition({"use": "hornsrev"} | keys, Catalog())


@pytest.mark.parametrize(("table", "key", "rule"), DECLARED)
def test_each_key_follows_its_rules(table, key, rule):
    fields = {name for each in TABLES[table] for name in each.model_fields}
    assert set(rule.replaces) <= fields
    assert lay_over({table: dict.fromkeys(rule.replaces)}, {table: {key: 1}}) == {table: {key: 1}}
    assert all(each.key_rules().get(key, rule) == rule for each in TABLES[table])
    if rule.bare:
        assert settings_as_tables({key: 1}, {}) == {table: {key: 1}}
    if table in ("wind", "site"):
        after = lay_over({table: {"file": "old", key: 1}}, {table: {"file": "new"}})
        assert (key in after[table]) == rule.outlives_file


def test_every_setting_of_the_wind_outlives_its_file():
    lasting = {key for key, rule in rules_of("wind").items() if rule.outlives_file}
    assert lasting == WindSettings.model_fields.keys() - {"levels"}  # which hold numbers of wind


def test_the_released_bare_names_keep_their_tables():
    released = {
        "turbine": "diameter_m hub_height_m ct",
        "site": "spacing_m spacing_d cell_m zones setback_m",
        "wind": "step_deg bin_ms height_m speed_column direction_column roughness_m shear_exponent",
        "wake": "sum",
    }
    tables = {key: table for table, keys in released.items() for key in keys.split()}
    assert tables.items() <= bare_keys({}).items()


@pytest.mark.parametrize("key", WindSampling.model_fields)
def test_a_key_of_sampling_reaches_the_definition_after_a_new_file(key):
    Path("new.csv").write_text("direction,frequency,A,k\n0,0.5,10,2.2\n180,0.5,7,1.9\n")
    Path("old.toml").write_text(f'use = "hornsrev"\n[wind]\n{key} = 3')
    inherited = definition(use="old.toml", wind="new.csv")
    assert getattr(inherited, key) == 3
    assert inherited.fingerprint == definition(wind="new.csv", **{key: 3}).fingerprint
    assert inherited.fingerprint != definition(wind="new.csv", **{key: 2}).fingerprint


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [("step_deg", 0.2, "0.25 or more"), ("bin_ms", 0.09, "0.1 or more"), ("bin_ms", 6, "to 5")],
)
def test_the_limits_of_sampling(key, value, words):
    with pytest.raises(lb.InputError, match=f"{key}: .*{words}"):
        definition(**{key: value})


def test_a_plugin_keeps_a_parameter_that_has_a_bare_name():
    @lb.register_objective("named")
    def named(farms, bin_ms=0.0):
        return farms.power_kw

    @lb.register_objective("open")
    def with_keywords(farms, **keywords):
        return farms.power_kw

    for name, key in (("named", "bin_ms"), ("open", "objective.bin_ms")):
        found = definition(objective=name, **{key: 3})
        assert (found.objective, found.bin_ms) == ([{"name": name, "bin_ms": 3}], 1)


def test_a_key_of_another_table_is_refused_under_objective():
    with pytest.raises(lb.InputError, match="unknown key 'step_deg'"):
        definition(**{"objective.step_deg": 3})


def test_only_the_declared_keys_of_an_objective_are_rounded():
    third = 1 / 3
    seabed = {"x": [third], "nodes": [[100 * third]], "on_site": [0.0, third], "factor": third}
    lcoe = {"name": "lcoe", "substations": [[third, 0.0]], "years": third, "foundations": seabed}
    plugin = {"name": "mine", "receptors": [third], "x": [third]}
    coarse = seabed | {"x": [0.333], "nodes": [[33.3333]], "on_site": None}
    assert rounded({"objective": [lcoe], "limits": [plugin]}) == {
        "objective": [lcoe | {"substations": [[0.333, 0.0]], "foundations": coarse}],
        "limits": [plugin | {"receptors": [0.333]}],
    }
