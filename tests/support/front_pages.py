"""Reading the data of a front's view, and runs that keep few layouts."""

import json
import re
from dataclasses import replace

import numpy as np


def data_of(page, view=0):
    return json.loads(re.findall(r'<script type="application/json">(.*?)</script>', page)[view])


def front_in(data, name=""):
    """The points of one of the view's fronts, with their numbers."""
    (front,) = (each for each in data["fronts"] if each["name"] == name)
    pairs = zip(front["rows"], front["numbers"], strict=True)
    return [data["points"][row] | {"number": number} for row, number in pairs]


def with_few_layouts(results):
    """As with reference runs, each front keeps its values, but only every fifth layout."""
    runs = [
        run.model_copy(
            update={
                "front": np.array([each.objective for each in run.solutions]),
                "solutions": run.solutions[::5],
            }
        )
        for run in results.runs
    ]
    return replace(results, runs=runs)
