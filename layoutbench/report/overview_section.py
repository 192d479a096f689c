"""All problems at a glance: where an algorithm is weak, how it converges, and what it finds."""

import math
from collections.abc import Sequence
from functools import partial

from layoutbench.analysis.comparison import Comparison
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.report.figures.heat_map import heat_map_figure
from layoutbench.report.figures.looks import FOCUS, Looks
from layoutbench.report.figures.panels import convergence_panels, front_panels, layout_panels
from layoutbench.report.section import Section
from layoutbench.report.tables.scores import Standing
from layoutbench.report.words.wording import budgets
from layoutbench.study.records import StudyInfo

_MOST_PANELS = 24


def add_problem_scores(
    section: Section, standing: Standing, study: StudyInfo, looks: Looks
) -> None:
    problems = [info.name for info in study.problems]
    section.add_table(standing.problem_table)
    section.add_figure(
        "problem_scores",
        partial(heat_map_figure, problems, standing.by_algorithm, looks),
        "The mean score of the runs on each problem, where dark is good. A pale row is a hard"
        " problem, and a pale cell in a dark row is a weakness of that algorithm.",
    )


def add_panels(
    section: Section,
    comparisons: Sequence[Comparison],
    definitions: Sequence[ProblemDefinition],
    study: StudyInfo,
    looks: Looks,
    has_scores: bool,
) -> None:
    """Of too many problems, the panels show some at even steps."""
    solved = [each for each in comparisons if math.isfinite(each.best)]
    chosen = solved[:: math.ceil(len(solved) / _MOST_PANELS) or 1]
    if len(chosen) < len(solved):
        section.notes.append(f"The panels show {len(chosen)} of the {len(solved)} problems.")
    scales = study.track.problems if study.track and has_scores else {}
    measure = "score so far, up to 100" if scales else "gap to the best value, known or found"
    section.add_figure(
        "convergence",
        partial(convergence_panels, chosen, scales, looks),
        f"The median run's {measure}. The axis is stretched towards the best. The budget is"
        f" {budgets([each.info for each in chosen])}.",
    )
    whose = "The best layout on each problem, and beside it the best of any other algorithm"
    if study.focus and looks.get(study.focus) == FOCUS:
        whose = f"The best layout of {study.focus}, and beside it the best of the others"
    section.add_figure(
        "layouts",
        partial(layout_panels, chosen, {each.name: each for each in definitions}, scales, looks),
        f"{whose}. North is up, and the rose shows where the wind comes from.",
    )
    shown = "Median attainment surfaces: what at least half of an algorithm's runs reach."
    if any(len(each.info.objectives) > 2 for each in chosen):
        shown += " With more than two objectives, its best run's front is shown in the first two."
    section.add_figure(
        "fronts",
        partial(front_panels, chosen, looks),
        f"{shown} The best front is the exact one, or else the best that is known or found.",
    )
