"""A track's scores on single problems, as a heat map."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from layoutbench.analysis.scores import MOST_DIGITS, OnProblem, digits_of
from layoutbench.report.figures.looks import FOCUS, Looks
from layoutbench.report.figures.style import INK, clipped, new_figure
from layoutbench.report.words.track import points
from layoutbench.report.words.wording import NOTHING

_CELL = np.array([0.37, 0.2])  # inches
_TICKS = np.array([0, 50, 90, 99, 99.9])
_DARK = 0.6  # from this share of the colour bar on, a cell's text is white


def _cell_text(score: float) -> str:
    if np.isnan(score):
        return NOTHING
    return (points(score) if score > -100 else f"{score:.0f}").replace("-", "−")


def heat_map_figure(
    problems: Sequence[str], by_algorithm: Mapping[str, Mapping[str, OnProblem]], looks: Looks
) -> Figure | None:
    """A row for each problem and a column for each algorithm. None if none of them is drawn."""
    if not (shown := {name: own for name, own in by_algorithm.items() if name in looks}):
        return None
    scores = np.array(
        [
            [own[each].score if each in own else np.nan for own in shown.values()]
            for each in problems
        ]
    )
    width, height = _CELL * (len(shown), len(problems))
    figure = new_figure(width, height)
    axes = figure.add_axes((0, 0, 1, 1), frame_on=False)
    # The root of the digits parts 30 from 60, and also 99 from 99.9.
    norm = PowerNorm(0.5, 0, MOST_DIGITS)
    digits = np.ma.masked_where(np.isnan(scores), digits_of(scores))
    cells = axes.pcolormesh(digits, cmap=colormaps["YlGnBu"], norm=norm, ec="white", lw=0.4)
    for (row, column), share in np.ndenumerate(np.ma.filled(norm(digits), 0)):
        text = _cell_text(float(scores[row, column]))
        colour = "white" if share > _DARK else "black"
        label = axes.text(column + 0.5, row + 0.66, text, ha="center", size=6.5, color=colour)
        label.set_in_layout(False)  # it lies within the axes, and measuring it takes long
    axes.set_yticks(np.arange(len(problems)) + 0.5, problems)
    names = [clipped(name, 40) for name in shown]
    axes.xaxis.tick_top()
    axes.set_xticks(
        np.arange(len(shown)) + 0.5, names, rotation=40, ha="left", rotation_mode="anchor"
    )
    axes.tick_params(length=0, labelsize=7.5)
    axes.set_ylim(len(problems), 0)
    if looks[next(iter(shown))] == FOCUS:
        axes.get_xticklabels()[0].set_fontweight("bold")
        axes.axvspan(0, 1, fill=False, ec=INK, lw=1.4, clip_on=False)
    place = (1 + 0.15 / width, 1 - 1.2 / height, 0.1 / width, 1.2 / height)
    bar = figure.colorbar(cells, figure.add_axes(place), label="Score")
    bar.set_ticks(digits_of(_TICKS).tolist(), labels=[f"{tick:g}" for tick in _TICKS])
    return figure
