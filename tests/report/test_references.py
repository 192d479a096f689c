"""The list of works, and how entries, `show` and reports cite them."""

import dataclasses
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from layoutbench.analysis.across import rank
from layoutbench.analysis.comparison import compare
from layoutbench.catalog.algorithms import algorithm_definition
from layoutbench.catalog.entries import BUILT_IN, Catalog, read_toml
from layoutbench.catalog.parts import WAKES
from layoutbench.catalog.problems import problem_definition
from layoutbench.catalog.references import Work, citation, works, works_reporting
from layoutbench.cli.browse import describe, print_description
from layoutbench.report.build import write_report
from layoutbench.report.exports import references
from layoutbench.report.words import citing
from layoutbench.report.words.methods import methods_text
from layoutbench.report.words.significance import made_tests
from layoutbench.study.store import load

AWKWARD_TEXTS = [
    "Müller & Søn (2020). 100% <b>wakes</b>, $5 a_b #1 ~ ^ 风",
    r"An open { brace, \input{missing} and a backslash \\",
    "} @article{other, title = {\n\nCut short",
    "2020",
]


def built_in_entries():
    paths = [*BUILT_IN.glob("problems/*.toml"), *BUILT_IN.glob("algorithms/*.toml")]
    return [read_toml(path) for path in paths]


def keys_of(cited):
    return {each.key for each in cited if isinstance(each, Work)}


def cited_by(results):
    comparisons = compare(results)
    tests = made_tests(
        results.study, comparisons, rank(comparisons), {}, scores_tested=None, brief=False
    )
    return citing.study_references(results, methods_text(results, comparisons, tests))


def with_problem(results, **keys):
    """The same results, with other keys in the definition of their only problem."""
    (info,) = results.study.problems
    changed = info.model_copy(update={"definition": info.definition | keys})
    study = results.study.model_copy(update={"problems": [changed]})
    return dataclasses.replace(results, study=study)


@pytest.fixture
def plain(made_up):
    return made_up({"p": {"a": [1.0, 2.0]}})


def test_every_key_resolves():
    keys = {key for entry in built_in_entries() for key in entry.get("references", ())}
    assert {"ju2019", "storn1997"} <= keys
    for table in (citing.WAKE_MODELS, citing.OUTSIDE_MODELS):
        keys.update(*table.values())
    assert keys | set(citing.LIBRARIES) <= works().keys()


def test_every_published_result_and_wake_model_has_its_work():
    sources = {
        each["source"] for entry in built_in_entries() for each in entry.get("published", ())
    }
    assert "Turner et al. 2014" in sources
    assert [source for source in sources if len(works_reporting(source)) != 1] == []
    assert citing.WAKE_MODELS.keys() == WAKES.keys()


def test_every_work_is_well_formed():
    dois = [work.doi.lower() for work in works().values() if work.doi]
    assert len(dois) == len(set(dois))
    assert [doi for doi in dois if not re.fullmatch(r"10\.\d{4,9}/[\w./()+:;-]*\w", doi)] == []
    for key, work in works().items():
        assert re.fullmatch(r"[a-z][a-z0-9]+", key)
        assert re.fullmatch(r"(\d+(-\d+)?)?", work.pages), key
        assert work.year is None or key.endswith(str(work.year)), key
        assert work.kind == "misc" or (work.year and work.venue), key
        assert work.confirmed != "no" or (work.unconfirmed and not work.doi), key


def test_a_citation_gives_the_doi_or_what_is_not_confirmed():
    assert citation(works()["grady2005"]) == (
        "Grady SA, Hussaini MY, Abdullah MM (2005). Placement of wind turbines using genetic"
        " algorithms. Renewable Energy 30(2), 259-270. https://doi.org/10.1016/j.renene.2004.05.007"
    )
    assert citation(works()["bilbao"]).endswith("fields. [Not confirmed: year, venue and DOI.]")
    assert "% Not confirmed: year, venue and DOI.\n@misc{bilbao," in references.bibtex(
        [works()["bilbao"]]
    )


def test_show_gives_citations_and_no_keys(capsys):
    assert citation(works()["turner2014"]) in describe("mosetti-b")["references"]
    described = describe("de")
    assert described["references"][0].startswith("Storn R, Price K (1997).")
    print_description(described)
    shown = capsys.readouterr().out
    assert "Storn R" in shown and "storn1997" not in shown


