"""The names that a user's objective may list under `needs`."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from layoutbench.errors import InputError, unknown
from layoutbench.farm.layout import Fleet
from layoutbench.spec import Floats

OF_TYPES = ("rated_kw", "diameter_m", "hub_height_m", "cost")
OF_WIND = ("directions_deg", "frequency", "direction_kw")


def by_type(fleet: Fleet, need: str) -> Floats:
    """One of OF_TYPES for each of the fleet's types. It is NaN where a type does not state it."""
    return np.array([getattr(turbine, need) for turbine in fleet.turbines], dtype=float)


def check_stated(fleet: Fleet, need: str) -> None:
    """Raise InputError if a type that one of our turbines may have lacks this one of OF_TYPES."""
    for index in (*fleet.choices, *fleet.fixed.type_index[fleet.fixed.counted]):
        if getattr(fleet.turbines[index], need) is None:
            raise InputError(f"the type {fleet.names[index]} has none; state it for that turbine")


def checked_names(needs: object) -> tuple[str, ...]:
    """The needs that a decorator was given. Raises InputError for an unknown one."""
    names = [needs] if isinstance(needs, str) else needs
    if not isinstance(names, list | tuple | set | frozenset):
        raise InputError(f'needs must be a list of names, such as ["rated_kw"], not {needs!r}')
    for name in names:
        if name not in OF_TYPES + OF_WIND:
            raise unknown("need", name, OF_TYPES + OF_WIND)
    return tuple(sorted(set(names)))


def check_arguments(function: Callable[..., Any], needs: Sequence[str], is_compiled: bool) -> None:
    """Raise InputError unless a compiled function takes each need, and a Python one takes none."""
    names = list(inspect.signature(getattr(function, "py_func", function)).parameters)
    for need in needs:
        if is_compiled and need not in names[2:]:
            raise InputError(
                f"it needs `{need}`, but has no argument of that name after (xy, power_kw)"
            )
        if not is_compiled and need in names[1:]:
            raise InputError(
                f"its parameter `{need}` is named as a need. Read that as farms.{need}, or register"
                " a function of (xy, power_kw) with compiled=True"
            )
