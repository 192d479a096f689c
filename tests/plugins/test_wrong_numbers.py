"""A plugin's mistake gives an error or a warning, and never a wrong number in silence."""

import math

import numpy as np
import pytest
from pymoo.constraints.as_penalty import ConstraintsAsPenalty

import layoutbench as lb
from layoutbench.corrections import correction_of_pair
from layoutbench.errors import WARNING, InputError
from layoutbench.problems.pymoo_rows import measure
from layoutbench.study.check import check_file
from layoutbench.study.verify import verify

TWO = [[100, 100], [100, 1900]]
HELPER = "import numba\n\n@numba.njit\ndef nth(values, n):\n    return values[n]\n"
WAYS_TO_A_HELPER = {
    "module": ("import tools", "tools.nth"),
    "package": ("import kit.tools", "kit.tools.nth"),
    "name": ("from tools import nth", "nth"),
    "closure": (
        "import numba, tools\nnth = (lambda f: numba.njit(lambda v, n: f(v, n)))(tools.nth)",
        "nth",
    ),
    "inner function": ("import tools", "(lambda v, n: tools.nth(v, n))"),
}


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS_TO_A_HELPER)
def test_a_helpers_indexes_are_checked_however_it_is_reached(write, way):
    imports, call = WAYS_TO_A_HELPER[way]
    for name in ("tools", "kit/tools", "kit/__init__"):
        write(f"problems/{name}.py", HELPER)
    body = f"def nth_power(xy, power_kw, n=0):\n    return {call}(power_kw, n)"
    write("problems/mine.py", f"{imports}\n@lb.register_objective('nth', compiled=True)\n{body}")
    assert lb.evaluate("mosetti-a", TWO, objective="nth")["objective"] > 400
    with pytest.raises(InputError, match="as an index beyond an array does"):
        lb.evaluate("mosetti-a", TWO, objective={"name": "nth", "n": 2})


@pytest.mark.parametrize("problem", ["mosetti-a", "iea37-16"])
def test_a_wake_that_is_not_finite_somewhere_is_named(problem):
    @lb.register_wake("rooted")
    def rooted(downwind_m, crosswind_m, ct, diameter_m):
        if 380 < downwind_m < 420:
            return math.sqrt(-ct)
        return 0.1 if crosswind_m < diameter_m else 0.0

    with pytest.raises(InputError, match="'rooted' raises an error or gives no finite number"):
        lb.evaluate(problem, [[100, 100], [100, 500]], wake="rooted")


@pytest.fixture
def undefined_when_full():
    @lb.register_objective("undefined")
    def undefined(farms, most=47):
        return np.where(farms.turbines > most, np.nan, farms.power_kw)


@pytest.mark.usefixtures("computed", "undefined_when_full")
def test_a_run_with_no_finite_value_counts_in_no_mean_and_is_named():
    problem = {"name": "p", "use": "mosetti-a", "objective": "undefined"}
    keys = {"problems": [problem], "algorithms": ["random"], "runs": 8, "budget": 2, "brief": True}
    result = lb.run_study(keys, out="out")
    runs = result.runs
    lacking = runs["turbines"] > 47
    assert 0 < lacking.sum() < 8
    assert runs["objective"][lacking].isna().all() and not runs["feasible"][lacking].any()
    assert runs["objective"][~lacking].tolist() == pytest.approx(
        runs["power_kw"][~lacking].tolist()
    )
    assert result.traces["objective"].between(0, 1e5).all()
    page = result.report.read_text(encoding="utf-8")
    assert f"{lacking.sum()} of 8 runs found no finite value" in page
    assert not verify("out", replay=8).faults


@pytest.mark.usefixtures("undefined_when_full")
def test_a_front_has_no_point_without_a_value():
    keys = {"objective": [{"name": "undefined", "most": 30}, {"name": "power"}]}
    keys["scaling"] = {"best": [5e4, 5e4], "worst": [0, 0]}
    front = lb.solve("mosetti-a", algorithm="random", budget=50, **keys)["front"]
    assert max(each["turbines"] for each in front) <= 30


