"""Running a study, and reporting on stored runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from layoutbench.errors import InputError
from layoutbench.study.records import Results

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class StudyResult:
    """`runs` has a row a run, as results.csv does. `report` is the path of the page."""

    runs: "pd.DataFrame" = field(repr=False)
    report: Path
    _results: Results = field(repr=False)


def _report(results: Results, out: Path) -> StudyResult:
    from layoutbench.analysis.frame import runs_frame
    from layoutbench.report.build import write_report

    return StudyResult(runs_frame(results), write_report(results, out), results)


def run_study(
    study: str | Path | Mapping[str, Any],
    out: str | Path | None = None,
    *,
    jobs: int | None = None,
    runs: int | None = None,
    budget: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> StudyResult:
    """Run what is missing of a study (a name, a path, or its keys) into `out`, by default results/NAME, and report."""
    from layoutbench.study.runner import run
    from layoutbench.study.spec import load_study

    loaded = load_study(study, runs=runs, budget=budget)
    folder = Path("results", loaded.name) if out is None else Path(out)
    return _report(run(loaded, folder, jobs=jobs, scheduler=scheduler, progress=progress), folder)


def report_study(*folders: str | Path, out: str | Path | None = None) -> StudyResult:
    """Build the report again from stored runs. Several folders are merged, into `out`."""
    from layoutbench.study.store import claim, load

    if not folders or (len(folders) > 1 and out is None):
        raise InputError("give one study's folder, or several and a folder for their merged report (--out DIR)")
    results = load([Path(folder) for folder in folders])
    target = Path(folders[0] if out is None else out)
    if len(folders) > 1 or target.resolve() != Path(folders[0]).resolve():
        claim(target, report_only=True)
    return _report(results, target)
