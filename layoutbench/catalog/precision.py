"""Rounding a problem's numbers for its fingerprint, so that every machine gets the same one.

Projecting a site, fitting a wind or bringing it to a hub gives other last digits on another machine.
Those numbers are therefore rounded, to steps that are far above such noise and far below any change
that matters. A number can still lie so near the edge between two steps that two machines round it
apart. `aligned` then shows that both have the same problem.

The fingerprints of stored runs rest on the steps and the edge, so never change one.
"""

import math
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple, get_args

import numpy as np

from layoutbench.catalog.parts import built_in_class, terms_of
from layoutbench.catalog.point_parameters import STORED_KEY
from layoutbench.compatibility import ROUNDED_PARAMETERS
from layoutbench.farm.layout import FixedTurbines
from layoutbench.farm.site import Site
from layoutbench.farm.wind import Wind
from layoutbench.spec import COORDINATES, Key, Spec

# Files can fill these keys, so all their numbers are rounded. Elsewhere a field must ask for it.
_FROM_FILES = frozenset({"turbine", "types", "fixed", "wind", "own_winds", "shear", "site"})
_USUAL = Key(decimals=8)
# Many numbers lie just halfway between two steps. No short decimal or simple fraction lies here.
_EDGE = (math.sqrt(5) - 1) / 2
_NOISE = 0.01  # of a step

Values = dict[str, Any]
Rules = dict[str, Key]


class Step(NamedTuple):
    """The rounding step of one key's numbers."""

    key: str
    in_a_unit: int

    @classmethod
    def of(cls, key: str, value: Any, rule: Key = _USUAL) -> "Step":
        if rule.digits and value is not None:
            digits = Decimal(float(np.abs(value).max()) * _EDGE).adjusted() + 1
            return cls(key, 10 ** min(max(rule.digits - digits, 0), 100))
        return cls(key, 10 ** (rule.decimals or 0))

    def rounded(self, number: float) -> float:
        """A number that has no more decimals than the step stays as it is."""
        if abs(number) * self.in_a_unit > 2**50:
            return number
        return math.floor(number * self.in_a_unit + (1 - _EDGE)) / self.in_a_unit

    def is_noise(self, ours: float, theirs: float) -> bool:
        """Whether two numbers differ by no more than two machines may."""
        return abs(ours - theirs) * self.in_a_unit <= _NOISE


# It takes a number's step, the number, and whatever another definition has in its place.
Change = Callable[[Step, float, Any], float]


@cache
def _rules_within(annotation: object) -> Rules:
    """The rules of rounding that the fields of a type declare, at any depth."""
    rules, parts = {}, get_args(annotation)
    if isinstance(annotation, type) and issubclass(annotation, Spec):
        rules = annotation.key_rules()
        parts = tuple(field.annotation for field in annotation.model_fields.values())
    for part in parts:
        rules |= _rules_within(part)
    return {
        key: rule
        for key, rule in rules.items()
        if rule.decimals or rule.digits or rule.derived or rule.descriptive
    }


_FARM_RULES = _rules_within(Site | FixedTurbines) | _rules_within(Wind)
_PLUGIN_RULES = dict.fromkeys((*ROUNDED_PARAMETERS, STORED_KEY), COORDINATES)


def _pairs(values: list[Any], other: Any) -> Iterator[tuple[Any, Any]]:
    fits = isinstance(other, list) and len(other) == len(values)
    return zip(values, other if fits else [None] * len(values), strict=True)


def _in_value(change: Change, step: Step | None, rules: Rules, value: Any, other: Any) -> Any:
    """`step` is None for a value that counts exactly."""
    if isinstance(value, float):
        return change(step, value, other) if step else value
    if isinstance(value, list):
        return [_in_value(change, step, rules, *pair) for pair in _pairs(value, other)]
    if not isinstance(value, dict):
        return value
    changed: Values = {}
    for key, part in value.items():
        rule = rules.get(key) or (_FARM_RULES.get(key, _USUAL) if step else None)
        theirs = other.get(key) if isinstance(other, dict) else None
        if rule and rule.descriptive:
            continue
        if rule and rule.derived:
            changed[key] = None
        else:
            own_step = Step.of(key, part, rule) if rule else None
            changed[key] = _in_value(change, own_step, rules, part, theirs)
    return changed


def _in_objective(change: Change, table: Values, other: Any) -> Any:
    """Each term of a sum is rounded as that objective is alone."""
    if terms := terms_of(table):
        theirs = other.get("terms") if isinstance(other, dict) else None
        return table | {"terms": [_in_objective(change, *pair) for pair in _pairs(terms, theirs)]}
    kind = built_in_class(table)
    rules = _rules_within(kind) if kind else _PLUGIN_RULES
    return _in_value(change, None, rules, table, other)


def mapped(change: Change, values: Values, other: Values) -> Values:
    """A definition's values, with `change` applied to each number that a fingerprint rounds."""
    changed: Values = {}
    for key, value in values.items():
        if key in ("objective", "limits"):
            changed[key] = [_in_objective(change, *pair) for pair in _pairs(value, other.get(key))]
        else:
            step = Step.of(key, value) if key in _FROM_FILES else None
            changed[key] = _in_value(change, step, _PLUGIN_RULES, value, other.get(key))
    return changed


def rounded(values: Values) -> Values:
    """A definition's values, as its fingerprint takes them."""
    return mapped(lambda step, number, _: step.rounded(number), values, {})


def aligned(
    values: Values, stored: Values, is_noise: Callable[[Step, float, float], bool] = Step.is_noise
) -> Values:
    """A definition's values, with the stored ones in their place where the two differ by noise."""

    def choose(step: Step, ours: float, theirs: Any) -> float:
        return theirs if isinstance(theirs, float) and is_noise(step, ours, theirs) else ours

    return mapped(choose, values, stored)
