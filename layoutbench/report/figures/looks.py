"""How each algorithm is drawn: the focus in black, a few others in colour, and the rest in grey."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from layoutbench.analysis.comparison import Comparison
from layoutbench.analysis.scores import Score
from layoutbench.report.words.track import own_algorithms
from layoutbench.study.records import StudyInfo

# Okabe and Ito's colours without their yellow and black, then some of Paul Tol's. Their number and
# that of the markers share no factor, so that algorithms whose colours repeat still differ.
_COLOURS = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9",
    "#882255", "#999933", "#332288", "#44AA99", "#663311",
)  # fmt: skip
_MARKERS = "os^DvPX<>h"
_FEATURED = 5  # with one algorithm more than this, that is in colour too


@dataclass(frozen=True)
class Look:
    """`weight` scales its lines and markers, and the heavier is drawn over the lighter."""

    color: str
    marker: str
    weight: float = 1.0

    def line(self, width: float = 1.1, **changes: Any) -> dict[str, Any]:
        """The keywords of matplotlib's `plot`."""
        return {
            "color": self.color,
            "lw": width * self.weight,
            "marker": "" if self == GREY else self.marker,
            "ms": 3.2 * self.weight,
            "mew": 0.5,
            "zorder": 2 + self.weight,
        } | changes


FOCUS, GREY = Look("#000000", "*", 1.7), Look("#b4b4b4", "o", 0.6)
Looks = Mapping[str, Look]  # of the algorithms that are drawn, and of no others


def palette(names: Sequence[str]) -> dict[str, Look]:
    return {
        name: Look(_COLOURS[n % len(_COLOURS)], _MARKERS[n % len(_MARKERS)])
        for n, name in enumerate(names)
    }


def _from_the_best(comparisons: Sequence[Comparison], scores: Sequence[Score]) -> list[str]:
    """By score on a track, and otherwise by the mean place on the problems that each one has."""
    places: dict[str, list[int]] = {}
    for each in comparisons:
        for name, place in each.places.items():
            places.setdefault(name, []).append(place)
    by_place = sorted(places, key=lambda name: fmean(places[name]))
    return list(dict.fromkeys([*(each.algorithm for each in scores), *by_place]))


def _featured(
    study: StudyInfo, comparisons: Sequence[Comparison], scores: Sequence[Score]
) -> list[str]:
    """The focus and the leaders. On a track they include its fairest rival, and others of its author."""
    order = _from_the_best(comparisons, scores)
    if len(order) <= _FEATURED + 1:
        return order
    first = [study.focus or study.baseline]
    if scores:
        own = own_algorithms(study, comparisons)
        kinds = {each.information for each in scores if each.algorithm == study.focus}
        peers = [s.algorithm for s in scores if s.information in kinds and s.algorithm not in own]
        first = [*own[:1], *peers[:1], *[name for name in order if name in own[1:]][:2]]
    return [name for name in dict.fromkeys([*first, *order]) if name in order][:_FEATURED]


def looks_of(
    study: StudyInfo,
    comparisons: Sequence[Comparison],
    scores: Sequence[Score] = (),
    show: Sequence[str] = (),
) -> dict[str, Look]:
    """The looks that all figures of a report share. With `show`, just those are drawn."""
    featured = show or _featured(study, comparisons, scores)
    names = [info.name for info in study.algorithms]
    focus = {name: FOCUS for name in featured if name == study.focus}
    coloured = focus | palette([name for name in names if name in featured and name not in focus])
    return coloured | {name: GREY for name in names if not show and name not in coloured}


def drawn_of(comparison: Comparison, looks: Looks) -> dict[str, Look]:
    """The looks of those that are drawn and have runs on a problem."""
    return {name: looks[name] for name in comparison.samples if name in looks}
