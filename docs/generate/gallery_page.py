"""The catalogue's problems, each with a picture, its source and its best known value.

The text needs no fetched data.
"""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from as_markdown import table, text
from matplotlib.figure import Figure
from PIL import Image

import layoutbench as lb
from layoutbench.catalog.definition import as_tables
from layoutbench.catalog.entries import Catalog, Entry, read_toml
from layoutbench.objectives import builtin

_WIDTH = 640  # of a picture, in pixels
_MOST_ROWS_SHOWN = 12
_CATALOG = Catalog()


def _families() -> dict[str, list[Entry]]:
    """The entries of each file."""
    families: dict[str, list[Entry]] = {}
    for entry in _CATALOG.entries("problems").values():
        assert entry.path is not None
        families.setdefault(entry.path.stem, []).append(entry)
    return dict(sorted(families.items()))


def _key(entry: Entry, key: str) -> Any:
    """Its own, or that of the entry that it uses."""
    if key in entry.keys or "use" not in entry.keys:
        return entry.keys.get(key)
    return _key(_CATALOG.entries("problems")[entry.keys["use"]], key)


def _measure(entry: Entry) -> str:
    tables = as_tables(_key(entry, "objective") or "energy")
    names = [f"`{each['name']}`" for each in tables]
    if len(names) > 1:
        return f"hypervolume of {' and '.join(names)}"
    unit = getattr(builtin.objective_class(tables[0]["name"]), "unit", "")
    return names[0] + (f" in {unit}" if unit and isinstance(unit, str) else "")


def _best(entries: list[Entry]) -> dict[str, str]:
    assert entries[0].path is not None
    path = entries[0].folder / "best" / entries[0].path.name
    stored = read_toml(path) if path.is_file() else {}
    values = {
        name: stored[name]["objective"] if name in stored else lb.best(name)["hypervolume"]
        for name in (entry.name for entry in entries)
    }
    return {name: f"{each:,.8g}" for name, each in values.items()}


def _folded(title: str, block: str) -> str:
    return f"<details><summary>{title}</summary>\n\n{block}\n\n</details>"


def _section(stem: str, entries: list[Entry]) -> Iterator[str]:
    first, best = entries[0], _best(entries)
    yield f"## {stem}"
    yield f"**{text(first.keys['title'])}.** {text(_key(first, 'description'))}"
    yield f"![The best known layout of {first.name}](gallery/{stem}.webp)"
    suite = _key(first, "suite")
    fetch = f" It needs `layoutbench fetch {suite['name']}`." if suite else ""
    yield f"Source: {text(_key(first, 'source')).rstrip('.')}.{fetch}"
    if assumptions := _key(first, "assumptions"):
        listed = "\n".join(f"- {text(each)}" for each in assumptions)
        yield _folded("What we assume", listed)
    if len(entries) == 1:
        yield f"Best known {_measure(first)}: {best[first.name]}."
        return
    rows = table(["Problem", "Best known"], ([f"`{name}`", each] for name, each in best.items()))
    yield f"The family `{first.family}` has {len(entries)} problems. Best known {_measure(first)}:"
    yield _folded("All values", rows) if len(entries) > _MOST_ROWS_SHOWN else rows


def blocks() -> Iterator[str]:
    yield "# Gallery of problems"
    yield (
        "`layoutbench show NAME` prints a problem's whole definition, with the"
        " published results. `layoutbench best NAME` scores the best known layout again, and gives a"
        " bound. A picture shows that layout, or the middle one of a front. The"
        " [results](../results.md#the-optima-of-the-grids) say which are proven."
    )
    for stem, entries in _families().items():
        yield from _section(stem, entries)


def save_picture(figure: Figure, path: Path) -> None:
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=130)
    image = Image.open(drawn).convert("RGB")
    image.thumbnail((_WIDTH, _WIDTH), Image.Resampling.LANCZOS)
    path.parent.mkdir(parents=True, exist_ok=True)
    image.save(path, quality=75)


def draw_pictures(folder: Path) -> None:
    for stem, entries in _families().items():
        problem = lb.get_problem(entries[0].name)
        found = lb.best(entries[0].name, seconds=1)
        layouts = found.get("front", [found])
        figure = lb.plot_layout(problem, layouts[len(layouts) // 2])
        save_picture(figure, folder / "gallery" / f"{stem}.webp")
