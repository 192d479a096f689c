"""How kernels are declared, and spread over cores.

Kernels allocate nothing: the caller passes work arrays in. That lets numba drop reference counting,
which would otherwise cost more than the arithmetic of a move. No kernel uses fast-math, so a result
never depends on inlining.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numba
import numpy as np

from layoutbench.compiled.cache import CheckedFiles, folder_for
from layoutbench.compiled.pipeline import Kernel, Part, PartCompiler

Record = Any  # a numpy.record, whose fields a type checker cannot know
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# The same, for numba's `overload`.
INLINED = {"jit_options": {**OPTIONS, "forceinline": True, "pipeline_class": PartCompiler}}
_WORTH_A_THREAD_NS = 1_000_000


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function that Python calls, and cache it between processes."""
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder_for(function.__module__))
    try:
        compiled = Kernel(function, OPTIONS | options)
        compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = before
    compiled._cache._cache_file.__class__ = CheckedFiles
    return compiled


def small_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that other kernels inline."""
    return kernel(function, forceinline=True)


def inner(function: Callable[..., Any]) -> Any:
    """A part of kernels: inlined there, and plain Python when Python calls it."""
    part = Part(function, OPTIONS | {"forceinline": True})
    vars(function).update(_part=part, _numba_type_=part._numba_type_)
    return function


def record(**fields: type) -> Record:
    """Named numbers, all 0 at first, that both Python and kernels can change in place."""
    dtype = np.dtype(list(fields.items()), align=True)
    return np.zeros(1, dtype).view(np.recarray)[0]


def threads() -> int:
    """All cores, unless NUMBA_NUM_THREADS says otherwise, as it does in a study's workers."""
    return max(
        1, int(os.environ.get("NUMBA_NUM_THREADS") or numba.config.NUMBA_DEFAULT_NUM_THREADS)
    )


def spread(
    work: Callable[[int, int], object],
    count: int,
    ns_each: float,
    cancel: Callable[[], None] = lambda: None,
) -> None:
    """Call `work(start, stop)` over range(count), in several threads if it is slow enough.

    `cancel` is called on an error or Ctrl-C, before the other threads are waited for.
    """
    parts = min(count, int(count * ns_each / _WORTH_A_THREAD_NS))
    if parts < 2 or (parts := min(parts, threads())) < 2:
        work(0, count)
        return
    first, *others = pairwise(count * part // parts for part in range(parts + 1))
    with ThreadPoolExecutor(parts - 1) as pool:
        pending = [pool.submit(work, *span) for span in others]
        try:
            work(*first)
            for future in pending:
                future.result()
        except BaseException:
            cancel()
            raise
