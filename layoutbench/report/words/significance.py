"""The tests that a report has made: what each one answers, and its sentence for the methods."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from layoutbench.analysis.across import Ranking
from layoutbench.analysis.comparison import Comparison
from layoutbench.analysis.statistics import ALPHA
from layoutbench.analysis.suite import SignedRanks
from layoutbench.report.words.citing import cite
from layoutbench.report.words.wording import capital, listed
from layoutbench.study.records import StudyInfo

_HOLM = f"Holm's correction{cite('holm1979')}"


class MadeTest(NamedTuple):
    """`answers` is for the page, and `method` for a paper."""

    name: str
    answers: str
    method: str


_WELCH = MadeTest(
    "Welch's test",
    "Does a score differ from another on these very problems, by more than the runs vary? It gives"
    " the finding and the marks in the table of scores. Quote it with a score. It weighs the size of"
    " each lead, so a large one on a few problems is enough.",
    f"Scores were compared by Welch's test{cite('welch1947')}, stratified by problem, with {_HOLM}"
    " over the rivals.",
)
_KRUSKAL_WALLIS = MadeTest(
    "The Kruskal-Wallis test",
    "On one problem, do the algorithms differ at all? It does not say which.",
    f"On each problem we applied the Kruskal-Wallis test{cite('kruskal1952')}.",
)


def _wilcoxon(focus: str) -> MadeTest:
    return MadeTest(
        "Wilcoxon's signed-rank test",
        f"Would a rival's lead over {focus}, or its lag, hold on other problems like these? Quote it"
        " for such a general claim. It takes one median from each problem, so a lead may be small,"
        " but must hold on most of them.",
        f"Across problems, each rival was compared with {focus} by Wilcoxon's signed-rank"
        f" test{cite('wilcoxon1945')} of the medians, with {_HOLM} over the rivals.",
    )


def _mann_whitney(
    comparisons: Sequence[Comparison], baseline: str, focus: str | None
) -> Iterator[MadeTest]:
    """`focus` is the algorithm that the finding has tested against each other one, if any."""
    uses, families = [], []
    if any(test.is_tested for each in comparisons for test in each.against_baseline.values()):
        uses.append(f"each problem's marks against the baseline, {baseline}")
        families.append(f"over the comparisons with the baseline, {baseline}, for the marks")
    contested = [each for each in comparisons if len(each.samples) > 2]
    if focus and focus != baseline:
        own = (each.against_others(focus) for each in contested if focus in each.samples)
        if any(test.is_tested for tests in own for test in tests.values()):
            uses.append(f"the finding on {focus}")
            families.append(f"over the comparisons with {focus} for the finding")
    if any(
        test.is_tested
        for each in comparisons
        if len(each.samples) > 2 or not each.against_baseline
        for test in each.pairwise.values()
    ):
        uses.append("the tests of all pairs")
        families.append("over the pairs for the tests of all pairs")
    if not uses:
        return
    corrections = (
        " Each of these is corrected for its own number of comparisons, so one of them may pass a"
        " difference that another does not."
    )
    yield MadeTest(
        "The Mann-Whitney test",
        "On one problem, does a run of one algorithm tend to beat a run of another? Quote it for a"
        f" claim on that problem alone. It gives {', and '.join(uses)}."
        + corrections
        * (len(uses) > 1),
        "On each problem, algorithms were compared by the two-sided Mann-Whitney"
        f" test{cite('mann1947')}, with {_HOLM} {listed(families)}. No correction spans problems or"
        " indicators.",
    )


def _of_ranks(ranking: Ranking) -> MadeTest:
    has_pairs = len(ranking.mean_ranks) > 2
    name = ranking.test_name
    cited = name + cite("friedman1937" if has_pairs else "dixon1946")
    answers = "Do the algorithms' ranks differ across problems?"
    if has_pairs and ranking.significant:
        name += ", then Nemenyi's"
        cited += f" and Nemenyi's post-hoc test{cite('nemenyi1963', 'terpilowski2019')}"
        answers += " Which pairs differ?"
    return MadeTest(
        capital(name),
        f"{answers} Quote it when you compare all with all. It ignores the size of a lead, and needs"
        " many problems to part close algorithms.",
        f"Across {len(ranking.ranks)} problems we ranked the medians{cite('demsar2006')} and applied"
        f" {cited}.",
    )


def made_tests(
    study: StudyInfo,
    comparisons: Sequence[Comparison],
    ranking: Ranking | None,
    signed_ranks: Mapping[str, SignedRanks],
    *,
    scores_tested: bool | None,
    brief: bool,
) -> list[MadeTest]:
    """Those whose outcome the report gives. `scores_tested` is None if it has no scores."""
    tests = [_WELCH] * bool(scores_tested)
    if any(each.test.is_tested for each in signed_ranks.values()):
        tests.append(_wilcoxon(study.focus or study.baseline))
    tests += _mann_whitney(
        comparisons, study.baseline, study.focus if scores_tested is None else None
    )
    if not brief and any(each.kruskal for each in comparisons):
        tests.append(_KRUSKAL_WALLIS)
    if ranking and ranking.test:
        tests.append(_of_ranks(ranking))
    return tests


def method_sentences(tests: Sequence[MadeTest]) -> list[str]:
    level = [f"The level of significance was {ALPHA}."] * bool(tests)
    return [*(test.method for test in tests), *level]
