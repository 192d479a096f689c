"""Commands for a reader to paste into a shell."""

import re
import shlex
import sys
from pathlib import PurePath

_PLAIN_ON_WINDOWS = re.compile(r"[\w.:/\\+-]+")


def _quoted(word: str | PurePath) -> str:
    text = str(word)
    if isinstance(word, PurePath) and text.startswith("-"):  # it would pass for a flag
        text = f"./{text}"
    if sys.platform != "win32":
        return shlex.quote(text)
    # Only double quotes serve both cmd and PowerShell. No name on Windows holds one.
    return text if _PLAIN_ON_WINDOWS.fullmatch(text) else f'"{text}"'


def command_line(*words: str | PurePath) -> str:
    """The words as one line for this system's shells."""
    return " ".join(map(_quoted, words))
