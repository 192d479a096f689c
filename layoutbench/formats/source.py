"""A user's file: its bytes within a limit, its text in any encoding, and messages about it."""

import gzip
import io
import math
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from logging import LogRecord
from pathlib import Path

import charset_normalizer

from layoutbench.errors import InputError, log
from layoutbench.files import INPUTS, backslash_hint
from layoutbench.formats import unread

YAML = (".yaml", ".yml")
MAX_TEXT_MB = 200
MAX_DOCUMENT_MB = 50  # XML, JSON, YAML and xlsx grow many times over when parsed
MAX_LINE_CHARACTERS = 1_000_000
# The encodings that are tried, from the likeliest. Latin-1 fits any bytes, and keeps the digits and
# the English titles of a file in another code page. UTF-16 without a byte-order mark comes last.
_RANK = {
    "utf_8": 0,
    "utf_16": 0,
    "utf_32": 0,
    "cp1252": 1,
    "latin_1": 2,
    "utf_16_le": 3,
    "utf_16_be": 3,
}


def say(where: object, message: str) -> None:
    log.warning("%s: %s", where, message)


@contextmanager
def suppress_notes() -> Iterator[None]:
    """Say nothing during a first look at a file, since its reader will say the same."""

    def drop(_: LogRecord) -> bool:
        return False

    log.addFilter(drop)
    try:
        yield
    finally:
        log.removeFilter(drop)


def setting(section: str, key: str, value: str | None = None) -> str:
    """The words that tell a user how to set an option.

    `section` is empty for a layout, which has no table of its own in a problem file.
    """
    if not section:
        return f"pass `{key}`"
    return (
        f"set `{key}{f' = {value}' if value else ''}` under [{section}] (or --set"
        f" {section}.{key}={value or '...'})"
    )


def quote(text: object) -> str:
    """A piece of the user's file, short and with no control characters."""
    shown = str(text)
    return repr(shown if len(shown) <= 60 else shown[:57] + "...")


def check_positive(where: object, **options: float | None) -> None:
    for key, value in options.items():
        if value is not None and (
            isinstance(value, bool)
            or not isinstance(value, int | float)
            or not 0 < value < math.inf
        ):
            raise InputError(f"{where}: `{key}` must be a number above 0, not {value!r}")


@dataclass(frozen=True)
class Source:
    """A path, the table of the problem file that names it, and the options on how to read it."""

    path: Path
    section: str = ""
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise self.error(f'`decimal` must be "." or ",", not {self.decimal!r}')

    def __str__(self) -> str:
        return str(self.path)

    @property
    def suffix(self) -> str:
        """In lower case, and without the `.gz` of a packed file."""
        return Path(self.path.name.lower().removesuffix(".gz")).suffix

    @property
    def is_folder(self) -> bool:
        try:
            return self.path.is_dir()
        except OSError:
            return False

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(
            f"{self}: {message}" if line is None else f"{self}, line {line}: {message}"
        )

    def cure(self, key: str) -> str:
        if self.section != "exclusions":
            return setting(self.section, key)
        return (
            f"add `{key}` to its table under `exclusions`"
            if key in ("sheet", "layer")
            else setting("site", key)
        )

    def refuse_unread_format(self) -> None:
        if not self.is_folder and (refusal := unread.by_suffix(self.suffix)):
            self.check(10**9)  # a wrong path comes first
            raise self.error(refusal)

    def check(self, limit_mb: int) -> None:
        try:
            if not self.path.exists():
                raise self.error(f"no such file; check the path{backslash_hint(self.path)}")
            if not self.path.is_file():
                raise self.error("this is a folder or a device; name a file")
            size = self.path.stat().st_size
        except OSError as error:
            raise self.error(
                f"cannot be read ({error.strerror}); check the path and its permissions"
            ) from None
        if size > limit_mb * 1e6:
            raise self.error(
                f"is {size / 1e6:,.0f} MB, above the limit of {limit_mb} MB; keep only the data you"
                " need"
            )

    def content(self, limit_mb: int = MAX_TEXT_MB) -> bytes:
        self.check(limit_mb)
        try:
            INPUTS.add(self.path.resolve())
            data = self.path.read_bytes()
        except OSError as error:
            raise self.error(f"cannot be read ({error.strerror}); check its permissions") from None
        return self._unpacked(data, limit_mb) if data.startswith(b"\x1f\x8b") else data

    def _unpacked(self, packed: bytes, limit_mb: int) -> bytes:
        limit = int(limit_mb * 1e6)
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(packed)) as file:
                data = file.read(limit + 1)
        except (OSError, EOFError, zlib.error):
            raise self.error(
                "is a damaged or incomplete gzip file; fetch or pack it again"
            ) from None
        if len(data) > limit:
            raise self.error(
                f"unpacks to more than the limit of {limit_mb} MB; keep only the data you need"
            )
        return data

    def text(self, limit_mb: int = MAX_TEXT_MB) -> str:
        """The text with plain line ends, less any code fence copied from a web page."""
        data = self.content(limit_mb)
        if refusal := unread.by_content(data):
            raise self.error(refusal)
        return self.text_of(data)

    def text_of(self, data: bytes) -> str:
        """As `text`, for bytes that were taken out of the file."""
        text = self._decode(data).replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
        text = text.rstrip("\x1a\0")
        if "\0" in text:
            raise self.error(
                "is not a text file; save it as CSV or xlsx, or in another format that is supported"
            )
        if "```" in text:
            text = re.sub(r"(?m)^```.*$", "", text)
        if not text or text.isspace():
            raise self.error("the file is empty; export it again")
        return text

    def _decode(self, data: bytes) -> str:
        cure = f"save it as UTF-8, or {self.cure('encoding')}"
        # The library ranks by how much a text looks like a language, which numbers never do.
        fits = charset_normalizer.from_bytes(data, cp_isolation=list(_RANK), threshold=math.inf)
        decoded = min(fits, key=lambda fit: ("\0" in str(fit).rstrip("\0"), _RANK[fit.encoding]))
        if self.encoding and not decoded.bom:
            try:
                return data.decode(self.encoding)
            except (LookupError, TypeError):
                raise self.error(
                    f"unknown encoding {self.encoding!r}; use a name such as utf-8 or cp1252"
                ) from None
            except ValueError:
                raise self.error(f"is not {self.encoding} text; {cure}") from None
        if decoded.encoding != "utf_8" and not decoded.bom:
            say(self, f"not UTF-8, so read as {decoded.encoding}. If names look wrong, {cure}")
        return str(decoded)

    def lines(self, text: str) -> Iterator[str]:
        """One line at a time, so that a long series is never held twice."""
        start = 0
        while start < len(text):
            end = text.find("\n", start) + 1 or len(text)
            if end - start > MAX_LINE_CHARACTERS:
                raise self.error(
                    f"a line is over {MAX_LINE_CHARACTERS:,} characters long; put each row on"
                    " its own"
                )
            yield text[start:end]
            start = end


def opened(
    path: str | Path,
    section: str = "",
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Source:
    """The file that a user names, unless its suffix is that of a format that is not read."""
    source = Source(Path(path), section, sheet, encoding, decimal)
    source.refuse_unread_format()
    return source
