"""The search space off the grid: each turbine's position, and perhaps the types and the count."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from layoutbench.compiled.rng import Stream, stream
from layoutbench.errors import InputError
from layoutbench.farm.boundary import Boundary
from layoutbench.farm.constants import MAX_TURBINES, TOLERANCE_M
from layoutbench.farm.layout import ABSENT, Fleet, Layout, LayoutBatch
from layoutbench.farm.spacing import Spacing, as_ellipse, in_words
from layoutbench.spaces import repair
from layoutbench.spaces.base import (
    BUILT,
    BUILT_ABOVE,
    EMPTY,
    SMALL_SITE_CURE,
    Counts,
    LayoutSpace,
    abridged,
    check_count,
)
from layoutbench.spaces.geometry import region, signed_distances
from layoutbench.spaces.rules import is_clear, rules_of, violations
from layoutbench.spec import Floats, Integers


class ContinuousSpace(LayoutSpace):
    """Turbines on or inside a boundary and as far apart as `spacing` asks, within 1e-6 m.

    There is a slot for each turbine, or for the most that a free count allows. A decision vector is

    1. x1, y1, x2, y2, ... in metres;
    2. where the type is chosen, a number from 0 to 1 for each slot. Its range is cut into equal
       parts, one for each type of `choose`;
    3. where the count is free, a number from 0 to 1 for each slot. It is built above 0.5.
    """

    def __init__(
        self, boundary: Boundary, fleet: Fleet, turbines: int | None, spacing: Spacing
    ) -> None:
        self.boundary, self.fleet, self.turbines = boundary, fleet, turbines
        self.spacing = as_ellipse(spacing)
        self.chooses_types = len(fleet.choose) > 1
        self.region = region(boundary)
        fixed = fleet.fixed.xy
        if len(fixed):
            fixed = fixed[self.signed_distances(fixed)[:, 0] < self.spacing.major]
        self.rules = rules_of(self.region, self.spacing, fixed)
        if turbines is None:
            turbines = fleet.max_turbines or max(1, min(self.room, MAX_TURBINES))
        check_count(turbines)
        if turbines < self.fewest_turbines:
            raise self._too_small()
        self.n_constraints = 2 + self.has_least_count
        self.slots = self.most_turbines = turbines

        slots = self.slots
        self._type_genes = slice(2 * slots, (2 + self.chooses_types) * slots)
        self._built_genes = slice(
            self._type_genes.stop, self._type_genes.stop + (self.turbines is None) * slots
        )
        genes = self._built_genes.stop - 2 * slots
        south_west, north_east = boundary.box()
        lower = np.append(np.tile(south_west, slots), np.zeros(genes))
        upper = np.append(np.tile(north_east, slots), np.ones(genes))
        super().__init__(lower, upper)

    @cached_property
    def _land(self) -> Any:
        """The site as a shapely geometry in the round plane."""
        import shapely

        return shapely.transform(self.boundary.to_shapely(), self.spacing.to_round)

    @cached_property
    def _free_land(self) -> Any:
        """The same, less what lies too close to a fixed turbine."""
        import shapely

        if not len(self.rules.fixed):
            return self._land
        fixed = shapely.multipoints(self.spacing.to_round(self.rules.fixed))
        return self._land.difference(fixed.buffer(0.999 * self.spacing_m))

    @cached_property
    def free_area_m2(self) -> float:
        """The area on which a new turbine may stand."""
        if len(self.rules.fixed):
            return float(self._free_land.area) * self.spacing.stretch
        return float(self.region.area_m2[-1])

    def even_spacing_m(self, turbines: Any) -> Any:
        """What `spacing_m` would be if so many turbines, in square rows, just filled the site."""
        return np.sqrt(self.free_area_m2 / self.spacing.stretch / turbines)

    def _packing_bound(self, land: Any) -> int:
        """The most turbines by area, since discs of half the spacing around them cannot overlap."""
        grown = land.buffer(self.spacing_m / 2, quad_segs=32)
        return int(1.001 * grown.area / (math.pi * self.spacing_m**2 / 4))

    @cached_property
    def room(self) -> int:
        """A number of new turbines that the site cannot pass."""
        return self._packing_bound(self._free_land)

    @cached_property
    def packed(self) -> Floats:
        """Some feasible layout with as few turbines as are allowed.

        Raises InputError if none is found.
        """
        needed = self.fewest_turbines
        found = repair.packed_layout(self.rules, needed) if needed <= self.room else None
        if found is None:
            raise self._too_small()
        return found

    def _too_small(self) -> InputError:
        needed, apart = self.fewest_turbines, in_words(self.spacing)
        cause = f"the site seems too small: no way was found to put {needed} turbines {apart}"
        if needed > self.room:
            cause = f"the site is too small: at most {self.room} turbines fit {apart}, not {needed}"
        if len(self.rules.fixed) and needed <= self._packing_bound(self._land):
            cause = (
                f"the {len(self.rules.fixed)} fixed turbines on or near the site leave no room, so"
                f" {cause}"
            )
        return InputError(f"{cause}. {SMALL_SITE_CURE}")

    def _coordinates(self, X: Floats) -> Floats:
        """A view of the coordinates in X, (layouts, slots, 2)."""
        return X[:, : 2 * self.slots].reshape(len(X), self.slots, 2)

    def _slot_types(self, X: Floats) -> Integers:
        """The type in each slot, or ABSENT, (layouts, slots)."""
        choices = self.fleet.choices
        if self.chooses_types:
            part = np.clip(X[:, self._type_genes] * len(choices), 0, len(choices) - 1)
            types = choices[part.astype(np.int64)]
        else:
            types = np.full((len(X), self.slots), choices[0])
        if self.turbines is None:
            types[X[:, self._built_genes] <= BUILT_ABOVE] = ABSENT
        return types

    def batch(self, X: Floats) -> LayoutBatch:
        """Checked decision vectors as flat arrays, with the fixed turbines after the slots."""
        xy, types, fixed = self._coordinates(X), self._slot_types(X), self.fleet.fixed
        if self.turbines is None:
            xy = np.where((types == ABSENT)[..., None], np.nan, xy)
        if len(fixed):
            xy = np.concatenate([xy, np.tile(fixed.xy, (len(X), 1, 1))], axis=1)
            types = np.concatenate([types, np.tile(fixed.type_index, (len(X), 1))], axis=1)
        return LayoutBatch(np.ascontiguousarray(xy), np.ascontiguousarray(types))

    def new_turbines(self, X: np.ndarray) -> LayoutBatch:
        return LayoutBatch(self._coordinates(X).copy(), np.ascontiguousarray(self._slot_types(X)))

    def box(self) -> tuple[Floats, Floats]:
        return self.lower[:2], self.upper[:2]

    def vectors(self, batch: LayoutBatch) -> Floats:
        """The reverse of `batch`. An empty slot gets the centre of the site for its coordinates."""
        xy, types = batch.xy[:, : self.slots], batch.type_index[:, : self.slots]
        X = np.empty((len(xy), self.n_var))
        self._coordinates(X)[:] = np.where(np.isnan(xy), (self.region.x, self.region.y), xy)
        if self.chooses_types:
            part = (types[..., None] == self.fleet.choices).argmax(axis=-1)
            X[:, self._type_genes] = (part + 0.5) / len(self.fleet.choices)
        if self.turbines is None:
            X[:, self._built_genes] = np.where(types == ABSENT, EMPTY, BUILT)
        return X

    def counts(self, X: Floats) -> Counts:
        by_type = np.zeros((len(X), len(self.fleet.types)), dtype=np.int64)
        if self.turbines is not None and not self.chooses_types:
            by_type[:, self.fleet.choices[0]] = self.turbines
        else:
            types = self._slot_types(X)
            for index in self.fleet.choices:
                by_type[:, index] = (types == index).sum(axis=1)
        return Counts(by_type, np.zeros(len(by_type), dtype=np.int64))

    def constraints(self, batch: LayoutBatch) -> Floats:
        """G: the summed metres by which pairs are too close, and turbines outside the boundary.

        Under a least count, a third column has the turbines too few.
        """
        G = np.empty((self.n_constraints, len(batch.xy)))
        if self.has_least_count:
            built = (batch.type_index[:, : self.slots] != ABSENT).sum(axis=1)
            G[2] = np.maximum(self.fewest_turbines - built, 0)
        violations(self.rules, batch.xy, self.slots, G[0], G[1])
        return G.T

    def _draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """With a free count, each allowed count is drawn as often, and cut to what fits."""
        _ = self.packed  # a site that is too small is refused before the batch is tried
        state = stream(rng)
        X = np.empty((count, self.n_var))
        xy = np.empty((count, self.slots, 2))
        if self.turbines is None:
            xy[:] = rng.uniform(self.lower[:2], self.upper[:2], xy.shape)
            counts = rng.integers(self.fewest_turbines, self.slots + 1, (count, 1))
            built = np.arange(self.slots) < counts
            for points, own in zip(xy, built, strict=True):
                own[repair.scatter_until_full(self.rules, points[: own.sum()], state) :] = False
            X[:, self._built_genes] = BUILT_ABOVE + np.where(built, 0.5, -0.5) * (
                1 - rng.random(built.shape)
            )
        else:
            repair.scatter(self.rules, xy, state)
        self._coordinates(X)[:] = xy
        if self.chooses_types:
            X[:, self._type_genes] = rng.random((count, self.slots))
        self.repair_in_place(X, state)
        return X

    def repair_in_place(self, X: np.ndarray, state: Stream) -> None:
        """`state` is one stream for all rows, or one for each."""
        packed = self.packed
        np.clip(X[:, 2 * self.slots :], 0.0, 1.0, out=X[:, 2 * self.slots :])
        if self.turbines is None:
            for row, x in enumerate(X):
                self._repair_free_count(x, state[min(row, len(state) - 1) :])
            return
        xy = np.ascontiguousarray(self._coordinates(X))
        done = repair.repair(self.rules, xy, state)
        if not done.all():
            xy[~done] = packed
        self._coordinates(X)[:] = xy

    def _repair_free_count(self, x: Floats, state: Stream) -> None:
        """Push the turbines apart, and give up those that still find no room.

        As many stay as the problem needs.
        """
        coordinates, genes = self._coordinates(x[None])[0], x[self._built_genes]
        np.clip(x, self.lower, self.upper, out=x)
        built = np.flatnonzero(genes > BUILT_ABOVE)
        xy = coordinates[built]
        if not repair.push_apart(self.rules, xy, 30, 1.0, state, np.empty(len(xy), dtype=bool)):
            repair.clear_crowded(self.rules, xy)
        kept = ~np.isnan(xy[:, 0])
        coordinates[built[kept]] = xy[kept]
        genes[built[~kept]] = EMPTY
        if self.has_least_count and kept.sum() < self.fewest_turbines:
            self._build_fewest(coordinates, genes, state)
        elif not kept.any():
            slot = genes.argmax()
            coordinates[slot], genes[slot] = self.packed[0], BUILT

    def _build_fewest(self, coordinates: Floats, genes: Floats, state: Stream) -> None:
        """Build the slots with the highest genes, and repair them as a fixed count is."""
        slots = np.argsort(-genes, kind="stable")[: self.fewest_turbines]
        xy = coordinates[slots][None]
        is_repaired = repair.repair(self.rules, xy, state[:1])[0]
        coordinates[slots] = xy[0] if is_repaired else self.packed
        genes[slots] = np.where(genes[slots] > BUILT_ABOVE, genes[slots], BUILT)

    def signed_distances(self, xy: Floats) -> Floats:
        """Each point's signed distance to the boundary (positive outside), and its gradient."""
        out = np.empty((len(xy), 3))
        signed_distances(self.region, np.ascontiguousarray(xy), out)
        return out

    def may_stand(self, xy: Floats, slot: int, point: Floats) -> bool:
        """Whether the slot's turbine may stand at the point. xy is one layout of a `batch`."""
        if self.signed_distances(point[None])[0, 0] > TOLERANCE_M:
            return False
        return is_clear(self.rules, xy, slot, *point, max(0.0, self.spacing_m - TOLERANCE_M))

    def layout(self, x: ArrayLike) -> Layout:
        row = self.check(x).reshape(1, self.n_var)
        xy, types = self._coordinates(row)[0], self._slot_types(row)[0]
        if self.turbines is None:
            xy, types = xy[types != ABSENT], types[types != ABSENT]
        return self.fleet.indexed_layout(xy, types)

    def vector(self, layout: Layout) -> np.ndarray:
        if faults := self._count_faults(layout) + self._type_faults(layout):
            raise InputError(faults[0])
        xy, types = np.full((1, self.slots, 2), np.nan), np.full((1, self.slots), ABSENT)
        xy[0, : layout.new] = layout.new_xy
        types[0, : layout.new] = layout.type_index[: layout.new]
        return self.vectors(LayoutBatch(xy, types))[0]

    def violations(self, layout: Layout) -> list[str]:
        xy = layout.new_xy
        outside_m = self.signed_distances(xy)[:, 0]
        beyond = [
            f"turbine {n + 1} is {outside_m[n]:.3g} m outside the boundary"
            for n in np.flatnonzero(outside_m > TOLERANCE_M)
        ]
        return [
            *self._count_faults(layout),
            *abridged(beyond),
            *self._spacing_faults(xy),
            *self._fixed_faults(layout),
            *self._type_faults(layout),
        ]
