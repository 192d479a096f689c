"""Where compiled kernels are kept between processes, and when old ones are removed."""

import hashlib
import io
import os
import re
import shutil
import tempfile
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs
from numba.core.caching import IndexDataCacheFile

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^from (layoutbench[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_KEPT_DAYS = 30
_CHECKSUM_BYTES = 4


@cache
def _source_of(module: str) -> bytes:
    """The text of one of our modules, or nothing if the name is not a module's."""
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""


@cache
def _imports_of(module: str) -> list[str]:
    """The names that a module imports at its top level and that may be modules of ours."""
    names = []
    for package, imported in _IMPORT.findall(_source_of(module)):
        names.append(package.decode())
        names += [f"{package.decode()}.{name}" for name in re.findall(r"\w+", imported.decode())]
    return [name for name in names if _source_of(name)]


@cache
def source_digest(module: str) -> str:
    """A hash of a module and of every module of ours that it imports, directly or not.

    numba copies the functions and constants that a kernel uses into its machine code, so any of
    those modules may be part of it.
    """
    found = {module}
    pending = [module]
    while pending:
        new = set(_imports_of(pending.pop())) - found
        found |= new
        pending += new
    return hashlib.sha256(b"".join(_source_of(name) for name in sorted(found))).hexdigest()[:16]


@cache
def _cache_root() -> Path:
    """The first folder that can be written, never inside the install, which may be read-only."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    own = Path(chosen, "layoutbench") if chosen else platformdirs.user_cache_path("layoutbench")
    try:
        own.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=own).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="layoutbench-"))
    return own


@cache
def folder_for(module: str) -> Path:
    """The folder for a module's kernels, which is marked as in use.

    numba notices only a change to a kernel's own file. The folder is therefore named after all the
    code that a kernel may inline, so that an upgrade never runs a stale one.
    """
    folder = _cache_root() / source_digest(module)
    with suppress(OSError):
        os.utime(folder)
    return folder


def prune(root: Path) -> None:
    """Remove the folders that no install has used for a month, and nothing else."""
    oldest = time.time() - _KEPT_DAYS * 24 * 3600
    for folder in root.iterdir():
        with suppress(OSError):
            is_ours = re.fullmatch("[0-9a-f]{16}", folder.name) and not folder.is_symlink()
            if is_ours and folder.stat().st_mtime < oldest:
                shutil.rmtree(folder)


_prune_once = cache(prune)


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES)


def _is_intact(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    content, checksum = content[:-_CHECKSUM_BYTES], content[-_CHECKSUM_BYTES:]
    return bool(content) and checksum == _checksum(content)


class CheckedFiles(IndexDataCacheFile):
    """A kernel's files in the cache, each with a checksum at its end.

    A damaged file counts as missing, so that its kernel is compiled and saved again. A data file
    also holds its key, since an index that is written anew gives old names to other signatures.
    """

    def load(self, key: Any) -> Any:
        stored_key, data = super().load(key) or (None, None)
        return data if stored_key == key else None

    def _load_index(self) -> dict[Any, str]:
        return super()._load_index() if _is_intact(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_intact(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, path: str) -> Iterator[io.BytesIO]:
        content = io.BytesIO()
        yield content
        with super()._open_for_write(path) as file:
            file.write(content.getvalue() + _checksum(content.getvalue()))

    def save(self, key: Any, data: Any) -> None:
        """Save a kernel while no other process does.

        Two workers that saved two signatures of one kernel at once would pick the same file.
        """
        from filelock import FileLock

        # A full disk only costs the next compile.
        with suppress(OSError), FileLock(_cache_root() / "lock", timeout=10):
            super().save(key, (key, data))
            _prune_once(_cache_root())
