"""Telling a terminal that the wait is for the compiler."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

TEXT = "note: Compiling for this processor. That is needed once, and takes some seconds."
_AFTER_S = 1.0


class Notice:
    """A message that is shown once, when compiling has taken a second in all.

    Attributes:
        speak: What it then calls. A study's worker puts a call to its parent here.
    """

    def __init__(self) -> None:
        self.speak: Callable[[], None] = self.say
        self._left_s = _AFTER_S
        self._has_spoken = False

    def say(self) -> None:
        """Write the text on standard error, if that is a terminal and it is not there yet."""
        if not self._has_spoken and os.isatty(2):  # a progress bar may stand in for sys.stderr
            print(TEXT, file=sys.stderr, flush=True)
        self._has_spoken = True

    @contextmanager
    def while_compiling(self) -> Iterator[None]:
        if self._left_s <= 0:
            yield
            return
        timer, began = threading.Timer(self._left_s, self.speak), time.monotonic()
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()
            self._left_s -= time.monotonic() - began


NOTICE = Notice()
