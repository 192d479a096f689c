"""Values and docstrings as Markdown."""

import inspect
import json
import re
from collections.abc import Iterable, Sequence

from pydantic import BaseModel


def text(plain: str) -> str:
    """On one line. Outside its backticks, nothing of it is markup."""
    parts = " ".join(plain.split()).split("`")
    parts[::2] = [re.sub(r"([*<\[])", r"\\\1", part) for part in parts[::2]]
    return "`".join(parts)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [[cell.replace("|", r"\|") for cell in row] for row in rows]
    if not lines:
        return ""
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *lines])


def value(default: object) -> str:
    """As TOML has it, or nothing if it is empty."""
    return "" if default in (None, "", [], (), {}) else f"`{json.dumps(default)}`"


def _parts(docstring: str | None) -> list[str]:
    return re.split(r"^(?:Attributes|Keys):$", inspect.cleandoc(docstring or ""), flags=re.M)


def prose(docstring: str | None) -> str:
    """All before its list of keys. A line that is a formula gets a paragraph of its own."""
    paragraphs = re.split(r"\n\n|\n(?=\w+ = )", _parts(docstring)[0].strip())
    return "\n\n".join(map(text, paragraphs))


def meanings(docstring: str | None) -> dict[str, str]:
    """What its section `Attributes` or `Keys` says, by the keys of each line."""
    parts = _parts(docstring)
    listed = re.sub(r"\n {8}", " ", parts[1]) if parts[1:] else ""
    return dict(re.findall(r"^ {4}([\w, ]+): (.*)", listed, flags=re.M))


def anchored(owner: str, keys: str) -> str:
    """Each key as a link to itself, at OWNER.KEY. docs/conf.py puts these into the site's search."""
    links = (f'<a id="{owner}.{key}" href="#{owner}.{key}">`{key}`</a>' for key in keys.split(", "))
    return ", ".join(links)


def check_all_explained(keys: Iterable[str], explained: Iterable[str], owner: str) -> None:
    if lacking := set(keys) - {key for line in explained for key in line.split(", ")}:
        raise SystemExit(f"The docstring of {owner} does not explain {', '.join(sorted(lacking))}")


def keys_table(owner: str, model: type[BaseModel]) -> str:
    """A model's keys, with the meanings that its docstring and those of its bases give."""
    fields, explained = model.model_fields, {}
    for base in reversed(model.__mro__):
        if base.__module__.startswith("layoutbench"):
            explained |= meanings(base.__doc__)
    explained = {keys: words for keys, words in explained.items() if keys.split(",")[0] in fields}
    check_all_explained(fields, explained, model.__name__)
    rows = []
    for keys, words in explained.items():
        defaults = [default_of(model, key) for key in keys.split(", ")]
        shown = ", ".join(dict.fromkeys(filter(None, defaults)))
        rows.append([anchored(owner, keys), shown, text(words)])
    return table(["Key", "Default", "Meaning"], rows)


def default_of(model: type[BaseModel], key: str) -> str:
    field = model.model_fields[key]
    return "needed" if field.is_required() else value(field.default)
