"""Search for better layouts than the catalogue's, and store those that are.

    python benchmarks/records.py "ju-d1-*" --budget 1000000 --seeds 1 2 3

With a free count, a Pareto problem's front is put together from one run for each count of turbines,
on the entry that it uses. With a fixed count it is searched as a whole, and then thinned.
"""

import argparse
import json
from typing import Any, NamedTuple

import moocore
import numpy as np

import layoutbench as lb
from layoutbench.algorithms.descent import Found, descend
from layoutbench.algorithms.pair_table.starts import TableStarts
from layoutbench.algorithms.relocate.anneal import COLD, HOT, Anneal, cost_of_a_jump
from layoutbench.algorithms.relocate.budget import Budget, Costs
from layoutbench.algorithms.relocate.fronts import FrontSearch
from layoutbench.algorithms.relocate.hopping import hop_and_descend
from layoutbench.catalog.best import known_best
from layoutbench.catalog.entries import Catalog, read_toml
from layoutbench.catalog.problems import matching_problems, stored_record
from layoutbench.compiled.rng import stream
from layoutbench.files import write_atomic
from layoutbench.metering.loop_runner import LoopRunner
from layoutbench.metering.meter import GRADIENT_COST, Meter
from layoutbench.objectives.indicators import hypervolume, scaled
from layoutbench.problems.scaling import scaling_of

_POINTS, _TURBINES = 150, 8000  # the most of a stored front of two objectives, and of any in all
_POLISH, _PROBES = 1000, 500  # evaluations
_PUSHES, _FIRST_STEP_D = 0.2, 0.1


class Effort(NamedTuple):
    """The flags of one search."""

    budget: int
    seed: int
    again: int = 0
    hop: bool = False
    anneal: bool = False

    def command(self, name: str) -> str:
        if not (self.again or self.hop or self.anneal):
            return f"layoutbench solve {name} --budget {self.budget} --seed {self.seed}"
        flags = f"--budget {self.budget} --seeds {self.seed}"
        flags += f" --again {self.again}" * bool(self.again) + " --hop" * self.hop
        flags += " --anneal" * self.anneal
        return f"python benchmarks/records.py {name} {flags}"


def _anneal(problem: Any, rng: np.random.Generator) -> None:
    """One anneal from a random layout, for the whole budget. It has no table and no lattices."""
    runner, state = LoopRunner.on(problem), stream(rng)
    start = Anneal(20 * problem.turbines).run(problem.sample(1, rng)[0], state, runner)
    unit = cost_of_a_jump(runner, start.x, _PROBES, state)
    left = problem.budget - problem.evaluations
    Anneal(left, HOT * unit, COLD * unit, _PUSHES).run(start.x, state, runner)


def _descend(problem: Any, rng: np.random.Generator) -> None:
    x, steps = problem.sample(1, rng)[0], problem.budget // GRADIENT_COST
    descend(Meter.of(problem), x, _FIRST_STEP_D, steps, stream(rng))


def _hop(problem: Any, rng: np.random.Generator) -> None:
    """The basin hopping of `relocate`, for the whole budget."""
    runner = LoopRunner.on(problem)
    runner.start(problem.sample(1, rng)[0])
    table, budget = TableStarts(problem, rng), Budget(runner, problem.budget, Costs())
    start = Found(runner.f, runner.x)
    for _ in hop_and_descend(table, runner.meter, [start], budget, budget.left, rng):
        pass


def _best_layout(problem: Any, effort: Effort) -> dict[str, Any]:
    budget, seed = effort.budget, effort.seed
    first = _anneal if effort.anneal else "relocate"
    found = lb.solve(problem, algorithm=first, budget=budget, seed=seed)
    for number in range(1, effort.again + 1):
        found = lb.solve(problem, budget=budget, seed=seed + number, start=found)
    if effort.anneal and problem.has_gradient:
        found = lb.solve(problem, algorithm=_descend, budget=_POLISH, seed=seed, start=found)
    if effort.hop:
        found = lb.solve(problem, algorithm=_hop, budget=budget, seed=seed, start=found)
        found = lb.solve(problem, algorithm="slsqp", budget=_POLISH, seed=seed, start=found)
    return found


def _xy(found: dict[str, Any]) -> np.ndarray:
    return np.column_stack([found["x"], found["y"]])


def _layouts(found: dict[str, Any]) -> list[np.ndarray]:
    return [_xy(each) for each in found.get("front", [found])]


def _best_front(problem: Any, catalog: Catalog, effort: Effort) -> list[np.ndarray]:
    """Several runs are independent, and a last one goes on from all that they have found."""
    budget, seeds = effort.budget, range(effort.seed, effort.seed + effort.again + 1)
    runs = [lb.solve(problem, algorithm="relocate", budget=budget, seed=seed) for seed in seeds]
    if effort.hop:
        single = lb.get_problem(catalog.entries("problems")[problem.name()].keys["use"])
        runs.append(_best_layout(single, effort._replace(again=0)))
    layouts = [xy for found in runs for xy in _layouts(found)]
    if len(runs) == 1:
        return layouts

    def go_on(metered: Any, rng: np.random.Generator) -> None:
        metered.evaluate(np.array([metered.encode(xy) for xy in layouts]))
        search = FrontSearch(metered, budget - metered.evaluations, rng, use_lattices=False)
        for _ in search.run():
            pass

    return _layouts(lb.solve(problem, algorithm=go_on, budget=budget, seed=effort.seed))


