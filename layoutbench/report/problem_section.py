"""All that a report shows of one problem."""

from collections import Counter
from functools import partial
from itertools import combinations

import matplotlib
import numpy as np

from layoutbench.analysis import pareto, progress
from layoutbench.analysis.comparison import IGD_PLUS, Comparison, by_every_measure
from layoutbench.analysis.frame import cause_of_failure
from layoutbench.analysis.literature import Literature, literature_of
from layoutbench.analysis.pareto import best_solution
from layoutbench.catalog.build import build_model
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.compiled.cache import source_digest
from layoutbench.errors import InputError
from layoutbench.models.base import FarmModel
from layoutbench.report.exports.csv_files import layout_of
from layoutbench.report.figures.convergence import convergence_figure, shows_gaps
from layoutbench.report.figures.front import front_figure
from layoutbench.report.figures.layout import layouts_figure
from layoutbench.report.figures.looks import GREY, Looks, drawn_of
from layoutbench.report.figures.runs import (
    Level,
    distribution_figure,
    ecdf_figure,
)
from layoutbench.report.figures.study import fronts_figure
from layoutbench.report.figures.sweep import sweep_figure
from layoutbench.report.front_view import front_view, stored_front
from layoutbench.report.section import Section
from layoutbench.report.tables.comparison import absences, comparison_table
from layoutbench.report.tables.pairwise import pairwise_table
from layoutbench.report.tables.published import fine_rose_table, paper_table, unreachable
from layoutbench.report.tables.success import success_table
from layoutbench.report.words.findings import problem_finding
from layoutbench.report.words.wording import amount, capital, counted, listed, short_amount
from layoutbench.spec import fingerprint
from layoutbench.study.records import StudyInfo


def _model(
    section: Section, comparison: Comparison, definition: ProblemDefinition
) -> tuple[FarmModel | None, Literature]:
    """As much of the problem as can be built without its plugins."""
    farm, literature = None, Literature(definition, [None] * len(definition.published))
    try:
        farm = build_model(definition) if definition.site and not definition.farm_model else None
        if not comparison.several_objectives:
            literature = literature_of(comparison, definition)
    except InputError as error:
        lacking = "the audit of published results"
        if definition.site and not farm:
            lacking = f"the wake map and {lacking}"
        section.notes.append(
            f"This problem cannot be built here, so the report leaves out {lacking}: {error}"
        )
    return farm, literature


def _levels(comparison: Comparison, literature: Literature) -> list[Level]:
    known = progress.known_target(comparison)
    levels = [Level(capital(known.name), comparison.sign * known.loss, "-")] if known else []
    for claim, audit in literature.claims:
        if audit and audit.objective is not None:
            beyond = audit.verdict == "impossible"
            levels.append(
                Level(
                    claim.source + f" ({unreachable(audit)})" * beyond,
                    audit.objective,
                    ":" if beyond else "--",
                )
            )
    return levels


def _add_fronts(section: Section, comparison: Comparison, looks: Looks) -> None:
    info = comparison.info
    reference = pareto.reference_front(info, comparison.runs)
    at = zip(info.objectives, reference[pareto.knee(info, reference)], strict=True)
    shown = "Median attainment surfaces: what at least half of an algorithm's runs reach"
    rule = "sum of the objectives"
    if len(info.objectives) > 2:
        rule = "worst objective"
        shown = "Each algorithm's front of the highest hypervolume, in two of the objectives"
    caption = (
        f"{shown}. The yellow points are {pareto.reference_name(info)}. Its knee, with the best"
        f" {rule} when each is scaled to the front's extent, has"
        f" {listed([f'{measure.label} {amount(value, measure)}' for measure, value in at])}."
    )
    for up, across in combinations(range(len(info.objectives)), 2):
        kind = "fronts" if len(info.objectives) == 2 else f"fronts_{up + 1}_{across + 1}"
        section.add_figure(
            f"{kind}-{info.name}", partial(fronts_figure, comparison, looks, across, up), caption
        )


def _add_tradeoff(
    section: Section, comparison: Comparison, definition: ProblemDefinition, farm: FarmModel | None
) -> None:
    """The best that all runs found together, with the layouts at its ends and its knee."""
    info = comparison.info
    if not (points := stored_front(info, definition, comparison.runs)):
        return
    values = np.array([point.objective for point in points])
    if section.folder and section.folder.takes_figures:
        samples = comparison.samples if len(comparison.samples) > 1 else {}
        own = {name: stored_front(info, definition, each.runs) for name, each in samples.items()}
        section.front = front_view(definition, info.objectives, points, own)
    rings = " A ring marks a point whose layout is at hand, since reference runs keep only a few."
    in_colour = " Each panel shows two objectives, and the third in colour, where dark is good."
    section.add_figure(
        f"tradeoff-{info.name}",
        partial(
            front_figure,
            definition,
            farm,
            info.objectives,
            values,
            [each.layout for each in points],
        ),
        "The points of all runs that none dominates, with the layouts at their ends and at their"
        " knee."
        + rings * any(each.layout is None for each in points)
        + in_colour * (len(info.objectives) == 3),
    )


