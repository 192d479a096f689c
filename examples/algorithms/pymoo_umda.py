"""An algorithm as a pymoo Algorithm."""

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population

import layoutbench as lb


@lb.register_algorithm("umda", continuous=False, multi_objective=False)
class UMDA(Algorithm):
    """Draw each cell with the frequency that it has in the better half."""

    def __init__(self, pop_size=100, **kwargs):
        super().__init__(**kwargs)
        self.pop_size = pop_size

    def _initialize_infill(self):
        return Population.new(X=self.problem.sample(self.pop_size, self.random_state))

    def _infill(self):
        better = self.pop[np.argsort(self.pop.get("F")[:, 0])[: self.pop_size // 2]]
        frequency = better.get("X").mean(axis=0).clip(0.02, 0.98)
        X = self.random_state.random((self.pop_size, self.problem.n_var)) < frequency
        return Population.new(X=self.problem.repair(X, self.random_state))

    def _advance(self, infills=None, **kwargs):
        self.pop = infills
