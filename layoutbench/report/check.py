"""Checking that the tables in a study's folder say what its runs give.

They are made anew in memory, and compared cell by cell, so that a new caption or markup is no fault.
Another release may have had other columns, or worked a figure out in another way. Its table is
faulty only if a number differs and the folder's ledger shows that the file has been edited.
"""

import csv
import html
import io
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.errors import InputError
from layoutbench.files import long_path
from layoutbench.report.build import draft_report
from layoutbench.report.folder import unedited_files
from layoutbench.report.page import definitions_of
from layoutbench.report.tables.latex import escaped
from layoutbench.report.words.wording import FOCUS_MARK
from layoutbench.study.merge import listing
from layoutbench.study.records import FORMAT_VERSION, Results
from layoutbench.study.verify import Verdict

_PAGE = "report.html"
_CHECKED = (_PAGE, "results.csv", "traces.csv", "tables/*.csv", "tables/*.md", "tables/*.tex")
_NAMING_COLUMNS = ("problem", "algorithm", "run")  # with the first, they name a row
_REDEFINED_COLUMNS = ("low", "high")  # a track's interval was once a bootstrap's
_NUMBER = re.compile(r"-?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?")
_EMPHASIS = re.compile(
    rf"\\textbf|\\midrule|\*\*|[{{}}{FOCUS_MARK}]|{re.escape(escaped(FOCUS_MARK))}"
)
_LABEL = re.compile(r"\{tab:[^}]*\}")  # it may have any prefix
# What these show of a problem depends on whether its plugins were at hand.
_AUDITS = re.compile(r"report\.html|tables/(published|fine_rose)-")
_MADE_WITH = re.compile(r"Report: (layoutbench \S+ scipy \S+)")

Rows = list[list[str]]  # the first is the header


class _Cell(NamedTuple):
    """Where a cell is. `repeat` counts the rows before it that have the same name."""

    table: str
    row: str
    repeat: int
    column: str


Cells = dict[_Cell, str]


def _rows_of_html(table: str) -> Rows:
    rows = [re.findall(r"(?s)<t[hd]\b.*?>(.*?)</t[hd]>", row) for row in table.split("<tr")[1:]]
    return [[html.unescape(re.sub(r"<.*?>", "", cell)) for cell in row] for row in rows]


def _panels(name: str, text: str) -> list[tuple[str, Rows]]:
    """A file's tables or their parts. Those of the page come with their names."""
    if name == _PAGE:
        found = re.findall(r"(?s)<table(.*?)</table>.*?tables/(\S+?)\.tex", text)
        return [(unquote(stem), _rows_of_html(table)) for table, stem in found]
    if name.endswith(".csv"):
        try:
            return [("", list(csv.reader(io.StringIO(text))))]
        except csv.Error:
            return []
    if name.endswith(".md"):
        lines = [line for line in text.splitlines() if re.match(r"\|(?![-:| ]+$)", line)]
        return [("", [re.split(r"(?<!\\)\|", line)[1:-1] for line in lines])]
    tabulars = re.findall(r"(?s)\\toprule(.*?)\\bottomrule", text)
    bodies = [re.split(r"\\\\\s*\n", tabular) for tabular in tabulars]
    return [("", [re.split(r"(?<!\\)&", line) for line in body]) for body in bodies]


def _cells(name: str, text: str) -> Cells:
    cells = {}
    repeats: Counter[tuple[str, str, str]] = Counter()
    for table, panel in _panels(name, text):
        rows = [[" ".join(_EMPHASIS.sub("", cell).split()) for cell in row] for row in panel]
        for row in filter(any, rows[1:]):
            texts = dict(zip(rows[0], row, strict=False))
            names = [texts[key] for key in texts if key in (rows[0][0], *_NAMING_COLUMNS)]
            label = f"the row {', '.join(names)}" + f" of {table}" * bool(table)
            for column, cell in texts.items():
                cells[_Cell(table, label, repeats[table, label, column], column)] = cell
                repeats[table, label, column] += 1
    return cells


def _numbers(text: str) -> list[str]:
    signed = text.replace("$-$", "-").replace("−", "-")
    return [each.replace(",", "") for each in _NUMBER.findall(signed)]


def _last_digit(number: str) -> float:
    """What a 1 in its last place is worth."""
    mantissa, mark, exponent = number.partition("e")
    return float(re.sub(r"\d", "0", mantissa.lstrip("-"))[:-1] + "1" + mark + exponent)


def _are_equal(first: str, second: str, may_be_rounded: bool) -> bool:
    slack = max(_last_digit(first), _last_digit(second)) * 0.55 if may_be_rounded else 1e-12
    return math.isclose(float(first), float(second), abs_tol=slack)


