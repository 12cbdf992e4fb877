"""Positive definite matrices as vectors that a linear classifier can use.

pyRiemann defines these steps, and the tests compare with it. Importing it loads torch, which every
run would wait for, since covariances are a baseline.
"""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from gpuemo.backend import cuda
from gpuemo.backend.threads import in_parallel, serial_blas
from gpuemo.core.declaring import setting
from gpuemo.core.errors import GpuemoError, check_integer, notify
from gpuemo.core.journal import ran_on
from gpuemo.core.typing import Array
from gpuemo.estimators.base import Transformer, parameters

_TOLERANCE, _MOST_STEPS = 1e-4, 100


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

    max_matrices: int | None = setting(
        None, "Take the mean of at most this many evenly spaced rows; None takes all."
    )

    def fit(self, X: Any, y: Any = None, rows: Any = None) -> Self:
        """Find the mean of the matrices `X`, and return self."""
        X = self._checked(X, fitting=True)
        most = (
            len(X)
            if self.max_matrices is None
            else check_integer("max_matrices", self.max_matrices)
        )
        matrices = _stacks(X[np.linspace(0, len(X) - 1, min(len(X), most)).astype(int)])
        ran_on("tangent_space", "cpu")
        self.reference_ = np.array(_for_each(riemannian_mean, matrices.swapaxes(0, 1)))
        return self

    def _transform(self, X: Array) -> Array:
        matrices = _stacks(X)
        if matrices.shape[1:] != self.reference_.shape:
            raise GpuemoError(f"Expected matrices {self.reference_.shape}; got {X.shape[1:]}.")
        whitener = _of_eigenvalues(self.reference_, lambda values: values**-0.5)
        i, j = np.triu_indices(matrices.shape[-1])
        logs = np.array(_for_each(lambda row: _log(whitener @ row @ whitener)[:, i, j], matrices))
        vectors = (logs * np.where(i == j, 1, np.sqrt(2))).reshape(len(X), -1)
        return cuda.namespace(X).asarray(vectors.astype(np.result_type(X.dtype, np.float32)))

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> Array:
        """The names of the kept entries, given those of all entries."""
        names = input_features if input_features is not None else range(self.reference_.size)
        i, j = np.triu_indices(self.reference_.shape[-1])
        grid = np.array([name if isinstance(name, str) else f"x{name}" for name in names], object)
        return grid.reshape(self.reference_.shape)[:, i, j].ravel()


def riemannian_mean(matrices: Array) -> Array:
    """Gradient descent with Barzilai and Borwein's steps, in a frame that moves with the mean."""
    frame = _of_eigenvalues(matrices.mean(axis=0), lambda values: _positive(values) ** -0.5)
    step, before = 1.0, None
    for _ in range(_MOST_STEPS):
        gradient = _log(frame.T @ matrices @ frame).mean(axis=0)
        if before is not None and (curvature := np.sum(before * (before - gradient))) > 0:
            step = min(1.0, step * np.sum(before**2) / curvature)
        frame, before = frame @ _of_eigenvalues(-step / 2 * gradient, np.exp), gradient
        if np.sqrt(np.mean(gradient**2) * len(gradient)) < _TOLERANCE:
            break
    else:
        notify("The Riemannian mean did not settle, so it is only approximate. Raise shrinkage.")
    return np.linalg.inv(frame @ frame.T)


def _stacks(X: Array) -> Array:
    if X.ndim < 3 or X.shape[-1] != X.shape[-2]:
        raise GpuemoError(f"TangentSpace takes square matrices (rows, ..., n, n); got {X.shape}.")
    return cuda.to_host(X).astype(np.float64).reshape(len(X), -1, *X.shape[-2:])


def _log(matrices: Array) -> Array:
    return _of_eigenvalues(matrices, lambda values: np.log(_positive(values)))


def _positive(eigenvalues: Array) -> Array:
    if eigenvalues.min() <= 0:
        raise GpuemoError("TangentSpace needs positive definite matrices. Shrink them first.")
    return eigenvalues


def _of_eigenvalues(matrices: Array, function: Callable[[Array], Array]) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2)


def _for_each(function: Callable[[Array], Array], items: Array) -> list[Any]:
    results: list[Any] = [None] * len(items)

    def fill(start: int, stop: int) -> None:
        results[start:stop] = map(function, items[start:stop])

    with serial_blas():
        in_parallel(fill, len(items))
    return results
