"""Tables as Markdown and CSV. Text stays text in both."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from layoutbench.report.tables.table import Column, Table
from layoutbench.report.words.wording import one_line


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&#~$])", r"\\\1", one_line(text))


def _paragraph(text: str) -> str:
    """Escaped text, in which a leading sign or number cannot begin a list."""
    return re.sub(r"^(\d*)([-+=.)])", r"\1\\\2", _escaped(text))


def _markdown_column(column: Column) -> list[str]:
    cells = [
        f"**{_escaped(text)}**" if n in column.bold else _escaped(text)
        for n, text in enumerate(column.texts)
    ]
    cells.insert(0, _escaped(column.header))
    width = max(3, *map(len, cells))
    header, *body = (cell.rjust(width) if column.numeric else cell.ljust(width) for cell in cells)
    return [header, "-" * (width - 1) + (":" if column.numeric else "-"), *body]


def to_markdown(table: Table) -> str:
    table = table.fitted(math.inf)
    lines = [
        "| " + " | ".join(row) + " |"
        for row in zip(*map(_markdown_column, table.columns), strict=True)
    ]
    return (
        "\n\n".join(
            [
                _paragraph(table.caption),
                "\n".join(lines),
                *map(_paragraph, table.notes + table.legend),
            ]
        )
        + "\n"
    )


def formula_escaped(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if not isinstance(value, str):
        return value
    text = one_line(value)
    return "'" + text if text.startswith(("=", "+", "-", "@")) else text


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    """Numbers at full precision. Free text must be `formula_escaped` already."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(rows)
    return out.getvalue()


def to_csv(table: Table) -> str:
    columns = [[key, *values] for column in table.columns for key, values in column.data.items()]
    return csv_text([formula_escaped(value) for value in row] for row in zip(*columns, strict=True))
