"""The base class of grid and continuous problems, with pymoo's interface and our own."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from layoutbench.errors import InputError
from layoutbench.farm.layout import Fleet, Layout, LayoutBatch
from layoutbench.farm.site import Site
from layoutbench.models.base import Effort, FarmModel
from layoutbench.objectives.base import Objective, Offer
from layoutbench.objectives.limits import Limit
from layoutbench.problems.assessment import Assessment, assessment_of, with_search_values
from layoutbench.problems.facts import Facts, RecordedFacts
from layoutbench.problems.pymoo_rows import (
    DirectProblem,
    Values,
    check_given,
    measure,
    pymoo_values,
    violation_of,
    with_placeholders,
)
from layoutbench.problems.run_meter import RunMeter
from layoutbench.problems.running import current_meter, uncounted
from layoutbench.problems.scorer import Scorer
from layoutbench.problems.trials import Trials
from layoutbench.problems.walk import Walk, start_walk
from layoutbench.spaces.base import Counts, LayoutSpace, space_of
from layoutbench.spec import Floats


def evaluating_modules(problem: Problem) -> tuple[str, ...]:
    """The modules whose code replaces the usual evaluation, such as that of a wrapper of pymoo's."""
    kind: Any = problem.__class__  # mypy takes a class for unhashable
    return _evaluating_modules(kind)


@lru_cache(maxsize=64)
def _evaluating_modules(kind: type) -> tuple[str, ...]:
    modules = (getattr(kind, name).__module__ for name in ("evaluate", "do", "_evaluate"))
    usual = ("layoutbench.problems.", Problem.__module__)
    return tuple(module for module in modules if not module.startswith(usual))


class Definition(Protocol):
    """What a problem needs to know of the catalogue entry that it was built from."""

    name: str
    site: Site | None

    @property
    def fingerprint(self) -> str: ...

    def plugins(self) -> Sequence[object]: ...


