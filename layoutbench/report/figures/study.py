"""Figures of fronts, and figures across problems."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from layoutbench.analysis import pareto, suite
from layoutbench.analysis.across import Ranking
from layoutbench.analysis.comparison import Comparison
from layoutbench.report.figures.runs import draw_curve
from layoutbench.report.figures.style import INK, Look, legend_below, new_axes, plain_ticks, wrapped
from layoutbench.report.words.wording import with_unit


def fronts_figure(comparison: Comparison, looks: dict[str, Look], across: int, up: int) -> Figure:
    """The reference front with its knee, and each algorithm's median attainment surface.

    `across` and `up` choose the two objectives that are drawn. With more than two, a surface seen
    from one side says little, so the best run's front takes its place.
    """
    info = comparison.info
    figure, axes = new_axes(info.name, width=5.2, height=3.2)
    reference = pareto.reference_front(info, comparison.runs)
    label = "exact front" if info.proven else "best front"
    extra = axes.plot(
        reference[:, across], reference[:, up], "o", color="#aaaaaa", ms=2.4, mew=0, label=label
    )
    drawn = {}
    for place, (name, sample) in enumerate(comparison.samples.items()):
        look = looks[name]
        if len(info.objectives) > 2:
            if run := sample.best_run:
                axes.plot(
                    *pareto.front_of(run)[:, [across, up]].T,
                    look.marker,
                    color=look.color,
                    ms=2.8,
                    mew=0,
                )
                drawn[name] = look
        elif len(corners := pareto.median_attainment(info, sample.runs)):
            every = max(1, len(corners) // 6)
            axes.plot(
                *corners[::-1, ::-1].T,
                color=look.color,
                lw=0.9,
                drawstyle="steps-post",
                marker=look.marker,
                ms=3.2,
                markevery=(2 * place % every, every),
            )
            drawn[name] = look
    knee: list[Line2D] = axes.plot(
        *reference[pareto.knee(info, reference), [across, up]],
        "o",
        ms=10,
        mfc="none",
        mec="black",
        label="knee",
    )
    axes.set_xlabel(wrapped(with_unit(info.objectives[across]), 90))
    axes.set_ylabel(wrapped(with_unit(info.objectives[up]), 50))
    axes.grid(True)
    plain_ticks(axes.xaxis, 5)
    plain_ticks(axes.yaxis)
    legend_below(axes, drawn, [*extra, *knee])
    return figure


def pooled_ecdf_figure(comparisons: Sequence[Comparison], looks: dict[str, Look]) -> Figure | None:
    """The ECDF over all problems, or None if no algorithm ran on all. Each needs a feasible run."""
    shares = np.logspace(-3, 0, 61)
    if not (curves := suite.pooled_ecdf(comparisons, shares)):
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


def critical_difference_figure(ranking: Ranking, looks: dict[str, Look]) -> Figure:
    import scikit_posthocs

    ranks = ranking.mean_ranks
    figure, axes = new_axes("", width=4.2, height=0.7 + 0.16 * len(ranks))
    scikit_posthocs.critical_difference_diagram(
        ranks,
        ranking.nemenyi(),
        ax=axes,
        color_palette={name: looks[name].color for name in ranks},
        label_fmt_left="{label} ({rank:.2f}) ",
        label_fmt_right=" ({rank:.2f}) {label}",
        text_h_margin=0.04 * len(ranks),
        marker_props={"s": 14},
        elbow_props={"linewidth": 1.0},
        crossbar_props={"color": INK, "linewidth": 2.2, "marker": "|", "markersize": 3},
    )
    for text in axes.texts:
        text.set_color(INK)  # the lighter colours are hard to read as text
    axes.set_xticks(range(1, len(ranks) + 1, 1 + len(ranks) // 16))
    axes.set_xlim(1 - 0.04 * len(ranks), 1.04 * len(ranks))
    axes.spines["top"].set_visible(True)
    axes.xaxis.set_label_position("top")
    axes.set_xlabel(f"Mean rank (1 is best); critical difference {ranking.critical_difference:.2f}")
    return figure
