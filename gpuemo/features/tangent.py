"""Positive definite matrices as vectors that a linear classifier can use."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from gpuemo import ops
from gpuemo.backend import cuda, memory
from gpuemo.backend.arrays import past_the_gate
from gpuemo.backend.devices import resolve
from gpuemo.core.declaring import setting
from gpuemo.core.errors import GpuemoError, check_integer
from gpuemo.core.typing import Array
from gpuemo.estimators.base import Transformer, backend_setting, parameters
from gpuemo.ops.positive import tangent_vectors


@parameters
class TangentSpace(Transformer):
    """The upper triangle of log(M^-½ C M^-½), for each matrix C of `(rows, ..., size, size)`.

    M is the Riemannian mean of the matrices given to `fit`, one for each band. Entries off the
    diagonal are multiplied by √2, so that a vector's length is the matrix's distance from M.
    Fitting it on one person's windows centres that person.

    References
    ----------
    Barachant et al. 2012, doi 10.1109/TBME.2011.2172210.
    Zanini et al. 2018, doi 10.1109/TBME.2017.2742541.

    Examples
    --------
    >>> matrices = np.array([np.eye(2), np.eye(2) * np.e**2])
    >>> TangentSpace().fit_transform(matrices).round(3).tolist()
    [[-1.0, 0.0, -1.0], [1.0, 0.0, 1.0]]
    """

    uses_gpu = True

    max_matrices: int | None = setting(
        None, "Take the mean of at most this many evenly spaced rows; None takes all."
    )
    backend: str = backend_setting()

    def fit(self, X: Any, y: Any = None, rows: Any = None) -> Self:
        """Find the mean of the matrices `X`, and return self."""
        X = self._checked(X, fitting=True)
        most = (
            len(X)
            if self.max_matrices is None
            else check_integer("max_matrices", self.max_matrices)
        )
        chosen = X[:] if most >= len(X) else X[np.linspace(0, len(X) - 1, most).astype(int)]
        with past_the_gate():
            mean = ops.riemannian_mean(_stacks(chosen), backend=self.backend)
        self.reference_ = cuda.to_host(mean)
        return self

    def fit_transform(self, X: Any, y: Any = None, rows: Any = None) -> Array:
        """`fit` and then `transform`, for which the matrices go to a GPU only once."""
        would_go_twice = type(X) is np.ndarray and resolve(self.backend) == "cuda"
        if would_go_twice and cuda.has_room_for(4 * X.nbytes):
            there = memory.to_device(self._checked(X, fitting=True))
            return cuda.to_host(self.fit(there).transform(there))
        return self.fit(X).transform(X)

    def _transform(self, X: Array) -> Array:
        matrices = _stacks(X)
        if matrices.shape[1:] != self.reference_.shape:
            raise GpuemoError(f"Expected matrices {self.reference_.shape}; got {X.shape[1:]}.")
        with past_the_gate():
            whitener = ops.inverse_sqrt(self.reference_, backend=self.backend)
        return tangent_vectors(matrices, whitener, self.backend).reshape(len(X), -1)

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> Array:
        """The names of the kept entries, given those of all entries."""
        names = input_features if input_features is not None else range(self.reference_.size)
        i, j = np.triu_indices(self.reference_.shape[-1])
        grid = np.array([name if isinstance(name, str) else f"x{name}" for name in names], object)
        return grid.reshape(self.reference_.shape)[:, i, j].ravel()


def _stacks(X: Array) -> Array:
    if X.ndim < 3 or X.shape[-1] != X.shape[-2]:
        raise GpuemoError(f"TangentSpace takes square matrices (rows, ..., n, n); got {X.shape}.")
    return X.reshape(len(X), -1, *X.shape[-2:])
