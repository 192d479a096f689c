"""A study's references as BibTeX, and its methods as LaTeX that cites them."""

import re
import textwrap
from collections.abc import Iterable, Mapping

from layoutbench.catalog.references import OTHER_AUTHORS, Kind, Reference, Work
from layoutbench.report.tables.latex import escaped
from layoutbench.report.words.citing import CITATION, key_of

_VENUE_FIELDS: dict[Kind, str] = {
    "article": "journal",
    "inproceedings": "booktitle",
    "book": "publisher",
    "techreport": "institution",
    "phdthesis": "school",
    "misc": "howpublished",
}
_ACCENTED_LETTER = re.compile(r"\\[^{]\{[A-Za-z]\}")
_HEADER = r"% A style that prints DOIs needs \usepackage{url}."
_METHODS_HEADER = (
    "% It cites references.bib. For the methods of several studies, use one all_references.bib."
)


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
    key = key_of(text)
    # Without an author, BibTeX sorts and labels an entry by the field `key`.
    return _entry("misc", key, {"key": key.partition("-")[0], "note": _tex(text)})


def bibtex(references: Iterable[Reference]) -> str:
    """A .bib file in ASCII, for plain pdflatex and bibtex.

    Free text becomes the note of a @misc.
    """
    entries = [
        _text_entry(each) if isinstance(each, str) else _work_entry(each) for each in references
    ]
    return "\n\n".join([_HEADER, *entries]) + "\n"


def methods_latex(methods: str) -> str:
    """The paragraphs in ASCII, with a \\cite for each citation."""
    paragraphs = [_METHODS_HEADER]
    for paragraph in methods.split("\n\n"):
        parts = CITATION.split(paragraph)
        parts[::2] = [" " * part.startswith(" ") + escaped(part) for part in parts[::2]]
        parts[1::2] = [rf"~\cite{{{keys}}}" for keys in parts[1::2]]
        lines = textwrap.wrap("".join(parts), 100, break_long_words=False, break_on_hyphens=False)
        paragraphs.append("\n".join(lines))
    return "\n\n".join(paragraphs) + "\n"
