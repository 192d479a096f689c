"""Problems and algorithms by name."""

from pathlib import Path
from typing import Any

from layoutbench.catalog.algorithms import algorithm_definition
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.entries import Catalog
from layoutbench.catalog.problems import problem_definition
from layoutbench.errors import InputError


def _text(reference: str | Path) -> str:
    return str(reference.absolute()) if isinstance(reference, Path) else reference


def definition_of(problem: str | Path | None, changes: dict[str, Any]) -> ProblemDefinition:
    changes = {key: value for key, value in changes.items() if value is not None}
    if problem is None:
        return problem_definition({"name": "site", "turbine": {}} | changes, Catalog())
    return problem_definition({"use": _text(problem)} | changes if changes else problem, Catalog.around(problem))


def get_problem(problem: str | Path | None = None, /, **changes: Any) -> Any:
    """A pymoo Problem, from a catalogue name or the path of a TOML entry or windIO system.

    `changes` are keys of an entry. Without `problem` they are the whole entry, such as turbine, wind and boundary.

    >>> get_problem("mosetti-b", turbines=39).n_var
    100
    >>> get_problem("mosetti-a", wake={"radius": "rotor"}).farm.wake.radius
    'rotor'
    """
    return definition_of(problem, changes).build()


def as_problem(problem: Any, changes: dict[str, Any]) -> Any:
    """What get_problem gave, or what it gives."""
    if problem is None or isinstance(problem, str | Path):
        return get_problem(problem, **changes)
    if getattr(problem, "definition", None) is None or changes:
        raise InputError("give a name, a path, or a problem from get_problem, to which changed keys go as well")
    return problem


def get_algorithm(algorithm: str | Path, problem: Any, /, **options: Any) -> Any:
    """A fresh pymoo Algorithm, with operators that fit the problem.

    >>> get_algorithm("chc", get_problem("mosetti-a"), pop_size=32).options.pop_size
    32
    """
    if not hasattr(problem, "n_var"):
        raise InputError(f"get_algorithm needs a pymoo Problem, such as get_problem gives, not {problem!r}")
    table = {"use": _text(algorithm), "options": options}
    return algorithm_definition(table, Catalog.around(algorithm)).build(problem)
