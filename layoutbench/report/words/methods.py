"""The methods and the versions of a report."""

import importlib.metadata
from collections.abc import Sequence

from layoutbench.analysis.comparison import Comparison
from layoutbench.analysis.scores import Score
from layoutbench.analysis.statistics import LEAST_RUNS_FOR_INTERVAL, RESAMPLES
from layoutbench.catalog.references import listed_references
from layoutbench.report.words.citing import LIBRARIES, cite, key_of, problem_references
from layoutbench.report.words.significance import MadeTest, method_sentences
from layoutbench.report.words.starts import start_sentences
from layoutbench.report.words.wording import budgets, counted, grouped, listed, one_line, span
from layoutbench.study.records import Results, StudyInfo
from layoutbench.study.tracks import departure

_SCORES = (
    "Runs were scored on the frozen scale of the track {track}, as s = 100 (value − random) /"
    " (best − random). A run has −log10(1 − s / 100) digits, kept between 0 and 3, and its anytime"
    " measure is their mean at 1, 10 and 100 % of the budget. Each measure is the mean over problems"
    " of the mean over runs. A failed or infeasible run has 0 digits, and leaves its algorithm"
    " without a score."
)
_REPAIRS = {  # by whether the site is a grid
    True: "on a grid it clears forbidden cells and restores the count at random",
    False: "off the grid it projects turbines onto the site and pushes close pairs apart",
}
_ENCODINGS = {
    "keys": (
        f"random keys{cite('bean1994')}, one a cell, in which the highest are built (with a free"
        " count, those above 0.5)"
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
        names_on = grouped(
            ("every problem" if 1 < len(own) == len(results.study.problems) else listed(own), name)
            for name, own in problems_of.items()
        )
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
    return [f"{which} had one thread on this hardware: {one_line('; '.join(machines))}."] * bool(
        machines
    )


def _problems(study: StudyInfo, compared: Sequence[Comparison]) -> str:
    count = counted(len(compared), "problem")
    if study.track and not departure(study) and len(compared) == len(study.problems):
        return f"the {count} of the track {study.track.name}"
    return f"{count}: {listed([each.info.name for each in compared])}"


def _what_was_run(results: Results, comparisons: Sequence[Comparison]) -> list[str]:
    study, used = results.study, run_versions(results).get("layoutbench", [])
    compared = [each for each in comparisons if each.samples]
    algorithms = [
        info.name + cite(*dict.fromkeys(map(key_of, listed_references(info.definition))))
        for info in study.algorithms
        if any(info.name in each.samples for each in compared)
    ]
    sizes = [len(sample.runs) for each in compared for sample in each.samples.values()]
    is_independent = not any(each.with_identical_runs for each in compared)
    sentences = [
        f"We ran {listed(algorithms, 100)} on {_problems(study, compared)}"
        f"{cite(*map(key_of, problem_references(results)))}.",
        f"We used layoutbench {one_line(listed(used))}, which rests on pymoo, NumPy, Numba and"
        f" SciPy{cite(*LIBRARIES)}.",
        f"Each algorithm had {span(sizes, 'independent run' if is_independent else 'run')} on each problem"
        + " to which it applies" * bool(any(study.not_applicable.values()))
        + f", with a budget of {budgets([each.info for each in compared])} a run"
        f" and seeds derived from the study's seed, {study.seed}.",
        "Every evaluation counted, a single move or a repeated layout too, and each run's"
        " result was scored and checked for feasibility again by the full evaluator.",
    ]
    if given := sorted({run.algorithm for run in results.runs if run.reference}):
        sentences.append(f"The runs of {listed(given, 100)} came with layoutbench.")
    if failures := [run for each in comparisons for run in each.failures]:
        whose = listed(sorted({run.algorithm for run in failures}))
        sentences.append(
            f"We left out {counted(len(failures), 'run')} of {whose} that ended with an error."
        )
    if any(each.info.budget_seconds for each in compared):
        sentences.append(
            "Times leave out compilation, and runs of equal time do not repeat exactly."
        )
    return [*sentences, *_identical_runs(compared), *_hardware(results)]


def _scoring(track: str, scores: Sequence[Score]) -> list[str]:
    intervals = {
        "over the runs with Welch-Satterthwaite degrees of freedom": "interval",
        "over the problems' mean scores": "interval_over_problems",
    }
    given = [words for words, key in intervals.items() if any(getattr(s, key) for s in scores)]
    student = f"The 95 % intervals are Student's: {', and '.join(given)}."
    return [_SCORES.format(track=one_line(track)), *[student] * bool(given)]


def _of_single_problems(comparisons: Sequence[Comparison]) -> list[str]:
    """The statistics that only the tables of single problems give."""
    sentences = []
    if any(each.against_baseline for each in comparisons):
        sentences.append(f"Effect sizes are A12{cite('vargha2000')}.")
    samples = [sample for each in comparisons for sample in each.samples.values()]
    if max(len(sample.independent) for sample in samples) >= LEAST_RUNS_FOR_INTERVAL:
        sentences.append(
            f"Intervals of medians are 95 % percentile bootstrap intervals{cite('efron1979')} from"
            f" {RESAMPLES:,} resamples."
        )
    return sentences


def methods_text(
    results: Results,
    comparisons: Sequence[Comparison],
    tests: Sequence[MadeTest] = (),
    scores: Sequence[Score] = (),
    brief: bool = False,
) -> str:
    """Paragraphs that name only what this report has done, with the markers of `cite`."""
    if not any(each.samples for each in comparisons):
        return "No run has finished yet."
    search = [*_repair_and_encodings(results), *start_sentences(results)]
    measures = ["Values within 1e-9 relative were ties, and infeasible runs ranked last."]
    if any(each.several_objectives and each.samples for each in comparisons):
        igd_plus = "" if brief else f" and IGD+{cite('ishibuchi2015')}"
        measures.append(
            f"Fronts were compared by hypervolume{cite('zitzler1999', 'moocore')}{igd_plus}, with"
            " the objectives scaled to a box that is fixed for each problem and whose worst corner"
            " is the reference point."
        )
    if scores and results.study.track:
        measures += _scoring(results.study.track.name, scores)
    measures += method_sentences(tests) + ([] if brief else _of_single_problems(comparisons))
    paragraphs = _what_was_run(results, comparisons), search + _information_used(results), measures
    return "\n\n".join(" ".join(filter(None, sentences)) for sentences in paragraphs)
