"""Our speed as a ratio to a peer's, on the same work, in one run, on one thread each.

    python benchmarks/speed.py [WORD...]

With words, it gives only the rows whose function has one of them in its name.

Most laptops have no more than AVX2. On a processor with AVX-512, a second process therefore measures
the short rows again, with our kernels compiled for AVX2.
"""

import os

os.environ.update(
    dict.fromkeys(
        ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
    )
)

import json
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import peers
import topfarm_sgd
from timing import Row, Work, row, row_of_times, seconds_each

import layoutbench as lb
from layoutbench.algorithms.relocate.loops import anneal_off_grid, move_mix
from layoutbench.algorithms.steps import cooling
from layoutbench.catalog.algorithms import algorithm_definition
from layoutbench.catalog.entries import Catalog
from layoutbench.catalog.suites.sources import MissingData
from layoutbench.compiled.packing import vector_extension
from layoutbench.compiled.rng import stream
from layoutbench.metering.loop_runner import LoopRunner
from layoutbench.metering.meter import GRADIENT_COST, Meter
from layoutbench.study.execute import execute


def against(
    name: str, batch: int, label: str, peer: peers.Peer, tolerance: float, target: float
) -> Row:
    problem = lb.get_problem(name)
    X = problem.sample(batch, np.random.default_rng(1))
    layouts = [problem.decode(x) for x in X[:4]]
    np.testing.assert_allclose(
        [problem.assess(xy).power_kw for xy in layouts],
        [peer(xy) for xy in layouts],
        rtol=tolerance,
    )
    times = seconds_each(
        (lambda: problem.evaluate(X), batch), (lambda: [peer(xy) for xy in layouts], len(layouts))
    )
    return row(
        f"`{name}`, batches of {batch}" if batch > 1 else f"`{name}`",
        label,
        times[0],
        times[1],
        target,
    )


def grid_batches() -> Iterator[Row]:
    yield against("mosetti-b", 128, "PyWake, NOJ", peers.pywake_mosetti_b(), 1e-9, 3000)
    yield against("mosetti-b", 128, "FLORIS, Jensen", peers.floris_mosetti_b(), 1e-4, 3000)
    problem = lb.get_problem("mosetti-b")
    X, product = (
        problem.sample(128, np.random.default_rng(1)),
        peers.numpy_mosetti_b(problem.space.centres),
    )
    np.testing.assert_allclose(problem.evaluate(X)[:, 0], product(X), rtol=1e-9)
    ours, theirs = seconds_each((lambda: problem.evaluate(X), 128), (lambda: product(X), 128))
    yield row("`mosetti-b`, batches of 128", "NumPy matrix product", ours, theirs, 10)


def continuous_batches() -> Iterator[Row]:
    yield against("iea37-16", 128, "PyWake", peers.pywake_iea37(16), 1e-9, 200)
    yield against("iea37-64", 128, "PyWake", peers.pywake_iea37(64), 1e-9, 150)


def move_and_gradient() -> Iterator[Row]:
    problem, rng = lb.get_problem("iea37-64"), np.random.default_rng(1)
    X, runner = problem.sample(128, rng), LoopRunner.on(problem)
    move, full, gradient = seconds_each(
        _moves(runner, X[0]),
        (lambda: problem.evaluate(X), 128),
        (lambda: problem.value_and_gradient(X[0]), 1),
    )
    np.testing.assert_allclose(runner.f, problem.evaluate(runner.x)[0], rtol=1e-9)
    yield row("one annealing move on `iea37-64`", "our full evaluation", move, full, 12)
    yield row(
        "an evaluation of `iea37-64`",
        f"ours with its gradient, charged as {GRADIENT_COST}",
        full,
        gradient,
        None,
    )


def _moves(runner: LoopRunner, x: np.ndarray, temperature: float = 200.0) -> Work:
    runner.start(x)
    annealing = cooling(temperature), move_mix(0.25, 50.0), stream(np.random.default_rng(1))
    return lambda: runner.run(anneal_off_grid, 10_000, *annealing), 10_000


def move_with_compiled_objective() -> Iterator[Row]:
    lb.register_objective("summed", compiled=True)(lambda xy, power_kw: 8.76 * power_kw.sum())
    built_in, own = lb.get_problem("iea37-64"), lb.get_problem("iea37-64", objective="summed")
    (x,) = built_in.sample(1, np.random.default_rng(1))
    runner = LoopRunner.on(own)
    ours, theirs = seconds_each(_moves(runner, x), _moves(LoopRunner.on(built_in), x))
    np.testing.assert_allclose(runner.f, built_in.evaluate(runner.x)[0], rtol=1e-9)
    work = "one move on `iea37-64` with a compiled objective that sums the power"
    yield row_of_times(work, "ours with `energy`", ours, theirs, 2)


