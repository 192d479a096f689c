"""Merging a problem's keys over those that it inherits."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from layoutbench.catalog.entries import merged, read_toml
from layoutbench.errors import InputError, warn

Keys = dict[str, Any]
# A change to one of these makes another problem, for which published results no longer hold.
MODEL_KEYS = {
    "turbine",
    "types",
    "choose",
    "fixed",
    "min_turbines",
    "max_turbines",
    "wind",
    "wake",
    "farm_model",
    "site",
    "objective",
    "limits",
    "options",
}
SHAPES = {"file", "circle", "parcels"}


def _power_kind(power: Mapping[str, Any]) -> str | None:
    """The kind that a power curve states, or that its keys show."""
    if "kind" in power:
        return str(power["kind"])
    return "table" if "power_kw" in power else "cubic" if "factor" in power else None


def turbine_over(old: Mapping[str, Any], new: Mapping[str, Any]) -> Keys:
    """Another file replaces a turbine whole, and another kind of power curve replaces the curve."""
    kept = {} if "file" in new else dict(old)
    old_power, new_power = kept.get("power"), new.get("power")
    kind = _power_kind(new_power) if isinstance(new_power, dict) else None
    if kind and not (isinstance(old_power, dict) and _power_kind(old_power) == kind):
        kept["power"] = {"kind": kind}
    return merged(kept, new)


def _kept_keys(table: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> set[str]:
    """The old keys of a table that still hold.

    Another file, model, rose or shape replaces the old one.
    """
    from layoutbench.catalog.keys import rules_of

    rules = rules_of(table)
    kept = set(old).difference(*(rules[key].replaces for key in new if key in rules))
    lasting = {key for key in kept & rules.keys() if rules[key].outlives_file}
    naming_key = {"wake": "model", "farm_model": "name"}.get(table, "")
    if new.get(naming_key, old.get(naming_key)) != old.get(naming_key):
        return set()
    if table == "wind" and (
        new.keys() & {"file", "kind"} or new.keys() >= {"directions_deg", "frequency"}
    ):
        return lasting
    if table == "site":
        had_shape, has_shape = bool(old.keys() & SHAPES), bool(new.keys() & SHAPES)
        if had_shape != has_shape and (has_shape or "rows" in new):
            return set()  # from a plain grid to a boundary, or back
        if has_shape and not ("circle" in new and "circle" in old):
            return lasting
    return kept


def _table_over(table: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> Keys:
    """A table's new keys over those of its old ones that still hold."""
    is_toml = table in ("wind", "site") and str(new.get("file")).endswith(".toml")
    in_file = read_toml(Path(new["file"])) if is_toml else {}
    names = _kept_keys(table, old, new) & _kept_keys(table, old, in_file)
    names -= in_file.keys()
    kept = {key: value for key, value in old.items() if key in names}
    keys = merged(kept, new)
    if table == "site" and "substations" in old.keys() - keys.keys():
        warn("The site has a new shape, so the old one's substations are left out.")
    return keys


def _objectives_over(old: list[Keys], new: list[Keys]) -> list[Keys]:
    """An objective keeps the old one's parameters if it stands in its place and has no other name."""
    objectives = []
    for place, table in enumerate(new):
        before = old[place] if place < len(old) else {}
        is_same = table.get("name", before.get("name")) == before.get("name")
        objectives.append(before | table if is_same else table)
    return objectives


def _limits_over(old: list[Keys], new: list[Keys]) -> list[Keys]:
    """A list of limits replaces the old one. A table with no name changes the one in its place."""
    if all("name" in table for table in new):
        return new
    if len(new) < len(old):
        raise InputError(
            f"there are {len(old)} limits, so a change needs a table for each, as"
            " limits = [{ max = 45 }, {}]"
        )
    return _objectives_over(old, new)


def _without_outdated(keys: Keys, base: Mapping[str, Any], changes: Mapping[str, Any]) -> Keys:
    """Drop the published results, the best layout and the scaling that the changes outdate."""
    if any(keys.get(key) != base.get(key) for key in MODEL_KEYS):
        outdated = {"published", "record", "paper", "scaling"} - changes.keys()
        return {key: value for key, value in keys.items() if key not in outdated}
    turbines = keys.get("turbines", "free")
    if turbines != base.get("turbines", "free"):
        keys.pop("record", None)
        inherited = None if "published" in changes else keys.get("published")
        if turbines != "free" and isinstance(inherited, list):
            tables = [each for each in inherited if isinstance(each, dict)]
            keys["published"] = [each for each in tables if each.get("turbines") == turbines]
    return keys


def lay_over(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Keys:
    """`changes` over `base`. Both must be spelt out, as `spelling.spelt_out` gives them."""
    keys = {**base, **changes}
    for table, new in changes.items():
        if isinstance(old := base.get(table), dict) and isinstance(new, dict):
            keys[table] = _table_over(table, old, new)
    if "turbine" in changes:
        keys["turbine"] = turbine_over(base.get("turbine", {}), changes["turbine"])
    if "types" in changes:
        old_types = base.get("types", {})
        keys["types"] = old_types | {
            name: turbine_over(old_types.get(name, {}), table)
            for name, table in changes["types"].items()
        }
    if "objective" in changes and "objective" in base:
        keys["objective"] = _objectives_over(base["objective"], changes["objective"])
    if "limits" in changes:
        keys["limits"] = _limits_over(base.get("limits", []), changes["limits"])
        if not keys["limits"]:
            del keys["limits"]
    return _without_outdated(keys, base, changes)
