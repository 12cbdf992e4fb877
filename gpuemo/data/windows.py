"""Cut signals into windows."""

from dataclasses import dataclass

import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.errors import GpuemoError, check_positive
from gpuemo.core.typing import Array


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
    #: The sample at which the first begins.
    first: int = 0

    def spans(self, n_samples: int) -> Array:
        """The first sample of each window and the one past its last, `(n_windows, 2)`."""
        length = self.length or n_samples
        starts = np.arange(self.first, n_samples - length + 1, self.step)
        return np.column_stack([starts, starts + length])

    def cut(self, signal: Array) -> Array:
        """`(..., T)` to a view of shape `(n_windows, ..., length)`."""
        xp, length = cuda.namespace(signal), self.length or signal.shape[-1]
        views = xp.lib.stride_tricks.sliding_window_view(signal, length, axis=signal.ndim - 1)
        return xp.moveaxis(views[..., self.first :: self.step, :], -2, 0)
