"""Standardise features that may not fit in memory."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from sklearn.base import OneToOneFeatureMixin
from sklearn.preprocessing import StandardScaler

from gpuemo.backend import cuda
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

    clip: float = setting(
        10,
        "Cut values off at this many deviations. Without that, one artefact in a heavy-tailed "
        "feature would decide a prediction by itself.",
    )

    def fit(self, X: Any, y: Any = None, rows: Any = None) -> Self:
        """Find the mean and deviation of each column of `X`, and return self."""
        batches = row_batches(self._checked(X, fitting=True))
        self.mean_, self.scale_ = _moments(one.reshape(-1, one.shape[-1]) for one in batches)
        return self

    def _transform(self, X: Array) -> Array:
        xp = cuda.namespace(X)
        scores = xp.clip(
            (X - xp.asarray(self.mean_)) / xp.asarray(self.scale_), -self.clip, self.clip
        )
        return scores.astype(np.result_type(X.dtype, np.float32))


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
    scaler = StandardScaler()
    for batch in batches:
        scaler.partial_fit(cuda.to_host(batch))
    return scaler.mean_, scaler.scale_
