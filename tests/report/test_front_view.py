"""What the page of a front holds. test_front_view_in_browser.py drives it."""

import numpy as np
import pandas as pd
import pytest
from front_pages import data_of, front_in
from rich_farms import rich_problem

import layoutbench as lb
from layoutbench.report.front_view import Point, front_view, fronts, stored, stored_front
from layoutbench.report.page import definitions_of
from layoutbench.study.records import Measure

TWO = [Measure(label="a", maximize=True), Measure(label="b", maximize=False)]


def csv_of(data, point):
    return "".join(data["lines"][line] + "\n" for line in point["lines"])


def test_the_page_has_the_layouts_and_numbers_of_the_csv_file(cli, tmp_path):
    cli("solve mosetti-a-pareto --budget 300 --out front.html --out front.csv")
    data = data_of((tmp_path / "front.html").read_text(encoding="utf-8"))
    listed = pd.read_csv("front.csv", dtype=str).astype(float).groupby("point")
    assert len(listed) == len(data["points"]) > 5
    for point, (number, rows) in zip(front_in(data), listed, strict=True):
        assert point["number"] == number
        assert csv_of(data, point) == rows[["x", "y"]].to_csv(index=False, lineterminator="\n")
        assert point["values"] == rows[["objective_1", "objective_2"]].iloc[0].tolist()
    assert len(data["lines"]) <= 101  # the header, and each cell once


@pytest.mark.parametrize("line", ["solve mosetti-a", "evaluate mosetti-a-pareto one.csv"])
def test_one_layout_gets_no_page(cli, tmp_path, line):
    (tmp_path / "one.csv").write_text("x,y\n100,100\n")
    assert "For a picture of one layout" in cli(f"{line} --out page.html", status=2)
    assert not (tmp_path / "page.html").exists()


def test_zones_are_drawn_on_their_cells():
    site = {"rows": 2, "columns": 4, "cell_m": 200, "zones": "xx.x\n.ss."}
    problem = lb.get_problem("mosetti-a-pareto", site=site)
    point = Point(problem.fleet.layout([[100, 100]]), [1, 1], None, None)
    shapes = data_of(front_view(problem.definition, TWO, [point]))["scene"]["shapes"]
    assert [ring[0] + ring[2] for ring in shapes["forbidden"]] == [
        [0, 200, 400, 400],
        [600, 200, 800, 400],
    ]
    assert [ring[0] + ring[2] for ring in shapes["penalised"]] == [[200, 0, 600, 200]]


def test_a_very_long_front_is_thinned_evenly_and_keeps_its_ends_and_knee(monkeypatch):
    monkeypatch.setattr(fronts, "MOST_POINTS", 9)
    problem = lb.get_problem("mosetti-a-pareto")
    layout = problem.fleet.layout([[100, 100]])
    front = [Point(layout, [n, n * n], None, None) for n in range(101)]
    (shown,) = data_of(front_view(problem.definition, TWO, front))["fronts"]
    numbers = shown["numbers"]
    assert (len(numbers), shown["total"]) == (9, 101) and np.diff(numbers).max() <= 20
    assert {1, 51, 101} <= set(numbers) and shown["knee"] == {"number": 51, "words": "Knee"}


def test_thinning_never_gives_up_a_layout_for_a_point_without_one(monkeypatch):
    monkeypatch.setattr(fronts, "MOST_POINTS", 9)
    problem = lb.get_problem("mosetti-a-pareto")
    layout, kept = problem.fleet.layout([[100, 100]]), [0, 1, 2, 44, 70, 100]
    front = [Point(layout if n in kept else None, [n, n * n]) for n in range(101)]
    data = data_of(front_view(problem.definition, TWO, front))
    assert [each["number"] - 1 for each in front_in(data) if "lines" in each] == kept
    assert len(front_in(data)) == len(kept) + 9
    assert data["fronts"][0]["knee"] == {"number": 45, "words": "Nearest to the knee"}


