"""Running a study, and reporting on stored runs."""

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from layoutbench.errors import InputError, unknown
from layoutbench.files import long_path, name_fault, portable_name
from layoutbench.report.options import Options
from layoutbench.study.records import Results

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from layoutbench.study.verify import Verdict

Progress = Callable[[int, int], None]
_SUFFIXES = {"latex": "tex", "markdown": "md", "csv": "csv"}


@dataclass(frozen=True)
class StudyResult:
    """A study's results.

    Attributes:
        runs: A row for each run, as in results.csv.
        report: The path of the report's page.
    """

    runs: "pd.DataFrame" = field(repr=False)
    report: Path
    _results: Results = field(repr=False)
    _options: Options = field(repr=False)

    @cached_property
    def traces(self) -> "pd.DataFrame":
        """Each feasible run's best value against its evaluations, as in traces.csv."""
        import pandas as pd

        from layoutbench.analysis.comparison import compare
        from layoutbench.report.exports.csv_files import traces_csv
        from layoutbench.report.page import definitions_of

        content = traces_csv(compare(self._results), definitions_of(self._results.study))
        names = {"problem": str, "algorithm": str}
        exact = dict.fromkeys(("objective", "minimised"), float)
        frame = pd.read_csv(
            io.BytesIO(content), dtype=names, keep_default_na=False, converters=exact
        )
        return frame.astype(exact)

    def _check_name(self, name: str, kind: str, pattern: str) -> None:
        known = [path.stem for path in long_path(self.report.parent).glob(pattern)]
        if name not in known:
            is_brief = "-" in name and not any("-" in each for each in known)
            hint = ". A brief report has none of single problems; give brief=False" * is_brief
            raise InputError(f"{unknown(kind, name, known)}{hint}")

    def table(self, name: str, format: str = "latex") -> str:
        """One of the report's tables as text.

        Args:
            name: Its file's stem, such as "summary" or "comparison-mosetti-a".
            format: "latex", "markdown" or "csv".

        Raises:
            InputError: If there is no such table or format.
        """
        if format not in _SUFFIXES:
            raise unknown("format", format, _SUFFIXES)
        self._check_name(name, "table", "tables/*.tex")
        path = long_path(self.report.parent) / "tables" / f"{name}.{_SUFFIXES[format]}"
        return path.read_text(encoding="utf-8")

    def figure(self, name: str) -> "Figure":
        """One of the report's figures, drawn anew as a matplotlib figure.

        Args:
            name: Its file's stem, such as "convergence-mosetti-a".

        Raises:
            InputError: If there is no such figure.
        """
        from layoutbench.report.build import figures_of

        self._check_name(name, "figure", "figures/*.pdf")
        figures = figures_of(self._results, name.partition("-")[2] or None, self._options)
        if name not in figures:
            raise unknown("figure", name, figures)
        return figures[name]


def make_runs(
    study: str | Path | Mapping[str, Any],
    out: str | Path | None,
    *,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | None,
    **changes: Any,
) -> tuple[Results, Path]:
    """Run what is missing of a study, and return its results and its folder."""
    from layoutbench.study.runner import run
    from layoutbench.study.spec import load_study

    loaded = load_study(study, **changes, is_local=not scheduler)
    name = portable_name(loaded.name) if name_fault(Path(loaded.name)) else loaded.name
    folder = Path("results", name) if out is None else Path(out)
    results = run(loaded, folder, jobs=jobs, scheduler=scheduler, progress=progress)

    from layoutbench.analysis.fine_rose import with_fine_energy

    return with_fine_energy(results), folder


def stored_runs(options: Options, out: str | Path | None) -> tuple[Results, Path]:
    """Load or merge stored runs, and return them with the folder for their report."""
    from layoutbench.analysis.fine_rose import with_fine_energy
    from layoutbench.study.store import claim, load

    folders = options.folders
    if not folders or (len(folders) > 1 and out is None):
        raise InputError(
            "give one study's folder, or several and a folder for their merged report (--out DIR)"
        )
    results = load(folders)
    options.check_against(results.study)
    target = Path(folders[0] if out is None else out)
    if len(folders) > 1 or target.resolve() != folders[0].resolve():
        claim(target, report_only=True)
    return with_fine_energy(results), target


