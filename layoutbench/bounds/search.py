"""Branch and bound on a grid: the node that promises most is worked on first."""

import heapq
import itertools
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from pymoo.core.problem import Problem
from threadpoolctl import threadpool_limits

from layoutbench.bounds import ceilings, parts
from layoutbench.bounds.counts import MOST_COUNTS, Incumbents, count_shape, possible_counts
from layoutbench.bounds.lines import PowerBound, has_line_bound
from layoutbench.bounds.nodes import Node, NodeSolver, Outcome
from layoutbench.bounds.objective import TOLERANCE, Bound, PowerCaps, best_rows
from layoutbench.bounds.symmetry import symmetries
from layoutbench.bounds.terms import MOST_PLACES, obstacle_to_terms, terms_of
from layoutbench.compiled.jit import threads
from layoutbench.objectives.base import Offer
from layoutbench.problems.base import offers_of
from layoutbench.problems.grid import GridProblem
from layoutbench.spec import Bits, Floats

_MOST_WAITING = 2000  # beyond so many nodes the search goes depth first, to bound its memory
_REPORT_EVERY_S = 1.0
_STORM_NOTE = "A wake can raise power here. The bound allows for that, and is the weaker for it."


@dataclass(frozen=True)
class Progress:
    """`gap` is the share by which the best open node may still beat the best known layout."""

    solved: int
    waiting: int
    gap: float


@dataclass(frozen=True)
class Effort:
    """How far a search goes.

    Attributes:
        branches: Whether nodes are split. If not, it ends once every root is bounded.
        seconds: A limit on the time.
        work_ns: A limit on the estimated time. With it the search uses one core, and repeats.
        tolerance: The gap at which it ends.
        turbines: The counts to work on. The others keep the bound that they get in passing.
        progress: Called about once a second.
    """

    branches: bool = True
    seconds: float = math.inf
    work_ns: float = math.inf
    tolerance: float = TOLERANCE
    turbines: range = range(MOST_PLACES + 1)
    progress: Callable[[Progress], None] = lambda progress: None


@dataclass(frozen=True)
class Result:
    """The bound that a search reached, and the best decision vectors that it knows.

    Attributes:
        nodes: How many nodes it worked on.
        note: Why the bound may be weak, or nothing.
        interrupted: Whether Ctrl-C ended it.
    """

    bound: Bound
    caps: PowerCaps
    X: Bits
    nodes: int
    note: str
    interrupted: bool


def obstacle(problem: Problem) -> str | None:
    """Why a problem cannot be searched, or None if it can."""
    if not isinstance(problem, GridProblem):
        return "it needs a grid"
    if Offer.BOUND not in offers_of(problem):
        return "it needs objectives that follow from power and the counts alone"
    if reason := obstacle_to_terms(problem):
        return reason
    if math.prod(count_shape(problem, terms_of(problem))) > MOST_COUNTS:
        return "the types and zones allow too many mixes of counts"
    return None


