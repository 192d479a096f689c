"""Make the reference runs of a track, and pack them into studies/reference/.

    python benchmarks/reference_runs.py grids-1 FOLDER

The runs are kept in FOLDER, so the script resumes. It makes only those that the track lacks, as of a
new rival or revision. A track's scale is frozen when it is first packed, and never changes after that.
"""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pymoo.core.problem import Problem

import layoutbench as lb
from layoutbench.analysis.pareto import ends_and_knee, front_of
from layoutbench.files import write_atomic
from layoutbench.study import tracks
from layoutbench.study.checks.stored_run import faults_of_layouts
from layoutbench.study.records import ProblemInfo, Results, Run, Scale, TrackInfo
from layoutbench.study.runner import run as run_study
from layoutbench.study.spec import load_study

STEPS_A_DECADE = 10
LAYOUTS_OF_A_FRONT = 8
TRACE_DIGITS = 7
DECIMALS_OF_A_METRE = (6, 7)


def with_coarse_trace(run: Run) -> Run:
    """It keeps the first value, and the last in each step. 1 % and 10 % of the budget end a step."""
    when, values = run.trace_evaluations, run.trace_values
    if not len(when):
        return run
    step = np.ceil(STEPS_A_DECADE * np.log10(when / run.budget) - 1e-9)
    is_kept = np.append(np.diff(step) > 0, True) | (when == run.evaluations_to_best)
    is_kept[0] = True
    # Values near the last keep every digit, since they decide when the best was reached.
    is_near = np.abs(values - values[-1]) < 1e-5 * abs(values[-1])
    rounded = np.where(is_near, values, [float(f"{each:.{TRACE_DIGITS}g}") for each in values])
    trace = {"trace_evaluations": when[is_kept], "trace_values": rounded[is_kept]}
    return run.model_copy(update=trace)


def with_few_layouts(run: Run, info: ProblemInfo) -> Run:
    """A front keeps the layouts at its ends, at its knee and evenly between them."""
    if len(run.solutions) <= LAYOUTS_OF_A_FRONT:
        return run
    front = front_of(run)
    even = np.linspace(0, len(front) - 1, LAYOUTS_OF_A_FRONT - 1).round().astype(int).tolist()
    kept = sorted({*ends_and_knee(info.objectives, front), *even})
    return run.model_copy(update={"front": front, "solutions": [run.solutions[n] for n in kept]})


def with_short_coordinates(run: Run, problem: Problem) -> Run:
    """Its layouts are rounded to micrometres, or a tenth of that, if they still pass `verify`."""
    for decimals in DECIMALS_OF_A_METRE:
        layouts = [
            each.model_copy(update={"x": each.x.round(decimals), "y": each.y.round(decimals)})
            for each in run.solutions
        ]
        rounded = run.model_copy(update={"solutions": layouts})
        if not any(faults_of_layouts(rounded, problem)):
            return rounded
    return run


def shortened(run: Run, info: ProblemInfo, problem: Problem) -> Run:
    run = with_few_layouts(with_coarse_trace(run), info)
    return with_short_coordinates(run, problem).model_copy(update={"seconds": 0})


def scale_of(info: ProblemInfo, runs: Sequence[Run]) -> Scale:
    """The best is the proven optimum, or else the best of the stored layout and all runs."""
    values = [run.objective for run in runs if run.feasible and run.objective is not None]
    if info.best_known is None:
        raise SystemExit(f"{info.name} has no stored best layout; see benchmarks/records.py")
    best_of = max if info.measure.maximize else min
    return Scale(
        fingerprint=info.fingerprint,
        budget=info.budget,
        random=np.median([run.objective for run in runs if run.algorithm == "random"]),
        best=info.best_known if info.proven else best_of(info.best_known, *values),
        scaling=info.scaling,
    )


def frozen(results: Results) -> TrackInfo:
    study = results.study
    revisions = {info.name: info.definition["revision"] for info in study.algorithms}
    if study.name in tracks.track_names():
        return tracks.track_named(study.name).model_copy(update={"revisions": revisions})
    problems = {
        info.name: scale_of(info, [run for run in results.runs if run.problem == info.name])
        for info in study.problems
    }
    return TrackInfo(
        name=study.name, runs=study.runs, seed=study.seed, revisions=revisions, problems=problems
    )


def as_toml(track: TrackInfo) -> str:
    keys = track.to_dict()
    tables = {"[revisions]\n": keys.pop("revisions")}
    tables |= {f"[problems.{name}]\n": scale for name, scale in keys.pop("problems").items()}
    head = "# Written by benchmarks/reference_runs.py. Only the revisions may ever change.\n"
    return "\n".join(
        title + "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())
        for title, table in ({head: keys} | tables).items()
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("track")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    study = load_study(arguments.track)
    results = run_study(study, arguments.folder, jobs=arguments.jobs)
    if failed := [run for run in results.runs if run.status != "ok"]:
        raise SystemExit(f"{len(failed)} runs failed, as {failed[0].algorithm}:\n{failed[0].error}")
    infos = {info.name: info for info in results.study.problems}
    problems = {name: lb.get_problem(name) for name in infos}
    runs = [shortened(run, infos[run.problem], problems[run.problem]) for run in results.runs]
    packed = tracks.pack(runs)
    write_atomic(tracks.FOLDER / f"{arguments.track}{tracks.SUFFIX}", packed)
    write_atomic(tracks.FOLDER / f"{arguments.track}.toml", as_toml(frozen(results)))
    print(f"{arguments.track}: {len(runs):,} runs in {len(packed):,} bytes")


if __name__ == "__main__":
    main()
