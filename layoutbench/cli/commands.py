"""The commands and their flags."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option
from typer.core import TyperGroup

import layoutbench
from layoutbench.cli import printing, studies
from layoutbench.cli.settings import parse_settings
from layoutbench.errors import InputError

if TYPE_CHECKING:
    from layoutbench.api.results import Answer
    from layoutbench.cli.outputs import LayoutFiles


class _Commands(TyperGroup):
    """The commands, with the cause of an EOFError kept.

    typer takes that error for Ctrl-D at a prompt, and prints only "Aborted!". No command prompts.
    """

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except EOFError as error:
            raise RuntimeError(f"a file or a stream ended too early: {error}") from error


app = typer.Typer(
    cls=_Commands,
    help="A reference benchmark for wind farm layout optimization. Try: layoutbench run quickstart",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Json = Annotated[bool, Option("--json", help="Print one JSON value and nothing else.")]
Problem = Annotated[
    str | None,
    Argument(help="A catalogue name, a TOML entry or a windIO system.", show_default=False),
]
Turbines = Annotated[int | None, Option(metavar="N", help="Fix the number of new turbines.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key, as wake.radius=rotor."),
]
TurbineFile = Annotated[
    Path | None, Option(metavar="FILE", help="A turbine file: .wtg, CSV, xlsx, windIO or FLORIS.")
]
WindFile = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="A wind file: .tab, .lib, .srw, CSV, xlsx, .wrg, .rsf or a folder of .grd.",
    ),
]
BoundaryFile = Annotated[
    Path | None, Option(metavar="FILE", help="A boundary file: GeoJSON, CSV, .shp, .gpkg or .kml.")
]
Outputs = Annotated[
    list[Path] | None,
    Option(
        "--out",
        metavar="FILE",
        help="Write the layout: .csv, .geojson, .yaml, .png, .pdf or .svg. For a front, .html is a"
        " page to explore it. May be repeated. It replaces an existing file, unless that is an input.",
    ),
]
PerTurbine = Annotated[
    bool, Option("--per-turbine", help="Add each turbine's energy and wake loss to the file.")
]


class Section(StrEnum):
    problems = "problems"
    algorithms = "algorithms"
    studies = "studies"


def _version(asked: bool) -> None:
    if asked:
        print(f"layoutbench {layoutbench.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command("list")
def list_(
    what: Annotated[Section | None, Argument(metavar="problems|algorithms|studies")] = None,
    json: Json = False,
) -> None:
    """Name the problems, algorithms and studies."""
    from layoutbench.cli.browse import listing, print_listing

    sections = listing([what.value] if what else [section.value for section in Section])
    printing.emit(
        sections[what.value] if what else sections, json, lambda _: print_listing(sections)
    )


@app.command()
def show(name: str, json: Json = False) -> None:
    """Give an entry's definition, source, assumptions and published results."""
    from layoutbench.cli.browse import describe, print_description

    printing.emit(describe(name), json, print_description)


for command in (studies.run, studies.report, studies.verify):
    app.command()(command)


def _changes(settings: list[str] | None, **flags: Any) -> dict[str, Any]:
    return {key: value for key, value in flags.items() if value is not None} | parse_settings(
        settings
    )


def _require_site_flags(problem: str | None, changes: dict[str, Any], *flags: str) -> None:
    """Raise InputError if there is no problem, and one of these flags is missing.

    An outside model may bring its turbine and wind.
    """
    has_model = any(key.partition(".")[0] == "farm_model" for key in changes)
    missing = [
        f"--{flag}"
        for flag in flags
        if flag not in changes and not (has_model and flag != "boundary")
    ]
    if problem is None and missing:
        raise InputError(f"name a PROBLEM, or describe your site: {', '.join(missing)} missing")


def _write_and_print(answer: "Answer", files: "LayoutFiles", as_json: bool) -> None:
    """Write the result's files, and print it.

    The files come first, so that a closed pipe cannot lose them. If one fails, the result is printed.
    """
    try:
        files.write(answer)
    finally:
        printing.answer(answer, as_json)


