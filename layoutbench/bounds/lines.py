"""An upper bound on a grid's power, where the wind runs along its rows or columns.

Each line is solved alone, by trying all its patterns, and the lines are combined by dynamic
programming. The wakes between lines and those of other directions are left out. Where a wake can
raise power, a turbine is given the most that those wakes could bring it.
"""

from functools import cached_property

import numpy as np

from layoutbench.bounds import ceilings, wake_free
from layoutbench.farm.grid import Grid
from layoutbench.models.base import Superposition
from layoutbench.models.kernels.deficit import wake_terms
from layoutbench.problems.grid import GridProblem
from layoutbench.spaces.grid import GridSpace
from layoutbench.spec import Bits, Floats, Integers

_LONGEST_LINE = 16
_MOST_CELLS = 1024
_LARGEST_TABLE = 2_000_000
_MOST_SUMS = 2000
_ROUNDING = 1e-12  # a sum of wakes may be this share off, and so lie across a jump of a curve


class _Direction:
    """What one direction gives a turbine on the grid.

    Without `root`, squares are summed as a loss.
    """

    def __init__(self, model: Superposition, grid: Grid, index: int, root: bool) -> None:
        self._model, self._grid, self._index = model, grid, index
        self._sector, self._share = model.rose.sector[index], model.rose.share[index]
        self._exponent = 0.5 if root and not model.is_linear else 1.0

    def wakes(self, dx: Floats, dy: Floats) -> Floats:
        model = self._model
        direction_deg = model.rose.directions_deg[self._index]
        return wake_terms(model.wakes, 0, 0, model.ct, dx, dy, direction_deg)

    def _offsets(self) -> tuple[Floats, Floats]:
        """How far east and north one cell can lie from another."""
        rows, columns = self._grid.rows, self._grid.columns
        north, east = np.mgrid[1 - rows : rows, 1 - columns : columns] * self._grid.cell_m
        return east.ravel(), north.ravel()

    def _speed_share(self, summed: Floats) -> Floats:
        return np.maximum(0.0, 1 - summed**self._exponent)

    def _power_kw(self, summed: Floats) -> Floats:
        either_side = np.multiply.outer([1 - _ROUNDING, 1 + _ROUNDING], summed)
        power_kw = self._model.curves(self._sector, self._speed_share(either_side))
        return self._share * power_kw.max(axis=0)

    def _most_kw(self, summed: Floats) -> Floats:
        """The most power at this sum of wakes or any greater one."""
        speed_share = self._speed_share(summed * (1 - _ROUNDING))
        return self._share * self._model.curves.most(self._sector, speed_share)

    def line_kw(self, along: Floats, patterns: Bits) -> Floats:
        """The most power that each pattern of a line can give. `along` has its cells' centres."""
        dx, dy = (along[None] - along[:, None]).transpose(2, 0, 1)
        east, north = self._offsets()
        is_off_line = (north if dx.any() else east) != 0
        crosses_lines = len(along) == 1 or self.wakes(east, north)[is_off_line].any()
        power_kw = self._most_kw if crosses_lines else self._power_kw
        return (power_kw(patterns @ self.wakes(dx, dy)) * patterns).sum(axis=1)

    def turbine_kw(self) -> float:
        """The most power under any set of the wakes that the grid can cast."""
        sums = np.zeros(1)
        best_kw, most_kw = self._power_kw(sums)[0], self._most_kw(sums)[0]
        if most_kw <= best_kw * (1 + _ROUNDING):
            return most_kw
        wakes = self.wakes(*self._offsets())
        for wake in -np.sort(-wakes[wakes > 0]):
            best_kw = max(best_kw, self._power_kw(sums + wake).max(initial=0.0))
            sums = np.union1d(sums, sums + wake)
            sums = sums[self._most_kw(sums) > best_kw]  # the others cannot lead to more
            if len(sums) > _MOST_SUMS:
                return most_kw
        return best_kw


