"""The methods paragraph and the versions of a report."""

import importlib.metadata
from collections.abc import Sequence

from layoutbench.analysis.across import Ranking
from layoutbench.analysis.comparison import Comparison
from layoutbench.analysis.statistics import ALPHA, LEAST_RUNS_FOR_INTERVAL, RESAMPLES
from layoutbench.report.words.starts import start_sentences
from layoutbench.report.words.wording import budgets, counted, grouped, listed, span
from layoutbench.study.records import Results

_REPAIRS = {  # by whether the site is a grid
    True: "on a grid it clears forbidden cells and restores the count at random",
    False: "off the grid it projects turbines onto the site and pushes close pairs apart",
}
_ENCODINGS = {
    "keys": (
        "random keys, one a cell, in which the highest are built (with a free count, those above"
        " 0.5)"
    ),
    "cells": (
        "cell numbers, one a turbine, in which repeated and forbidden cells are replaced at random"
    ),
    "coordinates": "coordinates, repaired before each evaluation",
    "variables": "the problem's own variables, clipped to their bounds",
}
_USES = {
    "coordinates": "the turbines' coordinates",
    "facts": "the facts of the site or the wind",
    "rose": "the wind rose",
    "site": "the site's shape",
    "gradient": "the gradient",
    "turbine_kw": "each turbine's power",
    "walk": "moves of one turbine",
}


def run_versions(results: Results) -> dict[str, list[str]]:
    """Every version of each package that some run used."""
    used: dict[str, set[str]] = {}
    for run in results.runs:
        for package, version in run.versions.items():
            used.setdefault(package, set()).add(version)
    return {package: sorted(versions) for package, versions in used.items()}


def report_versions() -> dict[str, str]:
    import layoutbench

    packages = ("scipy", "scikit-posthocs", "moocore", "pandas", "matplotlib", "seaborn")
    return {"layoutbench": layoutbench.__version__} | {
        name: importlib.metadata.version(name) for name in packages
    }


def _information_used(results: Results) -> list[str]:
    """What each algorithm used beyond the objective's value, which makes the contest unequal."""
    recorded = [run for run in results.runs if run.uses is not None and run.status == "ok"]
    uses = grouped(
        (run.algorithm, _USES.get(use, use)) for run in recorded for use in run.uses or ()
    )
    users = grouped((listed(sorted(own)), name) for name, own in uses.items())
    told = [f"{listed(names, 100)} also used {what}" for what, names in users.items()]
    if not recorded:
        return []
    sentences = ["No algorithm used more than the values of whole layouts."]
    if told:
        sentences = [f"Algorithms saw the values of whole layouts; {'; '.join(told)}."]
    if any(run.uses is None and run.status == "ok" for run in results.runs):
        sentences.append("Some earlier runs did not record what they used.")
    return sentences


def _repair_and_encodings(results: Results) -> list[str]:
    sites = [
        info.definition["site"] for info in results.study.problems if "site" in info.definition
    ]
    repairs = dict.fromkeys(_REPAIRS["grid" in site] for site in sites)
    sentences = [f"All algorithms had the same repair, at no cost: {'; '.join(repairs)}."] * bool(
        sites
    )
    for encoding, meaning in _ENCODINGS.items():
        boxed = [run for run in results.runs if run.encoding == encoding]
        problems_of = grouped((run.algorithm, run.problem) for run in boxed)
        names_on = grouped((listed(problems), name) for name, problems in problems_of.items())
        if users := [f"{listed(names, 100)} on {where}" for where, names in names_on.items()]:
            sentences.append(f"A box of {meaning}, was searched by {'; by '.join(users)}.")
    return sentences


def _identical_runs(comparisons: Sequence[Comparison]) -> list[str]:
    problems_of = grouped(
        (name, each.info.name) for each in comparisons for name in each.with_identical_runs
    )
    return [
        f"The runs of {name} on {listed(problems)} were all identical, so tests and intervals"
        " counted them as one."
        for name, problems in problems_of.items()
    ]


