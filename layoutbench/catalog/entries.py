"""Finding TOML entries by name, in the built-in catalogue and in workspaces, and following their
`use`.
"""

import itertools
import math
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import charset_normalizer

from layoutbench.compatibility import is_reserved
from layoutbench.errors import InputError, log, unknown
from layoutbench.files import INPUTS, backslash_hint
from layoutbench.plugins.registry import Plugin, load_file, plugins_of
from layoutbench.spec import check_name

Section = Literal["problems", "algorithms", "studies"]
_KINDS: dict[str, Literal["problem", "algorithm", "study"]] = {
    "problems": "problem",
    "algorithms": "algorithm",
    "studies": "study",
}
_PACKAGE = Path(__file__).parents[1]
BUILT_IN = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent
_MAX_TOML_BYTES = 20_000_000
_MAX_FAMILY = 10_000


def read_toml(path: Path) -> dict[str, Any]:
    """The file's keys. They are shared between callers, so do not change them."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: there is no such file{backslash_hint(path)}")
        if path.stat().st_size > _MAX_TOML_BYTES:
            raise InputError(
                f"{path}: a TOML file may have {_MAX_TOML_BYTES:,} bytes; keep large data in data"
                " files"
            )
        INPUTS.add(path.resolve())
        return _parse_toml(path, path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


@lru_cache(maxsize=256)
def _parse_toml(path: Path, content: bytes) -> dict[str, Any]:
    decoded = charset_normalizer.from_bytes(content, cp_isolation=["utf_8", "utf_16"]).best()
    if decoded is None:
        raise InputError(f"{path}: this is not UTF-8 text; save it as UTF-8")
    text = str(decoded)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}{_hint(text, error)}") from None


def _hint(text: str, error: tomllib.TOMLDecodeError) -> str:
    """A sentence to add, if the fault is on a line with a backslash."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    if "\\" not in line:
        return ""
    return (
        ". Between double quotes a backslash starts an escape. Write a path with /, as"
        ' "C:/data/wind.csv", which works on Windows too, or put the text in single quotes'
    )


@dataclass(frozen=True)
class Entry:
    """The keys of one entry.

    Its file names are relative to `folder`, and errors start with `where`. A member of a family
    has the pattern of all its names as `family`, such as "ju-d{1..3}-n{15,20,25}-l{0..12}".
    """

    name: str
    keys: Mapping[str, Any]
    folder: Path
    where: str
    path: Path | None = None
    family: str | None = None


