"""The HTML of a front's view, with its data, its style and its script."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import jinja2
from markupsafe import Markup

from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.report.front_view.fronts import view_data
from layoutbench.report.front_view.points import Point
from layoutbench.study.records import Measure

_SCRIPTS = ("drawing.js", "chart.js", "contours.js", "plan.js", "limits.js", "view.js", "page.js")


class Assets(NamedTuple):
    """What a page needs once for all its views. Its policy allows only the script of this hash."""

    style: Markup
    script: Markup
    script_hash: str


def _text_of(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


@cache
def assets() -> Assets:
    script = "\n".join(['"use strict";', *map(_text_of, _SCRIPTS)])
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return Assets(Markup(_text_of("view.css")), Markup(script), f"sha256-{digest}")


@cache
def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.from_string(_text_of(name))


def front_view(
    definition: ProblemDefinition,
    measures: Sequence[Measure],
    points: Sequence[Point],
    by_algorithm: Mapping[str, Sequence[Point]] | None = None,
) -> Markup:
    """The view as a part of a page that also holds the `assets`.

    It opens on `points`, and the reader can change to one of the fronts `by_algorithm`.
    """
    data = view_data(definition, measures, points, by_algorithm or {})
    return Markup(_template("view.html.j2").render(data=data))


def front_page(
    definition: ProblemDefinition,
    measures: Sequence[Measure],
    points: Sequence[Point],
    warnings: Sequence[str] = (),
) -> bytes:
    """A whole page, which needs no other file."""
    view = front_view(definition, measures, points)
    page = _template("page.html.j2").render(
        definition=definition, view=view, warnings=warnings, assets=assets()
    )
    return page.encode("utf-8", "replace")
