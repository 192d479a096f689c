"""What GDAL needs of an ESRI or Surfer grid of text: plain bytes, and a number for each node.

GDAL reads a word as 0, skips a sign that it does not know, and shifts all later values where one is
missing or the header counts too few. It also takes an indented line for the end of ESRI's header.
"""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from layoutbench.formats.maps.systems import sidecars
from layoutbench.formats.source import Source, quote

DRIVERS = ("AAIGrid", "GSAG")
_ESRI_HEADER = re.compile(
    r"(?i)\s*(ncols|nrows|[xy]ll(corner|center)|cellsize|d[xy]|nodata_value)\s"
)
_SURFER_HEADER_WORDS = 9  # DSAA, the numbers of columns and rows, and the ranges of x, y and z
_END_MARKS = "\x1a\x00"


@contextmanager
def plain_copy(source: Source) -> Iterator[Path]:
    """A copy of a grid and its sidecar files, with no byte-order mark and no space after DSAA."""
    with TemporaryDirectory() as folder:
        for sidecar in sidecars(source):
            shutil.copyfile(sidecar.path, Path(folder, sidecar.path.name))
        copy = Path(folder, source.path.name)
        copy.write_text(re.sub(r"\ADSAA\s+", "DSAA\n", source.text()), encoding="utf-8")
        yield copy


def _are_numbers(words: list[str]) -> bool:
    try:
        sum(map(float, words))
    except ValueError:
        return False
    return "".join(words).isascii()


def check_values(source: Source, path: Path, driver: str, rows: int, columns: int) -> None:
    """Raises InputError unless the file at `path` has a number for each node, and no more."""
    is_esri = driver == "AAIGrid"
    count = 0 if is_esri else -_SURFER_HEADER_WORDS
    indented = 0
    with path.open(encoding="utf-8", errors="replace") as file:
        for number, line in enumerate(file, 1):
            if not indented and number > 1 and line[0] in " \t":
                indented = number
            if is_esri and not count and _ESRI_HEADER.match(line):
                if indented:
                    raise source.error(
                        "a line of the header starts with white space; remove that", indented
                    )
                continue
            # GDAL takes decimal commas in ESRI's grids, and `null` for a hole.
            plain = line.replace(",", ".").replace("null", "nan") if is_esri else line
            words = plain.rstrip().rstrip(_END_MARKS).split()
            if count >= 0 and not _are_numbers(words):
                first = next(n for n, word in enumerate(words) if not _are_numbers([word]))
                raise source.error(
                    f"{quote(line.split()[first])} is not a plain number; put one there, and"
                    " separate the values by spaces",
                    number,
                )
            count += len(words)
    if count != rows * columns:
        raise source.error(
            f"has {count:,} values, where its header's {rows:,} rows of {columns:,} need"
            f" {rows * columns:,}; it is damaged or incomplete, so export it again"
        )
