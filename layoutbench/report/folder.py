"""The folder that a report writes to.

It knows its own files, and so removes the outdated ones and no others.
"""

import fnmatch
import hashlib
import re
from contextlib import suppress
from pathlib import Path

from layoutbench.errors import InputError
from layoutbench.files import long_path, write_atomic

LEDGER = ".report-files"
_NAME = r"\w[\w.+@-]*"
_FILE = rf"(?:tables|figures|layouts|ioh(?:/{_NAME})+)/{_NAME}"
_ENTRY = re.compile(rf"^([0-9a-f]{{64}}) ({_FILE})$", re.MULTILINE)
_ANY_ENTRY = re.compile(rf"^([0-9a-f]{{64}}) ((?:tables/)?{_NAME})$", re.MULTILINE)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def unedited_files(path: Path) -> dict[str, bool]:
    """Whether each table and each file at the top of a folder is as the ledger has it."""
    root, found = long_path(path), {}
    with suppress(FileNotFoundError):
        for digest, name in _ANY_ENTRY.findall((root / LEDGER).read_text("utf-8", "replace")):
            if (root / name).is_file():
                data = (root / name).read_bytes()
                found[name] = digest in (_digest(data), _digest(data.replace(b"\r\n", b"\n")))
    return found


class Folder:
    """A report's folder, with a ledger of the files that reports have written there.

    Each file is entered as it is written, so even a report that was cut short is cleaned up later.

    Attributes:
        locked: The files of an earlier report that could be neither replaced nor removed. Windows
            allows neither while a program has the file open.
    """

    takes_figures = True

    def __init__(self, path: Path) -> None:
        self.path = path
        self.locked: list[str] = []
        self._root = long_path(path)
        self._written: dict[str, str] = {}
        self._earlier = {name: digest for digest, name in self._entries()}

    def _entries(self) -> list[tuple[str, str]]:
        """The digest and the name of each file in the ledger."""
        with suppress(FileNotFoundError):
            return _ENTRY.findall((self._root / LEDGER).read_text("utf-8", errors="replace"))
        return []

    def had(self, *patterns: str) -> bool:
        """Whether an earlier report wrote a file that fits one of these, and it is still there."""
        names = (name for pattern in patterns for name in fnmatch.filter(self._earlier, pattern))
        return any((self._root / name).is_file() for name in names)

    def earlier(self, name: str) -> bytes | None:
        """What an earlier report wrote in this file, unless that is gone or has been changed."""
        with suppress(OSError):
            if name in self._earlier:
                data = (self._root / name).read_bytes()
                return data if _digest(data) == self._earlier[name] else None
        return None

    def write(self, name: str, content: str | bytes) -> None:
        """Write a file of the report, unless it holds this already."""
        data = content.encode("utf-8") if isinstance(content, str) else content
        try:
            if not self._holds(name, data):
                write_atomic(self._root / name, data)
        except PermissionError:
            if not (self._root / name).exists():
                raise
            self.locked += [name] * (name not in self.locked)
            return
        self._written[name] = f"{_digest(data)} {name}\n"
        with (self._root / LEDGER).open("a", encoding="utf-8") as ledger:
            ledger.write(self._written[name])

    def _holds(self, name: str, data: bytes) -> bool:
        with suppress(OSError):
            return (self._root / name).read_bytes() == data
        return False

    def remove_outdated(self) -> list[str]:
        """Delete what only earlier reports wrote, unless someone has changed it since.

        Returns:
            The names of the deleted files.
        """
        # Where file names ignore case, an old name may be a new file's.
        current = {(self._root / name).stat().st_ino for name in self._written} - {0}
        ledger, kept = self._root / LEDGER, list(self._written.values())
        removed = []
        for digest, name in self._entries():
            path = self._root / name
            if name in self._written or not path.is_file() or path.stat().st_ino in current:
                continue
            try:
                if name not in self.locked and _digest(path.read_bytes()) == digest:
                    path.unlink(missing_ok=True)
                    removed.append(name)
            except PermissionError:
                self.locked.append(name)
            if name in self.locked:
                kept.append(f"{digest} {name}\n")
        write_atomic(ledger, "".join(kept))
        return removed

    def check_current(self) -> None:
        """Raises InputError if a file of an earlier report is still there."""
        if self.locked:
            files = ", ".join(str(self.path / name) for name in self.locked)
            raise InputError(
                f"open in another program or read-only, and therefore out of date: {files}. The"
                " rest of the report is written, and every run is stored. Close what is open, and"
                " give the same command again"
            )


class Draft(Folder):
    """A report's folder that exists only in memory, and has no figures."""

    takes_figures = False

    def __init__(self) -> None:
        self.path, self.locked = Path(), []
        self.texts: dict[str, str] = {}

    def write(self, name: str, content: str | bytes) -> None:
        self.texts[name] = content if isinstance(content, str) else content.decode("utf-8")
