"""The box to which a problem's fronts are scaled. It is fixed for each problem."""

import numpy as np
from pymoo.core.problem import Problem

from layoutbench.errors import InputError
from layoutbench.farm.constants import TIE, WORST
from layoutbench.objectives.base import Offer
from layoutbench.objectives.indicators import Scaling
from layoutbench.problems.base import LayoutProblem
from layoutbench.problems.grid import GridProblem
from layoutbench.problems.pymoo_rows import measure
from layoutbench.problems.running import uncounted
from layoutbench.spaces.base import Counts
from layoutbench.spaces.probes import probe_families
from layoutbench.spec import Floats


def scaling_of(problem: Problem) -> Scaling:
    """The box that fronts are scaled to. Its worst corner is the hypervolume's reference point.

    Unless the problem states it, it is derived from the problem alone and never from a run, so it
    stays as it is when a study grows.

    Raises:
        InputError: If it is not stated, and the problem is no wind farm layout.
    """
    if getattr(problem, "scaling", None) is not None:
        best, worst = np.array(problem.scaling, dtype=float)
        return best, worst
    if not isinstance(problem, LayoutProblem):
        raise _not_derived(problem)
    if problem._derived_scaling is None:
        with uncounted():
            values = _wake_free_values(problem)
            box = None if values is None else _box_of_counts(problem, values)
            problem._derived_scaling = box or _box_of_probes(problem)
    best, worst = problem._derived_scaling
    return best.copy(), worst.copy()


def _not_derived(problem: Problem) -> InputError:
    return InputError(
        f"{problem.name()} has several objectives, so indicators need its scale. Add scaling ="
        " { best = [...], worst = [...] } to its entry, or a `scaling` attribute (best,"
        " worst) to its class"
    )


def _box_of_probes(problem: LayoutProblem) -> Scaling:
    """The range of the objectives over layouts that are spread, clustered and random.

    Some are also scored without wakes. A search does better than any of them, so the range is
    widened by a half at its best end, and by a quarter at its worst. Limits are left aside.
    """
    space = problem.space
    scored = []
    for family in probe_families(space):
        scored.append(measure(problem, np.array([space.vector(layout) for layout in family]))[0])
        if not (problem.has_own_evaluation or problem.farm_scorer.needs_direction_power):
            for layout in family[:2]:
                counts, free_kw = problem._counts(layout), problem._free_power_kw(layout)
                values = problem.farm_scorer.of_layout(layout, counts, free_kw)
                scored.append(values[None, : problem.n_obj])
    F = np.vstack(scored)
    F = F[(np.abs(F) < WORST).all(axis=1)]
    if not len(F):
        raise _not_derived(problem)
    low, high = F.min(axis=0), F.max(axis=0)
    span = np.where(high - low > TIE * np.abs(high), high - low, np.maximum(np.abs(high), 1.0))
    # Round figures do not depend on a machine's last digits.
    step = 10 ** (np.floor(np.log10(span) + 1e-6) - 1)
    best = np.floor((low - span / 2) / step + 1e-6) * step
    worst = np.ceil((high + span / 4) / step - 1e-6) * step
    best = np.maximum(
        best, [-np.inf if each.maximize else each.lowest for each in problem.objectives]
    )
    return best * problem.signs + 0.0, worst * problem.signs + 0.0


def _box_of_counts(problem: LayoutProblem, values: Floats) -> Scaling | None:
    """The box that holds every count of turbines of every type, at no power and without wakes.

    Its side for cost ends one turbine beyond the fullest farm, so that this farm counts too. A
    maximised objective is worst at 0. So there is no such box if no farm passes that, as when all
    lose money.
    """
    maximised = problem.signs < 0
    if (values[..., ~maximised] < 0).any():  # as a sum may be, whose best is then not 0
        return None
    best = np.where(maximised, values[:, :-1].max(axis=(0, 1)), 0.0)
    worst = np.where(maximised, 0.0, values.max(axis=(0, 1)))
    return None if (best == worst).any() or (best[maximised] < 0).any() else (best, worst)


def _wake_free_values(problem: LayoutProblem) -> Floats | None:
    """The objectives without wakes, (types to choose, allowed counts and one more, objectives).

    None if the count and the type are both given, or if the model or an objective does not tell.
    """
    space, fleet = problem.space, problem.fleet
    scorer = problem.farm_scorer.with_limits([])
    if problem.has_own_evaluation or Offer.BOUND not in scorer.offers:
        return None
    if space.turbines is not None and not space.chooses_types:
        return None
    if isinstance(problem, GridProblem):
        by_place = problem.grid_model.most_power_kw()
        if by_place is None:
            return None
        by_cell = by_place.reshape(len(fleet.choices), -1)[:, problem.space.allowed_cells]
        each_kw = np.sort(by_cell, axis=1)[:, ::-1][:, : space.most_turbines]
    elif problem.farm.lone_kw is not None:
        each_kw = np.repeat(problem.farm.lone_kw[fleet.choices, None], space.most_turbines, axis=1)
    else:
        return None
    fixed_kw = (
        problem.farm.free_power_kw(fleet.fixed)[fleet.fixed.counted].sum()
        if len(fleet.fixed)
        else 0.0
    )
    turbines = np.arange(1, space.most_turbines + 2)
    values = []
    for index, own_kw in zip(fleet.choices, each_kw, strict=True):
        by_type = np.outer(turbines, np.arange(len(fleet.types)) == index)
        power_kw = fixed_kw + np.cumsum(np.append(own_kw, own_kw[-1]))
        values.append(scorer.of_totals(power_kw, Counts(by_type, 0 * turbines)) * problem.signs)
    return np.array(values)[:, space.fewest_turbines - 1 :]


def signs_of(problem: Problem) -> Floats:
    """F times these is in natural units. A plain pymoo problem's F is its natural unit."""
    return problem.signs if isinstance(problem, LayoutProblem) else np.ones(problem.n_obj)
