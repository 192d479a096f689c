"""One interface to the incremental evaluators, for kernels and for plain Python alike.

An evaluator holds a state. `try_*` gives the mean kW of our turbines after a change, and `keep_*`
makes the change that was tried last part of the state. Between the two, and after a reset,
`power_at_*` gives each turbine's part, and `directions_at_*` each wind direction's.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from numba.extending import overload

from layoutbench.compiled.jit import INLINED, kernel, small_kernel
from layoutbench.models.kernels.cascade_moves import (
    CascadeState,
    cascade_by_direction,
    cascade_each,
    cascade_keep,
    cascade_reset,
    cascade_try,
)
from layoutbench.models.kernels.double_cone import (
    DoubleConeState,
    double_cone_by_direction,
    double_cone_each,
    double_cone_keep,
    double_cone_reset,
    double_cone_try,
)
from layoutbench.models.kernels.pairwise_moves import (
    PairwiseState,
    pairwise_by_direction,
    pairwise_each,
    pairwise_keep,
    pairwise_reset,
    pairwise_try,
)
from layoutbench.models.kernels.tabled_moves import (
    TabledState,
    tabled_by_direction,
    tabled_each,
    tabled_keep,
    tabled_reset,
    tabled_try,
)
from layoutbench.spec import Floats, Integers

SlotState = PairwiseState | CascadeState | DoubleConeState
GridState = TabledState
MAX_STATE_VALUES = 20_000_000  # in one array of a state

UNMOVED = -1  # in place of a slot: nothing has been tried since the reset

# A grid has one incremental evaluator.
reset_grid, try_places = tabled_reset, tabled_try
power_at_places, keep_places = tabled_each, tabled_keep
directions_at_places = tabled_by_direction


class _Evaluator(NamedTuple):
    reset: Callable[..., float]
    attempt: Callable[..., float]
    each: Callable[..., None]
    by_direction: Callable[..., None]
    keep: Callable[..., None]


_OFF_GRID: dict[type, _Evaluator] = {
    PairwiseState: _Evaluator(
        pairwise_reset, pairwise_try, pairwise_each, pairwise_by_direction, pairwise_keep
    ),
    CascadeState: _Evaluator(
        cascade_reset, cascade_try, cascade_each, cascade_by_direction, cascade_keep
    ),
    DoubleConeState: _Evaluator(
        double_cone_reset,
        double_cone_try,
        double_cone_each,
        double_cone_by_direction,
        double_cone_keep,
    ),
}


def reset_slots(state: SlotState, xy: Floats, types: Integers) -> float:
    """Off the grid, start from a layout. Returns the mean kW of our turbines."""
    return float(_OFF_GRID[type(state)].reset(state, xy, types))


def try_slot(
    state: SlotState, xy: Floats, types: Integers, slot: int, x: float, y: float, new_type: int
) -> float:
    """Off the grid, try a turbine of this type at (x, y) in the place of what the slot holds.

    The type ABSENT, with NaN for x and y, empties the slot.
    """
    return float(_try_slot(state, xy, types, slot, x, y, new_type))


def _each_of(state: SlotState, moved: int, each_kw: Floats) -> None:
    raise NotImplementedError  # only kernels call it


@small_kernel
def power_at_slots(state: SlotState, moved: int, each_kw: Floats) -> None:
    """Fill each_kw for our turbines: each slot for a new one, and then the counted fixed ones.

    It must have room for a neighbour's turbines too. `moved` is the slot on trial, or UNMOVED.
    """
    _each_of(state, moved, each_kw)
    ours = 0
    for slot in range(len(each_kw)):
        each_kw[ours] = each_kw[slot]
        ours += state.counted[slot]


def _by_direction_of(state: SlotState, moved: int, direction_kw: Floats) -> None:
    raise NotImplementedError  # only kernels call it


@small_kernel
def directions_at_slots(state: SlotState, moved: int, direction_kw: Floats) -> None:
    """Fill direction_kw with each direction's part of our turbines' mean power."""
    _by_direction_of(state, moved, direction_kw)


def keep_slot(state: SlotState, slot: int, x: float, y: float, new_type: int) -> None:
    _OFF_GRID[type(state)].keep(state, slot, x, y, new_type)


@overload(try_slot, **INLINED)
def _try_slot_in_kernels(
    state: Any, xy: Any, types: Any, slot: Any, x: Any, y: Any, new_type: Any
) -> Callable[..., float]:
    chosen = _OFF_GRID[state.instance_class].attempt

    def call(state: Any, xy: Any, types: Any, slot: Any, x: Any, y: Any, new_type: Any) -> float:
        return chosen(state, xy, types, slot, x, y, new_type)

    return call


@overload(_each_of, **INLINED)
def _each_of_in_kernels(state: Any, moved: Any, each_kw: Any) -> Callable[..., None]:
    chosen = _OFF_GRID[state.instance_class].each

    def call(state: Any, moved: Any, each_kw: Any) -> None:
        chosen(state, moved, each_kw)

    return call


@overload(_by_direction_of, **INLINED)
def _by_direction_in_kernels(state: Any, moved: Any, direction_kw: Any) -> Callable[..., None]:
    chosen = _OFF_GRID[state.instance_class].by_direction

    def call(state: Any, moved: Any, direction_kw: Any) -> None:
        chosen(state, moved, direction_kw)

    return call


@overload(keep_slot, **INLINED)
def _keep_slot_in_kernels(
    state: Any, slot: Any, x: Any, y: Any, new_type: Any
) -> Callable[..., None]:
    chosen = _OFF_GRID[state.instance_class].keep

    def call(state: Any, slot: Any, x: Any, y: Any, new_type: Any) -> None:
        chosen(state, slot, x, y, new_type)

    return call


@kernel
def _try_slot(
    state: SlotState, xy: Floats, types: Integers, slot: int, x: float, y: float, new_type: int
) -> float:
    return try_slot(state, xy, types, slot, x, y, new_type)


@kernel
def shift_slot(
    state: SlotState, xy: Floats, types: Integers, slot: int, x: float, y: float
) -> None:
    """Move the slot's turbine to (x, y) in the state, without asking what that gives."""
    try_slot(state, xy, types, slot, x, y, types[slot])
    keep_slot(state, slot, x, y, types[slot])
