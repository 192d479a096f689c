"""Showing algorithms by their titles. Files of data keep their names."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from layoutbench.report.tables.table import Table
from layoutbench.report.words.wording import one_line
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


def titled(results: Results) -> Results:
    """The same results with each algorithm's title in the place of its name."""
    study = results.study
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
