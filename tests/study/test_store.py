import errno
import json
import os
import shutil
from pathlib import Path

import pytest

from layoutbench.catalog.algorithms import algorithm_definition
from layoutbench.catalog.build import build_problem
from layoutbench.catalog.entries import Catalog
from layoutbench.catalog.problems import problem_definition
from layoutbench.errors import InputError
from layoutbench.study.execute import execute
from layoutbench.study.runner import run
from layoutbench.study.spec import load_study
from layoutbench.study.store import claim, load

VERSION_1 = Path(__file__).with_name("stored-v1")


@pytest.fixture
def out(finished):
    return Path(shutil.copytree(finished[0], "out"))


def files(folder):
    return {path: path.read_bytes() for path in folder.glob("runs/*/*/*.json")}


def test_stored_seed_repeats_the_run(finished, untimed):
    problem = build_problem(problem_definition("mosetti-a", Catalog()))
    for row in finished[1].runs:
        algorithm = algorithm_definition(row.algorithm, Catalog())
        again = execute(
            problem, algorithm, row.budget, row.seed, run=row.run, fingerprint=row.fingerprint
        )
        assert untimed([again]) == untimed([row])
        assert (row.status, row.evaluations) == ("ok", 301)


def test_growing_computes_only_what_is_missing(small, out, computed):
    before, calls = files(out), []
    assert run(load_study(small), out).notes == []
    assert computed == []
    grown = load_study(small | {"algorithms": ["sa", *small["algorithms"]], "runs": 4})
    results = run(grown, out, progress=lambda *call: calls.append(call))
    assert len(computed) == 7
    assert calls == [(done, 16) for done in range(9, 17)]
    assert [(each.algorithm, each.run) for each in results.runs[3:5]] == [("sa", 3), ("chc", 0)]
    assert before.items() < files(out).items()


def test_fewer_runs_keeps_the_rest_and_says_so(small, out, computed):
    results = run(load_study(small, runs=1), out)
    assert (len(results.runs), len(files(out))) == (3, 9)
    assert "no longer asks for: 6" in results.notes[0]


@pytest.mark.parametrize(
    ("change", "stale"),
    [
        ({"algorithms": [{"use": "chc", "pop_size": 8}, "random", "deap-ga"]}, 3),
        ({"problems": [{"use": "mosetti-a", "turbines": 9}]}, 9),
        ({"budget": 50}, 9),
        ({"seed": 2}, 9),
    ],
)
def test_an_edit_makes_runs_stale_until_it_is_undone(
    small, out, finished, computed, caplog, change, stale
):
    results = run(load_study(small | change), out)
    assert (len(computed), len(results.runs)) == (stale, 9)
    assert f"Stale runs: {stale} " in caplog.text
    assert f"Stale runs: {stale} " in results.notes[0]
    undone = run(load_study(small), out)
    assert len(computed) == stale
    assert [each.to_dict() for each in undone.runs] == [each.to_dict() for each in finished[1].runs]


def test_an_edited_plugin_makes_its_runs_stale(small, out, computed, write):
    text = (
        "lb.register_algorithm('mine')(lambda problem, rng: problem.evaluate(problem.sample({},"
        " rng)))"
    )
    keys = small | {"algorithms": [*small["algorithms"], "mine"]}
    for size, total in ((5, 3), (6, 6), (5, 6)):
        write("algorithms/mine.py", text.format(size))
        results = run(load_study(keys), out)
        assert (results.runs[-1].evaluations, len(computed)) == (size, total)
    assert "Stale runs: 3 (mine on mosetti-a)" in results.notes[0]


def test_damaged_files_are_said_and_computed_again(small, out, finished, computed, untimed):
    first, second, third, fourth, *_ = sorted(files(out))
    first.write_bytes(first.read_bytes()[:100])
    second.write_bytes(b"\0\xff" * 9)
    third.write_bytes(fourth.read_bytes())
    results = load([out])
    assert len(results.runs) == 6
    assert "Damaged run files: 3" in results.notes[0]
    assert "chc on mosetti-a has 0 of 3" in results.notes[1]
    (out / "runs/_study.json").write_text("{")
    with pytest.raises(InputError, match="Run the study again"):
        load([out])
    results = run(load_study(small), out)
    assert (len(computed), results.notes) == (3, [])
    assert untimed(results.runs) == untimed(finished[1].runs)


def test_a_full_disk_loses_no_stored_run(small, finished, computed, untimed, monkeypatch):
    out, fsync = Path("out"), os.fsync

    def filling(descriptor):
        if len(files(out)) == 4:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    with (
        monkeypatch.context() as patch,
        pytest.raises(InputError, match=r"No space left.*Make room"),
    ):
        patch.setattr(os, "fsync", filling)
        run(load_study(small), out)
    assert len(load([out]).runs) == 4
    assert not list(out.rglob("*.tmp"))
    assert untimed(run(load_study(small), out).runs) == untimed(finished[1].runs)
    assert len(computed) == 10


