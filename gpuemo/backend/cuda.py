"""The one door to CuPy: finding a GPU, moving arrays, compiling and launching kernels."""

import re
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from gpuemo.core.errors import GpuemoError, first_line
from gpuemo.core.paths import shipped
from gpuemo.core.typing import Array

Items = TypeVar("Items", bound=Sequence[Any])
Result = TypeVar("Result")

OLDEST_CARD = (7, 5)
COMPILE_OPTIONS = ("--std=c++17",)
# Kernels stride over their work, so a capped grid serves a batch of any size.
MAX_BLOCKS = 1 << 20

#: How CuPy, its libraries, the driver, torch, RMM and XGBoost say that the GPU is full.
_OUT_OF_MEMORY = re.compile(
    "OutOfMemoryError|cudaErrorMemoryAllocation|out_of_memory|CUDA error: out of memory|"
    "ALLOC_FAILED",
    re.IGNORECASE,
)

_is_assigned = False


def install_hint() -> str:
    extra = "install the cuda extra: pip install '.[cuda]' in a gpuemo checkout"
    if sys.platform == "linux":
        return extra
    if sys.platform == "win32":
        return f"cuML exists only for Linux, so work in WSL 2, and there {extra}"
    return "the GPU back end exists only for Linux"


def cupy() -> Any:
    return import_module("cupy")


@cache
def problem() -> str | None:
    """Why no GPU can be used, or None if one has just run a kernel."""
    try:
        if not cupy().cuda.runtime.getDeviceCount():
            return "no NVIDIA GPU is visible (see CUDA_VISIBLE_DEVICES)"
    except ImportError:
        return f"CuPy cannot be imported ({install_hint()})"
    except RuntimeError as error:
        return f"no NVIDIA GPU with a working driver was found ({str(error).split(':')[0]})"
    try:
        card = cupy().cuda.runtime.getDeviceProperties(current_gpu())
        if (capability := (card["major"], card["minor"])) < OLDEST_CARD and _toolkit() >= 13:
            return (
                f"the {gpu_name()} has compute capability {capability[0]}.{capability[1]}, and "
                "CUDA 13 needs 7.5"
            )
        answer = cupy().zeros(1, np.int32)
        launch("probe.cu", "probe", 1, (1,), answer)
        return None if answer.get()[0] else "the GPU did not run a test kernel"
    except Exception as error:  # the compiler, the driver and the loader have errors of their own
        return f"the GPU cannot run a test kernel ({first_line(error)})"


def _toolkit() -> int:
    return int(cupy().cuda.runtime.runtimeGetVersion()) // 1000


@cache
def has_card() -> bool:
    """Whether there is an NVIDIA GPU at all, so that its owner would want to know of a problem."""
    vendors = Path("/sys/bus/pci/devices").glob("*/vendor")
    with suppress(OSError):
        if shutil.which("nvidia-smi") or any(b"0x10de" in file.read_bytes() for file in vendors):
            return True
    with suppress(ImportError, RuntimeError):
        return bool(cupy().cuda.runtime.driverGetVersion())
    return False


def current_gpu() -> int:
    return int(cupy().cuda.runtime.getDevice())


def select_gpu(gpu: int) -> None:
    """For the calling thread. A new thread starts on the first GPU, whichever its job has."""
    cupy().cuda.runtime.setDevice(gpu)


def gpu_name() -> str:
    return str(cupy().cuda.runtime.getDeviceProperties(current_gpu())["name"].decode())


def description() -> str:
    runtime = cupy().cuda.runtime
    card, (free, total) = runtime.getDeviceProperties(current_gpu()), runtime.memGetInfo()
    return (
        f"{gpu_name()}, compute capability {card['major']}.{card['minor']}, {free / 1e9:.1f} of "
        f"{total / 1e9:.1f} GB free, driver for CUDA {runtime.driverGetVersion()}, "
        f"runtime {runtime.runtimeGetVersion()}, {runtime.getDeviceCount()} visible"
    )


def use_gpu_for_job(job: int) -> None:
    """Deal the processes of a sweep out to the visible GPUs, each by its first job.

    A process never changes its GPU, since cuML keeps its handle to the first.
    """
    global _is_assigned
    if not _is_assigned:
        _is_assigned = True
        with suppress(ImportError, RuntimeError, ZeroDivisionError):  # `problem` will say why
            runtime = cupy().cuda.runtime
            runtime.setDevice(job % runtime.getDeviceCount())


def free_bytes() -> int:
    pooled = cupy().get_default_memory_pool().free_bytes()
    return int(cupy().cuda.runtime.memGetInfo()[0] + pooled)


def has_room_for(n_bytes: int) -> bool:
    """To keep there for long: most must stay free, for the learners and for another job."""
    return n_bytes <= free_bytes() // 3


def release_memory() -> None:
    """CuPy and torch each keep what they have freed. Give it back, for the others to use."""
    if module := sys.modules.get("cupy"):
        module.get_default_memory_pool().free_all_blocks()
        module.get_default_pinned_memory_pool().free_all_blocks()
    if (torch := sys.modules.get("torch")) and torch.cuda.is_initialized():
        torch.cuda.empty_cache()


def is_out_of_memory(error: BaseException, backend: str) -> bool:
    """Of the GPU. CuPy's sort says only `bad_alloc`, which on another back end means the host."""
    words = f"{type(error).__name__} {error}"
    return bool(_OUT_OF_MEMORY.search(words)) or (backend == "cuda" and "bad_alloc" in words)


@contextmanager
def explaining_out_of_memory(backend: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not is_out_of_memory(error, backend):
            raise
        raise GpuemoError(
            "The GPU ran out of memory. Finished folds are in the cache, if it is on. Use a "
            "smaller classifier.batch_size or shorter windows, run fewer jobs on this GPU, or use "
            "backend=cpu."
        ) from None


def in_smaller_batches(
    work: Callable[[Items], list[Result]], items: Items, backend: str
) -> list[Result]:
    """`work(items)`, or where the GPU's memory runs out, the same of each half in turn."""
    with explaining_out_of_memory(backend):
        try:
            return work(items)
        except Exception as error:
            if len(items) < 2 or not is_out_of_memory(error, backend):
                raise
    release_memory()  # only here, as the error held on to the arrays of the failed attempt
    halves: Any = items[: len(items) // 2], items[len(items) // 2 :]
    return [result for half in halves for result in in_smaller_batches(work, half, backend)]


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