def _hardware(results: Results) -> list[str]:
    machines = sorted({run.hardware for run in results.runs if run.hardware and not run.reference})
    which = "Each run" + " that was made for this study" * any(
        run.reference for run in results.runs
    )
    return [f"{which} had one thread on this hardware: {'; '.join(machines)}."] * bool(machines)


def methods_paragraph(
    results: Results, comparisons: Sequence[Comparison], ranking: Ranking | None, *more: str
) -> str:
    """It names only what was done in this study. `more` are sentences to end with."""
    study, used = results.study, run_versions(results).get("layoutbench", [])
    compared = [each for each in comparisons if each.samples]
    if not compared:
        return "No run has finished yet."
    names = [
        info.name
        for info in study.algorithms
        if any(info.name in each.samples for each in compared)
    ]
    sizes = [len(sample.runs) for each in compared for sample in each.samples.values()]
    is_independent = not any(each.with_identical_runs for each in compared)
    sentences = [
        (
            f"We ran {listed(names, 100)} on {counted(len(compared), 'problem')} "
            f"({listed([each.info.name for each in compared])}) with layoutbench {listed(used)}."
        ),
        f"Each algorithm had {span(sizes, 'independent run' if is_independent else 'run')} on each problem"
        + " to which it applies" * bool(any(study.not_applicable.values()))
        + f", with a budget of {budgets([each.info for each in compared])} a run"
        f" and seeds derived from the study's seed, {study.seed}.",
        (
            "Every evaluation counted, a single move or a repeated layout too, and each run's"
            " result was scored and checked for feasibility again by the full evaluator."
        ),
        "Values within 1e-9 relative were ties, and infeasible runs ranked last.",
    ]
    if failures := [run for each in comparisons for run in each.failures]:
        whose = listed(sorted({run.algorithm for run in failures}))
        sentences.append(
            f"We left out {counted(len(failures), 'run')} of {whose} that ended with an error."
        )
    if any(each.info.budget_seconds for each in compared):
        sentences.append(
            "Times leave out compilation, and runs of equal time do not repeat exactly."
        )
    sentences += _identical_runs(compared)
    sentences += [*_repair_and_encodings(results), *start_sentences(results)]
    sentences += [*_information_used(results), *_hardware(results)]
    if any(each.several_objectives for each in compared):
        sentences.append(
            "Fronts were compared by hypervolume and IGD+ (Ishibuchi et al. 2015), with the"
            " objectives scaled to a box that is fixed for each problem and whose worst corner is"
            " the reference point."
        )
    if any(each.kruskal for each in compared):
        sentences.append(
            "On each problem we applied the Kruskal-Wallis test (Kruskal and Wallis 1952)."
        )
    if any(test.is_tested for each in compared for test in each.against_baseline.values()):
        sentences.append(
            f"Each algorithm was compared with the baseline, {study.baseline}, by the two-sided"
            f" Mann-Whitney test (Mann and Whitney 1947) at the level {ALPHA}, with Holm's"
            " correction (Holm 1979) over the comparisons with the baseline on that problem; tests"
            " of all pairs were corrected over the pairs on that problem. No correction spans"
            " problems or indicators. Effect sizes are A12 (Vargha and Delaney 2000)."
        )
    samples = [sample for each in compared for sample in each.samples.values()]
    if max(len(sample.independent) for sample in samples) >= LEAST_RUNS_FOR_INTERVAL:
        sentences.append(
            f"Intervals of medians are 95 % percentile bootstrap intervals from {RESAMPLES:,}"
            " resamples."
        )
    if ranking and ranking.test:
        after = " and Nemenyi's post-hoc test" * (
            ranking.significant and len(ranking.mean_ranks) > 2
        )
        sentences.append(
            f"Across {len(ranking.ranks)} problems we ranked the medians and applied"
            f" {ranking.test_name}{after} (Demšar 2006)."
        )
    return " ".join(filter(None, [*sentences, *more]))
