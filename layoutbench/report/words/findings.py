"""What a study found, in plain sentences."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from layoutbench.analysis.across import Ranking
from layoutbench.analysis.comparison import Comparison
from layoutbench.analysis.fine_rose import on_both_roses
from layoutbench.analysis.frame import cause_of_failure
from layoutbench.analysis.pareto import front_of
from layoutbench.analysis.progress import Target, known_target
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.plausibility import warnings_of
from layoutbench.errors import WARNING
from layoutbench.farm.constants import TIE
from layoutbench.objectives.indicators import scaling_fault
from layoutbench.report.words.wording import (
    amount,
    capital,
    counted,
    counted_once,
    listed,
    p_clause,
    percent,
    runs_needed_clause,
)
from layoutbench.study.records import NO_VALUE

_MOST_ERRORS = 6
_MOST_PROBLEMS = 6  # with more, it is said who leads where


def _leaders(comparison: Comparison) -> list[str]:
    """Those with the best median; first the one whose runs beat the others' most often."""
    best = min(comparison.medians.values(), default=math.inf)
    level = [name for name, median in comparison.medians.items() if median == best < math.inf]
    return sorted(level, key=lambda a: -sum(comparison.pairwise[a, b].a12 for b in level if b != a))


def _have(leaders: Sequence[str]) -> str:
    return f"{listed(leaders)} {'has' if len(leaders) == 1 else 'share'}"


def _outcomes(comparison: Comparison, leader: str) -> dict[str, list[str]]:
    """The leader was chosen after the fact, so its tests are corrected over all pairs."""
    outcomes: dict[str, list[str]] = {}
    for other in sorted(
        comparison.samples.keys() - {leader}, key=lambda name: (comparison.medians[name], name)
    ):
        outcomes.setdefault(comparison.pairwise[leader, other].outcome, []).append(other)
    return outcomes


def _significance(comparison: Comparison, leader: str) -> str:
    outcomes = _outcomes(comparison, leader)
    if outcomes.keys() == {"untested"}:
        pairs = len(comparison.pairwise) // 2
        test = "a test of all pairs" if pairs > 1 else "a test"
        too_few = f"The runs are too few for {test}: {runs_needed_clause(pairs, 'pair')}."
        return f"{too_few} {counted_once(comparison.with_identical_runs)}".rstrip()
    if all(each.outcome == "same" for each in comparison.pairwise.values()):
        return "No pair of algorithms differs significantly."
    if outcomes.keys() == {"better"} and len(outcomes["better"]) > 1:
        return (
            f"In the tests of all pairs, {leader} is significantly better than each of the others."
        )
    phrases = {
        "better": "is significantly better than",
        "same": "does not differ significantly from",
        "worse": "is significantly worse than",
        "untested": "could not be tested, for lack of independent runs, against",
    }
    clauses = [
        f"{phrase} {listed(outcomes[key])}" for key, phrase in phrases.items() if key in outcomes
    ]
    return f"In the tests of all pairs, {leader} {', and '.join(clauses)}."


def crash_finding(comparisons: Sequence[Comparison]) -> str:
    """A sentence if some algorithm has only failed runs while others have finished, or nothing."""
    finished = {name for each in comparisons for name in each.samples}
    failed = dict.fromkeys(name for each in comparisons for name in each.failed)
    crashed = [name for name in failed if name not in finished]
    if not (crashed and finished):
        return ""
    return f"Every run of {listed(crashed)} failed, which is no evidence either way."


def problem_finding(comparison: Comparison) -> str:
    """Who leads on one problem, and what a reader must know before believing it."""
    parts = [_who_is_best(comparison), crash_finding([comparison]), fine_rose_finding(comparison)]
    return " ".join(filter(None, parts))


def fine_rose_finding(comparison: Comparison) -> str:
    """A sentence if the algorithms' order by energy is another on the fine rose, and else nothing."""
    roses = on_both_roses(comparison) if comparison.measure == comparison.info.measure else None
    if roses is None or roses[0].places == roses[1].places:
        return ""
    official, fine = roses
    leaders, fine_leaders = _leaders(official), _leaders(fine)
    if not leaders or not fine_leaders:
        return ""
    best_mwh = amount(fine.sign * fine.medians[fine_leaders[0]], fine.measure, digits=6)
    text = "On a 1° rose, which is nearer to real wind, the order changes"
    if leaders[0] in fine_leaders:
        order = ", ".join(sorted(fine.places, key=fine.places.__getitem__))
        return f"{text} behind {leaders[0]}: by median energy it is {order}."
    verdict = {"worse": "significantly behind", "same": "not significantly behind"}
    tested = verdict.get(fine.pairwise[leaders[0], fine_leaders[0]].outcome, "behind")
    return (
        f"{text}: {_have(fine_leaders)} the best median energy there, {best_mwh}, and {leaders[0]}"
        f" falls to place {fine.places[leaders[0]]} of {len(fine.places)}, {tested}"
        f" {fine_leaders[0]}."
    )


