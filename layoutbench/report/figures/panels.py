"""Figures with a small panel for each problem: convergence, the best layouts, and fronts."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from layoutbench.analysis import pareto, progress
from layoutbench.analysis.comparison import Comparison
from layoutbench.analysis.scores import run_score
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.report.exports.csv_files import layout_of
from layoutbench.report.figures.layout import draw_turbines, picture_box
from layoutbench.report.figures.looks import FOCUS, Looks, drawn_of
from layoutbench.report.figures.site import draw_site, rose_wedges, zone_handles
from layoutbench.report.figures.study import draw_fronts
from layoutbench.report.figures.style import (
    INK,
    clipped,
    legend_columns,
    legend_handles,
    new_figure,
    short_ticks,
    wrapped,
)
from layoutbench.report.words.track import points
from layoutbench.report.words.wording import short_amount, with_unit
from layoutbench.spec import Floats
from layoutbench.study.records import Run, Scale

_SHARES = np.logspace(-3, 0, 31)  # of the budget
_POWER = 0.4  # of a gap on the axis, so that 30 and 60 are apart, and so are 99 and 100
_AROUND = np.linspace(0, math.tau, 37)
_MAP = 1.08  # the side of a layout, in inches

Scales = Mapping[str, Scale]  # by problem; empty off a track


class _Sheet:
    """A figure that is divided into equal cells, row by row. All lengths are in inches."""

    def __init__(self, count: int, most_columns: int, cell: tuple[float, float]) -> None:
        rows = math.ceil(count / most_columns)
        self._count, self._columns, self._cell = count, math.ceil(count / rows), np.array(cell)
        self.size = self._cell * (self._columns, rows)
        self.figure = new_figure(*self.size)

    def point(self, number: int, right: float, down: float) -> Floats:
        """From the top left corner of a cell, in the figure's coordinates."""
        row, column = divmod(number, self._columns)
        x, y = (self._cell * (column, row) + (right, down)) / self.size
        return np.array([x, 1 - y])

    def axes(self, number: int, right: float, down: float, width: float, height: float) -> Axes:
        left, bottom = self.point(number, right, down + height)
        return self.figure.add_axes((left, bottom, width / self.size[0], height / self.size[1]))

    def title(self, number: int, text: str, characters: int) -> None:
        x, y = self.point(number, 0, 0.13)
        self.figure.text(x, y, clipped(text, characters), size=8)

    def is_leftmost(self, number: int) -> bool:
        return number % self._columns == 0

    def is_lowest(self, number: int) -> bool:
        return number + self._columns >= self._count

    def legend(self, handles: Sequence[Artist]) -> None:
        """Above all cells."""
        columns = legend_columns(handles, int(19 * self.size[0]))
        self.figure.legend(
            handles=handles,
            loc="lower left",
            bbox_to_anchor=(-0.01, 1),
            ncols=columns,
            fontsize=7.5,
        )


def _median_gaps(comparison: Comparison, scale: Scale | None, looks: Looks) -> dict[str, Floats]:
    """How far each median is from the best at _SHARES, in per cent; NaN before it has a value.

    On a track that is 100 less its score.
    """
    sign, seconds = comparison.sign, comparison.info.budget_seconds
    best = sign * scale.best if scale else progress.best_target(comparison).loss
    if not (unit := abs(scale.random - scale.best if scale else best)):
        return {}  # no gap is a share of 0
    at = ((seconds or comparison.evaluations) * _SHARES).round(6)
    gaps = {}
    for name in drawn_of(comparison, looks):
        medians = progress.quartiles(comparison.samples[name], sign, at, bool(seconds))[1]
        if np.isfinite(medians[-1]):
            gaps[name] = np.where(
                np.isfinite(medians), 100 * (medians - best).clip(0) / unit, np.nan
            )
    return gaps


def _gap_axis(curves: Sequence[Floats], is_track: bool) -> tuple[float, dict[float, str]]:
    """The largest gap that is shown, and the ticks' labels by their gaps."""
    if is_track:
        most = max(150, 1.1 * max(curve[-1] for curve in curves))
        return most, {100 - score: f"{score:g}" for score in (0, 50, 90, 99, 100)}
    # The first guesses are so poor that they would squeeze the rest into a line.
    most = 1.1 * float(np.nanmax([curve[_SHARES >= 0.01] for curve in curves])) or 1.0
    decade = 10.0 ** math.floor(math.log10(most))
    ticks = [share * decade for share in (0, 0.1, 1, 3) if share * decade <= most]
    return most, {gap: f"{gap:g}" for gap in ticks}


def convergence_panels(
    comparisons: Sequence[Comparison], scales: Scales, looks: Looks
) -> Figure | None:
    """The median runs on axes that all panels share, or None if no algorithm has a median."""
    found = {
        each.info.name: gaps
        for each in comparisons
        if (gaps := _median_gaps(each, scales.get(each.info.name), looks))
    }
    if not found:
        return None
    most, ticks = _gap_axis([c for gaps in found.values() for c in gaps.values()], bool(scales))
    # The axes hold logarithms and powers, since axes with such scales are slow to draw.
    x, limits = np.log10(_SHARES), most**_POWER * np.array([-0.04, 1])
    levels = [gap**_POWER for gap in ticks]
    grid = [[(x[0], y), (0.1, y)] for y in levels]
    grid += [[(at, limits[0]), (at, limits[1])] for at in (-2, -1, 0)]
    sheet = _Sheet(len(found), 3 if len(found) <= 9 else 4, (1.66, 1.55))
    for number, (problem, gaps) in enumerate(found.items()):
        sheet.title(number, problem, 26)
        axes = sheet.axes(number, 0, 0.19, 1.5, 1.25)
        axes.add_collection(LineCollection(grid, colors="#e8e8e8", lw=0.6), autolim=False)
        for name, gap in gaps.items():
            line = looks[name].line(0.9, markevery=[-1], scalex=False, scaley=False)
            axes.plot(x, gap**_POWER, **line)
        axes.set(xlim=(x[0], 0.1), ylim=limits[::-1] if scales else limits)
        axes.xaxis.set_visible(sheet.is_lowest(number))
        axes.yaxis.set_visible(sheet.is_leftmost(number))
        if sheet.is_lowest(number):
            axes.set_xticks([-2, -1, 0], ["1", "10", "100"])
            axes.set_xlabel("Budget spent (%)")
        if sheet.is_leftmost(number):
            axes.set_yticks(levels, list(ticks.values()))
            axes.set_ylabel("Score" if scales else "Gap to the best (%)")
    drawn = {name for gaps in found.values() for name in gaps}
    sheet.legend(legend_handles({name: look for name, look in looks.items() if name in drawn}))
    return sheet.figure


