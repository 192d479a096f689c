"""A study's data as CSV: runs, traces, layouts and fronts."""

import json
from collections.abc import Sequence

from layoutbench.analysis.comparison import Comparison, Sample
from layoutbench.analysis.frame import runs_frame
from layoutbench.analysis.pareto import best_solution, points_of
from layoutbench.analysis.progress import best_so_far, checkpoints
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.farm.layout import MAIN, Fleet, Layout
from layoutbench.farm.turbine import CubicPower, Turbine
from layoutbench.files import portable_name
from layoutbench.formats.write import layout_csv
from layoutbench.report.folder import Folder
from layoutbench.report.tables.markup import csv_text, formula_escaped
from layoutbench.study.records import ProblemInfo, Results, Solution

_UNKNOWN_TURBINE = Turbine(power=CubicPower(factor=1.0))


def results_csv(results: Results) -> str:
    frame = runs_frame(results)
    options = [key for key in frame if key.startswith("option.") and frame[key].dtype.kind == "O"]
    for key in ("stop_reason", "error", "caveat", *options):
        frame[key] = frame[key].map(formula_escaped)
    return frame.to_csv(index=False, lineterminator="\n")


def dimension_of(definition: ProblemDefinition, solution: Solution) -> int:
    if definition.site and definition.site.grid:
        return definition.site.grid.cells * len(definition.fleet().choose)
    return len(solution.x) * (1 if solution.y is None else 2)


def traces_csv(
    comparisons: Sequence[Comparison], definitions: Sequence[ProblemDefinition]
) -> bytes:
    """The best value so far of each feasible run, as CSV for IOHanalyzer.

    An algorithm's runs on a problem all get the same evaluation counts, since IOHanalyzer misreads
    runs with gaps.
    """
    parts = [b"evaluations,objective,minimised,problem,algorithm,dimension,run\n"]
    for comparison, definition in zip(comparisons, definitions, strict=True):
        sign, grid = comparison.sign, checkpoints(comparison.evaluations)
        for name, sample in comparison.samples.items():
            runs = [run for run in sample.runs if run.feasible]
            when = grid[grid >= max((run.trace_evaluations[0] for run in runs), default=0)]
            heads = [f"{at:.0f}," for at in when]
            for run in runs:
                tail = f"{comparison.info.name},{name},{dimension_of(definition, run.solutions[0])},{run.run}\n"
                losses = best_so_far(run, sign, when).tolist()
                # Most values repeat, and writing their digits is what takes the time.
                rests = {loss: f"{sign * loss!r},{loss!r},{tail}" for loss in set(losses)}
                rows = (head + rests[loss] for head, loss in zip(heads, losses, strict=True))
                parts.append("".join(rows).encode())
    return b"".join(parts)


def layout_of(definition: ProblemDefinition, solution: Solution) -> Layout:
    """A stored solution as a Layout.

    A plugin that builds a layout problem by itself states no turbine, so its types are known only
    by name.
    """
    names = solution.turbine_types
    if definition.turbine is None:
        return Fleet(dict.fromkeys([MAIN, *(names or ())], _UNKNOWN_TURBINE)).layout(
            solution.xy, names
        )
    return definition.fleet().layout(solution.xy, names)


def _layout_text(definition: ProblemDefinition, solution: Solution) -> str:
    """As catalogue entries hold a layout: rows of 0 and 1, or pairs x, y."""
    grid = definition.site.grid if definition.site else None
    if grid is None or solution.y is None:
        return json.dumps((solution.x if solution.y is None else solution.xy).tolist())
    return "/".join(definition.grid_rows(layout_of(definition, solution)))


def _fronts_csv(info: ProblemInfo, definition: ProblemDefinition, sample: Sample) -> str:
    """A row for each point of each run's front. One whose layout was not kept has only its values."""
    labels = [
        f"objective_{n + 1} ({formula_escaped(measure.label)})"
        for n, measure in enumerate(info.objectives)
    ]
    of_layout = ["turbines", "power_kw", "layout", *["turbine_types"] * bool(definition.types)]
    rows: list[Sequence[object]] = [["run", "point", *labels, *of_layout]]
    for run in (run for run in sample.runs if run.feasible):
        for _, number, objective, solution in points_of(run):
            cells: list[object] = [""] * len(of_layout)
            if solution:
                text, types = _layout_text(definition, solution), solution.turbine_types or ()
                cells = [solution.turbines, solution.power_kw, text, " ".join(types)]
            rows.append([run.run, number, *objective, *cells[: len(of_layout)]])
    return csv_text(rows)


def write_layouts(folder: Folder, comparison: Comparison, definition: ProblemDefinition) -> None:
    """Write each algorithm's best layout as layouts/PROBLEM@ALGORITHM.

    No name holds an @, so no two files can get the same name.
    """
    info, site = comparison.info, definition.site
    for name, sample in comparison.samples.items():
        if (best := best_solution(info, sample.best_run)) is None:
            continue
        stem = "layouts/" + portable_name(f"{info.name}@{name}")
        if best.y is None:
            folder.write(
                f"{stem}.csv", csv_text([("variable", "value"), *enumerate(best.x.tolist())])
            )
        else:
            layout, boundary = layout_of(definition, best), site.boundary if site else None
            folder.write(f"{stem}.csv", layout_csv(folder.path / f"{stem}.csv", layout, boundary))
        if comparison.several_objectives:
            folder.write(f"{stem}@fronts.csv", _fronts_csv(info, definition, sample))
