"""The wind at each type's hub, in terms of the speed at the main type's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from layoutbench.errors import InputError
from layoutbench.farm.layout import Fleet
from layoutbench.farm.shear import DEFAULT_SHEAR, Shear
from layoutbench.farm.wind import Wind, WindTable
from layoutbench.spec import Floats


class HubWinds:
    """In a flow case, each type has the main type's free-stream speed times a ratio of its own.

    Where only the shear tells the hubs apart, all types weight the flow cases alike. A type with a
    wind of its own weights them by that wind, which is then a further *layer* of sectors.

    Args:
        fleet: The turbines.
        wind: The wind at the main type's hub.
        own_winds: By their names, the winds of types that the shear does not give. They have the
            main wind's kind, directions and points.
        shear: How the wind differs at the other hubs.

    Attributes:
        speed_ratios: Each type's free-stream speed over the main type's.
        layer: The layer of each type.
        layered: All layers as one wind, one layer's sectors after another's.
    """

    def __init__(
        self, fleet: Fleet, wind: Wind, own_winds: Mapping[str, Wind], shear: Shear | None
    ) -> None:
        self.speed_ratios = _by_shear(fleet, shear)
        self.layer = np.zeros(len(fleet.types), dtype=np.int64)
        self.sectors, layers = len(wind.directions_deg), [wind]
        for index, own in zip(fleet.index_of(list(own_winds)), own_winds.values(), strict=True):
            ratio = self.speed_ratios[index] = own.mean_speed_ms / wind.mean_speed_ms
            self.layer[index] = len(layers)
            layers.append(own.faster(1 / ratio, wind.height_m or 1.0))
        self.layered = _stacked(layers) if own_winds else wind

    def of_own_layer(self, values: Floats, types: np.ndarray, axis: int) -> Floats:
        """For each row of `values`, the part along an axis of layered sectors that its type has."""
        sectors = self.layer[types, None] * self.sectors + np.arange(self.sectors)
        shape = [1] * values.ndim
        shape[0], shape[axis] = sectors.shape
        return np.take_along_axis(values, sectors.reshape(shape), axis)


def _by_shear(fleet: Fleet, shear: Shear | None) -> Floats:
    heights_m = [turbine.hub_height_m for turbine in fleet.turbines]
    if len(set(heights_m)) == 1:
        return np.ones(len(heights_m))
    known_m = [height_m for height_m in heights_m if height_m is not None]
    if len(known_m) < len(heights_m):
        raise InputError(
            "one type has a hub height, so all need one: set hub_height_m under [turbine]"
        )
    law = shear or DEFAULT_SHEAR
    return np.array([law.speed_ratio(known_m[0], height_m) for height_m in known_m])


def _stacked(layers: list[Any]) -> Wind:
    """It is not checked as a wind is, since each direction comes several times."""
    first = layers[0]
    keys = {"directions_deg": np.tile(first.directions_deg, len(layers))}
    if isinstance(first, WindTable):
        from scipy.linalg import block_diag

        keys["speeds_ms"] = np.concatenate([each.speeds_ms for each in layers])
        keys["frequency"] = block_diag(*(each.frequency for each in layers))
    else:
        for key in ("frequency", "scale_ms", "shape"):
            keys[key] = np.concatenate([getattr(each, key) for each in layers], axis=-1)
    return first.model_copy(update=keys)
