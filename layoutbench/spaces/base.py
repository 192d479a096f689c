"""What all spaces share, and the spaces of pymoo problems that are not ours."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from layoutbench.compiled.jit import kernel
from layoutbench.compiled.rng import Stream, random_word, stream, stream_of
from layoutbench.errors import InputError
from layoutbench.farm.constants import MAX_TURBINES, TOLERANCE_M
from layoutbench.farm.layout import Fleet, Layout, LayoutBatch
from layoutbench.farm.spacing import Ellipse
from layoutbench.spec import Bits, Floats, Integers

_FAULTS_SHOWN = 5
LARGEST_VALUE = 1e100
# Where a number from 0 to 1 says whether a turbine is built: the threshold, and what is written.
BUILT_ABOVE, BUILT, EMPTY = 0.5, 0.75, 0.25
NO_SALT = np.zeros(1, dtype=np.uint64)
SMALL_SITE_CURE = "Use fewer turbines, a smaller spacing or a larger site"


class Space:
    """Real variables between bounds. It is the base of all spaces."""

    binary = False
    turbines: int | None = None  # the number of new turbines, if that is fixed
    chooses_types = False
    _starts: np.ndarray | None = None

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self.lower, self.upper, self.n_var = lower, upper, len(lower)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def check(self, X: ArrayLike) -> np.ndarray:
        """X as a contiguous (rows, n_var) array, or an InputError that says what is wrong with it."""
        rows = self._shaped(X).astype(np.float64, order="C", copy=False)
        if not np.abs(rows).max(initial=0) < LARGEST_VALUE:
            raise InputError(
                "X holds NaN, infinity or a value beyond 1e100; every variable must be a finite"
                " number"
            )
        return rows

    def _shaped(self, X: ArrayLike) -> np.ndarray:
        try:
            array = np.asarray(X)
            array = array if array.dtype.kind in "biuf" else array.astype(float)
        except (TypeError, ValueError):
            raise InputError(f"X must be numbers, in rows of {self.n_var}") from None
        if array.ndim not in (1, 2) or array.shape[-1] != self.n_var:
            raise InputError(
                f"X has the shape {array.shape}; it must be (layouts, {self.n_var}) or"
                f" ({self.n_var},)"
            )
        return array if array.ndim == 2 else array[None]

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """`count` feasible decision vectors: any starts that are left, and then random ones."""
        X = self._draw(count, rng)
        if self._starts is not None:
            starts = self.take_starts(count)
            X[: len(starts)] = starts
        return X

    def _draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.uniform(self.lower, self.upper, (count, self.n_var))

    def starting_with(self, X: np.ndarray) -> Self:
        """A copy for one run, whose first samples are these feasible decision vectors."""
        twin = copy.copy(self)
        twin._starts = X
        return twin

    def take_starts(self, most: int | None = None) -> np.ndarray:
        """The next starts, which no later sample will then hold."""
        if self._starts is None:
            return np.zeros((0, self.n_var))
        taken = self._starts[:most]
        self._starts = self._starts[len(taken) :]
        return taken

    def repair(self, X: ArrayLike, rng: np.random.Generator | None = None) -> np.ndarray:
        """A feasible copy of X, one vector or many.

        Without `rng` its random choices depend on X alone.
        """
        rows = self.check(X).copy()
        self.repair_in_place(rows, stream_of(rows) if rng is None else stream(rng))
        return rows if np.ndim(X) == 2 else rows[0]

    def repair_in_place(self, X: np.ndarray, state: Stream) -> None:
        """`repair`, for an array that `check` would pass."""
        np.clip(X, self.lower, self.upper, out=X)

    def repair_offspring(
        self, X: np.ndarray, priority: np.ndarray | None = None, salt: Stream = NO_SALT
    ) -> bool:
        """Repair X in place, if the space has a rule that operators on bits cannot keep.

        Such rules are a spacing between cells and a least count. Other spaces leave X as it is.

        Args:
            X: Rows that an operator has made.
            priority: A value for each bit. Of two turbines that are too close, the higher stays.
            salt: A row's random choices depend on this and on the row alone.

        Returns:
            Whether X may have changed.
        """
        return False


class BitSpace(Space):
    """Bits without constraints."""

    binary = True

    def __init__(self, n_var: int) -> None:
        super().__init__(np.zeros(n_var), np.ones(n_var))
        self.allowed: Bits = np.ones(n_var, dtype=bool)

    @property
    def hamming_bound(self) -> int:
        """No two feasible vectors differ in more bits than this."""
        return self.n_var

    def check(self, X: ArrayLike) -> np.ndarray:
        rows = self._shaped(X)
        if rows.dtype != np.bool_ and not ((rows == 0) | (rows == 1)).all():
            raise InputError(
                "X holds values other than 0 and 1; on a grid each variable says whether a cell is"
                " built"
            )
        return np.ascontiguousarray(rows, dtype=np.bool_)

    def _draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        X = np.empty((count, self.n_var), dtype=bool)
        _fill_random_bits(X.reshape(-1), stream(rng))
        return X

    def repair_in_place(self, X: np.ndarray, state: Stream) -> None:
        """All bits are feasible."""


@kernel
def _fill_random_bits(bits: Bits, state: Stream) -> None:
    for start in range(0, len(bits), 64):
        word, part = random_word(state), bits[start : start + 64]
        for n in range(len(part)):
            part[n] = (word >> np.uint64(n)) & np.uint64(1)


def abridged(faults: Sequence[str]) -> list[str]:
    """The first few faults of one kind, and how many more there are."""
    more = len(faults) - _FAULTS_SHOWN
    return [*faults[:_FAULTS_SHOWN], *([f"and {more} more of that kind"] if more > 0 else [])]


def check_count(turbines: int) -> None:
    if not 1 <= turbines <= MAX_TURBINES:
        raise InputError(f"turbines must be from 1 to {MAX_TURBINES:,}, not {turbines}")


class Counts(NamedTuple):
    """The new turbines of each layout in a batch."""

    by_type: Integers  # (layouts, types)
    penalised: Integers  # (layouts,): those in penalised cells


class LayoutSpace(Space, ABC):
    """A space whose decision vectors stand for the places, and perhaps the types, of new turbines."""

    fleet: Fleet
    n_constraints: int
    spacing: Ellipse  # between two new turbines, and from a fixed one
    most_turbines: int  # the fixed count, or the highest that is allowed
    penalty = 0.0  # the share by which each penalised turbine worsens the first objective

    @property
    def spacing_m(self) -> float:
        """The least distance between two turbines, in the direction in which that is shortest."""
        return self.spacing.minor

    @property
    def fewest_turbines(self) -> int:
        """The fixed count, or the lowest that is allowed."""
        return self.fleet.min_turbines if self.turbines is None else self.turbines

    @property
    def has_least_count(self) -> bool:
        """Whether the count is free, but must be more than one."""
        return self.turbines is None and self.fewest_turbines > 1

    @abstractmethod
    def counts(self, X: np.ndarray) -> Counts:
        """The new turbines of checked decision vectors, by type and in penalised cells."""

    @abstractmethod
    def layout(self, x: ArrayLike) -> Layout:
        """The layout that one decision vector stands for."""

    @abstractmethod
    def vector(self, layout: Layout) -> np.ndarray:
        """The decision vector of a layout. Raises InputError if it has none."""

    @abstractmethod
    def new_turbines(self, X: np.ndarray) -> LayoutBatch:
        """The new turbines of checked decision vectors, without the fixed ones."""

    def in_slot_order(self, X: np.ndarray, each: Floats) -> Floats:
        """A model's figure for each of our turbines, in the order of `new_turbines`.

        The figures of our fixed turbines stay at the end of each row.
        """
        return each

    @abstractmethod
    def vectors(self, batch: LayoutBatch) -> np.ndarray:
        """The reverse of `new_turbines`."""

    @abstractmethod
    def box(self) -> tuple[Floats, Floats]:
        """The south-west and north-east corners of where a new turbine may stand."""

    @abstractmethod
    def violations(self, layout: Layout) -> list[str]:
        """Each rule that a layout breaks, in words."""

    def _count_faults(self, layout: Layout) -> list[str]:
        if self.turbines not in (None, layout.new):
            return [f"the layout has {layout.new} turbines and the problem {self.turbines}"]
        if layout.new > self.most_turbines:
            return [
                f"the layout has {layout.new} turbines and the problem at most {self.most_turbines}"
            ]
        if 0 < layout.new < self.fewest_turbines:
            return [
                f"the layout has {layout.new} turbines and the problem at least"
                f" {self.fewest_turbines}"
            ]
        return [] if layout.new else ["the layout has no turbines"]

    def _spacing_faults(self, xy: Floats) -> list[str]:
        close = []
        for second in range(len(xy)):
            steps = xy[:second] - xy[second]
            is_close = self.spacing_m - self.spacing.apart_m(steps) > TOLERANCE_M
            for first in np.flatnonzero(is_close)[:100]:
                short_m = self.spacing.shortfall_m(steps[first])
                close.append(f"turbines {first + 1} and {second + 1} are {short_m:.3g} m too close")
        return abridged(close)

    def _type_faults(self, layout: Layout) -> list[str]:
        return abridged(
            [
                f"turbine {n + 1} is of the type {name}, which is not among the problem's `choose`"
                for n, name in enumerate(layout.new_types)
                if name not in self.fleet.choose
            ]
        )

    def _fixed_faults(self, layout: Layout) -> list[str]:
        faults = []
        for n, point in enumerate(layout.new_xy if len(self.fleet.fixed) else ()):
            steps = self.fleet.fixed.xy - point
            apart_m = self.spacing.apart_m(steps)
            nearest = apart_m.argmin()
            if self.spacing_m - apart_m[nearest] > TOLERANCE_M:
                short_m = self.spacing.shortfall_m(steps[nearest])
                faults.append(
                    f"turbine {n + 1} is {short_m:.3g} m too close to fixed turbine {nearest + 1}"
                )
        return abridged(faults)


def _check_bounds(problem: Problem, space: Space) -> None:
    """Sampling, repair and moves know only the space, so they would ignore narrower bounds."""
    lower = space.lower if problem.xl is None else problem.xl
    upper = space.upper if problem.xu is None else problem.xu
    if np.count_nonzero(lower > space.lower) or np.count_nonzero(upper < space.upper):
        cure = (
            "forbid cells with site.zones"
            if space.binary
            else "draw the site's boundary around what is allowed"
        )
        raise InputError(
            f"{type(problem).__name__} narrows xl or xu, which sampling, repair and moves would not"
            f" keep. Instead {cure}, give turbines that must stay under [[fixed]], or add a"
            " constraint to G"
        )


def space_of(problem: Problem) -> Space:
    """A problem's own space, or one made from what a plain pymoo problem declares."""
    own = getattr(problem, "space", None)
    if isinstance(own, Space):
        _check_bounds(problem, own)
        return own
    if problem.vtype in (bool, np.bool_):
        return BitSpace(problem.n_var)
    if not isinstance(problem.xl, np.ndarray) or not isinstance(problem.xu, np.ndarray):
        raise InputError(
            f"{type(problem).__name__} must declare bounds (xl and xu), or vtype=bool for bits"
        )
    return Space(problem.xl, problem.xu)