def few_east(base, keeps_rules):
    class FewEast(base):
        def __init__(self, *args):
            super().__init__(*args)
            self.n_ieq_constr = 1 + (self.n_ieq_constr if keeps_rules else 0)

        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out, *args, **kwargs)
            inherited = [out["G"]] if keeps_rules and out.get("G") is not None else []
            east = [(self.decode(x)[:, 0] > 1000).sum() for x in X]
            out["G"] = np.column_stack([*inherited, np.subtract(east, 3)])

    return FewEast


SITES = [(lb.ContinuousProblem, "iea37-16"), (lb.GridProblem, "mosetti-a")]
CABLE = [{"name": "cable", "max": 50}]


@pytest.mark.parametrize(("base", "use"), SITES)
def test_a_class_that_drops_the_sites_rules_is_told_so(caplog, base, use):
    lb.register_problem("keeps", use=use)(few_east(base, True))
    lb.register_problem("drops", use=use)(few_east(base, False))
    kept = lb.solve("keeps", turbines=4, limits=CABLE, algorithm="random", budget=9)
    assert kept["feasible"] and "warnings" not in kept and WARNING not in caplog.text
    found = lb.solve("drops", turbines=4, algorithm="random", budget=9)
    assert "FewEast leaves the site's rules out of G" in found["warnings"][0]
    with pytest.raises(InputError, match=r"1 of them for the limits.*n_ieq_constr \+= 1"):
        lb.get_problem("drops", turbines=4, limits=CABLE)


def test_a_class_on_a_grid_without_rules_may_replace_g(caplog):
    lb.register_problem("drops", use="mosetti-a")(few_east(lb.GridProblem, False))
    assert lb.solve("drops", algorithm="random", budget=9)["turbines"] and not caplog.text


@pytest.mark.parametrize(("base", "use"), SITES)
def test_a_class_that_adds_variables_is_refused(base, use):
    @lb.register_problem("taller", use=use)
    class Taller(base):
        def __init__(self, *args):
            super().__init__(*args)
            self.n_var += 1
            self.xl, self.xu = np.append(self.xl, 0), np.append(self.xu, 1)

    with pytest.raises(InputError, match="cannot add or remove any"):
        lb.get_problem("taller")


def test_check_tells_each_plugin_apart(write):
    write("algorithms/broken.py", "@lb.register_algorithm('broken')\ndef (")
    path = write(
        "problems/mine.py",
        """
        @lb.register_objective("needy")
        def needy(farms, price):
            return price * farms.power_kw

        @lb.register_problem("drops", use="iea37-16")
        class Drops(lb.ContinuousProblem):
            def _evaluate(self, X, out, *args, **kwargs):
                super()._evaluate(X, out, *args, **kwargs)
                out["G"] = np.zeros((len(X), 2))

        @lb.register_objective("sound")
        def sound(farms):
            return farms.power_kw
        """,
    )
    findings = check_file(path)
    failed = [(each.subject, each.check) for each in findings if not each.passed]
    assert failed == [("objective needy", "loading"), ("problem drops", "rules")]
    assert sum(each.subject == "objective sound" for each in findings) >= 3


def test_a_wrapper_of_pymoo_is_not_skipped():
    problem = lb.get_problem("iea37-16")
    crowded = problem.encode([[10.0 * n, 0] for n in range(16)])[None]
    F, violation = measure(problem, crowded)
    wrapped = ConstraintsAsPenalty(problem, penalty=2.0)
    assert wrapped.has_own_evaluation and not problem.has_own_evaluation
    assert np.ravel(measure(wrapped, crowded)[0]) == pytest.approx(F[0] + 2 * violation)
    assert "wrapper" in correction_of_pair(wrapped, "", False, False)
