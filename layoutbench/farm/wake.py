"""The settings of each wake model.

A turbine takes the share `d` of the free speed at a point s metres downwind and c across.
Deficits combine as loss = sqrt(sum d^2), or with `sum = "linear"` as loss = sum d. A waked turbine
sees u = U max(0, 1 - loss).
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

from pydantic import model_validator

from layoutbench.errors import InputError
from layoutbench.spec import Key, Positive, Spec

DEFAULT_JENSEN_K = 0.075
Summing = Literal["squares", "linear"]


class WakeSettings(Spec):
    """What the settings of every built-in wake model have."""

    sum: Annotated[Summing, Key(bare=True)] = "squares"


class NoWake(WakeSettings):
    """Turbines do not disturb each other."""


class Jensen(WakeSettings):
    """d = 2a / (1 + k s / r)^2 inside a cone of radius r + k s, with a = (1 - sqrt(1 - Ct)) / 2.

    Attributes:
        k: The growth of the wake. It is 0.075 unless this or `roughness_m` is given.
        roughness_m: It gives k = 0.5 / ln(hub height / roughness_m).
        radius: r is D/2 with `rotor`, and (D/2) sqrt((1 - a) / (1 - 2a)) with `expanded`.
        overlap: With `deficit` the covered share of the rotor weights the deficit, and with
            `square` its square. With `hub` the whole deficit applies if the hub is in the wake.
    """

    k: Annotated[Positive | None, Key(replaces=("roughness_m",))] = None
    roughness_m: Annotated[Positive | None, Key(replaces=("k",))] = None
    radius: Literal["expanded", "rotor"] = "rotor"
    overlap: Literal["hub", "deficit", "square"] = "deficit"

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        if self.k is not None and self.roughness_m is not None:
            raise ValueError("give k or roughness_m, not both")
        return self

    def to_dict(self) -> dict[str, Any]:
        """With the default k, where that is in use."""
        return ({} if self.roughness_m else {"k": DEFAULT_JENSEN_K}) | super().to_dict()

    def expansion(self, hub_height_m: float | None) -> float:
        if self.roughness_m is None:
            return self.k or DEFAULT_JENSEN_K
        if hub_height_m is None or hub_height_m <= self.roughness_m:
            raise InputError(
                "wake.roughness_m needs a hub height above it: set turbine.hub_height_m, or give"
                " wake.k"
            )
        return 0.5 / math.log(hub_height_m / self.roughness_m)


class KusiakSong(WakeSettings):
    """Kusiak and Song's reading of Jensen's wake, as the WindFLO competition computes it.

    d = 2a / (1 + k |s| / r)^2 where |c| < r + k s, with the rotor's radius r. The cone is not cut
    off at the rotor, so it also reaches r / k upwind.
    """

    k: Positive = DEFAULT_JENSEN_K


class Gaussian(WakeSettings):
    """The Gaussian wake of IEA Task 37.

    d = (1 - sqrt(1 - Ct D^2 / (8 sigma^2))) exp(-c^2 / (2 sigma^2))
    sigma = k s + D / sqrt(8)
    """

    k: Positive = 0.0324555


class Bastankhah(WakeSettings):
    """As Gaussian, with another width.

    sigma = k s + ceps sqrt(beta) D
    beta = (1 + sqrt(1 - Ct)) / (2 sqrt(1 - Ct))

    In beta, Ct is at most 0.899, where the model's validity ends.
    """

    k: Positive = 0.0324555
    ceps: Positive = 0.2


class TurbOPark(WakeSettings):
    """Pedersen et al. 2022: a Gaussian wake that widens with the ambient turbulence and its own.

    The deficit is averaged over the waked rotor, and an image of the wake below the ground is
    added. The equations stand with the kernel, in models/kernels/turbopark.py.
    """

    turbulence_intensity: Positive = 0.07

    @model_validator(mode="after")
    def _is_a_share(self) -> Self:
        if self.turbulence_intensity >= 1:
            raise ValueError("turbulence_intensity is a share: write 0.07 for 7 %")
        return self


@dataclass(frozen=True)
class WakeFunction:
    """A user's wake, which numba compiles.

    `function(downwind_m, crosswind_m, ct, diameter_m, **parameters)` returns d. `digest` stands for
    all the code and values that it uses, so that a change to one compiles it again.
    """

    function: Callable[..., float]
    parameters: Mapping[str, float] = field(default_factory=dict)
    sum: Summing = "squares"
    digest: str = ""


Wake = NoWake | Jensen | KusiakSong | Gaussian | Bastankhah | TurbOPark | WakeFunction