@app.command()
def solve(
    problem: Problem = None,
    algorithm: Annotated[str | None, Option(help="By default relocate.")] = None,
    budget: Annotated[
        int | None,
        Option(metavar="N", help="Evaluations; by default as many as take a minute at most."),
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same result.")] = 1,
    start: Annotated[
        Path | None, Option(metavar="FILE", help="Start from this layout, and never end below it.")
    ] = None,
    seconds: Annotated[float | None, Option(metavar="S", help="Stop after this time.")] = None,
    target: Annotated[
        float | None, Option(metavar="VALUE", help="Stop when the objective reaches this.")
    ] = None,
    out: Outputs = None,
    turbines: Turbines = None,
    settings: Settings = None,
    turbine: TurbineFile = None,
    wind: WindFile = None,
    boundary: BoundaryFile = None,
    per_turbine: PerTurbine = False,
    json: Json = False,
) -> None:
    """Optimize one problem, or your own site, once."""
    from layoutbench.api.lookup import resolve
    from layoutbench.api.solving import INTERRUPTED, run_once, start_vector
    from layoutbench.cli.outputs import LayoutFiles

    changes = _changes(settings, turbines=turbines, turbine=turbine, wind=wind, boundary=boundary)
    _require_site_flags(problem, changes, "turbine", "wind", "boundary")
    on = resolve(problem, changes, algorithm)
    first = None if start is None else start_vector(on, start)  # read now, so it is not overwritten
    files = LayoutFiles(on, out, per_turbine)
    answer = run_once(
        on,
        algorithm,
        budget,
        seed,
        start=first,
        seconds=seconds,
        target=target,
        survives_interrupt=True,
    )
    _write_and_print(answer, files, json)
    raise typer.Exit(130 if answer.facts.get("stop_reason") == INTERRUPTED else 0)


@app.command()
def evaluate(
    names: Annotated[
        list[str],
        Argument(metavar="[PROBLEM] LAYOUT", help="LAYOUT has columns x, y, or rows of 0 and 1."),
    ],
    point: Annotated[
        str | None,
        Option(metavar="N", help="The layout of a front's file: a point's number, or knee."),
    ] = None,
    out: Outputs = None,
    turbines: Turbines = None,
    settings: Settings = None,
    turbine: TurbineFile = None,
    wind: WindFile = None,
    boundary: BoundaryFile = None,
    per_turbine: PerTurbine = False,
    json: Json = False,
) -> None:
    """Score a layout, and say which rules it breaks."""
    from layoutbench.api.lookup import resolve
    from layoutbench.api.results import Answer
    from layoutbench.api.scoring import read_layout_for
    from layoutbench.cli.outputs import LayoutFiles
    from layoutbench.cli.settings import keys_for_layout

    if len(names) > 2:
        raise InputError("evaluate takes one PROBLEM and one LAYOUT")
    problem, layout = names[0] if len(names) == 2 else None, Path(names[-1])
    changes = _changes(settings, turbines=turbines, turbine=turbine, wind=wind, boundary=boundary)
    _require_site_flags(problem, changes, "turbine", "wind")
    if point is not None and problem is None:
        raise InputError("--point needs the PROBLEM whose front it is")
    on = resolve(problem, changes if problem else keys_for_layout(layout, changes), layout)
    if point is None:
        on, found = read_layout_for(on, layout)
        answer = Answer(on, [on.problem.assess_layout(found)])
    else:
        from layoutbench.api.front_files import point_of_front

        answer = point_of_front(on, layout, point)
    bounded = bool(problem or boundary)
    files = LayoutFiles(answer.on, out, per_turbine, bounded, one_layout=True)
    _write_and_print(answer, files, json)


@app.command()
def best(
    problem: Annotated[str, Argument(help="A catalogue name or a TOML entry.")],
    prove: Annotated[
        bool, Option("--prove", help="On a grid, branch on all cores until the best is proven.")
    ] = False,
    seconds: Annotated[
        float | None, Option(metavar="S", help="Stop the search for the bound after so long.")
    ] = None,
    out: Outputs = None,
    turbines: Turbines = None,
    settings: Settings = None,
    per_turbine: PerTurbine = False,
    json: Json = False,
) -> None:
    """Give the best known layout, and a bound where there is one."""
    from layoutbench.api.known import INTERRUPTED, best_answer
    from layoutbench.api.lookup import resolve
    from layoutbench.cli.outputs import LayoutFiles
    from layoutbench.cli.progress import proof_line

    on = resolve(problem, _changes(settings, turbines=turbines))
    files = LayoutFiles(on, out, per_turbine)
    with proof_line() as progress:
        answer = best_answer(on, prove, seconds, progress)
    _write_and_print(answer, files, json)
    if answer.facts.get("stop_reason") == INTERRUPTED:
        raise typer.Exit(130)


@app.command()
def audit(
    problem: Problem = None,
    turbines: Annotated[
        int | None, Option(metavar="N", help="The claim's number of turbines.")
    ] = None,
    power: Annotated[float | None, Option(metavar="KW", help="The claim's mean power.")] = None,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """Check the published results, or one claim, against the model."""
    from layoutbench.api import known

    changes = _changes(settings, turbines=turbines)
    printing.emit(known.audit(problem, power_kw=power, **changes), json, printing.audits)


@app.command()
def inspect(
    file: Path,
    kind: Annotated[
        str | None, Option(help="Read it as a turbine, wind, boundary, layout or system.")
    ] = None,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="An option of the reader.")
    ] = None,
    json: Json = False,
) -> None:
    """Say what a turbine, wind, boundary or layout file was read as."""
    from layoutbench.catalog.loaders.options import reader_options
    from layoutbench.formats import inspect_file

    options = {
        key.rpartition(".")[2]: value for key, value in _changes(settings, kind=kind).items()
    }
    printing.emit(
        inspect_file(file, **reader_options(inspect_file, options, "--set")), json, printing.facts
    )


