"""cuML, XGBoost and torch on the GPU that they share with CuPy."""

import sys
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
            f"cuML cannot be imported ({first_line(error)}); {cuda.install_hint()}{OR_THE_CPU}"
        ) from None
    finally:
        cuda.cupy().cuda.set_allocator(allocator)


def xgboost() -> Any:
    try:
        return import_module("xgboost")
    except (ImportError, OSError, ValueError) as error:  # its own error is a ValueError
        advice = (
            "On macOS it needs OpenMP: run brew install libomp."
            if sys.platform == "darwin"
            else f"Reinstall it with pip install --force-reinstall {_xgboost_distribution()}."
        )
        raise GpuemoError(f"XGBoost cannot be loaded ({first_line(error)}). {advice}") from None


def check_xgboost() -> None:
    if not xgboost().build_info()["USE_CUDA"]:
        raise GpuemoError(
            f"this XGBoost is built without CUDA; install {_xgboost_distribution()} in its place"
            + OR_THE_CPU
        )


def _xgboost_distribution() -> str:
    is_separate = sys.platform == "linux" and sys.version_info < (3, 12)
    return "xgboost-cu13" if is_separate else "xgboost"


def torch_gpu() -> Any:
    import torch

    if not torch.cuda.is_available():
        raise GpuemoError(f"this torch cannot use the GPU; install a CUDA build of it{OR_THE_CPU}")
    return torch.device("cuda", cuda.current_gpu())
