"""`relocate` against its rivals on the sites that nothing is tuned on, at four budgets.

    python benchmarks/held_out.py FOLDER [RUNS]

Each cell is the mean over the sites of the mean run's gap to the best known energy, in per cent.
"""

import sys
from pathlib import Path

import numpy as np

from layoutbench.analysis.comparison import compare
from layoutbench.study.runner import run
from layoutbench.study.spec import load_study

_ALGORITHMS = ["relocate", "pair-table", "box-sa", "sa-tuned", "sgd"]
_BUDGETS = {
    "2 s": {"budget_seconds": 2},
    "300": {"budget": 300},
    "2,000": {"budget": 2_000},
    "10,000": {"budget": 10_000},
}


def main(folder: Path, runs: int) -> None:
    print(f"| Budget | {' | '.join(_ALGORITHMS)} | Sites on which relocate leads |")
    print("|---|" + "---:|" * (len(_ALGORITHMS) + 1))
    for number, (label, budget) in enumerate(_BUDGETS.items()):
        keys = {"problems": ["site-test-*"], "algorithms": _ALGORITHMS, "runs": runs, **budget}
        gaps = np.array(
            [
                [1 + each.samples[name].mean / each.info.best_known for name in _ALGORITHMS]
                for each in compare(run(load_study(keys), folder / str(number)))
            ]
        )
        cells = " | ".join(f"{100 * gap:.2f}" for gap in gaps.mean(axis=0))
        print(
            f"| {label} | {cells} | {(gaps.argmin(axis=1) == 0).sum()} of {len(gaps)} |", flush=True
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 5)
