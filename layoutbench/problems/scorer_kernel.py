"""The scorer inside kernels. Batches, single rows and moves all end in `score_farm`."""

import math

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import inner, kernel
from layoutbench.compiled.links import Links, call_linked, is_linked
from layoutbench.farm.constants import WORST
from layoutbench.farm.layout import ABSENT
from layoutbench.objectives.base import Farm
from layoutbench.objectives.limits import LimitRows
from layoutbench.spec import Floats, Integers


class FarmArrays(Bundle):
    """The arrays of a Farm, with room for every slot and for our fixed turbines."""

    xy: Floats
    types: Integers
    slots: Integers
    turbine_kw: Floats  # empty unless it is needed
    direction_kw: Floats  # the same
    own_fixed_xy: Floats
    own_fixed_types: Integers


class KernelScorer(Bundle):
    """A Scorer as kernels take it. Only one thread may use it at a time.

    Its types say nothing of the objectives but whether any needs positions, and power by direction.
    A kernel is therefore compiled at most three times, and without the code for what is not needed.
    """

    terms: Links  # the objectives, and then those of the limits
    signs: Floats  # (terms,): -1 where the natural value is maximised
    penalty: float  # the share of |F| added to the first for each turbine in a penalised cell
    limits: LimitRows
    arrays: FarmArrays | None
    direction_kw: Floats | None  # that of `arrays`, if it is needed


@inner
def totals_of(scorer: KernelScorer, power_kw: float, by_type: Integers) -> Farm:
    """The Farm, for a scorer that needs no positions."""
    empty = scorer.terms.example
    return Farm(
        power_kw, by_type, empty.xy, empty.types, empty.slots, empty.turbine_kw, empty.direction_kw
    )


@inner
def farm_of(
    arrays: FarmArrays,
    power_kw: float,
    by_type: Integers,
    xy: Floats,
    types: Integers,
    each_kw: Floats,
) -> Farm:
    """The Farm whose new turbines are the built ones among these slots.

    `each_kw` has a value for each slot and then for each of our fixed turbines, if that is needed.
    The caller fills `arrays.direction_kw`.
    """
    new = 0
    for slot in range(len(types)):
        if types[slot] != ABSENT:
            arrays.xy[new, 0], arrays.xy[new, 1] = xy[slot, 0], xy[slot, 1]
            arrays.types[new], arrays.slots[new] = types[slot], slot
            new += 1
    ours = new + len(arrays.own_fixed_types)
    for n in range(ours - new):
        arrays.xy[new + n, 0] = arrays.own_fixed_xy[n, 0]
        arrays.xy[new + n, 1] = arrays.own_fixed_xy[n, 1]
        arrays.types[new + n] = arrays.own_fixed_types[n]
    turbine_kw = arrays.turbine_kw[:ours]
    for n in range(len(turbine_kw)):
        turbine_kw[n] = each_kw[arrays.slots[n] if n < new else len(types) + n - new]
    return Farm(
        power_kw,
        by_type,
        arrays.xy[:ours],
        arrays.types[:ours],
        arrays.slots[:new],
        turbine_kw,
        arrays.direction_kw,
    )


@inner
def score_farm(scorer: KernelScorer, farm: Farm, penalised: int, values: Floats, G: Floats) -> None:
    """Fill in each term's minimised value, and the limits' part of G.

    For a term that has no kernel, `values` must hold its natural value already. A value is WORST
    for the empty farm, and where it is not finite. Such a value breaks its limit.
    """
    turbines = 0
    for index in range(len(farm.by_type)):
        turbines += farm.by_type[index]
    for n in range(len(scorer.signs)):
        value = math.nan
        if turbines > 0:
            natural = (
                call_linked(scorer.terms, n, farm) if is_linked(scorer.terms, n) else values[n]
            )
            value = scorer.signs[n] * natural
            value += (penalised * scorer.penalty if n == 0 else 0.0) * abs(value)
        values[n] = value if abs(value) < math.inf else WORST
    limits = scorer.limits
    for n in range(len(limits.column)):
        value = values[limits.column[n]]
        G[n] = WORST if value >= WORST else limits.factor[n] * value + limits.offset[n]


@kernel
def score_batch(
    scorer: KernelScorer,
    arrays: FarmArrays | None,
    power_kw: Floats,
    by_type: Integers,
    penalised: Integers,
    xy: Floats,
    types: Integers,
    each_kw: Floats,
    direction_kw: Floats,
    values: Floats,
    G: Floats,
) -> None:
    """The other arrays have a row for each farm. Those that the scorer does not need are not read.

    `arrays` are the scorer's own. numba drops a branch on None only if it tests an argument.
    """
    for n in range(len(values)):
        if arrays is None:
            farm = totals_of(scorer, power_kw[n], by_type[n])
        else:
            for d in range(len(arrays.direction_kw)):
                arrays.direction_kw[d] = direction_kw[n, d]
            farm = farm_of(arrays, power_kw[n], by_type[n], xy[n], types[n], each_kw[n])
        score_farm(scorer, farm, penalised[n], values[n], G[n])