def test_on_a_coarse_rose_each_layout_has_its_energy_on_a_fine_one():
    problem, fine = lb.get_problem("village-noise"), lb.get_problem("village-noise", step_deg=1)
    found = [problem.assess_vector(x) for x in problem.sample(30, np.random.default_rng(1))]
    front = [Point(each.layout, each.objective, each.power_kw) for each in found]
    data = data_of(front_view(problem.definition, TWO, front))
    fine_mwh = np.array([fine.assess(each.layout.xy).aep_mwh for each in found])
    coarse_mwh = np.array([each.aep_mwh for each in found])
    for point, own, coarse in zip(front_in(data), fine_mwh, coarse_mwh, strict=True):
        change = f"{abs(own / coarse - 1) * 100:.1f} % {'less' if own < coarse else 'more'}"
        change = "about the same" if change.startswith("0.0") else change
        assert point["figures"]["On a 1° rose"] == f"{own:,.0f} MWh, which is {change}"
    best, fine_best = coarse_mwh.argmax(), fine_mwh.argmax()
    warning = data["fronts"][0]["warning"]
    assert "only 16 directions" in warning and best != fine_best
    assert f"by up to {100 * np.abs(fine_mwh / coarse_mwh - 1).max():.1f} %" in warning
    assert f"(point {best + 1}) gives {fine_mwh[best]:,.0f} MWh" in warning
    assert f"Point {fine_best + 1} is then the best, with {fine_mwh.max():,.0f} MWh" in warning


@pytest.mark.parametrize(("step_deg", "is_coarse"), [(1, False), (2, True)])
def test_a_rose_that_is_fine_enough_gets_no_warning(cli, tmp_path, step_deg, is_coarse):
    cli(
        f"solve village-noise --set step_deg={step_deg} --algorithm random --budget 20 --out f.html"
    )
    data = data_of((tmp_path / "f.html").read_text(encoding="utf-8"))
    assert not data["fronts"][0]["warning"]
    assert ("On a 1° rose" in data["points"][0]["figures"]) == is_coarse


def test_a_report_gives_each_limit_the_value_that_evaluate_does():
    houses = {"receptors": [[2000, 0], [0, 2500]], "receptor_limit_db": [50, 30]}
    limits = [
        {"name": "noise", **houses},
        {"name": "cable", "max": 50, "substations": [[0, 0]], "turbines_per_cable": 2},
        {"name": "cost-per-power", "max": 1},
    ]
    problem = rich_problem("iea37-16", ["energy", "cost"], limits=limits)
    found = [problem.assess_vector(x) for x in problem.sample(2, np.random.default_rng(1))]
    front = [(each.layout, each.power_kw) for each in found]
    values = [stored._values_under(table, front) for table in problem.definition.limits]
    assert np.transpose(values) == pytest.approx(np.array([each.limit_values for each in found]))


def test_a_report_needs_no_plugin_for_its_front(stored_pareto):
    info = stored_pareto.study.problems[0]
    gone = {"objective": [{"name": "gone"}] * 2, "limits": [{"name": "lost", "min": 3}]}
    info = info.model_copy(update={"definition": info.definition | gone})
    study = stored_pareto.study.model_copy(update={"problems": [info]})
    runs = [run for run in stored_pareto.runs if run.problem == info.name]
    (definition,) = definitions_of(study)
    data = data_of(front_view(definition, info.objectives, stored_front(info, definition, runs)))
    every = {tuple(each.objective) for run in runs for each in run.solutions}
    beaten = {a for a in every for b in every if a != b and b[0] >= a[0] and b[1] <= a[1]}
    assert [tuple(each["values"]) for each in data["points"]] == sorted(every - beaten)[::-1]
    assert data["points"][0]["figures"]["Limit 1"] == "lost must be at least 3"


def test_a_page_without_a_feasible_layout_says_so(cli, tmp_path):
    cli('solve mosetti-a-pareto --set limits=[{name="power",min=1e6}] --budget 20 --out a.html')
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "No feasible layout was found" in page
    assert "below the limit" in data_of(page)["points"][0]["figures"]["Not feasible"]


def test_without_its_wakes_plugin_a_front_lacks_only_the_fine_rose():
    problem = lb.get_problem("village-noise")
    found = problem.assess_vector(problem.sample(1, np.random.default_rng(1))[0])
    definition = problem.definition.changed(wake={"model": "gone"})
    data = data_of(front_view(definition, TWO, [Point(found.layout, [1, 2], found.power_kw)]))
    assert list(data["points"][0]["figures"]) == ["Turbines", "Annual energy", "Loudest receptor"]
