"""Load a pickle of NumPy arrays without running anything that it names."""

import mmap
import pickle
import struct
from pathlib import Path
from typing import Any

import numpy as np

from gpuemo.core.errors import GpuemoError
from gpuemo.core.typing import Array

_LARGE = 1 << 20


class _Views:
    """A mapped file that gives a large array as a view, which a reader then copies only once."""

    def __init__(self, content: mmap.mmap) -> None:
        self._content, self.readline = content, content.readline

    def read(self, size: int) -> bytes | memoryview:
        start = self._content.tell()
        if start + size > len(self._content):
            raise EOFError("it ends too soon")
        if size < _LARGE:
            return self._content.read(size)
        self._content.seek(start + size)
        return memoryview(self._content)[start : start + size]


class _NumberType:
    """Stands in for `numpy.dtype`, whose own unpickling can describe object pointers."""

    def __init__(self, code: str | bytes, *_: object) -> None:
        self.dtype = np.dtype(_text(code))
        if self.dtype.kind not in "fiu":
            raise pickle.UnpicklingError(f"it holds an array of {_text(code)}, not of numbers")

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.dtype = self.dtype.newbyteorder(_text(state[1]))


class _Numbers:
    """Stands in for `numpy.ndarray`, and only ever reads numbers from bytes."""

    array: Array

    def __init__(self, *_: object) -> None:
        pass

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        shape, number_type, is_fortran, content = state[-4:]
        content = content.encode("latin1") if isinstance(content, str) else content
        self.array = _from_buffer(content, number_type, shape, "F" if is_fortran else "C").array


def _from_buffer(content: bytes, number_type: _NumberType, shape: Any, order: Any) -> _Numbers:
    numbers = _Numbers()
    numbers.array = np.frombuffer(content, np.dtype(number_type.dtype)).reshape(shape, order=order)
    return numbers


def _text(value: Any) -> Any:
    """Python 2's strings arrive as bytes."""
    return value.decode("latin1") if isinstance(value, bytes) else value


class _ArrayUnpickler(pickle._Unpickler):
    """The unpickler that is written in Python, since the other copies whatever it reads."""

    def find_class(self, module: str, name: str) -> Any:
        stand_ins = {
            "numpy.ndarray": _Numbers,
            "numpy.dtype": _NumberType,
            "numpy.core.multiarray._reconstruct": _Numbers,
            "numpy.core.numeric._frombuffer": _from_buffer,
            "_codecs.encode": lambda text, _: text.encode("latin1"),
        }
        if stand_in := stand_ins.get(f"{module.replace('._core', '.core')}.{name}"):
            # Wrapped afresh, so that the pickle cannot set attributes on the classes themselves.
            return lambda *arguments: stand_in(*arguments)  # type: ignore[operator]
        raise pickle.UnpicklingError(f"it asks for {module}.{name}")


def load_arrays(path: Path) -> dict[str, Array]:
    """The arrays in a pickled dictionary, written by Python 2 or 3. They are views of the file."""
    found = _load(path).items()
    return {_text(key): value.array for key, value in found if isinstance(value, _Numbers)}


def load_array(path: Path) -> Array:
    if not isinstance(content := _load(path), _Numbers):
        raise GpuemoError(f"{path} holds a {type(content).__name__}, where an array was expected.")
    return content.array.copy()


def _load(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            content: Any = _Views(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
        return _ArrayUnpickler(content, encoding="bytes").load()
    except (pickle.UnpicklingError, EOFError, LookupError, ValueError, struct.error) as error:
        raise GpuemoError(f"{path} is not a complete pickle of plain arrays: {error}.") from None
