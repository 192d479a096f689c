"""The list of the built-in objectives."""

import importlib
import inspect
from functools import cache

from layoutbench.objectives.base import BuiltInObjective

# Each has a file of its name in this folder, with _ for -, which defines its class.
NAMES = (
    "cable",
    "capacity",
    "cost",
    "cost-per-power",
    "efficiency",
    "energy",
    "lcoe",
    "map",
    "noise",
    "power",
    "profit",
    "sum",
    "windflo-cost",
)


@cache
def objective_class(name: str) -> type[BuiltInObjective]:
    """Its file is imported only now, since one with a kernel loads numba."""
    module = importlib.import_module(f"{__package__}.{name.replace('-', '_')}")
    classes = [
        value
        for value in vars(module).values()
        if inspect.isclass(value)
        and issubclass(value, BuiltInObjective)
        and not inspect.isabstract(value)
        and value.__module__ == module.__name__
    ]
    if len(classes) != 1:
        raise TypeError(f"{module.__name__} must define one subclass of BuiltInObjective")
    return classes[0]
