"""layoutbench's own settings in a windIO file, for which its schema has no key.

The schema allows no further keys, so they follow our name in `attributes.flow_model.name`, as JSON.
"""

import json
from typing import Literal

from pydantic import JsonValue

from layoutbench.formats.document import Node
from layoutbench.spec import Count, Positive, Spec

OUR_NAME = "layoutbench"

Extras = dict[str, JsonValue]


def read(root: Node) -> Extras:
    """The settings in a file that we wrote. Any other file has none."""
    name = root.get("attributes", "flow_model", "name")
    if not name.text().startswith(OUR_NAME + " {"):
        return {}
    try:
        return dict(json.loads(name.text().removeprefix(OUR_NAME)))
    except (ValueError, RecursionError):
        raise name.error(
            f"the settings after {OUR_NAME!r} are not valid JSON; correct or delete them"
        ) from None


def calm(root: Node) -> float | None:
    """The share of the year that a Weibull rose of ours leaves to calms."""
    share = read(root).get("calm")
    if share is not None and not (isinstance(share, float) and 0 < share < 1):
        raise root.get("attributes", "flow_model", "name").error(
            "`calm` must lie between 0 and 1; correct it"
        )
    return share


class EntryKeys(Spec):
    """Further keys of the entry from which a file of ours was written."""

    objective: list[dict[str, JsonValue]] | None = None
    limits: list[dict[str, JsonValue]] | None = None
    scaling: dict[str, JsonValue] | None = None
    turbines: Count | Literal["free"] | None = None
    cell_m: Positive | None = None
    geographic: bool | None = None
    bin_ms: Positive | None = None
    north: Literal["grid"] | None = None


def entry_keys(root: Node) -> EntryKeys:
    return EntryKeys.parse(
        read(root).get("entry", {}), str(root.get("attributes", "flow_model", "name"))
    )


def flow_model(extras: Extras) -> dict[str, str]:
    """The value of `attributes.flow_model` that holds these settings."""
    return {"name": f"{OUR_NAME} {json.dumps(extras)}"}