def _stored(problem: Any, found: dict[str, Any]) -> dict[str, Any]:
    """A result's layout, as the catalogue holds it."""
    layout = problem.fleet.layout(_xy(found), found.get("turbine_types"))
    if problem.space.binary:
        return {"layout": "/".join(problem.definition.grid_rows(layout))}
    types = {"turbine_types": layout.new_types} if problem.space.chooses_types else {}
    # Micrometres put a turbine on an obstacle's edge exactly on it, as WindFLO's own code demands.
    rounded = problem.assess(layout.new_xy.round(6), layout.new_types)
    is_same = np.allclose(rounded.objective, found["objective"], rtol=1e-10, atol=0)
    xy = rounded.xy if rounded.feasible and is_same else layout.new_xy
    return {"layout": xy.tolist(), **types}


def _shortened(problem: Any, xy: np.ndarray) -> np.ndarray:
    """To centimetres, but for the turbines that this would take across a rule of the site."""
    repaired = problem.decode(problem.repair(problem.encode(xy.round(2))))
    return (repaired if np.abs(repaired - xy).max() < 1 else xy).round(7)


def _thinned_front(problem: Any, layouts: list[np.ndarray], command: str) -> dict[str, Any]:
    """It drops the point that adds least hypervolume, until the file is small enough."""
    assessed = [problem.assess(_shortened(problem, xy)) for xy in layouts]
    feasible = [layout for layout in assessed if layout.feasible]
    scaling = scaling_of(problem)
    values = np.array([layout.objective for layout in feasible])
    points = scaled(values, scaling)
    rows = np.flatnonzero(moocore.is_nondominated(points))
    while len(rows) > min(_POINTS * (problem.n_obj - 1) ** 2, _TURBINES // problem.turbines):
        gains = moocore.hv_contributions(points[rows], ref=np.ones(problem.n_obj))
        rows = np.delete(rows, gains.argmin())
    return {
        "command": f"{command}, thinned to {len(rows)} points",
        "objective": hypervolume(values[rows], scaling),
        "front": [feasible[row].xy.tolist() for row in rows],
    }


def _search(problem: Any, catalog: Catalog, effort: Effort) -> dict[str, Any] | None:
    name, budget, seed = problem.name(), effort.budget, effort.seed
    if problem.n_obj == 1:
        found = _best_layout(problem, effort)
        record = {"command": effort.command(name), "objective": found["objective"]}
        return record | _stored(problem, found) if found["feasible"] else None
    if problem.turbines:
        return _thinned_front(problem, _best_front(problem, catalog, effort), effort.command(name))
    single = catalog.entries("problems")[name].keys["use"]
    runs = [
        lb.solve(single, turbines=n + 1, budget=budget, seed=seed)
        for n in range(problem.space.usable)
    ]
    layouts = [problem.assess(_xy(run)) for run in runs]
    values = np.array([layout.objective for layout in layouts])
    front = np.flatnonzero(moocore.is_nondominated(values * problem.signs))
    return {
        "command": f"layoutbench solve {single} --turbines N --budget {budget} --seed {seed}, for each N",
        "objective": hypervolume(values[front], scaling_of(problem)),
        "front": [_stored(problem, runs[n])["layout"] for n in front],
    }


def _toml(value: Any) -> str:
    if isinstance(value, list):
        return "[\n" + "".join(f"    {json.dumps(item)},\n" for item in value) + "]"
    return json.dumps(value)


def store(
    catalog: Catalog, name: str, record: dict[str, Any], folder: str = "best", suffix: str = ""
) -> None:
    """Write the table NAME + suffix, in the file of the entry's name in that folder."""
    entry = catalog.entries("problems")[name]
    assert entry.path is not None
    path = entry.folder / folder / entry.path.name
    records = (read_toml(path) if path.exists() else {}) | {name + suffix: record}
    tables = (
        f"[{key}]\n" + "".join(f"{k} = {_toml(v)}\n" for k, v in keys.items())
        for key, keys in records.items()
    )
    path.parent.mkdir(exist_ok=True)
    write_atomic(path, "\n".join(tables))


def search_and_store(problem: Any, catalog: Catalog, effort: Effort) -> float | None:
    """The objective that one search finds, if any. Its layout is stored if it is the best known."""
    record = _search(problem, catalog, effort)
    if record is None:
        return None
    found, held = record["objective"], stored_record(problem.definition, catalog)
    sign = problem.signs[0] if problem.n_obj == 1 else -1
    is_better = not held or sign * (found - held["objective"]) < -1e-12 * abs(held["objective"])
    print(
        f"{problem.name()}, seed {effort.seed}: {found:.12g}{', stored' * bool(is_better)}",
        flush=True,
    )
    if is_better:
        store(catalog, problem.name(), record)
    return float(found)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("patterns", nargs="+")
    parser.add_argument("--budget", type=int, required=True)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument(
        "--again",
        type=int,
        default=0,
        help="further runs: each from the layout before it, or for a front each afresh",
    )
    parser.add_argument(
        "--hop",
        action="store_true",
        help="go on with basin hopping, which for a front improves its end",
    )
    parser.add_argument(
        "--anneal", action="store_true", help="begin with one long anneal, in place of relocate"
    )
    arguments, catalog = parser.parse_args(), Catalog()
    for name in (
        name for pattern in arguments.patterns for name in matching_problems(pattern, catalog)
    ):
        problem = lb.get_problem(name)
        for seed in arguments.seeds:
            if stored_record(problem.definition, catalog) and known_best(problem, catalog).proven:
                break
            effort = Effort(
                arguments.budget, seed, arguments.again, arguments.hop, arguments.anneal
            )
            search_and_store(problem, catalog, effort)


if __name__ == "__main__":
    main()