def _add_runs(
    section: Section,
    measures: list[Comparison],
    looks: Looks,
    levels: list[Level],
    study: StudyInfo,
) -> None:
    comparison, name = measures[0], measures[0].info.name
    section.add_figure(
        f"sweep-{name}",
        partial(sweep_figure, comparison, study, looks),
        "The effect of each varied option: the median of the runs, with their quartiles.",
    )
    shown = f"The best {comparison.measure.label} so far: the runs' median and quartiles."
    if shows_gaps(comparison, looks):
        shown = f"The median run's gap to the best {comparison.measure.label}, known or found."
    section.add_figure(
        f"convergence-{name}",
        partial(convergence_figure, comparison, looks, levels),
        shown,
    )
    for each in measures:
        by_igd = each.measure is IGD_PLUS
        section.add_figure(
            f"distribution{'_igd' * by_igd}-{name}",
            partial(distribution_figure, each, looks, [] if by_igd else levels),
            f"The feasible runs' final {each.measure.label}, with the median, quartiles and range.",
        )
    section.add_figure(
        f"ecdf-{name}",
        partial(ecdf_figure, comparison, looks),
        "The share of the pairs of a run and a target that has been reached (the ECDF).",
    )


def _add_layouts(
    section: Section,
    comparison: Comparison,
    definition: ProblemDefinition,
    farm: FarmModel | None,
    looks: Looks,
) -> None:
    """Those of the algorithms that have a colour."""
    info, layouts = comparison.info, {}
    featured = [name for name, look in drawn_of(comparison, looks).items() if look != GREY]
    for name, sample in ((name, comparison.samples[name]) for name in featured):
        if (best := best_solution(info, sample.best_run)) and best.y is not None:
            values = [
                short_amount(value, measure)
                for value, measure in zip(best.objective, info.objectives, strict=True)
            ]
            layouts[f"{name}, N = {len(best.x)}\n{'; '.join(values)}"] = layout_of(definition, best)
    if layouts and definition.site:
        caveat = next((run.caveat for run in comparison.runs if run.caveat), "")
        what = (
            "The knee of each named algorithm's best front"
            if comparison.several_objectives
            else "Each named algorithm's best layout"
        )
        section.add_figure(
            f"layouts-{info.name}",
            partial(layouts_figure, definition, farm, layouts, large=True),
            f"{what}, north up, with its number of turbines N and its "
            f"{listed([measure.label for measure in info.objectives])}. {caveat}".strip(),
        )


def _failure_causes(comparison: Comparison) -> list[str]:
    """Why runs failed, stopped early or ended infeasible, each cause once."""
    causes = Counter(
        (run.algorithm, f"failed: {cause_of_failure(run)}") for run in comparison.failures
    )
    causes.update(
        (run.algorithm, f"stopped early: {run.stop_reason}")
        for run in comparison.runs
        if run.stop_reason
    )
    for name, sample in comparison.samples.items():
        if broken := [run.violations for run in sample.runs if run.violations]:
            causes[name, f"found nothing feasible. In the first, {'; '.join(broken[0])}"] = len(
                broken
            )
    return [
        f"{counted(count, 'run')} of {name} {cause[:400]}"
        for (name, cause), count in causes.most_common(20)
    ]


def _figures_hash(comparison: Comparison, study: StudyInfo, looks: Looks, *more: object) -> str:
    """A hash of all that a problem's figures depend on, the code that draws them too."""
    code = source_digest(__name__), matplotlib.__version__
    algorithms = [each for each in study.algorithms if each.name in comparison.samples]
    records = [each.to_dict() for each in (comparison.info, *algorithms, *comparison.runs)]
    shown = drawn_of(comparison, looks), more
    return fingerprint([code, records, repr(shown)])


def outline_problem(section: Section, comparison: Comparison, study: StudyInfo) -> None:
    """Fill a problem's section with its sentences, and no tables or figures."""
    section.findings.append(problem_finding(comparison))
    section.notes += absences(comparison, study) + _failure_causes(comparison)


def fill_problem_section(
    section: Section,
    comparison: Comparison,
    definition: ProblemDefinition,
    study: StudyInfo,
    looks: Looks,
) -> None:
    if not comparison.samples:
        outline_problem(section, comparison, study)
        return
    measures = by_every_measure(comparison)
    section.findings += [problem_finding(each) for each in measures]
    section.notes += _failure_causes(comparison)
    farm, literature = _model(section, comparison, definition)
    for each in measures:
        section.add_table(comparison_table(each, study))
    if not comparison.several_objectives:
        section.add_table(paper_table(comparison, literature))
    section.add_table(fine_rose_table(comparison, literature))
    for each in measures:
        section.add_table(success_table(each))
        section.add_table(pairwise_table(each))
    if any(comparison.samples[name].best_run for name in drawn_of(comparison, looks)):
        levels = _levels(comparison, literature)
        section.stamp = _figures_hash(comparison, study, looks, levels, farm is None)
        if comparison.several_objectives:
            _add_fronts(section, comparison, looks)
            _add_tradeoff(section, comparison, definition, farm)
        _add_runs(section, measures, looks, levels, study)
        _add_layouts(section, comparison, definition, farm, looks)
