"""The effect of the options that a study varies."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from layoutbench.analysis.comparison import Comparison
from layoutbench.analysis.statistics import quantiles
from layoutbench.report.figures.looks import Looks, drawn_of, palette
from layoutbench.report.figures.style import new_figure, plain_ticks, wrapped
from layoutbench.report.words.wording import with_unit
from layoutbench.study.records import AlgorithmInfo, StudyInfo

_PANEL = np.array([2.3, 1.7])  # inches
_STEP = _PANEL + np.array([0.45, 1.35])
_MOST_LINES = 8  # with more, the other options' runs are drawn in grey


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _draw_option(
    axes: Axes, comparison: Comparison, members: Sequence[AlgorithmInfo], option: str
) -> None:
    """A line over this option's values for each combination of the others."""
    values = list(dict.fromkeys(_text((info.varied or {})[option]) for info in members))
    lines: dict[str, list[tuple[int, Any]]] = {}
    for info in members:
        others = dict(info.varied or {})
        place = values.index(_text(others.pop(option)))
        quartiles = comparison.sign * quantiles(
            comparison.samples[info.name].losses, [0.25, 0.5, 0.75]
        )
        label = ", ".join(f"{key} = {_text(value)}" for key, value in others.items())
        lines.setdefault(label, []).append(
            (place, np.where(np.isinf(quartiles), np.nan, quartiles))
        )
    is_crowded = len(lines) > _MOST_LINES
    for number, (label, look) in enumerate(palette(list(lines)).items()):
        x = np.array([place for place, _ in lines[label]]) + 0.3 * (
            (number + 0.5) / len(lines) - 0.5
        )
        lower, median, upper = np.array([quartiles for _, quartiles in lines[label]]).T
        color = "#999999" if is_crowded else look.color
        axes.vlines(x, lower, upper, color=color, lw=0.8)
        axes.plot(x, median, color=color, marker=look.marker, ms=3.5, lw=1.1, label=label)
    axes.set_xticks(range(len(values)), [wrapped(value, 12) for value in values])
    axes.set(xlabel=option, xlim=(-0.4, len(values) - 0.6))
    axes.grid(True, axis="y")
    if 1 < len(lines) <= _MOST_LINES:
        axes.legend(loc="upper left", bbox_to_anchor=(0, -0.27), fontsize=6.5, labelspacing=0.15)


def sweep_figure(comparison: Comparison, study: StudyInfo, looks: Looks) -> Figure | None:
    """A row for each sweep and a panel for each of its options. None if the study has no sweep."""
    families: dict[tuple[str, ...], list[AlgorithmInfo]] = {}
    for info in study.algorithms:
        if info.family and info.varied and info.name in drawn_of(comparison, looks):
            families.setdefault((info.family, *info.varied), []).append(info)
    if not families:
        return None
    size = _STEP * (max(map(len, families)) - 1, len(families))
    figure = new_figure(*size)
    for row, ((family, *options), members) in enumerate(families.items()):
        first = None
        for column, option in enumerate(options):
            corner = np.array([column * _STEP[0], size[1] - row * _STEP[1] - _PANEL[1]])
            axes = figure.add_axes((*corner / size, *_PANEL / size), sharey=first)
            _draw_option(axes, comparison, members, option)
            if first is None:
                first = axes
                plain_ticks(axes.yaxis, 5)
                axes.set_ylabel(wrapped(with_unit(comparison.measure), 30))
                axes.set_title(f"{family} on {comparison.info.name}", loc="left")
            else:
                axes.tick_params(labelleft=False)
    return figure
