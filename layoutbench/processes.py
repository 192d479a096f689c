"""Starting and ending other processes, on each system, and the memory that there is for them."""

import ctypes
import os
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

import psutil

from layoutbench.errors import InputError

PR_SET_PDEATHSIG = 1  # for Linux's prctl: the signal that a process gets when its parent ends


@cache
def memory_bytes() -> int:
    """This machine's memory, with its swap space."""
    total = psutil.virtual_memory().total
    with suppress(OSError, RuntimeError), warnings.catch_warnings(action="ignore"):
        total += psutil.swap_memory().total  # not every system tells it
    return total


def check_memory(what: str, least_bytes: float, cure: str) -> None:
    """Raise InputError if `what` cannot fit this machine, whatever else runs on it."""
    if least_bytes > memory_bytes():
        needed_gb = min(least_bytes, 1e24) / 1e9
        raise InputError(
            f"{what} would need at least {needed_gb:,.0f} GB of memory, and this machine has"
            f" {memory_bytes() / 1e9:,.0f} GB; {cure}"
        )


def kill_process_tree(pid: int) -> None:
    """End a process and all that it has started."""
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        for process in [*parent.children(recursive=True), parent]:
            # Windows denies access to a process that is ending by itself.
            with suppress(psutil.NoSuchProcess, psutil.AccessDenied):
                process.kill()


if sys.platform == "win32":
    from ctypes import wintypes

    _KERNEL = ctypes.WinDLL("kernel32")
    _KERNEL.CreateJobObjectW.restype = _KERNEL.OpenProcess.restype = wintypes.HANDLE
    _MAY_SET_QUOTA_AND_END = 0x0101
    _EXTENDED_LIMITS, _KILL_ON_CLOSE = 9, 0x2000

    @contextmanager
    def children_ignore_ctrl_c() -> Iterator[None]:
        """A process that is started in this block inherits that, and so prints no traceback."""
        was_ignored = signal.getsignal(signal.SIGINT) is signal.SIG_IGN
        _KERNEL.SetConsoleCtrlHandler(None, True)
        try:
            yield
        finally:
            _KERNEL.SetConsoleCtrlHandler(None, was_ignored)

    @contextmanager
    def killing_process_tree_after(pid: int) -> Iterator[None]:
        """After this block, a child of ours and all that it has started since are ended.

        They are put in a job, which Windows also ends if this process is killed.
        """
        job = wintypes.HANDLE(_KERNEL.CreateJobObjectW(None, None))
        # A JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are set.
        limits = (wintypes.DWORD * 36)()
        limits[4] = _KILL_ON_CLOSE
        _KERNEL.SetInformationJobObject(job, _EXTENDED_LIMITS, limits, ctypes.sizeof(limits))
        process = wintypes.HANDLE(_KERNEL.OpenProcess(_MAY_SET_QUOTA_AND_END, False, pid))
        _KERNEL.AssignProcessToJobObject(job, process)
        _KERNEL.CloseHandle(process)
        try:
            yield
        finally:
            _KERNEL.CloseHandle(job)

else:

    @contextmanager
    def children_ignore_ctrl_c() -> Iterator[None]:
        """A process that is started in this block inherits that, and so prints no traceback."""
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    @contextmanager
    def killing_process_tree_after(pid: int) -> Iterator[None]:
        """After this block, the group of processes that a child of ours leads, if any, is ended."""
        try:
            yield
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(pid, signal.SIGKILL)
