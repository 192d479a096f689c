"""A problem as a subclass: a catalogue entry with one more constraint."""

import numpy as np

import layoutbench as lb


@lb.register_problem("quiet-corner", use="mosetti-a")
class QuietCorner(lb.GridProblem):
    """At most three turbines within 700 m of a house in the south-west corner."""

    def __init__(self, *args):
        super().__init__(*args)
        self.n_ieq_constr += 1

    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(X, out, *args, **kwargs)
        near = np.array([(np.hypot(*self.decode(x).T) < 700).sum() for x in X])
        inherited = [] if out.get("G") is None else [out["G"]]  # a fixed count or forbidden cells
        out["G"] = np.column_stack([*inherited, near - 3])  # at most 0 where a constraint holds
