"""A part of the page. Adding a table or a figure to it also writes that one's files."""

import base64
import io
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field

from matplotlib.figure import Figure
from PIL import Image

from layoutbench.report.figures.style import DPI, render
from layoutbench.report.folder import Folder
from layoutbench.report.tables.latex import to_latex
from layoutbench.report.tables.markup import to_csv, to_markdown
from layoutbench.report.tables.table import Table
from layoutbench.report.tables.titles import with_focus_marked, with_names_in_data

_KINDS = ("pdf", "png")
_PIXELS_AN_INCH = 120  # on the page
_MOST_PIXELS = 16_000  # WebP holds no longer side


@dataclass(frozen=True)
class Picture:
    """`webp` gives base64. It is a third of the PNG's size, which keeps a large page small."""

    name: str
    caption: str
    webp: Future[str]
    width: int
    height: int


def _as_webp(png: Image.Image) -> str:
    image, small = png.convert("RGB"), io.BytesIO()
    image.thumbnail((_MOST_PIXELS, _MOST_PIXELS))
    image.save(small, "webp", quality=70, method=1)
    return base64.b64encode(small.getvalue()).decode()


@dataclass
class Section:
    """A section of the page, with its tables, figures and sentences.

    Attributes:
        folder: Where the files go. Without one nothing is written, and `figures` keeps the figures.
        name_of: Each algorithm's name by its title.
        focus: The title of the algorithm whose rows are marked.
        prefix: That of the labels in LaTeX.
        front: The HTML of a front to explore, if the section has one.
        stamp: A hash of all that its figures show. Files that bear it are not drawn again.
    """

    folder: Folder | None
    name_of: Mapping[str, str]
    focus: str | None = None
    prefix: str = ""
    tables: list[Table] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    figures: dict[str, Figure] = field(default_factory=dict)
    findings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    front: str = ""
    stamp: str = ""

    def add_table(self, table: Table | None) -> None:
        if table is None or self.folder is None:
            return
        table = with_focus_marked(with_names_in_data(table, self.name_of), self.focus)
        self.folder.write(f"tables/{table.name}.tex", to_latex(table, self.prefix))
        self.folder.write(f"tables/{table.name}.md", to_markdown(table))
        self.folder.write(f"tables/{table.name}.csv", to_csv(table))
        self.tables.append(table)

    def _drawn_before(self, folder: Folder, name: str) -> list[bytes] | None:
        pdf, png = (folder.earlier(f"figures/{name}.{kind}") for kind in _KINDS)
        if pdf and png and Image.open(io.BytesIO(png)).info.get("Comment") == self.stamp:
            return [pdf, png]
        return None

    def add_figure(self, name: str, draw: Callable[[], Figure | None], caption: str) -> None:
        if self.folder and not self.folder.takes_figures:
            return
        files = self.folder and self._drawn_before(self.folder, name)
        if not files:
            if (figure := draw()) is None:
                return
            if self.folder is None:
                self.figures[name] = figure
                return
            files = render(figure, _KINDS, self.stamp)
            if self.stamp:  # it is one of many, which would all wait for the garbage collector
                figure.clear()
        assert self.folder is not None
        pdf, png = files
        self.folder.write(f"figures/{name}.pdf", pdf)
        self.folder.write(f"figures/{name}.png", png)
        image = Image.open(io.BytesIO(png))
        width, height = (side * _PIXELS_AN_INCH // DPI for side in image.size)
        thread = ThreadPoolExecutor(1)  # it works while the next figure is drawn
        webp = thread.submit(_as_webp, image)
        thread.shutdown(wait=False)
        self.pictures.append(Picture(name, caption, webp, width, height))