def move_with_polygons() -> Iterator[Row]:
    """The fees are too small to change which moves are kept."""
    square = 600.0 * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    parcels = [
        {"rings": [(square + 600 * np.array([column, row]) - 3000).tolist()], "value": 1 + column}
        for column, row in np.ndindex(10, 10)
    ]
    fees = {"name": "map", "polygons": parcels, "once": True, "weight": -0.01}
    objective = {"name": "sum", "terms": [{"name": "energy"}, fees]}
    alone, summed = lb.get_problem("iea37-64"), lb.get_problem("iea37-64", objective=objective)
    (x,) = alone.sample(1, np.random.default_rng(1))
    runner = LoopRunner.on(summed)
    ours, theirs = seconds_each(_moves(runner, x), _moves(LoopRunner.on(alone), x))
    np.testing.assert_allclose(runner.f, summed.evaluate(runner.x)[0], rtol=1e-9)
    work = "one move on `iea37-64` with a sum of energy and 100 polygons"
    yield row_of_times(work, "ours with `energy`", ours, theirs, 2)


def move_with_power_by_direction() -> Iterator[Row]:
    @lb.register_objective("priced", compiled=True, needs=["direction_kw", "directions_deg"])
    def priced(xy: Any, power_kw: Any, direction_kw: Any, directions_deg: Any) -> float:
        return 8.76 * (direction_kw * (1 + directions_deg / 3600)).sum()

    built_in, own = lb.get_problem("iea37-64"), lb.get_problem("iea37-64", objective="priced")
    X, runner = built_in.sample(128, np.random.default_rng(1)), LoopRunner.on(own)
    move, full = seconds_each(_moves(runner, X[0]), (lambda: built_in.evaluate(X), 128))
    np.testing.assert_allclose(runner.f, own.evaluate(runner.x)[0], rtol=1e-9)
    work = "one move on `iea37-64` with a compiled objective that needs `direction_kw`"
    yield row_of_times(work, "our full evaluation with `energy`", move, full, 1.5)


def box_call() -> Iterator[Row]:
    import ioh

    box = lb.box(Meter(lb.get_problem("mosetti-a")).view)
    sphere = ioh.get_problem("Sphere", dimension=box.n_var)
    vectors = list(box.sample(128, np.random.default_rng(1)))
    ours, theirs = seconds_each(
        (lambda: [box(x) for x in vectors], 128), (lambda: [sphere(x) for x in vectors], 128)
    )
    work = "one box call on `mosetti-a`, with decoding and the meter"
    yield row_of_times(work, "a call of `ioh`'s sphere, in as many dimensions", ours, theirs, None)


def _move_with(name: str, second: dict[str, Any], worth_mwh: float) -> tuple[float, float]:
    """The time of a move with a second objective, a unit of which is worth so much, and without.

    It is the same annealing at about the same share of kept moves, the front's upkeep included.
    """
    alone, both = lb.get_problem(name), lb.get_problem(name, objective=["energy", second])
    x = alone.sample(1, np.random.default_rng(1))[0]
    plain, aimed = LoopRunner.on(alone), LoopRunner.on(both)
    aimed.ranker.aim_at(both.evaluate(x)[0], np.array([0.5, 0.5 / worth_mwh]), np.ones(2), 1e6)
    with_it, without = seconds_each(_moves(aimed, x), _moves(plain, x))
    front = aimed.ranker
    np.testing.assert_allclose(both.evaluate(front.vectors([0]))[0][0], front.F[0], rtol=1e-9)
    return with_it, without


def move_with_second_objective() -> Iterator[Row]:
    peer, angles = "ours with energy alone", np.linspace(0, 2 * np.pi, 20, endpoint=False)
    times = _move_with("iea37-64", {"name": "cable"}, 2000)
    yield row_of_times("one move on `iea37-64` with energy and cable", peer, *times, 3)

    houses = 3800 * np.column_stack([np.cos(angles), np.sin(angles)])
    noise = {"name": "noise", "model": "iso9613", "receptors": houses.tolist()}
    times = _move_with("iea37-64", noise, 2000)
    yield row_of_times("one move on `iea37-64` with ISO noise at 20 houses", peer, *times, 3)

    cable = lb.get_problem("iea740-cables").definition.objective[1]
    times = _move_with("iea740", dict(cable), 2000)
    yield row_of_times("one move on `iea740` with cables of 7 turbines", peer, *times, 1.5)


