"""An algorithm in another language: a program that speaks lines of numbers.

We write three lines to its standard input: `variables objectives budget seed`, the lower bounds and
the upper bounds. It then writes a line with one or more vectors, and we answer with a line of their
values, until the budget is spent. If the run has a start, LAYOUTBENCH_START names a file with it.
"""

import ctypes
import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from types import TracebackType
from typing import IO, Self

import numpy as np

from layoutbench.errors import InputError
from layoutbench.metering.box import Box
from layoutbench.printed import is_logged
from layoutbench.processes import PR_SET_PDEATHSIG, kill_process_tree, killing_process_tree_after
from layoutbench.spec import Floats

_LONGEST_LINE = 200_000_000
_SHOWN_ERROR_BYTES = 600
_POLL_S = 0.05
_START = "LAYOUTBENCH_START"
_STANDARD_ERROR = 2


def _line_of(numbers: Iterable[float]) -> bytes:
    return " ".join(map(repr, numbers)).encode() + b"\n"


class _Program:
    """A running program. Threads do the reading and the writing, so that neither can hang us."""

    def __init__(
        self, command: Sequence[str], folder: Path, environment: Mapping[str, str], timeout_s: float
    ) -> None:
        self.name, self._timeout_s = f"the program {' '.join(command)!r}", timeout_s
        # In a study's worker, our own standard error is a file: the run's log.
        self._has_log = is_logged()
        self._errors: IO[bytes] = (
            os.fdopen(os.dup(_STANDARD_ERROR), "a+b", buffering=0)
            if self._has_log
            else tempfile.TemporaryFile()  # noqa: SIM115
        )
        self._errors_from = self._errors.seek(0, os.SEEK_END)
        end_with_us = None
        if sys.platform == "linux":
            end_with_us = partial(ctypes.CDLL(None).prctl, PR_SET_PDEATHSIG, signal.SIGKILL)
        try:
            self._process = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._errors,
                # Ctrl-C is for us, and we then end the program.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                preexec_fn=end_with_us,
            )
        except OSError as error:
            self._errors.close()
            raise InputError(f"{self.name} cannot be started: {error.strerror}") from None
        self._family = ExitStack()
        self._family.enter_context(killing_process_tree_after(self._process.pid))
        self._ended = False
        self._incoming: queue.Queue[bytes] = queue.Queue(maxsize=1)
        self._outgoing: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        for work in (self._read, self._write):
            threading.Thread(target=work, daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self._ended = True
        kill_process_tree(self._process.pid)
        self._family.close()  # the children of a program that has died are in no tree
        self._process.wait()
        self._errors.close()
        self._outgoing.put(b"")
        with suppress(queue.Empty):
            self._incoming.get_nowait()  # the reader may be waiting to put a line

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as lines:
            while not self._ended and (line := lines.readline(_LONGEST_LINE)):
                is_comment = line.lstrip().startswith(b"#")
                if is_comment and self._has_log and not self._ended:
                    os.write(_STANDARD_ERROR, line)
                elif line.strip() and not is_comment:
                    self._incoming.put(line)

    def _write(self) -> None:
        assert self._process.stdin is not None
        with suppress(OSError), self._process.stdin as pipe:
            while line := self._outgoing.get():
                pipe.write(line)
                pipe.flush()

    def send(self, numbers: Iterable[float]) -> None:
        self._outgoing.put(_line_of(numbers))

    def receive(self) -> bytes | None:
        """Its next line, or None if it has ended well."""
        deadline, status = time.monotonic() + self._timeout_s, None
        while True:
            with suppress(queue.Empty):
                return self._incoming.get(timeout=_POLL_S)
            if status == 0:  # it had ended before this last wait, so no line is on its way
                return None
            if status is not None:
                raise self.fault(f"ended with exit status {status}")
            if time.monotonic() > deadline:
                raise self.fault(
                    f"wrote no line for {self._timeout_s:g} s. Flush its output after each line, "
                    "or raise `timeout` in its entry"
                )
            status = self._process.poll()

    def fault(self, cause: str) -> InputError:
        """An error that ends with the last of what the program wrote to its standard error."""
        size = self._errors.seek(0, os.SEEK_END)
        self._errors.seek(max(self._errors_from, size - _SHOWN_ERROR_BYTES))
        said = " ".join(self._errors.read().decode(errors="replace").split())
        return InputError(f"{self.name} {cause}" + (f". It said: {said}" if said else ""))


def _vectors_in(line: bytes, variables: int, program: _Program) -> Floats:
    try:
        numbers = np.array(line.split(), dtype=float)
    except ValueError:
        shown = line.strip()[:80].decode(errors="replace")
        raise program.fault(
            f"wrote {shown!r}, which is not a line of numbers. Start a comment with #"
        ) from None
    if len(numbers) % variables:
        raise program.fault(f"wrote {len(numbers)} numbers, but each vector has {variables}")
    if not np.isfinite(numbers).all():
        raise program.fault("wrote NaN or infinity")
    return numbers.reshape(-1, variables)


@contextmanager
def _environment(start: Floats | None) -> Iterator[dict[str, str]]:
    """A program's environment. The start is in a file, as it may be too long for a variable."""
    environment = {name: value for name, value in os.environ.items() if name != _START}
    if start is None:
        yield environment
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "start.txt")
        path.write_bytes(_line_of(start.tolist()))
        yield environment | {_START: str(path)}


def run_program(
    box: Box, rng: np.random.Generator, command: Sequence[str], folder: Path, timeout_s: float
) -> None:
    """Answer the program's lines until it ends, or until the meter ends the run.

    Raises:
        InputError: If it cannot be started, fails, hangs, or writes anything but vectors.
    """
    with (
        _environment(box.start) as environment,
        _Program(command, folder, environment, timeout_s) as program,
    ):
        program.send([box.n_var, box.n_obj, box.budget, int(rng.integers(2**31))])
        program.send(box.xl.tolist())
        program.send(box.xu.tolist())
        while (line := program.receive()) is not None:
            program.send(box(_vectors_in(line, box.n_var, program)).ravel().tolist())
            if box.evaluations >= box.budget:
                return
