"""`pair-table`: starts from the table, short descents from each, and cool moves from the best."""

import math

import numpy as np

from layoutbench.algorithms.box_annealing import anneal, pair_steps
from layoutbench.algorithms.descent import Found, descend
from layoutbench.algorithms.pair_table.starts import MOST_TURBINES, Recipe, TableStarts
from layoutbench.algorithms.pair_table.table import Wake
from layoutbench.compiled.rng import stream
from layoutbench.metering.meter import GRADIENT_COST, Meter
from layoutbench.metering.metered import MeteredProblem
from layoutbench.problems.pymoo_rows import fitness, measure
from layoutbench.spec import Floats

_EXPANSIONS = (0.025, 0.03, 0.04, 0.05)
_SOFTEST, _HARDEST = 0.78, 0.97
_SHARE_OF_STARTS, _MOST_STARTS = 0.5, 40
_STEPS, _FIRST_STEP_D = 50, 0.2
_HEAT, _FIRST_MOVE = 0.02, 0.02


def pair_table_search(problem: MeteredProblem, rng: np.random.Generator) -> None:
    """The starts get up to half of the budget. A farm too large for the table starts at random."""

    def value(x: Floats) -> float:
        return float(fitness(*measure(problem, problem.repair(x)[None]))[0])

    table, like = TableStarts(problem, rng), problem.sample(1, rng)[0]
    best = Found(math.inf, like)
    for _ in range(_MOST_STARTS if table.space.slots <= MOST_TURBINES else 0):
        left = int(_SHARE_OF_STARTS * problem.budget) - problem.evaluations
        if left <= 0 and best.f < math.inf:
            break
        recipe = Recipe(Wake(float(rng.choice(_EXPANSIONS))), rng.uniform(_SOFTEST, _HARDEST))
        x, steps = table.draw(recipe, like), min(_STEPS, left // GRADIENT_COST)
        if problem.has_gradient and steps > 0:
            found = descend(Meter.of(problem), x, _FIRST_STEP_D, steps, stream(rng))
        else:
            found = Found(value(x), x)
        best = min(best, found, key=lambda each: each.f)
    anneal(
        problem, value, best.x, pair_steps(problem.xu - problem.xl, rng, _FIRST_MOVE), _HEAT, rng
    )