def test_foreign_folders_are_left_alone(small, out, write):
    study = load_study(small)
    write("thesis/report.html", "mine")
    for folder, message in (("thesis", "holds other files"), ("thesis/report.html", "is a file")):
        with pytest.raises(InputError, match=message):
            run(study, Path(folder))
    assert [path.name for path in Path("thesis").iterdir()] == ["report.html"]
    with pytest.raises(InputError, match="holds no study"):
        load([Path("thesis")])
    with pytest.raises(InputError, match="holds the study 'study', not 'other'"):
        run(load_study(small | {"name": "other"}), out)
    with pytest.raises(InputError, match="holds a study"):
        claim(out, report_only=True)
    claim(Path("merged"), report_only=True)
    write("merged/report.html", "ours")
    claim(Path("merged"), report_only=True)
    with pytest.raises(InputError, match="report of other folders"):
        run(study, Path("merged"))


def test_merging_counts_a_duplicate_once(small, out, computed):
    run(
        load_study(small | {"name": "more", "algorithms": ["random", "sa", "nsga2"], "runs": 4}),
        Path("more"),
    )
    merged = load([out, Path("more"), out])
    assert [each.algorithm for each in merged.runs] == ["chc"] * 3 + ["random"] * 4 + [
        "deap-ga"
    ] * 3 + ["sa"] * 4
    assert (merged.study.runs, merged.study.baseline) == (4, "chc")
    assert list(merged.study.not_applicable["mosetti-a"]) == ["nsga2"]
    assert merged.notes == [
        "Runs are missing: chc on mosetti-a has 3 of 4, deap-ga on mosetti-a has 3 of 4."
    ]


def test_merging_never_pools_other_definitions(small, out, computed):
    run(load_study(small | {"algorithms": [{"use": "chc", "pop_size": 8}]}), Path("tuned"))
    run(load_study(small | {"algorithms": ["chc"], "budget": 50}), Path("short"))
    merged = load([out, Path("tuned"), Path("short")])
    pairs = {
        (each.problem, each.algorithm, each.fingerprint)
        for each in merged.runs
        if "chc" in each.algorithm
    }
    assert sorted(pair[:2] for pair in pairs) == [
        ("mosetti-a", "chc"),
        ("mosetti-a", "chc.2"),
        ("mosetti-a.2", "chc"),
    ]
    assert "kept apart as chc.2" in merged.notes[0]


def test_merging_other_seeds_adds_runs(small, out, computed):
    run(load_study(small | {"seed": 2}), Path("second"))
    merged = load([out, Path("second")])
    assert [each.run for each in merged.runs] == [0, 1, 2, 3, 4, 5] * 3
    assert len({each.seed for each in merged.runs}) == 18
    assert merged.study.runs == 6


def test_mixed_versions_are_said_and_a_newer_format_is_refused(out):
    path = min(files(out))
    keys = json.loads(path.read_text())
    path.write_text(json.dumps(keys | {"versions": {"pymoo": "0.0.1"}}))
    assert "different versions: pymoo 0.0.1 and " in load([out]).notes[0]
    path.write_text(json.dumps(keys | {"format": 99, "new": 1}))
    with pytest.raises(InputError, match=r"format version 99.*Upgrade"):
        load([out])


def test_format_version_1_opens():
    results = load([VERSION_1])
    assert results.notes == []
    assert [(each.problem, each.algorithm, each.status) for each in results.runs] == [
        ("tiny", "random", "ok"),
        ("tiny", "broken", "failed"),
        ("tiny-pareto", "random", "ok"),
    ]
    single, failed, front = results.runs
    assert single.objective == single.trace_values[-1] == single.solutions[0].objective[0]
    assert "ZeroDivisionError" in failed.error
    assert len(front.solutions) > 1
    assert [each.measure.label for each in results.study.problems] == [
        "cost per power",
        "hypervolume",
    ]


def test_format_version_2_opens():
    results = load([VERSION_1.with_name("stored-v2")])
    assert results.notes == []
    assert [(each.problem, each.algorithm, each.status) for each in results.runs] == [
        ("tiny-types", "random", "ok"),
        ("tiny-types", "gwo", "ok"),
        ("tiny-pareto", "random", "ok"),
    ]
    _, on_the_box, front = results.runs
    assert on_the_box.encoding == "keys"
    assert on_the_box.objective == on_the_box.trace_values[-1]
    assert set(on_the_box.solutions[0].turbine_types) == {"main", "tall"}
    assert len(front.solutions) > 1


def test_format_version_4_opens_and_resumes(computed):
    out = Path(shutil.copytree(VERSION_1.with_name("stored-v4"), "out"))
    fees, crowded = load([out]).runs
    assert fees.objective == pytest.approx(8.76 * fees.solutions[0].power_kw - 2 * 700)
    assert fees.warnings == [] and "leaves the site's rules out of G" in crowded.warnings[0]
    run(load_study(out / "study.toml"), out)
    assert computed == []
