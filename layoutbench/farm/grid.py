"""A regular grid of cells. Cell 0 is in the north-west corner, and cells are counted row by row."""

from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from layoutbench.farm.constants import MAX_CELLS, TOLERANCE_M
from layoutbench.farm.spacing import Ellipse, Spacing
from layoutbench.spec import COORDINATES, Count, Floats, Key, Positive, Spec

FREE, SOFT, HARD = ".", "s", "x"


class Grid(Spec):
    """Square cells, with a place for a turbine in the middle of each.

    Attributes:
        rows, columns, cell_m: Its size.
        origin: The south-west corner.
        zones: A line for each row, north first, in which `.` is free, `s` is penalised and `x` is
            forbidden.
        spacing_m: The least distance between turbines, or an ellipse. By default it is `cell_m`.
            Where there are fixed turbines, a number is only the distance from those.
    """

    rows: Count
    columns: Count
    cell_m: Positive
    origin: Annotated[tuple[float, float], COORDINATES] = (0.0, 0.0)
    zones: Annotated[str | None, Key(bare=True)] = None
    spacing_m: Spacing | None = None

    @model_validator(mode="after")
    def _valid(self) -> Self:
        if self.cells > MAX_CELLS:
            raise ValueError(
                f"{self.rows} x {self.columns} cells pass the limit of {MAX_CELLS:,}; use larger"
                " cells"
            )
        if self.zones is not None:
            lines = self._zone_rows()
            if len(lines) != self.rows or any(len(line) != self.columns for line in lines):
                raise ValueError(f"zones must have {self.rows} lines of {self.columns} marks")
            if odd := set("".join(lines)) - {FREE, SOFT, HARD}:
                raise ValueError(
                    f"zones holds {min(odd)!r}; use . for free, s for penalised and x for forbidden"
                    " cells"
                )
            if self.marked(HARD).all():
                raise ValueError("zones forbids every cell")
        return self

    @property
    def is_fine(self) -> bool:
        """Whether some cells are too close to each other to be built together."""
        return bool(self.close_offsets().sum() > 1)

    @property
    def least_apart_m(self) -> float:
        """A distance that any two new turbines keep."""
        if isinstance(self.spacing_m, Ellipse) and self.is_fine:
            return max(self.cell_m, self.spacing_m.minor)
        return self.cell_m

    def close_offsets(self, share: float = 1.0) -> NDArray[np.bool_]:
        """Which cells lie within a share of the spacing of the one in the middle, north row first.

        Only an ellipse holds between cells, so a plain distance gives just the middle one.
        """
        spacing = self.spacing_m
        if not isinstance(spacing, Ellipse):
            return np.ones((1, 1), dtype=bool)
        reach = int(share * spacing.major / self.cell_m)
        across, along = (min(reach, count - 1) for count in (self.columns, self.rows))
        down, east = np.mgrid[-along : along + 1, -across : across + 1]
        apart_m = spacing.apart_m(self.cell_m * np.stack([east, -down], axis=-1))
        is_close = apart_m < share * (spacing.minor - TOLERANCE_M)
        is_close[along, across] = True
        return is_close

    def _zone_rows(self) -> list[str]:
        lines = (
            "".join(line.split())
            for line in (self.zones or "").lower().replace("/", "\n").splitlines()
        )
        return [line for line in lines if line]

    @property
    def cells(self) -> int:
        return self.rows * self.columns

    def marked(self, mark: str) -> NDArray[np.bool_]:
        """Which cells carry a mark, (cells,)."""
        return np.array(list("".join(self._zone_rows()) or FREE * self.cells)) == mark

    def centres(self) -> Floats:
        """(cells, 2)"""
        row, column = np.divmod(np.arange(self.cells), self.columns)
        return np.column_stack([column + 0.5, self.rows - row - 0.5]) * self.cell_m + self.origin

    def rows_of(self, xy: Floats, marks: Sequence[str] | str = "1") -> list[str]:
        """A layout as text, north row first: each turbine's mark, and 0 for an empty cell."""
        cells = np.full(self.cells, "0")
        cells[self.cell_of(xy)] = marks
        return ["".join(row) for row in cells.reshape(self.rows, self.columns)]

    def cell_of(self, xy: Floats) -> NDArray[np.int64]:
        """The cell whose centre each point stands on, or -1."""
        place = (xy - self.origin) / self.cell_m - 0.5
        nearest = np.clip(np.round(place), 0, [self.columns - 1, self.rows - 1])
        on = (np.abs(place - nearest) * self.cell_m <= TOLERANCE_M).all(axis=1)
        return np.where(
            on, (self.rows - 1 - nearest[:, 1]) * self.columns + nearest[:, 0], -1
        ).astype(np.int64)
