"""A stand-in for CuPy, and with it a whole machine that has a GPU."""

import importlib
import inspect
import math
import sys
import threading
from contextlib import ExitStack, contextmanager
from functools import cache
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import scipy.signal

from gpuemo.backend import cuda, devices, gpu_libraries
from tests.emulator import kernels, libraries
from tests.emulator.arrays import DeviceArray, counts, on_device


class OutOfMemoryError(MemoryError):
    pass


@cache
def _real_cupy():
    """CuPy imports without a GPU, so it can say which functions and keywords really exist."""
    try:
        return importlib.import_module("cupy")
    except ImportError:
        return None


class _Mirror:
    def __init__(self, host, real=None):
        self._host, self._real = host, real

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        function, real = getattr(self._host, name), self._real and getattr(self._real, name)
        if inspect.ismodule(function):
            return _Mirror(function, real)

        def mirrored(*arguments, **options):
            if inspect.isfunction(real):
                inspect.signature(real).bind(*arguments, **options)
            return on_device(function, arguments, options)

        return mirrored


class _Cupy(_Mirror):
    """Tests may set `capability`, `n_gpus`, `largest_array`, `runs_kernels` and `has_cuml`."""

    ndarray = DeviceArray

    def __init__(self, reverse, real):
        super().__init__(np, real)
        self.reverse, self.launched, self.counts = reverse, set(), counts
        self.capability, self.n_gpus, self.has_cuml = (8, 6), 1, True
        self.largest_array, self.runs_kernels = 24 << 30, True
        self.allocator, self.pooled, self.conversions = "CuPy's pool", 0, 0
        #: The host memory that uploads have locked: as much as the largest of them.
        self.pinned = 0
        self._thread = threading.local()
        runtime = SimpleNamespace(
            getDeviceCount=lambda: self.n_gpus,
            getDevice=lambda: self.gpu,
            setDevice=lambda gpu: setattr(self._thread, "gpu", gpu),
            getDeviceProperties=lambda gpu: dict(
                zip(("major", "minor", "name"), (*self.capability, b"stand-in"), strict=True)
            ),
            memGetInfo=lambda: (self.largest_array, self.largest_array),
            runtimeGetVersion=lambda: 13_000,
            driverGetVersion=lambda: 13_000,
            deviceSynchronize=lambda: counts.update(synchronisations=1),
        )
        self.cuda = SimpleNamespace(
            runtime=runtime,
            get_allocator=lambda: self.allocator,
            set_allocator=lambda allocator: setattr(self, "allocator", allocator),
        )

    @property
    def gpu(self):
        """Each thread has its own current GPU."""
        return getattr(self._thread, "gpu", 0)

    def get_default_pinned_memory_pool(self):
        return SimpleNamespace(free_all_blocks=lambda: setattr(self, "pinned", 0))

    def get_default_memory_pool(self):
        return SimpleNamespace(
            free_bytes=lambda: 0, free_all_blocks=lambda: setattr(self, "pooled", 0)
        )

    def asarray(self, values):
        if isinstance(values, DeviceArray):
            return values
        self._allocate((memory := np.array(values)).nbytes)
        counts["up"] += memory.nbytes
        self.pinned = max(self.pinned, memory.nbytes)
        return DeviceArray(memory)

    def empty(self, shape, dtype=float):
        """Filled with rubbish, so that a cell which no thread writes shows."""
        self._allocate(math.prod(np.atleast_1d(shape)) * np.dtype(dtype).itemsize)
        memory = np.empty(shape, dtype)
        memory.view(np.uint8)[...] = 0x7F if self.runs_kernels else 0
        return DeviceArray(memory)

    def RawModule(self, code, options, name_expressions):
        if self.capability < (7, 5):
            raise RuntimeError("nvrtc: error: invalid value for --gpu-architecture (-arch)")

        def launch(name, grid, block, arguments):
            self.launched.add(name)
            counts["launches"] += 1
            if self.runs_kernels or name == "probe":
                given = [one.memory if isinstance(one, DeviceArray) else one for one in arguments]
                kernels.call(kernels.build(code, name), grid, block, given, self.reverse)

        return SimpleNamespace(get_function=lambda name: lambda *rest: launch(name, *rest))

    def _allocate(self, n_bytes):
        if n_bytes > self.largest_array:
            raise OutOfMemoryError(f"Out of memory allocating {n_bytes:,} bytes.")
        self.pooled += n_bytes


def is_emulated():
    return isinstance(sys.modules.get("cupy"), _Cupy)


def gpu_problem(stack=False):
    """Why a test that is marked `cuda` cannot run. The test extra brings CuPy, but no cuML."""
    return cuda.problem() or (devices.stack_problem() if stack else None)


def _forget_the_machine():
    for cached in (cuda._compiled, cuda.problem, cuda.has_card, devices.stack_problem):
        cached.cache_clear()


@contextmanager
def emulated_gpu(reverse=False, *, boosts=False):
    """Inside, `backend="cuda"` runs here. Grids are capped low, so every kernel must stride.

    torch takes the CPU for its GPU. With `boosts`, so does XGBoost, which otherwise falls back.
    """
    import torch  # noqa: F401  (importing it inspects every module, which wakes CuPy's lazy ones)

    cupy = _Cupy(reverse, None if kernels.SANITIZER else _real_cupy())
    modules = {"cupy": cupy, "cupyx.scipy.signal": _Mirror(scipy.signal)}
    before = {name: sys.modules.pop(name, None) for name in (*modules, "cuml")}
    sys.modules.update(modules)
    _forget_the_machine()
    try:
        with ExitStack() as stack:
            stack.enter_context(patch.multiple(cuda, MAX_BLOCKS=3, _is_assigned=False))
            stack.enter_context(patch.object(gpu_libraries, "torch_gpu", libraries.torch_gpu))
            stack.enter_context(libraries.importable_cuml(cupy))
            if boosts:
                stack.enter_context(libraries.xgboost_on_gpu(cupy))
            yield cupy
    finally:
        _forget_the_machine()
        for name, module in before.items():
            sys.modules.pop(name, None)
            if module:
                sys.modules[name] = module
