"""The unit that a map states for its values or for its axes. PROJ knows the units of length."""

import re
from functools import cache
from typing import TYPE_CHECKING

from layoutbench.formats.columns import unit_of

if TYPE_CHECKING:
    from pyproj.database import Unit

_LONGEST = 24  # characters of a unit that results name
_SPELLINGS = {
    r"\bfeet\b": "foot",
    r"\b(ft ?us|foot us|us ?ft|(us )?survey (foot|ft))\b": "us survey foot",
    r"(?<=[a-z]{3})s\b": "",  # the plural
    r"meter\b": "metre",
}
_ORDINARY_WORDS = {"in", "ch", "chain", "link"}
_NO_LENGTH = re.compile(r"(?i)[/^*·²³€$£]|[a-z]-\d\b|\b(per|eur|usd)\b")
_DISTANCE = re.compile(r"(?i)(?<![a-z\d])\d+[ _]?(m|km|ft)(?![a-z])")  # as in "speed at 100 m"
_MULTIPLE_OF_A_METRE = re.compile(r"(\d+\.?\d*) ?(m|metres?|meters?)")  # as pyproj writes a foot
_BRACKETS = re.compile(r"\[([^\][]*)\]|\(([^()]*)\)")
_NO_UNIT = re.compile(r"(?i)|1|-+|none|unknown|unspecified|unitless|dimensionless")


def _words(text: str) -> list[str]:
    plain = " ".join(re.findall(r"[a-z\d]+", text.lower()))
    for pattern, usual in _SPELLINGS.items():
        plain = re.sub(pattern, usual, plain)
    return plain.split()


@cache
def _lengths() -> dict[tuple[str, ...], "Unit"]:
    """By the words of their names and of their symbols."""
    import pyproj

    return {
        tuple(_words(name)): unit
        for unit in pyproj.get_units_map(category="linear").values()
        for name in (unit.name, unit.proj_short_name)
        if name and name not in _ORDINARY_WORDS
    }


def _length_named_in(text: str) -> "Unit | None":
    """The unit of length with the longest name in a text such as `feet below MLLW`."""
    if not text or _NO_LENGTH.search(text):
        return None
    words = _words(_DISTANCE.sub(" ", text[:200]))
    for size in range(len(words), 0, -1):
        for start in range(len(words) - size + 1):
            if unit := _lengths().get(tuple(words[start : start + size])):
                return unit
    return None


def metres_in(unit: str) -> float | None:
    """The length of a unit, or None if it is no known unit of length."""
    if multiple := _MULTIPLE_OF_A_METRE.fullmatch(unit):
        return float(multiple[1]) or None
    length = _length_named_in(unit)
    return length.conv_factor if length else None


def named(text: object) -> str:
    """A stated unit as results name it. It is empty if the text names none."""
    unit = " ".join(str(text or "").split())
    if not _MULTIPLE_OF_A_METRE.fullmatch(unit) and (length := _length_named_in(unit)):
        is_usual = length.proj_short_name in ("mm", "cm", "dm", "m", "km", "ft")
        return str(length.proj_short_name if is_usual else length.name)
    is_fit = unit.isprintable() and len(unit) <= _LONGEST and not _NO_UNIT.fullmatch(unit)
    return unit if is_fit else ""


def in_title(title: str) -> str:
    """The unit in a title such as `depth (ft)`, `depth_ft` or `cost [EUR]`, or else nothing."""
    for square, rounded in _BRACKETS.findall(title):
        text = square or rounded
        is_unit = square or unit_of(text) or metres_in(text) or _NO_LENGTH.search(text)
        if is_unit and not _DISTANCE.search(text):
            return named(text)
    length = _length_named_in(title)
    return named(length.name) if length else ""
