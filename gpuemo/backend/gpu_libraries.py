"""cuML, XGBoost and torch on the GPU that they share with CuPy."""

from importlib import import_module
from typing import Any

from gpuemo.backend import cuda
from gpuemo.core.errors import GpuemoError, first_line

OR_THE_CPU = ". Or use backend=cpu."


def cuml() -> Any:
    # Importing cuML hands CuPy's allocations to RMM, where each of them stops the GPU.
    allocator = cuda.cupy().cuda.get_allocator()
    try:
        return import_module("cuml")
    except Exception as error:  # a broken install fails in its libraries' own ways
        raise GpuemoError(
            f"cuML cannot be imported ({first_line(error)}); {cuda.INSTALL_HINT}{OR_THE_CPU}"
        ) from None
    finally:
        cuda.cupy().cuda.set_allocator(allocator)


def check_xgboost() -> None:
    import xgboost

    if not xgboost.build_info()["USE_CUDA"]:
        raise GpuemoError(f"this XGBoost is built without CUDA; install xgboost-cu13{OR_THE_CPU}")


def torch_gpu() -> Any:
    import torch

    if not torch.cuda.is_available():
        raise GpuemoError(f"this torch cannot use the GPU; install a CUDA build of it{OR_THE_CPU}")
    return torch.device("cuda", cuda.current_gpu())
