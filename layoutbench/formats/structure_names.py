"""The words by which files name turbines, substations, masts and houses.

A name is free text. `Anholt OSS` is a substation, whereas `OSS1-A3` and `Mast Hill 2` may well be
turbines. All patterns here are over the words of a cell, in lower case and joined by spaces.
"""

import re
from typing import Literal

Kind = Literal["turbine", "substation", "cable end", "mast", "battery", "building", "receptor"]

_STRUCTURES: dict[Kind, str] = {
    "substation": (
        r"sub ?stations?|oss|osp|ohvs|onss|transformers?|trafo|converter"
        r"|(switching|booster|collector) station|grid connection|point of \w*connection"
        r"|umspannwerk|übergabestation|subestaci[oó]n|sous station|poste de livraison"
    ),
    "cable end": r"switch ?(yard|gear)|landfall",
    "mast": (
        r"(met|meteo|wind|mess)? ?masts?|(met|meteo|meteorological|measurement) ?towers?"
        r"|weather station|li ?dars?|so ?dars?|buoys?"
    ),
    "battery": r"bess|battery",
    "building": r"buildings?|accommodation",
}
_TURBINE = r"(wind ?)?turbines?|wtg|wt|wea|wec|t \d+"
_RECEPTOR = r"(noise )?(receptors?|receivers?)|houses?|dwellings?|residences?|immissionsort"
_DETAIL = (
    r"(north|south|east|west)\w*|main|offshore|onshore|platform|station|storage|alpha|beta|gamma"
    r"|existing|planned|new|old|location|position|no|nr|hv|hvac|hvdc|\d+ (m|k ?v)"
)
# The kind comes last in a name, but for details and one number or letter.
_ENDING = rf"( ({_DETAIL}))*( (\d+|[a-z]|[ivx]+))?( ({_DETAIL}))*$"

_MENTIONS = {kind: re.compile(rf"\b({pattern})\b") for kind, pattern in _STRUCTURES.items()}
_MENTIONS["turbine"] = re.compile(rf"\b({_TURBINE})\b")
_NAMES = {kind: re.compile(rf"\b({pattern}){_ENDING}") for kind, pattern in _STRUCTURES.items()}
# A turbine's number may have several parts, as in `WTG A01`. OpenStreetMap calls it a generator.
_TURBINE_NAME = re.compile(rf"(\b({_TURBINE})|^generator)( (?>({_DETAIL}|\d+|[a-z][a-z]?)\b))*$")
_RECEPTOR_NAME = re.compile(rf"({_RECEPTOR}){_ENDING}")
_MENTIONS_A_RECEPTOR = re.compile(rf"\b({_RECEPTOR})\b")
_PREPOSITION = re.compile(r"\b(near|nearest|beside|by|to|from|via|with|has)\b")
_DETAILS_ALONE = re.compile(rf"(({_DETAIL}) )*")


def mentioned_kinds(words: str) -> set[Kind]:
    """The kinds that a text mentions. Houses do not count, since many farms are named after one."""
    return {kind for kind, pattern in _MENTIONS.items() if pattern.search(words)}


def stated_kind(words: str, *, alone: bool = False) -> Kind | None:
    """The kind of thing that a name stands for, or None if it does not say.

    With `alone`, no place's name may come before the kind, as it does in `Anholt OSS`.
    """
    if _RECEPTOR_NAME.fullmatch(words):
        return "receptor"
    if _PREPOSITION.search(words):
        return None
    mentioned = mentioned_kinds(words)
    if not mentioned - {"turbine"}:
        is_turbine = _ends_as(_TURBINE_NAME, words, alone)
        return "turbine" if is_turbine and not _MENTIONS_A_RECEPTOR.search(words) else None
    if "turbine" in mentioned:
        return None  # such as `T5 mast`
    kind = next((kind for kind, name in _NAMES.items() if _ends_as(name, words, alone)), None)
    if kind not in (None, "mast") and "substation" in mentioned:
        return "substation"  # such as `Substation building`
    return kind


def _ends_as(name: re.Pattern[str], words: str, alone: bool) -> bool:
    match = name.search(words)
    if match is None:
        return False
    before = words[: match.start()].strip()
    return not alone or not before or bool(_DETAILS_ALONE.fullmatch(f"{before} "))
