"""Choose a back end."""

from gpuemo.backend import cuda
from gpuemo.errors import GpuemoError, check_choice

BACKENDS = ("auto", "cuda", "cpu", "numpy")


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
