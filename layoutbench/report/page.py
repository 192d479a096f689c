"""The page of a report, put together from its sections."""

import json
from dataclasses import replace
from functools import cached_property
from importlib.resources import files

import jinja2

from layoutbench.analysis import suite
from layoutbench.analysis.across import rank
from layoutbench.analysis.comparison import compare
from layoutbench.analysis.statistics import ALPHA
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.references import citation, works
from layoutbench.report.across_section import fill_across_section
from layoutbench.report.exports.references import bibtex, methods_latex
from layoutbench.report.figures.looks import GREY, looks_of
from layoutbench.report.folder import Folder
from layoutbench.report.front_view import assets
from layoutbench.report.options import Options
from layoutbench.report.overview_section import add_panels, add_problem_scores
from layoutbench.report.problem_section import fill_problem_section, outline_problem
from layoutbench.report.section import Section
from layoutbench.report.tables.scores import against_focus, standing
from layoutbench.report.tables.summary import summary_table
from layoutbench.report.tables.titles import titled, titles_of
from layoutbench.report.words import methods
from layoutbench.report.words.citing import study_references, with_authors_and_years
from layoutbench.report.words.findings import cautions, new_record
from layoutbench.report.words.focus import lead
from layoutbench.report.words.significance import made_tests
from layoutbench.report.words.wording import FOCUS_MARK
from layoutbench.study.records import Results, StudyInfo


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


class Page:
    """The parts of the page. Making them also writes their tables and figures, if it has a folder."""

    def __init__(self, results: Results, folder: Folder | None, options: Options) -> None:
        self._folder, self._options = folder, options
        title_of = titles_of(results.study)
        self._name_of = {title: name for name, title in title_of.items()}
        self._results = results = titled(results)
        self._study, self._comparisons = results.study, compare(results)
        self._definitions = definitions_of(results.study)
        self._ranking = rank(self._comparisons)
        self._standing = standing(self._study, self._comparisons)
        self._scores = self._standing.scores if self._standing else []
        shown = [title_of[name] for name in options.show]
        self._looks = looks_of(self._study, self._comparisons, self._scores, shown)
        self._filled: dict[int, Section] = {}

    def _section(self) -> Section:
        return Section(self._folder, self._name_of, self._study.focus, self._options.prefix)

    @cached_property
    def _signed_ranks(self) -> dict[str, suite.SignedRanks]:
        focus = self._study.focus or self._study.baseline
        return suite.wilcoxon(suite.suite_of(self._comparisons), focus)

    def overview(self) -> Section:
        """A track always has panels, and another study where they stand in for larger figures."""
        section, study, looks = self._section(), self._study, self._looks
        if self._standing and self._scores:
            add_problem_scores(section, self._standing, study, looks)
        if study.track or self._options.brief:
            has_scores = bool(self._scores)
            add_panels(section, self._comparisons, self._definitions, study, looks, has_scores)
        return section

    def across(self) -> Section:
        section, by_score = self._section(), against_focus(self._study, self._scores)
        fill_across_section(
            section,
            self._comparisons,
            self._ranking,
            self._study,
            self._looks,
            self._signed_ranks,
            by_score,
        )
        return section

    def fill_problem(self, number: int) -> Section:
        self._filled[number] = section = self._section()
        comparison, definition = self._comparisons[number], self._definitions[number]
        fill_problem_section(section, comparison, definition, self._study, self._looks)
        return section

    def _outline(self, number: int) -> Section:
        outline_problem(section := self._section(), self._comparisons[number], self._study)
        return section

    def _methods(self, folder: Folder) -> dict[str, object]:
        """Write the methods and the references, and return what the template needs of them."""
        brief, comparisons = bool(self._options.brief), self._comparisons
        tests = made_tests(
            self._study,
            comparisons,
            self._ranking,
            self._signed_ranks,
            scores_tested=self._standing.is_tested if self._standing and self._scores else None,
            brief=brief,
        )
        text = methods.methods_text(self._results, comparisons, tests, self._scores, brief)
        cited = study_references(self._results, text)
        folder.write("methods.tex", methods_latex(text))
        folder.write("references.bib", bibtex(cited))
        # BibTeX refuses a work that stands in two files, so several studies need one with all.
        folder.write("all_references.bib", bibtex(dict.fromkeys([*cited, *works().values()])))
        return {
            "tests": tests,
            "methods": with_authors_and_years(text).split("\n\n"),
            "references": list(map(citation, cited)),
        }

    @cached_property
    def _lead(self) -> dict[str, object]:
        """What the template needs, but for the sections of single problems."""
        assert self._folder is not None
        study, comparisons, ranking = self._study, self._comparisons, self._ranking
        ran = {name for each in comparisons for name in each.samples}
        scores, summary = self._section(), self._section()
        summary.add_table(summary_table(comparisons, ranking, study))
        if self._standing:
            scores.add_table(self._standing.table)
            scores.findings += self._standing.sentences
        return self._methods(self._folder) | {
            "lead": [] if scores.tables else lead(comparisons, ranking, study),
            "commands": self._standing.commands if self._standing else [],
            "records": list(filter(None, map(new_record, comparisons))),
            "cautions": [*cautions(comparisons), *self._results.notes],
            "scores": scores,
            "summary": summary,
            "overview": self.overview(),
            "across": self.across(),
            "is_suite": bool(suite.suite_of(comparisons)),
            "grey": [name for name, look in self._looks.items() if look == GREY and name in ran],
            "run_versions": methods.run_versions(self._results),
            "report_versions": methods.report_versions(),
        }

    def write(self, left_out: str = "") -> None:
        """`left_out` says why single problems have no tables and figures."""
        assert self._folder is not None
        out, leaders = self._folder.path, [self._name_of[title] for title in self._looks][:3]
        sections = [self._filled.get(n) or self._outline(n) for n in range(len(self._definitions))]
        text = _template().render(
            **self._lead,
            study=self._study,
            name_of=self._name_of,
            problems=list(zip(self._definitions, sections, strict=True)),
            left_out=left_out,
            full_command=replace(self._options, brief=False).command(out),
            show_command=replace(self._options, brief=None, show=leaders).command(out),
            locked=self._folder.locked,
            front_assets=assets() if any(section.front for section in sections) else None,
            looks=self._looks,
            is_chosen=bool(self._options.show),
            focus_mark=FOCUS_MARK,
            alpha=ALPHA,
        )
        self._folder.write("report.html", text.encode("utf-8", "replace"))
