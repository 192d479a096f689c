"""Worker processes, each watched by a thread of its own and given one run at a time.

A pool would break as a whole when one worker dies, and could not say whose run it was. Here a death
or a passed time limit touches only the run on that worker.
"""

import math
import multiprocessing.resource_tracker
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from joblib.externals.loky.backend import get_context, resource_tracker

from layoutbench.compiled.notice import NOTICE, TEXT
from layoutbench.printed import Printed
from layoutbench.processes import (
    children_ignore_ctrl_c,
    kill_process_tree,
    killing_process_tree_after,
)
from layoutbench.study.records import Run
from layoutbench.study.tasks import Task, Workload

_ONE_THREAD = dict.fromkeys(
    (
        "NUMBA_NUM_THREADS",
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    ),
    "1",
)
_POLL_S = 0.05
# loky makes a child's pipes inheritable for a moment, and another child must not get them.
_STARTING = threading.Lock()


def _serve(pipe: Connection, lifeline: Connection, log: Path) -> None:
    from layoutbench.study.worker import serve

    serve(pipe, lifeline, log)


class _Worker:
    def __init__(self) -> None:
        self.pipe, its_pipe = Pipe()
        its_lifeline, self._lifeline = Pipe(duplex=False)
        self.printed = Printed()
        # Unlike multiprocessing, loky does not run the main script again, so that needs no
        # `__main__` guard.
        self.process = get_context("loky").Process(
            target=_serve,
            args=(its_pipe, its_lifeline, self.printed.path),
            env=_ONE_THREAD,
            daemon=True,
        )
        with _STARTING, its_pipe, its_lifeline:
            if sys.platform != "win32":
                # Starting a tracker unblocks Ctrl-C, so they start first.
                resource_tracker.ensure_running()
                multiprocessing.resource_tracker.ensure_running()
            # A Dask worker is one, and those may have no children.
            multiprocessing.current_process().daemon = False
            with children_ignore_ctrl_c():
                self.process.start()
        self._family = ExitStack()
        if sys.platform == "win32":  # so that it ends if we are killed, even in compiled code
            self._family.enter_context(killing_process_tree_after(self.process.pid))

    def end(self) -> bytes:
        """Returns what it printed last."""
        if self.process.is_alive():
            kill_process_tree(self.process.pid)
        self._family.close()
        self.process.join()
        self.pipe.close()
        self._lifeline.close()
        with closing(self.printed):
            return self.printed.take()


class WorkerPool:
    """One worker for each thread that calls `run`."""

    def __init__(self, workload: Workload) -> None:
        self._workload = workload
        self._idle: dict[int, _Worker] = {}
        self._lock, self._closed = threading.Lock(), False

    def run(self, task: Task) -> tuple[Run, bytes]:
        """Run a task in a worker. Returns the run, and what it printed.

        If the worker dies, a second one tries, since the first may have been killed from outside.
        """
        printed = b""
        for _ in range(2):
            worker, fresh = self._take()
            try:
                if fresh:
                    # On Windows, writing to a worker that died as it started would block for ever.
                    self._message(worker, math.inf)
                    worker.pipe.send(self._workload)
                worker.pipe.send(task)
                run = self._answer(worker)
            except TimeoutError:
                limit = self._workload.time_limit or 0.0
                error = f"TimeoutError: the run passed its time limit of {limit:g} s, and was ended"
                return task.failed(error, limit), printed + worker.end()
            except (EOFError, OSError):
                printed += worker.end()
                code = worker.process.exitcode
            except BaseException:
                worker.end()
                raise
            else:
                printed += worker.printed.take()
                self._give_back(worker)
                return run, printed
        is_signal = -code in signal.valid_signals()
        how = f"signal {-code}, {signal.strsignal(-code)}" if is_signal else f"exit status {code}"
        error = (
            f"The worker process died twice during this run ({how}). Look for a crash in compiled"
            " code, a call of os._exit, or a lack of memory."
        )
        return task.failed(error), printed

    def _take(self) -> tuple[_Worker, bool]:
        with self._lock:
            if self._closed:
                raise CancelledError
            worker = self._idle.pop(threading.get_ident(), None)
        return worker or _Worker(), worker is None

    def _give_back(self, worker: _Worker) -> None:
        with self._lock:
            self._idle[threading.get_ident()] = worker
        if self._closed:
            self.close()

    def _message(self, worker: _Worker, deadline: float) -> Any:
        while not self._closed:
            if worker.pipe.poll(_POLL_S):
                return worker.pipe.recv()
            if time.monotonic() > deadline:
                raise TimeoutError
            if not worker.process.is_alive():  # a child of its own may still hold the pipe open
                raise EOFError
        raise CancelledError

    def _answer(self, worker: _Worker) -> Run:
        deadline = math.inf
        while not isinstance(message := self._message(worker, deadline), Run):
            if message == TEXT:
                NOTICE.say()
            else:
                deadline = time.monotonic() + message
        return message

    def close(self) -> None:
        """End the idle workers.

        Each busy one is ended by its thread, whose `run` raises CancelledError.
        """
        with self._lock:
            self._closed, idle, self._idle = True, self._idle, {}
        for worker in idle.values():
            worker.end()


def _next_of(finished: queue.Queue[Future[None]]) -> Future[None]:
    """It waits in short steps, since on Windows Ctrl-C does not end a wait."""
    while True:
        with suppress(queue.Empty):
            return finished.get(timeout=_POLL_S)


def run_locally(
    workload: Workload, tasks: Sequence[Task], save: Callable[[Run, bytes], None], jobs: int
) -> Generator[None, None, None]:
    """Run the tasks in worker processes, and yield as each run is saved.

    The threads save, so an interrupt never falls between a run and its file.
    """
    pool, threads = WorkerPool(workload), ThreadPoolExecutor(jobs, thread_name_prefix="layoutbench")
    finished: queue.Queue[Future[None]] = queue.Queue()
    try:
        for task in tasks:
            future = threads.submit(lambda task: save(*pool.run(task)), task)
            future.add_done_callback(finished.put)
        for _ in tasks:
            yield _next_of(finished).result()
    finally:
        pool.close()
        threads.shutdown(cancel_futures=True)
