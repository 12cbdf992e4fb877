"""Choose a back end."""

from functools import cache

from gpuemo.backend import cuda, gpu_libraries
from gpuemo.core.errors import GpuemoError, check_choice, notify

BACKENDS = ("auto", "cuda", "cpu", "numpy")
BACKEND = (
    "Where to compute: `cuda` on a GPU, `cpu` with compiled kernels, or `numpy` with the plain "
    "definitions. `auto` is `cuda` where that works, and otherwise `cpu`."
)


def resolve(backend: str) -> str:
    """Turn `auto` into `cuda` or `cpu`, and refuse `cuda` where it cannot run."""
    check_choice("backend", backend, BACKENDS)
    if backend in ("cpu", "numpy"):
        return backend
    problem = cuda.problem()
    if backend == "cuda":
        if problem:
            raise GpuemoError(
                f"backend=cuda cannot run: {problem}. Use backend=cpu on this machine."
            )
        return backend
    if problem and not cuda.has_card():
        return "cpu"
    if problem := problem or stack_problem():
        notify(f"Running on the CPU, because {problem}.")
    return "cpu" if problem else "cuda"


@cache
def stack_problem() -> str | None:
    """Why cuML, XGBoost or torch could not use the GPU. `auto` must not find that out halfway."""
    try:
        gpu_libraries.cuml()
        gpu_libraries.check_xgboost()
        gpu_libraries.torch_gpu()
    except GpuemoError as error:
        return str(error).removesuffix(gpu_libraries.OR_THE_CPU)
    return None
