"""The work arrays of the cascade kernels, which allocate nothing themselves."""

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import inner
from layoutbench.compiled.simd import zeros
from layoutbench.models.kernels.cascade import Cascade
from layoutbench.models.kernels.cascade_reach import WORD, Positions, new_positions
from layoutbench.models.kernels.cascade_wakes import MOST_ENTRIES, WakeList, new_wake_list
from layoutbench.models.kernels.resource import WindMap, case_frequencies, climate_at
from layoutbench.spec import Floats, Indices, Integers

_BATCH_VALUES = 512  # entries times speeds


class Batch(Bundle):
    """Entries of one group that are solved together."""

    entries: Indices
    speed_ms: Floats  # (entries * S,): first the superposition, and then the waked speed
    pieces: Indices  # where the curves' tables hold those speeds
    power_kw: Floats  # (S,): of the last entry


class Work(Bundle):
    """Work arrays with room for some number of turbines."""

    positions: Positions
    listed: WakeList
    batch: Batch
    order: (
        Indices  # (2, turbines): the new turbines from upwind down, for each direction of an axis
    )
    to_solve: Indices
    queued: Integers  # the words of the turbines that are to be solved again
    horizon_m: Floats  # (directions,): no fixed turbine further downwind can matter to one of ours
    sources: Floats  # (2 * a few axes, turbines, source_size), for sources that are not kept
    # (turbines,): each one's row of the sources. A negative number n stands for the row ~n of the
    # background's.
    row: Integers
    climate: Floats  # (3, sectors)
    frequency: Floats  # (turbines + 1 on a map, else 1; sectors, S)
    climate_row: Integers  # (turbines,): each one's row of `frequency`


def _new_batch(speeds: int) -> Batch:
    entries = max(_BATCH_VALUES // speeds, 1)
    return Batch(
        entries=np.zeros(entries, dtype=np.uint32),
        speed_ms=zeros(entries * speeds),
        pieces=np.zeros(entries * speeds, dtype=np.uint32),
        power_kw=zeros(speeds),
    )


def new_work(model: Cascade, turbines: int) -> Work:
    _, sectors, speeds = model.frequency.shape
    background, turbines = model.background, max(turbines, 1)
    axes_at_once = max(MOST_ENTRIES // (2 * turbines), 1)
    return Work(
        positions=new_positions(turbines),
        listed=new_wake_list(turbines, len(model.wakes.table)),
        batch=_new_batch(speeds),
        order=np.zeros((2, turbines), dtype=np.uint32),
        to_solve=np.zeros(turbines, dtype=np.uint32),
        queued=np.zeros(-(-turbines // WORD), dtype=np.int64),
        horizon_m=background.horizon_m.copy() if background else np.full(len(model.sin), np.inf),
        sources=zeros(2 * axes_at_once, turbines, model.source_size),
        row=np.zeros(turbines, dtype=np.int64),
        climate=np.zeros((3, sectors)),
        frequency=zeros(turbines + 1, sectors, speeds) if model.wind_map else model.frequency,
        climate_row=np.arange(turbines) * bool(model.wind_map),
    )


@inner
def load_local_climate(
    wind_map: WindMap | None, model: Cascade, work: Work, row: int, x: float, y: float
) -> None:
    """On a map, fill this row of work.frequency with the climate at (x, y)."""
    if wind_map is not None:
        climate_at(wind_map, x, y, work.climate)
        speeds_ms, out = model.speeds_ms[: model.cases], work.frequency[row]
        case_frequencies(work.climate, speeds_ms, model.step_ms, model.are_bins, out)
