"""A grid's power as a sum of terms, which is all that a bound needs to know of the model.

A place is an allowed cell with one of the types that may be chosen. A target is a place or one of
our fixed turbines. There is one term for each target and direction:

    power(x) = sum over the terms of x[target] R(background + wakes @ x)

R is the mean power that the direction gives at that sum of wakes, and x is 1 for a fixed turbine.
"""

from dataclasses import dataclass

import numpy as np

from layoutbench.models.kernels.response import Response
from layoutbench.models.kernels.tables import Tabled
from layoutbench.problems.grid import GridProblem
from layoutbench.spec import Bits, Floats, Integers

FREE = -1  # in a partial layout, a place that is neither empty (0) nor built (1) yet
MOST_PLACES = 512
_MOST_WAKES = 12_000_000


@dataclass(frozen=True)
class Terms:
    """The places come first among the targets.

    Attributes:
        bit: Each place's bit in a decision vector, (places,).
        cell: Each place's cell. A cell holds one turbine at most.
        group: Each place's group. The places of a group have one type, and either all or none of
            them are penalised. So the objective follows from power and the count in each group.
        target: Each term's target, (terms,).
        wakes: What a turbine at each place adds to each term's sum of wakes, (terms, places).
        background: What the fixed turbines add to it, (terms,).
        point: With `column`, which curve of the response is each term's R, (terms,).
    """

    bit: Integers
    cell: Integers
    group: Integers
    target: Integers
    wakes: Floats
    background: Floats
    point: Integers
    column: Integers
    response: Response

    @property
    def places(self) -> int:
        return len(self.bit)

    @property
    def targets(self) -> int:
        return int(self.target[-1]) + 1

    @property
    def groups(self) -> int:
        return int(self.group.max()) + 1

    @property
    def first_places(self) -> Integers:
        """One place of each group."""
        return np.unique(self.group, return_index=True)[1]

    def of_targets(self, partial: Integers) -> Integers:
        """A partial layout, with a 1 added for each of our fixed turbines."""
        return np.append(partial, np.ones(self.targets - self.places, dtype=partial.dtype))

    def counts(self, chosen: Bits) -> Integers:
        """How many of the chosen places each group has."""
        return np.bincount(self.group[chosen], minlength=self.groups)


def obstacle_to_terms(problem: GridProblem) -> str | None:
    """Why `terms_of` cannot be used on a grid, or None if it can."""
    rose = problem.farm.directions()
    if rose is None or not problem.grid_model.has_tables:
        small = ", and a grid that is small enough for tables" * problem.space.grid.is_fine
        return f"it needs the built-in model with a constant Ct{small}"
    places = int(problem.space.allowed.sum())
    if places > MOST_PLACES:
        return f"there are {places:,} places for a turbine, and the limit is {MOST_PLACES}"
    targets = places + int(problem.fleet.fixed.counted.sum())
    directions = len(rose[0])
    if targets * directions * places > _MOST_WAKES:
        return f"{directions:,} directions are too many for {targets:,} places"
    return None


def _wakes_by_pair(tables: Tabled, targets: Integers, sources: Integers) -> Floats:
    """(targets, directions, sources)"""
    lists = tables.by_offset
    pair = tables.as_target[targets, None] - tables.as_source[sources]
    start = lists.start[pair].astype(np.int64)
    length = lists.stop[pair] - start
    wakes = np.zeros((len(targets), tables.directions, len(sources)))
    for step in range(length.max()):
        target, source = np.nonzero(step < length)
        entry = start[target, source] + step
        wakes[target, lists.item[entry], source] = lists.value[entry]
    return wakes


def terms_of(problem: GridProblem) -> Terms:
    """Read from the same tables that score a layout."""
    tables, space = problem.grid_model.tables, problem.space
    bit = np.flatnonzero(space.allowed)
    layer, cell = np.divmod(bit, space.grid.cells)
    targets = np.append(bit, np.arange(space.n_var, len(tables.as_target)))
    background = np.zeros((len(targets), tables.directions))
    if len(tables.background):
        background = tables.background[targets]
    return Terms(
        bit=bit,
        cell=cell,
        group=np.unique(2 * layer + space.soft[bit], return_inverse=True)[1],
        target=np.repeat(np.arange(len(targets)), tables.directions),
        wakes=_wakes_by_pair(tables, targets, bit).reshape(-1, len(bit)),
        background=background.ravel(),
        point=np.repeat(tables.point[targets], tables.directions),
        column=(tables.first_column[targets, None] + np.arange(tables.directions)).ravel(),
        response=tables.response,
    )
