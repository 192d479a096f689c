"""Choosing turbines' places among candidates, so that the sum of their pairs' losses is least.

It is annealing by the heat bath: a turbine is lifted, and put down at any candidate with the chance
exp(-loss / T). The least of the losses with Gumbel noise added is such a draw, and vectors find it
among a thousand candidates in the time of twenty jumps by Metropolis's rule.
"""

import numpy as np
from numpy.typing import NDArray

from layoutbench.algorithms.pair_table.table import CONFLICT, Losses, Singles
from layoutbench.compiled.jit import inner, kernel
from layoutbench.compiled.rng import Stream, below, stream
from layoutbench.spec import Floats, Integers

Sums = NDArray[np.int32]
BLOCK = 64  # the candidates are a whole number of blocks
_HOT, _COLD = 0.15, 0.002  # as shares of a turbine's typical loss
_GREEDY_SWEEPS = 2
_I = np.int32


@inner
def _cheapest(sums: Sums, own: Losses, noise: Sums) -> int:
    """The candidate at which sums - own + noise is least."""
    least, first = _I(2**31 - 1), 0
    for start in range(0, len(sums), BLOCK):
        lowest = _I(2**31 - 1)
        for n in range(BLOCK):
            at = np.uint64(start + n)
            lowest = min(lowest, _I(sums[at] - own[at] + noise[at]))
        if lowest < least:
            least, first = lowest, start
    while sums[first] - own[first] + noise[first] != least:
        first += 1
    return first


@kernel
def _sweep(
    losses: Losses,
    sums: Sums,
    chosen: Integers,
    temperatures: Floats,
    gumbel: Singles,
    noise: Sums,
    state: Stream,
) -> None:
    """Lift each turbine once at each temperature. `sums` has each candidate's loss with them all."""
    count = len(sums)
    for temperature in temperatures:
        for n in range(len(noise)):
            noise[n] = _I(np.float32(-temperature) * gumbel[n])
        for turbine in range(len(chosen)):
            old, start = losses[chosen[turbine]], below(state, len(noise) - count)
            place = _cheapest(sums, old, noise[start : start + count])
            if place != chosen[turbine]:
                chosen[turbine], new = place, losses[place]
                for n in range(count):
                    sums[n] += _I(new[n]) - _I(old[n])


def annealed_choice(
    losses: Losses, own_costs: Sums, turbines: int, sweeps: int, rng: np.random.Generator
) -> Integers:
    """The candidates of a good layout.

    Args:
        losses: Those of each pair of candidates. On the diagonal stands CONFLICT.
        own_costs: What each candidate costs whatever the others are.
        turbines: How many to choose.
        sweeps: How often each turbine is lifted.
        rng: The source of random numbers.
    """
    chosen, state = rng.choice(len(losses), turbines, replace=False), stream(rng)
    sums = own_costs + losses[chosen].sum(axis=0, dtype=_I)
    gumbel = rng.gumbel(size=2 * len(losses)).astype(np.float32)
    noise, greedy = np.empty(len(gumbel), dtype=_I), np.zeros(_GREEDY_SWEEPS)
    _sweep(losses, sums, chosen, greedy, gumbel, noise, state)
    typical = np.median(sums[chosen] - own_costs[chosen] - CONFLICT) / 2
    cooling = typical * np.geomspace(_HOT, _COLD, sweeps)
    _sweep(losses, sums, chosen, np.append(cooling, greedy), gumbel, noise, state)
    return chosen