def _have_same_numbers(first: str, second: str, may_be_rounded: bool = False) -> bool:
    ours, theirs = _numbers(first), _numbers(second)
    pairs = zip(ours, theirs, strict=False)
    return len(ours) == len(theirs) and all(_are_equal(*pair, may_be_rounded) for pair in pairs)


def _have_same_words(first: str, second: str) -> bool:
    return _NUMBER.sub("0", first).casefold() == _NUMBER.sub("0", second).casefold()


def _differences(stored: Cells, ours: Cells, is_same: Callable[[str, str], bool]) -> Iterator[str]:
    """Those between the cells that both have."""
    for cell, said in stored.items():
        if (true := ours.get(cell, said)) != said and not is_same(said, true):
            yield f"{cell.row} has {said!r} as {cell.column}, and the runs give {true!r}"


def _columns(cells: Cells) -> set[tuple[str, str]]:
    return {(cell.table, cell.column) for cell in cells}


def _differences_in_our_form(stored: Cells, ours: Cells) -> Iterator[str]:
    yield from _differences(
        stored, ours, lambda *texts: _have_same_words(*texts) and _have_same_numbers(*texts)
    )
    yield from (f"{cell.row} is missing" for cell in ours if cell not in stored)
    yield from (f"{cell.row} is not from the runs" for cell in stored if cell not in ours)


def _differences_in_any_form(stored: Cells, ours: Cells, may_be_rounded: bool) -> Iterator[str]:
    alike = {cell: text for cell, text in stored.items() if cell.column not in _REDEFINED_COLUMNS}
    return _differences(alike, ours, partial(_have_same_numbers, may_be_rounded=may_be_rounded))


def _compared(name: str, stored: str, ours: str, is_repeatable: bool) -> tuple[bool, str | None]:
    """Whether a file counts as one of our form, and its first difference from ours.

    `is_repeatable` says that this installation would have written the same figures.
    """
    stored, ours = _LABEL.sub("", stored), _LABEL.sub("", ours)
    said, true = _cells(name, stored), _cells(name, ours)
    tables = {cell.table for cell in said}  # a brief page has fewer
    true = {cell: text for cell, text in true.items() if cell.table in tables}
    if said and _columns(said) == _columns(true):
        difference = next(_differences_in_our_form(said, true), None)
        has_caption = name.endswith((".md", ".tex"))
        if has_caption and _have_same_words(stored, ours) and not _have_same_numbers(stored, ours):
            difference = difference or "a number in its caption or its notes is not from the runs"
        if is_repeatable or not difference:
            return True, difference
    return False, next(_differences_in_any_form(said, true, not name.endswith(".csv")), None)


def _needs_plugins(definition: ProblemDefinition) -> bool:
    try:
        return bool(definition.plugins())
    except InputError:
        return True


def check_report(results: Results, folder: Path, verdict: Verdict) -> None:
    """Add to the verdict what is wrong with the folder's report, or cannot be checked."""
    root = long_path(folder)
    stored = {
        path.relative_to(root).as_posix(): path.read_text("utf-8-sig", errors="replace")
        for pattern in _CHECKED
        for path in sorted(root.glob(pattern))
        if path.is_file()
    }
    if not stored:
        return
    stems = {Path(name).stem.partition("-")[2] for name in stored}
    ours, unedited = draft_report(results, problems=stems), unedited_files(folder)
    made_with = _MADE_WITH.findall(stored.get(_PAGE, "") + ours[_PAGE])
    is_ours = results.study.format == FORMAT_VERSION and len(set(made_with)) <= 1
    has_plugins = any(_needs_plugins(each) for each in definitions_of(results.study))
    of_other_form, corrected = [], []
    for name, text in stored.items():
        if text == ours.get(name):
            continue
        is_repeatable = is_ours and not (has_plugins and _AUDITS.match(name))
        is_our_form, difference = _compared(name, text, ours.get(name, ""), is_repeatable)
        if difference and (is_our_form or unedited.get(name) is False):
            verdict.faults.append(f"{name}: {difference}")
        elif is_our_form:
            continue
        elif unedited.get(name):
            of_other_form.append(name)
            corrected += [f"{name}: {difference}"] * bool(difference and name.endswith(".csv"))
        else:
            why = difference or "it is not as a report wrote it, and cannot be compared in full"
            verdict.unchecked.append(f"{name}: {why}.")
    if of_other_form:
        verdict.unchecked.append(
            f"Unedited files that another release or workspace wrote in its own way: {listing(of_other_form)}."
            + "".join(
                f" Some figures have been corrected since, as in {each}." for each in corrected[:1]
            )
        )
    verdict.unchecked.append("The report's sentences, figures and files of layouts.")
