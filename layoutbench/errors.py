"""Bad input: one error type, and the helpers that word it."""

import difflib
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

# What a user should hear but need not fix (rows dropped, stale runs) is a warning on this logger.
log = logging.getLogger("layoutbench")
WARNING = "WARNING: "


def warn(message: str) -> None:
    """Say that a result is likely to be wrong. It stands out from the notes."""
    log.warning("%s%s", WARNING, message)


class InputError(ValueError):
    """Something the user gave cannot be used.

    The message names the place, the cause and the cure.
    """


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    names = sorted(set(known))
    near = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    if near:
        return InputError(f"unknown {what} {name!r}. Did you mean {near[0]!r}?")
    listed = ", ".join(names[:15]) + (", ..." if len(names) > 15 else "")
    return InputError(
        f"unknown {what} {name!r}. "
        + (f"Choose from: {listed}" if names else "None is allowed here.")
    )


@contextmanager
def errors_about(where: str) -> Iterator[None]:
    """Within this block, an InputError starts with the file, flag or plugin that is at fault."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
