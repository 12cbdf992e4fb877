"""Choose a back end, and keep a record of where work really ran."""

from collections.abc import Iterator
from contextlib import contextmanager

from gpuemo.backend import cuda
from gpuemo.errors import GpuemoError, check_choice

BACKENDS = ("auto", "cuda", "cpu", "numpy")

_records: list[dict[str, str]] = []


def resolve(backend: str) -> str:
    """Turn `auto` into `cuda` or `cpu`, and refuse `cuda` where it cannot run."""
    check_choice("backend", backend, BACKENDS)
    if backend in ("cpu", "numpy"):
        return backend
    problem = cuda.problem()
    if problem is None:
        return "cuda"
    if backend == "cuda":
        raise GpuemoError(f"backend=cuda cannot run: {problem}. Use backend=cpu on this machine.")
    return "cpu"


def ran_on(step: str, backend: str) -> None:
    """Tell every open record that `step` ran on `backend`."""
    for record in _records:
        record[step] = backend


@contextmanager
def record_devices() -> Iterator[dict[str, str]]:
    """Gather where each step inside the block ran."""
    record: dict[str, str] = {}
    _records.append(record)
    try:
        yield record
    finally:
        _records.pop()
