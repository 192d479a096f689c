"""A study's runs in the format of IOHprofiler, which IOHanalyzer and iohinspector read.

ioh/ALGORITHM/IOHprofiler_fN_PROBLEM.json
ioh/ALGORITHM/data_fN_PROBLEM/IOHprofiler_fN_DIMd.dat
"""

import json
from collections.abc import Sequence
from typing import Any

from layoutbench.analysis.comparison import Comparison
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.files import portable_name
from layoutbench.report.exports.csv_files import dimension_of
from layoutbench.report.folder import Folder
from layoutbench.study.records import Run, StudyInfo

_FORMAT_OF = "0.3.18"  # readers tell the formats apart by the version of IOHexperimenter


def _stand_in(comparison: Comparison) -> float:
    """The value of a run that has none yet, since readers cannot scale infinite ones.

    It is just worse than all that any run has, and keeps their sign for a logarithmic axis.
    """
    sign = comparison.sign
    worst = max((sign * run.trace_values[0] for run in comparison.runs if run.feasible), default=0)
    if comparison.several_objectives and not worst:
        return 0.0  # no hypervolume is lower
    return float(sign * (worst + (abs(worst) / 100 or 1)))


def _lines(run: Run, worst: float) -> str:
    """They begin at evaluation 1, by which readers tell where a run begins, and end at its last."""
    values = dict(zip(run.trace_evaluations.tolist(), run.trace_values.tolist(), strict=True))
    values = {1: worst} | values
    values.setdefault(run.evaluations, values[max(values)])
    return "evaluations raw_y\n" + "".join(f"{at:.0f} {y!r}\n" for at, y in values.items())


def _summary(run: Run, worst: float) -> dict[str, Any]:
    best = {"evals": run.evaluations_to_best or 1, "y": run.objective if run.feasible else worst}
    return {"instance": 1, "evals": run.evaluations, "best": best | {"x": []}}


def write_ioh(
    folder: Folder,
    study: StudyInfo,
    comparisons: Sequence[Comparison],
    definitions: Sequence[ProblemDefinition],
) -> None:
    """Problems are numbered in the study's order."""
    for number, (each, definition) in enumerate(zip(comparisons, definitions, strict=True), 1):
        if not each.samples:
            continue
        stem, worst = f"f{number}_{each.info.name}", _stand_in(each)
        dimension = dimension_of(definition, each.runs[0].solutions[0])
        path = f"data_{stem}/IOHprofiler_f{number}_DIM{dimension}.dat"
        for name, sample in each.samples.items():
            runs = [_summary(run, worst) for run in sample.runs]
            keys = {
                "version": _FORMAT_OF,
                "suite": study.name,
                "function_id": number,
                "function_name": each.info.name,
                "maximization": each.measure.maximize,
                "algorithm": {"name": name, "info": ""},
                "attributes": ["evaluations", "raw_y"],
                "scenarios": [{"dimension": dimension, "path": path, "runs": runs}],
            }
            own = f"ioh/{portable_name(name)}"
            folder.write(f"{own}/IOHprofiler_{stem}.json", json.dumps(keys, indent=1))
            data = "".join(_lines(run, worst) for run in sample.runs)
            folder.write(f"{own}/{path}", data)
