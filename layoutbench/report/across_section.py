"""All that a report shows across problems."""

from collections.abc import Mapping, Sequence
from functools import partial

from layoutbench.analysis.across import LEAST_PROBLEMS, Ranking
from layoutbench.analysis.comparison import Comparison
from layoutbench.analysis.statistics import ALPHA, Difference
from layoutbench.analysis.suite import SignedRanks, suite_of
from layoutbench.report.figures.looks import Looks
from layoutbench.report.figures.study import critical_difference_figure, pooled_ecdf_figure
from layoutbench.report.section import Section
from layoutbench.report.tables.study import medians_table, ranks_table
from layoutbench.report.tables.suite import budgets_table, groups_table, wilcoxon_table
from layoutbench.report.words.findings import findings
from layoutbench.study.records import StudyInfo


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


def _add_diagram(section: Section, ranking: Ranking | None, looks: Looks) -> None:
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
        f"Mean ranks of {len(ranking.mean_ranks)} algorithms across {len(ranking.ranks)} problems."
        f" {bars}",
    )


def fill_across_section(
    section: Section,
    comparisons: Sequence[Comparison],
    ranking: Ranking | None,
    study: StudyInfo,
    looks: Looks,
    signed_ranks: Mapping[str, SignedRanks],
    by_score: Mapping[str, Difference],
) -> None:
    """The last two are as `wilcoxon_table` takes them."""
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
        section.add_table(wilcoxon_table(signed_ranks, study.focus or study.baseline, by_score))
        section.add_table(budgets_table(suite, study))
    section.add_table(medians_table(with_runs, study))
    _add_diagram(section, ranking, looks)
