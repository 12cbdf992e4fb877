"""Block Lanczos bidiagonalisation of a pseudo-inverse, compiled so that threads can share it out.

ARPACK would call back into Python, holding the GIL, for each of some thirty solves.
"""

import numpy as np

from gpuemo.backend import simd
from gpuemo.backend.threads import inlined, kernel
from gpuemo.core.typing import Array
from gpuemo.ops.manifold._factors import Factors, factorise, solve
from gpuemo.ops.manifold._numpy import WEAK_ANCHOR
from gpuemo.ops.manifold._ordering import pattern

_LEAST_STEPS, _MOST_STEPS = 6, 40
_TOLERANCE = 1e-7
#: A vector that keeps this share of its square has lost too few digits to need a second pass.
_KEPT = 1e-2
_LANES = 16


@inlined
def _dot(basis: Array, row: int, other: int) -> float:
    size = basis.shape[1]
    total, whole = simd.widen(simd.zeros(_LANES)), size - size % _LANES
    for i in range(0, whole, _LANES):
        own = simd.load(basis, row * size + i, _LANES)
        total = simd.fused(own, simd.load(basis, other * size + i, _LANES), total)
    result = simd.total(total)
    for i in range(whole, size):
        result += basis[row, i] * basis[other, i]
    return result


@inlined
def _add(factor: float, source: Array, target: Array) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@kernel
def _orthonormalise(basis: Array, index: int, coefficients: Array) -> None:
    """Make `basis[index]` a unit vector orthogonal to the rows above; twice is enough."""
    for _ in range(2):
        removed = 0.0
        for row in range(index - 1, -1, -1):
            overlap = _dot(basis, row, index)
            _add(-overlap, basis[row], basis[index])
            coefficients[row] += overlap
            removed += overlap**2
        left = _dot(basis, index, index)
        if left > _KEPT * removed:
            break
    coefficients[index] = np.sqrt(left)
    vector, scale = basis[index], 1 / np.sqrt(left)
    for i in range(len(vector)):
        vector[i] *= scale


@kernel
def without_pivoting(nearest: Array, weights: Array, anchor: int, start: Array) -> Array:
    """`singular_vectors` from the graph itself; none where the factors would be inaccurate."""
    layout, left_null = pattern(nearest), np.empty((1, len(nearest)))
    for _ in range(2):
        factors, is_accurate = factorise(nearest, weights, anchor, layout)
        if not is_accurate:
            return np.empty((0, len(nearest)))
        left_null[:] = 0
        left_null[0, anchor] = 1
        solve(factors, left_null, left_null)
        for point in range(len(nearest)):
            if abs(left_null[0, point]) > abs(left_null[0, anchor]):
                anchor = point
        if abs(left_null[0, anchor]) * WEAK_ANCHOR < 1:
            break
    return singular_vectors(factors, left_null[0], start)


@kernel
def singular_vectors(factors: Factors, left_null: Array, start: Array) -> Array:
    count, size = start.shape
    most = min(_MOST_STEPS, size // count - 2) * count
    # Row 0 of each basis is its null vector, so orthogonalising projects that out as well.
    right, left = np.empty((1 + most + count, size)), np.empty((1 + most, size))
    for i in range(size):
        right[0, i], left[0, i] = 1, left_null[i]
        for row in range(count):
            right[1 + row, i] = start[row, i]
    projection, unused = np.zeros((1 + most, 1 + most)), np.zeros(len(right))
    first, transposed = 1, Factors(factors[1], factors[0], factors[3], factors[2])
    for basis in (right, left):
        _orthonormalise(basis, first - 1, unused)
    while True:
        last = first + count
        for index in range(first, last):
            _orthonormalise(right, index, unused)
        solve(factors, right[first:last], left[first:last])
        for index in range(first, last):
            _orthonormalise(left, index, projection[index])
        if last > min(_LEAST_STEPS * count, most):
            mixes, latest = np.linalg.svd(projection[1:last, 1:last])[0], 0.0
            for index in range(first, last):
                for row in range(count):
                    latest = max(latest, abs(mixes[index - 1, row]))
            if last > most or latest < _TOLERANCE:
                break
        solve(transposed, left[first:last], right[last : last + count])
        first = last
    vectors = np.zeros((count, size))
    for index in range(1, last):
        for row in range(count):
            _add(mixes[index - 1, row], right[index], vectors[row])
    return vectors
