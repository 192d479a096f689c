"""WAsP turbine files (.wtg): XML with a table of power and Ct for each air density."""

import re
from collections import Counter
from xml.etree.ElementTree import Element

import numpy as np

from layoutbench.formats.curves import (
    STANDARD_DENSITY,
    TurbineKeys,
    clip_to_operating_range,
    curves,
)
from layoutbench.formats.document import parse_xml
from layoutbench.formats.source import MAX_DOCUMENT_MB, Source, quote, say
from layoutbench.formats.spelling import number, times_ten_to


def read(source: Source, air_density: float | None, mode: str | int | None) -> TurbineKeys:
    root = parse_xml(source, source.content(MAX_DOCUMENT_MB))
    tables = _below(root, "PerformanceTable")
    if not tables:
        raise source.error("has no PerformanceTable; export the turbine from WAsP as .wtg again")
    table = _chosen(source, tables, air_density, mode)
    keys = ("WindSpeed", "PowerOutput", "ThrustCoEfficient")
    points = _below(table, "DataPoint")
    if len(points) < 2:
        raise source.error("the PerformanceTable needs at least two DataPoint elements; add them")
    has_ct = any(_attribute(point, keys[2]) for point in points)
    rows = [
        [
            _number(source, _attribute(point, key), f"{key} of DataPoint {index}")
            for key in keys[: 2 + has_ct]
        ]
        for index, point in enumerate(points, 1)
    ]
    speeds, watts, *ct = clip_to_operating_range(
        source, np.array(sorted(rows)), *_limits(source, table)
    ).T
    found = curves(source, speeds, times_ten_to(watts, -3), *ct)
    found["name"] = _attribute(root, "Description") or source.path.stem
    # WAsP writes 0 for a size that it does not know.
    if diameter := _attribute(root, "RotorDiameter"):
        found["diameter_m"] = _number(source, diameter, "RotorDiameter") or None
    if heights := [
        text for element in _below(root, "Height") if (text := (element.text or "").strip())
    ]:
        found["hub_height_m"] = _number(source, heights[0], "Height") or None
        if len(heights) > 1:
            say(
                source,
                f"suggests {len(heights)} hub heights; the first holds unless you"
                f" {source.cure('hub_height_m')}",
            )
    return found


def _below(element: Element, name: str) -> list[Element]:
    return [
        child for child in element.iter() if child.tag.rpartition("}")[2].lower() == name.lower()
    ]


def _attribute(element: Element, name: str) -> str:
    return next(
        (value.strip() for key, value in element.items() if key.lower() == name.lower()), ""
    )


def _number(source: Source, text: str, what: str) -> float:
    value = number(text)
    if value is None:
        raise source.error(
            f"{what} is {quote(text) if text else 'missing'}; put a finite number there"
        )
    return value


def _chosen(
    source: Source, tables: list[Element], air_density: float | None, mode: str | int | None
) -> Element:
    """The table of the wanted mode that is nearest to the air density.

    With no mode given, the first that is.
    """
    stated = [_attribute(table, "AirDensity") for table in tables]
    densities = [
        _number(source, text, "AirDensity") if text else STANDARD_DENSITY for text in stated
    ]
    mode_of = _modes(tables, densities)
    modes = list(dict.fromkeys(mode_of))
    wanted = modes if mode is None else [_mode_named(source, modes, mode)]
    target = air_density or STANDARD_DENSITY
    candidates = [index for index, name in enumerate(mode_of) if name in wanted]
    best = min(candidates, key=lambda index: abs(densities[index] - target))
    if len(modes) > 1:
        others = ", ".join(quote(name) for name in modes[:20] if name != mode_of[best])
        cure = f". For another, {source.cure('mode')} to one of {others}" if mode is None else ""
        say(source, f"using the mode {quote(mode_of[best])}{cure}")
    other_densities = mode_of.count(mode_of[best]) - 1
    if other_densities or densities[best] != target:
        message = f"using the table for air density {densities[best]:g} kg/m3"
        if densities[best] != target:
            message += f", the nearest to {target:g}"
        if other_densities and air_density is None:
            message += f". For one of the other {other_densities}, {source.cure('air_density')}"
        say(source, message)
    return tables[best]


def _modes(tables: list[Element], densities: list[float]) -> list[str]:
    """The operating mode of each table. A file has several if an air density comes twice."""
    comments = [
        " ".join("".join(each.text or "" for each in _below(table, "Comments")).split())
        for table in tables
    ]
    if len(set(densities)) == len(tables):
        return comments[:1] * len(tables)
    if all(comments) and len(set(zip(comments, densities, strict=True))) == len(tables):
        return comments
    seen: Counter[float] = Counter()
    names = []
    for density in densities:
        seen[density] += 1
        names.append(f"mode {seen[density]}")
    return names


def _mode_named(source: Source, modes: list[str], mode: str | int) -> str:
    """By its whole name or some of its words.

    A number is that in names like `Mode 2`, or else counts from 1.
    """
    wanted = str(mode).strip()
    if wanted.isdecimal() and any(re.search(r"(?i)\bmode \d", name) for name in modes):
        wanted = f"mode {wanted}"
    elif wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(modes):
        return modes[int(wanted) - 1]
    found = [name for name in modes if name.casefold() == wanted.casefold()]
    found = found or [
        name for name in modes if re.search(rf"(?i)(?<!\w){re.escape(wanted)}(?!\w)", name)
    ]
    if len(found) != 1:
        choices = (
            f"choose from {', '.join(map(quote, modes[:20]))}"
            if len(modes) > 1
            else "it has only one"
        )
        raise source.error(
            f"has {'several modes like' if found else 'no mode'} {mode!r}; {choices}"
        )
    return found[0]


def _limits(source: Source, table: Element) -> tuple[float | None, float | None]:
    """The cut-in and cut-out speeds, where the table states them."""
    strategy = next(iter(_below(table, "StartStopStrategy")), table)
    texts = {key: _attribute(strategy, key) for key in ("LowSpeedCutIn", "HighSpeedCutOut")}
    cut_in, cut_out = (_number(source, text, key) if text else None for key, text in texts.items())
    return cut_in, cut_out
