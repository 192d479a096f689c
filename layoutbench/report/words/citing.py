"""The works that a study rests on, and citations of them within a sentence.

A citation stands in the text as a marker, which the page and the LaTeX file each write in their way.
"""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from layoutbench.catalog.parts import tables_within
from layoutbench.catalog.references import (
    OTHER_AUTHORS,
    Reference,
    Work,
    citation,
    combined,
    listed_references,
    works,
    works_of_results,
)
from layoutbench.spec import fingerprint
from layoutbench.study.records import Results

WAKE_MODELS = {
    "jensen": ("jensen1983", "katic1986"),
    "gaussian": ("bastankhah2014", "baker2019"),
    "bastankhah": ("bastankhah2014",),
    "turbopark": ("nygaard2020", "pedersen2022"),
    "kusiak-song": ("jensen1983", "kusiak2010"),
    "none": (),
}
# By the name of the package, without its hyphens and underscores.
OUTSIDE_MODELS = {"pywake": ("pedersen2023",), "floris": ("floris",)}
# Every study rests on pymoo, NumPy, Numba and SciPy.
LIBRARIES = ("blank2020", "harris2020", "lam2015", "virtanen2020")

# Its group holds the keys. Names and titles have no control characters, so none can pass for one.
CITATION = re.compile("\x02([a-z0-9,-]+)\x03")


def _wake_model_keys(problem: Mapping[str, Any]) -> tuple[str, ...]:
    """An outside farm model has wakes of its own, and a problem without a site has none."""
    if problem.get("farm_model") or not problem.get("site"):
        return ()
    model = problem.get("wake", {}).get("model", "jensen")
    return WAKE_MODELS.get(model, ())


def _objective_keys(problem: Mapping[str, Any]) -> list[str]:
    tables = tables_within([*problem.get("objective", []), *problem.get("limits", [])])
    has_capacity = any("turbines_per_cable" in table for table in tables)
    has_iso_noise = any(table.get("model") == "iso9613" for table in tables)
    return ["esau1966"] * has_capacity + ["iso1996"] * has_iso_noise


def _outside_model_keys(results: Results) -> list[str]:
    """A model may have any name, but its runs record the packages that it imports."""
    packages = {package for run in results.runs for package in run.versions}
    names = {re.sub("[-_]", "", package) for package in packages}
    return [key for name, keys in OUTSIDE_MODELS.items() if name in names for key in keys]


def _alphabetical(reference: Reference) -> str:
    """A sort key without accents, so that Çelik stands under C."""
    letters = unicodedata.normalize("NFKD", citation(reference).casefold())
    return "".join(char for char in letters if not unicodedata.combining(char))


def key_of(reference: Reference) -> str:
    """Its key in BibTeX. That of free text follows from the text, so every study has the same."""
    if isinstance(reference, Work):
        return reference.key
    first_word = re.search("[a-z]+", _alphabetical(reference))
    return f"{first_word[0][:20] if first_word else 'text'}-{fingerprint(reference)[:8]}"


def cite(*keys: str) -> str:
    """The marker that cites these works, to follow a word without a space."""
    return f"\x02{','.join(keys)}\x03" if keys else ""


def _author_and_year(work: Work) -> str:
    first, *others = (author.partition(",")[0] for author in work.authors)
    if others:
        first += " et al." if others[1:] or others == [OTHER_AUTHORS] else f" and {others[0]}"
    return f"{first} {work.year or ''}".strip()


def with_authors_and_years(text: str) -> str:
    """Each marker becomes a citation such as (Holm 1979). Free text has no such short form."""

    def written(marker: re.Match[str]) -> str:
        cited = [_author_and_year(works()[key]) for key in marker[1].split(",") if key in works()]
        return f" ({'; '.join(cited)})" if cited else ""

    return CITATION.sub(written, text)


def problem_references(results: Results) -> list[Reference]:
    """The sources of the study's problems, and of their wake models and objectives."""
    problems = [info.definition for info in results.study.problems]
    keys = [key for each in problems for key in (*_wake_model_keys(each), *_objective_keys(each))]
    implied = [works()[key] for key in (*keys, *_outside_model_keys(results))]
    return combined([each for problem in problems for each in listed_references(problem)], implied)


def study_references(results: Results, methods: str) -> list[Reference]:
    """All that a paper on this study should cite, each once and in alphabetical order.

    Args:
        results: The study. Its problems, their published results, its algorithms and the libraries
            are cited.
        methods: The text of its methods. Each work that this cites is among them.
    """
    study, listed = results.study, problem_references(results)
    listed += [each for info in study.algorithms for each in listed_references(info.definition)]
    cited = [key for keys in CITATION.findall(methods) for key in keys.split(",")]
    listed += [works()[key] for key in (*LIBRARIES, *cited) if key in works()]
    implied = [work for info in study.problems for work in works_of_results(info.definition)]
    return sorted(combined(listed, implied), key=_alphabetical)