class _Search:
    """A row of counts has the bound min(cap, max(closed, its waiting nodes' bounds))."""

    def __init__(self, problem: GridProblem, X: Bits, effort: Effort) -> None:
        self._deadline = time.monotonic() + effort.seconds
        self._problem, self._effort, self._terms = problem, effort, terms_of(problem)
        self._counts = possible_counts(problem, self._terms)
        self._incumbents = Incumbents(problem, self._terms)
        if len(X):
            self._incumbents.offer(X)
        # A little inside the tolerance, so that rounding cannot put a proof outside it.
        self._tolerance = 0.99 * effort.tolerance
        self._interrupted = self._has_ended = False
        self._solver = NodeSolver(
            self._terms,
            self._counts,
            self._incumbents,
            symmetries(problem, self._terms),
            self._tolerance,
            self._must_stop,
        )
        self._cap_kw = self._solver.ceilings.bounds_kw(self._counts)
        self._closed_kw = np.full(len(self._counts), -np.inf)
        self._method = ceilings.METHOD
        self._queue: list[tuple[float, int, Node]] = []
        self._stack: list[Node] = []  # taken before the queue
        self._running: dict[Future[Outcome], Node] = {}
        self._order = itertools.count()
        self._solved, self._work_ns, self._has_split = 0, 0.0, False

    def _must_stop(self) -> bool:
        is_spent = self._work_ns >= self._effort.work_ns
        return self._has_ended or is_spent or time.monotonic() >= self._deadline

    # Before the first node

    def _lower_caps(self, cap_kw: Floats, method: str) -> None:
        most_promising = self._incumbents.lead(self._cap_kw, self._counts).argmax()
        if cap_kw[most_promising] < self._cap_kw[most_promising] * (1 - 1e-12):
            self._method = method
        self._cap_kw = np.minimum(self._cap_kw, cap_kw)

    def use_known(self, caps: PowerCaps | None) -> None:
        problem, counts = self._problem, self._counts
        turbines = counts.sum(axis=1)
        if has_line_bound(problem):
            lines = PowerBound(problem)
            is_soft = problem.space.soft[self._terms.bit[self._terms.first_places]]
            self._lower_caps(lines.table[turbines, counts @ is_soft], lines.method)
        if caps:
            self._lower_caps(caps.at(turbines), caps.method)

    def use_parts(self) -> None:
        if (places := parts.small_parts(self._terms)) is None:
            return
        exact = parts.ExactParts(self._problem, self._terms, places)
        exact_kw = exact.power_kw[tuple(self._counts.T)]
        rows = np.flatnonzero(np.isfinite(exact_kw))
        rows = rows[best_rows(self._incumbents.objectives(exact_kw[rows], self._counts[rows]))]
        X = self._incumbents.vectors(np.array([exact.layout(self._counts[row]) for row in rows]))
        power_kw = self._problem.grid_model.farm_power_kw(X)
        if not np.allclose(power_kw, exact_kw[rows], rtol=1e-10):
            raise RuntimeError("the parts of the grid do not add up to the whole")
        self._incumbents.offer(X)
        self._cap_kw, self._method = np.minimum(self._cap_kw, exact_kw), parts.METHOD

    # The queue

    def _bound_kw(self, node: Node) -> float:
        return min(node.bound_kw, self._cap_kw[node.row])

    def _lead(self, node: Node) -> float:
        bound_kw = np.array([self._bound_kw(node)])
        return float(self._incumbents.lead(bound_kw, self._counts[None, node.row])[0])

    def _prune(self, row: int, bound_kw: float) -> None:
        self._closed_kw[row] = max(self._closed_kw[row], bound_kw)

    def _push(self, node: Node, lead: float) -> None:
        """Queue a node. Among equals the newest is first, so that the search dives."""
        heapq.heappush(self._queue, (-lead, -next(self._order), node))

    def _next_node(self) -> Node | None:
        """The node to work on next. Nodes that cannot beat the incumbents are pruned on the way."""
        while self._stack or self._queue:
            is_stacked = bool(self._stack)
            node = self._stack.pop() if is_stacked else heapq.heappop(self._queue)[2]
            lead = self._lead(node)
            if lead <= self._tolerance:
                self._prune(node.row, self._bound_kw(node))
            elif is_stacked or not self._queue or lead >= -self._queue[0][0]:
                return replace(node, bound_kw=self._bound_kw(node))
            else:
                self._push(node, lead)
        return None

    def _record_outcome(self, node: Node, outcome: Outcome) -> None:
        self._solved += 1
        self._work_ns += outcome.work_ns
        self._prune(node.row, outcome.closed_kw)
        if outcome.all_rows_kw is not None:
            self._cap_kw = np.minimum(self._cap_kw, outcome.all_rows_kw)
        self._method = outcome.method or self._method
        self._has_split |= node.stages is None
        for child in outcome.nodes:
            if child.stages is None and not self._effort.branches:
                self._prune(child.row, child.bound_kw)
            elif child.stages is not None or len(self._queue) > _MOST_WAITING + len(self._counts):
                # A root is finished first, since its multipliers also bound the counts near it.
                self._stack.append(child)
            else:
                self._push(child, self._lead(child))

    def _open_nodes(self) -> list[Node]:
        return [*(node for _, _, node in self._queue), *self._stack, *self._running.values()]

    def _rows_kw(self) -> Floats:
        rows_kw = self._closed_kw.copy()
        for node in self._open_nodes():
            rows_kw[node.row] = max(rows_kw[node.row], node.bound_kw)
        return np.minimum(rows_kw, self._cap_kw)

    def _report(self) -> None:
        gap = self._incumbents.lead(self._rows_kw(), self._counts).max()
        self._effort.progress(Progress(self._solved, len(self._open_nodes()), max(float(gap), 0.0)))

    def _work(self, pool: ThreadPoolExecutor, workers: int) -> None:
        reported = time.monotonic()
        while True:
            while len(self._running) < workers and not self._must_stop():
                if (node := self._next_node()) is None:
                    break
                self._running[pool.submit(self._solver.solve, node)] = node
            if not self._running:
                return
            for future in wait(self._running, 0.2, FIRST_COMPLETED).done:
                self._record_outcome(self._running.pop(future), future.result())
            if time.monotonic() > reported + _REPORT_EVERY_S:
                self._report()
                reported = time.monotonic()

    def _interrupt(self, *_: object) -> None:
        self._interrupted = self._has_ended = True

    def run(self) -> Result:
        for row, lead in enumerate(self._incumbents.lead(self._cap_kw, self._counts).tolist()):
            if lead > self._tolerance and int(self._counts[row].sum()) in self._effort.turbines:
                self._push(Node(row, self._cap_kw[row]), lead)
            else:
                self._prune(row, self._cap_kw[row])
        workers = threads() if math.isinf(self._effort.work_ns) else 1
        with threadpool_limits(1), ThreadPoolExecutor(workers) as pool, _on_ctrl_c(self._interrupt):
            try:
                self._work(pool, workers)
            finally:
                self._has_ended = True
        return self._result()

    def _result(self) -> Result:
        rows_kw, turbines = self._rows_kw(), self._counts.sum(axis=1)
        method = f"branch and bound on {self._method}" if self._has_split else self._method
        F = self._incumbents.objectives(rows_kw, self._counts)
        possible = np.isfinite(rows_kw)
        F = F[possible] if possible.any() else F
        by_count = {n: float(rows_kw[turbines == n].max()) for n in np.unique(turbines).tolist()}
        return Result(
            bound=Bound(F[best_rows(F)], method),
            caps=PowerCaps(by_count, method),
            X=self._incumbents.X,
            nodes=self._solved,
            note=_STORM_NOTE if self._solver.ceilings.wakes_can_help else "",
            interrupted=self._interrupted,
        )


@contextmanager
def _on_ctrl_c(handler: Callable[..., None]) -> Iterator[None]:
    """Call the handler on Ctrl-C: a KeyboardInterrupt could lose a node and spoil the bound."""
    is_main = threading.current_thread() is threading.main_thread()
    if not (is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
        yield
        return
    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def search(problem: GridProblem, X: Bits, effort: Effort, caps: PowerCaps | None = None) -> Result:
    """Tighten the bound on a problem that has no `obstacle`, and look for better layouts.

    However it ends, the bound is valid.

    Args:
        problem: The problem.
        X: The best decision vectors known. There may be none.
        effort: How far to go.
        caps: Bounds that are known already.
    """
    state = _Search(problem, X, effort)
    state.use_known(caps)
    state.use_parts()
    return state.run()
