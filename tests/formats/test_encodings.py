"""Bytes become the same text in each encoding that people save, or the error names `encoding`."""

import pytest

from layoutbench.catalog.entries import read_toml
from layoutbench.errors import InputError
from layoutbench.formats import read_turbine
from layoutbench.formats.source import opened

TABLE = "name;x;y\nHøje;1200,5;300\nSüd;1700;350\n"
WTG = """<?xml version="1.0" encoding="{}"?>
<WindTurbineGenerator Description="{}" RotorDiameter="80"><PerformanceTable AirDensity="1.225">
<DataPoint WindSpeed="4" PowerOutput="66000" ThrustCoEfficient="0.8"/>
<DataPoint WindSpeed="25" PowerOutput="2e6" ThrustCoEfficient="0.1"/>
</PerformanceTable></WindTurbineGenerator>"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_unicode_is_read_without_a_note(save, caplog, encoding):
    assert opened(save(TABLE, encoding=encoding)).text() == TABLE
    assert not caplog.text


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le", "utf-16-be"])
def test_a_guessed_encoding_is_named(save, caplog, encoding):
    assert opened(save(TABLE, encoding=encoding)).text() == TABLE
    assert encoding.replace("-", "_") in caplog.text and "`encoding`" in caplog.text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("ws,wd\n8.2,114\n−999,200\n", "utf-8"),
        ("É1\t10\t20\nÉ2\t30\t40\n", "utf-8"),
        ("É1\t10\t20\nÉ2\t30\t400\n", "cp1252"),
        ("".join(f"{degrees}°;3\n" for degrees in range(0, 360, 10)), "cp1252"),
    ],
)
def test_text_that_looks_like_no_language(save, text, encoding):
    assert opened(save(text, encoding=encoding)).text() == text


def test_the_key_decides_unless_the_file_has_a_byte_order_mark(save):
    text = "name,x,y\nВЭУ 1,100,200\n"
    for encoding in ("cp1251", "utf-8-sig", "utf-16"):
        assert opened(save(text, encoding=encoding), encoding="cp1251").text() == text
    with pytest.raises(InputError, match="is not ascii text"):
        opened(save(text), encoding="ascii").text()
    with pytest.raises(InputError, match="unknown encoding 'latin-99'"):
        opened(save(text), encoding="latin-99").text()


@pytest.mark.parametrize(
    ("encoding", "name"), [("utf-8", "Høje"), ("utf-16", "Høje"), ("windows-1251", "ВЭУ")]
)
def test_xml_is_read_in_the_encoding_that_it_states(save, encoding, name):
    assert read_turbine(save(WTG.format(encoding, name), "a.wtg", encoding)).name == name


@pytest.mark.parametrize(
    ("stated", "saved", "name"), [("utf-8", "cp1252", "Høje"), ("gbk", "gbk", "风机")]
)
def test_xml_that_its_parser_cannot_decode_needs_the_key(save, stated, saved, name):
    path = save(WTG.format(stated, name), "a.wtg", saved)
    with pytest.raises(InputError, match="`encoding`"):
        read_turbine(path)
    assert read_turbine(path, encoding=saved).name == name


def test_toml_is_unicode(save):
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        assert read_toml(save('title = "Ø°"', "a.toml", encoding)) == {"title": "Ø°"}
    with pytest.raises(InputError, match="save it as UTF-8"):
        read_toml(save('title = "Høje"\n', "a.toml", "cp1252"))
