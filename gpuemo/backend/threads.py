"""One thread count for Numba kernels, BLAS, torch and XGBoost, and two ways to share out work."""

import os
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import cache, wraps
from itertools import pairwise
from typing import Any, TypeVar, cast

import joblib
import numba
from numba.core.caching import FunctionCache
from numba.extending import register_jitable
from threadpoolctl import ThreadpoolController

from gpuemo.core.errors import GpuemoError, Stopped, check_integer, replay
from gpuemo.core.journal import Journal, keep_journal

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Result = TypeVar("Result")

# More chunks than threads, so that a slow chunk does not leave the other threads idle.
_CHUNKS_PER_THREAD = 4
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}

_chosen: ContextVar[int | None] = ContextVar("threads", default=None)
_abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


class _KernelCache(FunctionCache):
    """Numba's, except that a full disk costs only the time to compile again."""

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


def kernel(function: Function) -> Function:
    """Compile with Numba: cached on disk, free of the GIL, and with strict IEEE arithmetic."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # Numba finds no folder that it may write to
        compiled._cache = _KernelCache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a kernel's helper into each place that calls it.

    It counts no references, so it can neither allocate an array nor return one.
    """
    return cast(Function, register_jitable(forceinline=True, _nrt=False, **_OPTIONS)(function))


@cache
def usable_cores() -> int:
    """What this process's affinity and its cgroup's quota allow."""
    return int(joblib.cpu_count())


def thread_count() -> int:
    """The count in force: `limit_threads`'s, else Numba's, which by default is the usable cores."""
    if chosen := _chosen.get():
        return chosen
    count = int(numba.get_num_threads())
    return count if "NUMBA_NUM_THREADS" in os.environ else min(count, usable_cores())


def openmp_threads() -> int:
    """For torch and XGBoost. On macOS each has its own OpenMP, and with more they can crash."""
    return 1 if sys.platform == "darwin" else thread_count()


@contextmanager
def limit_threads(count: int | None) -> Iterator[None]:
    """Use `count` threads in every library inside the block; None is the count in force."""
    if count is not None and check_integer("threads", count) > numba.config.NUMBA_NUM_THREADS:
        raise GpuemoError(f"threads={count}, but {_why_no_more_threads()}")
    token = _chosen.set(count or thread_count())
    loaded = ThreadpoolController()
    lowered = {one["prefix"]: min(one["num_threads"], thread_count()) for one in loaded.info()}
    try:
        with loaded.limit(limits=count or lowered):
            yield
    finally:
        _chosen.reset(token)


def _why_no_more_threads() -> str:
    most = numba.config.NUMBA_NUM_THREADS
    if "NUMBA_NUM_THREADS" in os.environ and most < usable_cores():
        return f"NUMBA_NUM_THREADS allows {most}. Raise that, or leave threads unset."
    cores = "one core" if most == 1 else f"{most} cores"
    return (
        f"this process has been given only {cores}. Leave threads unset, or ask for more cores: "
        "under Slurm, with hydra.launcher.cpus_per_task."
    )


def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)

    return _loaded_libraries("sklearn" in sys.modules)


@cache
def _loaded_libraries(has_openmp: bool) -> ThreadpoolController:
    """Finding them is slow, so that is done again only once scikit-learn has brought OpenMP."""
    return ThreadpoolController()


def shared(
    context: Callable[[], AbstractContextManager[Any]],
) -> Callable[[], AbstractContextManager[None]]:
    """For a setting of the whole process: the first thread in makes it, the last out undoes it."""
    lock, stack, users = threading.Lock(), ExitStack(), 0

    @wraps(context)
    @contextmanager
    def enter() -> Iterator[None]:
        nonlocal users
        with lock:
            if not users:
                stack.enter_context(context())
            users += 1
        try:
            yield
        finally:
            with lock:
                users -= 1
                if not users:
                    stack.close()

    return enter


@shared
def serial_blas() -> Any:
    """A context in which BLAS leaves the cores to gpuemo's own threads."""
    return _libraries().limit(limits=1, user_api="blas")


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(numba.config.NUMBA_NUM_THREADS, 2), "gpuemo")


if hasattr(os, "register_at_fork"):  # a child inherits the pool but not its threads
    os.register_at_fork(after_in_child=_pool.cache_clear)


def in_parallel(work: Callable[..., None], n_items: int, *arguments: Any) -> None:
    """Call `work(start, stop, *arguments)` on all threads, to cover `range(n_items)` once."""
    threads = min(thread_count(), n_items)
    if threads <= 1:
        work(0, n_items, *arguments)
        return
    chunks, share = min(n_items, threads * _CHUNKS_PER_THREAD), -(-thread_count() // threads)
    spans = iter(list(pairwise(n_items * chunk // chunks for chunk in range(chunks + 1))))

    def drain() -> None:
        _chosen.set(share)  # for work that a thread meets on its way
        for span in spans:
            work(*span, *arguments)

    helpers = [_pool().submit(copy_context().run, drain) for _ in range(threads - 1)]
    try:
        copy_context().run(drain)
    finally:
        list(spans)  # after an error, the helpers find nothing more to do
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()


def each(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`map` on all threads, for short work that says nothing."""
    results: list[Any] = [None] * len(items)

    def fill(start: int, stop: int) -> None:
        results[start:stop] = map(work, items[start:stop])

    in_parallel(fill, len(items))
    return results


def side_by_side(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    most: int | None = None,
    *,
    lend: bool = False,
) -> Iterator[Result]:
    """`map(work, items)` on up to `most` threads, which divide the cores among them.

    BLAS and OpenMP get one thread however many workers there are, and notes are said in the
    items' order, so nothing but the time depends on the number of workers. With `lend`, the items
    of a last round that leaves workers idle get those workers' cores too.
    """
    cores = thread_count()
    workers = max(1, min(cores, len(items), len(items) if most is None else most))
    context, abandoned = copy_context(), threading.Event()
    n_last = len(items) % workers or workers

    def run(index: int) -> tuple[Result, Journal]:
        is_lent = lend and index >= len(items) - n_last
        _chosen.set(-(-cores // n_last) if is_lent else cores // workers)
        _abandoned.set(abandoned)
        with _libraries().limit(limits=1, user_api="openmp"), keep_journal(quiet=True) as journal:
            return work(items[index]), journal

    pending = deque(Future[tuple[Result, Journal]]() for _ in items)
    jobs = deque(enumerate(pending))

    def serve() -> None:
        with suppress(IndexError):  # no job is left
            while not abandoned.is_set():
                index, future = jobs.popleft()
                try:
                    future.set_result(context.copy().run(run, index))
                except BaseException as error:
                    future.set_exception(error)

    # Libraries change the warning filters as they go, and in threads may restore the wrong ones.
    with serial_blas(), warnings.catch_warnings():
        try:
            for _ in range(workers if workers > 1 else 0):
                # Unlike an executor's, these threads do not hold up the exit after Ctrl-C.
                threading.Thread(target=serve, name="gpuemo", daemon=True).start()
            for index in range(len(items)):
                result, journal = (
                    pending.popleft().result() if workers > 1 else context.copy().run(run, index)
                )
                replay(journal)
                yield result
        finally:
            abandoned.set()


def stop_if_abandoned() -> None:
    """For long loops, which Ctrl-C would leave running: it reaches the main thread only."""
    if (abandoned := _abandoned.get()) and abandoned.is_set():
        raise Stopped
