"""Arrays that compute with NumPy, are as strict as CuPy's about where they live, and count."""

from collections import Counter

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

#: `launches`, `synchronisations`, and bytes `up` and `down`, since it was last cleared.
counts = Counter()
#: The host must wait for these, as the size of their result depends on the data.
WAITING = {"argwhere", "flatnonzero", "nonzero", "bincount", "unique"}
_DESCRIPTION = {"shape", "ndim", "dtype", "size", "nbytes", "itemsize", "flags", "strides"}


class DeviceArray(NDArrayOperatorsMixin):
    def __init__(self, memory):
        self.memory = memory

    def get(self):
        counts.update(synchronisations=1, down=self.memory.nbytes)
        return np.array(self.memory)

    def __array__(self, *arguments, **options):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Please use `.get()`.")

    def __array_ufunc__(self, ufunc, method, *inputs, **options):
        result = on_device(getattr(ufunc, method), inputs, options)
        counts["launches"] += "out" in options
        return options["out"][0] if "out" in options else result

    def __array_function__(self, function, types, arguments, options):
        return on_device(function, arguments, options)

    def __getattr__(self, name):
        if name.startswith("_") or name == "memory":
            raise AttributeError(name)
        if name in _DESCRIPTION:
            return getattr(self.memory, name)
        if name in ("tolist", "item"):
            return getattr(self.get(), name)
        if not callable(getattr(self.memory, name)):
            return DeviceArray(getattr(self.memory, name))
        method = getattr(np.ndarray, name)
        return lambda *arguments, **options: on_device(method, (self, *arguments), options)

    def __getitem__(self, index):
        return on_device(lambda memory: memory[_index(index)], (self,), {})

    def __setitem__(self, index, value):
        counts["launches"] += 1
        self.memory[_index(index)] = _unwrapped(value, [])

    def __len__(self):
        return len(self.memory)

    def __iter__(self):
        return (self[index] for index in range(len(self)))

    def __bool__(self):
        return bool(self.get())

    def __int__(self):
        return int(self.get())

    def __float__(self):
        return float(self.get())

    def __format__(self, spec):
        return format(self.get(), spec)

    def __dlpack__(self, **options):
        return self.memory.__dlpack__(**options)

    def __dlpack_device__(self):
        return self.memory.__dlpack_device__()


def on_device(function, arguments, options):
    """A result that is not a view of its input took a launch."""
    inputs = []
    result = function(*_unwrapped(tuple(arguments), inputs), **_unwrapped(options, inputs))
    if not isinstance(result, np.ndarray | np.generic):
        return result
    counts["launches"] += not any(np.may_share_memory(result, one) for one in inputs)
    counts["synchronisations"] += getattr(function, "__name__", "") in WAITING
    return DeviceArray(np.asarray(result))


def _index(index):
    """CuPy takes a host array as an index, and waits to learn how much a mask selects."""
    parts = index if isinstance(index, tuple) else (index,)
    counts["up"] += sum(part.nbytes for part in parts if isinstance(part, np.ndarray))
    parts = tuple(part.memory if isinstance(part, DeviceArray) else part for part in parts)
    counts["synchronisations"] += any(getattr(part, "dtype", None) == np.bool_ for part in parts)
    return parts


def _unwrapped(value, found):
    if isinstance(value, DeviceArray):
        found.append(value.memory)
        return value.memory
    if isinstance(value, np.ndarray) and value.ndim:
        raise TypeError("A host array was used on the device.")
    if isinstance(value, dict):
        return {key: _unwrapped(item, found) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(_unwrapped(item, found) for item in value)
    return value
