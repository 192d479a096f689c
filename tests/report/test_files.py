"""What a report writes."""

import json
import re
from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pytest

from layoutbench.analysis.comparison import compare
from layoutbench.analysis.frame import runs_frame
from layoutbench.analysis.literature import literature_of
from layoutbench.catalog.build import build_problem
from layoutbench.catalog.definition import ProblemDefinition
from layoutbench.catalog.entries import Catalog
from layoutbench.catalog.fine_rose import fine_energy_mwh
from layoutbench.catalog.problems import problem_definition
from layoutbench.errors import InputError
from layoutbench.report.build import write_report
from layoutbench.report.figures.layout import save_layout
from layoutbench.report.folder import LEDGER, Folder
from layoutbench.report.words.findings import problem_finding
from layoutbench.study.records import Measure, Results
from layoutbench.study.runner import run
from layoutbench.study.spec import load_study


def _only_first_problem(results, **changes):
    info = results.study.problems[0].model_copy(update=changes)
    runs = [run for run in results.runs if run.problem == info.name]
    return Results(results.study.model_copy(update={"problems": [info]}), runs)


@pytest.fixture(scope="module")
def out(stored, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    with matplotlib.rc_context({"font.size": 31, "text.usetex": True}):
        before = dict(dict.items(matplotlib.rcParams))  # without resolving the backend
        assert write_report(stored, folder) == folder / "report.html"
        assert dict(dict.items(matplotlib.rcParams)) == before
    return folder


def test_the_page_stands_alone_and_each_part_has_its_files(out):
    page = (out / "report.html").read_text(encoding="utf-8")
    assert all(target.startswith("data:") for target in re.findall(r'src="([^"]*)', page))
    assert "too few for Friedman" in page or "too few for the sign test" in page
    assert "chc does not handle continuous variables" in page
    links = set(re.findall(r'href="([^#"]+)', page))
    parts = [*out.glob("tables/*"), *out.glob("figures/*"), *out.glob("[!.]*.*")]
    assert links | {"report.html"} == {path.relative_to(out).as_posix() for path in parts}
    assert page.count("<img") == 8


def test_results_traces_and_layouts_agree(out, stored):
    results, traces = pd.read_csv(out / "results.csv"), pd.read_csv(out / "traces.csv")
    assert list(results.objective) == pytest.approx(
        [run.objective for run in stored.runs], rel=1e-12
    )
    last = traces.groupby(["problem", "algorithm", "run"], sort=False).last()
    assert list(last.objective) == list(results.objective) and set(last.evaluations) == {400}
    for _, rows in traces.groupby(["problem", "algorithm"]):
        aligned = rows.pivot(index="evaluations", columns="run", values="minimised")
        assert aligned.notna().all(axis=None) and (aligned.diff().dropna() <= 0).all(axis=None)
    problem = build_problem(problem_definition("iea37-16", Catalog()))
    best = results.query("problem == 'iea37-16' and algorithm == 'sa'").objective.max()
    assert problem.assess(
        pd.read_csv(out / "layouts/iea37-16@sa.csv").to_numpy()
    ).objective == pytest.approx(best, rel=1e-12)


def test_the_papers_table_keeps_their_digits_and_marks_what_is_unreachable(out):
    table = pd.read_csv(out / "tables/published-mosetti-a.csv").set_index("source")
    assert table.standing["Grady et al. 2005, GA"] == "reachable"
    assert table.standing["Rahmani et al., PSO, 32 turbines"] == "not reachable"
    assert table.power_kw["Proven optimum"] == pytest.approx(14311.7424)
    assert re.search(
        r"14,310 \| +92.015 \| +0.001543 \|",
        (out / "tables/published-mosetti-a.md").read_text("utf-8"),
    )


def test_gain_and_capacity_factor_follow_their_definitions(stored, tmp_path):
    info = stored.study.problems[1]
    definition = info.definition | {
        "paper": {"terms": ["gain", "capacity_factor"], "statistic": "mean"}
    }
    study = stored.study.model_copy(
        update={"problems": [info.model_copy(update={"definition": definition})]}
    )
    runs = [run for run in stored.runs if run.problem == info.name and run.algorithm == "sa"]
    write_report(Results(study, runs), tmp_path)
    ours = (
        pd.read_csv(tmp_path / "tables/published-iea37-16.csv")
        .set_index("source")
        .loc["sa (this study)"]
    )
    energies = np.array([run.objective for run in runs])
    gains = energies / 366_941.571 - 1
    assert list(ours[["gain_best", "gain_mean", "gain_worst"]]) == pytest.approx(
        [gains.max(), gains.mean(), gains.min()]
    )
    assert ours.capacity_factor == pytest.approx(energies.mean() / (16 * 3.35 * 8760))


def test_fine_energy_is_that_of_a_rose_spread_by_hand(out):
    definition, xy = (
        problem_definition("iea37-16", Catalog()),
        pd.read_csv(out / "layouts/iea37-16@sa.csv").to_numpy(),
    )
    sector = ((np.arange(360) + 11.25) // 22.5).astype(int) % 16
    frequency = definition.wind.frequency[sector] / np.bincount(sector)[sector, None]
    wind = definition.wind.to_dict() | {"directions_deg": np.arange(360), "frequency": frequency}
    expected = build_problem(definition.changed(wind=wind)).assess(xy).aep_mwh
    assert fine_energy_mwh(definition, definition.stored_layout(xy)) == pytest.approx(
        expected, rel=1e-9
    )
    table = pd.read_csv(out / "tables/fine_rose-iea37-16.csv").set_index("layout")
    assert table.fine_aep_mwh["sa"] == pytest.approx(expected, rel=1e-9)
    assert table.aep_mwh["Baseline layout"] == pytest.approx(366_941.571)
    for name in ("mosetti-b", "giacomolli"):
        assert (
            fine_energy_mwh(problem_definition(name, Catalog()), definition.stored_layout(xy))
            is None
        )


def test_each_point_of_a_front_comes_with_its_layout(stored_pareto, tmp_path):
    results = _only_first_problem(stored_pareto)
    page = write_report(results, tmp_path).read_text(encoding="utf-8")
    assert (
        "IGD+ is measured from the exact front" in page and "power from 51,840 kW to 0 kW" in page
    )
    definition = ProblemDefinition.parse(results.study.problems[0].definition, "")
    problem, fronts = (
        build_problem(definition),
        pd.read_csv(tmp_path / "layouts/mosetti-a-pareto@mochc@fronts.csv"),
    )
    assert len(fronts) == sum(
        len(run.solutions) for run in results.runs if run.algorithm == "mochc"
    )
    for _, _, power, cost, _, _, layout in fronts.to_numpy()[::25]:
        assert problem.assess(definition.stored_layout(layout).xy).objective == pytest.approx(
            [power, cost], rel=1e-12
        )


def test_without_its_plugin_and_with_odd_text_a_problem_is_still_reported(stored, tmp_path):
    odd = r"<script>x</script> $\nothing{$ 风"
    definition = json.loads(json.dumps(stored.study.problems[0].definition)) | {
        "wake": {"model": "gone"},
        "title": odd,
    }
    definition["published"][0]["source"] = odd
    measure = Measure(label=odd, unit=odd, maximize=False)
    results = _only_first_problem(stored, definition=definition, objectives=[measure])
    broken = results.runs[0].model_copy(update={"stop_reason": "=1+1"})
    results = replace(results, runs=[broken, *results.runs[1:]], notes=[odd])
    page = write_report(results, tmp_path).read_text(encoding="utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page
    assert (
        "leaves out the wake map" in page and (tmp_path / "figures/layouts-mosetti-a.png").exists()
    )
    assert pd.read_csv(tmp_path / "results.csv").stop_reason[0] == "'=1+1"


@pytest.mark.parametrize(
    "values",
    [
        {"p": {}},
        {"p": {"a": [0.0]}, "q": {}},
        {"p": {"a": ["failed"] * 6, "b": ["infeasible"] * 6}},
        {"p": {"b": [2.0] * 6, "c": [2.0, *["failed"] * 5]}},
    ],
)
def test_odd_studies_are_reported_without_nan(made_up, values, tmp_path):
    page = write_report(made_up(values), tmp_path).read_text(encoding="utf-8")
    assert not re.search(r"\b(nan|inf|None)\b", re.sub(r'src="[^"]*"', "", page))


def test_enough_problems_get_a_critical_difference_diagram(made_up, tmp_path):
    write_report(
        made_up({f"p{n}": dict.fromkeys("abc", ("infeasible",)) for n in range(5)}), tmp_path
    )
    assert (tmp_path / "figures/critical_difference.pdf").exists()


def test_outdated_files_go_and_all_others_stay(made_up, tmp_path):
    write_report(made_up({"old": {"a": ["failed"]}}), tmp_path)
    Folder(tmp_path).write("figures/from-an-interrupted-report.png", "")
    kept = [
        tmp_path / name for name in ("tables/mine.tex", "tables/comparison-old.md", "runs/run.json")
    ]
    for path in kept:
        path.parent.mkdir(exist_ok=True)
        path.write_text("")
    with (tmp_path / LEDGER).open("a") as ledger:  # the digest of an empty file
        ledger.write(
            "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
            " tables/../runs/run.json\n"
        )
    write_report(made_up({"new": {"a": ["failed"]}}), tmp_path)
    left = {path for path in tmp_path.glob("*/*") if "-new." not in path.name}
    assert left == set(kept)


@pytest.mark.parametrize(
    ("name", "suffix", "start"),
    [("bilbao-b", "png", b"\x89PNG"), ("iea37-cs4", "pdf", b"%PDF"), ("celik", "svg", b"<?xml")],
)
def test_a_layout_is_drawn_in_each_format(name, suffix, start, tmp_path):
    definition = problem_definition(name, Catalog())
    save_layout(
        tmp_path / f"a.{suffix}",
        definition,
        definition.stored_layout([[500, 500]]),
        title="$5^{ a farm$",
    )
    assert (tmp_path / f"a.{suffix}").read_bytes().startswith(start)


def test_another_format_is_refused(tmp_path):
    definition = problem_definition("mosetti-a", Catalog())
    with pytest.raises(InputError, match=r"\.png"):
        save_layout(tmp_path / "a.gif", definition, definition.stored_layout([[100, 100]]))


@pytest.mark.parametrize(
    ("problems", "algorithms", "reason"),
    [(5, "ab", "three or more algorithms"), (4, "abc", "5 or more problems")],
)
def test_a_missing_diagram_has_its_true_reason(made_up, tmp_path, problems, algorithms, reason):
    values = {f"p{n}": dict.fromkeys(algorithms, ("infeasible",)) for n in range(problems)}
    page = write_report(made_up(values), tmp_path).read_text(encoding="utf-8")
    (said,) = re.findall("There is no critical-difference diagram: [^.]*", page)
    assert reason in said and "also" not in said


@pytest.mark.slow
def test_the_finding_says_when_the_fine_rose_changes_the_order(tmp_path):
    keys = {"problems": ["iea37-16"], "algorithms": ["lattice", "feng-shen", "slsqp"]}
    results = run(load_study(keys, runs=4, budget=1500), tmp_path, jobs=1)
    finding = problem_finding(compare(results)[0])
    assert finding.startswith("On iea37-16, lattice has the best median")
    assert "On a 1° rose, which is nearer to real wind, the order changes:" in finding
    assert "lattice falls to place" in finding
    assert runs_frame(results)["aep_1deg_mwh"].between(350_000, 390_000).all()


def test_a_claim_is_named_with_the_reading_that_may_explain_it(out):
    table = pd.read_csv(out / "tables/published-mosetti-a.csv").set_index("source")
    assert table.reading["Rahmani et al., PSO, 26 turbines"] == "the rotor's radius"
    text = (out / "tables/published-mosetti-a.md").read_text("utf-8")
    assert "not reachable, but may be with the rotor's radius" in text


@pytest.mark.parametrize("key", ["objective", "aep_mwh"])
def test_no_claim_that_the_study_beats_is_left_open(stored, key, monkeypatch):
    comparison = compare(stored)[1]
    best_mwh = -comparison.best
    claims = [{"source": "s", key: round(best_mwh + more)} for more in (-2, 2)]
    monkeypatch.setattr("layoutbench.catalog.best.stored_record", lambda *_: None)
    keys = comparison.info.definition | {"published": claims}
    literature = literature_of(comparison, ProblemDefinition.parse(keys, ""))
    assert [audit.verdict for audit in literature.audits] == ["possible", "unknown"]
