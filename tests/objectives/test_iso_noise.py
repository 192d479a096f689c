"""Noise by ISO 9613-2, and receptors with heights and limits of their own."""

import numpy as np
import pytest
from rich_farms import BASES, SIX, assert_moves_agree, rich_problem
from twins import iso_noise_db

import layoutbench as lb
from layoutbench.objectives.iso9613 import absorption_db_m

HOUSES = [[600, 1200], [2500, 300], [-3000, -2000]]
ISO = {"name": "noise", "model": "iso9613", "receptors": HOUSES}


def on_the_six(**keys):
    site = {"circle": {"radius_m": 1500}}
    return lb.evaluate("iea37-16", SIX, turbine={"hub_height_m": 70}, turbines=6, site=site, **keys)


def levels(found):
    return [row["level_db"] for row in found["receptors"]]


@pytest.mark.parametrize(
    ("keys", "expected", "within"),
    [
        ({"ground": 0}, [42.912813, 36.080643, 25.879960], 1e-6),
        ({}, [41.032618, 34.080012, 23.023745], 1e-6),
        ({"ground": 1}, [39.254788, 32.215828, 20.473762], 1e-6),
        ({"model": "hemisphere"}, [41.38, 32.44, 11.88], 0.005),
    ],
)
def test_the_reference_farm(keys, expected, within):
    """The values for ISO 9613-2 are those of PyWake's ISONoiseModel."""
    found = on_the_six(objective=ISO | keys)
    assert levels(found) == pytest.approx(expected, abs=within)
    assert found["objective"] == pytest.approx(expected[0], abs=within)
    assert found["loudest_receptor"] == "1"


def test_the_absorption_of_the_air():
    expected = [0.121, 0.406, 1.038, 1.924, 3.658, 9.701, 33.058, 118.380]
    assert 1000 * absorption_db_m(10, 70) == pytest.approx(expected, abs=5e-4)


@pytest.mark.peer("py_wake")
def test_other_air_ground_heights_and_spectra_agree_with_pywake():
    from py_wake.noise_models.iso import ISONoiseModel

    spectrum = np.array([85.0, 93, 97, 99, 98, 95, 90, 80])
    octaves = np.array([63, 125, 250, 500, 1000, 2000, 4000, 8000])
    model = ISONoiseModel(*np.array(SIX, float).T, 70, octaves, np.tile(spectrum, (6, 1)))
    expected = model(
        *np.array(HOUSES, float).T, 1.5, patm=101325, Temp=25, RHum=40, ground_type=0.8
    )
    keys = {"temperature_c": 25, "humidity_percent": 40, "ground": 0.8, "receptor_height_m": 1.5}
    power = {"spectrum_db": spectrum, "sound_power_db": 10 * np.log10(sum(10 ** (spectrum / 10)))}
    assert levels(on_the_six(objective=ISO | keys | power)) == pytest.approx(expected[0].ravel())


@pytest.mark.parametrize("base", BASES)
def test_moves_agree_with_the_twin(base):
    """Nine houses need a second vector. The twin's table of absorption has only three decimals."""
    houses = np.random.default_rng(1).uniform(-3000, 3000, (9, 2))
    heights, power = np.linspace(1.5, 9, 9), {"main": 105.0, "tall": 107.5}
    keys = {"receptors": houses, "receptor_height_m": heights, "sound_power_db": power}

    def twin(layout):
        sources = layout.xy, layout.hub_height_m, [power[name] for name in layout.types]
        return max(iso_noise_db(*sources, *each) for each in zip(houses, heights, strict=True))

    assert_moves_agree(rich_problem(base, ISO | keys), twin, rel=5e-5)


FILE = """
    name,x,y,height_m,limit_db
    The <Mill>,600,1200,,45
    Rectory,2500,300,1.5,33
    Barn,-3000,-2000,0,
"""


def test_each_house_has_its_own_height_and_limit(write):
    limit = ISO | {"receptors": write("houses.csv", FILE), "max": 40}
    found = on_the_six(limits=[limit])
    expected = [
        iso_noise_db(SIX, [70] * 6, [105] * 6, house, height)
        for house, height in zip(HOUSES, (4, 1.5, 0), strict=True)
    ]
    assert levels(found) == pytest.approx(expected, abs=2e-3)
    assert [row["limit_db"] for row in found["receptors"]] == [45, 33, 40]
    assert [row["over_limit"] for row in found["receptors"]] == [False, False, False]
    assert found["feasible"] and found["loudest_receptor"] == "The <Mill>"
    assert found["limit_values"] == pytest.approx([41.032618])

    write("houses.csv", FILE.replace(",33", ",31"))
    (violation,) = on_the_six(limits=[limit])["violations"]
    assert violation.endswith("above the limit of 31 dB(A), at receptor Rectory")
    assert f"noise is {levels(found)[1]:.6g} dB(A)" in violation


def test_a_search_keeps_each_houses_limit(write, cli):
    write("houses.csv", "x,y,limit_db\n1700,0,37\n-1700,0,45\n")
    write(
        "a.toml",
        'use = "iea37-16"\nturbines = 8\n'
        'limits = [{ name = "noise", model = "iso9613", receptors = "houses.csv" }]',
    )
    found = lb.solve("a.toml", budget=2000)
    sources = np.column_stack([found["x"], found["y"]]), [110] * 8, [105] * 8
    assert found["feasible"] and iso_noise_db(*sources, (1700, 0)) < 37.001
    assert 37 < iso_noise_db(*sources, (-1700, 0)) < 45
    assert "at receptor 1, and must be at most 37" in cli("solve a.toml --budget 2000")


def test_a_picture_has_every_limit():
    limits = [ISO | {"max": 43}, ISO | {"receptors": [[0, -1500]], "max": 35}]
    figure = lb.plot_layout("iea37-16", SIX, limits=limits)
    labels = {text.get_text() for text in figure.legends[0].get_texts()}
    assert {"limit, 43 dB(A)", "limit, 35 dB(A)"} <= labels


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"model": "hemisphere", "ground": 0.3}, 'ground is a key of model = "iso9613"'),
        ({"absorption_db_m": 0.003}, 'absorption_db_m is a key of model = "hemisphere"'),
        ({"model": "iso"}, "'hemisphere' or 'iso9613'"),
        ({"spectrum_db": [1, 2, 3]}, "spectrum_db"),
        ({"receptor_height_m": [1, 2]}, "2 values for 3 receptors"),
        ({"receptor_limit_db": [40, None, 45]}, "receptor 2 has no limit of its own"),
    ],
)
def test_bad_input_is_refused(keys, words):
    with pytest.raises(lb.InputError, match=words):
        lb.get_problem("iea37-16", limits=[ISO | keys])


def test_a_spectrum_of_levels_without_its_sound_power_gets_a_warning():
    (warning,) = on_the_six(objective=ISO | {"spectrum_db": [90] * 8})["warnings"]
    assert "spectrum_db sums to 99.0 dB" in warning
