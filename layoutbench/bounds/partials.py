"""Partial layouts: what follows from their counts, how they split, and their completions."""

import itertools
import math

import numpy as np

from layoutbench.bounds.terms import FREE, Terms
from layoutbench.spec import Bits, Integers


def settled(terms: Terms, partial: Integers, counts: Integers) -> Integers | None:
    """Constraint propagation: decide each place that has no choice left. None if infeasible."""
    partial = partial.copy()
    while True:
        is_built, is_free = partial == 1, partial == FREE
        missing, room = counts - terms.counts(is_built), terms.counts(is_free)
        built_cells = terms.cell[is_built]
        if (missing < 0).any() or (missing > room).any() or len(set(built_cells)) < is_built.sum():
            return None
        must_be_empty = is_free & ((missing == 0)[terms.group] | np.isin(terms.cell, built_cells))
        must_be_built = is_free & (missing == room)[terms.group]
        if must_be_empty.any():
            partial[must_be_empty] = 0
        elif must_be_built.any():
            partial[must_be_built] = 1
        else:
            return partial


def split(partial: Integers, place: int, symmetries: Integers) -> tuple[Integers, Integers]:
    """One partial layout with the place built, and one with it empty.

    The second also leaves the place's images empty, under the symmetries that keep `partial` as it
    is. A layout that builds one of those has a mirror image in the first.
    """
    keeping = symmetries[(partial[symmetries] == partial).all(axis=1)]
    built, empty = partial.copy(), partial.copy()
    built[place] = 1
    empty[keeping[:, place]] = 0
    return built, empty


def completion_count(terms: Terms, partial: Integers, counts: Integers) -> int:
    missing, room = counts - terms.counts(partial == 1), terms.counts(partial == FREE)
    return math.prod(map(math.comb, room.tolist(), missing.tolist()))


def completions(terms: Terms, partial: Integers, counts: Integers) -> Bits:
    """Every layout with these counts, (layouts, places). Some may build twice in one cell."""
    choices = [
        itertools.combinations(np.flatnonzero((partial == FREE) & (terms.group == group)), missing)
        for group, missing in enumerate(counts - terms.counts(partial == 1))
    ]
    added = np.array([sum(choice, ()) for choice in itertools.product(*choices)], dtype=int)
    layouts = np.tile(partial == 1, (len(added), 1))
    np.put_along_axis(layouts, added, True, axis=1)
    return layouts
