"""Refusing text that stands where a plugin's parameter wants a truth value, a number or None.

Python checks no types, and takes any text as true. So `local_search = "False"` would turn it on.
"""

import inspect
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from layoutbench.errors import InputError

_TRUTHS = dict.fromkeys(("true", "t", "yes", "y", "on", "1"), "true") | dict.fromkeys(
    ("false", "f", "no", "n", "off", "0", "none", "null", ""), "false"
)


def _annotated_types(parameter: inspect.Parameter) -> set[str]:
    """The names in its annotation, which may be text."""
    annotation = parameter.annotation
    if annotation is parameter.empty:
        return set()
    return set(re.findall(r"\w+", inspect.formatannotation(annotation)))


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def _suggested_value(parameter: inspect.Parameter, text: str) -> str | None:
    """What to write in place of the text, or None if the parameter may well take it.

    A default does not tell all that a parameter takes: `size=50` may also take "auto". So only
    text that spells another kind of value is refused, unless an annotation rules out all text.
    """
    annotated, default, word = _annotated_types(parameter), parameter.default, text.strip().lower()
    if isinstance(default, str) or annotated & {"str", "Literal", "Path"}:
        return None
    is_truth = isinstance(default, bool) or "bool" in annotated
    is_number = type(default) in (int, float) or bool(annotated & {"int", "float"})
    if text == "None":
        return "Leave it out for its default, since TOML has no None"
    if word in ("true", "false") or (is_truth and word in _TRUTHS):
        return f"Write {_TRUTHS[word]} without quotes, or in Python {_TRUTHS[word].title()}"
    if (is_truth or is_number) and _is_number(text):
        return f"Write {word} without quotes"
    if annotated == {"bool"}:
        return "Write true or false, without quotes"
    return None


def check_texts(
    parameters: Iterable[inspect.Parameter], given: Mapping[str, Any], where: str
) -> None:
    """Raise InputError for a value that is text by mistake. Of equal names, the first counts."""
    by_name = {parameter.name: parameter for parameter in reversed(list(parameters))}
    for name, value in given.items():
        if (
            name in by_name
            and isinstance(value, str)
            and (cure := _suggested_value(by_name[name], value))
        ):
            raise InputError(f"{where}: {name} is given as text, {value!r}. {cure}")
