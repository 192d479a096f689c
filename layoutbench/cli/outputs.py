"""The files that `--out` names: checked before the work, and written after it."""

import itertools
import os
import sys
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from layoutbench.api.lookup import Resolved
from layoutbench.api.results import Answer
from layoutbench.catalog.loaders.system_parts import system_parts
from layoutbench.catalog.plausibility import warnings_of
from layoutbench.errors import InputError
from layoutbench.farm.constants import as_mwh
from layoutbench.farm.layout import Layout
from layoutbench.files import INPUTS, is_locked, name_fault, write_atomic
from layoutbench.formats import LAYOUT_SUFFIXES, write_layout
from layoutbench.formats.source import YAML
from layoutbench.formats.windio.wake import WINDIO_NAMES

PICTURES = (".png", ".pdf", ".svg")
PAGE = ".html"
_LOCKED = "it is open in another program, or read-only"


class LayoutFiles:
    """The files to write for one answer.

    `bounded` is false if the problem's boundary only stands in for one that the user did not give.
    `one_layout` says that the answer will be no front, whatever the objectives.
    """

    def __init__(
        self,
        on: Resolved,
        paths: list[Path] | None,
        per_turbine: bool,
        bounded: bool = True,
        one_layout: bool = False,
    ) -> None:
        self.paths, self.per_turbine = paths or [], per_turbine
        if per_turbine and not self.paths:
            raise InputError("--per-turbine adds columns to a file; name one with --out FILE.csv")
        is_front = on.problem.n_obj > 1 and not one_layout
        allowed = (*((".csv", PAGE) if is_front else LAYOUT_SUFFIXES), *PICTURES)
        for path in self.paths:
            if fault := name_fault(path):
                raise InputError(f"--out {path}: {fault}; choose another name")
            folder = next(parent for parent in path.resolve().parents if parent.exists())
            if path.suffix.lower() == PAGE and not is_front:
                raise InputError(
                    f"--out {path}: a page shows the front that `solve` or `best` finds for several"
                    " objectives. For a picture of one layout, end the name in .svg, .png or .pdf"
                )
            if path.suffix.lower() not in allowed:
                raise InputError(f"--out {path}: the name must end in {', '.join(allowed)}")
            if path.resolve() in INPUTS:
                raise InputError(
                    f"--out {path}: this is one of the input files; choose another name"
                )
            if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
                raise InputError(f"--out {path}: no file can be written there")
            if is_locked(path):
                raise InputError(f"--out {path}: {_LOCKED}; close it, or choose another name")
            if path.suffix.lower() in YAML and (fault := _windio_fault(on, bounded)):
                raise InputError(f"--out {path}: {fault}")

    def write(self, answer: Answer) -> None:
        """Write every file before a word is printed, since the reader of a pipe may be gone.

        Raises:
            InputError: If a file has been locked since the check. It is written under another name.
        """
        definition = answer.on.definition
        assert definition.site is not None
        layout = _all_new_turbines(answer)
        targets = {path: _next_free_name(path) if is_locked(path) else path for path in self.paths}
        for path in targets.values():
            if path.suffix.lower() in PICTURES:
                _save_picture(path, answer)
            elif path.suffix.lower() == PAGE:
                _save_page(path, answer)
            else:
                write_layout(
                    path,
                    layout,
                    boundary=definition.site.boundary,
                    columns=self._columns(answer),
                    name=definition.title or definition.name,
                    cables=None if answer.is_front else answer.layouts[0].cables,
                    **(system_parts(definition, layout.new) if path.suffix.lower() in YAML else {}),
                )
        for path in targets.values():
            print(f"wrote {path}", file=sys.stderr)
        faults = [
            f"--out {path}: {_LOCKED}, so {target} holds the result"
            for path, target in targets.items()
            if target != path
        ]
        if faults:
            raise InputError("; ".join(faults))

    def _columns(self, answer: Answer) -> dict[str, ArrayLike]:
        layouts = answer.layouts
        columns: dict[str, ArrayLike] = {}
        if answer.is_front:
            counts = [each.turbines for each in layouts]
            columns["point"] = np.repeat(np.arange(len(layouts)) + 1, counts)
        if self.per_turbine:
            waked_kw = np.concatenate([each.waked_kw[: each.turbines] for each in layouts])
            free_kw = np.concatenate([each.free_kw[: each.turbines] for each in layouts])
            columns["aep_mwh"] = as_mwh(waked_kw)
            columns["wake_loss"] = 1 - waked_kw / np.maximum(free_kw, 1e-300)
        if answer.is_front:
            for number, values in enumerate(answer.values.T, 1):
                columns[f"objective_{number}"] = np.repeat(values, counts)
        return columns


def _next_free_name(path: Path) -> Path:
    """The first of NAME-2, NAME-3 and so on that is free."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(each for each in numbered if not each.exists())


def _windio_fault(on: Resolved, bounded: bool) -> str | None:
    definition = on.definition
    if definition.farm_model:
        return (
            "a windIO system would describe another model than the one that was used; write a .csv"
            " file"
        )
    if (wake := definition.wake.get("model")) not in WINDIO_NAMES:
        return f"windIO has no name for the wake model {wake!r}; write a .csv file"
    complete = all(turbine.hub_height_m and turbine.ct for turbine in on.problem.fleet.turbines)
    if not (bounded and definition.site and definition.site.boundary and complete):
        return "a windIO system needs a boundary, and a turbine with a hub height and a Ct"
    return None


def _all_new_turbines(answer: Answer) -> Layout:
    """The layout, or the turbines of a whole front one after the other."""
    layouts = [each.layout for each in answer.layouts]
    xy = np.vstack([layout.new_xy for layout in layouts])
    type_index = np.concatenate([layout.type_index[: layout.new] for layout in layouts])
    return layouts[0].fleet.indexed_layout(xy, type_index)


def _save_picture(path: Path, answer: Answer) -> None:
    from layoutbench.report.figures.front import front_figure
    from layoutbench.report.figures.layout import save_figure, save_layout

    definition, farm = answer.on.definition, answer.on.problem.farm
    layouts = [each.layout for each in answer.layouts]
    if answer.is_front and answer.layouts[0].feasible:
        measures, values = answer.measures, answer.values
        save_figure(path, lambda: front_figure(definition, farm, measures, values, layouts, True))
    else:
        save_layout(path, definition, layouts[0], _title(answer), farm)


def _save_page(path: Path, answer: Answer) -> None:
    from layoutbench.report.front_view import Point, front_page

    definition = answer.on.definition
    points = [
        Point(
            layout=each.layout,
            objective=values,
            power_kw=each.power_kw,
            efficiency=each.efficiency,
            limit_values=each.limit_values or (),
            violations=each.violations,
            caveat=each.caveat,
        )
        for each, values in zip(answer.layouts, answer.values.tolist(), strict=True)
    ]
    warnings = warnings_of(definition) + answer.on.problem.warnings()
    if not answer.layouts[0].feasible:
        warnings.append("No feasible layout was found. This is the one that comes nearest.")
    page = front_page(definition, answer.measures, points, warnings)
    try:
        write_atomic(path, page)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); choose another place"
        ) from None


def _title(answer: Answer) -> str:
    found = answer.layouts[0]
    whose = " by the farm model alone" if found.caveat else ""
    title = f"{answer.on.definition.name}: {found.aep_mwh:,.0f} MWh a year{whose}"
    return title if found.feasible else f"{title}\nNot feasible: {found.violations[0]}"
