"""The Riemannian mean, written once for every back end."""

import math

import numpy as np

from gpuemo.backend import cuda, memory
from gpuemo.backend.threads import each, serial_blas
from gpuemo.core.errors import notify
from gpuemo.core.typing import Array
from gpuemo.ops.positive._functions import checked, of_matrices

_TOLERANCE, _MOST_STEPS = 2e-4, 100
#: A step is never trusted to shrink the gradient by more than this.
_BEST_RATE = 0.1
#: While the gradient is this large, rough logarithms point the way well enough, with fewer terms.
_FAR, _ROUGH, _FINE = 0.05, 3e-2, 3e-4


def means(matrices: Array, backend: str) -> Array:
    """Of `(n, sets, size, size)`, for each set. A GPU takes them together, and a CPU apart."""
    if backend == "cuda":
        return _descend(matrices, backend)
    with serial_blas():
        sets = np.split(matrices, matrices.shape[1], axis=1)
        return np.concatenate(each(lambda own: _descend(own, backend), sets))


def _descend(matrices: Array, backend: str) -> Array:
    """Gradient descent with Barzilai and Borwein's steps, in a frame that moves with the mean."""
    xp, size = cuda.namespace(matrices), matrices.shape[-1]
    frame = of_matrices(matrices.mean(axis=0, dtype=np.float64), "inverse_sqrt", backend)
    step, before, length = xp.ones((len(frame), 1, 1)), None, math.inf
    for _ in range(_MOST_STEPS):
        tolerance = _ROUGH if length > _FAR else _FINE
        gradient = _mean_log(matrices, frame, backend, tolerance)
        if before is not None:
            curvature = _dot(before, before - gradient)
            better = step * _dot(before, before) / xp.where(curvature > 0, curvature, 1)
            step = xp.where(curvature > 0, xp.minimum(better, 1), step)
        last, length = length, math.sqrt(float(_dot(gradient, gradient).max()) / size)
        if math.isnan(length):
            return checked(gradient)
        frame, before = frame @ _exp(-step / 2 * gradient, length * size**0.5), gradient
        if tolerance == _FINE and length * max(length / (last or 1), _BEST_RATE) < _TOLERANCE:
            break
    else:
        notify("The Riemannian mean did not settle, so it is only approximate. Raise shrinkage.")
    root = of_matrices(frame @ frame.swapaxes(-1, -2), "inverse_sqrt", backend)
    return checked(root @ root)


def _mean_log(matrices: Array, frame: Array, backend: str, tolerance: float) -> Array:
    """In parts that stay in a CPU's cache."""
    total = cuda.namespace(frame).zeros(frame.shape)
    for part in memory.batches(len(matrices), 64 * frame.size, memory.BATCH_BYTES[backend]):
        sets = matrices[part].swapaxes(0, 1)
        total += of_matrices(sets, "log", backend, frame, tolerance).sum(axis=1)
    return total / len(matrices)


def _dot(one: Array, other: Array) -> Array:
    return (one * other).sum(axis=(1, 2), keepdims=True)


def _exp(matrices: Array, norm: float) -> Array:
    """Three terms of Taylor's series of a small share, squared up again. The next step mends it."""
    halvings = math.ceil(math.log2(max(2 * norm, 1)))
    identity, share = cuda.namespace(matrices).eye(matrices.shape[-1]), matrices / 2**halvings
    result = identity + share @ (identity + share @ (identity / 2 + share / 6))
    for _ in range(halvings):
        result = result @ result
    return result
