"""The kernel of a `sum` whose terms all have kernels."""

from collections.abc import Sequence

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import kernel
from layoutbench.compiled.links import Links, call_linked, link
from layoutbench.objectives.base import EXAMPLE_FARM, Farm, Term
from layoutbench.spec import Floats


class _WeightedTerms(Bundle):
    terms: Links
    weights: Floats


@kernel
def _weighted_sum(data: _WeightedTerms, farm: Farm) -> float:
    total = 0.0
    for n in range(len(data.weights)):
        total += data.weights[n] * call_linked(data.terms, n, farm)
    return total


def sum_of(terms: Sequence[Term], weights: Sequence[float]) -> Term:
    return Term(_weighted_sum, _WeightedTerms(link(terms, EXAMPLE_FARM), np.array(weights)))
