"""An algorithm as a function."""

import numpy as np

import layoutbench as lb


@lb.register_algorithm("hill-climber", continuous=False, multi_objective=False)
def hill_climber(problem, rng, neighbours=20):
    """Flip one bit in each of some copies, and go on from the best."""
    best, best_f = problem.sample(1, rng)[0], np.inf
    while True:
        X = np.tile(best, (neighbours, 1))
        X[np.arange(neighbours), rng.integers(problem.n_var, size=neighbours)] ^= True
        X = problem.repair(X, rng)
        f = problem.evaluate(X, return_values_of=["F"])[:, 0]
        if f.min() <= best_f:
            best, best_f = X[f.argmin()], f.min()