def entry_at(path: Path) -> Entry:
    keys = read_toml(path)
    return Entry(
        str(keys.get("name", path.stem.replace(" ", "-"))), keys, path.parent, str(path), path
    )


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables are merged key by key; anything else is replaced."""
    both = {
        key for key in changes if isinstance(changes[key], dict) and isinstance(base.get(key), dict)
    }
    return {**base, **changes} | {key: merged(base[key], changes[key]) for key in both}


def _as_pattern(labels: list[str]) -> str:
    """The labels n10 and n20 as n{10,20}, and a run of numbers as n{1..9}."""
    stems = {label.rstrip("0123456789") for label in labels}
    prefix = stems.pop() if len(stems) == 1 else ""
    ends = [label.removeprefix(prefix) for label in labels]
    if len(ends) > 2 and all(end.isdecimal() for end in ends):
        first, last = int(ends[0]), int(ends[-1])
        if [int(end) - first for end in ends] == list(range(len(ends))):
            return f"{prefix}{{{first}..{last}}}"
    return f"{prefix}{{{','.join(ends)}}}"


def _filled(text: str, labels: Mapping[str, str]) -> str:
    for axis, label in labels.items():
        text = text.replace(f"{{{axis}}}", label)
    return text


def _members(entry: Entry) -> Iterator[Entry]:
    """An entry itself, or each combination of a family.

    A family has a name such as "a-{x}", and a table of changes [vary.x.LABEL] for each label. Its
    `use` may hold {x} too.
    """
    axes = entry.keys.get("vary")
    if axes is None:
        yield entry
        return
    valid = isinstance(axes, dict) and all(
        isinstance(axis, dict)
        and f"{{{key}}}" in entry.name
        and all(isinstance(v, dict) for v in axis.values())
        for key, axis in axes.items()
    )
    if not valid:
        raise InputError(
            f"{entry.where}: a family needs tables [vary.AXIS.LABEL], and {{AXIS}} for each in its"
            " name"
        )
    family = _filled(entry.name, {axis: _as_pattern(list(table)) for axis, table in axes.items()})
    shared = {key: value for key, value in entry.keys.items() if key not in ("vary", "name")}
    if (count := math.prod(map(len, axes.values()))) > _MAX_FAMILY:
        log.warning(
            "%s: only the first %s of its %s members are known; split the family.",
            *(entry.where, f"{_MAX_FAMILY:,}", f"{count:,}"),
        )
    for choice in itertools.islice(itertools.product(*axes.values()), _MAX_FAMILY):
        labels = dict(zip(axes, choice, strict=True))
        name, keys = _filled(entry.name, labels), shared
        for axis, label in labels.items():
            keys = merged(keys, axes[axis][label])
        if isinstance(keys.get("use"), str):
            keys["use"] = _filled(keys["use"], labels)
        yield Entry(name, keys, entry.folder, f"{entry.where}, {name}", entry.path, family)


def is_path(reference: str | Path) -> bool:
    """Whether something that may be a name or a path is a path."""
    text = str(reference)
    return (
        isinstance(reference, Path)
        or "/" in text
        or os.sep in text
        or text.endswith((".toml", ".yaml", ".yml"))
    )


def workspace_of(path: Path) -> Path:
    """The workspace that a study, problem or plugin file belongs to."""
    folder = path.resolve().parent
    return folder.parent if folder.name in _KINDS else folder


def _load_plugins_in(workspace: Path, leave_out_broken: bool = False) -> list[Path]:
    """Its plugins are the .py files in its `problems` and `algorithms` that register something."""
    files = [
        path
        for section in ("problems", "algorithms")
        for path in sorted(workspace.glob(f"{section}/*.py"))
    ]
    files = [
        path
        for path in files
        if b"layoutbench" in (text := path.read_bytes()) and b"register_" in text
    ]
    for path in files:
        try:
            load_file(path)
        except InputError as error:
            if not leave_out_broken:
                raise
            log.warning("A plugin of the workspace cannot be loaded: %s", error)
    return files


class Catalog:
    """The built-in entries, and those of the current folder, of LAYOUTBENCH_PATH and of
    `workspaces`.
    """

    def __init__(self, workspaces: Iterable[Path] = ()) -> None:
        listed = [
            Path(folder)
            for folder in os.environ.get("LAYOUTBENCH_PATH", "").split(os.pathsep)
            if folder
        ]
        self.workspaces = [folder.resolve() for folder in workspaces]
        self.folders = list(
            dict.fromkeys(
                folder.resolve() for folder in [BUILT_IN, Path.cwd(), *listed, *self.workspaces]
            )
        )
        self._sections: dict[Section, dict[str, Entry]] = {}
        self._plugins_loaded = False

    @classmethod
    def around(cls, *references: object) -> "Catalog":
        """With the workspaces of those references that are paths."""
        return cls(
            workspace_of(Path(each))
            for each in references
            if isinstance(each, str | Path) and is_path(each)
        )

    def load_plugins(self, leave_out_broken: bool = False) -> None:
        """Load the plugins of every workspace, once."""
        if not self._plugins_loaded:
            for folder in self.folders:
                _load_plugins_in(folder, leave_out_broken)
            self._plugins_loaded = True

    def load_enclosing_plugins(self) -> None:
        """A site's folder may lie inside a workspace.

        It is looked at only for a name that is not known.
        """
        for folder in dict.fromkeys(workspace.parent for workspace in self.workspaces):
            if folder not in self.folders and _load_plugins_in(folder):
                log.warning("The plugins of the workspace %s are loaded too.", folder)

    def entries(self, section: Section) -> dict[str, Entry]:
        """The TOML entries by name."""
        if section not in self._sections:
            self.load_plugins()
            found: dict[str, Entry] = {}
            for path in (
                path for folder in self.folders for path in sorted(folder.glob(f"{section}/*.toml"))
            ):
                for entry in _members(entry_at(path)):
                    try:
                        first = found.setdefault(check_name(entry.name), entry)
                    except InputError as error:
                        raise InputError(f"{path}: {error}") from None
                    if first.keys != entry.keys:
                        if not _gives_way(section, first):
                            raise InputError(
                                f"{path}: the name {entry.name!r} is taken by {first.path}; choose"
                                " another"
                            )
                        found[entry.name] = entry
            self._sections[section] = found
        return self._sections[section]

    def named(self, section: Section) -> dict[str, Entry | Plugin]:
        """The entries and the plugins by name."""
        entries = self.entries(section)
        kind = _KINDS[section]
        plugins = {} if kind == "study" else plugins_of(kind)
        for name in entries.keys() & plugins.keys():
            if not _gives_way(section, entries[name]):
                raise InputError(
                    f"a plugin registers the {kind} {name!r}, a name that {entries[name].path} has;"
                    " rename it"
                )
        return {**entries, **plugins}

    def find(self, section: Section, name: str) -> Entry | Plugin:
        """Raises InputError, with the nearest name, if there is none."""
        named = self.named(section)
        if name not in named:
            raise unknown(_KINDS[section], name, named)
        if is_built_in(named[name]) or not (BUILT_IN / section / f"{name}.toml").is_file():
            return named[name]
        log.warning(
            "Your own %s %r is used, and not the built-in one of that name.", _KINDS[section], name
        )
        return named[name]


def is_built_in(found: Entry | Plugin) -> bool:
    return isinstance(found, Entry) and found.folder.resolve().parent == BUILT_IN.resolve()


def _gives_way(section: Section, entry: Entry) -> bool:
    """Whether a user's entry or plugin may have the same name, and then stands in its place."""
    return is_built_in(entry) and not is_reserved(_KINDS[section], entry.name)
