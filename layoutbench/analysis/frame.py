"""A study's runs as one long table."""

from typing import Any

import pandas as pd

from layoutbench.analysis.comparison import runs_by_problem
from layoutbench.analysis.pareto import front_of, igd_plus_of
from layoutbench.analysis.scores import run_score
from layoutbench.farm.constants import as_mwh
from layoutbench.study.records import Results, Run
from layoutbench.study.tracks import departure

_COLUMNS = {
    "problem": str,
    "algorithm": str,
    "run": int,
    "seed": None,
    "status": str,
    "evaluations": int,
    "objective": float,
    "feasible": bool,
    "turbines": "Int64",
    "power_kw": float,
    "seconds": float,
    "aep_mwh": float,
    "efficiency": float,
    "evaluations_to_best": "Int64",
    "budget": int,
    "front_size": "Int64",
    "igd_plus": float,
    "stop_reason": str,
    "error": str,
    "aep_1deg_mwh": float,
    "uses": str,
    "caveat": str,
    "encoding": str,
    "reference": bool,
}


def cause_of_failure(run: Run) -> str:
    """The last line of its traceback."""
    return run.error.strip().rpartition("\n")[2]


def _row(run: Run, several_objectives: bool) -> dict[str, Any]:
    row = {key: vars(run).get(key) for key in _COLUMNS}  # pydantic is slow to miss an attribute
    row |= {"error": cause_of_failure(run), "uses": "; ".join(run.uses or ())}
    row |= {"encoding": run.encoding or "", "budget": run.budget or None}
    row["seconds"] = None if run.reference else run.seconds
    if several_objectives:
        row["front_size"] = len(front_of(run)) if run.feasible else 0
    elif run.solutions and (best := run.solutions[0]).power_kw is not None:
        row |= {"turbines": best.turbines, "power_kw": best.power_kw, "efficiency": best.efficiency}
        row |= {"aep_mwh": as_mwh(best.power_kw), "aep_1deg_mwh": best.aep_1deg_mwh}
    return row


def runs_frame(results: Results) -> pd.DataFrame:
    """A DataFrame with a row for each run.

    With several objectives `objective` is the hypervolume, and one layout's columns are empty.
    """
    study, rows = results.study, []
    for info, runs in runs_by_problem(results):
        several = len(info.objectives) > 1
        distances = igd_plus_of(info, runs) if several else [None] * len(runs)
        rows += [
            _row(run, several) | {"igd_plus": distance}
            for run, distance in zip(runs, distances, strict=True)
        ]
    kinds = {key: kind for key, kind in _COLUMNS.items() if kind}
    frame = pd.DataFrame(rows, columns=list(_COLUMNS))
    if study.track and not departure(study):
        scales = study.track.problems
        ordered = (run for _, runs in runs_by_problem(results) for run in runs)
        frame["score"], kinds["score"] = [run_score(r, scales[r.problem]) for r in ordered], float
    if seconds := {info.name: info.budget_seconds for info in study.problems if not info.budget}:
        frame["budget_seconds"], kinds["budget"] = frame["problem"].map(seconds), "Int64"
    for option in dict.fromkeys(key for info in study.algorithms for key in info.varied or ()):
        values = {info.name: info.settings.get(option) for info in study.algorithms}
        frame[f"option.{option}"] = [values[name] for name in frame["algorithm"]]
    return frame.astype(kinds)
