"""What a column holds and in which unit, from its title."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from layoutbench.formats.spelling import compass

SPEED_UNITS = {
    "m/s": 1.0,
    "km/h": 1 / 3.6,
    "mph": 0.44704,
    "knots": 1852 / 3600,
    "ft/s": 0.3048,
    "cm/s": 0.01,
}
LENGTH_UNITS = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
ANGLE_UNITS = {"deg": 1.0, "rad": 180 / math.pi, "tens": 10.0, "gon": 0.9}
POWER_EXPONENTS = {"w": -3, "kw": 0, "mw": 3}

# Patterns over a title's words, joined by spaces. Compound units come before their parts.
_UNITS = {
    "km/h": r"(?:km|kilomet(?:er|re)s?) (?:per |p )?h(?:r|our)?(?: 1)?|kmh|kmph|kph",
    "mph": r"mph|(?:mp|mi|miles?) (?:per )?h(?:r|our)?(?: 1)?",
    "cm/s": r"cm (?:per )?s(?:ec)?(?: 1)?",
    "m/s": r"(?:m|met(?:er|re)s?) (?:per )?(?:s|sec|second)(?: 1)?|ms(?: 1)?|mps",
    "ft/s": r"(?:ft|feet) (?:per )?s(?:ec|econd)?|fps",
    "knots": r"knots?|kts?|kn|knoten|nudos|noeuds|nœuds",
    "kw": r"k ?w(?:el?)?|kilo ?watts?",
    "mw": r"m ?w(?:el?)?|mega ?watts?",
    "w": r"w|watts?",
    "permille": r"per ?mille",
    "%": r"per ?cent(?:age)?|pct",
    "tens": r"(?:10 s?|tens)(?: of)? ?deg(?:rees?)?|de[ck]a ?deg(?:rees?)?",
    "deg": r"deg(?:rees?|s|[nt])?|grad",
    "gon": r"gons?",
    "rad": r"rad(?:ians?)?",
    "km": r"km|kilomet(?:er|re)s?",
    "ft": r"ft|feet",
    "m": r"m|met(?:er|re)s?",
}
_ANY_UNIT = re.compile("|".join(rf"\b({pattern})\b" for pattern in _UNITS.values()))

# A whole title, with its unit and spaces taken out.
_TITLES = {
    "x": r"(utm|pos|position|coord|turbine|wt)?(xc?|east|easting|eastings)(utm|pos|position|coord|coordinate)?|utme|e",
    "y": r"(utm|pos|position|coord|turbine|wt)?(yc?|north|northing|northings)(utm|pos|position|coord|coordinate)?|utmn",
    "lon": r"x?(lon|long|lng|longitude)",
    "lat": r"y?(lat|latitude)",
    "speed": r"(wind)?(speeds?|velocity|spd|vel)(bin)?|ws|wsp|wspd|v|u|wind|vhub|uhub|windgeschwindigkeit",
    "direction": r"(wind)?(directions?|dir)(bin)?|wd|wdir|theta|angle|bearing|azimuth|windrichtung",
    "sector": r"(wind|dir|direction)?sectors?(no|nr|number|id|index)?",
    "power": r"(electrical|electric|active|net)?power(output|curve)?|output|pel|leistung",
    "ct": r"ct(curve|values?)?|thrustco(ef|eff|efficient)(ct)?",
    "cp": r"cp(curve|values?)?|powerco(ef|eff|efficient)(cp)?",
    "frequency": (
        r"f|freq(val)?|frequency|frequencies|prob|probability|share|weight|fraction|occurrence"
    ),
    "count": (
        r"(freq|frequency)?(counts?|hours|hrs)((per)?year)?|frequencyh|samples|records"
        r"|duration(h|hours|hrs|minutes|s)?"
    ),
    "scale": r"(weibull)?(a|c|scale|lambda)(a|c)?(parameter|param|factor)?(a|c)?|aweibull",
    "shape": r"(weibull)?(k|shape)k?(parameter|param|factor)?k?|kweibull",
    "time": r"(date)?time(stamp)?(utc)?|date|ts|datum|year|month|hour",
    "parcel": r"(parcel|polygon|poly|zone|ring|part|region|boundary)(id|name|no|number|index)?|area|shapeid",
    "type": r"type|kind|role",
    "hole": r"(is)?(hole|exclusion|excluded)",
    "order": r"(vertex|point|corner|node)(id|no|number|index|order)?|order|seq|sequence",
    "label": r"id|fid|name|label|no|nr|index",
    "p": r"p",
    "n": r"n",
}
# One word in a longer title, such as Spd80mN or "Easting (UTM 32N)".
_WORDS = {
    "frequency": (
        r"freq|frequency|prob|probability|share|occurrence|time fraction|(fraction|proportion) of"
        r" time"
    ),
    "ct": r"ct",
    "direction": r"dir|direction|winddirection|winddir|wd|wdir|vane",
    "speed": r"speed|windspeed|spd|ws|wspd|velocity|anemometer",
    "power": r"power",
    "lon": r"lon|longitude",
    "lat": r"lat|latitude",
    "x": r"x|easting",
    "y": r"y|northing",
    "time": r"timestamp|date|time",
}
_OTHER_QUANTITY = re.compile(
    r"\b(std|sd|stdev|stddev|dev|deviation|sigma|max|maximum|min|minimum|gust|ti|turbulence|rotor|tip|generator|rpm"
    r"|vertical|cut|rated|coefficient|coef|coeff|cp|density|flag|quality|cumulative|reactive)\b"
)
_HEIGHT = re.compile(
    r"(?<![\d.])(\d{1,3}(?:[.,]\d+)?)[ _-]?"
    r"(?:m(?![/a-z])|M(?![/A-Za-z])|(?i:met(?:er|re)s?|ma[gs]l|(?P<feet>ft|feet))(?![/A-Za-z]))"
    r"(?![ _](?:s|sec)[ _^-]*1|[ _]per[ _])"
)
_SPEED_NUMBER = re.compile(
    r"(?i:speed|spd|ws|wsp|velocity|vel)(?:[\W_]*(?i:avg|ave|mean|at|[hz]))*[ _@(\[=-]*"
    r"(\d{1,3}(?:\.\d+)?)(?![\d.,])(?![ _-]?(?:%|[x×]|s\b|(?i:min|sec|h\b|hr|hour|hz|day)))"
)


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    role: str | None
    unit: str | None
    exact: bool = True  # the whole title is a known name, not just one of its words
    unit_cell: str = ""  # what stands under the title, in a row of units


def words_of(title: str) -> str:
    """The words and numbers of a title in lower case, joined by spaces."""
    text = unicodedata.normalize("NFKC", title[:200].replace("º", "°"))
    text = text.replace("%", " percent ").replace("‰", " permille ").replace("°", " deg ")
    # A point of the compass is a word of its own, whatever sign stands before it.
    text = re.sub(r"(?<=[^ -~])(?=[NESW]\b)", " ", text)
    # Spd80mS is the south boom at 80 m, not m/s.
    text = re.sub(r"(?<=\d)m(?=[A-Z])", "m_boom", text)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=_boom[A-Z])(?=[A-Z])", " ", text)
    text = re.sub(r"(?i)\d+ ?min\b", "", text)  # an averaging time, not a minimum
    text = re.sub(r"(?i)(/|time\W+|duration\W+)min\b", r"\1minutes", text)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", text.casefold()))


def units_in(text: str) -> list[str]:
    """The known units that a text names, the most telling first."""
    found = {match.lastindex for match in _ANY_UNIT.finditer(words_of(text))}
    return [unit for group, unit in enumerate(_UNITS, 1) if group in found]


def unit_of(text: str) -> str | None:
    return next(iter(units_in(text)), None)


def is_unit(cell: str) -> bool:
    """Whether a cell under the header belongs to it: a unit, or a logger's word for how it sampled."""
    words = words_of(cell)
    return bool(
        _ANY_UNIT.fullmatch(words)
        or re.fullmatch(r"avg|smp|wvc|units?|h|hrs|hours", words)
        or cell in ("[-]", "(-)")
    )


