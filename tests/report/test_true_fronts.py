"""Where runs keep few layouts, a report still shows and writes their whole fronts."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from front_pages import data_of, front_in, with_few_layouts

from layoutbench.analysis.comparison import compare
from layoutbench.analysis.pareto import best_solution
from layoutbench.report.build import figures_of
from layoutbench.report.exports.csv_files import write_layouts
from layoutbench.report.folder import Folder
from layoutbench.report.front_view import front_view, stored_front
from layoutbench.report.options import Options
from layoutbench.report.page import definitions_of
from layoutbench.study.runner import run as run_study
from layoutbench.study.spec import load_study

FILE = "layouts/mosetti-a-pareto@mochc@fronts.csv"
EXACT = {2: float, 3: float}  # pandas' own parser may miss the objectives' last digit


def unbeaten(points):
    """Of pairs to maximise and to minimise, those that none dominates, from the highest."""
    front = []
    for point in sorted(map(tuple, points), key=lambda pair: (-pair[0], pair[1])):
        if not front or point[1] < front[-1][1]:
            front.append(point)
    return front


def kept_by(runs):
    return {tuple(each.objective) for run in runs for each in run.solutions}


def found_by(runs):
    return kept_by(runs) | {
        tuple(row) for run in runs if run.front is not None for row in run.front.tolist()
    }


def knee_of_pairs(front):
    scaled = np.array(front) / np.ptp(front, axis=0)
    return front[np.argmax(scaled[:, 0] - scaled[:, 1])]


def check_view(comparison, definition):
    info = comparison.info
    runs = {"": comparison.runs} | {name: each.runs for name, each in comparison.samples.items()}
    fronts = {name: stored_front(info, definition, own) for name, own in runs.items()}
    data = data_of(front_view(definition, info.objectives, fronts.pop(""), fronts))
    for name, own in runs.items():
        points, kept = front_in(data, name), kept_by(own)
        assert [tuple(each["values"]) for each in points] == unbeaten(found_by(own))
        assert all(("lines" in each) == (tuple(each["values"]) in kept) for each in points)


@pytest.fixture
def few(stored_pareto):
    return with_few_layouts(stored_pareto)


@pytest.fixture
def listed(few, tmp_path):
    write_layouts(Folder(tmp_path), compare(few)[0], definitions_of(few.study)[0])
    table = pd.read_csv(FILE, converters=EXACT)
    table.index = [
        f"{run}/{point}" for run, point in zip(table["run"], table["point"], strict=True)
    ]
    return table.rename(columns=dict(zip(table.columns[2:4], ["power", "cost"], strict=True)))


def test_the_view_has_the_true_front_of_all_runs_and_of_each_algorithm(few):
    comparison = compare(few)[0]
    assert set(unbeaten(kept_by(comparison.runs))) - set(unbeaten(found_by(comparison.runs)))
    check_view(comparison, definitions_of(few.study)[0])


@pytest.mark.slow
def test_no_front_of_all_runs_in_the_track_has_a_dominated_point():
    results = run_study(load_study("fronts-1"), Path("out"))
    for comparison, definition in zip(compare(results), definitions_of(results.study), strict=True):
        check_view(comparison, definition)


@pytest.mark.slow
def test_the_figure_draws_the_true_front_and_rings_the_layouts_at_hand(few):
    runs = compare(few)[0].runs
    figure = figures_of(few, "mosetti-a-pareto", Options())["tradeoff-mosetti-a-pareto"]
    dots, rings = ([(y, x) for x, y in line.get_xydata()] for line in figure.axes[-1].lines)
    assert dots == unbeaten(found_by(runs))
    assert set(rings) == set(dots) & kept_by(runs) != set(dots)
    is_kept = knee_of_pairs(dots) in rings
    assert any("nearest to the knee" in axes.get_title() for axes in figure.axes) != is_kept


def test_an_algorithms_layout_is_the_one_nearest_to_the_knee_of_its_whole_front(stored_pareto):
    info, run = stored_pareto.study.problems[0], stored_pareto.runs[0]
    front = [tuple(each.objective) for each in run.solutions]
    knee = front.index(knee_of_pairs(front))
    beside = [each for n, each in enumerate(run.solutions) if n in (0, knee + 1, len(front) - 1)]
    (thinned,) = with_few_layouts(replace(stored_pareto, runs=[run])).runs
    assert best_solution(info, run) is run.solutions[knee]
    assert best_solution(info, thinned.model_copy(update={"solutions": beside})) is beside[1]


def test_the_file_has_every_point_under_its_own_number(listed, stored_pareto):
    runs = compare(stored_pareto)[0].samples["mochc"].runs
    whole = {
        f"{run.run}/{n}": each.objective for run in runs for n, each in enumerate(run.solutions)
    }
    assert (
        dict(zip(listed.index, listed[["power", "cost"]].to_numpy().tolist(), strict=True)) == whole
    )
    assert (listed["layout"].notna() == (listed["point"] % 5 == 0)).all()


def test_a_point_without_a_layout_is_refused_and_one_with_a_layout_is_named(cli, listed):
    said = cli(f"evaluate mosetti-a-pareto {FILE} --point 1/2", 2)
    assert "has the values of this point but not its layout" in said
    nearest = said.partition("The nearest point with a layout is ")[2].partition(".")[0]
    values = listed[["power", "cost"]]
    gaps = (((values - values.loc["1/2"]) / (values.max() - values.min())) ** 2).sum(axis=1)
    assert nearest == gaps[listed["layout"].notna()].idxmin()
    found = cli(f"evaluate mosetti-a-pareto {FILE} --point {nearest} --json")
    assert found["objective"] == pytest.approx(values.loc[nearest].tolist(), rel=1e-12)


def test_the_knee_of_the_file_is_that_of_all_its_points(cli, listed, stored_pareto, caplog):
    write_layouts(
        Folder(Path("all")), compare(stored_pareto)[0], definitions_of(stored_pareto.study)[0]
    )
    table = pd.read_csv(f"all/{FILE}", converters=EXACT)
    pairs = [tuple(row) for row in listed[["power", "cost"]].to_numpy()]
    front = unbeaten(pairs)
    knee = knee_of_pairs(front)

    def knee_without(lost):
        table.assign(layout=table["layout"].mask([each in lost for each in pairs])).to_csv(
            "f.csv", index=False
        )
        return cli("evaluate mosetti-a-pareto f.csv --point knee --json")["objective"]

    assert knee_without(set(pairs) - {knee}) == pytest.approx(knee) and not caplog.text
    beside = front[front.index(knee) + 1]
    assert knee_without(set(front[1:]) - {beside}) == pytest.approx(beside)
    assert "has no layout for its knee" in caplog.text
    assert "3 objectives" in cli("evaluate village-cables-noise f.csv --point knee", 2)
    table.assign(layout="").to_csv("f.csv", index=False)
    assert "but not its layout" in cli("evaluate mosetti-a-pareto f.csv --point knee", 2)
