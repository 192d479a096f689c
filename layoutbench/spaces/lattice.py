"""A lattice as a value, and the turbines that it puts on a site.

A lattice lies in the round plane of the site's spacing. So whatever the rule is, a lattice keeps it
if no step is shorter than `Cutter.least_m`.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from layoutbench.compiled.jit import inner, kernel
from layoutbench.spaces.continuous import ContinuousSpace
from layoutbench.spaces.geometry import contains, nearest_edge
from layoutbench.spaces.rules import NOBODY, Rules, keeps_apart
from layoutbench.spec import Floats

_BISECTIONS = 12
_ROOM = 1 + 1e-7  # steps are this much longer than the spacing, which leaves room for rounding
_ALIKE = 0.03  # the share by which the steps of two lattices may differ, and count as the same


@dataclass(frozen=True)
class Lattice:
    """The points centre + (i + along) first + (j + across) second, for all whole i and j.

    Attributes:
        first, second: The two steps in metres, as complex numbers east + 1j north.
        along, across: Where the lattice lies, in steps from the site's centre.
        overhang: Points that lie outside the site by this share of a step move onto its edge.
        choice: Which of the types that may be chosen all its turbines have.
    """

    first: complex
    second: complex
    along: float = 0.0
    across: float = 0.0
    overhang: float = 0.0
    choice: int = 0

    def scaled(self, factor: complex) -> "Lattice":
        """The lattice with its steps multiplied by a factor. A complex factor also rotates it."""
        return replace(self, first=factor * self.first, second=factor * self.second)

    def swapped(self) -> "Lattice":
        """The same points, with the two steps in the other order."""
        return Lattice(self.second, self.first, self.across, self.along, self.overhang, self.choice)

    def sheared(self, steps: int) -> "Lattice":
        """The same points, with so many first steps taken off the second."""
        second = self.second - steps * self.first
        return replace(self, second=second, along=self.along + steps * self.across)

    def reduced(self) -> "Lattice":
        """The same points, from their two shortest steps. It is Lagrange's method."""
        lattice = self.sheared(round((self.second / self.first).real))
        if abs(lattice.second) < abs(lattice.first) * (1 - 1e-12):
            return lattice.swapped().reduced()
        return replace(lattice, along=lattice.along % 1, across=lattice.across % 1)

    def is_like(self, other: "Lattice") -> bool:
        """Whether two reduced lattices have nearly the same steps, wherever they lie."""
        own = [self.first, self.second, self.first - self.second, self.first + self.second]
        return self.choice == other.choice and all(
            min(abs(step - sign * each) for each in own for sign in (1, -1)) < _ALIKE * abs(step)
            for step in (other.first, other.second)
        )


@inner
def _add_points(
    rules: Rules, steps: Floats, scale: float, margin_m: float, xy: Floats, count: int
) -> int:
    """Add a lattice's points to the first `count` of xy, until it is full. Returns the new count.

    The rows of `steps` are the first step, the second, and (along, across). With a margin of 0, the
    points on the site are added. Otherwise those within the margin outside it are, on the edge.
    """
    site = rules.site
    first_x, first_y = scale * steps[0, 0], scale * steps[0, 1]
    second_x, second_y = scale * steps[1, 0], scale * steps[1, 1]
    first_m2 = first_x * first_x + first_y * first_y
    row_m = abs(first_x * second_y - first_y * second_x) / math.sqrt(first_m2)
    shear = (first_x * second_x + first_y * second_y) / first_m2
    reach_m = site.radius_m + margin_m
    rows = int(reach_m / row_m) + 1
    for row in range(-rows, rows + 1):
        across = row + steps[2, 1]
        half_chord = math.sqrt(max(0.0, reach_m**2 - (across * row_m) ** 2) / first_m2)
        middle = -steps[2, 0] - shear * across
        for column in range(math.ceil(middle - half_chord), math.floor(middle + half_chord) + 1):
            along = column + steps[2, 0]
            x = site.x + along * first_x + across * second_x
            y = site.y + along * first_y + across * second_y
            if contains(site, x, y) == (margin_m > 0):
                continue
            if margin_m > 0:
                edge_x, edge_y = nearest_edge(site, x, y)
                is_near = (x - edge_x) ** 2 + (y - edge_y) ** 2 < margin_m**2
                x, y = edge_x, edge_y
                if not (is_near and keeps_apart(rules, xy[:count], NOBODY, x, y)):
                    continue
            if count < len(xy) and keeps_apart(rules, rules.fixed, NOBODY, x, y):
                xy[count, 0], xy[count, 1] = x, y
                count += 1
    return count


@kernel
def _cut(rules: Rules, steps: Floats, scale: float, margin_m: float, xy: Floats) -> int:
    """Fill xy with a lattice's points on the site, and then with the nearest ones outside it."""
    count = 0
    for third in range(4 if margin_m > 0 else 1):
        if count < len(xy):
            count = _add_points(rules, steps, scale, margin_m * scale * third / 3, xy, count)
    return count


@kernel
def _largest_scale(
    rules: Rules, steps: Floats, fits: float, too_wide: float, margin_m: float, xy: Floats
) -> float:
    """The largest scale at which all but one of xy's rows are filled. It leaves that cut in xy."""
    for _ in range(_BISECTIONS):
        middle = math.sqrt(fits * too_wide)
        if _cut(rules, steps, middle, margin_m, xy) >= len(xy) - 1:
            fits = middle
        else:
            too_wide = middle
    _cut(rules, steps, fits, margin_m, xy)
    return fits


class Cutter:
    """Clips lattices to a site, which turns them into layouts.

    Attributes:
        least_m: The shortest step that a lattice may have.
    """

    def __init__(self, space: ContinuousSpace) -> None:
        self._space, self.least_m = space, space.spacing_m * _ROOM
        self._xy = np.empty((space.slots + 1, 2))

    def cut(self, lattice: Lattice) -> tuple[Lattice, Floats] | None:
        """A reduced lattice, resized if its count is not allowed, and its turbines' coordinates.

        With a fixed count it gets the widest steps at which that many fit. None if they never do.
        """
        space, first, second = self._space, lattice.first, lattice.second
        steps = np.array([first, second, complex(lattice.along, lattice.across)])
        steps, margin_m = steps.view(float).reshape(3, 2), lattice.overhang * abs(second)
        steps[:2] = space.spacing.from_round(steps[:2])

        def count_at(scale: float) -> int:
            return _cut(space.rules, steps, scale, margin_m, self._xy)

        turbines, may_shrink = space.slots, space.turbines is not None
        if space.turbines is None and (count := count_at(1.0)) <= space.slots:
            if count >= space.fewest_turbines:
                return lattice, self._xy[:count].copy()
            if not space.has_least_count:
                return None
            turbines, may_shrink = space.fewest_turbines, True
        cell_m2 = abs((first.conjugate() * second).imag)
        fits = self.least_m / abs(first) if may_shrink else 1.0
        even = math.sqrt(space.free_area_m2 / space.spacing.stretch / turbines / cell_m2)
        if even / 2 > fits and count_at(even / 2) >= turbines:
            fits = even / 2
        elif count_at(fits) < turbines:
            return None
        xy = self._xy[: turbines + 1]
        fits = _largest_scale(space.rules, steps, fits, 2 * max(fits, even), margin_m, xy)
        return lattice.scaled(fits), xy[:turbines].copy()
