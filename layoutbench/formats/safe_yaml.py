"""YAML with windIO's `!include`, built from the parser's events.

No tag constructs anything, aliases and includes count at their full size, and scalars stay text
until a reader asks for a number. That also spares us the quarrels between YAML 1.1 and 1.2 over
1e3, 010 and `no`.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

from layoutbench.errors import InputError
from layoutbench.formats.document import Node
from layoutbench.formats.source import MAX_DOCUMENT_MB, Source, quote

MAX_VALUES = 5_000_000
MAX_DEPTH = 40
MAX_INCLUDE_DEPTH = 8
MAX_INCLUDES = 200

_SPECIAL = {"": None, "~": None, "null": None, ".nan": "nan", ".inf": "inf", "-.inf": "-inf"}


@dataclass(frozen=True)
class NetCDF:
    """An included NetCDF file. It is opened only by the reader that needs it."""

    source: Source


class _MissingInclude(dict[str, Any]):
    """An included file that does not exist. It is an error only for a reader that looks into it.

    A system can thus be used without the file of a part that the user replaces.
    """

    def __init__(self, error: InputError) -> None:
        self.error = error

    def get(self, *_: object) -> NoReturn:
        raise self.error

    def __iter__(self) -> NoReturn:
        raise self.error


def load(source: Source) -> Node:
    return Node(_Loader().file(source, ()), str(source))


class _Loader:
    def __init__(self) -> None:
        self.values = 0
        self.includes = 0

    def file(self, source: Source, parents: tuple[str, ...]) -> Any:
        import yaml

        text = source.text(MAX_DOCUMENT_MB)
        chain = (*parents, os.path.realpath(source.path))
        if chain[-1] in parents or len(parents) > MAX_INCLUDE_DEPTH:
            raise source.error(
                f"includes itself, or lies over {MAX_INCLUDE_DEPTH} includes deep; remove an"
                " !include"
            )
        try:
            events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
            return _Document(self, source, chain, events).build()
        except (yaml.YAMLError, UnicodeError) as error:
            mark, problem = (
                getattr(error, "problem_mark", None),
                getattr(error, "problem", "a control character"),
            )
            raise source.error(
                f"is not valid YAML ({problem}); correct it", mark and mark.line + 1
            ) from None


class _Document:
    def __init__(
        self, loader: _Loader, source: Source, chain: tuple[str, ...], events: Iterator[Any]
    ) -> None:
        self.loader, self.source, self.chain, self.events = loader, source, chain, events
        self.anchors: dict[str, tuple[Any, int]] = {}

    def build(self) -> Any:
        documents = [
            self._value(next(self.events), 0)
            for event in self.events
            if _kind(event) == "DocumentStart"
        ]
        documents = [document for document in documents if document is not None]
        if len(documents) != 1:
            raise self.source.error(f"holds {len(documents)} YAML documents; give exactly one")
        return documents[0]

    def _count(self, values: int, line: int) -> None:
        self.loader.values += values
        if self.loader.values > MAX_VALUES:
            raise self.source.error(
                f"expands to more than {MAX_VALUES:,} values; use fewer, or fewer aliases", line
            )

    def _until(self, end: str) -> Iterator[Any]:
        while _kind(event := next(self.events)) != end:
            yield event

    def _value(self, event: Any, depth: int) -> Any:
        kind, line, before = _kind(event), event.start_mark.line + 1, self.loader.values
        if depth > MAX_DEPTH:
            raise self.source.error(
                f"is nested more than {MAX_DEPTH} levels deep; flatten it", line
            )
        if kind == "Alias":
            if event.anchor not in self.anchors:
                raise self.source.error(
                    f"the alias {quote(event.anchor)} has no anchor before it; add one", line
                )
            value, size = self.anchors[event.anchor]
            self._count(size, line)
            return value
        self._count(1, line)
        if event.tag == "!include" and kind == "Scalar":
            value = self._include(event.value, line)
        elif event.tag and (not event.tag.startswith("tag:yaml.org") or "python" in event.tag):
            raise self.source.error(
                f"the tag {quote(event.tag)} is not read; write plain values", line
            )
        elif kind == "Scalar":
            value = event.value if event.style else _SPECIAL.get(event.value.lower(), event.value)
        elif kind == "SequenceStart":
            value = [self._value(item, depth + 1) for item in self._until("SequenceEnd")]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = value, self.loader.values - before
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for event in self._until("MappingEnd"):
            key, line = self._value(event, depth), event.start_mark.line + 1
            if not isinstance(key, str):
                raise self.source.error("a key must be plain text; correct it", line)
            value = self._value(next(self.events), depth)
            if own.setdefault(key, value) != value:
                raise self.source.error(
                    f"the key {quote(key)} is given twice, with different values; keep one", line
                )
        merged = own.pop("<<", [])
        for base in merged if isinstance(merged, list) else [merged]:
            if isinstance(base, _MissingInclude):
                raise base.error
            if isinstance(base, dict):
                own = base | own
        return own

    def _include(self, name: str, line: int) -> Any:
        self.loader.includes += 1
        if self.loader.includes > MAX_INCLUDES:
            raise self.source.error(f"has more than {MAX_INCLUDES} includes; use fewer", line)
        included = replace(
            self.source, path=self.source.path.parent / Path(name.replace("\\", "/"))
        )
        if included.suffix == ".nc":
            return NetCDF(included)
        if included.suffix not in (".yaml", ".yml"):
            raise self.source.error(
                f"cannot include {quote(name)}; only .yaml, .yml and .nc files can be", line
            )
        try:
            return self.loader.file(included, self.chain)
        except InputError as error:
            if os.path.lexists(included.path):
                raise
            return _MissingInclude(error)


def _kind(event: Any) -> str:
    return type(event).__name__.removesuffix("Event")
