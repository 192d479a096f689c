"""Showing algorithms by their titles, and the focus first. Files of data keep their names."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

from layoutbench.report.tables.table import Column, Table
from layoutbench.report.words.wording import FOCUS_MARK, one_line
from layoutbench.study.records import Results, StudyInfo

_LONGEST_TITLE = 60


def titles_of(study: StudyInfo) -> dict[str, str]:
    """What each algorithm is called. Two that would be called the same get their names as well."""
    titles = {}
    for info in study.algorithms:
        title = one_line(info.definition.get("label") or "")
        titles[info.name] = title if 0 < len(title) <= _LONGEST_TITLE else info.name
    uses = Counter(titles.values())
    return {
        name: title
        if title == name or (uses[title] == 1 and title not in titles)
        else f"{title} [{name}]"
        for name, title in titles.items()
    }


def focus_first(names: Iterable[str], study: StudyInfo) -> list[str]:
    return sorted(names, key=lambda name: name != study.focus)


def _names_algorithms(column: Column) -> bool:
    return next(iter(column.data)) in ("algorithm", "layout", "source")


def with_focus_marked(table: Table, focus: str | None) -> Table:
    """With a mark before the name of the focus, if the table has a row for it among others."""
    names, *others = table.columns
    own = [text in (focus, f"{focus}†", f"{focus} (this study)") for text in names.texts]
    if not (focus and any(own)) or len(own) < 2 or not _names_algorithms(names):
        return table
    texts = [
        f"{FOCUS_MARK} " * is_own + text for text, is_own in zip(names.texts, own, strict=True)
    ]
    legend = [*table.legend, f"{FOCUS_MARK} marks the algorithm under study."]
    return replace(table, columns=[replace(names, texts=texts), *others], legend=legend)


def titled(results: Results) -> Results:
    """The same results with titles in the place of algorithms' names, and the focus's runs first."""
    study = results.study
    results = replace(
        results, runs=sorted(results.runs, key=lambda run: run.algorithm != study.focus)
    )
    title = titles_of(study)
    if all(name == own for name, own in title.items()):
        return results
    changes = {
        "algorithms": [
            each.model_copy(update={"name": title[each.name]}) for each in study.algorithms
        ],
        "baseline": title[study.baseline],
        "focus": study.focus and title[study.focus],
        "not_applicable": {
            problem: {title[name]: reason for name, reason in reasons.items()}
            for problem, reasons in study.not_applicable.items()
        },
    }
    runs = [run.model_copy(update={"algorithm": title[run.algorithm]}) for run in results.runs]
    return replace(results, study=study.model_copy(update=changes), runs=runs)


def with_names_in_data(table: Table, name_of: Mapping[str, str]) -> Table:
    """A table of titled results, with names again where its CSV file speaks of an algorithm."""

    def key_with_name(key: str) -> str:
        for link in (" of ", " vs "):
            figure, _, title = key.partition(link)
            if title in name_of:
                return figure + link + name_of[title]
        return key

    columns = []
    for column in table.columns:
        data = {key_with_name(key): values for key, values in column.data.items()}
        for key in data.keys() & {"algorithm", "layout"}:
            data[key] = [name_of.get(title, title) for title in data[key]]
        columns.append(replace(column, data=data))
    return replace(table, columns=columns)
