"""`lattice`: the best layout whose turbines all stand on one lattice."""

import bisect
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from layoutbench.algorithms.lattice.shapes import Shapes
from layoutbench.algorithms.lattice.thinning import Thinning
from layoutbench.algorithms.self_evaluating import SelfEvaluatingAlgorithm
from layoutbench.errors import InputError
from layoutbench.metering.metered import MeteredProblem
from layoutbench.problems.pymoo_rows import TURBINE_KW, fitness, values
from layoutbench.spaces.base import Space
from layoutbench.spaces.continuous import ContinuousSpace
from layoutbench.spaces.lattice import Cutter, Lattice
from layoutbench.spec import Floats

EXPLORING = 0.2  # the share of its evaluations that a search spends on random lattices
_RECOMBINING = 0.375  # the share of the rest that goes to new steps for the best ones
_TIGHTEST = 0.3  # with a free count, the share of the random lattices that are hexagonal and tight
_TYPICAL_RANK = 15  # of a lattice that gets a new step
_MOST_TUNED = 32
_LAST_ROUNDS = 3  # of tuning, in which changes are small
_THINNING_STEPS = 10
_MOST_POINTS = 200
_PATIENCE = 2_000  # lattices in a row that do not fit the site, after which the search gives up


def suits_lattices(space: Space) -> bool:
    """Whether they are worth drawing. Far-flung parcels would need too many points for each turbine."""
    if not isinstance(space, ContinuousSpace) or space.slots <= 3:
        return False
    return math.pi * space.region.radius_m**2 < _MOST_POINTS * space.free_area_m2


class Candidate(NamedTuple):
    """A lattice that has been evaluated.

    Attributes:
        promise: Its fitness, or the better one that is expected without its weakest turbines.
        surplus: How many turbines it must lose for that.
    """

    promise: float
    surplus: int
    lattice: Lattice
    xy: Floats
    turbine_kw: Floats | None


