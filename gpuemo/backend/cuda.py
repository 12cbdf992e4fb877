"""The one door to CuPy: finding a GPU, moving arrays, compiling and launching kernels."""

import re
import sys
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from gpuemo._paths import shipped
from gpuemo._typing import Array

INSTALL_HINT = "install the cuda extra: pip install '.[cuda]' in a gpuemo checkout"
COMPILE_OPTIONS = ("--std=c++17",)
# Kernels stride over their work, so a capped grid serves a batch of any size.
MAX_BLOCKS = 1 << 20


def cupy() -> Any:
    return import_module("cupy")


@cache
def problem() -> str | None:
    """Why no GPU can be used, or None if one can."""
    try:
        count = cupy().cuda.runtime.getDeviceCount()
    except ImportError:
        return f"CuPy cannot be imported ({INSTALL_HINT})"
    except RuntimeError as error:
        return f"no NVIDIA GPU with a working driver was found ({str(error).split(':')[0]})"
    return None if count else "no NVIDIA GPU is visible (see CUDA_VISIBLE_DEVICES)"


def current_gpu() -> int:
    return int(cupy().cuda.runtime.getDevice())


def gpu_name() -> str:
    return str(cupy().cuda.runtime.getDeviceProperties(current_gpu())["name"].decode())


def use_gpu_for_job(job: int) -> None:
    """Deal the jobs of a sweep out to the visible GPUs in turn."""
    runtime = cupy().cuda.runtime
    runtime.setDevice(job % runtime.getDeviceCount())


def free_bytes() -> int:
    pooled = cupy().get_default_memory_pool().free_bytes()
    return int(cupy().cuda.runtime.memGetInfo()[0] + pooled)


def on_device(array: object) -> bool:
    module = sys.modules.get("cupy")
    return module is not None and isinstance(array, module.ndarray)


def namespace(array: object) -> Any:
    """The module, NumPy or CuPy, whose functions take this array."""
    return cupy() if on_device(array) else np


def signal_module(array: object) -> Any:
    """SciPy's signal module, or CuPy's counterpart for an array on the device."""
    return import_module("cupyx.scipy.signal" if on_device(array) else "scipy.signal")


def to_host(array: Any) -> Array:
    return array.get() if on_device(array) else np.asarray(array)


def source(file: str) -> str:
    """A kernel file with its headers inlined, as CuPy's disk cache does not look into headers."""
    text = (shipped("kernels") / file).read_text(encoding="utf-8")
    return re.sub(r'^#include "(.+)"$', lambda match: source(match[1]), text, flags=re.MULTILINE)


@cache
def _compiled(file: str, name: str, gpu: int) -> Any:
    module = cupy().RawModule(code=source(file), options=COMPILE_OPTIONS, name_expressions=[name])
    return module.get_function(name)


def launch(file: str, name: str, blocks: int, threads: tuple[int, ...], *arguments: Any) -> None:
    """Run kernel `name` of `file` on the current stream.

    CuPy passes whatever it is given, unchecked. So scalars must be NumPy scalars, which state
    their width, and arrays must be C-ordered, because a kernel cannot see strides.
    """
    for position, argument in enumerate(arguments):
        usable = argument.flags.c_contiguous if on_device(argument) else False
        if not (usable or isinstance(argument, np.generic)):
            raise TypeError(
                f"Argument {position} of {name} must be a NumPy scalar or a C-ordered device array."
            )
    if blocks > 0:  # CuPy would turn an empty grid into one block
        _compiled(file, name, current_gpu())((min(blocks, MAX_BLOCKS),), threads, arguments)


def blocks_for(items: int, per_block: int) -> int:
    return -(-items // per_block)
