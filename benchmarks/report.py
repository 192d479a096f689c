"""The processor time of reports, against that of the last release.

    python benchmarks/report.py [tracks | ju] [--keep FOLDER]

Each time is that of a whole `layoutbench report` into an empty folder. Both sides read the same
runs: a track's with one added algorithm, or 1,404 tiny ones on Ju's 117 problems. It counts the
processor's time, and not the clock's, so that a busy machine matters less. Windows does not give that.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from release import LAST_RELEASE, source_trees
from timing import as_time

_TRACKS = ("grids-1", "sites-1", "fronts-1")  # those that the release has
_ADDED = """
import layoutbench as lb

@lb.register_algorithm("added", box=True, multi_objective=True)
def added(problem, rng):
    problem(rng.uniform(problem.xl, problem.xu, (50, problem.n_var)))
"""
_MAKE_RUNS = """
import sys
from pathlib import Path
from layoutbench.study.runner import run
from layoutbench.study.spec import load_study

keys = {"problems": ["ju-*"], "algorithms": ["chc", "bpso", "random"], "budget": 200}
run(load_study(keys, runs=int(sys.argv[2])), Path(sys.argv[1]))
"""


def _seconds(tree: Path, *words: object) -> float:
    before, command = os.times(), [sys.executable, *map(str, words)]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    subprocess.run(command, env=environment, cwd=tree, capture_output=True, check=True)
    now = os.times()
    return now.children_user + now.children_system - before.children_user - before.children_system


def _report(tree: Path, runs: Path, out: Path, *flags: str) -> float:
    return _seconds(tree, "-m", "layoutbench", "report", runs, "--out", out, *flags)


def _show(work: str, peer: str, seconds: float, other: float, most: float | None = None) -> None:
    target = f"at most {most:g}" + ", missed" * (seconds > most * other) if most else ""
    cells = (work, peer, as_time(seconds), as_time(other), f"{seconds / other:.3g}", target)
    print(f"| {' | '.join(cells)} |", flush=True)


def _time_tracks(ours: Path, theirs: Path, scratch: Path) -> None:
    """The least of three turns, since other work only adds to a time."""
    (plugin := scratch / "added.py").write_text(_ADDED, encoding="utf-8")
    for track in _TRACKS:
        runs = scratch / track
        words = ("run", track, "--add", plugin, "--out", runs, "--jobs", 1)
        _seconds(theirs, "-m", "layoutbench", *words)
        turns = [
            [_report(tree, runs, Path(tempfile.mkdtemp(dir=scratch))) for tree in (ours, theirs)]
            for _ in range(3)
        ]
        now, then = map(min, zip(*turns, strict=True))
        _show(f"`{track}`", LAST_RELEASE, now, then, 1.5)


def _time_ju(ours: Path, theirs: Path, scratch: Path) -> None:
    few, many = scratch / "few", scratch / "many"
    _seconds(theirs, "-c", _MAKE_RUNS, few, 4)
    _seconds(ours, "-c", _MAKE_RUNS, many, 40)
    brief = _report(ours, few, scratch / "brief", "--brief")
    _show("brief", LAST_RELEASE, brief, _report(theirs, few, scratch / "their-brief", "--brief"))
    for work in ("full", "full, once more"):
        now, then = _report(ours, few, scratch / "full"), _report(theirs, few, scratch / "theirs")
        _show(work, LAST_RELEASE, now, then)
    larger = _report(ours, many, scratch / "larger", "--brief")
    _show("brief, of ten times the runs", "our brief one", larger, brief, 10)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["tracks", "ju"], help="by default both")
    parser.add_argument("--keep", type=Path, help="copy all runs and reports to this new folder")
    given = parser.parse_args()
    print("| Report | Against | Ours | Theirs | Share | Target |\n|---|---|---:|---:|---:|---|")
    with source_trees(LAST_RELEASE) as trees, tempfile.TemporaryDirectory() as scratch:
        for part, time_it in (("tracks", _time_tracks), ("ju", _time_ju)):
            if given.part in (None, part):
                time_it(*trees, Path(scratch))
        if given.keep:
            shutil.copytree(scratch, given.keep)


if __name__ == "__main__":
    main()
