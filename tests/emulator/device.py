"""A stand-in for CuPy that computes with NumPy, and is as strict about where arrays live."""

import importlib
import inspect
import sys
from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import scipy.signal

from gpuemo.backend import cuda
from tests.emulator import kernels


class DeviceArray(np.ndarray):
    def get(self):
        return np.array(self)

    def __array_ufunc__(self, ufunc, method, *inputs, **options):
        result = getattr(ufunc, method)(*_from_device(inputs), **_from_device(options))
        return options["out"][0] if "out" in options else _to_device(result)

    def __array_function__(self, function, types, arguments, options):
        return _to_device(function(*_from_device(arguments), **_from_device(options)))

    def __setitem__(self, index, value):
        super().__setitem__(index, _from_device(value))


def _from_device(value):
    if isinstance(value, DeviceArray):
        return value.view(np.ndarray)
    if isinstance(value, np.ndarray) and value.ndim:
        raise TypeError("A host array was used on the device.")
    if isinstance(value, dict):
        return {key: _from_device(item) for key, item in value.items()}
    return type(value)(map(_from_device, value)) if type(value) in (list, tuple) else value


def _to_device(value):
    return (
        np.asarray(value).view(DeviceArray) if isinstance(value, np.ndarray | np.generic) else value
    )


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

        def on_device(*arguments, **options):
            if inspect.isfunction(real):
                inspect.signature(real).bind(*arguments, **options)
            return _to_device(function(*_from_device(arguments), **_from_device(options)))

        return on_device


class _Cupy(_Mirror):
    ndarray = DeviceArray
    cuda = SimpleNamespace(runtime=SimpleNamespace(getDeviceCount=lambda: 1, getDevice=lambda: 0))

    def __init__(self, reverse, real):
        super().__init__(np, real)
        self.reverse = reverse
        self.launched = set()

    def asarray(self, values):
        return values if isinstance(values, DeviceArray) else np.array(values).view(DeviceArray)

    def empty(self, shape, dtype=float):
        """Filled with rubbish, so that a cell which no thread writes shows."""
        array = np.empty(shape, dtype)
        array.view(np.uint8)[...] = 0x7F
        return array.view(DeviceArray)

    def RawModule(self, code, options, name_expressions):
        def get_function(name):
            self.launched.add(name)
            return lambda *launch: kernels.call(kernels.build(code, name), *launch, self.reverse)

        return SimpleNamespace(get_function=get_function)


@contextmanager
def emulated_gpu(reverse=False):
    """Inside, `backend="cuda"` runs here. Grids are capped low, so every kernel must stride."""
    cupy = _Cupy(reverse, None if kernels.SANITIZER else _real_cupy())
    modules = {"cupy": cupy, "cupyx.scipy.signal": _Mirror(scipy.signal)}
    before = {name: sys.modules.pop(name, None) for name in modules}
    sys.modules.update(modules)
    cuda._compiled.cache_clear()
    try:
        with patch.object(cuda, "problem", lambda: None), patch.object(cuda, "MAX_BLOCKS", 3):
            yield cupy
    finally:
        cuda._compiled.cache_clear()
        for name, module in before.items():
            del sys.modules[name]
            if module:
                sys.modules[name] = module
