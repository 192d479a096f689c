"""How real numbers in a box stand for a feasible decision vector.

Within a run, each encoding is a function of x alone. Clipping to the bounds makes ties: equal
keys, a cell that is named twice, or turbines on one point. Any rule that settled them would hand
its layouts to every algorithm that clips, so they are settled at random, by the run's seed.
"""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from layoutbench.compiled.bundle import Bundle
from layoutbench.compiled.jit import inner, kernel
from layoutbench.compiled.rng import Stream, below, stream, stream_of, streams_of, uniform
from layoutbench.errors import InputError, unknown
from layoutbench.spaces.base import BUILT, BUILT_ABOVE, EMPTY, Space
from layoutbench.spaces.continuous import ContinuousSpace
from layoutbench.spaces.fine_grid import FineGridSpace
from layoutbench.spaces.grid import GridSpace
from layoutbench.spec import Bits, Floats, Integers


def _generator(seed: int) -> np.random.Generator:
    """A generator for ties, independent of that of an algorithm with the same seed."""
    return np.random.default_rng([seed, 0x71E5])


class Encoding:
    """Maps the box from `lower` to `upper` to decision vectors, and back.

    This class leaves them unchanged, as suits the real variables of a problem that is no layout.
    """

    name: ClassVar[str] = "variables"

    def __init__(self, space: Space) -> None:
        self.lower, self.upper = space.lower, space.upper

    def decoded(self, X: Floats) -> np.ndarray:
        """The decision vectors that rows within the box stand for. It may change X."""
        return X

    def decoder(self, X: Floats, vectors: np.ndarray) -> Callable[[], object]:
        """A function that decodes whatever X holds by then, into `vectors`."""
        return lambda: np.copyto(vectors, self.decoded(X))

    def encoded(self, vectors: np.ndarray) -> Floats:
        """Rows that stand for these feasible decision vectors."""
        return vectors


@inner
def _draw_point(x: Floats, slot: int, lower: Floats, upper: Floats, state: Stream) -> None:
    for n in range(2 * slot, 2 * slot + 2):
        x[n] = lower[n] + uniform(state) * (upper[n] - lower[n])


@inner
def _is_built(x: Floats, slot: int, slots: int, has_free_count: bool) -> bool:
    return not has_free_count or x[len(x) - slots + slot] > BUILT_ABOVE


@kernel
def _separate_coincident(
    X: Floats, slots: int, has_free_count: bool, lower: Floats, upper: Floats, states: Stream
) -> None:
    """In each row, give all turbines that share a point random coordinates."""
    for row in range(len(X)):
        x, state = X[row], states[row : row + 1]
        for slot in range(slots):
            if not _is_built(x, slot, slots, has_free_count):
                continue
            east, north, is_shared = x[2 * slot], x[2 * slot + 1], False
            for other in range(slot + 1, slots):
                is_there = x[2 * other] == east and x[2 * other + 1] == north
                if is_there and _is_built(x, other, slots, has_free_count):
                    _draw_point(x, other, lower, upper, state)
                    is_shared = True
            if is_shared:
                _draw_point(x, slot, lower, upper, state)


class Coordinates(Encoding):
    """The decision vector itself, after the shared repair.

    Turbines on the very same point first get random coordinates, which follow from x and the seed.
    The repair would push them along the site's edge, where they lose least to wakes.
    """

    name = "coordinates"

    def __init__(self, space: ContinuousSpace, seed: int) -> None:
        super().__init__(space)
        self._space, self._salt = space, stream(_generator(seed))

    def decoded(self, X: Floats) -> np.ndarray:
        space, states = self._space, streams_of(X) ^ self._salt
        _separate_coincident(X, space.slots, space.turbines is None, self.lower, self.upper, states)
        space.repair_in_place(X, states)
        return X


class BitKeys(Encoding):
    """A key for each bit of a problem that is no layout. The bit is 1 above 0.5."""

    name = "keys"

    def decoded(self, X: Floats) -> np.ndarray:
        return X > BUILT_ABOVE

    def encoded(self, vectors: np.ndarray) -> Floats:
        return np.where(vectors, BUILT, EMPTY)