@app.command()
def fetch(
    suite: Annotated[str, Argument(help="windflo, toyama or iea740.")],
    source: Annotated[
        Path | None, Option("--from", metavar="DIR", help="Copy the files from this folder.")
    ] = None,
) -> None:
    """Download the data of a suite, into LAYOUTBENCH_DATA or your data folder."""
    from layoutbench.catalog.suites.fetch import fetch as fetch_files
    from layoutbench.catalog.suites.sources import suite_named

    found = suite_named(suite)
    brought = fetch_files(found, source)
    print(f"{len(found.files)} checked files are {'now' if brought else 'already'} in {found.home}")
    print(f"They come from github.com/{found.repository}, under the licence {found.licence}.")


@app.command()
def init(folder: Annotated[Path, Argument(metavar="DIR")]) -> None:
    """Write a workspace with a working plugin, problem and study."""
    from layoutbench.cli import workspace
    from layoutbench.report.words.commands import command_line

    for path in workspace.init(folder):
        print(f"wrote {path}")
    print(
        f"\nNext:\n  {command_line('cd', folder)}\n  layoutbench check algorithms/my_algorithm.py\n"
        "  layoutbench run grids-1 --add algorithms/my_algorithm.py\n  layoutbench run my-study"
    )


@app.command()
def check(file: Path) -> None:
    """Test a plugin or an entry against the contract."""
    from layoutbench.study.check import check_file

    findings = check_file(file)
    for finding in findings:
        detail = f": {finding.explanation}" if finding.explanation else ""
        print(
            f"{'ok    ' if finding.passed else 'FAILED'} {finding.subject}, {finding.check}{detail}"
        )
    failed = sum(not finding.passed for finding in findings)
    print(
        f"\n{failed} of {len(findings)} checks failed."
        if failed
        else f"\nAll {len(findings)} checks passed."
    )
    raise typer.Exit(int(failed > 0))
