"""The bottom eigenvectors of (I - W)ᵀ(I - W), without forming it where that can be avoided.

Its second eigenvalue can be under 1e-14, which the product would round away. I - W itself has
the square roots of those eigenvalues as singular values, and a much sparser factorisation.
"""

from functools import lru_cache
from types import ModuleType

import numpy as np
from scipy.linalg import null_space
from scipy.sparse import eye_array
from scipy.sparse.linalg import splu

from gpuemo.core.typing import Array
from gpuemo.ops.manifold._numpy import as_sparse, leading_eigenvectors

_DENSE_POINTS = 128
_WEAK_ANCHOR = 1e-5


def bottom_vectors(
    nearest: Array, weights: Array, anchors: Array, count: int, steps: ModuleType
) -> Array:
    """Up to `count` unit vectors orthogonal to the constant, as rows, lowest eigenvalue first."""
    size = len(nearest)
    columns = np.column_stack([np.arange(size), nearest])
    residual = as_sparse(columns, np.column_stack([np.ones(size), -weights]))
    start = _probes(count, size)
    if size <= max(_DENSE_POINTS, 8 * count):
        return _dense(residual.toarray(), start)
    if len(anchors) > 1:  # several zero eigenvalues: a small shift picks one answer of the many
        shifted = residual.T @ residual + 1e-12 * eye_array(size)
        return leading_eigenvectors(splu(shifted.tocsc()).solve, start)

    anchor = anchors[0]
    for _ in range(2):
        raised = residual.copy()
        raised.data[anchor * columns.shape[1]] += 1
        factors = splu(
            raised.T,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.01,
            relax=1,
            panel_size=1,
            options={"SymmetricMode": True, "Equil": False},
        )
        left_null = factors.solve(np.eye(1, size, anchor)[0])
        if np.abs(left_null).max() * _WEAK_ANCHOR < 1:  # it is 1 at the anchor
            break
        anchor = np.abs(left_null).argmax()
    return steps.inverse_singular_vectors(factors, left_null / np.linalg.norm(left_null), start)


@lru_cache(maxsize=8)
def _probes(count: int, size: int) -> Array:
    return np.random.default_rng(0).standard_normal((count, size))


def _dense(residual: Array, probes: Array) -> Array:
    basis = null_space(np.ones((1, len(residual))))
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
