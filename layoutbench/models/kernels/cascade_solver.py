"""The solver that whole layouts and moves share: it lists some turbines' wakes, and solves the list.

It is a large kernel, so its callers reach it by its address. It is then compiled once, and not again
for each loop of moves.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import Record, inner, kernel, record
from layoutbench.compiled.links import Links, call_linked, link
from layoutbench.models.kernels.cascade import Cascade
from layoutbench.models.kernels.cascade_cones import fill_cones
from layoutbench.models.kernels.cascade_groups import WakeShape, solve_groups
from layoutbench.models.kernels.cascade_wakes import (
    add_entries,
    clear_levels,
    find_wakes,
    is_full,
    reverse_wakes,
)
from layoutbench.models.kernels.cascade_work import Work, new_work
from layoutbench.spec import Floats, Indices, Integers


class Solver(Bundle):
    """One thread's solver of one model.

    Attributes:
        task: What `solve_turbines` is to do. Its fields are:
            direction: The direction to solve.
            opposite: A direction that it may solve too, if it is given all turbines, or -1.
            row_shift: From a turbine's row of the sources to its row for that direction.
            keeps_sources: Whether a turbine's row is to be filled even if it wakes no other.
            may_wait: Whether some turbines may be left to a later call.
    """

    work: Work
    task: Record
    links: Links


class _Setting(Bundle):
    """What is the same in each call of a solver's kernel."""

    model: Cascade
    shape: WakeShape
    several_types: bool | None  # None for one type, so that numba compiles no code for more
    work: Work
    task: Record


# For each model, the solvers that no thread is using. Making one takes longer than solving a small
# farm.
_SPARE: WeakKeyDictionary[Cascade, list[Solver]] = WeakKeyDictionary()


@kernel
def _solve(setting: _Setting, arrays: tuple[Integers, Integers, Indices, Floats, Floats]) -> float:
    """As `solve_turbines`. It returns 1 for true."""
    types, rows, to_solve, sources, power = arrays
    model, work, task, listed = setting.model, setting.work, setting.task, setting.work.listed
    one_cone, done = setting.shape.one_cone, 0
    shares_cones = one_cone is not None and setting.several_types is None
    while True:
        count = find_wakes(listed, work.positions, types, rows, to_solve[done:])
        added = to_solve[done : done + count]
        done += count
        is_done = done == len(to_solve)
        needs_all = task.keeps_sources or not is_done
        is_reversed = task.opposite >= 0 and count == len(to_solve)
        for side in range(1 + is_reversed):
            if side:
                reverse_wakes(listed, rows, task.row_shift, added, shares_cones)
            d = task.opposite if side else task.direction
            add_entries(listed, types, rows, side * task.row_shift, d, added, needs_all)
            is_due = not (is_done and task.may_wait) or is_full(listed)
            if is_due or is_reversed:
                fill_cones(one_cone, setting.several_types, model.wakes, listed)
        clear_levels(listed, added)
        if is_due:
            solve_groups(model, setting.shape, work, sources, power)
        if is_done:
            return 1.0 if is_reversed else 0.0


def new_solver(model: Cascade, turbines: int) -> Solver:
    """A solver with room for so many turbines."""
    work = new_work(model, turbines)
    task = record(direction=int, opposite=int, row_shift=int, keeps_sources=bool, may_wait=bool)
    shape = WakeShape(True, None) if model.has_one_cone else WakeShape(None, True)
    # It has a copy of the model, or else a spare solver would keep its own key alive.
    setting = _Setting(replace(model), shape, len(model.wakes.table) > 1 or None, work, task)
    example = (work.row, work.row, work.to_solve, work.sources, np.empty((0, 0)))
    return Solver(work, task, link([(_solve, setting)], example))


@contextmanager
def borrowed_solver(model: Cascade, turbines: int) -> Iterator[Solver]:
    """A solver with room for at least so many turbines, which no other thread has."""
    spare = _SPARE.setdefault(model, [])
    try:
        solver = spare.pop()
    except IndexError:
        solver = new_solver(model, turbines)
    if len(solver.work.row) < turbines:
        solver = new_solver(model, turbines)
    yield solver
    spare.append(solver)


@inner
def solve_turbines(
    solver: Solver,
    types: Integers,
    rows: Integers,
    to_solve: Indices,
    sources: Floats,
    power: Floats,
) -> bool:
    """Fill power[task.direction] for the turbines `to_solve`, which are sorted from upwind down.

    All others that wake them must be among the sources already. `rows` is as work.row. Returns
    whether task.opposite was taken too, which depends only on how many wakes there are.
    """
    return call_linked(solver.links, 0, (types, rows, to_solve, sources, power)) > 0