class _Lines:
    """table[n, m]: the most power from wind along the lines, for n turbines with m penalised."""

    def __init__(self, space: GridSpace, lines: Integers, directions: list[_Direction]) -> None:
        self._lines, length = lines, lines.shape[1]
        self._patterns = (np.arange(1 << length)[:, None] >> np.arange(length) & 1).astype(bool)
        along = space.centres[lines[0]]
        power_kw = np.sum([each.line_kw(along, self._patterns) for each in directions], axis=0)
        self.table = np.full((space.usable + 1, space.soft.sum() + 1), -np.inf)
        self.table[0, 0] = 0.0
        # For each line, the pattern on the best way to each (n, m).
        self._chosen: list[Integers] = []
        for line in lines:
            self._add_line(space.allowed[line], space.soft[line], power_kw)

    def _add_line(self, allowed: Bits, soft: Bits, power_kw: Floats) -> None:
        possible = np.flatnonzero(~(self._patterns & ~allowed).any(axis=1))
        possible = possible[np.argsort(-power_kw[possible], kind="stable")]
        patterns = self._patterns[possible]
        sizes = np.column_stack([patterns.sum(axis=1), (patterns & soft).sum(axis=1)])
        after = np.full_like(self.table, -np.inf)
        chosen = np.zeros(self.table.shape, dtype=np.int64)
        for (n, m), strongest in zip(*np.unique(sizes, axis=0, return_index=True), strict=True):
            reached = (
                self.table[: len(after) - n, : after.shape[1] - m] + power_kw[possible[strongest]]
            )
            better = reached > after[n:, m:]
            after[n:, m:][better] = reached[better]
            chosen[n:, m:][better] = possible[strongest]
        self.table = after
        self._chosen.append(chosen)

    def layout(self, soft: Bits, n: int, m: int) -> Bits:
        x = np.zeros(len(soft), dtype=bool)
        for line, chosen in zip(self._lines[::-1], self._chosen[::-1], strict=True):
            x[line] = self._patterns[chosen[n, m]]
            n -= x[line].sum()
            m -= (x[line] & soft[line]).sum()
        return x


def has_line_bound(problem: GridProblem) -> bool:
    return problem.farm.has_line_bound and problem.fleet.is_plain


class PowerBound:
    """table[n, m]: a power that no layout of n turbines, m of them penalised, can pass.

    It is -inf where there is no such layout. The problem must pass `has_line_bound`. Without `root`
    the loss is the sum of squared deficits itself, as Rahmani et al. print it.
    """

    def __init__(self, problem: GridProblem, root: bool = True) -> None:
        space = problem.space
        most_kw = problem.grid_model.most_power_kw()
        assert most_kw is not None
        self._farm, self._space, self._most_kw = problem.farm, space, most_kw
        # On a very large grid the penalty is left out, which only loosens the bound.
        self._soft = space.soft & (space.usable * space.soft.sum() <= _LARGEST_TABLE)
        self.axes: list[_Lines] = []
        free_share = 1.0  # of the wake-free power: what the directions across the lines give
        model = problem.farm.superposition() if space.n_var <= _MOST_CELLS else None
        if model and (along := self._directions_along(model.rose.directions_deg)):
            count = len(model.rose.directions_deg)
            across = {index: _Direction(model, space.grid, index, root) for index in range(count)}
            for lines, indices in along:
                self.axes.append(_Lines(space, lines, [across.pop(index) for index in indices]))
            across_kw = sum(each.turbine_kw() for each in across.values())
            free_share = across_kw / max(most_kw[0], 1e-300)
        plain_kw, soft_kw = (np.append(0.0, np.cumsum(most_kw[cells])) for cells in self._ranked)
        self.table = np.full((space.usable + 1, len(soft_kw)), -np.inf)
        for m, penalised_kw in enumerate(soft_kw):
            self.table[m : m + len(plain_kw), m] = free_share * (plain_kw + penalised_kw)
        self.table += sum(axis.table for axis in self.axes)

    def _directions_along(self, directions_deg: Floats) -> list[tuple[Integers, Integers]]:
        """The columns and the rows, each with the directions that run along them."""
        cells = np.arange(self._space.n_var).reshape(self._space.grid.rows, -1)
        found = []
        for lines, degrees in ((cells.T, 0), (cells, 90)):
            off_line_deg = np.abs((directions_deg - degrees + 90) % 180 - 90)
            along = np.flatnonzero(off_line_deg < 1e-9)
            if len(along) and lines.shape[1] <= _LONGEST_LINE:
                found.append((lines, along))
        return found

    @cached_property
    def _ranked(self) -> tuple[Integers, Integers]:
        """The cells without a penalty and those with one, each from the windiest down."""
        order = np.argsort(-self._most_kw, kind="stable")
        return order[(self._space.allowed & ~self._soft)[order]], order[self._soft[order]]

    @property
    def method(self) -> str:
        if self.axes:
            return "line decomposition"
        return ceilings.METHOD if self._farm.lone_kw is None else wake_free.METHOD

    def layouts(self, n: int, m: int) -> list[Bits]:
        """Layouts that reach table[n, m] if the wakes that were left out do not touch them."""
        if self.axes:
            return [axis.layout(self._soft, n, m) for axis in self.axes]
        plain, soft = self._ranked
        x = np.zeros(len(self._soft), dtype=bool)
        x[plain[: n - m]] = x[soft[:m]] = True
        return [x]
