"""Keep work inside the memory that this process may use."""

import math
import mmap
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from gpuemo.backend import cuda
from gpuemo.core.errors import GpuemoError
from gpuemo.core.typing import Array

HOST_BATCH_BYTES = 64 << 20
#: For an operation. Small batches stay in a CPU's cache, and keep all of its threads busy.
BATCH_BYTES = {"numpy": HOST_BATCH_BYTES, "cpu": 4 << 20, "cuda": 1 << 30}
#: The largest array whose memory is kept for the next one; see `reuse_freed_memory`.
REUSED_BYTES = 4 * BATCH_BYTES["cpu"]
#: The most that a run keeps in memory of its signals. Its features get half as much. The limit
#: is fixed, so that a run's memory does not grow with the number of people.
RESIDENT_BYTES = 256 << 20
CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")

_ALWAYS_FITS = 1 << 28
#: By a line's controller in /proc/self/cgroup: the limit, the use, and the page cache in that use.
_CGROUP_FILES = {
    "": ("memory.max", "memory.current", "file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_cache"),
}


def batches(n_items: int, item_bytes: int, budget: int = HOST_BATCH_BYTES) -> Iterator[slice]:
    """Consecutive slices of at most `budget` bytes each, or of one item where that is larger."""
    step = max(1, budget // max(1, item_bytes))
    for start in range(0, n_items, step):
        yield slice(start, min(start + step, n_items))


def to_device(array: Any, dtype: Any = None) -> Array:
    """A C-ordered copy on the GPU of an array, or of anything that gives arrays when sliced.

    CuPy sends an upload through a locked host buffer of its full size, which it then keeps. So
    large arrays go in slices.
    """
    if cuda.on_device(array):
        return array
    cupy, dtype = cuda.cupy(), np.dtype(dtype or array.dtype)
    if dtype.itemsize * math.prod(array.shape) <= HOST_BATCH_BYTES:
        return cupy.asarray(np.asarray(array, dtype, order="C"))
    uploaded = cupy.empty(array.shape, dtype)
    for part in batches(len(array), dtype.itemsize * math.prod(array.shape[1:]), HOST_BATCH_BYTES):
        uploaded[part] = cupy.asarray(np.asarray(array[part], dtype, order="C"))
        release_pages(array)
    return uploaded


def to_device_if_it_fits(array: Any) -> Any:
    """In float32 on the GPU if that leaves most of its memory free, and otherwise as it is."""
    try:
        if cuda.has_room_for(4 * math.prod(array.shape)):
            return to_device(array, np.float32)
    except Exception as error:  # another job may have taken the room since
        if not cuda.is_out_of_memory(error, "cuda"):
            raise
    cuda.release_memory()
    return array


def release_pages(array: Any) -> None:
    """Leave a mapped file's pages to the system's cache, or Slurm would count them as the job's."""
    while isinstance(array, np.ndarray):
        array = array.base
    if isinstance(array, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        array.madvise(mmap.MADV_DONTNEED)


@cache
def reuse_freed_memory() -> None:
    """Free one large array, so that glibc keeps each batch's memory for the next.

    It returns memory to the system once twice the largest block it has freed lies unused. Below
    that, every batch would fault its pages in afresh, under a lock that all threads share. This
    lasts for the whole process, so only the command does it.
    """
    np.empty(REUSED_BYTES, np.uint8)


def available_bytes() -> int:
    """The least of what the machine, each enclosing cgroup and `ulimit` still allow."""
    return max(0, min([psutil.virtual_memory().available, *_cgroup_room(), *_ulimit_room()]))


def resident_budget() -> int:
    return min(RESIDENT_BYTES, available_bytes() // 8)


def feature_budget() -> int:
    return resident_budget() // 2


def check_fits(what: str, n_bytes: int, *, on_device: bool = False) -> None:
    """Refuse a request before allocating for it."""
    if n_bytes <= _ALWAYS_FITS:
        return
    free = cuda.free_bytes() if on_device else available_bytes()
    if n_bytes > free:
        raise GpuemoError(
            f"{what} needs {n_bytes / 2**30:,.1f} GiB of {'GPU ' if on_device else ''}memory, and "
            f"this process may use {free / 2**30:,.1f} GiB more. "
            "Use shorter windows or a smaller batch."
        )


def _cgroup_room() -> Iterator[int]:
    lines = OWN_CGROUPS.read_text(encoding="utf-8").splitlines() if OWN_CGROUPS.exists() else []
    for _, controller, name in (line.split(":", 2) for line in lines):
        if controller not in _CGROUP_FILES:
            continue
        own = Path(name.lstrip("/"))
        limit_file, use_file, cache_key = _CGROUP_FILES[controller]
        # Slurm sets its limit on the job, some levels above the task.
        for folder in (CGROUPS / controller / level for level in (own, *own.parents)):
            with suppress(OSError, ValueError):  # no such level here, or its limit is "max"
                limit, used = (int((folder / one).read_bytes()) for one in (limit_file, use_file))
                words = (folder / "memory.stat").read_text(encoding="utf-8").split()
                yield limit - used + int(words[words.index(cache_key) + 1])


def _ulimit_room() -> Iterator[int]:
    if not hasattr(psutil, "RLIMIT_AS"):
        return
    process = psutil.Process()
    for resource, measure in ((psutil.RLIMIT_AS, "vms"), (psutil.RLIMIT_DATA, "data")):
        if (limit := process.rlimit(resource)[0]) != psutil.RLIM_INFINITY:
            yield limit - getattr(process.memory_info(), measure)
