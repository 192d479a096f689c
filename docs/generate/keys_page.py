"""The keys of studies and problems, from the classes that check them."""

import sys
from collections.abc import Iterator, Mapping

from as_markdown import (
    anchored,
    check_all_explained,
    default_of,
    keys_table,
    meanings,
    prose,
    table,
    text,
)
from pydantic import BaseModel

from layoutbench.catalog import spelling
from layoutbench.catalog.keys import ReaderOptions, SiteSettings, WindSettings
from layoutbench.catalog.parts import WAKES
from layoutbench.catalog.published import Published
from layoutbench.farm.grid import Grid
from layoutbench.farm.turbine import CubicPower, PowerTable, RampPower, StepPower, Turbine
from layoutbench.formats import Exclusion
from layoutbench.objectives import builtin
from layoutbench.study.study_file import StudySpec

# Each table's title, with its name in anchors and the class that checks it.
_TABLES: dict[str, tuple[str, type[BaseModel]]] = {
    "turbine": ("turbine", Turbine),
    "wind": ("wind", WindSettings),
    "site, with a boundary": ("site", SiteSettings),
    "site, as a grid": ("grid", Grid),
    "Beside a file": ("file", ReaderOptions),
    "An exclusion": ("exclusion", Exclusion),
    "published": ("published", Published),
}
# The keys that have no row, since the row of their table explains them.
_INNER_KEYS = {
    "suite": "name file case",
    "turbine": "file",
    "fixed": "file x y type counted",
    "wind": "file directions_deg frequency speeds_ms scale_ms shape calm any_shape",
    "wake": "model",
    "farm_model": "name",
    "site": "file circle x y radius_m parcels outline holes substations",
    "objective": "name",
    "limits": "max min",
    "scaling": "best worst",
    "paper": "terms statistic",
}


def _problem_row(keys: str, words: str) -> list[str]:
    meaning = text(words)
    for inner in _INNER_KEYS.get(keys, "").split():
        meaning = meaning.replace(f"`{inner}`", anchored(keys, inner), 1)
    return [anchored("problem", keys), meaning]


def _kinds(kinds: Mapping[str, type[BaseModel]], shared: str) -> Iterator[str]:
    """Models whose formula explains their keys, unless they list those themselves."""
    for name, model in kinds.items():
        yield f"### {name}"
        yield prose(model.__doc__)
        defaults = {key: default_of(model, key) for key in model.model_fields if key != shared}
        if explained := meanings(model.__doc__):
            rows = [
                [anchored(name, key), defaults[key], text(words)]
                for key, words in explained.items()
            ]
            yield table(["Key", "Default", "Meaning"], rows)
        elif defaults:
            listed = (
                anchored(name, key) + f" ({each})" * bool(each) for key, each in defaults.items()
            )
            yield f"Keys: {', '.join(listed)}."


def _objectives() -> Iterator[str]:
    yield "## Objectives"
    yield "They count *our* turbines, which are the new ones and the counted fixed ones."
    for name in builtin.NAMES:
        objective = builtin.objective_class(name)
        summary = (
            (sys.modules[objective.__module__].__doc__ or "").partition(": ")[2].split("\n")[0]
        )
        goal = "maximised" if getattr(objective, "maximize", True) else "minimised"
        goal += " by default" * ("maximize" in objective.model_fields)
        own_unit = getattr(objective, "unit", "")  # a property, if its keys decide it
        unit = f", in {own_unit}" if own_unit and isinstance(own_unit, str) else ""
        yield f"### {name}"
        yield text(f"{summary[:1].upper()}{summary[1:]} It is {goal}{unit}.")
        yield prose(objective.__doc__)
        yield keys_table(name, objective)


def blocks() -> Iterator[str]:
    yield "# Keys"
    yield "Studies and problems are TOML files. Write their paths with `/`, on Windows too."
    yield "## A study"
    yield keys_table("study", StudySpec)
    yield "## A problem"
    yield (
        "`--set` and `get_problem` take these keys too. Write them with dots (`wake.radius=rotor`),"
        " or alone if that is unambiguous (`years=20`)."
    )
    explained = meanings(spelling.__doc__)
    check_all_explained(spelling.KEYS, explained, spelling.__name__)
    yield table(["Key", "Meaning"], (_problem_row(*each) for each in explained.items()))
    for title, (owner, model) in _TABLES.items():
        yield f"### {title}"
        yield keys_table(owner, model)
    yield from _objectives()
    yield "## Wake models"
    yield (
        "Each gives the deficit d at s metres downwind of a rotor and c across. Each also takes"
        f' {anchored("wake", "sum")}, which is `"squares"` or `"linear"`; see'
        " [the farm model](../problems.md#the-farm-model)."
    )
    yield from _kinds(WAKES, "sum")
    curves = (PowerTable, StepPower, CubicPower, RampPower)
    by_kind = {each.model_fields["kind"].default: each for each in curves}
    yield "## Kinds of power curve"
    yield from _kinds(by_kind, "kind")