class _OnGrid(Encoding):
    """The base of a grid's encodings. Where types are chosen, their genes follow the others."""

    def __init__(self, space: GridSpace, genes: int, highest: float) -> None:
        self._space, self._genes = space, genes
        self.upper = np.append(np.full(genes, highest), np.ones(genes * space.chooses_types))
        self.lower = np.zeros_like(self.upper)

    def _with_types(self, genes: Floats, vectors: np.ndarray, cells: Integers) -> Floats:
        space = self._space
        if not space.chooses_types:
            return genes
        layer = space.by_layer(vectors).argmax(axis=1)[np.arange(len(vectors))[:, None], cells]
        return np.hstack([genes, (layer + 0.5) / space.layers])


class _KeyRules(Bundle):
    cells: Integers  # (keys,): the cell of each key
    tie_order: Integers  # the keys, in the order in which equal ones are built
    fewest: int  # turbines
    most: int
    layers: int
    layer_size: int


@inner
def _nth_highest(values: Floats, n: int) -> float:
    """The value that n others pass or equal, by Hoare's selection. It reorders the values."""
    low, high = 0, len(values) - 1
    while low < high:
        pivot, left, right = values[n], low, high
        while left <= right:
            while values[left] > pivot:
                left += 1
            while values[right] < pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        if right < n:
            low = left
        if n < left:
            high = right
    return values[n]


@inner
def _place_of(rules: _KeyRules, x: Floats, key: int) -> np.uint64:
    """The key's cell, in the layer of the type that its type gene chooses."""
    layer = 0
    if rules.layers > 1:
        layer = min(int(x[len(rules.cells) + key] * rules.layers), rules.layers - 1)
    return np.uint64(layer * rules.layer_size + rules.cells[key])


@kernel
def _decode_keys(rules: _KeyRules, X: Floats, work: Floats, bits: Bits) -> None:
    keys = len(rules.cells)
    for row in range(len(X)):
        x, threshold, above = X[row], BUILT_ABOVE, 0
        for key in range(keys):
            work[key] = x[key]
            above += x[key] > threshold
        turbines = min(max(above, rules.fewest), rules.most)
        if turbines != above:
            threshold, above = _nth_highest(work, turbines - 1), 0
            for key in range(keys):
                above += x[key] > threshold
        for place in range(bits.shape[1]):
            bits[row, place] = False
        for key in range(keys):
            bits[row, _place_of(rules, x, key)] = x[key] > threshold
        for key in rules.tie_order:
            if above == turbines:
                break
            if x[key] == threshold:
                bits[row, _place_of(rules, x, key)] = True
                above += 1


class Keys(_OnGrid):
    """A key from 0 to 1 for each allowed cell.

    With a fixed count the highest keys are built. With a free count those above 0.5 are, but no
    fewer and no more than the problem allows. Equal keys are built in a random order, which
    follows from the seed.
    """

    name = "keys"

    def __init__(self, space: GridSpace, seed: int) -> None:
        super().__init__(space, space.usable, highest=1.0)
        self._cells = np.flatnonzero(space.allowed_cells)
        tie_order = _generator(seed).permutation(space.usable)
        fewest = space.fewest_turbines
        self._rules = _KeyRules(
            self._cells, tie_order, fewest, space.most_turbines, space.layers, space.grid.cells
        )

    def decoder(self, X: Floats, vectors: np.ndarray) -> Callable[[], object]:
        return _decode_keys.bound(self._rules, X, np.empty(self._genes), vectors)

    def decoded(self, X: Floats) -> np.ndarray:
        bits = np.empty((len(X), self._space.n_var), dtype=bool)
        _decode_keys(self._rules, X, np.empty(self._genes), bits)
        return bits

    def encoded(self, vectors: np.ndarray) -> Floats:
        built = self._space.by_layer(vectors)[:, :, self._cells].any(axis=1)
        return self._with_types(np.where(built, BUILT, EMPTY), vectors, self._cells)


