"""The picture of one front, with the layouts at its ends and at its knee."""

from collections.abc import Sequence
from string import ascii_uppercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from layoutbench.analysis.pareto import ends_and_knee
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.farm.layout import Layout
from layoutbench.models.base import FarmModel
from layoutbench.report.figures.layout import layouts_figure
from layoutbench.report.figures.style import plain_ticks, short_ticks, wrapped
from layoutbench.report.words.wording import short_amount, with_unit
from layoutbench.spec import Floats
from layoutbench.study.records import Measure

_HEIGHT, _GAP = 2.0, 0.85  # of a panel and between two, in inches


def _views(objectives: int) -> list[tuple[int, int, int | None]]:
    """For each panel, the objective upwards, across and in colour."""
    if objectives == 3:
        return [(0, 1, 2), (0, 2, 1), (1, 2, 0)]
    return [(0, across, None) for across in range(1, objectives)]


def _short(value: float, measure: Measure) -> str:
    text = short_amount(value, measure, digits=5 if abs(value) >= 1e4 else 4)
    return text if measure.unit else f"{measure.label} {text}"


def _draw_panel(
    axes: Axes,
    values: Floats,
    measures: Sequence[Measure],
    view: tuple[int, int, int | None],
    letters: dict[int, str],
    has_layout: list[bool],
) -> None:
    up, across, coloured = view
    if coloured is None:
        axes.plot(values[:, across], values[:, up], "o", color="#0072B2", ms=2.4, mew=0)
    else:
        measure = measures[coloured]
        # Dark is good. The poor points are drawn last, since they are the ones on this view's edge.
        order = np.argsort(values[:, coloured] * (-1 if measure.maximize else 1))
        shown = values[order]
        colours = "viridis_r" if measure.maximize else "viridis"
        dots = axes.scatter(
            shown[:, across], shown[:, up], c=shown[:, coloured], cmap=colours, s=5, lw=0
        )
        above = axes.inset_axes((0, 1.06, 1, 0.04))
        bar = axes.figure.colorbar(dots, cax=above, location="top")
        bar.set_label(wrapped(with_unit(measure), 40))
        short_ticks(bar.ax.xaxis, 3)
    if not all(has_layout):
        rings = values[has_layout][:, [across, up]].T
        axes.plot(*rings, "o", ms=4.5, mfc="none", mec="black", mew=0.6, label="layout at hand")
        axes.legend(fontsize=7, handletextpad=0.1)
    for row, letter in letters.items():
        box = {"boxstyle": "circle,pad=0.2", "fc": "#ffffffdd", "ec": "black", "lw": 0.7}
        point = values[row, across], values[row, up]
        axes.text(*point, letter, ha="center", va="center", size=7, bbox=box)
    axes.set_xlabel(wrapped(with_unit(measures[across]), 40))
    axes.set_ylabel(wrapped(with_unit(measures[up]), 35))
    axes.margins(0.07)
    axes.grid(True)
    for axis, column in ((axes.xaxis, across), (axes.yaxis, up)):
        ticks = short_ticks if np.abs(values[:, column]).max() >= 1e6 else plain_ticks
        ticks(axis, 5)


def front_figure(
    definition: ProblemDefinition,
    farm: FarmModel | None,
    measures: Sequence[Measure],
    values: Floats,
    layouts: Sequence[Layout | None],
    numbered: bool = False,
) -> Figure:
    """The front above, and below it the layouts that its letters mark.

    Three objectives are shown pair by pair, with the third in colour. `values` are in natural
    units, with a row for each point. If some points have no layout, the others get a ring. If
    `numbered`, a title gives its layout's place among the points.
    """
    letters: dict[int, str] = {}
    panels: dict[str, Layout] = {}
    has_layout = [each is not None for each in layouts]
    marked = ends_and_knee(measures, values, has_layout)
    for letter, (row, roles) in zip(ascii_uppercase, marked.items(), strict=False):
        letters[row], layout = letter, layouts[row]
        assert layout is not None
        figures = [_short(value, each) for value, each in zip(values[row], measures, strict=True)]
        if definition.turbines is None:
            figures.insert(0, f"N = {layout.new}")
        point = f" (point {row + 1})" * numbered
        panels[f"{letter}: {roles}{point}\n{'; '.join(figures)}"] = layout
    figure = layouts_figure(definition, farm, panels, large=True)

    width, height = figure.get_size_inches()
    views = _views(len(measures))
    step = max((width - 0.4 + _GAP) / len(views), 1.8 + _GAP)
    for number, view in enumerate(views):
        place = (number * step / width, 1 + 0.6 / height, (step - _GAP) / width, _HEIGHT / height)
        _draw_panel(figure.add_axes(place), values, measures, view, letters, has_layout)
    return figure