class LatticeSearch:
    """Run through the generators `explore` and `refine`, and then take a `thinned` candidate.

    Args:
        problem: A problem off the grid, with one objective.
        rng: The source of random numbers.
        overhangs: Whether points just outside the site may move onto its edge, and so off the lattice.

    Attributes:
        found: The best candidates so far, the best first.
    """

    def __init__(self, problem: MeteredProblem, rng: np.random.Generator, overhangs: bool) -> None:
        space = problem.space
        assert isinstance(space, ContinuousSpace)
        self._problem, self._space, self._rng = problem, space, rng
        self._cutter = Cutter(space)
        self._shapes = Shapes(self._cutter.least_m, len(space.fleet.choices), overhangs, rng)
        self._thinning = Thinning.for_problem(problem)
        self._misfits = 0
        self.found: list[Candidate] = []

    def _vector(self, lattice: Lattice, xy: Floats) -> Floats:
        fleet = self._space.fleet
        types = np.full(len(xy), fleet.choices[lattice.choice])
        return self._space.vector(fleet.indexed_layout(xy, types))

    def _evaluated(self, lattice: Lattice, xy: Floats) -> Candidate:
        x = self._vector(lattice, xy)
        out, violation = values(self._problem, x[None], [TURBINE_KW] if self._thinning else [])
        f = float(fitness(out["F"], violation)[0])
        if not self._thinning or violation[0] > 0:
            return Candidate(f, 0, lattice, xy, None)
        turbine_kw = out[TURBINE_KW][0, : len(xy)].copy()
        gain, surplus = self._thinning.best_cut(turbine_kw, lattice.choice)
        return Candidate(f - gain, surplus, lattice, xy, turbine_kw)

    def _tried(self, lattice: Lattice) -> Candidate | None:
        """None, at no cost, if the lattice does not fit the site."""
        cut = self._cutter.cut(lattice)
        self._misfits = 0 if cut else self._misfits + 1
        return self._evaluated(*cut) if cut else None

    def _until(self, end: int) -> Iterator[int]:
        """Count up until so many evaluations are spent in all."""
        number = 0
        while self._problem.evaluations < end and self._misfits < _PATIENCE:
            yield number
            number += 1

    def _add(self, lattice: Lattice) -> None:
        if candidate := self._tried(lattice):
            bisect.insort(self.found, candidate, key=lambda each: each.promise)
            del self.found[20 * _TYPICAL_RANK :]

    def explore(self, evaluations: int) -> Iterator[None]:
        """Draw lattices at random. With a free count, the first go round all the tightest ones."""
        space, shapes = self._space, self._shapes
        tightest = 0 if space.turbines else int(_TIGHTEST * evaluations)
        widest_m = float(space.even_spacing_m(space.turbines or 4))
        for number in self._until(self._problem.evaluations + evaluations):
            if number < tightest or self._misfits > _PATIENCE / 2:
                turn = (number + self._rng.random()) / max(tightest, 1)
                self._add(shapes.tightest(turn))
            elif space.turbines:
                self._add(shapes.even(widest_m))
            else:
                self._add(shapes.random(widest_m))
            if number % 100 == 99:
                yield

    def refine(self, evaluations: int) -> Iterator[None]:
        """Give the best lattices new steps. Then tune them in rounds, each with half as many."""
        if not self.found:
            return
        end = self._problem.evaluations + evaluations
        for number in self._until(end - int((1 - _RECOMBINING) * evaluations)):
            rank = int(self._rng.exponential(_TYPICAL_RANK)) % len(self.found)
            self._add(self._shapes.with_new_step(self.found[rank].lattice))
            if number % 100 == 99:
                yield
        if self._thinning:
            end -= min(_THINNING_STEPS, evaluations // 10)
        rounds = min(_MOST_TUNED, max(1, evaluations // 40)).bit_length()
        for left in range(rounds, 0, -1):
            self._keep_distinct()
            if self._problem.evaluations < end:
                self.thinned(self.found[0], steps=1)  # so that a run which ends early has it too
            share = (end - self._problem.evaluations) // left
            self._tune(2 ** (left - 1), share, is_last=left <= _LAST_ROUNDS)
            yield

    def _keep_distinct(self) -> None:
        """Keep the best candidates of which none is like a better one."""
        distinct: list[Candidate] = []
        for each in self.found:
            if not any(each.lattice.is_like(other.lattice) for other in distinct):
                distinct.append(each)
                if len(distinct) == _MOST_TUNED:
                    break
        self.found = distinct

    def _tune(self, count: int, evaluations: int, is_last: bool) -> None:
        shapes, count = self._shapes, min(count, len(self.found))
        for number in self._until(self._problem.evaluations + evaluations):
            held = self.found[number % count]
            if self._rng.random() < (0.4 if is_last else 0.2):
                changed = self._tried(shapes.shifted(held.lattice))
            else:
                changed = self._tried(shapes.perturbed(held.lattice, 0.03 if is_last else 0.3))
            if changed and changed.promise < held.promise:
                self.found[number % count] = changed
        self.found.sort(key=lambda each: each.promise)

    def thinned(self, candidate: Candidate, steps: int = _THINNING_STEPS) -> Floats:
        """The decision vector of a candidate without its surplus of turbines.

        The weakest go first, in so many steps of one evaluation each. Their neighbours then gain,
        and are no longer the weakest.
        """
        surplus = candidate.surplus
        for left in range(min(steps, surplus), 0, -1):
            if candidate.turbine_kw is None:
                break
            leaving = math.ceil(surplus / left)
            staying = np.sort(np.argsort(candidate.turbine_kw, kind="stable")[leaving:])
            candidate = self._evaluated(candidate.lattice, candidate.xy[staying])
            surplus -= leaving
        return self._vector(candidate.lattice, candidate.xy)


class LatticeAlgorithm(SelfEvaluatingAlgorithm):
    """Draws lattices, recombines and tunes the best, and with a free count drops weak turbines."""

    handles_types = True

    def _search(self, problem: MeteredProblem, budget: int) -> Iterator[None]:
        end = problem.evaluations + budget
        search = LatticeSearch(problem, self.random_state, overhangs=False)
        yield from search.explore(max(1, int(EXPLORING * budget)))
        if not search.found:
            raise InputError(
                f"no lattice was found that puts {problem.turbines or 'any'} turbines on this site."
                " Use fewer turbines, a smaller spacing, or the algorithm relocate"
            )
        while (before := problem.evaluations) < end:
            yield from search.refine(end - before)
            search.thinned(search.found[0])
            if problem.evaluations == before:
                self.stop_reason = "no further lattice fits the site"
                return
