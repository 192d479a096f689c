"""windIO's `attributes` and the [wake] table of a problem, in both directions."""

from collections.abc import Callable, Mapping
from typing import Any

from layoutbench.errors import InputError, warn
from layoutbench.farm import wake as wakes
from layoutbench.formats.document import Node
from layoutbench.formats.source import quote, say
from layoutbench.formats.windio import extras

WakeKeys = dict[str, Any]  # the keys of [wake], not yet checked

WINDIO_NAMES = {
    "jensen": "Jensen",
    "bastankhah": "Bastankhah2014",
    "gaussian": "Bastankhah2014",
    "turbopark": "TurbOPark",
}
# By windIO's names in lower case. windIO 1 has no list of names, so its files also hold the usual
# short ones.
_OUR_MODELS = {
    "jensen": "jensen",
    "noj": "jensen",
    "park": "jensen",
    "bastankhah2014": "bastankhah",
    "bastankhah": "bastankhah",
    "turbopark": "turbopark",
}
DEFAULT_K_A = 0.04  # by windIO's schema
TURBOPARK_CONSTANTS = {
    "wake_expansion_coefficient.k_a": 0.04,
    "wake_expansion_coefficient.k_b": 0.0,
    "ceps": 0.25,
}

# A setting under `analysis`, and the values of it that we model.
_MODELLED = {
    "wind_deficit_model.use_effective_ws": ("false",),
    "axial_induction_model": ("1d",),
    "deflection_model.name": ("none",),
    "turbulence_model.name": ("none",),
    "blockage_model.name": ("none",),
    "superposition_model.ws_superposition": ("squared", "linear"),
    "rotor_averaging.background_averaging": ("center",),
    "rotor_averaging.wind_speed_exponent_for_power": ("1",),
    "rotor_averaging.wind_speed_exponent_for_ct": ("1",),
}
_RUN_SETTINGS = ("HPC_config", "mesh", "run_type")  # they do not describe the flow


def read(root: Node, turbulence: Callable[[], float | None]) -> WakeKeys:
    """The wake settings of a system.

    `turbulence` gives the site's intensity, for the models that need it.
    """
    analysis = root.get("attributes", "analysis") or root.get("attributes", "analyses")
    deficit = analysis.get("wind_deficit_model") or analysis.get("wake_model")
    name = deficit.get("name").text() or deficit.text()
    wake: WakeKeys = {}
    if model := _OUR_MODELS.get(name.lower()):
        ours = {
            key: value
            for key, value in extras.read(root).items()
            if key not in ("fleet", "calm", "entry")
        }
        # If the model was changed by hand since we wrote the file, our keys no longer belong to it.
        wake = ours if WINDIO_NAMES.get(str(ours.get("model"))) == name else {}
        wake = _parameters(deficit, {"model": model} | wake, turbulence, is_ours=bool(wake))
    elif name:
        warn(
            f"{deficit}: the wake model {quote(name)} is not modelled; the one under [wake] is"
            " used, or the default"
        )
    if analysis.get("superposition_model", "ws_superposition").text().lower() == "linear":
        wake["sum"] = "linear"
    elif wake.get("sum") == "linear":
        del wake["sum"]
    averaging = analysis.get("rotor_averaging", "wake_averaging").text().lower()
    if model == "jensen" and averaging == "center":
        wake["overlap"] = "hub"
    _warn_of_unmodelled_settings(
        analysis, _MODELLED | {"rotor_averaging.wake_averaging": _averaging_of(model)}
    )
    return wake


def _averaging_of(model: str | None) -> tuple[str, ...]:
    """Whether our model takes the deficit at the hub, or its mean over the rotor."""
    return {"jensen": ("center", "grid"), "turbopark": ("grid",)}.get(model or "", ("center",))


