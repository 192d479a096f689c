"""The tracks cannot drift, and their reference runs count as stored runs and hold."""

import hashlib
import html
import json
import lzma
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import layoutbench as lb
from layoutbench.analysis.comparison import compare
from layoutbench.analysis.scores import scores_of
from layoutbench.catalog.algorithms import algorithm_definition
from layoutbench.catalog.entries import Catalog
from layoutbench.report.tables.scores import standing
from layoutbench.study import tracks
from layoutbench.study.runner import run
from layoutbench.study.spec import load_study
from layoutbench.study.verify import verify

JU = ("d1-n25-l0", "d1-n25-l5", "d2-n20-l3", "d2-n25-l6", "d3-n20-l0", "d3-n25-l4")
GRIDS = ["mosetti-a", "mosetti-b", "mosetti-c", "bilbao-a", "bilbao-b", "celik-wakes"]
FRONTS = ["mosetti-a-pareto", "bilbao-a-pareto", "bilbao-b-pareto", "village-noise"]
SITES = ["giacomolli", "iea37-16-fine", *(f"site-test-{n:02}" for n in range(1, 11))]
SITES_2 = [f"site2-test-{n:02}" for n in range(1, 25)]
TRAIN_2 = [f"site2-train-{n:02}" for n in range(1, 13)]
CABLES = ["cables-site-test-01", "cables-site-test-02"]
# The runs, the budget (None for 100 a turbine), the problems, and a hash of their fingerprints and
# scales. Never edit a line: a correction is a new track.
FROZEN = {
    "grids-1": (30, 24_000, [*GRIDS, *(f"ju-{each}" for each in JU)], "26fba500422ff96d"),
    "sites-1": (30, 10_000, SITES, "f99d53cd698ef049"),
    "fronts-1": (30, 20_000, [*FRONTS, *CABLES], "71618caeb84d7bb9"),
    "sites-2": (15, None, SITES_2, "78bdf3ea91f69df9"),
    "sites-2-short": (15, 300, SITES_2, "b82427d1c086bc62"),
    "sites-2-train": (15, None, TRAIN_2, "34863c5931f15411"),
}
OWN = """
@lb.register_algorithm("mine", box=True, multi_objective=False)
def mine(problem, rng):
    problem(problem.sample(20, rng))
"""


def test_every_track_is_pinned_and_all_are_small():
    assert set(tracks.track_names()) == FROZEN.keys()
    assert sum(path.stat().st_size for path in tracks.FOLDER.iterdir()) < 16_000_000


@pytest.mark.parametrize("name", FROZEN)
def test_a_track_cannot_drift(name):
    (runs, budget, problems, digest), track = FROZEN[name], tracks.track_named(name)
    assert (track.runs, track.seed, list(track.problems)) == (runs, 1, problems)
    assert (
        hashlib.sha256(json.dumps(track.to_dict()["problems"]).encode()).hexdigest()[:16] == digest
    )
    for each, scale in track.problems.items():
        problem = lb.get_problem(each)
        assert problem.definition.fingerprint == scale.fingerprint
        assert scale.budget == (budget or 100 * problem.turbines)


@pytest.mark.parametrize("name", FROZEN)
def test_each_reference_algorithm_has_the_revision_of_its_runs(name):
    catalog = Catalog()
    listed = catalog.entries("studies")[name].keys["algorithms"]
    now = {each: algorithm_definition(each, catalog).revision for each in listed}
    assert now == tracks.track_named(name).revisions, "run benchmarks/reference_runs.py"


@pytest.mark.slow
@pytest.mark.parametrize("name", FROZEN)
def test_the_reference_runs_are_whole_and_hold(name, computed):
    results = run(load_study(name), Path("out"))
    assert not computed and not results.notes and tracks.departure(results.study) is None
    scores = {each.algorithm: each for each in scores_of(results.study, compare(results))}
    assert abs(scores["random"].value) < 3
    assert "A new record" not in " ".join(standing(results.study, compare(results)).sentences)
    for problem, scale in results.study.track.problems.items():
        own = [
            each for each in results.runs if (each.problem, each.algorithm) == (problem, "random")
        ]
        assert np.median([each.objective for each in own]) == scale.random
    for info in results.study.problems:  # the catalogue holds a layout that scores 100
        scale = results.study.track.problems[info.name]
        assert (info.best_known - scale.random) / (scale.best - scale.random) > 1 - 1e-6
    verdict = verify(Path("out"), replay=2)
    assert not verdict.faults and verdict.runs == len(results.runs)


