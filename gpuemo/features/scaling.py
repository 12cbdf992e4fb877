"""Standardise features that may not fit in memory."""

from typing import Any, Self

import numpy as np
from sklearn.base import OneToOneFeatureMixin
from sklearn.preprocessing import StandardScaler

from gpuemo._estimators import Transformer, parameters
from gpuemo._lazy import row_batches
from gpuemo._typing import Array
from gpuemo.backend import cuda


@parameters
class Standardize(OneToOneFeatureMixin, Transformer):
    """Zero mean and unit variance for each column of the last axis, cut off at ±`clip`.

    Without the cut, one artefact in a heavy-tailed feature would decide a prediction by itself.
    """

    clip: float = 10

    def fit(self, X: Any, y: Any = None, rows: Any = None) -> Self:
        scaler = StandardScaler()
        for batch in row_batches(self._checked(X, fitting=True)):
            scaler.partial_fit(cuda.to_host(batch).reshape(-1, batch.shape[-1]))
        self.mean_, self.scale_ = scaler.mean_, scaler.scale_
        return self

    def _transform(self, X: Array) -> Array:
        xp = cuda.namespace(X)
        scores = xp.clip(
            (X - xp.asarray(self.mean_)) / xp.asarray(self.scale_), -self.clip, self.clip
        )
        return scores.astype(np.result_type(X.dtype, np.float32))
