"""All that a report shows across problems."""

from collections.abc import Sequence
from functools import partial

from layoutbench.analysis.across import LEAST_PROBLEMS, Ranking
from layoutbench.analysis.comparison import Comparison
from layoutbench.analysis.statistics import ALPHA
from layoutbench.analysis.suite import suite_of
from layoutbench.report.figures.study import critical_difference_figure, pooled_ecdf_figure
from layoutbench.report.figures.style import Look
from layoutbench.report.section import Section
from layoutbench.report.tables.study import medians_table, ranks_table
from layoutbench.report.tables.suite import budgets_table, groups_table, wilcoxon_table
from layoutbench.report.words.findings import findings
from layoutbench.study.records import StudyInfo

WILCOXON = (
    "Pairs of algorithms were compared across problems by Wilcoxon's signed-rank test (Wilcoxon"
    " 1945) of their medians, with Holm's correction over the rivals."
)


def _why_no_diagram(ranking: Ranking | None) -> str:
    problems, algorithms = ranking.ranks.shape if ranking else (0, 0)
    if not ranking:
        return "no two algorithms have finished runs on the same two problems"
    lacks = []
    if algorithms < 3:
        lacks.append(f"three or more algorithms on the same problems, and there are {algorithms}")
    if problems < LEAST_PROBLEMS:
        lacks.append(
            f"{LEAST_PROBLEMS} or more problems with runs of the same algorithms, and there are"
            f" {problems}"
        )
    return "it needs " + "; it also needs ".join(lacks)


def _add_diagram(section: Section, ranking: Ranking | None, looks: dict[str, Look]) -> None:
    if not (ranking and ranking.test and len(ranking.mean_ranks) > 2):
        section.notes.append(
            f"There is no critical-difference diagram: {_why_no_diagram(ranking)}."
        )
        return
    bars = f"A bar joins algorithms that Nemenyi's test does not separate at the level {ALPHA}."
    if not ranking.significant:
        bars = "Friedman's test finds no difference, so one bar joins them all."
    section.add_figure(
        "critical_difference",
        partial(critical_difference_figure, ranking, looks),
        f"Mean ranks across {len(ranking.ranks)} problems. {bars}",
    )


def fill_across_section(
    section: Section,
    comparisons: Sequence[Comparison],
    ranking: Ranking | None,
    study: StudyInfo,
    looks: dict[str, Look],
) -> None:
    with_runs, suite = [each for each in comparisons if each.samples], suite_of(comparisons)
    section.findings += findings(comparisons, ranking)
    if len(with_runs) < 2:
        return
    if suite:
        section.add_table(groups_table(suite, study))
        section.add_figure(
            "pooled_ecdf",
            partial(pooled_ecdf_figure, suite, looks),
            "The share of the pairs of a run and a target that has been reached (the ECDF), as the"
            f" mean over {len(suite)} problems. The legend goes from the best down.",
        )
    if ranking or any(each.against_baseline for each in with_runs):
        section.add_table(ranks_table(with_runs, ranking, study))
    if suite:
        section.add_table(wilcoxon_table(suite, study))
        section.add_table(budgets_table(suite, study))
    section.add_table(medians_table(with_runs, study))
    _add_diagram(section, ranking, looks)
