"""Centre each person on their own average."""

from typing import Any, Self

import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.declaring import setting
from gpuemo.core.typing import Array
from gpuemo.estimators import driving
from gpuemo.estimators.base import Transformer, parameters
from gpuemo.estimators.subset import row_batches
from gpuemo.features.scaling import PersonScale
from gpuemo.ops._series import FLAT_POWER


@parameters
class PerPerson(Transformer):
    """Marks the place among a method's steps at which `normalize` centres each person.

    A run fits a copy of it on each person's own rows, and never shows it a label. By itself, it
    takes all of its rows to be one person's.

    Examples
    --------
    >>> PerPerson().fit([[1.0], [3.0]]).transform([[4.0]]).tolist()
    [[2.0]]
    """

    step: Any = setting(
        None, "The transformer that centres one person. By default each value is standardised."
    )

    def fit(self, X: Any, y: Any = None, rows: Any = None) -> Self:
        """Find the average of one person's rows `X`, and return self."""
        self.step_ = self._unfitted().fit(X)
        return self

    def fit_transform(self, X: Any, y: Any = None, rows: Any = None) -> Array:
        """One person's rows `X`, centred on themselves."""
        self.step_ = self._unfitted()
        if not isinstance(self.step_, Transformer):
            return self.fit(X).transform(X)
        return np.asarray(cuda.to_host(self.step_.fit_transform(X)), np.float32)

    def _unfitted(self) -> Any:
        return PersonScale() if self.step is None else driving.fresh(self.step)

    def transform(self, X: Any) -> Array:
        """The rows `X` of that person, centred."""
        return np.asarray(cuda.to_host(driving.transform(self.step_, X)), np.float32)


@parameters
class Alignment(Transformer):
    """Whiten `(windows, channels, times)`, so that the mean covariance of those fitted on is I.

    This is Euclidean alignment. Fitted on one person's windows, it centres that person.

    References
    ----------
    He and Wu 2020, doi 10.1109/TBME.2019.2913914.

    Examples
    --------
    >>> signals = np.random.default_rng(0).normal(size=(20, 2, 256)) * [[5], [10]]
    >>> Alignment().fit_transform(signals).std(axis=(0, 2)).round(1).tolist()
    [1.0, 1.0]
    """

    row_axes = ("channels", "times")

    shrinkage: float = setting(
        1e-3,
        "How far the mean covariance is drawn toward its mean diagonal. That keeps it invertible "
        "after an average reference, or with a flat channel.",
    )

    def fit(self, X: Any, y: Any = None, rows: Any = None) -> Self:
        """Find the mean covariance of the windows `X`, and return self."""
        X = self._checked(X, fitting=True)
        total = np.zeros((X.shape[1], X.shape[1]))
        for batch in row_batches(X):
            centred = _without_means(batch)
            total += np.tensordot(centred, centred, ([0, 2], [0, 2]))
        values, vectors = np.linalg.eigh(total / (X.shape[0] * X.shape[2]))
        values = (1 - self.shrinkage) * values + self.shrinkage * max(values.mean(), FLAT_POWER)
        self.whitener_ = (vectors * values**-0.5) @ vectors.T
        return self

    def _transform(self, X: Array) -> Array:
        return self.whitener_ @ _without_means(X)


def _without_means(windows: Array) -> Array:
    signals = cuda.to_host(windows).astype(np.float64)
    return signals - signals.mean(axis=-1, keepdims=True)
