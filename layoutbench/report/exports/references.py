"""The works that a study rests on, as text for the page and as BibTeX."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from layoutbench.catalog.parts import tables_within
from layoutbench.catalog.references import (
    OTHER_AUTHORS,
    Kind,
    Reference,
    Work,
    citation,
    combined,
    listed_references,
    works,
    works_of_results,
)
from layoutbench.report.tables.latex import escaped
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
# By a term of the methods paragraph: the method's paper, and the library that computes it.
METHODS = {
    "A12": ("vargha2000",),
    "bootstrap": ("efron1979",),
    "Demšar": ("demsar2006",),
    "Friedman": ("friedman1937",),
    "Holm": ("holm1979",),
    "hypervolume": ("zitzler1999", "moocore"),
    "IGD+": ("ishibuchi2015", "moocore"),
    "Kruskal": ("kruskal1952",),
    "Mann-Whitney": ("mann1947",),
    "Nemenyi": ("nemenyi1963", "terpilowski2019"),
    "random keys": ("bean1994",),
    "sign test": ("dixon1946",),
    "Welch": ("welch1947",),
    "Wilcoxon": ("wilcoxon1945",),
}
# Every study rests on pymoo, NumPy, Numba and SciPy.
LIBRARIES = ("blank2020", "harris2020", "lam2015", "virtanen2020")

_VENUE_FIELDS: dict[Kind, str] = {
    "article": "journal",
    "inproceedings": "booktitle",
    "book": "publisher",
    "techreport": "institution",
    "phdthesis": "school",
    "misc": "howpublished",
}
_ACCENTED_LETTER = re.compile(r"\\[^{]\{[A-Za-z]\}")
_HEADER = r"% The works that this study rests on. A style that prints DOIs needs \usepackage{url}."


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


def _method_keys(methods: str) -> list[str]:
    return [key for term, keys in METHODS.items() if term in methods for key in keys]


def _alphabetical(reference: Reference) -> str:
    """A sort key without accents, so that Çelik stands under C."""
    letters = unicodedata.normalize("NFKD", citation(reference).casefold())
    return "".join(char for char in letters if not unicodedata.combining(char))


def study_references(results: Results, methods: str) -> list[Reference]:
    """All that a paper on this study should cite, each once and in alphabetical order.

    Args:
        results: The study. Its problems, their wake models and published results, its algorithms
            and the libraries are cited.
        methods: Its methods paragraph. Each test and indicator that this names is cited.
    """
    problems = [info.definition for info in results.study.problems]
    algorithms = [info.definition for info in results.study.algorithms]
    listed = [each for entry in problems + algorithms for each in listed_references(entry)]
    keys = [*LIBRARIES, *_method_keys(methods), *_outside_model_keys(results)]
    keys += [key for problem in problems for key in _wake_model_keys(problem)]
    keys += [key for problem in problems for key in _objective_keys(problem)]
    implied = [works()[key] for key in keys]
    implied += [work for problem in problems for work in works_of_results(problem)]
    return sorted(combined(listed, implied), key=_alphabetical)


def citations(references: Iterable[Reference]) -> list[str]:
    """A line of plain text for each. The page must still escape it."""
    return [citation(each) for each in references]


def _tex(text: str) -> str:
    """The text escaped for a BibTeX field.

    BibTeX counts escaped braces too, so a lone one would end the field or the file.
    """
    return escaped(text).replace(r"\{", r"\textbraceleft{}").replace(r"\}", r"\textbraceright{}")


def _author(name: str) -> str:
    if name == OTHER_AUTHORS:
        return name
    if "," not in name:
        return f"{{{_tex(name)}}}"  # an organisation, which BibTeX must not split
    # Only in braces of its own does an accented letter sort and abbreviate as a letter.
    return _ACCENTED_LETTER.sub(r"{\g<0>}", _tex(name))


def _title(title: str) -> str:
    """Words with capitals stand in braces, or a style would put them in lower case."""
    first, *others = _tex(title).split()
    words = [first if first[1:] == first[1:].lower() else f"{{{first}}}"]
    words += [word if word == word.lower() else f"{{{word}}}" for word in others]
    return " ".join(words)


def _entry(kind: Kind, key: str, fields: Mapping[str, str]) -> str:
    lines = [f"  {name} = {{{value}}}," for name, value in fields.items() if value]
    return "\n".join([f"@{kind}{{{key},", *lines, "}"])


def _work_entry(work: Work) -> str:
    fields = {
        "author": " and ".join(map(_author, work.authors)),
        "title": _title(work.title),
        _VENUE_FIELDS[work.kind]: _tex(work.venue),
        "year": str(work.year or ""),
        "volume": work.volume,
        "number": _tex(work.number),
        "pages": work.pages.replace("-", "--"),
        "doi": work.doi,
        "url": work.url,
    }
    caveat = f"% Not confirmed: {work.unconfirmed}.\n" if work.unconfirmed else ""
    return caveat + _entry(work.kind, work.key, fields)


def _text_entry(text: str) -> str:
    """A BibTeX entry for free text. Its key follows from the text, so every study has the same."""
    first_word = re.search("[a-z]+", _alphabetical(text))
    stem = first_word[0][:20] if first_word else "text"
    key = f"{stem}-{fingerprint(text)[:8]}"
    # Without an author, BibTeX sorts and labels an entry by the field `key`.
    return _entry("misc", key, {"key": stem, "note": _tex(text)})


def bibtex(references: Iterable[Reference]) -> str:
    """A .bib file in ASCII, for plain pdflatex and bibtex.

    Free text becomes the note of a @misc.
    """
    entries = [
        _text_entry(each) if isinstance(each, str) else _work_entry(each) for each in references
    ]
    return "\n\n".join([_HEADER, *entries]) + "\n"
