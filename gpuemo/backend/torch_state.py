"""Use torch without changing its settings for the rest of the process, from any thread."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch

from gpuemo.backend import cuda
from gpuemo.backend.threads import openmp_threads, shared


@contextmanager
def contained(device: torch.device, threads: int | None = None) -> Iterator[None]:
    with _restoring(), torch.random.fork_rng([device], enabled=device.type == "cuda"):
        before, flushed = torch.get_num_threads(), _flushes_denormals()
        torch.set_num_threads(threads or openmp_threads())
        # A weight penalty drives unused weights into the denormal range, where a CPU is far slower.
        torch.set_flush_denormal(True)
        try:
            yield
        finally:
            torch.set_flush_denormal(flushed)
            torch.set_num_threads(before)
            if device.type == "cuda":
                cuda.release_memory()


def _flushes_denormals() -> bool:
    """torch can set this, but not tell it."""
    return sys.float_info.min / 2 == 0


@shared
@contextmanager
def _restoring() -> Iterator[None]:
    cudnn: Any = torch.backends.cudnn
    before = torch.get_num_threads(), cudnn.deterministic, cudnn.allow_tf32
    # TF32 would make a window's probabilities depend on its batch, and differ from the CPU's.
    cudnn.deterministic, cudnn.allow_tf32 = True, False
    try:
        with torch.random.fork_rng([]):
            yield
    finally:
        torch.set_num_threads(before[0])
        cudnn.deterministic, cudnn.allow_tf32 = before[1:]
