"""`relocate` against its rivals on the sites that nothing is tuned on, at four budgets.

    python benchmarks/held_out.py FOLDER [RUNS]

Each cell is the mean over the sites of the mean run's gap to the best known energy, in per cent.
The runs of 10,000 evaluations are those that come with the track `sites-1`.
"""

import sys
from pathlib import Path

import numpy as np

from layoutbench.analysis.comparison import compare
from layoutbench.study.runner import run
from layoutbench.study.spec import load_study

_ALGORITHMS = ["relocate", "pair-table", "box-sa", "sa-tuned", "sgd"]
_BUDGETS = {"2 s": {"budget_seconds": 2}, "300": {"budget": 300}, "2,000": {"budget": 2_000}}


def main(folder: Path, runs: int) -> None:
    own = {"problems": ["site-test-*"], "runs": runs}
    studies = {label: own | budget for label, budget in _BUDGETS.items()}
    studies["10,000"] = {"use": "sites-1"}
    print(f"| Budget | {' | '.join(_ALGORITHMS)} | Sites on which relocate leads |")
    print("|---|" + "---:|" * (len(_ALGORITHMS) + 1))
    for number, (label, keys) in enumerate(studies.items()):
        results = run(load_study(keys | {"algorithms": _ALGORITHMS}), folder / str(number))
        gaps = np.array(
            [
                [1 + each.samples[name].mean / each.info.best_known for name in _ALGORITHMS]
                for each in compare(results)
                if each.info.name.startswith("site-test-")
            ]
        )
        cells = " | ".join(f"{100 * gap:.2f}" for gap in gaps.mean(axis=0))
        print(
            f"| {label} | {cells} | {(gaps.argmin(axis=1) == 0).sum()} of {len(gaps)} |", flush=True
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 5)
