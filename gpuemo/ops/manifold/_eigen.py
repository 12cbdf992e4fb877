"""The bottom eigenvectors of (I - W)ᵀ(I - W), without forming it where that can be avoided.

Its second eigenvalue can be under 1e-14, which the product would round away. I - W itself has
the square roots of those eigenvalues as singular values, and a much sparser factorisation.
"""

from functools import lru_cache

import numpy as np
import scipy

from gpuemo.core.typing import Array
from gpuemo.ops.manifold import _factors, _lanczos, _numpy
from gpuemo.ops.manifold._numpy import WEAK_ANCHOR, leading_eigenvectors, residual

_DENSE_POINTS = 128


def bottom_vectors(
    nearest: Array, weights: Array, anchors: Array, count: int, is_compiled: bool
) -> Array:
    """Up to `count` unit vectors orthogonal to the constant, as rows, lowest eigenvalue first."""
    size = len(nearest)
    start = _probes(count, size)
    if size <= max(_DENSE_POINTS, 8 * count):
        return _dense(residual(nearest, weights).toarray(), start)
    if len(anchors) > 1:  # several zero eigenvalues: a small shift picks one answer of the many
        matrix = residual(nearest, weights)
        shifted = matrix.T @ matrix + 1e-12 * scipy.sparse.eye_array(size)
        return leading_eigenvectors(scipy.sparse.linalg.splu(shifted.tocsc()).solve, start)

    anchor = anchors[0]
    is_small = is_compiled and size <= _factors.MOST_POINTS
    if is_small and len(vectors := _lanczos.without_pivoting(nearest, weights, anchor, start)):
        return vectors
    for _ in range(2):
        superlu, left_null = _numpy.factorise(nearest, weights, anchor)
        if np.abs(left_null).max() * WEAK_ANCHOR < 1:
            break
        anchor = np.abs(left_null).argmax()
    if is_compiled:
        return _lanczos.singular_vectors(_factors.Factors.of(superlu), left_null, start)
    return _numpy.inverse_singular_vectors(superlu, left_null / np.linalg.norm(left_null), start)


@lru_cache(maxsize=8)
def _probes(count: int, size: int) -> Array:
    return np.random.default_rng(0).standard_normal((count, size))


def _dense(residual: Array, probes: Array) -> Array:
    basis = scipy.linalg.null_space(np.ones((1, len(residual))))
    _, values, rows = np.linalg.svd(residual @ basis)
    values, vectors = values[::-1], rows[::-1] @ basis.T
    found = np.empty((0, len(residual)))
    for value, probe in zip(values, probes, strict=False):
        # Periodic signals have equal eigenvalues. A fixed probe picks the same mix every time.
        equal = vectors[np.isclose(values, value, rtol=1e-6, atol=1e-12)]
        vector = (equal @ probe) @ equal
        vector -= (found @ vector) @ found
        found = np.vstack([found, vector / np.linalg.norm(vector)])
    return found
