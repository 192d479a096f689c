"""A plugin objective's parameters that name a file of points, as `houses = { file = "a.csv" }`.

A definition holds the points in place of the file, so workers and reports need no file.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from layoutbench.errors import InputError
from layoutbench.farm.nearness import check_near
from layoutbench.objectives.base import Place

STORED_KEY = "points_of_file"  # the one key of such a parameter's table in a definition
_FILE_OPTIONS = {"file", "crs", "layer", "sheet", "encoding", "decimal"}
_FARTHEST_M = 300_000.0  # further points are taken to be in another coordinate system


def file_keys(table: Mapping[str, Any]) -> list[str]:
    """The parameters that name a file. A table with other keys beside `file` is the plugin's own."""
    return [
        key
        for key, value in table.items()
        if isinstance(value, Mapping) and "file" in value and value.keys() <= _FILE_OPTIONS
    ]


def with_points_read(table: Mapping[str, Any], place: Place) -> dict[str, Any]:
    """The table as a definition stores it. Raises InputError if a file cannot be read or placed."""
    stored = dict(table)
    for key in file_keys(table):
        from layoutbench.formats.landmarks import read_points

        try:
            xy = read_points(key, table[key], place.crs)
            check_near("the points", xy, place.site.box(), _FARTHEST_M)
        except InputError as error:
            raise InputError(f"objective {table.get('name')!r}, `{key}`: {error}") from None
        stored[key] = {STORED_KEY: xy.tolist()}
    return stored


def with_arrays(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters as the function gets them, with a (points, 2) array for each file."""
    given = dict(parameters)
    for key, value in parameters.items():
        if isinstance(value, Mapping) and value.keys() == {STORED_KEY}:
            given[key] = np.array(value[STORED_KEY], dtype=float)
            given[key].flags.writeable = False  # every call gets the same array
    return given
