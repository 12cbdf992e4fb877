"""Functions of many small positive definite matrices, such as the covariances of channels."""

from typing import Any

import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError
from gpuemo.core.typing import Array
from gpuemo.ops._call import Call, real_array
from gpuemo.ops._docs import SHARED
from gpuemo.ops.positive._fractions import Function
from gpuemo.ops.positive._functions import checked, of_matrices
from gpuemo.ops.positive._mean import means

_MEANINGS = SHARED | {"matrices": "Symmetric and positive definite, of shape `(..., size, size)`."}


@takes(_MEANINGS)
def matrix_log(matrices: Any, *, backend: str = "auto") -> Array:
    """The logarithm of each matrix, to within 1e-5.

    Returns
    -------
    array
        Of the same shape, in float64.

    Examples
    --------
    >>> matrix_log([[np.cosh(1), np.sinh(1)], [np.sinh(1), np.cosh(1)]])[0, 1].round(4).item()
    1.0
    """
    return _of_each(Call("matrix_log", backend), matrices, "log")


@takes(_MEANINGS)
def inverse_sqrt(matrices: Any, *, backend: str = "auto") -> Array:
    """For each matrix C, the positive definite W for which W C W is the identity.

    Returns
    -------
    array
        Of the same shape, in float64.

    Examples
    --------
    >>> inverse_sqrt(np.diag([4, 100])).diagonal().round(6).tolist()
    [0.5, 0.1]
    """
    return _of_each(Call("inverse_sqrt", backend), matrices, "inverse_sqrt")


@takes(_MEANINGS, matrices="Symmetric and positive definite, of shape `(n, ..., size, size)`.")
def riemannian_mean(matrices: Any, *, backend: str = "auto") -> Array:
    """The matrix M at which log(M^-½ C M^-½) averages to zero, over the first axis.

    It stops once that average's eigenvalues are within about 2e-4 of zero.

    Returns
    -------
    array
        Of shape `(..., size, size)`, in float64.

    Examples
    --------
    >>> riemannian_mean([np.diag([1, 2]), np.diag([9, 8])]).diagonal().round(3).tolist()
    [3.0, 4.0]
    """
    call, matrices = Call("riemannian_mean", backend), _square(matrices, 3)
    if not matrices.size:
        raise GpuemoError(f"A mean needs at least one matrix; got shape {matrices.shape}.")
    sets = call.place(matrices).reshape(len(matrices), -1, *matrices.shape[-2:])
    found = means(sets, call.backend).reshape(matrices.shape[1:])
    return cuda.cupy().asarray(found) if cuda.on_device(matrices) else cuda.to_host(found)


def tangent_vectors(matrices: Array, whitener: Array, backend: str) -> Array:
    """Of `(rows, sets, size, size)`: the weighted upper triangles of log(W C W)."""
    call, (n_sets, size, _) = Call("matrix_log", backend), whitener.shape
    i, j = np.triu_indices(size)
    constants = whitener, i * size + j, np.where(i == j, 1, np.sqrt(2))
    frame, upper, weights = map(call.place, constants)

    def vectors(part: Array) -> Array:
        logs = of_matrices(part.swapaxes(0, 1), "log", call.backend, frame)
        return (logs.reshape(n_sets, len(part), -1).take(upper, 2) * weights).swapaxes(0, 1)

    dtype = np.result_type(matrices.dtype, np.float32).type
    return checked(call.map(vectors, matrices, item_axes=3, shape=(n_sets, len(i)), dtype=dtype))


def _of_each(call: Call, matrices: Any, function: Function) -> Array:
    matrices = _square(matrices, 2)
    return checked(
        call.map(
            lambda part: of_matrices(part, function, call.backend),
            matrices,
            item_axes=2,
            shape=matrices.shape[-2:],
        )
    )


def _square(given: Any, n_axes: int) -> Array:
    matrices = real_array(given, "matrices", n_axes)
    if matrices.shape[-1] != matrices.shape[-2] or not matrices.shape[-1]:
        raise GpuemoError(f"matrices must be square, (..., size, size); got {matrices.shape}.")
    return matrices
