"""`lattice` gives layouts that are truly regular, and good ones."""

import numpy as np
import pytest
import twins

import layoutbench as lb
from layoutbench.algorithms.lattice.shapes import Shapes

FREE = {"turbines": "free", "objective": {"name": "profit", "turbine_eur": 9e6}}


def is_on_one_lattice(found):
    """Whether all offsets are whole multiples of the two shortest that are not in line."""
    z = np.array(found["x"]) + 1j * np.array(found["y"])
    offsets = sorted((z[:, None] - z)[np.triu_indices(len(z), 1)], key=abs)
    first = offsets[0]
    second = next(each for each in offsets if abs((each / first).imag) > 1e-6)
    basis = [[first.real, second.real], [first.imag, second.imag]]
    steps = np.linalg.solve(basis, [(z - z[0]).real, (z - z[0]).imag])
    return np.allclose(steps, steps.round(), atol=1e-6)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("iea37-16", {}),
        ("iea37-cs3", {}),
        ("iea37-16", FREE),
        ("iea37-16", FREE | {"max_turbines": 9}),
        ("iea37-16", {"fixed": {"x": [0], "y": [0], "counted": True}}),
    ],
    ids=["circle", "concave", "free", "capped", "fixed"],
)
def test_the_layout_is_regular_and_feasible_and_spends_the_budget(name, changes):
    problem = lb.get_problem(name, **changes)
    found = lb.solve(problem, algorithm="lattice", budget=300)
    assert found["feasible"] and found["evaluations"] == 300 and is_on_one_lattice(found)
    assert twins.is_feasible(problem.definition, np.column_stack([found["x"], found["y"]]))


def test_it_beats_the_case_studys_baseline_which_is_no_lattice():
    baseline = lb.get_problem("iea37-16").definition.published[-1]
    x, y = np.transpose(baseline.layout)
    assert not is_on_one_lattice({"x": x, "y": y})
    assert (
        lb.solve("iea37-16", algorithm="lattice", budget=1000)["aep_mwh"] > 1.1 * baseline.aep_mwh
    )


@pytest.mark.parametrize("budget", [1, 2, 7, 101, 160])
@pytest.mark.parametrize("algorithm", ["lattice", "relocate"])
def test_a_small_budget_is_spent_exactly_with_a_free_count(algorithm, budget):
    found = lb.solve("iea37-16", algorithm=algorithm, budget=budget, **FREE)
    assert found["feasible"] and found["evaluations"] == budget


def test_a_count_that_no_lattice_holds_is_refused():
    """Five fit on a ring, but a lattice has at most four points in so small a circle."""
    site = {"circle": {"radius_m": 230}}
    assert lb.solve("iea37-16", budget=5, turbines=5, site=site)["feasible"]
    with pytest.raises(lb.InputError, match="no lattice was found that puts 5 turbines"):
        lb.solve("iea37-16", algorithm="lattice", budget=5, turbines=5, site=site)


def test_no_change_brings_two_points_closer_than_the_spacing():
    shapes = Shapes(300.00001, choices=2, overhangs=True, rng=np.random.default_rng(1))
    i, j = np.mgrid[-3:4, 1:4].reshape(2, -1)
    for _ in range(100):
        lattice = shapes.random(900.0)
        for _ in range(10):
            lattice = shapes.shifted(shapes.perturbed(shapes.with_new_step(lattice), 1.0))
            assert min(abs(lattice.first), *abs(i * lattice.first + j * lattice.second)) >= 300


def test_a_sparse_lattice_is_found_where_that_is_best():
    """Mosetti's cost falls with the count, so a few turbines that hardly wake each other beat one."""
    keys = {"turbines": "free", "max_turbines": 30, "objective": "cost-per-power"}
    alone = lb.evaluate("iea37-16", [[0, 0]], **keys)["objective"]
    found = lb.solve("iea37-16", algorithm="lattice", budget=500, **keys)
    assert found["turbines"] > 1 and found["objective"] < alone
