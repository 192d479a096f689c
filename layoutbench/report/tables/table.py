"""A table apart from its markup: what a reader sees, and the values behind it."""

import math
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from layoutbench.report.words.wording import NOTHING, one_line

_NO_BREAK = "\u00a0"
_NARROWEST_NAMES = 17


@dataclass(frozen=True)
class Column:
    """One column of a table.

    Attributes:
        data: What the CSV file holds in its place, at full precision.
        bold: The numbers of the rows that are bold.
        below: A second part of each cell, which goes beside the first or below it.
        marks: A mark for each cell.
    """

    header: str
    texts: list[str]
    data: dict[str, list[Any]]
    numeric: bool = True
    bold: frozenset[int] = frozenset()
    below: list[str] | None = None
    marks: list[str] | None = None

    @property
    def width(self) -> int:
        return max(map(len, [*self.header.split("\n"), *self.texts]))

    def mark(self, row: int) -> str:
        return self.marks[row] if self.marks else ""

    def in_one_line(self) -> "Column":
        """With each cell's parts in its text."""
        if self.below is None:
            return self
        marks = [f"({mark})" if mark else "" for mark in map(self.mark, range(len(self.texts)))]
        cells = zip(self.texts, self.below, marks, strict=True)
        texts = [" ".join(filter(None, cell)).replace(" ±", " ± ") for cell in cells]
        return replace(self, texts=texts, below=None, marks=None)

    def in_two_lines(self, footer_rows: int) -> "Column":
        """With a row for each part of a cell, and a header that is no wider than it must be."""
        assert self.below is not None
        body = range(len(self.texts) - footer_rows)
        tail = f"{{:{_NO_BREAK}>2}}" if self.marks else "{}"  # so that the digits stay in line
        texts = []
        for row in body:
            texts += [
                self.texts[row] + tail.format(self.mark(row)),
                self.below[row] + tail.format(""),
            ]
        texts += self.texts[len(body) :]
        header = self.header.replace(" = ", "=")
        words_width = max(map(len, re.split(r"(?<=-)|\s", header)))
        width = max(words_width, len(header) // 3 + 2, *map(len, texts))
        header = "\n".join(textwrap.wrap(header, width, break_long_words=False))
        bold = frozenset(2 * row for row in self.bold)
        return replace(self, header=header, texts=texts, bold=bold, below=None, marks=None)

    def spaced(self, rows: Sequence[int | None]) -> "Column":
        """With these of its rows, and an empty cell for each None. Its data stay as they are."""
        texts = ["" if row is None else self.texts[row] for row in rows]
        bold = frozenset(number for number, row in enumerate(rows) if row in self.bold)
        return replace(self, texts=texts, bold=bold)

    def extended(self, text: str, value: object) -> "Column":
        """With one more row."""
        data = {key: [*values, value] for key, values in self.data.items()}
        return replace(self, texts=[*self.texts, text], data=data)


@dataclass(frozen=True)
class Table:
    """The first column names the rows. All text is plain.

    Attributes:
        name: The stem of its files.
        caption: It says all that a paper needs, the test too.
        details: They are too long for a paper, and only the page shows them.
        heading: A shorter caption for the page, which explains the tests once for all tables.
        legend: Notes that the page also gives only once.
        footer_rows: How many of the last rows sum up the others. The CSV file leaves them out.
        is_one_piece: Whether it must not be split. A long name then takes several rows.
    """

    name: str
    caption: str
    columns: list[Column]
    notes: list[str] = field(default_factory=list)
    details: list[str] = field(default_factory=list)
    heading: str = ""
    legend: list[str] = field(default_factory=list)
    footer_rows: int = 0
    is_one_piece: bool = False

    @property
    def rows(self) -> range:
        return range(len(self.columns[0].texts))

    @property
    def has_parts(self) -> bool:
        return self.columns[0].below is not None

    @property
    def width(self) -> int:
        return sum(column.width + 2 for column in self.columns) - 2

    def fitted(self, width: float) -> "Table":
        """With plain cells: of one line if they fit so many characters, and else of two."""
        in_one_line = replace(self, columns=[column.in_one_line() for column in self.columns])
        if self.is_one_piece and self.width > width:
            return self._with_wrapped_names(int(width) - self.width + self.columns[0].width)
        if not self.has_parts or in_one_line.width <= width:
            return in_one_line
        return replace(self, columns=[each.in_two_lines(self.footer_rows) for each in self.columns])

    def _with_wrapped_names(self, width: int) -> "Table":
        names, *others = self.columns
        wrapped = [textwrap.wrap(text, max(width, _NARROWEST_NAMES)) for text in names.texts]
        rows = [None if n else row for row in self.rows for n in range(len(wrapped[row]))]
        names = replace(names.spaced(rows), texts=[line for lines in wrapped for line in lines])
        return replace(self, columns=[names, *(column.spaced(rows) for column in others)])

    def panels(self, width: int, widest: int | None = None) -> list[list[Column]]:
        """The columns in groups that fit so many characters, each led by the first.

        Text wraps at `widest`.
        """

        def needed(columns: list[Column]) -> int:
            return sum(min(column.width, widest or column.width) + 2 for column in columns) - 2

        def within(limit: int) -> list[list[Column]]:
            first, *others = self.columns
            panels = [[first]]
            for column in others:
                if len(panels[-1]) > 1 and needed([*panels[-1], column]) > limit:
                    panels.append([first])
                panels[-1].append(column)
            return panels

        fewest = len(within(width))
        evened = (within(limit) for limit in range(width // 2, width + 1))
        return next(panels for panels in evened if len(panels) == fewest)


def words(header: str, key: str, texts: Iterable[str]) -> Column:
    lines = [one_line(text) for text in texts]
    return Column(header, lines, {key: lines}, numeric=False)


def numbers(
    header: str,
    key: str,
    values: Iterable[float | None],
    form: Callable[[float], str],
    bold: Sequence[bool] = (),
) -> Column:
    """A value that is None or not finite is shown as a dash."""
    kept = [value if value is not None and math.isfinite(value) else None for value in values]
    texts = [NOTHING if value is None else form(value) for value in kept]
    chosen = frozenset(row for row, best in enumerate(bold) if best and kept[row] is not None)
    return Column(one_line(header), texts, {key: kept}, bold=chosen)


def joined(header: str, first: Column, between: str, second: Column) -> Column:
    """Two columns that are shown as one, such as mean ± sd."""
    texts = [
        a if b == NOTHING else a + between + b
        for a, b in zip(first.texts, second.texts, strict=True)
    ]
    return Column(header, texts, first.data | second.data, bold=first.bold)


def filled(columns: Iterable[Column]) -> list[Column]:
    """Without the columns that hold nothing."""
    return [column for column in columns if set(column.texts) - {NOTHING, ""}]