@pytest.mark.slow
def test_only_what_is_added_is_computed(cli, write, computed):
    write("mine.py", OWN)
    printed = " ".join(cli("run grids-1 --add mine.py --runs 2").split())
    assert [task.algorithm for task in computed] == ["mine"] * 24
    assert "This is a trial with 2 runs" in printed and "It ranks 14 of 14" in printed
    assert "relocate is layoutbench's own, and was tuned on all of these problems" in printed
    out = Path("results/grids-1")
    runs, scores = pd.read_csv(out / "results.csv"), pd.read_csv(out / "tables/scores.csv")
    assert runs["reference"].equals(runs["algorithm"] != "mine")
    assert runs["seconds"].isna().equals(runs["reference"])
    assert {"algorithm", "score", "low", "high"} <= set(scores) and not (out / "layouts").exists()
    own, scales = runs[~runs["reference"]], tracks.track_named("grids-1").problems
    random, best = (
        own["problem"].map(lambda name, key=key: getattr(scales[name], key))
        for key in ("random", "best")
    )
    plain = (100 * (own["objective"] - random) / (best - random)).mean()
    assert scores.set_index("algorithm").loc["mine", "score"] == pytest.approx(plain)
    assert own["score"].mean() == pytest.approx(plain)


@pytest.mark.slow
def test_a_table_names_the_rivals_that_are_left_out_or_changed(write, computed):
    write("mine.py", OWN)
    algorithms = ["random", {"name": "ga", "use": "mine"}, {"use": "gwo", "title": "Wolves"}]
    keys = {"use": "grids-1", "plugins": ["mine.py"], "algorithms": algorithms, "runs": 1}
    result = lb.run_study(keys, "out")
    rivals = tracks.track_named("grids-1").revisions
    left_out = [name for name in rivals if name not in ("random", "ga", "gwo")]
    for said in (result.table("scores", "markdown"), " ".join(verify(Path("out")).notes)):
        assert f"left out: {', '.join(left_out)}." in said and "relocate is" not in said
        assert "ga† is not the track's ga" in said and "Wolves†" not in said
    page = html.unescape(result.report.read_text(encoding="utf-8"))
    assert f"{len(left_out)} of its rivals are left out, and this ga is not the track's" in page


@pytest.mark.slow
def test_an_algorithm_on_the_box_is_told_who_shares_its_start_on_fronts(write, computed):
    write("mine.py", OWN.replace("multi_objective=False", "multi_objective=True"))
    results = run(load_study("fronts-1", runs=1, add=["mine.py"]), Path("out"))
    boxed = {each.algorithm for each in results.runs if each.reference and each.encoding}
    found = standing(results.study, compare(results))
    (said,) = (each for each in found.sentences if each.startswith("mine searched the box"))
    assert all(name in said for name in boxed) and ("No rival" in said) == (not boxed)
    assert (
        "tuned on mosetti-a-pareto, bilbao-a-pareto, bilbao-b-pareto and village-noise,"
        in (found.table.notes[-1])
    )


@pytest.mark.slow
def test_a_report_names_its_track_and_warns_of_no_rival_that_stops_by_design(computed):
    result = lb.run_study("sites-2-short", "out", runs=1)
    assert (result.runs.query("algorithm == 'spread'")["evaluations"] == 1).all() and not computed
    assert "stopped before" not in result.report.read_text(encoding="utf-8")
    methods = " ".join(Path("out/methods.tex").read_text().split())
    assert "on the 24 problems of the track sites-2-short" in methods


@pytest.mark.slow
def test_an_algorithm_that_does_not_apply_is_told_so_and_is_in_no_figure(write):
    write("mine.py", OWN)
    page = lb.run_study("fronts-1", "out", runs=1, add=["mine.py"]).report.read_text("utf-8")
    grey = page.partition("In grey: ")[2].partition(".")[0].split(", ")
    assert "mine does not apply to this track" in page
    assert "random" in grey and "mine" not in grey


def test_a_changed_track_gets_no_score_and_keeps_the_runs_that_fit(write, computed):
    write("mine.py", OWN)
    keys = {"use": "grids-1", "problems": ["mosetti-b"], "add": ["mine.py"], "runs": 1}
    result = lb.run_study(keys, "out")
    assert [task.algorithm for task in computed] == ["mine"]
    assert result.runs["reference"].sum() == len(result.runs) - 1 == 13
    assert "no longer the track grids-1" in result.report.read_text(encoding="utf-8")
    assert not Path("out/tables/scores.csv").exists()
    changed = load_study("grids-1", budget=100).info
    assert "its budget on mosetti-a is 100 evaluations" in tracks.departure(changed)


