"""The commands: their JSON, their files, their exit status, and what they import."""

import os
import subprocess
import sys

import numpy as np
import pytest

LAYOUT_KEYS = {
    "turbines",
    "x",
    "y",
    "power_kw",
    "aep_mwh",
    "efficiency",
    "objective",
    "feasible",
    "violations",
}


def test_list_and_show(cli):
    assert "ju-d3-n25-l12" in [row["name"] for row in cli("list problems --json")]
    assert all(name in cli("list") for name in ("mosetti-a", "relocate", "quickstart"))
    assert "Stand-in" in cli("show celik") and "celik (study)" in cli("show celik")
    assert cli("show chc --json")["settings"]["pop_size"] == 128
    for rows in cli("list --json").values():
        assert all(row["name"] in cli(f"show {row['name']}") for row in rows[:30])


def test_a_solved_layout_reads_back_exactly(cli):
    solved = cli(
        "solve iea37-16 --budget 3000 --seed 0 --json --out a/b.csv --out b.geojson --out b.png"
        " --per-turbine"
    )
    assert solved.keys() >= LAYOUT_KEYS | {"evaluations", "seed"} and (
        solved["evaluations"],
        solved["seed"],
    ) == (
        3000,
        0,
    )
    for file in ("a/b.csv", "b.geojson"):
        assert cli(f"evaluate iea37-16 {file} --json").items() <= solved.items()
    assert np.genfromtxt("a/b.csv", delimiter=",", names=True)["aep_mwh"].sum() == pytest.approx(
        solved["aep_mwh"]
    )
    assert solved["aep_1deg_mwh"] < solved["aep_mwh"]


def test_a_written_system_scores_the_same_and_no_input_is_overwritten(cli, tmp_path):
    solved = cli("solve iea37-16 --budget 50 --json --out farm.yaml --out farm.csv")
    (tmp_path / "outer.yaml").write_text("!include farm.yaml")
    assert cli("evaluate outer.yaml farm.csv --json")["aep_mwh"] == pytest.approx(
        solved["aep_mwh"], rel=1e-12
    )
    for file in ("farm.csv", "farm.yaml"):
        assert "input files" in cli(f"evaluate outer.yaml farm.csv --out {file}", status=2)


def test_best_and_rows_of_bits(cli, tmp_path):
    best = cli("best mosetti-a --turbines 32 --json")
    assert (
        best.keys() >= LAYOUT_KEYS
        and best["proven_optimal"]
        and best["bound"] == pytest.approx(best["objective"])
    )
    (tmp_path / "rows.txt").write_text(
        "\n".join(cli("best mosetti-a --turbines 32").splitlines()[-10:])
    )
    assert cli("evaluate mosetti-a rows.txt --json")["power_kw"] == pytest.approx(
        14952.157, abs=5e-4
    )
    assert cli("evaluate mosetti-a rows.txt --set wake.radius=rotor --json")["power_kw"] > 15_000
    assert not cli("evaluate mosetti-a rows.txt --turbines 30 --json")["feasible"]
    assert "12 rows of 12" in cli("evaluate ju-d1-n15-l0 rows.txt", status=2)


def test_fronts(cli):
    assert len(cli("best mosetti-a-pareto --json --out front.csv")["front"]) == 100
    assert len(np.genfromtxt("front.csv", delimiter=",", names=True)) == 5050
    assert cli("solve bilbao-a-pareto --budget 2000 --json")["front"][0].keys() >= LAYOUT_KEYS


def test_audit(cli):
    claim = cli("audit mosetti-a --turbines 32 --power 16445 --json")
    assert (claim["verdict"], round(claim["bound_kw"], 3)) == ("impossible", 14952.157) and claim[
        "reasons"
    ]
    assert "Marmidis" in cli("audit") and "Bilbao" in cli("audit")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve mosetti-x", "Did you mean 'mosetti-"),
        ("solve mosetti-a --algorithm chcc", "Did you mean 'chc'"),
        ("solve mosetti-a --algorithm slsqp", "does not handle"),
        ("solve mosetti-a --budget 0", "budget"),
        ("solve mosetti-a --seed -1", "seed"),
        ("solve mosetti-a --set radius", "key=value"),
        ("solve mosetti-a --out a.docx", "must end in"),
        ("solve mosetti-a --out a.yaml", "needs a boundary"),
        ("solve --turbine a.wtg", "--wind, --boundary missing"),
        ("evaluate mosetti-a none.csv", "none.csv"),
        ("show none.toml", "no such file"),
        ("run quickstrat", "Did you mean 'quickstart'"),
        ("report none", "none"),
        ("audit mosetti-a --power 100", "--turbines"),
        ("audit mosetti-a --turbines 3 --power nan", "finite"),
        ("inspect none.wtg", "none.wtg"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(cli, tmp_path, line, message):
    assert message in cli(line, status=2)
    assert not list(tmp_path.iterdir())


def fresh(line, folder, **environment):
    """What a new process printed, and the top-level modules that it had imported by its end."""
    code = (
        "import sys, atexit; atexit.register(lambda: print(*sys.modules)); from layoutbench.cli"
        " import main; main()"
    )
    command = [sys.executable, "-c", code, *line.split()]
    out = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    return out, set(out.splitlines()[-1].split())


@pytest.mark.parametrize("line", ["--help", "list"])
def test_help_and_list_import_nothing_heavy(line, tmp_path):
    assert not fresh(line, tmp_path)[1] & {"numba", "pandas", "seaborn", "matplotlib", "pymoo"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mosetti-a", "iea37-16"])
def test_a_warm_evaluate_compiles_nothing_and_loads_no_plotting(name, tmp_path):
    (tmp_path / "layout.csv").write_text("x,y\n100,100\n")
    line = f"evaluate {name} layout.csv --turbines 1"
    fresh(line, tmp_path)
    printed, modules = fresh(line, tmp_path, NUMBA_DEBUG_CACHE="1")
    assert "data loaded" in printed and "data saved" not in printed
    assert not modules & {"matplotlib", "seaborn", "pandas"}
    # So a read-only install caches too.
    assert all("__pycache__" not in row for row in printed.splitlines())


def test_an_unexpected_end_of_a_file_keeps_its_cause(cli, monkeypatch):
    def cut_short(*args):
        raise EOFError("Ran out of input")

    monkeypatch.setattr("layoutbench.api.studies.stored_runs", cut_short)
    monkeypatch.setattr("layoutbench.cli.studies._collect_less_garbage", lambda: None)
    with pytest.raises(RuntimeError, match="ended too early: Ran out of input"):
        cli("report folder")
