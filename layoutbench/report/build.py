"""Writing a study's report: the data, the tables, the figures and the page."""

import csv
import io
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

from layoutbench.analysis.comparison import compare
from layoutbench.errors import log
from layoutbench.files import long_path
from layoutbench.report.exports import csv_files
from layoutbench.report.exports.ioh import write_ioh
from layoutbench.report.figures.style import styled
from layoutbench.report.folder import Draft, Folder, unedited_files
from layoutbench.report.options import DEFAULTS, Options
from layoutbench.report.page import Page, definitions_of
from layoutbench.report.words.wording import counted
from layoutbench.study.records import Results

_BRIEF = "This report is brief. For each problem's tables, figures and layouts, run:"
_UNFINISHED = (
    "Each problem's tables and figures are still being written. Load this page again later. If the"
    " command was stopped, run:"
)
_OF_SINGLE_PROBLEMS = ("layouts/*", "tables/*-*", "figures/*-*")
_OF_A_RUN = ("problem", "algorithm", "run", "seed", "status", "objective")  # in results.csv


def figures_of(results: Results, problem: str | None, options: Options) -> dict[str, Figure]:
    """The figures of one problem, or those of all problems together, by name. Nothing is written."""
    page = Page(results, None, replace(options, brief=True))
    with styled():
        if problem is None:
            return page.overview().figures | page.across().figures
        names = [info.name for info in results.study.problems]
        return page.fill_problem(names.index(problem)).figures if problem in names else {}


def draft_report(results: Results, problems: Collection[str]) -> dict[str, str]:
    """The text of the page, the runs' data and the tables, with those of these problems."""
    draft = Draft()
    draft.write("results.csv", csv_files.results_csv(results))
    draft.write("traces.csv", csv_files.traces_csv(compare(results), definitions_of(results.study)))
    page = Page(results, draft, DEFAULTS)
    for number, info in enumerate(results.study.problems):
        if info.name in problems:
            page.fill_problem(number)
    page.write()
    return draft.texts


def _runs_in(results_csv: str) -> set[tuple[str | None, ...]]:
    return {tuple(map(row.get, _OF_A_RUN)) for row in csv.DictReader(io.StringIO(results_csv))}


def _keeps_all(folder: Folder, results_csv: str) -> bool:
    """Whether the folder has files of single problems that may be from these very runs."""
    if not folder.had(*_OF_SINGLE_PROBLEMS):
        return False
    if not unedited_files(folder.path).get("results.csv"):
        return True
    earlier = (long_path(folder.path) / "results.csv").read_text(encoding="utf-8")
    return _runs_in(earlier) == _runs_in(results_csv)


def write_report(
    results: Results,
    out: Path,
    options: Options = DEFAULTS,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Path:
    """Write all of it into `out`, and remove what is left of an earlier report there.

    The page's lead is written first. The files of single problems follow, unless it is brief, and
    `progress(done, total)` counts those problems. A report that is brief by default keeps those
    files while its runs are the same. An earlier export for IOHanalyzer is always kept up to date.

    Returns:
        The page's path.

    Raises:
        InputError: If a file is open in another program. All the others are written first.
    """
    folder, results_csv = Folder(Path(out)), csv_files.results_csv(results)
    was_full, is_asked = folder.had(*_OF_SINGLE_PROBLEMS), options.brief is not None
    if not is_asked:
        options = replace(
            options, brief=results.study.brief and not _keeps_all(folder, results_csv)
        )
    comparisons, definitions = compare(results), definitions_of(results.study)
    folder.write("results.csv", results_csv)
    folder.write("traces.csv", csv_files.traces_csv(comparisons, definitions))
    if options.ioh or folder.had("ioh/*"):
        write_ioh(folder, results.study, comparisons, definitions)
    with styled():
        page = Page(results, folder, options)
        page.write(_BRIEF if options.brief else _UNFINISHED)
        if not options.brief:
            progress(0, len(comparisons))
            for number, comparison in enumerate(comparisons):
                csv_files.write_layouts(folder, comparison, definitions[number])
                page.fill_problem(number)
                progress(number + 1, len(comparisons))
            page.write()
    removed = folder.remove_outdated()
    if removed and was_full and options.brief:
        log.warning(
            "This report is brief, so %s of single problems %s removed. To make them anew, run:\n  %s",
            counted(len(removed), "file"),
            "were" if is_asked else "that showed other runs were",
            replace(options, brief=False).command(folder.path),
        )
    folder.check_current()
    return folder.path / "report.html"
