"""The report of many problems: its pooled figures, its brief form, and the export for IOHanalyzer."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from layoutbench.analysis import suite
from layoutbench.analysis.comparison import compare
from layoutbench.report.build import write_report
from layoutbench.report.options import Options

NAMES = [f"{group}-{n}" for group in ("x", "y") for n in range(6)]
SIZES = 10.0 ** (np.arange(12) % 3)
VALUES = SIZES[:, None, None] * np.random.default_rng(1).normal(
    [[10], [10.1], [12]], 0.3, (12, 3, 3)
)


@pytest.fixture(scope="module")
def many(made_up):
    rows = (dict(zip("abc", each, strict=True)) for each in VALUES.tolist())
    return made_up(dict(zip(NAMES, rows, strict=True)))


@pytest.fixture(scope="module")
def brief(many, tmp_path_factory):
    return write_report(many, tmp_path_factory.mktemp("brief"), Options(brief=True)).parent


def test_a_brief_report_has_no_files_of_single_problems(brief):
    tables = {path.stem for path in brief.glob("tables/*")}
    assert tables == {"summary", "medians", "ranks", "groups", "wilcoxon", "budgets"}
    figures = {path.stem for path in brief.glob("figures/*")}
    assert figures == {"convergence", "pooled_ecdf", "critical_difference"}
    assert not (brief / "layouts").exists()
    page = (brief / "report.html").read_text(encoding="utf-8")
    assert (
        page.index("tables/groups") < page.index("tables/wilcoxon") < page.index("tables/summary")
    )
    assert "--no-brief" in page and "wilcoxon1945" in (brief / "references.bib").read_text()


def test_means_by_group(brief):
    table = pd.read_csv(brief / "tables/groups.csv", index_col="group")
    assert list(table.index) == ["x-*", "y-*"]
    plain = VALUES.reshape(2, 6, 3, 3).mean(axis=(1, 3))
    assert table.filter(like="mean of").to_numpy() == pytest.approx(plain)


def test_wilcoxons_test_is_scipys(brief):
    table = pd.read_csv(brief / "tables/wilcoxon.csv")
    medians = np.median(VALUES, axis=2) / VALUES.min(axis=(1, 2))[:, None]
    plain = [stats.wilcoxon(medians[:, 0], medians[:, rival]) for rival in (1, 2)]
    corrected = multipletests([each.pvalue for each in plain], method="holm")[1]
    assert list(table["p_holm"]) == pytest.approx(corrected)
    assert list(table[["r_plus", "r_minus"]].min(axis=1)) == [each.statistic for each in plain]
    assert table.loc[1, ["ahead", "r_plus", "mark"]].tolist() == [12, 78, "better"]


def test_too_few_problems_are_untested_and_ties_are_level(made_up):
    values = {"a": [1.0], "b": [2.0], "c": [1.0]}
    found = suite.wilcoxon(compare(made_up(dict.fromkeys("pqrst", values))), "a")
    assert found["b"].test.outcome == "untested" and found["c"].test.p == 1


def test_values_at_shares_of_the_budget(many):
    """Each run begins at three times its last value, and has twice that from evaluation 10 on."""
    runs = [
        run.model_copy(
            update={
                "trace_evaluations": np.array([1.0, 10, 11]),
                "trace_values": run.objective * np.array([3.0, 2, 1]),
            }
        )
        for run in many.runs
    ]
    comparisons = compare(replace(many, runs=runs))
    shares = np.median(VALUES[:, 2], axis=1) / VALUES.min(axis=(1, 2))
    assert suite.mean_gaps(comparisons, "c") == pytest.approx(
        shares.mean() * np.array([3, 2, 1]) - 1
    )
    curves = suite.pooled_ecdf(comparisons, np.array([0.001, 1]))
    assert curves["a"][0] == 0 and curves["a"][1] > curves["c"][1] > 0


def test_the_lead_comes_first_and_only_changed_problems_are_written_again(made_up, tmp_path):
    def report(last):
        seen = []
        results = made_up({"p": {"a": [1.0, 2.0]}, "q": {"a": [1.0, last]}})
        page = tmp_path / "report.html"
        write_report(results, tmp_path, progress=lambda *at: seen.append((at, page.read_bytes())))
        assert [at for at, _ in seen] == [(0, 2), (1, 2), (2, 2)]
        assert b"still being written" in seen[0][1] and b"still being" not in page.read_bytes()
        assert page.read_bytes().count(b"<img") == 6
        files = [*tmp_path.glob("figures/*"), *tmp_path.glob("tables/*-*")]
        return {path.name: (path.stat().st_mtime_ns, path.stat().st_ino) for path in files}

    before = report(2.0)
    (tmp_path / "figures/ecdf-p.pdf").write_text("spoilt")
    changed = {name for name, state in report(3.0).items() if state != before[name]}
    assert {name for name in changed if "-p." in name} == {"ecdf-p.pdf"}
    assert {"distribution-q.png", "comparison-q.tex"} <= changed


def test_each_exported_run_begins_at_evaluation_1(made_up, tmp_path):
    results = made_up({"p": {"a": [3.0, "infeasible", "failed"]}}, maximize=True)
    write_report(results, tmp_path, Options(brief=True, ioh=True))
    keys = json.loads((tmp_path / "ioh/a/IOHprofiler_f1_p.json").read_text())
    (scenario,) = keys["scenarios"]
    assert keys["maximization"] and [run["best"]["y"] for run in scenario["runs"]] == [3, 2.97]
    assert (tmp_path / "ioh/a" / scenario["path"]).read_text().split("evaluations raw_y\n") == [
        "",
        "1 2.97\n10 3.0\n100 3.0\n",
        "1 2.97\n100 2.97\n",
    ]
    write_report(made_up({"q": {"a": [3.0]}}), tmp_path, Options(brief=True))
    assert [path.name for path in tmp_path.glob("ioh/a/*.json")] == ["IOHprofiler_f1_q.json"]


@pytest.mark.peer("iohinspector")
def test_iohinspector_gets_our_final_values(stored, tmp_path):
    import iohinspector

    write_report(stored, tmp_path, Options(brief=True, ioh=True))
    manager = iohinspector.DataManager()
    manager.add_folder(str(tmp_path / "ioh"))
    last = {
        (row["function_name"], row["algorithm_name"], row["run_id"] - 1): row["raw_y"]
        for row in manager.load(monotonic=True, include_meta_data=True)
        .sort("evaluations")
        .to_dicts()
    }
    assert last == {(run.problem, run.algorithm, run.run): run.objective for run in stored.runs}


@pytest.mark.peer("iohinspector")
def test_iohinspector_draws_the_ecdf_and_the_ert_of_fronts(stored_pareto, tmp_path):
    import iohinspector

    write_report(stored_pareto, tmp_path, Options(brief=True, ioh=True))
    manager = iohinspector.DataManager()
    manager.add_folder(str(tmp_path / "ioh"))
    data = manager.select(function_ids=[1]).load(monotonic=True, include_meta_data=True)
    data = data.select("data_id", "algorithm_name", "evaluations", "raw_y")
    ecdf = iohinspector.metrics.get_data_ecdf(data, maximization=True)
    assert ecdf["eaf"].between(0, 1).all() and ecdf["eaf"].max() > 0.5
    ert = iohinspector.metrics.aggregate_running_time(data, maximization=True)
    assert np.isfinite(ert["raw_y"]).all() and ert["ERT"].min() == 1
