"""Describing problems and algorithms for the store."""

from pymoo.core.problem import Problem

from layoutbench.catalog.best import known_best
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.entries import Catalog
from layoutbench.objectives.indicators import hypervolume
from layoutbench.problems.base import LayoutProblem
from layoutbench.problems.scaling import scaling_of
from layoutbench.spec import Floats
from layoutbench.study.records import AlgorithmInfo, Measure, ProblemInfo
from layoutbench.study.sweeps import Member


def problem_info(
    problem: Problem, budget: int, seconds: float | None, catalog: Catalog
) -> ProblemInfo:
    """What the store keeps of a problem. `problem` is what its definition built."""
    if isinstance(problem, LayoutProblem):
        objectives = [
            Measure(label=each.label, unit=each.unit, maximize=each.maximize)
            for each in problem.objectives
        ]
    else:
        objectives = [Measure(label=f"f{n + 1}", maximize=False) for n in range(problem.n_obj)]
    best = known_best(problem, catalog)
    scaling = scaling_of(problem) if problem.n_obj > 1 else None
    definition = problem.definition
    assert isinstance(definition, ProblemDefinition)

    def one_number(values: Floats) -> float:
        return hypervolume(values, scaling) if scaling else float(values[0, 0])

    return ProblemInfo(
        name=definition.name,
        fingerprint=definition.fingerprint,
        budget=budget,
        budget_seconds=seconds,
        definition=definition.to_dict(),
        objectives=objectives,
        bound=None if best.bound is None else one_number(best.bound),
        bound_method=best.bound_method,
        best_known=one_number(best.values) if best.layouts else None,
        proven=best.proven,
        scaling=(scaling[0].tolist(), scaling[1].tolist()) if scaling else None,
        best_front=best.values.tolist() if scaling else [],
    )


def algorithm_info(member: Member) -> AlgorithmInfo:
    definition = member.definition
    settings = definition.settings()  # it refuses an unknown option
    return AlgorithmInfo(
        name=definition.name,
        fingerprint=definition.fingerprint,
        definition=definition.to_dict(),
        settings=settings,
        family=member.family,
        varied=None if member.varied is None else dict(member.varied),
    )
