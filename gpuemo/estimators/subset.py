"""Some rows of a large array, without a copy of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuemo.backend import cuda, memory
from gpuemo.core.typing import Array


@dataclass(frozen=True, eq=False)
class Subset:
    """Stands for `array[rows]`, where the array is in memory, mapped from disk or on the device."""

    array: Array
    rows: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self), *self.array.shape[1:])

    @property
    def ndim(self) -> int:
        return self.array.ndim

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Array:
        first, *others = index if isinstance(index, tuple) else (index,)
        values = self.array[(self.rows[first], *others)]
        memory.release_pages(self.array)
        return values if cuda.on_device(values) else np.asarray(values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        memory.check_fits(f"Features of shape {self.shape}", 8 * math.prod(self.shape))
        return np.asarray(cuda.to_host(self[:]), dtype)


Rows = Array | Subset


def take(X: Rows, rows: Array) -> Rows:
    """`X[rows]`: a plain array where that is small, and otherwise a view."""
    view = Subset(X.array, X.rows[rows]) if isinstance(X, Subset) else Subset(X, rows)
    return view[:] if 4 * math.prod(view.shape) <= memory.HOST_BATCH_BYTES // 4 else view


def row_batches(X: Rows, budget: int = memory.HOST_BATCH_BYTES) -> Iterator[Array]:
    return (X[rows] for rows in memory.batches(len(X), 8 * math.prod(X.shape[1:]), budget))
