"""Randomized rounding and local search, from a relaxation's mix of layouts to a good single one."""

import numpy as np

from layoutbench.bounds.counts import Incumbents
from layoutbench.bounds.relaxation import Estimate
from layoutbench.bounds.terms import FREE, Terms
from layoutbench.spec import Bits, Floats, Integers

_DRAWS = 48
_LIKELY_PLACES = 24
_MOST_MOVES = 12


def _highest(terms: Terms, scores: Floats, counts: Integers) -> Bits:
    """For each row of scores, build each group's highest places in cells that are still empty."""
    built, rows = np.zeros(scores.shape, dtype=bool), np.arange(len(scores))[:, None]
    is_taken = np.zeros((len(scores), terms.cell.max() + 1), dtype=bool)
    for group, count in enumerate(counts):
        is_open = (terms.group == group) & ~is_taken[:, terms.cell]
        chosen = np.argsort(np.where(is_open, -scores, np.inf), axis=1)[:, :count]
        built[rows, chosen] = is_taken[rows, terms.cell[chosen]] = True
    return built


def _moves(terms: Terms, built: Bits, chance: Floats) -> Bits:
    """The layout itself, and all in which one turbine has moved to a likely place of its group."""
    likely = np.argsort(np.where(built, np.inf, -chance), kind="stable")[:_LIKELY_PLACES]
    source, index = np.nonzero(built[:, None] & (terms.group[:, None] == terms.group[likely]))
    moved, rows = np.tile(built, (len(source) + 1, 1)), 1 + np.arange(len(source))
    moved[rows, source] = False
    moved[rows, likely[index]] = True
    return moved


def offer_rounded(
    terms: Terms, incumbents: Incumbents, partial: Integers, counts: Integers, estimate: Estimate
) -> None:
    """Draw layouts around the mix, and improve the best of them by moving single turbines."""
    chance, free = partial.astype(float), partial == FREE
    chance[free] = estimate.chance
    rng = np.random.default_rng(partial - FREE)
    noise = rng.normal(size=(_DRAWS, estimate.spread.shape[1])) * np.linspace(0, 1, _DRAWS)[:, None]
    scores = np.tile(chance, (_DRAWS, 1))
    scores[:, free] += noise @ estimate.spread.T
    layouts = _highest(terms, scores, counts)
    for step in range(_MOST_MOVES):
        best = incumbents.offer(incumbents.vectors(layouts)).argmax()
        if step and not best:
            return
        layouts = _moves(terms, layouts[best], chance)