def _who_is_best(comparison: Comparison) -> str:
    samples, medians, measure = comparison.samples, comparison.medians, comparison.measure
    opening, leaders = f"On {comparison.info.name},", _leaders(comparison)
    if not samples:
        return f"{opening} {'all runs failed' if comparison.failures else 'there are no runs'}."
    if not leaders:
        which = (
            "half or more of each algorithm's runs"
            if math.isfinite(comparison.best)
            else "all runs"
        )
        return f"{opening} {which} were infeasible."
    best = medians[leaders[0]]
    value = amount(comparison.sign * best, measure, digits=6)
    if (known := known_target(comparison)) and known.gap(best) == 0:
        value += f" (the {known.name})"
    if len(samples) == 1:
        only = (
            "the only algorithm with finished runs" if comparison.failures else "the only algorithm"
        )
        return f"{opening} {leaders[0]} is {only}; its median {measure.label} is {value}."
    if all((sample.losses == best).all() for sample in samples.values()):
        return f"{opening} all runs of all algorithms tie: the {measure.label} is {value}."
    text = f"{opening} {_have(leaders)} the best median {measure.label}, {value}"
    behind = min(
        (name for name in medians if name not in leaders), key=medians.__getitem__, default=None
    )
    if behind and math.isfinite(medians[behind]) and (gap := Target("", medians[behind]).gap(best)):
        text += (
            f", {percent(-gap)} % {'above' if measure.maximize else 'below'} the next best, that of"
            f" {behind}"
        )
    return f"{text}. {_significance(comparison, leaders[0])}"


def rank_test_sentence(ranking: Ranking | None) -> str:
    if ranking is None:
        return (
            "Ranks and Friedman's test need several problems with runs of the same two or more"
            " algorithms."
        )
    problems = counted(len(ranking.ranks), "problem")
    if ranking.test is None:
        return (
            f"With {problems} there are too few for {ranking.test_name}, which needs"
            f" {ranking.least_problems}."
        )
    statistic, p = ranking.test
    figures = ("" if statistic is None else f"χ² = {statistic:.2f}, ") + p_clause(p)
    verdict = "a significant difference" if ranking.significant else "no significant difference"
    return (
        f"{capital(ranking.test_name)} over {problems} finds {verdict} between the algorithms"
        f" ({figures})."
    )


def _rank_finding(ranking: Ranking) -> str:
    ranks = ranking.mean_ranks
    best = min(ranks.values())
    leaders, others = (
        [name for name in ranks if ranks[name] == best],
        [name for name in ranks if ranks[name] > best],
    )
    text = f"Across {counted(len(ranking.ranks), 'problem')}, "
    if not others:
        return f"{text}{listed(leaders)} have the same mean rank. {rank_test_sentence(ranking)}"
    text += (
        f"{_have(leaders)} the best mean rank of {len(ranks)} algorithms, {best:.2f}; next is"
        f" {others[0]} with {ranks[others[0]]:.2f}. {rank_test_sentence(ranking)}"
    )
    if ranking.significant and len(ranks) > 2:
        reach = best + ranking.critical_difference
        close = [name for name in ranks if name != leaders[0] and ranks[name] <= reach]
        verdict = f"does not separate {leaders[0]} from {listed(close)}"
        text += (
            " Nemenyi's test"
            f" {verdict if close else f'separates {leaders[0]} from all the others'}."
        )
    return text


def _who_leads(comparisons: Sequence[Comparison]) -> list[str]:
    led: dict[str, list[Comparison]] = {}
    shared = []
    for each in comparisons:
        leaders = _leaders(each) if len(each.samples) > 1 else []
        if len(leaders) == 1:
            led.setdefault(leaders[0], []).append(each)
        elif leaders:
            shared.append(each.info.name)
    sentences = []
    for name, where in sorted(led.items(), key=lambda item: -len(item[1])):
        clear = sum(_outcomes(each, name).keys() == {"better"} for each in where)
        verdict = (
            f"On {clear or 'none'} of these {len(where)} it is significantly better than every"
            " other algorithm."
        )
        if all(_outcomes(each, name).keys() == {"untested"} for each in where):
            verdict = ""
        elif len(where) == 1:
            verdict = _significance(where[0], name)
        sentences.append(
            f"{name} alone has the best median on"
            f" {listed([each.info.name for each in where], most=5)}. {verdict}".rstrip()
        )
    return sentences + (
        [f"Several algorithms share the best median on {listed(shared, most=5)}."] if shared else []
    )


