"""The farm model of the WindFLO competition, whose wakes also reach upwind."""

from functools import cached_property

import numpy as np

from layoutbench.errors import InputError
from layoutbench.farm.layout import Layout
from layoutbench.farm.wake import KusiakSong, NoWake
from layoutbench.farm.wind import ResourceMap
from layoutbench.models.base import Effort
from layoutbench.models.builtin import BuiltinModel
from layoutbench.models.kernels.double_cone import (
    DoubleCone,
    double_cone_model,
    double_cone_power_kw,
    double_cone_state,
    double_cone_with_fixed,
)
from layoutbench.models.kernels.pairwise import pairwise_model
from layoutbench.models.kernels.wake_table import wake_table
from layoutbench.models.moves import SlotState
from layoutbench.spec import Bits, Floats


class KusiakSongModel(BuiltinModel[DoubleCone]):
    """Chosen for the `kusiak-song` wake. It ignores `bin_ms`, and that layouts lie on a grid.

    Raises:
        InputError: Unless there is one type with a constant Ct, and one wind for the whole site.
    """

    wake: KusiakSong
    has_line_bound = False
    _with_fixed = staticmethod(double_cone_with_fixed)
    _power_kw = staticmethod(double_cone_power_kw)

    def __post_init__(self) -> None:
        has_constant_ct = isinstance(self.fleet.main.ct, float)
        if len(self.fleet.types) > 1 or not has_constant_ct or isinstance(self.wind, ResourceMap):
            raise InputError(
                "the kusiak-song wake needs one type of turbine with a constant ct, and no resource"
                ' map. Otherwise use wake = { model = "jensen", overlap = "hub" }, which differs'
                " only upwind of the rotor"
            )
        super().__post_init__()

    @cached_property
    def _bare_evaluator(self) -> DoubleCone:
        no_wakes = wake_table(NoWake(), self.fleet.turbines, self._hubs.speed_ratios)
        ct = np.array([self.turbine.highest_ct])
        axes = pairwise_model(no_wakes, ct, self.rose, self.curves, self.is_linear)
        return double_cone_model(axes, self.diameter_m / 2, self.wake.k)

    def moves(self, counted: Bits, box: tuple[Floats, Floats]) -> SlotState:
        return double_cone_state(self._evaluator, counted)

    def effort(self, turbines: float, on_grid: bool) -> Effort:
        turbines += len(self.fleet.fixed)
        directions = len(self.rose.directions_deg)
        move_ns = turbines * directions
        return Effort(turbines * directions * (20 + turbines / 50), None if on_grid else move_ns)

    def wake_map(self, layout: Layout, x: Floats, y: Floats, direction_deg: float) -> None:
        """The kernel that draws wakes knows none that reaches upwind."""
