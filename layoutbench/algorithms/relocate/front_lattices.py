"""Lattices for a front: they may also shrink into a part of the site.

A short cable or a quiet village wants the whole farm dense or far away, which single moves reach
only slowly.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import moocore
import numpy as np

from layoutbench.algorithms.lattice.shapes import Shapes
from layoutbench.compiled.rng import stream
from layoutbench.farm.layout import ABSENT, LayoutBatch
from layoutbench.spaces.continuous import ContinuousSpace
from layoutbench.spaces.lattice import Cutter, Lattice
from layoutbench.spec import Floats

_ROUNDS = 24

Scorer = Callable[[Floats], tuple[Floats, Floats]]  # from X to F and the violation


class _Shrunk(NamedTuple):
    """`pull` has three shares: how far it shrinks, and the east and north that it shrinks towards."""

    lattice: Lattice
    pull: Floats


class _Lattices:
    def __init__(self, space: ContinuousSpace, rng: np.random.Generator) -> None:
        self._space, self._rng, self._cutter = space, rng, Cutter(space)
        self._shapes = Shapes(self._cutter.least_m, len(space.fleet.choices), True, rng)

    def random(self) -> _Shrunk:
        """A third do not shrink. Half may have very close rows, which save cable."""
        space, rng = self._space, self._rng
        turbines = space.turbines or int(rng.integers(space.fewest_turbines, space.slots + 1))
        most_stretch = 16.0 if rng.random() < 0.5 else 4.0
        lattice = self._shapes.even(float(space.even_spacing_m(turbines)), most_stretch)
        pull = rng.random(3)
        pull[0] *= rng.random() < 2 / 3
        return _Shrunk(lattice, pull)

    def varied(self, parent: _Shrunk) -> _Shrunk:
        rng, lattice = self._rng, parent.lattice
        if (lot := rng.random()) < 0.5:
            lattice = self._shapes.perturbed(lattice, 0.3)
        elif lot < 0.75:
            lattice = self._shapes.shifted(lattice)
        changes = 0.005 * 50 ** rng.random() * rng.standard_normal(3) * (rng.random(3) < 0.5)
        return _Shrunk(lattice, (parent.pull + changes).clip(0, 1))

    def fitting(self, drawn: list[_Shrunk]) -> tuple[list[_Shrunk], Floats]:
        """Those that fit the site, and their decision vectors, which may need repair.

        At the most, a lattice shrinks until an even one would be overfull.
        """
        space = self._space
        xy = np.full((len(drawn), space.slots, 2), np.nan)
        types = np.full((len(drawn), space.slots), ABSENT)
        for row, each in enumerate(drawn):
            if cut := self._cutter.cut(each.lattice):
                xy[row, : len(cut[1])] = cut[1]
                types[row, : len(cut[1])] = space.fleet.choices[each.lattice.choice]
        turbines = (types != ABSENT).sum(axis=1)
        rows = np.flatnonzero(turbines)
        pull = np.array([each.pull for each in drawn])[rows]
        tightest = np.minimum(1.0, 0.8 * space.spacing_m / space.even_spacing_m(turbines[rows]))
        low, high = space.box()
        anchor = (low + pull[:, 1:] * (high - low))[:, None]
        shrunk = anchor + (tightest ** pull[:, 0])[:, None, None] * (xy[rows] - anchor)
        return [drawn[row] for row in rows], space.vectors(LayoutBatch(shrunk, types[rows]))


def _survivors(F: Floats, violation: Floats) -> np.ndarray:
    """The feasible rows that none dominates, or else the least infeasible few."""
    feasible = np.flatnonzero(violation == 0)
    if not len(feasible):
        return np.argsort(violation, kind="stable")[:5]
    return feasible[moocore.is_nondominated(F[feasible])]


def evolve_lattices(
    space: ContinuousSpace, score: Scorer, count: int, rng: np.random.Generator
) -> Iterator[None]:
    """Draw so many lattices, and score those that fit: a third at random, then variations of the best.

    It yields after each batch.
    """
    lattices, state = _Lattices(space, rng), stream(rng)
    batch = max(1, min(math.ceil(count / _ROUNDS), 100_000 // space.slots))
    kept: list[_Shrunk] = []
    kept_values: list[Floats] = []  # their F and their violation
    for done in range(0, count, batch):
        size = min(batch, count - done)
        if done < count / 3 or not kept:
            drawn = [lattices.random() for _ in range(size)]
        else:
            drawn = [lattices.varied(kept[n]) for n in rng.integers(len(kept), size=size)]
        fitting, X = lattices.fitting(drawn)
        if not fitting:
            continue
        space.repair_in_place(X, state)
        values = list(score(X))
        if kept:
            values = [np.concatenate(pair) for pair in zip(kept_values, values, strict=True)]
        pool, rows = kept + fitting, _survivors(*values)
        kept, kept_values = [pool[row] for row in rows], [part[rows] for part in values]
        yield
