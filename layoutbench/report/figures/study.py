"""Figures of fronts, and figures across problems."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from layoutbench.analysis import pareto, suite
from layoutbench.analysis.across import Ranking
from layoutbench.analysis.comparison import Comparison
from layoutbench.report.figures.looks import FOCUS, Look, Looks, drawn_of
from layoutbench.report.figures.runs import draw_curve
from layoutbench.report.figures.style import INK, legend_below, new_axes, plain_ticks, wrapped
from layoutbench.report.words.wording import with_unit
from layoutbench.spec import Floats

_REFERENCE: dict[str, Any] = {"color": "#F0D878", "ms": 3.2, "mew": 0, "zorder": 1.8}


def draw_fronts(
    axes: Axes, comparison: Comparison, looks: Looks, reference: Floats, across: int, up: int
) -> tuple[dict[str, Look], Line2D]:
    """The reference front, and each algorithm's median attainment surface.

    `across` and `up` choose the two objectives that are drawn. With more than two, a surface seen
    from one side says little, so the best run's front takes its place.

    Returns:
        The algorithms that have something to draw, and the reference front's entry in a legend.
    """
    info, drawn = comparison.info, {}
    label = "exact front" if info.proven else "best front"
    (best,) = axes.plot(*reference[:, [across, up]].T, "o", **_REFERENCE, label=label)
    for place, (name, look) in enumerate(drawn_of(comparison, looks).items()):
        sample = comparison.samples[name]
        if len(info.objectives) > 2:
            if run := sample.best_run:
                points = pareto.front_of(run)[:, [across, up]]
                axes.plot(*points.T, **look.line(0, mew=0, marker=look.marker))
                drawn[name] = look
        elif len(corners := pareto.median_attainment(info, sample.runs)):
            every = max(1, len(corners) // 4)
            line = look.line(0.8, drawstyle="steps-post", markevery=(2 * place % every, every))
            axes.plot(*corners[::-1, ::-1].T, **line)
            drawn[name] = look
    return drawn, best


def fronts_figure(comparison: Comparison, looks: Looks, across: int, up: int) -> Figure:
    """What `draw_fronts` draws, with the reference front's knee."""
    info = comparison.info
    figure, axes = new_axes(info.name, width=5.2, height=3.2)
    reference = pareto.reference_front(info, comparison.runs)
    drawn, best = draw_fronts(axes, comparison, looks, reference, across, up)
    knee: list[Line2D] = axes.plot(
        *reference[pareto.knee(info, reference), [across, up]],
        "o",
        ms=10,
        mfc="none",
        mec="black",
        zorder=5,
        label="knee",
    )
    axes.set_xlabel(wrapped(with_unit(info.objectives[across]), 90))
    axes.set_ylabel(wrapped(with_unit(info.objectives[up]), 50))
    axes.grid(True)
    plain_ticks(axes.xaxis, 5)
    plain_ticks(axes.yaxis)
    legend_below(axes, drawn, [best, *knee])
    return figure


def pooled_ecdf_figure(comparisons: Sequence[Comparison], looks: Looks) -> Figure | None:
    """The ECDF over all problems, or None if no algorithm ran on all. Each needs a feasible run."""
    shares = np.logspace(-3, 0, 61)
    pooled = suite.pooled_ecdf(comparisons, shares)
    if not (curves := {name: curve for name, curve in pooled.items() if name in looks}):
        return None
    figure, axes = new_axes("", width=5.2)
    for place, (name, curve) in enumerate(curves.items()):
        draw_curve(axes, shares, curve, looks[name], place)
    axes.set(xscale="log", xlim=(shares[0], 1.1), xlabel="Share of the budget (%)")
    axes.set_xticks([0.001, 0.01, 0.1, 1], ["0.1", "1", "10", "100"])
    axes.minorticks_off()
    axes.set(ylim=(-0.02, 1.02), ylabel="Share of targets reached")
    axes.grid(True)
    from_the_best = sorted(curves, key=lambda name: -curves[name][-1])
    legend_below(axes, {name: looks[name] for name in from_the_best})
    return figure


def critical_difference_figure(ranking: Ranking, looks: Looks) -> Figure | None:
    """The ranks are those among all algorithms. None unless two of those are drawn."""
    import scikit_posthocs

    ranks = {name: rank for name, rank in ranking.mean_ranks.items() if name in looks}
    if len(ranks) < 2:
        return None
    count = len(ranking.mean_ranks)
    figure, axes = new_axes("", width=4.2, height=0.7 + 0.16 * len(ranks))
    scikit_posthocs.critical_difference_diagram(
        ranks,
        ranking.nemenyi().loc[list(ranks), list(ranks)],
        ax=axes,
        color_palette={name: looks[name].color for name in ranks},
        label_fmt_left="{label} ({rank:.2f}) ",
        label_fmt_right=" ({rank:.2f}) {label}",
        text_h_margin=0.04 * count,
        marker_props={"s": 14},
        elbow_props={"linewidth": 1.0},
        crossbar_props={"color": INK, "linewidth": 2.2, "marker": "|", "markersize": 3},
    )
    for text in axes.texts:
        text.set_fontweight("bold" if text.get_color() == FOCUS.color else "normal")
        text.set_color(INK)  # the lighter colours are hard to read as text
    axes.set_xticks(range(1, count + 1, 1 + count // 16))
    axes.set_xlim(1 - 0.04 * count, 1.04 * count)
    axes.spines["top"].set_visible(True)
    axes.xaxis.set_label_position("top")
    axes.set_xlabel(f"Mean rank (1 is best); critical difference {ranking.critical_difference:.2f}")
    return figure
