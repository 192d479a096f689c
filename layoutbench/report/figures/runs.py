"""Figures of the runs on one problem: distributions and the ECDF, and what all such share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from layoutbench.analysis import progress
from layoutbench.analysis.comparison import Comparison
from layoutbench.report.figures.looks import Look, Looks, drawn_of
from layoutbench.report.figures.style import INK, legend_below, new_axes, plain_ticks, wrapped
from layoutbench.report.words.wording import with_unit
from layoutbench.spec import Floats

_LINE_HEIGHT = 0.042  # of a label, as a share of the axes' height


@dataclass(frozen=True)
class Level:
    """A value to draw a line at, in natural units."""

    label: str
    value: float
    style: str


def padded(values: Sequence[float]) -> tuple[float, float]:
    low, high = min(values), max(values)
    margin = 0.05 * (high - low) or 1e-3 * abs(high) or 1.0
    return low - margin, high + margin


def spread_apart(wanted: Sequence[float], heights: Sequence[float]) -> list[float]:
    """Places for labels that do not overlap. All are shares of the axes' height, from below."""
    places = list(wanted)
    for n in range(1, len(places)):
        places[n] = max(places[n], places[n - 1] + (heights[n - 1] + heights[n]) / 2)
    ceiling = max(1.0, sum(heights))
    for n in reversed(range(len(places))):
        places[n] = min(places[n], ceiling - heights[n] / 2)
        ceiling = places[n] - heights[n] / 2
    return places


def draw_levels(axes: Axes, levels: Sequence[Level]) -> None:
    """Draw a line for each level that lies within the axes, with its label on the right.

    Labels that would overlap move apart and point to their line.
    """
    low, high = axes.get_ylim()
    shown = sorted(
        (level for level in levels if low <= level.value <= high), key=lambda level: level.value
    )
    labels = [wrapped(level.label, 36) for level in shown]
    heights = [_LINE_HEIGHT * (label.count("\n") + 1.3) for label in labels]
    places = spread_apart([(level.value - low) / (high - low) for level in shown], heights)
    for level, label, place in zip(shown, labels, places, strict=True):
        at = (level.value - low) / (high - low)
        line = {
            "color": "#666666",
            "lw": 0.7,
            "transform": axes.transAxes,
            "clip_on": False,
            "zorder": 1.5,
        }
        axes.plot([0, 1.005, 1.035], [at, at, place], ls=level.style, **line)  # type: ignore[arg-type]
        axes.text(1.045, place, label, transform=axes.transAxes, va="center", size=6.5, color=INK)


def evaluations_axis(axes: Axes, first: float, budget: int) -> None:
    first = min(first, budget / 10)
    room = (budget / first) ** 0.14  # for the label of the budget
    ticks = [10**n for n in range(len(str(budget))) if first <= 10**n <= budget / room] + [budget]
    axes.set(xscale="log", xlabel="Evaluations")
    axes.set_xticks(
        ticks, [f"{tick:,}" if tick < 1e6 else f"{tick / 1e6:,.7g} M" for tick in ticks]
    )
    axes.minorticks_off()
    axes.set_xlim(first, budget * 1.1)
    axes.grid(True)


def draw_curve(axes: Axes, x: Floats, y: Floats, look: Look, place: int) -> None:
    """Markers are staggered, so that curves which coincide still show, and one sits at the end."""
    marked = [len(x) - 1, *range(len(x) - 8 - 3 * place % 14, -1, -14)]
    axes.plot(x, y, markevery=marked, drawstyle="steps-post", **look.line())


def _draw_box(axes: Axes, x: float, values: Floats) -> None:
    if not len(values):
        return
    least, lower, median, upper, most = np.quantile(values, [0, 0.25, 0.5, 0.75, 1])
    left, right = x - 0.3, x + 0.3
    box = [(left, lower), (right, lower), (right, upper), (left, upper), (left, lower)]
    lines = [
        box,
        [(x, least), (x, lower)],
        [(x, upper), (x, most)],
        [(left, median), (right, median)],
    ]
    axes.add_collection(
        LineCollection(lines, colors=INK, linewidths=[0.7, 0.7, 0.7, 1.3]), autolim=False
    )


def _draw_runs(axes: Axes, values: dict[str, Floats], looks: Looks) -> None:
    """Each algorithm's runs, side by side over its box."""
    import seaborn as sns  # it is slow to load, and a brief report has no box plot

    names = np.repeat(list(values), [len(own) for own in values.values()])
    x = [n + np.linspace(-0.26, 0.26, len(own) + 2)[1:-1] for n, own in enumerate(values.values())]
    sns.scatterplot(
        x=np.concatenate(x),
        y=np.concatenate(list(values.values())),
        hue=names,
        style=names,
        palette={name: looks[name].color for name in values},
        markers={name: looks[name].marker for name in values},
        s=[14 * max(1, looks[name].weight) ** 2 for name in names],
        linewidth=0,
        alpha=0.85,
        zorder=3,
        legend=False,
        ax=axes,
    )


def distribution_figure(comparison: Comparison, looks: Looks, levels: Sequence[Level]) -> Figure:
    """A box plot of each algorithm's final values. One that is drawn must have a feasible run."""
    samples = {name: comparison.samples[name] for name in drawn_of(comparison, looks)}
    figure, axes = new_axes(comparison.info.name)
    values = [comparison.sign * sample.feasible for sample in samples.values()]
    everything = np.concatenate(values)
    sizes = [len(own) for own in values]
    for place, own in enumerate(values):
        _draw_box(axes, place, own)
    _draw_runs(axes, dict(zip(samples, values, strict=True)), looks)
    labels = [
        name + f" ({size} of {len(sample.runs)})" * (size < len(sample.runs))
        for (name, sample), size in zip(samples.items(), sizes, strict=True)
    ]
    slanted = len(labels) * (max(map(len, labels)) + 2) > 64
    axes.set_xticks(
        range(len(labels)),
        labels,
        rotation=35 * slanted,
        ha="right" if slanted else "center",
        rotation_mode="anchor" if slanted else "default",
    )
    reach = 0.5 * np.ptp(everything) or math.inf
    near = [
        level.value
        for level in levels
        if everything.min() - reach <= level.value <= everything.max() + reach
    ]
    axes.set(xlim=(-0.6, len(labels) - 0.4), ylim=padded([*everything, *near]))
    axes.set_ylabel(wrapped(with_unit(comparison.measure), 44))
    axes.grid(True, axis="y")
    plain_ticks(axes.yaxis)
    draw_levels(axes, levels)
    return figure


def ecdf_figure(comparison: Comparison, looks: Looks) -> Figure:
    """The share of targets reached, against evaluations. Some run must be feasible."""
    info = comparison.info
    x, targets = progress.checkpoints(comparison.evaluations), progress.ecdf_targets(comparison)
    figure, axes = new_axes(info.name, width=5.2)
    drawn = drawn_of(comparison, looks)
    for place, (name, look) in enumerate(drawn.items()):
        shares = progress.ecdf(comparison.samples[name], comparison.sign, targets, x)
        draw_curve(axes, x, shares, look, place)
    evaluations_axis(axes, 1, comparison.evaluations)
    axes.set(ylim=(-0.02, 1.02), ylabel="Share of targets reached")
    legend_below(axes, drawn)
    return figure