def bare_name(title: str) -> str:
    """A title in lower case, without its unit and its spaces."""
    return re.sub(r"\bin\b| ", "", _ANY_UNIT.sub("", words_of(title)))


def height_in(title: str) -> float | None:
    """The height in metres that a title gives with its unit, as `Spd80mN` and `speed 164 ft` do."""
    match = _HEIGHT.search(title)
    if match is None:
        return None
    return float(match[1].replace(",", ".")) * LENGTH_UNITS["ft" if match["feet"] else "m"] or None


def number_in(title: str) -> float | None:
    """The number with no unit that follows the word for speed, as in `WS_50`."""
    match = _SPEED_NUMBER.search(title[:200])
    return float(match[1]) if match else None


@lru_cache(4096)
def column(index: int, title: str) -> Column:
    words, unit = words_of(title), unit_of(title)
    name = bare_name(title)
    role = next((role for role, pattern in _TITLES.items() if re.fullmatch(pattern, name)), None)
    if unit == "%" and re.fullmatch(r"(of)?(the)?(time|year)", name):
        role = "frequency"
    if (
        role is None
        and name
        and (plain := re.sub(r"\[.*?\]|\(.*?\)", "", title).strip()) not in ("", title)
    ):
        # Brackets may hold a unit that we do not know. The column must still be found, to be
        # refused for that.
        bare = column(index, plain)
        if (
            bare.exact
            and bare.role in ("speed", "direction", "sector", "scale")
            and not _OTHER_QUANTITY.search(words)
        ):
            return Column(index, title, bare.role, unit, exact=False)
    if role or not name:
        by_unit = (
            "power"
            if unit in POWER_EXPONENTS
            else {"m/s": "speed", "%": "frequency"}.get(unit or "")
        )
        return Column(index, title, role or by_unit, unit)
    if not _OTHER_QUANTITY.search(words):
        role = next(
            (role for role, pattern in _WORDS.items() if re.search(rf"\b({pattern})\b", words)),
            None,
        )
    return Column(index, title, role, unit, exact=False)


def header(cells: list[str]) -> list[Column]:
    """The columns of a header row. Some names mean what their neighbours make them mean."""
    columns = [column(index, title) for index, title in enumerate(cells)]
    # Then W is not watts, and E is no easting.
    if sum(compass(title) is not None for title in cells) > 2:
        columns = [replace(c, role=None) if compass(c.title) is not None else c for c in columns]
    roles = {c.role for c in columns}
    meant = {
        "p": "frequency" if roles & {"direction", "sector"} else "power",
        "n": "y" if "x" in roles else None,
        "sector": "direction",
    }
    # An ambiguous name yields to a plain one: beside a direction, `sector` only numbers the rows.
    meant = {name: None if role in roles else role for name, role in meant.items()}
    return [
        Column(c.index, c.title, meant.get(c.role or "", c.role), c.unit, c.exact) for c in columns
    ]