def _one_layout(
    work: str,
    problem: Any,
    xy: np.ndarray,
    types: list[str] | None,
    label: str,
    peer: peers.Peer,
    target: float,
) -> Row:
    """PyWake reads overlaps and rotor means from tables, so the two agree only within 1e-4."""
    x = problem.encode(xy, types)
    np.testing.assert_allclose(problem.assess(xy, types).power_kw, peer(xy), rtol=1e-4)
    ours, theirs = seconds_each((lambda: problem.evaluate(x), 1), (lambda: peer(xy), 1), rounds=3)
    return row(work, label, ours, theirs, target)


def hornsrev() -> Iterator[Row]:
    yield against("hornsrev", 1, "PyWake, NOJ", peers.pywake_hornsrev(), 1e-6, 150)
    definition = lb.get_problem("hornsrev").definition
    built = definition.stored_layout(definition.published[0].layout).xy

    problem = lb.get_problem("hornsrev", wake="turbopark")
    peer = peers.pywake_turbopark()
    yield _one_layout(
        "`hornsrev` with TurbOPark", problem, built, None, "PyWake, `Nygaard_2022`", peer, 100
    )

    table = definition.turbine.power
    power = {"speeds_ms": table.speeds_ms, "power_kw": peers.LARGE_POWER * table.power_kw}
    large = {"diameter_m": 120, "hub_height_m": 110, "power": power}
    problem = lb.get_problem(
        "hornsrev", types={"large": large}, choose=["main", "large"], roughness_m=0.03
    )
    is_large = np.arange(len(built)) % 2
    types, peer = np.take(["main", "large"], is_large).tolist(), peers.pywake_two_types(is_large)
    yield _one_layout("`hornsrev` with two types", problem, built, types, "PyWake, NOJ", peer, 50)

    neighbour = built - (8_000, 0)
    fixed = {"x": neighbour[:, 0], "y": neighbour[:, 1], "counted": False}
    problem, peer = lb.get_problem("hornsrev", fixed=fixed), peers.pywake_behind(neighbour)
    work = "`hornsrev` beside a neighbour of 80 turbines"
    yield _one_layout(work, problem, built, None, "PyWake, NOJ", peer, 50)


def windflo() -> Iterator[Row]:
    problem = lb.get_problem("windflo-4")
    x = problem.encode(
        lb.get_problem("windflo-4", turbines=500).sample(1, np.random.default_rng(1)).reshape(-1, 2)
    )
    xy, twin = problem.decode(x), peers.numpy_windflo(problem.definition.wind)
    np.testing.assert_allclose(problem.assess(xy).power_kw, twin(xy), rtol=1e-9)
    ours, theirs = seconds_each((lambda: problem.evaluate(x), 1), (lambda: twin(xy), 1))
    yield row("`windflo-4` with 500 turbines", "a vectorised NumPy twin", ours, theirs, 30)


def _whole_run(problem: Any, algorithm: str, budget: int) -> Work:
    definition = algorithm_definition(algorithm, Catalog())

    def call() -> None:
        run = execute(problem, definition, budget, seed=1)
        assert run.evaluations == budget and run.feasible, run.error

    return call, budget


def whole_runs() -> Iterator[Row]:
    grid, free = lb.get_problem("mosetti-a"), lb.get_problem("giacomolli")
    chc, bpso, ga = seconds_each(
        *(_whole_run(grid, name, 50_000) for name in ("chc", "bpso", "ga")), rounds=3
    )
    yield row("a `chc` run on `mosetti-a`", "pymoo's GA", chc, ga, 50)
    yield row("a `bpso` run on `mosetti-a`", "pymoo's GA", bpso, ga, 50)
    qpso, pso = seconds_each(
        *(_whole_run(free, name, 20_000) for name in ("qpso", "pymoo-pso")), rounds=3
    )
    yield row("a `qpso` run on `giacomolli`", "pymoo's PSO, same repair", qpso, pso, 10)


def race_on_iea37() -> Iterator[Row]:
    problem = lb.get_problem("iea37-64")
    lb.solve(problem, budget=1000)
    began = time.perf_counter()
    ours = lb.solve(problem, budget=1_000_000)["aep_mwh"]
    took = time.perf_counter() - began
    theirs, starts = peers.pywake_slsqp(problem, 300)
    verdict = "higher in 10 s" + ("" if ours > theirs and took <= 10 else ", missed")
    peer = f"PyWake, SLSQP and autograd, {starts} starts"
    yield (
        "energy on `iea37-64`",
        peer,
        f"{ours:,.0f} MWh in {took:.1f} s",
        f"{theirs:,.0f} MWh in 300 s",
        f"{ours / theirs - 1:+.2%}",
        verdict,
    )