def findings(comparisons: Sequence[Comparison], ranking: Ranking | None) -> list[str]:
    """Who leads across several problems, and whether that is significant."""
    across = _rank_finding(ranking) if ranking else rank_test_sentence(ranking)
    return [across, *(_who_leads(comparisons) if len(comparisons) > _MOST_PROBLEMS else ())]


def new_record(comparison: Comparison) -> str | None:
    """The announcement of a run that beats the best known layout."""
    known = known_target(comparison)
    if known is None or not comparison.best < known.with_tolerance(-TIE):
        return None
    run = min(comparison.samples.values(), key=lambda sample: sample.best).best_run
    assert run is not None
    measure, what = comparison.measure, "front" if comparison.several_objectives else "layout"
    gap = known.gap(comparison.best)
    figures = (
        f"{measure.label} {amount(comparison.sign * comparison.best, measure)} against "
        f"{amount(comparison.sign * known.loss, measure)}"
        + (f", {percent(-gap)} % better" if gap else "")
    )
    who = f"On {comparison.info.name}, run {run.run} of {run.algorithm} (seed {run.seed})"
    if comparison.info.proven:
        return (
            f"{who} passes the proven optimum: {figures}. That should be impossible; check the"
            " problem's plugins."
        )
    return f"{who} beats the best known {what} in the catalogue: {figures}."


def scaling_fault_of(comparison: Comparison) -> str:
    """Why the problem's hypervolumes are no shares of its box, or nothing if they are."""
    scaling = comparison.info.scaling
    fronts = [front_of(run) for run in comparison.runs if run.feasible]
    if scaling is None or not fronts:
        return ""
    return scaling_fault(np.vstack(fronts), (np.array(scaling[0]), np.array(scaling[1])))


def errors(comparisons: Sequence[Comparison]) -> list[str]:
    """Each error that made runs fail, once for each algorithm."""
    causes = Counter(
        (run.algorithm, cause_of_failure(run)[:400])
        for each in comparisons
        for run in each.failures
    )
    lines = [
        f"{counted(count, 'run')} of {name} failed: {cause}"
        for (name, cause), count in causes.most_common()
    ]
    more = len(lines) - _MOST_ERRORS
    return lines[:_MOST_ERRORS] + (
        [f"results.csv lists {counted(more, 'more error')}."] if more > 0 else []
    )


def cautions(comparisons: Sequence[Comparison]) -> list[str]:
    """Runs and figures that a reader might take for what they are not."""
    runs = [run for each in comparisons for run in (*each.runs, *each.failures)]
    kinds = {
        "failed, and count in no figure or test": [run for run in runs if run.status == "failed"],
        "found no finite value, so they rank last and count in no mean": [
            run for run in runs if NO_VALUE in run.violations
        ],
        "found nothing feasible": [
            run for run in runs if run.objective is not None and not run.feasible
        ],
        "stopped before the budget was spent": [  # a track's rival, as `spread`, may do so by design
            run for run in runs if run.status == "ok" and run.stop_reason and not run.reference
        ],
    }
    counts = [
        f"{len(some):,} of {counted(len(runs), 'run')} {what}"
        f" ({listed(sorted({run.algorithm for run in some}))})."
        for what, some in kinds.items()
        if some
    ]
    scalings = [
        f"On {each.info.name}, {fault}" for each in comparisons if (fault := scaling_fault_of(each))
    ]
    if any(each.info.budget_seconds for each in comparisons):
        counts.append(
            "These runs had equal time, so they depend on the machine and do not repeat exactly."
        )
    counts += _identical_runs(comparisons)
    return _warnings(comparisons) + counts + errors(comparisons) + scalings


def _identical_runs(comparisons: Sequence[Comparison]) -> list[str]:
    problems_of: dict[str, list[str]] = {}
    for each in comparisons:
        for name in each.with_identical_runs:
            problems_of.setdefault(name, []).append(each.info.name)
    return [
        f"The runs of {name} on {listed(problems)} are all identical: they found the same layouts"
        " at the same evaluations. They count as one run, which is too few for a test or an"
        " interval. If the algorithm draws random numbers, it should take them from `rng`, and set"
        " no seed of its own."
        for name, problems in problems_of.items()
    ]


def _warnings(comparisons: Sequence[Comparison]) -> list[str]:
    """The warnings on parameters and on models. Each is said once, with all its problems."""
    names_of: dict[str, list[str]] = {}
    for each in comparisons:
        info = each.info
        sentences = warnings_of(ProblemDefinition.parse(info.definition, info.name))
        of_runs = Counter(sentence for run in each.runs for sentence in run.warnings)
        sentences += [sentence for sentence, _ in of_runs.most_common(_MOST_ERRORS)]
        for sentence in sentences:
            names_of.setdefault(sentence, []).append(info.name)
    return [
        f"{WARNING}{sentence} This concerns {listed(names)}."
        for sentence, names in names_of.items()
    ]
