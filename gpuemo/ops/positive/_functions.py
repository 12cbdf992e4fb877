"""The logarithm or inverse root of a stack of matrices that already lies where a back end works."""

import numpy as np

from gpuemo.backend import cuda
from gpuemo.core.errors import GpuemoError
from gpuemo.core.typing import Array
from gpuemo.ops.positive import _cuda, _numba, _numpy
from gpuemo.ops.positive._fractions import Function, fractions

#: The largest error in an eigenvalue of the result; relative for the root.
TOLERANCES = {"log": 1e-5, "inverse_sqrt": 1e-8}


def of_matrices(
    matrices: Array,
    function: Function,
    backend: str,
    frames: Array | None = None,
    tolerance: float | None = None,
) -> Array:
    """With `frames`, each C of `(sets, n, size, size)` first becomes Fᵀ C F, with its set's F.

    One that is not positive definite gets NaN on its diagonal, so that a GPU need not wait.
    """
    matrices = matrices.astype(np.float64, order="C", copy=False)
    if frames is not None and backend != "cpu":
        matrices = frames.swapaxes(-1, -2)[:, None] @ matrices @ frames[:, None]
    stack = matrices.reshape(-1, *matrices.shape[-2:])
    if backend == "numpy":
        return _numpy.of_matrices(stack, function).reshape(matrices.shape)
    table = fractions(function, tolerance or TOLERANCES[function])
    if backend == "cuda":
        result, norms = _cuda.summed(stack, table)
    else:
        result, norms = np.empty_like(stack), np.empty(len(stack))
        sets = [None] if frames is None else frames
        parts = (one.reshape(len(sets), -1, *one.shape[1:]) for one in (stack, result, norms))
        for own in zip(sets, *parts, strict=True):
            _numba.fill_summed(table, *own)
    if function == "log":
        logs = cuda.namespace(norms).log(norms)[:, None]
        result.reshape(len(stack), -1)[:, :: stack.shape[1] + 1] += logs
    else:
        result *= (norms**-0.5)[:, None, None]
    return result.reshape(matrices.shape)


def checked(result: Array) -> Array:
    if cuda.namespace(result).isnan(result).any():
        raise GpuemoError("These matrices are not all positive definite. Shrink them first.")
    return result