def race_on_iea740() -> Iterator[Row]:
    """TOPFARM gets the time that `relocate` takes for 100 evaluations of the same PyWake model."""
    problem, speeds_ms = lb.get_problem("iea740"), np.arange(4, 26)
    model = peers.pywake_iea740(problem.definition)
    with_our_model = lb.solve(problem, seconds=10)
    began = time.perf_counter()
    with_pywake = lb.solve("iea740", farm_model=lb.from_pywake(model, ws=speeds_ms), budget=100)
    seconds = time.perf_counter() - began
    their_xy, steps, their_seconds = topfarm_sgd.optimize(model, problem, seconds)
    theirs = 1000 * float(model.aep(*their_xy.T, ws=speeds_ms))
    for work, found, took in (
        ("energy on `iea740`", with_our_model, 10),
        ("the same with 100 evaluations of PyWake", with_pywake, seconds),
    ):
        assert found["feasible"]
        ours = 1000 * float(model.aep(found["x"], found["y"], ws=speeds_ms))
        yield (
            work,
            f"TOPFARM, {steps:,} steps of SGD",
            f"{ours:,.0f} MWh in {took:.0f} s",
            f"{theirs:,.0f} MWh in {their_seconds:.0f} s",
            f"{ours / theirs - 1:+.2%}",
            "higher" + ("" if ours > theirs else ", missed"),
        )


def workers() -> Iterator[Row]:
    from layoutbench.study.runner import run
    from layoutbench.study.spec import load_study

    def timed(jobs: int, budget: int) -> tuple[float, float]:
        study = load_study(
            {"problems": ["mosetti-b"], "algorithms": ["chc", "sa"], "runs": 30, "budget": budget}
        )
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            runs = run(study, Path(folder), jobs=jobs).runs
            return time.perf_counter() - began, float(np.mean([each.seconds for each in runs]))

    timed(1, 1000)
    (two, beside), (one, alone) = timed(2, 200_000), timed(1, 200_000)
    yield row("60 runs on two workers, start-up included", "one worker", two, one, 1.8)
    yield row("one of those runs, with the other core busy", "with it idle", beside, alone, None)


_ONCE = (race_on_iea37, race_on_iea740, workers)  # these take minutes each
_GROUPS = (
    grid_batches,
    continuous_batches,
    move_and_gradient,
    move_with_second_objective,
    move_with_compiled_objective,
    move_with_polygons,
    move_with_power_by_direction,
    hornsrev,
    windflo,
    box_call,
    whole_runs,
    *_ONCE,
)
_FOR_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}


def _measured_with_avx2(group: Callable[[], Iterator[Row]]) -> list[str]:
    """For each row of the group: our time, the ratio to the peer's in that process, and any miss."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "rows.json")
        command = [sys.executable, __file__, "--write", group.__name__, str(out)]
        subprocess.run(command, env=os.environ | _FOR_AVX2, check=True)
        rows = json.loads(out.read_text())
    return [
        f"{ours}, {ratio}" + (", missed" if verdict.endswith("missed") else "")
        for _, _, ours, _, ratio, verdict in rows
    ]


def _print_rows(group: Callable[[], Iterator[Row]], extension: str | None) -> None:
    rows = list(group())
    if group in _ONCE:
        with_avx2 = [""] * len(rows)
    elif extension == "AVX-512":
        with_avx2 = _measured_with_avx2(group)
    else:
        with_avx2 = ["the same" if extension == "AVX2" else "not available"] * len(rows)
    for cells, last in zip(rows, with_avx2, strict=True):
        print("| " + " | ".join([*cells, last]) + " |", flush=True)


def main(words: list[str]) -> None:
    if words[:1] == ["--write"]:
        (group,) = (each for each in _GROUPS if each.__name__ == words[1])
        Path(words[2]).write_text(json.dumps(list(group())))
        return
    extension = vector_extension()
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    if extension == "AVX2":
        print("The kernels use no more than AVX2 here, so each row is measured once.")
    else:
        print(f"The kernels use {extension or 'neither AVX2 nor AVX-512'}.")
    print("\n| Work | Against | Ours | Theirs | Ratio | Target | With AVX2 |")
    print("|---|---|---:|---:|---:|---|---|")
    for group in _GROUPS:
        if not words or any(word in group.__name__ for word in words):
            try:
                _print_rows(group, extension)
            except MissingData as missing:
                print(f"{group.__name__} is left out, because {missing}", file=sys.stderr)


if __name__ == "__main__":
    main(sys.argv[1:])