class SpacedKeys(Keys):
    """Keys on a fine grid. From the highest down, each is built unless its cell is too close."""

    _space: FineGridSpace

    def __init__(self, space: FineGridSpace, seed: int) -> None:
        super().__init__(space, seed)
        self._salt = stream(_generator(seed))

    def decoder(self, X: Floats, vectors: np.ndarray) -> Callable[[], object]:
        return Encoding.decoder(self, X, vectors)

    def decoded(self, X: Floats) -> np.ndarray:
        space, tie_order = self._space, self._rules.tie_order
        bits, packer = np.empty((len(X), space.n_var), dtype=bool), space.packer()
        for x, own_bits in zip(X, bits, strict=True):
            keys = tie_order[np.argsort(-x[tie_order], kind="stable")]
            places = self._cells[keys]
            if space.chooses_types:
                layers = np.minimum(x[self._genes + keys] * space.layers, space.layers - 1)
                places += layers.astype(np.int64) * space.grid.cells
            wanted = np.count_nonzero(x[: self._genes] > BUILT_ABOVE)
            state = stream_of(places[: space.most_turbines]) ^ self._salt
            space.build_in_order(packer, places, int(wanted), own_bits, state)
        return bits


@kernel
def _make_distinct(numbers: Integers, allowed: Bits, states: Stream, free: Bits) -> None:
    """In each row, replace repeated and forbidden cells by random free ones."""
    for row in range(len(numbers)):
        own = numbers[row]
        for cell in range(len(free)):
            free[cell] = allowed[cell]
        for turbine in range(len(own)):
            if free[own[turbine]]:
                free[own[turbine]] = False
            else:
                own[turbine] = -1
        for turbine in range(len(own)):
            while own[turbine] < 0:
                cell = below(states[row : row + 1], len(free))
                if free[cell]:
                    own[turbine], free[cell] = cell, False


class Cells(_OnGrid):
    """A number for each turbine, which is rounded up to the number of its cell.

    Cells are numbered from 1, row by row from the south-west, as the papers that use this encoding
    do. Repeated and forbidden cells are replaced by random free ones, which follow from x and the
    seed. On a fine grid, a turbine that is too close to another takes the nearest open cell.
    """

    name = "cells"

    def __init__(self, space: GridSpace, seed: int) -> None:
        if space.turbines is None:
            raise InputError(
                'the encoding "cells" needs a fixed count; set turbines, or use "keys"'
            )
        grid = space.grid
        super().__init__(space, space.turbines, highest=grid.cells)
        self._from_south = np.arange(grid.cells).reshape(grid.rows, -1)[::-1].ravel()
        self._allowed = space.allowed_cells[self._from_south]
        self._salt = stream(_generator(seed))

    def decoded(self, X: Floats) -> np.ndarray:
        numbers = np.maximum(np.ceil(X[:, : self._genes]) - 1, 0).astype(np.int64)
        states = streams_of(X) ^ self._salt
        _make_distinct(numbers, self._allowed, states, np.empty_like(self._allowed))
        space, places = self._space, self._from_south[numbers]
        if space.chooses_types:
            layers = np.minimum(X[:, self._genes :] * space.layers, space.layers - 1)
            places += layers.astype(np.int64) * space.grid.cells
        bits = np.zeros((len(X), space.n_var), dtype=bool)
        bits[np.arange(len(X))[:, None], places] = True
        space.repair_offspring(bits, salt=self._salt)
        return bits

    def encoded(self, vectors: np.ndarray) -> Floats:
        built = self._space.by_layer(vectors)[:, :, self._from_south].any(axis=1)
        numbers = np.nonzero(built)[1].reshape(len(vectors), self._genes)
        return self._with_types((numbers + 1).astype(float), vectors, self._from_south[numbers])


GRID_ENCODINGS: dict[str, type[Keys | Cells]] = {"keys": Keys, "cells": Cells}


def encoding_of(space: Space, name: str | None, seed: int) -> Encoding:
    """`name` chooses among the encodings of a grid. Every other space has only one."""
    if name is not None and (not isinstance(name, str) or name not in GRID_ENCODINGS):
        raise unknown("encoding", name, GRID_ENCODINGS)
    if isinstance(space, FineGridSpace) and name != "cells":
        return SpacedKeys(space, seed)
    if isinstance(space, GridSpace):
        return GRID_ENCODINGS[name or "keys"](space, seed)
    if isinstance(space, ContinuousSpace):
        return Coordinates(space, seed)
    return BitKeys(space) if space.binary else Encoding(space)