def _parameters(
    deficit: Node, wake: WakeKeys, turbulence: Callable[[], float | None], is_ours: bool
) -> WakeKeys:
    if wake["model"] == "turbopark":
        for key, ours in TURBOPARK_CONSTANTS.items():
            if (stated := deficit.get(*key.split("."))) and stated.number() != ours:
                warn(
                    f"{stated}: is not used, because TurbOPark has its published constant of"
                    f" {ours:g}"
                )
        if (intensity := turbulence()) is not None:
            return wake | {"turbulence_intensity": intensity}
        if not is_ours:
            warn(
                f"{deficit}: the site states no turbulence intensity, which TurbOPark needs; set"
                " wake.turbulence_intensity"
            )
        return wake
    implied_k = wake.pop("implied_k", None)
    k = _wake_expansion(deficit, turbulence)
    if k is None and not is_ours:
        say(
            deficit,
            f"states no wake expansion coefficient, so windIO's default of {DEFAULT_K_A} is used",
        )
        k = DEFAULT_K_A
    if k is not None and k != implied_k:
        wake.pop("roughness_m", None)
        wake["k"] = k
    if wake["model"] == "bastankhah" and "ceps" in deficit:
        wake["ceps"] = deficit["ceps"].positive()
    return wake


def _wake_expansion(deficit: Node, turbulence: Callable[[], float | None]) -> float | None:
    """k = k_a + k_b TI. Files from before windIO 2.0 may have a plain `k`."""
    coefficient = deficit.get("wake_expansion_coefficient")
    constant = coefficient.get("k_a") or coefficient.get("k") or deficit.get("k")
    if coefficient.text():
        constant = coefficient
    k = constant.number() if constant else None
    if "k_b" not in coefficient or not (factor := coefficient["k_b"].number()):
        return k
    if (intensity := turbulence()) is None:
        warn(f"{coefficient}: k_b is left out, because the site states no turbulence intensity")
        return k
    k = (DEFAULT_K_A if k is None else k) + factor * intensity
    say(coefficient, f"k is fixed at k_a + k_b TI = {k:g}, from the ambient turbulence alone")
    return k


def _warn_of_unmodelled_settings(analysis: Node, modelled: Mapping[str, tuple[str, ...]]) -> None:
    asked = [
        f"{key} = {quote(value)}"
        for key, ours in modelled.items()
        if (value := analysis.get(*key.split(".")).text()) and value.lower() not in ours
    ]
    known = {"wake_model", *_RUN_SETTINGS, *(key.partition(".")[0] for key in modelled)}
    asked += [quote(key) for key in analysis.names() if key not in known]
    deficit = analysis.get("wind_deficit_model") or analysis.get("wake_model")
    known = {"name", "k", "wake_expansion_coefficient", "ceps", "use_effective_ws"}
    asked += [quote(key) for key in deficit.names() if key not in known]
    if asked:
        warn(f"{analysis}: not modelled: {', '.join(asked)}")


def analysis(
    where: object, wake: Mapping[str, Any], hub_height_m: float | None
) -> tuple[dict[str, Any], WakeKeys]:
    """The value of `attributes.analysis` for a [wake] table, and the keys that it cannot hold."""
    rest = {key: value for key, value in wake.items() if value is not None}
    model = rest.get("model")
    if model not in WINDIO_NAMES:
        raise InputError(
            f"{where}: windIO has no name for the wake model {model!r}; write a .csv file"
        )
    deficit: dict[str, Any] = {"name": WINDIO_NAMES[model]}
    if model == "turbopark":
        rest.pop("turbulence_intensity", None)  # it stands in the wind resource
    else:
        if "k" not in rest:  # windIO's default is not ours, so other programs must be told
            rest["implied_k"] = _implied_k(rest, hub_height_m)
        k = float(rest.pop("k") if "k" in rest else rest["implied_k"])
        deficit["wake_expansion_coefficient"] = {"k_a": k, "k_b": 0.0}
    if "ceps" in rest:
        deficit["ceps"] = float(rest.pop("ceps"))
    superposition = "Linear" if rest.get("sum") == "linear" else "Squared"
    found = {
        "wind_deficit_model": deficit,
        "superposition_model": {"ws_superposition": superposition},
    }
    if rest.get("overlap") == "hub":
        found["rotor_averaging"] = {"wake_averaging": "center"}
    return found, rest


def _implied_k(wake: WakeKeys, hub_height_m: float | None) -> float:
    if wake["model"] == "jensen":
        return wakes.Jensen(roughness_m=wake.get("roughness_m")).expansion(hub_height_m)
    return wakes.Gaussian().k if wake["model"] == "gaussian" else wakes.Bastankhah().k
