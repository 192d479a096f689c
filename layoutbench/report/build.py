"""Writing a study's report: the data, the tables, the figures and the page."""

import json
from collections.abc import Callable, Collection
from importlib.resources import files
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from layoutbench.analysis.across import rank
from layoutbench.analysis.comparison import compare
from layoutbench.analysis.statistics import ALPHA
from layoutbench.analysis.suite import suite_of
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.report.across_section import WILCOXON, fill_across_section
from layoutbench.report.exports import csv_files, references
from layoutbench.report.exports.ioh import write_ioh
from layoutbench.report.figures.style import looks, styled
from layoutbench.report.folder import Draft, Folder
from layoutbench.report.front_view import assets
from layoutbench.report.problem_section import fill_problem_section, outline_problem
from layoutbench.report.section import Section
from layoutbench.report.tables.scores import standing
from layoutbench.report.tables.summary import summary_table
from layoutbench.report.tables.titles import titled, titles_of
from layoutbench.report.words import methods
from layoutbench.report.words.findings import cautions, new_record
from layoutbench.report.words.focus import lead
from layoutbench.study.records import Results, StudyInfo

_BRIEF = (
    "This report is brief. For each problem's tables, figures and layouts, run: layoutbench report"
    " DIR --no-brief"
)
_UNFINISHED = (
    "Each problem's tables and figures are still being written. Load this page again later; if the"
    " command was stopped, give it again."
)


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["setting"] = lambda value: json.dumps(
        value, ensure_ascii=False, default=str
    )
    return environment.from_string(
        files(__package__).joinpath("page.html.j2").read_text(encoding="utf-8")
    )


def definitions_of(study: StudyInfo) -> list[ProblemDefinition]:
    return [
        ProblemDefinition.parse(info.definition, f"problem {info.name!r}")
        for info in study.problems
    ]


def figures_of(results: Results, problem: str | None) -> dict[str, Figure]:
    """The figures of one problem, or those across problems, by name. Nothing is written."""
    results = titled(results)
    study, comparisons, section = results.study, compare(results), Section(None, {})
    look = looks([info.name for info in study.algorithms])
    with styled():
        if problem is None:
            fill_across_section(section, comparisons, rank(comparisons), study, look)
        for comparison, definition in zip(comparisons, definitions_of(study), strict=True):
            if definition.name == problem:
                fill_problem_section(section, comparison, definition, study, look)
    return section.figures


class _Page:
    """The parts of the page. Making them also writes their tables and figures."""

    def __init__(self, results: Results, folder: Folder) -> None:
        self._folder = folder
        self._name_of = {title: name for name, title in titles_of(results.study).items()}
        self._results = results = titled(results)
        self._study, self._comparisons = results.study, compare(results)
        self._definitions = definitions_of(results.study)
        self._looks = looks([info.name for info in results.study.algorithms])
        self._problems = [self._section() for _ in self._comparisons]
        for section, comparison in zip(self._problems, self._comparisons, strict=True):
            outline_problem(section, comparison, self._study)
        self._lead = self._make_lead()

    def _section(self) -> Section:
        return Section(self._folder, self._name_of)

    def _make_lead(self) -> dict[str, object]:
        """What the template needs, but for the sections of single problems."""
        study, comparisons, ranking = self._study, self._comparisons, rank(self._comparisons)
        scores, summary, across = self._section(), self._section(), self._section()
        summary.add_table(summary_table(comparisons, ranking, study))
        fill_across_section(across, comparisons, ranking, study, self._looks)
        more = [WILCOXON for table in across.tables if table.name == "wilcoxon"]
        if on_track := standing(study, comparisons):
            scores.add_table(on_track.table)
            scores.findings += on_track.sentences
            more.append(on_track.methods)
        paragraph = methods.methods_paragraph(self._results, comparisons, ranking, *more)
        cited = references.study_references(self._results, paragraph)
        self._folder.write("references.bib", references.bibtex(cited))
        return {
            "lead": [] if scores.tables else lead(comparisons, ranking, study),
            "records": list(filter(None, map(new_record, comparisons))),
            "cautions": [*cautions(comparisons), *self._results.notes],
            "scores": scores,
            "summary": summary,
            "across": across,
            "is_suite": bool(suite_of(comparisons)),
            "methods": paragraph,
            "references": references.citations(cited),
        }

    def fill_problem(self, number: int) -> None:
        self._problems[number] = section = self._section()
        comparison, definition = self._comparisons[number], self._definitions[number]
        fill_problem_section(section, comparison, definition, self._study, self._looks)

    def write(self, left_out: str = "") -> None:
        """`left_out` says why single problems have no tables and figures."""
        text = _template().render(
            **self._lead,
            study=self._study,
            name_of=self._name_of,
            problems=list(zip(self._definitions, self._problems, strict=True)),
            left_out=left_out,
            locked=self._folder.locked,
            front_assets=assets() if any(section.front for section in self._problems) else None,
            looks=self._looks,
            alpha=ALPHA,
            run_versions=methods.run_versions(self._results),
            report_versions=methods.report_versions(),
        )
        self._folder.write("report.html", text.encode("utf-8", "replace"))


def draft_report(results: Results, problems: Collection[str]) -> dict[str, str]:
    """The text of the page, the runs' data and the tables, with those of these problems."""
    draft = Draft()
    draft.write("results.csv", csv_files.results_csv(results))
    draft.write("traces.csv", csv_files.traces_csv(compare(results), definitions_of(results.study)))
    page = _Page(results, draft)
    for number, info in enumerate(results.study.problems):
        if info.name in problems:
            page.fill_problem(number)
    page.write()
    return draft.texts


def write_report(
    results: Results,
    out: Path,
    *,
    brief: bool = False,
    ioh: bool = False,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Path:
    """Write all of it into `out`, and remove what is left of an earlier report there.

    The page's lead is written first. The files of single problems follow, unless it is `brief`, and
    `progress(done, total)` counts those problems. An export for IOHanalyzer that an earlier report
    has written is kept up to date.

    Returns:
        The page's path.

    Raises:
        InputError: If a file is open in another program. All the others are written first.
    """
    folder = Folder(Path(out))
    comparisons, definitions = compare(results), definitions_of(results.study)
    folder.write("results.csv", csv_files.results_csv(results))
    folder.write("traces.csv", csv_files.traces_csv(comparisons, definitions))
    if ioh or folder.had("ioh"):
        write_ioh(folder, results.study, comparisons, definitions)
    with styled():
        page = _Page(results, folder)
        page.write(_BRIEF if brief else _UNFINISHED)
        if not brief:
            progress(0, len(comparisons))
            for number, comparison in enumerate(comparisons):
                csv_files.write_layouts(folder, comparison, definitions[number])
                page.fill_problem(number)
                progress(number + 1, len(comparisons))
            page.write()
    folder.remove_outdated()
    folder.check_current()
    return folder.path / "report.html"
