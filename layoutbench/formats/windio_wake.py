"""windIO's `attributes` and the [wake] table of a problem, in both directions."""

import json
from collections.abc import Mapping
from typing import Any

from layoutbench.errors import InputError
from layoutbench.formats.document import Node
from layoutbench.formats.source import quote, say

# windIO's schema allows no extra keys, so what it cannot express follows our name in `flow_model.name`, as JSON.
OUR_NAME = "layoutbench"
WINDIO_NAMES = {"jensen": "Jensen", "bastankhah": "Bastankhah2014", "gaussian": "Bastankhah2014"}
DEFAULT_K_A = 0.04  # by windIO's schema

# A setting under `analysis`, and the values of it that mean what we do anyway.
_MODELLED = {
    "wind_deficit_model.use_effective_ws": ("false",),
    "axial_induction_model": ("1d",),
    "deflection_model.name": ("none",),
    "turbulence_model.name": ("none",),
    "blockage_model.name": ("none",),
    "superposition_model.ws_superposition": ("squared",),
    "rotor_averaging.background_averaging": ("center",),
    "rotor_averaging.wake_averaging": ("center",),
    "rotor_averaging.wind_speed_exponent_for_power": ("1",),
    "rotor_averaging.wind_speed_exponent_for_ct": ("1",),
}


def read(root: Node) -> dict[str, Any]:
    analysis = root.get("attributes", "analysis")
    deficit = analysis.get("wind_deficit_model")
    name = deficit.get("name").text()
    wake: dict[str, Any] = {}
    if name.lower() in ("jensen", "bastankhah2014"):
        wake["model"] = name.lower().removesuffix("2014")
        if (k := _expansion(root, deficit.get("wake_expansion_coefficient"))) is not None:
            wake["k"] = k
        if wake["model"] == "jensen" and analysis.get("rotor_averaging", "wake_averaging").text() == "center":
            wake["overlap"] = "hub"
        wake |= _ours(root.get("attributes", "flow_model", "name").text(), name)
        if wake["model"] == "bastankhah" and "ceps" in deficit:
            wake["ceps"] = deficit["ceps"].positive()
    elif name:
        say(deficit, f"the wake model {quote(name)} is not modelled; the one under [wake] is used, or the default")
    asked = [
        f"{key} = {quote(value)}"
        for key, ours in _MODELLED.items()
        if (value := analysis.get(*key.split(".")).text()) and value.lower() not in ours
    ]
    known = {key.partition(".")[0] for key in _MODELLED}
    if asked := asked + [quote(key) for key in analysis.names() if key not in known]:
        say(analysis, f"not modelled: {', '.join(asked)}. Wakes are added as a squared sum, with no other effects")
    return wake


def _expansion(root: Node, coefficient: Node) -> float | None:
    k = coefficient["k_a"].number() if "k_a" in coefficient else None
    if "k_b" not in coefficient or not (factor := coefficient["k_b"].number()):
        return k
    ambient = root.get("site", "energy_resource", "wind_resource", "turbulence_intensity", "data")
    if not ambient.text():
        say(coefficient, "k_b is not modelled without one turbulence intensity for the whole site, and was left out")
        return k
    k = (DEFAULT_K_A if k is None else k) + factor * ambient.number()
    say(coefficient, f"k is fixed at k_a + k_b TI = {k:g}, from the ambient turbulence alone")
    return k


def _ours(flow_model: str, name: str) -> dict[str, Any]:
    try:
        keys = json.loads(flow_model.removeprefix(OUR_NAME)[:1000]) if flow_model.startswith(OUR_NAME + " {") else {}
    except (ValueError, RecursionError):
        return {}
    # If the model was changed by hand since, these keys no longer belong to it.
    return keys if WINDIO_NAMES.get(str(keys.get("model"))) == name else {}


def attributes(where: object, wake: Mapping[str, Any]) -> dict[str, Any]:
    keys = {key: value for key, value in wake.items() if value is not None}
    if keys.get("model") not in WINDIO_NAMES:
        raise InputError(f"{where}: windIO has no name for the wake model {keys.get('model')!r}; write a .csv file")
    deficit: dict[str, Any] = {"name": WINDIO_NAMES[keys["model"]]}
    if "k" in keys:
        deficit["wake_expansion_coefficient"] = {"k_a": float(keys.pop("k")), "k_b": 0.0}
    if "ceps" in keys:
        deficit["ceps"] = float(keys.pop("ceps"))
    analysis = {"wind_deficit_model": deficit, "superposition_model": {"ws_superposition": "Squared"}}
    if keys.get("overlap") == "hub":
        analysis["rotor_averaging"] = {"wake_averaging": "center"}
    return {"flow_model": {"name": f"{OUR_NAME} {json.dumps(keys)}"}, "analysis": analysis}
