"""The scorer: from power and positions to F, and to the limits' part of G.

A batch, one row, a move and an assessment differ in how they get the power, and in nothing after.
"""

import operator
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from layoutbench.compiled.links import link
from layoutbench.farm.constants import WORST
from layoutbench.farm.layout import ABSENT, Layout, LayoutBatch
from layoutbench.farm.nearness import check_near
from layoutbench.objectives.base import EXAMPLE_FARM, Need, Objective, Offer, Setting, Term
from layoutbench.objectives.farms import Farms
from layoutbench.objectives.limits import Limit, rows_of_limits
from layoutbench.problems.pymoo_rows import Values
from layoutbench.problems.scorer_kernel import FarmArrays, KernelScorer, score_batch
from layoutbench.spaces.base import Counts, LayoutSpace
from layoutbench.spec import Floats, Integers

_NO_TURBINES = LayoutBatch(np.zeros((0, 0, 2)), np.zeros((0, 0), dtype=np.int64))
_NO_POWERS = np.zeros((0, 0))


class Scorer:
    """A problem's objectives and limits on its site. Together they are called its terms.

    Args:
        objectives: What is optimised. Only the first is penalised.
        limits: What must be kept.
        space: The site and the turbines.
        lone_kw: Gives each type's power without wakes, or None if that depends on the place.
        free_kw: Gives the same for our turbines in a layout. Only terms without a kernel ask.
        directions: As in a Setting.

    Attributes:
        terms: The objectives, and then those of the limits.
        signs: For each term, the factor between its natural and its minimised value.
        needs: What any of the terms needs.
        offers: What all of them offer. Under a limit there is no gradient and no bound.

    Raises:
        InputError: If the site or the turbines do not suit one of the terms.
    """

    def __init__(
        self,
        objectives: Sequence[Objective],
        limits: Sequence[Limit],
        space: LayoutSpace,
        lone_kw: Callable[[], Floats | None],
        free_kw: Callable[[Layout], Floats],
        directions: Callable[[], tuple[Floats, Floats] | None] | None = None,
    ) -> None:
        self.space, self._free_kw = space, free_kw
        self._setting = setting = Setting(space.fleet, 0, lone_kw, directions)
        self.objectives = tuple(objective.suited_to(setting) for objective in objectives)
        self.limits = tuple(
            replace(limit, objective=limit.objective.suited_to(setting)) for limit in limits
        )
        self.limit_rows = rows_of_limits(self.limits, len(objectives))
        self.terms = (*self.objectives, *(limit.objective for limit in self.limits))
        self.signs = np.array([-1.0 if term.maximize else 1.0 for term in self.terms])
        self._in_python = [
            n for n, term in enumerate(self.terms) if Offer.KERNEL not in term.offers
        ]
        self.needs = reduce(operator.or_, (term.needs for term in self.terms))
        self.offers = reduce(operator.and_, (term.offers for term in self.terms))
        if limits:
            self.offers &= Offer.KERNEL
        self.needs_turbine_power = Need.TURBINE_POWER in self.needs
        self.needs_direction_power = Need.DIRECTION_POWER in self.needs
        self.direction_count = len(setting.wind_rose()[0]) if self.needs_direction_power else 0
        for term in self.terms:
            if landmarks := term.landmarks:  # each of them must be near
                for point in landmarks.xy[:, None]:
                    check_near(
                        f"{term.label}: the `{landmarks.key}`",
                        point,
                        space.box(),
                        landmarks.farthest_m,
                    )
        self._of_sums = {
            column: Scorer(
                [each for _, each in term.summands], (), space, lone_kw, free_kw, directions
            )
            for column, term in enumerate(self.terms)
            if term.summands
        }
        self._terms_in(setting)  # so that an error is raised now, and not in a run

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_of_thread"}

    def with_limits(self, limits: Sequence[Limit]) -> "Scorer":
        """The same objectives, under these limits alone."""
        lone_kw, directions = self._setting.lone_kw, self._setting.directions
        return Scorer(self.objectives, limits, self.space, lone_kw, self._free_kw, directions)

    def _terms_in(self, setting: Setting) -> list[Term | None]:
        return [term.term(setting) if Offer.KERNEL in term.offers else None for term in self.terms]

    def for_kernels(self, slots: int, needs: Need = Need.TOTALS) -> KernelScorer:
        """A new KernelScorer for farms of up to so many slots, which also meets these `needs`."""
        fixed, needs = self.space.fleet.fixed, needs | self.needs
        room = slots + int(fixed.counted.sum())
        arrays = FarmArrays(
            xy=np.zeros((room, 2)),
            types=np.zeros(room, dtype=np.int64),
            slots=np.zeros(slots, dtype=np.int64),
            turbine_kw=np.zeros(room if Need.TURBINE_POWER in needs else 0),
            direction_kw=np.zeros(self.direction_count),
            own_fixed_xy=fixed.xy[fixed.counted],
            own_fixed_types=fixed.type_index[fixed.counted],
        )
        return KernelScorer(
            terms=link(self._terms_in(replace(self._setting, slots=slots)), EXAMPLE_FARM),
            signs=self.signs,
            penalty=float(self.space.penalty),
            limits=self.limit_rows,
            arrays=arrays if needs else None,
            direction_kw=arrays.direction_kw if self.needs_direction_power else None,
        )

    @cached_property
    def _of_thread(self) -> threading.local:
        return threading.local()

    def _kept_for_kernels(self, slots: int) -> KernelScorer:
        """This thread's KernelScorer, which is made again only when a farm outgrows it."""
        kept = getattr(self._of_thread, "scorer", None)
        if kept is None or (kept.arrays and len(kept.arrays.slots) < slots):
            kept = self._of_thread.scorer = self.for_kernels(slots)
        return kept

    def _score(
        self,
        power_kw: Floats,
        counts: Counts,
        new_turbines: Callable[[], LayoutBatch],
        each_kw: Floats,
        direction_kw: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        """The minimised values (farms, terms), and G. `new_turbines` is called only if it is needed."""
        values = np.empty((len(power_kw), len(self.terms)))
        G = np.empty((len(power_kw), len(self.limit_rows.column)))
        assert direction_kw is not None or not self.needs_direction_power
        if self._in_python:
            self._fill_in_python(
                values, power_kw, counts.by_type, new_turbines, each_kw, direction_kw
            )
        xy, types = new_turbines() if self.needs else _NO_TURBINES
        scorer = self._kept_for_kernels(types.shape[1])
        power_kw = np.ascontiguousarray(power_kw)
        parts_kw = each_kw, _NO_POWERS if direction_kw is None else direction_kw
        score_batch(scorer, scorer.arrays, power_kw, *counts, xy, types, *parts_kw, values, G)
        return values, G

    def _fill_in_python(
        self,
        values: Floats,
        power_kw: Floats,
        by_type: Integers,
        new_turbines: Callable[[], LayoutBatch],
        each_kw: Floats,
        direction_kw: Floats | None,
    ) -> None:
        built = np.flatnonzero(by_type.any(axis=1))

        def layouts() -> list[Layout]:
            xy, types = new_turbines()
            stands, fleet = types != ABSENT, self.space.fleet
            return [fleet.indexed_layout(xy[n, stands[n]], types[n, stands[n]]) for n in built]

        if len(built):
            farms = Farms(
                power_kw[built],
                layouts,
                lambda each: float(self._free_kw(each).sum()),
                self._setting.wind_rose,
                None if direction_kw is None else direction_kw[built],
            )
            for column in self._in_python:
                term = self.terms[column]
                if term.summands:
                    of_terms = self._of_sums[column]._alone(
                        power_kw, by_type, new_turbines, each_kw, direction_kw
                    )
                    of_terms[np.abs(of_terms) >= WORST] = np.nan
                    values[:, column] = of_terms @ [weight for weight, _ in term.summands]
                else:
                    values[built, column] = term.values(farms)

    def _alone(
        self,
        power_kw: Floats,
        by_type: Integers,
        new_turbines: Callable[[], LayoutBatch],
        each_kw: Floats,
        direction_kw: Floats | None,
    ) -> Floats:
        """The natural values (farms, terms), with no penalty for penalised cells."""
        counts = Counts(by_type, np.zeros(len(by_type), dtype=np.int64))
        return self._score(power_kw, counts, new_turbines, each_kw, direction_kw)[0] * self.signs

    def of_rows(
        self,
        X: np.ndarray,
        counts: Counts,
        power_kw: Floats,
        each_kw: Floats | None = None,
        direction_kw: Floats | None = None,
    ) -> Values:
        """F for checked decision vectors, and G of the limits if there are any.

        `each_kw` is the power of each of our turbines as the model gives it. It may be left out
        unless `needs_turbine_power`. So may `direction_kw`, unless `needs_direction_power`.
        """
        ordered_kw = _NO_POWERS
        if self.needs_turbine_power:
            assert each_kw is not None
            ordered_kw = np.ascontiguousarray(self.space.in_slot_order(X, each_kw))
        values, G = self._score(
            power_kw, counts, lambda: self.space.new_turbines(X), ordered_kw, direction_kw
        )
        if not self.limits:
            return {"F": values}
        return {"F": values[:, : len(self.objectives)].copy(), "G": G}

    def of_layout(
        self, layout: Layout, counts: Counts, each_kw: Floats, direction_kw: Floats | None = None
    ) -> Floats:
        """The minimised value of each term, for any layout whose own turbines give these powers."""
        new = LayoutBatch(layout.new_xy[None].copy(), layout.type_index[None, : layout.new].copy())
        power_kw = np.array([each_kw.sum()])
        by_direction = None if direction_kw is None else direction_kw[None].copy()
        return self._score(power_kw, counts, lambda: new, each_kw[None].copy(), by_direction)[0][0]

    def term_values(
        self, layout: Layout, counts: Counts, each_kw: Floats, direction_kw: Floats | None
    ) -> list[float] | None:
        """Each term's own value, in the first objective that is a sum. None if there is none."""
        for column, scorer in self._of_sums.items():
            if column < len(self.objectives) and layout.new:
                unpenalised = Counts(counts.by_type, np.zeros(1, dtype=np.int64))
                values = scorer.of_layout(layout, unpenalised, each_kw, direction_kw)
                return (values * scorer.signs).tolist()
        return None

    def of_totals(self, power_kw: Floats, counts: Counts) -> Floats:
        """F for farms that are known only by their power and counts, where a bound is offered."""
        assert not (self.needs or self._in_python)
        return self._score(power_kw, counts, lambda: _NO_TURBINES, _NO_POWERS)[0]

    def repeated(self, power_kw: Floats, counts: Counts, F: Floats) -> Callable[[], None]:
        """`of_totals` into F, as a function for arrays that are changed in place."""
        G = np.zeros((len(F), 0))
        return score_batch.bound(
            self.for_kernels(0),
            None,
            power_kw,
            *counts,
            *_NO_TURBINES,
            _NO_POWERS,
            _NO_POWERS,
            F,
            G,
        )

    def slope(self, by_type: Integers) -> Callable[[float], float]:
        """The derivative of the first natural value by the power, where a gradient is offered."""
        return self.objectives[0].slope(self._setting, by_type)
