"""A study's summary table, errors and finding, for a terminal or a pipe."""

import re
import textwrap
from dataclasses import replace

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from layoutbench.analysis.across import rank
from layoutbench.analysis.comparison import compare
from layoutbench.analysis.suite import suite_of
from layoutbench.report.tables.scores import standing
from layoutbench.report.tables.suite import groups_table
from layoutbench.report.tables.summary import summary_table
from layoutbench.report.tables.table import Column, Table
from layoutbench.report.tables.titles import titled, with_focus_marked
from layoutbench.report.words.findings import cautions, new_record
from layoutbench.report.words.focus import lead
from layoutbench.report.words.wording import SUPERSCRIPTS, from_superscripts, one_line
from layoutbench.study.records import Results

_LONGEST_LINE = 120
_MOST_RECORDS = 5
_MOST_ROWS = 20  # a longer table is summed up by groups too
_ASCII = str.maketrans(
    {
        "−": "-",
        "–": "-",
        "─": "-",
        "±": "+-",
        "χ": "chi",
        "×": "x",
        "†": "*",
        "►": ">",
        "°": " degree",
    }
)


def _writable(text: str, console: Console) -> str:
    """The text in characters that the console can encode.

    A pipe on Windows has a narrow encoding, in which a minus sign would raise.
    """
    if console.encoding.startswith("utf"):
        return text
    text = re.sub(SUPERSCRIPTS, lambda raised: "^" + from_superscripts(raised[0]), text).translate(
        _ASCII
    )
    return text.encode(console.encoding, "replace").decode(console.encoding)


def _say(console: Console, text: str, style: str = "") -> None:
    width = min(console.width, _LONGEST_LINE)
    line = _writable(one_line(text), console)
    lines = textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False)
    console.print(Text(lines, style), soft_wrap=True)


def _cells(column: Column, header_lines: int, footer_rows: int, rule: str) -> list[Text]:
    header = column.header.split("\n")
    cells = [Text(text, "bold") for text in [""] * (header_lines - len(header)) + header]
    cells += [Text(text, "bold" if n in column.bold else "") for n, text in enumerate(column.texts)]
    width = max(cell_len(cell.plain) for cell in cells)
    for cell in cells:
        cell.align("right" if column.numeric else "left", width)
    line = Text(rule * width, "dim")
    footer = len(cells) - footer_rows
    return [*cells[:header_lines], line, *cells[header_lines:footer], line, *cells[footer:]]


def _print_table(console: Console, table: Table) -> None:
    """Laid out here, as rich would cut numbers short to fit. Columns that do not fit go below."""
    _say(console, table.heading or table.caption)
    table = table.fitted(
        console.width - len(table.columns) * (not console.encoding.startswith("utf"))
    )
    columns = [
        replace(
            each,
            header=_writable(each.header, console),
            texts=[_writable(text, console) for text in each.texts],
        )
        for each in table.columns
    ]
    for panel in replace(table, columns=columns).panels(console.width):
        console.print()
        header_lines = 1 + max(column.header.count("\n") for column in panel)
        rule = _writable("─", console)
        cells = [_cells(column, header_lines, table.footer_rows, rule) for column in panel]
        for row in zip(*cells, strict=True):
            console.print(Text("  ").join(row), soft_wrap=True)
    for note in table.notes:
        _say(console, note, "dim")
    console.print()


def print_summary(results: Results, console: Console) -> None:
    results = titled(results)
    study, comparisons = results.study, compare(results)
    ranking = rank(comparisons)
    _say(console, study.title or study.name, "bold")
    on_track = standing(study, comparisons)
    scores = on_track.table if on_track else None
    if table := scores or summary_table(comparisons, ranking, study):
        _print_table(console, with_focus_marked(table, study.focus))
    is_long = not scores and len(comparisons) > _MOST_ROWS
    if is_long and (table := groups_table(suite_of(comparisons), study)):
        _print_table(console, table)
    for sentence in [*cautions(comparisons), *results.notes]:
        _say(console, sentence, "yellow")
    _say(console, "Finding", "bold")
    for paragraph in [] if scores else lead(comparisons, ranking, study):
        _say(console, paragraph)
    for sentence in on_track.sentences if on_track else []:
        _say(console, sentence)
    for command in on_track.commands if on_track else []:
        console.print(Text(f"  {_writable(command, console)}"), soft_wrap=True)
    if scores:  # its sentences have the records
        return
    records = list(filter(None, map(new_record, comparisons)))
    for sentence in records[:_MOST_RECORDS]:
        _say(console, sentence, "green")
    if len(records) > _MOST_RECORDS:
        _say(console, f"The report has {len(records) - _MOST_RECORDS} more such records.", "green")
