"""Numbers and lists as a reader sees them."""

import math
import unicodedata
from collections.abc import Callable, Iterable, Sequence

from layoutbench.analysis.statistics import ALPHA, enough_runs, merge_ties
from layoutbench.study.records import Measure, ProblemInfo

NOTHING = "–"
MARKS = {"better": "+", "same": "=", "worse": "−", "untested": "?"}
FOCUS_MARK = "►"  # before its name, in its row of a table
SUPERSCRIPTS = "[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+"  # a pattern
_MOST_DIGITS = 10  # values that agree further are ties


def one_line(text: str) -> str:
    """Free text without line breaks and control characters, on which a terminal or TeX would act."""
    return " ".join(
        "".join(
            " " if unicodedata.category(char) in ("Cc", "Cs") else char for char in text
        ).split()
    )


def runs_needed_clause(tests: int, what: str = "comparison") -> str:
    """A clause on how many runs would do for a family of so many tests."""
    corrected = f"with Holm's correction over {counted(tests, what)}, " * (tests > 1)
    return f"{corrected}{enough_runs(tests)} runs of each algorithm are enough"


def measures_named(problems: Sequence[ProblemInfo]) -> str:
    """'the hypervolume', or 'the cost (a and b) and the annual energy (c)'."""
    names_of = grouped((info.measure.label, info.name) for info in problems)
    if len(names_of) == 1:
        return f"the {problems[0].measure.label}"
    return listed([f"the {label} ({listed(names, 4)})" for label, names in names_of.items()])


def counted_once(algorithms: Sequence[str]) -> str:
    """A sentence on the algorithms whose runs are all identical, or nothing if there are none."""
    if not algorithms:
        return ""
    whose = "each of " * (len(algorithms) > 1) + listed(algorithms)
    return f"The runs of {whose} are all identical, and count as one."


def grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """The second of each pair by the first, each once."""
    groups: dict[str, dict[str, None]] = {}
    for key, member in pairs:
        groups.setdefault(key, {})[member] = None
    return {key: list(members) for key, members in groups.items()}


def listed(names: Sequence[str], most: int = 12) -> str:
    shown = [*names[: most - 1], f"{len(names) - most + 1} more"] if len(names) > most else names
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)


def span(counts: Iterable[int], noun: str) -> str:
    """'30 runs', or '12 to 30 runs'."""
    ordered = sorted(set(counts)) or [0]
    return f"{ordered[0]:,} to " * (len(ordered) > 1) + counted(ordered[-1], noun)


def budgets(problems: Sequence[ProblemInfo]) -> str:
    """'1,000 to 20,000 evaluations', or '10 s'."""
    counts = [info.budget for info in problems if info.budget]
    times = list(dict.fromkeys(info.budget_text for info in problems if not info.budget))
    return " or ".join([span(counts, "evaluation")] * bool(counts) + times)


def from_superscripts(superscripts: str) -> str:
    return unicodedata.normalize("NFKC", superscripts).replace("−", "-")


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def with_unit(measure: Measure) -> str:
    return capital(measure.label) + (f" ({measure.unit})" if measure.unit else "")


def distinguishing_format(*columns: Sequence[float | None]) -> Callable[[float], str]:
    """One format for all columns, with enough digits to tell apart a column's untied values."""
    finite = [
        [value for value in column if value is not None and math.isfinite(value)]
        for column in columns
    ]
    sizes = [abs(value) for column in finite for value in column if value] or [1.0]
    fixed = max(max(sizes) * 1e-3, 1e-4) <= min(sizes) and max(sizes) < 1e12
    distinct = [set(merge_ties(column).tolist()) for column in finite]
    for digits in range(6 if fixed else 3, _MOST_DIGITS + 2):
        spec = (
            f",.{max(0, digits - 1 - math.floor(math.log10(max(sizes))))}f"
            if fixed
            else f".{digits - 1}e"
        )
        if all(
            len({format(value, spec) for value in column}) == len(column) for column in distinct
        ):
            break
    return lambda value: format(value, spec) if value else "0"


def amount(value: float, measure: Measure, digits: int = 8) -> str:
    """A value that stands alone in a sentence."""
    is_whole = 10**digits <= abs(value) + 0.5 < 1e12
    number = f"{value:,.0f}" if is_whole else f"{value + 0.0:,.{digits}g}"
    return f"{number} {measure.unit}".rstrip()


def short_amount(value: float, measure: Measure, digits: int = 6) -> str:
    """As `amount`, for a title. From ten million on, it counts in millions."""
    if 1e7 <= abs(value) < 1e15:
        value, measure = value / 1e6, measure.model_copy(update={"unit": f"million {measure.unit}"})
    return amount(value, measure, digits)


def whole(value: float) -> str:
    return f"{value:,.0f}"


def percent(share: float) -> str:
    """In per cent, to three digits or so; only 0 looks like 0."""
    value = 100 * share
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e6:
        return f"{value:.1e}"
    return f"{value:,.{max(0, min(5, 2 - math.floor(math.log10(abs(value)))))}f}"


def p_value(p: float) -> str:
    """Never rounded onto the other side of the significance level."""
    if p < 0.001:
        return "<0.001"
    return next(
        (f"{p:.{n}f}" for n in range(3, 9) if (round(p, n) < ALPHA) == (p < ALPHA)), repr(p)
    )


def p_clause(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p_value(p)}"
