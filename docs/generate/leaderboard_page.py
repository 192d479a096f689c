"""The scores of the reference runs on each track."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from as_markdown import table, text

from layoutbench.analysis.comparison import compare
from layoutbench.report.tables.scores import standing
from layoutbench.report.words.wording import budgets
from layoutbench.study.runner import run
from layoutbench.study.spec import load_study
from layoutbench.study.tracks import track_names

_LAST = ("fronts-1", "sites-1")
_OPENING = """\
These are the scores of the reference runs that come with layoutbench. The median of random search
is 0, and the best value known is 100. Algorithms are grouped by the information that they read, so
compare a black box with black boxes. [Tracks](../tracks.md) defines the measures, and a
[tutorial](../place-my-algorithm.md) puts your algorithm among these.

**`relocate` is ours, and so is the tuning of `sa-tuned`.** `relocate` was tuned on `site-train-*`
and on the catalogue's problems from the literature, with other seeds. Those include the problems of
`grids-1`, `giacomolli` and `iea37-16-fine` of `sites-1`, and the first four of `fronts-1`, so its
scores there are no independent test. It was never tuned on `site-test-*`, `cables-site-test-*` or
`site2-*`, but its long searches are half of those that set the 100 of `sites-2`. The other algorithms
have the settings of their papers or libraries, but for the choices that their
[entries](algorithms.md) name."""

_CLOSING = """\
## Citing a track

Give the track's name and the version of layoutbench, as in "track grids-1 of layoutbench 0.4.0",
and cite layoutbench as its `CITATION.cff` says. Give the score with its intervals, and the
information that the algorithm read. Say which problems you tuned on. Your report's
`methods.tex` and `references.bib` cite the problems, the rivals and the tests.

## Submitting a folder

1. Run the whole track, with all its runs.
2. Run `layoutbench verify results/TRACK --replay 30` in your workspace.
3. Publish that folder and your algorithm's file in an archive with a DOI, so that anyone can
   [check them](../verify.md).
4. Open an issue in layoutbench's repository, with the DOI, the output of `verify`, and the
   problems that you tuned on.

An algorithm joins this page when it is added to the catalogue with its reference runs."""


def _track(name: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        results = run(load_study(name), Path(folder), progress=_refuse_work)
    study = results.study
    found = standing(study, compare(results))
    assert found and found.table
    columns = found.table.columns
    yield f"## {name}"
    problems = ", ".join(f"`{each.name}`" for each in study.problems)
    yield f"{study.runs} runs of {budgets(study.problems)} on {problems}."
    cells = [
        [f"**{cell}**" if row in column.bold else cell for row, cell in enumerate(column.texts)]
        for column in columns
    ]
    cells[0] = [
        each if row in columns[0].bold else f"[`{each}`](algorithms.md#{each})"
        for row, each in enumerate(cells[0])
    ]
    headers = [column.header.replace("\n", " ") for column in columns]
    yield table(headers, zip(*cells, strict=True))
    yield text(" ".join(found.table.notes))


def _refuse_work(done: int, total: int) -> None:
    if total:
        raise SystemExit("Some reference runs are out of date; see benchmarks/reference_runs.py")


def blocks() -> Iterator[str]:
    yield "# Leaderboard"
    yield _OPENING
    for name in sorted(track_names(), key=lambda name: (name in _LAST, name)):
        yield from _track(name)
    yield _CLOSING
