"""What all figures share: the style, ticks and legends, and rendering without pyplot's state."""

import io
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import Formatter, MaxNLocator
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from layoutbench.report.figures.font import font_families
from layoutbench.report.figures.looks import GREY, Look
from layoutbench.report.words.wording import one_line

DPI = 200
INK = "#333333"
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.titley": 1.0,  # a fixed place spares measuring every tick again
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": INK,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "text.parse_math": False,  # a dollar sign in a title is text
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "layoutbench",
}
_UNDATED: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


@contextmanager
def styled() -> Iterator[None]:
    """A context with our matplotlib style, in which figures are drawn and rendered.

    The caller's settings neither apply nor change.
    """
    own = {**_STYLE, "font.family": font_families()}
    with matplotlib.style.context(["default", own]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


class _WholeFigure(Figure):
    """Its labels may lie outside its size, so it is always saved with all that is drawn."""

    def savefig(self, fname: Any, **options: Any) -> None:
        with matplotlib.rc_context({"pdf.fonttype": 42}):
            options.setdefault("bbox_inches", "tight")
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        """How a notebook shows it."""
        out = io.BytesIO()
        self.savefig(out, format="png", dpi=110)
        return out.getvalue()


def new_figure(width: float, height: float) -> Figure:
    """In inches. What lies outside it, such as labels, is taken in when it is rendered."""
    figure = _WholeFigure(figsize=(width, height), dpi=DPI)
    FigureCanvasAgg(figure)
    return figure


def new_axes(title: str, width: float = 4.2, height: float = 2.6) -> tuple[Figure, Axes]:
    figure = new_figure(width, height)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_title(wrapped(title, 60), loc="left")
    return figure, axes


def wrapped(text: str, width: int) -> str:
    return textwrap.fill(one_line(text), width, max_lines=4, placeholder=" …")


def clipped(text: str, width: int) -> str:
    """At most so many characters. The middle goes, since the settings of a sweep differ at the end."""
    half = (width - 1) // 2
    return text if len(text) <= width else f"{text[:half]}…{text[-half:]}"


class _PlainFormatter(Formatter):
    """Ticks with all their digits and no offset, which a reader could miss."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:,.12g}"

    def format_ticks(self, values: list[float]) -> list[str]:
        step = abs(values[1] - values[0]) if len(values) > 1 else 1.0
        values = [value if abs(value) > step * 1e-6 else 0.0 for value in values]
        exact = (
            n
            for n in range(11)
            if all(abs(round(value, n) - value) < step * 1e-3 for value in values)
        )
        decimals = next(exact, None) if max(map(abs, values), default=0) < 1e12 else None
        texts = [
            f"{value:.12g}" if decimals is None else f"{value:,.{decimals}f}" for value in values
        ]
        return [text.replace("-", "−") for text in texts]


def plain_ticks(axis: Axis, most: int = 6) -> None:
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(_PlainFormatter())


class _ShortFormatter(_PlainFormatter):
    """Large ticks in thousands, millions or billions, as in 250 k and 1.5 M."""

    def format_ticks(self, values: list[float]) -> list[str]:
        largest = max(map(abs, values), default=0)
        for least, unit, prefix in ((1e9, 1e9, "G"), (1e6, 1e6, "M"), (1e4, 1e3, "k")):
            if least <= largest < 1e15:
                texts = super().format_ticks([value / unit for value in values])
                return [f"{text} {prefix}" if text.strip("0.") else "0" for text in texts]
        return super().format_ticks(values)


def short_ticks(axis: Axis, most: int) -> None:
    """For an axis that is too short for whole numbers of many digits, such as a colour bar."""
    plain_ticks(axis, most)
    axis.set_major_formatter(_ShortFormatter())


def _shown(label: str) -> str:
    """A legend's label that matplotlib shows. It hides one that starts with an underscore."""
    return f" {label}" if label.startswith("_") else label


def legend_handles(shown: Mapping[str, Look]) -> list[Line2D]:
    """One for each algorithm that has a colour, and one for all the grey ones."""
    grey = [name for name, look in shown.items() if look == GREY]
    labelled = {name: look for name, look in shown.items() if look != GREY}
    if grey:
        labelled[grey[0] if len(grey) == 1 else f"{len(grey)} others"] = GREY
    return [Line2D([], [], label=_shown(name), **look.line()) for name, look in labelled.items()]


def legend_columns(handles: Sequence[Artist], characters: int) -> int:
    """How many columns fit a width of so many characters."""
    return max(1, characters // (max(len(str(handle.get_label())) for handle in handles) + 6))


def legend_below(axes: Axes, shown: Mapping[str, Look], extra: Sequence[Line2D] = ()) -> None:
    handles = [*legend_handles(shown), *extra]
    axes.legend(
        handles=handles,
        loc="upper left",
        bbox_to_anchor=(-0.02, -0.17),
        ncols=min(5, legend_columns(handles, 84)),
        columnspacing=1.2,
    )


def _as_png(tiff: io.BytesIO, stamp: str) -> bytes:
    out, notes = io.BytesIO(), PngInfo()
    if stamp:
        notes.add_text("Comment", stamp)
    Image.open(tiff).convert("RGB").save(out, "png", dpi=(DPI, DPI), pnginfo=notes)
    return out.getvalue()


def render(figure: Figure, kinds: Sequence[str], stamp: str = "") -> list[bytes]:
    """The figure in each file format, cut to what is drawn.

    Measuring once spares a whole drawing for each. A PNG holds `stamp` as a comment, and is
    compressed while the other formats are drawn.
    """
    box = figure.get_tightbbox().padded(0.06)

    def drawn(kind: str) -> io.BytesIO:
        out = io.BytesIO()
        figure.savefig(out, format=kind, dpi=DPI, bbox_inches=box, metadata=_UNDATED.get(kind))
        return out

    with ThreadPoolExecutor(1) as thread:
        png = thread.submit(_as_png, drawn("tiff"), stamp) if "png" in kinds else None
        files = {kind: drawn(kind).getvalue() for kind in kinds if kind != "png"}
        if png:
            files["png"] = png.result()
    return [files[kind] for kind in kinds]
