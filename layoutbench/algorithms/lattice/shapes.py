"""Drawing lattices at random, and changing them a little or much.

Wakes depend most on a lattice's shortest steps, each by itself. Most changes therefore keep one step
as it is. A step that would be too short is pushed out to the least length. That makes the tightest
lattices easy to hit, and with a free count those are often the best.
"""

import cmath
import math
from dataclasses import replace

import numpy as np

from layoutbench.spaces.lattice import Lattice

_MOST_OVERHANG = 0.5


def _direction(rng: np.random.Generator, least: float = 0.0, most: float = math.pi) -> complex:
    return cmath.exp(1j * rng.uniform(least, most))


def _log_uniform(rng: np.random.Generator, least: float, most: float) -> float:
    """A random size whose logarithm is uniform."""
    return least * (most / least) ** rng.random()


class Shapes:
    """Makes reduced lattices whose points keep their distance.

    Args:
        least_m: The shortest step that the site allows.
        choices: The number of types that may be chosen.
        overhangs: Whether points just outside the site may move onto its edge.
        rng: The source of random numbers.
    """

    def __init__(
        self, least_m: float, choices: int, overhangs: bool, rng: np.random.Generator
    ) -> None:
        self.least_m = least_m
        self._choices, self._overhangs, self._rng = choices, overhangs, rng

    def _spaced(self, lattice: Lattice) -> Lattice:
        first = lattice.first * max(1.0, self.least_m / abs(lattice.first))
        lattice = replace(lattice, first=first)
        lattice = lattice.sheared(round((lattice.second / first).real))
        # From here on, the first step is the unit of length.
        second, least = lattice.second / first, self.least_m / abs(first)
        pushed = second.real * max(1.0, least / max(abs(second), 1e-9))
        sideways = min(max(pushed, -0.5), 0.5)
        height = max(abs(second.imag), math.sqrt(max(least**2 - sideways**2, 0.0)), 1e-3)
        second = complex(sideways, math.copysign(height, second.imag))
        lattice = replace(lattice, second=first * second).reduced()
        return lattice.scaled(max(1.0, self.least_m / abs(lattice.first)))

    def _anywhere(self, first: complex, second: complex) -> Lattice:
        along, across = self._rng.random(2).tolist()
        choice = int(self._rng.integers(self._choices))
        return self._spaced(Lattice(first, second, along, across, choice=choice))

    def tightest(self, turn: float) -> Lattice:
        """The hexagonal lattice with the shortest steps. `turn` from 0 to 1 gives all its bearings."""
        first = self.least_m * cmath.exp(1j * math.pi / 3 * turn)
        return self._anywhere(first, first * cmath.exp(1j * math.pi / 3))

    def _second_step(self, first: complex, shortest_m: float) -> complex:
        """A random step that does not run nearly along the first. Often it has the least length."""
        rng = self._rng
        length_m = shortest_m * math.exp(rng.exponential(0.25) if rng.random() < 0.7 else 0.0)
        return length_m * first / abs(first) * _direction(rng, math.pi / 3, 2 * math.pi / 3)

    def random(self, widest_m: float) -> Lattice:
        """Its shorter step is at most `widest_m`, and often as short as is allowed."""
        rng = self._rng
        is_tight = rng.random() < 0.6 or widest_m < self.least_m
        length_m = self.least_m if is_tight else _log_uniform(rng, self.least_m, widest_m)
        first = length_m * _direction(rng)
        return self._anywhere(first, self._second_step(first, length_m))

    def even(self, step_m: float, most_stretch: float = 4.0) -> Lattice:
        """One that fills a site with about so wide a step, on the geometric mean of its two.

        Half are symmetric about the site's centre, as many of the best layouts are.
        """
        rng = self._rng
        stretch = math.sqrt(_log_uniform(rng, 1.0, most_stretch))
        first = step_m / stretch * _direction(rng)
        second = first * complex(rng.uniform(-0.5, 0.5), stretch**2)
        lattice = self._anywhere(first, second)
        if rng.random() < 0.5:
            along, across = (rng.integers(2, size=2) / 2).tolist()
            lattice = replace(lattice, along=along, across=across)
        return replace(lattice, overhang=rng.uniform(0, _MOST_OVERHANG) * self._overhangs)

    def with_new_step(self, lattice: Lattice) -> Lattice:
        """One step is kept, and the other is drawn anew."""
        kept = lattice.first if self._rng.random() < 0.5 else lattice.second
        second = self._second_step(kept, abs(lattice.first))
        return self._spaced(replace(lattice, first=kept, second=second))

    def shifted(self, lattice: Lattice) -> Lattice:
        """The same steps in another place, and now and then with another type."""
        rng = self._rng
        along, across, further = (_log_uniform(rng, 0.03, 0.6) * rng.normal(size=3)).tolist()
        overhang = min(max(lattice.overhang + further, 0.0), _MOST_OVERHANG)
        return replace(
            lattice,
            along=(lattice.along + along) % 1,
            across=(lattice.across + across) % 1,
            overhang=overhang if self._overhangs else 0.0,
            choice=int(rng.integers(self._choices)) if rng.random() < 0.2 else lattice.choice,
        )

    def perturbed(self, lattice: Lattice, most: float) -> Lattice:
        """Turned as a whole, or with one step changed, by up to about the share `most`."""
        rng = self._rng
        size = _log_uniform(rng, 0.003, most)
        if rng.random() < 0.25:
            return lattice.scaled(cmath.exp(1j * size * rng.normal()))
        kept = rng.integers(3)
        if kept == 1:
            lattice = lattice.swapped()
        elif kept == 2:  # the shorter diagonal
            lattice = lattice.sheared(1 if (lattice.second / lattice.first).real > 0 else -1)
            lattice = lattice.swapped()
        stretch = rng.normal() if rng.random() < 0.6 else 0.0
        turn = rng.normal() if rng.random() < 0.8 else 0.0
        change = cmath.exp(size * (complex(stretch, turn) or -1))
        return self._spaced(replace(lattice, second=lattice.second * change))
