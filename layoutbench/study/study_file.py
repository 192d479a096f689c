"""A study's keys, laid over those of the study that it uses."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field, StrictBool, StrictInt

from layoutbench.catalog.entries import Catalog, Entry, entry_at, is_built_in, is_path
from layoutbench.catalog.problems import name_for
from layoutbench.errors import InputError
from layoutbench.spec import Count, Name, Positive, Spec
from layoutbench.study.records import TrackInfo
from layoutbench.study.tracks import track_of

Reference = str | Path | dict[str, Any]
_LISTS = ("problems", "algorithms", "add", "plugins")
_BUDGETS = {"budget", "budget_seconds"}


class StudySpec(Spec):
    """The keys of a study's file. Paths count from the file's folder.

    Attributes:
        name: It names the default folder, results/NAME. A file's study is named after the file.
        title, description: Text for the report.
        use: The name or the path of a study to start from, such as a track.
        problems: Names, patterns with `*` and `?`, paths, or tables that `use` an entry and change
            its keys. A table may have its own `budget` or `budget_seconds`.
        algorithms: Names, paths, or tables that `use` an entry and set its options. A table may
            have a `title`, and `vary`.
        add: Further algorithms, beside those of the study that it uses. A .py file stands for all
            that it registers.
        runs: The runs of each algorithm on each problem.
        budget: The evaluations of a run. By default they are 100,000.
        budget_seconds: A time for each run, in place of `budget`.
        seed: The seeds of all runs follow from it.
        baseline: The algorithm that the others are tested against. By default it is the first.
        focus: The algorithm that the finding is about. By default it is the first that is added, or
            else the baseline.
        plugins: Further .py files to load, beside those of the workspace.
        time_limit: The most seconds that a run may take, compilation left out. A longer run fails.
        brief: Whether the report leaves out the files of single problems.
    """

    name: Name = "study"
    title: str = ""
    description: str = ""
    use: str | Path | None = None
    problems: list[Any] = Field(min_length=1)
    algorithms: list[Any] = Field(min_length=1)
    add: list[Any] = []
    runs: Count = 30
    budget: Count | None = None
    budget_seconds: Positive | None = None
    seed: StrictInt = 1
    baseline: str | None = None
    focus: str | None = None
    plugins: list[Path] = []
    time_limit: Positive | None = None
    brief: StrictBool = False


class Listed(NamedTuple):
    """A problem, an algorithm or a plugin, with the folder from which its paths count."""

    reference: Reference
    folder: Path


class StudyFile(NamedTuple):
    """`lists` has what the keys `problems`, `algorithms`, `add` and `plugins` list.

    `added` has the algorithms that the command adds.
    """

    spec: StudySpec
    where: str
    lists: dict[str, list[Listed]]
    added: list[Listed]
    track: TrackInfo | None

    def paths(self) -> list[Path]:
        """The problems and algorithms that are given by path."""
        own = (each for key in ("problems", "algorithms", "add") for each in self.lists[key])
        return [
            folder / named
            for reference, folder in (*own, *self.added)
            if isinstance(named := _named(reference), str | Path)
            and (is_path(named) or str(named).endswith(".py"))
        ]


def _named(reference: Reference) -> object:
    return reference.get("use") if isinstance(reference, dict) else reference


def _entry(reference: str | Path, folder: Path, catalog: Catalog) -> Entry:
    if is_path(reference):
        return entry_at(folder / reference)
    entry = catalog.find("studies", str(reference))
    assert isinstance(entry, Entry)  # no plugin is a study
    return entry


def _chain(entry: Entry, catalog: Catalog) -> list[Entry]:
    """The entry, the one that it uses, and so on."""
    chain = [entry]
    while (use := chain[-1].keys.get("use")) is not None:
        try:
            if not isinstance(use, str | Path):
                raise InputError("use must be the name or the path of a study")
            used = _entry(use, chain[-1].folder, catalog)
            if any(each.path and used.path and each.path.samefile(used.path) for each in chain):
                raise InputError("`use` leads back to this study")
        except InputError as error:
            raise InputError(f"{chain[-1].where}: {error}") from None
        chain.append(used)
    return chain


def _over(used: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """A key replaces the old one, and whatever made sense only beside that."""
    outdated = {"name"}
    if own.keys() & _BUDGETS:
        outdated |= _BUDGETS
    if "algorithms" in own:
        outdated |= {"baseline", "focus"}
    if own.keys() & {"problems", "algorithms"}:
        outdated |= {"title", "description"}
    return {key: value for key, value in used.items() if key not in outdated} | dict(own)


def _listed(key: str, references: Sequence[Any], folder: Path) -> list[Listed]:
    for each in references:
        if not isinstance(each, str | Path | dict):
            raise InputError(f"{key}: each must be a name, a path or a table, not {each!r}")
    return [Listed(each, folder) for each in references]


def read_study(
    reference: str | Path | Mapping[str, Any], changes: Mapping[str, Any], add: Sequence[Reference]
) -> StudyFile:
    """From a catalogue name, a path, or the keys themselves. `add` joins the study's own."""
    catalog = Catalog.around(reference)
    if isinstance(reference, Mapping):
        entry = Entry("study", reference, Path(), "study")
    else:
        entry = _entry(reference, Path(), catalog)
    chain = _chain(entry, catalog)
    keys: dict[str, Any] = {}
    folders: dict[str, Path] = {}
    for each in reversed(chain):
        keys = _over(keys, each.keys)
        folders |= dict.fromkeys(each.keys, each.folder)
    # A built-in study's own file has no mistake, and is not the user's to change.
    where = f"study {entry.name!r}" if is_built_in(entry) else entry.where
    spec = StudySpec.parse({"name": name_for(entry.name), **keys, **changes}, where)
    try:
        lists = {key: _listed(key, getattr(spec, key), folders.get(key, Path())) for key in _LISTS}
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return StudyFile(spec, where, lists, _listed("add", add, Path()), track_of(chain[-1]))
