"""One thread count for Numba kernels, BLAS, torch and XGBoost."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar, cast

import numba
from threadpoolctl import ThreadpoolController, threadpool_limits

from gpuemo.errors import check_integer

Function = TypeVar("Function", bound=Callable[..., Any])

# More chunks than threads, so that a slow chunk does not leave the other threads idle.
_CHUNKS_PER_THREAD = 4


def kernel(function: Function) -> Function:
    """Compile with Numba: cached on disk, free of the GIL, and with strict IEEE arithmetic."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """Compile a kernel's helper into each place that calls it."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy", _nrt=False)(function))


def thread_count() -> int:
    """Numba's thread count, so NUMBA_NUM_THREADS and `numba.set_num_threads` both apply."""
    return int(numba.get_num_threads())


@contextmanager
def limit_threads(count: int | None) -> Iterator[None]:
    """Use `count` threads in every library inside the block; None changes nothing."""
    if count is None:
        yield
        return
    before = thread_count()
    numba.set_num_threads(check_integer("threads", count, most=numba.config.NUMBA_NUM_THREADS))
    try:
        with threadpool_limits(count):
            yield
    finally:
        numba.set_num_threads(before)


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)

    return ThreadpoolController()


def serial_blas() -> Any:
    """A context in which BLAS leaves the cores to gpuemo's own threads."""
    return _libraries().limit(limits=1, user_api="blas")


@cache
def _pool(count: int) -> ThreadPoolExecutor:
    # Numba's count is a thread's own, so work that a worker meets stays on that worker.
    return ThreadPoolExecutor(count, "gpuemo", numba.set_num_threads, (1,))


if hasattr(os, "register_at_fork"):  # a child inherits the pool but not its threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


def in_parallel(work: Callable[..., None], n_items: int, *arguments: Any) -> None:
    """Call `work(start, stop, *arguments)` on all threads, to cover `range(n_items)` once."""
    threads = thread_count()
    if threads == 1 or n_items <= 1:
        work(0, n_items, *arguments)
        return
    chunks = min(n_items, threads * _CHUNKS_PER_THREAD)
    edges = [n_items * chunk // chunks for chunk in range(chunks + 1)]
    for job in [_pool(threads).submit(work, *span, *arguments) for span in pairwise(edges)]:
        job.result()
