"""A compiled plugin cannot read beyond an array, however it reaches its helpers."""

from collections import namedtuple
from types import ModuleType

import numba
import numpy as np
import pytest
from numba.extending import register_jitable

import layoutbench as lb
from layoutbench.compiled.checked import with_checked_indexes

pytestmark = pytest.mark.filterwarnings("ignore:First-class function type")


@numba.njit
def nth(values, n):
    return values[n]


@register_jitable
def jitable(values, n):
    return values[n]


@numba.njit("i8(f8[::1], i8)")
def declared(values, n):
    return values[n] + 0.5


@numba.njit
def recursive(values, n):
    return values[-n] if n < 0 else recursive(values, -n)


package = ModuleType("package")
package.tools = ModuleType("package.tools")
package.tools.nth, package.tools.package = nth, package
TUPLE, NAMED = (nth,), namedtuple("Tools", "pick")(nth)


def closure_over(helper):
    return lambda values, n: helper(values, n)


def with_inner_function(values, n):
    def inner():
        return nth(values, n)

    return inner()


CALLERS = {
    "package": lambda values, n: package.tools.nth(values, n),
    "closure": closure_over(nth),
    "default": lambda values, n, helper=nth: helper(values, n),
    "tuple": lambda values, n: TUPLE[0](values, n),
    "named tuple": lambda values, n: NAMED.pick(values, n),
    "inner function": with_inner_function,
    "jitable": closure_over(jitable),
    "declared types": closure_over(declared),
    "recursive": closure_over(recursive),
}


@pytest.mark.parametrize("way", CALLERS)
def test_a_helper_is_checked(way):
    values = np.arange(10.0, 20.0)[:3]
    assert nth(values, 3) == 13  # as the user compiled it
    checked = with_checked_indexes(CALLERS[way])
    assert checked(values, 2) == 12
    with pytest.raises(IndexError):
        checked(values, 3)


def test_a_helper_that_is_an_objectives_default():
    @lb.register_objective("third", compiled=True)
    def third(xy, power_kw, pick=nth):
        return pick(power_kw, 2)

    xy = [[100, 100], [900, 100], [1700, 100]]
    assert lb.evaluate("mosetti-a", xy, objective="third")["objective"] == pytest.approx(518.4)
    with pytest.raises(lb.InputError, match="'third' raised an error"):
        lb.evaluate("mosetti-a", xy[:2], objective="third")
