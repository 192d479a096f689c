"""The stages of `relocate` for one objective."""

import numpy as np
import pytest

import layoutbench as lb
from layoutbench.algorithms.relocate.worth import room_between_directions
from layoutbench.catalog.algorithms import algorithm_definition
from layoutbench.catalog.entries import Catalog
from layoutbench.metering.meter import Meter
from layoutbench.study.execute import search


@pytest.mark.parametrize(
    ("name", "keys", "room"),
    [
        ("iea37-16", {}, 1),
        ("giacomolli", {}, 1),
        ("iea37-16", {"step_deg": 10}, 0.5),
        ("site-train-05", {}, 0),
    ],
)
def test_the_room_between_directions(name, keys, room):
    assert room_between_directions(Meter(lb.get_problem(name, **keys)).view) == pytest.approx(room)


@pytest.mark.parametrize(
    ("name", "keys", "follows"),
    [
        ("site-train-05", {}, True),
        ("site-train-05", {"turbines": 3}, False),
        ("site-train-05", {"wake": "jensen"}, False),
        ("iea37-16", {}, False),
    ],
)
def test_it_follows_the_gradient_only_where_that_pays(name, keys, follows):
    meter = Meter(lb.get_problem(name, **keys), 500)
    search(algorithm_definition("relocate", Catalog()), meter, seed=1)
    assert ("gradient" in meter.record.uses) == follows
    assert meter.used == 500 and meter.best.violation == 0


def test_it_is_ahead_of_both_its_parts_on_a_fine_rose():
    problem = lb.get_problem("site-train-02")
    means = {
        name: np.mean(
            [lb.solve(problem, algorithm=name, budget=1000, seed=n)["aep_mwh"] for n in (1, 2)]
        )
        for name in ("relocate", "sa-tuned", "sgd")
    }
    assert max(means, key=means.get) == "relocate"


def test_anneals_with_the_gradient_end_alike_on_one_core_and_on_two(monkeypatch):
    problem, found = lb.get_problem("site-train-04", turbines=5), []
    for threads in ("1", "2"):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        monkeypatch.setattr("layoutbench.compiled.jit._WORTH_A_THREAD_NS", 1000)
        found.append(lb.solve(problem, budget=9000))
    assert found[0] == found[1]


def test_a_timed_run_uses_its_time():
    found = lb.solve("site-train-05", seconds=0.2)
    assert found["feasible"] and found["stop_reason"] == "the time ran out"
