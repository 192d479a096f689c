"""The commands that work on a study's folder."""

import atexit
import gc
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from layoutbench.cli.progress import progress_bar

if TYPE_CHECKING:
    from layoutbench.report.options import Options
    from layoutbench.study.records import Results

Brief = Annotated[
    bool | None,
    Option(
        "--brief/--no-brief",
        help="Leave out the files of single problems. By default the study says.",
        show_default=False,
    ),
]


def _collect_less_garbage() -> None:
    """Run the garbage collector less often. Libraries and runs are a million lasting objects."""
    gc.set_threshold(5_000)
    atexit.register(gc.freeze)


def _print_and_report(results: "Results", folder: Path, options: "Options") -> None:
    """Print the summary, and then write the slower report, even if the pipe has been closed."""
    from rich.console import Console

    from layoutbench.api.studies import report_on
    from layoutbench.report.terminal import print_summary

    try:
        print_summary(results, Console())
    finally:
        with progress_bar("Report") as progress:
            result = report_on(results, folder, options, progress=progress)
    print(f"\nReport: {result.report}")


def run(
    study: Annotated[str, Argument(help="A catalogue name or a TOML file.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="By default results/NAME.")] = None,
    jobs: Annotated[
        int | None, Option(metavar="N", help="Worker processes; by default one a core.")
    ] = None,
    runs: Annotated[int | None, Option(metavar="N", help="Runs of each pair.")] = None,
    budget: Annotated[int | None, Option(metavar="N", help="Evaluations a run.")] = None,
    add: Annotated[
        list[str] | None,
        Option(
            metavar="ALGORITHM", help="Add this one: a name, or a .py or .toml file. Repeatable."
        ),
    ] = None,
    brief: Brief = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
) -> None:
    """Run a study, or what is missing of it, and write its report."""
    from layoutbench.api.studies import make_runs
    from layoutbench.report.options import Options

    _collect_less_garbage()
    changes = {"runs": runs, "budget": budget, "add": add or (), "brief": brief}
    with progress_bar("Runs") as progress:
        results, folder = make_runs(
            study, out, jobs=jobs, scheduler=scheduler, progress=progress, **changes
        )
    _print_and_report(results, folder, Options(brief))
    raise typer.Exit(int(any(each.status == "failed" for each in results.runs)))


def report(
    folders: Annotated[list[Path], Argument(metavar="DIR...")],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Needed to merge several folders.")
    ] = None,
    brief: Brief = None,
    ioh: Annotated[
        bool, Option("--ioh", help="Also write DIR/ioh/, in IOHprofiler's format.")
    ] = False,
    show: Annotated[
        str | None,
        Option(metavar="NAME,...", help="The figures draw just these algorithms. Tables keep all."),
    ] = None,
    prefix: Annotated[
        str | None, Option(metavar="WORD", help="Labels in LaTeX become tab:WORD-scores and so on.")
    ] = None,
) -> None:
    """Build the report again from stored runs, or merge several folders."""
    from layoutbench.api.studies import report_options, stored_runs

    _collect_less_garbage()
    options = report_options(folders, brief, ioh, show, prefix)
    _print_and_report(*stored_runs(options, out), options)


def verify(
    folder: Annotated[Path, Argument(metavar="DIR")],
    replay: Annotated[
        int, Option(metavar="N", min=0, help="Also repeat N runs whose algorithm is at hand.")
    ] = 0,
) -> None:
    """Check a folder: its runs, what its study states, and its tables."""
    from layoutbench.api.studies import verdict_on
    from layoutbench.cli.verdict import print_verdict

    with progress_bar("Checks") as progress:
        verdict = verdict_on(folder, replay, progress)
    print_verdict(verdict)
    raise typer.Exit(int(bool(verdict.faults)))
