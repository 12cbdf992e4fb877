"""Block Lanczos bidiagonalisation of a pseudo-inverse, compiled so that threads can share it out.

ARPACK would call back into Python, holding the GIL, for each of some thirty solves.
"""

import numpy as np

from gpuemo.backend.threads import kernel
from gpuemo.core.typing import Array
from gpuemo.ops.manifold._factors import Factors, solve

_MOST_STEPS = 40
_TOLERANCE = 1e-7


@kernel
def _orthonormalise(basis: Array, index: int, coefficients: Array) -> None:
    """Make `basis[index]` a unit vector orthogonal to the rows above; twice is enough."""
    vector, earlier = basis[index], basis[:index]
    for _ in range(2):
        overlaps = earlier @ vector
        shadow = overlaps @ earlier
        for i in range(len(vector)):
            vector[i] -= shadow[i]
        for i in range(index):
            coefficients[i] += overlaps[i]
    coefficients[index] = norm = np.sqrt(vector @ vector)
    for i in range(len(vector)):
        vector[i] /= norm


def singular_vectors(factors: Factors, left_null: Array, start: Array) -> Array:
    count, size = start.shape
    most = min(_MOST_STEPS, size // count - 2) * count
    # Row 0 of each basis is its null vector, so orthogonalising projects that out as well.
    right, left = np.empty((2, 1 + most + count, size))
    right[0], left[0], right[1 : 1 + count] = size**-0.5, left_null, start
    projection = np.zeros((1 + most, 1 + most))
    done, goal = 0, min(6 * count, most)
    while True:
        _extend(factors, right, left, projection, done, goal, count)
        mixes = np.linalg.svd(projection[1 : 1 + goal, 1 : 1 + goal])[0][:, :count]
        if goal == most or np.abs(mixes[-count:]).max() < _TOLERANCE:
            return mixes.T @ right[1 : 1 + goal]
        done, goal = goal, min(goal + count, most)


@kernel
def _extend(
    factors: Factors, right: Array, left: Array, projection: Array, done: int, goal: int, count: int
) -> None:
    unused = np.zeros(len(right))
    for first in range(1 + done, 1 + goal, count):
        last = first + count
        for index in range(first, last):
            _orthonormalise(right, index, unused)
        solve(factors, right[first:last], False, left[first:last])
        for index in range(first, last):
            _orthonormalise(left, index, projection[index])
        solve(factors, left[first:last], True, right[last : last + count])
