"""Which GPUs the command's process sees."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from gpuemo.core.journal import keep_journal

_VISIBLE = "CUDA_VISIBLE_DEVICES"


@contextmanager
def hidden_unless_used(backends: Iterable[str]) -> Iterator[None]:
    """Hide the GPUs if all of this process's jobs, which have these back ends, take the CPU.

    A CUDA build of torch starts CUDA even to train on the CPU, and a full card can make that fail.
    """
    before = os.environ.get(_VISIBLE)
    if all(map(_takes_the_cpu, backends)):
        os.environ[_VISIBLE] = ""
    try:
        yield
    finally:
        os.environ.pop(_VISIBLE, None)
        if before is not None:
            os.environ[_VISIBLE] = before


def _takes_the_cpu(backend: str) -> bool:
    from gpuemo.backend.devices import resolve

    with keep_journal(quiet=True):  # the job itself will say why
        return backend in ("cpu", "numpy") or (backend == "auto" and resolve(backend) == "cpu")
