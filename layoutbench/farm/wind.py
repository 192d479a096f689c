"""Wind climates. A direction is where the wind comes from, in degrees clockwise from north.

Array axes are (direction, speed) for a table and (point, direction) for a map. Frequencies are
shares of the year and are used as they stand, because some benchmark roses do not sum to exactly 1.
"""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, StrictBool, model_validator

from layoutbench.farm.constants import MAX_DIRECTIONS, MAX_MAP_POINTS, MAX_SPEEDS
from layoutbench.spec import COORDINATES, Array, Floats, Key, Positive, Share, Spec

SUM_TOLERANCE = 0.02
LOWEST_SHAPE = 0.2


class _Climate(Spec):
    directions_deg: Array
    frequency: Annotated[Array, Key(decimals=11)]
    height_m: Positive | None = None

    def _check(self, shape: tuple[int, ...], totals: Floats | float) -> None:
        directions = self.directions_deg
        if directions.ndim != 1 or not 1 <= len(directions) <= MAX_DIRECTIONS:
            raise ValueError(f"directions_deg must be a list of 1 to {MAX_DIRECTIONS} directions")
        if len(np.unique(np.round(directions % 360, 9))) != len(directions):
            raise ValueError("directions_deg holds a direction twice (0 and 360 are the same)")
        if self.frequency.shape != shape:
            raise ValueError(f"frequency must have the shape {shape}, not {self.frequency.shape}")
        if (self.frequency < 0).any():
            raise ValueError("frequency must not be negative")
        worst = float(np.ravel(totals)[np.argmax(np.abs(np.ravel(totals) - 1))])
        if abs(worst - 1) > SUM_TOLERANCE:
            raise ValueError(
                f"frequency sums to {worst:.6g}; give shares of the year that sum to about 1"
            )

    def sector_frequency(self) -> Floats:
        """The share of each direction, (directions,)."""
        raise NotImplementedError

    @property
    def prevailing_deg(self) -> float:
        return float(self.directions_deg[np.argmax(self.sector_frequency())] % 360)


class WindTable(_Climate):
    """How often the wind has each direction and speed."""

    kind: Literal["table"] = "table"
    speeds_ms: Annotated[Array, Key(replaces=("scale_ms", "shape", "kind"))]

    @model_validator(mode="after")
    def _valid(self) -> Self:
        if (
            self.speeds_ms.ndim != 1
            or not 1 <= len(self.speeds_ms) <= MAX_SPEEDS
            or (self.speeds_ms < 0).any()
        ):
            raise ValueError(f"speeds_ms must be a list of 1 to {MAX_SPEEDS} speeds, none negative")
        self._check((self.directions_deg.size, len(self.speeds_ms)), self.frequency.sum())
        return self

    def sector_frequency(self) -> Floats:
        return self.frequency.sum(axis=1)

    @property
    def mean_speed_ms(self) -> float:
        return float((self.frequency @ self.speeds_ms).sum() / self.frequency.sum())

    @property
    def calm_share(self) -> float:
        return float(self.frequency[:, self.speeds_ms == 0].sum())

    def faster(self, factor: float, height_m: float) -> Self:
        return self.model_copy(update={"speeds_ms": self.speeds_ms * factor, "height_m": height_m})


class _Weibull(_Climate):
    """A Weibull distribution of speed for each direction.

    Attributes:
        calm: The share of the year with no wind at all. With it, the frequencies sum to 1.
        any_shape: Whether k may be below 0.2. No real wind has that, but one WindFLO scenario does.
    """

    scale_ms: Annotated[Array, Key(replaces=("speeds_ms", "kind"))]
    shape: Array
    calm: Annotated[Share, Field(lt=1)] | None = None
    any_shape: StrictBool | None = None

    def _check_weibull(self, shape: tuple[int, ...]) -> None:
        self._check(shape, np.atleast_1d(self.frequency).sum(axis=-1) + self.calm_share)
        if self.scale_ms.shape != shape or self.shape.shape != shape:
            raise ValueError(f"scale_ms and shape must have the shape {shape}, as frequency has")
        too_low = self.shape <= 0 if self.any_shape else self.shape < LOWEST_SHAPE
        if (self.scale_ms <= 0).any() or too_low.any() or (self.shape > 50).any():
            raise ValueError(
                "Weibull scale_ms (A) must be above 0, and shape (k) between 0.2 and 50"
            )

    @property
    def mean_speed_ms(self) -> float:
        if (self.shape < 0.01).any():  # the mean is then beyond 1e150 m/s
            return math.inf
        means = self.scale_ms * np.vectorize(math.gamma)(1 + 1 / self.shape)
        while_windy = float((means * self.frequency).sum() / self.frequency.sum())
        return while_windy * (1 - self.calm_share)

    @property
    def calm_share(self) -> float:
        return self.calm or 0.0

    def faster(self, factor: float, height_m: float) -> Self:
        return self.model_copy(update={"scale_ms": self.scale_ms * factor, "height_m": height_m})


class WeibullRose(_Weibull):
    """A Weibull distribution of speed (scale A, shape k) for each direction."""

    kind: Literal["weibull"] = "weibull"

    @model_validator(mode="after")
    def _valid(self) -> Self:
        self._check_weibull((self.directions_deg.size,))
        return self

    def sector_frequency(self) -> Floats:
        return self.frequency


class ResourceMap(_Weibull):
    """A Weibull rose at each of many points: the nodes of a grid that have data, or scattered
    places.
    """

    kind: Literal["map"] = "map"
    x: Annotated[Array, COORDINATES]
    y: Annotated[Array, COORDINATES]

    @model_validator(mode="after")
    def _valid(self) -> Self:
        if (
            self.x.ndim != 1
            or self.x.shape != self.y.shape
            or not 2 <= len(self.x) <= MAX_MAP_POINTS
        ):
            raise ValueError(
                f"x and y must be two lists of one length, from 2 to {MAX_MAP_POINTS:,} points"
            )
        if len(np.unique(self.x + 1j * self.y)) != len(self.x):
            raise ValueError("x and y hold a point twice")
        self._check_weibull((len(self.x), self.directions_deg.size))
        return self

    def sector_frequency(self) -> Floats:
        return self.frequency.mean(axis=0)


Wind = Annotated[WindTable | WeibullRose | ResourceMap, Field(discriminator="kind")]
