"""The examples in the docstrings of the public functions give what they show."""

import doctest
import inspect

import pytest

import layoutbench as lb

WITH_EXAMPLES = [name for name in lb.__all__ if ">>>" in (getattr(lb, name).__doc__ or "")]


def test_the_functions_that_a_newcomer_calls_first_have_examples():
    assert {"get_problem", "get_algorithm", "solve", "evaluate", "best"} <= set(WITH_EXAMPLES)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples_in_docstrings(name):
    function = getattr(lb, name)
    (examples,) = doctest.DocTestFinder().find(function, module=inspect.getmodule(function))
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted and not failed
