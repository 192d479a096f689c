"""Plugins: the register that users add algorithms, problems, objectives and wake models to."""

import hashlib
import importlib.metadata
import importlib.util
import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeVar

from layoutbench.errors import InputError
from layoutbench.farm.spec import check_name

Kind = Literal["algorithm", "problem", "objective", "wake"]
Target = TypeVar("Target", bound=Callable[..., Any])


@dataclass(frozen=True)
class Plugin:
    kind: Kind
    name: str
    target: Callable[..., Any]
    digest: str  # of its source; a change makes stored runs stale
    settings: Mapping[str, Any] = field(default_factory=dict)  # what its decorator was given


_REGISTER: dict[tuple[Kind, str], Plugin] = {}


def plugins_of(kind: Kind) -> dict[str, Plugin]:
    _load_entry_points()
    return {name: plugin for (its_kind, name), plugin in _REGISTER.items() if its_kind == kind}


def _register(kind: Kind, name: str, **settings: Any) -> Callable[[Target], Target]:
    check_name(name)

    def add(target: Target) -> Target:
        digest = hashlib.sha256(inspect.getsource(target).encode()).hexdigest()[:16]
        _REGISTER[kind, name] = Plugin(kind, name, target, digest, settings)
        return target

    return add


def register_algorithm(
    name: str,
    *,
    binary: bool = True,
    fixed_count: bool | None = None,
    continuous: bool = True,
    constraints: bool = True,
    single_objective: bool = True,
    multi_objective: bool = True,
    needs_gradient: bool = False,
    factory: bool = False,
) -> Callable[[Target], Target]:
    """Register a `function(problem, rng, **options)`, or a pymoo Algorithm subclass.

    With `factory`, it is a `function(problem, **options)` that returns a pymoo Algorithm. The other flags say what
    it can solve: `binary` is a grid with a free count, `fixed_count` one with a fixed count (by default the same).
    """
    supports = {
        "binary": binary,
        "fixed_count": binary if fixed_count is None else fixed_count,
        "continuous": continuous,
        "constraints": constraints,
        "single_objective": single_objective,
        "multi_objective": multi_objective,
        "needs_gradient": needs_gradient,
    }
    return _register("algorithm", name, supports=supports, factory=factory)


def register_problem(name: str, *, use: str | None = None) -> Callable[[Target], Target]:
    """Register a pymoo Problem subclass, or a function that returns a problem.

    With `use`, it is a subclass of GridProblem or ContinuousProblem, built on that catalogue entry's farm and site.
    """
    return _register("problem", name, use=use)


def register_objective(name: str, *, maximize: bool = True, unit: str = "") -> Callable[[Target], Target]:
    """Register a `function(farms, **parameters)` that returns one value a farm, in its natural unit."""
    return _register("objective", name, maximize=maximize, unit=unit)


def register_wake(name: str) -> Callable[[Target], Target]:
    """Register a `function(downwind_m, crosswind_m, ct, diameter_m, **parameters)` that returns the deficit, 0 to 1."""
    return _register("wake", name)


def load_file(path: Path) -> None:
    """Run a plugin file, so that it registers what it holds."""
    name = "layoutbench_plugin_" + hashlib.sha256(path.read_bytes()).hexdigest()[:16]
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise InputError(f"{path}: a plugin must be a .py file")
    if name not in sys.modules:
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])


@cache
def _load_entry_points() -> None:
    for entry_point in importlib.metadata.entry_points(group="layoutbench.plugins"):
        entry_point.load()
