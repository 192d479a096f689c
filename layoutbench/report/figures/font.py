"""The figures' font: matplotlib's DejaVu Sans, cut down to the usual characters.

matplotlib reads a whole font again for each PDF. With DejaVu's 6,000 glyphs, that takes longer than
all the rest of a figure.
"""

import io
import logging
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager

from layoutbench.compiled.cache import folder_for
from layoutbench.files import write_atomic

_WHOLE, _SMALL = "DejaVu Sans", "Layoutbench Sans"  # its licence asks for another name
_CHARACTERS = [*range(0x20, 0x7F), *range(0xA0, 0x100), *map(ord, "−–…†")]
_NAMES_OF_THE_FONT = (1, 3, 4, 6, 16)  # in TrueType's table of names


def _subset_font(path: Path) -> bytes:
    from fontTools import subset, ttLib

    logging.getLogger("fontTools.subset").setLevel(logging.ERROR)
    options = subset.Options(legacy_kern=True, notdef_outline=True, glyph_names=True, name_IDs="*")
    options.drop_tables += ["GPOS", "GSUB", "GDEF", "MATH"]
    cutter, out = subset.Subsetter(options), io.BytesIO()
    cutter.populate(unicodes=_CHARACTERS)
    with ttLib.TTFont(path, recalcTimestamp=False) as font:
        cutter.subset(font)
        for name in font["name"].names:
            if name.nameID in _NAMES_OF_THE_FONT:
                name.string = name.toUnicode().replace("DejaVu", _SMALL.split()[0])
        font.save(out)
    return out.getvalue()


@cache
def font_families() -> list[str]:
    """The small font, and then the whole one for any other character."""
    try:
        for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"):
            path = folder_for(__name__) / f"{matplotlib.__version__}-{name}"
            if not path.is_file():
                whole = Path(matplotlib.get_data_path(), "fonts", "ttf", name)
                write_atomic(path, _subset_font(whole))
            font_manager.fontManager.addfont(path)
    except (OSError, RuntimeError):  # a full disk, or a matplotlib that comes without its fonts
        return [_WHOLE]
    return [_SMALL, _WHOLE]
