"""Parsed documents. A place in JSON or YAML knows its own path, so that every fault can name it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from layoutbench.errors import InputError
from layoutbench.formats.source import Source, quote
from layoutbench.formats.spelling import INFINITE
from layoutbench.spec import Floats


@dataclass(frozen=True)
class Node:
    value: Any
    file: str
    keys: str = ""

    def __str__(self) -> str:
        return f"{self.file}, {self.keys}" if self.keys else self.file

    def __bool__(self) -> bool:
        return self.value is not None

    def __contains__(self, key: str) -> bool:
        return isinstance(self.value, dict) and self.value.get(key) is not None

    def __getitem__(self, key: str) -> "Node":
        if key not in self:
            raise self.error(f"`{key}` is missing; add it")
        return self.get(key)

    def __iter__(self) -> Iterator["Node"]:
        """The items of a list. One item may stand without its list."""
        if not isinstance(self.value, list):
            return iter([self] if self else [])
        return (
            Node(item, self.file, f"{self.keys}[{index}]") for index, item in enumerate(self.value)
        )

    def get(self, *keys: str) -> "Node":
        """The node below these keys; it is false if there is none."""
        node = self
        for key in keys:
            node = Node(
                node.value[key] if key in node else None,
                self.file,
                f"{node.keys}.{key}".lstrip("."),
            )
        return node

    def names(self) -> list[str]:
        return list(self.value) if isinstance(self.value, dict) else []

    def error(self, message: str) -> InputError:
        return InputError(f"{self}: {message}")

    def text(self) -> str:
        return str(self.value) if isinstance(self.value, str | int | float) else ""

    def array(self, ndim: int | None = None, *, gaps: bool = False) -> Floats:
        try:
            values = np.array(self.value, dtype=float)
        except (TypeError, ValueError, OverflowError) as error:
            found = str(error).partition("to float: ")[2][:60]
            fault = (
                f"{found} is not a number" if found else "must be numbers, in rows of equal length"
            )
            raise self.error(f"{fault}; write plain numbers with a decimal point") from None
        if ndim == 1:
            values = np.atleast_1d(values)
        if ndim is not None and values.ndim != ndim:
            raise self.error(
                f"must be {('one number', 'a list of numbers', 'a list of rows of numbers')[ndim]}"
            )
        finite = np.abs(values) < INFINITE
        if not gaps and not finite.all():
            raise self.error("holds NaN, infinity or nothing; every value must be a finite number")
        return np.where(finite, values, np.nan)

    def number(self) -> float:
        return float(self.array(0))

    def positive(self) -> float:
        if (value := self.number()) <= 0:
            raise self.error(f"must be above 0, not {quote(self.value)}")
        return value

    def pair(self, first: str, second: str) -> Floats:
        """Two lists of one length, as the columns of an (n, 2) array."""
        one, other = self[first].array(1), self[second].array(1)
        if len(one) != len(other):
            raise self.error(
                f"`{first}` has {len(one)} values and `{second}` has {len(other)}; give as many of"
                " each"
            )
        return np.column_stack([one, other])


def parse_xml(source: Source, content: bytes) -> Element:
    """The root of an XML document. Entities are refused, since they can swell without limit.

    The document states its own encoding, unless the user names one.
    """
    from defusedxml import DefusedXmlException, ElementTree

    document = source.text_of(content) if source.encoding else content
    try:
        return ElementTree.fromstring(document.lstrip())
    except DefusedXmlException:
        raise source.error(
            "declares XML entities, which are not read; remove its DOCTYPE"
        ) from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise source.error(
            f"is not valid XML ({error}); export it as {source.suffix} again or, if it is not in"
            f" the encoding that it states, {source.cure('encoding')}"
        ) from None
