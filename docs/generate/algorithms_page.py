"""The built-in algorithms, from their entries."""

from collections.abc import Iterator
from typing import Any

from as_markdown import anchored, table, text, value
from pymoo.core.problem import Problem

import layoutbench as lb
from layoutbench.catalog.algorithm_definition import AlgorithmDefinition
from layoutbench.catalog.algorithms import algorithm_definition
from layoutbench.catalog.entries import Catalog

_TYPES = {"types": {"twin": {"cost": 2}}, "choose": ["main", "twin"]}
_KINDS: dict[str, list[dict[str, Any]]] = {
    "Grid, free count": [{"use": "mosetti-a"}],
    "Grid, fixed count": [{"use": "ju-d1-n15-l0"}],
    "Continuous": [{"use": "iea37-16"}],
    "Choice of types": [{"use": "two-heights"}, {"use": "iea37-16", **_TYPES}],
}
_TWO_OBJECTIVES = {"objective": ["energy", "cable"]}


def _mark(algorithm: AlgorithmDefinition, problems: list[Problem]) -> str:
    solved = [each for each in problems if not algorithm.unsupported(each)]
    return ("box" if algorithm.uses_box(solved[0]) else "✓") if solved else ""


def blocks() -> Iterator[str]:
    catalog = Catalog()
    algorithms = [
        algorithm_definition(name, catalog) for name in sorted(catalog.entries("algorithms"))
    ]
    kinds = [
        [lb.get_problem(**keys, **more) for keys in examples for more in ({}, _TWO_OBJECTIVES)]
        for examples in _KINDS.values()
    ]
    yield "# Algorithms"
    yield (
        'A tick means that an algorithm works on the problem\'s own variables, and "box" that it works'
        " through the [box view](../algorithms.md#the-box-view). The *count* is the number of"
        ' turbines. To set options in a study, write `{ name = "chc-32", use = "chc", pop_size = 32 }`.'
    )
    rows = []
    for each in algorithms:
        counts = ["one"] * each.supports.single_objective + [
            "several"
        ] * each.supports.multi_objective
        marks = [_mark(each, problems) for problems in kinds]
        rows.append([f"[`{each.name}`](#{each.name})", " or ".join(counts), *marks])
    yield table(["Name", "Objectives", *_KINDS], rows)
    for each in algorithms:
        yield f"## {each.name}"
        yield f"**{text(each.title)}.** {text(each.description)}"
        options = [
            f"{anchored(each.name, key)} = {value(v) or '`none`'}"
            for key, v in each.settings().items()
        ]
        listed = f" Options: {', '.join(options)}." * bool(options)
        yield f"Source: {text(each.source).rstrip('.')}. Revision {each.revision}.{listed}"
