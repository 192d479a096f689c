"""Runs on a Dask cluster.

The workload goes out and the runs come back over the network, so no disk need be shared.

Each thread of a Dask worker hands its runs to a process of its own, as on one machine. Runs in
threads would share the global generators that DEAP draws from, and one that hangs could not be
ended.
"""

import importlib.util
import pickle
import uuid
import weakref
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

import layoutbench
from layoutbench.errors import InputError, log
from layoutbench.study.pool import WorkerPool
from layoutbench.study.records import Run
from layoutbench.study.tasks import Task, Workload

_POOLS: "weakref.WeakKeyDictionary[_HeldWorkload, WorkerPool]" = weakref.WeakKeyDictionary()


class _HeldWorkload:
    """A workload as Dask holds it.

    Dask drops it when the client is gone, and that ends its pool.
    """

    def __init__(self, token: str, version: str, pickled: bytes) -> None:
        self.token, self.version, self.pickled = token, version, pickled


def _run(task: Task, held: _HeldWorkload) -> tuple[Run, bytes]:
    if held.version != layoutbench.__version__:
        raise InputError(f"it has layoutbench {layoutbench.__version__}, not {held.version}")
    if held not in _POOLS:
        weakref.finalize(
            held, _POOLS.setdefault(held, WorkerPool(pickle.loads(held.pickled))).close
        )
    return _POOLS[held].run(task)


def _close_pools(token: str) -> None:
    for held, pool in list(_POOLS.items()):
        if held.token == token:
            pool.close()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "layoutbench[cluster]"') from None
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address}: {error}. Give the address that `dask"
            " scheduler` prints"
        ) from None


def _check_workers(client: Any) -> None:
    # A lambda travels by value, so it also runs where layoutbench is missing.
    ready = client.run(
        lambda: importlib.util.find_spec("layoutbench") is not None, on_error="ignore"
    )
    if not ready:
        log.warning("The scheduler has no workers yet; the study starts when one joins.")
    if lacking := [worker for worker, installed in ready.items() if not installed]:
        raise InputError(
            f"the Dask worker {lacking[0]} lacks layoutbench; install it on every machine of the"
            " cluster"
        )


def run_on_cluster(
    workload: Workload, tasks: Sequence[Task], save: Callable[[Run, bytes], None], address: str
) -> Generator[None, None, None]:
    """Run the tasks on Dask, and yield as each is saved. A lost worker's go to the others."""
    with _connect(address) as client:
        from distributed import KilledWorker, as_completed

        _check_workers(client)
        token = uuid.uuid4().hex
        # A task, since data that was scattered could not be made again once its worker is lost.
        held = client.submit(
            _HeldWorkload,
            token,
            layoutbench.__version__,
            pickle.dumps(workload),
            key=f"workload-{token}",
        )
        keys = [f"run-{token}-{number:07d}" for number in range(len(tasks))]
        pending = dict(zip(client.map(_run, tasks, key=keys, held=held), tasks, strict=True))
        try:
            for future in as_completed(list(pending), loop=client.loop):
                task = pending.pop(future)
                printed = b""
                try:
                    run, printed = future.result()
                except KilledWorker as error:
                    run = task.failed(f"Every Dask worker that was given this run died: {error}")
                except (CancelledError, OSError) as error:
                    raise InputError(
                        f"the cluster at {address} is lost ({error}). The finished runs are kept:"
                        " run the same command again when it is back"
                    ) from None
                except Exception as error:
                    raise InputError(
                        f"a machine of the cluster cannot run the study: {error}. Install the same"
                        " versions everywhere"
                    ) from error
                save(run, printed)
                future.release()
                yield
        finally:
            if client.status == "running":
                with suppress(OSError):
                    client.cancel(list(pending))
                    client.run(_close_pools, token, on_error="ignore")
