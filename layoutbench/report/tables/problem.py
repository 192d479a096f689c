"""What the tables of one problem share."""

from collections.abc import Sequence

from layoutbench.analysis.comparison import IGD_PLUS, Comparison, Sample
from layoutbench.analysis.progress import (
    Target,
)
from layoutbench.report.tables.table import Column, numbers
from layoutbench.report.words.wording import (
    percent,
    span,
)


def stem_for(kind: str, comparison: Comparison) -> str:
    return f"{kind}{'_igd' if comparison.measure is IGD_PLUS else ''}-{comparison.info.name}"


def runs_and_budget(comparison: Comparison) -> str:
    runs = span((len(sample.runs) for sample in comparison.samples.values()), "run")
    return f"{runs} of each algorithm with a budget of {comparison.info.budget_text}"


def gap_column(header: str, key: str, target: Target, losses: Sequence[float]) -> Column:
    gaps = [target.gap(loss) for loss in losses]
    return numbers(f"{header} (%)", key, gaps, percent)


def out_of_column(
    header: str, key: str, counts: Sequence[int], samples: Sequence[Sample]
) -> Column:
    return Column(
        header,
        [f"{n}/{len(each.runs)}" for n, each in zip(counts, samples, strict=True)],
        {key: [*counts]},
    )