def _best_runs(comparison: Comparison, looks: Looks) -> list[Run]:
    """That of the focus and the best of all others, or without a focus the best of two algorithms."""
    samples = comparison.samples
    names = sorted(drawn_of(comparison, looks), key=lambda n: (looks[n] != FOCUS, samples[n].best))
    runs = (samples[name].best_run for name in names)
    return [run for run in runs if run and run.solutions[0].y is not None][:2]


class _Pair(NamedTuple):
    comparison: Comparison
    definition: ProblemDefinition
    runs: list[Run]


def _draw_pair(sheet: _Sheet, number: int, pair: _Pair, scale: Scale | None) -> dict[str, Artist]:
    """Returns the legend's entries."""
    site, wind = pair.definition.site, pair.definition.wind
    assert site is not None
    layouts = [layout_of(pair.definition, run.solutions[0]) for run in pair.runs]
    low, high = picture_box(site, layouts, np.zeros((0, 2)))
    width, height = _MAP * (high - low) / (high - low).max()
    legend: dict[str, Artist] = {str(each.get_label()): each for each in zone_handles(site)}
    for place, (run, layout) in enumerate(zip(pair.runs, layouts, strict=True)):
        left = place * (_MAP + 0.04)
        axes = sheet.axes(number, left, 0.44, width, height)
        axes.set_axis_off()
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        draw_site(axes, site, low, high)
        legend |= draw_turbines(axes, layout, min(4, max(1.5, 22 / math.sqrt(len(layout) + 1))))
        assert run.objective is not None
        value = (
            f"score {points(run_score(run, scale))}"
            if scale
            else short_amount(run.objective, pair.comparison.measure)
        )
        name = clipped(run.algorithm, 15 if place else 21)  # the rose is above the second
        text = f"{name}\n{clipped(value, 21)}"
        x, y = sheet.point(number, left, 0.4)
        sheet.figure.text(x, y, text, size=6.5, color=INK)
    sheet.title(number, pair.comparison.info.name, 28)
    if wind is not None:
        centre, radii = sheet.point(number, 2 * _MAP - 0.1, 0.13), 0.14 / sheet.size
        sheet.figure.add_artist(rose_wedges(wind, centre, radii))
        rim = centre + radii * np.column_stack([np.sin(_AROUND), np.cos(_AROUND)])
        sheet.figure.add_artist(Line2D(*rim.T, color="#bbbbbb", lw=0.4))
    return legend


def layout_panels(
    comparisons: Sequence[Comparison],
    definitions: Mapping[str, ProblemDefinition],
    scales: Scales,
    looks: Looks,
) -> Figure | None:
    """Two best layouts for each problem of one objective, or None if there are none."""
    pairs = [
        _Pair(each, definitions[each.info.name], runs)
        for each in comparisons
        if not each.several_objectives and definitions[each.info.name].site
        if (runs := _best_runs(each, looks))
    ]
    if not pairs:
        return None
    sheet = _Sheet(len(pairs), 3 if len(pairs) <= 15 else 4, (2 * _MAP + 0.24, _MAP + 0.58))
    legend: dict[str, Artist] = {}
    for number, pair in enumerate(pairs):
        legend |= _draw_pair(sheet, number, pair, scales.get(pair.comparison.info.name))
    if legend:
        sheet.legend(list(legend.values()))
    return sheet.figure


def front_panels(comparisons: Sequence[Comparison], looks: Looks) -> Figure | None:
    """The first two objectives of each problem that has several, or None if there is none."""
    if not (chosen := [each for each in comparisons if each.several_objectives]):
        return None
    sheet = _Sheet(len(chosen), 3, (2.4, 2.3))
    drawn: set[str] = set()
    for number, each in enumerate(chosen):
        info = each.info
        sheet.title(number, info.name, 30)
        axes = sheet.axes(number, 0, 0.19, 1.75, 1.6)
        reference = pareto.reference_front(info, each.runs)
        own, best = draw_fronts(axes, each, looks, reference, across=1, up=0)
        drawn.update(own)
        axes.set_xlabel(wrapped(with_unit(info.objectives[1]), 34), size=7, labelpad=2)
        axes.set_ylabel(wrapped(with_unit(info.objectives[0]), 30), size=7, labelpad=2)
        short_ticks(axes.xaxis, 4)
        short_ticks(axes.yaxis, 5)
        axes.tick_params(labelsize=6.5, length=2, pad=1.5)
    best.set_label("best front")  # for all panels, whether or not theirs is exact
    sheet.legend([*legend_handles({n: look for n, look in looks.items() if n in drawn}), best])
    return sheet.figure
