"""The sites `site2-*` are what their description says."""

from collections import Counter

import numpy as np
import pytest

import layoutbench as lb
from layoutbench.catalog.entries import Catalog
from layoutbench.catalog.problems import matching_problems, problem_definition, stored_record

CATALOG = Catalog()


@pytest.mark.parametrize(("pattern", "count"), [("site2-test-*", 24), ("site2-train-*", 12)])
def test_they_are_varied_and_their_wind_has_an_axis(pattern, count):
    sites = [problem_definition(name, CATALOG) for name in matching_problems(pattern, CATALOG)]
    thirds = dict.fromkeys(("gaussian", "bastankhah", "jensen"), count // 3)
    assert Counter(site.wake["model"] for site in sites) == thirds
    turbines = [site.turbines for site in sites]
    assert (min(turbines), max(turbines)) == (15, 120)
    for site in sites:
        assert abs(site.wind.frequency @ np.exp(2j * np.radians(site.wind.directions_deg))) >= 0.4


@pytest.mark.slow
def test_their_best_layouts_do_not_rest_on_gaps_between_directions():
    for name in matching_problems("site2-*", CATALOG):
        record = stored_record(problem_definition(name, CATALOG), CATALOG)
        on_fine_rose = lb.get_problem(name, step_deg=1).assess(np.array(record["layout"]))
        assert on_fine_rose.aep_mwh > 0.998 * record["objective"], name
