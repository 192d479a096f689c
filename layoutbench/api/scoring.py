"""Scoring and drawing a layout that the user brings."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from layoutbench.api.lookup import Reference, Resolved, resolve
from layoutbench.api.results import Answer
from layoutbench.catalog.build import build_problem
from layoutbench.errors import InputError, warn
from layoutbench.farm.layout import Layout
from layoutbench.farm.nearness import far_fault, look_local
from layoutbench.spec import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from layoutbench.formats.layout_file import LayoutFile


def read_layout_for(
    on: Resolved, path: Path, turbine_types: Sequence[str] | None = None
) -> tuple[Resolved, Layout]:
    """The layout in a file.

    If the file adds types, such as a turbine on another tower, the problem gains them.
    """
    from layoutbench.formats import read_layout

    return layout_on_problem(on, path, read_layout(path, crs=crs_of(on)), turbine_types)


def crs_of(on: Resolved) -> str | None:
    site = on.definition.site
    return site.boundary.crs if site and site.boundary else None


def layout_on_problem(
    on: Resolved, path: Path, found: "LayoutFile", turbine_types: Sequence[str] | None = None
) -> tuple[Resolved, Layout]:
    """What a file says as a layout of the problem, and that problem with any types that it adds."""
    from layoutbench.catalog.loaders.farm import with_types
    from layoutbench.catalog.loaders.layout_types import types_in_file

    definition, fleet = on.definition, on.problem.fleet
    if found.xy is None:
        assert found.cells is not None
        try:
            rows = "/".join("".join(row) for row in np.where(found.cells, "1", "0"))
            return on, fleet.layout(definition.stored_layout(rows).new_xy, turbine_types)
        except InputError as error:
            raise InputError(
                f"{path}: it has {len(found.cells)} rows of {found.cells.shape[1]} cells, but"
                f" {error}"
            ) from None
    _check_near(on, f"{path}: the turbines", found.xy)
    if turbine_types is not None:
        return on, fleet.layout(found.xy, turbine_types)
    names, types = types_in_file(path, found, fleet.types, default=fleet.choose[0])
    if len(types) > len(fleet.types):
        definition = with_types(definition, types)
        on = Resolved(build_problem(definition), definition, on.catalog)
    return on, on.problem.fleet.layout(found.xy, names)


def layout_for(
    on: Resolved, given: Any, turbine_types: Sequence[str] | None = None
) -> tuple[Resolved, Layout]:
    """The layout in a file, in coordinates, or in an earlier result."""
    if isinstance(given, Reference):
        return read_layout_for(on, Path(given), turbine_types)
    if isinstance(given, Mapping):
        if not given.keys() >= {"x", "y"}:
            raise InputError("a result needs the keys x and y; of a front, give one of its layouts")
        turbine_types = given.get("turbine_types") if turbine_types is None else turbine_types
        given = list(zip(given["x"], given["y"], strict=False))
    layout = on.problem.fleet.layout(given, turbine_types)
    _check_near(on, "the layout's turbines", layout.new_xy)
    return on, layout


def _check_near(on: Resolved, what: str, xy: Floats) -> None:
    """Turbines around a local origin may be meant, as in a trial of the wakes. They are scored."""
    if fault := far_fault(what, xy, on.problem.space.box()):
        if not look_local(xy):
            raise InputError(fault)
        warn(fault)


def evaluate(
    problem: Any,
    layout: Reference | ArrayLike,
    /,
    *,
    turbine_types: Sequence[str] | None = None,
    **changes: Any,
) -> dict[str, Any]:
    """Score a layout. An infeasible one is an answer, with its violations, and no error.

    Args:
        problem: A catalogue name, a path, a problem from `get_problem`, or None if `changes` are
            the whole entry.
        layout: The path of a layout file, or the new turbines' coordinates, (turbines, 2).
        turbine_types: The name of each turbine's type. By default a file's own types count, and
            otherwise the first type that may be chosen.
        **changes: Keys of an entry, as for `get_problem`.

    Returns:
        `turbines`, `x`, `y`, `power_kw`, `aep_mwh`, `efficiency`, `objective`, `feasible` and
        `violations`. Where they apply, there are also `turbine_types`, `fixed_aep_mwh`,
        `aep_1deg_mwh` and `caveat`.

    Raises:
        InputError: If the problem cannot be built, the file cannot be read, or a type is unknown.

    Examples:
        >>> round(evaluate("mosetti-a", [[100, 100], [100, 1900]])["power_kw"], 3)
        1016.855
    """
    on = resolve(problem, changes, Path(layout) if isinstance(layout, Reference) else None)
    on, turbines = layout_for(on, layout, turbine_types)
    return Answer(on, [on.problem.assess_layout(turbines)]).to_dict()


def plot_layout(problem: Any, layout: Any, /, **changes: Any) -> "Figure":
    """Draw a layout on its site, with the wind rose and the wakes of the most frequent direction.

    Args:
        problem: As for `evaluate`.
        layout: The path of a layout file, coordinates, or what `solve` or `best` returned.
        **changes: Keys of an entry, as for `get_problem`.

    Returns:
        A matplotlib figure. A notebook shows it, and `savefig` writes it.

    Raises:
        InputError: If the problem cannot be built, or the layout cannot be read.
    """
    from layoutbench.report.figures.layout import layouts_figure
    from layoutbench.report.figures.style import styled

    on = resolve(problem, changes, Path(layout) if isinstance(layout, Reference) else None)
    on, turbines = layout_for(on, layout)
    if on.definition.site is None:
        raise InputError(f"{on.definition.name} has no site, so there is no layout to draw")
    title = f"{on.definition.name}: {on.problem.assess_layout(turbines).aep_mwh:,.0f} MWh a year"
    with styled():
        return layouts_figure(on.definition, on.problem.farm, {title: turbines})
