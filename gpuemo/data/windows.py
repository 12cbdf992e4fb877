"""Cut signals into windows."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gpuemo._typing import Array
from gpuemo.errors import GpuemoError, check_positive


def to_samples(seconds: float, sfreq: float, name: str) -> int:
    count = round(check_positive(name, seconds) * sfreq)
    if count < 1:
        raise GpuemoError(f"{name}={seconds:g} s is under one sample at {sfreq:g} Hz.")
    return count


@dataclass(frozen=True)
class Windows:
    """Windows of `length` samples, `step` apart. A length of None is the whole signal."""

    length: int | None = None
    step: int = 1

    def spans(self, n_samples: int) -> Array:
        """The first sample of each window and the one past its last, `(n_windows, 2)`."""
        length = self.length or n_samples
        starts = np.arange(0, n_samples - length + 1, self.step)
        return np.column_stack([starts, starts + length])

    def cut(self, signal: Array) -> Array:
        """`(..., T)` to a view of shape `(n_windows, ..., length)`."""
        views = sliding_window_view(signal, self.length or signal.shape[-1], axis=-1)
        return np.moveaxis(views[..., :: self.step, :], -2, 0)
