"""Our speed against that of a commit of this repository, by default the last release.

    python benchmarks/release.py [--commit COMMIT] [--avx2] [WORD...]

It times our side of the rows of speed.py, through the public interface alone. With words, it gives
only the work that has one of them in its name. Each side runs in a process of its own. The work on
`windflo-4` needs that suite's data. With --avx2, both sides are compiled for AVX2 alone.
"""

import argparse
import compileall
import io
import itertools
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from timing import Work, as_time, seconds_of

LAST_RELEASE = "07e0a11"
_HERE = Path(__file__).resolve().parents[1]
_ONE_THREAD = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
_FIRST_SOLVE = "the first `solve hornsrev --budget 200`"


@contextmanager
def source_trees(commit: str) -> Iterator[tuple[Path, Path]]:
    """Ours and the commit's, both with Python's bytecode ready, as after an install."""
    archive = subprocess.run(["git", "archive", commit], cwd=_HERE, capture_output=True, check=True)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        for tree in (_HERE, Path(folder)):
            compileall.compile_dir(tree / "layoutbench", quiet=1)
        yield _HERE, Path(folder)


def _batch(name: str, rows: int, **keys: Any) -> Work:
    import layoutbench as lb

    problem = lb.get_problem(name, **keys)
    X = problem.sample(rows, np.random.default_rng(1))
    return lambda: problem.evaluate(X), rows


def _run(name: str, algorithm: str, budget: int, **keys: Any) -> Work:
    import layoutbench as lb

    problem = lb.get_problem(name, **keys)
    return lambda: lb.solve(problem, algorithm=algorithm, budget=budget), budget


def _gradient() -> Work:
    import layoutbench as lb

    problem = lb.get_problem("iea37-64")
    (x,) = problem.sample(1, np.random.default_rng(1))
    return lambda: problem.value_and_gradient(x), 1


def _box_calls(name: str) -> Work:
    import layoutbench as lb

    def calls(problem: Any, rng: np.random.Generator) -> None:
        for x in itertools.cycle(list(problem.sample(128, rng))):
            problem(x)

    lb.register_algorithm("calls", box=True)(calls)
    return _run(name, "calls", 20_000)


_TALL = {"types": {"tall": {"hub_height_m": 110}}, "choose": ["main", "tall"], "roughness_m": 0.03}
_NEIGHBOUR = {"x": 415_000 + 560 * (np.arange(80) // 8), "y": 6_147_500 + 560 * (np.arange(80) % 8)}
_WORK: dict[str, Callable[[], Work]] = {
    "`mosetti-b`, batches of 128": lambda: _batch("mosetti-b", 128),
    "`iea37-16`, batches of 128": lambda: _batch("iea37-16", 128),
    "`iea37-64`, batches of 128": lambda: _batch("iea37-64", 128),
    "`iea37-64-fine`": lambda: _batch("iea37-64-fine", 4),
    "the gradient on `iea37-64`": _gradient,
    "a move on `iea37-64`": lambda: _run("iea37-64", "sa-tuned", 50_000),
    "a move on `mosetti-a`": lambda: _run("mosetti-a", "sa-tuned", 500_000),
    "a move on `iea37-64` under a limit on cable": lambda: _run(
        "iea37-64", "sa-tuned", 20_000, limits=[{"name": "cable", "max": 60}]
    ),
    "`village-noise`, batches of 128": lambda: _batch("village-noise", 128),
    "`hornsrev`": lambda: _batch("hornsrev", 1),
    "`hornsrev` with TurbOPark": lambda: _batch("hornsrev", 1, wake="turbopark"),
    "`hornsrev` with Bastankhah's wake": lambda: _batch("hornsrev", 1, wake="bastankhah"),
    "`hornsrev` with `bin_ms = 0`": lambda: _batch("hornsrev", 1, **{"wind.bin_ms": 0}),
    "`hornsrev` with two types": lambda: _batch("hornsrev", 1, **_TALL),
    "`hornsrev` beside a neighbour": lambda: _batch(
        "hornsrev", 1, fixed=_NEIGHBOUR | {"counted": False}
    ),
    "a move on `hornsrev`": lambda: _run("hornsrev", "sa-tuned", 300),
    "a move on `hornsrev` with 9 turbines and 12 directions": lambda: _run(
        "hornsrev", "sa-tuned", 20_000, turbines=9, step_deg=0
    ),
    "`windflo-4` with 500 turbines": lambda: _batch("windflo-4", 1, turbines=500),
    "a box call on `mosetti-a`": lambda: _box_calls("mosetti-a"),
    "a box call on `iea37-16`": lambda: _box_calls("iea37-16"),
    "a `chc` run on `mosetti-a`": lambda: _run("mosetti-a", "chc", 50_000),
    "a `bpso` run on `mosetti-a`": lambda: _run("mosetti-a", "bpso", 50_000),
    "a `qpso` run on `giacomolli`": lambda: _run("giacomolli", "qpso", 10_000),
}


def _seconds_in_turns(trees: tuple[Path, Path], work: str, rounds: int = 21) -> list[float]:
    """The least time of one evaluation for each source tree, since other work only adds to it."""
    with ExitStack() as stack:
        processes = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, __file__, "--serve", work],
                    env=os.environ | _ONE_THREAD | {"PYTHONPATH": str(tree)},
                    cwd=tree,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    bufsize=0,
                )
            )
            for tree in trees
        ]

        def ask(process: subprocess.Popen[bytes]) -> float:
            assert process.stdin and process.stdout
            process.stdin.write(b"\n")
            return float(process.stdout.readline())

        times = [[ask(process) for process in processes] for _ in range(1 + rounds)]
    return np.min(times[1:], axis=0).tolist()


def _first_solve(trees: tuple[Path, Path]) -> list[float]:
    """A whole process, with an empty cache."""

    def seconds(tree: Path) -> float:
        with tempfile.TemporaryDirectory() as cache:
            began = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "layoutbench", "solve", "hornsrev", "--budget", "200"],
                env=os.environ | {"NUMBA_CACHE_DIR": cache},
                cwd=tree,
                capture_output=True,
                check=True,
            )
            return time.perf_counter() - began

    return np.min([[seconds(tree) for tree in trees] for _ in range(3)], axis=0).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default=LAST_RELEASE)
    parser.add_argument("--avx2", action="store_true")
    parser.add_argument("--serve", help=argparse.SUPPRESS)
    parser.add_argument("words", nargs="*")
    given = parser.parse_args()
    if given.serve:
        work = _WORK[given.serve]()
        for _ in sys.stdin:
            print(seconds_of(*work), flush=True)
        return
    if given.avx2:
        os.environ |= {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
    print(f"| Work | Now | At {given.commit} | As fast |\n|---|---:|---:|---:|")
    with source_trees(given.commit) as trees:
        for name in (*_WORK, _FIRST_SOLVE):
            if not given.words or any(word in name for word in given.words):
                now, then = _seconds_in_turns(trees, name) if name in _WORK else _first_solve(trees)
                print(
                    f"| {name} | {as_time(now)} | {as_time(then)} | {then / now:.2f} x |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