def test_a_users_entry_may_mix_keys_and_free_text(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('use = "sa"\nreferences = ["Me (2030). Mine.", "bean1994"]\n')
    assert describe(str(path))["references"] == ["Me (2030). Mine.", citation(works()["bean1994"])]


def test_references_are_no_part_of_a_fingerprint():
    problem = problem_definition("mosetti-a", Catalog())
    assert problem.changed(references=["Other"]).fingerprint == problem.fingerprint
    algorithm = algorithm_definition("sa", Catalog())
    other = algorithm_definition({"use": "sa", "references": ["Other"]}, Catalog())
    assert other.references == ("Other",) and other.fingerprint == algorithm.fingerprint


def test_a_study_cites_what_it_used_and_nothing_else(stored):
    cited = cited_by(stored)
    problems = {"mosetti1994", "grady2005", "baker2019", "iea37"}
    results = {"rahmani", "marmidis2008", "v3r1t4s"}
    wakes = {"jensen1983", "katic1986", "bastankhah2014"}
    algorithms = {"kirkpatrick1983", "eshelman1991", "bilbao"}
    tests = {"kruskal1952", "mann1947", "holm1979", "vargha2000"}
    assert keys_of(cited) >= problems | results | wakes | algorithms | tests | {"blank2020"}
    assert not keys_of(cited) & {"friedman1937", "ishibuchi2015", "pedersen2022", "floris"}
    assert len(cited) == len(keys_of(cited))


def test_a_ranking_across_problems_cites_its_tests(made_up):
    values = {"a": [1.0, 1.1], "b": [2.0, 2.1], "c": [3.0, 3.1]}
    results = made_up({f"p{n}": values for n in range(6)})
    cited = keys_of(cited_by(results))
    assert {"friedman1937", "nemenyi1963", "demsar2006"} <= cited


def test_only_the_wake_model_in_use_is_cited(plain):
    def beyond_libraries(results):
        return keys_of(citing.study_references(results, "")) - set(citing.LIBRARIES)

    farm = with_problem(plain, site={"spacing_m": 1}, wake={"model": "turbopark"})
    assert beyond_libraries(plain) == set()
    assert beyond_libraries(farm) == {"nygaard2020", "pedersen2022"}
    assert beyond_libraries(with_problem(farm, wake={"model": "mine"})) == set()
    outside = with_problem(farm, farm_model={"name": "mine"})
    runs = [run.model_copy(update={"versions": {"py_wake": "2.6"}}) for run in outside.runs]
    assert beyond_libraries(dataclasses.replace(outside, runs=runs)) == {"pedersen2023"}


def test_a_study_of_the_first_release_keeps_its_text_and_cites_nothing_twice(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "study/stored-v1", tmp_path / "old")
    stored = json.loads((folder / "runs/_study.json").read_text(encoding="utf-8"))
    texts = stored["problems"][0]["definition"]["references"]
    cited = citing.study_references(load([folder]), "")
    assert texts and set(texts) <= set(cited)
    assert sum(line.startswith("Grady") for line in map(citation, cited)) == 1


def test_free_text_stays_text_in_the_page_and_in_the_bib_file(plain, tmp_path):
    page = write_report(with_problem(plain, references=AWKWARD_TEXTS), tmp_path)
    html = page.read_text(encoding="utf-8")
    assert "&lt;b&gt;wakes&lt;/b&gt;" in html and "<b>wakes" not in html
    assert "Blank J, Deb K (2020)" in html
    bib = (tmp_path / "references.bib").read_text(encoding="ascii")
    assert len(re.findall(r"^@misc\{[a-z]+-[0-9a-f]{8},$", bib, re.MULTILINE)) == len(AWKWARD_TEXTS)
    assert "@article{blank2020," in bib and r"\input" not in bib


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("bibtex")), reason="needs pdflatex and bibtex"
)
@pytest.mark.parametrize("style", ["plain", "alpha"])
def test_the_whole_list_and_free_text_compile(style, tmp_path):
    cited = [*works().values(), *AWKWARD_TEXTS]
    (tmp_path / "references.bib").write_text(references.bibtex(cited), encoding="ascii")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\begin{document}\nocite{*}"
        rf"\bibliographystyle{{{style}}}\bibliography{{references}}\end{{document}}"
    )
    latex = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper"]
    for command in (latex, ["bibtex", "paper"], latex):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
        assert done.returncode == 0, done.stdout.decode(errors="replace")
    assert "Warning--" not in (tmp_path / "paper.blg").read_text()
    items = (tmp_path / "paper.bbl").read_text()
    assert items.count(r"\bibitem") == len(cited)
    assert "NSGA-II" in items and "{Monte}" in items
