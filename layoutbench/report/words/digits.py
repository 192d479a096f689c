"""How many digits of a mean are worth printing."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from layoutbench.analysis.comparison import Sample
from layoutbench.analysis.statistics import merge_ties

_LEAST_DIGITS, _USUAL_DIGITS, _MOST_DIGITS = 3, 5, 7
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value else 0


def power_of_ten(values: Sequence[float]) -> int:
    """A multiple of 3 that brings very small or very large values near 1, and otherwise 0."""
    magnitude = _magnitude(max((abs(each) for each in values if math.isfinite(each)), default=1))
    return 0 if -2 <= magnitude <= 3 else 3 * (magnitude // 3)


def scale_text(exponent: int) -> str:
    return f"×10{str(exponent).translate(_RAISED)}" if exponent else ""


def mean_format(samples: Sequence[Sample], exponent: int = 0) -> Callable[[float], str]:
    """One format for the means and standard deviations of several samples, in units of 10^exponent.

    It shows two digits of the typical standard deviation and one of the smallest, within five or
    six digits in all. It shows more only if the best mean would look like the next.
    """
    unit = 10.0**exponent
    means = np.unique(merge_ties([each.mean / unit for each in samples if len(each.feasible)]))
    whole_digits = _magnitude(np.abs(means).max(initial=0)) + 1
    spreads = [sample.sd / unit for sample in samples if sample.sd]
    decimals = _USUAL_DIGITS - whole_digits
    if spreads:
        needed = max(1 - _magnitude(float(np.median(spreads))), -_magnitude(min(spreads)))
        decimals = min(needed, decimals + int(np.median(spreads) < 10.0 ** (1 - decimals)))
    decimals = max(decimals, _LEAST_DIGITS - whole_digits, 0)
    while len(means) > 1 and whole_digits + decimals < _MOST_DIGITS:
        if round(means[0], decimals) != round(means[1], decimals):
            break
        decimals += 1
    return lambda value: f"{value / unit:,.{decimals}f}" if value else "0"