class LayoutProblem(DirectProblem):
    """A space, a farm model and one or more objectives.

    A subclass may override `_evaluate`, to change F or to add to G.

    Attributes:
        scaling: The best and the worst value of each objective, in natural units, by which
            indicators scale fronts. If it is None, they derive it.
        definition: The catalogue entry that the problem was built from, if any.
        dropped_rules: A warning, if a subclass leaves the site's rules out of G.
        farm_scorer: Turns the model's power into F. Its limits' columns of G follow those of the
            site's rules.
    """

    space: LayoutSpace
    farm: FarmModel
    farm_scorer: Scorer
    objectives: tuple[Objective, ...]
    scaling: tuple[Floats, Floats] | None = None
    definition: Definition | None = None
    dropped_rules: str = ""
    _derived_scaling: tuple[Floats, Floats] | None = None

    def __init__(
        self, farm: FarmModel, space: LayoutSpace, objectives: Sequence[Objective]
    ) -> None:
        super().__init__(
            n_var=space.n_var,
            n_obj=len(objectives),
            n_ieq_constr=space.n_constraints,
            xl=space.lower,
            xu=space.upper,
            vtype=bool if space.binary else float,
        )
        self.farm, self.space = farm, space
        self.farm_scorer = Scorer(
            objectives, (), space, self._lone_kw, self._free_power_kw, farm.power_directions
        )
        self.objectives = self.farm_scorer.objectives

    def impose_limits(self, limits: Sequence[Limit]) -> None:
        """Add a column to G for each bound. A subclass's constructor need not know of them."""
        self.farm_scorer = self.farm_scorer.with_limits([*self.farm_scorer.limits, *limits])
        self.n_ieq_constr += sum(len(limit.ends) for limit in limits)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Copies share what never changes, so that pymoo's history does not repeat it."""
        for shared in (self.definition, self.objectives):
            memo[id(shared)] = shared
        twin = memo[id(self)] = type(self).__new__(type(self))
        state: Any = self.__getstate__()
        twin.__dict__.update(copy.deepcopy(state, memo))
        return twin

    def name(self) -> str:
        return self.definition.name if self.definition else type(self).__name__

    @property
    def fleet(self) -> Fleet:
        return self.farm.fleet

    @property
    def turbines(self) -> int | None:
        """The number of new turbines, or None if it is free."""
        return self.space.turbines

    @property
    def signs(self) -> Floats:
        """F times these is in natural units, and the other way round."""
        return np.array([-1.0 if objective.maximize else 1.0 for objective in self.objectives])

    # Decision vectors

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """`count` random feasible decision vectors, (count, n_var).

        Raises:
            InputError: If the site is too small for its turbines.
        """
        return space_of(self).sample(count, rng)

    def repair(self, X: ArrayLike, rng: np.random.Generator | None = None) -> np.ndarray:
        """A feasible copy of X, which is one decision vector or many.

        Without `rng`, the random choices depend on X alone.

        Raises:
            InputError: If X has the wrong shape or holds values that are not allowed.
        """
        return space_of(self).repair(X, rng)

    def decode(self, x: ArrayLike) -> Floats:
        """The coordinates of one decision vector's new turbines, (turbines, 2)."""
        return self.space.layout(x).new_xy

    def decode_types(self, x: ArrayLike) -> list[str]:
        """The name of each new turbine's type, in the order of `decode`."""
        return self.space.layout(x).new_types

    def encode(self, xy: ArrayLike, turbine_types: Sequence[str] | None = None) -> np.ndarray:
        """The decision vector of new turbines at these (turbines, 2) coordinates.

        Raises:
            InputError: If no decision vector stands for them, as when they are off the grid.
        """
        return self.space.vector(self.fleet.layout(xy, turbine_types))

    # What an algorithm may use beside `evaluate`

    @property
    def facts(self) -> Facts:
        """The site and the wind rose."""
        directions_deg, frequency = self.farm.directions() or (None, None)
        facts = Facts(
            diameter_m=self.farm.diameter_m,
            directions_deg=directions_deg,
            frequency=frequency,
            fixed=self.fleet.fixed.xy.copy(),
            types=self.fleet.choose,
            **self._site_facts(),
        )
        meter = current_meter()
        return RecordedFacts(facts, meter.note_use) if meter else facts

    def _site_facts(self) -> dict[str, Any]:
        raise NotImplementedError

    def walk(self, x: ArrayLike) -> Walk:
        """Start from a feasible decision vector, to try moves of one turbine at a time.

        Raises:
            InputError: If x breaks a rule of the site.
        """
        meter = current_meter()
        return start_walk(self.new_trials(meter and meter.meter_for(self)), space_of(self), x)

    @property
    def has_gradient(self) -> bool:
        """Whether `value_and_gradient` can be called."""
        return False

    # Scoring

    @property
    def has_own_evaluation(self) -> bool:
        """Whether a subclass may make F and G differ from what the model and the objectives give."""
        return bool(evaluating_modules(self))

    @property
    def _may_bypass_evaluate(self) -> bool:
        return not self.has_own_evaluation and self.callback is None

    def new_trials(self, meter: RunMeter | None) -> Trials:
        """The scorer of single moves, which is incremental unless the full evaluator is needed."""
        raise NotImplementedError

    def warnings(self) -> list[str]:
        """Those on its class and its farm model, which its definition alone does not show."""
        return [self.dropped_rules] * bool(self.dropped_rules) + self.farm.warnings()

    def effort(self) -> Effort:
        return self.farm.effort(self.turbines or self.space.most_turbines / 2, self.space.binary)

    def evaluate(self, X: ArrayLike, *args: Any, **kwargs: Any) -> Any:
        """pymoo's `evaluate`. `return_values_of` may also name "turbine_kw".

        Raises:
            InputError: If X is not valid, or an unknown value is asked for.
        """
        if meter := current_meter():  # an algorithm has built this problem for itself
            return meter.meter_for(self).view.evaluate(X, *args, **kwargs)
        rows = self.space.check(X)
        values = super().evaluate(rows if np.ndim(X) == 2 else rows[0], *args, **kwargs)
        self.farm.check_results()
        return values

    def _format_dict(self, out: Values, N: int, return_values_of: Sequence[str]) -> Values:
        check_given(out, return_values_of)
        return super()._format_dict(out, N, return_values_of)

    def _score_rows(self, X: np.ndarray, extra: Sequence[str] = ()) -> tuple[Values, Floats]:
        if meter := current_meter():
            return meter.meter_for(self).evaluate(X, extra)
        if self._may_bypass_evaluate:
            out: dict[str, Any] = dict.fromkeys(extra) if extra else {}
            self._evaluate(X, out)
            if extra:
                check_given(out, extra)
        else:
            out = pymoo_values(self, X, extra)
        return out, violation_of(out)

    def _lone_kw(self) -> Floats | None:
        return self.farm.lone_kw

    def _waked_power_kw(self, layout: Layout) -> Floats:
        """The mean power of each of our turbines."""
        return self.farm.turbine_power_kw(layout)[layout.counted]

    def _free_power_kw(self, layout: Layout) -> Floats:
        """The mean power of each of our turbines without wakes."""
        return self.farm.free_power_kw(layout)[layout.counted]

    def _direction_kw(self, layout: Layout) -> Floats | None:
        """Each direction's part of our turbines' mean power, if the scorer needs it."""
        if not self.farm_scorer.needs_direction_power:
            return None
        return self.farm.power_by_direction(LayoutBatch.of(layout)).direction_kw[0]

    def _counts(self, layout: Layout) -> Counts:
        by_type = np.bincount(layout.type_index[: layout.new], minlength=len(self.fleet.types))
        return Counts(by_type[None], np.zeros(1, dtype=np.int64))

    def assess(self, xy: ArrayLike, turbine_types: Sequence[str] | None = None) -> Assessment:
        """Score new turbines at any coordinates, feasible or not, and say which rules they break.

        Args:
            xy: The coordinates, (turbines, 2).
            turbine_types: The name of each turbine's type. By default all have the first type that
                may be chosen.

        Returns:
            The keys of `layoutbench.evaluate`, as attributes.

        Raises:
            InputError: If a type is unknown, or a turbine stands where the model has no data.
        """
        layout = self.fleet.layout(xy, turbine_types)
        space = self.space
        space_of(self)  # it refuses bounds that a subclass has narrowed
        try:
            # A subclass's own `encode` may know nothing of types.
            x = space.check(
                self.encode(layout.new_xy) if turbine_types is None else space.vector(layout)
            )
        except InputError:
            x = None
        if meter := current_meter():
            meter.meter_for(self).charge_assessment(x)
        with uncounted():
            return self._assess(layout, x)

    def assess_layout(self, layout: Layout) -> Assessment:
        """`assess` for the new turbines of a layout."""
        return self.assess(layout.new_xy, layout.new_types if len(self.fleet.types) > 1 else None)

    def assess_vector(self, x: ArrayLike) -> Assessment:
        """`assess` for a decision vector."""
        return self.assess(
            self.decode(x), self.decode_types(x) if self.space.chooses_types else None
        )

    def _assess(self, layout: Layout, x: np.ndarray | None) -> Assessment:
        self.farm.check_points(layout.new_xy, "turbine")
        waked_kw, free_kw = self._waked_power_kw(layout), self._free_power_kw(layout)
        self.farm.check_results()
        counts, direction_kw = self._counts(layout), self._direction_kw(layout)
        found = assessment_of(self.farm_scorer, layout, counts, waked_kw, free_kw, direction_kw)
        subclass = type(self).__name__ if self.has_own_evaluation else None
        if subclass and x is None:
            caveat = (
                f"No decision vector stands for this layout, so {subclass}'s own evaluation was not"
                " applied. Every figure, the objective too, is the farm model's alone."
            )
            return replace(found, caveat=caveat)
        if x is not None and (subclass or Offer.KERNEL in self.farm_scorer.offers):
            F, violation = measure(self, x)
            natural = with_placeholders(F[0]) * self.signs
            return with_search_values(found, self.farm_scorer, natural, violation[0], subclass)
        return found


def offers_of(problem: Problem) -> Offer:
    """What all of a problem's objectives offer. It is nothing if its F may come from elsewhere."""
    if isinstance(problem, LayoutProblem) and not problem.has_own_evaluation:
        return problem.farm_scorer.offers
    return Offer.NOTHING
