"""How the runs on one problem improve, against evaluations or against time."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from layoutbench.analysis import progress
from layoutbench.analysis.comparison import Comparison
from layoutbench.report.figures.looks import FOCUS, GREY, Looks, drawn_of
from layoutbench.report.figures.runs import (
    Level,
    draw_curve,
    draw_levels,
    evaluations_axis,
    padded,
    spread_apart,
)
from layoutbench.report.figures.style import INK, legend_below, new_axes, plain_ticks, wrapped
from layoutbench.report.words.wording import with_unit
from layoutbench.spec import Floats

MOST_WITH_BANDS = 5  # with more algorithms, bands would hide each other
_LEAST_GAP = 1e-3  # per cent; the axis is linear below it, so that 0 can be shown
_PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


def _time_axis(axes: Axes, first: float, seconds: float) -> None:
    axes.set(xscale="log", xlabel="Time (s)", xlim=(min(first, seconds / 10), 1.1 * seconds))
    axes.xaxis.set_major_formatter(_PLAIN)
    axes.minorticks_off()
    axes.grid(True)


def _with_bands(
    axes: Axes,
    comparison: Comparison,
    x: Floats,
    bands: dict[str, Floats],
    looks: Looks,
    levels: Sequence[Level],
) -> None:
    bands = {name: comparison.sign * band for name, band in bands.items()}
    for place, (name, (lower, median, upper)) in enumerate(bands.items()):
        axes.fill_between(x, lower, upper, color=looks[name].color, alpha=0.16, lw=0, step="post")
        draw_curve(axes, x, median, looks[name], place)
    # The first guesses are so poor that they would squeeze the rest into a line.
    late = np.array([band[:, x >= x[-1] / 200] for band in bands.values()])
    seen = np.concatenate([late[:, :2].ravel(), late[:, 2, -1]])
    axes.set_ylim(padded([*seen[~np.isnan(seen)], *(level.value for level in levels)]))
    plain_ticks(axes.yaxis)
    axes.set_ylabel(wrapped(with_unit(comparison.measure), 44))
    draw_levels(axes, levels)
    legend_below(axes, {name: looks[name] for name in bands})


def _as_gaps(axes: Axes, best: float, x: Floats, bands: dict[str, Floats], looks: Looks) -> None:
    """Medians alone, on a logarithmic axis that parts the good ones.

    Each that has a colour is named at its end.
    """
    gaps = {name: np.maximum(100 * (band[1] - best) / abs(best), 0) for name, band in bands.items()}
    for number, (name, gap) in enumerate(gaps.items()):
        draw_curve(axes, x, gap, looks[name], number)
    ends = {name: gap[-1] for name, gap in gaps.items()}
    lowest, highest = (
        min(ends.values()),
        np.nanmax([gap[x >= x[-1] / 200] for gap in gaps.values()]),
    )
    linear_below = max(
        _LEAST_GAP, 10 ** math.floor(math.log10(min(filter(None, ends.values()), default=1)))
    )
    axes.set_yscale("symlog", linthresh=linear_below, linscale=0.4, subs=None)
    axes.set_ylim(
        0.8 * lowest if lowest else -0.15 * linear_below, 1.2 * max(highest, linear_below)
    )
    low, high = axes.get_ylim()
    steps = (1, 2, 5) if high < 300 * max(low, linear_below) else (1,)
    ticks = [step * 10.0**power for power in range(-3, 7) for step in steps]
    axes.set_yticks([0] * bool(low < 0) + [t for t in ticks if max(low, linear_below) <= t <= high])
    axes.yaxis.set_major_formatter(_PLAIN)
    axes.set_ylabel("Gap to the best value (%)")
    if grey := {name: GREY for name in ends if looks[name] == GREY}:
        legend_below(axes, grey)
    names = sorted((name for name in ends if name not in grey), key=ends.__getitem__)
    to_axes = axes.transData + axes.transAxes.inverted()
    at = [float(to_axes.transform((x[-1], ends[name]))[1]) for name in names]
    places = spread_apart(at, [0.13 / axes.figure.bbox.height * axes.figure.dpi] * len(names))
    for name, end, place in zip(names, at, places, strict=True):
        pointer = looks[name].line(0.6, markevery=[1], clip_on=False)
        axes.plot([1, 1.06], [end, place], transform=axes.transAxes, **pointer)
        weight = "bold" if looks[name] == FOCUS else "normal"
        axes.text(
            1.08,
            place,
            name,
            transform=axes.transAxes,
            va="center",
            size=7,
            color=INK,
            weight=weight,
        )


def shows_gaps(comparison: Comparison, looks: Looks) -> bool:
    """Whether there are so many algorithms that the figure shows gaps in the place of values."""
    is_crowded = len(drawn_of(comparison, looks)) > MOST_WITH_BANDS
    return is_crowded and progress.best_target(comparison).loss != 0


def convergence_figure(
    comparison: Comparison, looks: Looks, levels: Sequence[Level]
) -> Figure | None:
    """The convergence curves, or None if no algorithm has a median to draw."""
    seconds = comparison.info.budget_seconds
    x = (
        seconds * np.logspace(-3, 0, 61)
        if seconds
        else progress.checkpoints(comparison.evaluations)
    )
    bands = {
        name: progress.quartiles(comparison.samples[name], comparison.sign, x, bool(seconds))
        for name in drawn_of(comparison, looks)
    }
    bands = {name: np.where(np.isfinite(band), band, np.nan) for name, band in bands.items()}
    bands = {name: band for name, band in bands.items() if not np.isnan(band[1, -1])}
    if not bands:
        return None
    named = sum(looks[name] != GREY for name in bands)
    figure, axes = new_axes(comparison.info.name, height=max(2.6, 0.14 * named))
    first = min(x[~np.isnan(band[1])][0] for band in bands.values())
    earliest = x[-1] / 200 if shows_gaps(comparison, looks) else min(10, x[-1] / 200)
    if seconds:
        _time_axis(axes, max(first, earliest), seconds)
    else:
        evaluations_axis(axes, max(first, earliest), comparison.evaluations)
    if shows_gaps(comparison, looks):
        _as_gaps(axes, progress.best_target(comparison).loss, x, bands, looks)
    else:
        _with_bands(axes, comparison, x, bands, looks, levels)
    return figure
