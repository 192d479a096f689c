"""`sum` and `capacity`, against each term's value alone."""

import math

import numpy as np
import pytest

import layoutbench as lb
from layoutbench.objectives.base import Offer

XY = np.array([[0.0, 0.0], [400.0, 0.0], [400.0, 300.0]])
ENERGY, CABLE = {"name": "energy", "weight": 900}, {"name": "cable", "weight": -3e5}


def summed(*terms, **keys):
    return {"name": "sum", "terms": list(terms), **keys}


def evaluated(objective, **keys):
    return lb.evaluate("iea37-16", XY, turbines=3, objective=objective, **keys)


def test_a_sum_weighs_each_terms_own_value():
    found = evaluated(summed(ENERGY, CABLE, summed({"name": "capacity"}, weight=-2)))
    assert found["term_values"] == pytest.approx([found["aep_mwh"], 0.7, 3 * 3.35])
    assert found["objective"] == pytest.approx(900 * found["aep_mwh"] - 2.1e5 - 6 * 3.35)


def test_capacity_counts_our_fixed_turbines_and_serves_as_a_limit():
    fixed = [{"x": [-900], "y": [0], "counted": True}, {"x": [0], "y": [-900], "counted": False}]
    found = evaluated("energy", fixed=fixed, limits=[{"name": "capacity", "max": 12}])
    assert found["limit_values"] == pytest.approx([4 * 3.35]) and not found["feasible"]


def test_capacity_needs_a_rated_power():
    with pytest.raises(lb.InputError, match="no rated power"):
        lb.get_problem("mosetti-a", objective="capacity")


def eastings(farms):
    return [xy[:, 0].sum() for xy in farms.xy]


def test_a_python_term_adds_to_compiled_ones_and_is_in_the_fingerprint():
    lb.register_objective("eastings")(eastings)
    objective = summed(ENERGY, CABLE, {"name": "eastings", "weight": 2})
    found = evaluated(objective)
    assert found["objective"] == pytest.approx(900 * found["aep_mwh"] - 2.1e5 + 1600)
    problem = lb.get_problem("iea37-16", turbines=3, objective=objective)
    assert [plugin.name for plugin in problem.definition.plugins()] == ["eastings"]
    solved = lb.solve(problem, algorithm="feng-shen", budget=30)
    assert solved["objective"] == pytest.approx(np.dot(solved["term_values"], [900, -3e5, 2]))


@pytest.mark.parametrize(
    ("weight", "maximize", "has_bound"), [(1, True, True), (-1, True, False), (-1, False, True)]
)
def test_there_is_a_bound_only_if_more_power_is_never_worse(weight, maximize, has_bound):
    objective = summed({"name": "energy", "weight": weight}, maximize=maximize)
    offers = lb.get_problem("iea37-16", objective=objective).farm_scorer.offers
    assert Offer.KERNEL in offers and (Offer.BOUND in offers) == has_bound


def test_a_users_own_sum_takes_the_name():
    lb.register_objective("sum")(eastings)
    assert evaluated("sum")["objective"] == 800


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        (summed(), "one table or more"),
        (summed("energy"), "one table or more"),
        (summed({"name": "energy", "weight": math.inf}), "weight"),
        (summed({"name": "energi"}), "Did you mean 'energy'"),
    ],
)
def test_bad_terms_are_refused(objective, words):
    with pytest.raises(lb.InputError, match=words):
        evaluated(objective)


def test_the_gradient_of_a_sum_is_that_of_its_values():
    objective = summed(ENERGY, {"name": "cost-per-power", "weight": -1e12}, {"name": "capacity"})
    problem = lb.get_problem("iea37-16", turbines=3, objective=objective)
    x, steps = np.array([0.0, 0, 600, 40, 650, -500]), 1e-3 * np.eye(6)
    differences = problem.evaluate(x + steps)[0] - problem.evaluate(x - steps)[0]
    assert problem.value_and_gradient(x)[1] == pytest.approx(differences[:, 0] / 2e-3, rel=1e-5)
