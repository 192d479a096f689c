"""Bounds that took a long search, from the folder `problems/bounds`.

They are found by fingerprint and never by name, so a changed model finds none.
"""

from layoutbench.bounds.objective import PowerCaps
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.entries import Catalog, read_toml
from layoutbench.spec import NonNegative, Spec


class StoredBound(Spec):
    """The result of one search, as benchmarks/proofs.py writes it.

    Attributes:
        model: The fingerprint of the model, for which `power_kw` and `layouts` hold.
        power_kw: Pairs of a count and a power that no layout of that count can pass.
        layouts: The best known layout of each count, if the search was for every count.
        problem: The fingerprint of the problem, for which `bound` holds.
        bound: What no layout's objective can pass.
        tolerance: The gap at which the search would end.
        gap: The share by which the bound lay beyond the best layout when it did end.
    """

    command: str
    method: str
    model: str
    power_kw: tuple[tuple[int, NonNegative], ...]
    layouts: tuple[str, ...] = ()
    problem: str | None = None
    bound: float | None = None
    tolerance: NonNegative
    gap: float
    nodes: int
    cpu_seconds: NonNegative


def _model_of(definition: ProblemDefinition) -> ProblemDefinition:
    return definition.changed(
        objective="power", scaling=None, turbines=None, min_turbines=None, max_turbines=None
    )


def model_fingerprint(definition: ProblemDefinition) -> str:
    """A hash of all that decides a layout's power and feasibility, apart from its count."""
    return _model_of(definition).fingerprint


def stored_bounds(definition: ProblemDefinition, catalog: Catalog) -> list[StoredBound]:
    """Those of the definition's model. Any of the very same problem come first."""
    if not (definition.site and definition.site.grid):
        return []
    model = _model_of(definition)
    models = model.fingerprint, model.unrounded_fingerprint
    found = [
        StoredBound.parse(keys, f"{path}, {name}")
        for folder in catalog.folders
        for path in sorted(folder.glob("problems/bounds/*.toml"))
        for name, keys in read_toml(path).items()
        if isinstance(keys, dict) and keys.get("model") in models
    ]
    unrounded, current = definition.unrounded_fingerprint, {"problem": definition.fingerprint}
    found = [
        each.model_copy(update=current) if each.problem == unrounded else each for each in found
    ]
    return sorted(
        found, key=lambda each: (each.problem != definition.fingerprint, not each.layouts)
    )


def caps_of(stored: list[StoredBound]) -> PowerCaps | None:
    """The lowest stored power for each count."""
    if not stored:
        return None
    pairs = sorted((pair for each in stored for pair in each.power_kw), reverse=True)
    return PowerCaps(dict(pairs), stored[0].method)
