"""An array whose rows stay on disk until they are asked for."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpuemo._typing import Array
from gpuemo.backend.memory import batches, check_fits


@dataclass(frozen=True, eq=False)
class LazyRows:
    """Indexing with a slice or an array of row numbers reads those rows."""

    #: Takes row numbers, and optionally a position on the second axis for each.
    read: Callable[..., Array]
    indices: Array
    row_shape: tuple[int, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self), *self.row_shape)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __len__(self) -> int:
        return len(self.indices)

    def __getitem__(self, rows: slice | Array) -> Array:
        return self.read(self.indices[rows])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        check_fits(f"Features of shape {self.shape}", 8 * math.prod(self.shape))
        return np.asarray(self[:], dtype)

    def pick(self, rows: Array, positions: Array) -> Array:
        """What `X[rows, positions]` is for an array; the rest of those rows is not read."""
        return self.read(self.indices[rows], positions)

    def subset(self, rows: Array) -> "LazyRows":
        return replace(self, indices=self.indices[rows])


def lazy(array: Array) -> LazyRows:
    return LazyRows(lambda *index: np.asarray(array[index]), np.arange(len(array)), array.shape[1:])


def row_batches(X: Array | LazyRows) -> Iterator[Array]:
    return (X[rows] for rows in batches(len(X), 8 * math.prod(X.shape[1:])))
