"""A suite's files, in their own formats, as keys of an entry.

The files have passed their checksums, so these readers need not expect anything else in them.
"""

import json
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from layoutbench.catalog.loaders.system import system_keys
from layoutbench.catalog.merging import Keys
from layoutbench.catalog.suites.sources import suite_named
from layoutbench.errors import InputError, unknown
from layoutbench.farm.boundary import Boundary
from layoutbench.farm.constants import TOLERANCE_M
from layoutbench.spec import Spec

_SEAM_M = TOLERANCE_M / 10


class _SuiteKeys(Spec):
    """The key `suite` of an entry. `case` chooses among several in one file."""

    name: str
    file: str
    case: str | None = None


def windflo_keys(path: Path) -> Keys:
    """The wind and the site of a WindFLO scenario.

    A turbine may stand on an obstacle's edge, even where that touches another obstacle or the
    site's own edge. Each obstacle is therefore made smaller by a tenth of our tolerance.
    """
    import shapely
    from defusedxml import ElementTree

    root = ElementTree.parse(path).getroot()
    sectors = list(root.iter("angle"))
    towards_deg = (np.arange(len(sectors)) + 0.5) * 360 / len(sectors)  # anticlockwise from x
    wind = {
        "directions_deg": ((270 - towards_deg) % 360).tolist(),
        "frequency": [float(sector.get("omega")) for sector in sectors],
        "scale_ms": [float(sector.get("c")) for sector in sectors],
        "shape": [float(sector.get("k")) for sector in sectors],
    }
    width_m, height_m = (float(root.findtext(f"Parameters/{key}")) for key in ("Width", "Height"))
    land = shapely.box(0, 0, width_m, height_m)
    for obstacle in root.iter("obstacle"):
        corners = np.array([float(obstacle.get(key)) for key in ("xmin", "ymin", "xmax", "ymax")])
        land = land.difference(shapely.box(*(corners + _SEAM_M * np.array([1, 1, -1, -1]))))
    return {"wind": wind, "site": Boundary.from_shapely(land).to_dict()}


_parsed_json = lru_cache(maxsize=2)(json.loads)


def toyama_keys(path: Path, case: str | None) -> Keys:
    """The wind of one case. Its directions are ours, but in radians."""
    cases = {each["case_id"]: each for each in _parsed_json(path.read_bytes())["cases"]}
    if case not in cases:
        raise unknown("case", case, cases)
    wind = {
        "directions_deg": np.degrees(cases[case]["wind_directions_rad"]).tolist(),
        "speeds_ms": cases[case]["wind_speeds_mps"],
        "frequency": cases[case]["joint_probabilities"],
    }
    return {"wind": wind}


def _plant_keys(path: Path) -> Keys:
    """The entry states the wake model, so what the files leave open needs no note."""
    from layoutbench.formats.source import suppress_notes

    with suppress_notes():
        return system_keys(path)


def _with_layout(result: Any, home: Path) -> Any:
    """A published result, with its layout read if that names a file of the suite."""
    if not (isinstance(result, dict) and str(result.get("layout")).endswith(".yaml")):
        return result
    from layoutbench.formats import read_layout
    from layoutbench.formats.source import suppress_notes

    with suppress_notes():
        xy = read_layout(home / result["layout"]).xy
    return result | {"layout": None if xy is None else xy.tolist()}


def suite_keys(entry: Mapping[str, Any]) -> tuple[Keys, Keys]:
    """The keys that an entry takes from its suite, and its own with the suite's layouts read.

    Raises:
        MissingData: If the suite has not been fetched.
        InputError: If the key `suite` is not valid, or a file has been changed.
    """
    own = dict(entry)
    named = _SuiteKeys.parse(own.pop("suite"), "suite")
    suite = suite_named(named.name)
    if named.file not in suite.files:
        raise InputError(f"suite: {unknown('file', named.file, suite.files)}")
    path = suite.checked_home() / named.file
    if isinstance(own.get("published"), list):
        own["published"] = [_with_layout(result, path.parent) for result in own["published"]]
    if path.suffix == ".xml":
        return windflo_keys(path), own
    if path.suffix == ".json":
        return toyama_keys(path, named.case), own
    return _plant_keys(path), own
