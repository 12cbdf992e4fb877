"""Standardise features that may not fit in memory."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from sklearn.base import OneToOneFeatureMixin

from gpuemo.backend import cuda
from gpuemo.backend.memory import REUSED_BYTES
from gpuemo.core.declaring import setting
from gpuemo.core.typing import Array
from gpuemo.estimators.base import Transformer, parameters
from gpuemo.estimators.subset import row_batches


@parameters
class Standardize(OneToOneFeatureMixin, Transformer):
    """Zero mean and unit variance for each column of the last axis.

    Examples
    --------
    >>> Standardize().fit([[0.0], [2.0]]).transform([[3.0], [1000.0]]).tolist()
    [[2.0], [10.0]]
    """

    batches_for = "cpu"

    clip: float = setting(
        10,
        "Cut values off at this many deviations. Without that, one artefact in a heavy-tailed "
        "feature would decide a prediction by itself.",
    )

    def fit(self, X: Any, y: Any = None, rows: Any = None) -> Self:
        """Find the mean and deviation of each column of `X`, and return self."""
        batches = row_batches(self._checked(X, fitting=True), REUSED_BYTES)
        self.mean_, self.scale_ = _moments(one.reshape(-1, one.shape[-1]) for one in batches)
        return self

    def _transform(self, X: Array) -> Array:
        xp = cuda.namespace(X)
        scores = X - xp.asarray(self.mean_)
        scores /= xp.asarray(self.scale_)
        xp.clip(scores, -self.clip, self.clip, out=scores)
        return scores.astype(np.result_type(X.dtype, np.float32), copy=False)


@parameters
class PersonScale(Transformer):
    """Zero mean and unit variance for each value of a row, over the rows of one person."""

    def fit(self, X: Any, y: Any = None, rows: Any = None) -> Self:
        X = self._checked(X, fitting=True)
        moments = _moments(one.reshape(len(one), -1) for one in row_batches(X))
        self.mean_, self.scale_ = (one.reshape(X.shape[1:]) for one in moments)
        return self

    def _transform(self, X: Array) -> Array:
        return ((X - self.mean_) / self.scale_).astype(np.float32)


def _moments(batches: Iterable[Array]) -> tuple[Array, Array]:
    """The mean and the deviation of each column, which is 1 where the column is constant.

    `StandardScaler` gives the same, but spends most of its time in looking for NaN.
    """
    count, sums, squares, origin = 0, 0.0, 0.0, None
    for batch in map(cuda.to_host, batches):
        # Sums about a point among the values lose no digits to an offset.
        origin = np.median(batch[:9].astype(np.float64), axis=0) if origin is None else origin
        shifted = batch - origin
        count += len(batch)
        sums, squares = (
            sums + shifted.sum(axis=0),
            squares + np.einsum("ij,ij->j", shifted, shifted),
        )
    mean = np.add(origin, sums / count)  # type: ignore[arg-type]
    deviation = np.sqrt(np.maximum(squares / count - (sums / count) ** 2, 0))
    return mean, np.where(deviation <= count * np.finfo(float).eps * np.abs(mean), 1, deviation)
