"""The kernel of `capacity`."""

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import kernel
from layoutbench.objectives.base import Farm
from layoutbench.spec import Floats


class Ratings(Bundle):
    type_kw: Floats  # (types,)
    fixed_kw: float  # of our fixed turbines together


@kernel
def rated_mw(ratings: Ratings, farm: Farm) -> float:
    total_kw = ratings.fixed_kw
    for index in range(len(farm.by_type)):
        total_kw += farm.by_type[index] * ratings.type_kw[index]
    return total_kw / 1000