def report_options(
    folders: Sequence[str | Path],
    brief: bool | None,
    ioh: bool,
    show: str | Sequence[str] | None,
    prefix: str | None,
) -> Options:
    """The arguments of `report_study`, as far as they can be checked without the study."""
    listed = show.split(",") if isinstance(show, str) else show or ()
    names = [name for each in listed if (name := str(each).strip())]
    if show is not None and not names:
        raise InputError("show: name at least one algorithm, or leave it out")
    return Options(brief, ioh, names, "" if prefix is None else prefix, list(map(Path, folders)))


def report_on(results: Results, out: Path, options: Options, **how: Any) -> StudyResult:
    """Write the report of results. `how` are further arguments of `write_report`."""
    from layoutbench.analysis.frame import runs_frame
    from layoutbench.report.build import write_report

    page = write_report(results, out, options, **how)
    return StudyResult(runs_frame(results), page, results, options)


def verdict_on(folder: Path, replay: int, progress: Progress) -> "Verdict":
    """Check a folder's runs and, if those hold, that its tables follow from them."""
    from layoutbench.analysis.fine_rose import with_fine_energy
    from layoutbench.report.check import check_report
    from layoutbench.study.store import Store
    from layoutbench.study.verify import verify

    verdict = verify(folder, replay, progress)
    if not verdict.faults:
        check_report(with_fine_energy(Store(folder).results()), folder, verdict)
    return verdict


def run_study(
    study: str | Path | Mapping[str, Any],
    out: str | Path | None = None,
    *,
    jobs: int | None = None,
    runs: int | None = None,
    budget: int | None = None,
    add: Any = (),
    brief: bool | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> StudyResult:
    """Run what is missing of a study, and write its report.

    Runs that the folder holds already are not made again. A run that raises is stored as failed,
    and does not stop the others.

    Args:
        study: A catalogue name, the path of a TOML file, or that file's keys as a dictionary.
        out: The study's folder. By default it is results/NAME.
        jobs: The number of worker processes. By default there is one for each core.
        runs: The runs of each algorithm on each problem, in place of the study's own number.
        budget: The evaluations of a run, in place of the study's and each problem's own.
        add: Further algorithms: one or a list, each a name, a table, or the path of a .py or .toml
            file. On a track, only their runs are computed.
        brief: Whether the report leaves out the files of single problems. By default the study says.
        scheduler: The address of a Dask scheduler, whose workers then make the runs.
        progress: It is called as `progress(done, total)` at the start and after each run.

    Returns:
        The runs as a table, and the path of the report.

    Raises:
        InputError: If the study cannot be loaded, or `out` holds other files or another study.

    Example::

        study = {"problems": ["mosetti-a"], "algorithms": ["chc", "sa"], "runs": 10, "budget": 5_000}
        lb.run_study(study, "results/mine").runs.groupby("algorithm")["objective"].median()
    """
    added: list[Any] = [add] if isinstance(add, str | Path | Mapping) else list(add or ())
    changes = {"runs": runs, "budget": budget, "add": added, "brief": brief}
    made = make_runs(study, out, jobs=jobs, scheduler=scheduler, progress=progress, **changes)
    return report_on(*made, Options(brief))


def report_study(
    *folders: str | Path,
    out: str | Path | None = None,
    brief: bool | None = None,
    ioh: bool = False,
    show: str | Sequence[str] | None = None,
    prefix: str | None = None,
) -> StudyResult:
    """Build the report again from stored runs, or merge the runs of several folders into one
    report.

    Args:
        *folders: Folders that `run_study` wrote. The first gives the baseline.
        out: Where the report goes. It is needed for several folders, and is otherwise the study's
            own.
        brief: Whether to leave out the files of single problems. By default the study says.
        ioh: Whether to write the runs in IOHprofiler's format too, in the subfolder ioh.
        show: The names of the algorithms that the figures draw. By default a few leading ones are
            in colour and the rest in grey. Tables always have all.
        prefix: A word for the labels in LaTeX. With "sites", tab:scores becomes tab:sites-scores.

    Returns:
        The runs as a table, and the path of the report.

    Raises:
        InputError: If a folder holds no study, `out` holds other files, or `show` names an
            algorithm that the study lacks.
    """
    options = report_options(folders, brief, ioh, show, prefix)
    return report_on(*stored_runs(options, out), options)
