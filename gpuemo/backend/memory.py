"""Keep work inside the memory that there is."""

from collections.abc import Iterator

import psutil

from gpuemo.backend import cuda
from gpuemo.errors import GpuemoError

HOST_BATCH_BYTES = 64 << 20
#: For an operation. Small batches stay in a CPU's cache, and keep all of its threads busy.
BATCH_BYTES = {"numpy": HOST_BATCH_BYTES, "cpu": 4 << 20, "cuda": 1 << 30}
_ALWAYS_FITS = 1 << 28


def batches(n_items: int, item_bytes: int, budget: int = HOST_BATCH_BYTES) -> Iterator[slice]:
    """Consecutive slices of at most `budget` bytes each, or of one item where that is larger."""
    step = max(1, budget // max(1, item_bytes))
    for start in range(0, n_items, step):
        yield slice(start, min(start + step, n_items))


def check_fits(what: str, n_bytes: int, *, on_device: bool = False) -> None:
    """Refuse a request before allocating for it."""
    if n_bytes <= _ALWAYS_FITS:
        return
    free = cuda.free_bytes() if on_device else psutil.virtual_memory().available
    if n_bytes > free:
        raise GpuemoError(
            f"{what} needs {n_bytes / 2**30:,.1f} GiB of {'GPU ' if on_device else ''}memory, "
            f"and {free / 2**30:,.1f} GiB are free. Use shorter windows or a smaller batch."
        )