@pytest.mark.slow
def test_edited_reference_runs_and_an_edited_scale_fail(computed):
    run(load_study("grids-1", runs=1), out := Path("out"))
    (copy,) = out.glob(f"runs/{tracks.COPIES}")
    first, *others = lzma.decompress(copy.read_bytes()).splitlines()
    edited = json.loads(first)
    edited["solutions"][0]["x"][0] += 1
    copy.write_bytes(
        lzma.compress(b"\n".join([json.dumps(edited).encode(), *others[:-30]]), preset=0)
    )
    study = json.loads((out / "runs/_study.json").read_text())
    study["track"]["problems"]["mosetti-a"]["best"] *= 1.1
    (out / "runs/_study.json").write_text(json.dumps(study))
    faults = " ".join(verify(out).faults)
    assert "the run is missing" in faults and "its scale is not that of the track" in faults
    assert "run 0 of random on mosetti-a: its layout" in faults
    assert "these are not the runs that came with the track" in faults


@pytest.mark.slow
def test_a_folder_from_before_a_track_gained_rivals_opens_holds_and_resumes(write, computed):
    track, earlier = tracks.track_named("grids-1"), Path("earlier").absolute()
    then = {name: n for name, n in track.revisions.items() if name != "gwo"} | {"de": 0}
    first_runs = [
        each for each in tracks.unpack(tracks.packed_runs("grids-1")).values() if not each.run
    ]
    packed = tracks.pack(each for each in first_runs if each.algorithm != "gwo")
    earlier.mkdir()
    (earlier / f"grids-1{tracks.SUFFIX}").write_bytes(packed)
    (earlier / "grids-1.toml").touch()
    write("mine.py", OWN)
    keys = {"name": "grids-1", "use": "grids-1", "algorithms": list(then), "runs": 1}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tracks, "FOLDER", earlier)
        patch.setattr(tracks, "track_named", lambda _: track.model_copy(update={"revisions": then}))
        before = run(load_study(keys, add=["mine.py"]), out := Path("out"))
    computed.clear()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tracks, "_EARLIER_COPIES", {hashlib.sha256(packed).hexdigest()[:16]})
        verdict = verify(out)
    gained = "The track has gained rivals since these runs: gwo, revision 1 of de."
    assert not verdict.faults and gained in verdict.notes[-1]
    assert gained in " ".join(standing(before.study, compare(before)).table.notes)
    assert "left out" not in " ".join(standing(before.study, compare(before)).sentences)
    after = run(load_study("grids-1", runs=1, add=["mine.py"]), out)
    verdict = verify(out)
    assert not (computed or verdict.faults or after.notes) and "gained" not in verdict.notes[-1]
    old, new = (
        {each.algorithm: each.value for each in scores_of(results.study, compare(results))}
        for results in (before, after)
    )
    assert new.keys() - old.keys() == {"gwo"} and old.items() <= new.items()


def test_an_added_algorithm_takes_the_place_of_a_rival_of_its_name():
    keys = {"use": "grids-1", "problems": ["mosetti-b"]}
    info = load_study(keys, add=[{"use": "gwo", "wolves": 7}]).info
    (own,) = (each for each in info.algorithms if each.name == "gwo")
    assert (info.focus, own.settings["wolves"]) == ("gwo", 7)


def test_a_study_uses_another_and_adds_to_it(write):
    write("far/base.toml", 'problems = ["own.toml"]\nalgorithms = ["chc"]\nbudget = 50\nruns = 3')
    write("far/own.toml", 'use = "mosetti-a"\nturbines = 5')
    added = ["random", {"use": "sa", "vary": {"decay": [0.5, 0.9]}}]
    info = load_study({"use": "far/base.toml", "runs": 2, "add": added}).info
    assert [each.name for each in info.algorithms] == [
        "chc",
        "random",
        "sa-decay-0.5",
        "sa-decay-0.9",
    ]
    assert (info.runs, info.problems[0].budget, info.baseline, info.focus) == (
        2,
        50,
        "chc",
        "random",
    )
    with pytest.raises(lb.InputError, match="leads back to this study"):
        load_study(write("loop.toml", 'use = "loop.toml"'))
    with pytest.raises(lb.InputError, match="registers no algorithm"):
        load_study("far/base.toml", add=[write("empty.py", "")])
