"""The variants of examples/problems, each with its files and a picture of a short search."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from as_markdown import text
from gallery_page import save_picture
from matplotlib.axes import Axes

import layoutbench as lb
from layoutbench.catalog.entries import read_toml

_PROBLEMS = Path(__file__).resolve().parents[2] / "examples" / "problems"
_BUDGET = 30_000
_GUIDE = {"color": "#B8860B", "linewidth": 0.8, "linestyle": "--"}
# Each problem, with the plugin that it needs.
_VARIANTS = {
    "penalty-zones": None,
    "parcel-fees": None,
    "types-under-a-cap": None,
    "revenue-by-direction": "revenue.py",
    "steady-power": "swing.py",
    "low-turbulence": "turbulence.py",
    "narrow-view": "view_angle.py",
    "aligned-rows": "off_rows.py",
}


def _listing(file: str, language: str, left_out: tuple[str, ...]) -> str:
    lines = (_PROBLEMS / file).read_text(encoding="utf-8").splitlines()
    code = "\n".join(line for line in lines if not line.startswith(left_out)).strip()
    return f"[{file}](../../examples/problems/{file})\n\n```{language}\n{code}\n```"


def blocks() -> Iterator[str]:
    yield "# Gallery of variants"
    yield (
        "Each variant is a short file in `examples/problems`, with made-up figures. The first three"
        " need only [keys](keys.md), and the others [add an objective](../add-a-model.md). The"
        " [tutorial](../your-site.md#variants) has simpler ones. Each picture shows what a command"
        " such as this one finds. Dashed lines were added for the lines of sight and the rows."
    )
    yield (
        "```sh\nlayoutbench solve examples/problems/parcel-fees.toml"
        f" --budget {_BUDGET} --out layout.png\n```"
    )
    for name, plugin in _VARIANTS.items():
        keys = read_toml(_PROBLEMS / f"{name}.toml")
        yield f"## {text(keys['title'])}"
        yield text(keys["description"])
        yield _listing(f"{name}.toml", "toml", ("title =", "description ="))
        if plugin:
            yield _listing(plugin, "py", ("import ",))
        yield f"![A layout of {name}](variants/{name}.webp)"


def _draw_rows(axes: Axes, found: dict[str, Any]) -> None:
    rows = read_toml(_PROBLEMS / "aligned-rows.toml")["objective"]["terms"][1]
    bearing = np.radians(rows["bearing_deg"])
    for row in range(-2, 3):
        x = row * rows["pitch_m"] / np.cos(bearing)
        axes.axline((x, 0), slope=1 / np.tan(bearing), **_GUIDE)


def _draw_sight_lines(axes: Axes, found: dict[str, Any]) -> None:
    village = np.loadtxt(_PROBLEMS / "data/village.csv", delimiter=",", skiprows=1, usecols=(1, 2))
    xy = np.column_stack([found["x"], found["y"]])
    bearings = np.arctan2(*(xy - village).T)
    for outermost in xy[[bearings.argmin(), bearings.argmax()]]:
        axes.axline(tuple(village), tuple(outermost), **_GUIDE)


def draw_pictures(folder: Path) -> None:
    for name in _VARIANTS:
        problem = _PROBLEMS / f"{name}.toml"
        found = lb.solve(problem, budget=_BUDGET)
        figure = lb.plot_layout(problem, found)
        if draw := {"aligned-rows": _draw_rows, "narrow-view": _draw_sight_lines}.get(name):
            draw(figure.axes[0], found)
        save_picture(figure, folder / "variants" / f"{name}.webp")
