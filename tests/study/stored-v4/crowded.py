import layoutbench as lb


@lb.register_problem("crowded", use="iea37-16")
class Crowded(lb.ContinuousProblem):
    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(X, out, *args, **kwargs)
        out["G"] = 0 * out["G"]
